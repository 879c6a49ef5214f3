"""Each item's best next unit, by what it gains for what it costs."""

from typing import NamedTuple

import numpy as np

from inventory_mip.models.stock_model import StockModel
from inventory_mip.optimize.column_generation.column_pool import totals_of
from inventory_mip.optimize.knapsack.problem import Rows
from inventory_mip.problem import measures as m
from inventory_mip.problem.fleet import local_repair
from inventory_mip.problem.instance import filled
from inventory_mip.problem.linear_goal import Goal
from inventory_mip.problem.network import sources
from inventory_mip.problem.policy import Policy
from inventory_mip.runtime.arrays import Bools, Floats, Ints
from inventory_mip.runtime.clock import Clock
from inventory_mip.runtime.parallel import batches, in_threads

from .applicability import serves
from .neighbour_totals import Evaluated, Tabled

_FAINT = 1e-200  # the gain of a unit whose effect is too small for floating point
_FREE = 1e250  # the ratio of a unit that costs nothing, over its gain


class Moves(NamedTuple):
    """One move for each of some items. A ratio of 0 says that the item has none."""

    ratio: Floats
    point: Ints
    stock: Ints
    threshold: Floats
    totals: Floats  # [item, aggregate], after the move


class Mover:
    """Holds a plan, and the goal as upper limits in a padded table [item, entry].

    Entry `e` of an item adds `factor` times its total of `aggregate` to `row`. The last row is
    padding.
    """

    def __init__(
        self, model: StockModel, goal: Goal, clock: Clock, start: Policy | None, toll: float
    ) -> None:
        self.model, self.goal = model, goal
        instance = model.instance
        self.items = np.arange(len(instance.items))
        self.least, self.most = model.stock_limits(self.items)
        start = start or model.plain_policy(self.least)
        self.plan = Policy(*(values.copy() for values in start.decisions()))
        self.totals = totals_of(model, goal.aggregates, self.items, self.plan)

        self.rows = Rows.of(goal, goal.score_weights(), goal.matrix, np.ones(len(goal.low), bool))
        first, row, aggregate, factor = self.rows.entries
        present: Bools = np.arange(np.diff(first).max()) < np.diff(first)[:, None]
        self.row, self.aggregate = (
            np.full(present.shape, len(self.rows)),
            np.zeros(present.shape, int),
        )
        self.factor = np.zeros(present.shape)
        self.row[present], self.aggregate[present], self.factor[present] = row, aggregate, factor
        size = np.append(np.abs(self.rows.limit), 1.0)
        self._per_limit = 1 / np.where(size > 0, size, 1.0)[self.row]
        self._of_service = m.IS_SERVICE[goal.aggregates.quantity[self.aggregate]]
        # More stock works against these, so no move may break them.
        self.guarded = self._of_service == (self.factor < 0)
        self.blocked = False  # whether that has kept a move from being taken
        self._prices = self.rows.objective.copy()
        tolls = toll * self._per_limit * self.factor * (self.guarded & ~self._of_service)
        np.add.at(self._prices, (self.items[:, None], self.aggregate), tolls)
        self.shared = np.append(goal.shared[self.rows.origin], False)
        self._load = _loads(model)
        # Stock at these is there for demand elsewhere.
        self._lends = ~instance.rate.any(axis=0)
        self._grid = model.threshold_grid(self.items) if model.has_thresholds else None
        self._thresholds = int(self._grid.counts.max()) if self._grid else 1
        self._neighbours = (Tabled if model.separable else Evaluated)(model, goal.aggregates, clock)

    def room(self) -> Floats:
        """What is left of each row's limit: negative where it is not met."""
        return np.append(self.rows.limit - self.rows.matrix @ self.totals.ravel(), np.inf)

    def use(self, items: Ints, change: Floats) -> Floats:
        """What changes of totals [item, ..., aggregate] add to rows, as [item, ..., entry]."""
        shape = [len(items), *[1] * (change.ndim - 2), len(self.row[0])]
        picked = np.take_along_axis(change, self.aggregate[items].reshape(shape), axis=-1)
        return np.asarray(picked * self.factor[items].reshape(shape))

    def best(self, items: Ints, room: Floats, *, mending: bool) -> Moves:
        """With `room` [item, entry] left: for the limits not yet met, or else for the objective."""
        size = self._neighbours.items_at_once // self._thresholds
        if len(items) <= size:
            return self._best(items, room, mending)
        parts = in_threads(
            lambda part: self._best(items[part], room[part], mending),
            batches(np.arange(len(items)), size),
        )
        return Moves(*map(np.concatenate, zip(*parts, strict=True)))

    def _best(self, items: Ints, room: Floats, mending: bool) -> Moves:
        point, stock, threshold, totals = self._candidates(items, mending)
        before = self.totals[items, None]
        use = self.use(items, totals - before)
        score = ((totals - before) * self._prices[items, None]).sum(axis=2)
        per_limit, guarded = self._per_limit[items], self.guarded[items] & (room >= 0)
        spent = (use * (per_limit * guarded)[:, None]).sum(axis=2)
        if mending:
            weight = per_limit * (room < 0)
            gain = -(use * weight[:, None]).sum(axis=2)
            held = np.abs(self.use(items, before[:, 0]) * weight).sum(axis=1)
            gain[gain <= 1e-12 * held[:, None] + 1e-15] = 0.0
        else:
            weight = np.zeros_like(per_limit)
            held = np.abs(before[:, 0] * self._prices[items]).sum(axis=1)
            floor = 1e-15 * self.model.instance.rate[items].sum(axis=1) * serves(self.goal)
            gain = np.where(-score > (1e-12 * held + floor)[:, None], -score, 0.0)
        if mending or serves(self.goal):
            # Far below the lead-time demand a unit does help, if by less than rounding shows.
            wanted = np.zeros(self.totals[items].shape)
            at = (np.arange(len(items))[:, None], self.aggregate[items])
            np.add.at(wanted, at, weight * self._of_service[items] * (self.factor[items] > 0))
            wanted[:, 0] += (not mending) * (self.goal.sense > 0)
            where = self.goal.aggregates.where
            counted = wanted @ (where | self._lends)[:, point] > 0
            starved = counted & (stock <= self._load[items][:, point]) & (gain == 0)
            gain[starved & (stock > self.plan.stock[items][:, point])] = _FAINT
        price = score
        if serves(self.goal) or not mending:
            price = np.where(guarded.any(axis=1, keepdims=True), spent, 1.0)
        with np.errstate(over="ignore"):
            ratio = np.minimum(gain / np.maximum(price, 1 / _FREE), 1e300)
        ratio[stock > self.most[items][:, point]] = 0.0
        breaks = ((use > room[:, None]) & guarded[:, None]).any(axis=2)
        if ratio[breaks].any():
            self.blocked, ratio[breaks] = True, 0.0
        at = (np.arange(len(items)), ratio.argmax(axis=1))
        return Moves(ratio[at], point[at[1]], stock[at], threshold[at], totals[at])

    def _candidates(self, items: Ints, mending: bool) -> tuple[Ints, Ints, Floats, Floats]:
        """Each move's stock point, and [item, move] the stock, threshold and totals after it.

        A unit may come with any threshold. For the objective, a threshold may also change alone.
        """
        now = self.plan.take(items)
        stock, threshold = now.stock[:, None] + 1, now.threshold[:, None]
        if self._grid:
            threshold = self._grid.take(items[:, None]).at(np.arange(self._thresholds)[:, None])
            stock = np.repeat(stock, self._thresholds, axis=1)
            if not mending:
                stock = np.concatenate([stock, stock - 1], axis=1)
                threshold = np.concatenate([threshold, threshold], axis=1)
        totals = self._neighbours.totals(items, now, Policy(stock, threshold))
        point = np.arange(totals.shape[1]) % stock.shape[2]
        return point, stock.reshape(len(items), -1), threshold.reshape(len(items), -1), totals


def _loads(model: StockModel) -> Floats:
    """The demand [item, stock point] in a resupply time, of those who ask a stock point first."""
    instance = model.instance
    points = instance.stock_points
    rate, time = instance.rate[:, :points].copy(), filled(instance, "lead_time")[:, :points]
    if points < len(instance.locations):
        asked = sources(instance)
        for customer in range(points, len(instance.locations)):
            if asked.start[customer] < asked.start[customer + 1]:
                rate[:, asked.source[asked.start[customer]]] += instance.rate[:, customer]
    if "central" in instance.roles:
        repaired, repair_time = local_repair(instance)
        sent = rate * (1 - repaired)
        central = time[:, instance.hub] * sent.sum(axis=1)
        loads = sent * filled(instance, "transit_time") + (rate - sent) * repair_time
        loads[:, instance.hub] = central
        return loads
    return rate * time
