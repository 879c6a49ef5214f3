"""The `backorder` model."""

from inventory_mip.problem import measures as m
from inventory_mip.problem.instance import filled
from inventory_mip.runtime.arrays import Floats, Ints, Records

from ..hub.model import HubModel
from ..hub.pricing.state import Tree
from ..hub.sites import ample_levels
from ..pricing.interface import PairTable, PricingProblem
from . import bounds, metric, single_site


class BackorderModel(HubModel):
    evaluators = ("vari-metric", "metric")
    takes_lumpy_demand = True
    _saturates_hub = True

    @property
    def exact(self) -> bool:
        return self.separable

    def saturation(self, items: Ints) -> Ints:
        loads = self.instance.rate[items] * filled(self.instance, "lead_time", items)
        ratios = filled(self.instance, "variance_to_mean", items, 1.0)
        return ample_levels(loads, ratios, self._negligible(items))

    def _evaluate(
        self, sites: Records, rows: Ints, stock: Ints, threshold: Floats, outcomes: Floats
    ) -> None:
        if self.separable:
            single_site.evaluate(sites, rows, stock, outcomes)
        else:
            two_moments = self.evaluator != "metric"
            metric.evaluate(sites, rows, self.instance.hub, two_moments, stock, outcomes)

    @property
    def _coupled(self) -> bool:
        return False

    def _run(self, problem: PricingProblem, tree: Tree) -> None:
        windowed = bool(problem.weights[..., m.LATE_RATE].any() or m.LATE_RATE in problem.quantity)
        bounds.run(tree, self.evaluator != "metric", windowed)

    def _tabulate(self, sites: Records, rows: Ints, least: Ints, table: PairTable) -> None:
        single_site.tabulate(sites, rows, least, table.start, table.stock, table.quantities)
