"""Spare parts stock optimisation with proven bounds.

The names in `__all__` are the public interface. Submodules are private and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .api.backtest import backtest
    from .api.compare import Comparison, compare
    from .api.evaluate import evaluate
    from .api.examples import example
    from .api.fit import fit
    from .api.formulate import Formulation, formulate
    from .api.frontier import Frontier, frontier
    from .api.heuristic_plugins import Run
    from .api.simulate import simulate
    from .api.solve import solve
    from .api.sweep import sweep
    from .benchmarking import bench
    from .benchmarking.result import Benchmark
    from .files.read_instance import read
    from .files.read_plan import read_plan
    from .files.write_instance import write_instance
    from .problem.constraints import Constraint
    from .problem.errors import InputError, NotApplicable
    from .problem.instance import Instance
    from .results.backtest import Backtest
    from .results.result import Progress, Result
    from .results.sweep import Sweep

__version__ = "0.1.0"

# Loaded on first use, so that `--help` does not wait for numba, pandas or Pyomo.
_HOMES = {
    "Backtest": "results.backtest",
    "Benchmark": "benchmarking.result",
    "Comparison": "api.compare",
    "Constraint": "problem.constraints",
    "Formulation": "api.formulate",
    "Frontier": "api.frontier",
    "InputError": "problem.errors",
    "Instance": "problem.instance",
    "NotApplicable": "problem.errors",
    "Progress": "results.result",
    "Result": "results.result",
    "Run": "api.heuristic_plugins",
    "Sweep": "results.sweep",
    "backtest": "api.backtest",
    "bench": "benchmarking",
    "compare": "api.compare",
    "evaluate": "api.evaluate",
    "example": "api.examples",
    "fit": "api.fit",
    "formulate": "api.formulate",
    "frontier": "api.frontier",
    "read": "files.read_instance",
    "read_plan": "files.read_plan",
    "simulate": "api.simulate",
    "solve": "api.solve",
    "sweep": "api.sweep",
    "write_instance": "files.write_instance",
}

__all__ = [
    "Backtest",
    "Benchmark",
    "Comparison",
    "Constraint",
    "Formulation",
    "Frontier",
    "InputError",
    "Instance",
    "NotApplicable",
    "Progress",
    "Result",
    "Run",
    "Sweep",
    "backtest",
    "bench",
    "compare",
    "evaluate",
    "example",
    "fit",
    "formulate",
    "frontier",
    "read",
    "read_plan",
    "simulate",
    "solve",
    "sweep",
    "write_instance",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted(_HOMES)
