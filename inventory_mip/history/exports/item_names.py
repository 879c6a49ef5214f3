"""Which item each row of a history is about, and where the table of items has it."""

import re
from collections.abc import Iterable
from copy import copy
from dataclasses import replace

import numpy as np

from inventory_mip.inputs.parse.units import is_nothing
from inventory_mip.inputs.schema.columns import FIELDS, STOCK_TODAY
from inventory_mip.inputs.tables.headers import match
from inventory_mip.inputs.tables.records import Records
from inventory_mip.inputs.tables.sheet import blank, text_of
from inventory_mip.problem.errors import InputError
from inventory_mip.problem.messages import advice, counted, listed, quoted
from inventory_mip.runtime.arrays import Bools, Ints

from ..options import HistoryOptions

_ROUNDED = re.compile(r"\d[.,]\d+E\+\d\d", re.IGNORECASE)
_BRACKETED = re.compile(r"\[([^\]]+)\] ")  # Odoo writes "[REFERENCE] Name".


def settle_blanks(table: Records, rule: str | None) -> None:
    """Leave out the rows without an item, or give them that of the row above."""
    codes, names = table.names("item")
    nothing = np.array([*map(_is_no_name, names), True])[codes]
    if nothing.all():
        raise InputError(f"{table.label} names no item in {quoted(_header(table))}: fill it in")
    if rule == "above":
        above = np.maximum.accumulate(np.where(codes >= 0, np.arange(len(codes)), 0))
        _rename(table, codes[above], names)
        nothing = nothing[above]
    elif rule is None and _is_grouped(table, codes):
        raise InputError(
            f"{table.place(int((codes < 0).argmax()), 'item')}: the cell is empty, and each item "
            "stands only once. If such rows belong to the item above, use --blank-items above; "
            "to leave them out, use --blank-items skip"
        )
    _leave_out(table, nothing, "without an item")


def items_of(
    table: Records, master: Records | None, options: HistoryOptions
) -> tuple[Ints, list[str]]:
    """The item of each row of the history, and the names of all items."""
    codes, names = table.names("item")
    rounded = np.array([bool(_ROUNDED.fullmatch(name)) for name in names])[codes]
    table.fault(rounded, "item", "was rounded by a spreadsheet: export the column as text")
    if master is None:
        return _unpadded(table, options.leading_zeros)
    master.note_ignored()
    listed_at, known = master.keys("item")
    master.refuse_repeats(listed_at, "item")
    _rename(table, codes, _as_listed(table, names, known, master.label))
    codes, names = table.names("item")
    have, superseded = set(known), set(map(text_of, options.successor or ()))
    absent = [name for name in names if name not in have and name not in superseded]
    added = sorted(superseded - have)
    unlisted = np.isin(np.array(names, dtype=object), absent)[codes] if absent else codes < 0
    if absent and options.unlisted == "keep":
        added += absent
        table.context.warnings.append(
            f"Kept {counted(len(absent), 'item')} that {master.label} lacks ({listed(absent, 3)})."
        )
    elif absent and options.unlisted == "skip" and not unlisted.all():
        items = f"{counted(len(absent), 'item')} that {master.label} lacks ({listed(absent, 3)})"
        _leave_out(table, unlisted, f"for {items}")
    elif absent:
        more = f" (likewise {counted(len(absent) - 1, 'more item')})" * (len(absent) > 1)
        slip = advice(absent[0], known, "add it there.")
        raise InputError(
            *table.context.faults,
            f"{table.place(int(unlisted.argmax()), 'item')}: {quoted(absent[0])} is not in "
            f"{master.label}{more}: {slip} Or leave such items out with --unlisted skip, keep them "
            f'with --unlisted keep, or hand their demand on with --successor "{absent[0]}=NEW"',
        )
    _append(master, [name for name in added if name in names or name not in superseded])
    known = master.names("item")[1]
    return table.positions("item", known, master.label), known


def site_column(master: Records) -> bool:
    """Whether the table of items has a row for each item and site. That is then `location`."""
    codes, names = master.names("item")
    if len(names) < (codes >= 0).sum():
        fields = [FIELDS["location"]]
        found = match(master.label, master.sheet.headers, fields, master.context)
        master.columns |= found
    return "location" in master


