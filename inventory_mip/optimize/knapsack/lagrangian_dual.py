"""The Lagrangian dual of the knapsack, by column generation with box-step stabilisation.

Choices are aggregated into blocks, each with one convexity row. The duals stay in a box around the
best so far (Marsten, Hogan and Blankenship 1975). Any duals give a valid bound, so only
`lagrangian` needs to be exact.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from inventory_mip.runtime.arrays import Floats, Ints
from inventory_mip.runtime.clock import Clock

from ..highs.incremental_lp import LinearProgram
from .kernels import block_sums, cheapest
from .problem import Knapsack

_BOX = 2.0  # Duals move by at most this factor in one step.
_NEGLIGIBLE = 1e-3  # A row worth less than this share of an average row may drop to a dual of 0.
_STEPS = 400


@dataclass(frozen=True, eq=False)
class MasterSolution:
    """Duals, their Lagrangian bound on this knapsack, and the master LP's fractional solution.

    That is a *mixture*, or convex combination: column `k` has the weight `weight[k]`, and gives the
    choices `members[k]` the options `picks[k]`.
    """

    duals: Floats
    bound: float
    infeasible: bool  # whether the mixture still violates a row
    weight: Floats
    members: list[Ints]
    picks: list[Ints]

    def shares(self) -> tuple[Ints, Floats]:
        """The options in the mixture, in rising order, and their weights. It must not be empty."""
        used, place = np.unique(np.concatenate(self.picks), return_inverse=True)
        weight = np.repeat(self.weight, [len(part) for part in self.picks])
        return used, np.bincount(place, weight).astype(float)


def lagrangian(knapsack: Knapsack, duals: Floats) -> tuple[float, Ints]:
    """The bound at these duals, and the picks that give it."""
    rows = knapsack.rows
    picks, least = cheapest(knapsack, rows.objective + rows.weights(duals))
    return bound_from(least, duals, rows.limit), picks


def bound_from(least: Floats, duals: Floats, limit: Floats) -> float:
    """The Lagrangian bound, lowered by what rounding may have added to it."""
    charge = duals * limit
    return float(least.sum() - charge.sum() - 1e-14 * (np.abs(least).sum() + np.abs(charge).sum()))


def proves_infeasible(knapsack: Knapsack, duals: Floats) -> bool:
    """Whether every plan breaks the sum of the rows weighted by these duals (Farkas)."""
    _, least = cheapest(knapsack, knapsack.rows.weights(duals))
    return bound_from(least, duals, knapsack.rows.limit) > 0


def rough_duals(knapsack: Knapsack, clock: Clock) -> Floats:
    """Duals of the right order of size: scale each up while its row is violated, else down."""
    size = knapsack.row_size
    low, high = knapsack.options.choice_range
    magnitude = float((np.abs(knapsack.rows.objective) * (high - low)).sum()) or 1.0
    duals = magnitude / (100 * len(size) * size)
    step, was = np.full(len(size), 8.0), np.zeros(len(size))
    for _ in range(25):
        broken = np.where(knapsack.use(lagrangian(knapsack, duals)[1]) > knapsack.rows.limit, 1, -1)
        step = np.where(broken * was < 0, np.sqrt(step), step)
        idle = (broken < 0) & (duals * size < _NEGLIGIBLE * np.mean(duals * size))
        if ((step < _BOX) | idle).all() or clock.expired():
            break
        if (broken > 0).any() and proves_infeasible(knapsack, duals):
            break
        duals, was = duals * step**broken, broken.astype(float)
    return np.asarray(duals)


def best_duals(
    knapsack: Knapsack, start: Floats, tolerance: float, clock: Clock, reach: float = 1e9
) -> MasterSolution:
    """Raise the bound until it is within `tolerance` of the best, from `start`.

    No dual moves by more than the factor `reach`, except between zero and a negligible one.
    """
    master = _Master(knapsack, start)
    floor, ceiling = _box(start, reach, master.negligible)
    centre, best = start, master.add(start)
    for step in range(_STEPS):
        low, high = _box(centre, _BOX, master.negligible)
        high = np.minimum(high, ceiling)
        duals, lp_value, short = master.solve(np.maximum(low, floor), high, clock)
        can_rise = (short & (high < ceiling)).any()
        if clock.expired() or (lp_value - best <= tolerance and not can_rise):
            break
        if short.any() and step % 4 == 3 and reach > 1e3 and proves_infeasible(knapsack, duals):
            centre = duals
            best = lagrangian(knapsack, duals)[0]
            break
        columns = len(master.columns)
        bound = master.add(duals)
        if bound > best or (can_rise and len(master.columns) == columns):
            centre, best = duals, bound
        elif len(master.columns) == columns:
            break
    return MasterSolution(centre, best, bool(short.any()), *master.mixture())


def _box(centre: Floats, factor: float, negligible: Floats) -> tuple[Floats, Floats]:
    low = np.where(centre / factor > negligible, centre / factor, 0.0)
    return low, np.maximum(centre, negligible) * factor


class _Master:
    """The restricted master LP. A column is a plan for one block of choices."""

    def __init__(self, knapsack: Knapsack, start: Floats) -> None:
        self.knapsack = knapsack
        rows = knapsack.rows
        count = min(knapsack.choices, max(32, 4 * len(rows)))
        # Choices in the same rows share a block, so that rows that hardly interact settle apart.
        marks = np.random.default_rng(0).integers(1, 2**30, len(rows))[rows.entries.row]
        order = np.argsort(np.bincount(rows.entry_choice, marks, knapsack.choices), kind="stable")
        self.members = np.array_split(order, count)
        self.block = np.empty(knapsack.choices, dtype=np.int64)
        self.block[order] = np.repeat(np.arange(count), [len(part) for part in self.members])
        # Columns are differences from the first plan, scaled to the size of the problem.
        self.base = self._sums(lagrangian(knapsack, start)[1])
        size = knapsack.row_size
        magnitude = float(start @ size) or abs(self.base[:, -1].sum()) or 1.0
        self.negligible = _NEGLIGIBLE * magnitude / (len(rows) * size)
        self.unit = np.append(size, magnitude) / 1e3
        room = (rows.limit - self.base[:, :-1].sum(axis=0)) / self.unit[:-1]
        self.program = LinearProgram(np.append(room, np.ones(count)))
        self.program.add_slacks(len(rows), 0.0)
        self.columns: dict[tuple[int, bytes], NDArray[Any]] = {}
        self.weight = np.zeros(0)

    def _sums(self, picks: Ints) -> Floats:
        rows = self.knapsack.rows
        sums = np.zeros((len(self.members), len(rows) + 1))
        values = self.knapsack.options.values
        block_sums(values, rows.objective, rows.entries, picks, self.block, sums)
        return sums

    def add(self, duals: Floats) -> float:
        """Add each block's best plan at these duals, and return the bound there."""
        bound, picks = lagrangian(self.knapsack, duals)
        sums = (self._sums(picks) - self.base) / self.unit
        position = picks - self.knapsack.options.start[:-1]
        position = position.astype(np.min_scalar_type(position.max()))
        new = [b for b, row in enumerate(sums) if (b, row.tobytes()) not in self.columns]
        self.columns.update({(b, sums[b].tobytes()): position[self.members[b]] for b in new})
        self.program.add_columns(sums[new, -1], sums[new, :-1], len(duals) + np.array(new, int))
        return bound

    def solve(self, low: Floats, high: Floats, clock: Clock) -> tuple[Floats, float, NDArray[Any]]:
        """The best duals in a box, the LP value there, and the rows that are still violated."""
        count = len(low)
        rate = self.unit[:-1] / self.unit[-1]
        self.program.set_costs(np.arange(2 * count), np.append(-low * rate, high * rate))
        answer = self.program.solve(clock)
        if answer is None:
            return high / _BOX, -np.inf, np.zeros(count, dtype=bool)
        self.weight = answer.values[2 * count :]
        duals = np.clip(-answer.duals[:count] / rate, low, high)
        lp_value = answer.objective * self.unit[-1] + self.base[:, -1].sum()
        return duals, lp_value, answer.values[count : 2 * count] > 1e-6

    def mixture(self) -> tuple[Floats, list[Ints], list[Ints]]:
        columns = list(self.columns.items())
        active = np.flatnonzero(self.weight > 1e-9)
        members = [self.members[columns[k][0][0]] for k in active]
        start = self.knapsack.options.start
        picks = [start[part] + columns[k][1] for k, part in zip(active, members, strict=True)]
        return self.weight[active], members, picks
