"""Independent runs, each of one item: a warm-up from full shelves, then batches of orders."""

from typing import NamedTuple

import numpy as np

from inventory_mip.problem import measures as m
from inventory_mip.problem.fleet import local_repair, repairs_locally
from inventory_mip.problem.instance import Instance
from inventory_mip.problem.routing import Steps
from inventory_mip.runtime.arrays import Floats, Ints
from inventory_mip.runtime.jit import kernel, stopped

from .batch_means import PER_UNIT, Ledger, estimate
from .demand import ARRIVALS, BLOCK, CHOICES, Block, Stream, draw, mixed, open_stream, routed
from .fulfilment import serve
from .inventory_state import Shelves, full_shelves


class Runs(NamedTuple):
    """Arrays have a row for each run. Lengths count customer orders."""

    seed: np.uint64
    item: Ints
    number: Ints  # among the runs of its item
    warm_up: Ints
    batches: Ints
    batch_length: Ints
    stock: Ints
    resupply: Floats
    order_rate: Floats
    lumpiness: Floats
    repair: Floats  # [run, location, (share, time)], with no locations where nothing is repaired
    longest_gap: Floats
    central: int
    phases: int
    sigma: float


def repair_terms(instance: Instance, items: Ints) -> Floats:
    terms = np.stack(local_repair(instance, items), axis=-1)
    return terms if repairs_locally(instance) else np.zeros((len(items), 0, 2))


@kernel
def play(
    steps: Steps,
    runs: Runs,
    ledger: Ledger,
    outcome: Floats,
    variance: Floats,
    demands: Floats,
    flag: Ints,
) -> bool:
    """Fill `outcome[run]`, `variance[run, aggregate]` and the units measured. False if stopped."""
    locations = outcome.shape[1]
    block = Block(
        np.zeros(BLOCK), np.zeros(BLOCK, np.int64), np.zeros(BLOCK), np.zeros(2, np.uint64)
    )
    unmeasured = np.zeros((locations, m.OUTCOMES))
    for row in range(len(runs.item)):
        stock, batches = runs.stock[row], runs.batches[row]
        if batches == 0:  # no demand
            for j in range(locations):
                outcome[row, j, m.OWN] = 1.0
                outcome[row, j, m.HELD] = stock[j] if j < len(stock) else 0
            continue
        word = mixed(mixed(runs.seed ^ np.uint64(runs.item[row])) ^ np.uint64(runs.number[row]))
        block.random[ARRIVALS], block.random[CHOICES] = word, mixed(~word)
        stream = open_stream(
            runs.order_rate[row],
            runs.lumpiness[row],
            runs.repair[row],
            runs.longest_gap[row],
            runs.phases,
            runs.sigma,
        )
        overtaking = runs.phases > 0 or runs.sigma > 0 or len(stream.repair) > 0
        shelves = full_shelves(stock, runs.resupply[row], runs.central, overtaking)
        sums, durations = np.zeros((batches, locations, m.OUTCOMES)), np.empty(batches)
        for b in range(-1, batches):
            stream.times[1] = 0.0
            stream.left[0] = runs.warm_up[row] if b < 0 else runs.batch_length[row]
            while stream.left[0] + stream.left[1] > 0:
                count = draw(stream, block)
                if stopped(flag):
                    return False
                serve(steps, row, shelves, block, count, unmeasured if b < 0 else sums[b])
                demands[row] += count * (b >= 0)
            durations[max(b, 0)] = stream.times[1]
        _visit_unseen(steps, row, shelves, stream, block, sums, unmeasured)
        estimate(ledger, row, stock, sums, durations, outcome[row], variance[row])
    return True


@kernel
def _visit_unseen(
    steps: Steps,
    row: int,
    shelves: Shelves,
    stream: Stream,
    block: Block,
    sums: Floats,
    scratch: Floats,
) -> None:
    """Give each location that the run never drew the next order, on a copy of the shelves."""
    stream.left[0] = 1
    draw(stream, block)
    for slot in range(len(stream.chance)):
        j, seen = stream.location[slot], False
        for b in range(len(sums)):
            for way in range(m.EMERGENCY + 1):
                seen |= sums[b, j, way] > 0
        if seen:
            continue
        count = min(int(stream.lumpiness[j] + 0.5), BLOCK)  # the order of an average unit
        stretch = block.stretch[0]
        if len(stream.repair):
            stretch, block.random[CHOICES] = routed(stream, j, 1.0, block.random[CHOICES])
        for k in range(count):
            block.time[k], block.location[k], block.stretch[k] = block.time[0], j, stretch
        for column in PER_UNIT:
            scratch[j, column] = 0.0
        ready, start, head, resupply, central, overtaking = shelves
        copy = Shelves(ready.copy(), start, head.copy(), resupply, central, overtaking)
        serve(steps, row, copy, block, count, scratch)
        for column in PER_UNIT:
            sums[0, j, column] = scratch[j, column]
