"""The columns of the restricted master problem, and the pricing calls that add to them."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from inventory_mip.models.pricing.interface import PricingProblem, PricingResult
from inventory_mip.models.pricing.starting_points import starting_points
from inventory_mip.models.stock_model import StockModel
from inventory_mip.problem.aggregates import Aggregates
from inventory_mip.problem.linear_goal import Goal, widen
from inventory_mip.problem.policy import Policy
from inventory_mip.runtime.arrays import Bools, Floats, Ints
from inventory_mip.runtime.clock import Clock
from inventory_mip.runtime.parallel import batches, in_threads, spread

from ..knapsack.problem import Options

TRUST_FACTOR = 4.0  # A pool is trusted for duals within this factor of those it was priced at.
_FEW_ITEMS = 50  # With so few, one item alone can break a shared limit, so pricing enforces it.
_NEIGHBOURS = 250_000  # items times the square of the stock points, as their memory grows

Box = tuple[Ints, Ints]  # the least and the most stock, as [item, stock point]


@dataclass(frozen=True, eq=False)
class PricingRequest:
    """A pricing problem with duals and limits still by aggregate, so small enough to send."""

    items: Ints
    box: Box
    duals: Floats
    low: Floats
    high: Floats
    max_columns: int
    pool_gap: Floats
    tolerance: Floats
    effort: int
    start: Policy | None


def totals_of(model: StockModel, aggregates: Aggregates, items: Ints, policy: Policy) -> Floats:
    def work(rows: Ints) -> Floats:
        return model.totals(items[rows], policy.take(rows), aggregates)

    if not len(items):
        return np.zeros((0, len(aggregates)))
    return np.concatenate(
        list(in_threads(work, batches(np.arange(len(items)), model.batch_size())))
    )


def _answer(
    model: StockModel, aggregates: Aggregates, clock: Clock, request: PricingRequest
) -> tuple[PricingResult, Floats] | None:
    if clock.expired():
        return None
    items = request.items
    limited = np.flatnonzero((np.isfinite(request.low) | np.isfinite(request.high)).any(axis=0))
    problem = PricingProblem(
        items,
        *request.box,
        aggregates.weights(items, request.duals),
        aggregates.quantity[limited],
        aggregates.factors(items, limited),
        np.ascontiguousarray(request.low[:, limited]),
        np.ascontiguousarray(request.high[:, limited]),
        request.max_columns,
        request.pool_gap,
        request.tolerance,
        request.effort,
        request.start,
    )
    with clock.watching():
        pricer = type(model) if model.has_pricer else StockModel
        found = pricer.price(model, problem, clock)
    return found, totals_of(model, aggregates, items[found.row], found.options)


class ColumnPool:
    """Columns are never removed, so one's position among those of its item never changes."""

    def __init__(self, model: StockModel, goal: Goal) -> None:
        self.model, self.aggregates = model, goal.aggregates
        self.count = len(goal.instance.items)
        self.stock_limits = model.stock_limits(np.arange(self.count))
        self.low, self.high = goal.own_limits()
        if self.count <= _FEW_ITEMS:
            for row in np.flatnonzero(goal.shared & (goal.high < np.inf)):
                scope = goal.matrix[[row]]
                at = np.divmod(scope.indices[scope.data > 0], len(self.aggregates))
                most = goal.high[row] / scope.data[scope.data > 0]
                self.high[at] = np.minimum(self.high[at], most)
        points = goal.instance.stock_points
        self.has_few_neighbours = self.count * points**2 <= _NEIGHBOURS
        self._item = np.zeros(0, dtype=np.int64)
        self.keys = np.zeros(0, dtype=np.uint64)
        self._stock = np.zeros((0, points), dtype=np.int32)
        self._threshold = np.zeros((0, points if model.has_thresholds else 0))
        self._quantity = np.zeros((0, points if model.has_batches else 0), dtype=np.int32)
        self.options = Options(
            np.zeros(self.count + 1, np.int64), np.zeros((0, len(self.aggregates)))
        )

    def sizes(self) -> Ints:
        return np.diff(self.options.start)

    def policy(self, picks: Ints) -> Policy:
        stock = self._stock[picks].astype(np.int64)
        threshold = self._threshold[picks] if self.model.has_thresholds else np.zeros(stock.shape)
        quantity = self._quantity[picks].astype(np.int64) if self.model.has_batches else None
        return Policy(stock, threshold, quantity)

    def even_policy(self, level: int) -> Policy:
        """The same stock for every item and stock point, as far as their limits allow."""
        return self.model.plain_policy(np.clip(level, *self.stock_limits))

    def sized_policy(self, safety: float) -> Policy:
        """The demand in a resupply time and `safety` standard deviations, as far as allowed."""
        routing = self.model.routing
        starts = starting_points(routing, np.arange(self.count), np.array([safety]))
        stock = starts[:, 1 if routing.central >= 0 else 0]
        return self.model.plain_policy(np.clip(stock, *self.stock_limits))

    def within(self, box: Box) -> Bools:
        inside = (self._stock >= box[0][self._item]) & (self._stock <= box[1][self._item])
        return np.asarray(inside.all(axis=1))

    def best(self, duals: Floats, box: Box | None = None) -> tuple[Ints, Floats]:
        """Each item's option of least value, and that value: -1 and infinity where it has none."""
        values = np.einsum("ot,ot->o", self.options.values, duals[self._item])
        if box is not None:
            values[~self.within(box)] = np.nan
        least, picks = np.full(self.count, np.inf), np.full(self.count, -1)
        np.fmin.at(least, self._item, values)
        best = np.flatnonzero(values == least[self._item])[::-1]
        picks[self._item[best]] = best
        return picks, least

    def allows(self, items: Ints, totals: Floats) -> Bools:
        """Which options are within their items' limits."""
        low, high = widen(self.low[items], -0.9), widen(self.high[items], 0.9)
        return np.asarray(((totals >= low) & (totals <= high)).all(axis=1))

    def add(self, items: Ints, policy: Policy, totals: Floats) -> None:
        """Add the options that are new and within their items' limits."""
        threshold = policy.threshold[:, : self._threshold.shape[1]]
        quantity = policy.batch if self.model.has_batches else policy.stock[:, :0]
        key = items.astype(np.uint64)
        for column in (*policy.stock.T, *threshold.T, *quantity.T):
            key = (key ^ (key >> np.uint64(29))) * np.uint64(0xBF58476D1CE4E5B9) + np.uint64(1)
            key ^= np.ascontiguousarray(column).view(np.uint64) * np.uint64(0x94D049BB133111EB)
        new = np.sort(np.unique(key, return_index=True)[1])
        new = new[self.allows(items, totals)[new]]
        new = new[~np.isin(key[new], self.keys)]
        new = new[np.argsort(items[new], kind="stable")]
        at = self.options.start[items[new] + 1]
        self._item = np.insert(self._item, at, items[new])
        self.keys = np.insert(self.keys, at, key[new])
        self._stock = np.insert(self._stock, at, policy.stock[new], axis=0)
        self._threshold = np.insert(self._threshold, at, threshold[new], axis=0)
        self._quantity = np.insert(self._quantity, at, quantity[new], axis=0)
        self.options = Options(
            np.searchsorted(self._item, np.arange(self.count + 1)),
            np.insert(self.options.values, at, totals[new], axis=0),
        )

    def moved(self, items: Ints, policy: Policy, moves: Ints) -> tuple[Ints, Policy]:
        """Each row of `policy` under each change of stock [move, stock point] that is allowed."""
        row = np.repeat(np.arange(len(items)), len(moves))
        item, found = items[row], policy.take(row)
        found.stock[:] += np.tile(moves, (len(items), 1))
        least, most = (limit[item] for limit in self.stock_limits)
        kept = np.flatnonzero(((found.stock >= least) & (found.stock <= most)).all(axis=1))
        return item[kept], found.take(kept)

    def add_neighbours(self, duals: Floats) -> None:
        """Add the options that are one unit away from each item's best, unless they are many."""
        if not self.has_few_neighbours:
            return
        picks, unit = self.best(duals)[0], np.eye(self._stock.shape[1], dtype=np.int64)
        items = np.flatnonzero(picks >= 0)
        item, policy = self.moved(items, self.policy(picks[items]), np.concatenate([unit, -unit]))
        self.add(item, policy, totals_of(self.model, self.aggregates, item, policy))

    def positions(self, policy: Policy) -> Ints:
        """Where a plan's options are among those of their items. They must be in the pool."""
        same = ~self.policy(np.arange(len(self.options))).differs(policy.take(self._item))
        found = np.zeros(self.count, dtype=np.int64)
        found[self._item[same]] = np.flatnonzero(same) - self.options.start[self._item[same]]
        return found

    def price(
        self,
        items: Ints,
        duals: Floats,
        effort: Ints,
        clock: Clock,
        *,
        max_columns: int = 1,
        pool_gap: float = 0.0,
        tolerance: float | Floats = 0.0,
        box: Box | None = None,
    ) -> Floats:
        """Price `items` at `duals` [item, aggregate] with `effort` [item], and add their columns.

        Returns, for all items, a lower bound on the columns in the `box` that are not in the pool.
        One `tolerance` for all items is shared among them by their value.
        """
        least, most = box or self.stock_limits
        picks, value = self.best(duals, box)
        size = np.where(picks >= 0, np.abs(value), 0.0)
        tolerances = tolerance * (
            np.ones(len(size)) if np.ndim(tolerance) else size / (size.sum() or 1.0)
        )
        requests = []
        for level in np.unique(effort[items]).tolist():
            mine = items[effort[items] == level]
            # Quick subproblems go together, to save calls; slow ones apart, to share the cores.
            size_now = max(len(mine) // 8, 16 // max_columns) >> level
            for batch in batches(mine, min(size_now, 256 >> level, self.model.batch_size())):
                requests.append(
                    PricingRequest(
                        batch,
                        (least[batch], most[batch]),
                        duals[batch],
                        widen(self.low[batch], -0.5),
                        widen(self.high[batch], 0.5),
                        max_columns,
                        np.full(len(batch), pool_gap),
                        tolerances[batch],
                        level,
                        self.policy(picks[batch]) if (picks[batch] >= 0).all() else None,
                    )
                )
        excluded_bound = np.full(self.count, -np.inf)
        parts = []
        answers = spread(partial(_answer, self.model, self.aggregates, clock), requests)
        for request, answer in zip(requests, answers, strict=True):
            if answer is not None:
                found, totals = answer
                excluded_bound[request.items] = found.excluded_bound
                parts.append((request.items[found.row], found.options, totals))
        if parts:
            item, options, sums = zip(*parts, strict=True)
            self.add(np.concatenate(item), Policy.joined(options), np.concatenate(sums))
        if self.model.unproven or not self.model.has_pricer:  # Better no bound than a trivial one.
            return excluded_bound
        # No quantity is negative, so without a negative dual no value is.
        return np.where((duals >= 0).all(axis=1), np.maximum(excluded_bound, 0.0), excluded_bound)
