"""The part of the model interface that is the same for all networks around one hub."""

from abc import abstractmethod
from collections.abc import Callable
from functools import cached_property, partial

import numpy as np

from inventory_mip.problem import measures as m
from inventory_mip.problem.errors import InputError
from inventory_mip.problem.fleet import downtime_of, grounded, has_fleet, installed_units
from inventory_mip.problem.instance import Instance
from inventory_mip.problem.messages import counted
from inventory_mip.problem.ordering import OrderLimits
from inventory_mip.problem.policy import Policy
from inventory_mip.problem.size_limits import MAX_SETTINGS
from inventory_mip.runtime.arrays import Bools, Floats, Ints, Records
from inventory_mip.runtime.clock import Clock
from inventory_mip.runtime.parallel import batches

from ..pricing.interface import PairTable, PricingProblem, PricingResult
from ..stock_model import StockModel
from .pricing.listed_levels import minor_shares
from .pricing.setup import BOUNDED, setting_counts, solve_batches
from .pricing.state import Tree
from .sites import ample_levels, negligible_shares, sites_of

_MANY_SETTINGS = 400  # of one item. With fewer, listing them all is quicker than choosing.
_KEPT_PAIRS = 500_000  # Up to this size the sites of the whole instance are built only once.


class HubModel(StockModel):
    """Subclasses supply kernels, which take sites [item, stock point] and an item for each row."""

    bounded: tuple[int, ...] = BOUNDED
    _saturates_hub = False  # whether the bounds need the hub's open setting to miss next to nothing
    _feels_depth = False  # whether a coupled hub's service depends on the locals' total stock

    @property
    def separable(self) -> bool:
        return self.instance.hub < 0

    @property
    def packs(self) -> bool:
        return not has_fleet(self.instance)  # Availability counts the machines of all locations.

    def on(self, packed: Instance, gather: Callable[[np.ndarray], np.ndarray]) -> StockModel:
        model = type(self)(packed, self.evaluator)
        if self.has_batches:  # They follow from the constraints, which name the real locations.
            model.order_limits = OrderLimits(*map(gather, self.order_limits))
        return model

    def evaluate(self, items: Ints, policy: Policy) -> Floats:
        outcomes = np.empty((len(items), self.instance.stock_points, m.OUTCOMES))
        stock = np.array(policy.stock, dtype=np.int64, order="C")
        threshold = np.array(policy.threshold, dtype=np.float64, order="C")
        self._evaluate(*self._sites(items), stock, threshold, outcomes)
        return outcomes

    def price(self, problem: PricingProblem, clock: Clock) -> PricingResult:
        sites, rows = self._sites(problem.items)
        sites = sites[rows]
        least, most = problem.lower, problem.upper
        top = np.clip(self._ample(sites), least, most)
        settings = setting_counts(sites, least, top)
        if (long := settings > _MANY_SETTINGS).any():
            minor = minor_shares(problem, sites, self.instance.hub)
            if self._saturates_hub:
                minor[:, self.instance.hub] = 0.0
            top[long] = np.clip(self._ample(sites[long], minor[long]), least[long], most[long])
            settings = setting_counts(sites, least, top)
        if settings.max(initial=0) > MAX_SETTINGS:
            item = self.instance.items[problem.items[settings.argmax()]]
            raise InputError(
                f"item {item!r} has {settings.max():,} "
                f"settings of its warehouses to search, past the limit of {MAX_SETTINGS:,}: narrow "
                "them with min_stock and max_stock, or with a larger threshold_step"
            )
        run = partial(self._run, problem)
        hub = self.instance.hub
        fleet = installed_units(self.instance, problem.items), grounded(self.instance)
        levels, coupled = (least, top, most), self._coupled
        deep = coupled and self._feels_depth
        return solve_batches(
            problem, sites, levels, clock, run, hub=hub, coupled=coupled, deep=deep, fleet=fleet
        )

    def table(self, items: Ints, least: Ints, most: Ints) -> PairTable:
        sites, rows = self._sites(items)
        least = np.array(least, dtype=np.int64, order="C")
        counts = np.maximum(most - least + 1, 0) * sites["thresholds"][rows]
        start = np.concatenate([[0], np.cumsum(counts)]).astype(np.int64)
        table = PairTable(
            start,
            np.empty(start[-1], dtype=np.int64),
            np.zeros(start[-1]),
            np.empty((start[-1], m.QUANTITIES)),
        )
        self._tabulate(sites, rows, least, table)
        if has_fleet(self.instance):
            installed = np.repeat(installed_units(self.instance, items), counts.ravel())
            table.quantities[:, m.DOWNTIME] = downtime_of(
                table.quantities[:, m.WAITING], installed, grounded(self.instance)
            )
        return table

    def warnings(self) -> list[str]:
        instance = self.instance
        instant = (instance.parameter("transit_time") == 0) & (instance.rate > 0)
        instant[:, instance.hub] = False
        if "central" not in instance.roles or not instant.any():
            return []
        return [
            f"transit_time is 0 for {counted(int(instant.any(axis=1).sum()), 'item')} (first: "
            f"{first_pair(instance, instant)}). Central stock then serves that warehouse at once; "
            "if 0 stands for missing data, fill it in."
        ]

    @abstractmethod
    def _evaluate(
        self, sites: Records, rows: Ints, stock: Ints, threshold: Floats, outcomes: Floats
    ) -> None: ...

    @abstractmethod
    def _run(self, problem: PricingProblem, tree: Tree) -> None:
        """Call `advance` until it is done, and relax or evaluate as it asks."""

    @property
    @abstractmethod
    def _coupled(self) -> bool:
        """Whether the locals still affect each other once the hub's setting is fixed."""

    def _ample(self, sites: Records, minor: Floats | float = 0.0) -> Ints:
        """The stock levels up to which a search tells one from the next."""
        rate, lead, ratio, hub = sites["rate"], sites["lead"], sites["ratio"], self.instance.hub
        sent = rate * (1 - sites["repaired"])
        delay = lead[:, [hub]] if "central" in self.instance.roles else 0.0
        loads = sent * (lead + delay) + (rate - sent) * sites["repair_time"]
        ratio = ratio.copy() if self.takes_lumpy_demand else np.ones(ratio.shape)
        if hub >= 0:
            loads[:, hub] = sent.sum(axis=1) * lead[:, hub]
            ratio[:, hub] = ratio.max(axis=1)
        negligible = np.maximum(negligible_shares(sites, hub) / 100, minor)
        return np.maximum(ample_levels(loads, ratio, negligible), rate > 0)

    def _negligible(self, items: Ints) -> Floats:
        parts = map(self._sites, batches(items, self.batch_size()))
        return np.concatenate([negligible_shares(sites[rows], -1) for sites, rows in parts])

    def _tabulate(self, sites: Records, rows: Ints, least: Ints, table: PairTable) -> None:
        raise NotImplementedError

    def _build_sites(self, items: Ints) -> Records:
        return sites_of(self.instance, items)

    def _sites(self, items: Ints) -> tuple[Records, Ints]:
        """Sites, and the row of them that each of `items` has."""
        if self.instance.rate.size <= _KEPT_PAIRS:
            return self._all_sites, np.array(items, dtype=np.int64)
        distinct, rows = np.unique(items, return_inverse=True)
        return self._build_sites(distinct), rows.astype(np.int64)

    @cached_property
    def _all_sites(self) -> Records:
        return self._build_sites(np.arange(len(self.instance.items)))

    def __getstate__(self) -> dict[str, object]:
        # Sites are quicker to build again than to send, and may arrive read-only.
        return {name: value for name, value in vars(self).items() if name != "_all_sites"}

    def _has_demand(self, items: Ints | None = None) -> Bools:
        """Which pairs see demand: the hub does if any location does."""
        demand = (self.instance.rate if items is None else self.instance.rate[items]) > 0
        if self.instance.hub >= 0:
            demand[:, self.instance.hub] = demand.any(axis=1)
        return demand

    def _refuse_demand_at_hub(self) -> None:
        instance = self.instance
        if instance.hub >= 0 and (rate := instance.rate[:, instance.hub]).any():
            raise InputError(
                f"item {instance.items[int(np.argmax(rate > 0))]!r} has demand at the "
                f"{instance.roles[instance.hub]} warehouse {instance.locations[instance.hub]!r}, "
                f"which the {instance.model} model cannot take: give that demand to a local "
                "warehouse of its own, or use the backorder model"
            )


def first_pair(instance: Instance, pairs: Bools) -> str:
    item, location = np.unravel_index(pairs.argmax(), pairs.shape)
    return f"item {instance.items[item]!r} at {instance.locations[location]!r}"
