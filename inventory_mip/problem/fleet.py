"""Fleets of machines: what backorders do to their availability, and repair at the base.

With N machines that each hold Z units of an item, B backorders leave the share (1 - B / NZ)^Z of
them without a hole for it. Availability is the product of that over items (Sherbrooke 1968). So a
pair's *downtime*, -NZ log(1 - B / NZ), adds up over items and locations, and the availability of a
scope is exp(-downtime / machines). Downtime is a little above B, and rises with it.
"""

import numpy as np

from inventory_mip.runtime.arrays import Floats, Ints

from .instance import Instance, filled

UNDERFLOW = 746.0  # exp(-UNDERFLOW) is exactly 0 in floating point.
ALL_MISSING = 1 - 1e-12  # of the installed units: all of them, but for rounding


def has_fleet(instance: Instance) -> bool:
    return "systems" in instance._parameters


def systems_at(instance: Instance) -> Floats:
    """The machines at each location."""
    if not has_fleet(instance):
        return np.zeros(len(instance.locations))
    most = np.fmax.reduce(instance._parameters["systems"], axis=0, initial=0.0)
    return np.broadcast_to(most, len(instance.locations))


def installed_units(instance: Instance, items: Ints) -> Floats:
    """The units [row, location] in all machines."""
    if not has_fleet(instance):
        return np.zeros((len(items), len(instance.locations)))
    return filled(instance, "systems", items) * filled(instance, "quantity_per_system", items, 1.0)


def grounded(instance: Instance) -> float:
    """A finite downtime that gives an availability of exactly 0, in any scope that it is in."""
    return UNDERFLOW * float(systems_at(instance).sum())


def downtime_of(backorders: Floats, installed: Floats, grounded: float) -> Floats:
    """Rises strictly with the backorders, also past the installed units, where it has a jump."""
    missing = np.divide(backorders, installed, np.zeros(backorders.shape), where=installed > 0)
    found = np.minimum(-installed * np.log1p(-np.minimum(missing, ALL_MISSING)), grounded)
    return np.where(missing < ALL_MISSING, found, grounded + np.maximum(backorders - installed, 0))


def downtime(instance: Instance, items: Ints, backorders: Floats) -> Floats:
    """That of backorders [row, location]. It is 0 where nothing is installed."""
    return downtime_of(backorders, installed_units(instance, items), grounded(instance))


def repairs_locally(instance: Instance) -> bool:
    return "local_repair_share" in instance._parameters and bool(local_repair(instance)[0].any())


def local_repair(instance: Instance, items: Ints | None = None) -> tuple[Floats, Floats]:
    """The share of demand [row, location] that is repaired where it arose, and the mean time.

    Both are 0 where nothing is repaired, and at the central warehouse.
    """
    rate = instance.rate if items is None else instance.rate[items]
    if "local_repair_share" not in instance._parameters:
        return np.zeros(rate.shape), np.zeros(rate.shape)
    share = filled(instance, "local_repair_share", items)
    share[:, np.arange(rate.shape[1]) == instance.hub] = 0.0
    return share, filled(instance, "local_repair_time", items) * (share > 0)
