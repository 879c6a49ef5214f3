"""Heuristics against the optimiser and its bound."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from types import MappingProxyType
from typing import Any

import pandas as pd

from inventory_mip.models.evaluators import Evaluator
from inventory_mip.models.stock_model import StockModel
from inventory_mip.optimize.incumbent import Solution, checked_bound, resolution
from inventory_mip.problem.errors import InputError, NotApplicable
from inventory_mip.problem.instance import Instance
from inventory_mip.problem.linear_goal import Goal, goal_of
from inventory_mip.results.display import Presentable
from inventory_mip.results.result import Progress, Result
from inventory_mip.runtime.clock import Clock
from inventory_mip.runtime.cluster import using
from inventory_mip.runtime.interrupts import run_interruptibly

from .evaluate import checked_model, current_result, with_current
from .heuristic_plugins import OPTIMISERS, Method, failure, find_heuristic, heuristic_names
from .solve import Watcher, check_limits, result_of, run_method

PLANNED = ("optimal", "feasible")


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Presentable):
    """Each method's result on one instance, from `compare`.

    Attributes
    ----------
    instance : Instance
        The problem.
    results : mapping of str to Result
        By method: the optimiser, and then the others from the best down.
    bound : float or None
        The best bound of any method.
    skipped : mapping of str to str
        Why each of the other methods did not run.
    warnings, interrupted
        As in a `Result`.
    """

    _kind = "comparison"

    instance: Instance
    results: Mapping[str, Result]
    bound: float | None
    skipped: Mapping[str, str]
    warnings: tuple[str, ...] = ()
    interrupted: bool = False

    @property
    def table(self) -> pd.DataFrame:
        """A row for each method.

        For a plan that meets the constraints, `gap` is its distance from `bound` over its
        objective, and `excess` is that distance over the bound. Both are NaN without a bound.
        """
        rows = []
        for name, result in self.results.items():
            gap, excess = self._distances(result)
            rows.append((name, result.status, result.objective, gap, result.seconds, excess))
        numbers = ("objective", "gap", "seconds", "excess")
        table = pd.DataFrame(rows, columns=["method", "status", *numbers])
        return table.astype(dict.fromkeys(numbers, float))

    def _distances(self, result: Result) -> tuple[float | None, float | None]:
        objective, bound = result.objective, self.bound
        if result.status not in PLANNED or objective is None or bound is None:
            return None, None
        gap = result.gap if result.bound == bound else relative_gap(objective, bound)
        return gap, 0.0 if gap == 0 else relative_excess(objective, bound)


def compare(
    instance: Instance,
    *,
    methods: Sequence[str | Method] | None = None,
    evaluator: Evaluator | None = None,
    gap: float = 1e-4,
    time_limit: float = 60,
    seed: int = 0,
    progress: Callable[[Progress], None] | None = None,
    scheduler: Any = None,
) -> Comparison:
    """Run heuristics, and then the optimiser, on one instance.

    Every plan is evaluated afresh. The optimiser starts from the best plan of the others, so it is
    never worse.

    Parameters
    ----------
    instance : Instance
        The problem, with its objective and its constraints.
    methods : sequence of str or callable, optional
        Each as `method` of `solve`. By default, every heuristic that applies.
    evaluator, gap, seed, progress, scheduler
        As for `solve`.
    time_limit : float
        Seconds for each method.

    Returns
    -------
    Comparison
        A method that fails gives a warning. After Ctrl-C, it holds what has been found.

    Raises
    ------
    InputError
        If a method is unknown, or for the reasons of `solve`.
    """
    check_limits(gap, time_limit)
    chosen = {name: method for name, method in named_methods(methods).items() if name != "mip"}
    clock = Clock()
    model = checked_model(instance, evaluator, seed=seed)
    goal = goal_of(instance)
    watcher = Watcher(goal, clock, progress)
    results: dict[str, Result] = {}
    skipped: dict[str, str] = {}
    failures: list[str] = []

    def run(name: str, method: str | Method, **extra: Any) -> Result:
        own = Clock(time_limit, clock)
        result = run_method(model, goal, own, method=method, gap=gap, seed=seed, **extra)
        return replace(result, method=name, interrupted=clock.interrupted)

    def work() -> None:
        for name, method in chosen.items():
            began = clock.elapsed()
            try:
                if clock.interrupted:
                    raise NotApplicable("the comparison was interrupted")
                results[name] = run(name, method)
            except NotApplicable as error:
                skipped[name] = str(error)
            except (Exception, SystemExit) as error:
                failures.append(f"The method {name} failed: {failure(error)}")
                results[name] = _failed(model, goal, name, failures[-1], clock.elapsed() - began)
        plans = _ranked(results, instance)
        start = results[plans[0]]._policy if plans else None
        best = run("mip", "mip", start=start, report=watcher.note)
        results["mip"] = with_current(best, *current_result(model, goal))

    with using(scheduler):
        run_interruptibly(work, clock, watcher.tick)
    failures += _drop_disproved_bounds(goal, results)
    bounds = [result.bound for result in results.values() if result.bound is not None]
    order = dict.fromkeys(["mip", *_ranked(results, instance), *results])
    return Comparison(
        instance,
        MappingProxyType({name: results[name] for name in order}),
        (min if instance.objective.maximize else max)(bounds, default=None),
        MappingProxyType(skipped),
        (*results["mip"].warnings, *failures),
        clock.interrupted,
    )


def _drop_disproved_bounds(goal: Goal, results: dict[str, Result]) -> tuple[str, ...]:
    """Hold each method's bound against the plans of all. Returns the warnings."""
    plans = [r.objective for r in results.values() if r.status in PLANNED]
    scores = [goal.score_of(one) for one in plans if one is not None and goal.tells_score(one)]
    if not scores:
        return ()
    best = min(scores)
    found: tuple[str, ...] = ()
    for name, result in results.items():
        if result.bound is None:
            continue
        if faults := checked_bound(best, goal.score_of(result.bound), resolution(goal))[1]:
            status = "feasible" if result.status in PLANNED else result.status
            results[name], found = replace(result, status=status, bound=None, gap=None), faults
    return found


