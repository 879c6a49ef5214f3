"""An item's limits that span warehouses, by Lagrangian relaxation around a search without them."""

from collections.abc import Callable

import numpy as np

from inventory_mip.runtime.arrays import Floats, Ints
from inventory_mip.runtime.clock import Clock

from ...pricing.components import Columns, PricingOptions
from .task import best_of

_ROUNDS, _GROWTH = 30, 8.0
_MOST_COLUMNS = 100_000

Oracle = Callable[[Floats, PricingOptions], Columns]  # for a form of the value [warehouse, term]
Judge = Callable[[Ints], tuple[Floats, Floats]]  # options' values, and their sums [option, limit]


def within_limits(
    oracle: Oracle,
    judge: Judge,
    objective: Floats,
    forms: Floats,
    limit: Floats,
    first: Columns,
    options: PricingOptions,
    clock: Clock,
) -> Columns:
    """The best options with `forms[k] <= limit[k]`, starting from the best ones without limits.

    Any multipliers give a bound. At good ones, the options of least Lagrangian value are listed:
    the best feasible ones are among them, and the others cannot be worth less than the last.
    """
    seen, duals = first.stock, np.zeros(len(limit))
    values, sums = judge(seen)
    bound = min(first.values[0], first.excluded_bound)
    quick = options._replace(max_columns=1, pool_gap=0.0, effort=0, start=seen[0])

    def charge() -> float:
        return float(duals @ limit + 1e-12 * duals @ np.abs(limit))

    def priced(weight: float, how: PricingOptions) -> tuple[Columns, float]:
        found = oracle(weight * objective + np.einsum("k,kjt->jt", duals, forms), how)
        least = min(found.values.min(initial=np.inf), found.excluded_bound)
        return found, least - charge()

    for _ in range(_ROUNDS):
        duals = _best_duals(values, sums, limit, duals)
        found, lagrangian = priced(1.0, quick)
        bound = max(bound, lagrangian)
        feasible = (sums <= limit).all(axis=1).any()
        if not len(found.values) or (feasible and clock.expired()):
            break
        quick = quick._replace(start=found.stock[0])
        if not (seen == found.stock[0]).all(axis=1).any():
            seen = np.concatenate([seen, found.stock])
            values, sums = (
                np.concatenate(pair)
                for pair in zip((values, sums), judge(found.stock), strict=True)
            )
        elif feasible:
            break
    best = values[(sums <= limit).all(axis=1)].min(initial=np.inf)
    if best == np.inf and priced(0.0, quick._replace(effort=options.effort))[1] > 0:
        return Columns.none(seen.shape[1], np.inf)
    if options.effort > 0 or options.max_columns > 1:
        count = min(options.max_columns * 4**options.effort, _MOST_COLUMNS)
        gap = max(best - bound, 0.0) + options.pool_gap
        found, lagrangian = priced(
            1.0, options._replace(max_columns=count, pool_gap=gap, start=quick.start)
        )
        unlisted = found.excluded_bound - charge()
        bound = max(bound, lagrangian, unlisted)
        seen = np.concatenate([seen, found.stock])
        values, sums = judge(seen)
    allowed = (sums <= limit).all(axis=1)
    return best_of([Columns(seen[allowed], values[allowed], bound)], options)


def _best_duals(values: Floats, sums: Floats, limit: Floats, duals: Floats) -> Floats:
    """Coordinate ascent on the Lagrangian dual over the options seen."""
    duals, excess = duals.copy(), sums - limit
    scale = (np.abs(values).max() or 1.0) / np.maximum(np.abs(sums).max(axis=0), 1e-300)
    ceiling = np.maximum(_GROWTH * duals, scale)
    for k in [*range(len(limit))] * (1 if len(limit) == 1 else 5):
        duals[k] = 0.0
        rest, over = values + excess @ duals, excess[:, k] > 0
        if over.all():
            duals[k] = ceiling[k]
        elif over.any():
            # The dual's peak is where the lines of an option over and one under the limit cross.
            crossing = (rest[~over] - rest[over, None]) / (excess[over, k, None] - excess[~over, k])
            peak = rest[over, None] + crossing * excess[over, k, None]
            duals[k] = np.clip(crossing.ravel()[peak.argmin()], 0.0, ceiling[k])
    return duals
