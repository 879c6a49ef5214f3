"""From the outcomes of a plan to a result."""

import math
from collections.abc import Collection, Iterable
from types import MappingProxyType

import numpy as np
import pandas as pd

from inventory_mip.problem import measures as m
from inventory_mip.problem.fleet import systems_at
from inventory_mip.problem.instance import Instance, filled
from inventory_mip.problem.linear_goal import Goal
from inventory_mip.problem.policy import COST_KINDS, Policy, costs, quantities
from inventory_mip.runtime.arrays import Floats, Ints

from .result import SERVICE_MEASURES, Check, Result


def assess(
    goal: Goal,
    policy: Policy,
    outcomes: Iterable[tuple[Ints, Floats]],
    *,
    unknown: Collection[str],
    evaluator: str,
    approximate: bool,
) -> Result:
    """Sum up outcomes, which come in batches of (items, [row, location, column]), in item order.

    `unknown` names the measures whose inputs are missing.
    """
    instance = goal.instance
    totals = np.zeros((len(instance.items), len(goal.aggregates)))
    shown = m.measures_of(instance)
    sums = dict.fromkeys(shown, 0.0)
    by_kind: Floats = np.zeros(1)
    served = []
    for items, outcome in outcomes:
        found = quantities(instance, items, policy.stock[items], outcome)
        totals[items] = goal.aggregates.totals(items, found)
        by_kind = by_kind + costs(instance, items, outcome).sum(axis=(0, 1))
        for name, measure in shown.items():
            unit = filled(instance, measure.per_unit, items) if measure.per_unit else 1.0
            sums[name] += float((found[..., measure.quantity] * unit).sum())
        served.append(outcome[instance.rate[items] > 0][:, : m.WAIT + 1])
    measures = {
        name: None if name in unknown else _value(m.MEASURES[name], total, instance)
        for name, total in sums.items()
    }
    kinds = {} if "cost" in unknown else dict(zip(COST_KINDS, by_kind.tolist(), strict=False))
    return Result(
        instance,
        evaluator,
        approximate,
        measures=MappingProxyType(measures),
        costs=MappingProxyType(kinds),
        constraints=checks(goal, totals),
        objective=measures[instance.objective.measure],
        _policy=policy,
        _service=_service(instance, np.concatenate(served), unknown),
    )


def assess_table(goal: Goal, policy: Policy) -> Result:
    table = goal.instance.table
    assert table is not None
    values = table.values[table.start[:-1] + policy.stock[:, 0]]
    measures = dict(zip(table.columns, values.sum(axis=0).tolist(), strict=True))
    return Result(
        goal.instance,
        "table",
        approximate=False,
        measures=MappingProxyType(measures),
        constraints=checks(goal, values[:, goal.aggregates.quantity]),
        objective=measures[goal.instance.objective.measure],
        _policy=policy,
    )


def checks(goal: Goal, totals: Floats) -> tuple[Check, ...]:
    sums = goal.sums(totals)
    values = goal.measures(sums).tolist()
    return tuple(
        Check(t.measure, t.location, t.item, t.group, t.min, t.max, _or_none(value), holds)
        for t, value, holds in zip(goal.targets, values, goal.holds(sums).tolist(), strict=True)
    )


def _or_none(value: float) -> float | None:
    return None if np.isnan(value) else value


def _value(measure: m.Measure, total: float, instance: Instance) -> float:
    """Without any demand nobody waits, so service is perfect."""
    if measure.logarithmic:
        return math.exp(-total / systems_at(instance).sum())
    if measure.averaged:
        demand = float(instance.rate.sum())
        total = total / demand if demand else 0.0
    return max(1 - total, 0.0) if measure.complement else total


def _service(instance: Instance, outcome: Floats, unknown: Collection[str]) -> pd.DataFrame:
    items, locations = np.nonzero(instance.rate > 0)
    service = (outcome[:, m.OWN], 1 - outcome[:, m.LATE], outcome[:, m.WAIT])
    return pd.DataFrame(
        {
            "item": pd.Index(instance.items).take(items),
            "location": pd.Index(instance.locations).take(locations),
            "rate": instance.rate[items, locations],
            **{
                name: np.full(len(items), np.nan) if name in unknown else values
                for name, values in zip(SERVICE_MEASURES, service, strict=True)
            },
            **{name: outcome[:, k] for k, name in enumerate(m.SHARES)},
        }
    )
