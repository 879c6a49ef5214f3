"""Pricing problems in the terms of the kernels, and their answers."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from inventory_mip.problem.policy import Policy
from inventory_mip.runtime.arrays import Floats, Ints

from ...pricing.components import Columns, PricingOptions, combine
from .forms import Subproblem
from .site_search import Found


@dataclass(frozen=True, eq=False)
class Task:
    """As `PricingProblem`, with only the limits that one warehouse can check.

    An option is a row of every warehouse's S, and then of every Q.
    """

    subs: Subproblem  # with a first axis of rows
    max_columns: int
    pool_gap: Floats
    tolerance: Floats
    effort: int
    start: Ints | None

    def __len__(self) -> int:
        return len(self.pool_gap)

    def sub(self, row: int) -> Subproblem:
        return Subproblem._make(values[row] for values in self.subs)

    def options(self, row: int) -> PricingOptions:
        start = None if self.start is None else self.start[row]
        gap, tolerance = float(self.pool_gap[row]), float(self.tolerance[row])
        return PricingOptions(self.max_columns, gap, tolerance, self.effort, start)

    def only(self, row: int, objective: Floats, options: PricingOptions) -> "Task":
        """One row, under another form of the value."""
        subs = Subproblem._make(values[row : row + 1].copy() for values in self.subs)
        subs.forms[0, :, 0] = objective
        return replace(
            self,
            subs=subs,
            max_columns=options.max_columns,
            pool_gap=np.array([options.pool_gap]),
            tolerance=np.array([options.tolerance]),
            effort=options.effort,
            start=None if options.start is None else options.start[None],
        )


class Answer(NamedTuple):
    """The columns of all rows."""

    row: Ints
    options: Ints
    values: Floats
    excluded_bound: Floats  # [row]

    @classmethod
    def of(cls, found: list[Columns]) -> "Answer":
        return cls(
            np.repeat(np.arange(len(found)), [len(columns.values) for columns in found]),
            np.concatenate([columns.stock for columns in found]),
            np.concatenate([columns.values for columns in found]),
            np.array([columns.excluded_bound for columns in found]),
        )

    def columns(self, row: int) -> Columns:
        mine = np.flatnonzero(self.row == row)
        mine = mine[np.argsort(self.values[mine], kind="stable")]
        return Columns(self.options[mine], self.values[mine], float(self.excluded_bound[row]))


def policy_of(options: Ints) -> Policy:
    stock, quantity = (np.ascontiguousarray(half) for half in np.split(options, 2, axis=1))
    return Policy(stock, np.zeros(stock.shape), quantity)


def gathered(found: Found, options: list[PricingOptions]) -> Answer:
    """Each row's best sums of one policy of every warehouse."""
    rows, points, places = found.values.shape
    if points == 1:
        row, place = np.nonzero(found.values[:, 0] < np.inf)
        best = found.options[row, 0, place], found.values[row, 0, place]
        return Answer(row, *best, found.excluded_bound[:, 0])
    if places > 1 or not (
        np.isfinite(found.values).all() and (found.excluded_bound > -np.inf).all()
    ):
        return Answer.of([_combined(found, row, options[row]) for row in range(rows)])
    values = found.values[..., 0]
    least = np.minimum(values, found.excluded_bound)
    # Any other option differs at one warehouse at least.
    excluded_bound = least.sum(axis=1) + (found.excluded_bound - least).min(axis=1)
    best_options = found.options[:, :, 0].swapaxes(1, 2).reshape(rows, -1)
    return Answer(np.arange(rows), best_options, values.sum(axis=1), excluded_bound)


def _combined(found: Found, row: int, options: PricingOptions) -> Columns:
    points, parts = found.values.shape[1], []
    for j, values in enumerate(found.values[row]):
        order = np.argsort(values, kind="stable")[: np.count_nonzero(values < np.inf)]
        columns = Columns(found.options[row, j, order], values[order], found.excluded_bound[row, j])
        parts.append((np.array([j, points + j]), columns))
    return combine(parts, 2 * points, options, 0.0)


def best_of(parts: list[Columns], options: PricingOptions) -> Columns:
    """The k best of several sets of columns, which together cover all options."""
    stock, first = np.unique(np.concatenate([p.stock for p in parts]), axis=0, return_index=True)
    values = np.concatenate([part.values for part in parts])[first]
    within_gap = int((values <= values.min(initial=np.inf) + options.pool_gap).sum())
    kept, rest = np.split(np.argsort(values, kind="stable"), [min(options.max_columns, within_gap)])
    excluded_bound = min(part.excluded_bound for part in parts)
    return Columns(stock[kept], values[kept], float(values[rest].min(initial=excluded_bound)))
