"""The tables of a result: measures, locations, groups and changes."""

import pandas as pd

from inventory_mip.problem.measures import MEASURES
from inventory_mip.problem.model_spec import decides
from inventory_mip.results.result import Result

from ..formatting import NOTHING, Words, capital, count, number
from . import breakdown
from .outline import Column, Table, bars


def shown_measures(result: Result) -> list[str]:
    """The objective first. Measures that are unknown, or idle in this model, are left out."""
    instance = result.instance
    asked = [instance.objective.measure, *(c.measure for c in instance.constraints)]
    rest = [
        name
        for name, value in result.measures.items()
        if abs(value or 0) > 1e-14 or name == "stock"
    ]
    return [n for n in dict.fromkeys(asked + rest) if result.measures.get(n) is not None]


def measures_table(result: Result) -> Table:
    words, today, verification = Words(result.instance), result.current, result.verification
    names = shown_measures(result)
    before = [today.measures.get(name) if today else None for name in names]
    after = [result.measures[name] for name in names]
    scales = [words.scale(n, values) for n, *values in zip(names, before, after, strict=True)]
    rows = list(zip(names, scales, before, after, strict=True))
    widths = result.half_widths or {}
    title = "Simulated" if widths else "Evaluated" if verification else "Plan"
    columns = [
        Column("Measure", [words.title(name) for name in names], True),
        Column(title, [scale.within(new, widths.get(name)) for name, scale, _, new in rows]),
    ]
    if verification and not widths:
        cells = [
            scale.within(verification.measures.get(name), verification.half_widths.get(name))
            for name, scale, _, _ in rows
        ]
        columns.append(Column("Simulated", cells))
    if today:
        columns.insert(1, Column("Today", [scale(old) for _, scale, old, _ in rows]))
        cells = [
            NOTHING if old is None or new is None else scale.change(new - old)
            for _, scale, old, new in rows
        ]
        tones = [
            "" if cell in ("0", NOTHING) else change_tone(name, cell.startswith("+"))
            for name, cell in zip(names, cells, strict=True)
        ]
        columns.append(Column("Change", cells, tones=tones))
    notes = []
    if result._policy is not None and result._policy.has_batches:
        notes = ["Stock and investment count each item at its maximum, just after an order."]
    return Table("Measures", columns, notes)


def change_tone(measure: str, rises: bool) -> str:
    if measure in ("stock", "orders"):  # Many cheap units in place of a dear one are no loss.
        return ""
    return "good" if rises == MEASURES[measure].complement else "bad"


def places_table(result: Result, title: str, places: pd.DataFrame, most: int) -> Table:
    """Stock and service of the first `most` rows of a breakdown."""
    words = Words(result.instance)
    shown, key = places.head(most), places.columns[0]
    names = shown[key].tolist()
    if "role" in shown:
        names = [
            f"{name} ({role})"
            if role in ("central", "support") and role not in name.lower()
            else name
            for name, role in zip(names, shown["role"], strict=True)
        ]
    columns = [Column(capital(key), names, True)]
    if "items" in shown:
        columns.append(Column("Items", [f"{items:,}" for items in shown["items"]], is_minor=True))
    asked = {result.instance.objective.measure, *(c.measure for c in result.instance.constraints)}
    service = {"availability", *breakdown.SERVICE}
    minor = service - (asked & service or {"fill_rate"})
    barred = "investment" if shown["investment"].notna().any() else "stock"
    if key == "price":  # Its labels are long.
        minor.add("stock")
    for name in ("stock", "investment", "availability", *breakdown.SERVICE):
        if name in shown and shown[name].notna().any():
            values = shown[name].tolist()
            scale = words.scale(name, values)
            lengths = bars(values) if name == barred else None
            cells = [scale(value) for value in values]
            columns.append(Column(words.title(name), cells, bars=lengths, is_minor=name in minor))
    rest = len(places) - len(shown)
    return Table(title, columns, [f"And {rest:,} more, in plan.xlsx."] if rest else [])


def changes_table(result: Result, most: int, described: bool) -> Table | None:
    changed = breakdown.changes(breakdown.by_row(result))
    if changed.empty:
        return None
    shown = changed.head(most)
    columns = [Column("Item", shown["item"].tolist(), True)]
    if described and any(result.instance.descriptions):
        texts = [result.instance.descriptions[item] for item in shown["item"].cat.codes]
        columns.append(Column("Description", texts, True, is_minor=True))
    if result.instance.stock_points > 1:
        columns.append(Column("Location", shown["location"].tolist(), True))
    columns += [
        Column("Today", [f"{units:,}" for units in shown["current_stock"]], is_minor=True),
        Column("Plan", [f"{units:,}" for units in shown["stock"]]),
        Column("Change", [f"{units:+,}" for units in shown["change"]]),
    ]
    priced = bool(changed["change_value"].notna().all())
    if priced:
        values = shown["change_value"].tolist()
        scale = Words(result.instance).scale("investment", values)
        columns.append(Column("Value", [scale.change(v) for v in values], bars=bars(values)))
    moves = []
    for verb, rows in (("add", changed["change"] > 0), ("release", changed["change"] < 0)):
        units = abs(int(changed["change"][rows].sum()))
        worth = f" worth {number(abs(changed['change_value'][rows].sum()))}" if priced else ""
        moves += [f"{verb} {count(units, 'unit')}{worth}"] if units else []
    note = f"In all, {count(len(changed), 'level')} to change: {', and '.join(moves)}."
    title = "Largest changes" if len(changed) > most else "Changes"
    return Table(title + " of the maximum" * ("order_quantity" in changed), columns, [note])


def plan_table(result: Result) -> Table:
    """The whole of a small plan."""
    plan = result.plan
    if result.instance.table:
        return Table("Plan", [Column(capital(n), plan[n].tolist(), True) for n in plan.columns])
    keys = ("item", "location") if result.instance.stock_points > 1 else ("item",)
    columns = [Column(capital(key), plan[key].tolist(), True) for key in keys]
    titles = {"stock": "Stock"}
    if "order_quantity" in plan:
        titles = {
            "reorder_point": "Reorder point",
            "order_quantity": "Quantity",
            "stock": "Maximum",
        }
    columns += [Column(title, [f"{n:,}" for n in plan[name]]) for name, title in titles.items()]
    if decides(result.instance, "threshold"):
        scale = Words(result.instance).durations(float(plan["threshold"].max()))
        columns.append(Column("Threshold", [scale(value) for value in plan["threshold"]]))
    return Table("Plan", columns)
