"""Heuristics: how they are found, and what they are given."""

import inspect
import sys
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from hashlib import sha256
from importlib import import_module
from importlib.metadata import entry_points
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any, cast

from inventory_mip.models.stock_model import StockModel
from inventory_mip.problem.errors import InputError
from inventory_mip.problem.linear_goal import Goal
from inventory_mip.problem.policy import Policy
from inventory_mip.results.result import Result
from inventory_mip.runtime.clock import Clock

from .evaluate import evaluate_policy, policy_for

if TYPE_CHECKING:
    import pandas as pd

OPTIMISERS = ("mip", "full-mip")

# A heuristic takes `(instance)` or `(instance, run)`. It returns a plan, or None if it found
# none, and raises `NotApplicable` for an instance that it is not meant for. The built-in ones
# return a `Policy`.
Method = Callable[..., Any]


@dataclass(frozen=True)
class Comparator:
    """What a method returns that has a figure to compare with, but no plan under our rules."""

    objective: float
    note: str


@dataclass(frozen=True)
class Run:
    """What a heuristic may use while it runs. It gets one as its second argument.

    Attributes
    ----------
    seed : int
        For its random numbers.
    """

    seed: int
    _model: StockModel | None
    _goal: Goal
    _clock: Clock

    def out_of_time(self) -> bool:
        """Whether to return the best plan so far, now."""
        return self._clock.expired()

    def evaluate(self, plan: "pd.DataFrame") -> Result:
        """Evaluate a plan with the evaluator that will judge the answer.

        Parameters
        ----------
        plan : DataFrame
            With the columns of `Result.plan`.

        Returns
        -------
        Result
            As from the function `evaluate`.
        """
        policy, _ = policy_for(self._goal.instance, self._model, plan)
        return evaluate_policy(self._model, self._goal, policy)


def heuristic_names() -> list[str]:
    return sorted({point.name for point in entry_points(group="inventory_mip.methods")})


def find_heuristic(name: str) -> Method:
    """A heuristic by the name of its entry point, or as `module:function`."""
    if ":" in name:
        return _from_module(name)
    for point in entry_points(group="inventory_mip.methods", name=name):
        method: Method = point.load()
        return method
    known = ", ".join([*OPTIMISERS, *heuristic_names()])
    raise InputError(f"there is no method {name!r}; use one of {known}, or module:function")


def _from_module(name: str) -> Method:
    """The module is a file, seen from the working folder, or else one that can be imported."""
    place, _, function = name.rpartition(":")
    if not place or not function.isidentifier():
        raise InputError(f"the method {name!r} is not of the form module:function, as mine:plan is")
    path = Path(place if place.endswith(".py") else f"{place}.py").absolute()
    is_file = path.is_file()
    # For what the module imports. It comes last, so that no file there hides a library.
    if (folder := str(path.parent if is_file else Path.cwd())) not in sys.path:
        sys.path.append(folder)
    try:
        module = _run_file(path, path.read_bytes()) if is_file else import_module(place)
    except (Exception, SystemExit) as error:
        lacking = error.name if isinstance(error, ModuleNotFoundError) else None
        if not is_file and (place.startswith(".") or f"{place}.".startswith(f"{lacking}.")):
            raise InputError(
                f"the method {name!r} needs the file {path}, or an installed module of that name"
            ) from None
        raise InputError(f"the method {name!r} cannot be loaded: {failure(error)}") from error
    if not callable(method := getattr(module, function, None)):
        own = [
            key
            for key, value in inspect.getmembers(module, inspect.isfunction)
            if value.__module__ == module.__name__ and not key.startswith("_")
        ]
        raise InputError(
            f"{place} has no function {function!r}; it has {', '.join(own) or 'none at all'}"
        )
    return cast("Method", method)


@cache
def _run_file(path: Path, source: bytes) -> ModuleType:
    """A file as a module, run again if it has changed. Its name hides no other module."""
    module = ModuleType(f"_method_{sha256(bytes(path)).hexdigest()[:12]}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    exec(compile(source, path, "exec"), vars(module))
    return module


def failure(error: BaseException) -> str:
    """An error in one line, with the last place outside the libraries that it came through."""
    said = " ".join(f"{type(error).__name__}: {error}".split()).rstrip(":")
    home = str(Path(__file__).parents[1])
    for frame in reversed(traceback.extract_tb(error.__traceback__)):
        theirs = frame.filename.startswith(home) or "site-packages" in frame.filename
        if not theirs and frame.filename.endswith((".py", ">")):
            return f"{said} (in {frame.name}, line {frame.lineno})"
    return said


def call_heuristic(method: Method, run: Run) -> Policy | Comparator | None:
    instance = run._goal.instance
    # A second parameter with a default is the method's own, unless it is named `run`.
    takes_run = any(
        p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD)
        and (p.default is p.empty or p.name == "run")
        for p in list(inspect.signature(method).parameters.values())[1:2]
    )
    arguments = (instance, run) if takes_run else (instance,)
    try:
        inspect.signature(method).bind(*arguments)
    except TypeError:
        name = getattr(method, "__name__", "heuristic")
        raise InputError(f"the method {name} must take (instance) or (instance, run)") from None
    with run._clock.watching():
        plan = method(*arguments)
    if plan is None or isinstance(plan, Policy | Comparator):
        return plan
    return policy_for(instance, run._model, plan)[0]
