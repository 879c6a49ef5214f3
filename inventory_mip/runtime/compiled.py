"""The one way in which kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import intrinsic

from .clock import RUNNING_TIME

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    """Compile on first use, cache on disk, and release the GIL so that threads run in parallel.

    Division by zero gives infinity or NaN, as in NumPy.
    """
    options = {"nogil": True, "error_model": "numpy"}
    try:
        return cast(_Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # No cache folder can be written: compile in every process.
        return cast(_Function, numba.njit(**options)(function))


class _PauseClocks(event.Listener):  # type: ignore[misc]
    def on_start(self, _event: Any) -> None:
        RUNNING_TIME.pause()

    def on_end(self, _event: Any) -> None:
        RUNNING_TIME.resume()


event.register("numba:compile", _PauseClocks())


def _load_flag(_context: Any, flag: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array = context.make_array(signature.args[0])(context, builder, arguments[0])
        return builder.load_atomic(array.data, "monotonic", 8)

    return numba.int64(flag), generate


# Inside a kernel, `stopped(clock.flag)` is nonzero once the clock has run out. A plain read of
# the flag could be hoisted out of the loop that polls it.
stopped: Callable[[Any], int] = intrinsic(_load_flag)
