"""Kernels for the loop over demands, where a call would cost as much as the work."""

from collections.abc import Callable
from typing import Any, TypeVar

from ..runtime.compiled import inner_kernel

_Function = TypeVar("_Function", bound=Callable[..., Any])


def lean_kernel(function: _Function) -> _Function:
    """An inner kernel that is inlined wherever it is called."""
    compiled = inner_kernel(function)
    getattr(compiled, "targetoptions", {}).update(forceinline=True)
    return compiled
