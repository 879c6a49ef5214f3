"""The geometry of the page's charts, in percent of their box, so that text keeps its size."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from inventory_mip.problem.measures import MEASURES, SHARES
from inventory_mip.results.result import Result

from ..content import breakdown
from ..content.comparison_and_frontier import service_scale, today_on
from ..content.outline import bars
from ..content.tables import change_tone, shown_measures
from ..formatting import Words, capital, known, percent, round_step, trimmed

if TYPE_CHECKING:
    from inventory_mip.api.compare import Comparison
    from inventory_mip.api.frontier import Frontier

Chart = dict[str, Any]

_SOURCES = {
    "own": "At once, from stock",
    "backorder": "After waiting for resupply",
    "lateral": "From another warehouse",
    "expedite": "Rushed from the {hub} warehouse",
    "emergency": "By emergency shipment",
}
_TILES = (
    "on_hand_value",
    "orders",
    "investment",
    "window_fill_rate",
    "fill_rate",
    "cost",
    "waiting_time",
    "stock",
)


def tiles(result: Result) -> list[Chart]:
    """The four measures that matter most, each against today."""
    instance, words, shown = result.instance, Words(result.instance), shown_measures(result)
    asked = [instance.objective.measure, *(c.measure for c in instance.constraints)]
    found = []
    for name in [n for n in dict.fromkeys([*asked, *_TILES, *shown]) if n in shown][:4]:
        value = result.measures[name]
        today = result.current.measures.get(name) if result.current else None
        scale = words.scale(name, [value])
        tile = {"name": words.title(name), "value": scale(value), "note": ""}
        if value is not None and today is not None:
            tile["note"] = f"from {words.value(name, today)} today"
            if scale(today) != scale(value):
                tile["tone"] = change_tone(name, value > today)
                tile["change"] = (
                    scale.change(value - today)
                    if words.is_share(name) or not today
                    else "-+"[value > today] + percent(abs(value / today - 1))
                )
        elif result.verification and result.half_widths is None:
            simulated = result.verification.measures.get(name)
            width = result.verification.half_widths.get(name)
            tile["note"] = f"simulated: {scale.within(simulated, width)}" if width else ""
        found.append(tile)
    return found


def costs(result: Result) -> Chart | None:
    total = sum(result.costs.values())
    if not total:
        return None
    today = result.current.costs if result.current else {}
    kinds = [kind for kind, cost in result.costs.items() if cost or today.get(kind)]
    values = [result.costs[kind] for kind in kinds] + [today[kind] for kind in kinds if today]
    lengths, scale = bars(values), Words(result.instance).scale("cost", values)
    rows = [
        {
            "name": capital(kind),
            "value": scale(values[k]),
            "share": f"{values[k] / total:.0%}",
            "length": lengths[k],
            "today": today and (scale(today[kind]), lengths[len(kinds) + k]),
        }
        for k, kind in enumerate(kinds)
    ]
    return {"unit": result.instance.time_unit, "rows": rows}


def sources(result: Result) -> Chart | None:
    """Where demand is met from, in all and at each of a few locations."""
    if result.instance.table or not result.instance.rate.any():
        return None
    places = breakdown.by_location(result).dropna(subset=["own"])
    shares = {name: float(np.average(places[name], weights=places["rate"])) for name in SHARES}
    hub = result.instance.roles[result.instance.hub]
    kinds = (
        [
            {"key": name, "name": _SOURCES[name].format(hub=hub), "share": share, "text": text}
            for name, share in shares.items()
            if share > 1e-9 and (text := f"{share:.2%}" if share >= 5e-5 else "<0.01%")
        ]
        if len(places)
        else []
    )
    rows = places.to_dict("records") if 1 < len(places) <= 20 else []
    return {"kinds": kinds, "places": rows}


@dataclass(frozen=True)
class Axis:
    ticks: Sequence[float]

    @classmethod
    def over(cls, values: Sequence[float], unit: float = 1.0) -> "Axis":
        """Ticks are round when multiplied by `unit`."""
        low, high = min(values), max(values)
        step = round_step(unit * (high - low or abs(high) or 1.0) / 2.6) / unit
        first, last = math.floor(low / step + 1e-9), math.ceil(high / step - 1e-9)
        return cls([k * step for k in range(first, max(last, first + 1) + 1)])

    def at(self, value: float) -> float:
        return round(100 * (value - self.ticks[0]) / (self.ticks[-1] - self.ticks[0]), 2)


@dataclass(frozen=True)
class _ShortfallAxis:
    """Logarithmic in the distance from perfect service, where a frontier's points crowd."""

    ticks: Sequence[float]
    perfect: float

    @classmethod
    def over(cls, values: Sequence[float], perfect: float, unit: float) -> "_ShortfallAxis | None":
        """None if a plain axis serves. Ticks are round when multiplied by `unit`."""
        shortfalls = [abs(value - perfect) * unit for value in values]
        least, most = min(shortfalls), max(shortfalls)
        if least < 1e-9 * most or most <= 20 * least:
            return None
        steps = (1, 2, 5) if most <= 60 * least else (1, 5) if most <= 1000 * least else (1,)
        powers = range(math.floor(math.log10(least)) - 1, math.ceil(math.log10(most)) + 1)
        rounds = [step * 10.0**power for power in powers for step in steps]
        first = max(k for k, size in enumerate(rounds) if size <= least * 1.001)
        last = min(k for k, size in enumerate(rounds) if size >= most / 1.001)
        ticks = [abs(perfect - size / unit) for size in rounds[first : last + 1]]
        return cls(sorted(ticks), perfect)

    def at(self, value: float) -> float:
        ends = (self.ticks[0], value, self.ticks[-1])
        left, middle, right = (math.log(abs(end - self.perfect)) for end in ends)
        return round(100 * (middle - left) / (right - left), 2)


