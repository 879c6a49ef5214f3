"""What choosing reorder points and quantities together saves, on a manufacturer's catalogue."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from inventory_mip.api.fit import fit_history
from inventory_mip.api.replay import replay_policy
from inventory_mip.api.solve import solve
from inventory_mip.benchmarking.result import Section
from inventory_mip.history.history import History
from inventory_mip.history.options import HistoryOptions
from inventory_mip.history.read import read_history
from inventory_mip.problem.routing import Routing
from inventory_mip.results.result import Result
from inventory_mip.runtime.clock import Clock
from inventory_mip.simulation.lead_times import LeadTimes
from inventory_mip.simulation.trace import trace_of

from ..published.external_data import outside_file

METHODS = ("mip", "eoq", "item-by-item")
GAP = 1e-4
FITTED, REPLAYS = 100, 10  # weeks; and replays, which differ in the first positions and instants
_WEEKS_A_YEAR = 365 / 7


def rows(seed: int, tell: Callable[[str], None], data: Path | None) -> Iterator[dict[str, Any]]:
    history, ordering = (
        outside_file(data, f"manufacturing/{name}.csv") for name in ("history", "ordering")
    )
    options = HistoryOptions(
        items=ordering, time_unit="week", defaults={"holding_rate": "20%/year"}
    )
    whole = read_history(history, options)
    early = whole.before(FITTED)
    for known, forecast in ((whole, "mean"), (early, "mean"), (early, "pooled")):
        instance = fit_history(known, forecast)
        instance = instance.with_goal(minimize="cost", require="fill_rate >= 95%")
        for method in METHODS:
            plan = solve(instance, method=method, gap=GAP, time_limit=600)
            row = {"weeks fitted": known.timeline.count, "forecast": forecast, "method": method}
            row |= {"gap": plan.gap, "seconds": plan.seconds, **_figures(plan)}
            yield row | (_replayed(plan, whole, seed) if known is early else {})
            tell(f"{method} on {known.timeline.count} weeks with {forecast} is done")


def _figures(result: Result) -> dict[str, float]:
    found = np.array([result.measures[name] for name in ("cost", "orders", "fill_rate")], float)
    return {
        "cost a year": found[0] * _WEEKS_A_YEAR,
        "orders a year": found[1] * _WEEKS_A_YEAR,
        "fill rate": found[2],
    }


def _replayed(plan: Result, history: History, seed: int) -> dict[str, float]:
    assert plan._policy is not None
    found = []
    for number in range(seed * REPLAYS, (seed + 1) * REPLAYS):
        trace = trace_of(history, Routing(plan.instance), number, FITTED)
        result = replay_policy(plan.instance, plan._policy, trace, LeadTimes(), number, Clock())
        found.append(_figures(result))
    table = pd.DataFrame(found).add_prefix("replayed ")
    return {**table.mean(), "spread": table["replayed fill rate"].std()}


def sections(table: pd.DataFrame) -> tuple[Section, ...]:
    keys, cost = ["weeks fitted", "forecast"], table["cost a year"]
    baseline = cost.where(table["method"] == "eoq").groupby([table[key] for key in keys])
    shown = table.assign(**{"against eoq": cost / baseline.transform("max") - 1})
    forms = {
        "cost a year": "{:,.0f}",
        "against eoq": "{:+z.1%}",
        "orders a year": "{:,.0f}",
        "fill rate": "{:.1%}",
        "replayed cost a year": "{:,.0f}",
        "replayed fill rate": "{:.1%}",
    }
    shown = shown.reindex(columns=[*keys, "method", *forms])
    for name, form in forms.items():
        shown[name] = shown[name].map(form.format, na_action="ignore").fillna("")
    note = f"A replay is of the weeks after the first {FITTED}; figures are means of {REPLAYS}."
    return (Section("The least cost for a fill rate of 95%, with orders in batches.", shown, note),)
