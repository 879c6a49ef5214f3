"""The units of reliability engineers, rewritten as a plain unit and a divisor."""

import re

_HOURS = r"(?:(?:operating|op\.?|flight|flying|running) ?)?(?:hours?|hrs?|h)|fh|oh"
_HOURS_OF_USE = re.compile(rf"(?<![a-z])(?:{_HOURS})(?![a-z])", re.IGNORECASE)
_WORDS = {"thousand": 3, "k": 3, "million": 6, "mio": 6, "m": 6, "billion": 9}
_MANY_HOURS = re.compile(
    rf"(?:(?<![a-z])per|/) ?(?:(?:1 ?)?(?P<word>{'|'.join(_WORDS)})|(?:1e\+?|10\^|10\*\*)"
    r"(?P<power>\d)|1(?P<zeros>(?:[,.' ]?0)+)) ?hour\b"
    r"|(?:x ?)?(?:1?e|10\^)-0?(?P<small>\d) ?(?:/|per) ?hour\b"
    r"|(?<![a-z])(?P<short>fpmh|fits?)\b",
    re.IGNORECASE,
)
_RAISED = str.maketrans("⁻³⁶⁹\N{MULTIPLICATION SIGN}_", "-369x ")


def in_hours(text: str) -> str:
    """With "flight hours", "FH" and the like as "hour"."""
    return _HOURS_OF_USE.sub("hour", text)


def per_hour(text: str) -> tuple[str, int]:
    """With "per million hours", "FPMH", "FIT" and the like as "per hour", and the number."""
    text = in_hours(re.sub("10(?=[⁻³⁶⁹])", "10^", text).translate(_RAISED))
    if not (found := _MANY_HOURS.search(text)):
        return text, 1
    if found["short"]:
        power = 6 if found["short"].casefold() == "fpmh" else 9
    elif found["word"]:
        power = _WORDS[found["word"].casefold()]
    else:
        power = int(found["power"] or found["small"] or found["zeros"].count("0"))
    return f"{text[: found.start()].rstrip()} per hour{text[found.end() :]}", 10**power
