"""One item's pricing subproblem, at the warehouses that must be searched together."""

from typing import NamedTuple

import numpy as np

from inventory_mip.models.pricing.k_best import KBest, insert
from inventory_mip.runtime.arrays import Bools, Floats, Ints
from inventory_mip.runtime.jit import inner_kernel, kernel

from ..outcomes import form_value
from ..overflow import PRECISION, settle
from ..routes import Steps, membership


class Subproblem(NamedTuple):
    """Minimise linear form 0, with every later form `k` at most `rhs[k]`."""

    steps: Steps
    rate: Floats  # [step]
    lead_time: Floats
    linear_forms: Floats
    rhs: Floats
    lower: Ints
    upper: Ints


class Trial(NamedTuple):
    """Workspace for one evaluation."""

    blocked: Floats
    empty: Floats
    load: Floats
    totals: Floats  # [form]


def trial_for(sub: Subproblem) -> Trial:
    sizes = len(sub.lower), len(sub.steps.parent), len(sub.lower), len(sub.rhs)
    return Trial(*map(np.zeros, sizes))


def restricted(whole: Subproblem, points: Ints, rows: Ints) -> Subproblem:
    """The subproblem at the warehouses `points` and under the forms `rows`, less unused sets."""
    steps = whole.steps
    inside = np.zeros(len(whole.lower), dtype=bool)
    inside[points] = True
    used = (whole.rate > 0) & inside[steps.source]
    kept = _with_ancestors(steps.parent, np.append(steps.before[used], steps.after[used]))
    number, place = np.cumsum(kept) - 1, np.maximum(np.cumsum(inside) - 1, 0)
    return Subproblem(
        Steps(
            number[steps.parent[kept]],
            place[steps.last[kept]],
            number[steps.before[used]],
            place[steps.source[used]],
            number[steps.after[used]],
        ),
        whole.rate[used],
        whole.lead_time[points],
        np.ascontiguousarray(whole.linear_forms[rows][:, np.append(kept, inside)]),
        whole.rhs[rows],
        whole.lower[points],
        whole.upper[points],
    )


def neighbours(sub: Subproblem) -> Bools:
    """Which warehouses share demand, as [warehouse, warehouse]."""
    sets = sub.steps.after[sub.rate > 0]
    members = membership(sub.steps, len(sub.lower))[sets].astype(np.float32)
    return np.asarray(members.T @ members > 0)


def _with_ancestors(parent: Ints, sets: Ints) -> Bools:
    kept = np.zeros(len(parent), dtype=bool)
    kept[0] = True
    while len(sets):
        kept[sets] = True
        sets = parent[sets]
        sets = sets[~kept[sets]]
    return kept


@inner_kernel
def evaluate(sub: Subproblem, stock: Ints, trial: Trial, precision: float) -> float:
    """Evaluate a plan, from `trial.blocked` upward. Returns its relative constraint violation."""
    blocked, empty, load, totals = trial
    if not settle(sub.steps, sub.rate, sub.lead_time, stock, blocked, empty, load, precision):
        totals[0] = np.nan
        return np.inf
    excess = 0.0
    for k in range(len(totals)):
        totals[k] = form_value(sub.linear_forms[k], empty, stock)
        if k > 0 and totals[k] > sub.rhs[k]:
            excess += (totals[k] - sub.rhs[k]) / (abs(sub.rhs[k]) if sub.rhs[k] else 1.0)
    return excess


def is_feasible(sub: Subproblem, stock: Ints) -> bool:
    return len(sub.rhs) == 1 or _violation(sub, stock, trial_for(sub)) == 0


@kernel
def _violation(sub: Subproblem, stock: Ints, trial: Trial) -> float:
    return evaluate(sub, stock, trial, float(PRECISION))


@inner_kernel
def evaluate_and_pool(sub: Subproblem, stock: Ints, trial: Trial, pool: KBest) -> float:
    """Evaluate a plan to full precision, and pool it if it is feasible and good enough."""
    excess = evaluate(sub, stock, trial, float(PRECISION))
    if excess == 0:
        insert(pool, stock, trial.totals[0])
    return excess
