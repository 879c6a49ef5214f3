"""numba's types as text that any version of numba can read back."""

import hashlib
from pkgutil import resolve_name
from typing import Any

import numba
import numpy as np
from numba import types
from numba.np.numpy_support import as_dtype

Definitions = dict[str, list[Any]]  # of tuples and records, by name


def entry_of(function: Any, arguments: tuple[Any, ...], definitions: Definitions) -> str:
    """Such as `module:name(float64 2C, int64)`. Adds to `definitions` what it refers to."""
    names = ", ".join(_name(kind, definitions) for kind in arguments)
    return f"{function.__module__}:{function.__qualname__}({names})"


def kernel_of(entry: str, definitions: Definitions) -> tuple[Any, tuple[Any, ...]]:
    """The kernel and the argument types of an entry. Raises if the code no longer has them."""
    name, _, arguments = entry[:-1].partition("(")
    return resolve_name(name), tuple(_type(part, definitions) for part in arguments.split(", "))


def _name(kind: Any, definitions: Definitions) -> str:
    if isinstance(kind, types.Array):
        shape = f"{kind.ndim}{kind.layout}{'' if kind.mutable else ' readonly'}"
        return f"{_name(kind.dtype, definitions)} {shape}"
    if isinstance(kind, types.Record):
        label, definition = "record", ["record", *as_dtype(kind).descr]
    elif isinstance(kind, types.BaseTuple):
        owner = getattr(kind, "instance_class", tuple)
        parts = [_name(part, definitions) for part in kind.types]
        label, definition = owner.__name__, [f"{owner.__module__}:{owner.__qualname__}", *parts]
    else:
        return "boolean" if kind == types.boolean else str(kind)
    name = f"{label}-{hashlib.sha256(repr(definition).encode()).hexdigest()[:6]}"
    definitions[name] = definition
    return name


def _type(text: str, definitions: Definitions) -> Any:
    name, *array = text.split()
    if array:
        ndim, layout = int(array[0][:-1]), array[0][-1]
        return types.Array(_type(name, definitions), ndim, layout, readonly=len(array) > 1)
    if name not in definitions:
        return getattr(types, name)
    owner, *parts = definitions[name]
    if owner == "record":
        return numba.from_dtype(np.dtype([tuple(field) for field in parts]))
    kinds, cls = [_type(part, definitions) for part in parts], resolve_name(owner)
    if len(getattr(cls, "_fields", kinds)) != len(kinds):
        raise TypeError(f"the fields of {owner} have changed")
    return types.BaseTuple.from_types(kinds, cls)
