"""The duals of a box, and the prices along the routes that follow from them.

The vector of duals holds, in this order: for each stock point, the dual of its balance of orders;
the logarithm of its reference s; and that of k for its refused demand; then for each lane, that of
k for the flow beyond it. See `products` for s and k. The logarithms include the factors' greatest
values, so that they also suit a smaller box.
"""

import math
from typing import NamedTuple

import numpy as np

from inventory_mip.problem import measures as m
from inventory_mip.runtime.arrays import Floats, Record, Records, record_dtype
from inventory_mip.runtime.jit import inner_kernel

from ... import network as n
from ...evaluate import fee
from ..subproblem import Subproblem
from .corners import ASKS, DRY, LOG, SHORT, Table, to_shares

LANE = record_dtype(
    "",
    "fee"  # the value of a loan's fee and time
    " price"  # that, and the lender's order in place of the borrower's
    " low high"  # the greatest flow beyond the lane, by the factors ASKS and ASKS_HIGH
    " gain loss band",  # the positive and negative part of that flow's weight; see `lagrangian`
)


class Dual(NamedTuple):
    """The limits of the duals, derivatives of the smoothed Lagrangian, and workspace."""

    least: Floats
    most: Floats
    slope: Floats
    curvature: Floats  # an estimate of the diagonal
    references: Floats  # [stock point, (log s, 1 / s)]
    lanes: Records


def dual_for(sub: Subproblem) -> Dual:
    points, lanes = len(sub.sites), len(sub.net.links)
    least, most, slope, curvature = np.zeros((4, 3 * points + lanes))
    return Dual(least, most, slope, curvature, np.ones((points, 2)), np.zeros(lanes, LANE))


@inner_kernel
def holding_weight(sub: Subproblem, j: int) -> float:
    return float(sub.linear_forms[0, j, m.COST] * sub.sites[j, n.HOLDING_COST])


@inner_kernel
def waiting_weight(sub: Subproblem, j: int) -> float:
    form = sub.linear_forms[0, j]
    return float(form[m.WAITING] + form[m.COST] * sub.sites[j, n.WAITING_COST])


@inner_kernel
def order_weight(sub: Subproblem, duals: Floats, j: int) -> float:
    """The price of one outstanding order."""
    return float(duals[j] + sub.linear_forms[0, j, m.COST] * sub.sites[j, n.PIPELINE_COST])


@inner_kernel
def price_lanes(sub: Subproblem, table: Table, duals: Floats, dual: Dual, j: int) -> float:
    """Set the prices of a base's lanes. Returns the price of an order of its own."""
    own = order_weight(sub, duals, j) * table.bases[j].lead_time
    for lane in range(sub.net.start[j, n.TARGET], sub.net.start[j + 1, n.TARGET]):
        k = sub.net.links[lane, n.SOURCE]
        theirs = order_weight(sub, duals, k) * table.bases[k].lead_time
        dual.lanes[lane].price = dual.lanes[lane].fee + theirs - own
    return float(own)


@inner_kernel
def anchor(sub: Subproblem, table: Table, duals: Floats, dual: Dual) -> None:
    """Prepare a new table for duals near `duals`.

    What a refused demand costs depends on the stock level, and through its backorder on the dual.
    At `end_dual` it is split into `end_cost`, which all levels share, and a rest that is never
    negative and goes into the factor SHORT.
    """
    net, bases, points = sub.net, table.bases, len(sub.sites)
    for j in range(points):
        if j == net.hub:
            continue
        base, runs, corners = bases[j], table.runs[j], table.corners[j]
        first, end = net.start[j, n.TARGET], net.start[j + 1, n.TARGET]
        rate = sub.sites[j, n.RATE]
        low, high, chance = rate * base.top[ASKS], rate * base.top[LOG], 1.0
        for lane in range(first, end):
            chance *= bases[net.links[lane, n.SOURCE]].top[DRY]
            entry = dual.lanes[lane]
            entry.low, entry.high = low * chance, high * chance
            entry.fee = waiting_weight(sub, j) * net.terms[lane, n.TIME]
            entry.fee += sub.linear_forms[0, j, m.COST] * fee(
                net.terms, lane, sub.sites[j, n.WEIGHT]
            )
            dual.most[3 * points + lane] = math.log(base.top[ASKS] * chance + 1e-300)
        own = price_lanes(sub, table, duals, dual, j)
        # The shared part stays small, or the two would be bounded apart for nothing.
        shared = 0.3 * abs(own) + dual.lanes[end - 1].price if first < end else math.inf
        shortest, longest = math.inf, 0.0
        late, waiting = sub.linear_forms[0, j, m.LATE_RATE], waiting_weight(sub, j)
        for r in range(base.runs):
            shared = min(shared, _end_cost(runs[r], late, waiting, duals[j]))
            shortest, longest = min(shortest, runs[r].wait_low), max(longest, runs[r].wait_high)
        for r in range(base.runs):
            rest = (_end_cost(runs[r], late, waiting, duals[j]) - shared) * base.top[ASKS]
            for c in range(runs[r].begin, runs[r].end):
                corners[SHORT, c] = rest * corners[ASKS, c]
        base.top[SHORT] = to_shares(base, corners, SHORT) * chance
        base.end_cost, base.end_dual = shared, duals[j]
        base.wait_middle, base.wait_spread = (longest + shortest) / 2, (longest - shortest) / 2
        dual.least[j], dual.most[j] = -holding_weight(sub, j), math.inf
        dual.most[points + j] = math.log(base.top[DRY])
        dual.most[2 * points + j] = math.log(base.top[SHORT] + 1e-300)
    for d in range(points, len(duals)):
        dual.least[d] = dual.most[d] - (9.0 if d < 2 * points else 40.0)
        duals[d] = min(max(duals[d], dual.least[d]), dual.most[d])


@inner_kernel
def _end_cost(run: Record, late: float, waiting: float, dual: float) -> float:
    """The least value of a refused demand. It waits no less than the mean of a stock-out."""
    value = waiting * run.delay - dual * (run.wait_high if dual > 0 else run.wait_low)
    if waiting > dual > 0:
        value = max(value, (waiting - dual) * run.delay)
    return float(late * run.late + value)


@inner_kernel
def end_wait(base: Record, dual: float) -> float:
    """The wait at which a change of the dual is charged on refused demand."""
    return float(base.wait_middle + base.wait_spread * np.sign(dual - base.end_dual))
