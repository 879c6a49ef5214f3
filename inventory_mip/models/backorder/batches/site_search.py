"""The best (R, Q) policies of one warehouse, by best-first branch and bound over boxes of (S, Q).

A price on the fill rate makes the value of a position non-convex, so the search of Federgruen and
Zheng (1992), which grows one valley, would miss optima. This one needs only that each figure is
monotone in the position.
"""

import math
from typing import NamedTuple

import numpy as np

from inventory_mip.runtime.arrays import Floats, Ints, Record, Records
from inventory_mip.runtime.jit import inner_kernel, kernel, stopped

from ...pricing.heap import ENTRY, pop, push
from ...pricing.k_best import KBest, exclude, insert
from .curves import Curve, covered, lone_curve, means
from .forms import (
    BACKORDERS,
    BATCH,
    DOWNTIME,
    ON_HAND,
    ON_ORDER,
    ORDERS,
    STOCK,
    Subproblem,
    Terms,
    least_between,
    may_hold,
    terms_at,
)

Box = tuple[int, int, int, int]  # the least and the most S, and the least and the most Q
ROUNDING = 1e-12  # A box whose bound is within this share of the cutoff is not opened.


class Queue(NamedTuple):
    """Open boxes. The heap's length also limits the work."""

    heap: Records
    boxes: Ints  # [slot, 6]: a box, and its most promising S and Q
    option: Ints  # scratch


def queue_for(size: int) -> Queue:
    return Queue(np.empty(size, ENTRY), np.empty((size, 6), np.int64), np.empty(2, np.int64))


def site_queue(effort: int, max_columns: int) -> Queue:
    """The usual search takes a few hundred boxes; one along a limit, many more."""
    return queue_for(min(20_000 * 4 ** min(effort, 4) + 8 * max_columns, 4_000_000))


class Found(NamedTuple):
    """The best policies of warehouses, in no order. Unused places have an infinite value."""

    options: Ints  # [row, warehouse, place, (S, Q)]
    values: Floats  # [row, warehouse, place]
    excluded_bound: Floats  # [row, warehouse]


def found_for(rows: int, points: int, places: int) -> Found:
    shape = (rows, points, places)
    options = np.empty((*shape, 2), np.int64)
    return Found(options, np.full(shape, np.inf), np.full((rows, points), -np.inf))


