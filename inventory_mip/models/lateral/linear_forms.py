"""An item's quantities as linear forms in its stock levels and in the chances of empty sets.

A form is one array: a coefficient for each set of warehouses, then one for each stock level.
"""

from typing import NamedTuple

import numpy as np

from inventory_mip.problem import measures as m
from inventory_mip.problem.instance import Instance, filled
from inventory_mip.problem.network import billed_weight, within
from inventory_mip.runtime.arrays import Floats, Ints
from inventory_mip.runtime.jit import kernel

from ..pricing.interface import PricingProblem
from ..quantities import require_known
from .routes import Routes, Steps

# [quantity, outcome column]: 1 where a service quantity sums that column.
_SUMS = np.array(
    [np.isin(range(m.OUTCOMES), q.outcome_columns) for q in m.QUANTITY_TABLE[: m.QUANTITIES]], float
)
LINEAR = (m.COST, m.STOCK, *np.flatnonzero(_SUMS.any(axis=1) & ~_SUMS[:, m.HELD :].any(axis=1)))


class Items(NamedTuple):
    """The parameters of some items, as [row, location]."""

    rate: Floats
    lead_time: Floats  # [row, stock point], as are the next two
    holding_cost: Floats
    pipeline_cost: Floats
    waiting_cost: Floats
    emergency_cost: Floats
    emergency_time: Floats
    emergency_late: Floats  # 1 or 0
    weight: Floats  # [row]


def items_of(instance: Instance, items: Ints) -> Items:
    def at_points(name: str) -> Floats:
        return filled(instance, name, items)[:, : instance.stock_points].copy()

    in_time = within(instance.parameter("emergency_time")[items], instance.window)
    return Items(
        np.array(instance.rate[items], order="C"),
        at_points("lead_time"),
        at_points("holding_cost"),
        at_points("pipeline_cost"),
        filled(instance, "waiting_cost", items),
        filled(instance, "emergency_cost", items),
        filled(instance, "emergency_time", items),
        np.ascontiguousarray(1.0 - in_time),
        billed_weight(instance, items),
    )


@kernel
def step_rates(routes: Routes, rate: Floats, steps: int) -> Floats:
    """The demand [row, step] that would take each step if all warehouses were empty."""
    found = np.zeros((len(rate), steps))
    merged = np.zeros((len(rate), len(routes.everyone)))
    for row in range(len(rate)):
        for location in range(rate.shape[1]):
            merged[row, routes.route[location]] += rate[row, location]
        for ask in range(len(routes.ask_stop)):
            demand = merged[row, routes.stop_route[routes.ask_stop[ask]]]
            found[row, routes.ask_step[ask]] += demand * routes.ask_chance[ask]
    return found


@kernel
def _add_forms(
    steps: Steps, routes: Routes, items: Items, quantity: Ints, factor: Floats, forms: Floats
) -> None:
    """Add `factor[row, k] @ q[:, quantity[k]]` to `forms[row, k]`, for the quantities `q`."""
    sets, points = len(steps.parent), items.lead_time.shape[1]
    served = np.zeros(len(routes.stop_route))
    lost = np.zeros(len(routes.everyone))
    for row in range(len(factor)):
        for k in range(len(quantity)):
            kind, sums = quantity[k], _SUMS[quantity[k]]
            if kind == m.COST or kind == m.STOCK:
                for j in range(points):
                    unit = items.holding_cost[row, j] if kind == m.COST else 1.0
                    forms[row, k, sets + j] += factor[row, k, j] * unit
            for at in range(factor.shape[2]):
                rate = items.rate[row, at]
                if rate == 0 or kind == m.STOCK:
                    continue
                counted = rate * factor[row, k, at]
                wait = items.waiting_cost[row, at]
                for lane in range(routes.lane_start[at], routes.lane_start[at + 1]):
                    stop, j = routes.lane_stop[lane], routes.lane_source[lane]
                    if kind == m.COST:
                        fee = routes.lane_cost_per_weight[lane] * items.weight[row]
                        fee += routes.lane_cost[lane] + wait * routes.lane_time[lane]
                        on_order = items.pipeline_cost[row, j] * items.lead_time[row, j]
                        served[stop] += counted * fee + rate * factor[row, k, j] * on_order
                    else:
                        source = m.LATERAL if lane > routes.lane_start[at] else m.OWN
                        unit = sums[source] + sums[m.WAIT] * routes.lane_time[lane]
                        served[stop] += counted * unit
                time, late = items.emergency_time[row, at], items.emergency_late[row, at]
                if kind == m.COST:
                    counted *= items.emergency_cost[row, at] + wait * time
                else:
                    counted *= sums[m.EMERGENCY] + sums[m.LATE] * late + sums[m.WAIT] * time
                lost[routes.route[at]] += counted
            for ask in range(len(routes.ask_stop)):
                step = routes.ask_step[ask]
                amount = served[routes.ask_stop[ask]] * routes.ask_chance[ask]
                forms[row, k, steps.before[step]] += amount
                forms[row, k, steps.after[step]] -= amount
            for route in range(len(lost)):
                forms[row, k, routes.everyone[route]] += lost[route]
                lost[route] = 0.0
            for stop in range(len(served)):
                served[stop] = 0.0


def forms_of(steps: Steps, routes: Routes, items: Items, quantity: Ints, factor: Floats) -> Floats:
    """The forms [row, k, coefficient] of `factor[row, k] @ q[:, quantity[k]]`."""
    require_known(quantity.tolist(), LINEAR, "the lateral model")
    forms = np.zeros((*factor.shape[:2], len(steps.parent) + items.lead_time.shape[1]))
    _add_forms(steps, routes, items, quantity.astype(np.int64), np.array(factor, order="C"), forms)
    return forms


def subproblem_forms(
    steps: Steps, routes: Routes, item: Items, problem: PricingProblem, row: int
) -> tuple[Floats, Floats]:
    """One row of a pricing problem as forms and right-hand sides: objective, then constraints."""
    kinds = np.flatnonzero(problem.weights[row].any(axis=0))
    factor = np.concatenate([problem.weights[row].T[kinds], problem.factor[row]])
    (forms,) = forms_of(steps, routes, item, np.append(kinds, problem.quantity), factor[None])
    limits = forms[len(kinds) :]
    forms = np.concatenate([forms[: len(kinds)].sum(axis=0, keepdims=True), limits, -limits])
    rhs = np.concatenate([[np.inf], problem.high[row], -problem.low[row]])
    wanted = rhs < np.inf
    wanted[0] = True
    return forms[wanted], rhs[wanted]
