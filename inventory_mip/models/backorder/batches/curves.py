"""A warehouse's figures by inventory position, and their means under an (R, Q) policy.

The position is uniform on R + 1, ..., R + Q, and independent of the demand in the next lead time
(Hadley and Whitin 1963; for compound demand, Axsäter 2006). So each figure is a mean of Q
base-stock figures, which running sums give in O(1). Here S = R + Q.
"""

import math
from typing import NamedTuple

import numpy as np

from inventory_mip.queueing import negative_binomial as nb
from inventory_mip.runtime.arrays import Floats, Record
from inventory_mip.runtime.jit import inner_kernel, kernel

from ...hub.sites import overrun

# Columns of `Curve.levels`. Only the last rises with the position. From `_SUMS` on are their sums.
UNFILLED, LATE, BACKORDERS, ON_HAND = range(4)
_SUMS = 4
Figures = tuple[float, float, float, float]


class Curve(NamedTuple):
    """Below its levels nothing is in stock, and above them nobody waits."""

    levels: Floats  # [position - bottom, column]
    bottom: int
    stride: int  # The positions are S, S - stride, ..., R + stride.
    mean: float  # of the outstanding units
    cover: Floats  # [Q]: Q times the order rate, which is concave. Its last entry holds beyond.
    own_share: float  # of the backorders, which the warehouse's own customers have
    on_order: float
    hidden: float  # In a relaxation, by how much `mean` may fall short of the true one.


@inner_kernel
def ample(mean: float, ratio: float, negligible: float) -> int:
    """A level that covers the outstanding units, and one more order, all but surely."""
    return nb.ample_stock(max(abs(mean), 1e-9), ratio, negligible)


@inner_kernel
def beyond(time: float, window: float) -> float:
    """`time - window`, which is not positive if they differ only by rounding."""
    return time - window if overrun(time, window) > 0 else min(time - window, 0.0)


@kernel
def losses_between(bottom: int, top: int, mean: float, ratio: float, order_ratio: float) -> Floats:
    """Base-stock losses at the positions from `bottom` <= 0 to `top` >= 0.

    A `mean` of 0 or less stands for a deadline after the lead time. A unit then misses it only if
    the demand that follows it until then is too little to trigger its order.
    """
    losses = np.zeros((top - bottom + 1, nb.COLUMNS))
    if mean > 0:
        nb.loss_table(0, top, mean, ratio, order_ratio, losses[-bottom:])
        for row in range(-bottom):
            losses[row, nb.UNFILLED_SHARE] = losses[row, nb.AT_LEAST] = 1.0
            losses[row, nb.BACKORDERS] = mean - (bottom + row)
        return losses
    after = np.empty((1 - bottom, nb.COLUMNS))
    nb.loss_table(0, -bottom, -mean, ratio, order_ratio, after)
    for row in range(len(losses)):
        if row < -bottom:
            losses[row, nb.UNFILLED_SHARE] = after[-bottom - row, nb.SERVED]
            losses[row, nb.BACKORDERS] = after[-bottom - row, nb.ON_HAND]
        else:
            losses[row, nb.ON_HAND] = bottom + row
    return losses


@kernel
def levels_of(losses: Floats) -> Floats:
    levels = np.zeros((len(losses), 2 * _SUMS))
    for row in range(len(losses)):
        levels[row, UNFILLED] = losses[row, nb.UNFILLED_SHARE]
        levels[row, BACKORDERS] = losses[row, nb.BACKORDERS]
        levels[row, ON_HAND] = losses[row, nb.ON_HAND]
    return levels


@inner_kernel
def add_sums(levels: Floats, stride: int) -> None:
    """Each column is summed from its small end, so that small means keep their digits."""
    count = len(levels)
    for row in range(count):
        earlier = levels[row - stride, _SUMS + ON_HAND] if row >= stride else 0.0
        levels[row, _SUMS + ON_HAND] = earlier + levels[row, ON_HAND]
    for row in range(count - 1, -1, -1):
        for column in range(ON_HAND):
            later = levels[row + stride, _SUMS + column] if row + stride < count else 0.0
            levels[row, _SUMS + column] = later + levels[row, column]


