"""Optimising under an evaluator that has no pricer of its own.

Columns come from local search, first under the evaluator's quicker surrogates, whose best columns
are then valued by the evaluator itself. The plan is the best that those columns allow. There is a
bound only where enumeration proves one for every item.
"""

import numpy as np

from inventory_mip.models.pricing.default import options_to_enumerate
from inventory_mip.models.pricing.starting_points import starting_points
from inventory_mip.models.stock_model import StockModel
from inventory_mip.models.unattainable import rows_below_floor
from inventory_mip.problem.policy import Policy
from inventory_mip.runtime.arrays import Floats, Ints
from inventory_mip.runtime.clock import Clock

from ..incumbent import Columns, Incumbent
from ..knapsack.lagrangian_dual import (
    MasterSolution,
    best_duals,
    bound_from,
    lagrangian,
    rough_duals,
)
from ..knapsack.presolve import Conflict
from ..knapsack.problem import Knapsack, Rows
from ..knapsack.solve import KnapsackSolver
from .column_pool import ColumnPool, totals_of

_MOST_PASSES = 30
_KEPT = 6  # columns from one pricing problem
_CARRIED = 16  # columns of each item from one stage to the next
_TRUST = 4.0  # Duals move by at most this factor in one pass.
_STALE = 0.3  # Columns are sought again once the duals have moved by this share.
_LEAST_TOLERANCE = 1e-3  # of an average item's value: local search is not worth running finer
_FEW_ITEMS = 100  # These get a second search from a cold start, and a try at a proof.
_PROOF_OPTIONS = 8192  # enumerated over all items
_BRANCHINGS = 3
_AMPLE = (6.0, 24.0)  # safety stocks, in standard deviations


