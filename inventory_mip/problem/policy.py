"""A plan as arrays, and what its outcome amounts to."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from inventory_mip.runtime.arrays import Bools, Floats, Ints

from . import measures as m
from .fleet import downtime, has_fleet
from .instance import Instance, filled
from .model_spec import decides

COST_KINDS = ("holding", "pipeline", "shipping", "waiting", "ordering")


@dataclass(frozen=True, eq=False)
class Policy:
    """Stock levels, thresholds and order quantities, all [row, stock point].

    In a whole plan the rows are the instance's items. Models without thresholds leave them 0.
    Without a `quantity`, stock is replenished one for one. With one, `stock` is the highest
    inventory position, R + Q.
    For the `table` model the rows are choices, and `stock[c, 0]` is the position of the option
    picked among those of choice `c`.
    """

    stock: Ints
    threshold: Floats
    quantity: Ints | None = None

    @classmethod
    def of(cls, stock: Ints) -> "Policy":
        return cls(np.ascontiguousarray(stock, dtype=np.int64), np.zeros(stock.shape))

    @classmethod
    def joined(cls, parts: "Sequence[Policy]") -> "Policy":
        return cls(*map(np.concatenate, _aligned(*parts)))

    @property
    def batch(self) -> Ints:
        """The order quantities, which are 1 where none are given."""
        return np.ones_like(self.stock) if self.quantity is None else self.quantity

    @property
    def has_batches(self) -> bool:
        return self.quantity is not None and bool((self.quantity != 1).any())

    def decisions(self) -> tuple[NDArray[Any], ...]:
        return tuple(values for values in vars(self).values() if values is not None)

    def with_stock(self, stock: Ints) -> "Policy":
        return Policy(stock, self.threshold, self.quantity)

    def take(self, rows: Ints) -> "Policy":
        return Policy(*(values[rows] for values in self.decisions()))

    def where(self, rows: Bools, other: "Policy") -> "Policy":
        """This policy for the marked rows, and `other` for the rest."""
        pairs = _aligned(self, other)
        return Policy(*(np.where(rows[:, None], ours, theirs) for ours, theirs in pairs))

    def differs(self, other: "Policy") -> Bools:
        """The rows in which two policies differ."""
        pairs = _aligned(self, other)
        return np.asarray(np.any([(ours != theirs).any(axis=1) for ours, theirs in pairs], axis=0))


def _aligned(*policies: Policy) -> list[list[NDArray[Any]]]:
    """Each decision of all the policies, with quantities if any has them."""
    found: list[list[NDArray[Any]]] = [[p.stock for p in policies], [p.threshold for p in policies]]
    if any(policy.quantity is not None for policy in policies):
        found.append([policy.batch for policy in policies])
    return found


def costs(instance: Instance, items: Ints, outcome: Floats) -> Floats:
    """Cost per time unit as [row, location, kind], from outcomes [row, location, column].

    The last kind is left out unless the instance orders in batches.
    """
    waiting = instance.rate[items] * outcome[..., m.WAIT]
    kinds = [
        filled(instance, "holding_cost", items) * outcome[..., m.HELD],
        filled(instance, "pipeline_cost", items) * outcome[..., m.ON_ORDER],
        outcome[..., m.SHIPPING],
        filled(instance, "waiting_cost", items) * waiting,
    ]
    if decides(instance, "quantity"):
        kinds.append(filled(instance, "order_cost", items) * outcome[..., m.ORDERS])
    return np.stack(kinds, axis=-1)


def quantities(instance: Instance, items: Ints, stock: Ints, outcome: Floats) -> Floats:
    """The quantities [row, location, quantity] of outcomes [row, location, column]."""
    rate = instance.rate[items]
    ordering = m.counts_orders(instance)
    found = np.zeros((*rate.shape, m.ALL_QUANTITIES if ordering else m.QUANTITIES))
    by_kind = costs(instance, items, outcome)
    found[..., m.COST] = by_kind @ np.ones(by_kind.shape[-1])
    if ordering:
        found[..., m.ORDER_RATE] = outcome[..., m.ORDERS]
        found[..., m.ON_HAND] = outcome[..., m.HELD]
    found[:, : instance.stock_points, m.STOCK] = stock
    for k in dict(m.SERVICE_TERMS):
        found[..., k] = rate * sum(outcome[..., c] for c in m.QUANTITY_TABLE[k].outcome_columns)
    if has_fleet(instance):
        found[..., m.DOWNTIME] = downtime(instance, items, found[..., m.WAITING])
    return found
