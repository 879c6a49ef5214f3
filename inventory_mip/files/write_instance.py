"""Writing an instance, as a folder or as a workbook to fill in."""

import json
from collections.abc import Mapping
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from inventory_mip.inputs.build.as_tables import parts_of
from inventory_mip.inputs.build.constraints import CONSTRAINT_KEYS
from inventory_mip.inputs.schema.columns import FIELDS, TABLES
from inventory_mip.inputs.schema.problem_keys import KEYS
from inventory_mip.problem.constraints import FILTERS
from inventory_mip.problem.errors import InputError
from inventory_mip.problem.instance import Band, Instance
from inventory_mip.problem.measures import MEASURES
from inventory_mip.problem.messages import listed

from .formats.atomic_write import Writer, replace_files
from .formats.csv_writer import write_csv
from .formats.workbook_writer import write_workbook
from .read_instance import PARTS, PROBLEM, SUFFIXES, tables_in

_LONGEST_CELL = 32_767
_OFFERED = ("holding_rate", "waiting_cost")  # defaults that a workbook lists even when unset


def write_instance(instance: Instance, path: str | PathLike[str]) -> list[Path]:
    """Write an instance so that `read` gives every value back exactly.

    Parameters
    ----------
    instance : Instance
        What to write.
    path : str or path
        A workbook if it ends in .xlsx, and else a folder.

    Returns
    -------
    list of Path
        The files written.

    Raises
    ------
    InputError
        If the path is of another kind of file, or one that the instance was read from.
    """
    place = Path(path).expanduser()
    keys, tables = parts_of(instance)
    writers: dict[Path, Writer]
    if place.suffix.lower() == ".xlsx":
        writers = {place: partial(write_workbook, sheets=_sheets(keys, tables))}
    elif place.suffix.lower() in SUFFIXES:
        raise InputError(
            f"cannot write an instance as {place.name}: name a folder or an .xlsx file"
        )
    else:
        writers = {place / f"{name}.csv": partial(write_csv, frame=t) for name, t in tables.items()}
        writers[place / PROBLEM] = lambda file: file.write(_toml(keys).encode(errors="replace"))
        refuse_leftovers(place, writers)
    return replace_files(writers, inputs=instance._files)


def refuse_leftovers(folder: Path, writers: Mapping[Path, Writer]) -> None:
    found = tables_in(folder) if folder.is_dir() else {}
    if left := [f.name for name in PARTS for f in found.get(name, ()) if f not in writers]:
        raise InputError(
            f"{folder} holds {listed(left)}, which would be read as part of the new instance: "
            "choose another folder, or move what is there"
        )


def _toml(keys: Mapping[str, Any]) -> str:
    def lines(values: Mapping[str, Any]) -> str:
        return "".join(f"{key} = {_toml_value(value)}\n" for key, value in values.items())

    parts = [lines({key: keys[key] for key in keys if key not in ("defaults", "constraints")})]
    if keys.get("defaults"):
        parts.append("[defaults]\n" + lines(keys["defaults"]))
    parts += ["[[constraints]]\n" + lines(constraint) for constraint in keys["constraints"]]
    return "\n".join(parts)


def _toml_value(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {_toml_value(v)}" for key, v in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_toml_value, value)) + "]"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _sheets(keys: Mapping[str, Any], tables: Mapping[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    model = keys["model"]
    offered = [key.name for key in KEYS.values() if model in key.models]
    defaults = keys.get("defaults", {})
    if model != "table":
        offered, defaults = (
            ["minimize", "maximize", "window", *offered],
            dict.fromkeys(_OFFERED) | defaults,
        )
    rows = [
        (key, keys.get(key), _meaning(key))
        for key in KEYS
        if (key in keys or key in offered) and key not in ("defaults", "constraints", "fees")
    ]
    rows += [
        (name, value, f"Default. {FIELDS[name].meaning}".replace("`", ""))
        for name, value in defaults.items()
    ]
    constraints = [
        {key: _name_list(value) if key in FILTERS else value for key, value in one.items()}
        for one in keys["constraints"]
    ]
    sheets = {
        "problem": pd.DataFrame(rows, columns=["key", "value", "meaning"], dtype=object),
        "constraints": pd.DataFrame(constraints, columns=CONSTRAINT_KEYS, dtype=object),
        **tables,
    }
    if "fees" in keys:
        sheets["fees"] = pd.DataFrame(keys["fees"], columns=Band._fields)
    return sheets if model == "table" else sheets | {"help": _help()}


def _meaning(key: str) -> str:
    choices = f" One of {', '.join(KEYS[key].choices)}." if KEYS[key].choices else ""
    return KEYS[key].meaning.replace("`", "") + choices


def _name_list(names: str | list[str]) -> str:
    if isinstance(names, str):
        return names
    plain = not any(mark in name for name in names for mark in ";\n[")
    text = "; ".join(names) if plain else json.dumps(names, ensure_ascii=False)
    if len(text) > _LONGEST_CELL:
        raise InputError(
            f"a constraint lists {len(names):,} names, more than a cell holds: "
            "write a folder, or give those items a group"
        )
    return text


def _help() -> pd.DataFrame:
    rows = [
        (
            "any",
            "",
            'Durations and rates are in time_unit unless they say otherwise: "10 h", "6/year".',
        ),
        (
            "problem",
            "",
            "A parameter's name as the key sets its default for all items and locations.",
        ),
        ("constraints", "min, max", "The limits on the measure; either may be empty."),
        ("constraints", "per", "location, item or group: the limits then hold for each one."),
        ("constraints", "location, item, group", "Only these names, with semicolons between them."),
    ]
    rows += [("constraints", f"measure: {one.name}", one.meaning) for one in MEASURES.values()]
    for field in FIELDS.values():
        if homes := [table for table in field.tables if table in TABLES and table != "options"]:
            rows.append((", ".join(homes), field.name, field.meaning.replace("`", "")))
    return pd.DataFrame(rows, columns=["sheet", "column", "meaning"])
