"""Each item's least downtime for each number of units, at a depot and its bases (Sherbrooke 1968).

For each depot stock, units go one by one to the base that gains most. For each total, the best
depot stock is kept.
"""

import numpy as np

from inventory_mip.models.pricing.starting_points import starting_points
from inventory_mip.models.stock_model import StockModel
from inventory_mip.optimize.column_generation.column_pool import totals_of
from inventory_mip.optimize.knapsack.problem import Knapsack, Options, Rows
from inventory_mip.problem import measures as m
from inventory_mip.problem.linear_goal import Goal
from inventory_mip.problem.policy import Policy
from inventory_mip.runtime.arrays import Ints
from inventory_mip.runtime.clock import Clock, OutOfTime
from inventory_mip.runtime.parallel import in_threads

from .applicability import require_size

_SAFETY = np.array([6.0])  # standard deviations, at which a curve ends
MOST_LEVELS = 2_000_000  # depot levels times base levels times locations, of one item


def echelon_curves(model: StockModel, goal: Goal, clock: Clock) -> tuple[Knapsack, Ints]:
    """A knapsack over the items' curves, and the stock of its options. Raises `OutOfTime`."""
    items, hub = np.arange(len(goal.instance.items)), goal.instance.hub
    least, allowed = model.stock_limits(items)
    most = np.clip(starting_points(model.routing, items, _SAFETY).max(axis=1), least, allowed)
    spans = most - least + 1
    sizes = spans[:, hub] * np.delete(spans, hub, axis=1).max(axis=1) * spans.shape[1]
    require_size("marginal", sizes.max(), MOST_LEVELS, "pairs of stock levels of one item")

    def work(item: int) -> Ints:
        if clock.expired():
            raise OutOfTime
        return _curve(model, item, least[item], most[item])

    curves = list(in_threads(work, items.tolist()))
    counts, stock = list(map(len, curves)), np.concatenate(curves)
    totals = totals_of(model, goal.aggregates, np.repeat(items, counts), Policy.of(stock))
    rows = Rows.of(goal, goal.score_weights(), goal.matrix, np.ones(len(goal.targets), dtype=bool))
    return Knapsack(Options(np.cumsum([0, *counts]), totals), rows), stock


def _curve(model: StockModel, item: int, least: Ints, most: Ints) -> Ints:
    """Stock [total, stock point]."""
    hub, points = model.instance.hub, len(least)
    depots, room = most[hub] - least[hub] + 1, (most - least) * (np.arange(points) != hub)
    # The bases are independent once the depot's stock is set, so all are raised together.
    stock = np.tile(np.minimum(least + np.arange(room.max() + 1)[:, None], most), (depots, 1, 1))
    stock[..., hub] = least[hub] + np.arange(depots)[:, None]
    plans = Policy.of(stock.reshape(-1, points))
    found = model.quantities(np.full(len(plans.stock), item), plans, np.array([m.DOWNTIME]))
    downtime = found[..., m.DOWNTIME].reshape(stock.shape)
    level, base = np.nonzero(np.arange(room.max())[:, None] < room)
    gains = -np.diff(downtime, axis=1)
    # A unit cannot come before those below it, so these count as no worse than it does.
    worth = np.maximum.accumulate(gains[:, ::-1], axis=1)[:, ::-1]
    order = np.argsort(-worth[:, level, base], axis=1, kind="stable")
    gained = np.cumsum(np.take_along_axis(gains[:, level, base], order, axis=1), axis=1)
    left = downtime[:, 0].sum(axis=1, keepdims=True) - np.pad(gained, ((0, 0), (1, 0)))
    depot, spread = np.indices(left.shape)
    by_total = np.full((depots, depots + len(base)), np.inf)
    by_total[depot, depot + spread] = left
    best = by_total.argmin(axis=0)
    curve = np.tile(least, (len(best), 1))
    for total, extra in enumerate(best.tolist()):
        curve[total] += np.bincount(base[order[extra, : total - extra]], minlength=points)
    curve[:, hub] += best
    return curve
