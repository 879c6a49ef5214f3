"""The few sums over locations that an instance's objective and constraints need of each item."""

from dataclasses import dataclass

import numpy as np

from inventory_mip.runtime.arrays import Bools, Floats, Ints

from . import measures as m
from .instance import Instance, filled


@dataclass(frozen=True, eq=False)
class Aggregates:
    """Aggregate `t` sums `quantity[t]`, times the parameter `per_unit[t]`, over `where[t]`.

    An item's values of the aggregates are its *totals*.
    """

    instance: Instance
    quantity: Ints
    per_unit: tuple[str | None, ...]
    where: Bools  # [aggregate, location]

    def __len__(self) -> int:
        return len(self.quantity)

    def with_each_location(self, quantity: int) -> "Aggregates":
        """These, and after them a quantity at each location by itself."""
        count = self.where.shape[1]
        return Aggregates(
            self.instance,
            np.append(self.quantity, np.full(count, quantity)),
            (*self.per_unit, *[None] * count),
            np.vstack([self.where, np.eye(count, dtype=bool)]),
        )

    def totals(self, items: Ints, quantities: Floats) -> Floats:
        """Totals [row, aggregate] of quantities [row, location, quantity]."""
        found = np.empty((len(items), len(self)))
        for quantity, per_unit, members in self._kinds():
            values = quantities[..., quantity] * self._unit(per_unit, items)
            found[:, members] = np.einsum("rl,tl->rt", values, self.where[members].astype(float))
        return found

    def weights(self, items: Ints, duals: Floats) -> Floats:
        """Duals [row, aggregate] as weights [row, location, quantity]: `totals` transposed."""
        width = m.ALL_QUANTITIES if self.quantity.max() >= m.QUANTITIES else m.QUANTITIES
        found = np.zeros((len(items), self.where.shape[1], width))
        for quantity, per_unit, members in self._kinds():
            spread = np.einsum("rt,tl->rl", duals[:, members], self.where[members].astype(float))
            found[..., quantity] += spread * self._unit(per_unit, items)
        return found

    def factors(self, items: Ints, aggregates: Ints) -> Floats:
        """What a unit of each aggregate's quantity counts, as [row, given aggregate, location]."""
        found = np.empty((len(items), len(aggregates), self.where.shape[1]))
        for k, t in enumerate(aggregates):
            found[:, k] = self.where[t] * self._unit(self.per_unit[t], items)
        return found

    def _unit(self, per_unit: str | None, items: Ints) -> Floats | float:
        return 1.0 if per_unit is None else filled(self.instance, per_unit, items)

    def _kinds(self) -> list[tuple[int, str | None, list[int]]]:
        members: dict[tuple[int, str | None], list[int]] = {}
        for t, kind in enumerate(zip(self.quantity.tolist(), self.per_unit, strict=True)):
            members.setdefault(kind, []).append(t)
        return [(*kind, found) for kind, found in members.items()]
