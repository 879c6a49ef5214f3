"""The bounds with which each paper narrows the enumeration of one item's plans."""

from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from inventory_mip.models.reevaluated import Reevaluated
from inventory_mip.models.stock_model import StockModel
from inventory_mip.problem import measures as m
from inventory_mip.problem.errors import NotApplicable
from inventory_mip.problem.instance import filled
from inventory_mip.problem.linear_goal import Goal
from inventory_mip.problem.network import billed_weight, sources, within
from inventory_mip.problem.size_limits import MAX_STOCK
from inventory_mip.queueing.erlang import erlang_loss
from inventory_mip.queueing.poisson import poisson_tails
from inventory_mip.runtime.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Bounds:
    """A plan with `k` units in all is worth at least `base + unit * k`."""

    least: Ints
    most: Ints
    unit: float
    base: float = 0.0
    first_total: int = 0
    # Which of some plans may still be allowed and below a value, before they are evaluated.
    hopeful: Callable[[Ints, float], Bools] = lambda plans, _: np.ones(len(plans), dtype=bool)

    def last_total(self, value: float) -> int:
        """The most units that a plan below `value` can have."""
        if value <= max(self.base, 0.0):
            return -1
        affordable = (value - self.base) / self.unit if self.unit > 0 else np.inf
        return int(min(affordable, self.most.sum()))


@dataclass(frozen=True, eq=False)
class _Item:
    model: StockModel
    goal: Goal
    index: int
    high: Floats  # its limits, by aggregate

    @property
    def rate(self) -> Floats:
        return np.asarray(self.model.instance.rate[self.index])

    def given(self, name: str) -> Floats:
        return np.asarray(filled(self.model.instance, name, np.array([self.index]))[0])

    def limits(self, quantity: int) -> list[tuple[Bools, float]]:
        """Where each upper limit on a quantity counts, and the limit."""
        aggregates = self.goal.aggregates
        found = np.flatnonzero((aggregates.quantity == quantity) & (self.high < np.inf))
        return [(aggregates.where[t], float(self.high[t])) for t in found]


def bounds_of(model: StockModel, goal: Goal, index: int, high: Floats) -> Bounds:
    item, instance = _Item(model, goal, index, high), model.instance
    least, most = (side[0] for side in model.stock_limits(np.array([index])))
    on_cost = goal.aggregates.quantity[0] == m.COST
    per_unit = "holding_cost" if on_cost else goal.aggregates.per_unit[0]
    units = (item.given(per_unit) if per_unit else np.ones(len(least)))[: len(least)]
    bounds = Bounds(least, most, float(units.min()))
    if on_cost and not model.routing.holds_base_stock:
        resupply = item.given("lead_time").max()
        resupply += item.given("transit_time").max() if instance.hub >= 0 else 0.0
        resupply = max(resupply, item.given("local_repair_time").max())
        bounds = replace(bounds, base=-bounds.unit * item.rate.sum() * resupply)
    # Each paper has tighter bounds, which hold under its own evaluators.
    papers: dict[str, Callable[[_Item, Bounds], Bounds]] = {
        "emergency": _ozkan,
        "lateral": partial(_reijnen, units=units, on_cost=on_cost),
        "pipeline": _yang,
    }
    tighter = None if isinstance(model, Reevaluated) else papers.get(instance.model)
    return tighter(item, bounds) if tighter else bounds


def _ozkan(item: _Item, bounds: Bounds) -> Bounds:
    """Section 4.3: a local loses at least what it would without any central delay."""
    least = bounds.least.copy()
    loads = item.rate * item.given("transit_time")
    quickest = np.minimum(item.given("expedite_time"), item.given("emergency_time"))
    for quantity, weights in ((m.WAITING, item.rate * quickest), (m.UNFILLED_RATE, item.rate)):
        for where, limit in item.limits(quantity):
            for j in np.flatnonzero(where & (weights * loads > 0)):
                least[j] = max(least[j], _loss_level(loads[j], limit / weights[j]))
    return replace(bounds, least=least)


