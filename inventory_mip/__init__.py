"""Spare parts stock optimisation with proven bounds.

The names in `__all__` are the public interface. Submodules are private and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .files.history.fitting import fit
    from .files.instances import write_instance
    from .files.plans import read_plan
    from .files.reading import read
    from .problem.constraints import Constraint
    from .problem.errors import InputError, NotApplicable
    from .problem.instance import Instance
    from .problem.result import Progress, Result
    from .studies.bench import bench
    from .studies.bench.benchmark import Benchmark
    from .studies.comparing import Comparison, compare
    from .studies.evaluation import evaluate
    from .studies.examples import example
    from .studies.formulating import Formulation, formulate
    from .studies.frontier import Frontier, frontier
    from .studies.methods import Run
    from .studies.simulating import simulate
    from .studies.solving import solve

__version__ = "0.1.0"

# Loaded on first use, so that `--help` does not wait for numba, pandas or Pyomo.
_HOMES = {
    "Constraint": "problem.constraints",
    "InputError": "problem.errors",
    "Instance": "problem.instance",
    "NotApplicable": "problem.errors",
    "Result": "problem.result",
    "fit": "files.history.fitting",
    "read": "files.reading",
    "read_plan": "files.plans",
    "write_instance": "files.instances",
    "Run": "studies.methods",
    "Formulation": "studies.formulating",
    "Frontier": "studies.frontier",
    "Progress": "problem.result",
    "formulate": "studies.formulating",
    "frontier": "studies.frontier",
    "Benchmark": "studies.bench.benchmark",
    "Comparison": "studies.comparing",
    "bench": "studies.bench",
    "compare": "studies.comparing",
    "example": "studies.examples",
    "evaluate": "studies.evaluation",
    "simulate": "studies.simulating",
    "solve": "studies.solving",
}

__all__ = [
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
    "write_instance",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted(_HOMES)
