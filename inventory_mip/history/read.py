"""Reading a history: from a file or a frame, and the user's options, to a `History`."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from inventory_mip.files.read_table import table_in
from inventory_mip.inputs.parse.dates import PERIODS
from inventory_mip.inputs.parse.units import SECONDS, converted, time_unit_of
from inventory_mip.inputs.schema.columns import (
    FAILURE_DATA,
    FIELDS,
    LOCAL_REPAIR,
    STOCK_TODAY,
    Field,
    fields_of,
)
from inventory_mip.inputs.tables.batch_headers import offer_batches, wants_batches, without_ordering
from inventory_mip.inputs.tables.headers import check_overrides, meaning
from inventory_mip.inputs.tables.read_context import ReadContext
from inventory_mip.inputs.tables.records import Records
from inventory_mip.inputs.tables.sheet import Sheet, sheet_of
from inventory_mip.problem.errors import InputError
from inventory_mip.problem.messages import advice, quoted
from inventory_mip.runtime.arrays import Floats, Ints

from .assemble import Source, assembled
from .entries import Entries, long_entries, wide_entries
from .exports.item_names import items_of, one_row_each, settle_blanks, site_column
from .exports.ledger import Ledger, signed_fault
from .exports.line_values import settle_prices
from .exports.movements import add_routes, limits_time, movement_columns, openings
from .exports.selection import conditions, position_of, select
from .exports.unit_sizes import unit_sizes
from .history import History
from .options import HistoryOptions
from .periods import Span
from .successors import heirs_of

_OTHERWISE = ("rate", "variance_to_mean", "share_in_use", "successor", *FAILURE_DATA, *LOCAL_REPAIR)
_ITEM_FIELDS = [field for field in fields_of("items") if field.name not in _OTHERWISE]
# In a history, "Order quantity" is what a customer ordered.
_HISTORY_FIELDS = [
    field
    for field in fields_of("items", "history")
    if field.name not in (*_OTHERWISE, "order_quantity")
]
_LONG, _INCREDIBLE = 1, 3  # years, for the median of bare lead times


def read_history(source: Any, options: HistoryOptions) -> History:
    """Read a file or a frame with a column a period, or a row a transaction."""
    context = ReadContext(dict(options.columns or {}), options.decimal, options.encoding)
    time_unit = time_unit_of(options.time_unit)
    for flag, value, allowed in (
        ("period", options.period, PERIODS),
        ("dates", options.dates, ("dmy", "mdy")),
        ("returns", options.returns, ("net", "ignore")),
        ("blanks", options.blanks, ("zero", "skip")),
        ("sign", options.sign, ("negative", "positive")),
        ("unlisted", options.unlisted, ("skip", "keep")),
        ("blank-items", options.blank_items, ("skip", "above")),
        ("leading-zeros", options.leading_zeros, ("keep", "ignore")),
        ("from-first-use", options.from_first_use, ("new", "all")),
        ("time-unit", time_unit or options.time_unit, tuple(SECONDS)),
    ):
        if value is not None and value not in allowed:
            context.faults.append(f"--{flag} {quoted(value)} is unknown: {advice(value, allowed)}")
    exclude = () if options.exclude is None else options.exclude
    span = Span(
        options.period,
        day_of("start", options.start, context),
        day_of("end", options.end, context),
        tuple(map(str, [exclude] if isinstance(exclude, str | date | int) else exclude)),
    )
    context.stop_on_faults()
    table, master = _tables(source, options, context)
    check_overrides(context)
    context.stop_on_faults()
    ledger, all_dates = _selected(table, master, options)
    is_long = "date" in table and "quantity" in table
    if is_long:  # Before the items are looked up, as receipts may be of items that do not matter.
        ledger.check_rows()
    else:
        ledger.check(movement_columns(table, ledger.routed), None, oriented=False)
    sites = one_row_each(master, table) if master and "location" in master else None
    mastered = len(master) if master else 0
    item_at, names = items_of(table, master, options)
    place_at, places = table.keys("location") if "location" in table else (0 * item_at, ["main"])
    sizes = unit_sizes(table, master, item_at, names, options.unit_size)
    if is_long:
        quantity = ledger.demand()
        needed = _needs_prices(master, item_at)
        size_at = np.unique(sizes, return_inverse=True)[1]
        settle_prices(
            table,
            item_at * len(table) + size_at,
            np.abs(quantity),
            needed=needed,
            has_default="price" in (options.defaults or ()),
        )
        entries = long_entries(table, quantity * sizes, span, options.dates, all_dates)
    else:
        pair_at = np.where((item_at >= 0) & (place_at >= 0), item_at * len(places) + place_at, -1)
        entries = _wide(table, pair_at, sizes, span, options)
    if "price" in table:
        table.set_numbers("price", table.numbers("price") / sizes)
    context.time_unit = time_unit or ("day" if entries.timeline.chosen else entries.timeline.period)
    if time_unit is None:
        for one in filter(None, (table, master)):
            _check_lead_times(one)
    context.stop_on_faults()
    heirs, names = heirs_of(names, master, options.successor, context)
    context.stop_on_faults()
    paths = [one for one in (source, options.items) if isinstance(one, str | PathLike)]
    files = tuple(Path(one).expanduser().absolute() for one in paths)
    items = (item_at, names, mastered, heirs)
    return assembled(
        Source(table, master, sites, entries, *items, place_at, places, options, files)
    )


def day_of(flag: str, given: str | date | None, context: ReadContext) -> int | None:
    if given is None:
        return None
    try:
        day = given if isinstance(given, date) else date.fromisoformat(str(given).strip())
    except ValueError:
        day = date.min
    if not 1950 <= day.year <= 2100:
        context.faults.append(f"--{flag} {quoted(given)} is no date: write it as in 2024-01-31")
    return day.toordinal()


def _tables(
    source: Any, options: HistoryOptions, context: ReadContext
) -> tuple[Records, Records | None]:
    """The history, and the table of items."""
    own = _sheet(source, "history", _HISTORY_FIELDS, context, options.sheet)
    signs = [replace(own, headers=tuple(h for h in own.headers if h != "order_quantity"))]
    of_items = [*_ITEM_FIELDS, FIELDS["successor"], FIELDS["unit"]]
    if options.items is not None:
        signs.append(_sheet(options.items, "items", of_items, context, None))
    batched = wants_batches(signs, options.defaults or (), context)
    fields = _HISTORY_FIELDS
    if any(meaning(header, [FIELDS["date"]]) for header in own.headers):
        # In a ledger, "On hand" is a running balance, which misses the receipts that are left out.
        asked = [name for name in STOCK_TODAY if name in own.headers or name in context.columns]
        fields = [f for f in fields if f.name not in STOCK_TODAY or f.name in asked]
    table = _table(own, fields, batched, context)
    if options.items is None:
        return table, None
    return table, _table(signs[-1], of_items, batched, context)


def _sheet(
    source: Any, name: str, fields: Sequence[Field], context: ReadContext, sheet: str | None
) -> Sheet:
    if isinstance(source, str | PathLike):
        return table_in(Path(source).expanduser(), fields, context, usual=name, sheet=sheet)
    return sheet_of(name, source)


def _table(sheet: Sheet, fields: Sequence[Field], batched: bool, context: ReadContext) -> Records:
    table = Records(sheet, fields if batched else without_ordering(fields), context)
    if not batched:
        offer_batches(table)
    if table.require("item"):
        table.drop_totals("item")
        if not len(table):
            raise InputError(f"{table.label} has no rows below its header: add the records")
    if not table.names("location")[1]:
        table.columns.pop("location", None)
    if "location" in table:
        table.drop_totals("location")
    return table


def _selected(
    table: Records, master: Records | None, options: HistoryOptions
) -> tuple[Ledger, list[str]]:
    """Keep the rows that `where` selects and that have an item. Gives the export's dates too."""
    wanted = conditions(options.where)
    if master is not None and site_column(master):
        site = master.columns["location"].position
        own = {key: values for key, values in wanted.items() if position_of(master, key) == site}
        select(master, own)
        wanted = {
            k: v for k, v in wanted.items() if k not in own or position_of(table, k) is not None
        }
    routed = add_routes(table)
    if options.blank_items == "above":
        settle_blanks(table, "above")
    # A receipt shows that time passed, but another year or an order still to come is outside it.
    timed = {key: wanted.pop(key) for key in list(wanted) if limits_time(key)}
    selected = select(table, timed)
    codes, names = table.names("date")
    dates = [names[k] for k in np.unique(codes[(codes >= 0) & ~openings(table)]).tolist()]
    selected |= select(table, wanted)
    settle_blanks(table, options.blank_items)
    return Ledger(table, options, selected, routed), dates


