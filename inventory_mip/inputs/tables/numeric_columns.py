"""A column of cells as numbers. Plain columns are converted at once, others cell by cell."""

import re
from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from inventory_mip.problem.messages import listed, quoted
from inventory_mip.runtime.arrays import Bools, Floats

from ..parse.numbers import Ambiguous, Unreadable, proven_marks
from ..parse.units import PIECES, Written, converted, is_nothing, written
from .headers import Column
from .sheet import Cells, distinct, text_of

if TYPE_CHECKING:
    from .records import Records

_NOT_PLAIN = re.compile(r"[^-+\d.,eE \n]")
_DATE_FORMULA = re.compile(r"<?\+?(\d+)([DWMQY])>?")  # a lead time in Business Central
_LETTERS = {"D": "days", "W": "weeks", "M": "months", "Q": "quarters", "Y": "years"}
_SETTLE = 'say which is the decimal mark, with --decimal "." or --decimal ","'


def marks_in(cells: Cells) -> set[str]:
    return proven_marks(_joined(cells)) if cells.dtype == object else set()


def amounts(records: "Records", column: Column) -> tuple[Floats, list[tuple[str, Bools]]]:
    """The values of a column, NaN for a blank or a fault, and each reason with its rows."""
    cells = _as_shown(records, column)
    time_unit = records.context.time_unit
    if cells.dtype != object:
        values = cells.astype(np.float64)
        if not np.isinf(values).any():
            _note_units(records, column, bare=not np.isnan(values).all())
            return _scaled(values, column, time_unit), []
    codes, given = distinct(cells)
    text = _joined(given)
    mark = _mark(records, text)
    plain = _plain(given, text, mark, records.sheet.trust_point)
    if plain is not None:
        _note_units(records, column, bare=not np.isnan(plain).all())
        return np.append(_scaled(plain, column, time_unit), np.nan)[codes], []
    values = np.full(len(given) + 1, np.nan)
    reasons: dict[str, list[int]] = {}
    found: list[Written] = []
    for k, cell in enumerate(given.tolist()):
        if isinstance(cell, str) and not cell.strip():
            continue
        if is_nothing(cell):
            records.context.warnings.append(f"{records.label}: read {quoted(cell)} as a blank.")
            continue
        try:
            one = written(_spelt(cell, column), column.field.kind, mark, records.sheet.trust_point)
        except Ambiguous as doubt:
            first = next((reason for reason in reasons if reason.endswith(_SETTLE)), None)
            reasons.setdefault(first or _doubt(doubt), []).append(k)
        except Unreadable as error:
            reasons.setdefault(str(error), []).append(k)
        else:
            number = one.number / 100 if column.percent and not one.percent else one.number
            number /= 1 if one.unit or one.percent else column.hours
            values[k] = converted(number, column.field.kind, one.unit or column.unit, time_unit)
            found.append(one)
    _note_units(records, column, bare=any(one.unit is None for one in found))
    _check_currencies(records, column, {one.currency for one in found})
    return values[codes], [(reason, np.isin(codes, which)) for reason, which in reasons.items()]


def _as_shown(records: "Records", column: Column) -> Cells:
    """With the units that stand beside the cells, or in their format."""
    sheet = records.sheet
    cells = sheet.cells[column.position]
    if column.field.name == "lead_time" and "lead_time_unit" in records:
        codes, units = records.names("lead_time_unit")
        units = [*(_LETTERS.get(unit, unit) for unit in units), ""]
        pairs = zip(map(text_of, cells.tolist()), codes.tolist(), strict=True)
        return np.array([f"{x} {units[k]}" if x[-1:].isdigit() else x for x, k in pairs], object)
    # Under a header with %, a cell that shows 20% counts as 20, although it holds 0.2.
    if not (column.percent and sheet.percents):
        return cells
    cells = cells.copy()
    for row in np.flatnonzero(np.isin(sheet.rows, sheet.percents(column.position))):
        if isinstance(cells[row], float | int):
            cells[row] = float(f"{100 * cells[row]:.15g}")
    return cells


def _spelt(cell: object, column: Column) -> object:
    """What only one field writes in a way of its own."""
    if not isinstance(cell, str):
        return cell
    if column.field.name == "lead_time" and (found := _DATE_FORMULA.fullmatch(cell.strip())):
        return f"{found[1]} {_LETTERS[found[2]]}"
    if column.field.name == "price_unit":
        cell = re.sub(r"(?i)^\s*(?:per|/)", "", cell)
        lot = cell.strip().casefold()
        return 1 if re.fullmatch(PIECES, lot) else {"e": 1, "c": 100}.get(lot, cell)
    return cell


def _doubt(first: Ambiguous) -> str:
    return f"is ambiguous (the first such cell {first}): {_SETTLE}"


def _joined(cells: Cells) -> str:
    return "\n".join([cell for cell in cells.tolist() if isinstance(cell, str)])


def _mark(records: "Records", text: str) -> str | None:
    """The user's decimal mark, else the one that the column shows, else the table's."""
    if records.context.decimal or ("." not in text and "," not in text):
        return records.context.decimal
    marks = proven_marks(text) or records.marks
    return next(iter(marks)) if len(marks) == 1 else None


def _plain(given: Cells, text: str, mark: str | None, trust_point: bool) -> Floats | None:
    """The cells as floats, if all are bare numbers with no thousands separators."""
    comma = mark == "," and "." not in text
    point = "," not in text and (mark == "." or "." not in text or (not mark and trust_point))
    if not (comma or point) or _NOT_PLAIN.search(text):
        return None
    parts = text.replace(",", ".").split("\n")
    if len(parts) != len(given) or not all(isinstance(cell, str) for cell in given.tolist()):
        if text.strip() or not set(map(type, given.tolist())) <= {int, float, str}:
            return None
        parts = given.tolist()
    try:
        values = np.array([np.nan if part == "" else float(part) for part in parts])
    except (ValueError, OverflowError):
        return None
    return None if np.isinf(values).any() else values


def _scaled(values: Floats, column: Column, time_unit: str) -> Floats:
    with np.errstate(over="ignore"):
        values = values / (100 if column.percent else column.hours)
        return np.asarray(converted(values, column.field.kind, column.unit, time_unit))


def _note_units(records: "Records", column: Column, *, bare: bool) -> None:
    if column.unit:
        records.context.header_units.add(column.unit)
    elif bare and column.field.kind in ("duration", "rate", "interest"):
        records.context.bare_headers.append(records.header(column.position))


def currencies(signs: Iterable[str | None]) -> list[str]:
    """The distinct currencies that these signs and codes stand for."""
    same = {"€": "eur", "euro": "eur", "euros": "eur", "£": "gbp", "$": "usd", "us$": "usd"}
    return sorted({same.get(sign.casefold(), sign).rstrip(".").upper() for sign in signs if sign})


def _check_currencies(records: "Records", column: Column, signs: set[str | None]) -> None:
    if len(found := currencies(signs)) > 1:
        records.context.faults.append(
            f"{records.label}, column {quoted(records.header(column.position))}: "
            f"the currencies {listed(found)} are mixed: convert the amounts to one"
        )
