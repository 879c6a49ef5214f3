"""An instance as tables and keys that read back to it, each value where a person would put it."""

from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from inventory_mip.inputs.build.constraints import kind_of, usual_objective
from inventory_mip.inputs.build.parameters import compact, same
from inventory_mip.inputs.parse.units import Kind, converted, value_of
from inventory_mip.inputs.schema.columns import FIELDS, PARAMETERS, STOCK_TODAY
from inventory_mip.inputs.schema.problem_keys import FORMAT
from inventory_mip.problem.constraints import FILTERS, Constraint
from inventory_mip.problem.instance import Instance, OptionTable, Settings
from inventory_mip.runtime.arrays import Floats

_OF_THE_ITEM = ("price", "weight", "volume")
_UNITS = {"day": "days", "hour": "h", "week": "weeks", "minute": "min"}


def parts_of(instance: Instance) -> tuple[dict[str, Any], dict[str, pd.DataFrame]]:
    """The keys of `problem.toml`, and the tables by name."""
    objective = "maximize" if instance.objective.maximize else "minimize"
    keys: dict[str, Any] = {"format": FORMAT, "name": instance.name, "model": instance.model}
    if instance.name == Instance.name:  # Unnamed: it will take the name of its folder.
        del keys["name"]
    keys["time_unit"] = instance.time_unit
    # Left unsaid, the objective follows when a holding cost is filled in later.
    if instance.table or instance.objective != usual_objective(instance._parameters):
        keys[objective] = instance.objective.measure
    if instance.window is not None:
        keys["window"] = spelt(instance.window, "duration", instance.time_unit)
    keys |= _settings(instance)
    if instance.table:
        tables = {"options": _options(instance.table)}
    else:
        tables, keys["defaults"] = _stock_tables(instance)
    keys["constraints"] = [_constraint(one, instance) for one in instance.constraints]
    return keys, tables


def spelt(value: float, kind: Kind, time_unit: str) -> float | str:
    """A value in a unit in which it is a round number, if that reads back exactly."""
    tried = []
    if kind == "share":
        tried = [f"{100 * value:.6g}%"]
    elif kind == "interest":
        tried = [f"{100 * converted(value, kind, time_unit, 'year'):.4g}%/year"]
    elif kind == "duration" and float(f"{value:.3g}") != value:
        tried = [f"{converted(value, kind, time_unit, u):.4g} {word}" for u, word in _UNITS.items()]
        tried = sorted((text for text in tried if "e" not in text.split()[0]), key=_digits)
    elif kind == "rate" and float(f"{value:.6g}") != value:
        tried = [
            f"{converted(value, kind, time_unit, unit):.6g}/{unit}" for unit in ("year", "hour")
        ]
    exact = (text for text in tried if value_of(text, kind, time_unit) == value)
    return next(exact, int(value) if value.is_integer() and abs(value) < 1e15 else value)


def _digits(text: str) -> int:
    return sum(map(str.isdigit, text))


def _settings(instance: Instance) -> dict[str, Any]:
    usual = asdict(Settings())
    found = {key: value for key, value in asdict(instance.settings).items() if value != usual[key]}
    if "speed" in found:
        hourly = f"{converted(found['speed'], 'rate', instance.time_unit, 'hour'):.6g}"
        if value_of(f"{hourly}/h", "rate", instance.time_unit) == found["speed"]:
            found["speed"] = f"{hourly} km/h"
    if "fees" in found:
        found["fees"] = [
            {key: value for key, value in band._asdict().items() if 0 < value < np.inf}
            or {"cost": 0}
            for band in instance.settings.fees
        ]
    return found


def _constraint(constraint: Constraint, instance: Instance) -> dict[str, Any]:
    kind = "number" if instance.table else kind_of(constraint.measure)
    found: dict[str, Any] = {"measure": constraint.measure}
    for key, limit in (("min", constraint.min), ("max", constraint.max)):
        if limit is not None:
            found[key] = spelt(float(limit), kind, instance.time_unit)
    if constraint.per:
        found["per"] = constraint.per
    for key in FILTERS:
        if names := getattr(constraint, key):
            found[key] = names[0] if len(names) == 1 else list(names)
    return found


def _options(table: OptionTable) -> pd.DataFrame:
    choices = np.repeat(np.array(table.choices, dtype=object), np.diff(table.start))
    frame = pd.DataFrame(table.values, columns=list(table.columns), copy=False)
    frame.insert(0, "option", pd.Series(table.options, dtype=object))
    frame.insert(0, "choice", pd.Series(choices, dtype=object))
    return frame


