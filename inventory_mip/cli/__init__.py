"""The command line."""

import gc
import os
import sys

INTERRUPTED = 130


def main() -> None:
    # Importing the libraries makes a million objects that stay. Sweeping them is a fifth of a
    # small run.
    gc.set_threshold(200_000, 20, 100)
    try:
        from .app import run

        status = run(sys.argv[1:])
    except KeyboardInterrupt:
        status = INTERRUPTED
    if status == INTERRUPTED:
        os._exit(status)  # A thread may still be in the compiler or a kernel: do not wait for it.
    gc.freeze()
    sys.exit(status)
