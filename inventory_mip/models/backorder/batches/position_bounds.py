"""Bounds on a box of (R, Q) policies from the value of single positions.

Since S is the mean position plus (Q - 1) / 2, a policy's value is the mean of its positions'
values, plus terms in Q alone and the downtime.
"""

import math

import numpy as np

from inventory_mip.runtime.arrays import Floats, Record
from inventory_mip.runtime.jit import inner_kernel, kernel

from .curves import Curve, covered, means
from .forms import BACKORDERS, BATCH, DOWNTIME, ON_HAND, ON_ORDER, ORDERS, STOCK, Terms

Box = tuple[int, int, int, int]  # the least and the most S, and the least and the most Q


@inner_kernel
def _weight(curve: Curve, form: Floats, column: int) -> float:
    return float(form[column] * (curve.own_share if column == BACKORDERS else 1.0))


@kernel
def value_ranges(curve: Curve, form: Floats) -> Floats:
    """A segment tree [node, (least, minus most)] of the values of the curve's positions.

    Near the best policy the terms of a value cancel, so enclosing them one by one is loose.
    """
    count = len(curve.levels)
    ranges = np.empty((2 * count, 2))
    for row in range(count):
        value = form[STOCK] * (curve.bottom + row)
        for column in range(ON_HAND + 1):
            value += _weight(curve, form, column) * curve.levels[row, column]
        ranges[count + row, 0], ranges[count + row, 1] = value, -value
    for node in range(count - 1, 0, -1):
        for end in range(2):
            ranges[node, end] = min(ranges[2 * node, end], ranges[2 * node + 1, end])
    return ranges


@inner_kernel
def _by_terms(curve: Curve, form: Floats, sign: float, first: int, last: int) -> float:
    if first > last:
        return math.inf
    one, other = means(curve, first, 1), means(curve, last, 1)
    value = min(sign * form[STOCK] * first, sign * form[STOCK] * last)
    for column in range(ON_HAND + 1):
        weight = sign * _weight(curve, form, column)
        value += min(weight * one[column], weight * other[column])
    return float(value)


@inner_kernel
def _least(curve: Curve, form: Floats, ranges: Floats, end: int, first: int, last: int) -> float:
    """The least value of the positions from `first` to `last`; for `end` 1, minus the most."""
    count, bottom, sign = len(ranges) // 2, curve.bottom, 1.0 - 2 * end
    if count == 0:
        return _by_terms(curve, form, sign, first, last)
    least = _by_terms(curve, form, sign, first, min(last, bottom - 1))
    least = min(least, _by_terms(curve, form, sign, max(first, bottom + count), last))
    left, right = count + max(first - bottom, 0), count + min(last - bottom + 1, count)
    while left < right:
        if left & 1:
            least = min(least, ranges[left, end])
        if right & 1:
            least = min(least, ranges[right - 1, end])
        left, right = (left + 1) >> 1, right >> 1
    return least


@inner_kernel
def corner_bound(
    curve: Curve, form: Floats, ranges: Floats, domain: Record, box: Box, low: Terms, high: Terms
) -> tuple[float, int, int]:
    """A bound whose error falls with the square of the box's width, and the corner that has it.

    Q times the value is a sum over positions. From the widest policy at the least S, each position
    added at the top adds at least `top`, and each dropped at the bottom saves at most `bottom`.
    With the chord of the concave order term, the bound is a linear function over Q, which is least
    at a corner. `low` and `high` are the box's `ends`; `ranges` may be empty.
    """
    if curve.stride > 1 or form[ORDERS] < 0:
        return -math.inf, box[0], box[2]
    widest, total = means(curve, box[0], box[3]), form[STOCK] * (box[0] - (box[3] - 1) / 2)
    for column in range(ON_HAND + 1):
        total += _weight(curve, form, column) * widest[column]
    total *= box[3]
    top = _least(curve, form, ranges, 0, min(box[0] + 1, box[1]), box[1])
    bottom = -_least(
        curve, form, ranges, 1, box[0] - box[3] + 1, max(box[1] - box[2], box[0] - box[3] + 1)
    )
    rest = form[ON_ORDER] * curve.on_order - form[ON_HAND] * curve.hidden - form[STOCK] / 2
    rest += min(form[DOWNTIME] * low[DOWNTIME], form[DOWNTIME] * high[DOWNTIME])
    # A price on Q adds a square, which lies above its chord or above its tangent.
    price = form[BATCH] + form[STOCK] / 2
    product = box[2] * box[3] if price < 0 else (box[2] + box[3]) ** 2 / 4
    best = (math.inf, box[0], box[2])
    # The lowest reorder point may cut a corner off, from the middle one of these quantities on.
    for quantity in (box[2], min(box[0] - domain.lowest_point, box[3]), box[3]):
        square = price * ((box[2] + box[3]) * quantity - product)
        for stock in (max(box[0], quantity + domain.lowest_point), box[1]):
            raised = stock - box[0]
            gained, saved = top * raised, bottom * (raised + box[3] - quantity)
            noise = 1e-15 * (abs(total) + abs(gained) + abs(saved) + abs(square))
            value = (
                total + gained - saved + square - noise + form[ORDERS] * covered(curve, quantity)
            )
            if value / quantity < best[0]:
                best = (value / quantity, stock, quantity // domain.step * domain.step)
    # Where Q is small beside the box, the best single position says more.
    single = _least(curve, form, ranges, 0, max(box[0] - box[3], domain.lowest_point) + 1, box[1])
    single += form[ORDERS] * low[ORDERS] + min(price * box[2], price * box[3])
    return max(best[0], single) + rest, best[1], best[2]
