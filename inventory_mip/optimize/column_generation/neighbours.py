"""Columns and duals from the neighbourhood of a good plan: a first guess, or an earlier solve's.

A pass of exact pricing costs as much as valuing dozens of columns of each item. So the duals are
first moved by heuristic pricing: a compass search from that plan, which proves nothing. One
exact pass then often closes the gap.
"""

from dataclasses import replace

import numpy as np

from inventory_mip.models.stock_model import StockModel
from inventory_mip.problem.linear_goal import Goal
from inventory_mip.problem.policy import Policy
from inventory_mip.runtime.arrays import Floats, Ints
from inventory_mip.runtime.clock import Clock
from inventory_mip.runtime.parallel import batches

from ..incumbent import Columns, Incumbent
from ..knapsack.lagrangian_dual import MasterSolution, best_duals
from ..knapsack.problem import Knapsack, Rows
from ..knapsack.rounding import positive_duals
from .column_pool import TRUST_FACTOR, ColumnPool, totals_of

_ROUNDS = 6
_KEPT = 6  # of an item's neighbours, in one round
_FIRST_STEP = 0.125  # of the stock
# The lightest items hardly move the duals, and are left out: up to so many gaps of the Lagrangian
# value, and at most this share of it.
_LIGHT_GAPS, _LIGHT = 100, 0.1
_LEVELS = 1_500_000  # stock levels of the columns that are valued at a time


def columns_near(
    model: StockModel, goal: Goal, start: Policy, hint: Floats, gap: float, clock: Clock
) -> Columns | None:
    """Columns around an earlier plan. None unless each of its items meets its own limits."""
    pool = ColumnPool(model, goal)
    rows = Rows.of(goal, goal.score_weights(), goal.matrix, goal.shared)
    items = np.arange(pool.count)
    totals = totals_of(model, goal.aggregates, items, start)
    pool.add(items, start, totals)
    if not (len(rows) and pool.sizes().all()):
        return None
    allowed = Incumbent(goal, gap).absolute_gap(goal.score(totals))
    master = compass_search(pool, rows, np.nan_to_num(hint[rows.origin]), gap, allowed, clock)
    found = hint.copy()
    if not master.infeasible:
        found[rows.origin] = master.duals
    policy = pool.policy(np.arange(len(pool.options)))
    return Columns(np.repeat(items, pool.sizes()), policy, pool.options.values, found)


def compass_search(
    pool: ColumnPool, rows: Rows, duals: Floats, gap: float, allowed: float, clock: Clock
) -> MasterSolution:
    """Add columns near the best at `duals`, and move the duals, until they gain about `allowed`."""
    picks, worth = pool.best(rows.objective + rows.weights(duals))
    worth, bound = np.abs(worth), np.inf
    order = np.argsort(-worth, kind="stable")
    heavy = np.zeros(pool.count, dtype=bool)
    share = 1 - min(_LIGHT_GAPS * gap, _LIGHT)
    heavy[order[: np.searchsorted(np.cumsum(worth[order]), share * worth.sum()) + 1]] = True
    centre, moving = pool.policy(picks), heavy
    step = np.maximum(centre.stock * _FIRST_STEP, 1).astype(np.int64)
    for _ in range(_ROUNDS):
        weights = rows.objective + rows.weights(duals)
        value = pool.best(weights)[1]
        for some in batches(np.flatnonzero(moving), _LEVELS // (2 * step.shape[1] ** 2)):
            if not clock.expired():
                _explore(pool, some, centre.take(some), step[some], weights[some], value[some])
        knapsack = Knapsack(pool.options, rows)
        # A row that was slack may bind now, and its dual would take long to grow from 0.
        start = positive_duals(knapsack, duals)
        master = best_duals(knapsack, start, 0.1 * allowed, clock, TRUST_FACTOR)
        duals, gain, bound = master.duals, abs(bound - master.bound), master.bound
        best = pool.policy(pool.best(rows.objective + rows.weights(duals))[0])
        moved, centre = best.differs(centre), best
        moving = heavy & (moved | (step > 1).any(axis=1))
        step[~moved] = np.maximum(step[~moved] // 2, 1)
        if clock.expired() or not moving.any() or (gain <= 2 * allowed and not master.infeasible):
            break
    return master


def _explore(
    pool: ColumnPool, items: Ints, centre: Policy, step: Ints, weights: Floats, value: Floats
) -> None:
    """Add the best steps up and down at one stock point, and all good steps taken together."""
    model, points = pool.model, step.shape[1]
    least, most = (limit[items] for limit in pool.stock_limits)
    if model.has_batches:
        least = np.maximum(least, model.order_limits.lowest_point[items] + centre.batch)

    def valued(row: Ints, moves: Ints) -> tuple[Ints, Policy, Floats]:
        policy = replace(centre.take(row), stock=centre.stock[row] + moves)
        return items[row], policy, totals_of(model, pool.aggregates, items[row], policy)

    steps = np.hstack(
        [np.minimum(step, most - centre.stock), -np.minimum(step, centre.stock - least)]
    )
    row, move = np.nonzero(steps)
    item, policy, totals = valued(
        row, np.eye(points, dtype=np.int64)[move % points] * steps[row, move, None]
    )
    change = np.full(steps.shape, np.inf)
    change[row, move] = np.einsum("rt,rt->r", totals, weights[row]) - value[row]
    kept = np.flatnonzero(change.argsort(axis=1, kind="stable").argsort(axis=1)[row, move] < _KEPT)
    up, down = np.hsplit(change, 2)
    together = np.where(up < down, *np.hsplit(steps, 2)) * (np.minimum(up, down) < 0)
    several = np.flatnonzero(np.count_nonzero(together, axis=1) > 1)
    more = valued(several, together[several])
    pool.add(
        np.concatenate([item[kept], more[0]]),
        Policy.joined([policy.take(kept), more[1]]),
        np.concatenate([totals[kept], more[2]]),
    )
