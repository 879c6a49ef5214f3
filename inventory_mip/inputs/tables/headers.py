"""Which column is which field, and in what unit."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache

from inventory_mip.problem.measures import ORDERING
from inventory_mip.problem.messages import advice, closest, listed, quoted

from ..parse.reliability import in_hours, per_hour
from ..parse.units import CURRENCY, PIECES, TIME_WORDS
from ..schema.columns import FIELDS, Field
from ..schema.export_headers import IN_DAYS, spelt_out
from .failure_headers import in_plain_units, is_hours_of_use, period_of
from .read_context import ReadContext

_FILLER = re.compile(rf"{CURRENCY}|{PIECES}|per|in|calendar|avg|average|mean")
_OWN_UNITS = {
    "weight": {"kg", "g", "lb", "lbs", "t"},
    "volume": {"m3", "dm3", "cm3", "l", "litres", "liters", "ft3"},
    "latitude": {"deg", "degrees"},
    "longitude": {"deg", "degrees"},
}
_LOT = re.compile(
    r"(?:\bper|/) ?(\d{1,3}(?:[,.' ]?000)*|dozen|hundred|thousand)(?![\d.,])", re.IGNORECASE
)
_OF_ONE = re.compile(r"(price|cost)\s*[/(\[]\s*unit\b[)\]]?", re.IGNORECASE)  # not "Price unit"
_FIRST_COUNTS = ("description", "group", "currency", "movement", "unit", "line_value")
_ORDERING = [FIELDS[name] for name in ORDERING]  # Left unread on purpose, so no slip for another.
_UNNAMED = ("", "unnamed0", "rowlabels", "no", "nr", "code", "id", "name")
# How near a header is to its field's name.
_FORCED, _OWN, _COMMON, _EXPORTED, _LAST = -1, 0, 1, 2, 1000


@dataclass(frozen=True)
class Column:
    """Where a field stands in a table, with the unit that its header gives."""

    field: Field
    position: int = -1
    unit: str | None = None
    percent: bool = False
    per: int = 1  # units that a price is for
    hours: int = 1  # in which a bare number counts failures, or hours of operation

    def __str__(self) -> str:
        if self.hours != 1:
            return f"{self.field.name}{' in hours' * (not self.unit)} per {self.hours:,} hours"
        unit = f" in {self.unit}s" if self.field.kind == "duration" else f" per {self.unit}"
        lot = f" per {self.per:,}" if self.per != 1 else ""
        return self.field.name + " in %" * self.percent + (unit if self.unit else lot)


def words(header: str) -> list[str]:
    text = unicodedata.normalize("NFKC", header)
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", text).casefold().replace("#", " no ")
    return re.findall(r"[^\W_]+|[%$€£¥₹]", text)


def squeezed(header: str) -> str:
    """A header without its case, spaces and punctuation."""
    return "".join(words(header))


def stem(header: str) -> str:
    """A header without what it has in brackets."""
    return re.split(r"[(\[]", header)[0]


def is_among(header: str, names: str) -> bool:
    """Whether it is one of the headers that `names` lists with commas."""
    return squeezed(header) in _squeezed_all(names)


def is_unit_word(word: str) -> bool:
    own = any(word in units for units in _OWN_UNITS.values())
    return own or word in TIME_WORDS or word == "%" or bool(_FILLER.fullmatch(word))


def meaning(header: str, fields: Sequence[Field]) -> tuple[Column, int] | None:
    """The field that a header names, and how far it strays from the field's own name."""
    header = _OF_ONE.sub(r"\1 per unit", header[:200])
    return _plain_meaning(header, fields) or _failure_meaning(header, fields)


def _failure_meaning(header: str, fields: Sequence[Field]) -> tuple[Column, int] | None:
    """As in "MTBF (flight hours)", "FPMH" or "Operating hours per year"."""
    own = [field for field in fields if field.name in ("mtbf", "failure_rate", "utilisation")]
    if not own:
        return None
    if FIELDS["utilisation"] in own and is_hours_of_use(header):
        return Column(FIELDS["utilisation"], hours=period_of(header) or 1), 2 * _COMMON + 1
    plain, hours = in_plain_units(header)
    found = _plain_meaning(plain, own)
    if found is None or (hours != 1 and found[0].field.name != "failure_rate"):
        return None
    return replace(found[0], hours=hours), found[1]


