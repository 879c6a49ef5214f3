"""Instances in which most pairs of an item and a location have no demand."""

import numpy as np

from inventory_mip.runtime.arrays import Bools, Ints

from .instance import Instance
from .model_spec import spec_of

FEWEST_IDLE = 100_000  # pairs without demand. Fewer cost too little to matter.


def is_sparse(instance: Instance) -> bool:
    """Whether to pass over idle pairs. With lanes none is idle, as any may lend to another."""
    size = instance.rate.size
    if instance.table or size < FEWEST_IDLE or spec_of(instance.model).has_lanes:
        return False
    return size - int(np.count_nonzero(instance.rate)) >= max(FEWEST_IDLE, 0.75 * size)


def pairs_in_use(instance: Instance, stocked: Bools) -> Bools:
    """The pairs with demand or stock, and the hub of each item that has any."""
    found = stocked | (instance.rate > 0)
    if instance.hub >= 0:
        found[:, instance.hub] = found.any(axis=1)
    return found


def listed_pairs(instance: Instance, stock: Ints) -> tuple[Ints, Ints]:
    """The items and stock points that a plan's tables list, in order.

    Those of a sparse instance have demand or stock, in the plan or today.
    """
    if not is_sparse(instance):
        return np.divmod(np.arange(stock.size), stock.shape[1])
    stocked = stock > 0
    for name in instance._parameters.keys() & {"current_stock", "on_hand", "on_order"}:
        stocked |= instance.parameter(name) > 0
    return np.divmod(np.flatnonzero(pairs_in_use(instance, stocked)), stock.shape[1])
