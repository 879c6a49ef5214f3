"""Short hashes that change when an instance or a method does."""

import hashlib
import inspect
from contextlib import suppress
from dataclasses import astuple
from functools import cache
from importlib import import_module
from pathlib import Path

import cloudpickle
import numpy as np

from inventory_mip.api.heuristic_plugins import OPTIMISERS, Method, find_heuristic
from inventory_mip.inputs.schema.columns import FIELDS
from inventory_mip.problem.instance import Instance
from inventory_mip.runtime.arrays import Floats


def digest(*parts: object) -> str:
    found = hashlib.sha256()
    for part in parts:
        found.update(part if isinstance(part, bytes) else repr(part).encode())
        found.update(b"|")
    return found.hexdigest()[:16]


def of_instance(instance: Instance) -> str:
    """All that bears on a plan's value, to seven digits: the last ones vary with the platform."""
    parts: list[object] = [instance.model, _plain((instance.window, astuple(instance.objective)))]
    parts += [
        _plain(astuple(instance.settings)),
        *(_plain(astuple(c)) for c in instance.constraints),
    ]
    if table := instance.table:
        names = (table.choices, table.options, table.columns)
        return digest(*parts, *names, table.start.tolist(), _numbers(table.values))
    parts += [instance.items, instance.groups, instance.locations, instance.roles]
    parts += [_plain(astuple(lane)) for lane in instance.lanes]
    for name in sorted(instance._parameters):
        if not FIELDS[name].for_comparison and not np.isnan(instance._parameters[name]).all():
            parts += [name, _numbers(instance.parameter(name))]
    return digest(*parts, _numbers(instance.rate))


def of_method(method: str | Method) -> str:
    """The method's code: the file that holds it, and whatever it has bound."""
    if method in OPTIMISERS:
        return ""
    function = find_heuristic(method) if isinstance(method, str) else method
    source = b""
    with suppress(OSError, TypeError):
        home = inspect.getmodule(getattr(function, "func", function))
        if home is not None and home.__name__ != "__main__":  # That one is pickled whole.
            source = Path(inspect.getfile(home)).read_bytes()
    return digest(source, b"" if isinstance(method, str) else cloudpickle.dumps(function))


@cache
def of_package() -> str:
    """This package's source, which changes more often than its version."""
    homes = [import_module(f"inventory_mip{part}").__path__[0] for part in ("", ".heuristics")]
    return digest(
        *(path.read_bytes() for home in homes for path in sorted(Path(home).rglob("*.py")))
    )


def _numbers(values: Floats) -> bytes:
    """The same bytes, however a constant row or column is stored."""
    values = values[tuple(slice(None) if stride else slice(1) for stride in values.strides)]
    values = np.where(np.isnan(values), -1, values)
    for axis in (0, 1):
        if (values == values.take([0], axis=axis)).all():
            values = values.take([0], axis=axis)
    return repr(values.shape).encode() + values.astype("<f4").tobytes()


def _plain(values: tuple[object, ...]) -> list[object]:
    return [f"{v:.10g}" if isinstance(v, int | float | np.number) else v for v in values]
