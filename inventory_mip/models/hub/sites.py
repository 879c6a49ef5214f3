"""One item at one stock point, as the kernels see it."""

import numpy as np

from inventory_mip.problem import measures as m
from inventory_mip.problem.fleet import local_repair
from inventory_mip.problem.instance import Instance, filled
from inventory_mip.queueing.negative_binomial import ample_stock
from inventory_mip.runtime.arrays import Floats, Ints, Record, Records
from inventory_mip.runtime.jit import inner_kernel, kernel, lean_kernel

from ..quantities import Quantities, quantities_of, with_entry

_NEGLIGIBLE = 1e-13  # of demand
_NEGLIGIBLE_COST = 1e-8  # of the holding cost of one unit
_PARAMETERS = (
    "holding_cost",
    "pipeline_cost",
    "waiting_cost",
    "expedite_cost",
    "expedite_time",
    "emergency_cost",
    "emergency_time",
)
SITE = np.dtype(
    [
        (name, np.float64)
        for name in (
            *_PARAMETERS,
            "rate",
            "ratio",  # variance over mean of the demand
            "lead",  # the time to resupply: the transit time under a central warehouse
            "repaired",  # the share of demand that the site repairs itself
            "repair_time",
            "window",  # infinite where there is none
            # The thresholds tried are multiples of the step, and then the last one.
            "threshold_step",
            "last_threshold",
        )
    ]
    + [("thresholds", np.int64)]
)


def _resupply_times(instance: Instance, items: Ints) -> Floats:
    lead = filled(instance, "lead_time", items)
    if "central" not in instance.roles:
        return lead
    transit = filled(instance, "transit_time", items)
    transit[:, instance.hub] = lead[:, instance.hub]
    return transit


def sites_of(instance: Instance, items: Ints) -> Records:
    """Sites [row, stock point], each with the one threshold 0."""
    sites = np.zeros((len(items), instance.stock_points), dtype=SITE)
    for name in _PARAMETERS:
        sites[name] = filled(instance, name, items)
    sites["rate"] = instance.rate[items]
    sites["ratio"] = filled(instance, "variance_to_mean", items, 1.0)
    sites["lead"] = _resupply_times(instance, items)
    sites["repaired"], sites["repair_time"] = local_repair(instance, items)
    sites["window"] = np.inf if instance.window is None else instance.window
    sites["thresholds"] = 1
    return sites


def negligible_shares(sites: Records, hub: int) -> Floats:
    """The share of demand [row, stock point] that may still be missed at a saturated level.

    Where shortages are very dear it is smaller, so that they cost next to nothing beside a unit.
    """
    longest = np.maximum.reduce([sites["lead"], sites["expedite_time"], sites["emergency_time"]])
    shipping = np.maximum(sites["expedite_cost"], sites["emergency_cost"])
    if hub >= 0:
        longest = np.maximum(longest + sites["lead"][:, [hub]], sites["repair_time"])
    at_stake = sites["rate"] * (sites["waiting_cost"] * longest + shipping)
    if hub >= 0:
        at_stake[:, hub] = at_stake.sum(axis=1)
    allowed = _NEGLIGIBLE_COST * sites["holding_cost"]
    dear = (allowed > 0) & (allowed < _NEGLIGIBLE * at_stake)
    shares = np.divide(allowed, at_stake, np.full(dear.shape, _NEGLIGIBLE), where=dear)
    return np.asarray(np.maximum(shares, 1e-100))


def ample_levels(loads: Floats, ratios: Floats | float, negligible: Floats) -> Ints:
    """`ample_stock` for an array of loads."""
    levels = np.empty(loads.size, dtype=np.int64)
    ratios = np.broadcast_to(ratios, loads.shape)
    _fill_ample(loads.flatten(), ratios.flatten(), negligible.flatten(), levels)
    return levels.reshape(loads.shape)


@kernel
def _fill_ample(loads: Floats, ratios: Floats, negligible: Floats, levels: Ints) -> None:
    for pair in range(len(loads)):
        levels[pair] = ample_stock(loads[pair], ratios[pair], negligible[pair])


@inner_kernel
def threshold_at(site: Record, position: int) -> float:
    last = position == site.thresholds - 1
    return float(site.last_threshold if last else position * site.threshold_step)


@inner_kernel
def overrun(time: float, window: float) -> float:
    """By how much `time` passes the window. As in `network.within`, rounding does not count."""
    return time - window if time > window * (1 + 1e-9) else 0.0


@inner_kernel
def is_late(time: float, window: float) -> float:
    return 1.0 if overrun(time, window) > 0 else 0.0


@inner_kernel
def total_rate(sites: Records) -> float:
    rate = 0.0
    for j in range(len(sites)):
        rate += sites[j].rate
    return rate


@inner_kernel
def quantities(
    site: Record,
    stock: float,
    missed: float,
    late: float,
    wait: float,
    rushed: float,
    held: float,
    on_order: float,
    shipping: float,
) -> Quantities:
    """The quantities of a summarised outcome, in which `rushed` is part of `missed`.

    Those that the hub models bound rise with every argument.
    """
    outcome = (1 - missed, missed - rushed, 0.0, 0.0, rushed, late, wait, held, on_order, shipping)
    found = site_quantities(site, stock, outcome)
    return with_entry(found, m.UNFILLED_RATE, site.rate * missed)  # free of cancellation


@lean_kernel
def site_quantities(site: Record, stock: float, outcome: Floats | tuple[float, ...]) -> Quantities:
    unit_costs = site.holding_cost, site.pipeline_cost, site.waiting_cost
    return quantities_of(outcome, stock, site.rate, unit_costs)


@inner_kernel
def put(row: Floats, values: Quantities) -> None:
    for k in range(m.QUANTITIES):
        row[k] = values[k]


@inner_kernel
def put_idle(outcome: Floats, held: float) -> None:
    """The outcome of a stock point without customers, to which others can be added."""
    for column in range(m.OUTCOMES):
        outcome[column] = 0.0
    outcome[m.OWN] = 1.0
    outcome[m.HELD] = held
