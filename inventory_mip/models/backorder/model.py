"""The `backorder` model."""

from ...problem import measures as m
from ...problem.instance import filled
from ...runtime.arrays import Floats, Ints
from ..search import PairTable, Query
from ..star.model import NEGLIGIBLE, StarModel
from ..star.sites import Records, ample_levels
from ..star.tree import Tree
from . import central, search, single


class BackorderModel(StarModel):
    evaluators = ("vari-metric", "metric")
    takes_lumpy_demand = True

    @property
    def exact(self) -> bool:
        return self.separable

    def saturation(self, items: Ints) -> Ints:
        loads = self.instance.rate[items] * filled(self.instance, "lead_time", items)
        ratios = filled(self.instance, "variance_to_mean", items, 1.0)
        return ample_levels(loads, ratios, NEGLIGIBLE)

    def _evaluate(
        self, sites: Records, rows: Ints, stock: Ints, threshold: Floats, outcomes: Floats
    ) -> None:
        if self.separable:
            single.evaluate(sites, rows, stock, outcomes)
        else:
            two_moments = self.evaluator == "vari-metric"
            central.evaluate(sites, rows, self.instance.hub, two_moments, stock, outcomes)

    @property
    def _coupled(self) -> bool:
        return False

    def _run(self, query: Query, tree: Tree) -> None:
        windowed = bool(query.weights[..., m.OVERDUE].any() or m.OVERDUE in query.quantity)
        search.run(tree, self.evaluator == "vari-metric", windowed)

    def _tabulate(self, sites: Records, rows: Ints, least: Ints, table: PairTable) -> None:
        single.tabulate(sites, rows, least, table.start, table.stock, table.quantities)
