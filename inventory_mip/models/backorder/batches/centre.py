"""A central warehouse that orders in batches, and whose customers may do so too.

Its lead-time demand is the sum of the locals' orders. Those that order singly give one negative
binomial, as in VARI-METRIC; each of the others gives its own demand rounded to whole batches. Its
position is uniform in steps of the greatest common divisor of all quantities (Axsäter 1993).
"""

import math
from typing import NamedTuple

import numpy as np

from inventory_mip.queueing import negative_binomial as nb
from inventory_mip.runtime.arrays import Floats, Ints, Record, Records
from inventory_mip.runtime.jit import inner_kernel, kernel

from ..metric import centre_of, is_held_up, sent_rate
from .curves import (
    BACKORDERS,
    LATE,
    ON_HAND,
    UNFILLED,
    Curve,
    add_sums,
    ample,
    beyond,
    count_below,
    levels_of,
    losses_between,
    means,
    order_cover,
)

OWN, MAIN = range(2)  # curves: for the centre's own figures, and for its backorders
_SQUARE = LATE  # In all curves but the first, this column has the backorders' mean square.
_FINE = 128  # A local whose demand can span more batches than this counts by its moments alone.


class Centre(NamedTuple):
    """Curves over one range of positions, each for the demand in some time."""

    levels: Floats  # [curve, position - bottom, column]
    moments: Floats  # [curve, (mean, variance ratio)] of that demand
    which: Ints  # [warehouse, (at once, within the window)]: the curve for a local's deadline
    covers: Floats  # [warehouse, Q], as in `Curve`
    quantity: Ints  # of each local
    hub: int
    bottom: int
    stride: int
    rate: float
    ratio: float  # of the customers' demand, before any rounding to batches


@inner_kernel
def batch_of(centre_quantity: Ints, hub: int, j: int) -> int:
    """The size of the orders that come from warehouse `j`. The centre's customers come singly."""
    return 1 if j == hub else int(centre_quantity[j])


@inner_kernel
def rounding_variance(site: Record, quantity: int, mean: float, share: float) -> float:
    """About what rounding to batches adds to the variance of demand, in a `share` of all cases."""
    return float(min(max(quantity - site.ratio, 0.0) * mean, share * (quantity**2 - 1) / 6))


@kernel
def _batch_chances(site: Record, quantity: int, mean: float) -> Floats:
    """The chance of each number of batches ordered while `mean` units are demanded."""
    count = ample(mean, site.ratio, 1e-15) // quantity + 2
    losses, chances = np.empty((count * quantity + 1, nb.COLUMNS)), np.empty(count)
    nb.loss_table(0, count * quantity, mean, site.ratio, site.ratio, losses)
    at_least = 1.0
    for n in range(count):
        more = losses[n * quantity, nb.BACKORDERS] - losses[(n + 1) * quantity, nb.BACKORDERS]
        chances[n], at_least = max(at_least - more / quantity, 0.0), more / quantity
    return chances


@inner_kernel
def _put_short(levels: Floats, row: int, owed: float, variance: float) -> None:
    levels[row, UNFILLED], levels[row, ON_HAND] = 1.0, 0.0
    levels[row, BACKORDERS], levels[row, _SQUARE] = owed, variance + owed * owed


@inner_kernel
def _convolve(levels: Floats, chances: Floats, quantity: int, mean: float, variance: float) -> None:
    """Add batches to the demand of `levels`, which start at position 0."""
    for row in range(len(levels) - 1, -1, -1):
        unfilled = square = backorders = on_hand = 0.0
        for n in range(len(chances)):
            at, chance = row - n * quantity, chances[n]
            if at < 0:
                unfilled += chance
                square += chance * (variance + (mean - at) ** 2)
                backorders += chance * (mean - at)
            else:
                unfilled += chance * levels[at, UNFILLED]
                square += chance * levels[at, _SQUARE]
                backorders += chance * levels[at, BACKORDERS]
                on_hand += chance * levels[at, ON_HAND]
        levels[row, UNFILLED], levels[row, _SQUARE] = min(unfilled, 1.0), square
        levels[row, BACKORDERS], levels[row, ON_HAND] = backorders, on_hand


@inner_kernel
def _is_coarse(site: Record, quantity: int, time: float) -> bool:
    if quantity == 1 or site.rate <= 0:
        return False
    return ample(site.rate * time, site.ratio, 1e-15) < _FINE * quantity


