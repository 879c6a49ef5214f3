"""Column generation: the master problem is a knapsack over the pool, and the stock model prices.

Pricing may be inexact. It returns a bound on the columns that it leaves out, so every pass gives a
valid Lagrangian bound. What remains of the gap is closed by more pricing effort, by column
enumeration, and by branch and price.
"""

from dataclasses import dataclass
from itertools import count

import numpy as np

from inventory_mip.models.stock_model import StockModel
from inventory_mip.problem.policy import Policy
from inventory_mip.runtime.arrays import Floats, Ints
from inventory_mip.runtime.clock import Clock

from ..incumbent import Incumbent, gap_between
from ..knapsack.lagrangian_dual import (
    MasterSolution,
    best_duals,
    bound_from,
    lagrangian,
    rough_duals,
)
from ..knapsack.presolve import Conflict
from ..knapsack.problem import Knapsack, Rows
from ..knapsack.rounding import positive_duals
from ..knapsack.solve import GRACE, KnapsackSolver
from .branch_and_price import BranchAndPrice
from .column_pool import TRUST_FACTOR, ColumnPool, totals_of
from .diving import Dive
from .fallback import add_sized_plans
from .initial_duals import initial_duals
from .neighbours import compass_search
from .site_search import search_by_site

_TOP_EFFORT = 20
_ROUNDS = 80
_TREE_ITEMS = 500  # With more, no few items hold enough of the gap to be worth branching on.
_MANY = 100  # items times rows
_WIDE_GAP = 2e-3
_POOR = 7e-3  # A plan this far above the pool's bound is worked on before pricing is finished.
_POOL = 2_000_000  # columns enumerated at a time


@dataclass
class _DualPoint:
    """Duals at which every item was priced, and for each item a bound on its columns not pooled."""

    duals: Floats
    excluded_bound: Floats


