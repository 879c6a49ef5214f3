"""Remakes `inventory_mip/runtime/compile_order.json`, by solving examples with an empty cache."""

import json
import os
import subprocess
import sys
import tempfile
from typing import Any

from numba.core import event

import inventory_mip as im
from inventory_mip.benchmarking.suite import named_cases
from inventory_mip.runtime.compile_ahead import AHEAD, ORDER
from inventory_mip.runtime.signatures import Definitions, entry_of, kernel_of

# For each run: the example, its evaluator, and parameters to set.
RUNS: dict[str, tuple[str, str | None, dict[str, Any]]] = {
    **{name: (name, None, {}) for name in ("workshop", "airline", "dealers", "trains")},
    **{name: (name, None, {}) for name in ("europe", "dredging", "consumables")},
    "refined": ("trains", "refined", {}),
    "linked bases": ("pipeline-10x15-mixed-high", None, {}),
    "central batches": ("airline", None, {"min_order": 2}),
}


def record(run: str) -> dict[str, Any]:
    AHEAD.enabled = False
    example, evaluator, parameters = RUNS[run]
    case = named_cases()[example] if run == "linked bases" else None  # No example is that large.
    instance = case.instance(None) if case else im.example(example)
    instance = instance.with_parameters(**parameters) if parameters else instance
    with event.install_recorder("numba:compile") as recorder:
        im.solve(instance, evaluator=evaluator, time_limit=6)
    types: Definitions = {}
    entries, outer = [], []
    for _, step in recorder.buffer:
        kernel, arguments = step.data["dispatcher"], tuple(step.data["args"])
        if step.is_start and kernel.py_func.__module__.startswith("inventory_mip."):
            entry = entry_of(kernel.py_func, arguments, types)
            try:
                if kernel_of(entry, types) != (kernel, arguments):
                    continue
            except (AttributeError, ValueError):  # a type that has no text, such as a vector
                continue
            entries.append(entry)
            if not kernel.targetoptions.get("no_cpython_wrapper"):
                outer.append(entry.partition("(")[0])
    return {"entries": entries, "outer": outer, "types": types}


def main() -> None:
    runs, outer, types = {}, set(), {}
    for run in RUNS:
        with tempfile.TemporaryDirectory() as folder:
            command = [sys.executable, __file__, run]
            env = {**os.environ, "NUMBA_CACHE_DIR": folder}
            found = json.loads(subprocess.check_output(command, env=env))
        runs[run] = found["entries"]
        outer.update(found["outer"])
        types.update(found["types"])
    lines = ",\n".join(f"{json.dumps(name)}: {json.dumps(types[name])}" for name in sorted(types))
    head = json.dumps({"runs": runs, "outer": sorted(outer)}, indent=0).removesuffix("\n}")
    ORDER.write_text(f'{head},\n"types": {{\n{lines}\n}}\n}}\n', encoding="utf-8")


if __name__ == "__main__":
    if len(sys.argv) > 1:
        json.dump(record(sys.argv[1]), sys.stdout)
    else:
        main()
