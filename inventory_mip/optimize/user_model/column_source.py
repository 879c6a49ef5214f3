"""Options for a model that is shown to users: exported, or open to their own constraints."""

from abc import ABC, abstractmethod
from copy import copy
from dataclasses import replace

import numpy as np
from scipy import sparse

from inventory_mip.models.stock_model import StockModel
from inventory_mip.problem.linear_goal import Goal
from inventory_mip.problem.policy import Policy
from inventory_mip.runtime.arrays import Bools, Floats, Ints
from inventory_mip.runtime.clock import Clock

from ..column_generation.column_pool import Box
from ..engine import column_generator
from ..incumbent import Incumbent
from ..knapsack.kernels import below, cheapest
from ..knapsack.lagrangian_dual import best_duals, lagrangian, rough_duals
from ..knapsack.presolve import Conflict
from ..knapsack.problem import Knapsack, Options, Rows
from ..tabulated.option_tables import surplus_values, tabulate

_WHOLE = 5_000  # A table with no more options is in the model from the start.


class ColumnSource(ABC):
    """The options that are `inside` a model so far, and the way to more.

    Where `surplus[option]` is positive, up to so many units may be stocked on top of that
    option, and each adds `growth[choice]` to its values. All options lie in the `box`, which is
    by [choice, stock point].
    """

    rows: Rows
    growth: Floats
    box: Box

    @property
    @abstractmethod
    def inside(self) -> Options: ...

    @property
    @abstractmethod
    def keys(self) -> Ints:
        """A number for each option inside, which stays the same as others come in."""

    @abstractmethod
    def policy(self, picks: Ints) -> Policy: ...

    @abstractmethod
    def extend(self, weights: Floats, pool_gap: float, level: int, clock: Clock) -> Floats:
        """Price at `weights`: add each choice's best option, and some within `pool_gap` of it.

        Returns for each choice a lower bound on the options left outside.
        """

    @abstractmethod
    def price_within(self, box: Box, weights: Floats, level: int, clock: Clock) -> Floats:
        """Add each choice's best option in `box`.

        Returns two rows by choice: the value of the best one found, and a lower bound on all.
        """

    @abstractmethod
    def within(self, box: Box) -> "ColumnSource":
        """A view of the options in `box`, where `price_within` has found one for every choice."""

    @property
    def surplus(self) -> Floats:
        return np.zeros(len(self.inside))

    def values(self, weights: Floats) -> Floats:
        """The least value of each option inside, with any surplus on top."""
        inside = self.inside
        choice = inside.choice
        values: Floats = np.einsum("ok,ok->o", inside.values, weights[choice])
        values += self.surplus * np.minimum((weights * self.growth).sum(axis=1), 0)[choice]
        return values

    def least(self, weights: Floats) -> Floats:
        return np.minimum.reduceat(self.values(weights), self.inside.start[:-1])


class TableColumns(ColumnSource):
    """From unpruned tables: under a user's constraints any option may be the one needed.

    Where there are thresholds, they are the last column.
    """

    def __init__(self, model: StockModel | None, goal: Goal, clock: Clock) -> None:
        self.tables = tables = tabulate(model, goal, clock, prune=False)
        whole = tables.knapsack
        if tables.threshold is not None:
            whole = _with_column(whole, tables.threshold)
        self.whole, self.rows = whole, whole.rows
        self.growth = np.zeros(whole.rows.objective.shape)
        self._room = np.zeros(whole.choices)
        self._top = tables.stock[whole.options.start[1:] - 1]
        self.box = (self._top[:, None] * 0, self._top[:, None])
        if model is not None:
            used = np.unique(goal.aggregates.quantity)
            self.growth[:, : len(used)] = surplus_values(model, used)
            least, most = model.stock_limits(np.arange(len(goal.instance.items)))
            self.box = (least.reshape(-1, 1), most.reshape(-1, 1))
            self._room = (most.ravel() - self._top).astype(float)
        self._taken = np.ones(len(whole.options), dtype=bool)  # shared with the views
        self._seen: Ints | slice = slice(None)  # the part of it that this view has
        if model is not None and len(whole.options) > _WHOLE:
            duals = np.zeros(len(whole.rows))
            if len(duals):
                duals = best_duals(whole, rough_duals(whole, clock), 0.0, clock).duals
            near = [lagrangian(whole, duals * factor)[1] for factor in (0.95, 1.0, 1.05, 1.5)]
            self._taken[:] = False
            self._take(*near)

    @property
    def chosen(self) -> Ints:
        return np.flatnonzero(self._taken[self._seen])

    def _take(self, *options: Ints) -> None:
        taken = np.concatenate(options)
        self._taken[taken if isinstance(self._seen, slice) else self._seen[taken]] = True

    @property
    def inside(self) -> Options:
        return self.whole.options.only(self.chosen)

    @property
    def keys(self) -> Ints:
        return self.chosen

    @property
    def surplus(self) -> Floats:
        chosen = self.chosen
        choice = self.whole.options.choice_of(chosen)
        return np.where(self.tables.stock[chosen] == self._top[choice], self._room[choice], 0)

    def policy(self, picks: Ints) -> Policy:
        return self.tables.policy(self.chosen[picks])

    def extend(self, weights: Floats, pool_gap: float, level: int, clock: Clock) -> Floats:
        whole, options = self.whole, self.whole.options
        picks, least = cheapest(whole, weights)
        found, reduced = below(whole, weights, least, pool_gap)
        most = whole.choices + (1_000 << min(2 * level, 12)) if pool_gap > 0 else 0
        if len(found) > most:
            order = np.argpartition(reduced, most)
            found, pool_gap = found[order[:most]], min(pool_gap, float(reduced[order[most]]))
        # Where the value falls with stock without end, the top level is the way to it.
        pays = np.flatnonzero(((weights * self.growth).sum(axis=1) < 0) & (self._room > 0))
        start, stock = options.start, self.tables.stock
        tops = [
            start[c] + np.flatnonzero(stock[start[c] : start[c + 1]] == self._top[c]) for c in pays
        ]
        self._take(picks, found, *tops)
        outside = np.diff(self.inside.start) < np.diff(start)
        return np.where(outside, least + pool_gap, np.inf)

    def _allowed(self, box: Box) -> tuple[Bools, Floats]:
        """The options in `box`, and the room for surplus. A top option stands for all above it."""
        low, high = box[0].ravel(), box[1].ravel()
        choice, stock = self.whole.options.choice, self.tables.stock
        allowed = (stock >= np.minimum(low, self._top)[choice]) & (stock <= high[choice])
        return allowed & (low <= high)[choice], np.clip(high - self._top, 0, self._room)

    def price_within(self, box: Box, weights: Floats, level: int, clock: Clock) -> Floats:
        options, (allowed, room) = self.whole.options, self._allowed(box)
        choice = options.choice
        values = np.einsum("ok,ok->o", options.values, weights[choice])
        gain = room * np.minimum((weights * self.growth).sum(axis=1), 0)
        values += np.where(self.tables.stock == self._top[choice], gain[choice], 0)
        least = np.minimum.reduceat(np.where(allowed, values, np.inf), options.start[:-1])
        best = np.flatnonzero(allowed & (values == least[choice]))
        self._take(best[np.unique(choice[best], return_index=True)[1]])
        return np.array([least, least])

    def within(self, box: Box) -> "TableColumns":
        view, tables = copy(self), self.tables
        allowed, view._room = self._allowed(box)
        view._seen = seen = np.flatnonzero(allowed)
        view.box = (np.minimum(box[0], self._top[:, None]), box[1])
        view.whole = Knapsack(self.whole.options.only(seen), self.rows)
        threshold = None if tables.threshold is None else tables.threshold[seen]
        view.tables = replace(tables, stock=tables.stock[seen], threshold=threshold)
        return view


