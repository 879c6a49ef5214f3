"""Headers of failure data whose unit is more than a word of time."""

import re

from ..parse.reliability import in_hours, per_hour
from ..parse.units import SECONDS, TIME_WORDS

_OF_USE = re.compile(r"utili[sz]ation|operating|flight|flying|running|\b[fo]h\b", re.IGNORECASE)
_OF_A_MACHINE = ("per", "in", "a", "system", "machine", "aircraft", "vehicle")


def period_of(header: str) -> int | None:
    """The hours in the period, if the header speaks of hours in a longer one."""
    units = {TIME_WORDS[word] for word in _words(header) if word in TIME_WORDS}
    if len(units) != 2 or "hour" not in units:
        return None
    return max(SECONDS[unit] for unit in units - {"hour"}) // SECONDS["hour"] or None


def is_hours_of_use(header: str) -> bool:
    """As in "Flying hours per year"."""
    return bool(_OF_USE.search(header) and period_of(header)) and all(
        word in TIME_WORDS or word in _OF_A_MACHINE or _OF_USE.fullmatch(word)
        for word in _words(header)
    )


def in_plain_units(header: str) -> tuple[str, int]:
    """As in "FPMH" or "MTBF (FH)": the header by the hour, and the hours that failures are per."""
    plain, hours = per_hour(header)
    if re.fullmatch(r"(?i:fpmh)|FIT(?i:s| rate)?", header.strip()):
        return "failure rate per hour", hours
    return re.sub(r"(?i)\b1 ?/|(?<=[(\[])failures", " ", plain), hours


def _words(header: str) -> list[str]:
    return re.findall(r"[^\W_]+|%", in_hours(header).casefold())
