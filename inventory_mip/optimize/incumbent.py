"""The incumbent and the best bound of a run."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from inventory_mip.problem import measures as m
from inventory_mip.problem.linear_goal import Goal
from inventory_mip.problem.policy import Policy
from inventory_mip.runtime.arrays import Floats, Ints

SMALLEST_GAP = 1e-8  # Rounding and the tolerance on limits make a smaller one meaningless.
_ROUNDING = 1e-7  # A bound may pass a plan's score by this share, as HiGHS's tolerances allow.
DISPROVED = (
    "A plan beats the bound that was computed, so no bound is stated and the plan is not proven "
    "optimal. Its own figures hold. That is a fault in inventory-mip: please report it."
)

Report = Callable[["Solution"], None]


class Columns(NamedTuple):
    """Options that were dear to find and to value, kept for solves under other limits."""

    item: Ints
    policy: Policy
    totals: Floats
    duals: Floats  # by row of the goal: those at which no better options were found


@dataclass(frozen=True, eq=False)
class Solution:
    """`score` and `bound` are in the goal's score; `duals` are by row of the goal, NaN if none.

    `conflict` holds rows that cannot be met together, where that is proven.
    """

    policy: Policy | None = None
    score: float = np.inf
    bound: float = -np.inf
    duals: Floats | None = None
    conflict: Ints | None = None
    notes: tuple[str, ...] = ()
    totals: Floats | None = None  # of the policy, from the evaluator; only in a final solution
    columns: Columns | None = None

    @property
    def infeasible(self) -> bool:
        return self.conflict is not None


def resolution(goal: Goal) -> float:
    """The smallest difference in score that counts: service is computed to 1e-12 of demand."""
    quantity = goal.aggregates.quantity[0 if goal.aim is None else goal.aggregate[goal.aim]]
    if goal.instance.table or not m.IS_SERVICE[quantity]:
        return 0.0
    return 1e-12 * float(goal.instance.rate.sum())


def gap_between(goal: Goal, score: float, bound: float) -> float:
    """The difference between a plan's objective and a bound, over the objective."""
    difference = (score - bound) * abs(goal.objective_scale)
    if not difference > 0 or score - bound <= resolution(goal):
        return 0.0
    objective = abs(goal.objective(score))
    if goal.objective_logarithmic and not (difference := abs(goal.objective(bound) - objective)):
        return 0.0
    return difference / objective if objective else np.inf


def disproves(score: float, bound: float, noise: float = 0.0) -> bool:
    """Whether a feasible plan scores less than a lower bound, by more than rounding and `noise`."""
    return bool(bound - score > _ROUNDING * abs(score) + noise + 1e-12)


def checked_bound(score: float, bound: float, noise: float = 0.0) -> tuple[float, tuple[str, ...]]:
    """The lower bound to state beside a feasible plan, and the warnings that go with it.

    A bound that the plan disproves is dropped. Python warns too, which the tests make an error.
    """
    if not disproves(score, bound, noise):
        return min(bound, score), ()
    warnings.warn(f"{DISPROVED} ({score!r} < {bound!r})", RuntimeWarning, stacklevel=2)
    return -np.inf, (DISPROVED,)


def with_checked_bound(goal: Goal, solution: Solution) -> Solution:
    bound, notes = checked_bound(solution.score, solution.bound, resolution(goal))
    return replace(solution, bound=bound, notes=(*solution.notes, *notes))


class Incumbent:
    """The best feasible plan so far and the best lower bound, both as scores to minimise."""

    def __init__(self, goal: Goal, gap: float, report: Report | None = None) -> None:
        self.goal, self.gap = goal, max(gap, SMALLEST_GAP)
        self.policy: Policy | None = None
        self.score = np.inf
        # No quantity is negative, and no share is above 1.
        self.bound = 0.0 if goal.sense > 0 and not goal.instance.table else -np.inf
        self.duals: Floats | None = None
        self.columns: Columns | None = None
        self.notes: list[str] = []
        self._resolution = resolution(goal)
        self._report = report

    def absolute_gap(self, score: float | None = None) -> float:
        """The relative gap tolerance in units of score, at `score` or else the incumbent's."""
        if score is None:
            score = self.score if self.policy else self.bound
        if not self.goal.objective_scale:
            return np.inf
        objective = abs(self.goal.objective(score)) if np.isfinite(score) else 0.0
        allowed = min(self.gap, 1.0) * objective
        if self.goal.objective_logarithmic:
            allowed = np.log1p(min(self.gap, 1.0))
        return max(0.999 * (allowed / abs(self.goal.objective_scale)), self._resolution)

    @property
    def gap_closed(self) -> bool:
        if self.policy is None:
            return False
        if self.goal.objective_logarithmic and not gap_between(self.goal, self.score, self.bound):
            return True  # Where no plan lifts availability above 0, all are as good.
        return self.gap == np.inf or self.score - self.bound <= self.absolute_gap()

    def update(self, score: float, policy: Callable[[], Policy]) -> None:
        """Take a feasible plan if it is better."""
        if score < self.score:
            self.score, self.policy = score, policy()
            self._tell()

    def raise_bound(self, bound: float) -> None:
        if bound > self.bound:
            self.bound = bound
            self._tell()

    def keep_duals(self, origin: Ints, duals: Floats, priced: Ints) -> None:
        """Keep the duals of the goal's rows `origin`. Its other rows among `priced` get 0."""
        found = np.full(len(self.goal.targets), np.nan)
        found[priced] = 0.0
        found[origin] = 0.0
        np.maximum.at(found, origin, duals)
        self.duals = found

    def solution(self) -> Solution:
        if self.bound == np.inf and self.policy is None:
            return Solution(conflict=np.arange(len(self.goal.targets)))
        notes = tuple(self.notes)
        found = Solution(self.policy, self.score, self.bound, self.duals, notes=notes)
        return with_checked_bound(self.goal, replace(found, columns=self.columns))

    def _tell(self) -> None:
        if self._report:
            self._report(self.solution())
