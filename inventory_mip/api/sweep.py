"""Solving an instance for several values of a parameter."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

from inventory_mip.inputs.what_if.variations import Variation, Vary, variations
from inventory_mip.models.evaluators import Evaluator
from inventory_mip.models.stock_model import StockModel
from inventory_mip.optimize.incumbent import Solution
from inventory_mip.optimize.warm_start import is_allowed, optimise_near
from inventory_mip.problem.errors import InputError
from inventory_mip.problem.instance import Instance
from inventory_mip.problem.linear_goal import goal_of
from inventory_mip.results.result import Result
from inventory_mip.results.sweep import Point, Sweep
from inventory_mip.runtime.clock import Clock
from inventory_mip.runtime.interrupts import run_interruptibly
from inventory_mip.runtime.parallel import cores, in_threads

from .evaluate import checked_model, evaluate_policy, leaving_time, refuse_simulation
from .infeasibility import explain
from .solve import check_limits, result_of


def sweep(
    instance: Instance,
    vary: Vary,
    *,
    absolute: bool = False,
    evaluator: Evaluator | None = None,
    gap: float = 1e-4,
    time_limit: float = 60,
    progress: Callable[[float, str], None] | None = None,
) -> Sweep:
    """The best plan for each value of a parameter, and how the base plan would fare there.

    The base plan is the best one for the instance as it is.

    Parameters
    ----------
    instance : Instance
        Of any model but `table`.
    vary : str or mapping
        Such as "lead_time=0.8,1,1.2" or `{"lead_time": [0.8, 1, 1.2]}`. Bare numbers are factors,
        and those with a unit are values. Several parameters are varied one at a time.
    absolute : bool
        Take bare numbers as values too.
    evaluator : str or callable, optional
        As for `solve`, but not `simulation`.
    gap : float
        As for `solve`.
    time_limit : float
        Seconds for all values together.
    progress : callable, optional
        Is given the seconds so far and a line of text, a few times a second.

    Returns
    -------
    Sweep
        Each value has its own bound and status.

    Raises
    ------
    InputError
        For the reasons of `Instance.with_parameters` and of `solve`, before anything is solved.
    """
    check_limits(gap, time_limit)
    clock = Clock(time_limit)
    if instance.table:
        raise InputError("the table model has no parameters to vary: edit its options")
    refuse_simulation(evaluator, "a sweep")
    varied = variations(instance, vary, absolute)
    models = {}
    for one in (instance, *(variation.instance for variation in varied)):
        model = checked_model(one, evaluator)
        assert model is not None
        models[one] = model
    run = _Run(instance, varied, models, gap, clock)

    def tick() -> None:
        if progress:
            progress(clock.elapsed(), run.standing())

    base = run_interruptibly(run.work, clock, tick)
    points = tuple(run.points[one] for one in varied)
    warnings = _warnings(base, points)
    return Sweep(instance, base, warnings, clock.elapsed(), clock.interrupted, points)


@dataclass
class _Run:
    instance: Instance
    varied: list[Variation]
    models: dict[Instance, StockModel]
    gap: float
    clock: Clock
    points: dict[Variation, Point] = field(default_factory=dict)
    _solving: list[Variation] = field(default_factory=list)

    def standing(self) -> str:
        now = ", ".join(one.instance.what_if[-1].text for one in [*self._solving])
        done = f"{len(self.points)} of {len(self.varied)} values done"
        return f"{done}; solving {now or 'the base plan'}" if now or not self.points else done

    def work(self) -> Result:
        chains = _chains(self.varied)
        side_by_side = max(min(cores(), len(chains)), 1)
        waiting = [one for chain in chains for one in chain]
        # The base plan starts from nothing, so it gets the time of two others.
        share = 2 / (2 + len(waiting) / side_by_side)
        first, base = self._solve(self.instance, None, self.clock.share(share))
        for one in self.varied:
            if one.factor == 1:
                kept = base if base._policy else None
                self.points[one] = Point(one, replace(base, instance=one.instance), kept)

        def follow(chain: list[Variation]) -> None:
            before = first
            for k, one in enumerate(chain):
                turns = max(len(waiting) / side_by_side, len(chain) - k)
                waiting.remove(one)
                self._solving.append(one)
                kept = self._kept(one.instance, base)
                allowed = first.policy is None or is_allowed(
                    self.models[one.instance], first.policy
                )
                clock = self.clock.share(1 / turns)
                solution, best = self._solve(one.instance, before, clock, kept if allowed else None)
                self.points[one] = Point(one, best, kept, allowed)
                self._solving.remove(one)
                before = solution if solution.policy else before

        list(in_threads(follow, chains))
        return base

    def _solve(
        self, instance: Instance, before: Solution | None, clock: Clock, kept: Result | None = None
    ) -> tuple[Solution, Result]:
        model, goal = self.models[instance], goal_of(instance)
        solution = Solution()
        if not self.clock.interrupted:
            solution = optimise_near(
                model, goal, leaving_time(model, goal, clock), self.gap, before
            )
        # A search that is cut short must not do worse than the base plan. Its thresholds,
        # though, need not be among those that the bound is for.
        fits = kept and not model.has_thresholds and all(c.satisfied for c in kept.constraints)
        if fits and kept and kept.objective is not None and goal.objective_scale:
            score = goal.score_of(kept.objective)
            if score < solution.score and not solution.infeasible:
                solution = replace(solution, policy=kept._policy, score=score)
        result = result_of(model, goal, solution, self.gap)
        if solution.conflict is not None:
            result = replace(result, explanation=explain(model, goal, solution.conflict, clock))
        return solution, replace(result, method="mip", seconds=clock.elapsed())

    def _kept(self, instance: Instance, base: Result) -> Result | None:
        if base._policy is None or self.clock.interrupted:
            return None
        goal = goal_of(instance)
        try:
            kept = evaluate_policy(self.models[instance], goal, base._policy)
        except InputError:  # The base plan is past what the evaluator takes here.
            return None
        return replace(kept, _service=None)


def _chains(varied: list[Variation]) -> list[list[Variation]]:
    """Runs of neighbouring values, each of which starts from the base plan.

    They do not depend on the number of cores, so that the plans are the same everywhere.
    """
    chains = []
    for name in dict.fromkeys(one.parameter for one in varied):
        mine = sorted((one for one in varied if one.parameter == name), key=lambda v: v.position)
        middle = 1.0 if mine[0].value is None else mine[len(mine) // 2].position
        mine = [one for one in mine if one.factor != 1]
        chains.append([one for one in mine if one.position >= middle])
        chains.append([one for one in reversed(mine) if one.position < middle])
    return [chain for chain in chains if chain]


def _warnings(base: Result, points: tuple[Point, ...]) -> tuple[str, ...]:
    """What is said of every value in the same words, but for the value itself, is said once."""
    found = {line: line for line in base.warnings}
    for point in points:
        change = point.variation.instance.what_if[-1].text
        if not point.allowed:
            line = f"With {change}, the base plan breaks a limit on stock or on order quantities."
            found[line] = line
        for line in point.best.warnings:
            if line not in base.warnings and "its value already" not in line:
                found.setdefault(
                    line.removeprefix(change), line if change in line else f"With {change}: {line}"
                )
    return tuple(found.values())
