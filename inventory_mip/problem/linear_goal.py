"""The objective and the constraints as linear rows over the items' totals."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from inventory_mip.runtime.arrays import Bools, Floats, Ints

from . import measures as m
from .aggregates import Aggregates
from .constraints import Constraint
from .fleet import UNDERFLOW, systems_at
from .instance import Instance

TOLERANCE = 1e-9  # A limit holds if it is passed by less than this share of itself.

Label = str | tuple[str, ...] | None
Rows = int | slice | Ints


@dataclass(frozen=True)
class Target:
    """One constraint on one scope. `origin` is its position among the instance's constraints."""

    measure: str
    min: float | None
    max: float | None
    location: Label = None
    item: Label = None
    group: Label = None
    origin: int = 0


@dataclass(frozen=True, eq=False)
class Goal:
    """Minimise `sense` times the sum of aggregate 0, or of row `aim`, with `low <= sums <= high`.

    Row `r` belongs to `targets[r]` and sums `aggregate[r]` over the items of `scope[r]`. Its
    measure, or the logarithm of a `logarithmic` one, is `offset[r] + scale[r] * sum`; `scale` is
    NaN for an average without demand. For the `table` model, read choice for item;
    `aggregates.quantity` then holds columns of the table.
    """

    instance: Instance
    aggregates: Aggregates
    sense: float
    objective_offset: float
    objective_scale: float
    targets: tuple[Target, ...]
    aggregate: Ints
    scope: sparse.csr_array  # [row, item], ones
    offset: Floats
    scale: Floats
    low: Floats
    high: Floats
    aim: int | None = None  # only while infeasibility is explained
    # For each entry of `scope`, where a row's items differ in which aggregate of its kind it sums.
    by_item: Ints | None = None

    @property
    def entry_aggregate(self) -> Ints:
        """The aggregate that each entry of `scope` sums."""
        if self.by_item is not None:
            return self.by_item
        return np.repeat(self.aggregate, np.diff(self.scope.indptr))

    @cached_property
    def matrix(self) -> sparse.csr_array:
        """The rows' sums are `matrix @ totals.ravel()`, for totals [item, aggregate]."""
        rows, items = self.scope.shape
        width = len(self.aggregates)
        columns = self.scope.indices.astype(np.int64) * width + self.entry_aggregate
        return sparse.csr_array(
            (self.scope.data, columns, self.scope.indptr), shape=(rows, items * width)
        )

    @cached_property
    def shared(self) -> Bools:
        """Which rows span several items, or none."""
        return np.asarray(np.diff(self.scope.indptr) != 1)

    @cached_property
    def logarithmic(self) -> Bools:
        """Which rows are linear in the logarithm of their measure."""
        return _logarithmic(self.instance, self.aggregates.quantity[self.aggregate])

    @cached_property
    def objective_logarithmic(self) -> bool:
        aimed = 0 if self.aim is None else self.aggregate[self.aim]
        return bool(_logarithmic(self.instance, self.aggregates.quantity[[aimed]])[0])

    @property
    def linear_objective(self) -> str:
        """The name of what is linear in the score."""
        return "log_" * self.objective_logarithmic + self.instance.objective.measure

    def measures(self, sums: Floats | float, rows: Rows = slice(None)) -> Floats:
        """The measures of `rows`, from their sums."""
        linear, logarithmic = self.offset[rows] + self.scale[rows] * sums, self.logarithmic[rows]
        return np.where(logarithmic, np.exp(np.minimum(linear, 0.0)), linear)

    def sums_at(self, measures: Floats | float, rows: Rows = slice(None)) -> Floats:
        """The inverse of `measures`."""
        linear = np.where(self.logarithmic[rows], _logarithm(measures), measures)
        return np.asarray((linear - self.offset[rows]) / self.scale[rows])

    def shadow_prices(self, duals: Floats, score: float, measures: Floats) -> Floats:
        """Duals as objective for each unit of a row's measure, at a plan with these figures."""
        prices = duals * np.abs(self.objective_scale / self.scale)
        if self.objective_logarithmic:
            prices *= self.objective(score)
        return np.asarray(prices / np.where(self.logarithmic & (measures > 0), measures, 1.0))

    def own_limits(self) -> tuple[Floats, Floats]:
        """The least and most total [item, aggregate] that the rows on one item allow."""
        shape = (self.scope.shape[1], len(self.aggregates))
        low, high = np.full(shape, -np.inf), np.full(shape, np.inf)
        rows = np.flatnonzero(~self.shared)
        at = (self.scope.indices[self.scope.indptr[rows]], self.aggregate[rows])
        np.maximum.at(low, at, self.low[rows])
        np.minimum.at(high, at, self.high[rows])
        return low, high

    def sums(self, totals: Floats) -> Floats:
        return np.asarray(self.matrix @ totals.ravel())

    def holds(self, sums: Floats) -> Bools:
        """Which rows are met, to within the tolerance."""
        return (sums >= widen(self.low, -1)) & (sums <= widen(self.high, 1))

    def score(self, totals: Floats) -> float:
        """What is minimised."""
        aimed = totals[:, 0].sum() if self.aim is None else self.sums(totals)[self.aim]
        return self.sense * float(aimed)

    def score_weights(self) -> Floats:
        """The score is the sum of these weights [item, aggregate] times the totals."""
        weights = np.zeros((self.scope.shape[1], len(self.aggregates)))
        if self.aim is None:
            weights[:, 0] = self.sense
        else:
            weights.ravel()[self.matrix[[self.aim]].indices] = self.sense
        return weights

    def objective(self, score: float) -> float:
        """A score, or a bound on it, in the objective's own measure."""
        linear = self.objective_offset + self.objective_scale * self.sense * score
        return math.exp(min(linear, 0.0)) if self.objective_logarithmic else linear

    def tells_score(self, objective: float) -> bool:
        """Whether a score follows from the objective: not without demand, nor after underflow."""
        return bool(self.objective_scale) and (objective > 1e-300 or not self.objective_logarithmic)

    def score_of(self, objective: float) -> float:
        """The inverse of `objective`, where that `tells_score`."""
        if self.objective_logarithmic:
            objective = float(_logarithm(objective))
        return (objective - self.objective_offset) / (self.objective_scale * self.sense)

    def with_limits(self, low: Floats, high: Floats) -> "Goal":
        """The same goal with other limits on the sums. `targets` keeps the stated ones."""
        return replace(self, low=low, high=high)

    def aiming_at(self, row: int, sense: float) -> "Goal":
        """The same limits, with `sense` times the sum of `row` to minimise."""
        offset, scale = float(self.offset[row]), float(self.scale[row])
        return replace(self, aim=row, sense=sense, objective_offset=offset, objective_scale=scale)


