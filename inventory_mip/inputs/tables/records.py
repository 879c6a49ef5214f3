"""A sheet read as fields: names and numbers, with each fault tied to its row and column."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from inventory_mip.problem.messages import SHOWN, advice, listed, quoted
from inventory_mip.runtime.arrays import Bools, Floats, Ints

from ..parse.units import ERROR_VALUE, error_remedy
from ..schema.columns import FIELDS, QUALIFIERS, STOCK_TODAY, Field, out_of_range
from . import headers
from .headers import Column
from .numeric_columns import amounts, marks_in
from .prices import second_price, settle_price_unit, unit_prices
from .read_context import ReadContext
from .sheet import Sheet, blank, text_of, texts
from .total_rows import without_totals
from .turned import upright


class Records:
    """Reading a field reports its faults and gives NaN, or position -1, in their place."""

    def __init__(self, sheet: Sheet, fields: Sequence[Field], context: ReadContext) -> None:
        self.sheet = sheet = upright(sheet, fields, context)
        self.label = sheet.label
        self.fields = fields
        self.context = context
        extra = [FIELDS[name] for name, main in QUALIFIERS.items() if FIELDS[main] in fields]
        self.columns = headers.match(sheet.label, sheet.headers, [*fields, *extra], context)
        self.faulty: set[str] = set()  # the fields with a cell that could not be read
        self.explained: set[int] = set()  # columns that are no field, yet are not ignored
        self._names: dict[str, tuple[Ints, list[str]]] = {}
        self._numbers: dict[str, Floats] = {}
        settle_price_unit(self)
        self._settle_item()
        context.warnings += headers.show_reading(sheet.label, sheet.headers, self.columns)
        context.origins |= {name: self.header(one.position) for name, one in self.columns.items()}

    def _settle_item(self) -> None:
        """Among transactions, only the cells tell the items from the numbers of the lines."""
        if "date" not in self or self.context.names("item"):
            return
        position = self.columns["item"].position if "item" in self else 0
        header = headers.squeezed(self.sheet.headers[position])
        if header != ("item" if "item" in self else ""):
            return
        rivals = [k for k in self.others() if headers.meaning(self.header(k), [FIELDS["item"]])]
        if header and not rivals:
            return
        names = texts(self.sheet.cells[position])[1]
        if not all(name.isdecimal() and len(name) < 7 for name in names):
            self.columns["item"] = Column(FIELDS["item"], position)
        elif rivals:  # SAP's "Item", beside "Material"
            self.columns["item"] = Column(FIELDS["item"], rivals[0])

    def __len__(self) -> int:
        return len(self.sheet)

    def __contains__(self, name: str) -> bool:
        return name in self.columns

    def others(self) -> list[int]:
        """The positions of the columns that are no field, but for empty ones with no header."""
        used = {column.position for column in self.columns.values()}
        return [
            k
            for k, header in enumerate(self.sheet.headers)
            if k not in used and (header or not blank(self.sheet.cells[k]).all())
        ]

    def note_ignored(self, but: Sequence[int] = ()) -> None:
        skipped = {*but, *self.explained, *second_price(self)}
        ignored = [self.header(k) for k in self.others() if k not in skipped]
        absent = [f for f in self.fields if f.name not in self and not self.context.names(f.name)]
        self.context.warnings += headers.show_ignored(self.label, ignored, absent, self.context)

    def header(self, position: int) -> str:
        return self.sheet.headers[position] or f"no. {position + 1}"

    def require(self, *names: str) -> bool:
        """Whether the table has these columns; a fault for each that it lacks."""
        for field in self.fields:
            if field.name in names and field.name not in self:
                self.context.faults.append(f"{self.label}: {self.lack(field)}")
        return all(name in self for name in names)

    def lack(self, field: Field) -> str:
        others = [self.header(k) for k in self.others()]
        near = next((one for one in others[:50] if headers.resembled(one, [field])), None)
        among = f" among {listed(self.sheet.headers, 12)}" if self.sheet.headers else ""
        remedy = self.context.how_to_name(field.name, near or "HEADER")
        which = quoted(near) if near else "another column"
        return f"there is no column {field.name}{among}: add it; if {which} holds it, {remedy}"

    def drop_totals(self, key: str, known: Sequence[str] = ()) -> None:
        """Report the rows that `key` marks as totals, by a blank or a word that is not `known`."""
        self.keep(without_totals(self, key, known))

    def keep(self, rows: Bools) -> None:
        if not rows.all():
            self.set_sheet(self.sheet.take(rows))

    def set_sheet(self, sheet: Sheet) -> None:
        self.sheet, self._names, self._numbers = sheet, {}, {}

    def set_numbers(self, name: str, values: Floats) -> None:
        """Let `numbers` give these in place of what the cells hold."""
        self._numbers[name] = values

    def names(self, name: str) -> tuple[Ints, list[str]]:
        """Each row's position among the distinct names of a column, and those names."""
        if name not in self:
            return np.full(len(self), -1), []
        if name not in self._names:
            codes, found = self._names[name] = texts(self.sheet.cells[self.columns[name].position])
            if name != "description" and any(text[0] == "#" for text in found):
                errors = np.array([*(bool(ERROR_VALUE.fullmatch(text)) for text in found), False])
                self.fault(errors[codes], name, lambda row: error_remedy(found[codes[row]]))
        return self._names[name]

    def keys(self, name: str) -> tuple[Ints, list[str]]:
        """The same, for a column that must be filled in."""
        codes, found = self.names(name)
        self.fault(codes < 0, name, f"is empty: fill in the {name}, or delete the row")
        return codes, found

    def positions(self, name: str, known: Sequence[str], home: str) -> Ints:
        """Each row's position among the `known` names, which the table `home` lists."""
        codes, found = self.keys(name)
        index = {one: k for k, one in enumerate(known)}
        at = np.array([*(index.get(one, -1) for one in found), -1], dtype=np.int64)[codes]
        unknown = np.flatnonzero((at < 0) & (codes >= 0))
        firsts = np.zeros(len(self), dtype=bool)
        firsts[unknown[np.unique(codes[unknown], return_index=True)[1]]] = True

        def remedy(row: int) -> str:
            return advice(found[codes[row]], known, "add it there, or correct the name")

        self.fault(firsts, name, lambda row: f"is not in {home}: {remedy(row)}")
        return at

    def refuse_repeats(self, codes: Ints, *names: str) -> None:
        """A fault for each row whose code, unless negative, an earlier row has."""
        if (codes[1:] > codes[:-1]).all():
            return
        repeated = pd.Series(codes).duplicated().to_numpy() & (codes >= 0)

        def message(row: int) -> str:
            first = self.sheet.rows[(codes == codes[row]).argmax()]
            what = ", ".join(f"{name} {quoted(self.cell(row, name))}" for name in names)
            return f"duplicate of row {first} ({what}): merge the two rows, or delete one"

        self.fault(repeated, None, message)

    def numbers(self, name: str, *, required: bool = False) -> Floats:
        """A field's values in the instance's time unit; NaN for a blank."""
        if name not in self:
            return np.full(len(self), np.nan)
        if name not in self._numbers and name == "price":
            self._numbers[name] = unit_prices(self)
        elif name not in self._numbers:
            self._numbers[name] = self.read(self.columns[name], required=required)
        return self._numbers[name]

    def read(self, column: Column, *, required: bool = False) -> Floats:
        field = column.field
        values, reasons = amounts(self, column)
        if field.for_comparison:
            return self._nearest(column, values, reasons)
        bad = np.zeros(len(self), dtype=bool)
        for reason, rows in reasons:
            self.fault(rows, column.position, reason)
            bad |= rows
        if required:
            empty = np.isnan(values) & ~bad
            self.fault(empty, column.position, "is empty: give a number, 0 if there is none")
        wrong = (values < field.least) | (values > field.most)
        if field.kind == "count":
            wrong |= np.abs(values - np.round(values)) > 0
        self.fault(wrong, column.position, lambda row: out_of_range(field, values[row]) or "")
        if bad.any() or wrong.any():
            self.faulty.add(field.name)
        return np.where(wrong, np.nan, values / column.per + 0.0)

    def _nearest(self, column: Column, values: Floats, reasons: list[tuple[str, Bools]]) -> Floats:
        """The nearest values that are allowed, for a column that must not stop a run."""
        field = column.field
        found = np.maximum(np.floor(values + 0.5) if field.kind == "count" else values, field.least)
        found[found > field.most] = np.nan
        changed = np.any([~np.isnan(values) & (found != values), *(r for _, r in reasons)], axis=0)
        if changed.any():
            row = int(changed.argmax())
            cell = quoted(self.cell(row, column.position))
            taken = "a blank" if np.isnan(found[row]) else f"{found[row]:g}"
            more = f" (likewise {changed.sum() - 1:,} more)" * bool(changed.sum() > 1)
            use = "what to order now" if field.name in STOCK_TODAY else "the comparison with today"
            self.context.warnings.append(
                f"{self.place(row, column.position)}: took {cell} as {taken}{more}. "
                f"Only {use} depends on it."
            )
        return np.asarray(found + 0.0)

    @cached_property
    def marks(self) -> set[str]:
        """The decimal marks that the table's numbers are certain to use."""
        read = [c for c in self.columns.values() if not c.field.is_text]
        numeric = [c.position for c in read if not c.field.for_comparison]
        if "date" in (field.name for field in self.fields) or "option" in self:
            numeric += self.others()
        found = set().union(*(marks_in(self.sheet.cells[k]) for k in numeric))
        others = (marks_in(self.sheet.cells[c.position]) for c in read if c.field.for_comparison)
        return found or set().union(*others)

    def cell(self, row: int, column: str | int) -> str:
        return text_of(self.sheet.cells[self._position(column)][row])

    def place(self, row: int, column: str | int | None = None) -> str:
        if self.sheet.turned:
            line = "" if column is None else f", row {self.sheet.turned[self._position(column)]}"
            return f"{self.label}{line}, column {quoted(text_of(self.sheet.cells[0][row]))}"
        place = f"{self.label}, row {self.sheet.rows[row]}"
        if column is None:
            return place
        return f"{place}, column {quoted(self.header(self._position(column)))}"

    def _position(self, column: str | int) -> int:
        return self.columns[column].position if isinstance(column, str) else column

    def fault(
        self, rows: Bools, column: str | int | None, message: str | Callable[[int], str]
    ) -> None:
        """Report the first few of these rows. With a column, `message` follows the cell's text."""
        found = np.flatnonzero(rows)
        for row in found[:SHOWN].tolist():
            text = message if isinstance(message, str) else message(row)
            if column is not None:
                cell = self.cell(row, column)
                text = f"{quoted(cell) if cell else 'the cell'} {text}"
            self.context.faults.append(f"{self.place(row, column)}: {text}")
        if len(found) > SHOWN:
            rest = self.sheet.rows[found[SHOWN:]]
            self.context.faults[-1] += f" (likewise {len(rest):,} more, up to row {rest[-1]})"
