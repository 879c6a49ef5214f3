"""The tables of what to order now, of what is in excess, and of the settings for an ERP system."""

import numpy as np
import pandas as pd

from inventory_mip.inputs.parse.units import converted
from inventory_mip.results.replenishment import lists_of
from inventory_mip.results.result import Result

from ..formatting import Scale, Words, count, number
from .outline import Column, Table, bars

CONVENTION = (
    "Order when stock on hand and on order, less backorders, is at or below the reorder point. "
    "The minimum is one higher, for systems that order only below it."
)
_FEW = 16


def action_lines(result: Result) -> list[str]:
    """What today's stock calls for, in a sentence or two."""
    if "to_order" not in lists_of(result.instance) or result._policy is None:
        return []
    orders, excess = result.to_order, result.excess
    bought, moved = orders[orders["source"].isna()], orders[orders["source"].notna()]
    steps = [f"order {_amount(bought, 'order')}"] * bool(len(bought))
    if len(moved):
        steps.append(f"send {_amount(moved, 'order')} from {moved['source'].iloc[0]}")
    line = f"Now, {', and '.join(steps)}." if steps else "Nothing needs ordering now."
    return [line + (f" In excess: {_amount(excess, 'excess')}." if len(excess) else "")]


def replenishment_tables(result: Result, long: bool) -> dict[str, Table | None]:
    lists, most = lists_of(result.instance), 15 if long else 5
    tables = {"settings": _settings(result, 10 if long else 5, long) if lists else None}
    if "to_order" in lists:
        tables = {
            "to_order": _to_order(result, most, long),
            "excess": _excess(result, most, long),
        } | tables
    return tables


def _settings(result: Result, most: int, described: bool) -> Table | None:
    """Those with the most value at their maximum, or all of a small plan."""
    rows, instance = result.min_max, result.instance
    if rows.empty:
        return None
    most = len(rows) if len(rows) <= _FEW else most
    at = [pd.Index(getattr(instance, f"{k}s")).get_indexer(rows[k]) for k in ("item", "location")]
    value = np.nan_to_num(instance.parameter("price")[at[0], at[1]], nan=1.0) * rows["maximum"]
    shown = rows.iloc[np.argsort(-value.to_numpy(), kind="stable")[:most]]
    titles = {
        "reorder_point": "Reorder point",
        "order_quantity": "Quantity",
        "minimum": "Minimum",
        "maximum": "Maximum",
        "current_reorder_point": "Reorder point today",
        "current_maximum": "Maximum today",
    }
    columns = _names(result, shown, described) + [
        _units(title, shown[name], name not in ("reorder_point", "order_quantity"))
        for name, title in titles.items()
        if rows[name].notna().any()
    ]
    title = "Settings of the dearest stock" if len(rows) > most else "Settings"
    return Table(title, columns, settings_notes(result))


def settings_notes(result: Result) -> list[str]:
    if not lists_of(result.instance):
        return []
    notes = [f"For an ERP system, all rows are in min_max.csv, which -o writes. {CONVENTION}"]
    if len(below := result.min_max.query("minimum < 0")):
        unstocked = int((below["maximum"] == 0).sum())
        notes.append(
            f"The minimum is negative in {count(len(below), 'row')}"
            + f" ({unstocked:,} with no stock at all)" * bool(unstocked)
            + ": backorders are to gather before a batch is ordered. If your system cannot take "
            "that, 0 gives more stock and service."
        )
    return notes


def _amount(rows: pd.DataFrame, units: str) -> str:
    worth = f" worth {number(rows['value'].sum())}" if rows["value"].notna().all() else ""
    items = count(rows["item"].nunique(), "item")
    return f"{count(int(rows[units].sum()), 'unit')} of {items}{worth}"


def _to_order(result: Result, most: int, described: bool) -> Table | None:
    rows = result.to_order
    if rows.empty:
        return None
    shown = rows.head(most)
    risks = [f"{risk:.0%}" if risk >= 0.005 else "<1%" for risk in shown["shortage_risk"]]
    columns = [
        *_leading(result, shown, described),
        _units("Reorder point", shown["reorder_point"], True),
        _units("Order", shown["order"]),
        *_values(result, shown, False),
        Column("Shortage risk", risks),
    ]
    notes = ["The risk is that of running out before an order placed now arrives."]
    if rows["source"].notna().any():
        sources = shown["source"].fillna("supplier").tolist()
        columns.append(Column("From", sources, True, is_minor=True))
        notes.append("The central warehouse also orders for what it is to send.")
    spare = rows["excess_elsewhere"] > 0
    if items := rows["item"][spare].nunique():
        notes.append(f"For {count(items, 'item')}, another location has an excess to draw on.")
    blank = np.isnan(result.instance.parameter("on_hand")[:, : result.instance.stock_points])
    assert result._policy is not None
    if blanks := int((blank & (result._policy.stock > 0)).sum()):
        notes.append(f"on_hand is blank in {count(blanks, 'place')}, which counts as none.")
    return Table("To order now, most urgent first", columns, notes + _rest(rows, most, "to_order"))


def _excess(result: Result, most: int, described: bool) -> Table | None:
    rows = result.excess
    if rows.empty:
        return None
    shown, unit = rows.head(most), result.instance.time_unit
    columns = [
        *_leading(result, shown, described),
        _units("Maximum", shown["maximum"], True),
        _units("Excess", shown["excess"]),
        *_values(result, shown, True),
        Column("Lasts", [_span(time, unit) for time in shown["lasts"]]),
    ]
    notes = []
    if len(idle := rows[rows["lasts"].isna()]):
        notes.append(f"There is no demand for {_amount(idle, 'excess')}.")
    if units := int(rows["cancel"].sum()):
        notes.append(f"Of the excess, {count(units, 'unit')} on order could be cancelled.")
    return Table("In excess", columns, notes + _rest(rows, most, "excess"))


def _names(result: Result, rows: pd.DataFrame, described: bool) -> list[Column]:
    instance = result.instance
    columns = [Column("Item", rows["item"].tolist(), True)]
    if described and any(instance.descriptions):
        texts = dict(zip(instance.items, instance.descriptions, strict=True))
        columns.append(Column("Description", [texts[i] for i in rows["item"]], True, is_minor=True))
    if instance.stock_points > 1:
        columns.append(Column("Location", rows["location"].tolist(), True))
    return columns


def _leading(result: Result, rows: pd.DataFrame, described: bool) -> list[Column]:
    columns = [*_names(result, rows, described), _units("On hand", rows["on_hand"], True)]
    if "on_order" in result.instance._parameters:
        columns.append(_units("On order", rows["on_order"], True))
    return columns


def _units(title: str, values: pd.Series, is_minor: bool = False) -> Column:
    return Column(title, list(map(Scale(), values)), is_minor=is_minor)


def _values(result: Result, rows: pd.DataFrame, barred: bool) -> list[Column]:
    if rows["value"].isna().all():
        return []
    values = rows["value"].tolist()
    scale = Words(result.instance).scale("investment", values)
    return [Column("Value", list(map(scale, values)), bars=bars(values) if barred else None)]


def _span(time: float, unit: str) -> str:
    """In the largest unit of which it is two or more."""
    if np.isnan(time):
        return "no demand"
    for name in ("year", "month", "week", "day", "hour"):
        size = converted(time, "duration", unit, name)
        if size >= 2:
            break
    return f"{size:,.{int(size < 10)}f} {name}s"


def _rest(rows: pd.DataFrame, most: int, name: str) -> list[str]:
    return [f"And {len(rows) - most:,} more, in {name}.csv."] if len(rows) > most else []
