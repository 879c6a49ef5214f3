"""The stock points of one item, as the times at which their unreserved units are, or were, there.

A stock point with base stock S has S unreserved units at all times, on the shelf or on order.
Taking one orders another, and the arrival of an order is known when it is placed, so no list of
future events is needed. With constant lead times the units form a ring. Where orders can overtake
each other they form a heap.
"""

from typing import NamedTuple

import numpy as np

from inventory_mip.problem.measures import HELD, ON_ORDER
from inventory_mip.runtime.arrays import Floats, Ints
from inventory_mip.runtime.jit import kernel, lean_kernel


class Shelves(NamedTuple):
    """Stock point `j` has the units `start[j]` to `start[j + 1]`, with the earliest at `head[j]`.

    One without stock has a single unit that never comes.
    """

    ready: Floats
    start: Ints
    head: Ints
    resupply: Floats  # the lead time, or the transit time from the central warehouse
    central: int  # or -1
    overtaking: bool


@kernel
def full_shelves(stock: Ints, resupply: Floats, central: int, overtaking: bool) -> Shelves:
    start, head = np.zeros(len(stock) + 1, np.int64), np.empty(len(stock), np.int64)
    for j in range(len(stock)):
        head[j], start[j + 1] = start[j], start[j] + max(stock[j], 1)
    ready = np.zeros(start[-1])
    for j in range(len(stock)):
        if stock[j] == 0:
            ready[start[j]] = np.inf
    return Shelves(ready, start, head, resupply, central, overtaking)


@lean_kernel
def on_shelf(shelves: Shelves, j: int, now: float) -> bool:
    return bool(shelves.ready[shelves.head[j]] <= now)


@lean_kernel
def soonest(shelves: Shelves, j: int, now: float) -> float:
    """When `j` expects to have a unit: its earliest unreserved one, or one that it orders now."""
    central, sent = shelves.central, now
    if central >= 0 and j != central:
        sent = max(now, min(shelves.ready[shelves.head[central]], now + shelves.resupply[central]))
    return float(min(shelves.ready[shelves.head[j]], sent + shelves.resupply[j]))


@lean_kernel
def can_spare(shelves: Shelves, j: int, now: float, kept: int) -> bool:
    """Whether `j` can give a unit at once and still have `kept` on the shelf."""
    if kept == 0:
        return soonest(shelves, j, now) <= now
    first, size = shelves.start[j], shelves.start[j + 1] - shelves.start[j]
    if not shelves.overtaking:
        at = shelves.head[j] + kept
        return bool(kept < size and shelves.ready[at - size * (at >= first + size)] <= now)
    node, found = 1, 0  # Walk the top of the heap, depth first.
    while node > 0 and found <= kept:
        if node <= size and shelves.ready[first + node - 1] <= now:
            found += 1
            node *= 2
        else:
            while node & 1:
                node >>= 1
            node += node > 0
    return found > kept


@lean_kernel
def _exchange(shelves: Shelves, j: int, arrival: float) -> float:
    """Add a unit that comes at `arrival`, then remove the earliest unit and return its time."""
    ready, at = shelves.ready, shelves.head[j]
    earliest = ready[at]
    first, end = shelves.start[j], shelves.start[j + 1]
    if arrival >= earliest:
        if shelves.overtaking:
            child = at + 1
            while child < end:
                child += ready[min(child + 1, end - 1)] < ready[child]
                if ready[child] >= arrival:
                    break
                ready[at] = ready[child]
                at, child = child, 2 * child - first + 1
        else:
            shelves.head[j] = at + 1 - (end - first) * (at + 1 == end)
        ready[at] = arrival
    return float(min(earliest, arrival))


@lean_kernel
def take(shelves: Shelves, j: int, now: float, stretch: float, sums: Floats) -> float:
    """Reserve the earliest unit of `j`, order its replacement, and return the wait for the unit.

    Column HELD of `sums` gains the time for which a place on the shelf stays empty. `stretch` is as
    in a `Block`.
    """
    central = shelves.central
    if stretch <= 0:
        arrival = now - stretch
    elif central >= 0 and j != central:
        arrival = now + shelves.resupply[central] * stretch
        sent = max(now, _exchange(shelves, central, arrival))
        sums[central, HELD] += arrival - sent
        arrival = sent + shelves.resupply[j]
    else:
        arrival = now + shelves.resupply[j] * stretch
    given = max(now, _exchange(shelves, j, arrival))
    sums[j, HELD] += arrival - given
    sums[j, ON_ORDER] += arrival - now
    return given - now
