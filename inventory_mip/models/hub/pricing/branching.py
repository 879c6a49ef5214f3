"""Branching rules.

Where the bound is weak because the intervals are wide, branch on the hub, the flow or the depth.
Where it is weak because the node's LP solution is fractional, branch on a site's domain.
"""

import math

from inventory_mip.problem import measures as m
from inventory_mip.runtime.arrays import Record
from inventory_mip.runtime.jit import inner_kernel

from .node_lp import OPTION
from .node_queue import save
from .state import DEPTH_ROW, FLOW, FLOW_ROWS, HIGH, Master, Node, Queue

_LOOSE = 0.3  # Intervals are too wide if they account for this share of the node's gap.
_DEPTH_SPAN = 0.3  # The depth is split while it can outweigh this many units at the hub.
_FLOW_SPAN = 0.05  # The flow is split down to this share of what one site can change it by.


@inner_kernel
def choices(node: Node, domain: Record) -> int:
    """The size of a domain, counting an open setting with a range of extra units as two."""
    ranged = node.settings[node.live[domain.end - 1]].open and domain.extra_high > domain.extra_low
    return int(domain.end - domain.begin + ranged)


@inner_kernel
def _is_loose(node: Node) -> bool:
    """Whether the picks' intervals are too wide to settle their value or their feasibility."""
    state, rows, loss = node.state[0], node.rows, 0.0
    for j in range(len(node.domains)):
        domain = node.domains[j]
        intervals = node.settings[domain.pick].intervals
        for quantity in range(m.QUANTITIES):
            low, high = intervals[quantity], intervals[HIGH + quantity]
            if high > domain.at_most[quantity] or low < domain.at_least[quantity]:
                return True
            loss += abs(domain.weight[quantity]) * (high - low)
    for r in range(FLOW_ROWS, len(rows)):
        quantity, width, used = rows[r].column % HIGH, 0.0, 0.0
        for j in range(len(node.domains)):
            intervals = node.settings[node.domains[j].pick].intervals
            width += abs(node.factor[r, j]) * (intervals[HIGH + quantity] - intervals[quantity])
            used += node.factor[r, j] * intervals[rows[r].column]
        if rows[r].dual <= 0 and used <= rows[r].limit < used + width:
            return True
        loss += rows[r].dual * width
    return bool(loss > _LOOSE * min(state.prune_threshold - state.bound, 0.01 * abs(state.bound)))


@inner_kernel
def _mark_hub(node: Node, hub: Record) -> None:
    """Halve the hub's thresholds, or if it has one, its stock levels."""
    settings, live = node.settings, node.live
    low, high = len(settings) + settings[live[hub.begin]].position, 0
    for k in range(hub.begin, hub.end):
        low, high = min(low, settings[live[k]].position), max(high, settings[live[k]].position)
    for k in range(hub.begin, hub.end):
        setting = settings[live[k]]
        upper_half = 2 * k >= hub.begin + hub.end
        setting.side = 2 * setting.position > low + high if low < high else upper_half


@inner_kernel
def _mark_mixed(node: Node, master: Master) -> int:
    """Split the domain of a site that is fractional in the LP. Returns the site, or -1."""
    last, chosen, cut, largest = len(master.basis) - 1, -1, 0, -1.0
    for j in range(len(node.domains)):
        domain, low, high = node.domains[j], len(node.settings), -1
        for i in range(last + 1):
            if master.basis[i].kind == OPTION and master.inverse[i, last] > 1e-9:
                low, high = min(low, master.picks[i, j, 0]), max(high, master.picks[i, j, 0])
        middle = (low + high) // 2
        if low < high and node.live[domain.begin] <= middle < node.live[domain.end - 1]:
            difference = abs(node.settings[high].value - node.settings[low].value)
            if difference > largest:
                chosen, cut, largest = j, middle, difference
    if chosen >= 0:
        for k in range(node.domains[chosen].begin, node.domains[chosen].end):
            node.settings[node.live[k]].side = node.live[k] > cut
    return chosen


@inner_kernel
def _mark_widest(node: Node, loose: bool) -> int:
    """Split the domain with the widest flow interval: in the middle if loose, else at its pick."""
    chosen, widest = -1, -1.0
    for j in range(len(node.domains)):
        domain = node.domains[j]
        if choices(node, domain) > 1 and domain.flow_high - domain.flow_low > widest:
            chosen, widest = j, domain.flow_high - domain.flow_low
    domain, above = node.domains[chosen], 0
    for k in range(domain.begin, domain.end):
        setting = node.settings[node.live[k]]
        flow = setting.intervals[FLOW] + setting.intervals[HIGH + FLOW]
        setting.side = flow > domain.flow_low + domain.flow_high
        above += setting.side
    if not loose or above == 0 or above == domain.end - domain.begin:
        for k in range(domain.begin, domain.end):
            node.settings[node.live[k]].side = node.live[k] == domain.pick
    return chosen


