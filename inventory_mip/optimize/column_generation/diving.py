"""A diving heuristic: fix the heaviest fractional items one by one, and price the others again.

The master LP may stock a dear item by half. Once that is settled either way the duals move, and
the columns that the other items then need are not in the pool.
"""

import numpy as np

from inventory_mip.runtime.arrays import Floats, Ints
from inventory_mip.runtime.clock import Clock

from ..incumbent import Incumbent
from ..knapsack.lagrangian_dual import MasterSolution, best_duals
from ..knapsack.problem import Knapsack, Rows
from ..knapsack.solve import KnapsackSolver
from .column_pool import TRUST_FACTOR, ColumnPool

_DEPTH = 8  # items
_TRIALS = 4  # columns of an item
_PASSES = 2  # of pricing, after each item
_LIGHT = 2e-3  # Rounding copes with an item that shifts less than this share of the score.
_TOLERANCE = 1e-4  # of the master LP, as a share of the score


class Dive:
    """Fixed columns are kept as positions among their item's, since the pool grows."""

    def __init__(self, pool: ColumnPool, rows: Rows, incumbent: Incumbent, clock: Clock) -> None:
        self.pool, self.rows, self.incumbent, self.clock = pool, rows, incumbent, clock
        self.fixed = np.full(pool.count, -1)
        self.size = abs(incumbent.score)

    def run(self, duals: Floats) -> None:
        """Improve the incumbent, which must have a plan."""
        master = self._master(duals)
        for _ in range(_DEPTH):
            item, positions = self._heaviest(master)
            if not positions or self.clock.expired():
                break
            trials = []
            for position in positions:
                self.fixed[item] = position
                trials.append((position, self._master(master.duals)))
            self.fixed[item], master = min(trials, key=lambda trial: trial[1].bound)
            for _ in range(_PASSES):
                self._price(master.duals)
                before, master = master.bound, self._master(master.duals)
                if before - master.bound < _LIGHT * self.size / 4 and not master.infeasible:
                    break
            if master.bound >= self.incumbent.score:
                return
        if (self.fixed >= 0).any():
            usable, knapsack = self._restricted()
            solver = KnapsackSolver(
                knapsack,
                master.duals,
                self.incumbent,
                lambda picks: self.pool.policy(usable[picks]),
            )
            solver.round(master, self.clock)

    def _restricted(self) -> tuple[Ints, Knapsack]:
        options = self.pool.options
        position = np.arange(len(options)) - options.start[options.choice]
        fixed = self.fixed[options.choice]
        usable = np.flatnonzero((fixed < 0) | (fixed == position))
        return usable, Knapsack(options.only(usable), self.rows)

    def _master(self, duals: Floats) -> MasterSolution:
        knapsack = self._restricted()[1]
        return best_duals(knapsack, duals, _TOLERANCE * self.size, self.clock, TRUST_FACTOR)

    def _price(self, duals: Floats) -> None:
        pool, weights = self.pool, self.rows.objective + self.rows.weights(duals)
        free, effort = np.flatnonzero(self.fixed < 0), np.zeros_like(self.fixed)
        pool.price(free, weights, effort, self.clock, tolerance=_LIGHT * self.size)
        pool.add_neighbours(weights)

    def _heaviest(self, master: MasterSolution) -> tuple[int, list[int]]:
        """The item whose mixed columns lie furthest apart in the rows, and its main ones."""
        if not master.picks:
            return 0, []
        options, (used, share) = self._restricted()[1].options, master.shares()
        item = options.choice_of(used)
        use = options.values[used] * self.rows.weights(master.duals)[item]
        mean = np.zeros((self.pool.count, use.shape[1]))
        np.add.at(mean, item, share[:, None] * use)
        shift = np.bincount(item, share * np.abs(use - mean[item]).sum(axis=1), self.pool.count)
        heaviest = int(shift.argmax())
        if shift[heaviest] <= _LIGHT * self.size or self.fixed[heaviest] >= 0:
            return heaviest, []
        mine = np.flatnonzero(item == heaviest)
        main = used[mine[np.argsort(-share[mine], kind="stable")[:_TRIALS]]]
        return heaviest, (main - options.start[heaviest]).tolist()
