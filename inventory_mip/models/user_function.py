"""A researcher's own evaluator, as a plain function."""

import threading
import traceback
from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np

from inventory_mip.problem import measures as m
from inventory_mip.problem.errors import InputError
from inventory_mip.problem.instance import filled
from inventory_mip.problem.messages import advice, quoted
from inventory_mip.problem.policy import Policy
from inventory_mip.runtime.arrays import Floats, Ints

from .reevaluated import Reevaluated
from .stock_model import StockModel

EvaluatorFunction = Callable[..., Mapping[str, Any]]

# What a function may return for each location, and the outcome column that it gives.
_SHARES = {
    "fill_rate": m.OWN,
    "window_fill_rate": m.LATE,
    "lateral_share": m.LATERAL,
    "expedite_share": m.EXPEDITE,
    "emergency_share": m.EMERGENCY,
}
_FIGURES = _SHARES | {
    "waiting_time": m.WAIT,
    "on_hand": m.HELD,
    "on_order": m.ON_ORDER,
    "shipping_cost": m.SHIPPING,
}
_OF_DEMAND = [*range(m.WAIT + 1), m.SHIPPING]  # columns that mean nothing without demand
_ROUNDING = 1e-9
_REMEMBERED = 200_000  # answers
_one_at_a_time = threading.RLock()  # The function need not be safe for threads.


class FunctionModel(Reevaluated):
    """Calls `function(instance, item, stock)`, with `threshold` last where plans have one."""

    def __init__(
        self, base: StockModel, function: EvaluatorFunction, taken: Collection[str]
    ) -> None:
        name = getattr(getattr(function, "func", function), "__name__", type(function).__name__)
        # A result must not pass for that of an evaluator of ours.
        super().__init__(base, f"{name}()" if name in taken else name)
        self.function = function
        self._known: dict[tuple[int, bytes, bytes], Floats] = {}
        stock = np.clip(1, *self.stock_limits(np.arange(1)))[0]
        self._given = set(self._answer(0, stock, self.default_thresholds()[0]))

    def lacks(self, measure: m.Measure) -> str | None:
        if reason := super().lacks(measure):
            return reason
        instance, routing = self.instance, self.routing
        wanted: dict[int, dict[str, Any]] = {
            m.COST: {
                "on_hand": not routing.holds_base_stock,
                "on_order": filled(instance, "pipeline_cost").any(),
                "waiting_time": filled(instance, "waiting_cost").any(),
                "shipping_cost": bool((routing.way != m.OWN).any() or routing.lanes.cost.any()),
            },
            m.STOCK: {},
            m.UNFILLED_RATE: {},
            m.LATE_RATE: {"window_fill_rate": True},
            m.WAITING: {"waiting_time": True},
            m.DOWNTIME: {"waiting_time": True},
            m.EMERGENCY_RATE: {"emergency_share": routing.rushes},
        }
        needed = [name for name, used in wanted[measure.quantity].items() if used]
        absent = [name for name in needed if name not in self._given]
        if not absent:
            return None
        return f"needs {' and '.join(absent)} from the evaluator {self.evaluator}: return that too"

    def evaluate(self, items: Ints, policy: Policy) -> Floats:
        outcome = np.empty((len(items), len(self.instance.locations), m.OUTCOMES))
        for row, item in enumerate(items.tolist()):
            stock, threshold = policy.stock[row], policy.threshold[row]
            key = (item, stock.tobytes(), threshold.tobytes())
            if (known := self._known.get(key)) is None:
                known = self._outcome(item, stock, threshold)
                if len(self._known) < _REMEMBERED:
                    self._known[key] = known
            outcome[row] = known
        return outcome

    def _outcome(self, item: int, stock: Ints, threshold: Floats) -> Floats:
        answer = self._answer(item, stock, threshold)
        if changed := sorted(self._given ^ set(answer)):
            raise self._fault(item, stock, f"gave {changed[0]} only at times: always give the same")
        outcome = np.zeros((len(self.instance.locations), m.OUTCOMES))
        for name, values in answer.items():
            outcome[:, _FIGURES[name]] = 1 - values if name == "window_fill_rate" else values
        if self.routing.holds_base_stock:
            outcome[: len(stock), m.HELD] = stock
        idle = np.flatnonzero(self.instance.rate[item] == 0)
        outcome[idle[:, None], _OF_DEMAND] = 0.0
        outcome[idle, m.OWN] = 1.0
        rest = 1 - outcome[:, : m.EMERGENCY + 1].sum(axis=1)
        if (rest < -_ROUNDING).any():
            raise self._fault(item, stock, "gave a fill_rate and shares that add up to more than 1")
        to_last_resort = self.routing.rushes and "emergency_share" not in answer
        outcome[:, m.EMERGENCY if to_last_resort else m.BACKORDER] = np.maximum(rest, 0.0)
        return outcome

    def _answer(self, item: int, stock: Ints, threshold: Floats) -> dict[str, Floats]:
        """The function's figures by location, checked."""
        plan = (stock.copy(), threshold.copy())[: 1 + self.has_thresholds]
        try:
            with _one_at_a_time:
                answer = self.function(self.instance, item, *plan)
        except Exception as error:
            frames = traceback.extract_tb(error.__traceback__)[1:]
            where = f" in line {frames[0].lineno}" if frames else ""
            takes = ", ".join(("instance", "item", "stock", "threshold")[: 2 + len(plan)])
            hint = "" if frames else f"; it must take ({takes})"
            said = f"raised {type(error).__name__}{where}: {error}{hint}"
            raise self._fault(item, stock, said) from error
        if not hasattr(answer, "items") or "fill_rate" not in answer:
            raise self._fault(
                item,
                stock,
                f"returned a {type(answer).__name__} without fill_rate: return a dict, as in "
                '{"fill_rate": [0.9, 0.8]}, with a figure for each location',
            )
        return {name: self._checked(item, stock, name, given) for name, given in answer.items()}

    def _checked(self, item: int, stock: Ints, name: str, given: Any) -> Floats:
        locations = self.instance.locations
        if name not in _FIGURES:
            raise self._fault(item, stock, f"gave {quoted(name)}: {advice(name, _FIGURES)}")
        try:
            values = np.array(given, dtype=np.float64, ndmin=1)
        except (TypeError, ValueError):
            raise self._fault(
                item, stock, f"gave {name} as {quoted(given)}: give numbers"
            ) from None
        if values.shape == stock.shape and _FIGURES[name] not in _OF_DEMAND:
            values = np.pad(values, (0, len(locations) - len(stock)))  # Customers hold no stock.
        if values.shape != (len(locations),):
            said = f"gave {name} the shape {values.shape}: give {len(locations)}, one a location"
            raise self._fault(item, stock, said)
        most = 1.0 if name in _SHARES else np.finfo(float).max
        if _FIGURES[name] in _OF_DEMAND:
            values[self.instance.rate[item] == 0] = 0.0
        if (wrong := ~((values >= -_ROUNDING) & (values - _ROUNDING <= most))).any():
            at, sound = wrong.argmax(), "from 0 to 1" if name in _SHARES else "of 0 or more"
            said = f"gave {name} as {values[at]} at {quoted(locations[at])}: give a number {sound}"
            raise self._fault(item, stock, said.replace(" nan ", " NaN "))
        return np.clip(values, 0.0, most)

    def _fault(self, item: int, stock: Ints, said: str) -> InputError:
        return InputError(
            f"for item {quoted(self.instance.items[item])} with the stock {stock.tolist()}, the "
            f"evaluator {self.evaluator} {said}"
        )
