"""Solving one subproblem: local search for an incumbent, then depth-first branch and bound.

The tree is searched in passes with a rising target, as in iterative deepening, so that a search
that is cut short has still proven a bound.
"""

import math
from functools import cached_property

import numpy as np

from inventory_mip.models.pricing.components import Columns, PricingOptions
from inventory_mip.models.pricing.k_best import KBest, k_best
from inventory_mip.runtime.arrays import Ints

from .as_bases import by_flow
from .branch_and_bound import explore, stack_for
from .interval_bounds import ranges_for
from .local_search import descend, greedy
from .subgradient import ascent_for
from .subproblem import Subproblem, is_feasible, neighbours, trial_for

_FIRST_WORK = 48  # nodes at effort 0
_FLOW_FROM = 7  # warehouses; with fewer, pivots close the gap as soon
_ROUNDS = 5  # of subgradient ascent at one node
_GREEDY_FIRST = 50  # warehouses; with more, the greedy rule is too slow for a first plan
_DESCENT = 40  # evaluations of one local search, for each node that the effort allows
_PERTURBATION = 0.5  # evaluations in search of better plans, for each node


def node_budget(options: PricingOptions) -> int:
    return _FIRST_WORK << 2 * min(options.effort, 24)


def margin(sub: Subproblem, best: float, options: PricingOptions) -> float:
    """The pruning tolerance: that of `options`, but never less than the rounding error."""
    terms = np.abs(sub.linear_forms[0]).sum()
    return max(options.tolerance, 1e-11 * abs(best if best < np.inf else 0) + 1e-13 * float(terms))


def best_plans(sub: Subproblem, options: PricingOptions, flag: Ints) -> Columns:
    """The best plans under the overflow evaluator."""
    wanted = options.effort and len(sub.lower) >= _FLOW_FROM
    if not wanted or (free := by_flow(sub, options, flag)) is None:
        return _by_pivots(sub, options, flag)
    if len(free.stock) and all(is_feasible(sub, stock) for stock in free.stock):
        return free
    found = _by_pivots(sub, options, flag)
    proven = float(free.values.min(initial=free.excluded_bound))
    return found._replace(excluded_bound=max(found.excluded_bound, proven))


def _by_pivots(sub: Subproblem, options: PricingOptions, flag: Ints) -> Columns:
    heuristic = _LocalSearch(sub, options, flag)
    pool, stack = heuristic.pool, stack_for(sub)
    ascent = ascent_for(sub, stack.duals.shape[1])
    tools = sub, stack, ranges_for(sub), ascent, heuristic.trial, pool
    tolerance = margin(sub, pool.best, options)
    root_rounds = 2 * _ROUNDS << min(options.effort, 3)
    outside, spent = explore(*tools, np.inf, tolerance, root_rounds, 0, flag)
    proven, earlier = float(stack.bound[0]), 0
    step = _first_step(sub, pool, proven) + tolerance or np.inf
    while proven < pool.cutoff - tolerance and spent < node_budget(options) and not flag[0]:
        target = proven + step if proven + 1.3 * step < pool.cutoff else np.inf
        # A pass that is cut short proves little, so until one has ended they get less of the work.
        budget = (node_budget(options) - spent) // (1 if earlier else 3) + 1
        excluded_bound, work = explore(*tools, target, tolerance, _ROUNDS, budget, flag)
        work = max(work, 1)
        proven, spent = max(proven, excluded_bound), spent + work
        if proven < pool.best - tolerance:
            heuristic.perturb(_PERTURBATION * work)
        # Work grows about exponentially with the target. Aim the next pass at what is left.
        growth = min(5.0, 0.8 * (node_budget(options) - spent) / work)
        if growth < 1.1:
            break
        if work >= budget:
            step /= 2
            continue
        if earlier:
            step *= min(math.log(growth) / math.log(max(work / earlier, 1.4)), 2)
        earlier = work
    return Columns.of(pool, min(outside, proven, pool.values.max()))


def _first_step(sub: Subproblem, pool: KBest, proven: float) -> float:
    """The first rise of the target: a few warehouses' share of the gap, or of a typical value."""
    gap = pool.best - proven
    typical = float(np.abs(sub.linear_forms[0, 1:]).mean())
    way = min(pool.cutoff - proven, max(gap if gap < np.inf else 0, typical))
    return way * min(0.25, 3.5 / len(sub.lower))


class _LocalSearch:
    """Fills the pool by iterated local search, from the warm start and from the greedy plan."""

    def __init__(self, sub: Subproblem, options: PricingOptions, flag: Ints) -> None:
        self.pool = k_best(options.max_columns, len(sub.lower), options.pool_gap)
        self.trial = trial_for(sub)
        self._part, self._flag, self._near, self._credit = sub, flag, neighbours(sub), 0.0
        self._budget = _DESCENT * node_budget(options)
        limited = len(sub.rhs) > 1
        if options.start is not None or not limited or len(sub.lower) > _GREEDY_FIRST:
            self._descend(sub.lower if options.start is None else options.start)
        if (options.effort and (limited or options.start is None)) or self.pool.best == np.inf:
            stock = sub.lower.copy()
            greedy(sub, stock, self.trial, flag)
            self._descend(stock)

    @cached_property
    def _generator(self) -> np.random.Generator:
        return np.random.default_rng(0)

    def perturb(self, evaluations: float) -> None:
        """Change the incumbent at random around one warehouse, and descend from there."""
        self._credit += evaluations
        size = len(self._near)
        while self._credit > 20 * size and self.pool.best < np.inf and not self._flag[0]:
            around = self._near[self._generator.integers(size)]
            change = around * self._generator.integers(-1, 2, size)
            incumbent = self.pool.options[self.pool.values.argmin()]
            self._credit -= self._descend(incumbent + change)

    def _descend(self, stock: Ints) -> int:
        sub = self._part
        stock = np.minimum(np.maximum(stock, sub.lower), sub.upper)
        return descend(sub, self._near, stock, self.trial, self.pool, self._budget, self._flag)
