"""Warnings about today's settings and today's stock. No plan depends on them."""

from collections.abc import Iterator

import numpy as np

from inventory_mip.problem.instance import Instance
from inventory_mip.problem.measures import gives
from inventory_mip.problem.messages import counted, listed
from inventory_mip.problem.model_spec import decides

from ..schema.columns import STOCK_TODAY
from ..tables.records import Records


def doubts_about_today(instance: Instance, items: Records | None) -> Iterator[str]:
    point, most = (instance.parameter(name) for name in ("current_reorder_point", "current_stock"))
    if len(crossed := np.flatnonzero((point > most).any(axis=1))):
        yield (
            f"current_reorder_point is above current_stock for {counted(len(crossed), 'item')} "
            f"({listed((instance.items[k] for k in crossed), 3)}). current_stock counts as today's "
            "maximum: if it is the stock on the shelf, name it on_hand."
        )
    has_point, has_most = (
        gives(instance, (n,)) for n in ("current_reorder_point", "current_stock")
    )
    if has_most and not has_point and decides(instance, "quantity"):
        yield (
            "Today's stock counts as replenished one for one, at the cost of an order each time. "
            "For a fair comparison, add current_reorder_point."
        )
    if gives(instance, ("on_order",)) and not gives(instance, ("on_hand",)):
        yield "on_order is not used without on_hand: add that to see what to order now."
    for name in STOCK_TODAY:
        if items is not None and instance.stock_points > 1 and (abs(items.numbers(name)) > 0).any():
            yield (
                f"{name} is given by item, so each of the {instance.stock_points:,} warehouses "
                "counts as having that much. If it is their total, give it by item and location."
            )