def _plain_meaning(header: str, fields: Sequence[Field]) -> tuple[Column, int] | None:
    per, rest_of_header = _lot(header)
    parts = words(rest_of_header)
    spellings = _spellings(tuple(fields))
    for end in range(len(parts), 0, -1):
        for start in (0, 1, 2):  # "Average annual demand"
            if found := spellings.get(name := "".join(parts[start:end])):
                field, rank = found
                rest = parts[:start] + parts[end:]
                column, understood = _qualified(field, rest)
                understood &= rest[-1:] != ["in"] and (per == 1 or field.name == "price")
                if understood and not (start and column.unit is None):
                    return _defined(replace(column, per=per), name), 2 * rank + bool(rest)
    return None


def overrides(context: ReadContext) -> dict[str, Column]:
    """What each key of `columns=` stands for."""
    found = {key: meaning(key, list(FIELDS.values())) for key in context.columns}
    return {key: known[0] for key, known in found.items() if known}


def match(
    label: str, headers: Sequence[str], fields: Sequence[Field], context: ReadContext
) -> dict[str, Column]:
    """The column of each field that the table has."""
    context.headers_seen += headers
    asked = [(str(context.columns[key]), column) for key, column in overrides(context).items()]
    forced = {squeezed(h): (h, column) for h, column in asked if h and column.field in fields}
    context.fields_named |= {column.field.name for _, column in asked}
    off = {column.field for header, column in asked if not header}
    rivals: dict[str, list[tuple[int, Column]]] = {}
    for position, header in enumerate(headers):
        if chosen := _chosen(header or f"no. {position + 1}", forced):
            context.columns_used.add(chosen[0])
            column, rank = chosen[1], _FORCED
            if re.search("(?i)work|business", header) and column.unit == "day":
                context.warnings.append(
                    f"{label}: {quoted(header)} counts as calendar days. If they are working "
                    "days, multiply them by 7/5."
                )
        elif (found := meaning(header, fields)) and found[0].field not in off:
            column, rank = found[0], found[1] // 2
            if column.field.name == "rate" and rank == _OWN and not column.unit:
                rank += header != "rate"  # In ERPNext a "Rate" is a price.
            elif column.field.name in ("unit", "movement") and rank == _OWN:
                rank = _LAST  # These words have other meanings too.
        else:
            continue
        rivals.setdefault(column.field.name, []).append((rank, replace(column, position=position)))
    columns = {name: _best(label, headers, found, context) for name, found in rivals.items()}
    keyless = FIELDS["item"] in set(fields) - off and not columns.keys() & {
        "item",
        "date",
        "choice",
    }
    if keyless and headers and squeezed(headers[0]) in _UNNAMED:
        columns["item"] = Column(FIELDS["item"], 0)
    return columns


def _best(
    label: str, headers: Sequence[str], rivals: list[tuple[int, Column]], context: ReadContext
) -> Column:
    nearest = min(rank for rank, _ in rivals)
    best = [column for rank, column in rivals if rank == nearest]
    tied, field = [headers[column.position] for column in best], best[0].field
    posted = [c for c in best if squeezed(headers[c.position]) == "postingdate"]
    if len(tied) == 1 or len(posted) == 1:
        return (posted or best)[0]
    if field.name in _FIRST_COUNTS and nearest > _OWN:
        return best[0]
    remedy = f"pick the right one and {context.how_to_name(field.name, tied[0])}"
    if nearest == _OWN:
        remedy = "delete or rename the other"
    doubt = f"{label}: the columns {listed(tied)} can each be {field.name}"
    if field.for_comparison:
        context.warnings.append(f"{doubt}, and the first counts. Otherwise {remedy}.")
    else:
        context.faults.append(f"{doubt}: {remedy}")
    return best[0]


def show_reading(label: str, headers: Sequence[str], columns: dict[str, Column]) -> list[str]:
    read = [
        f"{quoted(headers[column.position] or f'no. {column.position + 1}')} as {column}"
        for column in columns.values()
        if squeezed(headers[column.position]) != squeezed(column.field.name) or column.unit
    ]
    return [f"{label}: read {', '.join(read)}."] if read else []


def show_ignored(
    label: str, headers: Sequence[str], absent: Sequence[Field], context: ReadContext
) -> list[str]:
    """One note on the columns that were not used."""
    if not headers:
        return []
    slips = [
        f" Is {quoted(header)} meant as {field.name}? "
        f"Then {context.how_to_name(field.name, header)}."
        for header in headers[:50]
        if (field := resembled(header, absent)) and not meaning(header, _ORDERING)
    ]
    plural = "s" if len(headers) > 1 else ""
    return [f"{label}: ignored the column{plural} {listed(headers, 12)}.{''.join(slips)}"]


