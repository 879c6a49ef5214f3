"""Pricing by the pipeline model's flow bound, where each warehouse heads at most one route.

Such a network is one of bases that ask at every stock-out, and that lose what nobody can lend. In
the balance of orders, a lost demand counts as a backorder that lasts for the whole lead time.
"""

import numpy as np

from inventory_mip.models.pipeline import network as n
from inventory_mip.models.pipeline.pricing import subproblem as bases
from inventory_mip.models.pipeline.pricing.solve import search_by_flow
from inventory_mip.models.pricing.components import Columns, PricingOptions
from inventory_mip.problem import measures as m
from inventory_mip.runtime.arrays import Ints

from .subproblem import Subproblem

_SAME = 1e-12  # relative difference of two rates


def by_flow(sub: Subproblem, options: PricingOptions, flag: Ints) -> Columns | None:
    """The best plans if the constraints are left out. None if the flow bound does not apply."""
    if (as_bases := _as_bases(sub, flag)) is None:
        return None
    search = bases.search_for(as_bases, options)
    search_by_flow(as_bases, search, options)
    stock, values, excluded_bound = Columns.of(search.pool)
    constant = float(sub.linear_forms[0, 0])
    return Columns(stock, values + constant, excluded_bound + constant)


def _routes(sub: Subproblem) -> list[list[int]] | None:
    """Paths of steps from the empty set, one for each first step, that add up to all rates."""
    left, routes = sub.rate.copy(), []
    for first in np.flatnonzero(sub.steps.before == 0).tolist():
        rate, route = sub.rate[first], [first]
        while True:
            left[route[-1]] -= rate
            onward = (sub.steps.before == sub.steps.after[route[-1]]) & (left > rate * (1 - _SAME))
            if not onward.any():
                break
            route.append(int(np.where(onward, left, np.inf).argmin()))
        routes.append(route)
    return routes if (np.abs(left) <= _SAME * sub.rate).all() else None


def _as_bases(sub: Subproblem, flag: Ints) -> bases.Subproblem | None:
    steps, size, sets = sub.steps, len(sub.lower), len(sub.steps.parent)
    weight, units = sub.linear_forms[0, :sets], sub.linear_forms[0, sets:]
    passing = np.bincount(steps.after, sub.rate, sets)
    if units.min() <= 0 or sub.lead_time.min() <= 0 or weight[1:][passing[1:] == 0].any():
        return None
    if not (routes := _routes(sub)):
        return None
    sites, form = np.zeros((size, n.SITE)), np.zeros((1, size, m.QUANTITIES))
    sites[:, n.RESUPPLY], form[..., m.STOCK], form[..., m.COST] = sub.lead_time, units, 1.0
    lanes = []
    for route in sorted(routes, key=lambda route: int(steps.source[route[0]])):
        head, *others = steps.source[route].tolist()
        # A set's weight is shared by the routes through it, and paid by all demand that gets there.
        prices = np.cumsum(weight[steps.after[route]] / passing[steps.after[route]])
        if prices.min() < 0:
            return None
        sites[head, n.RATE], form[0, head, m.LATE_RATE] = sub.rate[route[0]], prices[-1]
        lanes += [(other, head, price) for other, price in zip(others, prices[:-1], strict=True)]
    if not lanes:
        return None
    source, target, price = map(np.array, zip(*lanes, strict=True))
    terms = np.zeros((len(lanes), 3))
    terms[:, n.FEE] = price
    network = n.Network(*n.linked(source, target, size), terms, -1, 0.0, False)
    return bases.Subproblem(network, sites, form, np.zeros(1), sub.lower, sub.upper, flag)
