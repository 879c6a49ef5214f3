"""The best (R, Q) policies of one warehouse, by best-first branch and bound over boxes of (S, Q).

A price on the fill rate makes the value of a position non-convex, so the search of Federgruen and
Zheng (1992), which grows one valley, would miss optima. This one needs only that each figure is
monotone in the position.
"""

import math
from typing import NamedTuple

import numpy as np

from inventory_mip.runtime.arrays import Floats, Ints, Record, Records
from inventory_mip.runtime.jit import inner_kernel, stopped

from ...pricing.heap import ENTRY, pop, push
from ...pricing.k_best import KBest, exclude, insert
from .curves import Curve, covered
from .forms import (
    Subproblem,
    Terms,
    least_between,
    may_hold,
    terms_at,
)
from .position_bounds import Box, corner_bound

ROUNDING = 1e-12  # A box whose bound is within this share of the cutoff is not opened.


class Queue(NamedTuple):
    """Open boxes. The heap's length also limits the work."""

    heap: Records
    boxes: Ints  # [slot, 6]: a box, and its most promising S and Q
    option: Ints  # scratch
    ranges: Floats  # `value_ranges` of the curve that is searched, or none


def queue_for(size: int) -> Queue:
    boxes, option = np.empty((size, 6), np.int64), np.empty(2, np.int64)
    return Queue(np.empty(size, ENTRY), boxes, option, np.zeros((0, 2)))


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
def whole_box(domain: Record) -> Box:
    return domain.least_stock, domain.most_stock, domain.least_quantity, domain.most_quantity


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
    curve: Curve,
    sub: Subproblem,
    j: int,
    root: Box,
    tolerance: float,
    pool: KBest,
    queue: Queue,
    flag: Ints,
) -> None:
    """Add the best policies of warehouse `j` within a box to the pool."""
    domain, form, state = sub.domains[j], sub.forms[j, 0], pool.state[0]
    heap, boxes = queue.heap, queue.boxes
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
                closer, stock, quantity = corner_bound(
                    curve, form, queue.ranges, domain, box, low, high
                )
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
