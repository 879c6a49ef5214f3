"""Heaps of lots of units, the earliest first, and equally early ones in the order they came."""

from typing import NamedTuple

import numpy as np

from inventory_mip.runtime.arrays import Floats, Ints
from inventory_mip.runtime.jit import inner_kernel, kernel, lean_kernel

# Columns of a lot. A claim's OWNER is the stock point where it arose.
TIME, SERIAL, UNITS, OWNER, COUNTED = range(5)


class State(NamedTuple):
    """Heap `2 * j` is the supply of stock point `j`, and the next one its claims."""

    lots: Floats  # [heap, place, column]
    size: Ints
    deficit: Ints  # `stock` less the inventory position: from 0 to Q - 1
    counts: Ints  # the lots so far, and the most in any heap


@kernel
def empty_state(points: int) -> State:
    size, deficit = np.zeros(2 * points, np.int64), np.zeros(points, np.int64)
    return State(np.empty((2 * points, 16, COUNTED + 1)), size, deficit, np.zeros(2, np.int64))


@inner_kernel
def shift(state: State, now: float) -> None:
    """Make `now` the time 0."""
    for heap in range(len(state.size)):
        for place in range(state.size[heap]):
            state.lots[heap, place, TIME] -= now


@inner_kernel
def is_tight(state: State) -> bool:
    """Whether one more order could overfill a heap. It may move all of one heap to another."""
    return bool(2 * state.counts[1] + 4 > state.lots.shape[1])


@kernel
def with_room(state: State) -> State:
    if not is_tight(state):
        return state
    lots = np.empty((len(state.size), 4 * state.lots.shape[1], COUNTED + 1))
    for heap in range(len(state.size)):
        for place in range(state.size[heap]):
            for column in range(COUNTED + 1):
                lots[heap, place, column] = state.lots[heap, place, column]
    return State(lots, state.size, state.deficit, state.counts)


@lean_kernel
def _precedes(lots: Floats, heap: int, place: int, time: float, serial: float) -> bool:
    own = lots[heap, place, TIME]
    return bool(own < time or (own == time and lots[heap, place, SERIAL] < serial))


@lean_kernel
def _move(lots: Floats, heap: int, source: int, target: int) -> None:
    for column in range(COUNTED + 1):
        lots[heap, target, column] = lots[heap, source, column]


@inner_kernel
def push(state: State, heap: int, time: float, units: int, owner: int, counted: float) -> None:
    lots, place, serial = state.lots, state.size[heap], float(state.counts[0])
    state.size[heap] = place + 1
    state.counts[0] += 1
    state.counts[1] = max(state.counts[1], place + 1)
    while place and not _precedes(lots, heap, (place - 1) >> 1, time, serial):
        _move(lots, heap, (place - 1) >> 1, place)
        place = (place - 1) >> 1
    lots[heap, place, TIME], lots[heap, place, SERIAL] = time, serial
    lots[heap, place, UNITS], lots[heap, place, OWNER] = units, owner
    lots[heap, place, COUNTED] = counted


@inner_kernel
def remove(state: State, heap: int, units: float) -> None:
    """Take units from the first lot, and drop it once it is empty."""
    lots = state.lots
    lots[heap, 0, UNITS] -= units
    if lots[heap, 0, UNITS] > 0:
        return
    state.size[heap] = last = state.size[heap] - 1
    time, serial, place = lots[heap, last, TIME], lots[heap, last, SERIAL], 0
    while 2 * place + 1 < last:
        child = 2 * place + 1
        child += _precedes(
            lots, heap, child + 1, lots[heap, child, TIME], lots[heap, child, SERIAL]
        )
        if not _precedes(lots, heap, child, time, serial):
            break
        _move(lots, heap, child, place)
        place = child
    _move(lots, heap, last, place)