@inner_kernel
def _last_of_lower_half(master: Master, domain: Record, j: int) -> int:
    """Where to cut a range of extra units: at the LP's value, or else not far from the low end."""
    last, mixed = len(master.basis) - 1, 0.0
    for i in range(last + 1):
        if master.basis[i].kind == OPTION:
            mixed += master.inverse[i, last] * master.picks[i, j, 1]
    if domain.extra_low + 1e-6 < mixed < domain.extra_high - 1e-6:
        return int(mixed)
    middle = (domain.extra_low + domain.extra_high) // 2
    return int(middle if mixed > middle else min(middle, 2 * domain.extra_low))


@inner_kernel
def _excess_depth(node: Node, master: Master) -> float:
    """How much deeper the LP's solution is than the intervals count on."""
    state, last, depth = node.state[0], len(master.basis) - 1, 0.0
    for i in range(last + 1):
        for j in range(len(node.domains) if master.basis[i].kind == OPTION else 0):
            stock = node.settings[master.picks[i, j, 0]].level + master.picks[i, j, 1]
            depth += master.inverse[i, last] * node.factor[DEPTH_ROW, j] * stock
    return float(min(depth, state.depth_high) - state.shallow)


@inner_kernel
def branch(node: Node, master: Master, queue: Queue) -> None:
    """Put two children of a node with several options in the queue."""
    state, domains = node.state[0], node.domains
    loose, split, free, span = _is_loose(node), -1, 0, 0.0
    for j in range(len(domains)):
        undecided = choices(node, domains[j]) > 1 or node.settings[domains[j].pick].open
        if j != state.hub and undecided:
            free, span = free + 1, max(span, domains[j].flow_high - domains[j].flow_low)
    width = state.flow_high - state.flow_low
    by_flow = loose and free > 1 and width > max(_FLOW_SPAN * span, 1e-5 * state.flow_high)
    excess = _excess_depth(node, master) if loose and free > 1 and state.deep else 0.0
    by_depth = excess > 0.5
    if by_depth:
        hub = domains[state.hub]
        others = max(hub.end - hub.begin - 1, width * state.hub_lead * by_flow, _DEPTH_SPAN)
        by_depth = min(excess, state.depth_span) > others
    if by_depth:
        by_flow = False
    elif loose and state.hub >= 0 and choices(node, domains[state.hub]) > 1:
        hub = domains[state.hub]
        # The flow times the hub's lead time is in units of its stock.
        if not by_flow or hub.end - hub.begin > width * state.hub_lead:
            by_flow, split = False, state.hub
            _mark_hub(node, hub)
    if split < 0 and not (by_flow or by_depth):
        split = _mark_mixed(node, master)
        if split < 0:
            split = _mark_widest(node, loose)

    # The second child goes first: at once if no node is better, there is no incumbent, or the
    # queue is nearly full.
    key = next_key = state.bound
    if state.queue_size > 0.9 * len(queue.heap):
        key = -1e200 * state.work
    if state.queue_size == 0 or key <= queue.heap[0].key or state.prune_threshold == math.inf:
        next_key = -math.inf

    if by_depth:
        least, most, cut = state.depth_low, state.depth_high, state.shallow + int(excess / 2)
        for turn in range(2):
            state.depth_low, state.depth_high = (cut + 1, most) if turn else (least, cut)
            save(node, queue, next_key if turn else key, split, turn)
        return
    if by_flow:
        low, high, picked = state.flow_low, state.flow_high, 0.0
        for j in range(len(domains)):
            picked += node.settings[domains[j].pick].intervals[FLOW]
        middle = (low + high) / 2
        for turn in range(2):
            upper = (picked > middle) == (turn == 1)
            state.flow_low, state.flow_high = (middle, high) if upper else (low, middle)
            save(node, queue, next_key if turn else key, split, turn)
        return
    domain = domains[split]
    side = node.settings[domain.pick].side
    if domain.end - domain.begin > 1:
        for turn in range(2):
            save(node, queue, next_key if turn else key, split, side if turn else 1 - side)
        return
    fewest, most = domain.extra_low, domain.extra_high
    cut = _last_of_lower_half(master, domain, split)
    for turn in range(2):
        upper = (domain.extra > cut) == (turn == 1)
        domain.extra_low, domain.extra_high = (cut + 1, most) if upper else (fewest, cut)
        save(node, queue, next_key if turn else key, split, side)
