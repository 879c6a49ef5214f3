"""The outlines of a comparison and of a frontier."""

from dataclasses import replace
from typing import TYPE_CHECKING

from inventory_mip.problem.measures import MEASURES

from ..formatting import Scale, Words, capital, count, decimals, percent
from .outline import Column, Outline, Table

if TYPE_CHECKING:
    from inventory_mip.api.compare import Comparison
    from inventory_mip.api.frontier import Frontier

_PLANNED = ("optimal", "feasible")
STOPPED = ["Stopped by Ctrl-C: this is what had been found so far."]


def of_comparison(comparison: "Comparison") -> Outline:
    instance, table = comparison.instance, comparison.table
    words, objective = Words(instance), instance.objective
    name = words.name(objective.measure)
    scale = words.fine_scale(objective.measure, table["objective"])
    planned = table[table["status"].isin(_PLANNED)]
    lines = []
    if planned.empty:
        proven = (table["status"] == "infeasible").any()
        headline = "No plan can meet all the targets." if proven else "No method found a plan."
    else:
        best = planned["objective"].max() if objective.maximize else planned["objective"].min()
        ties = planned["method"][planned["objective"].map(scale) == scale(best)].tolist()
        winners = " and ".join(ties) if len(ties) < 3 else count(len(ties), "method")
        headline = f"The best {name}, {scale(best)}, comes from {winners}."
        if comparison.bound is not None:
            side = "above" if objective.maximize else "below"
            lines.append(f"No plan can bring it {side} {scale(comparison.bound)}.")
        else:
            lines.append("There is no bound, so a better plan may exist.")
    results = comparison.results
    notes = [
        line if method in line else f"{method}: {line}"
        for method, result in results.items()
        for line in result.explanation
        if line not in comparison.warnings
    ]
    notes += [
        f"Left out: {reason}" if reason.startswith(method) else f"{method} is left out: {reason}"
        for method, reason in comparison.skipped.items()
        if not reason.endswith(f"not for {instance.model}")  # It is for another model.
    ]
    columns = [
        Column("Method", table["method"].tolist(), True),
        statuses(table["status"].tolist()),
        Column(capital(name), [scale(value) for value in table["objective"]]),
        *_distances(comparison),
        Column("Seconds", [f"{seconds:,.2f}" for seconds in table["seconds"]]),
    ]
    rough = next((result.evaluator for result in results.values() if result.approximate), None)
    cautions = (
        [f"The {rough} evaluator, which judges all plans, is approximate here."] if rough else []
    )
    return Outline(
        instance,
        headline,
        lines=lines,
        cautions=cautions + STOPPED * comparison.interrupted,
        tables={"methods": Table("Methods", columns, notes)},
        warnings=comparison.warnings,
    )


def _distances(comparison: "Comparison") -> list[Column]:
    """How far each plan is from the bound: over its own objective, and over the bound."""
    table = comparison.table
    excess = "Short of bound" if comparison.instance.objective.maximize else "Excess over bound"
    return [
        Column(title, [percent(share) for share in table[name]], is_minor=name == "gap")
        for name, title in (("gap", "Gap to bound"), ("excess", excess))
        if table[name].notna().any()
    ]


def of_frontier(frontier: "Frontier") -> Outline:
    words, table = Words(frontier.instance), frontier.table
    service, spending = words.name(frontier.measure), words.name(frontier.against)
    reach = service_scale(frontier)
    money = words.scale(frontier.against, table["objective"])
    solved = table[table["status"].isin(_PLANNED)].sort_values("objective")
    headline, cautions = "No point of the curve has a plan.", []
    if len(solved):
        low, high = solved.iloc[(len(solved) - 1) // 2], solved.iloc[-1]
        headline = (
            f"{capital(spending)} is {money(low['objective'])} for {service} "
            f"{reach(low['service'])}, and {money(high['objective'])} for {reach(high['service'])}."
        )
        if (result := frontier.result(int(low["point"]))).approximate:
            cautions = [
                f"The {result.evaluator} evaluator is approximate here: solve for the target you "
                "choose with --verify to be sure of service."
            ]
    columns = [
        Column("Point", [str(point) for point in table["point"]]),
        Column("Target", [reach(value) for value in table["target"]], is_minor=True),
        Column(capital(service), [reach(value) for value in table["service"]]),
        Column(capital(spending), [money(value) for value in table["objective"]]),
        Column("Bound", [money(value) for value in table["bound"]], is_minor=True),
        Column("Gap", [percent(gap) for gap in table["gap"]]),
        statuses(table["status"].tolist()),
    ]
    note = "For the plan of a point, add --point N; in Python, call .result(N)."
    return Outline(
        frontier.instance,
        headline,
        lines=_today(frontier, words),
        cautions=cautions + STOPPED * frontier.interrupted,
        tables={"points": Table("Points", columns, [note] if len(solved) else [])},
        warnings=frontier.warnings,
    )


def service_scale(frontier: "Frontier") -> Scale:
    """Fine enough for the point that is nearest to perfect service."""
    words, services = Words(frontier.instance), frontier.table["service"].dropna()
    scale = words.scale(frontier.measure, services)
    perfect = MEASURES[frontier.measure].complement
    nearest = (services - perfect).abs().min() * scale.factor
    finer = min(decimals(nearest) - 1, 8) if nearest > 0 else 0
    return replace(scale, places=max(scale.places, finer))


def today_on(frontier: "Frontier") -> tuple[float, float] | None:
    """The service and the spending of today's stock."""
    measures = frontier.current.measures if frontier.current else {}
    service, spending = measures.get(frontier.measure), measures.get(frontier.against)
    return None if service is None or spending is None else (service, spending)


def _today(frontier: "Frontier", words: Words) -> list[str]:
    today = today_on(frontier)
    if today is None:
        return []

    def at(service: float, spending: float) -> str:
        return (
            f"{words.name(frontier.measure)} {words.value(frontier.measure, service)} for "
            f"{words.name(frontier.against)} {words.value(frontier.against, spending)}"
        )

    lines = [f"Today's stock gives {at(*today)}."]
    table = frontier.table
    sign = 1 if MEASURES[frontier.measure].complement else -1
    better = table[(sign * (table["service"] - today[0]) >= 0) & (table["objective"] < today[1])]
    if len(better):
        point = better.sort_values("objective").iloc[0]
        lines.append(f"Point {point['point']} gives {at(point['service'], point['objective'])}.")
    return lines


def statuses(cells: list[str]) -> Column:
    tones = {"optimal": "good", "feasible": ""}
    return Column("Status", cells, True, tones=[tones.get(s, "bad") for s in cells])
