"""Best-first branch and bound, as a state machine that returns whenever it needs the model.

Each model's kernel calls `advance` in a loop and does what it asks, so the search is compiled once
for all of them. docs/models/hub-search.md describes the method.
"""

import math

from inventory_mip.models.pricing.k_best import exclude
from inventory_mip.problem import measures as m
from inventory_mip.runtime.arrays import Records
from inventory_mip.runtime.jit import inner_kernel, stopped

from ..sites import threshold_at, total_rate
from .branching import branch, choices
from .incumbents import check_trial, set_prune_threshold, write_result
from .node_lp import OPTION, best_bound
from .node_queue import restore
from .reduced_cost_fixing import (
    bound_settings,
    drop_infeasible,
    fix_by_reduced_cost,
    lagrangian,
    narrow_flow,
)
from .state import (
    ANY_DEPTH,
    DONE,
    EVALUATE,
    FLOW_ROWS,
    HIGH,
    MARGIN,
    RELAX,
    UNIT_CODE,
    Batch,
    Master,
    Node,
    Tree,
    Trial,
)

# Stages: what happens at the next call, once any trial has been checked.
_NEW_ROW, _TRY_AMPLE, _RELAX, _BOUND, _EXAMINE, _NEXT_NODE = range(6)
_NO_KEY = -1
_BUDGET_UNTIL_FEASIBLE = 20  # times the budget, while no feasible option is known
_SHRUNK = 0.6  # A node is relaxed again, without branching, once a range falls to this share.


@inner_kernel
def _set_up_root(node: Node, batch: Batch, sites: Records) -> None:
    """Lay out the root node of a row."""
    state, count = node.state[0], 0
    item, state.symmetric_sites = batch.items[state.row], 0
    for j in range(len(sites)):
        node.domains[j] = batch.domains[state.row, j]
        domain, site = node.domains[j], sites[j]
        domain.first = domain.begin = count
        for level in range(domain.lower, domain.top + 1):
            for position in range(site.thresholds):
                setting = node.settings[count]
                setting.level, setting.position = level, position
                setting.threshold = threshold_at(site, position)
                setting.open = level == domain.top < domain.upper
                setting.cache_key, setting.surcharge = _NO_KEY, 0.0
                node.live[count] = count
                # Without stock, all thresholds short of the lead time come to the same.
                count += level > 0 or setting.open or position in (0, site.thresholds - 1)
        domain.end = count
        state.symmetric_sites += domain.previous_alike >= 0
        for r in range(len(node.rows)):
            node.factor[r, j] = batch.factor[state.row, r, j]
    for r in range(len(node.rows)):
        limit = batch.limit[state.row, r]
        node.rows[r].limit = limit + MARGIN * abs(limit)
    state.settings = count
    state.work = state.queue_size = state.queue_slots = state.pool_slots = 0
    state.pool_gap, state.tolerance = item.pool_gap, item.tolerance
    state.objective_step = item.objective_step
    state.best = state.cutoff = state.prune_threshold = state.excluded_bound = math.inf
    state.bound, state.noise = -math.inf, 0.0
    state.flow_low, state.flow_high = 0.0, total_rate(sites) * state.coupled
    state.depth_low, state.depth_high, state.depth_span = 0, ANY_DEPTH, 0.0
    state.hub_lead = sites[state.hub].lead


@inner_kernel
def _set_noise(node: Node) -> None:
    """Set an absolute tolerance far below the value of the worst service, so that search ends."""
    state = node.state[0]
    for j in range(len(node.domains)):
        domain = node.domains[j]
        for quantity in range(m.QUANTITIES):
            worst = node.settings[domain.first].intervals[HIGH + quantity]
            state.noise += 1e-13 * abs(domain.weight[quantity]) * worst
    set_prune_threshold(state)


@inner_kernel
def _cache_key(node: Node) -> int:
    """The hub's one setting if the intervals depend on nothing else, so that they can be reused."""
    state = node.state[0]
    if state.hub < 0:
        return 0
    hub = node.domains[state.hub]
    setting: int = node.live[hub.begin]
    fixed = hub.end - hub.begin == 1 and not node.settings[setting].open
    return setting if fixed and not state.coupled else _NO_KEY


@inner_kernel
def _is_relaxed(node: Node) -> bool:
    cache_key = _cache_key(node)
    if cache_key == _NO_KEY:
        return False
    for j in range(len(node.domains)):
        for k in range(node.domains[j].begin, node.domains[j].end):
            if node.settings[node.live[k]].cache_key != cache_key:
                return False
    return True


@inner_kernel
def _prune_or_fix(node: Node, bound: float) -> bool:
    """Prune the node by the last Lagrangian `bound` (False), or else fix by reduced cost."""
    state = node.state[0]
    state.bound = max(state.bound, bound)
    if state.bound >= state.prune_threshold:
        exclude(state, state.bound)
        return False
    exclude(state, bound + fix_by_reduced_cost(node, state.prune_threshold - bound))
    return True


