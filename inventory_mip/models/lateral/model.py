"""The `lateral` model."""

from contextlib import nullcontext
from copy import copy
from functools import partial

import numpy as np

from inventory_mip.problem.aggregates import Aggregates
from inventory_mip.problem.errors import InputError, NotApplicable
from inventory_mip.problem.instance import Instance
from inventory_mip.problem.policy import Policy
from inventory_mip.runtime.arrays import Floats, Ints
from inventory_mip.runtime.clock import Clock, OutOfTime

from ..pricing.components import Columns, PricingOptions, price_each
from ..pricing.interface import PricingProblem, PricingResult
from ..stock_model import StockModel
from .linear_forms import LINEAR, Items, forms_of, items_of, step_rates, subproblem_forms
from .markov import Chains
from .outcomes import form_totals, outcomes
from .overflow import empty_chances
from .pricing.components import Solver, by_components
from .pricing.markov_rerank import best_exact_plans
from .pricing.solve import best_plans
from .pricing.subproblem import Subproblem
from .routes import routes_of

_NAMED = 10  # customers that a warning lists
_FEW_AGGREGATES = 12  # With more, totals are quicker from the outcomes.


class LateralModel(StockModel):
    """Demand asks the warehouses in reach in turn, then takes an emergency shipment."""

    evaluators = ("overflow", "markov")
    bounded = LINEAR
    _clock: Clock | None = None

    def __init__(self, instance: Instance, evaluator: str | None = None) -> None:
        super().__init__(instance, evaluator)
        if instance.hub >= 0:
            raise InputError(
                f"the lateral model has no {instance.roles[instance.hub]} warehouse: give "
                f"{instance.locations[instance.hub]!r} the role local, or use the pipeline model"
            )
        self.constant_lead_times = self.evaluator != "markov"
        self.steps, self.routes = routes_of(instance)

    @property
    def exact(self) -> bool:
        in_reach = np.diff(self.routes.lane_start)
        return self.evaluator == "markov" or not self.instance.rate[:, in_reach > 1].any()

    def surrogates(self) -> list[StockModel]:
        return [LateralModel(self.instance)] if self.evaluator == "markov" else []

    def until(self, clock: Clock) -> StockModel:
        model = copy(self)
        model._clock = clock
        return model

    def evaluate(self, items: Ints, policy: Policy) -> Floats:
        distinct, item = np.unique(items, return_inverse=True)
        data, stock = items_of(self.instance, distinct), np.array(policy.stock, np.int64, order="C")
        empty = self._empty(distinct, data, item, stock)
        return outcomes(self.steps, self.routes, data, item, stock, empty)

    def totals(self, items: Ints, policy: Policy, aggregates: Aggregates) -> Floats:
        if len(aggregates) > _FEW_AGGREGATES or not np.isin(aggregates.quantity, LINEAR).all():
            return super().totals(items, policy, aggregates)
        distinct, item = np.unique(items, return_inverse=True)
        data, stock = items_of(self.instance, distinct), np.array(policy.stock, np.int64, order="C")
        factor = aggregates.factors(distinct, np.arange(len(aggregates)))
        forms = forms_of(self.steps, self.routes, data, aggregates.quantity, factor)
        return form_totals(forms, item, stock, self._empty(distinct, data, item, stock))

    def price(self, problem: PricingProblem, clock: Clock) -> PricingResult:
        data = items_of(self.instance, problem.items)
        rates = step_rates(self.routes, data.rate, len(self.steps.source))

        def price_item(row: int, options: PricingOptions) -> Columns:
            if clock.flag[0]:
                return Columns.none(self.instance.stock_points, -np.inf)
            one = Items(*(values[row : row + 1] for values in data))
            forms, rhs = subproblem_forms(self.steps, self.routes, one, problem, row)
            limits = problem.lower[row], problem.upper[row]
            whole = Subproblem(self.steps, rates[row], data.lead_time[row], forms, rhs, *limits)
            solve: Solver = best_plans
            if self.evaluator == "markov":
                solve = partial(best_exact_plans, self.instance.items[problem.items[row]])
            return by_components(solve, whole, options, clock.flag)

        return price_each(problem, price_item)

    def batch_size(self) -> int:
        return max(min(super().batch_size(), 2_000_000 // len(self.steps.source)), 1)

    def warnings(self) -> list[str]:
        instance = self.instance
        demand = instance.rate.sum(axis=0)
        stranded = np.flatnonzero((np.diff(self.routes.lane_start) == 0) & (demand > 0))
        if not len(stranded):
            return []
        names = ", ".join(repr(instance.locations[at]) for at in stranded[:_NAMED])
        more = f" and {len(stranded) - _NAMED:,} more" if len(stranded) > _NAMED else ""
        share = 100 * demand[stranded].sum() / demand.sum()
        return [
            f"No warehouse reaches {names}{more}{' within the window' if instance.window else ''}. "
            f"That is {share:.3g}% of all demand, and it always takes an emergency shipment."
        ]

    def _empty(self, distinct: Ints, data: Items, item: Ints, stock: Ints) -> Floats:
        """The chance [row, set] that all of a set is out of stock."""
        rates = step_rates(self.routes, data.rate, len(self.steps.source))
        empty = np.empty((len(item), len(self.steps.parent)))
        if self.evaluator == "markov":
            chains = [
                Chains(self.instance.items[i], self.steps, rate, lead_time)
                for i, rate, lead_time in zip(distinct, rates, data.lead_time, strict=True)
            ]
            for i, levels in zip(item, stock, strict=True):
                chains[i].groups(levels)  # Refuse before any work is done.
            clock = self._clock or Clock()
            with clock.watching() if self._clock else nullcontext():
                for row, i in enumerate(item):
                    empty[row] = chains[i].empty(stock[row], clock.flag)
            if clock.flag[0]:
                raise OutOfTime
            return empty
        failed = empty_chances(self.steps, rates, data.lead_time, item, stock, empty)
        if failed >= 0:
            raise NotApplicable(
                "the overflow evaluator did not converge for item "
                f"{self.instance.items[distinct[item[failed]]]!r} with the stock levels "
                f"{stock[failed].tolist()}; simulate this plan instead"
            )
        return empty
