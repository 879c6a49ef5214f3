"""The objective and the constraints, as users state them."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Objective:
    measure: str
    maximize: bool = False


@dataclass(frozen=True)
class Constraint:
    """Limits on a measure, in the instance's time unit.

    `location`, `item` and `group` narrow the scope to those names; empty means all. With `per`
    (`location`, `item` or `group`) the limits hold for each one within the scope.
    """

    measure: str
    min: float | None = None
    max: float | None = None
    per: str | None = None
    location: tuple[str, ...] = ()
    item: tuple[str, ...] = ()
    group: tuple[str, ...] = ()
