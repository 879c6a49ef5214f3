"""From a plan to what a planner does with it: ERP settings, orders to place, stock to run down."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from inventory_mip.problem.instance import Instance, filled
from inventory_mip.problem.measures import ORDERING, gives
from inventory_mip.problem.network import sources
from inventory_mip.problem.policy import Policy
from inventory_mip.problem.sparsity import Slots, is_sparse, listed_pairs
from inventory_mip.runtime.arrays import Bools, Floats, Ints

_DECIMALS = 9  # Risks that agree to so many are a tie.
RULE = "order when below minimum: at or below reorder_point"
_STOCK = ("item", "location", "on_hand", "on_order", "position")
COLUMNS = {
    "min_max": (
        *("item", "location", "reorder_point", "order_quantity", "minimum", "maximum"),
        *("current_reorder_point", "current_maximum", "rule"),
    ),
    "to_order": (
        *_STOCK,
        *("reorder_point", "order", "value", "source", "shortage_risk", "cover"),
        "excess_elsewhere",
    ),
    "excess": (*_STOCK, "maximum", "excess", "value", "lasts", "cancel"),
}


def lists_of(instance: Instance) -> tuple[str, ...]:
    """The tables that go with an instance's results."""
    if gives(instance, ("on_hand",)):
        return tuple(COLUMNS)
    return ("min_max",) if gives(instance, (*ORDERING, "current_reorder_point")) else ()


