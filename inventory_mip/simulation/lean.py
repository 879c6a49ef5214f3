"""Kernels for the loop over demands, which is three to four times quicker with them."""

from collections.abc import Callable
from typing import Any, TypeVar

from ..runtime.compiled import kernel

_Function = TypeVar("_Function", bound=Callable[..., Any])


def lean_kernel(function: _Function) -> _Function:
    """A kernel that allocates nothing: it counts no references, and is inlined where called."""
    compiled = kernel(function)
    getattr(compiled, "targetoptions", {}).update(_nrt=False, forceinline=True)
    return compiled
