"""A local warehouse's curve under one central policy, or a relaxation of it over a box of them.

Its outstanding units are a negative binomial with the moments of (VARI-)METRIC. Over a box the
*lower law* has the least of both its coefficients, a = mean / ratio and q = 1 - 1 / ratio. Since
its Lévy measure is a q^(k - 1) / k, every law of the box is the lower one plus an independent
variable that is never negative.
"""

import math
from typing import NamedTuple

import numpy as np

from inventory_mip.queueing.negative_binomial import UNFILLED_SHARE
from inventory_mip.runtime.arrays import Floats, Record, Records
from inventory_mip.runtime.jit import inner_kernel, kernel

from ...hub.sites import overrun
from ..metric import in_repair, sent_rate
from .centre import MAIN, Centre, backlog
from .curves import (
    LATE,
    ON_HAND,
    UNFILLED,
    Curve,
    add_sums,
    ample,
    beyond,
    levels_of,
    losses_between,
)
from .position_bounds import Box

# The chance that a unit is at risk at all; then the lower law's mean and ratio, and the most mean.
Law = tuple[float, float, float, float]
_NEGLIGIBLE_IN_BOUND = 1e-5


class Method(NamedTuple):
    """With several `groups` of central positions, each gets a law, and the curve is their mixture.

    That follows a delay which is either nil or long, but has no relaxation over a box.
    """

    two_moments: bool
    groups: int


@inner_kernel
def _law(centre: Centre, sites: Records, j: int, k: int, box: Box, two_moments: bool) -> Law:
    """Of the orders that are outstanding at a deadline: at once (`k` 0), as the window ends (1),
    or at once whatever the unit's own order does (2)."""
    site, held = sites[j], k < 2 and centre.which[j, min(k, 1)] > 0
    window, curve = site.window if k == 1 else 0.0, centre.which[j, k] if held else MAIN
    least = backlog(centre, sites, curve, box[1], box[2])
    most = backlog(centre, sites, curve, box[0], box[3])
    (slow, repairs), sent = in_repair(site, window), sent_rate(site)
    share = sent / centre.rate if sent > 0 else 0.0
    chance = 1 - (site.repaired - slow)
    if not two_moments:
        delay = 1 / centre.rate if centre.rate > 0 else 0.0
        left = beyond(site.lead + least[1] * delay, window)
        if left <= 0 and site.repaired > 0:
            chance, left = slow, 0.0
        high = sent * site.lead + share * most[1] + repairs
        return chance, sent * left + repairs, site.ratio, high
    given_low = given_high = 1.0
    if held:  # The moments are taken given that the unit's own order is still outstanding.
        chance = (1 - site.repaired) * least[0] + slow
        if chance < 1e-200:
            return 0.0, 0.0, site.ratio, 0.0
        given_low = chance / (1 - site.repaired + slow)
        given_high = ((1 - site.repaired) * most[0] + slow) / (1 - site.repaired + slow)
    owed_low, owed_high, ratio = (
        least[1] / given_high,
        most[1] / given_low,
        centre.moments[curve, 1],
    )
    excess_low = (least[2] - ratio * most[1] + least[3]) / given_high
    excess_low = max(excess_low - owed_high * (owed_high * (1 - given_low)), 0.0)
    excess_high = (most[2] - ratio * least[1] + most[3]) / given_low
    excess_high = max(excess_high - owed_low * owed_low * (1 - given_high), 0.0)
    fixed = sent * overrun(site.lead, window) + repairs
    low, high = fixed + share * owed_low, fixed + share * owed_high
    if low <= 0:
        return chance, 0.0, site.ratio, high
    ratio_low = site.ratio + share * share * excess_low / high
    ratio_high = site.ratio + share * share * excess_high / low
    return chance, low * (ratio_low / ratio_high), ratio_low, high


@inner_kernel
def _capped(law: Law, cap: float) -> Law:
    """A law that is lower still, and short enough to tabulate."""
    if law[1] <= cap and law[2] <= cap:
        return law
    ratio = min(law[2], cap)
    return law[0], min(law[1] / law[2] * ratio, cap), ratio, law[3]