@kernel
def order_cover(rate: float, ratio: float, most: int) -> Floats:
    """`Curve.cover` up to `most`. A customer who takes Y units triggers an order with chance
    min(Y, Q) / Q."""
    cover = np.zeros(min(most, 1 + int(40 * (ratio - 1)) + 40 * (ratio > 1)) + 1)
    growth, log_ratio = (ratio - 1) / ratio, math.log1p(ratio - 1)
    customers = rate * log_ratio / (ratio - 1) if ratio > 1 else rate
    at_least, power = 1.0, growth / log_ratio if ratio > 1 else 1.0  # Y is logarithmic.
    for quantity in range(1, len(cover)):
        cover[quantity] = cover[quantity - 1] + customers * at_least
        at_least, power = max(at_least - power / quantity, 0.0), power * growth
    return cover


@kernel
def lone_curve(site: Record, negligible: float, most_stock: int, most_quantity: int) -> Curve:
    """Of a warehouse with a constant lead time. One without demand stays at S."""
    mean = site.rate * site.lead
    overdue = site.rate * beyond(site.lead, site.window) if site.window < np.inf else mean
    bottom = top = 0
    if site.rate > 0:
        top = most_stock
        if most_stock > mean + 16 * (site.ratio - 1):  # Else it is far from ample.
            top = min(ample(mean, site.ratio, negligible), most_stock)
        if overdue <= 0:
            bottom = -min(ample(overdue, site.ratio, 1e-16), most_quantity)
    levels = levels_of(losses_between(bottom, top, mean, site.ratio, site.ratio))
    if site.window < np.inf:
        late = losses_between(bottom, top, overdue, site.ratio, site.ratio)
        for row in range(len(levels)):
            levels[row, LATE] = min(late[row, nb.UNFILLED_SHARE], levels[row, UNFILLED])
    stride = 1 if site.rate > 0 else most_quantity
    add_sums(levels, stride)
    cover = order_cover(site.rate, site.ratio, most_quantity)
    return Curve(levels, bottom, stride, mean, cover, 1.0, mean, 0.0)


@inner_kernel
def count_below(stock: int, quantity: int, stride: int, level: int) -> int:
    """How many of a policy's positions are below `level`."""
    return _strides(min(max(level - 1 - stock + quantity, 0), quantity), stride)


@inner_kernel
def _strides(units: int, stride: int) -> int:
    return units if stride == 1 else units // stride  # Division would take most of a search's time.


@inner_kernel
def means(curve: Curve, stock: int, quantity: int) -> Figures:
    """The mean of each column over the positions of a policy."""
    levels, stride, bottom = curve.levels, curve.stride, curve.bottom
    count, point = _strides(quantity, stride), stock - quantity
    below = count_below(stock, quantity, stride, bottom)
    above = count - count_below(stock, quantity, stride, bottom + len(levels))
    unfilled, late = below * levels[0, UNFILLED], below * levels[0, LATE]
    backorders = below * (curve.mean - point - stride * (below + 1) / 2)
    on_hand = above * (stock - stride * (above - 1) / 2 - max(curve.mean, 0.0))
    if below + above < count:
        first, last = point + stride * (below + 1) - bottom, stock - stride * above - bottom
        unfilled += _falling(levels, UNFILLED, first, last)
        late += _falling(levels, LATE, first, last)
        backorders += _falling(levels, BACKORDERS, first, last)
        held = levels[last, _SUMS + ON_HAND] - levels[first, _SUMS + ON_HAND]
        on_hand += held + levels[first, ON_HAND]
    return unfilled / count, late / count, backorders / count, on_hand / count


@inner_kernel
def _falling(levels: Floats, column: int, first: int, last: int) -> float:
    total = levels[first, _SUMS + column] - levels[last, _SUMS + column]
    return float(total + levels[last, column])


@inner_kernel
def covered(curve: Curve, quantity: int) -> float:
    return float(curve.cover[min(quantity, len(curve.cover) - 1)])
