"""What every stock model provides."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import ClassVar

import numpy as np

from inventory_mip.problem import measures as m
from inventory_mip.problem.aggregates import Aggregates
from inventory_mip.problem.errors import InputError
from inventory_mip.problem.instance import Instance, filled, require_complete
from inventory_mip.problem.messages import quoted
from inventory_mip.problem.model_spec import decides
from inventory_mip.problem.ordering import OrderLimits, order_limits
from inventory_mip.problem.policy import Policy, quantities
from inventory_mip.problem.routing import Routing
from inventory_mip.problem.size_limits import MAX_STOCK
from inventory_mip.runtime.arrays import Bools, Floats, Ints
from inventory_mip.runtime.clock import Clock

from .pricing import default
from .pricing.candidates import Candidates
from .pricing.interface import PairTable, PricingProblem, PricingResult, ThresholdGrid

ONE_FOR_ONE = "knows no batches: use the backorder model, with its default evaluator"


class StockModel(ABC):
    """One instance under one evaluator.

    A subclass gives `evaluators`, `exact` and `evaluate`. It may also give a `price` of its own,
    with bounds; without one, options are found by local search. The constructor raises
    `InputError` for what the model cannot take, and compiles nothing. Methods keep no state, so
    that threads and remote workers can share a model.
    """

    evaluators: ClassVar[tuple[str, ...]]  # those that the class implements, the default first
    takes_lumpy_demand = False
    takes_batches = False  # whether `evaluate` follows `Policy.quantity`, and counts orders
    constant_lead_times = True  # False where `exact` is for exponential ones
    bounded: tuple[int, ...] = tuple(range(m.QUANTITIES))  # the quantities that `price` can bound
    work = 1.0  # of one evaluation, on a scale that the model shares with its surrogates

    def __init__(self, instance: Instance, evaluator: str | None = None) -> None:
        require_complete(instance)
        self.instance = instance
        self.evaluator = evaluator or self.evaluators[0]
        self.has_thresholds = decides(instance, "threshold")
        self.has_batches = decides(instance, "quantity")
        if self.has_batches and not self.takes_batches:
            raise InputError(f"the {self.evaluator} evaluator {ONE_FOR_ONE}")

    @cached_property
    def routing(self) -> Routing:
        return Routing(self.instance)

    @property
    @abstractmethod
    def exact(self) -> bool:
        """Whether `evaluate` is exact on this instance, for the demand that the model assumes."""

    @abstractmethod
    def evaluate(self, items: Ints, policy: Policy) -> Floats:
        """Outcomes [row, location, column] of row `r` of `policy` for item `items[r]`.

        Items may repeat. A missing time or cost counts as 0; `needs` keeps that from users.
        """

    def outcomes(self, items: Ints, policy: Policy) -> Floats:
        """`evaluate`, checked: a NaN would pass every comparison unnoticed."""
        if policy.has_batches and not self.takes_batches:
            raise InputError(f"the {self.evaluator} evaluator {ONE_FOR_ONE}")
        outcome = self.evaluate(items, policy)
        if not np.isfinite(outcome).all():
            row, location, column = np.argwhere(~np.isfinite(outcome))[0]
            instance = self.instance
            raise InputError(
                f"for item {quoted(instance.items[items[row]])} with the stock "
                f"{policy.stock[row].tolist()}, the {self.evaluator} evaluator gave "
                f"{outcome[row, location, column]} at {quoted(instance.locations[location])} "
                f"(outcome column {column}): mend its formula, or use another evaluator"
            )
        return outcome

    @cached_property
    def has_pricer(self) -> bool:
        """Whether the model's own `price` can bound all that the instance asks for."""
        used = [self.instance.objective.measure, *(c.measure for c in self.instance.constraints)]
        return type(self).price is not StockModel.price and all(
            m.MEASURES[name].quantity in self.bounded for name in used
        )

    @cached_property
    def unproven(self) -> str | None:
        """The decisions over which the model's own `price` has no bound, in a planner's words."""
        return None

    def fixed_at(self, policy: Policy) -> "StockModel | None":
        """The model with its `unproven` decisions as in a whole plan, if the rest has a bound."""
        return None

    def price(self, problem: PricingProblem, clock: Clock) -> PricingResult:
        """Solve a pricing problem on one core. Return soon after `stopped(clock.flag)`."""
        grid = self.threshold_grid(problem.items)
        candidates = Candidates(problem, grid, self.quantities, self.batch_size())
        return default.price(candidates, self.routing, self.most_unpaid(problem.items), clock)

    @property
    def packs(self) -> bool:
        """Whether `on` works, and a pair without demand or stock adds nothing to any figure."""
        return False

    def on(self, packed: Instance, gather: Callable[[np.ndarray], np.ndarray]) -> "StockModel":
        """This model on some of its pairs, which `gather` picks from any array by pair."""
        raise NotImplementedError

    def surrogates(self) -> "list[StockModel]":
        """Quicker stand-ins for the evaluator, the roughest first, that may steer local search."""
        return []

    def until(self, clock: Clock) -> "StockModel":
        """This model; but where one evaluation is long, it raises `OutOfTime` on `clock`."""
        return self

    def evaluation_seconds(self) -> float:
        """About how long a whole plan takes to evaluate, where that is not negligible."""
        return 0.0

    def over(self, base: "StockModel") -> "StockModel":
        """`base`, a variant of this model, under this evaluator if that is not the model's own."""
        return base

    def most_unpaid(self, items: Ints) -> Floats:
        """For each row, the most stock at one point on which `evaluate` charges no holding cost."""
        return np.full(len(items), 0.0 if self.routing.holds_base_stock else np.inf)

    def lacks(self, measure: m.Measure) -> str | None:
        """Why the evaluator cannot give a measure, if it cannot."""
        if measure.quantity >= m.QUANTITIES and not self.takes_batches:
            return f"is not given by the {self.evaluator} evaluator, which {ONE_FOR_ONE}"
        return None

    def needs(self, measure: str) -> list[tuple[str, Bools]]:
        """The parameters that a measure needs under this model's rules, and at which pairs.

        Masks broadcast to [item, location]. Holding cost, price, weight, volume and the window
        are checked for all models, and `cost` takes on what `waiting_time` needs where waiting
        has a cost.
        """
        return self.routing.needs(m.MEASURES[measure])

    def warnings(self) -> list[str]:
        """What this model has to tell about the instance."""
        return []

    def plan_notes(self, policy: Policy) -> list[str]:
        """What this model has to tell about a whole plan."""
        return []

    def quantities(self, items: Ints, policy: Policy, wanted: Ints) -> Floats:
        """Quantities [row, location, quantity]. Only the `wanted` ones need be right."""
        return quantities(self.instance, items, policy.stock, self.outcomes(items, policy))

    def totals(self, items: Ints, policy: Policy, aggregates: Aggregates) -> Floats:
        """Totals [row, aggregate]. A model may override this with a quicker way."""
        return aggregates.totals(items, self.quantities(items, policy, aggregates.quantity))

    def stock_limits(self, items: Ints) -> tuple[Ints, Ints]:
        """The least and the most stock allowed, as [row, stock point]."""
        points = self.instance.stock_points
        least = filled(self.instance, "min_stock", items)[:, :points]
        most = filled(self.instance, "max_stock", items, MAX_STOCK)[:, :points]
        return least.astype(np.int64), most.astype(np.int64)

    def default_thresholds(self) -> Floats:
        """Thresholds [item, stock point] for a plan that gives none."""
        return np.zeros((len(self.instance.items), self.instance.stock_points))

    @cached_property
    def order_limits(self) -> OrderLimits:
        """For all items. Without batches, every quantity is 1."""
        if self.has_batches:
            return order_limits(self.instance)
        one = np.broadcast_to(1, (len(self.instance.items), self.instance.stock_points))
        return OrderLimits(one, one, one, np.broadcast_to(-1, one.shape))

    def plain_policy(self, stock: Ints, items: Ints | slice = slice(None)) -> Policy:
        """These stock levels, with the default thresholds and the least order quantities."""
        quantity = self.order_limits.least[items] if self.has_batches else None
        return Policy(stock, self.default_thresholds()[items], quantity)

    def threshold_grid(self, items: Ints) -> ThresholdGrid:
        """The thresholds that a plan may have."""
        last = self.default_thresholds()[items]
        return ThresholdGrid(np.zeros(last.shape), last, np.ones(last.shape, dtype=np.int64))

    def batch_size(self) -> int:
        """How many rows to evaluate at a time, so that their outcomes take a few megabytes."""
        return max(500_000 // (len(self.instance.locations) * m.OUTCOMES), 1)

    # A model whose stock points do not interact says so, and gives the two methods below.

    @property
    def separable(self) -> bool:
        return False

    def saturation(self, items: Ints) -> Ints:
        """Stock levels [row, stock point] past which more stock only adds holding cost.

        From there on, under every threshold, less than 1e-13 of demand is missed or late, and
        the mean wait is below 1e-13 of the longest lead or shipping time.
        """
        raise NotImplementedError

    def table(self, items: Ints, least: Ints, most: Ints) -> PairTable:
        """All options with stock levels from `least` to `most`, both [row, stock point]."""
        raise NotImplementedError