@inner_kernel
def _tighten(node: Node, master: Master) -> bool:
    """Bound a relaxed node and reduce its domains. False if it is pruned or infeasible."""
    state, rows = node.state[0], node.rows
    for r in range(len(rows)):
        rows[r].dual = 0.0
    if not (drop_infeasible(node) and _prune_or_fix(node, lagrangian(node, 1.0))):
        return False
    narrow_flow(node)
    for r in range(0 if state.coupled else FLOW_ROWS, len(rows)):
        rows[r].dual = 1.0
        excess = lagrangian(node, 0.0)
        rows[r].dual = 0.0
        room = 1e-13 * abs(excess + rows[r].limit) - excess
        if room < 0:
            return False
        fix_by_reduced_cost(node, room)
    if not _prune_or_fix(node, best_bound(node, master)):
        return False
    for r in range(FLOW_ROWS, len(rows)):
        # The tolerance in a dualised constraint keeps the bound just short of options that tie.
        if rows[r].dual > 0 and state.prune_threshold - state.bound < 5e-9 * abs(state.bound):
            exclude(state, state.bound)
            return False
    narrow_flow(node)
    return bool(state.flow_low <= state.flow_high * (1 + 3 * MARGIN))


@inner_kernel
def _propose(node: Node, master: Master, trial: Trial, only: bool) -> bool:
    """Make a trial of the node's `only` option, or the LP's best column. False if not new."""
    state, place, value = node.state[0], -1, node.state[0].prune_threshold
    for i in range(len(master.basis)):
        basic = master.basis[i]
        if basic.kind == OPTION and basic.fits and basic.value < value:
            place, value = i, basic.value
    if place < 0 and not only:
        return False
    fresh = only
    for j in range(len(node.domains)):
        domain = node.domains[j]
        # The locals count on the hub's highest setting, the bound on its lowest: try each in turn.
        if only or (j == state.hub and state.work % 3 != 2):
            at = domain.end - 1 if state.work % 3 else (domain.begin + domain.end) // 2
            setting = node.settings[node.live[at]]
            extra = domain.extra_low * setting.open
        else:
            setting, extra = node.settings[master.picks[place, j, 0]], master.picks[place, j, 1]
        code = (setting.level + extra) * UNIT_CODE + setting.position
        fresh |= code != trial.codes[j]
        trial.codes[j] = code
    state.repairs = 0 if only else 3
    return fresh


@inner_kernel
def _is_leaf(node: Node) -> bool:
    total = 0
    for j in range(len(node.domains)):
        total += choices(node, node.domains[j])
    return total == len(node.domains)


@inner_kernel
def _hub_choices(node: Node) -> int:
    hub = node.state[0].hub
    return choices(node, node.domains[hub]) if hub >= 0 else 1


@inner_kernel
def advance(tree: Tree) -> int:
    """Search on until the model must `RELAX` the node or `EVALUATE` the trial, or all is `DONE`."""
    node, trial, batch, state = tree.node, tree.trial, tree.batch, tree.node.state[0]
    domains = node.domains
    if state.trying:
        repaired = check_trial(node, tree.pool, trial, batch)
        state.trying = repaired and state.repairs > 0
        state.repairs -= 1

    while state.row < len(batch.sites):
        sites = batch.sites[state.row]
        if state.trying:
            for j in range(len(domains)):
                trial.stock[j] = trial.codes[j] // UNIT_CODE
                trial.threshold[j] = threshold_at(sites[j], trial.codes[j] % UNIT_CODE)
            return EVALUATE
        if state.stage == _NEW_ROW:
            if stopped(node.flag):
                break
            _set_up_root(node, batch, sites)
            for j in range(len(domains)):
                trial.codes[j] = domains[j].start
            state.stage, state.trying, state.repairs = _TRY_AMPLE, domains[0].start >= 0, 0
        elif state.stage == _TRY_AMPLE:
            for j in range(len(domains)):
                trial.codes[j] = domains[j].top * UNIT_CODE
            state.stage, state.trying, state.repairs = _RELAX, state.pool_size == 0, 0
        elif state.stage == _RELAX:
            state.stage = _EXAMINE if _is_relaxed(node) else _BOUND
            if state.stage == _BOUND:
                return RELAX
        elif state.stage == _BOUND and stopped(node.flag):
            state.excluded_bound, state.stage = min(state.excluded_bound, state.bound), _NEXT_NODE
        elif state.stage == _BOUND:
            bound_settings(node, _cache_key(node))
            if state.work == 0:
                _set_noise(node)
            state.stage = _EXAMINE
        elif state.stage == _EXAMINE:
            state.work += 1
            state.stage = _NEXT_NODE
            width, hub_choices = state.flow_high - state.flow_low, _hub_choices(node)
            if not _tighten(node, tree.master):
                continue
            only = _is_leaf(node)
            state.trying = _propose(node, tree.master, trial, only)
            if only:
                continue
            narrower = 1e-9 * state.flow_high < state.flow_high - state.flow_low < _SHRUNK * width
            if narrower or _hub_choices(node) < _SHRUNK * hub_choices:
                state.stage = _RELAX
            else:
                branch(node, tree.master, tree.queue)
        else:
            spent = state.work >= state.budget * (1 if state.pool_size else _BUDGET_UNTIL_FEASIBLE)
            if restore(node, tree.queue, spent or stopped(node.flag) != 0):
                state.stage = _RELAX
            else:
                write_result(node, tree.pool, batch, trial.codes)
                state.row, state.stage = state.row + 1, _NEW_ROW
    return DONE
