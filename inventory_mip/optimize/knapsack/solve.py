"""Primal heuristics and core MIPs for a knapsack whose duals are known."""

from collections.abc import Callable

import numpy as np

from inventory_mip.problem.policy import Policy
from inventory_mip.problem.size_limits import MAX_MODEL_OPTIONS
from inventory_mip.runtime.arrays import Floats, Ints
from inventory_mip.runtime.clock import Clock

from ..highs.client import submit
from ..highs.program import Answer, Limits
from ..incumbent import Incumbent
from .block_bound import solve_blocks
from .core_problem import Core, core_of, useful_moves
from .highs_job import KnapsackJob
from .kernels import below, cheapest
from .lagrangian_dual import MasterSolution, bound_from
from .local_search import anneal, exchange
from .presolve import Conflict, tighten
from .problem import Knapsack
from .rounding import dive, positive_duals, round_mixture

GRACE = 0.4  # seconds past the time limit, for each step toward a first plan
_FIRST_CORE = 300  # options; each level of effort doubles it
_FIRST_NODES = 200  # and triples this
_LARGEST_WALK = 300  # options
_LARGEST_SPLIT = 2_000_000  # options
_NEAR_MISSES = 20  # plans that HiGHS accepts and we do not, each removed by a no-good cut


class KnapsackSolver:
    """Looks for plans in one knapsack at fixed duals, and updates `incumbent` with them.

    A plan's score is the Lagrangian bound, plus its options' reduced costs, plus its slack times
    the duals. So options whose reduced cost exceeds the gap can be dropped: reduced-cost fixing.
    """

    def __init__(
        self,
        knapsack: Knapsack,
        duals: Floats,
        incumbent: Incumbent,
        policy: Callable[[Ints], Policy],
        best: Ints | None = None,
    ) -> None:
        self.knapsack, self.incumbent, self.policy = knapsack, incumbent, policy
        self.duals, rows = duals, knapsack.rows
        self.weights = rows.objective + rows.weights(duals)
        self.base, self.least = cheapest(knapsack, self.weights)
        self.bound = bound_from(self.least, duals, rows.limit)
        self.row_weight = positive_duals(knapsack, duals) if len(rows) else duals
        self.best: Ints | None = None
        self.score = np.inf
        self.offer(self.base)
        if best is not None:
            self.offer(best)

    def offer(self, picks: Ints) -> bool:
        """Keep a plan if it is the best so far. Returns whether it is feasible."""
        if not self.knapsack.fits(picks):
            return False
        if (score := self.knapsack.score(picks)) < self.score:
            self.best, self.base, self.score = picks, picks, score
            self.incumbent.update(score, lambda: self.policy(picks))
        return True

    def _candidates(self, cut: float) -> tuple[Ints, Floats]:
        return below(self.knapsack, self.weights, self.least, max(cut, 0.0))

    def round(
        self, master: MasterSolution, clock: Clock, depth: int = 4, strong_steps: int = 20
    ) -> None:
        """A good plan without a MIP: rounding, a dive, then local search."""
        whole = self.knapsack
        if self.incumbent.policy is None and clock.remaining() < GRACE:
            clock = Clock(GRACE)  # Late is better than no plan.
        base, mixed = round_mixture(whole, master)
        if self.best is None:
            self.base = base
        # No move is of use that costs many times an average choice's share of the dualised rows.
        magnitude = float(self.row_weight @ whole.row_size)
        cut = min(self.incumbent.score - self.bound, magnitude * 2 * depth / whole.choices)
        moves = useful_moves(whole, base, *self._candidates(cut), depth)
        core = core_of(whole, base, np.concatenate([moves, mixed]))
        if not len(core.free):
            self.offer(base)
            return
        resolution = min(self.incumbent.absolute_gap(self.bound), 1e-4 * magnitude)
        resolution /= 8 * len(whole.rows)
        picks = dive(core.knapsack, core.start, self.row_weight, resolution, strong_steps, clock)
        picks = core.lift(exchange(core.knapsack, picks, self.row_weight))
        self.offer(picks)
        self._polish(picks, clock, depth)

    def _polish(self, picks: Ints, clock: Clock, depth: int) -> None:
        """Repair and improve a plan by local search among the moves around it."""
        whole = self.knapsack
        magnitude = float(self.row_weight @ whole.row_size)
        for _ in range(3):
            if self.incumbent.gap_closed or clock.expired():
                break
            cut = min(self.incumbent.score - self.bound, magnitude if whole.fits(picks) else np.inf)
            core = core_of(whole, picks, useful_moves(whole, picks, *self._candidates(cut), depth))
            if not len(core.free):
                break
            before, picks = picks, core.lift(exchange(core.knapsack, core.start, self.row_weight))
            self.offer(picks)
            if np.array_equal(before, picks):
                break

    def anneal_incumbent(self, seeds: range, clock: Clock) -> None:
        """Anneal from the best plan, once for each seed, if few options could improve it."""
        for seed in seeds:
            if self.best is None or self.incumbent.gap_closed or clock.expired():
                return
            gap = self.score - self.bound
            core = core_of(self.knapsack, self.best, self._candidates(gap)[0])
            if not 0 < len(core.options) <= _LARGEST_WALK:
                return
            self.offer(core.lift(anneal(core.knapsack, core.start, self.row_weight, gap, seed)))

    def decompose(self, clock: Clock, raise_bound: Callable[[float], None]) -> None:
        """Tighten the bound by solving the rows that share no choice exactly, one by one.

        `raise_bound` is given bounds that hold for the plans of this knapsack.
        """
        incumbent = self.incumbent
        cutoff = incumbent.score
        candidates, _ = self._candidates(cutoff - self.bound)
        core = core_of(self.knapsack, self.base, candidates)
        if not 0 < len(core.options) <= _LARGEST_SPLIT:
            return

        def on_plan(picks: Ints) -> bool:
            self.offer(core.lift(picks))
            if not incumbent.gap_closed:
                self._polish(core.lift(picks), clock, 4)
            return incumbent.gap_closed

        def on_bound(bound: float) -> bool:
            raise_bound(min(bound + core.offset, cutoff))
            return incumbent.gap_closed

        tolerance = 0.1 * incumbent.absolute_gap()
        solve_blocks(core.knapsack, self.duals, tolerance, clock, on_plan, on_bound)

    def branch(
        self,
        level: int,
        clock: Clock,
        raise_bound: Callable[[float], None],
        allowed: float,
        last: bool = False,
    ) -> bool:
        """Give HiGHS a core, larger with each `level`. Returns whether the knapsack is solved.

        `raise_bound` is given bounds that hold for the plans of this knapsack. With `last`, a core
        that holds every option left by reduced-cost fixing gets no node limit, as a restart would
        lose work.
        """
        whole, incumbent = self.knapsack, self.incumbent
        # Aim a little under what is allowed, which shrinks as the plan improves.
        cutoff = incumbent.score - 0.9 * allowed
        candidates, reduced = self._candidates(cutoff - self.bound)
        size = min(_FIRST_CORE << min(level, 20), MAX_MODEL_OPTIONS)
        spare = len(candidates) - whole.choices
        outside = max(cutoff, self.bound)
        if spare > size:
            depth = max(size // (16 * len(whole.rows)), 1)
            moves = useful_moves(whole, self.base, candidates, reduced, min(depth, 200))
            order = np.argpartition(reduced, whole.choices + size // 2)
            outside = self.bound + reduced[order[whole.choices + size // 2]]
            candidates = np.union1d(moves, candidates[order[: whole.choices + size // 2]])
        nodes = None if last and spare <= size else _FIRST_NODES * 3 ** min(level, 14)
        limits = Limits(0.9 * allowed, nodes, incumbent.score, seed=level)
        finished = self.solve(
            core_of(whole, self.base, candidates),
            limits,
            clock,
            lambda bound: raise_bound(min(bound, outside)),
        )
        return finished and spare <= size

    def solve(
        self, core: Core, limits: Limits, clock: Clock, raise_bound: Callable[[float], None]
    ) -> bool:
        """Solve a core with HiGHS, checking each plan. Returns whether that was finished."""
        try:
            if not len(core.free):
                raise_bound(self.knapsack.score(core.base) if self.offer(core.base) else np.inf)
                return True
            knapsack, kept = tighten(core.knapsack)
        except Conflict:
            raise_bound(np.inf)
            return True
        kept = np.arange(len(knapsack.options)) if kept is None else kept
        start = None
        if self.best is core.base and np.isin(core.start, kept).all():
            start = np.searchsorted(kept, core.start)
        cutoff = limits.cutoff - core.offset if start is None else np.inf
        limits = Limits(limits.gap, limits.nodes, cutoff, seed=limits.seed)
        refused: list[Ints] = []

        def on_progress(answer: Answer) -> bool:
            if limits.nodes is None and self.incumbent.gap_closed:
                return True  # What comes later depends on timing, and must not change the plan.
            if answer.values is not None:
                picks = np.flatnonzero(answer.values > 0.5)
                whole = len(picks) == knapsack.choices
                if whole and not self.offer(core.lift(kept[picks])):
                    refused.append(picks)
                    self.offer(core.lift(exchange(core.knapsack, kept[picks], self.row_weight)))
            raise_bound(answer.bound + core.offset)
            return limits.nodes is None and self.incumbent.gap_closed

        for _ in range(_NEAR_MISSES):
            no_goods = tuple(refused)
            answer = submit(KnapsackJob(knapsack, limits, start, no_goods), clock, on_progress)
            if not answer.finished or len(refused) == len(no_goods) or self.incumbent.gap_closed:
                return answer.finished
        return False
