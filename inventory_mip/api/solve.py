"""Solving an instance, by the optimiser or by a heuristic."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from inventory_mip.models.evaluators import Evaluator
from inventory_mip.models.required_inputs import input_warnings, is_approximate
from inventory_mip.models.stock_model import StockModel
from inventory_mip.optimize.engine import optimise, within_stock_limits
from inventory_mip.optimize.incumbent import (
    SMALLEST_GAP,
    Report,
    Solution,
    disproves,
    gap_between,
    resolution,
    with_checked_bound,
)
from inventory_mip.problem.errors import InputError
from inventory_mip.problem.instance import Instance
from inventory_mip.problem.linear_goal import Goal, goal_of
from inventory_mip.problem.policy import Policy
from inventory_mip.results.result import Progress, Result
from inventory_mip.runtime.clock import Clock
from inventory_mip.runtime.interrupts import run_interruptibly

from .data_check import with_data_check
from .evaluate import (
    checked_model,
    current_result,
    evaluate_policy,
    is_simulated,
    leaving_time,
    reported,
    with_current,
)
from .heuristic_plugins import OPTIMISERS, Comparator, Method, Run, call_heuristic, find_heuristic
from .infeasibility import explain


def solve(
    instance: Instance,
    *,
    method: str | Method = "mip",
    evaluator: Evaluator | None = None,
    gap: float = 1e-4,
    time_limit: float = 60,
    verify: bool = False,
    seed: int = 0,
    progress: Callable[[Progress], None] | None = None,
    scheduler: Any = None,
) -> Result:
    """The best plan that `method` finds, with a bound if the method is an optimiser.

    The run ends when the gap is proven, when the time is up, or on Ctrl-C.

    Parameters
    ----------
    instance : Instance
        The problem, with its objective and its constraints.
    method : str or callable
        `mip`, the optimiser; `full-mip`, HiGHS on the whole table; the name of a heuristic; or a
        function that takes `(instance)` or `(instance, run)` and returns a plan.
    evaluator : str or callable, optional
        What measures a plan: one of the model's own evaluators, `refined`, `simulation`, or a
        function. That takes `(instance, item, stock)`, and `threshold` where plans have one, and
        returns a dict of figures by location. By default the model's first, or `refined` where that
        would ignore lumpy demand.
    gap : float
        The relative gap within which a plan is `optimal`.
    time_limit : float
        Seconds, compilation aside.
    verify : bool
        Correct the plan until its constraints hold in simulation. The `simulation` evaluator
        implies it.
    seed : int
        For simulation, and for heuristics that draw random numbers.
    progress : callable, optional
        Is given a `Progress` a few times a second.
    scheduler : Dask client or address, optional
        Spreads the work over a cluster.

    Returns
    -------
    Result
        Where no plan is found, its `status` is `infeasible` or `unknown`; nothing is raised.

    Raises
    ------
    InputError
        If an argument is wrong, or a measure in the goal lacks its inputs.
    NotApplicable
        If the heuristic is not meant for this instance.

    Notes
    -----
    The choice of one option for each item is a multiple-choice knapsack. The bound is that of its
    Lagrangian dual, solved by column generation, and tightened by core MIPs or by branch and price.
    See docs/method.md.
    """
    from inventory_mip.runtime.cluster import using

    check_limits(gap, time_limit)
    clock = Clock(time_limit)
    model = checked_model(instance, evaluator, seed=seed)
    goal = goal_of(instance)
    watcher = Watcher(goal, clock, progress)

    def work() -> Result:
        current = current_result(model, goal)
        found = run_method(
            model,
            goal,
            clock,
            method=method,
            gap=gap,
            seed=seed,
            verify=verify,
            report=watcher.note,
        )
        return with_current(found, *current)

    def resolve(other: Instance, start: Policy) -> Result | None:
        if method not in OPTIMISERS or clock.expired():
            return None
        brief = Clock(min(max(clock.elapsed() / 4, 1), 5, clock.remaining()), clock)
        loose = max(gap, 1e-3)
        return solve_from(
            checked_model(other, evaluator), goal_of(other), brief, gap=loose, start=start
        )

    with using(scheduler):
        result = run_interruptibly(lambda: with_data_check(work(), resolve), clock, watcher.tick)
    return replace(result, seconds=clock.elapsed(), interrupted=clock.interrupted)


def check_limits(gap: float, time_limit: float) -> None:
    faults = []
    if not 0 <= gap < math.inf:
        faults.append(f"the gap is {gap}: give a share of 0 or more, such as 1e-4")
    if not time_limit > 0:
        faults.append(f"the time limit is {time_limit}: give a positive number of seconds")
    if faults:
        raise InputError(*faults)


class Watcher:
    """Carries the optimiser's news from its thread to the caller's `progress`."""

    def __init__(
        self, goal: Goal, clock: Clock, progress: Callable[[Progress], None] | None
    ) -> None:
        self._goal, self._clock, self._progress = goal, clock, progress
        self._latest = Solution()

    def note(self, solution: Solution) -> None:
        self._latest = solution

    def tick(self) -> None:
        if self._progress:
            self._progress(Progress(self._clock.elapsed(), *figures(self._goal, self._latest)))


def figures(goal: Goal, solution: Solution) -> tuple[float | None, float | None, float | None]:
    """The objective, the bound and the gap, each None where there is none."""
    objective = goal.objective(solution.score) if solution.policy else None
    bound = goal.objective(solution.bound) if math.isfinite(solution.bound) else None
    if objective is None or bound is None:
        return objective, bound, None
    gap = gap_between(goal, solution.score, solution.bound)
    return objective, bound, gap if math.isfinite(gap) else None


def status_of(goal: Goal, solution: Solution, gap: float) -> str:
    if solution.policy is None:
        return "infeasible" if solution.infeasible else "unknown"
    proven = gap_between(goal, solution.score, solution.bound) <= max(gap, SMALLEST_GAP)
    return "optimal" if proven else "feasible"


def run_method(
    model: StockModel | None,
    goal: Goal,
    clock: Clock,
    *,
    method: str | Method,
    gap: float,
    seed: int,
    verify: bool = False,
    start: Policy | None = None,
    report: Report | None = None,
) -> Result:
    """A method's result as users get it. A plan chosen by simulation is always verified."""
    began, memory = clock.elapsed(), [Solution()]

    def plain(limits: Goal, clock: Clock, begin: Policy | None) -> Result:
        # Under --verify, later solves have corrected limits, whose bounds are not the user's.
        return solve_from(
            model,
            limits,
            clock,
            method=method,
            gap=gap,
            seed=seed,
            start=begin or start,
            report=report if limits is goal else None,
            memory=memory,
        )

    if not (verify or is_simulated(model)):
        return plain(goal, clock, None)
    if model is None:
        raise InputError("the table model has no operating rules to simulate: drop --verify")
    from .verification.verify import verified

    own = clock.share(0.85) if is_simulated(model) else clock
    result = reported(model, verified(model, goal, own, seed=seed, gap=gap, solve=plain), seed)
    return replace(result, seconds=clock.elapsed() - began)


