"""The best central policies, each with the locals' best answer to it, at given local quantities.

A pattern search finds good ones. Best-first branch and bound over boxes of (S, Q) then proves
them, as far as the work allows.
"""

import math
from typing import NamedTuple

import numpy as np

from inventory_mip.runtime.arrays import Ints
from inventory_mip.runtime.jit import inner_kernel, kernel, stopped

from ...pricing.heap import pop, push
from ...pricing.k_best import KBest, exclude, insert
from .centre import MAIN, Centre, own_curve
from .curves import Curve
from .forms import DOWNTIME, LATE, ON_HAND, UNFILLED, Subproblem, least_between, may_hold
from .local_curves import Method, local_curve
from .position_bounds import Box, corner_bound
from .site_search import (
    Found,
    Queue,
    empty_pool,
    ends,
    halves,
    is_closed,
    keep,
    search_site,
    tightened,
    whole_box,
)

_MOVES = ((1, 0), (-1, 0), (1, 1), (-1, -1), (0, 1), (0, -1))  # of S and Q
_CAP = 16  # Lower laws are cut to so many times the size of the laws near the best policy.


class Search(NamedTuple):
    """One item's subproblem, and room to search its locals."""

    sub: Subproblem
    relaxed: Subproblem  # without lower limits, which a lower law cannot judge
    shifted: Subproblem  # see `shifted_problem`
    method: Method
    is_monotone: bool  # Bounds over a box need one law for each local, and no negative weight.
    shift_suffices: bool  # whether the value has only terms that the shifted problem keeps well
    lattice: int  # the greatest common divisor of the locals' quantities
    pool: KBest  # of one policy
    queue: Queue
    flag: Ints


def relaxed_problem(sub: Subproblem) -> Subproblem:
    limits = sub.limits.copy()
    limits[..., 0] = -np.inf
    return sub._replace(limits=limits)


def shifted_problem(sub: Subproblem) -> Subproblem:
    """A second bound on the locals, which loses nothing of the stock on hand.

    Every law of a box is the lower law plus an independent Z. So a policy is worth the mean of
    the same policy lowered by Z under the lower law, and at least the best one there, down to
    stock 0. That holds only for the terms that are means under this law, and for no limit.
    """
    forms, domains = sub.forms[:, :1].copy(), sub.domains.copy()
    forms[..., [LATE, DOWNTIME]] = 0.0
    forms[sub.sites["lead"] <= 0, :, UNFILLED] = 0.0
    domains["least_stock"], domains["lowest_point"] = 0, -domains["most_quantity"]
    return Subproblem(sub.sites, domains, forms, sub.limits[:, :1].copy())


@inner_kernel
def _local_least(search: Search, curve: Curve, sub: Subproblem, j: int) -> tuple[float, float]:
    """The best value found, and a bound."""
    empty_pool(search.pool, 0.0)
    search_site(
        curve, sub, j, whole_box(sub.domains[j]), 0.0, search.pool, search.queue, search.flag
    )
    state = search.pool.state[0]
    return state.best, min(state.best, state.excluded_bound)


@kernel
def _value(
    search: Search, centre: Centre, box: Box, cutoff: float, size: int
) -> tuple[float, float]:
    """The value of a box of one policy, and a bound for any box. It stops early at `cutoff`.

    `size` is a central quantity near the best.
    """
    sub, hub = search.sub, centre.hub
    own = own_curve(centre, sub.sites)
    low, high = ends(own, sub.domains[hub], box)
    is_point = box[0] == box[1] and box[2] == box[3]
    if not may_hold(sub.forms[hub], sub.limits[hub], low, high) or (
        is_point and math.gcd(box[2], search.lattice) != centre.stride
    ):
        return math.inf, math.inf
    if not (is_point or search.is_monotone):
        return math.inf, -math.inf
    value = bound = least_between(sub.forms[hub, 0], 1.0, low, high)
    if not is_point:
        bound = max(
            bound,
            corner_bound(
                own, sub.forms[hub, 0], search.queue.ranges, sub.domains[hub], box, low, high
            )[0],
        )
    for j in range(len(sub.sites)):
        if bound >= cutoff and search.is_monotone:
            return math.inf, bound
        if j == hub:
            continue
        site, cap = sub.sites[j], math.inf
        if not is_point and centre.rate > 0:
            owed = site.rate / centre.rate * (centre.moments[MAIN, 0] + size)
            cap = _CAP * (site.rate * (site.lead + site.repair_time) + owed + site.ratio)
        curve = local_curve(centre, sub.sites, sub.domains[j], j, box, search.method, cap)
        shifts = not is_point and sub.forms[j, 0, ON_HAND] * curve.hidden > 0
        best = least = 0.0
        if not (shifts and search.shift_suffices):
            best, least = _local_least(search, curve, sub if is_point else search.relaxed, j)
        if shifts:
            c = curve
            plain = Curve(c.levels, c.bottom, c.stride, c.mean, c.cover, 1.0, c.on_order, 0.0)
            least = max(least, _local_least(search, plain, search.shifted, j)[1], 0.0)
        value, bound = value + best, bound + least
    return value if is_point else math.inf, bound


