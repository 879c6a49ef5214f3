"""The way from an answer (a result, or a study such as a frontier) to each of its forms."""

from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import orjson

from inventory_mip.files.formats.atomic_write import Writer, check_writable, replace_files
from inventory_mip.files.formats.csv_writer import write_csv
from inventory_mip.problem.instance import Instance
from inventory_mip.results.replenishment import COLUMNS, lists_of

from . import json_document as documents
from .content import backtest, comparison_and_frontier, result, sweep
from .content.breakdown import with_descriptions
from .content.outline import Outline
from .text import render

# No name is shared, so that a plan and the studies behind it can lie in one folder.
FILES = {
    "result": ("plan.csv", "result.json", "plan.xlsx", "report.html"),
    "comparison": ("comparison.csv", "comparison.json", "comparison.html"),
    "frontier": ("frontier.csv", "frontier.json", "frontier.html"),
    "sweep": ("sweep.csv", "sweep.json", "sweep.html"),
    "backtest": ("backtest.csv", "backtest.json", "backtest.html"),
}
PLAN_FILES = ("plan.csv", "plan.xlsx")


def outline(answer: Any, *, long: bool = False) -> Outline:
    if answer._kind == "comparison":
        return comparison_and_frontier.of_comparison(answer)
    if answer._kind == "frontier":
        return comparison_and_frontier.of_frontier(answer)
    if answer._kind == "sweep":
        return sweep.of_sweep(answer)
    if answer._kind == "backtest":
        return backtest.of_backtest(answer, long=long)
    return result.outline(answer, long=long)


def text(answer: Any) -> str:
    return render(outline(answer))


def fragment(answer: Any) -> str:
    from .html import page

    return page.fragment(answer, outline(answer))


def encoded(answer: Any) -> Iterator[bytes]:
    made = getattr(documents, f"of_{answer._kind}")(answer)
    return documents.encode({"format": made["format"]} | documents.what_if(answer.instance) | made)


def document(answer: Any) -> dict[str, Any]:
    found: dict[str, Any] = orjson.loads(b"".join(encoded(answer)))
    return found


def write(answer: Any, folder: Path) -> list[Path]:
    """Replace an earlier answer's files together. Without a plan, its plan files go too."""
    from . import workbook
    from .html import page

    shown = outline(answer, long=True)
    is_result = answer._kind == "result"
    writers: dict[str, Writer] = {
        ".csv": lambda file: write_csv(file, answer.plan if is_result else answer.table),
        ".json": lambda file: file.writelines(encoded(answer)),
        ".xlsx": lambda file: workbook.write(file, answer, shown),
        ".html": lambda file: file.write(page.page(answer, shown).encode()),
    }
    wanted = {folder / name: writers[Path(name).suffix] for name in FILES[answer._kind]}
    for name in lists_of(answer.instance) if is_result and answer._policy is not None else ():
        table = with_descriptions(answer.instance, getattr(answer, name))
        wanted[folder / f"{name}.csv"] = partial(write_csv, frame=table)
    check_writable(list(wanted), inputs=answer.instance._files)
    stale = outdated(answer, folder)
    written = replace_files({path: write for path, write in wanted.items() if path not in stale})
    for path in stale:
        path.unlink(missing_ok=True)
    return written


def list_files(instance: Instance, folder: Path) -> list[Path]:
    """The lists that a result would write, or remove as an earlier plan's."""
    paths = {name: folder / f"{name}.csv" for name in COLUMNS}
    return [p for name, p in paths.items() if name in lists_of(instance) or _is_list(p, name)]


def outdated(answer: Any, folder: Path) -> list[Path]:
    """An earlier plan's files that this answer does not replace, but would pass for its own."""
    if answer._kind != "result":
        return []
    planless = answer._policy is None
    names = [name for name in COLUMNS if planless or name not in lists_of(answer.instance)]
    lists = [folder / f"{name}.csv" for name in names if _is_list(folder / f"{name}.csv", name)]
    return [*(folder / name for name in PLAN_FILES if planless), *lists]


def _is_list(path: Path, name: str) -> bool:
    """A user's own file may have such a name too."""
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return ",".join(COLUMNS[name][1:]).encode() in file.readline(1000)
    return False