def solve_from(
    model: StockModel | None,
    goal: Goal,
    clock: Clock,
    *,
    method: str | Method = "mip",
    gap: float = 1e-4,
    seed: int = 0,
    start: Policy | None = None,
    report: Report | None = None,
    memory: list[Solution] | None = None,
) -> Result:
    """One run of a method under the goal's limits. An optimiser is never worse than `start`.

    `memory` holds the last solution under other limits, whose columns are used again.
    """
    began = clock.elapsed()
    name = method if isinstance(method, str) else getattr(method, "__name__", "heuristic")
    if method in OPTIMISERS:
        whole, memory = method == "full-mip", memory or [Solution()]
        solution = optimise(
            model,
            goal,
            leaving_time(model, goal, clock),
            gap=gap,
            report=report,
            whole=whole,
            like=Solution(start, columns=memory[0].columns),
        )
        memory[0] = solution if solution.columns else memory[0]
        result = result_of(model, goal, solution, gap)
        if solution.conflict is not None:
            result = replace(result, explanation=explain(model, goal, solution.conflict, clock))
    else:
        heuristic = find_heuristic(method) if isinstance(method, str) else method
        run = Run(seed, model, goal, leaving_time(model, goal, clock))
        result = _judged(model, goal, call_heuristic(heuristic, run), name)
    return replace(result, method=name, seconds=clock.elapsed() - began)


def result_of(model: StockModel | None, goal: Goal, solution: Solution, gap: float) -> Result:
    """The optimiser's solution as a result, with its plan evaluated afresh."""
    if solution.infeasible:
        return replace(_without_plan(model, goal), status="infeasible")
    if solution.policy is None:
        why = "No plan that meets the constraints was found, and none was proven impossible. "
        why += "Allow more time, or loosen a constraint."
        bound = figures(goal, solution)[1]
        return replace(_without_plan(model, goal), bound=bound, explanation=(*solution.notes, why))
    result = evaluate_policy(model, goal, solution.policy)
    checks = result.constraints
    if solution.duals is not None:
        values = np.array([check.value for check in checks], dtype=float)
        duals = goal.shadow_prices(solution.duals, solution.score, values)
        checks = tuple(
            check if math.isnan(price) else replace(check, shadow_price=price)
            for check, price in zip(checks, duals.tolist(), strict=True)
        )
    if result.objective is not None and goal.tells_score(result.objective):
        evaluated = goal.score_of(result.objective)
        if disproves(evaluated, solution.bound, resolution(goal)):
            solution = with_checked_bound(goal, replace(solution, score=evaluated))
    _, bound, reached = figures(goal, solution)
    if bound is not None and result.objective is not None:
        # The two are summed in different orders, and must not cross in the last digit.
        bound = (max if goal.instance.objective.maximize else min)(bound, result.objective)
    return replace(
        result,
        status=status_of(goal, solution, gap),
        bound=bound,
        gap=reached,
        constraints=checks,
        warnings=(*result.warnings, *solution.notes),
    )


def _without_plan(model: StockModel | None, goal: Goal) -> Result:
    if model is None:
        warnings = goal.instance.warnings
        return Result(goal.instance, "table", False, status="unknown", warnings=warnings)
    return Result(
        goal.instance,
        model.evaluator,
        is_approximate(model),
        status="unknown",
        warnings=tuple(input_warnings(model)),
    )


def _judged(
    model: StockModel | None, goal: Goal, answer: Policy | Comparator | None, name: str
) -> Result:
    """What a heuristic's answer is worth. Its plan is evaluated, never trusted."""
    if isinstance(answer, Comparator):
        nothing = _without_plan(model, goal)
        return replace(nothing, objective=answer.objective, explanation=(answer.note,))
    if answer is None:
        why = "found no plan that meets the constraints"
    elif not within_stock_limits(model, answer):
        why = "gave a plan that breaks min_stock or max_stock"
        if model is not None and model.order_limits.broken_by(answer).any():
            why = "gave a plan with an order quantity or a reorder point that is not allowed"
    else:
        result = evaluate_policy(model, goal, answer)
        broken = {check.measure for check in result.constraints if not check.satisfied}
        if not broken:
            return replace(result, status="feasible")
        why = f"gave a plan that breaks the limit on {', '.join(sorted(broken))}"
    explanation = f"The method {name} {why}. That does not prove that no plan exists."
    return replace(_without_plan(model, goal), explanation=(explanation,))
