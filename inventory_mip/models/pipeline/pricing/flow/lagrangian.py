"""The Lagrangian of a box, which separates by base.

A base's outstanding orders are its stock, less what is on hand, plus its backorders. By Little's
law they are also its lead time times its demand, plus what it lends, less what it borrows. That
balance gets a dual. Each demand then pays a price that depends on where along its route it ends,
so the objective is a sum of terms of one base each, and of products of chances along the routes.
`products` bounds those. Any duals from minus the holding cost up give a valid bound.
"""

import math

from inventory_mip.problem import measures as m
from inventory_mip.runtime.arrays import Floats, Record
from inventory_mip.runtime.jit import inner_kernel

from ... import network as n
from ..subproblem import Subproblem
from .corners import ASKS, CHANCE, HELD, LOG, SHORT, VALUE, WEIGHT, Table
from .duals import Dual, end_wait, holding_weight, order_weight, price_lanes, waiting_weight
from .products import add_lower, add_upper

_ROUNDING = 1e-10  # taken off the bound, as a share of its terms
_COLD = 8  # A corner that is this many temperatures above the least gets no weight.


@inner_kernel
def lagrangian(
    sub: Subproblem, table: Table, duals: Floats, dual: Dual, temperature: float
) -> tuple[float, float]:
    """The bound, and its smoothed form, in which each base takes a soft minimum of its corners."""
    net, bases, lanes, points = sub.net, table.bases, dual.lanes, len(sub.sites)
    bound = size = 0.0
    for j in range(points):
        if j == net.hub:
            _central_terms(sub, table, duals, dual.slope, temperature)
            continue
        base, first, end = bases[j], net.start[j, n.TARGET], net.start[j + 1, n.TARGET]
        own = price_lanes(sub, table, duals, dual, j) * sub.sites[j, n.RATE]
        bound, size = bound + own, size + abs(own)
        price = base.end_cost - (duals[j] - base.end_dual) * end_wait(base, duals[j])
        for lane in range(end - 1, first - 1, -1):
            _split(lanes[lane], price - lanes[lane].price, temperature)
            price = lanes[lane].price
        _own_terms(sub, table, j, duals[j], price)
        dual.references[j, 0] = duals[points + j] - dual.most[points + j]
        dual.references[j, 1] = math.exp(-dual.references[j, 0])
    for j in range(points):
        first, end, rate = net.start[j, n.TARGET], net.start[j + 1, n.TARGET], sub.sites[j, n.RATE]
        if j == net.hub or rate == 0:
            continue
        d = 2 * points + j
        weight, log_k = rate * bases[j].top[SHORT], duals[d] - dual.most[d]
        bound += add_lower(table, net.links, (j, first, end), SHORT, weight, log_k)
        size += weight * math.exp(log_k)
        for lane in range(first, end):
            entry, route, d = lanes[lane], (j, first, lane + 1), 3 * points + lane
            if entry.gain > 0:
                weight, log_k = entry.gain * entry.low, duals[d] - dual.most[d]
                bound += add_lower(table, net.links, route, ASKS, weight, log_k)
            if entry.loss > 0:
                add_upper(table, net.links, route, entry.loss * entry.high, dual.references)
    entropy = 0.0
    for j in range(points):
        least, mass = _soft_minimum(table, j, temperature)
        bound, size, entropy = bound + least, size + abs(least), entropy + math.log(mass)
    return bound - _ROUNDING * size, bound - temperature * entropy


@inner_kernel
def _split(entry: Record, weight: float, temperature: float) -> None:
    """Write a flow's weight as `gain - loss`. Near 0 both are positive, to round off the kink."""
    band = entry.band = temperature / (entry.high + 1e-100)
    entry.gain = max(weight, 0.0)
    if abs(weight) < band:
        entry.gain = max((weight + band) ** 2 / (4 * band), entry.gain)
    entry.loss = entry.gain - weight


