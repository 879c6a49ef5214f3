"""The one way in which kernels are compiled."""

import contextlib
import gc
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import intrinsic

from .clock import RUNNING_TIME
from .kernel_cache import KernelCache
from .linking import InnerPipeline

_Function = TypeVar("_Function", bound=Callable[..., Any])
_INNER = {"_nrt": False, "no_cpython_wrapper": True, "pipeline_class": InnerPipeline}


def kernel(function: _Function) -> _Function:
    """Compile on first use, cache on disk, and release the GIL so that threads run in parallel.

    Division by zero gives infinity or NaN, as in NumPy.
    """
    return _compile(function)


def inner_kernel(function: _Function) -> _Function:
    """A kernel that allocates nothing and that only other kernels call. Never call it from Python.

    Without reference counts and wrappers it compiles sooner, and passing it many arrays is cheap.
    """
    return _compile(function, **_INNER)


def lean_kernel(function: _Function) -> _Function:
    """An inner kernel that is inlined, for loops in which a call costs as much as the work."""
    return _compile(function, **_INNER, forceinline=True)


def _compile(function: _Function, **special: object) -> _Function:
    options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, **special}
    compiled = numba.njit(**options)(function)
    if compiled is not function:  # as it is under NUMBA_DISABLE_JIT
        compiled.get_call_template = _without_literals(compiled.get_call_template)
        # Where no cache folder can be written, every process compiles.
        with contextlib.suppress(RuntimeError):
            compiled._cache = KernelCache(compiled)
    return cast(_Function, compiled)


def _without_literals(template: Callable[..., Any]) -> Callable[..., Any]:
    """numba would compile a kernel again for each constant that another passes to it."""

    def plain(arguments: Any, keywords: Any) -> Any:
        unliteral = numba.types.unliteral
        named = {name: unliteral(kind) for name, kind in dict(keywords).items()}
        return template(tuple(map(unliteral, arguments)), named)

    return plain


class _WhileCompiling(event.Listener):  # type: ignore[misc]
    """Stops the clocks, and the garbage collector: the compiler makes millions of objects."""

    def __init__(self) -> None:
        self._collecting: list[bool] = []

    def on_start(self, _event: Any) -> None:
        RUNNING_TIME.pause()
        self._collecting.append(gc.isenabled())
        gc.disable()

    def on_end(self, _event: Any) -> None:
        if self._collecting and self._collecting.pop():
            gc.enable()
        RUNNING_TIME.resume()


event.register("numba:compile", _WhileCompiling())


def _load_flag(_context: Any, flag: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array = context.make_array(signature.args[0])(context, builder, arguments[0])
        return builder.load_atomic(array.data, "monotonic", 8)

    return numba.int64(flag), generate


# Inside a kernel, `stopped(clock.flag)` is nonzero once the clock has run out. A plain read of
# the flag could be hoisted out of the loop that polls it.
stopped: Callable[[Any], int] = intrinsic(_load_flag)