def _stock_tables(instance: Instance) -> tuple[dict[str, pd.DataFrame], dict[str, Any]]:
    count, width = instance.rate.shape
    items: dict[str, Any] = {"item": instance.items}
    for name, texts in (("description", instance.descriptions), ("group", instance.groups)):
        if any(texts):
            items[name] = texts
    locations: dict[str, Any] = {"location": instance.locations, "role": instance.roles}
    if instance.coordinates is not None:
        locations["latitude"], locations["longitude"] = instance.coordinates.T
    pairs, defaults = {"rate": stated_rates(instance)}, {}
    if width == 1:
        items["rate"] = pairs.pop("rate")[:, 0]
    for table in (items, pairs):
        if np.isnan(table.get("rate", 0.0)).all():
            del table["rate"]
    for name, values in given_parameters(instance).items():
        base = _base(name, values, width)
        if name == "systems" and width > 1:  # A hub takes none from the defaults or the items.
            base = np.broadcast_to(values if len(values) == 1 else np.nan, (1, width))
        if base.size == 1 and name not in _OF_THE_ITEM and not np.isnan(base).all():
            if base.item() != FIELDS[name].default:
                defaults[name] = spelt(base.item(), FIELDS[name].kind, instance.time_unit)
        elif base.shape[1] > 1:
            locations[name] = base[0]
        elif not np.isnan(base).all() or np.isnan(values).all():
            items[name] = np.broadcast_to(base[:, 0], count)
        if not (agree := same(values, base)).all():
            pairs[name] = np.broadcast_to(np.where(agree, np.nan, values), (count, width))
    tables = {"items": pd.DataFrame(items)}
    if instance.locations != ("main",) or len(locations) > 2:
        tables["locations"] = pd.DataFrame(locations)
    if pairs:
        tables["demand"] = _demand(instance, pairs)
    if instance.lanes and not instance.settings.speed:
        tables["lanes"] = _lanes(instance)
    return tables, defaults


def stated_rates(instance: Instance) -> Floats:
    """NaN where the rate follows from failure data, even if as 0 for lack of machines."""
    if "mtbf" not in instance._parameters:
        return instance.rate
    timed, fleet = (~np.isnan(instance.parameter(name)) for name in ("mtbf", "systems"))
    return np.where((timed & fleet) | (~fleet & (instance.rate == 0)), np.nan, instance.rate)


def given_parameters(instance: Instance) -> dict[str, Floats]:
    """The parameters, with no holding cost that follows from the price, and blanks to fill in."""
    found = dict(instance._parameters)
    if found.keys() >= {"price", "holding_rate", "holding_cost"}:
        derived = same(found["holding_cost"], found["price"] * found["holding_rate"])
        found["holding_cost"] = np.where(derived, np.nan, found["holding_cost"])
        if derived.all():
            del found["holding_cost"]
    if instance._lacks:
        found = {name: np.full((1, 1), np.nan) for name in ("price", "lead_time")} | found
    return {name: compact(found[name]) for name in PARAMETERS if name in found}


def _base(name: str, values: Floats, width: int) -> Floats:
    """What to write by item or by location, so that few exceptions are left for `demand`."""
    field = FIELDS[name]
    if name in STOCK_TODAY and values.size > 1 and width > 1:
        return np.full((1, 1), np.nan)
    if values.size == 1 or width == 1 or (values.shape[1] == 1 and name != "variance_to_mean"):
        return values
    bases = [np.full((1, 1), np.nan if field.default is None else float(field.default))]
    if "locations" in field.tables:
        for axis in (0, 1):
            middle = np.sort(values, axis).take([values.shape[axis] // 2], axis)
            # A blank cannot override a value, so what has a blank gets no common value.
            bases.append(np.where(np.isnan(values).any(axis, keepdims=True), np.nan, middle))
    return compact(max(bases, key=lambda base: same(values, base).sum() - base.size / 2))


def _demand(instance: Instance, pairs: dict[str, Floats]) -> pd.DataFrame:
    written = np.zeros(instance.rate.shape, dtype=bool)
    for name, values in pairs.items():
        # Among failure data, a rate of 0 must be stated.
        if name == "rate" and "mtbf" not in instance._parameters:
            written |= values > 0
        else:
            written |= ~np.isnan(values)
    item, location = np.nonzero(written)
    names = {
        "item": pd.Series(np.array(instance.items, dtype=object)[item], dtype=object),
        "location": pd.Series(np.array(instance.locations, dtype=object)[location], dtype=object),
    }
    return pd.DataFrame(names | {name: values[written] for name, values in pairs.items()})


def _lanes(instance: Instance) -> pd.DataFrame:
    lanes = instance.lanes
    found: dict[str, Any] = {
        "from": [instance.locations[lane.source] for lane in lanes],
        "to": [instance.locations[lane.target] for lane in lanes],
    }
    for name in ("time", "cost", "cost_per_weight", "rank"):
        values = np.array([getattr(lane, name) for lane in lanes], dtype=np.float64)
        if name == "time" or (~np.isnan(values) if name == "rank" else values).any():
            found[name] = values
    return pd.DataFrame(found)
