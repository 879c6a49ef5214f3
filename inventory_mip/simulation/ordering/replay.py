"""Real orders under (R, Q) policies."""

import numpy as np

from inventory_mip.problem import measures as m
from inventory_mip.runtime.arrays import Floats, Ints
from inventory_mip.runtime.jit import kernel, stopped

from ..batch_means import BACKLOG
from .lots import empty_state, with_room
from .stock_points import Batches, Orders, Rules, close, last_orders, no_orders, serve, start


@kernel
def play(
    batches: Batches,
    orders: Orders,
    first: Ints,
    measured: Ints,
    duration: float,
    stock: Ints,
    phase: Floats,
    resupply: Floats,
    central: int,
    sums: Floats,
    flag: Ints,
) -> bool:
    """Fill `sums[row, location, column]`, with the time for which places are empty as HELD.

    Row `r` has the orders `first[r]` to `first[r + 1]`, of which those from `measured[r]` count.
    They are those from time 0 on. `phase` draws the first positions. False if stopped.
    """
    points = stock.shape[1]
    last = no_orders(points)
    for row in range(len(stock)):
        if stopped(flag):
            return False
        quantity, stride = batches.quantity[row], batches.stride[row]
        rules = Rules(stock[row], quantity, stride, resupply[row], central, batches.window)
        state, found = empty_state(points), np.zeros((points, BACKLOG + 1))
        for j in range(points):
            start(rules, state, j, phase[row, j])
        for stage in range(3):
            part, done, end = orders, first[row], measured[row]
            if stage == 1:
                done, end = end, first[row + 1]
            elif stage == 2:
                close(state, duration, found)
                part, done, end = last, 0, last_orders(rules, duration, last)
            while done < end:
                state = with_room(state)
                done = serve(rules, state, part, done, end, 1.0 * (stage == 1), found)
        for j in range(points):
            found[j, m.HELD] = stock[row, j] * duration - found[j, m.HELD]
            for column in range(m.OUTCOMES):
                sums[row, j, column] = found[j, column]
    return True