def widen(limit: Floats, direction: float) -> Floats:
    """Move limits outward by `direction` times the tolerance."""
    return np.asarray(limit * (1 + direction * TOLERANCE * np.sign(limit)))


def _logarithmic(instance: Instance, quantity: Ints) -> Bools:
    return np.asarray((quantity == m.DOWNTIME) & (instance.table is None))


def _logarithm(shares: Floats | float) -> Floats:
    """Finite: for 0, the largest logarithm that gives it."""
    with np.errstate(divide="ignore"):
        return np.asarray(np.maximum(np.log(np.maximum(shares, 0.0)), -UNDERFLOW))


def goal_of(instance: Instance) -> Goal:
    table = instance.table
    everything = np.arange(len(table.choices if table else instance.items))
    everywhere = np.ones(len(instance.locations), dtype=bool)
    systems = systems_at(instance)
    kinds: dict[tuple[int, str | None, bytes], int] = {}

    def row(name: str, items: Ints, where: Bools) -> tuple[int, float, float]:
        """The aggregate, offset and scale of a measure over a scope."""
        if table:
            return kinds.setdefault((table.columns.index(name), None, b""), len(kinds)), 0.0, 1.0
        measure = m.MEASURES[name]
        aggregate = kinds.setdefault(
            (measure.quantity, measure.per_unit, where.tobytes()), len(kinds)
        )
        if measure.logarithmic:
            return aggregate, 0.0, -1 / (float(systems[where].sum()) or np.nan)
        if not measure.averaged:
            return aggregate, 0.0, 1.0
        rate = instance.rate[items[0], where] if len(items) == 1 else instance.rate[:, where][items]
        demand = float(rate.sum()) or np.nan
        return (aggregate, 1.0, -1 / demand) if measure.complement else (aggregate, 0.0, 1 / demand)

    _, offset, scale = row(instance.objective.measure, everything, everywhere)
    scopes = [
        scope
        for origin, constraint in enumerate(instance.constraints)
        for scope in _scopes(instance, constraint, origin, everything)
    ]
    rows = np.array([row(t.measure, items, where) for t, items, where in scopes]).reshape(-1, 3)
    limits = np.array(
        [
            (-np.inf if t.min is None else t.min, np.inf if t.max is None else t.max)
            for t, _, _ in scopes
        ],
        dtype=float,
    ).reshape(-1, 2)
    quantity = np.array([kind[0] for kind in kinds])
    logarithmic = _logarithmic(instance, quantity[rows[:, 0].astype(np.int64)])
    # Any downtime meets a lower limit of 0.
    stated = limits[logarithmic]
    limits[logarithmic] = np.where(stated > [0, -np.inf], _logarithm(stated), -np.inf)
    limits = (limits - rows[:, 1:2]) / rows[:, 2:3]
    limits = np.where(rows[:, 2:3] < 0, limits[:, ::-1], limits)
    limits[np.isnan(rows[:, 2])] = -np.inf, np.inf
    if not table:
        limits[limits[:, 0] <= 0, 0] = -np.inf  # No quantity is negative.
    members = [items for _, items, _ in scopes]
    start = np.cumsum([0, *map(len, members)])
    index = np.int32 if start[-1] < 2**31 else np.int64
    return Goal(
        instance=instance,
        aggregates=Aggregates(
            instance,
            quantity,
            tuple(kind[1] for kind in kinds),
            np.array([np.frombuffer(kind[2], dtype=bool) for kind in kinds]),
        ),
        sense=-1.0 if instance.objective.maximize != (scale < 0) else 1.0,
        objective_offset=offset,
        objective_scale=0.0 if np.isnan(scale) else scale,
        targets=tuple(target for target, _, _ in scopes),
        aggregate=rows[:, 0].astype(np.int64),
        scope=sparse.csr_array(
            (
                np.ones(start[-1]),
                np.concatenate([everything[:0], *members], dtype=index),
                start.astype(index),
            ),
            shape=(len(scopes), len(everything)),
        ),
        offset=rows[:, 1],
        scale=rows[:, 2],
        low=limits[:, 0].copy(),
        high=limits[:, 1].copy(),
    )


