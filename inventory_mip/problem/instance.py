"""An instance: the validated, immutable statement of one stocking problem."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from inventory_mip.runtime.arrays import Floats, Ints, frozen

from .constraints import Constraint, Objective
from .errors import InputError
from .what_if import Change

_ROUNDING = 1e-9  # "4 h" and "240 min" must compare as equal


@dataclass(frozen=True)
class Lane:
    """A way to ship from stock point `source` to `target`, both indices of locations.

    A shipment costs `cost + cost_per_weight * max(weight, Settings.minimum_weight)`, times
    `Settings.lateral_factor` unless the source is the first stock point that the target asks.
    """

    source: int
    target: int
    time: float
    cost: float = 0.0
    cost_per_weight: float = 0.0
    rank: float | None = None


class Band(NamedTuple):
    """The fee for lanes of up to so many km that are produced from coordinates."""

    up_to: float = float("inf")
    cost: float = 0.0
    cost_per_weight: float = 0.0


@dataclass(frozen=True)
class Settings:
    """The operating rules that `problem.toml` can set."""

    threshold_rule: str = "optimal"  # or always, never, quickest, cheapest
    source_order: str = "fixed"  # or random: the order in which lateral sources are asked
    lateral_factor: float = 1.0
    minimum_weight: float = 0.0
    use_laterals: bool = True  # `pipeline`: ask other warehouses at all
    use_pipeline: bool = True  # `pipeline`: first wait for an order due within the window
    speed: float | None = None  # km per time unit; set only where it produced the lanes
    fees: tuple[Band, ...] = ()


@dataclass(frozen=True, eq=False)
class OptionTable:
    """The `table` model's options. Those of choice `c` are rows `start[c]` to `start[c + 1]`."""

    choices: tuple[str, ...]
    start: Ints
    options: tuple[str, ...]
    columns: tuple[str, ...]
    values: Floats  # [option, column]