@kernel
def _fill(sites: Records, centre: Centre, curve: int, time: float, asker: int) -> None:
    """The curve of the demand in `time`. Its share unfilled is that of the units from `asker`."""
    levels, hub, bottom = centre.levels[curve], centre.hub, centre.bottom
    top, order_ratio = bottom + len(levels) - 1, sites[asker].ratio
    mean, variance = centre.rate * time, centre.rate * time * centre.ratio
    if mean <= 0:
        losses = losses_between(bottom, top, mean, centre.ratio, order_ratio)
    else:
        mean = variance = 0.0
        for j in range(len(sites)):
            site, quantity = sites[j], batch_of(centre.quantity, hub, j)
            if not _is_coarse(site, quantity, time):
                part = sent_rate(site) * time
                mean += part
                variance += site.ratio * part + rounding_variance(site, quantity, part, 1.0)
        losses = np.zeros((len(levels), nb.COLUMNS))
        ratio = max(variance / mean, 1.0) if mean > 0 else 1.0
        nb.loss_table(0, top, mean, ratio, order_ratio, losses[-bottom:])
    plain = levels_of(losses)
    for row in range(len(levels)):
        for column in range(ON_HAND + 1):
            levels[row, column] = plain[row, column]
    if centre.rate * time > 0:
        for row in range(-bottom, len(levels)):
            owed, held = levels[row, BACKORDERS], levels[row, ON_HAND]
            levels[row, _SQUARE] = owed * owed + nb.backorder_variance(
                bottom + row, mean, ratio, held, owed, losses[row, nb.AT_LEAST]
            )
        for j in range(len(sites)):
            quantity, part = batch_of(centre.quantity, hub, j), sites[j].rate * time
            if _is_coarse(sites[j], quantity, time):
                chances = _batch_chances(sites[j], quantity, part)
                _convolve(levels[-bottom:], chances, quantity, mean, variance)
                mean += part
                for n in range(len(chances)):
                    variance += chances[n] * (n * quantity - part) ** 2
        for row in range(-bottom):
            _put_short(levels, row, mean - bottom - row, variance)
    _spread_over_batch(levels, batch_of(centre.quantity, hub, asker), plain[:, 0])
    centre.moments[curve, 0] = mean
    centre.moments[curve, 1] = variance / mean if mean > 0 else centre.ratio


@inner_kernel
def _spread_over_batch(levels: Floats, quantity: int, later: Floats) -> None:
    """A unit stands anywhere in its batch, behind the units before it. `later` is scratch."""
    if quantity == 1:
        return
    total, lowest = 0.0, levels[0, UNFILLED]
    for row in range(len(levels) - 1, -1, -1):
        later[row] = total
        total += levels[row, UNFILLED]
    for row in range(len(levels)):
        before = row - quantity
        start = later[before] if before >= 0 else total - (before + 1) * lowest
        levels[row, UNFILLED] = (start - later[row]) / quantity


@kernel
def _order_covers(sites: Records, domains: Records, hub: int, quantity: Ints) -> Floats:
    """The centre sees a local's customers in whole batches, which joins its cover by chords."""
    longest = 1
    for j in range(len(sites)):
        needed = ample(0.0, sites[j].ratio, 1e-16) + batch_of(quantity, hub, j)
        most = max(domains[j].most_quantity, domains[hub].most_quantity)
        longest = max(longest, min(needed, most))
    covers = np.zeros((len(sites), longest + 1))
    for j in range(len(sites)):
        size = batch_of(quantity, hub, j)
        own = order_cover(sent_rate(sites[j]), sites[j].ratio, longest + size)
        last = len(own) - 1
        for q in range(longest + 1):
            whole, part = q - q % size, q % size / size
            covers[hub, q] += (1 - part) * own[min(whole, last)]
            covers[hub, q] += part * own[min(whole + size, last)]
            if j != hub:
                covers[j, q] = own[min(q, last)]
    return covers