def _reijnen(item: _Item, bounds: Bounds, units: Floats, on_cost: bool) -> Bounds:
    """Section 3.2: no network loses less than one pooled warehouse with the shortest lead time.

    The overflow approximation can, so under it only demand out of reach counts as lost. Costs are
    taken over each demand's cheapest shipment, which no plan avoids.
    """
    instance, rate = item.model.instance, item.rate
    asked = sources(instance)
    target = np.repeat(np.arange(len(rate)), np.diff(asked.start))
    reaches = np.zeros((len(units), len(rate)))
    reaches[asked.source, target] = 1.0
    emergency = item.given("emergency_cost") * on_cost
    cheapest = emergency.copy()
    fees = asked.cost + asked.cost_per_weight * billed_weight(instance, np.array([item.index]))
    np.minimum.at(cheapest, target, fees)
    extra, base = emergency - cheapest, float(rate @ cheapest)
    lead_time = item.given("lead_time")[: len(units)]
    pooled = item.model.exact and lead_time.min() > 0

    late = ~within(instance.parameter("emergency_time")[item.index], instance.window)
    allowed = min(
        (
            limit
            for quantity, counts in (
                (m.LATE_RATE, late),
                (m.UNFILLED_RATE, True),
                (m.EMERGENCY_RATE, True),
            )
            for where, limit in item.limits(quantity)
            if (where & counts)[rate > 0].all()
        ),
        default=np.inf,
    )

    def hopeful(plans: Ints, value: float) -> Bools:
        stocked = (plans > 0) | (lead_time == 0)
        reached = stocked @ reaches > 0
        demand, lost = reached @ rate, np.zeros(len(plans))
        if pooled:
            loads = demand * np.where(stocked, lead_time, lead_time.max()).min(axis=1)
            lost = demand * np.array(list(map(erlang_loss, plans.sum(axis=1), loads)))
        cost = plans @ units + base + ~reached @ (rate * extra)
        cost += lost * np.where(reached & (rate > 0), extra, extra.max()).min(axis=1)
        return np.asarray((lost + ~reached @ rate <= allowed * (1 + 1e-9)) & (cost < value))

    first = 0
    if pooled and allowed < rate.sum():
        first = _loss_level(rate.sum() * lead_time.min(), allowed / rate.sum())
    return replace(bounds, base=base, first_total=first, hopeful=hopeful)


def _yang(item: _Item, bounds: Bounds) -> Bounds:
    """Section 6: no base needs more than would meet the targets for all demand by itself, and all
    together need what one pooled base would. Both are rules of thumb, and may cut off the optimum.

    The paper leaves a central warehouse open. Its stock is bounded like a base's, and the bases
    count on the delay that it gives when it stocks its lead-time demand.
    """
    instance, rate = item.model.instance, item.rate.sum()
    targets = [
        (limit / float(item.rate @ where), window, bool(where[item.rate > 0].all()))
        for quantity, window in ((m.UNFILLED_RATE, 0.0), (m.LATE_RATE, instance.window or 0.0))
        for where, limit in item.limits(quantity)
        if item.rate @ where > 0
    ]
    if not targets and rate > 0:
        raise NotApplicable("enumeration bounds the pipeline model by a fill rate for each item")

    def level(time: float, pooled: bool) -> int:
        levels = [
            _first(lambda s: poisson_tails(s, rate * (time - window))[2] <= share)  # noqa: B023
            for share, window, overall in targets
            if time > window and (overall or not pooled)
        ]
        return max(levels, default=0)

    times = item.given("lead_time")
    shortest = times.min()
    if instance.hub >= 0:
        central = times[instance.hub]
        delay = poisson_tails(int(rate * central), rate * central)[4] / (rate or 1.0)
        times = item.given("transit_time") + delay
        shortest = np.delete(times, instance.hub).min() - delay
        times[instance.hub] = central
    enough = np.array([level(time, False) for time in times]) + item.given("hold_back").astype(int)
    most = np.clip(enough, bounds.least, bounds.most)
    return replace(bounds, most=most, first_total=level(shortest, True))


def _loss_level(load: float, share: float) -> int:
    return _first(lambda stock: erlang_loss(stock, load) <= share)


def _first(enough: Callable[[int], bool]) -> int:
    """The least stock level that is enough, where all higher ones are too."""
    return bisect_left(range(MAX_STOCK), True, key=enough)
