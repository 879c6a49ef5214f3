"""Studies of this package itself: its evaluators' accuracy, its promises, and its speed.

Each module has `rows(seed, tell, data)`, which yields the rows of a tidy table, and
`sections(table)`. `data` is the folder of outside data, if one was given.
"""

from collections.abc import Callable
from importlib import import_module
from pathlib import Path

import pandas as pd

from inventory_mip.benchmarking.result import Benchmark

STUDIES = {
    "accuracy": "The error of each approximate evaluator against simulation.",
    "promise": "How often plain and verified plans miss a target in a long simulation.",
    "forecasts": "What plans deliver on later demand, on generated histories of several kinds.",
    "real-networks": "Promised and simulated service on networks over real items. Needs --data.",
    "pooling": "What laterals and a support warehouse save on real demand. Needs --data.",
    "availability": "The formula for availability against the machines that are really up.",
    "batches": "What choosing reorder points and quantities together saves. Needs --data.",
    "central-batches": "Promised and simulated service under a centre that orders in batches.",
    "kernels": "Compiled evaluators against NumPy, and the simulator against SimPy.",
}


def run(study: str, seed: int, tell: Callable[[str], None], data: Path | None = None) -> Benchmark:
    """Ctrl-C keeps the rows that are done."""
    module = import_module(f"{__name__}.{study.replace('-', '_')}")
    rows, interrupted = [], False
    try:
        for row in module.rows(seed, tell, data):
            rows.append(row)
    except KeyboardInterrupt:
        interrupted = True
    table = pd.DataFrame(rows)
    warnings = ("interrupted; only the rows that were done are shown",) * interrupted
    return Benchmark(study, table, module.sections(table) if rows else (), warnings, interrupted)
