"""The measures of a given plan."""

from collections.abc import Collection
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from inventory_mip.models.evaluators import SIMULATION, Evaluator, model_of
from inventory_mip.models.packing import Packing, is_packed, packed_for_plan
from inventory_mip.models.required_inputs import (
    input_warnings,
    is_approximate,
    require_measures,
    unknown_measures,
)
from inventory_mip.models.stock_model import StockModel
from inventory_mip.models.unattainable import unattainable_rows
from inventory_mip.problem.errors import InputError
from inventory_mip.problem.instance import Instance
from inventory_mip.problem.linear_goal import Goal, goal_of
from inventory_mip.problem.policy import Policy
from inventory_mip.problem.today import current_levels
from inventory_mip.results.assess import assess, assess_table
from inventory_mip.results.result import Result
from inventory_mip.runtime.clock import Clock
from inventory_mip.runtime.parallel import batches, in_threads

if TYPE_CHECKING:
    import pandas as pd


def evaluate(
    instance: Instance, plan: "pd.DataFrame", *, evaluator: Evaluator | None = None
) -> Result:
    """The measures, the service and the state of each constraint under a plan.

    Parameters
    ----------
    instance : Instance
        The problem. It needs no objective.
    plan : DataFrame
        With the columns of `Result.plan`. A pair that is left out has no stock.
    evaluator : str or callable, optional
        As for `solve`.

    Returns
    -------
    Result
        Without a status or a bound. `approximate` says whether the figures are.

    Raises
    ------
    InputError
        If the plan does not fit the instance, or a constraint's measure lacks its inputs.

    Notes
    -----
    The models' own evaluators follow Graves (1985) and Sherbrooke (1968) for `backorder`, Howard et
    al. (2015) for `threshold`, Özkan et al. (2015) for `emergency`, Reijnen et al. (2009) for
    `lateral`, and Yang et al. (2012) for `pipeline`. See docs/models/.
    """
    clock = Clock()
    model = checked_model(instance, evaluator, objective=False)
    policy, notes = policy_for(instance, model, plan)
    goal = goal_of(instance)
    result = reported(model, evaluate_policy(model, goal, policy))
    result = with_current(result, *current_result(model, goal))
    return replace(result, seconds=clock.elapsed(), warnings=(*result.warnings, *notes))


def checked_model(
    instance: Instance, evaluator: Evaluator | None, *, objective: bool = True, seed: int = 0
) -> StockModel | None:
    """The instance's model, with the inputs that its goal needs. None for ready-made tables."""
    if instance.table:
        if evaluator not in (None, "table"):
            raise InputError(f"the table model has no evaluator {evaluator!r}; leave it out")
        return None
    model = model_of(instance, evaluator, seed)
    require_measures(model, objective=objective)
    return model


def policy_for(
    instance: Instance, model: StockModel | None, plan: "pd.DataFrame"
) -> tuple[Policy, list[str]]:
    """A user's plan as arrays, with the warnings that reading it gave."""
    from inventory_mip.inputs.build.plan import policy_of

    thresholds = model.default_thresholds() if model and model.has_thresholds else None
    return policy_of(instance, plan, thresholds)


def evaluate_policy(model: StockModel | None, goal: Goal, policy: Policy) -> Result:
    if model is None:
        return replace(assess_table(goal, policy), warnings=goal.instance.warnings)
    unknown, warnings = unknown_measures(model), input_warnings(model)
    if packing := packed_for_plan(model, goal, policy):
        result = _assessed(packing.model, packing.goal, packing.pack(policy), unknown)
        result = unpacked(result, packing, goal.instance, policy)
        if model.has_batches:  # Its notes name locations.
            result = replace(result, warnings=tuple(model.plan_notes(policy)))
    else:
        result = _assessed(model, goal, policy, unknown)
    return replace(result, warnings=(*warnings, *result.warnings))


