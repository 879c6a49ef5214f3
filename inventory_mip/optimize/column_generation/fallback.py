"""Columns for a search that has no plan yet, and is stuck or out of time."""

import numpy as np

from inventory_mip.problem.errors import NotApplicable
from inventory_mip.problem.policy import Policy
from inventory_mip.runtime.arrays import Floats
from inventory_mip.runtime.clock import Clock, OutOfTime
from inventory_mip.runtime.parallel import batches

from ..incumbent import Incumbent
from .column_pool import ColumnPool, totals_of

_SAFETY = (0, 1.5, 3, 5, 8, 13, 25, 100, 1_000)  # standard deviations


def add_sized_plans(pool: ColumnPool, incumbent: Incumbent, clock: Clock) -> None:
    """Add plans from no safety stock to ample, until one meets the goal and is offered."""
    goal = incumbent.goal
    for safety in _SAFETY:
        policy = pool.sized_policy(safety)
        try:
            totals = _totals_in_time(pool, policy, clock)
        except (NotApplicable, OutOfTime):  # Our own guess is too much for the evaluator.
            return
        pool.add(np.arange(pool.count), policy, totals)
        if goal.holds(goal.sums(totals)).all():
            incumbent.update(goal.score(totals), lambda: policy)  # noqa: B023 (the loop ends here)
            return
        if safety and clock.expired():
            return


def _totals_in_time(pool: ColumnPool, policy: Policy, clock: Clock) -> Floats:
    """A plan's totals. Under a slow evaluator this raises `OutOfTime`."""
    model, found = pool.model.until(clock), list[Floats]()
    for items in batches(np.arange(pool.count), 1 if model.surrogates() else pool.count):
        if found and clock.expired():
            raise OutOfTime
        found.append(totals_of(model, pool.aggregates, items, policy.take(items)))
    return np.concatenate(found)
