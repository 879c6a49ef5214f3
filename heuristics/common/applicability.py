"""What the baselines ask of an instance before they start."""

import numpy as np

from inventory_mip.api.heuristic_plugins import Run
from inventory_mip.models.reevaluated import Reevaluated
from inventory_mip.models.stock_model import StockModel
from inventory_mip.problem import measures as m
from inventory_mip.problem.errors import NotApplicable
from inventory_mip.problem.linear_goal import Goal


def stock_model(run: Run, method: str, *models: str) -> StockModel:
    """The run's model, if it is one of `models`. With none named, any but ready-made tables."""
    if run._model is None or (models and run._goal.instance.model not in models):
        wanted = f"the {' or '.join(models)} model" if models else "stock models"
        raise NotApplicable(f"{method} is for {wanted}, not for {run._goal.instance.model}")
    return run._model


def require_one_for_one(run: Run, method: str) -> None:
    if run._model is not None and run._model.takes_batches and m.counts_orders(run._goal.instance):
        raise NotApplicable(f"{method} knows no batches, orders or on_hand_value")


def require_plain_cost(goal: Goal, method: str) -> None:
    """Howard's methods weigh service by its cost alone."""
    limited = np.isfinite(goal.low).any() or np.isfinite(goal.high).any()
    if limited or goal.aggregates.quantity[0] != m.COST or goal.sense < 0:
        raise NotApplicable(f"{method} finds the least cost without constraints")


def require_size(method: str, size: float, limit: float, what: str) -> None:
    if size > limit:
        shown = f"{size:,.0f}" if size < 1e12 else "over a trillion"
        raise NotApplicable(f"{method} is limited to {limit:,.0f} {what}, and this takes {shown}")


def serves(goal: Goal) -> bool:
    """Whether the objective is a service measure, not something that stock is paid with."""
    return bool(m.IS_SERVICE[goal.aggregates.quantity[0]])


def lone_warehouses(run: Run, method: str) -> StockModel:
    """The `threshold` model, if it has no support warehouse and only cost matters."""
    model = stock_model(run, method, "threshold")
    model = model.base if isinstance(model, Reevaluated) else model  # These rest on its formulas.
    if not model.separable:
        raise NotApplicable(f"{method} is for warehouses without a support warehouse")
    require_plain_cost(run._goal, method)
    return model


def require_given(run: Run, method: str, *parameters: str) -> None:
    instance = run._goal.instance
    for name in parameters:
        if (np.isnan(instance.parameter(name)) & (instance.rate > 0)).any():
            raise NotApplicable(f"{method} needs the column {name} wherever there is demand")
