"""Interval bounds for pricing. The flow is the rate of replenishment orders, m0'."""

import math

from inventory_mip.problem.size_limits import MAX_STOCK
from inventory_mip.queueing.erlang import erlang_loss, erlang_next
from inventory_mip.runtime.arrays import Record, Records
from inventory_mip.runtime.jit import inner_kernel, kernel

from ..hub.pricing.branch_and_bound import advance
from ..hub.pricing.state import DONE, RELAX, Node, Tree, put_intervals, stock_range
from ..hub.sites import is_late, quantities, total_rate
from ..quantities import Quantities, blend, maximum, minimum
from .central import CentralService, chain_supply, least_depth, poisson_supply, shelf_split
from .evaluate import evaluate_item


@kernel
def run(tree: Tree) -> None:
    state, trial = tree.node.state[0], tree.trial
    while True:
        task = advance(tree)
        if task == DONE:
            return
        sites = tree.batch.sites[state.row]
        if task == RELAX:
            _relax(tree.node, sites)
        else:
            evaluate_item(sites, state.hub, state.coupled > 0, trial.stock, trial.outcome)


@inner_kernel
def _depths(node: Node, sites: Records) -> tuple[int, int, float]:
    """The least and the most stock of all locals with demand, and a lower bound on the part free.

    Free stock is in transit or on hand, so not backordered at the centre. A local has a unit on
    hand at least as often as it meets demand.
    """
    least = most = 0
    orders = unstocked = node.state[0].flow_low
    largest_unstocked, per_order = 0.0, math.inf
    for j in range(len(sites)):
        rate = sites[j].rate
        low, high = stock_range(node.domains[j], node.settings, node.live)
        if rate > 0 and high > 0:
            least, most = least + low, most + high
            per_order = min(per_order, sites[j].lead + 1 / rate)
            unstocked -= rate if low > 0 else 0.0
            largest_unstocked = max(largest_unstocked, rate if low == 0 else 0.0)
    if largest_unstocked > 0 and unstocked > 0:  # Only locals with stock place orders.
        least += math.ceil(unstocked / largest_unstocked - 1e-6)
    return min(least, most), most, orders * per_order * (1 - 1e-9) if most > 0 else 0.0


@inner_kernel
def _depth_span(
    stock: int,
    shelf: tuple[float, float],
    rate: float,
    lead: float,
    flow: float,
    shallow: int,
    deep: int,
) -> float:
    """About how much central stock would make up for the worst depth. It only steers branching."""
    best = chain_supply(stock, shelf, lead, flow, shallow)[0]
    worst = chain_supply(stock, shelf, lead, flow, deep)[0]
    more = chain_supply(stock + 1, shelf_split(stock + 1, rate, lead), lead, flow, deep)[0]
    by_delay = (worst[0] - best[0]) / (abs(worst[0] - more[0]) + 1e-100)
    return max(by_delay, (worst[2] - best[2]) / (abs(worst[2] - more[2]) + 1e-100))


@inner_kernel
def _supplies(node: Node, sites: Records) -> tuple[CentralService, CentralService]:
    """The best and the worst case of the centre's mean delay and of its chance of stock on hand.

    Both get better with central stock, and worse with the locals' stock and with the order rate.
    Only the delay may fall again at high rates, as the chain is truncated; it is unimodal.
    """
    state, rate, lead = node.state[0], total_rate(sites), sites[node.state[0].hub].lead
    low, high = stock_range(node.domains[state.hub], node.settings, node.live)
    if not state.coupled:
        return poisson_supply(high, rate, lead), poisson_supply(low, rate, lead)
    shallow, deep, free = _depths(node, sites)
    shelf, deep = shelf_split(high, rate, lead), min(deep, state.depth_high)
    shallow = max(shallow, state.depth_low, least_depth(high, shelf, state.flow_low * lead, free))
    shallow = state.shallow = min(shallow, deep)
    best = chain_supply(high, shelf, lead, state.flow_low, shallow)[0]
    state.depth_span = _depth_span(high, shelf, rate, lead, state.flow_high, shallow, deep)
    least = min(best[0], chain_supply(high, shelf, lead, state.flow_high, shallow)[0][0])
    if low < high:
        shelf = shelf_split(low, rate, lead)
    worst, slope = chain_supply(low, shelf, lead, state.flow_high, deep)
    most = worst[0]
    if slope < 0:
        most = chain_supply(low, shelf, lead, state.flow_high, deep + MAX_STOCK)[0][0]
        if state.flow_low > 0:
            most = min(most, worst[0] * state.flow_high / state.flow_low)
    return (least, best[1], best[2]), (most, worst[1], worst[2])


@inner_kernel
def _shipped(site: Record, time: float, cost: float, rushed: float) -> Quantities:
    """The quantities if all demand came by one kind of shipment."""
    late = is_late(time, site.window)
    return quantities(site, 0.0, 1.0, late, time, rushed, 0.0, 0.0, site.rate * cost)


@inner_kernel
def _stocked(site: Record, level: int, on_order: float) -> Quantities:
    return quantities(site, float(level), 0.0, 0.0, 0.0, 0.0, float(level), on_order, 0.0)


@inner_kernel
def _relax(node: Node, sites: Records) -> None:
    best, worst = _supplies(node, sites)
    iterative = node.state[0].coupled
    for j in range(len(sites)):
        site, domain, rate = sites[j], node.domains[j], sites[j].rate
        expedited = _shipped(site, site.expedite_time, site.expedite_cost, 0.0)
        rushed = _shipped(site, site.emergency_time, site.emergency_cost, 1.0)
        at_best = blend(best[1], expedited, best[2], rushed)
        at_worst = blend(worst[1], expedited, worst[2], rushed)
        mix_low, mix_high = minimum(at_best, at_worst), maximum(at_best, at_worst)
        undelayed = rate * site.lead
        light, heavy = undelayed + rate * best[0], undelayed + rate * worst[0]
        level = node.settings[node.live[domain.begin]].level
        base = erlang_loss(level, undelayed)
        fewest, most = erlang_loss(level, light), erlang_loss(level, heavy)
        for k in range(domain.begin, domain.end):
            setting = node.settings[node.live[k]]
            while level < setting.level:
                level += 1
                base = erlang_next(base, level, undelayed)
                fewest, most = erlang_next(fewest, level, light), erlang_next(most, level, heavy)
            # The shares that the last resort meets anyway, and that the centre may meet.
            mixed_low, mixed_high = (base, base) if iterative else (fewest, most)
            rushed_low, rushed_high = max(fewest - mixed_low, 0.0), max(most - mixed_high, 0.0)
            if level == 0 and site.lead <= 0:
                mixed_low, mixed_high, rushed_low, rushed_high = 0.0, 0.0, best[2], worst[2]
            low = _stocked(site, level, light * (1 - fewest))
            if setting.open:
                high = blend(1.0, _stocked(site, level, heavy), most, maximum(expedited, rushed))
            else:
                low = blend(1.0, low, 1.0, blend(rushed_low, rushed, mixed_low, mix_low))
                high = blend(rushed_high, rushed, mixed_high, mix_high)
                high = blend(1.0, _stocked(site, level, heavy * (1 - most)), 1.0, high)
            orders = rate * iterative
            put_intervals(
                setting, low, high, orders * (1 - most), orders * (1 - fewest * (1 - setting.open))
            )