class PriceAndBranch:
    """After `run`, `pool` holds the columns under the evaluator itself."""

    def __init__(self, model: StockModel, incumbent: Incumbent, clock: Clock) -> None:
        goal = self.goal = incumbent.goal
        self.model, self.incumbent, self.clock = model, incumbent, clock
        self.rows = Rows.of(goal, goal.score_weights(), goal.matrix, goal.shared)
        self.pool = ColumnPool(model, goal)
        self.items = np.arange(self.pool.count)
        self._duals: Floats | None = None
        incumbent.bound = -np.inf

    def run(self, start: Policy | None, hint: Floats | None) -> None:
        """Raises `Conflict`."""
        rows, known = self.rows, self.incumbent.columns
        empty = np.diff(rows.matrix.indptr) == 0
        if (rows.limit[empty] < 0).any():
            raise Conflict(rows.origin[empty])
        if len(broken := rows_below_floor(self.model, self.goal)):
            raise Conflict(broken[:1])
        if hint is not None and (hint[rows.origin] > 0).any():
            self._duals = np.nan_to_num(hint[rows.origin])
        if known is not None:
            self.pool.add(known.item, known.policy, known.totals)
        searched = (
            known.duals if known is not None and self._suffice(known) else self._search(start)
        )
        self._choose(-np.inf)
        if self.incumbent.policy is None and self.clock.expired():
            # The search was cut short at duals that were too low. Late is better than no plan.
            for safety in _AMPLE:
                self._add(self.items, self.pool.sized_policy(safety))
            self._duals = None
            self._choose(-np.inf)
        if len(self.items) <= _FEW_ITEMS and not self.clock.expired():
            self._prove()
        pool = self.pool
        policy = pool.policy(np.arange(len(pool.options)))
        item = np.repeat(self.items, pool.sizes())
        self.incumbent.columns = Columns(item, policy, pool.options.values, searched)

    def _suffice(self, known: Columns) -> bool:
        """Whether columns that were found under other limits need no new search."""
        if len(self.items) <= _FEW_ITEMS or not self.pool.sizes().all():
            return False
        self._duals = before = known.duals[self.rows.origin]
        master, size = self._master(), np.abs(self.rows.limit)
        moved = abs((master.duals - before) @ size)
        # Duals of 0 say nothing: the objective or an item's own limits may have changed.
        return not master.infeasible and bool(moved < _STALE * before @ size)

    def _search(self, start: Policy | None) -> Floats:
        """Fill the pool, stage by stage. Returns the last duals, by row of the goal."""
        final, columns = self.pool, self._first_columns()
        for stage, model in enumerate([*self.model.surrogates(), self.model]):
            last = model is self.model
            self.pool = final if last else ColumnPool(model, self.goal)
            if not stage:  # Loading the kernels must not pass for the time that columns take.
                self._add(columns[0][:1], columns[1].take(self.items[:1]))
            began = self.clock.elapsed()
            self._add(*columns)
            # Time is kept for the evaluator itself to value the columns, and then the plan.
            rounds = np.ceil(len(columns[0]) / (_CARRIED * len(self.items)))
            each = (self.clock.elapsed() - began) / rounds * self.model.work / model.work
            if start is not None:
                self._add(self.items, start)
            left = self.clock.remaining()
            # The estimate from a surrogate includes overheads, so it may not take all the time.
            seconds = 0.7 * (left - each) if last else 0.5 * max(left - 2.5 * each, 0.4 * left)
            self._generate(Clock(seconds, self.clock), first=not stage, last=last)
            if not last:
                columns = self._best_columns(columns)
        duals = np.zeros(len(self.goal.targets))
        if self._duals is not None:
            duals[self.rows.origin] = self._duals
        return duals

    def _first_columns(self) -> tuple[Ints, Policy]:
        stock = starting_points(self.model.routing, self.items)
        item = np.repeat(self.items, stock.shape[1])
        lower, upper = (limit[item] for limit in self.pool.stock_limits)
        stock = np.clip(stock.reshape(len(item), -1), lower, upper)
        return item, self.model.plain_policy(stock, item)

    def _add(self, items: Ints, policy: Policy) -> None:
        pool = self.pool
        pool.add(items, policy, totals_of(pool.model, pool.aggregates, items, policy))

    def _knapsack(self) -> Knapsack:
        return Knapsack(self.pool.options, self.rows)

    def _weights(self) -> Floats:
        rows = self.rows
        return rows.objective if self._duals is None else rows.objective + rows.weights(self._duals)

    def _master(self) -> MasterSolution:
        """Solve the restricted master problem, late or not: without it there is no plan."""
        knapsack, clock = self._knapsack(), Clock(max(self.clock.remaining(), 1.0))
        if not len(self.rows):
            self._duals = np.zeros(0)
            value = lagrangian(knapsack, self._duals)[0]
            return MasterSolution(self._duals, value, False, np.zeros(0), [], [])
        cold = self._duals is None
        duals = rough_duals(knapsack, clock) if self._duals is None else self._duals
        tolerance = 1e-6 * abs(lagrangian(knapsack, duals)[0])
        master = best_duals(knapsack, duals, tolerance, clock, _TRUST)
        if master.infeasible and not cold:
            master = best_duals(knapsack, master.duals, tolerance, clock, _TRUST)
        self._duals = master.duals
        return master

    def _generate(self, clock: Clock, *, first: bool, last: bool) -> None:
        """Column generation, until a pass no longer pays."""
        pool, count = self.pool, len(self.items)
        share = max(self.incumbent.gap, _LEAST_TOLERANCE) if count > _FEW_ITEMS else 0.0
        effort = np.zeros(count, dtype=np.int64)
        if len(lacking := np.flatnonzero(pool.sizes() == 0)):
            pool.price(
                lacking, self._weights(), effort, self.clock, max_columns=_KEPT, pool_gap=np.inf
            )
        if not pool.sizes().all():
            return
        for turn in range(_MOST_PASSES):
            master = self._master()
            if clock.expired():
                return
            weights = self._weights()
            before = pool.best(weights)[1]
            stake = np.abs(before).sum()
            # Each stage leaves out the items of least value, as their columns are good enough.
            least = 0.0 if first else (1.0 if last else 0.1) * stake / count * (share > 0)
            items = np.argsort(-np.abs(before), kind="stable")  # in case the time runs out
            items = items[np.abs(before[items]) >= least]
            tolerance = np.full(count, 0.3 * share * stake / count)
            pool.price(
                items,
                weights,
                effort,
                clock,
                max_columns=_KEPT,
                pool_gap=np.inf,
                tolerance=tolerance,
            )
            gain = (before - pool.best(weights)[1]).sum()
            if gain <= max(share, 1e-5) * stake and (not master.infeasible or turn >= 4):
                return

    def _best_columns(self, given: tuple[Ints, Policy]) -> tuple[Ints, Policy]:
        """Each item's best columns at the duals, and at lower and higher ones.

        The latter let the next stage meet the limits, though its evaluator differs a little.
        """
        pool, rows = self.pool, self.rows
        if not pool.sizes().all():
            return given
        self._master()
        owner = np.repeat(self.items, pool.sizes())
        charge = self._weights() - rows.objective
        value = np.einsum("ot,ot->o", pool.options.values, self._weights()[owner])
        for factor in (0.5, 0.8, 1.25, 2, 5, 100):
            value[pool.best(rows.objective + factor * charge)[0]] = -np.inf
        order = np.lexsort((value, owner))
        picks = order[np.arange(len(order)) - pool.options.start[owner] < _CARRIED]
        return owner[picks], pool.policy(picks)

    def _choose(self, outside: float) -> None:
        """The pool's best plan. No plan with a column from outside scores less than `outside`."""
        incumbent, pool = self.incumbent, self.pool
        if not pool.sizes().all():
            return
        master = self._master()
        # The restricted problem has bounds of its own, which say when to stop.
        restricted = Incumbent(self.goal, incumbent.gap)
        restricted.policy, restricted.score = incumbent.policy, incumbent.score
        restricted.raise_bound(master.bound)
        solver = KnapsackSolver(self._knapsack(), master.duals, restricted, pool.policy)
        if len(self.rows):
            if not master.infeasible:
                incumbent.keep_duals(
                    self.rows.origin, master.duals, np.flatnonzero(self.goal.shared)
                )
            solver.round(master, self.clock)
            if restricted.policy and not restricted.gap_closed and not self.clock.expired():
                solver.decompose(self.clock, restricted.raise_bound)
            for level in range(_BRANCHINGS):
                if restricted.gap_closed or self.clock.expired():
                    break
                gap = restricted.absolute_gap()
                if solver.branch(level, self.clock, restricted.raise_bound, gap):
                    break
        if policy := restricted.policy:
            incumbent.update(restricted.score, lambda: policy)
        incumbent.raise_bound(min(restricted.bound, outside))

    def _prove(self) -> None:
        """Enumerate the columns within the gap, if they are few; or else at least the best ones."""
        pool, rows, incumbent = self.pool, self.rows, self.incumbent
        allowed = _PROOF_OPTIONS / len(self.items)
        level = max(k for k in range(1, 8) if options_to_enumerate(k) <= allowed)
        effort, weights = np.full(len(self.items), level), self._weights()
        duals = np.zeros(len(rows)) if self._duals is None else self._duals
        excluded = pool.price(self.items, weights, effort, self.clock)
        floors = np.minimum(pool.best(weights)[1], excluded)
        if (floors == np.inf).any():
            raise Conflict(self.goal.scope[:, [int(floors.argmax())]].nonzero()[0])
        outside = -np.inf
        if np.isfinite(floors).all():
            outside = bound_from(floors, duals, rows.limit)
            incumbent.raise_bound(outside)
            if len(rows) and not incumbent.gap_closed:
                slack = incumbent.score - outside
                excluded = pool.price(
                    self.items,
                    weights,
                    effort,
                    self.clock,
                    max_columns=_PROOF_OPTIONS,
                    pool_gap=slack,
                )
                outside += max((excluded - floors).min(), 0.0)
        self._choose(outside)
