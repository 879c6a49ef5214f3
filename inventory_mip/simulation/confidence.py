"""How sure a sample is of each row of the goal, and how long to simulate to be surer."""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from inventory_mip.problem import measures as m
from inventory_mip.problem.instance import filled
from inventory_mip.runtime.arrays import Floats

from .simulator import Sample, Simulator

CONFIDENCE = 0.95


@dataclass(frozen=True, eq=False)
class Estimate:
    """The sums of the rows.

    `event_size` is about what one spell of shortage adds to a sum. Where shortages are rare, a run
    may see none and show no error at all, so intervals are never narrower than a few such events.
    """

    value: Floats
    error: Floats  # standard error
    freedom: Floats
    event_size: Floats

    def half_width(self) -> Floats:
        quantile = stdtrit(self.freedom, (1 + CONFIDENCE) / 2)
        return np.asarray(np.hypot(quantile * self.error, 3 * self.event_size))

    def upper(self, risk: Floats | float) -> Floats:
        """A value that the true sum is above with probability `risk`.

        A run that sees too few shortages also shows too small an error. So this is the score
        bound, which takes the error that goes with the bound itself.
        """
        quantile = -stdtrit(self.freedom, risk)
        clump = np.divide(
            self.error**2, self.value, np.zeros(len(self.value)), where=self.value > 0
        )
        skew = quantile * np.maximum(self.event_size, clump) / 2
        return np.asarray(self.value + quantile * (skew + np.hypot(self.error, skew)))

    def lower(self, risk: Floats | float) -> Floats:
        quantile = -stdtrit(self.freedom, risk)
        return np.asarray(self.value - quantile * np.hypot(self.error, quantile * self.event_size))


class Gauge:
    """Sums samples up by row. Items are independent, so their variances add."""

    def __init__(self, simulator: Simulator) -> None:
        self.workload, self.goal = simulator.workload, simulator.goal
        # An entry for each item of each row.
        self._row = np.repeat(np.arange(len(self.goal.aggregate)), np.diff(self.goal.scope.indptr))
        self._item, self._aggregate = self.goal.scope.indices, self.goal.entry_aggregate
        self._event_size = _event_sizes(simulator)[self._item, self._aggregate]

    def estimate(self, sample: Sample) -> Estimate:
        variance = sample.variance[self._item, self._aggregate]
        total = self._by_row(variance)
        share = variance / np.where(total > 0, total, 1.0)[self._row]
        inverse = self._by_row(share**2 / np.maximum(sample.freedom[self._item], 1))
        return Estimate(
            self.goal.sums(sample.totals),
            np.sqrt(total),
            1 / np.maximum(inverse, 1e-6),  # Satterthwaite
            self._event_size_at(sample.orders),
        )

    def foresee(self, sample: Sample, orders: Floats) -> Estimate:
        """The estimate to expect of the sample's plan from runs of other lengths."""
        variance = self._variance_per_order(sample) / np.maximum(orders[self._item], 1)
        runs, batches, _ = self.workload.cut(np.arange(len(orders)), orders)
        totals = np.zeros(sample.variance.shape)
        totals[self._item, self._aggregate] = variance
        return self.estimate(
            Sample(sample.totals, totals, orders, runs * (batches - 1.0), sample.demands)
        )

    def orders_for(self, sample: Sample, error: Floats, budget: float) -> Floats:
        """The orders of each item that bring each row's standard error down to `error`.

        Within a row, work goes where it takes away most variance (Neyman's allocation). If that
        passes `budget` demands, half goes by what each row asks for an item, and half by the root
        of that, so that a row that asks the impossible does not starve the others.
        """
        size, least = self.workload.order_size[self._item], self.workload.least
        spread, error = np.sqrt(self._variance_per_order(sample)), np.maximum(error, 1e-100)
        scale = (self._by_row(spread * np.sqrt(size)) / error**2)[self._row]
        for_error = spread / np.sqrt(size) * scale
        for_event = 4 * self._event_size / error[self._row]
        asked = self._by_row(np.maximum(for_error, for_event) * size)
        asked /= np.maximum(np.diff(self.goal.scope.indptr), 1)
        modest = np.sqrt(np.minimum(asked, budget))
        claim = asked / (asked.sum() or 1.0) + modest / (modest.sum() or 1.0)

        def orders(most: float) -> Floats:
            found = least.copy()
            granted = np.minimum(asked, most * claim) / np.where(asked > 0, asked, 1.0)
            # The event size stays the same share of the error that can be had.
            share = granted[self._row]
            wanted = np.maximum(for_error * share, for_event * np.sqrt(share))
            np.maximum.at(found, self._item, np.ceil(wanted))
            return found

        low, high = 1.0, 1e6 * budget
        if self.workload.demands(found := orders(high)) <= budget:
            return found
        while high > 1.05 * low:
            middle = float(np.sqrt(low * high))
            within = self.workload.demands(orders(middle)) <= budget
            low, high = (middle, high) if within else (low, middle)
        return orders(low)

    def by_item(self, sample: Sample) -> tuple[Floats, Floats]:
        """Each item's part in each row, and its uncertainty, in the order of `goal.scope.data`."""
        at = self._item, self._aggregate
        event_size = self._event_size / np.maximum(sample.orders[self._item], 1)
        return sample.totals[at], np.sqrt(sample.variance[at]) + event_size

    def _variance_per_order(self, sample: Sample) -> Floats:
        """One unseen shortage is added, so that an item that showed none is not neglected."""
        orders = np.maximum(sample.orders[self._item], 1)
        seen = sample.variance[self._item, self._aggregate] * orders
        return np.asarray(seen + self._event_size**2 / orders)

    def _event_size_at(self, orders: Floats) -> Floats:
        event_sizes = self._event_size / np.maximum(orders[self._item], 1)
        found = np.zeros(len(self.goal.aggregate))
        np.maximum.at(found, self._row, event_sizes)
        return found

    def _by_row(self, entries: Floats) -> Floats:
        return np.bincount(self._row, entries, len(self.goal.aggregate)).astype(float)


