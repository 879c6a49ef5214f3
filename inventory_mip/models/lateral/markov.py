"""The exact Markov chain of stock on hand (Reijnen et al., section 3.1).

Lead times are exponential. Warehouses that share no demand, directly or through others that hold
stock, are independent, so each such group has a chain of its own.
"""

import math

import networkx as nx
import numpy as np

from ...problem.errors import NotApplicable
from ...runtime.arrays import Floats, Ints
from ...runtime.compiled import kernel, stopped
from .routes import Steps, membership

MAX_STATES = 1_000_000  # of one chain
_PRECISION = 1e-12
_MAX_SWEEPS = 20_000


class Chains:
    """The chains of one item."""

    def __init__(self, name: str, steps: Steps, rate: Floats, lead_time: Floats) -> None:
        members = membership(steps, len(lead_time))
        self._name, self._members, self._lead_time = name, members, lead_time
        # A warehouse without lead time is never out of stock.
        self._possible = ~members[:, lead_time == 0].any(axis=1)
        used = (rate > 0) & self._possible[steps.after]
        self._before, self._source, self._rate = steps.before[used], steps.source[used], rate[used]
        self._shared = members[np.unique(steps.after[used])]

    def states(self, stock: Ints) -> int:
        """The number of states of all chains together."""
        return sum(math.prod((stock[group] + 1).tolist()) for group in self._linked(stock))

    def _linked(self, stock: Ints) -> list[Ints]:
        stocked = self._shared & (stock > 0)
        graph = nx.Graph(np.argwhere(stocked.T @ stocked).tolist())
        return [np.array(sorted(group)) for group in nx.connected_components(graph)]

    def groups(self, stock: Ints) -> list[Ints]:
        """The warehouses of each chain. Refuses a chain that is too large."""
        groups = self._linked(stock)
        for group in groups:
            states = math.prod((stock[group] + 1).tolist())
            if states > MAX_STATES and len(group) > 1:
                raise NotApplicable(
                    f"the markov evaluator needs about 10^{math.log10(states):.1f} states for "
                    f"item {self._name!r}, with {int(stock[group].sum()):,} units in {len(group)} "
                    f"linked warehouses; its limit is {MAX_STATES:,}. Use the overflow evaluator, "
                    "and check its plan by simulation"
                )
        return groups

    def empty(self, stock: Ints, flag: Ints) -> Floats:
        """The chance that each set is out of stock. Meaningless once `flag` is raised."""
        found = self._possible & ~self._members[:, (stock > 0) & ~self._shared.any(0)].any(axis=1)
        chances = found.astype(float)
        for group in self.groups(stock):
            size = len(group)
            bits = self._members[:, group] @ (1 << np.arange(size))
            inside = np.isin(self._source, group)
            taken = np.zeros((1 << size, size))
            place = np.searchsorted(group, self._source[inside])
            np.add.at(taken, (bits[self._before[inside]], place), self._rate[inside])
            exactly = np.zeros(1 << size)
            if not _balance(stock[group], 1 / self._lead_time[group], taken, exactly, flag):
                raise NotApplicable(
                    f"the markov evaluator did not converge for item {self._name!r}; "
                    "use the overflow evaluator"
                )
            for j in range(size):  # from "just these are empty" to "at least these"
                halves = exactly.reshape(-1, 2, 1 << j)
                halves[:, 0] += halves[:, 1]
            chances *= np.minimum(exactly[bits] / exactly[0], 1.0)
        return chances


@kernel
def _balance(stock: Ints, speed: Floats, taken: Floats, exactly: Floats, flag: Ints) -> bool:
    """Solve a chain by Gauss-Seidel sweeps, without storing its sparse matrix.

    A pattern has a bit for each empty warehouse. `taken[pattern, j]` comes in as the demand that
    asks `j` after just that pattern; `exactly[pattern]` goes out as its chance.
    """
    size = len(stock)
    for bit in range(size):
        for own in range(len(taken)):
            if own >> bit & 1:
                for j in range(size):
                    taken[own, j] += taken[own ^ 1 << bit, j]
    stride = np.ones(size + 1, np.int64)
    for j in range(size):
        stride[j + 1] = stride[j] * (stock[j] + 1)
    states = stride[size]
    held, pattern = np.zeros((states, size), np.int32), np.zeros(states, np.int64)
    for state in range(states):
        for j in range(size):
            held[state, j] = state // stride[j] % (stock[j] + 1)
            pattern[state] += (held[state, j] == 0) << j
    chance, change = np.ones(states), 1.0
    for sweep in range(_MAX_SWEEPS):
        for j in range(size):
            _rebalance(chance, held, pattern, taken, j, stock[j], speed[j])
        earlier, change = change, 0.0
        for turn in range(2 * states):
            state = turn if turn < states else 2 * states - 1 - turn
            into, out = 0.0, 0.0
            for j in range(size):
                away = stock[j] - held[state, j]
                if away > 0:
                    fuller = state + stride[j]
                    into += chance[fuller] * taken[pattern[fuller], j]
                    out += away * speed[j]
                if held[state, j] > 0:
                    into += chance[state - stride[j]] * (away + 1) * speed[j]
                    out += taken[pattern[state], j]
            if out > 0:
                change = max(change, abs(into / out - chance[state]) / (into / out + 1e-30))
                chance[state] = into / out
        settled = sweep > 0 and change * earlier <= _PRECISION * (earlier - change)
        if settled or change < 1e-13 or size == 1 or stopped(flag):
            for state in range(states):
                exactly[pattern[state]] += chance[state]
            return True
    return False


@kernel
def _rebalance(
    chance: Floats, held: Ints, pattern: Ints, taken: Floats, j: int, stock: int, speed: float
) -> None:
    """Give the levels of warehouse `j` their right weights, as a birth-death chain.

    Sweeps alone move weight slowly where loads are heavy or lead times unlike.
    """
    weight, demand, scale = np.zeros(stock + 1), np.zeros(stock + 1), np.zeros(stock + 1)
    for state in range(len(chance)):
        chance[state] = max(chance[state], 1e-200)
        weight[held[state, j]] += chance[state]
        demand[held[state, j]] += chance[state] * taken[pattern[state], j]
    top = 0.0
    for level in range(stock, 0, -1):
        ratio = demand[level] / weight[level] / ((stock - level + 1) * speed)
        scale[level - 1] = scale[level] + math.log(max(ratio, 1e-300))
        top = max(top, scale[level - 1])
    total = 0.0
    for level in range(stock + 1):
        scale[level] = math.exp(scale[level] - top)
        total += scale[level]
    for level in range(stock + 1):
        scale[level] /= total * weight[level]
    for state in range(len(chance)):
        chance[state] *= scale[held[state, j]]
