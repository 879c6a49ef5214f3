"""The fixed point of the bases' requests to each other, and the outcomes that it gives.

More requests and more refusals at one base only ever cause more at the others, and the orders of
all bases must add up to the demand. So there is one fixed point, and sweeps over the bases reach
it from any start.
"""

import math

import numpy as np

from inventory_mip.problem import measures as m
from inventory_mip.queueing.poisson import poisson_tails
from inventory_mip.runtime.arrays import Floats, Ints
from inventory_mip.runtime.jit import inner_kernel, kernel

from . import base_queue as q
from . import network as n
from .base_queue import solve_base
from .network import Network

_SETTLED = 1e-12  # relative change in a sweep
_NOISY = 1e-9  # a change below this that has stopped shrinking is rounding noise
_LEAPS = 400  # sweeps during which extrapolation is tried
_SWEEPS = 1_000_000

# Beside its state, a base keeps the last changes of DRY and ASKS.
_DRY_CHANGE, _ASKS_CHANGE = q.STATE, q.STATE + 1
WORKSPACE = q.STATE + 2


@inner_kernel
def central_state(hub: int, sites: Floats, stock: int) -> tuple[float, float]:
    """The central stock on hand, and the mean delay of a base's order there."""
    if hub < 0:
        return 0.0, 0.0
    rate = sites[hub, n.RATE]
    _, _, out, on_hand, backorders = poisson_tails(stock, rate * sites[hub, n.RESUPPLY])
    return on_hand, backorders / rate if out > 1e-18 and rate > 0 else 0.0


@inner_kernel
def pressure(
    start: Ints, links: Ints, sites: Floats, states: Floats, base: int
) -> tuple[float, float]:
    """The rate at which others ask `base`, and the chance that a request of its own comes back."""
    requests = 0.0
    for k in range(start[base, n.SOURCE], start[base + 1, n.SOURCE]):
        lane = links[k, n.BY_SOURCE]
        asker = links[lane, n.TARGET]
        flow = sites[asker, n.RATE] * states[asker, q.ASKS]
        for earlier in range(start[asker, n.TARGET], lane):
            flow *= states[links[earlier, n.SOURCE], q.DRY]
        requests += flow
    refused = sites[base, n.KEEPS]
    for lane in range(start[base, n.TARGET], start[base + 1, n.TARGET]):
        refused *= states[links[lane, n.SOURCE], q.DRY]
    return requests, refused


@inner_kernel
def _settle(net: Network, sites: Floats, stock: Ints, delay: float, states: Floats) -> int:
    """Fill the bases' states. Returns the number of sweeps, or 0 if they did not settle."""
    start, links = net.start, net.links
    for base in range(len(stock)):
        for column in range(WORKSPACE):
            states[base, column] = 0.0
    change = 1.0 if len(links) else 0.0
    least, stalled = math.inf, 0
    for sweep in range(1, _SWEEPS):
        precision = max(1e-4 * change, q.PRECISION)
        change = along = before = 0.0
        for base in range(len(stock)):
            if base == net.hub:
                continue
            dry, asks = states[base, q.DRY], states[base, q.ASKS]
            requests, refused = pressure(start, links, sites, states, base)
            rate, lead_time = sites[base, n.RATE], sites[base, n.RESUPPLY] + delay
            solve_base(
                states, base, stock[base], sites[base, n.HOLD_BACK], rate, lead_time,
                requests, refused, net.window, net.use_pipeline, precision,
            )  # fmt: skip
            dry, asks = states[base, q.DRY] - dry, states[base, q.ASKS] - asks
            change = max(change, abs(dry) / (states[base, q.DRY] + 1e-200))
            change = max(change, abs(asks) / (states[base, q.ASKS] + 1e-200))
            along += dry * states[base, _DRY_CHANGE] + asks * states[base, _ASKS_CHANGE]
            before += states[base, _DRY_CHANGE] ** 2 + states[base, _ASKS_CHANGE] ** 2
            states[base, _DRY_CHANGE], states[base, _ASKS_CHANGE] = dry, asks
        stalled = 0 if change < least else stalled + 1
        least = min(least, change)
        settled = change <= _SETTLED or (change <= _NOISY and stalled > 20) or len(links) == 0
        if settled and precision <= _SETTLED:
            return sweep
        # Where demand is lost the least fixed point is meant, and a leap might pass it.
        if sweep % 4 == 0 and sweep < _LEAPS * sites[0, n.KEEPS] and 0 < along < before:
            # Aitken's leap to where changes that shrink at this pace would end.
            leap = along / (before - along)
            for base in range(len(stock)):
                for column, last in ((q.DRY, _DRY_CHANGE), (q.ASKS, _ASKS_CHANGE)):
                    now = states[base, column]
                    states[base, column] = min(
                        max(now + leap * states[base, last], now / 2), (1 + now) / 2
                    )
    return 0


@inner_kernel
def evaluate_option(
    net: Network, sites: Floats, stock: Ints, states: Floats, outcome: Floats
) -> int:
    """Fill `outcome` [stock point, column]. Returns the number of sweeps, or 0 on failure."""
    on_hand, delay = central_state(net.hub, sites, stock[net.hub])
    sweeps = _settle(net, sites, stock, delay, states)
    fill_outcome(net, sites, on_hand, states, outcome)
    return sweeps


@inner_kernel
def fill_outcome(
    net: Network, sites: Floats, on_hand: float, states: Floats, outcome: Floats
) -> None:
    """The outcome of the bases' `states`, with `on_hand` at the central warehouse."""
    for base in range(len(sites)):
        for column in range(m.OUTCOMES):
            outcome[base, column] = 0.0
        outcome[base, m.OWN] = 1.0
        outcome[base, m.HELD] = on_hand if base == net.hub else states[base, q.ON_HAND]
        outcome[base, m.ON_ORDER] = states[base, q.ON_ORDER]
        if base == net.hub or sites[base, n.RATE] == 0:
            continue
        out, asks = states[base, q.OUT], states[base, q.ASKS]
        wait = out * max(states[base, q.WAIT] - states[base, q.PASSED] * states[base, q.DELAY], 0.0)
        unserved, lateral, fees = asks, 0.0, 0.0
        for lane in range(net.start[base, n.TARGET], net.start[base + 1, n.TARGET]):
            dry = states[net.links[lane, n.SOURCE], q.DRY]
            share = unserved * (1 - dry)
            unserved *= dry
            lateral += share
            wait += share * net.terms[lane, n.TIME]
            fees += share * fee(net.terms, lane, sites[base, n.WEIGHT])
        outcome[base, m.OWN] = 1 - out
        outcome[base, m.BACKORDER] = out - asks + unserved
        outcome[base, m.LATERAL] = lateral
        outcome[base, m.LATE] = unserved * states[base, q.LATE_RATE]
        outcome[base, m.WAIT] = wait + unserved * states[base, q.DELAY]
        outcome[base, m.SHIPPING] = sites[base, n.RATE] * fees


@inner_kernel
def fee(terms: Floats, lane: int, weight: float) -> float:
    return float(terms[lane, n.FEE] + terms[lane, n.FEE_PER_WEIGHT] * weight)


@kernel
def evaluate_rows(net: Network, sites: Floats, items: Ints, stock: Ints, outcomes: Floats) -> int:
    """Fill `outcomes`. Returns the first row that did not settle, or -1."""
    states = np.empty((stock.shape[1], WORKSPACE))
    for row in range(len(items)):
        if not evaluate_option(net, sites[items[row]], stock[row], states, outcomes[row]):
            return row
    return -1
