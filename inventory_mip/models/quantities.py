"""`problem.policy.quantities` for kernels, driven by the same table of quantities."""

import math
from collections.abc import Collection

import numpy as np
from numba.cpython.unsafe.tuple import tuple_setitem

from inventory_mip.problem import measures as m
from inventory_mip.problem.fleet import ALL_MISSING
from inventory_mip.runtime.arrays import Floats
from inventory_mip.runtime.jit import inner_kernel, lean_kernel

from .pricing.interface import PricingProblem

Quantities = tuple[float, ...]  # one entry for each quantity of the table
ZERO: Quantities = (0.0,) * m.QUANTITIES


def require_known(used: Collection[int], known: Collection[int], user: str) -> None:
    """Refuse a quantity for which `user` has no formula, as it would silently count as 0."""
    for k in sorted(set(used) - set(known)):
        name = repr(m.QUANTITY_TABLE[k].name) if 0 <= k < m.QUANTITIES else f"number {k}"
        raise NotImplementedError(f"{user} has no formula for the quantity {name}")


def used_by(problem: PricingProblem) -> list[int]:
    """The quantities that have a weight or a constraint."""
    return [*np.flatnonzero(problem.weights.any(axis=(0, 1))).tolist(), *problem.quantity.tolist()]


require_known(range(m.QUANTITIES), (m.COST, m.STOCK, m.DOWNTIME, *dict(m.SERVICE_TERMS)), __name__)


@lean_kernel
def with_entry(values: Quantities, k: int, value: float) -> Quantities:
    found: Quantities = tuple_setitem(values, k, value)
    return found


@lean_kernel
def quantities_of(
    outcome: Floats | tuple[float, ...],
    stock: float,
    rate: float,
    unit_costs: tuple[float, float, float],
) -> Quantities:
    """The quantities of one pair's outcome, but for the downtime, which `pair_downtime` gives.

    `unit_costs` are for holding, pipeline and waiting.
    """
    found = ZERO
    for k, column in m.SERVICE_TERMS:
        found = with_entry(found, k, found[k] + outcome[column])
    for k in range(m.QUANTITIES):
        found = with_entry(found, k, rate * found[k])
    holding, pipeline, waiting = unit_costs
    cost = holding * outcome[m.HELD] + pipeline * outcome[m.ON_ORDER] + outcome[m.SHIPPING]
    cost += waiting * found[m.WAITING]
    return with_entry(with_entry(found, m.COST, cost), m.STOCK, stock)


@inner_kernel
def pair_downtime(backorders: float, installed: float, grounded: float) -> float:
    """`problem.fleet.downtime_of` for one pair."""
    if installed <= 0:
        return 0.0
    if backorders >= ALL_MISSING * installed:
        return grounded + max(backorders - installed, 0.0)
    return min(-installed * math.log1p(-backorders / installed), grounded)


@inner_kernel
def blend(x: float, a: Quantities, y: float, b: Quantities) -> Quantities:
    """x a + y b."""
    for k in range(m.QUANTITIES):
        a = with_entry(a, k, x * a[k] + y * b[k])
    return a


@inner_kernel
def minimum(a: Quantities, b: Quantities) -> Quantities:
    for k in range(m.QUANTITIES):
        a = with_entry(a, k, min(a[k], b[k]))
    return a


@inner_kernel
def maximum(a: Quantities, b: Quantities) -> Quantities:
    for k in range(m.QUANTITIES):
        a = with_entry(a, k, max(a[k], b[k]))
    return a
