"""An outline as text, for a terminal or `print`."""

import textwrap

from rich.cells import cell_len, set_cell_size

from inventory_mip.problem.messages import printable

from .content.outline import Column, Outline, Table, describe
from .formatting import labelled

_WIDEST_CELL = 44
_STYLES = {"bold": "1", "dim": "2", "good": "32", "bad": "31", "caution": "33"}


def render(
    outline: Outline, *, colour: bool = False, width: int | None = None, warnings: bool = True
) -> str:
    """Sentences are wrapped only if `width` is given."""

    def say(sentence: str, style: str = "", indent: str = "") -> str:
        text = printable(sentence)
        lines = textwrap.wrap(text, width - len(indent)) if width else [text]
        return "\n".join(indent + _paint(line, style, colour) for line in lines)

    name = outline.instance.name
    lines = [say(f"{name}: {describe(outline.instance)}", "dim")]
    lines += [say(outline.what_if, "bold"), ""] if outline.what_if else [""]
    status = _paint(printable(outline.status), outline.tone or "bold", colour)
    lines.append(say(outline.headline, "bold"))
    lines += [say(line) for line in outline.lines]
    if outline.status:
        lines.append(f"Status: {status}. {printable(outline.run)}")
    elif outline.run:
        lines.append(say(outline.run))
    lines += [say(line, "caution") for line in outline.cautions]
    if outline.data_check:
        lines += ["", say("Data check", "bold")]
        lines += [
            say(f"{k}. {line}", "caution", "  ") for k, line in enumerate(outline.data_check, 1)
        ]
    for table in outline.tables.values():
        lines += ["", say(table.title, "bold"), *_rows(table, colour)]
        lines += [say(note, indent="  ") for note in table.notes]
    if warnings and outline.warnings:
        lines += ["", *(say(labelled(line)) for line in outline.warnings)]
    return "\n".join(lines)


def _paint(text: str, style: str, colour: bool) -> str:
    return f"\x1b[{_STYLES[style]}m{text}\x1b[0m" if colour and style else text


def _rows(table: Table, colour: bool) -> list[str]:
    columns = [_padded(column, colour) for column in table.columns]
    return [("  " + "  ".join(row)).rstrip() for row in zip(*columns, strict=True)]


def _padded(column: Column, colour: bool) -> list[str]:
    cells = [printable(cell) for cell in (column.title, *column.cells)]
    cells = [
        cell if cell_len(cell) <= _WIDEST_CELL else set_cell_size(cell, _WIDEST_CELL - 3) + "..."
        for cell in cells
    ]
    widest = max(map(cell_len, cells))
    styles = ["dim", *(column.tones or [""] * len(column.cells))]
    padded = []
    for cell, style in zip(cells, styles, strict=True):
        text, room = _paint(cell, style, colour), " " * (widest - cell_len(cell))
        padded.append(text + room if column.is_text else room + text)
    return padded