def _with_column(knapsack: Knapsack, column: Floats) -> Knapsack:
    rows, options = knapsack.rows, knapsack.options
    return Knapsack(
        Options(options.start, np.column_stack([options.values, column])),
        replace(
            rows,
            objective=np.pad(rows.objective, ((0, 0), (0, 1))),
            matrix=widened(rows.matrix, options.values.shape[1], len(rows.objective)),
        ),
    )


def widened(matrix: sparse.csr_array, width: int, choices: int) -> sparse.csr_array:
    """A matrix over [choice, column], for values that have gained a last column."""
    columns = matrix.indices + matrix.indices // width
    shape = (matrix.shape[0], choices * (width + 1))
    return sparse.csr_array((matrix.data, columns, matrix.indptr), shape=shape)


class PricedColumns(ColumnSource):
    """From a model's pricer, beginning with the pool of an ordinary solve. Raises `Conflict`."""

    def __init__(self, model: StockModel, goal: Goal, clock: Clock, gap: float) -> None:
        generation = column_generator(model, Incumbent(goal, gap), clock)
        try:
            generation.run(None, None)
        except Conflict:
            if not generation.pool.sizes().all():
                raise
        self.pool, self.rows = generation.pool, generation.rows
        self.growth = np.zeros(self.rows.objective.shape)
        self.box = self.pool.stock_limits

    @property
    def _seen(self) -> Ints | slice:
        whole = self.box is self.pool.stock_limits
        return slice(None) if whole else np.flatnonzero(self.pool.within(self.box))

    @property
    def inside(self) -> Options:
        seen = self._seen
        return self.pool.options if isinstance(seen, slice) else self.pool.options.only(seen)

    @property
    def keys(self) -> Ints:
        return self.pool.keys.view(np.int64)[self._seen]

    def policy(self, picks: Ints) -> Policy:
        return self.pool.policy(np.arange(len(self.pool.keys))[self._seen][picks])

    def extend(self, weights: Floats, pool_gap: float, level: int, clock: Clock) -> Floats:
        count = self.pool.count
        max_columns = (
            max(min(8 << 2 * level, 1_000_000 // count, 100_000), 2) if pool_gap > 0 else 1
        )
        return self.pool.price(
            np.arange(count),
            weights,
            self._effort(level),
            clock,
            max_columns=max_columns,
            pool_gap=pool_gap,
            box=self.box,
        )

    def _effort(self, level: int) -> Ints:
        return np.full(self.pool.count, min(level + 1, 20))

    def price_within(self, box: Box, weights: Floats, level: int, clock: Clock) -> Floats:
        possible = (box[0] <= box[1]).all(axis=1)
        items = np.flatnonzero(possible)
        excluded_bound = self.pool.price(items, weights, self._effort(level), clock, box=box)
        found = self.pool.best(weights, box)[1]
        return np.array([found, np.where(possible, np.minimum(found, excluded_bound), np.inf)])

    def within(self, box: Box) -> "PricedColumns":
        view = copy(self)
        view.box = box
        return view
