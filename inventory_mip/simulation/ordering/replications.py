"""Runs under (R, Q) policies, in which each batch of the batch means is a replication of its own.

The warehouses' positions drift apart only over about Q^2 orders, so batches of one long run would
not be independent. But their long-run distribution is known, and each replication starts from it.
"""

from typing import NamedTuple

import numpy as np

from inventory_mip.problem import measures as m
from inventory_mip.runtime.arrays import Floats, Ints
from inventory_mip.runtime.jit import inner_kernel, kernel, stopped

from ..batch_means import BACKLOG, PER_UNIT, Ledger, estimate
from ..demand import BLOCK, Stream, Words, mixed, next_order, open_stream, routed, uniform
from ..replications import Runs
from .lots import State, empty_state, shift, with_room
from .stock_points import (
    Batches,
    Orders,
    Rules,
    close,
    last_orders,
    no_orders,
    serve,
    start,
    waits_since,
)

_WARM_UP, _MEASURE, _FOLLOW_UP, _END = range(4)
_FEW = 8  # orders at a time, while the last counted ones are followed up


class _Run(NamedTuple):
    rules: Rules
    stream: Stream
    orders: Orders  # scratch
    word: Words  # the seed of the next replication
    warm_up: int
    latest: float  # Past this, time starts again from 0, to keep the digits of a lead time.
    flag: Ints


@kernel
def play(
    batches: Batches,
    runs: Runs,
    ledger: Ledger,
    outcome: Floats,
    variance: Floats,
    demands: Floats,
    flag: Ints,
) -> bool:
    """Fill `outcome[run]`, `variance[run, aggregate]` and the units measured. False if stopped."""
    points, random = outcome.shape[1], np.zeros(1, np.uint64)
    orders = no_orders(max(BLOCK, points))
    one, nowhere = min(points, 1), -min(points, 1)  # As constants they would be compiled apart.
    for row in range(len(runs.item)):
        stock, quantity, count = runs.stock[row], batches.quantity[row], runs.batches[row]
        if count == 0:  # no demand
            for j in range(points):
                outcome[row, j, m.OWN], outcome[row, j, m.HELD] = 1.0, stock[j]
            continue
        rules = Rules(
            stock, quantity, batches.stride[row], runs.resupply[row], runs.central, batches.window
        )
        stream = open_stream(
            runs.order_rate[row],
            runs.lumpiness[row],
            runs.repair[row],
            np.inf,
            runs.phases,
            runs.sigma,
        )
        latest = 1000 * runs.longest_gap[row] if runs.longest_gap[row] else np.inf
        run = _Run(rules, stream, orders, random, runs.warm_up[row], latest, flag)
        word = mixed(mixed(runs.seed ^ np.uint64(runs.item[row])) ^ np.uint64(runs.number[row]))
        sums, durations = np.zeros((count, points, BACKLOG + 1)), np.empty(count)
        state = empty_state(points)
        for b in range(count):
            random[0] = mixed(word ^ np.uint64(b))
            state, durations[b] = _replicate(run, state, runs.batch_length[row], nowhere, sums[b])
        for j in range(points):
            units = 0.0
            for b in range(count):
                units += sums[b, j, m.OWN] + sums[b, j, m.BACKORDER]
            demands[row] += units
            if units == 0 and runs.order_rate[row, j] > 0:
                trial = np.zeros((points, BACKLOG + 1))  # for a location that was never drawn
                random[0] = mixed(word ^ np.uint64(count + j))
                state = _replicate(run, state, one, j, trial)[0]
                for column in PER_UNIT:
                    sums[0, j, column] = trial[j, column]
            # Who waits for the next customers may wait for longer than a run, so their wait comes
            # from the mean number waiting. Elsewhere each unit's own wait is the more precise.
            by_time = stock[j] - quantity[j] < -1 and j != runs.central
            for b in range(count):
                sums[b, j, m.WAIT if by_time else BACKLOG] = 0.0
                sums[b, j, m.HELD] = stock[j] * durations[b] - sums[b, j, m.HELD]
        if stopped(flag):
            return False
        estimate(ledger, row, stock, sums, durations, outcome[row], variance[row])
    return True


@kernel
def _replicate(
    run: _Run, state: State, length: int, visit: int, sums: Floats
) -> tuple[State, float]:
    """Add `length` orders to `sums`, and return the time that they took.

    With a location to `visit`, the one order is an average unit's, and arises there.
    """
    rules, orders, word = run.rules, run.orders, run.word[0]
    for j in range(len(state.deficit)):
        u, word = uniform(word)
        start(rules, state, j, u)
    stage, left, now, passed = _WARM_UP, run.warm_up, 0.0, 0.0
    while stage < _END and not stopped(run.flag):
        counted, size = 1.0 * (stage == _MEASURE), _FEW if stage == _FOLLOW_UP else min(left, BLOCK)
        if stage == _FOLLOW_UP and _is_settled(rules, state, now):
            stage, size = _END, last_orders(rules, now, orders)
        else:
            for k in range(size):
                gap, j, units, stretch, word = next_order(run.stream, word)
                if counted and visit >= 0:
                    j, units, stretch = visit, int(run.stream.lumpiness[visit] + 0.5), 1.0
                    if len(run.stream.repair):
                        stretch, word = routed(run.stream, j, stretch, word)
                orders.time[k] = now = now + gap
                orders.location[k], orders.units[k], orders.stretch[k] = j, units, stretch
        waiting = size
        while waiting:
            state = with_room(state)
            waiting = size - serve(rules, state, orders, size - waiting, size, counted, sums)
        left -= size
        if stage < _FOLLOW_UP and (left == 0 or now > run.latest):
            close(state, now * counted, sums)
            shift(state, now)
            now, passed = 0.0, passed + now * counted
            if left == 0:
                stage, left = stage + 1, length
    return state, passed


@inner_kernel
def _is_settled(rules: Rules, state: State, now: float) -> bool:
    """Whether the orders up to time 0 have left the centre, and are met or known to be late."""
    for j in range(len(state.deficit)):
        if (j == rules.central or now <= rules.window < np.inf) and waits_since(state, j) <= 0:
            return False
    return True