def _needs_prices(master: Records | None, item_at: Ints) -> bool:
    if master is not None and "price" in master:
        return not (master.numbers("price")[item_at] > 0).all()
    return True


def _wide(
    table: Records, pair_at: Ints, sizes: Floats, span: Span, options: HistoryOptions
) -> Entries:
    try:
        entries = wide_entries(table, span, options.dates)
    except InputError as error:
        raise InputError(*table.context.faults, *error.faults) from None
    table.refuse_repeats(pair_at, *(key for key in ("item", "location") if key in table))
    quantity = entries.quantity * sizes[entries.row]
    if options.sign is None and (quantity < 0).sum() > (quantity > 0).sum():
        table.context.faults.append(signed_fault(table, quantity, receipts=False))
    return replace(entries, quantity=-quantity if options.sign == "negative" else quantity)


def _check_lead_times(table: Records) -> None:
    """A bare lead time is in the history's period, which may make years of what were days."""
    if "lead_time" not in table:
        return
    values, unit = table.numbers("lead_time"), table.context.time_unit
    header = table.header(table.columns["lead_time"].position)
    if unit != "day" and header in table.context.bare_headers and (values > 0).any():
        usual = float(np.median(values[values > 0]))
        if (years := converted(usual, "duration", unit, "year")) > _LONG:
            (table.context.faults if years > _INCREDIBLE else table.context.warnings).append(
                f"{table.label}: {quoted(header)} has no unit, and {usual:g} {unit}s "
                f'are very long: name the unit, as in --column "lead_time (days)={header}", or '
                f"confirm it with --time-unit {unit}"
            )
