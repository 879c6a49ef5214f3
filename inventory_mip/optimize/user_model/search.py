"""Solving a user's model, or a part of it, so that the bound holds over all options.

The rows that link the user's variables to the options have duals like any others. So the steps are
the usual ones: column generation on the LP, then a MIP over the columns whose reduced cost is
within the gap.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
from scipy import sparse

from inventory_mip.problem.errors import InputError
from inventory_mip.problem.policy import Policy
from inventory_mip.runtime.arrays import Floats, Ints
from inventory_mip.runtime.clock import Clock

from ..highs.client import SolverLost, submit
from ..highs.jobs import ProgramJob
from ..highs.program import Answer, Limits, Program
from .matrices import Joined, OpenProgram

VIOLATION = 1e-6  # of the linking rows in phase one, that proves them infeasible
_NEAR_MISSES = 20
_FIRST_CORE = 500  # options beyond one for each choice; each level takes four times as many


class Best(Protocol):
    """The incumbent, which all searches of one model share."""

    score: float
    gap: float
    clock: Clock

    def meets(self, bound: float, share: float = 1.0) -> bool:
        """Whether the best plan is within that `share` of the gap of `bound`."""

    def offer(self, policy: Policy, joined: Joined, values: Floats) -> bool:
        """Check a plan with the evaluator, and keep the best. Returns whether it is valid."""


@dataclass(frozen=True, eq=False)
class Priced:
    """Any plan scores at least `rest` plus its options' values under `weights`.

    In `phase_one` that sum is at most 0 for any plan.
    """

    weights: Floats
    rest: float
    phase_one: bool
    value: float  # of the restricted LP
    reduced_costs: Floats  # of the user's variables that are not tied to options
    mixed: Ints  # the keys of the options that the LP uses


def solved(
    program: Program,
    limits: Limits,
    clock: Clock,
    on_progress: Callable[[Answer], bool] = lambda _: False,
) -> Answer:
    answer = submit(ProgramJob(program, limits), clock, on_progress)
    if answer.unbounded:
        raise InputError("the objective has no limit: bound the variables in it")
    if answer.failure:
        raise SolverLost(f"HiGHS stopped with the status {answer.failure!r}")
    return answer


class Search:
    """`bound` holds for all plans of `program`, and is infinite if there is none."""

    def __init__(self, program: OpenProgram, best: Best, bound: float = -np.inf) -> None:
        self.program, self.best, self.bound = program, best, bound
        self.clock = best.clock
        self.share = 1.0  # of the gap, at which this search ends

    @property
    def closed(self) -> bool:
        return self.bound == np.inf or self.best.meets(self.bound, self.share)

    def generate(self, level: int, clock: Clock) -> Priced | None:
        """Generate columns until the LP is solved or `clock` runs out. None without duals."""
        program, source, relaxed = self.program, self.program.source, Limits(0.0, relaxed=True)
        while True:
            keys, joined = source.keys, program.joined()
            answer = solved(joined.program, relaxed, self.clock)
            phase_one = answer.bound == np.inf
            if phase_one:
                answer = solved(program.elastic(joined.program), relaxed, self.clock)
                if answer.bound == np.inf:
                    self.bound = np.inf
            if answer.duals is None or answer.values is None:
                return None
            weights = program.weights(answer.duals)
            before = source.least(weights)
            excluded_bound = source.extend(weights, 0.0, level, self.clock)
            after = source.least(weights)
            rest = answer.bound - before.sum()
            bound = rest + np.minimum(after, excluded_bound).sum()
            settled = len(source.keys) == len(keys)
            settled |= (before - after).sum() <= 0.1 * self.share * self.best.gap * abs(
                answer.bound
            )
            if not phase_one:
                self.bound = max(self.bound, bound)
            elif bound > VIOLATION:
                self.bound = np.inf
            elif settled:
                source.extend(weights, np.inf, level, self.clock)
            if settled or self.closed or (clock.expired() and not phase_one):
                user = program.user
                duals = answer.duals[len(answer.duals) - len(user.low) :]
                reduced_costs = user.costs * (not phase_one) - duals @ user.matrix
                used = answer.values[joined.first :][: len(keys)] > 1e-9
                return Priced(weights, rest, phase_one, answer.bound, reduced_costs, keys[used])

    def branch(self, priced: Priced, level: int) -> None:
        """Solve a core MIP, whose size and number of nodes grow with `level`."""
        source, weights = self.program.source, priced.weights
        pool_gap = self.best.score - priced.rest - source.least(weights).sum()
        excluded_bound = source.extend(weights, max(pool_gap, 0.0), level, self.clock)
        inside, least = source.inside, source.least(weights)
        choice = inside.choice
        reduced = source.values(weights) - least[choice]
        size = min(len(least) + (_FIRST_CORE << 2 * level), len(inside))
        core = reduced <= min(np.partition(reduced, size - 1)[size - 1], max(pool_gap, 0.0))
        core |= np.isin(source.keys, priced.mixed)  # so that the core is feasible as an LP
        np.minimum.at(excluded_bound, choice[~core], (reduced + least[choice])[~core])
        # A plan with an option from outside the core scores at least this.
        bounds = np.minimum(least, excluded_bound)
        outside = -np.inf
        if np.isfinite(bounds).all():
            outside = priced.rest + bounds.sum() + (excluded_bound - bounds).min()
        scale = min(abs(self.bound), abs(self.best.score))
        allowed = 0.5 * self.share * self.best.gap * scale if np.isfinite(scale) else 0.0
        limits = Limits(allowed, None if outside >= self.best.score else 500 * 4**level, seed=level)
        self._solve(self.program.joined(np.flatnonzero(core)), limits, outside)

    def _solve(self, joined: Joined, limits: Limits, outside: float) -> None:
        program = joined.program
        refused: list[Floats] = []

        def on_progress(answer: Answer) -> bool:
            if not self.closed:
                if (values := answer.values) is not None and not self.best.offer(
                    self.program.policy(joined, values), joined, values
                ):
                    refused.append(values)
                self.bound = max(self.bound, min(answer.bound, outside))
            return self.closed

        for _ in range(_NEAR_MISSES):
            refused.clear()
            answer = solved(program, limits, self.clock, on_progress)
            if self.closed or not refused or answer.values is not refused[-1]:
                return
            # Ruling out the picks rules out the user's variables that go with them too, so what
            # follows can give a plan, but no bound above this one.
            outside = min(outside, answer.bound)
            row = np.zeros((1, len(program.costs)))
            row[0, joined.first + np.flatnonzero(joined.picks(refused[-1]))] = 1
            program = replace(
                program,
                matrix=sparse.vstack([program.matrix, row], format="csr"),
                low=np.append(program.low, -np.inf),
                high=np.append(program.high, row.sum() - 1),
            )
