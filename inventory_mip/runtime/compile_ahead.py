"""Compiling on a second core.

`compile_order.json` lists the kernels that typical runs compile, in order. When one of them is not
in the cache, a worker process fills the cache from the other end of that list. The list is only a
hint: an outdated entry wastes the worker's time, and nothing else.
"""

import json
import os
import threading
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

from .clock import RUNNING_TIME
from .parallel import cores
from .signatures import entry_of, kernel_of
from .worker_process import Channel, WorkerLost, WorkerProcess

ORDER = Path(__file__).with_name("compile_order.json")
_IDLE = 2.0  # seconds without compiling, after which the run needs the second core more


class CompileAhead:
    def __init__(self, order: Path) -> None:
        self._order, self.enabled = order, True
        self._reset()
        if hasattr(os, "register_at_fork"):  # A child must not wait for its parent's worker.
            os.register_at_fork(after_in_child=self._reset)

    def _reset(self) -> None:
        self._changed = threading.Condition()
        self._waiting: list[str] = []
        self._taken: set[str] = set()  # by either process
        self._current: str | None = None  # the worker's
        self._running, self._last_miss = False, 0.0

    @cached_property
    def _known(self) -> dict[str, Any]:
        try:
            return dict(json.loads(self._order.read_bytes()))
        except (OSError, ValueError):
            return {"runs": {}}

    def missed(self, function: Any, arguments: tuple[Any, ...]) -> bool:
        """Note that a kernel is needed. Returns whether the worker may have compiled it by now."""
        if not self.enabled or cores() == 1:
            return False
        entry = entry_of(function, arguments, {})
        with self._changed:
            self._last_miss, theirs = RUNNING_TIME.now(), entry in self._taken
            self._taken.add(entry)
            self._queue(entry)
            RUNNING_TIME.pause()
            try:
                self._changed.wait_for(lambda: self._current != entry)
            finally:
                RUNNING_TIME.resume()
        return theirs

    def _queue(self, entry: str) -> None:
        """Queue what comes after `entry` in every run that has it."""
        later = [run[run.index(entry) :] for run in self._known["runs"].values() if entry in run]
        if not later:
            return
        new = set(later[0]).intersection(*later) - self._taken
        if new.issubset(self._waiting):
            return
        # Backward, callees come before their callers. Inner kernels go first, since a caller's
        # own step is long and cannot be shared: the rest can be done beside it.
        outer = set(self._known["outer"])
        ahead = [other for other in later[0][::-1] if other in new]
        ahead += [other for other in self._waiting if other not in new]
        self._waiting = sorted(ahead, key=lambda other: other.partition("(")[0] in outer)
        if not self._running:
            self._running = True
            threading.Thread(target=self._feed, daemon=True).start()

    def _feed(self) -> None:
        worker = None
        try:
            with suppress(OSError, WorkerLost):
                worker = WorkerProcess(f"{__name__}:serve", {"INVENTORY_MIP_THREADS": "1"})
                _answer(worker)  # Until it is ready, nobody must wait for it.
                while entry := self._next():
                    worker.send((entry, self._known["types"]))
                    _answer(worker)
        finally:
            with self._changed:
                self._running, self._current, self._waiting = False, None, []
                self._changed.notify_all()
            if worker:
                worker.close()

    def _next(self) -> str | None:
        with self._changed:
            self._current = None
            self._changed.notify_all()
            while RUNNING_TIME.now() - self._last_miss < _IDLE:
                self._waiting = [entry for entry in self._waiting if entry not in self._taken]
                if self._waiting:
                    self._current = self._waiting.pop(0)
                    self._taken.add(self._current)
                    break
                self._changed.wait(0.1)
            return self._current


def _answer(worker: WorkerProcess) -> None:
    while worker.receive(1.0) is None:
        pass


def serve(channel: Channel) -> None:
    import gc

    from numba.core.registry import cpu_target

    gc.disable()
    cpu_target.target_context.refresh()
    channel.send(True)
    for entry, definitions in channel.requests():
        with suppress(Exception):  # If the caller needs this kernel, it will meet the same error.
            kernel, arguments = kernel_of(entry, definitions)
            kernel.compile(arguments)
        channel.send(True)


AHEAD = CompileAhead(ORDER)
