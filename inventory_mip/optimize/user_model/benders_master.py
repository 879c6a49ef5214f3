"""The master problem of Benders decomposition: which setting of the switches to try next."""

import numpy as np
from scipy import sparse

from inventory_mip.runtime.arrays import Bools, Floats
from inventory_mip.runtime.clock import Clock

from ..highs.program import Limits, Program
from .benders_cuts import Cut
from .search import solved
from .switches import Switches


class Master:
    """Minimises the score that the cuts allow, under the user's rows without a linked variable."""

    def __init__(self, switches: Switches) -> None:
        user = switches.program.user
        own = np.ones(len(user.costs), dtype=bool)
        own[switches.program.link_columns] = False
        rows = np.flatnonzero(abs(user.matrix) @ ~own == 0)
        own = np.flatnonzero(own)
        self._columns = np.searchsorted(own, switches.columns)
        self._user = Program(
            np.zeros(len(own)),
            0.0,
            user.matrix[rows][:, own],
            user.low[rows],
            user.high[rows],
            user.lower[own],
            user.upper[own],
            user.integer[own],
        )
        self._loose = switches.loosens[:, 1]
        self._cuts: list[Floats] = []  # slopes on the switches, the constant, and whether it scores

    def add(self, cut: Cut, *, scores: bool = True) -> None:
        """The cut is at most the score; or, where it `scores` nothing, at most 0."""
        setting, value, slope = cut
        if np.isfinite(value) and np.isfinite(slope).all():
            constant = value + slope[setting].sum()
            self._cuts.append(np.append(np.where(setting, -slope, slope), [constant, scores]))

    def exclude(self, setting: Bools, among: Bools | None = None) -> None:
        """Some switch must differ from `setting`: one of those `among`, if they are given."""
        slope = -np.ones(len(setting)) if among is None else -among.astype(float)
        self.add(Cut(setting, 1.0, slope), scores=False)

    def best(self, gap: float, nodes: int, clock: Clock) -> tuple[Bools | None, float]:
        """A setting within `gap` of the least score, and a bound on that.

        Until a cut scores, it is the setting that allows most.
        """
        user, columns = self._user, self._columns
        cuts = np.array(self._cuts).reshape(-1, len(columns) + 2)
        slopes, constant, scores = cuts[:, :-2], cuts[:, -2], cuts[:, -1] > 0
        costs, unit = np.zeros(len(user.costs) + 1), 1.0
        if scores.any():
            # The score's variable counts in the steepest slope, which keeps its rows well scaled.
            costs[-1] = unit = np.abs(slopes[scores]).max() or 1.0
        else:
            costs[columns] = np.where(self._loose, -1.0, 1.0)
        spread = sparse.eye_array(len(user.costs), format="csr")[columns]
        blocks = [[user.matrix, None], [sparse.csr_array(slopes) @ spread, -unit * scores[:, None]]]
        program = Program(
            costs,
            0.0,
            sparse.block_array(blocks, format="csr"),
            np.append(user.low, np.full(len(cuts), -np.inf)),
            np.append(user.high, -constant),
            np.append(user.lower, -np.inf),
            np.append(user.upper, np.inf),
            np.append(user.integer, False),
        )
        answer = solved(program, Limits(gap, nodes), clock)
        setting = None if answer.values is None else answer.values[columns] > 0.5
        return setting, answer.bound if scores.any() or answer.bound == np.inf else -np.inf
