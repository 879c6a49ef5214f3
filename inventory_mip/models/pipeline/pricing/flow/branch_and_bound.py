"""Best-first branch and bound on boxes of stock levels, with the bound of `lagrangian`."""

import math
from typing import NamedTuple

import numpy as np

from inventory_mip.models.pricing.heap import ENTRY, pop, push
from inventory_mip.models.pricing.k_best import exclude
from inventory_mip.problem import measures as m
from inventory_mip.runtime.arrays import Floats, Ints, Record, Records
from inventory_mip.runtime.jit import inner_kernel, kernel, stopped

from ... import base_queue as q
from ... import network as n
from ..interval_bounds import HIGH, LOW
from ..subproblem import Search, Subproblem, evaluate_and_pool
from .ascent import Ascent, ascend, ascent_for
from .branching import likeliest, split
from .corners import Table, table_for, tabulate
from .duals import holding_weight
from .local_search import Walk, descend, walk_for

_BYTES = 48e6  # of open boxes
_TIE = 1e-9  # A box this close to the cutoff, relative to it, is pruned.
_DESCENT = 3_000.0  # solved bases for each stock point, in one local search
_MOVES_SHARE = 0.04  # of the work, for local search in the tree
_WARMTH = 0.25  # The temperature is this share of a box's gap, for each stock point.
_SHRUNK = 0.6  # A box is bounded again, without branching, once it falls to this share.


class Tree(NamedTuple):
    """The open nodes, each in a slot of the next arrays, and workspace. Slot -1 is in hand."""

    heap: Records
    levels: Ints  # [slot, LOW or HIGH, stock point]
    ranges: Floats  # [slot, LOW or HIGH, stock point, DRY or ASKS]
    duals: Floats
    branched: Ints  # the stock point that was split last
    table: Table
    ascent: Ascent
    walk: Walk
    stock: Ints


def tree_for(sub: Subproblem, budget: float) -> Tree:
    points = len(sub.sites)
    table = table_for(points)
    ascent = ascent_for(sub, table)
    duals = len(ascent.trial)
    slots = int(min(budget / points, _BYTES / (8 * (6 * points + duals)))) + 8
    return Tree(
        np.empty(slots, ENTRY),
        np.empty((slots, 2, points), np.int64),
        np.empty((slots, 2, points, 2)),
        np.empty((slots, duals)),
        np.zeros(slots, np.int64),
        table,
        ascent,
        walk_for(points),
        np.empty(points, np.int64),
    )


@kernel
def explore(
    sub: Subproblem, search: Search, tree: Tree, starts: Ints, tolerance: float, budget: float
) -> bool:
    """Fill the pool, and lower its `excluded_bound` by what is left unsearched. True if nothing is.

    The bound ignores the item's own constraints. If they allow no first option, nothing is proven.
    """
    state, table, stock, points = search.state[0], tree.table, tree.stock, len(sub.sites)
    for start in range(len(starts)):
        for j in range(points):
            stock[j] = starts[start, j]
        descend(sub, stock, tree.walk, search, state.work + _DESCENT * points)
        if state.best == math.inf:
            evaluate_and_pool(sub, starts[start], search)
    if state.best == math.inf:
        exclude(state, 0.0)
        return False
    _set_up_root(sub, search, tree)
    box, size, made, nodes = tree.levels[-1], 0, 0, 0
    bound, local_work, budget, finished = 0.0, 0.0, budget + state.work, True
    while True:
        cutoff, again = state.cutoff - max(tolerance, _TIE * state.best), False
        if bound < cutoff and _is_leaf(box):
            evaluate_and_pool(sub, box[LOW], search)
            bound = math.inf
        if bound < cutoff:
            bound, nodes = _bound(sub, tree, state, bound, cutoff), nodes + 1
        if bound < cutoff:
            width = _width(box, table)
            bound = max(bound, _fix_by_reduced_cost(box, table, cutoff, state))
            again = _width(box, table) < _SHRUNK * width or _is_leaf(box)
        if bound < cutoff and not again:
            if budget > state.work and local_work < _MOVES_SHARE * state.work:
                local_work -= state.work
                likeliest(box, table, tree.ascent.shares, stock)
                descend(sub, stock, tree.walk, search, state.work + _DESCENT * points)
                local_work += state.work
            finished &= size + 3 < len(tree.heap)
            if size + 3 < len(tree.heap):
                point, cut = split(sub, box, tree.ranges[-1], table, tree.ascent.shares)
                tree.branched[-1] = point
                for side in range(2):
                    least = max(bound, _least_proven(box, table, point, cut, side))
                    slot = push(tree.heap, size, made, least)
                    size, made = size + 1, max(made, size + 1)
                    _copy(tree, -1, slot)
                    tree.levels[slot, 1 - side, point] = cut + side
                bound = math.inf
        spent = state.work > budget
        if again and bound < cutoff:
            if not ((spent and nodes > 3) or stopped(sub.flag)):
                continue
            finished = False
        exclude(state, bound)
        bound = tree.heap[0].key if size else math.inf
        if spent or stopped(sub.flag) or bound >= cutoff:
            exclude(state, bound)
            return bool(finished and bound >= cutoff)
        _copy(tree, pop(tree.heap, size), -1)
        size -= 1


