"""Simulation of many items at once, with results that depend on the seed and on nothing else."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from inventory_mip.problem import measures as m
from inventory_mip.problem.constraints import Constraint
from inventory_mip.problem.fleet import installed_units
from inventory_mip.problem.instance import Instance, filled
from inventory_mip.problem.linear_goal import Goal, goal_of
from inventory_mip.problem.policy import Policy, quantities
from inventory_mip.problem.routing import Routing
from inventory_mip.runtime.arrays import Floats, Ints
from inventory_mip.runtime.clock import Clock, OutOfTime
from inventory_mip.runtime.parallel import spread

from .batch_means import Ledger
from .lead_times import LeadTimes
from .ordering import replications as ordering
from .ordering.stock_points import batches_of, orders_in_batches
from .replications import Runs, play, repair_terms
from .run_length import RUN_DEMANDS, Workload, in_batches, workload_of

Seed = Sequence[int]  # Seeds that differ in any place give independent random numbers.


@dataclass(frozen=True, eq=False)
class Sample:
    """What a simulation showed of each item. An item that was left out has 0 everywhere."""

    totals: Floats  # [item, aggregate]
    variance: Floats  # of the totals
    orders: Floats
    freedom: Floats  # the degrees of freedom of the variances
    demands: Floats

    def where(self, chosen: np.ndarray, other: "Sample") -> "Sample":
        """This sample for the chosen items, and `other` for the rest."""
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Sample(*(np.where(chosen, ours.T, theirs.T).T for ours, theirs in pairs))


class _Task(NamedTuple):
    """Some runs, a row for each."""

    items: Ints
    policy: Policy
    number: Ints
    warm_up: Ints
    batches: Ints
    batch_length: Ints


class _Sums(NamedTuple):
    """Sums over the runs of each of some items."""

    items: Ints
    runs: Floats
    demands: Floats
    totals: Floats
    variance: Floats
    outcome: Floats


def simulated_goal(instance: Instance) -> Goal:
    """The instance's own rows first, and then one without limits for each measure."""
    overall = tuple(Constraint(name) for name in m.measures_of(instance))
    return goal_of(replace(instance, constraints=(*instance.constraints, *overall)))


