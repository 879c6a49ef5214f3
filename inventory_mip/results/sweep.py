"""What `sweep` returns."""

from dataclasses import dataclass

import pandas as pd

from inventory_mip.inputs.what_if.variations import Variation
from inventory_mip.problem.errors import InputError
from inventory_mip.problem.instance import Instance
from inventory_mip.problem.measures import MEASURES

from .display import Presentable
from .result import Result


@dataclass(frozen=True, eq=False)
class Point:
    """One value, with its best plan and with the base plan `kept`, if there is one."""

    variation: Variation
    best: Result
    kept: Result | None
    allowed: bool = True  # whether the base plan keeps to the limits on stock and on orders


@dataclass(frozen=True, eq=False, repr=False)
class Sweep(Presentable):
    """The best plan for each value of a parameter, and how the base plan fares there.

    Attributes
    ----------
    instance : Instance
        The problem before any value is varied.
    base : Result
        Its best plan, which is the base plan.
    warnings, seconds, interrupted
        As in a `Result`.
    """

    _kind = "sweep"

    instance: Instance
    base: Result
    warnings: tuple[str, ...]
    seconds: float
    interrupted: bool
    _points: tuple[Point, ...]

    @property
    def table(self) -> pd.DataFrame:
        """A row for each value, from 1. The columns that begin with `base_` are the base plan's."""
        rows = []
        for number, point in enumerate(self._points, 1):
            one, best, kept = point.variation, point.best, point.kept
            rows.append(
                {"point": number, "parameter": one.parameter}
                | {"factor": one.factor, "value": one.value, "status": best.status}
                | {"objective": best.objective, "bound": best.bound, "gap": best.gap}
                | {name: best.measures.get(name) for name in self._measures}
                | {"base_objective": kept and kept.objective}
                | {f"base_{name}": kept and kept.measures[name] for name in self._measures}
                | {"base_missed": kept and sum(not check.satisfied for check in kept.constraints)}
            )
        table = pd.DataFrame(rows)
        numbers = table.columns.difference(["point", "parameter", "status"])
        return table.astype(dict.fromkeys(numbers, float) | {"base_missed": "Int64"})

    def result(self, point: int) -> Result:
        """The best plan for one value, with all its measures.

        Parameters
        ----------
        point : int
            Its number in `table`, from 1.

        Returns
        -------
        Result
            For the instance with that value.

        Raises
        ------
        InputError
            If there is no such point.
        """
        if not 1 <= point <= len(self._points):
            raise InputError(f"there is no point {point}: give one from 1 to {len(self._points)}")
        return self._points[point - 1].best

    @property
    def _measures(self) -> list[str]:
        """Those to show beside the objective, service first."""
        objective = self.instance.objective.measure
        limited = [constraint.measure for constraint in self.instance.constraints]
        names = [name for name in dict.fromkeys(limited) if name != objective]
        usual = "stock" if MEASURES[objective].is_service else "fill_rate"
        return sorted(names, key=lambda name: not MEASURES[name].is_service) or [usual]
