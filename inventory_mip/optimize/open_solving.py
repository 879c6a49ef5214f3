"""Solving an open model so that its bound holds over all options, in the model or not.

The duals of the rows that tie the user's variables to the options are prices like any others.
So the steps are the usual ones: generate columns on the LP, then branch over the options whose
reduced cost is within the gap.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from pyomo.core import Objective, Var
from scipy import sparse

from ..models.base import StockModel
from ..problem.errors import InputError
from ..problem.policy import Policy
from ..runtime.arrays import Floats, Ints
from ..runtime.clock import Clock
from .engine import totals_under, within_stock_limits
from .highs.client import submit
from .highs.compiling import compiled
from .highs.jobs import ProgramJob
from .highs.program import Answer, Limits, Program
from .open_model import OpenModel
from .standing import SMALLEST_GAP

_TOLERANCE = 1e-7  # on a user's constraint, as a share of its terms
_NEAR_MISSES = 20
_LEVELS = 16


class _Impossible(Exception):
    """No plan meets the model's constraints."""


@dataclass(frozen=True, eq=False)
class _Form:
    program: Program
    variables: list[Any]
    ties: Ints  # the program's row for each tying row, or -1
    theirs: Ints  # the rows that the user added


class OpenSolver:
    """After `run`: `policy`, `score` and `bound`, in the objective's terms turned to minimising."""

    def __init__(
        self, opened: OpenModel, model: StockModel | None, gap: float, clock: Clock
    ) -> None:
        self.opened, self.model, self.clock = opened, model, clock
        self.gap = max(gap, SMALLEST_GAP)
        self.policy: Policy | None = None
        self.score, self.bound = np.inf, -np.inf
        self._values: list[tuple[Any, float]] = []
        objectives = list(opened.model.component_data_objects(Objective, active=True))
        if len(objectives) != 1:
            raise InputError(f"the model has {len(objectives)} active objectives: leave just one")
        self.objective = objectives[0]

    @property
    def closed(self) -> bool:
        return self.policy is not None and self.score - self.bound <= self.gap * abs(self.score)

    def run(self) -> None:
        try:
            for level in range(_LEVELS):
                if self.closed or self.bound == np.inf or self.clock.expired():
                    break
                self._round(level)
        except _Impossible:
            self.bound = np.inf
        self.opened.rebuild()
        for variable, value in self._values:
            variable.set_value(value, skip_validation=True)

    def _form(self) -> _Form:
        self.opened.rebuild()
        try:
            form = compiled(self.opened.model)
        except ValueError as error:
            raise InputError(f"HiGHS takes linear models only: {error}") from None
        if form is None:
            raise _Impossible
        program, variables, constraints = form
        place = {id(constraint): r for r, constraint in enumerate(constraints)}
        block = self.opened.model.options
        theirs = [r for r, row in enumerate(constraints) if row.parent_block() is not block]
        ties = [place.get(id(row), -1) for row in self.opened.tying_rows()]
        return _Form(program, variables, np.array(ties, np.int64), np.array(theirs, np.int64))

    def _submit(self, program: Program, limits: Limits) -> Answer:
        return submit(ProgramJob(program, limits), self.clock, lambda _: False)

    def _priced(self, level: int) -> tuple[Floats, float] | None:
        """Generate columns. Gives weights, and the bound less the choices' least values."""
        supply = self.opened.supply
        while True:
            form = self._form()
            answer = self._submit(form.program, Limits(0.0, relaxed=True))
            mending = answer.bound == np.inf
            if mending:
                answer = self._submit(_elastic(form), Limits(0.0, relaxed=True))
                if answer.bound == np.inf:
                    raise _Impossible
            if answer.duals is None:
                if not self.clock.expired():
                    raise InputError("the objective has no limit: bound the variables in it")
                return None
            weights = self.opened.weights(np.where(form.ties >= 0, answer.duals[form.ties], 0.0))
            size, before = len(supply.inside), supply.least(weights)
            beyond = supply.extend(weights, 0.0, level, self.clock)
            after = supply.least(weights)
            rest = answer.bound - before.sum()
            bound = rest + np.minimum(after, beyond).sum()
            if mending and bound > 1e-6:
                raise _Impossible
            if not mending:
                self.bound = max(self.bound, bound)
            gain = (before - after).sum()
            if len(supply.inside) == size or gain <= 0.05 * self.gap * abs(answer.bound):
                if mending:
                    supply.extend(weights, np.inf, level, self.clock)
                return None if mending else (weights, rest)

    def _round(self, level: int) -> None:
        priced = self._priced(level)
        if priced is None:
            return
        weights, rest = priced
        supply = self.opened.supply
        slack = self.score - rest - supply.least(weights).sum()
        beyond = supply.extend(weights, max(slack, 0.0), level, self.clock)
        floors = np.minimum(supply.least(weights), beyond)
        # A plan with an option from outside the model scores at least this.
        outside = -np.inf
        if np.isfinite(floors).all():
            outside = rest + floors.sum() + (beyond - floors).min()
        if (beyond == np.inf).all():
            outside = np.inf
        form = self._form()
        program = form.program
        scale = min(abs(self.bound), abs(self.score))
        allowed = 0.5 * self.gap * scale if np.isfinite(scale) else 0.0
        limits = Limits(allowed, None if outside >= self.score else 500 * 4**level, seed=level)
        refused: list[Floats] = []

        def on_news(answer: Answer) -> bool:
            if answer.values is not None and not self._offer(form, answer.values):
                refused.append(answer.values)
            self.bound = max(self.bound, min(answer.bound, outside))
            return self.closed and not answer.finished

        for _ in range(_NEAR_MISSES):
            refused.clear()
            answer = submit(ProgramJob(program, limits), self.clock, on_news)
            if self.closed or not refused or answer.values is not refused[-1]:
                return
            # Ruling out the picks rules out the user's variables that go with them too, so what
            # follows can give a plan, but no bound above this one.
            outside = min(outside, answer.bound)
            picks = {id(variable) for variable in self.opened.pick}
            row = (answer.values > 0.5) & np.array([id(v) in picks for v in form.variables])
            program = replace(
                program,
                matrix=sparse.vstack([program.matrix, row[None, :].astype(float)], format="csr"),
                low=np.append(program.low, -np.inf),
                high=np.append(program.high, row.sum() - 1),
            )

    def _offer(self, form: _Form, values: Floats) -> bool:
        """Check a plan with the evaluator, and keep it if it is the best. Returns if it is valid."""
        opened, program, goal = self.opened, form.program, self.opened.goal
        values = np.where(program.whole, np.round(values), values)
        for variable, value in zip(form.variables, values.tolist(), strict=True):
            variable.set_value(value, skip_validation=True)
        policy = opened.policy()
        sums = goal.sums(totals_under(self.model, goal, policy))
        if not (goal.holds(sums).all() and within_stock_limits(self.model, policy)):
            return False
        for variable, value in opened.true_values(policy, sums):
            if not variable.fixed:
                variable.set_value(value, skip_validation=True)
            elif abs(variable.value - value) > _TOLERANCE * abs(value):
                return False
        true = np.array([variable.value for variable in form.variables], dtype=float)
        rows = program.matrix[form.theirs]
        use, room = rows @ true, _TOLERANCE * (abs(rows) @ np.abs(true)) + 1e-12
        near = _TOLERANCE * np.abs(true) + 1e-12
        if (
            (use - room > program.high[form.theirs]).any()
            or (use + room < program.low[form.theirs]).any()
            or ((true - near > program.most) | (true + near < program.least)).any()
        ):
            return False
        if (score := float(program.offset + program.costs @ true)) < self.score:
            self.score, self.policy = score, policy
            everything = opened.model.component_data_objects(Var)
            self._values = [(variable, variable.value) for variable in everything]
        return True


def _elastic(form: _Form) -> Program:
    """The LP that minimises by how much the tying rows are broken."""
    program = form.program
    rows = form.ties[form.ties >= 0]
    size = abs(program.matrix[rows]).max(axis=1).toarray().ravel()
    size = np.where(size > 0, size, 1.0)
    shape = (program.matrix.shape[0], len(rows))
    give = sparse.csr_array((size, (rows, np.arange(len(rows)))), shape=shape)
    more = 2 * len(rows)
    return replace(
        program,
        costs=np.append(np.zeros(len(program.costs)), np.ones(more)),
        offset=0.0,
        matrix=sparse.hstack([program.matrix, give, -give], format="csr"),
        least=np.append(program.least, np.zeros(more)),
        most=np.append(program.most, np.full(more, np.inf)),
        whole=np.append(program.whole, np.zeros(more, dtype=bool)),
    )
