"""Each parameter for every item and location, from the table that gives it."""

from dataclasses import dataclass

import numpy as np

from inventory_mip.problem.model_spec import spec_of
from inventory_mip.runtime.arrays import Bools, Floats, Ints

from ..schema.columns import FIELDS, PARAMETERS
from ..tables.read_context import ReadContext
from ..tables.records import Records
from .settings import Statement

_OF_HOLDING = ("price", "holding_rate", "holding_cost")
_NEGLIGIBLE = 1e-300  # Service is divided by demand, and a smaller rate would overflow there.


@dataclass(frozen=True, eq=False)
class Layout:
    """The tables, and the item and the location of each of their rows (-1 where at fault)."""

    shape: tuple[int, int]
    items: Records | None
    item_at: Ints
    locations: Records | None
    location_at: Ints
    demand: Records | None
    pair_at: Ints  # item * locations + location

    def tables(self) -> list[Records]:
        return [one for one in (self.demand, self.items, self.locations) if one is not None]

    def origin(self, name: str, item: int, location: int) -> str | None:
        """The cell from which a pair has a parameter; None for a default."""
        given = (
            table.place(row, name)
            for table, row in self._rows(item, location)
            if not np.isnan(table.numbers(name)[row])
        )
        return next(given, None)

    def gap(self, name: str, item: int, location: int) -> str:
        """The cell, or else the row, in which to give a pair's parameter."""
        rows = self._rows(item, location)
        cells = [table.place(row, name) for table, row in rows[::-1] if name in table]
        return (
            cells[0] if cells else rows[0][0].place(rows[0][1]) if rows else self.tables()[0].label
        )

    def _rows(self, item: int, location: int) -> list[tuple[Records, int]]:
        return [
            (table, row)
            for table, at, wanted in (
                (self.demand, self.pair_at, item * self.shape[1] + location),
                (self.items, self.item_at, item),
                (self.locations, self.location_at, location),
            )
            if table is not None
            for row in np.flatnonzero(at == wanted)[:1].tolist()
        ]


def given_rates(layout: Layout, *, required: bool) -> Floats:
    """NaN where there is none."""
    items, demand = layout.items, layout.demand
    rate = np.full(layout.shape, np.nan)
    if items is not None and "rate" in items:
        given = items.numbers("rate", required=required and demand is None)
        if layout.shape[1] == 1:
            rate[:, 0] = _spread(given, layout.item_at, len(rate))
        elif not np.isnan(given).all():
            items.context.faults.append(
                f"{items.label} has a column of rates, but there are {layout.shape[1]} locations: "
                "give the rates in the demand table, with a row for each item and location"
            )
    if demand is not None:
        given = demand.numbers("rate", required=required)
        good = (layout.pair_at >= 0) & ~np.isnan(given)
        rate.ravel()[layout.pair_at[good]] = given[good]
    return rate


def without_blanks(rate: Floats) -> Floats:
    return np.where(rate >= _NEGLIGIBLE, rate, 0.0)


def parameters_of(layout: Layout, statement: Statement, context: ReadContext) -> dict[str, Floats]:
    """Those that are given anywhere, each in the smallest shape that broadcasts."""
    found = {name: resolved(name, layout, statement, context) for name in PARAMETERS}
    derived = found["price"] * found["holding_rate"]
    if not np.isnan(derived).all():
        found["holding_cost"] = np.where(
            np.isnan(found["holding_cost"]), derived, found["holding_cost"]
        )
    return {name: compact(values) for name, values in found.items() if not np.isnan(values).all()}


def compact(values: Floats) -> Floats:
    """Without the axes along which nothing varies."""
    for axis in (1, 0):
        first = values.take([0], axis=axis) if values.shape[axis] > 1 else None
        if first is not None and same(values, first).all():
            values = first
    return values


def same(one: Floats, other: Floats) -> Bools:
    return np.asarray((one == other) | (np.isnan(one) & np.isnan(other)))


def resolved(name: str, layout: Layout, statement: Statement, context: ReadContext) -> Floats:
    default = statement.defaults.get(name, FIELDS[name].default)
    values: Floats = np.full((1, 1), np.nan if default is None else float(default))
    places = []
    for axis, table, at in (
        (0, layout.items, layout.item_at),
        (1, layout.locations, layout.location_at),
    ):
        if table is not None and not np.isnan(given := table.numbers(name)).all():
            places.append(table.place(int(np.isnan(given).argmin())))
            spread = np.expand_dims(_spread(given, at, layout.shape[axis]), 1 - axis)
            values = np.where(np.isnan(spread), values, spread)
    if len(places) == 2 and not FIELDS[name].for_comparison:
        context.faults.append(
            f"{name} is given both in {places[0]} and in {places[1]}: keep it in one of the two, "
            "and put exceptions in the demand table"
        )
    if layout.demand is not None and name in layout.demand:
        given = layout.demand.numbers(name)
        good = (layout.pair_at >= 0) & ~np.isnan(given)
        if good.any():
            values = np.broadcast_to(values, layout.shape).copy()
            values.ravel()[layout.pair_at[good]] = given[good]
            if name in _OF_HOLDING:
                _price_unlisted(values, layout, statement)
    return values


def _price_unlisted(values: Floats, layout: Layout, statement: Statement) -> None:
    """Sites list only their own parts. Elsewhere an item costs what its rows agree on.

    Where they differ and no site supplies another, any of them will do: nothing is held there.
    """
    unlisted = np.isnan(values)
    unlisted.ravel()[layout.pair_at[layout.pair_at >= 0]] = False
    least, most = np.fmin.reduce(values, axis=1), np.fmax.reduce(values, axis=1)
    apart = layout.locations is None or "role" not in layout.locations
    apart &= statement.model is not None and not spec_of(statement.model).has_lanes
    np.copyto(values, most[:, None], where=unlisted & ((least == most) | apart)[:, None])


def _spread(given: Floats, at: Ints, count: int) -> Floats:
    found = np.full(count + 1, np.nan)
    filled = ~np.isnan(given)
    found[at[filled]] = given[filled]
    return found[:-1]
