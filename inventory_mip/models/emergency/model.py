"""The `emergency` model."""

from inventory_mip.problem.instance import Instance
from inventory_mip.runtime.arrays import Floats, Ints, Records

from ..hub.model import HubModel
from ..hub.pricing.state import Tree
from ..pricing.interface import PricingProblem
from . import bounds, evaluate


class EmergencyModel(HubModel):
    evaluators = ("iterative", "sequential")
    _feels_depth = True

    def __init__(self, instance: Instance, evaluator: str | None = None) -> None:
        super().__init__(instance, evaluator)
        self._refuse_demand_at_hub()

    @property
    def exact(self) -> bool:
        return False

    @property
    def _coupled(self) -> bool:
        return self.evaluator == "iterative"

    def _run(self, problem: PricingProblem, tree: Tree) -> None:
        bounds.run(tree)

    def _evaluate(
        self, sites: Records, rows: Ints, stock: Ints, threshold: Floats, outcomes: Floats
    ) -> None:
        iterative = self.evaluator == "iterative"
        evaluate.evaluate(sites, rows, self.instance.hub, iterative, stock, outcomes)
