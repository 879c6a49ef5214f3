"""Plans whose constraints hold in simulation: simulate, correct, solve again, and check afresh."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from ..models.base import StockModel
from ..optimize.engine import totals_under
from ..optimize.pool import Pool
from ..problem.goal import Goal
from ..problem.policy import Policy
from ..problem.result import Result
from ..runtime.arrays import Bools, Floats, Ints
from ..runtime.clock import Clock
from ..simulation.referee import Referee, Verdict
from ..simulation.shortlist import Shortlist
from ..simulation.simulator import OutOfTime
from .methods import OPTIMISERS
from .simulating import check_seed
from .verifying_corrections import Corrections
from .verifying_results import confirmed, unconfirmed

Solve = Callable[[Goal, Clock, Policy | None], Result]

MOST_ROUNDS = 20
_FIRST_SOLVE, _LATER_SOLVES = 0.3, 0.15  # shares of the time that is left
_LOOSENINGS = (1.0, 1.03, 1.1)  # of the corrected limits, for an item's next best options
_KEEP, _EFFORT = 8, 4


def verified(
    model: StockModel, goal: Goal, clock: Clock, *, seed: int, solve: Solve, gap: float = 1e-4
) -> Result:
    """The best plan found whose constraints all hold in simulation at 95% confidence.

    `solve(goal, clock, start)` is a plain solve. Its bound under the stated limits is kept.
    """
    check_seed(seed)
    # The plan that passes has still to be evaluated and tabulated.
    left = clock.remaining()
    clock = Clock(left - min(0.2 * left, 2e-6 * goal.instance.rate.size), clock)
    referee = Referee(goal.instance, seed, clock)
    first = clock.share(_FIRST_SOLVE)
    plain = solve(goal, first, None)
    if plain._policy is None and plain.status == "unknown" and first.elapsed() > 0.2 * left:
        plain = solve(goal, clock.share(0.7), None)
    if plain._policy is None:
        return plain
    search = _Search(model, goal, clock, referee, solve, plain.method in OPTIMISERS)
    with suppress(OutOfTime):
        search.run(plain._policy)
    if search.shortlist.checked.complete:
        return confirmed(model, goal, plain, search.shortlist, search.rounds, gap)
    return unconfirmed(plain, search.shortlist, search.verdict, search.rounds, clock.expired())


class _Search:
    def __init__(
        self,
        model: StockModel,
        goal: Goal,
        clock: Clock,
        referee: Referee,
        solve: Solve,
        optimising: bool,
    ) -> None:
        self.model, self.goal, self.clock, self.solve = model, goal, clock, solve
        self.referee, self.optimising = referee, optimising
        self.shortlist = Shortlist(referee)
        self.corrections = Corrections(goal, referee, reweigh=optimising)
        self.rounds = 0  # plans that were solved for and simulated
        self.verdict: Verdict | None = None  # on the last of them
        self._weights = goal.score_weights()

    def run(self, policy: Policy) -> None:
        last = self._correct(policy)
        if self.optimising and self.referee.limited.any() and not self.referee.too_rare().any():
            self._try_next_best(last)
        if self.shortlist.tried.complete:
            self.shortlist.confirm()

    def _correct(self, policy: Policy) -> Policy:
        """Solve and simulate in turn, while that gives better plans. Returns the last one."""
        shortlist, stalls, solves = self.shortlist, 0, 1
        while True:
            before = shortlist.tried.score.sum()
            totals = self._offer(policy)
            self.rounds += 1
            # A plan is checked as soon as there is one, in case the time runs out.
            if shortlist.tried.complete and not shortlist.checked.complete:
                shortlist.confirm()
                if not shortlist.checked.complete:  # The margins are wider now.
                    self._offer(policy)
            assert self.verdict is not None
            promising = self.corrections.learn(
                totals, self.verdict, np.isinf(shortlist.tried.score)
            )
            if done := shortlist.checked.complete:
                score = shortlist.tried.score.sum()
                stalls = 0 if score + 1e-4 * abs(score) < before else stalls + 1
            if self.referee.too_rare().any() or (done and (stalls > 2 or not promising)):
                return policy
            following = None
            while following is None:
                if solves >= MOST_ROUNDS or self.clock.expired():
                    return policy
                solves += 1
                start = shortlist.tried.policy if done else policy
                clock = self.clock.share(_LATER_SOLVES)
                following = self.solve(self.corrections.goal, clock, start)._policy
                if following is None:
                    self.corrections.back_off()
            if done and _same(following, policy).all():
                return policy
            policy = following

    def _offer(self, policy: Policy) -> Floats:
        totals = totals_under(self.model, self.goal, policy)
        self.verdict = self.shortlist.offer(policy, (self._weights * totals).sum(axis=1))
        return totals

    def _try_next_best(self, policy: Policy) -> None:
        """Where an item is a part by itself, try its options near the limits, best first.

        The evaluator's error differs from one option to the next, which no limit can express.
        """
        referee, shortlist = self.referee, self.shortlist
        limited = np.bincount(referee.row_part, referee.limited, referee.parts) > 0
        alone = (np.bincount(referee.part) == 1) & limited
        if not alone.any() or (self.model.exact and self.model.separable and alone.sum() > 100):
            return
        item, options, scores = self._next_best(np.flatnonzero(alone[referee.part]))
        clock, waiting = self.clock.share(0.5), np.ones(len(item), dtype=bool)
        while not clock.expired():
            waiting &= scores < shortlist.tried.score[referee.part[item]] - 1e-9 * np.abs(scores)
            if not waiting.any():
                return
            at = np.flatnonzero(waiting)
            at = at[np.unique(item[at], return_index=True)[1]]
            waiting[at] = False
            policy = Policy(policy.stock.copy(), policy.threshold.copy())
            policy.stock[item[at]], policy.threshold[item[at]] = (
                options.stock[at],
                options.threshold[at],
            )
            totals = totals_under(self.model, self.goal, policy)
            shortlist.offer(policy, (self._weights * totals).sum(axis=1))

    def _next_best(self, items: Ints) -> tuple[Ints, Policy, Floats]:
        """Distinct options with their items and scores, by rising score."""
        corrected, clock = self.corrections.goal, self.clock.share(0.3)
        random = self.referee.limited[: len(corrected.tally)]
        effort = np.full(len(self._weights), _EFFORT if len(items) <= 100 else 1)
        pool = None
        for loosening in reversed(_LOOSENINGS):
            high = np.where(random, loosening * self.corrections.expected, corrected.high)
            found = Pool(self.model, corrected.with_limits(corrected.low, high))
            found.search(items, self._weights, effort, clock, keep=_KEEP, slack=np.inf)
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


def _same(one: Policy, other: Policy) -> Bools:
    return np.asarray(((one.stock == other.stock) & (one.threshold == other.threshold)).all(axis=1))
