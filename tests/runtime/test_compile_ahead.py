"""A second process compiles what a first run will need, and an outdated list does no harm."""

import json
import os
import subprocess
import sys
from contextlib import suppress

import numba
import numpy as np

from inventory_mip.problem.instance import Band
from inventory_mip.runtime.arrays import frozen, record_dtype
from inventory_mip.runtime.compile_ahead import ORDER
from inventory_mip.runtime.signatures import entry_of, kernel_of

TOY = """
from inventory_mip.runtime.jit import inner_kernel, kernel

@kernel
def first(x):
    return x + 1

@inner_kernel
def twice(x):
    return 2 * x

@kernel
def last(x):
    return twice(x) + twice(3)
"""
RUN = """
import pathlib, time, toy
from inventory_mip.runtime import compile_ahead, kernel_cache
compile_ahead.cores, compile_ahead._IDLE = lambda: 2, 3600
ahead = kernel_cache.AHEAD = compile_ahead.CompileAhead(pathlib.Path("order.json"))
toy.first(1)
while ahead._running and "toy:last(int64)" not in ahead._taken:
    time.sleep(0.01)
print(toy.last(5), len(toy.last.stats.cache_hits), toy.last(0.5))
"""


def test_a_worker_compiles_ahead_and_passes_over_outdated_entries(tmp_path):
    run = ["first(int64)", "last(int64)", "twice(int64)", "gone(int64)", "twice(int64, Gone-0)"]
    order = {"runs": {"toy": [f"toy:{e}" for e in run]}, "outer": ["toy:last"], "types": {}}
    (tmp_path / "order.json").write_text(json.dumps(order))
    (tmp_path / "toy.py").write_text(TOY)
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    done = subprocess.run(
        [sys.executable, "-c", RUN], cwd=tmp_path, env=env, capture_output=True, text=True
    )
    assert (done.stderr, done.stdout.split()) == ("", ["16", "1", "7.0"])
    assert len(list(tmp_path.rglob("toy.twice-*.kernel"))) == 2  # none for the constant


def test_types_come_back_from_their_text():
    records = np.zeros((2, 2), record_dtype("a", "b c", d=3))
    values = (Band(records, (1, 0.5), 2), frozen(np.zeros(3, bool)), records[0, 0], np.eye(4)[::2])
    arguments, definitions = tuple(map(numba.typeof, (*values, (1.0, 2.0), True))), {}
    entry = entry_of(frozen, arguments, definitions)
    assert kernel_of(entry, json.loads(json.dumps(definitions))) == (frozen, arguments)


def test_most_of_the_list_still_fits_the_code():
    order = json.loads(ORDER.read_bytes())
    for name, run in order["runs"].items():
        fitting = 0
        for entry in run:
            with suppress(AttributeError, ImportError, TypeError):
                kernel, arguments = kernel_of(entry, order["types"])
                fitting += kernel.py_func.__code__.co_argcount == len(arguments)
        assert fitting >= len(run) / 2, f"remake the list for {name} with `make compile-order`"
