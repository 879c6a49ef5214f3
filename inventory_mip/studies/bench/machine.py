"""The software and hardware of a run, and the memory that it took."""

import os
import platform
import re
import sys
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path

from . import fingerprints

LIBRARIES = ("numpy", "numba", "pyomo", "highspy")
COLUMNS = ("version", "build", "python", *LIBRARIES, "system", "cpu", "cores", "memory_gb")


@cache
def description() -> dict[str, object]:
    memory = None
    with suppress(AttributeError, ValueError):
        memory = round(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30, 1)
    return {
        "version": metadata.version("inventory-mip"),
        "build": fingerprints.of_package(),
        "python": platform.python_version(),
        **{name: metadata.version(name) for name in LIBRARIES},
        "system": f"{platform.system()} {platform.machine()}",
        "cpu": _line("/proc/cpuinfo", "model name") or platform.processor() or platform.machine(),
        "cores": os.cpu_count(),
        "memory_gb": memory,
    }


def reset_peak() -> None:
    """Only Linux can. Elsewhere the peak is that of all runs of this process."""
    with suppress(OSError):
        Path("/proc/self/clear_refs").write_text("5")


def peak_megabytes() -> int | None:
    """The most resident memory of this process, Python and the libraries included."""
    if peak := _line("/proc/self/status", "VmHWM"):
        return int(peak.split()[0]) // 1024
    if sys.platform == "win32":
        return None
    import resource

    unit = 2**20 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // unit


def _line(path: str, key: str) -> str | None:
    with suppress(OSError):
        if found := re.search(rf"^{key}\s*:\s*(.*)", Path(path).read_text(), re.MULTILINE):
            return found[1]
    return None
