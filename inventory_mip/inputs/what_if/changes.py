"""An instance with parameters scaled or set. It is built anew, and so checked like any input."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from inventory_mip.problem.errors import InputError
from inventory_mip.problem.instance import Instance, Settings
from inventory_mip.problem.messages import advice, quoted
from inventory_mip.problem.what_if import Change
from inventory_mip.runtime.arrays import Bools, Floats

from ..build.as_tables import given_parameters, parts_of
from ..build.instance import build
from ..build.settings import number, statement_of
from ..schema.columns import FIELDS, PARAMETERS, TABLES, Field, out_of_range
from ..schema.problem_keys import KEYS
from ..tables.headers import meaning
from ..tables.read_context import ReadContext
from ..tables.sheet import sheet_of
from .doubts import doubts

_SETTINGS = tuple(name for name in vars(Settings()) if name != "fees")
_FACTOR = Field("factor", "share", "", ())
# Where a fault stands in tables that the user never saw.
_PLACE = re.compile(rf"(?:{'|'.join(TABLES)}|problem)(?:, [^:]*)?: ")


def with_parameters(
    instance: Instance,
    scale: Mapping[str, Any] | None,
    values: Mapping[str, Any] | None,
    *,
    more: Mapping[str, Any] | None = None,
    decimal: str | None = None,
) -> Instance:
    """`values` and `more` are set first, and then the factors apply."""
    asked = [
        (kind, name, value)
        for kind, given in (("set", values), ("set", more), ("scale", scale))
        for name, value in _pairs(kind, given)
    ]
    if not asked:
        return instance
    if instance.table:
        raise InputError("the table model has no parameters to change: edit its options")
    draft = _Draft(instance, decimal)
    made = [draft.change(*one) for one in asked]
    draft.context.stop_on_faults()
    changes = [change for change in made if change]
    changed = draft.built(" and ".join(change.text for change in changes))
    # What was said of the old values is said again where it still holds.
    stale = tuple(f"{change.parameter} is " for change in changes)
    warnings = [line for line in instance.warnings if not line.startswith(stale)]
    warnings += [_PLACE.sub("", line, count=1) for line in changed.warnings]
    warnings += [line for change in changes for line in doubts(instance, changed, change)]
    timed = any(change.parameter in ("lead_time", "transit_time") for change in changes)
    return replace(
        changed,
        objective=instance.objective,
        constraints=instance.constraints,
        descriptions=instance.descriptions,
        groups=instance.groups,
        warnings=tuple(dict.fromkeys(warnings)),
        what_if=(*instance.what_if, *changes),
        _files=instance._files,
        _origins=instance._origins,
        _lacks=instance._lacks if not timed else changed._lacks,
    )


def plain_name(given: object) -> str:
    return re.sub(r"[\s-]+", "_", str(given).strip().casefold())


def parameter_named(place: str, given: object) -> str:
    """The parameter, or the key of `problem.toml`, that may be changed under this name."""
    known = ("rate", *PARAMETERS, "window", *_SETTINGS)
    name = plain_name(given)
    if name in known:
        return name
    if name == "failure_rate":
        remedy = "it is read as 1 over mtbf, so change mtbf, or scale rate"
    elif name in KEYS or name in FIELDS:
        remedy = "it cannot be changed for one run, so edit the files"
    elif header := meaning(name, [FIELDS[one] for one in known if one in FIELDS]):
        remedy = f"did you mean {header[0].field.name!r}?"
    else:
        remedy = advice(name, known)
    raise InputError(f"{place}: there is no parameter {quoted(given)}: {remedy}")


def _pairs(kind: str, given: Mapping[str, Any] | None) -> list[tuple[str, Any]]:
    if given is not None and not isinstance(given, Mapping):
        raise InputError(f'{kind} takes names with values, as in {kind}={{"lead_time": 2}}')
    return list((given or {}).items())


class _Draft:
    """The parameters as a user would give them, without those that follow from others."""

    def __init__(self, instance: Instance, decimal: str | None) -> None:
        self.instance = instance
        self.context = ReadContext(decimal=decimal, time_unit=instance.time_unit)
        self.values = given_parameters(instance) | {"rate": instance.rate}
        self.keys: dict[str, Any] = {}
        self._seen: set[tuple[str, str]] = set()

    def change(self, kind: str, given: str, value: Any) -> Change | None:
        """None after a fault."""
        try:
            name = parameter_named(f"--{kind}", given)
        except InputError as error:
            self.context.faults += error.faults
            return None
        place = f"--{kind} {name}"
        if (kind, name) in self._seen:
            self.context.faults.append(f"--{kind} gives {name} twice: keep one")
        elif pd.api.types.is_list_like(value):
            self.context.faults.append(
                f"{place}: give one value. For a value by item or location, edit the tables of "
                "to_frames()"
            )
        else:
            self._seen.add((kind, name))
            return (self._set if kind == "set" else self._scale)(place, name, value)
        return None

    def _set(self, place: str, name: str, given: Any) -> Change | None:
        value: Any
        if name in KEYS:
            value = self.keys[name] = self._setting(name, "" if given is None else given)
        elif (value := number(place, given, FIELDS[name], self.context)) is not None:
            where = self.instance.rate > 0 if name == "rate" else np.ones((1, 1), dtype=bool)
            self.values[name] = np.where(where, value, 0.0)
            self._set_in_fleet(place, name, value)
        if value is None:
            return None
        text = str(given).strip()
        if name in FIELDS or name == "window":
            kind, unit = FIELDS[name].kind if name in FIELDS else "duration", self.context.time_unit
            units = {"duration": f" {unit}{'s' * (value != 1)}", "rate": f"/{unit}"}
            text += units.get("rate" if kind == "interest" else kind, "") * is_bare(text)
        return Change("set", name, value, f"{name} = {text}")

    def _set_in_fleet(self, place: str, name: str, value: float) -> None:
        """Failure data changes where it is given, and a rate takes its place."""
        instance = self.instance
        if name == "rate":
            self.values.pop("mtbf", None)
        elif name == "mtbf" and name not in instance._parameters:
            self.context.faults.append(
                f"{place}: the instance has rates, and a rate and an mtbf exclude each other: "
                "change rate"
            )
        elif name in ("mtbf", "systems") and name in instance._parameters:
            old = instance._parameters[name]
            self.values[name] = np.where(old > 0, value, old)
        elif name == "systems":
            at_hub = np.arange(len(instance.locations)) == instance.hub
            self.values[name] = np.where(at_hub, np.nan, value)[None]

    def _setting(self, name: str, given: Any) -> Any:
        """A key's value as `problem.toml` would give it."""
        context = ReadContext(decimal=self.context.decimal)
        keys = {"model": self.instance.model, "time_unit": self.instance.time_unit, name: given}
        statement = statement_of("--set", keys, context)
        faults = [fault.replace("--set,", "--set", 1) for fault in context.faults]
        if context.warnings:
            faults.append(f"--set {name}: the {self.instance.model} model does not use it")
        self.context.faults += faults
        return (
            None if faults else getattr(statement if name == "window" else statement.settings, name)
        )

    def _scale(self, place: str, name: str, given: Any) -> Change | None:
        if (factor := factor_of(place, given, self.context)) is None:
            return None
        if name in KEYS:
            home = self.instance if name == "window" else self.instance.settings
            old = self.keys.get(name, getattr(home, name))
            if isinstance(old, str | bool):
                self.context.faults.append(f"{place}: it is no number: use --set {name}=VALUE")
                return None
            scaled = bool(old)
            self.keys[name] = factor * (old or 0.0)
        else:
            scaled = self._multiply(place, name, factor)
        if not scaled:
            self.context.faults.append(
                f"{place}: the instance has no {name} above 0, so there is nothing to scale: "
                f"give one with --set {name}=VALUE"
            )
        return Change("scale", name, factor, f"{name} x {factor:.10g}")

    def _multiply(self, place: str, name: str, factor: float) -> bool:
        """Whether there was anything to multiply. What is derived is scaled at its source."""
        names = [name, "holding_rate"] if name == "holding_cost" else [name]
        names = [one for one in names if (self.values.get(one, np.zeros(1)) > 0).any()]
        for one in names:
            scaled = self.values[one] * np.where(self._is_idle(one), 1.0, factor)
            self.values[one] = self._within_range(place, FIELDS[one], scaled)
        if name == "rate" and "mtbf" in self.values:
            mtbf = self.values.pop("mtbf")
            self.values |= {"mtbf": mtbf / factor} if factor else {}
        return bool(names)

    def _is_idle(self, name: str) -> Bools:
        """Where no failures follow from `utilisation`, as at a depot, its default of 1 stays."""
        if name != "utilisation" or not {"systems", "mtbf"} <= self.values.keys():
            return np.zeros((1, 1), dtype=bool)
        used = (self.values["systems"] > 0) & (self.values["mtbf"] > 0)
        alike = tuple(axis for axis, size in enumerate(self.values[name].shape) if size == 1)
        return np.asarray(~used.any(axis=alike, keepdims=True))

    def _within_range(self, place: str, field: Field, values: Floats) -> Floats:
        wrong = (values < field.least) | (values > field.most)
        if field.kind == "count":
            whole = np.round(values)
            values = np.where(np.isclose(values, whole, 1e-12, 0), whole, values)
            wrong |= np.abs(values - whole) > 0
        if wrong.any():
            item, location = np.unravel_index(wrong.argmax(), wrong.shape)
            where = f" for item {quoted(self.instance.items[item])}" * (wrong.shape[0] > 1)
            where += f" at {quoted(self.instance.locations[location])}" * (wrong.shape[1] > 1)
            value = float(values[item, location])
            reason = (out_of_range(field, value) or "").partition(":")[0]
            self.context.faults.append(
                f"{place}: {field.name} becomes {value:g}{where}, which {reason}: use another "
                f"factor, or --set {field.name}=VALUE"
            )
        return values

    def built(self, changes: str) -> Instance:
        values = dict(self.values)
        edited = replace(self.instance, rate=values.pop("rate"), _parameters=values, constraints=())
        keys, tables = parts_of(replace(edited, descriptions=(), groups=()))
        sheets = {name: sheet_of(name, table) for name, table in tables.items()}
        context, complete = ReadContext(takes_columns=False), not self.instance._lacks
        try:
            return build(sheets, "problem", keys | self.keys, context, complete=complete)
        except InputError as error:
            faults = (f"with {changes}: {_PLACE.sub('', one, count=1)}" for one in error.faults)
            raise InputError(*dict.fromkeys(faults)) from None


def factor_of(place: str, given: object, context: ReadContext) -> float | None:
    """A factor, such as 1.2 or 120%. None after a fault."""
    trial = ReadContext()
    factor = number(place, given, _FACTOR, trial)
    # "+20%" would be read as 0.2.
    if factor is None or str(given).strip().startswith("+"):
        context.faults.append(
            f"{place}: {quoted(given)} is no factor: give a number of 0 or more, such as 1.2 for "
            "a fifth more"
        )
        return None
    return factor


def is_bare(text: str) -> bool:
    """Whether a value is written without a unit of time."""
    return not re.search(r"(?<![\d.])e|[^\W\de]|:", text, re.IGNORECASE)