class Simulator:
    """One instance under one distribution of lead times. `goal` is its `simulated_goal`."""

    def __init__(
        self, instance: Instance, lead_times: LeadTimes | None = None, goal: Goal | None = None
    ) -> None:
        self.instance = instance
        self.goal = goal or simulated_goal(instance)
        self.lead_times = lead_times or LeadTimes()
        self.routing = Routing(instance)
        self.workload = workload_of(self.routing, self.lead_times)

    def workload_under(self, policy: Policy) -> Workload:
        """Order quantities may ask for longer runs than the instance does."""
        if not orders_in_batches(self.instance, policy):
            return self.workload
        return in_batches(self.workload, self.instance, policy, self.lead_times)

    def nothing(self) -> Sample:
        shape = (len(self.instance.items), len(self.goal.aggregates))
        return Sample(np.zeros(shape), np.zeros(shape), *np.zeros((3, shape[0])))

    def sample(self, policy: Policy, orders: Floats, seed: Seed, clock: Clock) -> Sample:
        """Simulate each item for its number of orders. Those with none are left out."""
        found = self.nothing()
        items = np.flatnonzero((orders > 0) | (self.workload.least == 0))
        for _ in self._fill(found, items, policy, orders, seed, clock, outcomes=False):
            pass
        return found

    def outcomes(
        self, found: Sample, policy: Policy, orders: Floats, seed: Seed, clock: Clock
    ) -> Iterator[tuple[Ints, Floats]]:
        """Batches of all items with their outcomes, in order. `found` is filled meanwhile."""
        items = np.arange(len(self.instance.items))
        return self._fill(found, items, policy, orders, seed, clock, outcomes=True)

    def _fill(
        self,
        found: Sample,
        items: Ints,
        policy: Policy,
        orders: Floats,
        seed: Seed,
        clock: Clock,
        *,
        outcomes: bool,
    ) -> Iterator[tuple[Ints, Floats]]:
        if (workload := self.workload_under(policy)) is not self.workload:
            orders = np.maximum(orders, workload.least)
        runs, batches, length = workload.cut(items, orders[items])
        found.orders[items], found.freedom[items] = orders[items], runs * np.maximum(batches - 1, 1)
        word = np.random.SeedSequence([len(seed), *seed]).generate_state(1, np.uint64)[0]
        work = partial(self._play, word, clock, outcomes, workload is not self.workload)
        tasks = self._tasks(workload, items, policy, runs, batches, length)
        for sums in _whole_items(spread(work, tasks)):
            found.totals[sums.items] = sums.totals / sums.runs[:, None]
            found.variance[sums.items] = sums.variance / sums.runs[:, None] ** 2
            found.demands[sums.items] = sums.demands
            yield sums.items, sums.outcome / sums.runs[:, None, None]

    def _tasks(
        self,
        workload: Workload,
        items: Ints,
        policy: Policy,
        runs: Ints,
        batches: Ints,
        length: Ints,
    ) -> Iterator[_Task]:
        """Runs in groups that take about as long as one full run, and a few megabytes."""
        number = np.arange(runs.sum()) - np.repeat(np.cumsum(runs) - runs, runs)
        items, batches, length = (np.repeat(column, runs) for column in (items, batches, length))
        warm_up = workload.warm_up[items]
        demands = (batches * length + warm_up) * workload.order_size[items]
        work = np.cumsum(demands + 20 * len(self.instance.locations))
        for at in np.split(np.arange(len(items)), np.flatnonzero(np.diff(work // RUN_DEMANDS)) + 1):
            if len(at):
                lengths = (warm_up[at], batches[at], length[at])
                yield _Task(items[at], policy.take(items[at]), number[at], *lengths)

    def _play(
        self, seed: np.uint64, clock: Clock, outcomes: bool, batched: bool, task: _Task
    ) -> _Sums:
        if clock.expired():
            raise OutOfTime
        instance, workload, items = self.instance, self.workload, task.items
        spread = self.lead_times.variation**2
        runs = Runs(
            seed,
            items,
            task.number,
            task.warm_up,
            task.batches,
            task.batch_length,
            np.array(task.policy.stock, dtype=np.int64, order="C"),
            np.ascontiguousarray(workload.resupply[items]),
            np.ascontiguousarray(workload.order_rate[items]),
            np.ascontiguousarray(workload.lumpiness[items]),
            repair_terms(instance, items),
            1000 * (1 + spread) * workload.longest[items],
            workload.central,
            self.lead_times.phases,
            0.0 if self.lead_times.phases else math.sqrt(math.log1p(spread)),
        )
        steps = self.routing.steps(items, task.policy.threshold)
        outcome = np.zeros((len(items), len(instance.locations), m.OUTCOMES))
        variance, demands = np.zeros((len(items), len(self.goal.aggregates))), np.zeros(len(items))
        given = (runs, self._ledger(items), outcome, variance, demands, clock.flag)
        if not (
            ordering.play(batches_of(instance, items, task.policy, steps), *given)
            if batched
            else play(steps, *given)
        ):
            raise OutOfTime
        totals = self.goal.aggregates.totals(
            items, quantities(instance, items, runs.stock, outcome)
        )
        distinct, first = np.unique(items, return_index=True)
        parts = (
            np.ones(len(items)),
            demands,
            totals,
            variance,
            outcome if outcomes else outcome[:, :0],
        )
        return _Sums(distinct, *(np.add.reduceat(part, first) for part in parts))

    def _ledger(self, items: Ints) -> Ledger:
        instance, aggregates = self.instance, self.goal.aggregates
        return Ledger(
            np.ascontiguousarray(instance.rate[items]),
            filled(instance, "holding_cost", items),
            filled(instance, "pipeline_cost", items),
            filled(instance, "waiting_cost", items),
            filled(instance, "order_cost", items),
            filled(instance, "price", items),
            installed_units(instance, items),
            self.routing.holds_base_stock,
            instance.hub,
            np.array(aggregates.quantity, dtype=np.int64),
            np.cumsum([0, *aggregates.where.sum(axis=1)], dtype=np.int64),
            np.array(np.nonzero(aggregates.where)[1], dtype=np.int64),
        )


def _whole_items(answers: Iterator[_Sums]) -> Iterator[_Sums]:
    """Join the sums of an item whose runs fell in several tasks."""
    held = next(answers, None)
    if held is None:
        return
    for sums in answers:
        if sums.items[0] == held.items[-1]:
            sums = _Sums._make(np.array(part) for part in sums)
            for ours, earlier in zip(sums[1:], held[1:], strict=True):
                ours[0] += earlier[-1]
            held = _Sums._make(part[:-1] for part in held)
        if len(held.items):
            yield held
        held = sums
    yield held
