"""The measures of a plan on real demand."""

from collections.abc import Iterator
from dataclasses import replace
from types import MappingProxyType
from typing import Any

import numpy as np
from scipy.special import stdtrit

from inventory_mip.history.history import History
from inventory_mip.history.options import HistoryOptions
from inventory_mip.history.read import day_of, read_history
from inventory_mip.inputs.tables.read_context import ReadContext
from inventory_mip.models.required_inputs import unknown_measures
from inventory_mip.models.stock_model import StockModel
from inventory_mip.problem import measures as m
from inventory_mip.problem.constraints import Constraint
from inventory_mip.problem.errors import InputError
from inventory_mip.problem.instance import Instance
from inventory_mip.problem.linear_goal import Goal, goal_of
from inventory_mip.problem.policy import Policy, quantities
from inventory_mip.results.assess import assess
from inventory_mip.results.result import Result
from inventory_mip.runtime.arrays import Floats, Ints
from inventory_mip.runtime.clock import Clock
from inventory_mip.simulation.confidence import CONFIDENCE
from inventory_mip.simulation.lead_times import LeadTimes
from inventory_mip.simulation.replay import replay
from inventory_mip.simulation.trace import Trace, trace_of

from .evaluate import checked_model

EVALUATOR = "replay"
_UNUSED = ("price", "line_value", "lead_time")  # The instance has its own, so they stop no replay.
_OF_DEMAND = ("rate", "variance_to_mean", "mtbf", "utilisation")
_BATCHES = (
    "Where stock is ordered in batches, a shelf starts not full but at a random point of its order "
    "cycle, which --seed sets. Units that still wait for an order at the end count as ordered then."
)


def replay_history(
    model: StockModel,
    policy: Policy,
    today: Policy | None,
    source: Any,
    options: HistoryOptions,
    lead_times: LeadTimes,
    seed: int,
    clock: Clock,
) -> Result:
    """Read a history, and replay it through a plan and through today's stock."""
    instance, context = model.instance, ReadContext()
    day = day_of("start", options.start, context)
    context.stop_on_faults()
    unit = options.time_unit or instance.time_unit
    named = options.columns or {}
    unused = {name: "" for name in _UNUSED if not any(key.startswith(name) for key in named)}
    options = replace(options, start=None, time_unit=unit, columns={**unused, **named})
    history = read_history(source, options)
    trace = trace_of(history, model.routing, seed, _first_period(history, day), day)
    instance = replace(instance, _files=(*instance._files, *history.files))
    result = replay_policy(instance, policy, trace, lead_times, seed, clock)
    current = replay_policy(instance, today, trace, lead_times, seed, clock) if today else None
    idle = [
        f"{change.text} has no effect on a replay, which takes its demand from the history."
        for change in instance.what_if
        if change.parameter in _OF_DEMAND
    ]
    return replace(result, current=current, warnings=(*history.notes, *result.warnings, *idle))


def _first_period(history: History, day: int | None) -> int:
    """The period in which measuring begins: the first whole one, or that of a transaction's day."""
    timeline, starts = history.timeline, history.timeline.starts
    if day is None:
        return 0
    if starts is None:
        raise InputError(f"the history has {timeline.period}s without dates: leave out --start")
    first = int(np.searchsorted(starts + (timeline.days - 1) * timeline.transactions, day))
    if first == timeline.count:
        raise InputError(f"--start leaves nothing of the history's {timeline.text}: start earlier")
    return first


def replay_policy(
    instance: Instance, policy: Policy, trace: Trace, lead_times: LeadTimes, seed: int, clock: Clock
) -> Result:
    """The result's instance has the rates of the trace. Raises `OutOfTime`."""
    rate, measured = np.zeros(instance.rate.shape), trace.measured
    np.add.at(rate, (trace.item[measured], trace.location[measured]), trace.units[measured])
    kept = {name: values for name, values in instance._parameters.items() if name != "mtbf"}
    real = replace(instance, rate=rate / (trace.end - trace.begin), _parameters=kept)
    model = checked_model(real, None, objective=False)
    assert model is not None
    overall = tuple(Constraint(name) for name in m.measures_of(real))
    goal = goal_of(replace(real, constraints=(*real.constraints, *overall)))
    totals = np.zeros((len(real.items), len(goal.aggregates)))

    def outcomes() -> Iterator[tuple[Ints, Floats]]:
        for items, outcome in replay(
            model.routing, instance, policy, trace, lead_times, seed, clock
        ):
            found = quantities(real, items, policy.stock[items], outcome)
            totals[items] = goal.aggregates.totals(items, found)
            yield items, outcome

    unknown = unknown_measures(model)
    result = assess(
        goal, policy, outcomes(), unknown=unknown, evaluator=EVALUATOR, approximate=False
    )
    widths, own = _half_widths(goal, totals), len(result.constraints) - len(overall)
    checks = zip(result.constraints[:own], widths, strict=False)
    by_measure = zip(result.measures, widths[own:], strict=True)
    return replace(
        result,
        instance=real,
        constraints=tuple(replace(check, half_width=width) for check, width in checks),
        half_widths=MappingProxyType({n: None if n in unknown else w for n, w in by_measure}),
        warnings=(*trace.notes, *[_BATCHES] * policy.has_batches),
    )


def _half_widths(goal: Goal, totals: Floats) -> list[float | None]:
    """Of each row that averages over several items with demand; else None.

    There is one history, so the items serve as the sample: the error is that of a ratio estimator
    (Cochran, 1977, chapter 6), which is large where a few items hold most of the shortage.
    """
    row = np.repeat(np.arange(len(goal.targets)), np.diff(goal.scope.indptr))
    item, aggregate = goal.scope.indices, goal.aggregate[row]
    demand = (goal.instance.rate @ goal.aggregates.where.T)[item, aggregate]

    def by_row(values: Floats) -> Floats:
        return np.bincount(row, values, len(goal.targets)).astype(float)

    whole, count = np.maximum(by_row(demand), 1e-300), by_row(np.sign(demand))
    residual = totals[item, aggregate] - (goal.sums(totals) / whole)[row] * demand
    freedom = np.maximum(count - 1, 1)
    error = np.sqrt(by_row(residual**2) * count / freedom) / whole
    widths = stdtrit(freedom, (1 + CONFIDENCE) / 2) * error
    measures = [m.MEASURES[target.measure] for target in goal.targets]
    return [
        (min(width, 1.0) if measure.is_share else width) if measure.averaged and items > 1 else None
        for width, items, measure in zip(widths.tolist(), count, measures, strict=True)
    ]