@kernel
def _try(search: Search, centre: Centre, pool: KBest, stock: int, quantity: int) -> float:
    state = pool.state[0]
    box = (stock, stock, quantity, quantity)
    value, _ = _value(search, centre, box, math.inf, quantity)
    if value < state.cutoff:
        insert(pool, np.array([stock, quantity]), value)
    return value


@kernel
def descend(
    search: Search, centre: Centre, pool: KBest, stock: int, quantity: int, reach: int
) -> None:
    """Pattern search from a policy, with first steps of `reach` units."""
    domain = search.sub.domains[centre.hub]
    step, best, turn, failed = domain.step, math.inf, -1, 0
    while reach > 0 and not (stopped(search.flag) and best < math.inf):
        move = _MOVES[turn] if turn >= 0 else (0, 0)
        stride = max(reach // step, 1) * step if move[1] else reach
        size = (quantity + move[1] * stride) // step * step
        # Quantities that share more with the locals' batches belong to another search.
        for _ in range(8):
            if math.gcd(size, search.lattice) != centre.stride:
                size += step if move[1] >= 0 else -step
        size = min(max(size, domain.least_quantity), domain.most_quantity)
        size = min(size, (domain.most_stock - domain.lowest_point) // step * step)
        level = max(stock + move[0] * stride, domain.least_stock, size + domain.lowest_point)
        level, value = min(level, domain.most_stock), math.inf
        if size >= domain.least_quantity and (turn < 0 or (level, size) != (stock, quantity)):
            value = _try(search, centre, pool, level, size)
        if turn < 0 or value < best:
            reach *= 2 if turn >= 0 and failed == 0 else 1
            best, stock, quantity, turn, failed = value, level, size, max(turn, 0), 0
        else:
            turn, failed = (turn + 1) % len(_MOVES), failed + 1
            if failed >= len(_MOVES):
                reach, failed = reach // 3 + (reach == 2), 0


@kernel
def prove(
    search: Search, centre: Centre, pool: KBest, queue: Queue, size: int, tolerance: float
) -> None:
    """Branch and bound, with as many boxes as the `queue` is long."""
    domain, state = search.sub.domains[centre.hub], pool.state[0]
    heap, boxes = queue.heap, queue.boxes
    root = whole_box(domain)
    children, count, length, made, parent = (root, root), 1, 0, 0, -math.inf
    for turn in range(len(heap)):
        for child in range(count):
            box = tightened(children[child], domain.step, domain.lowest_point)
            if box[0] > box[1] or box[2] > box[3]:
                continue
            value, bound = _value(search, centre, box, state.cutoff - tolerance, size)
            bound = max(bound, min(parent, value))
            if value < math.inf:
                insert(pool, np.array([box[0], box[2]]), value)
                if not is_closed(bound, value, 0.0):  # A local's search was cut short.
                    exclude(state, bound)
            elif is_closed(bound, state.cutoff, tolerance) or (box[0], box[2]) == (box[1], box[3]):
                exclude(state, bound)
            else:
                slot = push(heap, length, made, bound)
                length += 1
                made = max(made, length)
                for k in range(4):
                    boxes[slot, k] = box[k]
        if length == 0 or turn + 1 == len(heap) or stopped(search.flag):
            break
        parent = heap[0].key
        if is_closed(parent, state.cutoff, tolerance):
            break
        at = boxes[pop(heap, length)]
        length -= 1
        children, count = halves((at[0], at[1], at[2], at[3]), domain.step), 2
        if state.pool_size == 0:
            _try(search, centre, pool, max(at[0], at[2] + domain.lowest_point), at[2])
    if length:
        exclude(state, heap[0].key)


@kernel
def answer(
    search: Search, centre: Centre, policy: Ints, pool: KBest, pool_gap: float, found: Found
) -> None:
    """Each warehouse's best policies under one central policy, as row 0 of `found`."""
    sub, hub = search.sub, centre.hub
    box = (policy[0], policy[0], policy[1], policy[1])
    for j in range(len(sub.sites)):
        empty_pool(pool, pool_gap)
        if j == hub:
            terms, _ = ends(own_curve(centre, sub.sites), sub.domains[hub], box)
            insert(pool, policy, least_between(sub.forms[hub, 0], 1.0, terms, terms))
        else:
            domain = sub.domains[j]
            curve = local_curve(centre, sub.sites, domain, j, box, search.method, math.inf)
            search_site(curve, sub, j, whole_box(domain), 0.0, pool, search.queue, search.flag)
        keep(pool, found, 0, j)