@dataclass(frozen=True, eq=False, repr=False)
class Instance:
    """One stocking problem, checked and immutable. Get one from `read`, `fit` or `from_frames`.

    Arrays are read-only and indexed `[item, location]`. Durations and rates are in `time_unit`.

    Attributes
    ----------
    model : str
        The stock model, or `table`.
    objective : Objective
        It has `measure`, and `maximize`, which is false to minimise.
    constraints : tuple of Constraint
        The limits that a plan must meet.
    items, groups, descriptions : tuple
        Each item's name, group (or None) and description.
    locations, roles : tuple of str
        Each location's name and role. Customers come last.
    rate : ndarray
        Mean demand, in units per time unit.
    name, time_unit, window
        As in `problem.toml`.
    lanes : tuple
        Each has `source` and `target` (indices of locations), `time`, `cost`, `cost_per_weight` and
        `rank`.
    coordinates : ndarray or None
        Each location's latitude and longitude, NaN where they are not given.
    settings : Settings
        The operating rules, by their keys in `problem.toml`.
    table : OptionTable or None
        For the `table` model: `choices`, `options`, `columns` and `values[option, column]`. The
        options of choice `c` are rows `start[c]` to `start[c + 1]`.
    warnings : tuple of str
        What reading or fitting had to tell.
    what_if : tuple of Change
        What was scaled, set or replaced since then, in order.
    """

    model: str
    objective: Objective
    constraints: tuple[Constraint, ...]
    items: tuple[str, ...]
    locations: tuple[str, ...]
    roles: tuple[str, ...]
    rate: Floats
    _parameters: Mapping[str, Floats]  # each broadcasts to [item, location]
    groups: tuple[str | None, ...]
    descriptions: tuple[str, ...]
    name: str = "instance"
    time_unit: str = "day"
    window: float | None = None
    lanes: tuple[Lane, ...] = ()  # as given, or as produced from coordinates
    coordinates: Floats | None = None  # [location, (latitude, longitude)], NaN where not given
    settings: Settings = field(default_factory=Settings)
    table: OptionTable | None = None  # the `table` model only, which has no items or locations
    warnings: tuple[str, ...] = ()
    what_if: tuple[Change, ...] = ()
    _files: tuple[Path, ...] = ()  # those that were read, which no output may replace
    _origins: Mapping[str, str] = field(default_factory=dict)  # the user's header for a column
    _lacks: tuple[str, ...] = ()  # faults that `fit` leaves for the user to mend

    def __post_init__(self) -> None:
        table = (self.table.start, self.table.values) if self.table else ()
        for array in (self.rate, self.coordinates, *self._parameters.values(), *table):
            if array is not None:
                frozen(array)

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self.__post_init__()

    @staticmethod
    def from_frames(
        *,
        items: Any = None,
        locations: Any = None,
        demand: Any = None,
        lanes: Any = None,
        options: Any = None,
        **problem: Any,
    ) -> "Instance":
        """An instance from tables in memory.

        Parameters
        ----------
        items, locations, demand, lanes, options : DataFrame, optional
            The tables of a folder, as anything that `pandas.DataFrame` takes.
        **problem
            The keys of `problem.toml`.

        Returns
        -------
        Instance
            Checked as by `read`.

        Raises
        ------
        InputError
            With every fault.
        """
        from inventory_mip.inputs.build.instance import from_frames

        tables = {"items": items, "locations": locations, "demand": demand, "lanes": lanes}
        return from_frames(tables | {"options": options}, problem)

    def to_frames(self) -> dict[str, Any]:
        """The tables and keys from which `from_frames(**frames)` builds this instance again.

        Returns
        -------
        dict
            DataFrames under `items`, `locations`, `demand`, `lanes` or `options`, and the keys of
            `problem.toml`. They are copies, laid out as `write_instance` lays out its files: what
            is the same everywhere stands under `defaults`, and what is derived is left out.
        """
        from inventory_mip.inputs.build.as_tables import parts_of

        keys, tables = parts_of(self)
        return {name: table.copy() for name, table in tables.items()} | keys

    def with_parameters(
        self,
        *,
        scale: Mapping[str, float | str] | None = None,
        set: Mapping[str, float | str] | None = None,
        **values: float | str,
    ) -> "Instance":
        """A copy with parameters scaled or set, for all items and locations.

        What is derived from them follows. The objective and the constraints stay.

        Parameters
        ----------
        scale : mapping, optional
            A factor for a parameter, for `rate`, or for a key such as `window`.
        set : mapping, optional
            New values, which may have units, as in "10 days". They are set before any is scaled.
        **values
            Short for `set`.

        Returns
        -------
        Instance
            Checked as by `read`. Its `what_if` lists the changes, and results repeat them.

        Raises
        ------
        InputError
            If a name is unknown, a value is not allowed, or there is nothing to scale.
        """
        from inventory_mip.inputs.what_if.changes import with_parameters

        return with_parameters(self, scale, set, more=values)

    def with_goal(
        self,
        *,
        require: str | Constraint | Iterable[str | Constraint | Mapping[str, Any]] = (),
        minimize: str | None = None,
        maximize: str | None = None,
        replace_targets: bool = False,
    ) -> "Instance":
        """A copy with further constraints, or another objective.

        Parameters
        ----------
        require : str or Constraint, or several
            Such as "fill_rate >= 95% per location".
        minimize, maximize : str, optional
            The measure that becomes the objective. Give at most one.
        replace_targets : bool
            Let `require` take the place of the instance's constraints.

        Returns
        -------
        Instance
            The copy.

        Raises
        ------
        InputError
            If a rule cannot be read, or names what the instance lacks.
        """
        from inventory_mip.inputs.build.constraints import with_goal

        return with_goal(self, require, minimize, maximize, replace_targets)

    def parameter(self, name: str) -> Floats:
        """A parameter for every item and location, with defaults applied.

        Parameters
        ----------
        name : str
            A column such as `lead_time`, `price`, `weight` or `variance_to_mean`.

        Returns
        -------
        ndarray
            Indexed `[item, location]`, and NaN where the parameter is not given.
        """
        return np.broadcast_to(self._parameters.get(name, np.array(np.nan)), self.rate.shape)

    @cached_property
    def stock_points(self) -> int:
        """How many locations can hold stock. They come first."""
        return len(self.roles) - self.roles.count("customer")

    @cached_property
    def hub(self) -> int:
        """The index of the central or support warehouse, or -1."""
        return next((j for j, role in enumerate(self.roles) if role in ("central", "support")), -1)

    def __repr__(self) -> str:
        size = (
            f"{len(self.table.choices):,} choices"
            if self.table
            else f"{len(self.items):,} items, {len(self.locations):,} locations"
        )
        return f"<Instance {self.name!r}: {self.model}, {size}>"


def require_complete(instance: Instance) -> None:
    """Refuse an instance that was fitted to a history and still lacks lead times."""
    if instance._lacks:
        raise InputError(*instance._lacks)


def filled(instance: Instance, name: str, items: Ints | None = None, fill: float = 0.0) -> Floats:
    """A fresh, contiguous copy of a parameter for `items`, with `fill` where it is not given."""
    values = instance.parameter(name)
    values = values if items is None else values[items]
    return np.ascontiguousarray(np.where(np.isnan(values), fill, values))


def within(time: Floats | float, window: float | None) -> np.ndarray:
    """Whether a delivery that takes `time` is in time. Without a window nothing is late."""
    return np.asarray(time) <= (np.inf if window is None else window * (1 + _ROUNDING))
