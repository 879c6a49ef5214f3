"""Outcomes of any plan under any fulfilment order, for Poisson and for lumpy demand."""

from hashlib import blake2b

import numpy as np

from inventory_mip.problem import measures as m
from inventory_mip.problem.demand import order_rates
from inventory_mip.problem.errors import NotApplicable
from inventory_mip.problem.fleet import repairs_locally
from inventory_mip.problem.instance import filled
from inventory_mip.problem.policy import Policy, quantities
from inventory_mip.runtime.arrays import Floats, Ints

from ..reevaluated import Reevaluated
from ..stock_model import StockModel
from .demand_path import LATTICES
from .integrate import LATENESS, SHARES, WAITS, Items, integrate

_MOST_ORDERS, _LEAST_ORDERS = 2**17, 2**14
_FEW_ITEMS = 30
_LEAST_SHORTAGES = 20  # on the path of an average pair, for a target to be well resolved
_SECONDS_AN_ORDER = 1.2e-7  # roughly, on two cores
_DETAIL = {
    m.STOCK: LATENESS,
    m.LATE_RATE: LATENESS,
    m.EMERGENCY_RATE: LATENESS,
    m.UNFILLED_RATE: SHARES,
}
_BUSY = 4.0  # orders in a lead time, from which on an item gets a longer path
_LEAST_LEAD_TIMES = 30
_LEAST_ORDERS_A_LOCATION = 32


class PathModel(Reevaluated):
    """Each item has one path of about `orders` orders, which its name and `seed` decide.

    The errors of items cancel in sums, so a large catalogue needs shorter paths than a small one.
    """

    def __init__(
        self, base: StockModel, evaluator: str, seed: int = 0, orders: float | None = None
    ) -> None:
        super().__init__(base, evaluator)
        if repairs_locally(base.instance):
            raise NotApplicable(
                f"the {evaluator} evaluator does not know local repair: use {base.evaluators[0]}, "
                "and check the plan with simulate or --verify"
            )
        shorter = max(len(base.instance.items) / _FEW_ITEMS, 1) ** (1 / 3)
        self.seed, self.work = seed, orders or max(_MOST_ORDERS / shorter, _LEAST_ORDERS)

    def surrogates(self) -> list[StockModel]:
        return [PathModel(self.base, self.evaluator, self.seed, self.work / k) for k in (32, 8)]

    def warnings(self) -> list[str]:
        instance, found = self.instance, super().warnings()
        least = _LEAST_SHORTAGES * np.count_nonzero(instance.rate.any(axis=0)) / self.work
        for constraint in instance.constraints:
            measure = m.MEASURES[constraint.measure]
            limit = constraint.min if measure.complement else constraint.max
            of_demand = measure.is_share and measure.averaged
            if of_demand and limit is not None and abs(measure.complement - limit) < least:
                return [
                    *found,
                    f"The limit on {measure.name} is about shortages so rare that the "
                    f"{self.evaluator} evaluator sees few of them: solve with --verify.",
                ]
        return found

    def evaluation_seconds(self) -> float:
        return _SECONDS_AN_ORDER * self.work * len(self.instance.items)

    def most_unpaid(self, items: Ints) -> Floats:
        load = self.instance.rate[items].sum(axis=1) * self.routing.longest_resupply(items)
        return np.asarray(np.minimum(super().most_unpaid(items), load * (1 + 1e-9)))

    def outcomes(self, items: Ints, policy: Policy) -> Floats:
        """A given plan may have batches, for which the model's own formulas are the best."""
        if policy.has_batches:
            return self.base.outcomes(items, policy)
        return super().outcomes(items, policy)

    def evaluate(self, items: Ints, policy: Policy) -> Floats:
        return self._outcomes(items, policy, detail=WAITS)

    def quantities(self, items: Ints, policy: Policy, wanted: Ints) -> Floats:
        detail = max((_DETAIL.get(quantity, WAITS) for quantity in wanted), default=LATENESS)
        outcome = self._outcomes(items, policy, detail)
        return quantities(self.instance, items, policy.stock, outcome)

    def _outcomes(self, items: Ints, policy: Policy, detail: int) -> Floats:
        instance = self.instance
        outcome = np.zeros((len(items), len(instance.locations), m.OUTCOMES))
        idle = np.asarray(~instance.rate[items].any(axis=1))
        outcome[idle, :, m.OWN] = 1.0
        outcome[idle, : instance.stock_points, m.HELD] = policy.stock[idle]
        # Plans can share a vector if they share their item and their thresholds.
        order = np.lexsort((*policy.threshold.T, items))
        order = order[~idle[order]]
        if not len(order):
            return outcome
        items, policy = items[order], policy.take(order)
        new = (np.diff(items) != 0) | np.diff(policy.threshold, axis=0).any(axis=1)
        first = np.flatnonzero(np.append(True, new))
        distinct, item = np.unique(items[first], return_inverse=True)
        found = np.zeros((len(order), *outcome.shape[1:]))
        integrate(
            self._items(distinct),
            self.routing.steps(items[first], policy.threshold[first]),
            item,
            np.append(first, len(order)),
            np.array(policy.stock, dtype=np.int64, order="C"),
            detail,
            found,
        )
        outcome[order] = found
        return outcome

    def _items(self, items: Ints) -> Items:
        routing, instance = self.routing, self.routing.instance
        order_rate, longest = order_rates(instance, items), routing.longest_resupply(items)
        load = order_rate.sum(axis=1) * longest
        length = np.maximum.reduce(
            [
                self.work * np.sqrt(np.maximum(load / _BUSY, 1)),
                _LEAST_LEAD_TIMES * load,
                _LEAST_ORDERS_A_LOCATION * np.count_nonzero(order_rate, axis=1),
            ]
        )
        size = np.searchsorted(LATTICES[:-1, 0] * np.sqrt(2), length)
        names = (f"{self.seed} {self.work:.0f} {instance.items[i]}" for i in items.tolist())
        digests = b"".join(
            blake2b(name.encode(errors="replace"), digest_size=12).digest() for name in names
        )
        return Items(
            np.ascontiguousarray(instance.rate[items]),
            order_rate,
            filled(instance, "variance_to_mean", items, 1.0),
            routing.resupply(items),
            longest,
            LATTICES[size],
            np.frombuffer(digests, "<u4").reshape(-1, 3) / 2.0**32,
            routing.central,
            instance.hub,
            routing.holds_base_stock,
        )
