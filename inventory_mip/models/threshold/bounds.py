"""Interval bounds for pricing. The flow is the rate of the demand that the locals pass on."""

import math

from inventory_mip.problem import measures as m
from inventory_mip.runtime.arrays import Record, Records
from inventory_mip.runtime.jit import inner_kernel, kernel, stopped

from ..hub.pricing.branch_and_bound import advance
from ..hub.pricing.state import DONE, RELAX, Node, Tree, put_intervals, stock_range
from ..hub.sites import is_late, quantities, total_rate
from ..quantities import ZERO, Quantities, blend, maximum, minimum
from .single_site import serve, waits_longer
from .support import allowance, evaluate_item

_MISSED, _LATE, _WAIT, _HELD, _PASSED = range(5)  # what is `cached` of a local's setting
_DENIED_LOW, _DENIED_HIGH, _DELAY, _UNMET, _LEAST_EXCESS = range(5)  # and of the support's

# A setting of the support warehouse and its demand: stock, rate, lead time, threshold.
_Load = tuple[int, float, float, float]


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
            evaluate_item(sites, state.hub, trial.stock, trial.threshold, trial.outcome)


@inner_kernel
def _cache_service(site: Record, setting: Record) -> None:
    """A local's own service does not depend on the rest of the network."""
    lead = site.lead if site.rate > 0 else 0.0
    _, waits, passed, wait, held = serve(setting.level, site.rate, lead, setting.threshold)
    late = min(waits_longer(setting.level, site.rate, lead, setting.threshold, site.window), waits)
    cached = setting.cached
    cached[_MISSED], cached[_LATE], cached[_WAIT] = waits + passed, late, wait
    cached[_HELD], cached[_PASSED] = held, passed


@inner_kernel
def _relax_support(node: Node, site: Record) -> tuple[_Load, _Load, bool]:
    """The support warehouse at its best and its worst, and whether its threshold is settled."""
    state, domain = node.state[0], node.domains[node.state[0].hub]
    threshold, settled = node.settings[node.live[domain.begin]].threshold, True
    for k in range(domain.begin, domain.end):
        if stopped(node.flag):
            break
        setting = node.settings[node.live[k]]
        settled &= setting.threshold == threshold
        level = float(setting.level)
        if setting.open:
            least, most = level - state.flow_high * site.lead, level
        else:
            busy = serve(setting.level, state.flow_high, site.lead, setting.threshold)
            calm = serve(setting.level, state.flow_low, site.lead, setting.threshold)
            least, most, cached = busy[4], calm[4], setting.cached
            cached[_DENIED_LOW], cached[_DENIED_HIGH] = calm[2], busy[2]
            cached[_DELAY] = calm[3] + min(setting.threshold, site.lead) * calm[2]
            cached[_LEAST_EXCESS] = math.inf
        setting.surcharge = 0.0
        low = quantities(site, level, 0.0, 0.0, 0.0, 0.0, least, 0.0, 0.0)
        high = quantities(site, level, 0.0, 0.0, 0.0, 0.0, most, 0.0, 0.0)
        put_intervals(setting, low, high, 0.0, 0.0)
    fewest, most_stock = stock_range(domain, node.settings, node.live)
    best = (most_stock, state.flow_low, site.lead, threshold)
    return best, (fewest, state.flow_high, site.lead, threshold), settled


@inner_kernel
def _unmet_after(load: _Load, denied: float, time: float) -> float:
    """The share of requests that is denied or waits for longer than `time`."""
    return 1.0 if time < 0 else denied + waits_longer(load[0], load[1], load[2], load[3], time)


@inner_kernel
def _passed_on(site: Record, denied: float, delay: float, unmet: float) -> Quantities:
    """The quantities if all of a local's demand were passed on, apart from what it misses."""
    late = unmet - denied * (1 - is_late(site.emergency_time, site.window))
    wait = delay + (1 - denied) * site.expedite_time + denied * site.emergency_time
    fee = (1 - denied) * site.expedite_cost + denied * site.emergency_cost
    return quantities(site, 0.0, 0.0, late, wait, denied, 0.0, 0.0, site.rate * fee)


@inner_kernel
def _relax_local(node: Node, j: int, site: Record, least: Quantities, most: Quantities) -> None:
    state, domain, load = node.state[0], node.domains[j], site.rate * site.lead
    domain.flow_low = site.rate
    for k in range(domain.begin, domain.end):
        setting = node.settings[node.live[k]]
        if state.work == 0:
            if stopped(node.flag):
                return
            _cache_service(site, setting)
        cached, level, flow = setting.cached, float(setting.level), site.rate * state.coupled
        missed, passed, held = cached[_MISSED], cached[_PASSED], cached[_HELD]
        domain.flow_low = min(domain.flow_low, flow * passed * (1 - setting.open))
        if setting.open:  # More stock misses less, and no backorder outwaits the lead time.
            low = quantities(
                site, level, 0.0, 0.0, 0.0, 0.0, level - load, load * (1 - passed), 0.0
            )
            late, wait, held = missed * is_late(site.lead, site.window), missed * site.lead, level
            held += min(2 * missed - 1, 0.0) * load
            high = quantities(site, level, missed, late, wait, 0.0, held, load, 0.0)
            put_intervals(setting, low, blend(1.0, high, passed, most), 0.0, flow * passed)
        else:
            late, wait, on_order = cached[_LATE], cached[_WAIT], load * (1 - passed)
            own = quantities(site, level, missed, late, wait, 0.0, held, on_order, 0.0)
            low, high = blend(1.0, own, passed, least), blend(1.0, own, passed, most)
            put_intervals(setting, low, high, flow * passed, flow * passed)