def one_row_each(master: Records, table: Records) -> Records | None:
    """Reduce a table with several sites to one row an item. Gives it whole, if its sites count."""
    codes, sites = master.names("item")[0], master.names("location")
    master.refuse_repeats(
        np.where(codes < 0, -1, codes * (len(sites[1]) + 1) + sites[0] + 1), "item", "location"
    )
    whole = copy(master)
    whole.set_sheet(master.sheet)
    first = np.zeros(len(master), dtype=bool)
    first[np.unique(codes, return_index=True)[1]] = True
    master.keep(first)
    if set(sites[1]) & set(table.names("location")[1]):
        return whole
    for name in [name for name in STOCK_TODAY if name in master and not first.all()]:
        header = master.header(master.columns[name].position)
        master.columns = {key: column for key, column in master.columns.items() if key != name}
        master.context.warnings.append(
            f"{master.label}: {quoted(header)} is not used, since it is for sites that the history "
            "lacks. Choose one with --where."
        )
    for name, column in whole.columns.items():
        if not column.field.is_text and not column.field.for_comparison:
            values = np.nan_to_num(whole.read(column), nan=-1)
            differs = values != values[first][np.maximum(codes, 0)]
            header = whole.header(whole.columns["location"].position)
            remedy = f'choose one with --where "{header}={sites[1][0]}"' if sites[1] else "keep one"
            whole.fault(differs, name, f"differs between sites that the history lacks: {remedy}")
    return None


def _is_no_name(name: str) -> bool:
    """NULL, or a mark such as the asterisk of SAP's totals. NA may be a part."""
    return not name.strip("*`=_ ") or (is_nothing(name) and name != "NA")


def _is_grouped(table: Records, codes: Ints) -> bool:
    """Whether it looks like a report that names an item only on the first of its rows."""
    others = [table.columns[name].position for name in ("date", "location") if name in table]
    if not others or codes[0] < 0 or codes.max() + 1 < (codes >= 0).sum():
        return False
    orphans = (codes < 0) & ~blank(table.sheet.cells[others[0]])
    return bool(4 * orphans.sum() > len(codes))


def _as_listed(table: Records, names: list[str], known: list[str], home: str) -> list[str]:
    """The names as the table of items spells them, where only one of its items can be meant."""
    have, unpadded = set(known), _by_digits(known)
    found = []
    for name in names:
        short = inner[1] if (inner := _BRACKETED.match(name)) else name
        twins = [short] if short in have else unpadded.get(short.lstrip("0"), [])
        found.append(twins[0] if name not in have and len(twins) == 1 else name)
    if changed := [(old, new) for old, new in zip(names, found, strict=True) if old != new]:
        more = f", and likewise {len(changed) - 1:,} more" * (len(changed) > 1)
        table.context.warnings.append(
            f"{table.label}: took {quoted(changed[0][0])} for {quoted(changed[0][1])} of "
            f"{home}{more}."
        )
    return found


def _unpadded(table: Records, rule: str) -> tuple[Ints, list[str]]:
    codes, names = table.names("item")
    groups = [group for group in _by_digits(names).values() if len(group) > 1]
    if groups and rule == "ignore":
        shortest = {name: min(group, key=len) for group in groups for name in group}
        _rename(table, codes, [shortest.get(name, name) for name in names])
    elif groups:
        table.context.warnings.append(
            f"{listed(groups[0])} differ only in leading zeros, and are read as different items"
            f"{f' (likewise {len(groups) - 1:,} more)' * (len(groups) > 1)}. If they are one, use "
            "--leading-zeros ignore."
        )
    return table.keys("item")


def _by_digits(names: Iterable[str]) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for name in filter(str.isdecimal, names):
        found.setdefault(name.lstrip("0"), []).append(name)
    return found


def _header(table: Records) -> str:
    return table.header(table.columns["item"].position)


def _rename(table: Records, codes: Ints, names: list[str]) -> None:
    cells = list(table.sheet.cells)
    cells[table.columns["item"].position] = np.array([*names, None], dtype=object)[codes]
    table.set_sheet(replace(table.sheet, cells=tuple(cells)))


def _append(master: Records, names: list[str]) -> None:
    """Add rows that hold nothing but the item."""
    if not names:
        return
    sheet, key = master.sheet, master.columns["item"].position
    cells = tuple(
        np.append(
            column.astype(object), np.array(names if k == key else [None] * len(names), object)
        )
        for k, column in enumerate(sheet.cells)
    )
    rows = np.append(sheet.rows, sheet.rows[-1] + 1 + np.arange(len(names)))
    master.set_sheet(replace(sheet, cells=cells, rows=rows))


def _leave_out(table: Records, rows: Bools, what: str) -> None:
    if rows.any():
        table.context.warnings.append(
            f"Left out {counted(int(rows.sum()), 'row')} {what}, "
            f"first {table.place(int(rows.argmax()))}."
        )
        table.keep(~rows)
