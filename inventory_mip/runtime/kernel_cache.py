"""The disk cache of compiled kernels.

numba's own cache checks only the file that defines a kernel, so the kernel keeps the old code of
whatever it calls in other files; and a damaged file ends the run. Here an entry is named by a hash
of all the code and constants that the kernel reaches, and carries a checksum. Anything that does
not match is compiled again. numba still chooses the folder, so `NUMBA_CACHE_DIR` applies.
"""

import hashlib
import inspect
import os
import pickle
import sys
import uuid
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import caching, serialize, sigutils

from .compile_ahead import AHEAD

_SUFFIX = ".kernel"
_NUMBA_SUFFIXES = (".nbi", ".nbc")
_CHECKSUM_BYTES = 32
_VERSIONS = (numba.__version__, llvmlite.__version__, np.__version__)
_KNOWN_BY_VERSION = ("builtins", "llvmlite", "math", "numba", "numpy")
_CODE_SETTINGS = ("BOUNDSCHECK", "OPT", "LOOP_VECTORIZE", "SLP_VECTORIZE", "DEBUGINFO_DEFAULT")


class KernelCache(caching.NullCache):  # type: ignore[misc]
    """One file for each signature of a kernel: `module.kernel-CODE-SIGNATURE.kernel`.

    Raises `RuntimeError` if no cache folder can be written.
    """

    def __init__(self, dispatcher: Any) -> None:
        self._dispatcher = dispatcher
        self._codec = caching.CompileResultCacheImpl(dispatcher.py_func)
        self._source = Path(inspect.getfile(dispatcher.py_func))
        self._name = f"{self._source.stem}.{dispatcher.py_func.__name__}"

    @property
    def cache_path(self) -> str:
        return str(self._codec.locator.get_cache_path())

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        path = self._path(signature, context.codegen())
        found = self._load(path, context)
        arguments, _ = sigutils.normalize_signature(signature)
        if found is None and AHEAD.missed(self._dispatcher.py_func, arguments):
            return self._load(path, context)
        return found

    def _load(self, path: Path, context: Any) -> Any:
        try:
            stored = path.read_bytes()
            payload = stored[_CHECKSUM_BYTES:]
            if stored[:_CHECKSUM_BYTES] != _checksum(path, payload):
                return None
            return self._codec.rebuild(context, pickle.loads(payload))
        except Exception:  # Whatever is wrong with an entry, compiling mends it.
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if not self._codec.check_cachable(compiled):
            return
        path = self._path(signature, compiled.codegen)
        payload = serialize.dumps(self._codec.reduce(compiled))
        partial = path.with_name(f"{path.stem}.{uuid.uuid4().hex[:8]}{_SUFFIX}")
        with suppress(OSError):  # A full disk must not end the run.
            self._codec.locator.ensure_cache_path()
            try:
                partial.write_bytes(_checksum(path, payload) + payload)
                partial.replace(path)
            finally:
                partial.unlink(missing_ok=True)
            self._remove_outdated(path.parent)

    @cached_property
    def _code_hash(self) -> str:
        """Worked out on first use, when the kernels that this one calls are all defined."""
        return _short_hash([_VERSIONS, *_describe(self._dispatcher, (), set())])

    def _path(self, signature: Any, codegen: Any) -> Path:
        arguments, _ = sigutils.normalize_signature(signature)
        settings = [getattr(numba.config, name, None) for name in _CODE_SETTINGS]
        target = (sys.implementation.cache_tag, codegen.magic_tuple(), settings)
        variant = _short_hash([target, *map(_describe_type, arguments)])
        return Path(self.cache_path, f"{self._name}-{self._code_hash}-{variant}{_SUFFIX}")

    def _remove_outdated(self, folder: Path) -> None:
        """Delete this kernel's older code, and that of kernels and modules that are gone."""
        names = self._dispatcher.py_func.__globals__
        for file in os.listdir(folder):  # noqa: PTH208 (names alone, for speed)
            if not file.endswith((_SUFFIX, *_NUMBA_SUFFIXES)):
                continue
            module, _, function = file.partition("-")[0].partition(".")
            if module != self._source.stem:
                outdated = not self._source.with_stem(module).exists()
            elif file.startswith(f"{self._name}-"):
                outdated = not file.startswith(f"{self._name}-{self._code_hash}-")
            else:
                outdated = function not in names or file.endswith(_NUMBA_SUFFIXES)
            if outdated:
                (folder / file).unlink(missing_ok=True)


def _checksum(path: Path, payload: bytes) -> bytes:
    """It covers the name too, so that one entry cannot stand in for another."""
    return hashlib.sha256(path.name.encode() + payload).digest()


def _short_hash(parts: list[object]) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def _describe_type(kind: Any) -> object:
    """numba's name for a named tuple leaves out the names of its fields."""
    if not isinstance(kind, numba.types.BaseTuple):
        return str(kind)
    owner = getattr(kind, "instance_class", None)
    return repr(owner), getattr(kind, "fields", ()), [_describe_type(part) for part in kind.types]


def _describe(value: Any, attributes: tuple[str, ...], seen: set[int]) -> Iterator[object]:
    """All about `value` that compiled code can depend on. Of a module, only its `attributes`."""
    if isinstance(value, ModuleType):
        yield value.__name__
        if value.__name__.partition(".")[0] not in _KNOWN_BY_VERSION:
            for name in filter(vars(value).__contains__, attributes):
                rest = tuple(other for other in attributes if other != name)
                yield from _describe(vars(value)[name], rest, seen)
    elif hasattr(value, "py_func"):
        yield sorted(value.targetoptions.items())
        yield from _describe_function(value.py_func, seen)
    elif isinstance(value, FunctionType) or hasattr(value, "_defn"):
        # An overload or an intrinsic: its implementation is somewhere in its file.
        function = getattr(value, "_defn", value)
        if function.__module__.partition(".")[0] not in _KNOWN_BY_VERSION:
            yield hashlib.sha256(Path(inspect.getfile(function)).read_bytes()).digest()
            yield from _describe_function(function, seen)
    elif isinstance(value, type):
        yield repr(value), getattr(value, "_fields", ()), getattr(value, "_field_defaults", {})
    elif isinstance(value, np.ndarray):
        yield value.dtype, value.shape, value.tobytes()
    elif isinstance(value, dict | tuple | list):
        yield type(value).__name__, len(value), getattr(value, "_fields", ())
        for part in value.items() if isinstance(value, dict) else value:
            yield from _describe(part, attributes, seen)
    else:
        yield sorted(map(repr, value)) if isinstance(value, frozenset) else repr(value)


def _describe_function(function: Callable[..., Any], seen: set[int]) -> Iterator[object]:
    yield function.__module__, function.__qualname__
    if id(function) in seen:
        return
    seen.add(id(function))
    enclosed = [cell.cell_contents for cell in function.__closure__ or ()]
    blocks = [function.__code__]
    for code in blocks:
        yield code.co_code, code.co_names, code.co_varnames
        blocks += [value for value in code.co_consts if isinstance(value, CodeType)]
        constants = [
            None if value is function.__doc__ else value
            for value in code.co_consts
            if not isinstance(value, CodeType)
        ]
        used = [function.__globals__.get(name) for name in code.co_names]
        yield from _describe(
            [constants, used, enclosed, function.__defaults__], code.co_names, seen
        )
