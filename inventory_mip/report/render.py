"""The way from an answer (a result, or a study such as a frontier) to each of its forms."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import orjson

from inventory_mip.files.formats.atomic_write import Writer, check_writable, replace_files
from inventory_mip.files.formats.csv_writer import write_csv

from . import json_document as documents
from .content import backtest, comparison_and_frontier, result, sweep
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
    paths = [folder / name for name in FILES[answer._kind]]
    check_writable(paths, inputs=answer.instance._files)
    planless = is_result and answer._policy is None
    stale = [path for path in paths if planless and path.name in PLAN_FILES]
    written = replace_files({path: writers[path.suffix] for path in paths if path not in stale})
    for path in stale:
        path.unlink(missing_ok=True)
    return written