def named_methods(methods: Sequence[str | Method] | None) -> dict[str, str | Method]:
    """Methods under the names that tables show. None gives the optimiser and every heuristic."""
    if methods is None:
        return {name: name for name in ("mip", *heuristic_names())}
    named: dict[str, str | Method] = {}
    for method in [methods] if isinstance(methods, str) or callable(methods) else methods:
        if isinstance(method, str):
            if method not in (*OPTIMISERS, *heuristic_names()):
                find_heuristic(method)  # It refuses what it cannot find.
            named[method] = method
        elif not callable(method):
            raise InputError(f"a method is a name or a function, not {method!r}")
        elif method not in named.values():
            base = getattr(getattr(method, "func", method), "__name__", type(method).__name__)
            name, count = base, 1
            while name in (*named, *OPTIMISERS, *heuristic_names()):
                count += 1
                name = f"{base} ({count})"
            named[name] = method
    return named


def relative_gap(objective: float, bound: float) -> float:
    """Their difference over the objective. NaN where that is 0 and the bound is not."""
    if objective == 0:
        return 0.0 if bound == 0 else math.nan
    return abs(objective - bound) / abs(objective)


def relative_excess(objective: float, bound: float) -> float:
    """Their difference over the bound. NaN where that is 0 and the objective is not."""
    return relative_gap(bound, objective)


def _ranked(results: dict[str, Result], instance: Instance) -> list[str]:
    """The methods whose plans meet the constraints, the best first."""
    values = {name: r.objective or 0.0 for name, r in results.items() if r.status in PLANNED}
    return sorted(values, key=values.__getitem__, reverse=instance.objective.maximize)


def _failed(model: StockModel | None, goal: Goal, name: str, why: str, seconds: float) -> Result:
    nothing = result_of(model, goal, Solution(), 0.0)
    return replace(nothing, method=name, seconds=seconds, explanation=(why,))
