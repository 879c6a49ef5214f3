"""Single values with their units: "10 h", "20%/year", "95%", "€ 1.250,50"."""

import math
import re
from datetime import date, datetime
from numbers import Real
from typing import Any, Literal, NamedTuple

import numpy as np

from .numbers import Unreadable, plain_digits
from .reliability import in_hours, per_hour

Kind = Literal[
    "name", "text", "number", "money", "count", "degrees", "duration", "rate", "interest", "share"
]

# A year has 365 days, and a month is a twelfth of it.
SECONDS = {
    "second": 1,
    "minute": 60,
    "hour": 3_600,
    "day": 86_400,
    "week": 604_800,
    "month": 2_628_000,
    "quarter": 7_884_000,
    "year": 31_536_000,
}
_SHORT = {
    "second": "s sec secs",
    "minute": "min mins",
    "hour": "h hr hrs hourly",
    "day": "d daily",
    "week": "w wk wks weekly",
    "month": "mo mos mon mth mths monthly",
    "quarter": "qtr quarterly",
    "year": "y yr yrs annum annual annually yearly",
}
TIME_WORDS = {
    word: unit for unit, short in _SHORT.items() for word in (unit, f"{unit}s", *short.split())
}
CURRENCY = (
    r"(?:[a-z]{0,2}\$|[€£¥₹₩₽₺₪¤]|zł|kč|(?:eur|euros?|usd|gbp|chf|sek|nok|dkk|pln|czk|jpy|cny|inr"
    r"|cad|aud|nzd|sgd|brl|zar|kr)(?![a-z])\.?)"
)
PIECES = r"(?:units?|pcs?|pieces?|ea|each)"
UNCALCULATED = "#UNCALCULATED"  # stands in for a formula that has no saved value
ERROR_VALUE = re.compile(r"#(?:N/A|NV|[A-Z][A-Z/0_]+[!?]|ERROR|UNCALCULATED)")
_NOTHING = re.compile(
    rf"n[./]? ?a\.?|null|none|\\n|<na>|\((?:blank|null|empty)\)|k\. ?a\.|"
    rf"(?:{CURRENCY})? *[-\u2013\u2014\u2212]{{1,3}} *(?:{CURRENCY})?"
)

_VALUE = re.compile(
    rf"(?P<sign>[-+]?) ?(?P<before>{CURRENCY})? ?(?P<late_sign>[-+]?)"
    r"(?P<digits>[.,]?\d(?:[\d.,' ]*\d)?)(?:[.,]-?(?!\d))?(?:e(?P<power>[-+]?\d{1,4}))?"
    rf"(?P<minus>-)? ?(?:(?P<after>{CURRENCY})|(?P<percent>%)|(?P<pieces>{PIECES}\b)|°)? ?"
    r"(?P<per>/ ?|per |an? )?(?P<unit>[a-z]+)?\.?"
)
_CLOCK = re.compile(r"(\d+):([0-5]\d):([0-5]\d)")
_ISO = re.compile(r"p(?:(\d{1,9})d)?t(?:(\d{1,9})h)?(?:(\d{1,9})m)?(?:(\d{1,9}(?:\.\d+)?)s)?")
_LOOKALIKES = str.maketrans({"\u2212": "-", "\u2013": "-", "\u2019": "'", "_": "'"})
_LOOKALIKES |= {wide: chr(wide - 0xFEE0) for wide in range(0xFF01, 0xFF5F)}
_EXAMPLES = {
    "duration": 'a duration, such as 3 or "10 h"',
    "rate": 'an amount per time unit, such as 0.5 or "6/year"',
    "interest": 'a share per time unit, such as "20%/year"',
    "share": "a share, such as 0.95 or 95%",
    "count": "a whole number",
}


class Written(NamedTuple):
    """A number, with any percent sign applied, and the signs that stood around it."""

    number: float
    unit: str | None = None
    percent: bool = False
    currency: str | None = None


def time_unit_of(word: object) -> str | None:
    return TIME_WORDS.get(str(word).strip().casefold())


def is_nothing(cell: object) -> bool:
    """Whether a cell says that it has no value, as NA, NULL and a dash do."""
    return isinstance(cell, str) and bool(_NOTHING.fullmatch(cell.strip().casefold()))


def error_remedy(cell: str) -> str:
    if cell == UNCALCULATED:
        return (
            "is a formula that was never calculated: open the workbook in a spreadsheet program, "
            "recalculate it and save it"
        )
    return "is an error value: correct the formula, or empty the cell"


