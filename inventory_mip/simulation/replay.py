"""Playing real demand through a plan: the simulator's rules, with a trace as the source."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from inventory_mip.problem import measures as m
from inventory_mip.problem.fleet import local_repair, repairs_locally
from inventory_mip.problem.instance import Instance
from inventory_mip.problem.policy import Policy
from inventory_mip.problem.routing import Routing, Steps
from inventory_mip.runtime.arrays import Floats, Ints
from inventory_mip.runtime.clock import Clock, OutOfTime
from inventory_mip.runtime.jit import inner_kernel, kernel, stopped
from inventory_mip.runtime.parallel import batches

from .demand import BLOCK, CHOICES, Block, mixed
from .fulfilment import serve
from .inventory_state import Shelves, full_shelves
from .lead_times import LeadTimes
from .ordering import replay as ordering
from .ordering.stock_points import Orders, batches_of, orders_in_batches
from .trace import Trace

_CELLS = 500_000  # of the outcomes of one batch of items


class _Orders(NamedTuple):
    """Row `r` has the orders `first[r]` to `first[r + 1]`. Those from `measured[r]` count."""

    first: Ints
    measured: Ints
    time: Floats
    location: Ints
    units: Ints
    stretch: Floats
    begin: float
    end: float


def replay(
    routing: Routing,
    planned: Instance,
    policy: Policy,
    trace: Trace,
    lead_times: LeadTimes,
    seed: int,
    clock: Clock,
) -> Iterator[tuple[Ints, Floats]]:
    """Batches of all items with their outcomes [row, location, column]. Raises `OutOfTime`.

    Under order quantities, the first positions are drawn as the `planned` demand would leave them.
    """
    instance = routing.instance
    count, places = len(instance.items), len(instance.locations)
    random = np.random.default_rng([seed, 1])
    stretch, word = _stretches(lead_times, random, len(trace.time)), random.integers(2**63)
    if overtaking := repairs_locally(instance):
        share, time = (part[trace.item, trace.location] for part in local_repair(instance))
        stretch = np.where(random.random(len(stretch)) < share, -stretch * time, stretch)
    overtaking |= lead_times.variation > 0
    first = np.searchsorted(trace.item, np.arange(count + 1))
    measured = first[:-1] + np.bincount(trace.item[~trace.measured], minlength=count)
    duration = trace.end - trace.begin
    if batched := orders_in_batches(instance, policy):
        phase = np.random.default_rng([seed, 2]).random(policy.stock.shape)
        lumps = Orders(trace.time - trace.begin, trace.location, trace.units, stretch)
    for items in batches(np.arange(count), max(_CELLS // (places * m.OUTCOMES), 1)):
        orders = _Orders(
            first[items[0] : items[-1] + 2],
            measured[items],
            trace.time,
            trace.location,
            trace.units,
            stretch,
            trace.begin,
            trace.end,
        )
        stock = np.array(policy.stock[items], dtype=np.int64, order="C")
        sums = np.zeros((len(items), places, m.OUTCOMES))
        steps = routing.steps(items, policy.threshold[items])
        network = (routing.resupply(items), routing.central, overtaking)
        if batched:
            rules = batches_of(planned, items, policy.take(items), steps)
            span = (lumps, orders.first, orders.measured, duration)
            done = ordering.play(rules, *span, stock, phase[items], *network[:2], sums, clock.flag)
        else:
            own_word = np.uint64(word + items[0])
            done = _play(steps, orders, stock, *network, own_word, sums, clock.flag)
        if not done:
            raise OutOfTime
        units = sums[..., : m.EMERGENCY + 1].sum(axis=-1, keepdims=True)
        outcome = np.concatenate(
            [sums[..., : m.WAIT + 1] / np.maximum(units, 1), sums[..., m.WAIT + 1 :] / duration], -1
        )
        outcome[..., m.OWN] += units[..., 0] == 0
        held = outcome[:, : instance.stock_points, m.HELD]
        held[:] = np.maximum(stock - held * (not routing.holds_base_stock), 0.0)
        outcome[:, np.arange(places) == instance.hub, m.ON_ORDER] = 0.0
        yield items, outcome


def _stretches(lead_times: LeadTimes, random: np.random.Generator, count: int) -> Floats:
    """Each order's lead time over the mean lead time."""
    if lead_times.phases:
        return random.gamma(lead_times.phases, 1 / lead_times.phases, count)
    variance = math.log1p(lead_times.variation**2)
    return random.lognormal(-variance / 2, math.sqrt(variance), count)


@kernel
def _play(
    steps: Steps,
    orders: _Orders,
    stock: Ints,
    resupply: Floats,
    central: int,
    overtaking: bool,
    word: np.uint64,
    sums: Floats,
    flag: Ints,
) -> bool:
    """Fill `sums[row, location, column]` as `serve` does. False if stopped."""
    block = Block(
        np.zeros(BLOCK), np.zeros(BLOCK, np.int64), np.zeros(BLOCK), np.zeros(2, np.uint64)
    )
    block.random[CHOICES] = mixed(word)
    unmeasured = np.zeros(sums.shape[1:])
    for row in range(len(stock)):
        if orders.first[row] == orders.first[row + 1]:
            continue
        shelves = full_shelves(stock[row], resupply[row], central, overtaking)
        for counts in range(2):
            first = orders.measured[row] if counts else orders.first[row]
            end = orders.first[row + 1] if counts else orders.measured[row]
            for order in range(first, end):
                left = orders.units[order]
                for k in range(min(left, BLOCK)):
                    block.time[k], block.location[k] = orders.time[order], orders.location[order]
                    block.stretch[k] = orders.stretch[order]
                while left > 0:
                    if stopped(flag):
                        return False
                    ledger = sums[row] if counts else unmeasured
                    serve(steps, row, shelves, block, min(left, BLOCK), ledger)
                    left -= BLOCK
            # `serve` books all the time for which a place will be empty, in the span or after it.
            edge, sign = (orders.end, -1.0) if counts else (orders.begin, 1.0)
            for j in range(stock.shape[1]):
                if stock[row, j] > 0:
                    sums[row, j, m.HELD] += sign * _empty_after(shelves, j, edge)
    return True


@inner_kernel
def _empty_after(shelves: Shelves, j: int, now: float) -> float:
    """The time for which the places on a shelf stay empty from `now` on, without more demand."""
    total = 0.0
    for unit in range(shelves.start[j], shelves.start[j + 1]):
        total += max(shelves.ready[unit] - now, 0.0)
    return total
