"""The curve of cost against service."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from inventory_mip.models.evaluators import Evaluator, model_of
from inventory_mip.models.required_inputs import input_warnings, require_measures, unknown_measures
from inventory_mip.models.stock_model import StockModel
from inventory_mip.optimize.engine import FINEST, optimise, shares_tables
from inventory_mip.optimize.incumbent import Solution
from inventory_mip.optimize.tabulated.option_tables import tabulate
from inventory_mip.problem import measures as m
from inventory_mip.problem.constraints import Constraint, Objective
from inventory_mip.problem.errors import InputError
from inventory_mip.problem.instance import Instance
from inventory_mip.problem.linear_goal import Goal, goal_of
from inventory_mip.results.display import Presentable
from inventory_mip.results.result import Progress, Result
from inventory_mip.runtime.clock import Clock, OutOfTime
from inventory_mip.runtime.interrupts import run_interruptibly
from inventory_mip.runtime.parallel import cores, in_threads

from .evaluate import checked_model, current_result, refuse_simulation
from .solve import Watcher, check_limits, figures, result_of, status_of

_SPEND = ("cost", "investment", "on_hand_value")
_LAST = 0.002  # The curve ends where this share of the shortfall that can be removed is left.
_MOST_POINTS = 1_000


@dataclass(frozen=True)
class _Point:
    target: float | None
    service: float | None
    solution: Solution


@dataclass(frozen=True, eq=False, repr=False)
class Frontier(Presentable):
    """The least spending for rising service targets, from `frontier`.

    Attributes
    ----------
    instance : Instance
        The problem.
    measure : str
        The service measure.
    against : str
        The measure that is minimised at each point.
    current, warnings, seconds, interrupted
        As in a `Result`.
    """

    _kind = "frontier"

    instance: Instance
    measure: str
    against: str
    current: Result | None
    warnings: tuple[str, ...]
    seconds: float
    interrupted: bool
    _model: StockModel
    _gap: float
    _points: tuple[_Point, ...]

    @property
    def table(self) -> pd.DataFrame:
        """A row for each point, from 1. The first has no target: it is the cheapest plan."""
        goal = goal_of(self._model.instance)
        rows = [
            (
                k,
                p.target,
                p.service,
                *figures(goal, p.solution),
                status_of(goal, p.solution, self._gap),
            )
            for k, p in enumerate(self._points, 1)
        ]
        numbers = ["target", "service", "objective", "bound", "gap"]
        frame = pd.DataFrame(rows, columns=["point", *numbers, "status"])
        return frame.astype(dict.fromkeys(numbers, float))

    def result(self, point: int) -> Result:
        """The plan of one point, with all its measures.

        Parameters
        ----------
        point : int
            Its number in `table`, from 1.

        Returns
        -------
        Result
            For the instance with that point's target.

        Raises
        ------
        InputError
            If there is no such point.
        """
        if not 1 <= point <= len(self._points):
            raise InputError(f"there is no point {point}: give one from 1 to {len(self._points)}")
        chosen = self._points[point - 1]
        instance = _with_target(self._model.instance, chosen.target)
        solution = chosen.solution
        if chosen.target is None:
            instance = replace(instance, constraints=instance.constraints[:-1])
            solution = replace(solution, duals=None)
        result = result_of(self._model, goal_of(instance), solution, self._gap)
        return replace(result, method="mip", current=self.current)


def frontier(
    instance: Instance,
    *,
    measure: str | None = None,
    points: int = 20,
    evaluator: Evaluator | None = None,
    gap: float = 1e-4,
    time_limit: float = 60,
    progress: Callable[[Progress], None] | None = None,
) -> Frontier:
    """The curve of cost against service: the best plan for each of a range of overall targets.

    Constraints on the measure, and on cost, investment or value on hand, make way for the curve.
    The others hold at every point.

    Parameters
    ----------
    instance : Instance
        Of any model but `table`.
    measure : str, optional
        A service measure. By default the first in the instance's goal, or else `availability`
        with failure data and `fill_rate` without.
    points : int
        How many, from 2 to 1,000.
    evaluator : str or callable, optional
        As for `solve`, but not `simulation`.
    gap, progress
        As for `solve`.
    time_limit : float
        Seconds for all points together.

    Returns
    -------
    Frontier
        Each point has its own bound and status.

    Raises
    ------
    InputError
        If there is no demand, if `measure` is no service measure, or for the reasons of `solve`.

    Notes
    -----
    Each point is a solve with the target as a constraint (the epsilon-constraint method), so the
    curve is not limited to the convex hull that marginal analysis traces.
    """
    check_limits(gap, time_limit)
    clock = Clock(time_limit)
    if instance.table:
        raise InputError("the table model has no service measure to draw a frontier of")
    if not 2 <= points <= _MOST_POINTS:
        raise InputError(f"a frontier has from 2 to {_MOST_POINTS:,} points, not {points}")
    refuse_simulation(evaluator, "a frontier")
    given = checked_model(instance, evaluator, objective=False)
    assert given is not None
    measure, against = _axes(given, measure)
    swept = [c for c in instance.constraints if c.measure in (measure, *_SPEND)]
    kept = [c for c in instance.constraints if c not in swept]
    curve = replace(
        instance, objective=Objective(against), constraints=(*kept, Constraint(measure))
    )
    model = model_of(curve, evaluator)
    require_measures(model)
    goal = goal_of(curve)
    if math.isnan(goal.scale[-1]):
        raise InputError("there is no demand, so there is no service to draw a frontier of")
    warnings = input_warnings(model)
    plain = [
        c for c in swept if c.measure == measure and not (c.per or c.location or c.item or c.group)
    ]
    if others := sorted({c.measure for c in swept if c not in plain}):
        warnings.append(
            f"The curve shows the overall {measure}. Your own limits on "
            f"{' and '.join(others)} are set aside for it."
        )
    stated = [limit for c in plain for limit in (c.min, c.max) if limit is not None]
    watcher = Watcher(goal, clock, progress)

    def work() -> tuple[Result | None, list[_Point]]:
        current, notes = current_result(given, goal_of(instance))
        warnings.extend(notes)
        today = current.measures[measure] if current else None
        return current, _trace(model, goal, points, stated, today, gap, clock, watcher)

    current, found = run_interruptibly(work, clock, watcher.tick)
    return Frontier(
        instance,
        measure,
        against,
        current,
        tuple(warnings),
        clock.elapsed(),
        clock.interrupted,
        model,
        gap,
        tuple(found),
    )


def _axes(model: StockModel, measure: str | None) -> tuple[str, str]:
    instance = model.instance
    service = [name for name, found in m.MEASURES.items() if found.is_service]
    named = [instance.objective.measure, *(c.measure for c in instance.constraints)]
    if "mtbf" in instance._parameters and "availability" not in unknown_measures(model):
        named.append("availability")
    measure = measure or next((name for name in named if name in service), "fill_rate")
    if measure not in service:
        raise InputError(f"{measure!r} is no service measure: use one of {', '.join(service)}")
    if named[0] not in service:
        return measure, named[0]
    usual = "investment" if "cost" in unknown_measures(model) else "cost"
    return measure, next((name for name in named if name in _SPEND), usual)


def _with_target(curve: Instance, target: float | None) -> Instance:
    name = curve.constraints[-1].measure
    rising = m.MEASURES[name].complement
    last = Constraint(name, min=target) if rising else Constraint(name, max=target)
    return replace(curve, constraints=(*curve.constraints[:-1], last))


def _trace(
    model: StockModel,
    goal: Goal,
    count: int,
    stated: list[float],
    today: float | None,
    gap: float,
    clock: Clock,
    watcher: Watcher,
) -> list[_Point]:
    """All points share one table, and each starts from the plan and prices of the one before."""
    row = len(goal.targets) - 1
    offset, scale = float(goal.offset[row]), float(goal.scale[row])
    logarithmic = bool(goal.logarithmic[row])
    offset += logarithmic  # Its shortfall is then the machines that are down, and linear too.

    def limited(total: float) -> Goal:
        return goal.with_limits(goal.low, np.append(goal.high[:-1], total))

    def total(solution: Solution) -> float:
        assert solution.totals is not None
        return float(goal.sums(solution.totals)[row])

    def shortfall(solution: Solution) -> float:
        return math.expm1(scale * total(solution)) / scale if logarithmic else total(solution)

    def point(target: float | None, solution: Solution) -> _Point:
        service = float(goal.measures(total(solution), row)) if solution.policy else None
        return _Point(target, service, replace(solution, totals=None, columns=None))

    try:
        listed = shares_tables(model, goal)
        tables = tabulate(model, limited(1.0), clock, optimistic=True) if listed else None
    except OutOfTime:
        return [point(None, Solution())]
    cheapest = optimise(model, goal, clock.share(2 / (count + 2)), gap=gap, tables=tables)
    if cheapest.policy is None:
        return [point(None, cheapest)]
    aimed = goal.aiming_at(row, 1.0)
    best = optimise(
        model,
        aimed,
        clock.share(1 / count),
        gap=0.01,
        tables=tables,
        like=replace(cheapest, duals=None),
    )
    most, least = shortfall(cheapest), shortfall(best)
    if most - least <= 1e-9 * goal.instance.rate.sum():
        return [point(None, cheapest)]

    marks = [(value - offset) / scale - least for value in (*stated, today) if value is not None]
    last = min([_LAST * (most - least), *(mark / 2 for mark in marks if mark > 1e-8 * most)])
    last = max(last, 10 * FINEST * goal.instance.rate.sum())
    # Round numbers, on the side that can be reached, and fine enough to stay apart.
    above = np.geomspace(most - least, last, count)
    grain = 10 ** np.floor(np.log10(-np.diff(above) * abs(scale) / 4))
    steps = np.ceil((least + above[1:]) * abs(scale) / grain) * grain
    targets = [float(f"{offset + np.sign(scale) * step:.14g}") for step in steps]
    for value in stated:
        if least < (value - offset) / scale < most:
            targets[int(np.abs(np.array(targets) - value).argmin())] = value

    def follow(chain: list[float]) -> list[_Point]:
        """From the tightest target down, so that each plan is a feasible start for the next."""
        found: list[_Point] = []
        before = replace(best, duals=None)
        for left, target in zip(range(len(chain), 0, -1), reversed(chain), strict=True):
            if clock.interrupted:
                break
            waiting = len(lower) if chain is upper and cores() == 1 else 0
            solution = optimise(
                model,
                limited(float(goal.sums_at(target, row))),
                clock.share(1 / (left + waiting)),
                gap=gap,
                report=watcher.note,
                tables=tables,
                like=before,
            )
            found.insert(0, point(target, solution))
            before = solution if solution.policy else before
        return found

    # Always two halves, whatever the cores, so that the plans are the same everywhere.
    lower, upper = targets[: len(targets) // 2], targets[len(targets) // 2 :]
    high, low = in_threads(follow, (upper, lower))
    return [point(None, cheapest), *low, *high]
