"""Passes over the live settings: the Lagrangian bound, and the domain reductions that follow."""

import math

from inventory_mip.models.quantities import pair_downtime
from inventory_mip.problem import measures as m
from inventory_mip.runtime.arrays import Record
from inventory_mip.runtime.jit import inner_kernel

from .state import FLOW, HIGH, MARGIN, Node


@inner_kernel
def per_extra_unit(domain: Record, column: int) -> float:
    quantity = column - HIGH if column >= HIGH else column
    return domain.holding_cost if quantity == m.COST else 1.0 if quantity == m.STOCK else 0.0


@inner_kernel
def bound_settings(node: Node, cache_key: int) -> None:
    """Give newly relaxed settings their least value: infinity if they break their site's bounds."""
    for j in range(len(node.domains)):
        domain = node.domains[j]
        for k in range(domain.begin, domain.end):
            setting, broken = node.settings[node.live[k]], False
            value = setting.surcharge
            if domain.installed > 0:
                for end in (0, HIGH):
                    setting.intervals[end + m.DOWNTIME] = pair_downtime(
                        setting.intervals[end + m.WAITING], domain.installed, domain.grounded
                    )
            for quantity in range(m.QUANTITIES):
                low, high = setting.intervals[quantity], setting.intervals[HIGH + quantity]
                value += min(domain.weight[quantity] * low, domain.weight[quantity] * high)
                broken |= low > domain.at_most[quantity] * (1 + MARGIN)
                broken |= high < domain.at_least[quantity] * (1 - MARGIN)
            setting.value, setting.cache_key = math.inf if broken else value, cache_key


@inner_kernel
def drop_infeasible(node: Node) -> bool:
    """Drop infeasible settings, and break symmetry by ordering identical sites.

    False if a domain becomes empty.
    """
    domains, live = node.domains, node.live
    for j in range(len(domains)):
        domain, last = domains[j], len(node.settings)
        if domain.previous_alike >= 0:
            alike = domains[domain.previous_alike]
            last = live[alike.end - 1] - alike.first + domain.first
        count = domain.begin
        for k in range(domain.begin, domain.end):
            live[count] = live[k]
            count += node.settings[live[k]].value < math.inf and live[k] <= last
        domain.end = count
        if domain.end == domain.begin:
            return False
    for j in range(len(domains) - 1, -1, -1):
        if domains[j].previous_alike >= 0:
            alike = domains[domains[j].previous_alike]
            while live[alike.begin] - alike.first < live[domains[j].begin] - domains[j].first:
                alike.begin += 1
    return True


@inner_kernel
def lagrangian(node: Node, objective_weight: float) -> float:
    """The Lagrangian bound at the rows' duals; with `objective_weight` 0, a test of feasibility.

    With the rows dualised the sites are independent, so each picks its best setting.
    """
    rows, settings, live = node.rows, node.settings, node.live
    total, active = 0.0, 0
    for r in range(len(rows)):
        if rows[r].dual > 0:
            total -= rows[r].dual * rows[r].limit
            rows[active].active = r
            active += 1
    for j in range(len(node.domains)):
        domain = node.domains[j]
        slope = objective_weight * domain.slope
        for a in range(active):
            r = rows[a].active
            slope += rows[r].dual * node.factor[r, j] * per_extra_unit(domain, rows[r].column)
        extra = domain.extra_low if slope >= 0 else domain.extra_high
        best, pick = math.inf, live[domain.begin]
        for k in range(domain.begin, domain.end):
            setting = settings[live[k]]
            dualised = objective_weight * setting.value + slope * (extra * setting.open)
            for a in range(active):
                r = rows[a].active
                dualised += rows[r].dual * node.factor[r, j] * setting.intervals[rows[r].column]
            setting.dualised = dualised
            pick = live[k] if dualised < best else pick
            best = min(best, dualised)
        domain.dual_slope, domain.best, domain.pick = slope, best, pick
        domain.extra = extra * settings[pick].open
        total += best
    return total


@inner_kernel
def fix_by_reduced_cost(node: Node, room: float) -> float:
    """Drop the settings whose reduced cost exceeds `room`. Returns the least such cost."""
    settings, live, dropped = node.settings, node.live, math.inf
    for j in range(len(node.domains)):
        domain = node.domains[j]
        count, least_open = domain.begin, math.inf
        for k in range(domain.begin, domain.end):
            setting = settings[live[k]]
            excess = setting.dualised - domain.best
            live[count] = live[k]
            count += excess <= room
            dropped = min(dropped, excess if excess > room else math.inf)
            least_open = min(least_open, excess if setting.open else math.inf)
        domain.end = count
        slope = abs(domain.dual_slope)
        if least_open <= room < least_open + slope * (domain.extra_high - domain.extra_low):
            units = min(int((room - least_open) / slope), domain.extra_high - domain.extra_low)
            dropped = min(dropped, least_open + slope * (units + 1))
            if domain.dual_slope > 0:
                domain.extra_high = domain.extra_low + units
            else:
                domain.extra_low = domain.extra_high - units
    return dropped


@inner_kernel
def narrow_flow(node: Node) -> None:
    """Tighten the flow's interval to what the live settings can give, and update its rows."""
    state, low, high = node.state[0], 0.0, 0.0
    for j in range(len(node.domains)):
        domain, least, most = node.domains[j], math.inf, 0.0
        for k in range(domain.begin, domain.end):
            setting = node.settings[node.live[k]]
            least = min(least, setting.intervals[FLOW])
            most = max(most, setting.intervals[HIGH + FLOW])
        domain.flow_low, domain.flow_high = least, most
        low, high = low + least, high + most
    state.flow_low = max(state.flow_low, low * (1 - 1e-14))
    state.flow_high = min(state.flow_high, high * (1 + 1e-14))
    node.rows[0].limit = state.flow_high * (1 + MARGIN)
    node.rows[1].limit = -state.flow_low * (1 - MARGIN)
