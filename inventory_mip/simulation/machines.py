"""The share of machines that are really up, from one run of all items together.

Each demanded unit is a failure in a machine drawn at random, which is down until the unit comes. A
machine that is down does not run, so a failure drawn for it does not happen. No part is taken from
one machine for another. The formula for availability assumes none of this but the last.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from inventory_mip.problem import measures as m
from inventory_mip.problem.fleet import installed_units, systems_at
from inventory_mip.problem.policy import Policy
from inventory_mip.problem.routing import Steps
from inventory_mip.runtime.arrays import Floats, Ints
from inventory_mip.runtime.clock import Clock, OutOfTime
from inventory_mip.runtime.jit import kernel, stopped

from .confidence import CONFIDENCE
from .demand import ARRIVALS, BLOCK, CHOICES, Block, Stream, draw, mixed, open_stream, uniform
from .fulfilment import serve
from .inventory_state import full_shelves
from .replications import repair_terms
from .simulator import Simulator

USUAL_DEMANDS, MOST_DEMANDS = 2e6, 1e8
_BATCHES = 20
_WARM_UP, _SHORTEST_BATCH = 5, 3  # in the longest resupply time of any item


class _Fleet(NamedTuple):
    """Location `j` has the machines `first[j]` to `first[j + 1]`."""

    first: Ints
    installed: Floats  # [item, location]
    stock: Ints
    resupply: Floats
    central: int
    overtaking: bool


def machines_up(
    simulator: Simulator, policy: Policy, demands: float | None, seed: int, clock: Clock
) -> tuple[Floats, Floats] | None:
    """The shares up and their half-widths: in all, and then at each location with machines.

    None if an honest run would be too long. Raises `OutOfTime`.
    """
    instance, workload, lead_times = simulator.instance, simulator.workload, simulator.lead_times
    items, systems = np.arange(len(instance.items)), systems_at(instance)
    weights = np.column_stack([systems > 0, np.eye(len(systems))[:, systems > 0]])
    if not (orders := float(workload.order_rate.sum())):
        return np.ones(weights.shape[1]), np.zeros(weights.shape[1])
    spread, size = lead_times.variation**2, float(instance.rate.sum()) / orders
    memory = orders * float(workload.longest[workload.least > 0].max()) * (1 + 2.5 * spread)
    wanted = min(demands or USUAL_DEMANDS, MOST_DEMANDS / 2) / size / _BATCHES
    lengths = np.ceil([_WARM_UP * memory, *[max(_SHORTEST_BATCH * memory, wanted, 50)] * _BATCHES])
    if max(lengths.sum() * size, systems.sum()) > MOST_DEMANDS:
        return None
    repair = repair_terms(instance, items).reshape(-1, 2)
    stream = open_stream(  # Its locations are the pairs.
        workload.order_rate.ravel(),
        workload.lumpiness.ravel(),
        repair,
        1000 * (1 + spread) * float(workload.longest.max()) or math.inf,
        lead_times.phases,
        0.0 if lead_times.phases else math.sqrt(math.log1p(spread)),
    )
    fleet = _Fleet(
        np.append(0, np.cumsum(systems)).astype(np.int64),
        installed_units(instance, items),
        np.array(policy.stock, dtype=np.int64, order="C"),
        workload.resupply,
        workload.central,
        spread > 0 or len(repair) > 0,
    )
    steps = simulator.routing.steps(items, policy.threshold)
    word = np.random.SeedSequence([seed, 0, 0, 1]).generate_state(1, np.uint64)[0]
    down, durations = np.zeros((len(lengths), len(systems))), np.zeros(len(lengths))
    with clock.watching():
        if not _play(steps, fleet, stream, word, lengths, down, durations, clock.flag):
            raise OutOfTime
    down, durations = down[1:] @ weights / (systems @ weights), durations[1:, None]
    share = down.sum(axis=0) / durations.sum()
    error = (down - share * durations).std(axis=0, ddof=1) * math.sqrt(_BATCHES) / durations.sum()
    return np.maximum(1 - share, 0.0), stdtrit(_BATCHES - 1, (1 + CONFIDENCE) / 2) * error


@kernel
def _play(
    steps: Steps,
    fleet: _Fleet,
    stream: Stream,
    word: np.uint64,
    lengths: Floats,
    down: Floats,
    durations: Floats,
    flag: Ints,
) -> bool:
    """Fill the time `down[batch, location]` that machines lose, for batches of so many orders."""
    locations = down.shape[1]
    block = Block(
        np.zeros(BLOCK), np.zeros(BLOCK, np.int64), np.zeros(BLOCK), np.zeros(2, np.uint64)
    )
    unit = Block(np.zeros(1), np.zeros(1, np.int64), np.zeros(1), block.random)
    block.random[ARRIVALS], block.random[CHOICES] = word, mixed(~word)
    shelves = []  # After a comprehension, numba drops the stores to `unit` as dead.
    for item in range(len(fleet.stock)):
        stock, resupply = fleet.stock[item], fleet.resupply[item]
        shelves.append(full_shelves(stock, resupply, fleet.central, fleet.overtaking))
    back, sums = np.zeros(fleet.first[-1]), np.zeros((locations, m.OUTCOMES))
    for batch in range(len(lengths)):
        stream.times[1], stream.left[0] = 0.0, int(lengths[batch])
        while stream.left[0] + stream.left[1] > 0:
            if stopped(flag):
                return False
            for k in range(draw(stream, block)):
                (item, j), now = divmod(block.location[k], locations), block.time[k]
                machine = -1
                if fleet.installed[item, j] > 0:
                    u, block.random[CHOICES] = uniform(block.random[CHOICES])
                    machine = fleet.first[j] + int(u * (fleet.first[j + 1] - fleet.first[j]))
                    if back[machine] > now:
                        continue
                unit.time[0], unit.location[0], unit.stretch[0] = now, j, block.stretch[k]
                sums[j, m.WAIT] = 0.0
                serve(steps, item, shelves[item], unit, 1, sums)
                if machine >= 0:
                    back[machine] = now + sums[j, m.WAIT]
                    down[batch, j] += sums[j, m.WAIT]
        durations[batch] = stream.times[1]
    return True
