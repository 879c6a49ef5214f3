"""Instances in which most pairs of an item and a location are idle.

A pair is *idle* if it has no demand and no stock and is not the hub. Where warehouses do not lend
to each other it adds nothing to any quantity, so it can be left out.
"""

from dataclasses import replace

import numpy as np

from inventory_mip.runtime.arrays import Bools, Ints

from .instance import Instance
from .model_spec import spec_of
from .policy import Policy

FEWEST_IDLE = 100_000  # pairs without demand. Fewer cost too little to matter.
_TODAY = ("current_stock", "current_reorder_point", "on_hand", "on_order")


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
    for name in instance._parameters.keys() & set(_TODAY):
        stocked |= instance.parameter(name) > 0
    return np.divmod(np.flatnonzero(pairs_in_use(instance, stocked)), stock.shape[1])


class Slots:
    """Some `pairs`, numbered `item * locations + location`, as a small and dense `instance`.

    Each item's pairs move up into the first slots of its row; `by_pair`, each is a row alone.
    Slot `k` of row `r` is the pair `(item[r], place[r, k])` if it is `used`, and else padding.
    """

    def __init__(self, instance: Instance, pairs: Ints, by_pair: bool = False) -> None:
        item, place = np.divmod(pairs, len(instance.locations))
        order = np.lexsort((place, place != instance.hub, item))  # The hub is slot 0.
        item, place = item[order], place[order]
        keys = np.arange(len(item)) if by_pair else item
        _, first, row = np.unique(keys, return_index=True, return_inverse=True)
        slot = np.arange(len(item)) - first[row]
        self.item = item[first]
        self.used = np.zeros((len(first), max(slot.max() + 1, 1 + (instance.hub >= 0))), dtype=bool)
        self.used[row, slot] = True
        # Padding copies the parameters of the row's last pair, and has no demand and no room.
        self.place = np.repeat(place[np.append(first[1:], len(item)) - 1, None], self.slots, axis=1)
        self.place[row, slot] = place
        self.instance = self._instance(instance)

    @property
    def slots(self) -> int:
        return int(self.used.shape[1])

    def gather(self, values: np.ndarray) -> np.ndarray:
        """Values [item, location] as [row, slot]."""
        return np.asarray(values[self.item[:, None], self.place])

    def pack(self, policy: Policy) -> Policy:
        packed = Policy(*map(self.gather, policy.decisions()))
        return packed.with_stock(packed.stock * self.used)

    def _instance(self, instance: Instance) -> Instance:
        parameters = {name: self.gather(instance.parameter(name)) for name in instance._parameters}
        most = parameters.get("max_stock", np.nan)
        parameters["max_stock"] = np.where(self.used, most, 0.0)
        for name in parameters.keys() & {"min_stock", *_TODAY}:
            parameters[name] = np.where(self.used, parameters[name], np.nan)
        hub = (instance.roles[instance.hub],) * (instance.hub >= 0)
        items = self.item.tolist()
        return replace(
            instance,
            items=tuple(instance.items[k] for k in items),
            groups=tuple(instance.groups[k] for k in items),
            descriptions=("",) * len(items),
            locations=(instance.locations[instance.hub],) * len(hub)
            + ("one of its locations",) * (self.slots - len(hub)),
            roles=hub + ("local",) * (self.slots - len(hub)),
            rate=self.gather(instance.rate) * self.used,
            _parameters=parameters,
            coordinates=None,
        )
