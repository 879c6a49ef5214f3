"""From tables and the keys of `problem.toml` to a validated instance."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from inventory_mip.problem.constraints import Constraint, Objective
from inventory_mip.problem.errors import InputError
from inventory_mip.problem.instance import Instance
from inventory_mip.problem.messages import listed
from inventory_mip.problem.model_spec import DEFAULT_MODEL, spec_of
from inventory_mip.problem.size_limits import MAX_PAIRS
from inventory_mip.runtime.arrays import Ints

from ..schema.columns import FAILURE_DATA, FIELDS, ITEM_ONLY, fields_of
from ..tables.batch_headers import offer_batches, wants_batches, without_ordering
from ..tables.headers import check_overrides
from ..tables.read_context import ReadContext
from ..tables.records import Records
from ..tables.sheet import Sheet, sheet_of, text_of
from .constraints import Scope, check_count, constraints_of, objective_of, usual_objective
from .failures import FailureDemand, failure_rates_as_mtbf, reads_failure_data, with_fleet
from .items import item_numbers, item_texts
from .lanes import lanes_of
from .locations import Places, check_roles, places_of
from .option_table import option_table
from .parameters import Layout, given_rates, parameters_of, without_blanks
from .settings import Statement, statement_of
from .today import doubts_about_today
from .validate import Soundness

_KEY_COLUMNS = {
    "items": ("item",),
    "locations": ("location",),
    "demand": ("item", "location"),
    "lanes": ("from", "to", "time"),
}


def from_frames(frames: Mapping[str, Any], problem: Mapping[str, Any]) -> Instance:
    sheets = {name: sheet_of(name, data) for name, data in frames.items() if data is not None}
    return build(sheets, "problem", problem, ReadContext(takes_columns=False))


def build(
    sheets: Mapping[str, Sheet],
    label: str,
    problem: Mapping[str, Any],
    context: ReadContext,
    *,
    complete: bool = True,
) -> Instance:
    """`label` says where `problem` stands. Unless `complete`, lead times may be left for later."""
    ready_made = list(sheets) == ["options"]
    statement = statement_of(
        label, problem, context, model="table" if ready_made else DEFAULT_MODEL
    )
    if statement.model == "table" or (statement.model is None and ready_made):
        instance = _table_instance(sheets, statement, context)
    else:
        instance = _stock_instance(sheets, statement, context, complete)
    check_overrides(context)
    context.stop_on_faults()
    if (
        context.bare_headers
        and context.header_units - {context.time_unit}
        and "time_unit" not in statement.given
    ):
        context.warnings.append(
            f"No unit is given for {listed(dict.fromkeys(context.bare_headers))}, so it is the "
            f"day, although other columns use the "
            f"{min(context.header_units - {context.time_unit})}. "
            "If that is wrong, use --time-unit, or put the unit in the header."
        )
    name = text_of(statement.given.get("name")) or "instance"
    warnings = tuple(dict.fromkeys(context.warnings))
    return replace(instance, name=name, warnings=warnings, _origins=context.origins)


def _stop(statement: Statement, context: ReadContext, scope: Scope | None = None) -> InputError:
    """The tables cannot be joined. Add the faults that can be found without doing so."""
    if scope:
        _goal(statement, scope, context)
    check_overrides(context)
    return InputError(*dict.fromkeys(context.faults))


def _goal(
    statement: Statement, scope: Scope, context: ReadContext
) -> tuple[Objective | None, tuple[Constraint, ...]]:
    given, label = statement.given, statement.label
    objective = objective_of(label, given.get("minimize"), given.get("maximize"), scope, context)
    constraints = constraints_of(label, given.get("constraints", ()), scope, context)
    check_count(constraints, scope, context)
    return objective, tuple(constraints)


def _table_instance(
    sheets: Mapping[str, Sheet], statement: Statement, context: ReadContext
) -> Instance:
    if "options" not in sheets:
        context.faults.append("the table model needs the table options: add options.csv")
        raise _stop(statement, context)
    _note_unused([sheet for name, sheet in sheets.items() if name != "options"], "table", context)
    table = option_table(Records(sheets["options"], fields_of("options"), context))
    if table is None:
        raise _stop(statement, context)
    objective, constraints = _goal(statement, Scope(columns=table.columns), context)
    default = next((name for name in ("cost", "investment") if name in table.columns), "")
    if not (default or statement.given.keys() & {"minimize", "maximize"}):
        context.faults.append(
            f"{statement.label}: there is no objective: set minimize or maximize to one of "
            + listed(table.columns, 12)
        )
    return Instance(
        model="table",
        objective=objective or Objective(default),
        constraints=constraints,
        items=(),
        locations=(),
        roles=(),
        rate=np.zeros((0, 0)),
        _parameters={},
        groups=(),
        descriptions=(),
        time_unit=context.time_unit,
        table=table,
    )


def _stock_instance(
    sheets: Mapping[str, Sheet], statement: Statement, context: ReadContext, complete: bool
) -> Instance:
    tables = _tables(sheets, statement, context)
    demand, locations = tables.get("demand"), tables.get("locations")
    catalogue = tables["items"] if "items" in tables else tables["demand"]
    item_at, items = catalogue.keys("item")
    places = places_of(locations, demand, tables.get("lanes"), statement.model)
    if not items:
        context.faults.append(f"{catalogue.label} has no items: give a row for each")
    if not items or not places.names:
        raise _stop(statement, context, Scope())
    home = "the locations" if locations is None else locations.label
    if statement.model and not (locations is not None and "role" in locations.faulty):
        check_roles(places, statement.model, home, context)
    layout = _layout(tables, item_at, items, places)
    fails = _gives(tables, statement, "mtbf")
    rate = given_rates(layout, required=not fails)
    parameters = with_fleet(parameters_of(layout, statement, context), layout, places, statement)
    if fails:
        rate = FailureDemand(layout, items, places, statement).rates(rate, parameters)
    rate = without_blanks(rate)
    if "items" not in tables:
        parameters |= item_numbers(catalogue, item_at, len(items), statement.defaults)
    groups = item_texts(catalogue, "group", item_at, len(items))
    objective, constraints = _goal(statement, Scope(None, places.names, items, groups), context)
    lanes, statement = lanes_of(tables.get("lanes"), statement, places, rate, home, context)
    instance = Instance(
        model=statement.model or DEFAULT_MODEL,
        objective=objective or usual_objective(parameters),
        constraints=constraints,
        items=tuple(items),
        locations=places.names,
        roles=places.roles,
        rate=rate,
        _parameters=parameters,
        groups=tuple(group or None for group in groups),
        descriptions=item_texts(catalogue, "description", item_at, len(items)),
        time_unit=context.time_unit,
        window=statement.window,
        lanes=lanes,
        coordinates=places.coordinates,
        settings=statement.settings,
    )
    soundness = Soundness(instance, layout, statement, context)
    lacks = soundness.lacks()
    if complete:
        context.faults += lacks
    soundness.check()
    context.warnings += doubts_about_today(instance, layout.items)
    return replace(instance, _lacks=tuple(lacks))


def _tables(
    sheets: Mapping[str, Sheet], statement: Statement, context: ReadContext
) -> dict[str, Records]:
    """The tables that the model uses, each with its key columns."""
    used = [name for name in _KEY_COLUMNS if name in sheets]
    used = [name for name in used if name in ("items", "locations") or len(sheets[name])]
    if "lanes" in used and statement.model and not spec_of(statement.model).has_lanes:
        used.remove("lanes")
    unused = [sheet for name, sheet in sheets.items() if name not in used and len(sheet)]
    _note_unused(unused, statement.model, context)
    tables, keyed = {}, True
    unread = () if reads_failure_data(sheets, statement, context) else FAILURE_DATA
    batched = wants_batches(sheets.values(), statement.defaults, context)
    for name in used:
        fields = [field for field in fields_of(name) if field.name not in unread]
        fields = fields if batched else without_ordering(fields)
        if name == "demand" and "items" not in used:
            fields += [FIELDS[extra] for extra in ITEM_ONLY]
        table = tables[name] = Records(sheets[name], fields, context)
        table.note_ignored()
        if not batched and name != "lanes" and _may_batch(statement.model):
            offer_batches(table)
        if table.require(*_KEY_COLUMNS[name]):
            for key in _KEY_COLUMNS[name][:2]:
                home = tables.get("items" if key == "item" else "locations", table)
                listed_there = home.names("item" if key == "item" else "location")[1]
                table.drop_totals(key, () if home is table else listed_there)
            failure_rates_as_mtbf(table)
        else:
            keyed = False
    rated, fails = tables.get("demand", tables.get("items")), _gives(tables, statement, "mtbf")
    if rated is None:
        context.faults.append("there is no table of items: give items.csv, or a sheet named items")
    elif ("demand" in tables or "demand" not in sheets) and not fails:
        if "rate" not in rated and _gives(tables, statement, "systems"):
            lack = tables.get("items", rated).lack(FIELDS["mtbf"])
            context.faults.append(f"{rated.label}: there is no column rate, and {lack}")
        else:
            rated.require("rate")
    if rated is None or not keyed:
        for table in tables.values():
            for column in table.columns.values():
                if not column.field.is_text:
                    table.read(column)
        raise _stop(statement, context, Scope())
    return tables


def _may_batch(model: str | None) -> bool:
    return model is not None and "quantity" in spec_of(model).decisions


def _gives(tables: Mapping[str, Records], statement: Statement, name: str) -> bool:
    return name in statement.defaults or any(name in table for table in tables.values())


def _note_unused(sheets: list[Sheet], model: str | None, context: ReadContext) -> None:
    for sheet in sheets:
        context.warnings.append(f"{sheet.label} is not used by the {model} model.")


def _layout(
    tables: Mapping[str, Records], item_at: Ints, items: list[str], places: Places
) -> Layout:
    shape = (len(items), len(places.names))
    if shape[0] * shape[1] > MAX_PAIRS:
        raise InputError(
            f"{shape[0]:,} items at {shape[1]:,} locations are more than the limit of "
            f"{MAX_PAIRS:,} pairs: split the catalogue, or cluster nearby customers"
        )
    catalogue, locations, demand = (tables.get(name) for name in ("items", "locations", "demand"))
    if catalogue is not None:
        catalogue.refuse_repeats(item_at, "item")
    pair_at = np.zeros(0, dtype=np.int64)
    if demand is not None:
        item = demand.positions("item", items, (demand if catalogue is None else catalogue).label)
        home = demand if locations is None else locations
        location = demand.positions("location", places.names, home.label)
        pair_at = np.where((item >= 0) & (location >= 0), item * shape[1] + location, -1)
        demand.refuse_repeats(pair_at, "item", "location")
    return Layout(shape, catalogue, item_at, locations, places.at, demand, pair_at)
