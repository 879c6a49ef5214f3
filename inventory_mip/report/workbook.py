"""The sheets of plan.xlsx. The first one reads back as a plan."""

from typing import IO

import pandas as pd

from inventory_mip.files.formats.workbook_writer import MAX_SHEET_ROWS, write_workbook
from inventory_mip.problem.measures import SHARES
from inventory_mip.results.replenishment import lists_of
from inventory_mip.results.result import Result

from .content import breakdown
from .content.outline import Outline, describe
from .content.replenishment import settings_notes
from .formatting import Words, labelled

_FORMATS = {
    **dict.fromkeys(
        ("fill_rate", "window_fill_rate", "availability", "shortage_risk", *SHARES), "0.00%"
    ),
    **dict.fromkeys(("stock_value", "investment", "cover", "lasts"), "#,##0.00"),
    **dict.fromkeys(("rate", "waiting_time", "machines_down"), "#,##0.0000"),
    "change": "+#,##0;-#,##0;0",
    "change_value": "+#,##0.00;-#,##0.00;0",
}


def write(file: IO[bytes], result: Result, outline: Outline) -> None:
    """A table that is too long for a sheet is left out whole, and the summary says where it is."""
    instance = result.instance
    sheets = {"plan": result.plan} if instance.table else _stock_sheets(result)
    sheets["targets"] = _targets(result)
    notes = [
        f"The {name} table has {len(table):,} rows, too many for a sheet. It is in result.json."
        for name, table in sheets.items()
        if len(table) > MAX_SHEET_ROWS
    ]
    kept = {name: table for name, table in sheets.items() if 0 < len(table) <= MAX_SHEET_ROWS}
    first = {"plan": kept["plan"]} if "plan" in kept else {}
    all_sheets = first | {"summary": _summary(result, outline, notes)} | kept
    write_workbook(file, all_sheets, None if instance.table else _FORMATS)


def _stock_sheets(result: Result) -> dict[str, pd.DataFrame]:
    instance, service = result.instance, result._service
    assert service is not None
    rows = breakdown.by_row(result).rename(columns={"value": "stock_value"})
    rows = breakdown.with_descriptions(instance, rows)
    sheets = {"plan": rows if len(rows) <= MAX_SHEET_ROWS else rows[rows["stock"] > 0]}
    for name in lists_of(instance):
        sheets[name.replace("_", " ")] = breakdown.with_descriptions(
            instance, getattr(result, name)
        )
    if "change" in rows:
        sheets["changes"] = breakdown.changes(rows).drop(columns=["stock_value"])
    if len(instance.locations) > 1:
        sheets["locations"] = _telling(breakdown.by_location(result))
    if len(instance.locations) > 1 or result.measures.get("availability") is not None:
        sheets["items"] = _telling(breakdown.by_item(result))
    sheets["machines up"] = result.machines_up
    sheets["service"] = _telling(service)
    return {
        name: table.drop(columns=[c for c in table if c.endswith("value") and _empty(table[c])])
        for name, table in sheets.items()
    }


def _empty(column: pd.Series) -> bool:
    return bool(column.isna().all())


def _telling(table: pd.DataFrame) -> pd.DataFrame:
    """Without unknown measures, shares that are all 0, and `own`, which is the fill rate."""
    idle = [name for name in SHARES if name == "own" or not (table[name] > 0).any()]
    unknown = [
        name for name in ("investment", *breakdown.SERVICE) if name in table and _empty(table[name])
    ]
    return table.drop(columns=idle + unknown)


def _targets(result: Result) -> pd.DataFrame:
    rows = [
        {key: " + ".join(v) if isinstance(v, tuple) else v for key, v in vars(check).items()}
        for check in result.constraints
    ]
    table = pd.DataFrame(rows)
    if result.current and rows:
        today = [check.value for check in result.current.constraints]
        table.insert(table.columns.get_loc("value"), "today", today)
    return table.dropna(axis=1, how="all")


def _summary(result: Result, outline: Outline, notes: list[str]) -> pd.DataFrame:
    instance, words, today = result.instance, Words(result.instance), result.current
    verification = result.verification
    figures = [
        {
            "summary": words.name(name)
            + (
                f", in {instance.time_unit}s"
                if name == "waiting_time" and not instance.table
                else ""
            ),
            "plan": value,
            "today": today and today.measures.get(name),
            "simulated": verification and verification.measures.get(name),
            "half_width": (
                result.half_widths or (verification and verification.half_widths) or {}
            ).get(name),
        }
        for name, value in result.measures.items()
        if value is not None
    ]
    figures += [
        {
            "summary": f"{kind} {words.name('cost')}",
            "plan": cost,
            "today": today and today.costs.get(kind),
        }
        for kind, cost in result.costs.items()
    ]
    prices = outline.tables["targets"].notes if "targets" in outline.tables else []
    lines = [
        f"{instance.name}: {describe(instance)}",
        *filter(None, [outline.what_if]),
        outline.headline,
        *outline.lines,
        f"Status: {outline.status}. {outline.run}" if outline.status else outline.run,
        *outline.cautions,
        *(f"Data check: {line}" for line in outline.data_check),
        *prices,
        *settings_notes(result),
        *[f"cover and lasts are in {instance.time_unit}s."] * ("excess" in lists_of(instance)),
        *map(labelled, outline.warnings),
        *notes,
    ]
    rows = [*figures, {"summary": ""}, *({"summary": line} for line in lines)]
    return pd.DataFrame(rows).dropna(axis=1, how="all")
