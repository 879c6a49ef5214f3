"""`backtest`: plan on the early part of a history, and see what the rest would have got."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from numbers import Integral
from types import MappingProxyType
from typing import Any

import numpy as np

from inventory_mip.forecasting.methods import FORECASTS, check_forecast
from inventory_mip.history.history import History
from inventory_mip.history.options import HistoryOptions, takes_history_options
from inventory_mip.history.read import read_history
from inventory_mip.models.stock_model import StockModel
from inventory_mip.optimize.engine import optimise, shares_tables
from inventory_mip.optimize.incumbent import Solution
from inventory_mip.optimize.knapsack.presolve import Conflict
from inventory_mip.optimize.tabulated.short_tables import short_tables
from inventory_mip.problem import measures as m
from inventory_mip.problem.constraints import Constraint, names_in
from inventory_mip.problem.errors import InputError
from inventory_mip.problem.instance import Instance
from inventory_mip.problem.linear_goal import Goal, goal_of
from inventory_mip.problem.messages import counted
from inventory_mip.problem.model_spec import decides
from inventory_mip.problem.policy import Policy
from inventory_mip.results.backtest import Backtest, curve_point
from inventory_mip.results.result import Result
from inventory_mip.runtime.clock import Clock, OutOfTime
from inventory_mip.runtime.interrupts import run_interruptibly
from inventory_mip.simulation.lead_times import LeadTimes
from inventory_mip.simulation.trace import Trace, trace_of

from .evaluate import checked_model, evaluate_policy
from .fit import fit_history
from .replay import replay_policy
from .simulated_result import check_seed
from .solve import check_limits, solve_from, status_of

# The curve's other plans allow so many times the shortage: for 95%, they are 99.5% to 80%.
_SHORTAGES: tuple[float, ...] = (0.1, 0.4, 2.0, 4.0)
_BUDGETS = (0.5, 0.75, 1.5, 2.0)  # the same for a goal that limits spending alone
_CURVE_GAP = 2e-3


@takes_history_options
def backtest(
    history: Any,
    *,
    require: str | Constraint | Iterable[str | Constraint | Mapping[str, Any]],
    holdout: int | None = None,
    forecast: str | Iterable[str] | None = None,
    minimize: str | None = None,
    maximize: str | None = None,
    gap: float = 1e-4,
    time_limit: float = 60,
    seed: int = 0,
    progress: Callable[[float, str], None] | None = None,
    **reading: Any,
) -> Backtest:
    """Fit on the early periods of a history, solve, and replay the later ones through the plan.

    Nothing after the cut reaches the fit: no demand, no return, no price and no new item.

    Parameters
    ----------
    history : path or DataFrame
        As for `fit`.
    require, minimize, maximize
        The goal, as for `Instance.with_goal`.
    holdout : int
        How many periods to hold out at the end. By default, a third.
    forecast : str or list of str
        The forecasts to try. By default, all.
    gap, time_limit
        As for `solve`, for each plan.
    seed : int
        Sets the instants of orders within their periods.
    progress : callable
        Is given the seconds so far and the step in hand, a few times a second.
    **reading
        How to read `history`, as for `fit`.

    Returns
    -------
    Backtest
        After Ctrl-C, with the forecasts that were done.

    Raises
    ------
    InputError
        If the history is too short for `holdout`, or for the reasons of `fit` and `solve`.
    """
    clock = Clock()
    names = names_in(forecast) or tuple(sorted(FORECASTS, key=lambda name: name != "pooled"))
    for name in names:
        check_forecast(name)
    check_limits(gap, time_limit)
    check_seed(seed)
    whole = read_history(history, HistoryOptions(**reading))
    cut = _cut(whole, holdout)
    early = whole.before(cut)
    rules = require if isinstance(require, str | Constraint) else list(require or ())
    goal = {"require": rules, "minimize": minimize, "maximize": maximize}
    run = _Run(whole, early, goal, gap, time_limit, seed, clock)

    refused: dict[str, InputError] = {}

    def work() -> None:
        for k, name in enumerate(names, 1):
            try:
                run.forecast(name, f"{name} ({k} of {len(names)})")
            except InputError as error:  # One wild forecast must not hide the others.
                refused[name] = error
        if not run.plans:
            raise refused[names[0]]

    try:
        run_interruptibly(work, clock, progress and (lambda: progress(clock.elapsed(), run.step)))
    except OutOfTime:
        if not run.plans:
            raise KeyboardInterrupt from None
    trace = run.trace
    assert trace is not None
    largest, units = np.zeros(len(early.items), dtype=np.int64), trace.units[trace.measured]
    np.maximum.at(largest, trace.item[trace.measured], units)
    instances = [plan.instance for plan in run.plans.values()]
    fits = [line for one in instances for line in one.warnings if line not in early.advice]
    fits += [f"Left out the forecast {name}: {error.faults[0]}" for name, error in refused.items()]
    return Backtest(
        replace(instances[0], name="backtest"),
        *_axes(next(iter(run.plans.values()))),
        early.timeline.text,
        whole.timeline.only(np.arange(whole.timeline.count) >= cut).text,
        float(trace.left_out / (trace.left_out + units.sum())),
        MappingProxyType(run.plans),
        MappingProxyType(run.replays),
        tuple(dict.fromkeys([*(w for w in fits if not w.startswith("Fitted ")), *trace.notes])),
        clock.elapsed(),
        clock.interrupted,
        tuple(run.points),
        largest,
        trace.end - trace.begin,
    )


@dataclass
class _Run:
    """The work so far, which Ctrl-C leaves usable."""

    whole: History
    early: History
    goal: dict[str, Any]
    gap: float
    time_limit: float
    seed: int
    clock: Clock
    step: str = ""
    trace: Trace | None = None
    plans: dict[str, Result] = field(default_factory=dict)
    replays: dict[str, Result] = field(default_factory=dict)
    points: list[dict[str, Any]] = field(default_factory=list)

    def forecast(self, name: str, title: str) -> None:
        self._begin(f"{title}: fitting")
        instance = fit_history(self.early, name).with_goal(**self.goal)
        if not instance.constraints:
            raise InputError('a backtest needs a target, as in --require "fill_rate >= 95%"')
        model, goal = checked_model(instance, None), goal_of(instance)
        assert model is not None
        # All forecasts list the same items, and meet the same orders.
        cut = self.early.timeline.count
        self.trace = self.trace or trace_of(self.whole, model.routing, self.seed, cut)
        self._begin(f"{title}: solving")
        plan = solve_from(model, goal, Clock(self.time_limit, self.clock), gap=self.gap)
        self._begin(f"{title}: replaying")
        if plan._policy is not None:
            self.replays[name] = self._replay(instance, plan._policy)
            self.points.append(curve_point(name, plan, self.replays[name], *_axes(plan)))
        self.plans[name] = plan
        if plan._policy is not None:
            self._curve(name, title, model, goal)

    def _curve(self, name: str, title: str, model: StockModel, goal: Goal) -> None:
        """From the tightest limits on, so that each plan can start from the one before."""
        service = m.IS_SERVICE[goal.aggregates.quantity[goal.aggregate]]
        scaled, factors = (service, _SHORTAGES) if service.any() else (True, _BUDGETS)
        point, perfect = self.points[-1], m.MEASURES[_axes(self.plans[name])[0]].complement
        if service.any() and abs(point["delivered"] - perfect) < 1.3 * abs(
            point["promised"] - perfect
        ):
            factors = factors[1:]  # The dearest plan is there to lift a curve up to the promise.
        goals = [goal.with_limits(goal.low, goal.high * np.where(scaled, f, 1)) for f in factors]
        tables, before, clock = None, Solution(), Clock(self.time_limit, self.clock)
        for k, other in enumerate(goals, 1):
            self._begin(f"{title}: plan {k} of {len(goals)} for the curve")
            try:
                if tables is None and shares_tables(model, goal):
                    tables = short_tables(model, other if service.any() else goals[-1], clock)
                gap, share = max(self.gap, _CURVE_GAP), clock.share(1 / (len(goals) - k + 1))
                before = optimise(model, other, share, gap=gap, tables=tables, like=before)
            except (Conflict, InputError, OutOfTime):  # Nobody asked for this plan.
                continue
            if status_of(other, before, 10 * gap) == "optimal" and before.policy is not None:
                plan = evaluate_policy(model, other, before.policy)
                replayed = self._replay(model.instance, before.policy)
                self.points.append(curve_point(name, plan, replayed, *_axes(plan)))

    def _replay(self, instance: Instance, policy: Policy) -> Result:
        assert self.trace is not None
        return replay_policy(instance, policy, self.trace, LeadTimes(), self.seed, self.clock)

    def _begin(self, step: str) -> None:
        if self.clock.expired():
            raise OutOfTime
        self.step = step


def _cut(history: History, holdout: int | None) -> int:
    """The number of periods to fit on."""
    timeline = history.timeline
    if timeline.count < 3:
        raise InputError(f"a backtest needs 3 periods or more, and the history has {timeline.text}")
    holdout = round(timeline.count / 3) if holdout is None else holdout
    if not isinstance(holdout, Integral) or not 1 <= holdout <= timeline.count - 2:
        raise InputError(
            f"--holdout is {holdout!r}, and the history has "
            f"{counted(timeline.count, timeline.period)}: give a whole number from 1 to "
            f"{timeline.count - 2}"
        )
    cut = timeline.count - int(holdout)
    if not (history.events.period < cut).any():
        raise InputError(
            f"there is no demand to fit in the first {counted(cut, timeline.period)}: give a "
            "smaller --holdout, or a later --start"
        )
    return cut


def _axes(plan: Result) -> tuple[str, str]:
    """The service measure, and the measure of spending."""
    instance = plan.instance
    named = [*(one.measure for one in instance.constraints), instance.objective.measure]
    measure = next((name for name in named if m.MEASURES[name].is_service), "fill_rate")
    if decides(instance, "quantity"):  # The highest position says little of what batches cost.
        for name in (instance.objective.measure, "cost"):
            if not m.MEASURES[name].is_service and plan.measures.get(name) is not None:
                return measure, name
    return measure, "stock" if np.isnan(instance.parameter("price")).any() else "investment"
