"""The state of one reading: the user's choices, and the faults and warnings found so far."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from difflib import get_close_matches
from itertools import islice

from .errors import InputError

SHOWN = 5  # rows or names listed for one kind of fault


@dataclass
class Intake:
    columns: Mapping[str, str] = field(default_factory=dict)  # field -> header
    decimal: str | None = None
    encoding: str | None = None
    time_unit: str = "day"
    takes_columns: bool = True  # whether the user could have given `columns`
    faults: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    headers_seen: list[str] = field(default_factory=list)
    columns_used: set[str] = field(default_factory=set)
    header_units: set[str] = field(default_factory=set)
    bare_headers: list[str] = field(default_factory=list)  # durations and rates with no unit

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f'--decimal is {self.decimal!r}: use "." or ","')

    def how_to_name(self, name: str, header: str) -> str:
        """How to make a column count as the field `name`."""
        flag = f', or use --column {name}="{header}"'
        return f"rename it {name}{flag * self.takes_columns}"

    def stop_on_faults(self) -> None:
        if self.faults:
            raise InputError(*dict.fromkeys(self.faults))


def closest(name: str, known: Iterable[str], cutoff: float = 0.7) -> str | None:
    """The known name for which `name` may be a slip."""

    def plain(text: str) -> str:
        return text.casefold().lstrip("0")[:100]

    by_plain = {plain(one): one for one in known}
    if plain(name) in by_plain:
        return by_plain[plain(name)]
    found = get_close_matches(plain(name), list(islice(by_plain, 5000)), n=1, cutoff=cutoff)
    return by_plain[found[0]] if found else None


def advice(name: object, known: Iterable[str], otherwise: str = "") -> str:
    """A remedy for an unknown name: the likely slip, else `otherwise`, else the choices."""
    known = list(known)
    if near := closest(str(name), known):
        return f"did you mean {near!r}?"
    return otherwise or f"use one of {listed(known, 20)}"


def listed(names: Iterable[object], most: int = SHOWN) -> str:
    names = list(names)
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(map(quoted, names[:most])) + more


def quoted(value: object) -> str:
    """A user's text in a message: short, and with control characters spelt out."""
    text = str(value)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
