"""Finding the user's binaries that limit stock, by probing (Savelsbergh 1994).

A *switch* is such a binary, as `open` is in `stock <= 20 * open`. A *setting* gives each switch a
value, and with that a box of stock levels.
"""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from inventory_mip.runtime.arrays import Bools, Floats, Ints

from ..column_generation.column_pool import Box
from .column_source import ColumnSource
from .matrices import OpenProgram


class Switches:
    """Switch `s` is the user's variable `columns[s]`. Only rows with one binary are probed.

    `touches[switch, choice]` says where a switch matters, and `loosens[switch, value]` whether
    that value allows any stock that the other does not.
    """

    def __init__(self, program: OpenProgram) -> None:
        self.program, user = program, program.user
        least, most = self.root = program.source.box
        pair = program.links - len(program.opened.measure_rows)
        stock = (pair >= 0) & (pair < least.size) & (not program.opened.goal.instance.table)
        self._pairs, self._stock_columns = pair[stock], program.link_columns[stock]
        binary = user.integer & (user.lower == 0) & (user.upper == 1)
        binary[program.link_columns] = False
        column, pair, low, high = self._probe(binary)
        # One implication for each switch and pair, with limits by [implication, value].
        key, at = np.unique(column * least.size + pair, return_inverse=True)
        column, pair = np.divmod(key, least.size)
        self._low = np.repeat(least.ravel()[pair, None], 2, axis=1)
        self._high = np.repeat(most.ravel()[pair, None], 2, axis=1)
        np.maximum.at(self._low, at, low)
        np.minimum.at(self._high, at, high)
        wider = (self._low < self._low[:, ::-1]) | (self._high > self._high[:, ::-1])
        kept = wider.any(axis=1)
        self._low, self._high, self._pair = self._low[kept], self._high[kept], pair[kept]
        self.columns, self._switch = np.unique(column[kept], return_inverse=True)
        self.loosens = np.zeros((len(self), 2), dtype=bool)
        np.logical_or.at(self.loosens, self._switch, wider[kept])
        where = (self._switch, self._pair // least.shape[1])
        ones = np.ones(len(self._pair), dtype=bool)
        self.touches = sparse.csr_array((ones, where), shape=(len(self), len(least)))

    def __len__(self) -> int:
        return len(self.columns)

    def _limits(self, box: Box) -> tuple[Floats, Floats]:
        """The limits of the user's variables, with stock in `box`."""
        user, at = self.program.user, self._stock_columns
        lower, upper = user.lower.copy(), user.upper.copy()
        lower[at] = np.maximum(np.ceil(lower[at] - 1e-6), box[0].ravel()[self._pairs])
        upper[at] = np.minimum(np.floor(upper[at] + 1e-6), box[1].ravel()[self._pairs])
        return lower, upper

    def _upper_rows(self) -> tuple[Any, Floats]:
        """Both sides of the user's rows, as `matrix @ x <= limit`."""
        user = self.program.user
        matrix = sparse.vstack([user.matrix, -user.matrix], format="csr")
        matrix.eliminate_zeros()
        return matrix, np.append(user.high, -user.low)

    def _probe(self, binary: Bools) -> tuple[Ints, Ints, Ints, Ints]:
        """Each binary and pair that share a row, and the limits on stock at 0 and at 1."""
        lower, upper = self._limits(self.root)
        matrix, limit = self._upper_rows()
        slack = limit - _least_use(matrix, lower, upper)
        entries = matrix.tocoo()
        row, column, coefficient = entries.row, entries.col, entries.data
        own = binary[column]
        probed = (np.bincount(row[own], minlength=len(limit)) == 1) & np.isfinite(slack)
        switch, step = np.zeros(len(limit), dtype=np.int64), np.zeros(len(limit))
        switch[row[own]], step[row[own]] = column[own], coefficient[own]
        pair = np.full(len(lower), -1)
        pair[self._stock_columns] = self._pairs
        use = probed[row] & (pair[column] >= 0)
        row, column, coefficient = row[use], column[use], coefficient[use, None]
        left = slack[row, None] - np.maximum(step[row, None] * [-1, 1], 0)
        least, most = lower[column, None], upper[column, None]
        reach = np.clip(np.floor(left / np.abs(coefficient) + 1e-6), -1, most - least)
        low = np.where(coefficient < 0, most - reach, least).astype(np.int64)
        high = np.where(coefficient > 0, least + reach, most).astype(np.int64)
        return switch[row], pair[column], low, high

    def box(self, setting: Bools, only: Ints | list[int] | None = None) -> Box:
        """The stock that a setting allows. Switches that are not in `only` may have any value."""
        at = (np.arange(len(self._pair)), setting[self._switch].astype(np.int64))
        low, high = self._low[at], self._high[at]
        if only is not None:
            free = ~np.isin(self._switch, only)
            low[free], high[free] = self._low[free].min(axis=1), self._high[free].max(axis=1)
        least, most = self.root[0].copy(), self.root[1].copy()
        np.maximum.at(least.ravel(), self._pair, low)
        np.minimum.at(most.ravel(), self._pair, high)
        return least, most

    def on(self, choices: Ints) -> Bools:
        """The different sets of switches that these choices have, as [set, switch]."""
        return np.asarray(np.unique(self.touches[:, choices].toarray().T, axis=0))

    @cached_property
    def layers(self) -> list[Ints]:
        """Groups of switches that share no choice, so that one pricing pass can flip them all."""
        start, choices = self.touches.indptr, self.touches.indices
        layer, free = np.zeros(len(self), dtype=np.int64), np.zeros(self.touches.shape[1], np.int64)
        for switch in np.argsort(-np.diff(start), kind="stable"):
            mine = choices[start[switch] : start[switch + 1]]
            layer[switch] = free[mine].max()
            free[mine] = layer[switch] + 1
        return [np.flatnonzero(layer == k) for k in range(layer.max() + 1)]

    def fixed(self, setting: Bools, source: ColumnSource) -> OpenProgram:
        """The program at a setting, without the rows that all options of `source` keep.

        Those are the big-M rows, whose duals would say next to nothing of other settings.
        """
        user = self.program.user
        least, most = self._limits(source.box)
        lower, upper = user.lower.copy(), user.upper.copy()
        for limits in (least, most, lower, upper):
            limits[self.columns] = setting
        matrix, limit = self._upper_rows()
        can_break = -_least_use(-matrix, least, most) > limit
        rows = np.flatnonzero(can_break.reshape(2, -1).any(axis=0))
        part = replace(user, matrix=user.matrix[rows], low=user.low[rows], high=user.high[rows])
        return self.program.restricted(source, replace(part, lower=lower, upper=upper))


def _least_use(matrix: Any, lower: Floats, upper: Floats) -> Floats:
    ends = np.where(matrix.data > 0, lower[matrix.indices], upper[matrix.indices])
    row = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
    return np.bincount(row, matrix.data * ends, matrix.shape[0]).astype(float)
