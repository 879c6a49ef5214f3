"""A warm start for the duals, since every pricing pass over a large catalogue is costly."""

import numpy as np

from inventory_mip.models.pricing.starting_points import starting_points
from inventory_mip.problem import measures as m
from inventory_mip.problem.linear_goal import Goal
from inventory_mip.runtime.arrays import Floats
from inventory_mip.runtime.clock import Clock

from ..knapsack.lagrangian_dual import best_duals, rough_duals
from ..knapsack.problem import Knapsack, Options, Rows
from .column_pool import ColumnPool, totals_of
from .scaled_duals import scaled_duals, scales

_SAMPLE = 500  # items
_PASSES = 12
# With fewer items, or fewer units at a stock point, pricing is quicker than trying rules first.
_FEW, _DEEP = 100, 10
_FEW_UNDER_BUDGET = 20
_SAFETY = 1.5  # standard deviations of stock in a typical plan
_OFF = 16.0  # Two passes of column generation make up for duals that are off by this factor.


def initial_duals(pool: ColumnPool, goal: Goal, rows: Rows, clock: Clock) -> Floats:
    """Guess from a typical plan and, with many items, improve the guess on a sample."""
    if not len(rows):
        return np.zeros(0)
    totals = _typical_totals(pool, goal)
    use = rows.matrix @ totals.ravel()
    size = np.abs(np.where(rows.limit != 0, rows.limit, use))
    # Together the rows are worth half the score. One that asks for more of something starts
    # at 0, as too high a dual would make the pricing subproblem unbounded.
    upper = np.asarray(rows.matrix.sum(axis=1)) > 0
    magnitude = abs(goal.score(totals)) or 1.0
    duals: Floats = upper * magnitude / (2 * len(rows) * np.where(size > 0, size, 1.0))
    if not upper.all() or not use.all():
        return duals
    if pool.count >= _FEW and pool.model.has_pricer and scales(goal, rows):
        found = scaled_duals(pool, goal, rows, duals, clock)
        if found is not None:
            return found
    if pool.count < 5 * _SAMPLE:
        pays = pool.count >= _FEW and pool.sized_policy(_SAFETY).stock.mean() >= _DEEP
        # The service of a typical plan says little of what a budget is worth.
        pays |= pool.count >= _FEW_UNDER_BUDGET and bool(m.IS_SERVICE[goal.aggregates.quantity[0]])
        return _duals_of_rules(pool, rows, duals, clock) if pays else duals

    # Evenly spaced by weight in the rows, so that a few heavy items do not skew the sample.
    weight = (rows.weights(1 / use) * totals).sum(axis=1)
    spacing = np.linspace(0, pool.count - 1, 2 * _SAMPLE + 1)[1::2].astype(np.int64)
    sample = np.sort(np.argsort(weight, kind="stable")[spacing])
    width = totals.shape[1]
    matrix = rows.matrix[:, (sample[:, None] * width + np.arange(width)).ravel()]
    share = matrix @ totals[sample].ravel() / use
    if not share.all():
        return duals
    part = Rows(rows.objective[sample], matrix, rows.limit * share, rows.origin)
    guess, effort = duals, np.zeros(pool.count, dtype=np.int64)
    for _ in range(_PASSES):
        pool.price(sample, rows.objective + rows.weights(duals), effort, clock)
        if clock.expired() or not pool.sizes()[sample].all():
            break
        start = np.concatenate([[0], np.cumsum(pool.sizes()[sample])])
        options = Options(start, pool.options.values[np.isin(pool.options.choice, sample)])
        tolerance = 1e-5 * magnitude * share.mean()
        master = best_duals(Knapsack(options, part), duals, tolerance, clock, 4)
        moved = np.abs(master.duals - duals) @ part.limit
        duals = master.duals
        # The sample's share of a tight budget may be too small for its share of the targets.
        if not master.infeasible:
            guess = duals
            if moved <= 0.1 * duals @ part.limit:
                break
    return guess


def _duals_of_rules(pool: ColumnPool, rows: Rows, guess: Floats, clock: Clock) -> Floats:
    """Fill the pool by safety stock rules, and scale `guess` to what the rows are worth there.

    A rule treats all locations alike, so the pool's own duals would lie on the tightest row alone.
    """
    if pool.model.surrogates():  # The evaluator is slow.
        return guess
    items = np.arange(pool.count)
    for stock in starting_points(pool.model.routing, items).swapaxes(0, 1):
        if clock.expired():
            return guess
        policy = pool.model.plain_policy(np.clip(stock, *pool.stock_limits))
        pool.add(items, policy, totals_of(pool.model, pool.aggregates, items, policy))
    if not pool.sizes().all():
        return guess
    knapsack = Knapsack(pool.options, rows)
    start = rough_duals(knapsack, clock)
    master = best_duals(knapsack, start, 1e-4 * float(start @ knapsack.row_size), clock)
    worth = float(master.duals @ rows.limit)
    return guess if master.infeasible or worth <= 0 else guess * worth / (guess @ rows.limit)


def _typical_totals(pool: ColumnPool, goal: Goal) -> Floats:
    """The totals of a plan whose score is of the right order of size.

    One unit everywhere will do for slow movers. Of a fast mover it leaves nothing on hand, at a
    holding cost such as 1e-70, so there the plan is sized by the demand.
    """
    items, plain, sized = np.arange(pool.count), pool.even_policy(1), pool.sized_policy(_SAFETY)
    totals = totals_of(pool.model, pool.aggregates, items, plain)
    pool.add(items, plain, totals)
    quickest = [*pool.model.surrogates(), pool.model][0]
    other = totals_of(quickest, pool.aggregates, items, sized)
    score = abs(goal.score(other))
    if not score or score / _OFF <= abs(goal.score(totals)) <= score * _OFF:
        return totals
    if quickest is pool.model:
        pool.add(items, sized, other)
    return other
