"""Option tables that end where the duals show that more stock is not worth having.

Lumpy demand saturates some 35 variance ratios above its mean, and a good plan stops after a few.
A table that is cut short ends in an optimistic option that stands for all higher levels, so the
knapsack is a relaxation wherever the cuts are. They are moved out until no good plan picks one.
"""

import numpy as np

from inventory_mip.models.stock_model import StockModel
from inventory_mip.problem.instance import filled
from inventory_mip.problem.linear_goal import Goal
from inventory_mip.problem.policy import Policy
from inventory_mip.problem.size_limits import MAX_STOCK
from inventory_mip.runtime.arrays import Bools, Floats, Ints
from inventory_mip.runtime.clock import Clock
from inventory_mip.runtime.parallel import batches, in_threads

from ..incumbent import Incumbent
from ..knapsack.kernels import cheapest
from ..knapsack.lagrangian_dual import rough_duals
from .option_tables import Tables, pair_rows, surplus_values, tabulate

WHOLE = 8_000_000  # Up to so many options, tables are not cut.
_SHORTEST = 64  # levels above the mean demand in a lead time
_FIRST_SHARE, _GROWTH = 1 / 12, 2.5  # of the levels from there to saturation
_CHEAP = 2_000_000  # A round costs so much anyway that it may as well add so many options.
_MARGIN = 2e-4  # the reduced cost of a cut's option, as a share of the objective
_DOUBT = 1.5  # Rough duals may be off by about this factor.
_DRIFT = 2.0  # Under other parameters, duals may rise by about this factor.
_AHEAD = 12.0  # Longer tables are less hopeful, so the duals move: look ahead by this factor.


def short_tables(model: StockModel | None, goal: Goal, clock: Clock) -> Tables:
    """Optimistic tables for the goal. Raises `OutOfTime` or `Conflict`."""
    if model is None:
        return tabulate(model, goal, clock, optimistic=True)
    items, load = np.arange(len(goal.instance.items)), _load(goal)
    top = np.minimum(model.saturation(items), model.stock_limits(items)[1]).ravel()
    if top @ model.threshold_grid(items).counts.ravel() <= WHOLE:
        return tabulate(model, goal, clock, optimistic=True)
    reach = load + np.maximum((top - load) * _FIRST_SHARE, _SHORTEST).astype(np.int64)
    while True:
        tables = tabulate(model, goal, clock, optimistic=True, reach=reach)
        if (tables.cut < 0).all() or not (tempting := _tempting(tables, goal, clock)).any():
            return tables
        reach = _further(tables, goal, tempting)
        del tables  # before the next are made


def tables_near(model: StockModel, goal: Goal, start: Policy, hint: Floats, clock: Clock) -> Tables:
    """Optimistic tables that end where stock alone costs more than `start` does at the duals.

    Raises `OutOfTime`.
    """
    rows, used = pair_rows(goal), np.unique(goal.aggregates.quantity)
    weights = rows.objective + rows.weights(_DRIFT * np.nan_to_num(hint[rows.origin]))
    found = in_threads(
        lambda items: model.quantities(items, start.take(items), used)[..., used],
        batches(np.arange(len(start.stock)), model.batch_size()),
    )
    value = (np.concatenate(list(found)).reshape(weights.shape) * weights).sum(axis=1)
    each = (surplus_values(model, used) * weights).sum(axis=1)
    levels = np.divide(value, each, out=np.full(len(value), np.inf), where=each > 0)
    reach = np.clip(_load(goal) + levels + 2, 0, MAX_STOCK).astype(np.int64)
    return tabulate(model, goal, clock, optimistic=True, reach=reach)


def lengthened(
    model: StockModel, goal: Goal, clock: Clock, tables: Tables, policy: Policy
) -> Tables | None:
    """Longer tables if the plan picks an option that stands for higher levels, else None."""
    picked = (policy.stock.ravel() == tables.cut) & (tables.cut < MAX_STOCK)
    if not picked.any():
        return None
    return tabulate(model, goal, clock, optimistic=True, reach=_further(tables, goal, picked))


def overflowing(goal: Goal, tables: Tables, policy: Policy) -> str | None:
    """An item for which the plan counts on more than the limit on stock."""
    pairs = np.flatnonzero((tables.cut == MAX_STOCK) & (policy.stock.ravel() == MAX_STOCK))
    return goal.instance.items[pairs[0] // tables.points] if len(pairs) else None


def _tempting(tables: Tables, goal: Goal, clock: Clock) -> Bools:
    """If any cut has too small a reduced cost, all pairs whose cut has or soon may."""
    tables = tables.tightened()
    knapsack = tables.knapsack
    rows, last = knapsack.rows, knapsack.options.start[1:] - 1
    duals = rough_duals(knapsack, clock) if len(rows) else np.zeros(0)
    movable = (tables.stock[last] == tables.cut) & (tables.cut < MAX_STOCK)

    def within(factor: float) -> Bools:
        found = np.zeros(len(last), dtype=bool)
        for scaled in (duals / factor, duals * factor):
            weights = rows.objective + rows.weights(scaled)
            picks, least = cheapest(knapsack, weights)
            margin = Incumbent(goal, _MARGIN, None).absolute_gap(knapsack.score(picks))
            found |= (weights * knapsack.options.values[last]).sum(axis=1) - least <= margin
        return np.asarray(found & movable)

    now = within(_DOUBT)
    return now | within(_AHEAD) if now.any() else now


def _further(tables: Tables, goal: Goal, pairs: Bools) -> Ints:
    length = np.maximum(tables.cut - _load(goal), _SHORTEST) * pairs
    step = length * max(_GROWTH - 1, _CHEAP / length.sum())
    return np.where(tables.cut < 0, MAX_STOCK, tables.cut + step.astype(np.int64))


def _load(goal: Goal) -> Ints:
    return (goal.instance.rate * filled(goal.instance, "lead_time")).ravel().astype(np.int64)
