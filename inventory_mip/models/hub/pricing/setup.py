"""From a pricing problem to the arrays of the branch and bound, and back."""

from collections.abc import Callable

import numpy as np

from inventory_mip.models.pricing.heap import ENTRY
from inventory_mip.models.pricing.interface import PricingProblem, PricingResult
from inventory_mip.models.pricing.k_best import k_best
from inventory_mip.models.quantities import require_known, used_by
from inventory_mip.problem import measures as m
from inventory_mip.problem.policy import Policy
from inventory_mip.runtime.arrays import Bools, Floats, Ints, Records
from inventory_mip.runtime.clock import Clock

from . import state as t

_ENTRIES = 4_000_000  # numbers in the largest arrays of one call
_QUEUE = 16_000_000  # numbers that the open nodes may take
_LEAST_QUEUE = 200  # nodes
BOUNDED = (m.COST, m.STOCK, m.UNFILLED_RATE, m.LATE_RATE, m.WAITING, m.EMERGENCY_RATE, m.DOWNTIME)


def setting_counts(sites: Records, least: Ints, top: Ints) -> Ints:
    return np.asarray(((top - least + 1) * sites["thresholds"]).sum(axis=1))


def solve_batches(
    problem: PricingProblem,
    sites: Records,
    levels: tuple[Ints, Ints, Ints],
    clock: Clock,
    run: Callable[[t.Tree], None],
    *,
    hub: int,
    coupled: bool,
    deep: bool,
    fleet: tuple[Floats, float],
) -> PricingResult:
    """Price with a model's kernel `run`. `levels` are the lowest, top listed and highest stock.

    `fleet` has the installed units [row, site] and the downtime that grounds the fleet.
    """
    require_known(used_by(problem), BOUNDED, "the branch and bound of the hub models")
    count, points = sites.shape
    domains = _domains(problem, sites, levels)
    if m.DOWNTIME in used_by(problem):
        domains["installed"], domains["grounded"] = fleet
    columns, factor, limit = _rows(
        problem, _fold_limits(problem, domains), sites["rate"] > 0 if deep else None
    )
    _link_symmetric_sites(sites, domains, factor, hub)
    max_columns = int(np.clip(problem.max_columns, 1, _ENTRIES // points))
    budget = int(min(20 * (points + 10) * 4.0 ** min(problem.effort, 30), 1e15))
    settings = int(setting_counts(sites, *levels[:2]).max(initial=0))
    items = np.zeros(count, dtype=t.ITEM)
    items["pool_gap"], items["tolerance"] = problem.pool_gap, problem.tolerance
    items["objective_step"], items["excluded_bound"] = _objective_step(problem.weights), -np.inf
    codes = [np.empty((0, points), dtype=np.int64)]
    step = max(_ENTRIES // (max_columns * points), 1)
    for first in range(0, count, step):
        rows = slice(first, first + step)
        given = (sites, domains, factor, limit, items)
        found = np.empty((len(sites[rows]) * max_columns, points), dtype=np.int64)
        batch = t.Batch._make([*(array[rows] for array in given), found])
        tree = _tree(batch, columns, settings, max_columns, clock)
        state = tree.node.state
        state["hub"], state["coupled"], state["budget"] = hub, coupled, budget
        state["deep"] = deep
        run(tree)
        codes.append(found[: items["found"][rows].sum()].copy())
    whole = items["objective_step"] > 0
    excluded_bound, unit = items["excluded_bound"].copy(), items["objective_step"][whole]
    excluded_bound[whole] = np.ceil(excluded_bound[whole] / unit - 1e-6) * unit
    row = np.repeat(np.arange(count), items["found"])
    stock, position = np.divmod(np.concatenate(codes), t.UNIT_CODE)
    last = position == sites["thresholds"][row] - 1
    threshold = np.where(
        last, sites["last_threshold"][row], position * sites["threshold_step"][row]
    )
    return PricingResult(row, Policy(stock, threshold), excluded_bound)


def _domains(problem: PricingProblem, sites: Records, levels: tuple[Ints, Ints, Ints]) -> Records:
    domains, weights = np.zeros(sites.shape, dtype=t.SITE_DOMAIN), problem.weights
    least, top, most = domains["lower"], domains["top"], domains["upper"] = levels
    domains["extra_high"] = most - top
    domains["weight"], domains["holding_cost"] = weights, sites["holding_cost"]
    domains["slope"] = weights[..., m.STOCK] + weights[..., m.COST] * sites["holding_cost"]
    domains["start"] = -1
    if problem.start is not None:
        step, threshold = sites["threshold_step"], problem.start.threshold
        position = np.rint(threshold / np.where(step > 0, step, np.inf))
        position = np.where(threshold >= sites["last_threshold"], np.inf, position)
        position = np.clip(position, 0, sites["thresholds"] - 1).astype(np.int64)
        domains["start"] = np.clip(problem.start.stock, least, most) * t.UNIT_CODE + position
    return domains


def _objective_step(weights: Floats) -> Floats:
    """The value of one unit of stock where it is all that counts, and the same everywhere."""
    per_unit = np.abs(weights[..., m.STOCK])
    objective_step = per_unit.max(axis=1)
    alike = ((per_unit == objective_step[:, None]) | (per_unit == 0)).all(axis=1)
    only_stock = ~np.delete(weights, m.STOCK, axis=2).any(axis=(1, 2))
    return np.asarray(objective_step * (alike & only_stock))


def _fold_limits(problem: PricingProblem, domains: Records) -> Bools:
    """Turn constraints on the service at one site into bounds of its domain. Returns the rest."""
    floor, ceiling = domains["at_least"], domains["at_most"]
    floor[:], ceiling[:] = -np.inf, np.inf
    reach = np.count_nonzero(problem.factor, axis=2)
    remains = (reach != 1).any(axis=0) | ~m.IS_SERVICE[problem.quantity]
    rows = np.arange(len(domains))
    for k in np.flatnonzero(~remains):
        at = (rows, problem.factor[:, k].argmax(axis=1), problem.quantity[k])
        factor = problem.factor[:, k].max(axis=1)
        floor[at] = np.maximum(floor[at], problem.low[:, k] / factor)
        ceiling[at] = np.minimum(ceiling[at], problem.high[:, k] / factor)
    return np.asarray(remains)


def _rows(
    problem: PricingProblem, wanted: Bools, in_depth: Bools | None
) -> tuple[list[int], Floats, Floats]:
    """For each linking row: its column of `intervals`, factors [item, row, site] and limits."""
    count, _, points = problem.factor.shape
    ones = np.ones((count, points))
    rows = [(t.FLOW, ones, np.zeros(count)), (t.HIGH + t.FLOW, -ones, np.zeros(count))]
    if in_depth is not None:
        rows.append((m.STOCK, in_depth * ones, np.full(count, float(t.ANY_DEPTH))))
    for k in np.flatnonzero(wanted):
        for end, sign, limit in ((0, 1, problem.high[:, k]), (t.HIGH, -1, -problem.low[:, k])):
            if (limit < np.inf).any():  # An infinite limit becomes 0 <= 1, or 0 <= -1.
                finite = np.isfinite(limit)
                factor = sign * problem.factor[:, k] * finite[:, None]
                column = end + int(problem.quantity[k])
                rows.append((column, factor, np.where(finite, limit, np.sign(limit))))
    columns, factors, limits = zip(*rows, strict=True)
    return list(columns), np.stack(factors, axis=1), np.stack(limits, axis=1)


def _link_symmetric_sites(sites: Records, domains: Records, factor: Floats, hub: int) -> None:
    """Link each local to the last identical one before it, for symmetry breaking."""
    previous_alike = domains["previous_alike"]
    previous_alike[:] = -1
    rates = np.sort(np.delete(sites["rate"], [hub] if hub >= 0 else [], axis=1), axis=1)
    for row in np.flatnonzero((rates[:, 1:] == rates[:, :-1]).any(axis=1)):
        alike = domains[row].copy()
        alike["start"] = 0
        seen: dict[bytes, int] = {}
        for j in range(len(alike)):
            if j != hub:
                key = sites[row, j].tobytes() + alike[j].tobytes() + factor[row, :, j].tobytes()
                previous_alike[row, j], seen[key] = seen.get(key, -1), j


def _tree(
    batch: t.Batch, columns: list[int], settings: int, max_columns: int, clock: Clock
) -> t.Tree:
    """Memory that is not touched costs nothing, so the queue can be generous."""
    points, size = batch.sites.shape[1], len(columns) + 1
    rows = np.zeros(len(columns), dtype=t.ROW)
    rows["column"] = columns
    pool = k_best(max_columns, points, 0.0, t.STATE)
    width = 2 * points + settings // t.BITS + 1
    nodes = max(_QUEUE // (width + 7), _LEAST_QUEUE)

    def ints(*shape: int) -> Ints:
        return np.empty(shape, dtype=np.int64)

    return t.Tree(
        t.Node(
            pool.state,
            np.zeros(points, dtype=t.SITE_DOMAIN),
            np.empty(settings + 1, dtype=t.SETTING),
            ints(settings + 1),
            rows,
            np.empty((len(rows), points)),
            clock.flag,
        ),
        t.Master(np.zeros(size, dtype=t.BASIC), np.empty((size, size)), ints(size, points, 2)),
        t.Queue(np.empty(nodes, dtype=ENTRY), np.empty(nodes, dtype=t.EXTENT), ints(nodes, width)),
        pool,
        t.Trial(ints(points), ints(points), np.empty(points), np.empty((points, m.OUTCOMES))),
        batch,
    )
