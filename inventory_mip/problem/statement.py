"""The keys of `problem.toml`, checked."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from .errors import InputError
from .fields import FIELDS, PARAMETERS, Field, out_of_range
from .instance import Band, Settings
from .intake import Intake, advice, quoted
from .keys import FORMAT, KEYS
from .limits import MAX_VALUE
from .numerals import Ambiguous, Unreadable
from .units import SECONDS, Kind, time_unit_of, value_of

_DISTANCE = re.compile(r"(.*?)\s*(?:(km|miles?|mi)\s*(/.*|per .*)?|(kph|mph))", re.IGNORECASE)
_MILE = 1.609344


@dataclass(frozen=True)
class Statement:
    """`model` is None where the one given is unknown. The goal is read later, from `given`."""

    label: str
    given: Mapping[str, Any]
    model: str | None
    window: float | None
    settings: Settings
    defaults: Mapping[str, float | None]  # None where the value is at fault


def statement_of(
    label: str, problem: Mapping[str, Any], intake: Intake, *, model: str = "backorder"
) -> Statement:
    """Check the keys, and set the time unit of `intake`."""
    given = {key: value for key, value in problem.items() if value is not None}
    check_format(label, given)
    for key in given:
        if key not in KEYS:
            remedy = "put it under [defaults]" if key in PARAMETERS else advice(key, KEYS)
            intake.faults.append(f"{label}: unknown key {quoted(key)}: {remedy}")
    if unit := time_unit_of(given.get("time_unit", "day")):
        intake.time_unit = unit
    else:
        stated = given["time_unit"]
        intake.faults.append(f"{label}: time_unit {quoted(stated)}: {advice(stated, SECONDS)}")
    chosen = _choice(label, "model", given.get("model", model), intake)
    window = None
    if "window" in given:
        window = number(f"{label}, window", given["window"], "duration", intake)
    settings = _settings(label, given, chosen, intake)
    defaults = _defaults(f"{label}, [defaults]", given.get("defaults", {}), intake)
    return Statement(label, given, chosen, window, settings, defaults)


def number(place: str, cell: object, kind: Kind | Field, intake: Intake) -> float | None:
    """One value within its field's range; None after a fault."""
    field = kind if isinstance(kind, Field) else Field("", kind, "", ())
    try:
        value = value_of(cell, field.kind, intake.time_unit, intake.decimal)
    except Ambiguous as doubt:
        reason: str | None = f"{doubt}: write it in one of those ways"
    except Unreadable as error:
        reason = str(error)
    else:
        reason = out_of_range(field, value)
    if reason:
        intake.faults.append(f"{place}: {quoted(cell)} {reason}")
        return None
    return value


def check_format(label: str, keys: Mapping[str, Any]) -> None:
    """Refuse a newer format at once: its other faults would only mislead."""
    stated = keys.get("format", FORMAT)
    text = str(stated).strip().removesuffix(".0")
    if not text.isdecimal() or not text.strip("0"):
        raise InputError(f"{label}: format {quoted(stated)} is unknown: write format = {FORMAT}")
    if float(text) > FORMAT:
        raise InputError(
            f"{label} has format {text}, but this release reads up to format {FORMAT}: "
            "upgrade inventory-mip"
        )


def _choice(label: str, key: str, value: object, intake: Intake) -> str | None:
    choices = KEYS[key].choices
    if (text := str(value).strip().casefold()) in choices:
        return text
    intake.faults.append(f"{label}: unknown {key} {quoted(value)}: {advice(value, choices)}")
    return None


def _settings(label: str, given: Mapping[str, Any], model: str | None, intake: Intake) -> Settings:
    found: dict[str, Any] = {}
    for name, value in given.items():
        if name not in KEYS or not KEYS[name].models:
            continue
        place = f"{label}, {name}"
        setting: object
        if KEYS[name].choices:
            setting = _choice(label, name, value, intake)
        elif name.startswith("use_"):
            setting = _switch(place, value, intake)
        elif name == "speed":
            setting = _kilometres(place, value, "rate", intake)
        elif name == "fees":
            setting = _bands(place, value, intake)
        else:
            setting = number(place, value, "number", intake)
        if setting is None or setting == getattr(Settings(), name):
            continue
        if model is None or model in KEYS[name].models:
            found[name] = setting
        else:
            intake.warnings.append(f"{label}: the {model} model does not use {name}.")
    return Settings(**found)


def _switch(place: str, value: object, intake: Intake) -> bool | None:
    text = str(value).strip().casefold()
    if text in ("true", "yes", "1", "1.0", "false", "no", "0", "0.0"):
        return text[0] in "ty1"
    intake.faults.append(f"{place}: {quoted(value)} cannot be read: write true or false")
    return None


def _kilometres(place: str, value: object, kind: Kind, intake: Intake) -> float | None:
    """A distance, or with the kind `rate` a speed."""
    factor = 1.0
    if found := _DISTANCE.fullmatch(str(value).strip()):
        factor = _MILE if (found[2] or found[4]).lower().startswith("m") else 1.0
        value = found[1] + ("/h" if found[4] else f" {found[3] or ''}")
    amount = number(place, value, kind, intake)
    if amount is not None and amount < 1 / MAX_VALUE:
        intake.faults.append(f"{place}: it is 0, or as good as: give more than that")
        return None
    return amount * factor if amount else None


def _bands(place: str, given: object, intake: Intake) -> tuple[Band, ...] | None:
    if not isinstance(given, list | tuple) or not all(isinstance(one, Mapping) for one in given):
        intake.faults.append(f"{place}: give a list of bands, as in {KEYS['fees'].example}")
        return None
    bands = []
    for k, band in enumerate(given, 1):
        found = {}
        for key, value in band.items():
            where = f"{place}, band {k}, {key}"
            if key not in Band._fields:
                intake.faults.append(f"{where}: unknown key: {advice(key, Band._fields)}")
            elif key == "up_to":
                found[key] = _kilometres(where, value, "number", intake) or float("inf")
            else:
                found[key] = number(where, value, "money", intake) or 0.0
        bands.append(Band(**found))
    if len({band.up_to for band in bands}) < len(bands):
        intake.faults.append(f"{place}: two bands end at the same distance: give each its up_to")
    return tuple(sorted(bands))


def _defaults(place: str, given: object, intake: Intake) -> dict[str, float | None]:
    if not isinstance(given, Mapping):
        intake.faults.append(f"{place}: give parameters, as in {KEYS['defaults'].example}")
        return {}
    found = {}
    for name, value in given.items():
        if name not in PARAMETERS:
            remedy = "move it above [defaults]" if name in KEYS else advice(name, PARAMETERS)
            intake.faults.append(f"{place}: unknown parameter {quoted(name)}: {remedy}")
        elif value is not None:
            found[name] = number(f"{place}, {name}", value, FIELDS[name], intake)
    return found