def _assessed(model: StockModel, goal: Goal, policy: Policy, unknown: Collection[str]) -> Result:
    outcomes = in_threads(
        lambda items: (items, model.outcomes(items, policy.take(items))),
        batches(np.arange(len(goal.instance.items)), model.batch_size()),
    )
    result = assess(
        goal,
        policy,
        outcomes,
        unknown=unknown,
        evaluator=model.evaluator,
        approximate=is_approximate(model),
    )
    result = replace(result, warnings=tuple(model.plan_notes(policy)))
    return _without_false_perfection(model, goal, result)


def unpacked(result: Result, packing: Packing, instance: Instance, policy: Policy) -> Result:
    """The result of a packed plan, as that of `policy` for the whole `instance`."""
    assert result._service is not None
    row, slot = np.nonzero(result.instance.rate > 0)
    place = packing.place[row, slot]
    service = result._service.assign(location=[instance.locations[j] for j in place.tolist()])
    service = service.take(np.lexsort((place, packing.item[row]))).reset_index(drop=True)
    return replace(result, instance=instance, _policy=policy, _service=service)


def _without_false_perfection(model: StockModel, goal: Goal, result: Result) -> Result:
    """A shortfall that is certain breaks a limit of zero, even if it is too small to show."""
    if result._policy is None:
        return result
    checks = list(result.constraints)
    for row in unattainable_rows(model, goal, result._policy.threshold):
        checks[row] = replace(checks[row], satisfied=False)
    return replace(result, constraints=tuple(checks))


def current_policy(model: StockModel) -> Policy | None:
    """Today's policy, where `current_stock` gives it."""
    instance = model.instance
    if np.isnan(instance.parameter("current_stock")).all():
        return None
    stock, quantity = current_levels(instance)
    batched = model.takes_batches and (quantity > 1).any()
    return Policy(stock, model.default_thresholds(), quantity if batched else None)


def current_result(model: StockModel | None, goal: Goal) -> tuple[Result | None, tuple[str, ...]]:
    """Today's stock evaluated, if it is given; or a warning, as a comparison must stop no run."""
    policy = current_policy(model) if model else None
    if model is None or policy is None:
        return None, ()
    notes: tuple[str, ...] = ()
    if not model.takes_batches and (current_levels(model.instance)[1] > 1).any():
        notes = (
            "The comparison with today leaves out current_reorder_point, and so overstates today's "
            f"service: the {model.evaluator} evaluator replenishes one for one.",
        )
    try:
        return reported(model, evaluate_policy(model, goal, policy)), notes
    except InputError as error:
        return None, (f"There is no comparison with current_stock, since {error}.",)


def with_current(result: Result, current: Result | None, warnings: tuple[str, ...]) -> Result:
    return replace(result, current=current, warnings=(*result.warnings, *warnings))


def leaving_time(model: StockModel | None, goal: Goal, clock: Clock) -> Clock:
    """A clock that leaves time to evaluate a plan and to tabulate its service."""
    left = clock.remaining()
    by_pair = 1e-7 if is_packed(model) else 2e-6
    needed = by_pair * goal.instance.rate.size + (model.evaluation_seconds() if model else 0.0)
    return Clock(left - min(0.2 * left, needed), clock)


def is_simulated(model: StockModel | None) -> bool:
    return model is not None and model.evaluator == SIMULATION


def reported(model: StockModel | None, result: Result, seed: int = 0) -> Result:
    """The result as users get it. Under `simulation`, that takes fresh random numbers."""
    if model is None or not is_simulated(model):
        return result
    from .simulated_result import resimulated

    found = resimulated(model, result, seed)
    return _without_false_perfection(model, goal_of(result.instance), found)


def refuse_simulation(evaluator: Evaluator | None, job: str) -> None:
    if evaluator == SIMULATION:
        raise InputError(
            f"{job} needs figures without sampling error, which the simulation evaluator does not "
            "give: use the refined evaluator, and simulate the plan that you choose"
        )
