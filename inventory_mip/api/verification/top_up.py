"""Marginal analysis on simulated service, for where the evaluator is too far off to steer by.

Under lumpy demand a Poisson evaluator sees no shortage at all, long before there is none.
"""

import heapq

import numpy as np
from scipy import sparse

from inventory_mip.models.stock_model import StockModel
from inventory_mip.optimize.engine import totals_under
from inventory_mip.problem.linear_goal import Goal, widen
from inventory_mip.problem.policy import Policy
from inventory_mip.runtime.arrays import Bools, Floats, Ints

from .feasibility_test import FeasibilityTest, Verdict

_GROWTH = 8  # A step adds one unit, or one in so many of those that are there.
_WORTH = 0.4  # One pass takes the steps that give this share of the best return in their part.


def topped_up(
    model: StockModel,
    goal: Goal,
    test: FeasibilityTest,
    policy: Policy,
    verdict: Verdict,
    parts: Bools,
) -> Policy | None:
    """`policy` with more stock in some of `parts`, whose rows it fails. None if no step helps.

    A step is more stock of one item at one stock point. Each is simulated by itself.
    """
    rows = len(goal.aggregate)
    random = test.limited[:rows]
    short = goal.scope.T @ (~verdict.met[:rows] & parts[test.row_part[:rows]]) > 0
    most = model.stock_limits(np.arange(len(short)))[1]
    grown = (policy.stock - policy.batch + 1) // _GROWTH  # whatever the size of a batch
    size = np.minimum(np.maximum(grown, 1), most - policy.stock) * short[:, None]
    evaluated, weights = totals_under(model, goal, policy), goal.score_weights()
    simulated = test.glance(policy, short)
    counted = np.zeros(len(goal.aggregates), dtype=bool)
    counted[goal.aggregate[random]] = True
    effects, costs = [], []
    for point in range(size.shape[1]):
        more = policy.with_stock(policy.stock + size * (np.arange(size.shape[1]) == point))
        change = totals_under(model, goal, more) - evaluated
        costs.append((weights * change).sum(axis=1))
        change = np.where(
            counted, (test.glance(more, short) - simulated)[:, : len(counted)], change
        )
        effects.append(_by_item(goal, change))
    high = np.where(random, verdict.high[:rows], goal.high)
    sums = np.where(random, verdict.estimate.value[:rows], goal.sums(evaluated))
    steps = _Steps(
        sparse.vstack(effects, format="csr"),
        np.concatenate(costs),
        sums - widen(high, 0.5),
        np.divide(1, goal.high, np.zeros(rows), where=random & (goal.high > 0)) + (goal.high == 0),
        ~random,
    )
    taken = steps.best(np.flatnonzero(size.T), np.tile(test.part, size.shape[1]))
    if not taken.any():
        return None
    return policy.with_stock(policy.stock + size * taken.reshape(size.T.shape).T)


def _by_item(goal: Goal, totals: Floats) -> sparse.csr_array:
    """What the totals of each item add to each row, as [item, row]."""
    scope = goal.scope.tocoo()
    values = totals[scope.col, goal.aggregate[scope.row]]
    return sparse.csr_array((values, (scope.col, scope.row)), shape=scope.shape[::-1])


class _Steps:
    """`effect[step, row]` adds to each row's `excess` over its limit. `firm` rows allow none."""

    def __init__(
        self, effect: sparse.csr_array, cost: Floats, excess: Floats, weight: Floats, firm: Bools
    ) -> None:
        self.effect, self.excess, self.weight, self.firm = effect, excess, weight, firm
        self.cost = np.maximum(cost, 1e-6 * np.abs(cost).mean() + 1e-100)

    def best(self, steps: Ints, part: Ints) -> Bools:
        """Take steps by falling return, which is worked out again when a step's turn comes."""
        waiting = [(-self._worth(step), step) for step in steps.tolist()]
        heapq.heapify(waiting)
        taken, least = np.zeros(len(part), dtype=bool), dict[int, float]()
        while waiting:
            known, step = heapq.heappop(waiting)
            worth = self._worth(step)
            if worth <= least.setdefault(part[step], max(-_WORTH * known, 0.0)):
                continue
            if worth < -known:
                heapq.heappush(waiting, (-worth, step))
                continue
            rows, effect = self._of(step)
            self.excess[rows] += effect
            taken[step] = True
        return taken

    def _worth(self, step: int) -> float:
        """The excess that a step removes, for its cost."""
        rows, effect = self._of(step)
        before = self.excess[rows]
        gain = np.maximum(before, 0) - np.maximum(before + effect, 0)
        if (gain[self.firm[rows]] < 0).any():
            return 0.0
        return float(gain @ self.weight[rows] / self.cost[step])

    def _of(self, step: int) -> tuple[Ints, Floats]:
        at = slice(self.effect.indptr[step], self.effect.indptr[step + 1])
        return self.effect.indices[at], self.effect.data[at]
