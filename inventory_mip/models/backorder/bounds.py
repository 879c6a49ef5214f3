"""Interval bounds for pricing. Given the central stock the locals are independent.

Over a range of central stock a local's outstanding orders have laws with

    P(k + 1) / P(k) = (mean / ratio + (1 - 1 / ratio) k) / (k + 1).

The law with the least of both coefficients is below them all in likelihood ratio, and the law with
the most is above them all. Every quantity is monotone in that order.
"""

import math

import numpy as np

from inventory_mip.queueing.negative_binomial import BACKORDERS, COLUMNS, ON_HAND, UNFILLED_SHARE
from inventory_mip.runtime.arrays import Floats, Record, Records
from inventory_mip.runtime.jit import inner_kernel, kernel

from ..hub.pricing.branch_and_bound import advance
from ..hub.pricing.state import DONE, RELAX, Node, Tree, put_intervals
from ..hub.sites import overrun, quantities
from .metric import (
    Centre,
    Shortfall,
    central_load,
    centre_of,
    delayed,
    evaluate_item,
    excess_variance,
    held_up,
    in_repair,
    is_held_up,
)
from .single_site import evaluate_alone, site_loss_table

# What is `cached` of a setting under the lower law, and from `_UPPER` on under the upper one.
_MISSED, _LATE, _BACKORDERS, _ON_HAND, _UPPER = range(5)
_EXCESS = 2 * _UPPER  # of a central setting: its excess variance


def run(tree: Tree, two_moments: bool, windowed: bool) -> None:
    """`windowed` says whether the problem cares about demand that is late."""
    _run(tree, two_moments, windowed, np.empty((len(tree.node.settings), COLUMNS)))


@kernel
def _run(tree: Tree, two_moments: bool, windowed: bool, losses: Floats) -> None:
    state, trial = tree.node.state[0], tree.trial
    while True:
        task = advance(tree)
        if task == DONE:
            return
        sites = tree.batch.sites[state.row]
        if task == RELAX:
            _relax(tree.node, sites, two_moments, windowed, losses)
        elif state.hub >= 0:
            evaluate_item(sites, state.hub, two_moments, trial.stock, trial.outcome, losses)
        else:
            for j in range(len(sites)):
                evaluate_alone(sites[j], trial.stock[j], trial.outcome[j], losses)


@inner_kernel
def _levels(node: Node, domain: Record) -> tuple[int, int]:
    first, last = node.live[domain.begin], node.live[domain.end - 1]
    return node.settings[first].level, node.settings[last].level


@inner_kernel
def _laws(
    node: Node,
    site: Record,
    centre: Centre,
    window: float,
    two_moments: bool,
    instant: bool,
    losses: Floats,
) -> tuple[Shortfall, Shortfall]:
    """A local's shortfall within `window` at its least and its most, over the central settings."""
    hub = node.domains[node.state[0].hub]
    first, last = _levels(node, hub)
    load = central_load(site, centre, window)
    if instant:
        site_loss_table(first, last, load, centre[1], site.ratio, losses)
    low, high = (math.inf, math.inf, math.inf), (0.0, 0.0, 1.0)
    # An open setting is saturated, and more stock only takes it to a centre without backorders.
    for k in range(hub.begin, hub.end + node.settings[node.live[hub.end - 1]].open):
        setting = node.settings[node.live[min(k, hub.end - 1)]]
        if k == hub.end and instant:
            slow, repairs = in_repair(site, window)
            law = (slow, repairs, site.ratio)
        elif instant:
            law = held_up(site, centre, window, setting.level, load, losses[setting.level - first])
        else:
            owed = setting.cached[_BACKORDERS] * (k < hub.end)
            excess = setting.cached[_EXCESS] * (k < hub.end)
            law = delayed(site, centre, owed, excess, window, two_moments)
        base = law[1] / law[2]
        low = (min(low[0], law[0]), min(low[1], base), min(low[2], law[2]))
        high = (max(high[0], law[0]), max(high[1], base), max(high[2], law[2]))
    return (low[0], low[1] * low[2], low[2]), (high[0], high[1] * high[2], high[2])


