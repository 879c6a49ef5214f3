"""One item's pricing subproblem, and the evaluation of one of its options."""

import math
from typing import NamedTuple

import numpy as np

from inventory_mip.models.pricing.components import PricingOptions
from inventory_mip.models.pricing.k_best import KBest, exclude, insert, k_best, state_dtype
from inventory_mip.models.quantities import quantities_of
from inventory_mip.problem import measures as m
from inventory_mip.runtime.arrays import Floats, Ints, Records
from inventory_mip.runtime.jit import inner_kernel

from .. import network as n
from ..evaluate import WORKSPACE, evaluate_option
from ..network import Network


class Subproblem(NamedTuple):
    """Minimise linear form 0, with every later form `k` at most `rhs[k]`.

    A form is a weighted sum of the quantities, given as [stock point, quantity].
    """

    net: Network
    sites: Floats
    linear_forms: Floats
    rhs: Floats
    lower: Ints
    upper: Ints
    flag: Ints


# `refused` counts the good options that broke a constraint, and `work` how often a base was solved.
STATE = state_dtype("refused", "work")


class Search(NamedTuple):
    """The solution pool and its state, then workspace."""

    pool: KBest
    state: Records
    states: Floats
    outcome: Floats
    sums: Floats
    merits: Floats


def search_for(sub: Subproblem, options: PricingOptions) -> Search:
    points = len(sub.sites)
    pool = k_best(options.max_columns, points, options.pool_gap, STATE)
    shapes = (points, WORKSPACE), (points, m.OUTCOMES), (len(sub.linear_forms),), (2 * points,)
    return Search(pool, pool.state, *map(np.empty, shapes))


@inner_kernel
def evaluate_and_pool(sub: Subproblem, stock: Ints, search: Search) -> tuple[float, float]:
    """Evaluate an option, and pool it if it is feasible and below the cutoff.

    Returns its value and its total relative constraint violation.
    """
    sites, forms, outcome, sums = sub.sites, sub.linear_forms, search.outcome, search.sums
    state = search.state[0]
    sweeps = evaluate_option(sub.net, sites, stock, search.states, outcome)
    state.work += (sweeps + 1) * len(stock)
    if not sweeps:
        state.excluded_bound = -math.inf
        return math.inf, math.inf
    for form in range(len(forms)):
        sums[form] = weighted_sum(sub, form, stock, outcome)
    excess = 0.0
    for form in range(1, len(forms)):
        if sums[form] > sub.rhs[form]:
            excess += (sums[form] - sub.rhs[form]) / (abs(sub.rhs[form]) or 1.0)
    state.refused += excess > 0 and sums[0] < state.cutoff
    if excess == 0 and sums[0] < state.cutoff:
        insert(search.pool, stock, sums[0])
    elif excess == 0:
        exclude(state, sums[0])
    return sums[0], excess


@inner_kernel
def weighted_sum(sub: Subproblem, form: int, stock: Ints, outcome: Floats) -> float:
    sites, total = sub.sites, 0.0
    for j in range(len(stock)):
        unit_costs = sites[j, n.HOLDING_COST], sites[j, n.PIPELINE_COST], sites[j, n.WAITING_COST]
        found = quantities_of(outcome[j], float(stock[j]), sites[j, n.RATE], unit_costs)
        term = 0.0
        for quantity in range(m.QUANTITIES):
            term += sub.linear_forms[form, j, quantity] * found[quantity]
        total += term
    return total
