"""Checking evaluated options, and moving the solution pool's best to the result."""

import math

import numpy as np

from inventory_mip.models.pricing.k_best import KBest, evict_worst, exclude, insert
from inventory_mip.models.quantities import pair_downtime, with_entry
from inventory_mip.problem import measures as m
from inventory_mip.runtime.arrays import Ints, Record
from inventory_mip.runtime.jit import inner_kernel, stopped

from ..sites import site_quantities
from .state import FLOW_ROWS, HIGH, UNIT_CODE, Batch, Node, Trial


@inner_kernel
def set_prune_threshold(state: Record) -> None:
    """A node is pruned once its bound reaches the cutoff, less tolerance and objective step."""
    state.prune_threshold = state.cutoff
    if state.cutoff < math.inf:
        state.prune_threshold -= max(state.tolerance, state.noise + 1e-12 * abs(state.cutoff))
        step = state.objective_step
        if step > 0:
            below = np.ceil(state.cutoff / step - 1e-7) - 1
            state.prune_threshold = min(state.prune_threshold, (below + 1e-4) * step)


@inner_kernel
def check_trial(node: Node, pool: KBest, trial: Trial, batch: Batch) -> bool:
    """Pool the trial if it is feasible. Else add stock where service is short, and say if so."""
    state, rows = node.state[0], node.rows
    sites, limits = batch.sites[state.row], batch.limit[state.row]
    for r in range(FLOW_ROWS, len(rows)):
        rows[r].used = 0.0
    value, feasible, repaired = 0.0, True, False
    for j in range(len(sites)):
        domain, short = node.domains[j], False
        found = site_quantities(sites[j], float(trial.stock[j]), trial.outcome[j])
        down = pair_downtime(found[m.WAITING], domain.installed, domain.grounded)
        found = with_entry(found, m.DOWNTIME, down)
        for quantity in range(m.QUANTITIES):
            value += domain.weight[quantity] * found[quantity]
            short |= found[quantity] > domain.at_most[quantity]
            feasible &= found[quantity] >= domain.at_least[quantity]
        for r in range(FLOW_ROWS, len(rows)):
            rows[r].used += node.factor[r, j] * found[rows[r].column % HIGH]
        if short:
            feasible = False
            if trial.stock[j] < domain.upper:
                trial.codes[j] += UNIT_CODE
                repaired = True
    for r in range(FLOW_ROWS, len(rows)):
        feasible &= rows[r].used <= limits[r]
    if feasible:
        insert(pool, trial.codes, value)
        set_prune_threshold(state)
    return repaired and value < state.cutoff


@inner_kernel
def write_result(node: Node, pool: KBest, batch: Batch, codes: Ints) -> None:
    """Empty the pool into the result, with the permutations that symmetry breaking left out."""
    state, domains = node.state[0], node.domains
    swapping = True
    while swapping:
        swapping = False
        for slot in range(state.pool_slots):
            value, pool.values[slot] = pool.values[slot], math.inf
            if value == math.inf:
                continue
            swapping = True
            if stopped(node.flag):
                if state.symmetric_sites:
                    exclude(state, value)
                continue
            for j in range(len(domains)):
                codes[j] = pool.options[slot, j]
            for j in range(len(domains)):
                previous_alike = domains[j].previous_alike
                if previous_alike >= 0 and codes[j] != codes[previous_alike]:
                    codes[j], codes[previous_alike] = codes[previous_alike], codes[j]
                    insert(pool, codes, value)
                    codes[j], codes[previous_alike] = codes[previous_alike], codes[j]

    item = batch.items[state.row]
    item.excluded_bound, item.found = state.excluded_bound, state.pool_size
    while state.pool_size > 0:
        for j in range(len(domains)):
            batch.codes[state.found + state.pool_size - 1, j] = pool.options[pool.heap[0].slot, j]
        evict_worst(pool)
    state.found += item.found
