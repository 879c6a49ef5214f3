"""Local search in which a move is valued roughly, by solving only the bases that it disturbs."""

import math
from typing import NamedTuple

import numpy as np

from inventory_mip.runtime.arrays import Floats, Ints
from inventory_mip.runtime.jit import inner_kernel, stopped

from ... import base_queue as q
from ... import network as n
from ...base_queue import solve_base
from ...evaluate import central_state, fill_outcome, pressure
from ..subproblem import Search, Subproblem, evaluate_and_pool, weighted_sum

_CALM = 3e-3  # A base is solved again once its requests or refusals change by this share.
_SWEEPS = 30
_NEIGHBOURS = 3
_PROMISE = 0.03  # Moves between two stock points are tried only this close to the best value.
_REQUESTS, _REFUSED, _STOCK = range(q.STATE, q.STATE + 3)  # at which a base was last solved


class Walk(NamedTuple):
    states: Floats  # [current or tried, stock point, column]
    tried: Ints
    awake: Ints  # whether moves around a stock point may pay


def walk_for(points: int) -> Walk:
    return Walk(np.zeros((2, points, _STOCK + 1)), *np.zeros((2, points), np.int64))


@inner_kernel
def _rough_value(sub: Subproblem, walk: Walk, search: Search) -> float:
    """The value of `walk.tried`, starting from the current states."""
    net, sites, stock, states = sub.net, sub.sites, walk.tried, walk.states[1]
    for j in range(len(stock)):
        for column in range(_STOCK + 1):
            states[j, column] = walk.states[0, j, column]
    on_hand, delay = central_state(net.hub, sites, stock[net.hub])
    everywhere = net.hub >= 0 and states[net.hub, _STOCK] != stock[net.hub]
    if everywhere:
        states[net.hub, _STOCK] = stock[net.hub]
    work = 0.3 * len(stock)
    for sweep in range(_SWEEPS):
        solved = 0
        for j in range(len(stock)):
            if j == net.hub:
                continue
            rate, state = sites[j, n.RATE], states[j]
            requests, refused = pressure(net.start, net.links, sites, states, j)
            calm = abs(requests - state[_REQUESTS]) <= _CALM * (rate + requests) / (
                1 + 0.2 * stock[j]
            )
            calm &= abs(refused - state[_REFUSED]) <= _CALM
            if calm and state[_STOCK] == stock[j] and not (everywhere and sweep == 0):
                continue
            solve_base(
                states, j, stock[j], sites[j, n.HOLD_BACK], rate, sites[j, n.RESUPPLY] + delay,
                requests, refused, net.window, net.use_pipeline, _CALM,
            )  # fmt: skip
            state[_REQUESTS], state[_REFUSED], state[_STOCK] = requests, refused, stock[j]
            solved += 1
        work += solved + 0.1 * len(stock)
        if not solved:
            break
    search.state[0].work += work
    fill_outcome(net, sites, on_hand, states, search.outcome)
    return weighted_sum(sub, 0, stock, search.outcome)


@inner_kernel
def _keep(stock: Ints, walk: Walk) -> None:
    for j in range(len(stock)):
        stock[j] = walk.tried[j]
        for column in range(_STOCK + 1):
            walk.states[0, j, column] = walk.states[1, j, column]


@inner_kernel
def _attempt(
    sub: Subproblem,
    stock: Ints,
    walk: Walk,
    search: Search,
    value: float,
    move: tuple[int, int, int, int],
) -> float:
    """Change two levels, again and further while that pays. Returns the value then."""
    j, step, k, other_step = move
    while not stopped(sub.flag):
        for i in range(len(stock)):
            walk.tried[i] = stock[i]
        walk.tried[j] += step
        walk.tried[k] += other_step
        for i in (j, k):
            if not sub.lower[i] <= walk.tried[i] <= sub.upper[i]:
                return value
        tried = _rough_value(sub, walk, search)
        if not tried < value * (1 - 1e-5):
            break
        _keep(stock, walk)
        value, step, other_step = tried, 2 * step, 2 * other_step
        for lane in range(len(sub.net.links)):
            source, target = sub.net.links[lane, n.SOURCE], sub.net.links[lane, n.TARGET]
            if source in (j, k) or target in (j, k) or j == sub.net.hub:
                walk.awake[source] = walk.awake[target] = 3
        walk.awake[j] = walk.awake[k] = walk.awake[sub.net.hub] = 3
    return value


@inner_kernel
def descend(sub: Subproblem, stock: Ints, walk: Walk, search: Search, budget: float) -> None:
    """Improve `stock` in place, whatever the constraints, and pool it if it meets them."""
    net, state, points = sub.net, search.state[0], len(stock)
    for j in range(points):
        walk.tried[j], walk.awake[j] = stock[j], 3
        for column in range(_STOCK + 1):
            walk.states[0, j, column] = -1.0 if column == _STOCK else 0.0
    value = _rough_value(sub, walk, search)
    _keep(stock, walk)
    kind = 1  # The bits of `awake` stand for single moves, and for those between two points.
    while kind < 3 and state.work < budget and not stopped(sub.flag):
        before = value
        for j in range(points):
            if not walk.awake[j] & kind or state.work >= budget:
                continue
            walk.awake[j] &= ~kind
            if kind == 1:
                start = value
                value = _attempt(sub, stock, walk, search, value, (j, -1, j, 0))
                if value == start:
                    value = _attempt(sub, stock, walk, search, value, (j, 1, j, 0))
                continue
            first = net.start[j, n.TARGET]
            for lane in range(
                first - (0 <= net.hub != j), min(net.start[j + 1, n.TARGET], first + _NEIGHBOURS)
            ):
                k = net.hub if lane < first else net.links[lane, n.SOURCE]
                value = _attempt(sub, stock, walk, search, value, (k, 1, j, -1))
                if not _asks_early(sub, k, j):
                    value = _attempt(sub, stock, walk, search, value, (k, -1, j, 1))
                # Pooling has economies of scale, so closing a base may pay where a step does not.
                spare = stock[j] - sub.lower[j]
                if lane == first and spare > 1:
                    gained = spare - int(math.sqrt(spare) / 2 + 0.3)
                    value = _attempt(sub, stock, walk, search, value, (k, gained, j, -spare))
        kind = 1 if value < before else kind + 1
        if kind == 2 and value > state.best * (1 + _PROMISE):
            break
    if value <= state.cutoff * (1 + _CALM):
        evaluate_and_pool(sub, stock, search)


@inner_kernel
def _asks_early(sub: Subproblem, j: int, k: int) -> bool:
    """Whether `k` is among the neighbours of `j` with which moves are tried."""
    first = sub.net.start[j, n.TARGET]
    for lane in range(first, min(sub.net.start[j + 1, n.TARGET], first + _NEIGHBOURS)):
        if sub.net.links[lane, n.SOURCE] == k:
            return True
    return False