class ColumnGeneration:
    """Alternates solving the master, rounding, pricing harder, and closing the integrality gap."""

    def __init__(self, model: StockModel, incumbent: Incumbent, clock: Clock) -> None:
        goal = self.goal = incumbent.goal
        self.incumbent, self.clock = incumbent, clock
        self.pool = ColumnPool(model, goal)
        self.rows = Rows.of(goal, goal.score_weights(), goal.matrix, goal.shared)
        self.items = np.arange(self.pool.count)
        self.effort = np.zeros(self.pool.count, dtype=np.int64)
        self.best: Ints | None = None  # the best plan, as positions among each item's options
        self._sized_plan: Policy | None = None  # the first plan, if a rule of thumb gave it
        self.tree: BranchAndPrice | None = None
        self._level = self._rounds = 0  # of column enumeration, and of branching
        self._enumeration_pays = True
        self._searched = np.inf  # the score of the last plan that was searched by site
        # With one new column for each item and pass, the duals of many rows are slow to settle.
        items, rows = self.pool.count, len(self.rows)
        medium = items * rows >= _MANY and items <= _TREE_ITEMS and not model.has_batches
        self._neighbours_pay = medium and rows > 1
        # With fewer items, the master LP mixes the columns of most of them.
        self._dive_pays = medium and items >= 2 * rows
        # Pricing leaves time to build a plan from its columns.
        left = clock.remaining()
        self.search_clock = Clock(left - min(0.1 * left, 0.05 + 3e-4 * self.pool.count), clock)

    @property
    def knapsack(self) -> Knapsack:
        return Knapsack(self.pool.options, self.rows)

    def run(self, start: Policy | None, hint: Floats | None) -> None:
        """Improve the incumbent until the gap or the clock is met. Raises `Conflict`."""
        incumbent = self.incumbent
        if known := incumbent.columns:
            self.pool.add(known.item, known.policy, known.totals)
        if start is not None:
            totals = totals_of(self.pool.model, self.pool.aggregates, self.items, start)
            self.pool.add(self.items, start, totals)
        if point := self._first_point(hint):
            self._improve(point)
            self._shadow_prices()
        no_rounded_plan = incumbent.policy is None or incumbent.policy is self._sized_plan
        if no_rounded_plan and self.search_clock.expired():
            self._fallback_plan()

    def _improve(self, point: _DualPoint) -> None:
        incumbent, pool = self.incumbent, self.pool
        if self._neighbours_pay and pool.has_few_neighbours and not pool.model.surrogates():
            allowed = 1e-4 * abs(lagrangian(self.knapsack, point.duals)[0])
            compass_search(pool, self.rows, point.duals, 1e-3, allowed, self.clock.share(0.2))
        point, master = self._generate(point)
        while not (
            incumbent.gap_closed or incumbent.bound == np.inf or self.search_clock.expired()
        ):
            least = self._least(point)
            unproven = np.maximum(least - point.excluded_bound, 0.0)
            gap = incumbent.score - incumbent.bound
            # What is left of the gap, apart from unfinished pricing, is due to integrality.
            integrality_gap = incumbent.score - bound_from(least, point.duals, self.rows.limit)
            deepens = (self.effort < _TOP_EFFORT) & (unproven > 1e-10 * np.abs(least))
            if deepens.any() and (
                not len(self.rows)
                or unproven.sum() > max(integrality_gap, 0.5 * incumbent.absolute_gap())
            ):
                self._raise_effort(point, np.where(deepens, unproven, 0.0))
                master = self._solve_master(point)
                if not self._plan_can_wait(master):
                    self._round(point, master)
                stale = master.bound - lagrangian(self.knapsack, point.duals)[0]
                threshold = min(0.1 * gap, _WIDE_GAP * abs(incumbent.score))
                threshold = max(threshold, 0.3 * incumbent.absolute_gap())
                if stale > threshold and not incumbent.gap_closed:
                    point, master = self._generate(point)
                if self.effort.max() > 1 and integrality_gap > _POOR * abs(incumbent.score):
                    self._improve_plan(point)
            elif len(self.rows) and self._level <= _TOP_EFFORT:
                self._close_integrality_gap(point)
                # The duals are still too low if the pool meets the rows only at higher ones.
                if master.infeasible and not incumbent.gap_closed:
                    point, master = self._generate(point)
            else:
                break

    def _plan_can_wait(self, master: MasterSolution) -> bool:
        """Whether the bound is nearly all of the gap, so that time is better spent on pricing."""
        score, bound = self.incumbent.score, self.incumbent.bound
        small = score - master.bound < 0.1 * (score - bound) < np.inf
        return self._neighbours_pay and small and not self.search_clock.expired()

    def _shadow_prices(self) -> None:
        """The gap may close before the duals converge, so finish the restricted master LP."""
        incumbent, rows = self.incumbent, self.rows
        if incumbent.duals is None or incumbent.policy is None or self.clock.expired():
            return
        start = np.nan_to_num(incumbent.duals[rows.origin])
        master = best_duals(self.knapsack, start, 1e-7 * abs(incumbent.score), self.clock)
        if not master.infeasible:
            self._keep_duals(master)

    def _keep_duals(self, master: MasterSolution) -> None:
        self.incumbent.keep_duals(self.rows.origin, master.duals, np.flatnonzero(self.goal.shared))

    def _fallback_plan(self) -> None:
        """Time is up and rounding has given no plan: round over a pool of rules of thumb."""
        add_sized_plans(self.pool, self.incumbent, Clock(GRACE))
        if not self.pool.sizes().all():
            return
        knapsack, clock = self.knapsack, Clock(GRACE)
        if len(self.rows):
            master = best_duals(knapsack, rough_duals(knapsack, clock), 0.0, clock)
            self._knapsack_solver(master.duals).round(master, clock)
        else:
            self._knapsack_solver(np.zeros(0))

    def _weights(self, duals: Floats) -> Floats:
        return self.rows.objective + self.rows.weights(duals)

    def _least(self, point: _DualPoint) -> Floats:
        return self.pool.best(self._weights(point.duals))[1]

    def _price(
        self, point: _DualPoint, items: Ints, max_columns: int = 1, pool_gap: float = 0.0
    ) -> None:
        """Solve the pricing subproblems of some items, and raise the Lagrangian bound."""
        incumbent = self.incumbent
        tolerance = 0.0 if pool_gap or self.pool.count <= 5 else 0.3 * incumbent.absolute_gap()
        excluded_bound = self.pool.price(
            items,
            self._weights(point.duals),
            self.effort,
            self.search_clock,
            max_columns=max_columns,
            pool_gap=pool_gap,
            tolerance=tolerance if np.isfinite(tolerance) else 0.0,
        )
        point.excluded_bound = np.maximum(point.excluded_bound, excluded_bound)
        bounds = np.minimum(self._least(point), point.excluded_bound)
        if (bounds == np.inf).any():
            its_rows = self.goal.scope[:, [int(bounds.argmax())]]
            raise Conflict(its_rows.nonzero()[0])
        incumbent.raise_bound(bound_from(bounds, point.duals, self.rows.limit))

    def _price_all(self, duals: Floats) -> _DualPoint:
        point = _DualPoint(duals, np.full(self.pool.count, -np.inf))
        self._price(point, self.items)
        return point

    def _first_point(self, hint: Floats | None) -> _DualPoint | None:
        """Price until every item has a column. None if the time runs out first."""
        rows = self.rows
        if (rows.limit[np.diff(rows.matrix.indptr) == 0] < 0).any():
            raise Conflict(rows.origin[np.diff(rows.matrix.indptr) == 0])
        if hint is None:
            duals = initial_duals(self.pool, self.goal, rows, self.clock.share(0.2))
        else:
            duals = np.nan_to_num(hint[rows.origin])
        point = self._price_all(duals)
        while len(lacking := np.flatnonzero(self.pool.sizes() == 0)):
            if self.search_clock.expired() or self.effort.max() >= _TOP_EFFORT:
                return None
            self.effort[lacking] += 1
            self._price(point, lacking)
        return point

    def _knapsack_solver(self, duals: Floats) -> KnapsackSolver:
        start = self.pool.options.start[:-1]
        best = None if self.best is None else start + self.best
        return KnapsackSolver(self.knapsack, duals, self.incumbent, self.pool.policy, best)

    def _remember(self, solver: KnapsackSolver) -> None:
        if solver.best is not None:
            self.best = solver.best - solver.knapsack.options.start[:-1]

    def _solve_master(self, point: _DualPoint) -> MasterSolution:
        knapsack = self.knapsack
        value = lagrangian(knapsack, point.duals)[0]
        if not len(self.rows):
            return MasterSolution(point.duals, value, False, np.zeros(0), [], [])
        tolerance = min(0.02 * self.incumbent.absolute_gap(value), 1e-5 * abs(value))
        master = best_duals(knapsack, point.duals, tolerance, self.clock.share(0.5), TRUST_FACTOR)
        if not master.infeasible:
            self._keep_duals(master)
        return master

    def _round(self, point: _DualPoint, master: MasterSolution | None = None) -> MasterSolution:
        """Round the restricted master's LP solution to a plan."""
        master = master or self._solve_master(point)
        solver = self._knapsack_solver(master.duals)
        if len(self.rows) and not self.incumbent.gap_closed:
            solver.round(master, self.clock)
        self._remember(solver)
        return master

    def _generate(self, centre: _DualPoint) -> tuple[_DualPoint, MasterSolution]:
        """Column generation, stabilised around `centre`, until the master can gain little more."""
        incumbent = self.incumbent
        violation, stuck, last_bound = np.inf, 0, -np.inf
        for _ in range(_ROUNDS):
            master = self._solve_master(centre)
            value, picks = lagrangian(self.knapsack, centre.duals)
            unproven = value - incumbent.bound if np.isfinite(incumbent.bound) else 0.0
            possible_gain = master.bound - value
            # A wide pricing gap will shrink, and by then a pass at other duals is dear.
            allowed = min(0.05 * unproven, 3e-3 * abs(value))
            settled = possible_gain <= max(0.1 * incumbent.absolute_gap(value), allowed)
            late = self.search_clock.expired()
            if not master.infeasible or late:
                self._round(centre, master)
            converged = (settled and not master.infeasible) or not len(self.rows)
            if incumbent.gap_closed or late or converged:
                break
            if master.infeasible:
                over = (self.knapsack.use(picks) - self.rows.limit) / self.knapsack.row_size
                before, violation = violation, float(np.maximum(over, 0).sum())
                # Where there is no plan the master's bound rises without end. If it falls, the last
                # pass has helped.
                if violation > 0.7 * before and master.bound >= last_bound:
                    stuck += 1
                    if incumbent.policy is None and stuck == 1 and not self.pool.model.surrogates():
                        add_sized_plans(self.pool, incumbent, self.search_clock)
                        self._sized_plan = incumbent.policy
                    if incumbent.policy is None:  # With a plan, the duals only have to rise.
                        self._farkas_pricing(master.duals, stuck // 2)
                    if stuck > 12:
                        break
            point, last_bound = self._price_all(master.duals), master.bound
            if self.search_clock.expired():
                continue
            if self._neighbours_pay and not master.infeasible:
                self.pool.add_neighbours(self._weights(point.duals))
            if lagrangian(self.knapsack, point.duals)[0] >= value:
                centre = point
        return centre, master

    def _farkas_pricing(self, duals: Floats, effort: int) -> None:
        """Price without the objective: that proves infeasibility, or gives less violation."""
        weights = self.rows.weights(duals)
        efforts = np.maximum(self.effort, effort)
        excluded_bound = self.pool.price(self.items, weights, efforts, self.search_clock)
        bounds = np.minimum(self.pool.best(weights)[1], excluded_bound)
        if bound_from(bounds, duals, self.rows.limit) > 0:
            raise Conflict(
                np.append(self.rows.origin[duals > 0], np.flatnonzero(~self.goal.shared))
            )

    def _raise_effort(self, point: _DualPoint, unproven: Floats) -> None:
        """Spend more effort on the items whose pricing gap is largest for the work it takes."""
        merit = np.minimum(unproven, np.finfo(float).max) / 4.0**self.effort
        order = np.argsort(-merit, kind="stable")[: np.count_nonzero(merit)]
        wanted = order[: max(np.count_nonzero(merit >= merit.max() / 4), len(order) // 8, 2)]
        self.effort[wanted] += 1
        self._price(point, np.sort(wanted))

    def _close_integrality_gap(self, point: _DualPoint) -> None:
        """One round of column enumeration, of branch and price, or of both."""
        incumbent, items = self.incumbent, self.pool.count
        branches = items <= _TREE_ITEMS and (self.tree is None or bool(self.tree.open))
        early = 4 if items <= 5 else 2
        self._dive(point)
        if self._level < early + self._rounds // 3 or self._enumeration_pays or not branches:
            self._enumerate_columns(point, self._level)
            self._level += 1
        else:
            self._solve_master_mip(point, min(self._rounds // 2, 3), -np.inf)
        self._search_by_site(point)
        if branches and self._level >= early and not incumbent.gap_closed:
            self._branch(point, 40 << min(self._rounds, 20))
            self._rounds += 1

    def _improve_plan(self, point: _DualPoint) -> None:
        """Pricing may never finish, so the plan cannot wait for it."""
        self._dive(point)
        if self._neighbours_pay and self.incumbent.score < self._searched:
            self._solve_master_mip(point, 0, -np.inf)
            self._search_by_site(point, 0.3)

    def _dive(self, point: _DualPoint) -> None:
        """Once, if the plan is poor."""
        incumbent, before = self.incumbent, self.incumbent.score
        if not (self._dive_pays and incumbent.policy) or incumbent.gap_closed:
            return
        if before - lagrangian(self.knapsack, point.duals)[0] > _POOR * abs(before):
            self._dive_pays = False
            Dive(self.pool, self.rows, incumbent, self.clock.share(0.3)).run(point.duals)
            if incumbent.score < before:
                self.best = self.pool.positions(incumbent.policy)

    def _search_by_site(self, point: _DualPoint, share: float = 0.6) -> None:
        """Improve a new plan whose gap is still wide."""
        incumbent = self.incumbent
        if not (self._neighbours_pay and incumbent.policy and incumbent.score < self._searched):
            return
        if gap_between(self.goal, incumbent.score, incumbent.bound) > _WIDE_GAP:
            before = incumbent.score
            search_by_site(self.pool, self.rows, point.duals, incumbent, self.clock.share(share))
            self._searched = incumbent.score
            if incumbent.score < before:
                self.best = self.pool.positions(incumbent.policy)

    def _enumerate_columns(self, point: _DualPoint, level: int) -> None:
        """Enumerate the columns whose reduced cost is within the gap, and solve the master MIP."""
        incumbent = self.incumbent
        least = self._least(point)
        bound = bound_from(np.minimum(least, point.excluded_bound), point.duals, self.rows.limit)
        pool_gap = incumbent.score - 0.9 * incumbent.absolute_gap() - bound
        wanted = np.flatnonzero(point.excluded_bound < least + pool_gap)
        if len(wanted) and pool_gap > 0:
            max_columns = max(min(4 << 2 * level, _POOL // len(wanted), 100_000), 2)
            usual = self.effort.copy()
            self.effort[wanted] = np.maximum(self.effort[wanted], level)
            self._price(point, wanted, max_columns, pool_gap)
            self.effort = usual
        # A plan with an option from outside the pool scores at least this.
        bounds = np.minimum(self._least(point), point.excluded_bound)
        outside = -np.inf
        if np.isfinite(bounds).all():
            least_reduced_cost = (point.excluded_bound - bounds).min()
            outside = bound_from(bounds, point.duals, self.rows.limit) + least_reduced_cost
        self._enumeration_pays = outside - bound > 0.1 * (incumbent.score - bound)
        self._solve_master_mip(point, level, outside)

    def _solve_master_mip(self, point: _DualPoint, level: int, outside: float) -> None:
        """Solve the restricted master as a MIP. Plans beyond the pool score at least `outside`."""
        incumbent = self.incumbent
        master = self._round(point)
        solver = self._knapsack_solver(point.duals if master.infeasible else master.duals)

        def raise_bound(bound: float) -> None:
            incumbent.raise_bound(min(bound, outside))

        if incumbent.policy and not incumbent.gap_closed:
            solver.decompose(self.clock, raise_bound)
        for depth in count(level):
            if incumbent.gap_closed or self.clock.expired():
                break
            settled = solver.branch(depth, self.clock, raise_bound, incumbent.absolute_gap())
            # While the pool may lack a better plan's columns, enumerate more before branching more.
            if settled or outside < incumbent.score - incumbent.absolute_gap():
                break
        self._remember(solver)

    def _branch(self, point: _DualPoint, nodes: int) -> None:
        def on_plan(picks: Ints) -> None:
            if self.knapsack.score(picks) < self.incumbent.score:
                solver = self._knapsack_solver(point.duals)
                solver.offer(picks)
                self._remember(solver)

        if self.tree is None:
            row_weight = positive_duals(self.knapsack, point.duals)
            self.tree = BranchAndPrice(self.pool, self.rows, row_weight, self.incumbent, on_plan)
        self.tree.explore(nodes, np.maximum(self.effort, 2), self.search_clock)