@inner_kernel
def _bound(sub: Subproblem, tree: Tree, state: Record, bound: float, cutoff: float) -> float:
    """Raise the bound of the box in hand. The smoothing is cooled as its gap closes."""
    points, gap = len(sub.sites), math.inf
    corners = tabulate(sub, tree.levels[-1], tree.ranges[-1], tree.table, tree.branched[-1])
    state.work += corners
    while bound < cutoff and min(cutoff - bound, state.best + 1e-300) < gap / 4:
        gap = min(cutoff - bound, state.best + 1e-300)
        temperature = _WARMTH * max(gap, 1e-4 * state.best) / points + 1e-100
        relaxed, rounds = ascend(sub, tree.table, tree.duals[-1], tree.ascent, cutoff, temperature)
        bound = max(bound, relaxed)
        state.work += (0.3 * corners + points) * rounds
    return bound


@inner_kernel
def _set_up_root(sub: Subproblem, search: Search, tree: Tree) -> None:
    """The whole problem, with duals that suit the option that was evaluated last."""
    net, states, points = sub.net, search.states, len(sub.sites)
    box, ranges, duals = tree.levels[-1], tree.ranges[-1], tree.duals[-1]
    for j in range(points):
        unit = sub.linear_forms[0, j, m.STOCK]
        box[LOW, j], box[HIGH, j] = sub.lower[j], sub.upper[j]
        for column in range(2):
            ranges[LOW, j, column], ranges[HIGH, j, column] = 0.0, 1.0
        duals[j] = 1.1 * unit + 0.1 * holding_weight(sub, j)
        duals[points + j] = 0.5 * math.log(states[j, q.DRY] + 1e-9)
        log = math.log(states[j, q.ASKS] + 1e-9)
        for lane in range(net.start[j, n.TARGET], net.start[j + 1, n.TARGET]):
            log += math.log(states[net.links[lane, n.SOURCE], q.DRY] + 1e-9)
            duals[3 * points + lane] = log
        # At a guess, refused demand makes up a twentieth of the value.
        refused = 0.05 * search.state[0].best / (points * sub.sites[j, n.RATE] + 1e-100)
        duals[2 * points + j] = math.log(refused + 1e-100)


@inner_kernel
def _is_leaf(box: Ints) -> bool:
    width = 0
    for j in range(box.shape[1]):
        width += box[HIGH, j] - box[LOW, j]
    return width == 0


@inner_kernel
def _width(box: Ints, table: Table) -> int:
    """The sum of the box's widths, with each tail as one level."""
    total = 0
    for j in range(box.shape[1]):
        total += min(box[HIGH, j], int(table.runs[j, table.bases[j].runs - 1].most)) - box[LOW, j]
    return total


@inner_kernel
def _fix_by_reduced_cost(box: Ints, table: Table, cutoff: float, state: Record) -> float:
    """Cut off the outer runs whose bound reaches the cutoff. Returns a bound on what stays."""
    bound = -math.inf
    for j in range(box.shape[1]):
        runs, first, last = table.runs[j], 0, table.bases[j].runs - 1
        while first < last and runs[first].proven >= cutoff:
            exclude(state, runs[first].proven)
            first += 1
        while first < last and runs[last].proven >= cutoff:
            exclude(state, runs[last].proven)
            last -= 1
        box[LOW, j], box[HIGH, j] = runs[first].first, runs[last].last
        bound = max(bound, _least_proven(box, table, j, box[HIGH, j], 0))
    return bound


@inner_kernel
def _least_proven(box: Ints, table: Table, j: int, cut: int, above: int) -> float:
    """The least bound of the runs that reach above `cut`, or of those that reach down to it."""
    low, high = (cut + 1, box[HIGH, j]) if above else (box[LOW, j], cut)
    least = math.inf
    for r in range(table.bases[j].runs):
        run = table.runs[j, r]
        if run.first <= high and run.last >= low:
            least = min(least, run.proven)
    return least


@inner_kernel
def _copy(tree: Tree, origin: int, slot: int) -> None:
    tree.branched[slot] = tree.branched[origin]
    for d in range(tree.duals.shape[1]):
        tree.duals[slot, d] = tree.duals[origin, d]
    for side in range(2):
        for j in range(tree.levels.shape[2]):
            tree.levels[slot, side, j] = tree.levels[origin, side, j]
            for column in range(2):
                tree.ranges[slot, side, j, column] = tree.ranges[origin, side, j, column]
