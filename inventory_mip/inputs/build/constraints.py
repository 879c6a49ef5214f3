"""The objective and the constraints, from any form in which users state them."""

import json
import re
from collections.abc import Container, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

from inventory_mip.problem.constraints import FILTERS, Constraint, Objective, names_in
from inventory_mip.problem.instance import Instance
from inventory_mip.problem.measures import MEASURES
from inventory_mip.problem.messages import SHOWN, advice, quoted
from inventory_mip.problem.size_limits import MAX_TARGETS
from inventory_mip.problem.what_if import Change

from ..parse.units import Kind
from ..schema.columns import Field
from ..schema.problem_keys import KEYS
from ..tables.read_context import ReadContext
from ..tables.sheet import text_of
from .settings import number

CONSTRAINT_KEYS = tuple(field.name for field in fields(Constraint))
_LINE = re.compile(
    r"(?P<measure>[^<>=]+?) ?(?P<sign>>=|<=) ?(?P<value>[^<>=]+?)"
    r"(?: per (?P<per>location|item|group)s?)?",
    re.IGNORECASE,
)
_KINDS: dict[str, Kind] = {
    "cost": "rate",
    "investment": "money",
    "orders": "rate",
    "on_hand_value": "money",
    "waiting_time": "duration",
}


@dataclass(frozen=True)
class Placed:
    """A constraint with the place where it stands, for messages."""

    place: str
    constraint: object


class NameList(str):
    """A cell with one name, or several between semicolons or commas, or a JSON list."""

    def names(self, known: Container[str]) -> list[str]:
        if self in known:
            return [str(self)]
        with suppress(ValueError, RecursionError):
            if isinstance(found := json.loads(self), list):
                return [text_of(name) for name in found]
        parts = re.split("[;\n]" if ";" in self or "\n" in self else ",", self)
        return [part for part in parts if part.strip()] or [str(self)]


@dataclass(frozen=True)
class Scope:
    """What a goal may name. None stands for names that could not be read."""

    columns: Sequence[str] | None = None  # the `table` model's measures
    location: Sequence[str] | None = None
    item: Sequence[str] | None = None
    group: Sequence[str | None] | None = None

    @classmethod
    def of(cls, instance: Instance) -> "Scope":
        columns = instance.table.columns if instance.table else None
        return cls(columns, instance.locations, instance.items, instance.groups)

    @cached_property
    def known(self) -> dict[str, dict[str, None]]:
        given = {name: getattr(self, name) for name in FILTERS}
        return {name: dict.fromkeys(filter(None, v)) for name, v in given.items() if v is not None}


def kind_of(measure: str) -> Kind:
    return "share" if MEASURES[measure].is_share else _KINDS.get(measure, "number")


def with_goal(
    instance: Instance, require: object, minimize: object, maximize: object, replaces: bool
) -> Instance:
    context, scope = ReadContext(time_unit=instance.time_unit), Scope.of(instance)
    objective = objective_of("the objective", minimize, maximize, scope, context)
    if replaces and instance.constraints:
        measures = " and ".join(dict.fromkeys(one.measure for one in instance.constraints))
        text = f"without the original targets on {measures}"
        what_if = (*instance.what_if, Change("replace_targets", None, None, text))
        instance = replace(instance, constraints=(), what_if=what_if)
    constraints = (*instance.constraints, *constraints_of("", require, scope, context))
    check_count(constraints, scope, context)
    context.stop_on_faults()
    return replace(instance, objective=objective or instance.objective, constraints=constraints)


def usual_objective(parameters: Container[str]) -> Objective:
    costed = "holding_cost" in parameters or "holding_rate" in parameters
    return Objective("cost" if costed else "investment")


def objective_of(
    place: str, minimize: object, maximize: object, scope: Scope, context: ReadContext
) -> Objective | None:
    if minimize is not None and maximize is not None:
        context.faults.append(f"{place}: both minimize and maximize are given: keep one")
    elif minimize is not None or maximize is not None:
        measure = _measure(place, maximize if minimize is None else minimize, scope, context)
        return Objective(measure, maximize is not None) if measure else None
    return None


def constraints_of(
    label: str, given: object, scope: Scope, context: ReadContext
) -> list[Constraint]:
    several = isinstance(given, Iterable) and not isinstance(given, str | Mapping)
    found = []
    for k, one in enumerate(given if several and isinstance(given, Iterable) else [given], 1):
        place = f"constraint {quoted(one) if isinstance(one, str) else k}"
        place = f"{label}, {place}" if label else place
        if isinstance(one, Placed):
            place, one = one.place, one.constraint
        if (keys := _keys(place, one, context)) is not None:
            found.append(_constraint(place, keys, scope, context))
    return [constraint for constraint in found if constraint]