def _scopes(
    instance: Instance, constraint: Constraint, origin: int, items: Ints
) -> Iterator[tuple[Target, Ints, Bools]]:
    """Each target of a constraint, with its items and locations."""
    where = _among(instance.locations, constraint.location)
    if constraint.item or constraint.group:
        named = _among(instance.items, constraint.item) & _among(instance.groups, constraint.group)
        items = items[named]
    target = Target(
        constraint.measure,
        constraint.min,
        constraint.max,
        _label(constraint.location),
        _label(constraint.item),
        _label(constraint.group),
        origin,
    )
    if constraint.per == "item":
        for k, item in enumerate(items):
            yield replace(target, item=instance.items[item]), items[k : k + 1], where
    elif constraint.per == "group":
        groups: dict[str | None, list[int]] = {}
        for item in items:
            groups.setdefault(instance.groups[item], []).append(int(item))
        for group, members in groups.items():
            yield replace(target, group=group), np.array(members), where
    elif constraint.per == "location":
        for j in np.flatnonzero(where & _applies(instance, m.MEASURES[constraint.measure])):
            yield replace(target, location=instance.locations[j]), items, np.arange(len(where)) == j
    else:
        yield target, items, where


def _applies(instance: Instance, measure: m.Measure) -> Bools:
    """The locations at which a measure means something."""
    index = np.arange(len(instance.locations))
    if measure.logarithmic:
        return systems_at(instance) > 0
    if measure.is_service:
        return np.asarray((index != instance.hub) | instance.rate.any(axis=0))
    return np.asarray((index < instance.stock_points) | (measure.quantity == m.COST))


def _among(names: tuple[str | None, ...], wanted: tuple[str, ...]) -> Bools:
    chosen = set(wanted)
    return np.array([not chosen or name in chosen for name in names], dtype=bool)


def _label(names: tuple[str, ...]) -> Label:
    return names[0] if len(names) == 1 else names or None
