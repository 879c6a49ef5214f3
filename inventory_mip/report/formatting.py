"""Numbers, measures and targets as a planner reads them."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace

from inventory_mip.inputs.parse.units import SECONDS
from inventory_mip.problem.instance import Instance
from inventory_mip.problem.linear_goal import Label
from inventory_mip.problem.measures import MEASURES
from inventory_mip.results.result import Check

NOTHING = "\N{EN DASH}"


def known(value: float | None) -> bool:
    return value is not None and math.isfinite(value)


def is_note(warning: str) -> bool:
    """Whether a warning only tells how a file was read, so that there is nothing to mend."""
    return bool(re.match(r"Fitted \d|Tried inside |Replayed |[^']*: read '", warning))


def labelled(warning: str) -> str:
    return f"{'Note' if is_note(warning) else 'Warning'}: {warning}"


def count(amount: int, noun: str) -> str:
    return f"{amount:,} {noun}{'' if amount == 1 else 's'}"


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def trimmed(text: str) -> str:
    """Without the zeros that end a decimal fraction."""
    return re.sub(r"(\.\d*?[1-9])0+(?!\d)|\.0+(?!\d)", lambda found: found[1] or "", text, count=1)


def decimals(size: float) -> int:
    """Enough decimals for three digits, and for cents below a thousand."""
    if size == 0 or size >= 1000:
        return 0
    return max(2, 2 - math.floor(math.log10(size)))


def number(value: float, places: int | None = None) -> str:
    places = decimals(abs(value)) if places is None else places
    if value and (places > 12 or abs(value) >= 1e15):
        return f"{value:.3g}"
    return f"{value:z,.{min(places, 12)}f}"


def percent(share: float | None) -> str:
    """A gap or another small ratio, to two digits or so."""
    if share is None or not known(share):
        return NOTHING
    if 0 < abs(share) < 1e-6:
        return "0%" if abs(share) < 1e-12 else "<0.0001%"
    return trimmed(number(100 * share, max(decimals(abs(100 * share)) - 1, 0))) + "%"


def round_step(about: float) -> float:
    """The largest of 1, 2, 5, 10, ... times a power of ten that is at most `about`."""
    power = 10.0 ** math.floor(math.log10(about) + 1e-9)
    return max(step * power for step in (1, 2, 5) if step * power <= about * (1 + 1e-6))


@dataclass(frozen=True)
class Scale:
    """One unit and one precision for values that are read together."""

    factor: float = 1.0
    unit: str = ""
    places: int = 0

    def __call__(self, value: float | None, extra: int = 0) -> str:
        if value is None or not known(value):
            return NOTHING
        return number(value * self.factor, self.places + extra) + self.unit

    def exact(self, value: float) -> str:
        """A stated limit: no digit lost, and none added."""
        return trimmed(self(value, 4 if self.places < 9 else 0))

    def within(self, value: float | None, half_width: float | None) -> str:
        if value is None or not half_width or not known(half_width):
            return self(value)
        extra = int(half_width * self.factor < 10.0**-self.places)
        spread = number(half_width * self.factor, self.places + extra)
        return f"{self(value, extra)} ± {spread}"

    def change(self, difference: float) -> str:
        size = number(abs(difference) * self.factor, self.places)
        if not size.strip("0.,"):
            return "0"
        unit = " points" if self.unit == "%" else self.unit
        return f"{'+' if difference > 0 else '-'}{size}{unit}"


@dataclass(frozen=True)
class Words:
    """Wording for one instance. The measures of a `table` instance are plain sums."""

    instance: Instance

    def name(self, measure: str) -> str:
        if self.instance.table:
            return measure
        if measure in ("cost", "orders"):
            return f"{measure} per {self.instance.time_unit}"
        return "value on hand" if measure == "on_hand_value" else measure.replace("_", " ")

    def title(self, measure: str) -> str:
        return measure if self.instance.table else capital(self.name(measure))

    def is_share(self, measure: str) -> bool:
        return not self.instance.table and MEASURES[measure].is_share

    def scale(self, measure: str, values: Iterable[float | None]) -> Scale:
        sizes = [abs(value) for value in values if value is not None and known(value)]
        size = max(sizes, default=0.0)
        if self.is_share(measure):
            # Enough decimals to tell the largest shortfall from none.
            room = max((min(share, 1 - share) for share in sizes), default=0.0)
            return Scale(100, "%", max(decimals(100.001 * room) - 1, 2) if room > 1e-9 else 2)
        if measure == "waiting_time" and not self.instance.table:
            return self.durations(size)
        whole = measure == "stock" or self.instance.table
        return Scale(places=0 if whole and all(s % 1 == 0 for s in sizes) else decimals(size))

    def fine_scale(self, measure: str, values: Iterable[float | None]) -> Scale:
        """For near rivals. Small amounts get a fourth digit, as three would make them tie."""
        sizes = [abs(value) for value in values if value is not None and known(value)]
        scale = self.scale(measure, sizes)
        small = scale.places and not scale.unit and max(sizes) < 10
        return replace(scale, places=scale.places + 1) if small else scale

    def durations(self, size: float) -> Scale:
        """In the instance's unit, or in a smaller one where that reads better."""
        own = self.instance.time_unit
        if size == 0:
            return Scale()
        units = [(1.0, f" {own}s" if own != "hour" else " h")] + [
            (SECONDS[own] / SECONDS[name], label)
            for name, label in (("day", " days"), ("hour", " h"), ("minute", " min"))
            if SECONDS[name] < SECONDS[own]
        ]
        fitting = (u for u in units if size * u[0] >= (0.999 if u[1] == " h" else 3))
        factor, label = next(fitting, units[-1])
        return Scale(factor, label, max(min(decimals(size * factor), 4) - (size * factor >= 10), 0))

    def value(self, measure: str, value: float | None) -> str:
        return self.scale(measure, [value])(value)

    def limits(self, check: Check, scale: Scale) -> str:
        if check.min is not None and check.max is not None:
            return f"{scale.exact(check.min)} to {scale.exact(check.max)}"
        if check.min is not None:
            return f"at least {scale.exact(check.min)}"
        return "free" if check.max is None else f"at most {scale.exact(check.max)}"

    def scope(self, check: Check) -> str:
        parts = [_names(check.item), _names(check.group, "group "), _names(check.location)]
        return ", ".join(filter(None, parts))


def _names(label: Label, kind: str = "") -> str:
    if label is None or isinstance(label, str):
        return kind + label if label else ""
    return kind + " + ".join(label if len(label) <= 3 else [*label[:2], f"{len(label) - 2} more"])
