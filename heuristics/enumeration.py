"""The papers' bounded enumerations, one item at a time.

Plans are tried by rising total stock, within the bounds of `enumeration_bounds`. For `threshold`
it is Howard's search over S and T.
"""

import itertools
from collections.abc import Iterator

import numpy as np

from inventory_mip.api.heuristic_plugins import Run
from inventory_mip.models.stock_model import StockModel
from inventory_mip.problem import measures as m
from inventory_mip.problem.errors import NotApplicable
from inventory_mip.problem.instance import Instance
from inventory_mip.problem.linear_goal import Goal, widen
from inventory_mip.problem.policy import Policy
from inventory_mip.runtime.arrays import Floats, Ints
from inventory_mip.runtime.clock import Clock

from .common import single_site
from .common.applicability import lone_warehouses, require_one_for_one, require_size, stock_model
from .common.enumeration_bounds import Bounds, bounds_of
from .greedy import greedy_plan

MOST_PLANS = 10_000_000  # over all items
MOST_CHAINS = 50_000  # the same, under slow evaluators such as `markov`
MOST_PAIRS = 10_000
_BATCH = 20_000


def enumeration(instance: Instance, run: Run) -> Policy | None:
    model, goal = stock_model(run, "enumeration"), run._goal
    require_one_for_one(run, "enumeration")
    if model.has_thresholds:
        model = lone_warehouses(run, "enumeration")
        problems = single_site.problems_of(model, single_site.shipment_cost(model, "emergency"))
        answers = single_site.best_settings(problems, run._clock, "enumeration")
        return None if answers is None else single_site.policy_from(answers)
    if m.IS_SERVICE[goal.aggregates.quantity[0]] or goal.sense < 0:
        raise NotApplicable("enumeration finds the least cost, investment or stock")
    if (goal.shared & (np.isfinite(goal.low) | np.isfinite(goal.high))).any():
        raise NotApplicable("enumeration takes one item at a time, so no constraint across items")
    pairs = len(instance.items) * instance.stock_points
    require_size("enumeration", pairs, MOST_PAIRS, "pairs of an item and a warehouse")

    # The greedy plan tells in advance how far the enumeration may have to go.
    items = np.arange(len(instance.items))
    known = greedy_plan(model, goal, run._clock)
    if run.out_of_time():
        return known
    values = (
        model.totals(items, known, goal.aggregates)[:, 0] if known else np.full(len(items), np.inf)
    )
    low, high = goal.own_limits()
    low, high = widen(low, -0.5), widen(high, 0.5)
    bounds = [bounds_of(model, goal, item, high[item]) for item in items.tolist()]
    limit = MOST_CHAINS if model.evaluator == "markov" or not model.has_pricer else MOST_PLANS
    size = 0.0
    for bound, value in zip(bounds, values, strict=True):
        size += _count(bound, value, limit)
        require_size("enumeration", size, limit, "plans")

    stock = np.zeros((len(items), instance.stock_points), dtype=np.int64)
    for item, bound in enumerate(bounds):
        start = (float(values[item]), known.stock[item] if known else None)
        found = _best(model, goal, item, bound, (low[item], high[item]), start, run._clock)
        if found is None:
            return None
        stock[item] = found
    return Policy.of(stock)


def _count(bounds: Bounds, value: float, limit: int) -> float:
    """How many plans lie within the bounds and could cost less than `value`, or more than limit."""
    spare = bounds.last_total(value) - int(bounds.least.sum())
    if spare > limit:
        return float(spare)
    ways = np.zeros(max(spare + 1, 0))
    ways[:1] = 1.0
    for room in np.minimum(bounds.most - bounds.least, len(ways)) + 1:
        ways = np.minimum(np.cumsum(ways), 1e15)
        ways[room:] -= ways[: max(len(ways) - room, 0)].copy()
        if ways.max(initial=0) >= 1e13:
            return 1e13
    return float(ways[max(bounds.first_total - int(bounds.least.sum()), 0) :].sum())


def _best(
    model: StockModel,
    goal: Goal,
    item: int,
    bounds: Bounds,
    limits: tuple[Floats, Floats],
    start: tuple[float, Ints | None],
    clock: Clock,
) -> Ints | None:
    least, best = start
    size = 1 if model.evaluator == "markov" else model.batch_size()
    for total in itertools.count(max(bounds.first_total, int(bounds.least.sum()))):
        if total > bounds.last_total(least):
            break
        for plans in _plans(bounds.least[None], bounds, total, 0):
            plans = plans[bounds.hopeful(plans, least)]
            for first in range(0, len(plans), size):
                if clock.expired():
                    return best
                stock = plans[first : first + size]
                totals = model.totals(np.full(len(stock), item), Policy.of(stock), goal.aggregates)
                allowed = ((totals >= limits[0]) & (totals <= limits[1])).all(axis=1)
                values = np.where(allowed, totals[:, 0], np.inf)
                if values.min() < least:
                    least, best = float(values.min()), stock[values.argmin()]
    return best


def _plans(begun: Ints, bounds: Bounds, total: int, point: int) -> Iterator[Ints]:
    """In batches, all ways to raise the levels from `point` on so that they sum to `total`."""
    room = bounds.most - bounds.least
    while point < len(room):
        spare = total - begun.sum(axis=1)
        fewest = np.maximum(spare - room[point + 1 :].sum(), 0)
        ways = np.maximum(np.minimum(spare, room[point]) - fewest + 1, 0)
        if ways.sum() > _BATCH and len(begun) > 1:
            for half in np.array_split(begun, 2):
                yield from _plans(half, bounds, total, point)
            return
        begun = np.repeat(begun, ways, axis=0)
        begun[:, point] += np.arange(len(begun)) + np.repeat(fewest + ways - np.cumsum(ways), ways)
        point += 1
    yield begun
