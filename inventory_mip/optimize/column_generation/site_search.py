"""Improving a plan one stock point at a time, over all items at once.

With few items and a target for each location, much of a plan's excess is slack in the rows. Taking
it up needs several items to change together, but only around one place, and a column that differs
from the plan in just that way is seldom among those of least reduced cost.
"""

import numpy as np

from inventory_mip.problem.policy import Policy
from inventory_mip.runtime.arrays import Floats, Ints
from inventory_mip.runtime.clock import Clock

from ..incumbent import Incumbent
from ..knapsack.problem import Knapsack, Options, Rows
from ..knapsack.solve import KnapsackSolver
from .column_pool import ColumnPool, totals_of

_STEPS = (0, -1, 1, -2, 2)  # The plan itself comes first.
_PARTNERS = 2  # sources of a stock point with which it may trade a unit
_SWEEPS = 10


def search_by_site(
    pool: ColumnPool, rows: Rows, duals: Floats, incumbent: Incumbent, clock: Clock
) -> None:
    """Improve the incumbent until no stock point gains. The pool gets its columns."""
    points, quiet = pool.stock_limits[0].shape[1], 0
    for turn in range(_SWEEPS * points):
        if quiet == points or incumbent.policy is None or incumbent.gap_closed or clock.expired():
            break
        before, moves = incumbent.score, _moves(pool, turn % points)
        _best_of(pool, rows, duals, incumbent, incumbent.policy, moves, clock)
        quiet = quiet + 1 if incumbent.score == before else 0


def _moves(pool: ColumnPool, point: int) -> Ints:
    """Changes of stock [move, stock point] at `point` and at the first sources that it asks."""
    routing, unit = pool.model.routing, np.eye(pool.stock_limits[0].shape[1], dtype=np.int64)
    asked = routing.source[routing.start[point] : routing.start[point + 1]]
    moves = [step * unit[point] for step in _STEPS]
    for other in asked[(asked >= 0) & (asked != point)][:_PARTNERS]:
        moves += [unit[other], -unit[other], unit[other] - unit[point], unit[point] - unit[other]]
    return np.array(moves)


def _best_of(
    pool: ColumnPool,
    rows: Rows,
    duals: Floats,
    incumbent: Incumbent,
    plan: Policy,
    moves: Ints,
    clock: Clock,
) -> None:
    """Solve the knapsack in which each item makes one of the moves."""
    item, options = pool.moved(np.arange(pool.count), plan, moves)
    totals = totals_of(pool.model, pool.aggregates, item, options)
    allowed = np.flatnonzero(pool.allows(item, totals))
    item, options, totals = item[allowed], options.take(allowed), totals[allowed]
    if len(np.unique(item)) < pool.count:
        return
    start = np.searchsorted(item, np.arange(pool.count + 1))
    # Its bounds are not those of the whole problem.
    restricted = Incumbent(incumbent.goal, incumbent.gap / 20)
    knapsack = Knapsack(Options(start, totals), rows)
    solver = KnapsackSolver(knapsack, duals, restricted, options.take, start[:-1])
    solver.branch(0, clock, restricted.raise_bound, restricted.absolute_gap())
    if solver.best is not None and solver.score < incumbent.score - restricted.absolute_gap():
        best = options.take(solver.best)
        pool.add(item[solver.best], best, totals[solver.best])
        incumbent.update(solver.score, lambda: best)