def converted(value: Any, kind: Kind, unit: str | None, time_unit: str) -> Any:
    """A duration in `unit`, or a rate per `unit`, in terms of `time_unit`."""
    if unit is None or unit == time_unit:
        return value
    up, down = (unit, time_unit) if kind == "duration" else (time_unit, unit)
    common = math.gcd(SECONDS[up], SECONDS[down])
    return value * (SECONDS[up] // common) / (SECONDS[down] // common)


def written(cell: object, kind: Kind, mark: str | None = None, trust_point: bool = True) -> Written:
    """Take a cell apart. Raises `Unreadable` unless it is a finite value of this kind."""
    if isinstance(cell, str):
        found = _from_text(cell, kind, mark, trust_point)
    elif kind == "duration" and (seconds := _seconds(cell)) is not None:
        found = Written(seconds, "second")
    elif isinstance(cell, bool | np.bool_ | np.timedelta64):
        raise _expected(kind)
    elif isinstance(cell, Real):
        found = Written(
            math.inf if isinstance(cell, int) and cell.bit_length() > 1000 else float(cell)
        )
    else:
        found = _from_text(str(cell), kind, mark, trust_point)
    if not math.isfinite(found.number):
        raise Unreadable("is not a finite number: give one, or leave it out")
    return found


def value_of(cell: object, kind: Kind, time_unit: str, mark: str | None = None) -> float:
    found = written(cell, kind, mark)
    return float(converted(found.number, kind, found.unit, time_unit))


def _seconds(cell: Any) -> float | None:
    """The length of what a spreadsheet or pandas holds as a time."""
    if hasattr(cell, "total_seconds"):
        return float(cell.total_seconds())
    if hasattr(cell, "hour") and not hasattr(cell, "year"):
        return float(cell.hour * 3600 + cell.minute * 60 + cell.second)
    # Formatted as a time of day, 36 hours are noon on 1 January 1900. Spreadsheets count a
    # 29 February in that year, so the 28th can be either of two lengths.
    if isinstance(cell, date) and cell.year == 1900 and (cell.month, cell.day) != (2, 28):
        days = cell.timetuple().tm_yday + (cell.month > 2)
        return days * 86_400 + (_seconds(cell.time()) or 0 if isinstance(cell, datetime) else 0)
    return None


def _from_text(text: str, kind: Kind, mark: str | None, trust_point: bool) -> Written:
    if ERROR_VALUE.fullmatch(text):
        raise Unreadable(error_remedy(text))
    text = " ".join(text.split()).casefold().translate(_LOOKALIKES).removeprefix("'")
    if text.lstrip("+-") in ("nan", "inf", "infinity"):
        return Written(math.nan)
    if text.startswith("(") and text.endswith(")"):  # An accountant's minus.
        text = "-" + text[1:-1]
    if kind == "duration" and (clock := _CLOCK.fullmatch(text)):
        return Written(int(clock[1]) * 3600 + int(clock[2]) * 60 + int(clock[3]), "second")
    if kind == "duration" and (iso := _ISO.fullmatch(text)) and iso.lastindex:  # as ods has them
        parts = zip(iso.groups("0"), (86_400, 3600, 60, 1), strict=True)
        return Written(sum(float(part) * size for part, size in parts), "second")
    found = _VALUE.fullmatch(text) if len(text) < 400 else None
    unit = TIME_WORDS.get(found["unit"] or "") if found else None
    odd = not found or (found["unit"] and not unit)
    if odd and len(text) < 400 and (special := _of_reliability(text, kind, mark, trust_point)):
        return special
    if not found:
        raise _expected(kind)
    currency = found["before"] or found["after"]
    sign = found["sign"] + found["late_sign"] + (found["minus"] or "")
    if found["unit"] and not unit and kind in ("duration", "rate", "interest"):
        raise Unreadable(f"has an unknown unit: use {', '.join(SECONDS)}")
    timed = kind in (("rate", "interest") if found["per"] else ("duration",))
    if (
        len(sign) > 1
        or ((found["unit"] or found["per"]) and not (unit and timed))
        or (found["percent"] and kind not in ("share", "interest"))
        or (currency and kind not in ("money", "rate"))
        or (found["pieces"] and kind not in ("count", "rate", "number"))
    ):
        raise _expected(kind)
    if found["power"]:  # Scientific notation has no thousands.
        mark = "," if "," in found["digits"] else "."
    digits = plain_digits(found["digits"], mark, trust_point=trust_point)
    power = int(found["power"] or 0) - (2 if found["percent"] else 0)
    return Written(float(f"{sign}{digits}e{power}"), unit, bool(found["percent"]), currency)


def _of_reliability(text: str, kind: Kind, mark: str | None, trust_point: bool) -> Written | None:
    """As in "1200 FH", "35 per million hours", and for a share of time "3000 h/year"."""
    plain, hours = per_hour(text) if kind == "rate" else (in_hours(text), 1)
    plain = re.sub(r" ?failures?", "", plain)
    if kind == "share" and (use := re.fullmatch(r"(.*\d) ?hour ?(?:/|per |an? ) ?([a-z]+)", plain)):
        if period := TIME_WORDS.get(use[2]):
            number = _from_text(use[1], "number", mark, trust_point).number
            return Written(converted(number, "duration", "hour", period), percent=True)
    elif kind in ("rate", "duration") and plain != text:
        found = _from_text(plain, kind, mark, trust_point)
        return found._replace(number=found.number / hours)
    return None


def _expected(kind: Kind) -> Unreadable:
    return Unreadable(f"cannot be read: write {_EXAMPLES.get(kind, 'a number')}")
