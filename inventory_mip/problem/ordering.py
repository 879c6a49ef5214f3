"""Which order quantities and reorder points a plan may have."""

from typing import NamedTuple

import numpy as np

from inventory_mip.runtime.arrays import Bools, Floats, Ints

from . import measures as m
from .errors import InputError
from .fleet import local_repair
from .instance import Instance, filled
from .policy import Policy
from .size_limits import MAX_STOCK


class OrderLimits(NamedTuple):
    """The quantities `least`, `least + step`, ..., `most`, and the lowest reorder point.

    All are [row, stock point]. The least quantity is allowed at every stock level.
    """

    least: Ints
    step: Ints
    most: Ints
    lowest_point: Ints

    def take(self, rows: Ints) -> "OrderLimits":
        return OrderLimits(*(values[rows] for values in self))

    def broken_by(self, policy: Policy) -> Bools:
        quantity = policy.batch
        off = (quantity < self.least) | (quantity > self.most) | (quantity % self.step != 0)
        return np.asarray(off | (policy.stock - quantity < self.lowest_point))


def least_quantities(instance: Instance) -> Ints:
    """The smallest order [item, location] that `min_order` and `pack_size` allow."""
    pack = filled(instance, "pack_size", fill=1.0)
    least = np.ceil(np.maximum(filled(instance, "min_order"), 1) / pack) * pack
    return np.asarray(least, dtype=np.int64)


def has_orders(instance: Instance) -> Bools:
    """The pairs that order at all: those with demand, and the centre if any of it gets there."""
    found = instance.rate > 0
    if instance.hub >= 0:
        found[:, instance.hub] = (found & (local_repair(instance)[0] < 1)).any(axis=1)
    return found


def order_flows(instance: Instance, items: Ints | None = None) -> Floats:
    """The units [row, location] that are ordered per time unit. Local repairs are not."""
    rate = instance.rate if items is None else instance.rate[items]
    flow = rate * (1 - local_repair(instance, items)[0])
    if instance.hub >= 0:
        flow[:, instance.hub] = flow.sum(axis=1)
    return np.asarray(flow)


def refuse_batched_repair(instance: Instance, items: Ints, quantity: Ints) -> None:
    repaired = (local_repair(instance, items)[0] > 0) & (instance.rate[items] > 0)
    if (mixed := repaired & (quantity > 1)).any():
        row, j = np.argwhere(mixed)[0]
        raise InputError(
            f"item {instance.items[items[row]]!r} is repaired at {instance.locations[j]!r}, which "
            "must then order it singly: give it an order_quantity of 1 there"
        )


def order_limits(instance: Instance) -> OrderLimits:
    """The limits of all items of an instance that orders in batches.

    A batch is no larger than `max_stock`. Without one, and where waiting is free, the best plan
    for an item that is not worth stocking would be never to order it. There the reorder point
    stays at or above minus the least quantity.
    """
    given = np.any([~np.isnan(instance.parameter(name)) for name in m.ORDERING], axis=0)
    counted, costs = _priced(instance, m.ORDER_RATE), _priced(instance, m.COST)
    free = given | counted
    if instance.hub >= 0:
        # A choice of the locals' batches costs the proof, so it is made only where it can pay.
        pays = counted | (costs & (instance.parameter("order_cost") > 0))
        free &= pays | (np.arange(len(instance.locations)) == instance.hub)
    free &= local_repair(instance)[0] == 0  # Repairs come back one by one.
    step = filled(instance, "pack_size", fill=1.0).astype(np.int64)
    fixed = filled(instance, "order_quantity").astype(np.int64)
    least = np.where(fixed > 0, fixed, least_quantities(instance))
    most = filled(instance, "max_stock", fill=MAX_STOCK).astype(np.int64) // step * step
    most = np.where(free & (fixed == 0) & has_orders(instance), np.maximum(most, least), least)
    endless = waiting_is_free(instance) & np.isnan(instance.parameter("max_stock"))
    lowest = np.where(endless, -least, -most)
    return OrderLimits(*map(np.ascontiguousarray, (least, step, most, lowest)))


def waiting_is_free(instance: Instance) -> Bools:
    """The pairs at which the goal does not mind how long their customers wait."""
    minds = _priced(instance, m.COST) & (instance.parameter("waiting_cost") > 0)
    minds |= _priced(instance, *m.OF_WAITING)
    if instance.hub >= 0:
        minds[:, instance.hub] = (minds & (instance.rate > 0)).any(axis=1)
    return ~minds


def _priced(instance: Instance, *quantities: int) -> Bools:
    """The pairs at which the objective, or an upper limit, counts one of these quantities."""
    from .linear_goal import goal_of  # Reading an instance must not load SciPy.

    goal = goal_of(instance)
    aggregates = goal.aggregates
    counts = np.isin(aggregates.quantity, quantities)
    rows = np.flatnonzero(counts[goal.aggregate] & np.isfinite(goal.high))
    reached = goal.scope[rows].T @ aggregates.where[goal.aggregate[rows]].astype(np.float64)
    return np.asarray((reached > 0) | (counts[0] and goal.sense > 0))
