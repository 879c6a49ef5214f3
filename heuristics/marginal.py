"""Marginal analysis on convex hulls (Sherbrooke's rule), extended to several constraints.

For one constraint: step along the choices' lower convex hulls, steepest step first, until it is
met. The slope of the last step is the constraint's price. With several, each takes its turn with
the others' prices added to the cost, and one that keeps being broken aims further inside its
limit. Last, single choices are changed while that gains within the limits, and the analysis is
repeated without a last step that overshoots.
"""

import math

import numpy as np

from inventory_mip.api.heuristic_plugins import Run
from inventory_mip.models.backorder.model import BackorderModel
from inventory_mip.optimize.knapsack.presolve import Conflict
from inventory_mip.optimize.knapsack.problem import Entries, Knapsack
from inventory_mip.optimize.tabulated.option_tables import Tables, tabulate
from inventory_mip.problem import measures as m
from inventory_mip.problem.errors import NotApplicable
from inventory_mip.problem.instance import Instance
from inventory_mip.problem.policy import Policy
from inventory_mip.runtime.arrays import Floats, Ints
from inventory_mip.runtime.clock import Clock, OutOfTime
from inventory_mip.runtime.jit import kernel, stopped

from .common.applicability import require_one_for_one
from .common.echelon_curves import echelon_curves
from .common.hull_steps import meet_rows

_ROUNDS = 200
_PATIENCE = 15  # rounds without a better plan, once there is one
_SWEEPS = 20
_WASTE = 1e-3  # of the objective: a last step that overshoots by more is ruled out, and all redone
_TRIES = 10
_RETRIED = 100_000  # options, over all further tries


def marginal(instance: Instance, run: Run) -> Policy | None:
    require_one_for_one(run, "marginal")
    try:
        tables = _tables(run).tightened()
    except (OutOfTime, Conflict):
        return None
    whole = knapsack = tables.knapsack
    kept = np.arange(len(whole.options))
    plans = []
    for _ in range(min(_TRIES, 1 + _RETRIED // len(kept))):
        picks, overshooting = _analyse(knapsack, run._clock)
        if picks is not None:
            plans.append(kept[picks])
        if overshooting < 0 or run.out_of_time():
            break
        kept = np.delete(kept, overshooting)
        knapsack = Knapsack(whole.options.only(kept), whole.rows)
    return tables.policy(min(plans, key=whole.score)) if plans else None


def _tables(run: Run) -> Tables:
    model, goal = run._model, run._goal
    if model is None or model.separable:
        return tabulate(model, goal, run._clock)
    if not isinstance(model, BackorderModel) or m.DOWNTIME not in goal.aggregates.quantity:
        raise NotApplicable(
            "marginal is for warehouses that do not interact, for tables, and for availability "
            "under metric or vari-metric"
        )
    knapsack, stock = echelon_curves(model, goal, run._clock)
    return Tables(knapsack, stock, None, stock.shape[1], np.zeros(0, dtype=np.int64))


def _analyse(knapsack: Knapsack, clock: Clock) -> tuple[Ints | None, int]:
    """The best plan, and the option of a last step that went much too far, or -1."""
    rows, options = knapsack.rows, knapsack.options
    matrix = rows.matrix.sorted_indices()
    by_row = (matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64), matrix.data)
    weights = rows.objective.astype(np.float64)  # with the rows' prices added
    duals, aim = np.zeros(len(rows)), rows.limit - 1e-13 * np.abs(rows.limit)
    inside = aim.copy()
    picks, last = options.start[:-1].copy(), np.full(len(rows), -1)
    _settle(knapsack, picks, np.zeros(len(rows)), inside, clock, sweeps=1)
    best, least, idle = None, math.inf, 0
    for turn in range(_ROUNDS):
        before = duals.copy()
        meet_rows(
            options.start, options.values, *by_row, aim, weights, duals, picks, last, clock.flag
        )
        over = knapsack.use(picks) - inside
        fits = bool((over <= 0).all())
        settled = np.allclose(duals, before, rtol=1e-9, atol=0)
        if fits or turn % 5 == 4 or clock.flag[0]:
            tried = picks.copy()
            # Mending comes before all else, and a breach weighs by its share of the row's slack.
            scale = np.abs(rows.objective * options.values[picks]).sum() or 1.0
            _settle(knapsack, tried, 1e6 * scale / knapsack.row_size, inside, clock)
            if knapsack.fits(tried) and knapsack.score(tried) < least:
                best, least, idle = tried, knapsack.score(tried), 0
        idle += best is not None
        if clock.flag[0] or idle > _PATIENCE or (fits and (settled or len(rows) < 2)):
            break
        if turn >= 4:
            aim = np.clip(aim - over / 4, knapsack.use_range[0], inside)
    waste = duals * (aim - knapsack.use(picks)) * (last >= 0)
    if waste.max(initial=0) > _WASTE * abs(knapsack.score(picks)):
        return best, int(last[waste.argmax()])
    return best, -1


def _settle(
    knapsack: Knapsack,
    picks: Ints,
    fines: Floats,
    limit: Floats,
    clock: Clock,
    sweeps: int = _SWEEPS,
) -> None:
    """Give choices their best option in place, those that gain most first."""
    options, rows = knapsack.options, knapsack.rows
    over, gains = knapsack.use(picks) - limit, np.zeros(len(picks))
    given = (options.start, options.values, rows.objective, rows.entries, fines, over, picks, gains)
    for _ in range(sweeps):
        _switch(*given, np.arange(len(picks)), False, clock.flag)
        order = np.flatnonzero(gains > 0)
        if not len(order) or clock.flag[0]:
            return
        _switch(*given, order[np.argsort(-gains[order], kind="stable")], True, clock.flag)


@kernel
def _switch(
    start: Ints,
    values: Floats,
    objective: Floats,
    entries: Entries,
    fines: Floats,
    over: Floats,
    picks: Ints,
    gains: Floats,
    choices: Ints,
    apply: bool,
    flag: Ints,
) -> None:
    """Find what each of `choices` gains by its best option, fines included, and maybe switch."""
    first, row, column, coefficient = entries
    for c in choices:
        if stopped(flag):
            return
        old = best = picks[c]
        gains[c] = 0.0
        for o in range(start[c], start[c + 1]):
            gain = 0.0
            for k in range(values.shape[1]):
                gain += objective[c, k] * (values[old, k] - values[o, k])
            for e in range(first[c], first[c + 1]):
                after = over[row[e]] + coefficient[e] * (
                    values[o, column[e]] - values[old, column[e]]
                )
                if after > 0 >= over[row[e]] and fines[row[e]] > 0:
                    gain = -math.inf
                gain += fines[row[e]] * (max(over[row[e]], 0.0) - max(after, 0.0))
            if gain > gains[c]:
                best, gains[c] = o, gain
        if apply:
            for e in range(first[c], first[c + 1]):
                over[row[e]] += coefficient[e] * (values[best, column[e]] - values[old, column[e]])
            picks[c] = best
