"""The planners' usual way: economic order quantities first, and then reorder points for them.

The quantity is Harris's sqrt(2 K D / h), for an order cost K, demand D and holding cost h. The
reorder points are the optimiser's, so all that this loses comes from choosing the two apart.
"""

from dataclasses import replace
from types import MappingProxyType

import numpy as np

from inventory_mip.api.heuristic_plugins import Run
from inventory_mip.models.evaluators import model_of
from inventory_mip.models.stock_model import StockModel
from inventory_mip.optimize.engine import optimise
from inventory_mip.problem.errors import NotApplicable
from inventory_mip.problem.instance import Instance, filled
from inventory_mip.problem.ordering import order_flows
from inventory_mip.problem.policy import Policy
from inventory_mip.runtime.arrays import Ints

from .common.applicability import stock_model


def eoq(instance: Instance, run: Run) -> Policy | None:
    model = stock_model(run, "eoq", "backorder")
    if not model.has_batches:
        raise NotApplicable("eoq needs order_cost, min_order, pack_size or order_quantity")
    unknown = np.isnan(instance.parameter("holding_cost")) & (filled(instance, "order_cost") > 0)
    if (unknown & (model.order_limits.least < model.order_limits.most)).any():
        raise NotApplicable("eoq needs holding_cost, or price and holding_rate")
    return optimise(at_economic_quantities(model), run._goal, run._clock, gap=1e-4).policy


def economic_quantities(model: StockModel) -> Ints:
    """The allowed quantity [item, stock point] of least order and holding cost, at steady demand.

    It is the least one where either cost is not given.
    """
    instance, (least, step, most, _) = model.instance, model.order_limits
    flow = order_flows(instance)
    with np.errstate(divide="ignore", invalid="ignore"):
        square = 2 * instance.parameter("order_cost") * flow / instance.parameter("holding_cost")
    square = np.minimum(np.nan_to_num(square), most**2)
    below = np.sqrt(square).astype(np.int64) // step * step
    return np.asarray(np.clip(below + step * (square > below * (below + step)), least, most))


def at_economic_quantities(model: StockModel) -> StockModel:
    """The model with those quantities fixed, and the same lowest reorder points."""
    instance, quantity = model.instance, economic_quantities(model)
    floor = np.maximum(filled(instance, "min_stock"), quantity + model.order_limits.lowest_point)
    fixed = {**instance._parameters, "order_quantity": quantity.astype(float), "min_stock": floor}
    return model_of(replace(instance, _parameters=MappingProxyType(fixed)), model.evaluator)
