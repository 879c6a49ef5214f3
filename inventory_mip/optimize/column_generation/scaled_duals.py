"""Duals for goals on availability, by iterative scaling.

A typical plan grounds a fleet, so its downtime says nothing of the duals. But under priced plans
a row's use is close to a power of its own dual: twice the dual leaves about half the downtime. So
each dual is scaled by a power of its row's use over its limit, first on a sample of the items.
"""

import numpy as np

from inventory_mip.problem import measures as m
from inventory_mip.problem.linear_goal import Goal
from inventory_mip.runtime.arrays import Floats, Ints
from inventory_mip.runtime.clock import Clock

from ..knapsack.problem import Rows
from .column_pool import ColumnPool, totals_of

_SAMPLE = 300  # items
_PASSES = 12
_LONGEST_STEP = np.log(30)
_SETTLED = 0.1  # a step in the logarithm of a dual
_BUDGET_ELASTICITY = 0.15  # Spending answers far less to its dual than service does.


def scales(goal: Goal, rows: Rows) -> bool:
    """Whether the rows are targets, or one budget, in a goal on availability."""
    quantity = goal.aggregates.quantity[goal.aggregate[rows.origin]]
    fleet = goal.objective_logarithmic or m.DOWNTIME in quantity
    alike = len(rows) == 1 or m.IS_SERVICE[quantity].all()
    return bool(fleet and alike and (rows.limit > 0).all())


def scaled_duals(
    pool: ColumnPool, goal: Goal, rows: Rows, guess: Floats, clock: Clock
) -> Floats | None:
    """None if they do not settle, as when no plan meets the rows. The pool gains the columns."""
    service = m.IS_SERVICE[goal.aggregates.quantity[goal.aggregate[rows.origin[0]]]]
    scaling = _Scaling(pool, rows, guess, 1.0 if service else _BUDGET_ELASTICITY, clock)
    everything = np.arange(pool.count)
    if pool.count > 3 * _SAMPLE and not scaling.settles(*_sample(pool, goal, rows, service)):
        return None
    if not scaling.settles(everything, np.ones(pool.count)):
        return None
    # With columns inside every limit, the master can mix a plan that just meets them.
    scaling.price(everything, scaling.duals * np.exp(_SETTLED))
    return scaling.duals


def _sample(pool: ColumnPool, goal: Goal, rows: Rows, service: bool) -> tuple[Ints, Floats]:
    """Items drawn in proportion to their spending, and how many each stands for.

    Dear items are few, and are left with most of the backorders.
    """
    items = np.arange(pool.count)
    totals = totals_of(pool.model, pool.aggregates, items, pool.sized_policy(3.0))
    size = np.abs((rows.objective if service else rows.weights(np.ones(1))) * totals).sum(axis=1)
    size = size / (size.sum() or 1.0) + 0.25 / pool.count
    chance = np.minimum(_SAMPLE * size / size.sum(), 1.0)
    order = np.argsort(size, kind="stable")
    sample = np.sort(order[np.diff(np.floor(np.cumsum(chance[order]) + 0.5), prepend=0) > 0])
    return sample, 1 / chance[sample]


class _Scaling:
    def __init__(
        self, pool: ColumnPool, rows: Rows, duals: Floats, elasticity: float, clock: Clock
    ) -> None:
        self.pool, self.rows, self.clock = pool, rows, clock
        self.duals, self.elasticity = duals, elasticity

    def price(self, items: Ints, duals: Floats) -> Ints:
        """The best column of each item, or -1."""
        weights = self.rows.objective + self.rows.weights(duals)
        self.pool.price(items, weights, np.zeros(self.pool.count, dtype=np.int64), self.clock)
        return self.pool.best(weights)[0][items]

    def settles(self, items: Ints, counts: Floats) -> bool:
        pool, rows = self.pool, self.rows
        before: tuple[Floats, Floats] | None = None
        for _ in range(_PASSES):
            picks = self.price(items, self.duals)
            if self.clock.expired() or (picks < 0).any():
                return False
            totals = np.zeros((pool.count, len(pool.aggregates)))
            totals[items] = pool.options.values[picks] * counts[:, None]
            excess = np.log(np.maximum(rows.matrix @ totals.ravel() / rows.limit, 1e-9))
            # A row that is slack, and worth next to nothing, is settled.
            worth = self.duals * rows.limit
            share = np.where((excess < 0) & (worth < 0.01 * worth.mean()), 0.0, worth / worth.sum())
            if before is not None:  # The secant through the last two passes.
                moved = share * before[0]
                found = float(moved @ (before[1] - excess) / (moved @ before[0] or np.inf))
                self.elasticity = float(np.clip(found, self.elasticity / 3, self.elasticity * 3))
            step = np.clip(excess / self.elasticity, -_LONGEST_STEP, _LONGEST_STEP)
            self.duals, before = self.duals * np.exp(step), (step, excess)
            if np.sqrt(share @ step**2) <= _SETTLED:
                return True
        return False
