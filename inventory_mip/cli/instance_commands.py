"""The commands that make an instance, or hand one to other tools."""

import filecmp
import os
import shlex
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from inventory_mip.problem.errors import InputError
from inventory_mip.problem.messages import printable

from . import history_options
from . import options as o
from .session import Session

Destination = Annotated[
    Path,
    Option(
        "--output",
        "-o",
        metavar="DIR",
        help="The folder for the instance, or a name that ends in .xlsx.",
        show_default=False,
    ),
]


def tables(
    session: Session,
    output: Destination,
    as_json: o.AsJson = False,
    evaluator: o.FastEvaluator = None,
) -> None:
    """Write the option tables, as a table instance."""
    from inventory_mip.api.export import tables
    from inventory_mip.files.formats.atomic_write import check_writable
    from inventory_mip.files.write_instance import write_instance

    check_writable(_instance_files(output), inputs=session.instance._files)
    made = tables(session.instance, evaluator=evaluator)
    session.warn(made.warnings)
    _tell(session, write_instance(made, output), as_json, _solve_hint(output))


def export(
    session: Session,
    output: Annotated[
        Path,
        Option(
            "--output",
            "-o",
            metavar="FILE",
            help="A name that ends in .mps or .lp.",
            show_default=False,
        ),
    ],
    as_json: o.AsJson = False,
    evaluator: o.FastEvaluator = None,
) -> None:
    """Write the MIP, as MPS or LP."""
    from inventory_mip.api.export import export
    from inventory_mip.files.formats.atomic_write import check_writable

    check_writable([output], inputs=session.instance._files)
    session.warn(export(session.instance, output, evaluator=evaluator))
    _tell(session, [output], as_json)


def fit(
    session: Session,
    history: history_options.HistoryPath,
    output: Destination,
    as_json: o.AsJson = False,
    force: o.Force = False,
    forecast: Annotated[
        str,
        Option(
            metavar="NAME",
            help="mean, sba, tsb, or pooled, whose plans keep their promise on later demand.",
            rich_help_panel=history_options.HISTORY,
        ),
    ] = "mean",
    *,
    reading: dict[str, Any],
) -> None:
    """Make an instance from demand history."""
    from inventory_mip import fit
    from inventory_mip.files.formats.atomic_write import check_writable
    from inventory_mip.files.write_instance import write_instance

    check_writable(_instance_files(output), inputs=history_options.files(history, reading))
    _spare([path for path in _instance_files(output) if path.exists()], force)
    instance = fit(history, forecast=forecast, **reading)
    session.warn(instance.warnings)
    hint = _solve_hint(output, ' --require "fill_rate >= 95%"')
    _tell(session, write_instance(instance, output), as_json, hint)


def example(
    session: Session,
    name: Annotated[
        str | None, Argument(metavar="[NAME]", help="Without one, list the examples.")
    ] = None,
    place: Annotated[
        Path | None,
        Argument(metavar="[DIR]", help="A folder, by default NAME, or a name that ends in .xlsx."),
    ] = None,
    as_json: o.AsJson = False,
    force: o.Force = False,
) -> None:
    """List the bundled instances, or copy one out."""
    from inventory_mip.api import examples

    if name is None:
        hint = "Copy one out with: inventory-mip example NAME"
        session.offer("examples", examples.examples(), as_json, hint)
        return

    from inventory_mip.files.formats.atomic_write import Writer, replace_files
    from inventory_mip.files.read_instance import SUFFIXES
    from inventory_mip.files.write_instance import refuse_leftovers, write_instance

    def copier(source: Path) -> Writer:
        return lambda file: file.write(source.read_bytes())

    sources = sorted(path for path in examples.example_folder(name).iterdir() if path.is_file())
    place = place or Path(name)
    if place.suffix.lower() in SUFFIXES:
        _spare([place] if place.exists() else [], force)
        written = write_instance(examples.example(name), place)
    else:
        copies = {place / source.name: source for source in sources}
        writers = {path: copier(source) for path, source in copies.items()}
        refuse_leftovers(place, writers)
        _spare([p for p, s in copies.items() if p.is_file() and not filecmp.cmp(p, s)], force)
        written = replace_files(writers, inputs=sources)
    _tell(session, written, as_json, _solve_hint(place))


def _instance_files(place: Path) -> list[Path]:
    from inventory_mip.files.read_instance import PROBLEM, SUFFIXES
    from inventory_mip.inputs.schema.columns import TABLES

    if place.suffix.lower() in SUFFIXES:
        return [place]
    return [place / PROBLEM, *(place / f"{table}.csv" for table in TABLES)]


def _spare(existing: list[Path], force: bool) -> None:
    """An instance is something that its owner edits."""
    if existing and not force:
        raise InputError(
            f"{existing[0]} is already there: choose another place, or replace it with --force"
        )


def _tell(session: Session, written: list[Path], as_json: bool, *hints: str) -> None:
    from inventory_mip.report.content.outline import Outline
    from inventory_mip.report.json_document import what_if

    instance = getattr(session, "instance", None)
    if as_json:
        files = [printable(str(path)) for path in written]
        document = {"format": 1, "files": files, "warnings": list(session.warned)}
        session.print_json(document | (what_if(instance) if instance else {}))
    else:
        changes = [Outline(instance, "").what_if] if instance and instance.what_if else []
        session.print(*changes, f"Wrote {', '.join(map(str, written))}.", *hints)


def _solve_hint(place: Path, more: str = "") -> str:
    # The Windows command prompt knows no single quotation marks.
    quoted = f'"{place}"' if os.name == "nt" else shlex.quote(str(place))
    return f"Next: inventory-mip solve {quoted}{more} -o plan"
