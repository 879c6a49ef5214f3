"""An instance as a Pyomo model to add constraints to."""

import math
from contextlib import nullcontext
from dataclasses import replace
from typing import Any

from inventory_mip.models.evaluators import Evaluator
from inventory_mip.models.required_inputs import unknown_measures
from inventory_mip.models.stock_model import StockModel
from inventory_mip.optimize.incumbent import SMALLEST_GAP, Solution
from inventory_mip.optimize.knapsack.presolve import Conflict
from inventory_mip.optimize.user_model.column_source import (
    ColumnSource,
    PricedColumns,
    TableColumns,
)
from inventory_mip.optimize.user_model.logarithm import LOGARITHM, SHARE, add_share, in_logarithms
from inventory_mip.optimize.user_model.pyomo_model import OpenModel
from inventory_mip.optimize.user_model.solve import OpenSolver
from inventory_mip.problem import measures as m
from inventory_mip.problem.constraints import Constraint
from inventory_mip.problem.errors import InputError
from inventory_mip.problem.instance import Instance
from inventory_mip.problem.linear_goal import Goal, goal_of
from inventory_mip.results.result import Result
from inventory_mip.runtime.clock import Clock
from inventory_mip.runtime.interrupts import run_interruptibly

from .evaluate import (
    checked_model,
    current_result,
    evaluate_policy,
    refuse_simulation,
    with_current,
)
from .solve import check_limits, result_of

_FIRST_SOLVE = 20.0  # seconds at most, to find first options where warehouses interact


class Formulation:
    """A Pyomo model from `formulate`. Add linear constraints and variables, then call `solve`."""

    def __init__(self, model: StockModel | None, goal: Goal, opened: OpenModel) -> None:
        self._stock_model, self._goal, self._opened = model, goal, opened

    @property
    def model(self) -> Any:
        """A plain Pyomo model.

        It has `stock[item, location]`, `measure[name]` and `objective`; `threshold[item, location]`
        for the `threshold` model without a support warehouse; and for the `table` model
        `pick[choice, option]` in place of `stock`. The block `options` is ours, and may be rebuilt.
        With batches it also has `reorder_point` and `order_quantity`, indexed as `stock` is.
        For a fleet, `measure["log_availability"]` is linear; `measure["availability"]` may only
        stand by itself.
        """
        return self._opened.model

    def solve(self, *, gap: float = 1e-4, time_limit: float = 60) -> Result:
        """Solve the model as it now stands, and leave the plan in its variables.

        Parameters
        ----------
        gap, time_limit : float
            As for the function `solve`.

        Returns
        -------
        Result
            Its bound and status hold for all plans that meet the model's constraints.
        """
        check_limits(gap, time_limit)
        clock = Clock(time_limit)
        model, goal = self._stock_model, self._goal
        with in_logarithms(self.model) if model else nullcontext(False) as aimed:
            solver = OpenSolver(self._opened, model, gap, clock)
            run_interruptibly(solver.run, clock)
        logarithmic = aimed or (solver.as_stated and goal.objective_logarithmic)

        def measured(score: float) -> float:
            value = int(solver.objective.sense) * score
            return math.exp(min(value, 0.0)) if logarithmic else value

        bound = measured(solver.bound) if math.isfinite(solver.bound) else None
        if solver.policy is None:
            result = replace(
                result_of(model, goal, Solution(notes=tuple(solver.notes)), gap), bound=bound
            )
            if solver.bound == math.inf:
                why = "No plan meets the constraints of the Pyomo model."
                result = replace(result, status="infeasible", explanation=(why,))
        else:
            result = evaluate_policy(model, goal, solver.policy)
            objective = measured(solver.score)
            closed = objective == bound or solver.score - solver.bound <= solver.resolution
            reached = 0.0 if closed else None
            if reached is None and bound is not None and objective:
                reached = abs((objective - bound) / objective)
            closed = solver.closed
            if logarithmic:  # The solver's gap is that of the logarithm.
                closed = reached is not None and reached <= max(gap, SMALLEST_GAP)
            notes = list(solver.notes)
            if not solver.as_stated:
                notes.append(
                    "The objective and the bound are those of the Pyomo model's objective."
                )
            result = replace(
                result,
                status="optimal" if closed else "feasible",
                objective=objective,
                bound=bound,
                gap=reached,
                warnings=(*result.warnings, *notes),
            )
            result = with_current(result, *current_result(model, goal))
        return replace(result, method="mip", seconds=clock.elapsed(), interrupted=clock.interrupted)


def formulate(instance: Instance, *, evaluator: Evaluator | None = None) -> Formulation:
    """The instance as a Pyomo model, with its objective and its constraints.

    Parameters
    ----------
    instance : Instance
        Where its warehouses interact, a short solve finds the first options.
    evaluator : str or callable, optional
        As for `solve`, but not `simulation`.

    Returns
    -------
    Formulation
        To add constraints to, and solve.

    Raises
    ------
    InputError
        If some item has no option within the constraints on it, or for the reasons of `solve`.
    """
    refuse_simulation(evaluator, "a Pyomo model")
    model = checked_model(instance, evaluator)
    if instance.table:
        names = list(instance.table.columns)
        watched = [Constraint(name) for name in names]
    else:
        assert model is not None
        names = [name for name in m.measures_of(instance) if name not in unknown_measures(model)]
        if model.has_pricer and m.DOWNTIME not in model.bounded:
            names = [name for name in names if name != SHARE]
        watched = [*map(Constraint, names), Constraint("stock", per="location")]
    goal = goal_of(instance)
    # Rows without limits make the options carry every measure.
    wide = goal_of(replace(instance, constraints=(*instance.constraints, *watched)))
    if model is not None and model.has_batches:
        wide = replace(wide, aggregates=wide.aggregates.with_each_location(m.BATCH))
    source: ColumnSource
    if model is None or model.separable:
        source = TableColumns(model, wide, Clock())
    else:
        source = first_options(model, wide)
    rows = {name: len(goal.targets) + k for k, name in enumerate(names)}
    fleet = model is not None and SHARE in rows
    if fleet:
        rows[LOGARITHM] = rows.pop(SHARE)
    opened = OpenModel(wide, source, rows)
    if fleet:
        add_share(opened.model)
    return Formulation(model, goal, opened)


def first_options(model: StockModel, goal: Goal) -> PricedColumns:
    """The options that a short, ordinary solve finds where warehouses interact."""
    clock = Clock(_FIRST_SOLVE)
    try:
        source = run_interruptibly(lambda: PricedColumns(model, goal, clock, 1e-4), clock)
    except Conflict:
        source = None
    if source is None or not source.pool.sizes().all():
        raise InputError(
            "no option was found for some item within the constraints on it, so there is no "
            "model to build: run solve to see which constraints conflict"
        )
    return source
