"""Limits that no plan can meet, whatever its stock and its evaluator.

Of a limit of zero on missed service an evaluator cannot tell: its figures underflow to zero, or it
sees no shortage in its sample. The fulfilment order can. With some chance, demand at one location
comes in a burst that empties every source with a resupply time, so that the next unit would wait
nearly all of that time at each. That unit ends at a source that needs no resupply, or for which it
has the patience. If all of these serve it badly, the quantity is positive under every plan.
"""

import numpy as np

from inventory_mip.problem import measures as m
from inventory_mip.problem.fleet import downtime, local_repair
from inventory_mip.problem.linear_goal import Goal, widen
from inventory_mip.problem.routing import IN_TIME, OUTSIDE, PATIENCE, TIME, Routing
from inventory_mip.runtime.arrays import Bools, Floats, Ints
from inventory_mip.runtime.parallel import batches

from .stock_model import StockModel


def unattainable_rows(
    model: StockModel | None, goal: Goal, threshold: Floats | None = None
) -> Ints:
    """The goal's rows that allow no shortfall where some is certain.

    That is under the thresholds [item, stock point] of one plan, or else under all that are tried.
    """
    if model is None:
        return np.zeros(0, dtype=np.int64)
    aggregates = goal.aggregates
    rows = np.flatnonzero(m.IS_SERVICE[aggregates.quantity[goal.aggregate]] & (goal.high <= 0))
    if not len(rows):
        return rows
    totals = []
    for items in batches(np.arange(len(goal.instance.items)), model.batch_size()):
        longest = model.threshold_grid(items).last if threshold is None else threshold[items]
        certain = _certain(model.routing, items, longest)
        totals.append(aggregates.totals(items, certain.astype(np.float64)))
    return rows[goal.sums(np.concatenate(totals))[rows] > 0]


def rows_below_floor(model: StockModel, goal: Goal) -> Ints:
    """The rows that `min_stock` breaks, or demand that even its best source serves badly."""
    instance, totals = goal.instance, []
    for items in batches(np.arange(len(instance.items)), model.batch_size()):
        steps = model.routing.steps(items, model.default_thresholds()[items])
        by_step = {
            m.UNFILLED_RATE: steps.way != m.OWN,
            m.LATE_RATE: steps.terms[..., IN_TIME] < 0,
            m.WAITING: steps.terms[..., TIME],
            m.EMERGENCY_RATE: steps.source == OUTSIDE,
        }
        floor = np.zeros((len(items), len(instance.locations), m.ALL_QUANTITIES))
        floor[:, : instance.stock_points, m.STOCK] = model.stock_limits(items)[0]
        for quantity, values in by_step.items():
            least = np.minimum.reduceat(values, steps.start[:-1], axis=-1)
            floor[..., quantity] = instance.rate[items] * least
        floor[..., m.DOWNTIME] = downtime(instance, items, floor[..., m.WAITING])
        totals.append(goal.aggregates.totals(items, floor))
    return np.flatnonzero(goal.sums(np.concatenate(totals)) > widen(goal.high, 2))


def _certain(routing: Routing, items: Ints, threshold: Floats) -> Bools:
    """Which quantities [row, location, quantity] are positive at any stock."""
    steps, resupply = routing.steps(items, threshold), routing.resupply(items)
    if routing.central >= 0:
        is_local = np.arange(resupply.shape[1]) != routing.central
        resupply = resupply + is_local * resupply[:, [routing.central]]
        repaired, repair_time = local_repair(routing.instance, items)
        resupply = np.maximum(resupply * (repaired < 1), repair_time)
    inside = steps.source != OUTSIDE
    wait = resupply[:, steps.source] * inside  # [row, step]
    ends_here = wait <= steps.terms[..., PATIENCE]
    serves_well = {
        m.UNFILLED_RATE: (wait == 0) & (steps.way == m.OWN),
        m.LATE_RATE: wait <= steps.terms[..., IN_TIME],
        m.WAITING: wait + steps.terms[..., TIME] == 0,
        m.EMERGENCY_RATE: inside,
    }
    demand = routing.instance.rate[items] > 0
    found = np.zeros((*demand.shape, m.ALL_QUANTITIES), dtype=bool)
    for quantity, well in serves_well.items():
        avoidable = np.logical_or.reduceat(ends_here & well, steps.start[:-1], axis=1)
        found[..., quantity] = demand & ~avoidable
    found[..., m.DOWNTIME] = downtime(routing.instance, items, 1.0 * found[..., m.WAITING]) > 0
    return found