@kernel
def centre_for(
    sites: Records, domains: Records, hub: int, quantity: Ints, stride: int, two_moments: bool
) -> Centre:
    """For locals with these order quantities, and central ones of this `stride`."""
    rate, ratio, lead = centre_of(sites, hub)
    domain, window = domains[hub], sites[hub].window
    which, count = np.zeros((len(sites), 2), np.int64), MAIN + 1
    earliest, summed, widest = lead, 0, 1.0
    for j in range(len(sites)):
        site, size = sites[j], batch_of(quantity, hub, j)
        if site.rate <= 0:
            continue
        summed += ample(sent_rate(site) * lead, site.ratio, domain.negligible) + 2 * size
        widest = max(widest, site.ratio + size - 1)
        for k in range(2):
            deadline = window if k else 0.0
            if deadline < math.inf and (k if j == hub else is_held_up(site, deadline, two_moments)):
                which[j, k], count = count, count + 1
                earliest = min(earliest, beyond(lead + site.lead * (j != hub), deadline))
    top = min(summed, ample(rate * lead, widest, domain.negligible), domain.most_stock)
    bottom = 0
    if earliest <= 0:
        reach = domain.most_quantity + int(widest)  # A unit stands behind the rest of its batch.
        bottom = -min(ample(rate * earliest, widest, 1e-16), reach)
    levels, moments = np.empty((count, top - bottom + 1, 8)), np.empty((count, 2))
    covers = _order_covers(sites, domains, hub, quantity)
    centre = Centre(levels, moments, which, covers, quantity, hub, bottom, stride, rate, ratio)
    for curve in range(MAIN, count):
        time, asker = lead, hub
        for j in range(len(sites)):
            for k in range(2):
                if which[j, k] == curve:
                    time = beyond(lead + sites[j].lead * (j != hub), window if k else 0.0)
                    asker = j
        _fill(sites, centre, curve, time, asker)
    moments[OWN, 0], moments[OWN, 1] = moments[MAIN, 0], moments[MAIN, 1]
    for row in range(top - bottom + 1):
        for column in range(ON_HAND + 1):
            levels[OWN, row, column] = levels[MAIN, row, column]
        late = levels[which[hub, 1], row, UNFILLED] if which[hub, 1] else 0.0
        levels[OWN, row, LATE] = min(late, levels[OWN, row, UNFILLED])
    for curve in range(count):
        add_sums(levels[curve], stride)
    return centre


@kernel
def own_curve(centre: Centre, sites: Records) -> Curve:
    share = sites[centre.hub].rate / centre.rate if centre.rate > 0 else 0.0
    levels, mean, cover = centre.levels[OWN], centre.moments[OWN, 0], centre.covers[centre.hub]
    return Curve(levels, centre.bottom, centre.stride, mean, cover, share, 0.0, 0.0)


@inner_kernel
def backlog(
    centre: Centre, sites: Records, curve: int, stock: int, quantity: int
) -> tuple[float, float, float, float]:
    """The share unfilled, the mean and variance of the backorders, and the `_beyond_lead` term.

    Each falls as S rises, and rises with Q. For the variance, that is because the backorders at
    one position are convex in it, and their variance falls with it.
    """
    stride, mean = centre.stride, centre.moments[curve, 0]
    whole = Curve(
        centre.levels[curve], centre.bottom, stride, mean, centre.covers[0], 1.0, 0.0, 0.0
    )
    unfilled, square, backorders, _ = means(whole, stock, quantity)
    if mean < 0:
        return unfilled, backorders, 0.0, 0.0
    count, point = quantity // stride, stock - quantity
    below = count_below(stock, quantity, stride, centre.bottom)
    owed = mean - point - stride * (below + 1) / 2
    spread = stride**2 * (float(below) ** 2 - 1) / 12
    square += below / count * (owed**2 + spread - (mean - centre.bottom) ** 2)
    if mean == 0:  # The curve has no squares, and the backorders are the position below 0.
        below = count_below(stock, quantity, stride, 0)
        owed, spread = -point - stride * (below + 1) / 2, stride**2 * (float(below) ** 2 - 1) / 12
        square = below / count * (owed**2 + spread)
    below = count_below(stock, quantity, stride, 0)
    deficit = below / count * (-point - stride * (below + 1) / 2)
    extra = _beyond_lead(centre, sites, curve, deficit, below / count)
    return unfilled, backorders, max(square - backorders**2, 0.0), extra


@inner_kernel
def _beyond_lead(centre: Centre, sites: Records, curve: int, deficit: float, share: float) -> float:
    """What a mean `deficit` of the position below 0 adds to the excess variance.

    Those backorders wait for the orders that will trigger the centre's own, and the locals'
    batches make that wait vary. With single units the term is 0, and the two moments are exact.
    """
    extra = max(centre.moments[curve, 1] - centre.ratio, 0.0) * deficit
    for j in range(len(sites)):
        if sites[j].rate > 0 and centre.rate > 0:
            part = deficit * sent_rate(sites[j]) / centre.rate
            size = batch_of(centre.quantity, centre.hub, j)
            extra += rounding_variance(sites[j], size, part, share)
    return extra