def curve(frontier: "Frontier", plan: tuple[float, float] | None = None) -> Chart | None:
    """`plan` is the service and the spending of one to mark."""
    table = frontier.table.dropna(subset=["service", "objective"]).sort_values("service")
    if table.empty:
        return None
    words, today = Words(frontier.instance), today_on(frontier)
    bounded = table.dropna(subset=["target", "bound"]).sort_values("target")
    services = [*table["service"], *bounded["target"], *(today or ())[:1], *(plan or ())[:1]]
    perfect = float(MEASURES[frontier.measure].complement)
    reach = service_scale(frontier)
    unit = "" if reach.unit == "%" else reach.unit  # A word would crowd the ticks.
    stretched = _ShortfallAxis.over(services, perfect, reach.factor)
    across = stretched or Axis.over(services, reach.factor)
    up = Axis.over([0.0, *table["objective"], *(today or ())[1:], *(plan or ())[1:]])
    money = words.scale(frontier.against, table["objective"])

    def spot(service: float, spending: float) -> Chart:
        label = f"{reach(service)} for {money(spending)}"
        return {"x": across.at(service), "y": round(100 - up.at(spending), 2), "label": label}

    columns = table[["point", "service", "objective"]].itertuples(index=False)
    return {
        "across": words.title(frontier.measure),
        "up": words.title(frontier.against),
        "unit": unit,
        "rises": bool(perfect),
        "stretched": stretched and trimmed(words.value(frontier.measure, perfect)),
        "x_ticks": [
            (across.at(tick), reach.exact(tick).removesuffix(unit)) for tick in across.ticks
        ],
        "y_ticks": [(100 - up.at(tick), abbreviated(tick)) for tick in up.ticks],
        "points": [{"point": point, **spot(service, cost)} for point, service, cost in columns],
        "bound": [spot(*pair) for pair in zip(bounded["target"], bounded["bound"], strict=True)],
        "today": today and spot(*today),
        "plan": plan and spot(*plan),
    }


def race(comparison: "Comparison") -> Chart | None:
    """Each method's objective as a bar, split at the bound."""
    table = comparison.table.dropna(subset=["objective"])
    if table.empty:
        return None
    words, objective = Words(comparison.instance), comparison.instance.objective
    table = table.sort_values("objective", ascending=not objective.maximize, kind="stable")
    scale = words.scale(objective.measure, table["objective"])
    *lengths, bound = bars([*table["objective"], comparison.bound or 0.0])
    rows = [
        {
            "name": row.method,
            "value": scale(row.objective),
            "gap": f"gap {percent(row.gap)}" if known(row.gap) else "",
            "base": min(length, bound) if bound else length,
            "loss": abs(length - bound) if bound and row.status != "unknown" else 0.0,
        }
        for row, length in zip(table.itertuples(), lengths, strict=True)
    ]
    return {
        "name": words.title(objective.measure),
        "rows": rows,
        "bound": bound and (bound, scale(comparison.bound)),
    }


def abbreviated(value: float) -> str:
    for size, suffix in ((1e9, "bn"), (1e6, "m"), (1e3, "k")):
        if abs(value) >= size:
            return f"{value / size:g}{suffix}"
    return f"{value:g}"