@kernel
def _put_short(
    levels: Floats, column: int, bottom: int, site: Record, law: Law, early: float
) -> None:
    """The share that misses a deadline. Units that are not at risk may still wait for their own
    batch to be ordered, for which the demand `-early` comes in time."""
    top = bottom + len(levels) - 1
    risk = losses_between(bottom, top, law[1], law[2], site.ratio)
    safe = losses_between(bottom, 0, early, site.ratio, site.ratio)
    for row in range(len(levels)):
        levels[row, column] = law[0] * risk[row, UNFILLED_SHARE]
        if row < -bottom:
            levels[row, column] += (1 - law[0]) * safe[row, UNFILLED_SHARE]


@kernel
def local_curve(
    centre: Centre, sites: Records, domain: Record, j: int, box: Box, method: Method, cap: float
) -> Curve:
    """`cap` limits the lower law's mean and ratio; it is infinite for a box of one policy.

    With several groups, `box` must be one policy.
    """
    count = box[2] // centre.stride
    groups = min(method.groups, count) if sites[j].rate > 0 else 1
    levels, bottom, stride, mean, hidden = np.zeros((0, 8)), 0, 1, 0.0, 0.0
    for group in range(groups):
        first, last = count * group // groups, count * (group + 1) // groups
        stock, size = box[0] - first * centre.stride, (last - first) * centre.stride
        run = box if groups == 1 else (stock, stock, size, size)
        part = _one_law(centre, sites, domain, j, run, method.two_moments, cap)
        weight, bottom, stride, hidden = (
            (last - first) / count,
            part.bottom,
            part.stride,
            part.hidden,
        )
        if groups == 1:
            levels, mean = part.levels, part.mean
            break
        # Above its last level, a curve has only stock on hand.
        mixed = np.zeros((max(len(levels), len(part.levels)), 8))
        for row in range(len(mixed)):
            if row >= len(levels):
                mixed[row, ON_HAND] += (bottom + row) * (first / count) - mean
            if row >= len(part.levels):
                mixed[row, ON_HAND] += weight * (bottom + row - part.mean)
            for column in range(ON_HAND + 1):
                mixed[row, column] += levels[row, column] if row < len(levels) else 0.0
                if row < len(part.levels):
                    mixed[row, column] += weight * part.levels[row, column]
        levels, mean = mixed, mean + weight * part.mean
    add_sums(levels, stride)
    return Curve(levels, bottom, stride, mean, centre.covers[j], 1.0, mean, hidden)


@kernel
def _one_law(
    centre: Centre, sites: Records, domain: Record, j: int, box: Box, two_moments: bool, cap: float
) -> Curve:
    """A curve that still lacks its sums."""
    site, window = sites[j], sites[j].window
    law = _capped(_law(centre, sites, j, 2, box, two_moments), cap)
    early = site.rate * min(beyond(site.lead, window), 0.0) if window < math.inf else 0.0
    bottom = top = 0
    stride = 1 if site.rate > 0 else domain.most_quantity
    if site.rate > 0:
        # A relaxation may drop more of the tail, which only lowers its shortages.
        negligible = domain.negligible if cap == math.inf else _NEGLIGIBLE_IN_BOUND
        top = min(ample(law[1], law[2], negligible), domain.most_stock)
        if domain.most_quantity > 1 and (site.lead <= 0 or overrun(site.lead, window) <= 0):
            bottom = -min(ample(early, site.ratio, 1e-16), domain.most_quantity)
    levels = levels_of(losses_between(bottom, top, law[1], law[2], site.ratio))
    if site.rate > 0:
        if centre.which[j, 0]:
            at_once = _capped(_law(centre, sites, j, 0, box, two_moments), cap)
            _put_short(levels, UNFILLED, bottom, site, at_once, 0.0)
        elif law[0] < 1:
            for row in range(len(levels)):
                levels[row, UNFILLED] *= law[0]
        if window < math.inf:
            in_window = _capped(_law(centre, sites, j, 1, box, two_moments), cap)
            _put_short(levels, LATE, bottom, site, in_window, early)
            for row in range(len(levels)):
                levels[row, LATE] = min(levels[row, LATE], levels[row, UNFILLED])
    return Curve(levels, bottom, stride, law[1], centre.covers[j], 1.0, law[1], law[3] - law[1])