@dataclass(frozen=True, eq=False)
class Replenishment:
    """Arrays are [item, stock point]. `service` is that of a result."""

    instance: Instance
    policy: Policy
    service: pd.DataFrame
    names: np.ndarray  # of each pair's location

    @classmethod
    def of(cls, instance: Instance, policy: Policy, service: pd.DataFrame) -> "Replenishment":
        """Of a sparse instance, only the pairs that its plan lists count."""
        names = np.array(instance.locations, dtype=object)
        items, points = listed_pairs(instance, policy.stock) if is_sparse(instance) else ((), ())
        if not len(items):
            return cls(instance, policy, service, np.broadcast_to(names, instance.rate.shape))
        slots = Slots(instance, np.ravel_multi_index((items, points), instance.rate.shape))
        item, place = np.nonzero(instance.rate > 0)
        service = service.take(np.lexsort((place != instance.hub, item)))
        return cls(slots.instance, slots.pack(policy), service, names[slots.place])

    @cached_property
    def min_max(self) -> pd.DataFrame:
        policy = self.policy
        point, most = (self._given(name) for name in ("current_reorder_point", "current_stock"))
        in_use = (policy.stock > 0) | (self._usage[0] > 0) | (point > 0) | (most > 0)
        table = self._table(
            in_use,
            reorder_point=self._reorder_point,
            order_quantity=policy.batch,
            minimum=self._reorder_point + 1,
            maximum=policy.stock,
            current_reorder_point=point,
            current_maximum=most,
        )
        return table.assign(rule=RULE)

    @cached_property
    def to_order(self) -> pd.DataFrame:
        """The likeliest to run out before an order arrives come first."""
        (position, order), spare = self._now, self._surplus
        wanted = order > 0
        names = np.array([*self.instance.locations, None], dtype=object)
        table = self._table(
            wanted,
            **self._stock,
            reorder_point=self._reorder_point,
            order=order,
            value=order * self._given("price"),
            source=np.broadcast_to(names[self._supplier], order.shape),
            shortage_risk=self._shortage_risk(wanted),
            cover=self._time_for(position),
            excess_elsewhere=spare.sum(axis=1, keepdims=True) - spare,
        )
        ranks = [table["cover"].fillna(np.inf), -table["shortage_risk"]]
        return table.iloc[np.lexsort([-self._usage[0][wanted], *ranks])].reset_index(drop=True)

    @cached_property
    def excess(self) -> pd.DataFrame:
        """The dearest come first."""
        spare = self._surplus
        table = self._table(
            spare > 0,
            **self._stock,
            maximum=self.policy.stock,
            excess=spare,
            value=spare * self._given("price"),
            lasts=self._time_for(spare),
            cancel=np.minimum(spare, self._units("on_order")),
        )
        ranks = [-table["excess"], -table["value"].fillna(0)]
        return table.iloc[np.lexsort(ranks)].reset_index(drop=True)

    @cached_property
    def _reorder_point(self) -> Ints:
        return self.policy.stock - self.policy.batch

    @cached_property
    def _supplier(self) -> Ints:
        """By stock point: the central warehouse, or -1 for outside the network."""
        instance = self.instance
        found = np.full(instance.stock_points, instance.hub if "central" in instance.roles else -1)
        found[instance.hub] = -1
        return found

    @cached_property
    def _now(self) -> tuple[Ints, Ints]:
        """Positions and orders. What the locals order now is taken off the centre's position."""
        position = self._units("on_hand") + self._units("on_order")

        def orders() -> Ints:
            batches = (self._reorder_point - position) // self.policy.batch + 1
            return np.asarray(np.maximum(batches, 0) * self.policy.batch)

        if (inside := self._supplier >= 0).any():
            position[:, self.instance.hub] -= orders()[:, inside].sum(axis=1)
        return position, orders()

    @cached_property
    def _surplus(self) -> Ints:
        return np.asarray(np.maximum(self._now[0] - self.policy.stock, 0))

    @property
    def _stock(self) -> dict[str, Any]:
        units = {name: self._units(name) for name in ("on_hand", "on_order")}
        return units | {"position": self._now[0]}

    @cached_property
    def _usage(self) -> tuple[Floats, Floats]:
        """The mean and the variance, per time unit, of the demand that comes to each stock point.

        A location's demand comes to the first stock point that it asks. Lateral requests are left
        out.
        """
        instance, lanes = self.instance, sources(self.instance)
        served = np.flatnonzero(np.diff(lanes.start))
        passed = np.zeros(instance.rate.shape)
        if "central" in instance.roles:
            passed[instance.rate > 0] = 1 - self.service["emergency"].to_numpy()
            passed *= 1 - filled(instance, "local_repair_share")
        else:
            passed[instance.rate > 0] = self.service["expedite"].to_numpy()
        passed[:, instance.hub] = 0

        def gathered(values: Floats) -> Floats:
            found = np.zeros(self.policy.stock.shape)
            np.add.at(found.T, lanes.source[lanes.start[served]], values.T[served])
            if instance.hub >= 0:
                found[:, instance.hub] += (values * np.nan_to_num(passed)).sum(axis=1)
            return found

        variance = instance.rate * filled(instance, "variance_to_mean", fill=1.0)
        return gathered(instance.rate), gathered(variance)

    def _shortage_risk(self, pairs: Bools) -> Floats:
        """The chance that demand in a resupply time, Poisson or negative binomial, passes the
        position.
        """
        from scipy.special import betainc, gammainc

        time = np.where(self._supplier >= 0, self._given("transit_time"), self._given("lead_time"))
        mean, variance = (values[pairs] * np.nan_to_num(time[pairs]) for values in self._usage)
        position = self._now[0][pairs]
        risk = np.where(position < 0, 1.0, gammainc(np.maximum(position, 0) + 1, mean))
        lumpy = (variance > mean * (1 + 1e-9)) & (position >= 0)
        mean, variance = mean[lumpy], variance[lumpy]
        risk[lumpy] = betainc(position[lumpy] + 1, mean**2 / (variance - mean), 1 - mean / variance)
        found = np.zeros(pairs.shape)
        found[pairs] = risk
        return found

    def _time_for(self, units: Ints) -> Floats:
        """How long mean demand takes to use them up. NaN without demand."""
        rate = self._usage[0]
        return np.asarray(np.maximum(units, 0) / np.where(rate > 0, rate, np.nan))

    def _given(self, name: str) -> Floats:
        return self.instance.parameter(name)[:, : self.instance.stock_points]

    def _units(self, name: str) -> Ints:
        return np.nan_to_num(self._given(name)).astype(np.int64)

    def _table(self, pairs: Bools, **columns: Any) -> pd.DataFrame:
        items, points = np.nonzero(pairs)
        names = {
            "item": pd.Index(self.instance.items).take(items),
            "location": pd.Index(self.names[items, points], dtype=str),
        }
        table = pd.DataFrame(names | {name: values[pairs] for name, values in columns.items()})
        return table.round(_DECIMALS)
