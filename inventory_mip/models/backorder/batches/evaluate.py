"""The outcomes of (R, Q) policies."""

import math

from inventory_mip.problem import measures as m
from inventory_mip.runtime.arrays import Floats, Ints, Record, Records
from inventory_mip.runtime.jit import inner_kernel, kernel

from ...hub.sites import put_idle
from .centre import centre_for, own_curve
from .curves import Curve, covered, lone_curve, means
from .local_curves import Method, local_curve


@inner_kernel
def _put(outcome: Floats, curve: Curve, site: Record, domain: Record) -> None:
    stock, quantity = domain.most_stock, domain.most_quantity
    unfilled, late, backorders, on_hand = means(curve, stock, quantity)
    put_idle(outcome, on_hand)
    outcome[m.ORDERS], outcome[m.ON_ORDER] = covered(curve, quantity) / quantity, curve.on_order
    if site.rate > 0:
        unfilled = min(unfilled, 1.0)
        outcome[m.OWN], outcome[m.BACKORDER] = 1 - unfilled, unfilled
        outcome[m.LATE] = min(late, unfilled)
        outcome[m.WAIT] = backorders * curve.own_share / site.rate


@kernel
def evaluate_lone_sites(sites: Records, policies: Records, outcomes: Floats) -> None:
    """`policies` are domains [row, warehouse] whose most stock and quantity are the policy."""
    for row in range(len(sites)):
        for j in range(sites.shape[1]):
            site, one = sites[row, j], policies[row, j]
            curve = lone_curve(site, one.negligible, one.most_stock, one.most_quantity)
            _put(outcomes[row, j], curve, site, one)


@kernel
def evaluate_echelons(
    sites: Records,
    policies: Records,
    quantity: Ints,
    strides: Ints,
    hub: int,
    method: Method,
    outcomes: Floats,
) -> None:
    for row in range(len(sites)):
        mine, policy = sites[row], policies[row]
        centre = centre_for(mine, policy, hub, quantity[row], strides[row], method.two_moments)
        stock, size = policy[hub].most_stock, policy[hub].most_quantity
        for j in range(len(mine)):
            if j == hub:
                curve = own_curve(centre, mine)
            else:
                box = (stock, stock, size, size)
                curve = local_curve(centre, mine, policy[j], j, box, method, math.inf)
            _put(outcomes[row, j], curve, mine[j], policy[j])