def resembled(header: str, fields: Sequence[Field]) -> Field | None:
    """The field for whose name a header may be a slip."""
    spellings = _spellings(tuple(fields))
    name = squeezed(stem(header))
    common = [one for one, (_, rank) in spellings.items() if rank < _EXPORTED]
    near = closest(name, common, cutoff=0.8) if name else None
    if near is None and len(name) > 3:  # Two swapped letters, or a longer name around a known one.
        own = [squeezed(field.name) for field in fields]
        near = next(
            (one for one in own if sorted(one) == sorted(name) or (len(one) > 4 and one in name)),
            None,
        )
    return spellings[near][0] if near else None


def check_overrides(context: ReadContext) -> None:
    """Refuse a `--column` that had no effect."""
    known = overrides(context)
    for key, header in context.columns.items():
        if key not in known:
            context.faults.append(f"--column {key}: there is no such field; {advice(key, FIELDS)}")
        elif not header:
            continue
        elif list(context.columns.values()).count(header) > 1:
            context.faults.append(f"--column gives {quoted(header)} to two fields: keep one")
        elif str(header) not in context.columns_used:
            remedy = advice(header, dict.fromkeys(filter(None, context.headers_seen)))
            context.faults.append(
                f"--column {key}: no table that takes this field has a column {quoted(header)}; "
                + remedy
            )


def _chosen(header: str, forced: dict[str, tuple[str, Column]]) -> tuple[str, Column] | None:
    """The override for a header. The header's own unit counts unless the override gives one."""
    found = forced.get(squeezed(header)) or forced.get(squeezed(stem(header)))
    if found is None or found[1].unit or found[1].percent or found[1].per != 1:
        return found
    field, start = found[1].field, len(words(stem(header)))
    if field.name == "failure_rate" and (hours := per_hour(header)[1]) != 1:
        return found[0], Column(field, unit="hour", hours=hours)
    if field.name == "utilisation":
        percent = "%" in header or found[1].percent
        return found[0], Column(field, percent=percent, hours=period_of(header) or found[1].hours)
    if field.name in ("mtbf", "failure_rate"):
        header = in_hours(header)
        start = len(words(stem(header)))
    worded = [w for k, w in enumerate(words(header)) if len(w) > 1 or k >= start or w == "%"]
    column = replace(
        _qualified(field, worded)[0], per=_lot(header)[0] if field.name == "price" else 1
    )
    return found[0], _defined(column, stem(header))


def _lot(header: str) -> tuple[int, str]:
    """The number in "Price per 100", and the header without it."""
    if not (found := _LOT.search(header.replace("_", " "))):
        return 1, header
    size = {"dozen": "12", "hundred": "100", "thousand": "1000"}.get(found[1].casefold(), found[1])
    return max(
        int(re.sub(r"\D", "", size)), 1
    ), f"{header[: found.start()]} {header[found.end() :]}"


def _defined(column: Column, name: str) -> Column:
    """With the unit that the systems which write this header give it by definition."""
    fixed = column.unit is None and column.field.kind == "duration" and is_among(name, IN_DAYS)
    return replace(column, unit="day") if fixed else column


def _qualified(field: Field, parts: Sequence[str]) -> tuple[Column, bool]:
    """The unit in the words around a field's name, and whether all of them make sense."""
    unit, percent, understood = None, False, True
    for word in parts:
        if word in TIME_WORDS and field.kind in ("duration", "rate", "interest") and not unit:
            unit = TIME_WORDS[word]
        elif word in ("%", "percent", "pct") and field.kind in ("interest", "share"):
            percent = True
        elif re.fullmatch(CURRENCY, word):
            priced = field.kind in ("money", "rate") or field.name == "price_unit"
            understood &= priced and field.name != "rate"
        elif field.is_text or not (
            _FILLER.fullmatch(word) or word in _OWN_UNITS.get(field.name, ())
        ):
            understood = False
    return Column(field, -1, unit, percent), understood


@cache
def _squeezed_all(names: str) -> frozenset[str]:
    return frozenset(map(squeezed, spelt_out(names)))


@cache
def _spellings(fields: tuple[Field, ...]) -> dict[str, tuple[Field, int]]:
    """Each spelling's field and rank. Exported headers each have their own, so that none tie."""
    found = {}
    for field in fields:
        for rank, other in reversed(list(enumerate(field.exported, _EXPORTED))):
            found[squeezed(other)] = (field, rank)
    found |= {squeezed(other): (field, _COMMON) for field in fields for other in field.spellings}
    return found | {squeezed(field.name): (field, _OWN) for field in fields}
