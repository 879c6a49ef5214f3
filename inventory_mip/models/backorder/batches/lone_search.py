"""Warehouses that do not interact, each searched on as short a curve as proves its best policies.

Lumpy demand saturates some 35 variance ratios above its mean, and good policies stop after a few.
Beyond a short curve, demand that never varies gives a bound, by Jensen's inequality.
"""

import math

import numpy as np

from inventory_mip.runtime.arrays import Floats, Ints, Record
from inventory_mip.runtime.jit import inner_kernel, kernel, stopped

from ...pricing.k_best import KBest, exclude
from .curves import BACKORDERS, ON_HAND, Curve, add_sums, lone_curve
from .forms import Subproblem
from .position_bounds import Box, value_ranges
from .site_search import Found, Queue, empty_pool, is_closed, keep, search_site, whole_box

_SHORTEST, _GROWTH = 64, 2.5  # levels above the mean; and their growth from one try to the next


@inner_kernel
def _less_is_better(sub: Subproblem, j: int) -> bool:
    for term in range(sub.forms.shape[2]):
        if sub.forms[j, 0, term] < 0:
            return False
    for k in range(1, sub.forms.shape[1]):  # noqa: SIM110 (numba has no generators)
        if sub.limits[j, k, 0] > 0:
            return False
    return True


@inner_kernel
def _part(domain: Record, box: Box) -> Box:
    """The policies of `box` that are allowed."""
    least = -(-max(box[2], domain.least_quantity) // domain.step) * domain.step
    most = min(box[3], domain.most_quantity) // domain.step * domain.step
    return max(box[0], domain.least_stock), min(box[1], domain.most_stock), least, most


@kernel
def search_lone_sites(
    subs: Subproblem,
    pool_gap: Floats,
    tolerance: Floats,
    pools: tuple[KBest, KBest],
    queue: Queue,
    found: Found,
    flag: Ints,
) -> None:
    """The arrays of `subs` have a first axis of rows. The second pool holds one policy."""
    (rows, points), (pool, spare), steady = subs.sites.shape, pools, np.zeros((2, 8))
    for row in range(rows):
        sub = Subproblem(subs.sites[row], subs.domains[row], subs.forms[row], subs.limits[row])
        for j in range(points):
            site, domain, allowed = sub.sites[j], sub.domains[j], tolerance[row] / points
            whole, mean = whole_box(domain), site.rate * site.lead
            steady[0, BACKORDERS], steady[1, ON_HAND] = mean % 1, 1 - mean % 1
            add_sums(steady, 1)
            reach = _SHORTEST + math.sqrt(mean * site.ratio) + whole[0] + whole[2]
            while True:
                top, box = int(mean + reach), whole
                if site.rate > 0 and reach < 9 * site.ratio and _less_is_better(sub, j):
                    box = _part(domain, (0, top, 0, 2 * top))
                curve = lone_curve(site, domain.negligible, box[1], box[3])
                empty_pool(pool, pool_gap[row])
                ranged = Queue(
                    queue.heap, queue.boxes, queue.option, value_ranges(curve, sub.forms[j, 0])
                )
                search_site(curve, sub, j, box, allowed, pool, ranged, flag)
                relaxed = Curve(steady, int(mean), 1, mean, curve.cover, 1.0, mean, 0.0)
                empty_pool(spare, 0.0)
                for rest in (
                    (box[1] + 1, whole[1], 0, whole[3]),
                    (0, box[1], box[3] + 1, whole[3]),
                ):
                    search_site(relaxed, sub, j, _part(domain, rest), 0.0, spare, queue, flag)
                bound = min(spare.state[0].best, spare.state[0].excluded_bound)
                if is_closed(bound, pool.state[0].cutoff, allowed):
                    break
                if stopped(flag) and pool.state[0].pool_size:  # A hurried search closes nothing.
                    break
                reach *= _GROWTH
            exclude(pool.state[0], bound)
            keep(pool, found, row, j)
