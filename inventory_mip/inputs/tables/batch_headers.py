"""Whether to read the columns on order quantities.

Most material masters have a minimum order and a rounding value, whether or not their owner means
to plan in batches. Reading them changes the plan, so it takes a sign from the user.
"""

from collections.abc import Container, Iterable

from inventory_mip.problem.measures import ORDERING
from inventory_mip.problem.messages import listed, quoted

from ..schema.columns import FIELDS, Field
from .headers import meaning, stem
from .read_context import ReadContext
from .records import Records
from .sheet import Sheet, text_of

_FIELDS = [FIELDS[name] for name in ORDERING]


def wants_batches(sheets: Iterable[Sheet], defaults: Container[str], context: ReadContext) -> bool:
    """Whether one of these is a default, a header to the letter, or in `--column` or `--set`."""
    named = {
        known[0].field.name
        for key, header in context.columns.items()
        if header and (known := meaning(key, _FIELDS))
    }
    named.update(context.to_be_set)
    for sheet in sheets:
        # With items in columns, the names of the fields run down the first one.
        labels = [text_of(cell) for column in sheet.cells[:1] for cell in column[:50]]
        named |= {stem(header).strip() for header in (*sheet.headers, *labels)}
    return any(name in named or name in defaults for name in ORDERING)


def without_ordering(fields: Iterable[Field]) -> list[Field]:
    return [field for field in fields if field not in _FIELDS]


def offer_batches(table: Records) -> None:
    """Say how to have the columns read that look like rules for ordering."""
    context = table.context
    off = {stem(key).strip() for key in context.columns}
    found = {
        table.header(k): known[0].field.name
        for k in table.others()
        if (known := meaning(table.header(k), _FIELDS)) and known[0].field.name not in off
    }
    if found:
        header, name = next(iter(found.items()))
        context.warnings.append(
            f"{table.label}: the plan replenishes one for one, without {listed(found)}. To order "
            f"in batches, take {quoted(header)} and {context.how_to_name(name, header)}"
            f"{'. The others are then read too.' * (len(found) > 1) or '.'}"
        )
