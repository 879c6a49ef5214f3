"""Pricing: one search for each item, or for each connected component of its network."""

from functools import partial
from typing import NamedTuple

import networkx as nx
import numpy as np

from inventory_mip.models.pricing.components import Columns, PricingOptions, combine, price_each
from inventory_mip.models.pricing.interface import PricingProblem, PricingResult
from inventory_mip.models.quantities import require_known, used_by
from inventory_mip.problem import measures as m
from inventory_mip.problem.instance import Instance
from inventory_mip.runtime.arrays import Floats, Ints
from inventory_mip.runtime.clock import Clock

from .. import network as n
from ..network import Network, network_of
from .branch_and_bound import boxes_for, explore
from .flow import branch_and_bound as flow
from .interval_bounds import table_for
from .subproblem import Search, Subproblem, search_for

_WORK = 1_000  # solved bases for each stock point, at effort 0; a central warehouse adds a step
_FEW_POINTS = 7
_WIDE = 0.03  # of the best value
_SERVICE = [m.UNFILLED_RATE, m.LATE_RATE, m.WAITING]
BOUNDED = (m.COST, m.STOCK, m.UNFILLED_RATE, m.LATE_RATE, m.WAITING, m.EMERGENCY_RATE)


class Component(NamedTuple):
    points: Ints
    network: Network


def components_of(instance: Instance, network: Network) -> list[Component]:
    """The whole network, followed by its components if it has several and no central warehouse."""
    whole = Component(np.arange(len(instance.locations)), network)
    graph = nx.Graph(network.links[:, : n.TARGET + 1].tolist())
    graph.add_nodes_from(whole.points.tolist())
    groups = [np.array(group) for group in sorted(map(sorted, nx.connected_components(graph)))]
    if network.hub >= 0 or len(groups) == 1:
        return [whole]
    return [whole, *(Component(group, network_of(instance, group)) for group in groups)]


def search_items(
    components: list[Component], sites: Floats, problem: PricingProblem, clock: Clock
) -> PricingResult:
    require_known(used_by(problem), BOUNDED, "the branch and bound of the pipeline model")
    return price_each(problem, partial(_search_item, components, sites, problem, clock))


def _search_item(
    components: list[Component],
    all_sites: Floats,
    problem: PricingProblem,
    clock: Clock,
    row: int,
    options: PricingOptions,
) -> Columns:
    sites = all_sites[problem.items[row]]
    if clock.flag[0]:
        return Columns.none(len(sites), 0.0 if (problem.weights[row] >= 0).all() else -np.inf)
    forms, rhs = _linear_forms(problem, row)
    counted = np.asarray(forms.any(axis=2))
    if (rhs[~counted.any(axis=1)] < 0).any():
        return Columns.none(len(sites), np.inf)
    reach = np.array([counted[:, component.points].any(axis=1) for component in components])
    # Components are searched apart unless a constraint ties them together.
    apart = len(components) > 1 and (reach[1:, 1:].sum(axis=0) <= 1).all()
    reach[:, 0] = True
    chosen = range(1, len(components)) if apart else range(1)
    found = []
    for k in chosen:
        points, network = components[k]
        sub = Subproblem(
            network,
            sites[points],
            np.ascontiguousarray(forms[reach[k]][:, points]),
            rhs[reach[k]],
            problem.lower[row, points],
            problem.upper[row, points],
            clock.flag,
        )
        found.append((points, _search_component(sub, options.for_component(points, len(chosen)))))
    return combine(found, len(sites), options, 0.0)


def _linear_forms(problem: PricingProblem, row: int) -> tuple[Floats, Floats]:
    """The objective, then each finite constraint as an upper limit; and their right-hand sides."""
    rhs = np.concatenate([problem.high[row], -problem.low[row]])
    sides = np.flatnonzero(rhs < np.inf)
    negated, limit = np.divmod(sides, max(len(problem.quantity), 1))
    forms = np.zeros((len(sides) + 1, *problem.weights[row].shape))
    forms[0] = problem.weights[row]
    factors = problem.factor[row, limit] * (1 - 2 * negated)[:, None]
    forms[np.arange(1, len(forms)), :, problem.quantity[limit]] = factors
    forms[..., m.EMERGENCY_RATE] = 0.0  # There is no last resort.
    return forms, np.concatenate([[0.0], rhs[sides]])


def _search_component(sub: Subproblem, options: PricingOptions) -> Columns:
    """Search under the flow bound, under the interval bound, or under one and then the other.

    The flow bound is much the tighter. The interval bound can use the item's constraints, takes
    weights of any sign, and is quicker where a few bases hardly interact.
    """
    search, proven = search_for(sub, options), -np.inf
    searches = [search_by_flow, _by_intervals] if _suits_flow(sub) else [_by_intervals]
    if not options.effort and len(sub.sites) <= _FEW_POINTS:
        searches.reverse()
    for run in searches:
        search.state["excluded_bound"], search.state["work"] = np.inf, 0.0
        if run(sub, search, options) or run is searches[-1]:
            break
        # What is in the pool by now may yet be evicted.
        proven = min(float(search.state["excluded_bound"][0]), search.pool.best)
    found = Columns.of(search.pool)
    return found._replace(excluded_bound=max(found.excluded_bound, proven))


def search_by_flow(sub: Subproblem, search: Search, options: PricingOptions) -> bool:
    """False if the item's constraints kept the search from its end."""
    budget = _WORK * len(sub.sites) * 4.0 ** min(options.effort, 20) * (options.effort > 0)
    tree, starts = flow.tree_for(sub, budget), _starts(sub, options)
    finished = flow.explore(sub, search, tree, starts, options.tolerance, budget)
    return finished or not search.state["refused"][0]


def _by_intervals(sub: Subproblem, search: Search, options: PricingOptions) -> bool:
    """False if a wide gap is left."""
    budget = _WORK * len(sub.sites) * 4.0 ** min(options.effort + (sub.net.hub >= 0), 20)
    start = sub.lower[:0] if options.start is None else np.clip(options.start, sub.lower, sub.upper)
    boxes, table = boxes_for(sub, budget), table_for(sub.sites)
    explore(sub, search, boxes, table, start.astype(np.int64), options.tolerance, budget)
    return bool(search.state["excluded_bound"][0] >= (1 - _WIDE) * search.pool.best)


def _suits_flow(sub: Subproblem) -> bool:
    """Whether there are lanes, and every unit has a price and so has service."""
    form, sites = sub.linear_forms[0], sub.sites
    slopes = form[:, m.STOCK] + form[:, m.COST] * sites[:, n.HOLDING_COST]
    served = form[:, _SERVICE].any() or len(sub.rhs) == 1
    return bool(len(sub.net.links) and form.min() >= 0 and slopes.min() > 0 and served)


def _starts(sub: Subproblem, options: PricingOptions) -> Ints:
    """The warm start, and where that may not do, the demand in a resupply time."""
    starts = [] if options.start is None else [options.start]
    load, hub = sub.sites[:, n.RATE] * sub.sites[:, n.RESUPPLY], sub.net.hub
    # No small move leads from stock at the bases to stock at the centre.
    if options.effort or not starts or (hub >= 0 and starts[0][hub] < 0.8 * load[hub] - 1):
        starts.append(np.rint(load + np.sqrt(load)).astype(np.int64))
    return np.clip(starts, sub.lower, sub.upper)