@inner_kernel
def _own_terms(sub: Subproblem, table: Table, j: int, dual: float, first_price: float) -> None:
    """Start the values of a base's corners with all that depends on that base alone."""
    form, corners, rate = sub.linear_forms[0, j], table.corners[j], sub.sites[j, n.RATE]
    unit, held, waiting = (
        form[m.STOCK] - dual,
        holding_weight(sub, j) + dual,
        waiting_weight(sub, j),
    )
    for r in range(table.bases[j].runs):
        run = table.runs[j, r]
        wait = run.wait_high if dual > 0 else run.wait_low
        # A wait W has a log-concave density, so P(W <= T) E[W] <= T (Barlow and Proschan 1975).
        backlog = 0.0
        if dual > 0 and (1 - run.passed_low) * wait > sub.net.window:
            backlog, wait = sub.net.window, 0.0
        stays = waiting * run.early - dual * wait
        passed = run.passed_low if first_price > stays else run.passed_high
        missed = form[m.UNFILLED_RATE] - dual * backlog + stays + passed * (first_price - stays)
        out = rate * (run.out_low if missed > 0 else run.out_high)
        run.stock = run.first if unit > 0 else run.most
        run.asks, run.backlog = out * passed, out * (backlog + (1 - passed) * wait)
        fixed, dry = unit * run.stock, out * missed
        for c in range(run.begin, run.end):
            corners[VALUE, c] = fixed + held * corners[HELD, c] + dry * corners[CHANCE, c]


@inner_kernel
def _central_terms(
    sub: Subproblem, table: Table, duals: Floats, orders: Floats, temperature: float
) -> None:
    """Value the centre's levels. A delay beyond the least adds outstanding orders at the bases.

    Each base orders at least the demand that it does not offer, and the rest is charged at a soft
    minimum of the bases' prices. `orders` gets the rates of orders that this implies.
    """
    hub, bases = sub.net.hub, table.bases
    price, rest, cheapest = 0.0, 0.0, math.inf
    for j in range(len(bases)):
        if j != hub:
            offered = sub.sites[j, n.RATE] * min(bases[j].top[LOG], 1.0)
            price += order_weight(sub, duals, j) * (sub.sites[j, n.RATE] - offered)
            rest, cheapest = rest + offered, min(cheapest, order_weight(sub, duals, j))
    corners = table.corners[hub]
    soft = temperature / (rest * table.runs[hub, 0].wait_low + 1e-100)
    soft, total = min(soft, 0.1 * abs(cheapest)) + 1e-100, 0.0
    for j in range(len(bases)):
        if j != hub:
            orders[j] = math.exp((cheapest - order_weight(sub, duals, j)) / soft)
            total += orders[j]
    price += rest * (cheapest - soft * math.log(total))
    for j in range(len(bases)):
        if j != hub:
            kept = sub.sites[j, n.RATE] * (1 - min(bases[j].top[LOG], 1.0))
            orders[j] = kept + rest * orders[j] / total
    for r in range(bases[hub].runs):
        run = table.runs[hub, r]
        run.stock = run.first
        # The price is negative where a delay only takes surplus stock off the bases' shelves.
        corners[CHANCE, r] = run.wait_low if price > 0 else run.wait_high
        corners[VALUE, r] = sub.linear_forms[0, hub, m.STOCK] * run.first
        corners[VALUE, r] += (
            holding_weight(sub, hub) * corners[HELD, r] + price * corners[CHANCE, r]
        )


@inner_kernel
def _soft_minimum(table: Table, j: int, temperature: float) -> tuple[float, float]:
    """Weigh a base's corners. Returns their least value, and the sum of weights relative to it."""
    base, runs, corners = table.bases[j], table.runs[j], table.corners[j]
    least = math.inf
    for r in range(base.runs):
        value = math.inf
        for c in range(runs[r].begin, runs[r].end):
            value = min(value, corners[VALUE, c])
        runs[r].reduced_cost, least = value, min(least, value)
    mass = dry = asks = backlog = surplus = square = 0.0
    count, cold = 0, 1 / temperature
    for r in range(base.runs):
        run = runs[r]
        run.reduced_cost -= least
        run.share = 0.0
        for c in range(run.begin, run.end if run.reduced_cost * cold < _COLD else 0):
            excess = (corners[VALUE, c] - least) * cold
            if excess < _COLD:
                weight = corners[WEIGHT, c] = math.exp(-excess)
                table.active[j, count], count = c, count + 1
                chance, spare = weight * corners[CHANCE, c], corners[HELD, c] - run.stock
                run.share += weight
                dry, asks, backlog = (
                    dry + chance,
                    asks + chance * run.asks,
                    backlog + chance * run.backlog,
                )
                surplus, square = surplus + weight * spare, square + weight * spare * spare
        mass += run.share
    scale = 1 / mass
    for a in range(count):
        corners[WEIGHT, table.active[j, a]] *= scale
    for r in range(base.runs):
        runs[r].share *= scale
    base.active, base.dry, base.asks, base.backlog = (
        count,
        dry * scale,
        asks * scale,
        backlog * scale,
    )
    base.surplus = surplus * scale
    base.surplus_variance = max(square * scale - base.surplus**2, 0.0)
    return least, mass