@inner_kernel
def _relax(node: Node, sites: Records) -> None:
    """Three things at the support warehouse rise with its demand and fall with its stock.

    They are the share denied, the share unmet after a given time, and the mean wait if a denied
    request counted as waiting out the threshold. All quantities are linear in these.
    """
    hub = node.state[0].hub
    best = worst = (0, 0.0, 0.0, 0.0)
    settled, threshold = False, 0.0
    denied_low = denied_high = 1.0
    wait_low = wait_high = 0.0
    if hub >= 0:
        best, worst, settled = _relax_support(node, sites[hub])
        denied_low, wait_high = 0.0, sites[hub].lead
    if settled:
        threshold = min(best[3], best[2])
        _, _, denied_low, wait_low, _ = serve(best[0], best[1], best[2], best[3])
        _, _, denied_high, wait_high, _ = serve(worst[0], worst[1], worst[2], worst[3])
        wait_low, wait_high = wait_low + threshold * denied_low, wait_high + threshold * denied_high

    time, unmet_low, unmet_high = -1.0, 1.0, 1.0
    for j in range(len(sites)):
        site = sites[j]
        if j == hub:
            continue
        if hub >= 0 and allowance(site) != time:
            time = allowance(site)
            unmet_low = _unmet_after(best, denied_low, time) if settled else 1.0 * (time < 0)
            unmet_high = _unmet_after(worst, denied_high, time) if settled else 1.0
        least = minimum(
            _passed_on(site, denied_low, wait_low - threshold * denied_low, unmet_low),
            _passed_on(site, denied_high, wait_low - threshold * denied_high, unmet_low),
        )
        most = maximum(
            _passed_on(site, denied_low, wait_high - threshold * denied_low, unmet_high),
            _passed_on(site, denied_high, wait_high - threshold * denied_high, unmet_high),
        )
        _relax_local(node, j, site, maximum(least, ZERO), most)
        node.domains[j].counted = _worth(node.domains[j], site, maximum(least, ZERO))
    if hub >= 0 and _is_monotone(node) and not stopped(node.flag):
        _charge_support(node, sites)


@inner_kernel
def _is_monotone(node: Node) -> bool:
    least = 0.0
    for j in range(len(node.domains)):
        for quantity in range(m.QUANTITIES):
            least = min(least, node.domains[j].weight[quantity])
    return least >= 0


@inner_kernel
def _worth(domain: Record, site: Record, found: Quantities) -> float:
    value = 0.0
    for quantity in range(m.QUANTITIES):
        value += domain.weight[quantity] * found[quantity]
    return float(value / site.rate) if site.rate > 0 else 0.0


@inner_kernel
def _charge_support(node: Node, sites: Records) -> None:
    """Charge each setting of the support warehouse for the service that it gives the least flow.

    The locals have `counted` what passing on costs at the best of those settings, and each pays
    its own excess over that. Flow that no local is known to send pays the least excess of any.
    """
    state, lead = node.state[0], sites[node.state[0].hub].lead
    support, unassigned, time = node.domains[state.hub], state.flow_low, math.nan
    lightest, mean = math.inf, 0.0
    for j in range(len(sites)):
        site, domain = sites[j], node.domains[j]
        if j == state.hub or site.rate <= 0:
            continue
        fixed = _worth(domain, site, _passed_on(site, 0.0, 0.0, 0.0))
        per_denial = _worth(domain, site, _passed_on(site, 1.0, 0.0, 0.0)) - fixed
        per_delay = _worth(domain, site, _passed_on(site, 0.0, 1.0, 0.0)) - fixed
        per_unmet = _worth(domain, site, _passed_on(site, 0.0, 0.0, 1.0)) - fixed
        for k in range(support.begin, support.end):
            setting = node.settings[node.live[k]]
            if setting.open:
                continue
            cached, slope = setting.cached, per_denial - per_delay * min(setting.threshold, lead)
            if allowance(site) != time:
                calm = (setting.level, state.flow_low, lead, setting.threshold)
                cached[_UNMET] = _unmet_after(calm, cached[_DENIED_LOW], allowance(site))
            worth = fixed + per_delay * cached[_DELAY] + per_unmet * cached[_UNMET]
            worth += slope * cached[_DENIED_LOW if slope > 0 else _DENIED_HIGH]
            excess = max(worth * (1 - 1e-12) - domain.counted, 0.0)
            setting.surcharge += domain.flow_low * excess
            cached[_LEAST_EXCESS] = min(cached[_LEAST_EXCESS], excess)
        time, unassigned = allowance(site), unassigned - domain.flow_low
        weight = abs(per_denial) + per_delay + per_unmet
        lightest, mean = min(lightest, weight), mean + weight * site.rate / total_rate(sites)
    for k in range(support.begin, support.end if mean > 0 and unassigned > 0 else 0):
        setting = node.settings[node.live[k]]
        if not setting.open:
            setting.surcharge += unassigned * setting.cached[_LEAST_EXCESS]
    # The more alike the locals' weights, the less is gained by branching on the support warehouse.
    state.hub_lead = lead * (5 + 80 * (lightest / mean) ** 3 if mean > 0 else 1.0)