@inner_kernel
def _cache_service(
    node: Node,
    domain: Record,
    order_ratio: float,
    laws: tuple[Shortfall, Shortfall],
    column: int,
    losses: Floats,
) -> None:
    """Cache the share short under both laws in `column`; for `_BACKORDERS`, all but the late."""
    first, last = _levels(node, domain)
    for end in range(2):
        chance, mean, ratio = laws[end]
        if end == 0 or laws[0] != laws[1]:
            site_loss_table(first, last, mean, ratio, order_ratio, losses)
        for k in range(domain.begin, domain.end):
            setting, at = node.settings[node.live[k]], end * _UPPER
            row = setting.level - first
            short = chance * losses[row, UNFILLED_SHARE]
            setting.cached[at + (_LATE if column == _LATE else _MISSED)] = short
            if column == _BACKORDERS:
                setting.cached[at + _LATE] = 0.0
                setting.cached[at + _BACKORDERS] = losses[row, BACKORDERS]
                setting.cached[at + _ON_HAND] = losses[row, ON_HAND]


@inner_kernel
def _relax(node: Node, sites: Records, two_moments: bool, windowed: bool, losses: Floats) -> None:
    hub = node.state[0].hub
    centre = centre_of(sites, hub)
    for turn in range(len(sites)):
        j = (turn + max(hub, 0)) % len(sites)  # The locals need the centre's cached figures.
        site, domain = sites[j], node.domains[j]
        rate, ratio = (centre[0], centre[1]) if j == hub else (site.rate, site.ratio)
        supplied = hub >= 0 and j != hub and rate > 0
        means = (0.0, 0.0)
        for column in (_BACKORDERS, _MISSED, _LATE):
            window = site.window if column == _LATE else 0.0
            instant = supplied and column != _BACKORDERS and is_held_up(site, window, two_moments)
            if (column == _LATE and not windowed) or (column == _MISSED and not instant):
                continue
            law = (1.0, rate * overrun(site.lead, window), ratio)
            laws = (law, law)
            if supplied:
                laws = _laws(node, site, centre, window, two_moments, instant, losses)
            _cache_service(node, domain, site.ratio, laws, column, losses)
            if column == _BACKORDERS:
                means = (laws[0][1], laws[1][1])
                if j == hub:
                    first = _levels(node, domain)[0]
                    for k in range(domain.begin, domain.end):
                        setting = node.settings[node.live[k]]
                        loss_row = losses[setting.level - first]
                        setting.cached[_EXCESS] = excess_variance(
                            setting.level, law[1], ratio, loss_row, 1.0
                        )
        _put(node, domain, site, rate, means, j != hub)


@inner_kernel
def _put(
    node: Node, domain: Record, site: Record, rate: float, means: tuple[float, float], local: bool
) -> None:
    per_rate = 1 / rate if rate > 0 else 0.0
    for k in range(domain.begin, domain.end):
        setting = node.settings[node.live[k]]
        cached, level, closed = setting.cached, float(setting.level), 1 - setting.open
        missed, wait = closed * cached[_MISSED], closed * cached[_BACKORDERS] * per_rate
        held = cached[_UPPER + _ON_HAND] if closed else level - means[1]
        late = min(cached[_LATE], missed)
        low = quantities(site, level, missed, late, wait, 0.0, held, local * means[0], 0.0)
        missed, wait = cached[_UPPER + _MISSED], cached[_UPPER + _BACKORDERS] * per_rate
        late, held = min(cached[_UPPER + _LATE], missed), cached[_ON_HAND]
        high = quantities(site, level, missed, late, wait, 0.0, held, local * means[1], 0.0)
        put_intervals(setting, low, high, 0.0, 0.0)
