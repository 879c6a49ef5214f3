"""Today's policy, from `current_stock` and `current_reorder_point`."""

import numpy as np

from inventory_mip.runtime.arrays import Ints

from .instance import Instance, filled
from .ordering import least_quantities


def current_levels(instance: Instance) -> tuple[Ints, Ints]:
    """The maximum and the order quantity, as [item, stock point].

    A blank maximum is none, or else the reorder point plus the smallest order. Without a reorder
    point below the maximum, stock is replenished one for one.
    """
    if "current_reorder_point" not in instance._parameters:
        stock = filled(instance, "current_stock")[:, : instance.stock_points].astype(np.int64)
        return stock, np.broadcast_to(np.int64(1), stock.shape)
    point, most = (instance.parameter(name) for name in ("current_reorder_point", "current_stock"))
    smallest = np.fmax(least_quantities(instance), filled(instance, "order_quantity"))
    most = np.where(np.isnan(most), np.where(point > 0, point + smallest, 0), most)
    quantity = np.fmax(most - point, 1)
    points = instance.stock_points
    return most[:, :points].astype(np.int64), quantity[:, :points].astype(np.int64)
