"""Plans whose constraints hold in simulation: simulate, correct, solve again, and check afresh."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from inventory_mip.models.required_inputs import ignores_lumpiness
from inventory_mip.models.stock_model import StockModel
from inventory_mip.optimize.column_generation.column_pool import ColumnPool
from inventory_mip.optimize.engine import totals_under
from inventory_mip.optimize.incumbent import Columns
from inventory_mip.problem.linear_goal import Goal
from inventory_mip.problem.policy import Policy
from inventory_mip.results.result import Result
from inventory_mip.runtime.arrays import Floats, Ints
from inventory_mip.runtime.clock import Clock, OutOfTime

from ..evaluate import leaving_time
from ..heuristic_plugins import OPTIMISERS
from ..simulated_result import check_seed
from .corrections import Corrections
from .feasibility_test import FeasibilityTest, Verdict
from .incumbents import Incumbents
from .result import confirmed, unconfirmed
from .top_up import topped_up

Solve = Callable[[Goal, Clock, Policy | None], Result]

MOST_ROUNDS, _MOST_TOP_UPS = 16, 200
_FIRST_SOLVE, _LATER_SOLVES = 0.3, 0.15  # shares of the time that is left
_SOLE_SEARCH = 0.55  # for a first solve by local search, whose columns the later ones reuse
_LOOSENINGS = (1.0, 1.03, 1.1)  # of the corrected limits, for an item's next best options
_FEW_PAIRS = 2000  # With more, adding stock by simulation is slower than solving again.
_KEEP, _EFFORT = 8, 4


def verified(
    model: StockModel, goal: Goal, clock: Clock, *, seed: int, solve: Solve, gap: float = 1e-4
) -> Result:
    """The best plan found whose constraints all hold in simulation at 95% confidence.

    `solve(goal, clock, start)` is a plain solve. Its bound under the stated limits is kept.
    """
    check_seed(seed)
    clock = leaving_time(model, goal, clock)
    left = clock.remaining()
    test = FeasibilityTest(goal.instance, seed, clock)
    first = clock.share(_FIRST_SOLVE if model.has_pricer else _SOLE_SEARCH)
    plain = solve(goal, first, None)
    if plain._policy is None and plain.status == "unknown" and first.elapsed() > 0.2 * left:
        plain = solve(goal, clock.share(0.7), None)
    if plain._policy is None:
        return plain
    search = _Search(model, goal, clock, test, solve, plain.method in OPTIMISERS)
    with suppress(OutOfTime):
        search.run(plain._policy)
    if search.incumbents.checked.complete:
        return confirmed(model, goal, plain, search.incumbents, search.rounds, gap)
    return unconfirmed(
        model, plain, search.incumbents, search.verdict, search.rounds, clock.expired()
    )


class _Search:
    def __init__(
        self,
        model: StockModel,
        goal: Goal,
        clock: Clock,
        test: FeasibilityTest,
        solve: Solve,
        optimising: bool,
    ) -> None:
        self.model, self.goal, self.clock, self.solve = model, goal, clock, solve
        self.test, self.optimising = test, optimising
        self.incumbents = Incumbents(test)
        self.corrections = Corrections(goal, test, reweigh=optimising)
        self.rounds = 1  # plans that were solved for and simulated
        self.verdict: Verdict | None = None  # on the last of them
        self._weights = goal.score_weights()
        self._known: Columns | None = None

    def run(self, plain: Policy) -> None:
        test, incumbents = self.test, self.incumbents
        lumpy = ignores_lumpiness(self.model) > 0
        self.verdict = self._offer(plain)[1]
        if test.limited.any() and not test.too_rare().any():
            if lumpy and plain.stock.size <= _FEW_PAIRS:
                self._top_up(plain)
            last, near_miss = self._correct(plain)
            if lumpy or not incumbents.tried.complete:
                self._top_up(near_miss)
            if self.optimising:
                self._try_next_best(last)
        if incumbents.tried.complete:
            incumbents.confirm()

    def _correct(self, policy: Policy) -> tuple[Policy, Policy]:
        """Solve and simulate in turn, while that promises better plans.

        Returns the last plan, and for each part the last one that failed although it was cheaper.
        """
        test, incumbents = self.test, self.incumbents
        clock, near_miss, stalls = self.clock.share(0.6), policy, 0
        while True:
            before = incumbents.tried.score
            totals, self.verdict = self._offer(policy)
            best, score = incumbents.tried.score, self._by_part(totals)
            haste = clock.remaining() < 2 * clock.elapsed() / max(self.rounds - 1, 1)
            promising = self.corrections.learn(totals, self.verdict, np.isinf(best), haste)
            near_miss = policy.where((score < best)[test.part], near_miss)
            if done := incumbents.checked.complete:
                gain = np.sum(before - best) + np.sum(np.maximum(best - score, 0)) / 100
                stalls += gain <= 1e-4 * np.abs(best).sum()
            if self.rounds >= MOST_ROUNDS or (done and (stalls > 2 or not promising)):
                return policy, near_miss
            following = self._solve_again(incumbents.tried.policy if done else policy, clock)
            if following is None or not following.differs(policy).any():
                return policy, near_miss
            policy, self.rounds = following, self.rounds + 1

    def _totals(self, policy: Policy) -> Floats:
        """Only the items that differ from the plan before are evaluated."""
        totals = totals_under(self.model, self.goal, policy, self._known)
        self._known = Columns(np.arange(len(totals)), policy, totals, np.zeros(0))
        return totals

    def _by_part(self, totals: Floats) -> Floats:
        return self.test.scores((self._weights * totals).sum(axis=1))

    def _solve_again(self, start: Policy, clock: Clock) -> Policy | None:
        for share in (0.5, 0.5, 1.0, 1.0):
            if clock.expired():
                break
            found = self.solve(self.corrections.goal, self.clock.share(_LATER_SOLVES), start)
            if policy := found._policy:
                return policy
            self.corrections.back_off(share)
        return None

    def _offer(self, policy: Policy) -> tuple[Floats, Verdict]:
        """A plan is checked as soon as all its parts have passed, in case the time runs out."""
        incumbents, totals = self.incumbents, self._totals(policy)
        scores = self._by_part(totals)
        verdict = incumbents.offer(policy, scores)
        if incumbents.tried.complete and not incumbents.checked.complete:
            incumbents.confirm()
            if not incumbents.checked.complete:  # The margins are wider now.
                verdict = incumbents.offer(policy, scores)
        return totals, verdict

    def _top_up(self, policy: Policy) -> None:
        """Add stock by simulation alone, in each part until it passes or is beaten."""
        test, incumbents = self.test, self.incumbents
        clock = self.clock.share(0.5 if incumbents.checked.complete else 0.9)
        for _ in range(_MOST_TOP_UPS):
            totals, verdict = self._offer(policy)
            parts = ~test.by_part(verdict.met) & (self._by_part(totals) < incumbents.tried.score)
            if clock.expired() or not parts.any():
                return
            more = topped_up(self.model, self.goal, test, policy, verdict, parts)
            if more is None:
                return
            policy = more

    def _try_next_best(self, policy: Policy) -> None:
        """Where an item is a part by itself, try its options near the limits, best first.

        The evaluator's error differs from one option to the next, which no limit can express.
        """
        test, incumbents = self.test, self.incumbents
        limited = np.bincount(test.row_part, test.limited, test.parts) > 0
        alone = (np.bincount(test.part) == 1) & limited
        if not alone.any() or (self.model.exact and self.model.separable and alone.sum() > 100):
            return
        item, options, scores = self._next_best(np.flatnonzero(alone[test.part]))
        clock, waiting = self.clock.share(0.5), np.ones(len(item), dtype=bool)
        while not clock.expired():
            waiting &= scores < incumbents.tried.score[test.part[item]] - 1e-9 * np.abs(scores)
            if not waiting.any():
                return
            at = np.flatnonzero(waiting)
            at = at[np.unique(item[at], return_index=True)[1]]
            waiting[at] = False
            picks = np.full(len(policy.stock), -1)
            picks[item[at]] = at
            policy = options.take(picks).where(picks >= 0, policy)
            self._offer(policy)

    def _next_best(self, items: Ints) -> tuple[Ints, Policy, Floats]:
        """Distinct options with their items and scores, by rising score."""
        corrected, clock = self.corrections.goal, self.clock.share(0.3)
        random = self.test.limited[: len(corrected.aggregate)]
        effort = np.full(len(self._weights), _EFFORT if len(items) <= 100 else 1)
        effort *= self.model.has_pricer
        pool = None
        for loosening in reversed(_LOOSENINGS):
            high = np.where(random, loosening * self.corrections.expected, corrected.high)
            found = ColumnPool(self.model, corrected.with_limits(corrected.low, high))
            found.price(items, self._weights, effort, clock, max_columns=_KEEP, pool_gap=np.inf)
            item = np.repeat(np.arange(found.count), found.sizes())
            if pool is None:
                pool = found
            else:
                pool.add(item, found.policy(np.arange(len(item))), found.options.values)
        assert pool is not None
        item = np.repeat(np.arange(pool.count), pool.sizes())
        scores = (self._weights[item] * pool.options.values).sum(axis=1)
        order = np.argsort(scores, kind="stable")
        return item[order], pool.policy(order), scores[order]
