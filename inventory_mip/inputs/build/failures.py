"""Demand from failure data: systems x quantity_per_system x utilisation / mtbf."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from inventory_mip.problem.messages import SHOWN, listed, quoted
from inventory_mip.runtime.arrays import Bools, Floats

from ..schema.columns import FAILURE_DATA, FIELDS, fields_of
from ..tables.headers import match
from ..tables.read_context import ReadContext
from ..tables.records import Records
from ..tables.sheet import Sheet, texts
from ..tables.turned import upright
from .locations import Places
from .parameters import Layout, compact, resolved
from .settings import Statement

_ROUNDED = 0.1  # by which a failure rate and an mtbf in one row may disagree


def reads_failure_data(
    sheets: Mapping[str, Sheet], statement: Statement, context: ReadContext
) -> bool:
    """Whether to look for these columns at all.

    In a list with demand rates and no number of machines, an "MTBF" or a "Utilisation" is only
    there for information, and "Systems" may well hold words.
    """
    if any(name in statement.defaults or context.names(name) for name in ("systems", "mtbf")):
        return True
    rated = False
    for name in sheets.keys() & {"items", "locations", "demand"}:
        aside, fields = ReadContext(context.columns), fields_of(name)
        sheet = upright(sheets[name], fields, aside)
        columns = match(sheet.label, sheet.headers, fields, aside)
        rated |= "rate" in columns
        if {"systems", "mtbf"} & set(sheet.headers):
            return True
        if "systems" in columns:
            cells = texts(sheet.cells[columns["systems"].position])[1]
            if any(cell.removesuffix(".0").isdecimal() for cell in cells):
                return True
    return not rated


def failure_rates_as_mtbf(table: Records) -> None:
    """Let the table give `mtbf` where it has a `failure_rate`: infinite where that is 0."""
    if "failure_rate" not in table:
        return
    with np.errstate(divide="ignore", over="ignore"):
        implied, given = 1 / table.numbers("failure_rate"), table.numbers("mtbf")
    implied[implied > FIELDS["mtbf"].most] = np.inf
    table.fault(
        np.abs(given / implied - 1) > _ROUNDED,
        "failure_rate",
        "is not 1 over the row's mtbf: check the units in both headers, or keep one of the columns",
    )
    table.columns.setdefault("mtbf", table.columns["failure_rate"])
    table.set_numbers("mtbf", np.where(np.isnan(given), implied, given))
    if "failure_rate" in table.faulty:
        table.faulty.add("mtbf")


def with_fleet(
    parameters: dict[str, Floats], layout: Layout, places: Places, statement: Statement
) -> dict[str, Floats]:
    """A hub has machines only if its own row says so. Without machines, no defaults apply."""
    if "systems" not in parameters:
        idle = [name for name in FAILURE_DATA if np.all(parameters.get(name) == 1)]
        return {name: values for name, values in parameters.items() if name not in idle}
    hubs = np.isin(places.roles, ("central", "support"))
    own = resolved(
        "systems", replace(layout, items=None), replace(statement, defaults={}), ReadContext()
    )
    return parameters | {"systems": compact(np.where(hubs, own, parameters["systems"]))}


class FailureDemand:
    """Joins the rates that are given to those that follow from an `mtbf`."""

    def __init__(
        self, layout: Layout, items: list[str], places: Places, statement: Statement
    ) -> None:
        self.layout, self.items, self.places, self.statement = layout, items, places, statement
        self.context = layout.tables()[0].context

    def rates(self, given: Floats, parameters: dict[str, Floats]) -> Floats:
        """`given` is NaN where there is no rate. An infinite `mtbf` leaves `parameters`."""
        mtbf, systems, quantity, use = (
            np.broadcast_to(parameters.get(name, np.nan), given.shape)
            for name in ("mtbf", "systems", "quantity_per_system", "utilisation")
        )
        timed, rated, fleet = ~np.isnan(mtbf), ~np.isnan(given), ~np.isnan(systems)
        if not self._unread():
            self._check(timed, rated, fleet)
        if "mtbf" in parameters:
            finite = np.isfinite(parameters["mtbf"])
            parameters["mtbf"] = np.where(finite, parameters["mtbf"], np.nan)
        return np.nan_to_num(np.where(timed & fleet, systems * quantity * use / mtbf, given))

    def _unread(self) -> bool:
        """Whether a fault that was reported already may explain what is missing."""
        names = {"rate", "mtbf", "systems"}
        defaults = (self.statement.defaults.get(name, 0.0) for name in names)
        return None in defaults or any(table.faulty & names for table in self.layout.tables())

    def _check(self, timed: Bools, rated: Bools, fleet: Bools) -> None:
        layout, context = self.layout, self.context
        both = timed & rated & (fleet | ~fleet.any())
        off = " (--column mtbf= switches that column off)" * context.takes_columns
        self._fault(
            both,
            "rate",
            f"has both a rate and an mtbf, from which the rate would follow: keep one{off}",
        )
        if (timed & ~rated).any() and not fleet.any():
            context.faults.append(
                f"{self._place('mtbf', *np.argwhere(timed)[0])}: an mtbf gives demand only with "
                "systems, the number of machines that each location supports: add that column to "
                "the locations, or give it under [defaults]"
                + " or with --default systems=NUMBER"
                * context.takes_columns
            )
            return
        listed_pairs = np.zeros(timed.shape, dtype=bool)
        listed_pairs.ravel()[layout.pair_at[layout.pair_at >= 0]] = True
        unknown = ~(timed | rated)
        wholly = unknown.all(axis=1) & ~listed_pairs.any(axis=1)
        lacking = unknown & listed_pairs & (fleet | ~fleet.any())
        lacking[wholly, fleet.any(axis=0).argmax()] = True
        self._fault(
            lacking, "mtbf", "has neither a rate nor an mtbf: give one; a rate may be 0", gap=True
        )
        bare = ~(fleet | rated).any(axis=0) & (np.array(self.places.roles) == "local")
        if bare.any() and "customer" not in self.places.roles:
            names = listed(self.places.names[j] for j in np.flatnonzero(bare))
            context.warnings.append(f"systems is not given for {names}, so nothing fails there.")
        self._warn_of_units()

    def _warn_of_units(self) -> None:
        context = self.context
        headers = [context.origins.get(name) for name in ("mtbf", "failure_rate")]
        bare = [header for header in headers if header in context.bare_headers]
        if bare and "time_unit" not in self.statement.given:
            context.bare_headers[:] = [one for one in context.bare_headers if one not in bare]
            context.warnings.append(
                f"No unit is given for {listed(bare)}, so it is the day. If it is the hour, put "
                'that in the header, as in "MTBF (h)" or "Failures per million hours".'
            )

    def _place(self, name: str, item: int, location: int) -> str:
        return self.layout.origin(name, item, location) or f"{self.statement.label}, [defaults]"

    def _fault(self, pairs: Bools, name: str, said: str, gap: bool = False) -> None:
        found = np.argwhere(pairs)
        for item, location in found[:SHOWN].tolist():
            place = (self.layout.gap if gap else self._place)(name, item, location)
            where = f" at {quoted(self.places.names[location])}" * (pairs.shape[1] > 1)
            self.context.faults.append(f"{place}: item {quoted(self.items[item])}{where} {said}")
        if len(found) > SHOWN:
            self.context.faults[-1] += f" (likewise {len(found) - SHOWN:,} more)"
