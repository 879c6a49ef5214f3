"""The instances of a sweep, from `--vary`."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from inventory_mip.problem.errors import InputError
from inventory_mip.problem.instance import Instance
from inventory_mip.problem.measures import MEASURES
from inventory_mip.problem.messages import quoted

from ..schema.columns import FIELDS
from .changes import is_bare, parameter_named, with_parameters

MOST_VALUES = 50
Vary = str | Iterable[str] | Mapping[str, Iterable[float | str] | float | str]


@dataclass(frozen=True, eq=False)
class Variation:
    """One value of one parameter. It has either a `factor` or a `value`."""

    instance: Instance
    parameter: str
    factor: float | None
    value: float | None

    @property
    def position(self) -> float:
        return self.factor or self.value or 0.0

    @property
    def label(self) -> str:
        """Such as "x 1.2" or "10 days"."""
        return self.instance.what_if[-1].text.removeprefix(self.parameter).lstrip(" =")


def variations(instance: Instance, vary: Vary, absolute: bool) -> list[Variation]:
    """In the order given. All are built now, so that a fault in one stops the run at once."""
    lists = _lists(vary)
    if (count := sum(map(len, lists.values()))) > MOST_VALUES:
        raise InputError(f"--vary has {count:,} values: give at most {MOST_VALUES}")
    found, faults = list[Variation](), list[str]()
    for name, values in lists.items():
        units = {_has_unit(name, value) for value in values}
        if len(units) > 1 and not absolute:
            raise InputError(
                f"--vary {name}: a bare number is a factor, and one with a unit a value: give all "
                "a unit, or none"
            )
        for value in values:
            try:
                found.append(_variation(instance, name, value, absolute or True in units))
            except InputError as error:
                faults += [_reworded(fault, name) for fault in error.faults]
    if faults:
        raise InputError(*dict.fromkeys(faults))
    return list({(one.parameter, one.position): one for one in found}.values())


def _variation(instance: Instance, name: str, given: Any, is_value: bool) -> Variation:
    change = {name: given}
    changed = with_parameters(instance, *((None, change) if is_value else (change, None)))
    value = changed.what_if[-1].value
    if not isinstance(value, float):
        raise InputError(f"--vary {name}: it is no number: solve once for each --set {name}=VALUE")
    return Variation(changed, name, *((None, value) if is_value else (value, None)))


def _reworded(fault: str, name: str) -> str:
    for flag in ("--set", "--scale"):
        if fault.startswith(f"{flag} {name}:"):
            fault = "--vary" + fault.removeprefix(flag)
            return fault.replace(f"one with --set {name}=VALUE", "values, with --absolute")
    return fault


def _has_unit(name: str, value: object) -> bool:
    """A percentage is a factor, unless the parameter is a share itself."""
    is_share = name in FIELDS and FIELDS[name].kind in ("share", "interest")
    return not is_bare(str(value)) or (is_share and "%" in str(value))


def _lists(vary: Vary) -> dict[str, list[Any]]:
    pairs: list[tuple[Any, Any]]
    if isinstance(vary, Mapping):
        pairs = list(vary.items())
    else:
        lines = vary if isinstance(vary, Iterable) and not isinstance(vary, str) else [vary]
        pairs = [str(line).partition("=")[::2] for line in lines]
    found: dict[str, list[Any]] = {}
    for given, values in pairs or [("", "")]:
        if isinstance(values, str):
            values = [one for one in values.split(";" if ";" in values else ",") if one.strip()]
        values = list(values) if isinstance(values, Iterable) else [values]
        if not values:
            raise InputError(
                f'--vary {quoted(given)} needs a name and values, as in "lead_time=0.8,1,1.2"'
            )
        if given in MEASURES:
            raise InputError(
                f"--vary: {given} is a measure, and no parameter: to vary a target, use frontier"
            )
        if (name := parameter_named("--vary", given)) in found:
            raise InputError(f"--vary gives {name} twice: put its values in one list")
        found[name] = values
    return found