def _event_sizes(simulator: Simulator) -> Floats:
    """The event size of each [item, aggregate] in a run of one order."""
    instance, workload, aggregates = (
        simulator.instance,
        simulator.workload,
        simulator.goal.aggregates,
    )
    # Of an item that is resupplied at once, every run shows the same.
    rate = workload.order_rate.sum(axis=1) * (workload.longest > 0)
    waits = [simulator.routing.lanes.time.max(initial=0.0) * np.ones(len(rate))]
    if rushes := simulator.routing.rushes:
        waits += [
            filled(instance, name).max(axis=1) for name in ("expedite_time", "emergency_time")
        ]
    # Shortages come in spells, which are longer where the demand that is not met queues up.
    spell = 1 + np.sqrt(workload.memory) / 4
    if simulator.routing.waits:
        spell = 1 + workload.memory / 10
        # Shortages are short where orders follow each other quickly.
        waits.append(workload.longest / np.sqrt(1 + workload.memory))
    effect = {
        m.COST: 0.0,
        m.STOCK: 0.0,
        m.UNFILLED_RATE: 1.0,
        m.LATE_RATE: 1.0,
        m.WAITING: np.max(waits, axis=0),
        m.EMERGENCY_RATE: rushes,
        m.ON_HAND: 0.0,
        m.DOWNTIME: np.max(waits, axis=0),
    }
    clumps = workload.lumpiness * (instance.rate > 0) * spell[:, None]
    return np.column_stack(
        [
            workload.order_rate.sum(axis=1)  # One replenishment order is one event.
            if quantity == m.ORDER_RATE
            else rate * effect[quantity] * clumps[:, where].max(axis=1, initial=0.0)
            for quantity, where in zip(aggregates.quantity.tolist(), aggregates.where, strict=True)
        ]
    )
