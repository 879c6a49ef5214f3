"""A time limit that Python code, compiled kernels and remote workers can all watch."""

import math
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np


class Clock:
    """Runs out after `seconds`, when stopped, or when its parent does.

    Python code asks `expired()`. A kernel polls `stopped(clock.flag)`, and must be called inside
    `with clock.watching():` for the flag to be raised on time.
    """

    def __init__(self, seconds: float = math.inf, parent: "Clock | None" = None) -> None:
        self.flag = np.zeros(1, dtype=np.int64)
        self.interrupted = False
        self._parent = parent
        self._start = time.monotonic()
        self._seconds = seconds

    def elapsed(self) -> float:
        return time.monotonic() - self._start

    def remaining(self) -> float:
        if self.flag[0]:
            return 0.0
        own = max(self._seconds - self.elapsed(), 0.0)
        return own if self._parent is None else min(own, self._parent.remaining())

    def expired(self) -> bool:
        return self.remaining() <= 0

    def interrupt(self) -> None:
        """End the run early, as Ctrl-C does."""
        self.interrupted = True
        self.flag[0] = 1

    def share(self, fraction: float) -> "Clock":
        """A clock for one phase, which may use `fraction` of the time that is left."""
        return Clock(self.remaining() * fraction, self)

    @contextmanager
    def watching(self) -> Iterator[None]:
        """Raise `flag` from a background thread as soon as the time is up."""
        done = threading.Event()

        def watch() -> None:
            while not done.wait(0.02):
                if self.expired():
                    self.flag[0] = 1
                    return

        if self.expired():
            self.flag[0] = 1
        threading.Thread(target=watch, daemon=True).start()
        try:
            yield
        finally:
            done.set()

    def __reduce__(self) -> tuple[object, tuple[float]]:
        return _until, (time.time() + self.remaining(),)


def _until(deadline: float) -> Clock:
    return Clock(deadline - time.time())
