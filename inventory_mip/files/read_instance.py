"""An instance from a folder, a workbook or a lone table."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Any

from inventory_mip.inputs.build.instance import build
from inventory_mip.inputs.build.settings import check_format
from inventory_mip.inputs.parse.units import time_unit_of
from inventory_mip.inputs.schema.columns import TABLES, fields_of
from inventory_mip.inputs.tables.headers import match, squeezed
from inventory_mip.inputs.tables.read_context import ReadContext
from inventory_mip.inputs.tables.sheet import Sheet, texts
from inventory_mip.inputs.what_if.changes import plain_name, with_parameters
from inventory_mip.problem.errors import InputError
from inventory_mip.problem.instance import Instance, require_complete
from inventory_mip.problem.messages import closest, listed, quoted

from . import problem_toml
from .formats.csv_reader import csv_sheet
from .formats.encoding import contents
from .formats.workbook_reader import Workbook, is_workbook
from .read_table import chosen_sheet, refuse_sheet, table_in, visible_tables

PROBLEM = "problem.toml"
SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods")
PARTS = {name: fields_of(name) for name in TABLES} | {
    "constraints": problem_toml.CONSTRAINT_FIELDS,
    "fees": problem_toml.FEE_FIELDS,
}
_LONE = fields_of("items", "demand", "options")


@dataclass
class _Source:
    """What was found. `label` says where the keys of the problem stand."""

    name: str
    label: str
    files: list[Path]
    keys: dict[str, Any] = field(default_factory=dict)
    sheets: dict[str, Sheet] = field(default_factory=dict)


def read(
    path: str | PathLike[str],
    *,
    columns: Mapping[str, str] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    time_unit: str | None = None,
    defaults: Mapping[str, float | str] | None = None,
    scale: Mapping[str, float | str] | None = None,
    set: Mapping[str, float | str] | None = None,
) -> Instance:
    """Read an instance from a folder, a workbook or a lone table.

    Parameters
    ----------
    path : str or path
        A folder or its `problem.toml`, a workbook, or a CSV file.
    columns : mapping of str to str, optional
        For a field, the header that holds it. An empty header switches the field off.
    decimal : str, optional
        The decimal mark, "." or ",", where a file leaves it open.
    encoding : str, optional
        The text encoding, such as "cp1250".
    sheet : str, optional
        Which of several sheets is the table.
    time_unit : str, optional
        The unit of bare durations and rates, where the files name none.
    defaults : mapping, optional
        Parameters for all rows that lack them. They go before the files' own defaults.
    scale, set : mapping, optional
        Changes to what the files say, as for `Instance.with_parameters`.

    Returns
    -------
    Instance
        Its `warnings` say how headers were read, and what was ignored.

    Raises
    ------
    InputError
        With every fault, each with its file, row, column and remedy.
    """
    context = ReadContext(dict(columns or {}), decimal, encoding)
    return read_in(context, path, sheet, time_unit, defaults, scale, set)


def read_in(
    context: ReadContext,
    path: str | PathLike[str],
    sheet: str | None,
    time_unit: str | None,
    defaults: Mapping[str, float | str] | None,
    scale: Mapping[str, float | str] | None,
    values: Mapping[str, float | str] | None,
) -> Instance:
    """As `read`, for a caller that may have more in `context.to_be_set`."""
    place = Path(path).expanduser()
    later = [*context.to_be_set, *(values if isinstance(values, Mapping) else ())]
    context.to_be_set = [plain_name(name) for name in later]
    if place.suffix.lower() == ".toml" and place.is_file():
        source = _folder(place.parent, place, context)
    elif place.is_dir():
        refuse_sheet(place, sheet)
        source = _folder(place, None, context)
    else:
        source = _file(place, sheet, context)
    keys = _all_keys(source, time_unit, defaults or {}, context)
    instance = build(source.sheets, source.label, keys, context, complete=not values)
    instance = with_parameters(instance, scale, values, decimal=context.decimal)
    require_complete(instance)
    return replace(instance, _files=tuple(file.absolute() for file in source.files))


def _all_keys(
    source: _Source, time_unit: str | None, defaults: Mapping[str, Any], context: ReadContext
) -> dict[str, Any]:
    keys: dict[str, Any] = {"name": source.name} | source.keys
    if "constraints" in source.sheets:
        stated = keys.get("constraints", [])
        rows = problem_toml.constraint_rows(source.sheets.pop("constraints"), context)
        keys["constraints"] = [*(stated if isinstance(stated, list) else [stated]), *rows]
    if "fees" in source.sheets and (
        bands := problem_toml.fee_rows(source.sheets.pop("fees"), context)
    ):
        if "fees" in keys:
            context.faults.append(f"{source.label}: there is also a table of fees: keep one")
        keys["fees"] = bands
    stated_unit = keys.setdefault("time_unit", time_unit) if time_unit else None
    if time_unit_of(stated_unit) != time_unit_of(time_unit):
        context.faults.append(
            f"--time-unit is {time_unit}, but {source.label} sets {keys['time_unit']}: leave it out"
        )
    if defaults and isinstance(keys.setdefault("defaults", {}), dict):
        keys["defaults"] |= defaults
    return keys


def tables_in(folder: Path) -> dict[str, list[Path]]:
    """The files that may be tables, by their names without case and suffix."""
    found: dict[str, list[Path]] = {}
    try:
        for file in sorted(folder.iterdir()):
            if file.suffix.lower() in SUFFIXES and not file.name.startswith((".", "~$")):
                found.setdefault(file.stem.strip().casefold(), []).append(file)
    except OSError as error:
        raise InputError(f"cannot read {folder}: {error.strerror}") from None
    return found


def _folder(folder: Path, toml: Path | None, context: ReadContext) -> _Source:
    found = tables_in(folder)
    toml = toml or next((f for f in folder.iterdir() if f.name.casefold() == PROBLEM), None)
    source = _Source(folder.resolve().name, toml.name if toml else PROBLEM, [])
    if not found.keys() & {"items", "demand", "options"}:
        others = [file.name for files in found.values() for file in files]
        remedy = f"add it, or name one of its files: {listed(others)}" if others else "add it"
        raise InputError(f"the folder {folder} has no items.csv: {remedy}")
    unread: list[str] = []
    if toml:
        source.files.append(toml)
        try:
            source.keys = problem_toml.toml_keys(contents(toml), toml.name, context)
        except InputError as error:
            unread += error.faults
    elif strays := [file.name for file in folder.iterdir() if ".toml" in file.name.lower()]:
        context.warnings.append(
            f"There is no {PROBLEM}; {listed(strays)} is not read in its place."
        )
    check_format(source.label, source.keys)
    for name in [name for name in PARTS if name in found]:
        source.files += found[name]
        if len(found[name]) > 1:
            unread.append(f"{listed(f.name for f in found[name])} are the same table: keep one")
        try:
            source.sheets[name] = table_in(found[name][0], PARTS[name], context, usual=name)
        except InputError as error:
            unread += error.faults
    if unread:
        raise InputError(*unread)
    _note_slips(found, PARTS.keys() - found.keys(), lambda name: found[name][0].name, context)
    return source


def _note_slips(
    names: Iterable[str], absent: Iterable[str], label: Callable[[str], str], context: ReadContext
) -> None:
    absent = sorted(absent)
    for name in names:
        if name not in PARTS and (near := closest(name, absent, cutoff=0.75)):
            context.warnings.append(
                f"{label(name)} is ignored. Is it meant as {near}? Then rename it."
            )


def _file(path: Path, sheet: str | None, context: ReadContext) -> _Source:
    data = contents(path)
    source = _Source(path.stem, path.name, [path])
    if not is_workbook(data):
        refuse_sheet(path, sheet)
        source.sheets = _lone(csv_sheet(data, path.name, _LONE, context), context)
        if path.stem.casefold() in TABLES and path.with_name(PROBLEM).exists():
            context.warnings.append(
                f"{path.name} is read alone. To use the {PROBLEM} beside it, name the folder."
            )
        return source
    book = Workbook(data, path.name)
    named = {squeezed(name): name for name in book.names}
    if "problem" in named:
        source.label = book.place(named["problem"])
        source.keys = problem_toml.sheet_keys(book.rows(named["problem"]), source.label, context)
        check_format(source.label, source.keys)
    parts = {part: name for part, name in named.items() if part in PARTS and name != sheet}
    book.names = [name for name in book.names if squeezed(name) not in ("problem", "help")]
    main = {part: name for part, name in parts.items() if part in ("items", "demand", "options")}
    concealed = main and book.hidden >= set(main.values())
    if concealed and set(visible_tables(book, _LONE, context)) - set(parts.values()):
        parts = {part: name for part, name in parts.items() if part not in main}
    for part, name in parts.items():
        if len(table := book.sheet(name, PARTS[part], context)) or part in ("items", "demand"):
            source.sheets[part] = table
    if sheet is None and parts.keys() & {"items", "demand", "options"}:
        if others := [name for name in book.names if name not in parts.values()]:
            context.warnings.append(f"{book.label}: ignored the sheets {listed(others)}.")
        absent = {"problem", *PARTS} - named.keys()
        _note_slips(map(squeezed, others), absent, lambda one: book.place(named[one]), context)
    else:
        book.names = [name for name in book.names if name not in parts.values()]
        chosen = chosen_sheet(book, sheet, _LONE, context, "choose with --sheet")
        source.sheets |= _lone(book.sheet(chosen, _LONE, context), context)
    return source


def _lone(sheet: Sheet, context: ReadContext) -> dict[str, Sheet]:
    """A table by itself holds options, or items, or else items at several locations."""
    columns = match(sheet.label, sheet.headers, _LONE, ReadContext(context.columns))
    if "choice" in columns and "option" in columns:
        return {"options": sheet}
    if "item" in columns and "location" in columns:
        codes, items = texts(sheet.cells[columns["item"].position])
        # With a row for each item, "location" may as well be a shelf.
        located = texts(sheet.cells[columns["location"].position])[1]
        if located and (len(items) < (codes >= 0).sum() or "location" in context.columns):
            header = sheet.headers[columns["location"].position]
            context.warnings.append(
                f"{sheet.label}: each {quoted(header)} is a separate warehouse."
            )
            return {"demand": sheet}
    return {"items": sheet}