@inner_kernel
def tightened(box: Box, step: int, lowest_point: int) -> Box:
    """Without the edges at which the reorder point is too low."""
    most = min(box[3], (box[1] - lowest_point) // step * step)
    return max(box[0], lowest_point + box[2]), box[1], box[2], most


@inner_kernel
def _middle(least: int, most: int) -> int:
    return int(math.sqrt((least + 1) * most)) if most > 4 * (least + 1) else (least + most) // 2


@inner_kernel
def halves(box: Box, step: int) -> tuple[Box, Box]:
    if box[1] - box[0] >= box[3] - box[2]:
        cut = _middle(box[0], box[1])
        return (box[0], cut, box[2], box[3]), (cut + 1, box[1], box[2], box[3])
    cut = _middle(box[2] // step, box[3] // step) * step
    return (box[0], box[1], box[2], cut), (box[0], box[1], cut + step, box[3])


@inner_kernel
def ends(curve: Curve, domain: Record, box: Box) -> tuple[Terms, Terms]:
    """The terms at the box's lowest and highest positions, between which all others lie."""
    widest = box[3] if curve.stride > 1 else min(box[3], box[0] - domain.lowest_point)
    low = terms_at(curve, domain, box[0], widest)
    orders = covered(curve, box[3]) / box[3]
    low = (low[0], low[1], low[2], low[3], low[4], orders, low[6], low[7], float(box[3]))
    return low, terms_at(curve, domain, box[1], box[2])


@inner_kernel
def _position_value(curve: Curve, form: Floats, sign: float, first: int, last: int) -> float:
    """The least of `sign` times the value of one position from `first` to `last`."""
    one, other, value = means(curve, first, 1), means(curve, last, 1), 0.0
    for column in range(ON_HAND + 1):
        weight = sign * form[column] * (curve.own_share if column == BACKORDERS else 1.0)
        value += min(weight * one[column], weight * other[column])
    return value


@inner_kernel
def corner_bound(
    curve: Curve, form: Floats, box: Box, low: Terms, high: Terms
) -> tuple[float, int, int]:
    """A bound whose error falls with the square of the box's width, and the corner that has it.

    Q times the value is a sum over positions. From the widest policy at the least S, each position
    added at the top adds at least `top`, and each dropped at the bottom saves at most `bottom`.
    With the chord of the concave order term, the bound is monotone along each side of the box.
    """
    if curve.stride > 1 or form[ORDERS] < 0:
        return -math.inf, box[0], box[2]
    widest, total = means(curve, box[0], box[3]), 0.0
    for column in range(ON_HAND + 1):
        share = curve.own_share if column == BACKORDERS else 1.0
        total += form[column] * share * widest[column] * box[3]
    top = _position_value(curve, form, 1.0, min(box[0] + 1, box[1]), box[1])
    bottom = -_position_value(curve, form, -1.0, box[0] - box[3] + 1, box[1] - box[2])
    rest = form[ON_ORDER] * curve.on_order - form[ON_HAND] * curve.hidden
    rest += min(form[DOWNTIME] * low[DOWNTIME], form[DOWNTIME] * high[DOWNTIME])
    # A price on Q adds a square, which lies above its chord or above its tangent.
    product = box[2] * box[3] if form[BATCH] < 0 else (box[2] + box[3]) ** 2 / 4
    best = (math.inf, box[0], box[2])
    for quantity in (box[2], box[3]):
        square = form[BATCH] * ((box[2] + box[3]) * quantity - product)
        for stock in (box[0], box[1]):
            raised = stock - box[0]
            gained, saved = top * raised, bottom * (raised + box[3] - quantity)
            noise = 1e-15 * (abs(total) + abs(gained) + abs(saved))
            value = total + gained - saved - noise + form[ORDERS] * covered(curve, quantity)
            value = (value + square) / quantity + form[STOCK] * stock + rest
            if value < best[0]:
                best = (value, stock, quantity)
    return best


@inner_kernel
def _try(
    curve: Curve, sub: Subproblem, j: int, pool: KBest, option: Ints, stock: int, quantity: int
) -> None:
    if stock - quantity >= sub.domains[j].lowest_point:
        terms = terms_at(curve, sub.domains[j], stock, quantity)
        if may_hold(sub.forms[j], sub.limits[j], terms, terms):
            option[0], option[1] = stock, quantity
            value = least_between(sub.forms[j, 0], 1.0, terms, terms)
            if value < pool.state[0].cutoff:
                insert(pool, option, value)


@inner_kernel
def empty_pool(pool: KBest, pool_gap: float) -> None:
    state = pool.state[0]
    for slot in range(state.pool_slots):
        pool.values[slot] = math.inf
    for bucket in range(len(pool.buckets)):
        pool.buckets[bucket] = -1
    state.pool_size = state.pool_slots = 0
    state.best = state.cutoff = state.excluded_bound = math.inf
    state.pool_gap = pool_gap


@inner_kernel
def is_closed(bound: float, cutoff: float, tolerance: float) -> bool:
    return bound + ROUNDING * abs(bound) >= cutoff - tolerance


@inner_kernel
def search_site(
    curve: Curve, sub: Subproblem, j: int, tolerance: float, pool: KBest, queue: Queue, flag: Ints
) -> None:
    """Fill an empty pool with the best policies of warehouse `j`."""
    domain, form, state = sub.domains[j], sub.forms[j, 0], pool.state[0]
    heap, boxes = queue.heap, queue.boxes
    root = (domain.least_stock, domain.most_stock, domain.least_quantity, domain.most_quantity)
    children, count, size, made = (root, root), 1, 0, 0
    saturated = curve.bottom + len(curve.levels)
    for _ in range(4 * len(heap)):
        for child in range(count):
            box = tightened(children[child], domain.step, domain.lowest_point)
            if box[0] > box[1] or box[2] > box[3]:
                continue
            low, high = ends(curve, domain, box)
            if not may_hold(sub.forms[j], sub.limits[j], low, high):
                continue
            bound, stock, quantity = least_between(form, 1.0, low, high), box[0], box[2]
            if box[0] == box[1] and box[2] == box[3]:
                queue.option[0], queue.option[1] = stock, quantity
                insert(pool, queue.option, bound)
                continue
            if bound < state.cutoff:
                closer, stock, quantity = corner_bound(curve, form, box, low, high)
                bound = max(bound, closer)
            if is_closed(bound, state.cutoff, tolerance):
                exclude(state, bound)
                continue
            slot = push(heap, size, made, bound)
            size += 1
            made = max(made, size)
            for k in range(4):
                boxes[slot, k] = box[k]
            boxes[slot, 4], boxes[slot, 5] = stock, quantity
        if size == 0 or size + 1 >= len(heap) or is_closed(heap[0].key, state.cutoff, tolerance):
            break
        if stopped(flag) and state.pool_size:
            break
        bound = heap[0].key
        at = boxes[pop(heap, size)]
        size -= 1
        box, quantity = (at[0], at[1], at[2], at[3]), at[5]
        # Where stock is free, ties must not lead to more of it than can serve anyone.
        useful = max(box[0], min(box[1], saturated + quantity))
        _try(curve, sub, j, pool, queue.option, min(at[4], useful), quantity)
        if state.pool_size == 0:
            _try(curve, sub, j, pool, queue.option, useful, quantity)
        children, count = halves(box, domain.step), 2
    else:
        exclude(state, bound)  # of the box whose halves were not looked at
    if size:
        exclude(state, heap[0].key)


@inner_kernel
def keep(pool: KBest, found: Found, row: int, j: int) -> None:
    for slot in range(pool.state[0].pool_slots):
        found.values[row, j, slot] = pool.values[slot]
        found.options[row, j, slot, 0] = pool.options[slot, 0]
        found.options[row, j, slot, 1] = pool.options[slot, 1]
    found.excluded_bound[row, j] = pool.state[0].excluded_bound


@kernel
def search_lone_sites(
    subs: Subproblem,
    pool_gap: Floats,
    tolerance: Floats,
    pool: KBest,
    queue: Queue,
    found: Found,
    flag: Ints,
) -> None:
    """Warehouses that do not interact. The arrays of `subs` have a first axis of rows."""
    rows, points = subs.sites.shape
    for row in range(rows):
        sub = Subproblem(subs.sites[row], subs.domains[row], subs.forms[row], subs.limits[row])
        for j in range(points):
            domain = sub.domains[j]
            curve = lone_curve(
                sub.sites[j], domain.negligible, domain.most_stock, domain.most_quantity
            )
            empty_pool(pool, pool_gap[row])
            search_site(curve, sub, j, tolerance[row] / points, pool, queue, flag)
            keep(pool, found, row, j)