def check_count(constraints: Iterable[Constraint], scope: Scope, context: ReadContext) -> None:
    count = sum(
        len(getattr(one, one.per) or scope.known.get(one.per, ())) if one.per else 1
        for one in constraints
    )
    if count > MAX_TARGETS:
        context.faults.append(
            f"the constraints amount to {count:,} targets, above the limit of {MAX_TARGETS:,}: "
            "set them per group or per location"
        )


def _keys(place: str, given: object, context: ReadContext) -> dict[str, Any] | None:
    if isinstance(given, Constraint):
        return {key: getattr(given, key) for key in CONSTRAINT_KEYS}
    if isinstance(given, Mapping):
        return dict(given)
    line = " ".join(str(given).split()).replace("≥", ">=").replace("≤", "<=")
    if not (found := _LINE.fullmatch(line)):
        context.faults.append(
            f"{place} cannot be read: write MEASURE >= VALUE or MEASURE <= VALUE, then optionally "
            'per location, item or group, as in "fill_rate >= 95% per location"'
        )
        return None
    value, per = found["value"], found["per"]
    if (
        not per
        and (slip := re.fullmatch(r"(.+) per (\w+)", value))
        and not re.search("(?i)cost|orders", line)
    ):
        value, per = slip[1], slip[2]
    return {
        "measure": found["measure"],
        "min" if found["sign"] == ">=" else "max": value,
        "per": per,
    }


def _constraint(
    place: str, keys: dict[str, Any], scope: Scope, context: ReadContext
) -> Constraint | None:
    before = len(context.faults)
    for key in keys:
        if key not in CONSTRAINT_KEYS:
            remedy = "move it to the top" if key in KEYS else advice(key, CONSTRAINT_KEYS)
            context.faults.append(f"{place}: unknown key {quoted(key)}: {remedy}")
    measure = _measure(place, keys.get("measure", ""), scope, context)
    if keys.get("min") is None and keys.get("max") is None:
        context.faults.append(f"{place}: there is no limit: give min, max or both")
    low, high = (
        _limit(place, key, keys.get(key), measure, scope, context) for key in ("min", "max")
    )
    if low is not None and high is not None and low > high:
        context.faults.append(f"{place}: min is above max: swap or correct them")
    per = text_of(keys.get("per")).casefold() or None
    filters = {name: _names(keys.get(name), scope.known.get(name, {})) for name in FILTERS}
    if scope.columns is not None and (per or any(filters.values())):
        context.faults.append(f"{place}: the table model only has sums: leave out per and filters")
    elif per and per not in FILTERS:
        context.faults.append(f"{place}: per {quoted(per)} is unknown: {advice(per, FILTERS)}")
    elif per == "group" and scope.known.get("group") == {}:
        context.faults.append(f"{place}: no item has a group: add the column group to the items")
    else:
        _check_filters(place, filters, scope, context)
    if len(context.faults) > before or measure is None:
        return None
    return Constraint(measure, low, high, per, **filters)


def _names(given: object, known: Container[str]) -> tuple[str, ...]:
    return tuple(
        map(text_of, names_in(given.names(known) if isinstance(given, NameList) else given))
    )


def _check_filters(
    place: str, filters: Mapping[str, Sequence[str]], scope: Scope, context: ReadContext
) -> None:
    for name, known in scope.known.items():
        for one in [one for one in filters[name] if one not in known][:SHOWN]:
            remedy = advice(one, known, "correct the name")
            context.faults.append(f"{place}: there is no {name} {quoted(one)}: {remedy}")


def _measure(place: str, given: object, scope: Scope, context: ReadContext) -> str | None:
    known = list(MEASURES if scope.columns is None else scope.columns)
    text = text_of(given)
    for name in (text, re.sub(r"[\s-]+", "_", text.casefold())):
        if name in known:
            return name
    fault = f"unknown measure {quoted(text)}" if text else "there is no measure"
    context.faults.append(f"{place}: {fault}: {advice(text, known)}")
    return None


def _limit(
    place: str, key: str, given: object, measure: str | None, scope: Scope, context: ReadContext
) -> float | None:
    if given is None or measure is None:
        return None
    if scope.columns is not None:
        anything = Field(measure, "share", "", (), least=-1e300, most=1e300)
        return number(f"{place}, {key}", given, anything, context)
    kind = kind_of(measure)
    value = number(f"{place}, {key}", given, Field(measure, kind, "", (), most=1e300), context)
    if kind == "share" and value is not None and value > 1:
        remedy = f"write {value:g}% or {value / 100:g}" if value <= 100 else "give at most 100%"
        whole = "machines" if MEASURES[measure].logarithmic else "demand"
        context.faults.append(f"{place}, {key}: {quoted(given)} is more than all {whole}: {remedy}")
    return value
