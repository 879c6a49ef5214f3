"""The columns of a history that describe its items, such as price and lead time."""

from typing import Any

import numpy as np

from inventory_mip.inputs.schema.columns import FIELDS, ITEM_ONLY, PARAMETERS, fields_of
from inventory_mip.inputs.tables.records import Records
from inventory_mip.problem.messages import counted
from inventory_mip.runtime.arrays import Floats, Ints

_OF_THE_PAIR = (
    *("current_stock", "current_reorder_point", "on_hand", "on_order"),
    *("min_stock", "max_stock", "hold_back"),
)
_NEVER_ZERO = ("price", "lead_time")  # ERP systems write 0 where these were never entered


def carried(
    table: Records,
    master: Records | None,
    rows: Ints,
    recency: Ints,
    of_items: tuple[Ints, Ints],
    of_series: tuple[Ints, int],
    notes: list[str],
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Columns by item, and by series where they differ by location. `master` goes first.

    Only `rows` of the table count. `of_items` has the item of each, and each item's row of
    `master`; `of_series` has the series of each, and the number of series.
    """
    (item_at, items), (series, count) = of_items, of_series
    by_item: dict[str, Any] = {}
    by_pair: dict[str, Any] = {}
    order = np.argsort(recency[rows], kind="stable")
    for field in fields_of("items"):
        name = field.name
        if name == "item":
            continue
        if name in table:
            codes, texts = table.names(name) if field.is_text else (None, [])
            values = table.numbers(name) if codes is None else np.where(codes < 0, np.nan, codes)
            values = values[rows]
            if name in _NEVER_ZERO:  # A line that was free of charge does not hide the others.
                priced = np.bincount(item_at, values > 0, len(items)) > 0
                values = np.where((values == 0) & priced[item_at], np.nan, values)
            found = _latest(values, item_at, order, len(items))
            own = _latest(values, series, order, count)
            compared = found[item_at] if name in ITEM_ONLY else own[series]
            if varying := len(np.unique(item_at[np.abs(values - compared) > 0])):
                notes.append(
                    f"{name} differs between the rows of {counted(varying, 'item')}: "
                    "took the latest."
                )
            if field.is_text:
                found = np.array([*texts, None], dtype=object)[
                    np.nan_to_num(found, nan=-1).astype(int)
                ]
            if name in _OF_THE_PAIR and "location" in table:
                by_pair[name] = own
            else:
                by_item[name] = found
                if name not in ITEM_ONLY and (np.abs(own[series] - found[item_at]) > 0).any():
                    by_pair[name] = own
        if master is not None and name in master:
            if "location" in master and name in _OF_THE_PAIR and "location" in table:
                continue  # One site's setting is not another's.
            by_item[name] = _mastered(master, items, name, by_item.get(name), notes)
            if name not in _OF_THE_PAIR:
                by_pair.pop(name, None)
    return by_item, by_pair


def by_site(
    sites: Records, series: list[tuple[str, str]], by_pair: dict[str, Any]
) -> dict[str, Any]:
    """`by_pair`, with what a table of items gives for each series' own item and site."""
    (item_at, items), (site_at, names) = sites.names("item"), sites.names("location")
    pairs = zip(item_at.tolist(), site_at.tolist(), strict=True)
    index = {(items[i], names[j]): row for row, (i, j) in enumerate(pairs) if min(i, j) >= 0}
    rows = np.array([index.get(pair, -1) for pair in series])
    found = dict(by_pair)
    for name in PARAMETERS:
        if name in sites and name not in ITEM_ONLY:
            values = np.append(sites.numbers(name), np.nan)[rows]
            absent = np.isnan(values) | ((values == 0) & (name in _NEVER_ZERO))
            found[name] = np.where(absent, by_pair.get(name, np.nan), values)
    return found


def _mastered(master: Records, rows: Ints, name: str, fallback: Any, notes: list[str]) -> Any:
    if FIELDS[name].is_text:
        codes, texts = master.names(name)
        values, absent = np.array([*texts, None], dtype=object)[codes], codes < 0
    else:
        values = master.numbers(name)
        absent = np.isnan(values)
        if name in _NEVER_ZERO and fallback is not None:
            hidden = rows[(values[rows] == 0) & (fallback > 0)]
            absent[hidden] = True
            if len(hidden):
                notes.append(
                    f"{master.place(int(hidden[0]), name)}: {name} is 0, so the history's counts, "
                    f"for {counted(len(hidden), 'item')} in all."
                )
    return values[rows] if fallback is None else np.where(absent[rows], fallback, values[rows])


def _latest(values: Floats, owner: Ints, order: Ints, count: int) -> Floats:
    given = order[~np.isnan(values[order])][::-1]
    owners, last = np.unique(owner[given], return_index=True)
    found = np.full(count, np.nan)
    found[owners] = values[given[last]]
    return found
