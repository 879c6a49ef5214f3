"""What it takes to simulate each item: how long its runs must be, and what they cost."""

from dataclasses import dataclass, replace

import numpy as np

from inventory_mip.problem.demand import order_rates
from inventory_mip.problem.errors import InputError
from inventory_mip.problem.instance import Instance, filled
from inventory_mip.problem.ordering import order_flows
from inventory_mip.problem.policy import Policy
from inventory_mip.problem.routing import Routing
from inventory_mip.runtime.arrays import Floats, Ints

from .lead_times import LeadTimes
from .ordering.stock_points import strides

MAX_DEMANDS = 100_000_000_000  # in one simulation: about an hour on one core
RUN_DEMANDS = 1_000_000  # Longer work is cut into independent runs, which cores can share.
LEAST_BATCHES, MOST_BATCHES = 4, 32
LEAST_ORDERS = 256


@dataclass(frozen=True, eq=False)
class Workload:
    """Arrays are by item, or [item, location]. Lengths count customer orders."""

    resupply: Floats  # [item, stock point]; from the central warehouse where there is one
    central: int
    longest: Floats  # the longest mean time from outside the network to a shelf
    lumpiness: Floats
    order_rate: Floats
    order_size: Floats  # by item, in units
    warm_up: Ints
    memory: Floats  # about how many orders it takes the shelves to forget their state

    @property
    def least(self) -> Floats:
        """The shortest run that gives an honest interval; 0 without demand."""
        least = np.maximum(5 * LEAST_BATCHES * self.memory, LEAST_ORDERS)
        return np.where(self.order_rate.any(axis=1), np.ceil(least), 0.0)

    def demands(self, orders: Floats) -> float:
        return float(np.sum(orders * self.order_size))

    def evenly(self, demands: float) -> Floats:
        """Orders for about this many demanded units, shared out by the square root of the rate."""
        least = self.least
        share = np.sqrt(self.order_rate.sum(axis=1) * self.order_size)
        spare = max(demands - self.demands(least), 0.0)
        return np.asarray(least + np.ceil(spare * share / (share.sum() or 1) / self.order_size))

    def cut(self, items: Ints, orders: Floats) -> tuple[Ints, Ints, Ints]:
        """How many runs each item gets, of how many batches, of how many orders."""
        longest_run = np.maximum(RUN_DEMANDS / self.order_size[items], 20 * self.warm_up[items])
        runs = np.maximum(np.ceil(orders / longest_run), 1)
        # Batches must be long to be independent, and each costs a pass over the locations.
        lives = orders / runs / np.maximum(self.memory[items], 1)
        wanted = np.maximum(lives // 20, np.minimum(lives // 5, MOST_BATCHES // 2))
        affordable = orders / runs // (4 * self.order_rate.shape[1])
        batches = np.clip(np.minimum(wanted, affordable), LEAST_BATCHES, MOST_BATCHES)
        length = np.ceil(orders / runs / batches)
        return (
            runs.astype(np.int64),
            (batches * (orders > 0)).astype(np.int64),
            length.astype(np.int64),
        )


def workload_of(routing: Routing, lead_times: LeadTimes) -> Workload:
    instance, central, resupply = routing.instance, routing.central, routing.resupply()
    longest, order_rate = routing.longest_resupply(), order_rates(instance)
    lumpiness = filled(instance, "variance_to_mean", fill=1.0)
    orders = order_rate.sum(axis=1)
    order_size = np.divide(
        instance.rate.sum(axis=1), orders, np.ones(len(orders)), where=orders > 0
    )
    load, spread = orders * longest, lead_times.variation**2
    warm_up = np.ceil(10 * load * (1 + 2.5 * spread)) + 16
    found = Workload(
        resupply,
        central,
        longest,
        lumpiness,
        order_rate,
        order_size,
        warm_up.astype(np.int64),
        load * (1 + spread),
    )
    return _within_limit(instance, found, "rate, lead_time and variance_to_mean")


def in_batches(
    workload: Workload, instance: Instance, policy: Policy, lead_times: LeadTimes
) -> Workload:
    """The workload of a whole plan with order quantities. Each batch has its own warm-up.

    That only has to fill the pipelines, and to clear what a central warehouse owes at the start.
    """
    quantity, central = policy.batch, workload.central
    stride = strides(instance, np.arange(len(quantity)), quantity)
    cycle = ((quantity - 1) * (stride < quantity)).sum(axis=1) / workload.order_size
    warm_up = workload.warm_up if lead_times.variation else np.ceil(2 * workload.memory) + 16
    if central >= 0:
        flow = order_flows(instance)
        units = flow[:, central] / np.maximum(workload.order_rate.sum(axis=1), 1e-300)
        owed = np.maximum(quantity - stride - policy.stock, 0)[:, central]
        clearing = ((quantity - 1) * (flow > 0)).sum(axis=1) * (owed > 0)
        warm_up = warm_up + np.ceil(3 * clearing / np.where(units > 0, units, 1.0))
    warm_up, memory = np.minimum(warm_up, 1e18).astype(np.int64), np.maximum(workload.memory, cycle)
    found = replace(workload, warm_up=warm_up, memory=memory)
    return _within_limit(instance, found, "order_quantity")


def _within_limit(instance: Instance, workload: Workload, causes: str) -> Workload:
    orders = workload.least + workload.warm_up
    if (needed := workload.demands(orders)) > MAX_DEMANDS:
        worst = instance.items[int(np.argmax(orders * workload.order_size))]
        raise InputError(
            f"the shortest simulation of this instance takes {needed:.2g} demands, and the limit "
            f"is {MAX_DEMANDS:.0g}; check {causes} of item {worst!r}"
        )
    return workload
