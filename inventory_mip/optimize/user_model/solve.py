"""Solving a user's model: the incumbent, and the searches that take turns on it."""

import numpy as np
from pyomo.core import Objective

from inventory_mip.models.stock_model import StockModel
from inventory_mip.models.unattainable import unattainable_rows
from inventory_mip.problem.errors import InputError
from inventory_mip.problem.policy import Policy
from inventory_mip.runtime.arrays import Floats
from inventory_mip.runtime.clock import Clock

from ..engine import totals_under, within_stock_limits
from ..highs.client import SolverLost
from ..incumbent import SMALLEST_GAP, checked_bound, resolution
from .benders import Benders
from .matrices import Infeasible, Joined, OpenProgram
from .pyomo_model import OpenModel
from .search import Search
from .switches import Switches

_LEVELS = 16


class OpenSolver:
    """After `run`: `policy`, `score` and `bound`, in the objective's terms turned to minimising."""

    def __init__(
        self, opened: OpenModel, model: StockModel | None, gap: float, clock: Clock
    ) -> None:
        self.opened, self.model, self.clock = opened, model, clock
        self.gap = max(gap, SMALLEST_GAP)
        self.policy: Policy | None = None
        self.score, self.bound = np.inf, -np.inf
        objectives = list(opened.model.component_data_objects(Objective, active=True))
        if len(objectives) != 1:
            raise InputError(f"the model has {len(objectives)} active objectives: leave just one")
        self.objective = objectives[0]
        self.notes: list[str] = []
        self.resolution = 0.0  # the smallest difference in score that counts
        goal = opened.goal
        self.as_stated = self.objective.expr is opened.model.measure[goal.linear_objective]
        if self.as_stated:
            self.resolution = resolution(goal) * abs(goal.objective_scale)
            if int(self.objective.sense) * goal.objective_scale > 0 and not goal.instance.table:
                # No quantity is negative, and no share is above 1.
                self.bound = int(self.objective.sense) * goal.objective_offset

    @property
    def closed(self) -> bool:
        return self.meets(self.bound)

    def meets(self, bound: float, share: float = 1.0) -> bool:
        allowed = max(share * self.gap * abs(self.score), self.resolution)
        return self.policy is not None and self.score - bound <= allowed

    def run(self) -> None:
        try:
            self.program = OpenProgram(self.opened)
            if len(unattainable_rows(self.model, self.opened.goal)):
                raise Infeasible
            self._search()
        except Infeasible:
            self.bound = np.inf
        except SolverLost as error:
            self.notes.append(f"The search ended early. {error}.")
        self.bound, faults = checked_bound(self.score, self.bound, self.resolution)
        self.notes += faults
        self.opened.rebuild()

    def _search(self) -> None:
        whole, switches = Search(self.program, self, self.bound), Switches(self.program)
        benders = Benders(whole, switches) if len(switches) else None
        try:
            for level in range(_LEVELS):
                if benders and not whole.closed:
                    benders.run(level)
                if whole.closed or self.clock.expired():
                    break
                priced = whole.generate(level, self.clock.share(0.6))
                if priced and not priced.phase_one and not whole.closed:
                    whole.branch(priced, level)
            if benders:
                benders.polish()
        finally:
            self.bound = whole.bound

    def offer(self, policy: Policy, joined: Joined, values: Floats) -> bool:
        """Check a plan with the evaluator, and keep the best. Returns whether it is valid."""
        opened, goal = self.opened, self.opened.goal
        sums = goal.sums(totals_under(self.model, goal, policy))
        linked = opened.linked_values(policy, sums)
        true = self.program.checked(joined, values, linked)
        if true is None or not (goal.holds(sums).all() and within_stock_limits(self.model, policy)):
            return False
        user = self.program.user
        if (score := float(user.offset + user.costs @ true)) < self.score:
            self.score, self.policy = score, policy
            variables = (*self.program.variables, *opened.linked)
            for variable, value in zip(variables, np.append(true, linked).tolist(), strict=True):
                if not variable.fixed:
                    variable.set_value(value, skip_validation=True)
        return True
