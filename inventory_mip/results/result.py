"""What `solve`, `evaluate` and `simulate` return."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from inventory_mip.problem.fleet import downtime
from inventory_mip.problem.instance import Instance
from inventory_mip.problem.linear_goal import Label
from inventory_mip.problem.measures import SHARES
from inventory_mip.problem.policy import Policy
from inventory_mip.runtime.arrays import Floats

from .display import Presentable

if TYPE_CHECKING:
    import pandas as pd

    from .replenishment import Replenishment

FORMAT = 1
SERVICE_MEASURES = ("fill_rate", "window_fill_rate", "waiting_time")
SERVICE_COLUMNS = ("item", "location", "rate", *SERVICE_MEASURES, *SHARES)
MACHINE_COLUMNS = ("location", "systems", "availability", "machines_up", "half_width")


@dataclass(frozen=True)
class Progress:
    """Where a run stands.

    Attributes
    ----------
    seconds : float
        The time so far.
    objective, bound, gap : float or None
        As in a `Result`. None until there is a plan, or a bound.
    """

    seconds: float
    objective: float | None = None
    bound: float | None = None
    gap: float | None = None


@dataclass(frozen=True)
class Check:
    """One constraint on one scope, against what a plan reaches.

    Attributes
    ----------
    measure, min, max
        As in the `Constraint`.
    location, item, group
        The scope. None means all.
    value : float or None
        What the plan reaches. None for a scope without demand.
    satisfied : bool
        Whether that is within the limits.
    shadow_price : float or None
        By how much the objective worsens, at the margin, for each unit that the limit is tightened.
    simulated : float or None
        The value in the last simulation of a verified plan.
    half_width : float or None
        Of the 95% interval of the simulated value, whether that is `simulated` or `value`.
    """

    measure: str
    location: Label
    item: Label
    group: Label
    min: float | None
    max: float | None
    value: float | None
    satisfied: bool
    shadow_price: float | None = None
    half_width: float | None = None
    simulated: float | None = None


@dataclass(frozen=True)
class Verification:
    """How a plan fared in a simulation with fresh random numbers.

    Attributes
    ----------
    passed : bool
        Whether every constraint held, at 95% confidence.
    rounds : int
        How many plans were solved for and simulated.
    demands : int
        How many demands were simulated.
    measures, half_widths : mapping
        The simulated measures, and the half-widths of their 95% intervals.
    unverified_objective : float or None
        That of the plan before the corrections.
    """

    passed: bool
    rounds: int
    demands: int
    measures: Mapping[str, float | None]
    half_widths: Mapping[str, float | None]
    unverified_objective: float | None  # of the plan before the corrections


@dataclass(frozen=True)
class Finding:
    """Something doubtful in the input, from the data check.

    Attributes
    ----------
    kind : str
        The check that found it.
    columns : tuple of str
        The headers concerned.
    items : int
        How many items it concerns.
    weight : float
        From 0 to 1, an estimate of how much of the plan rests on it.
    text : str
        What to tell the user.
    """

    kind: str
    columns: tuple[str, ...]
    items: int
    weight: float
    text: str


@dataclass(frozen=True, eq=False, repr=False)
class Result(Presentable):
    """A plan with its measures and, from `solve`, its status and bound.

    Printing it gives the summary. Without a plan, the mappings and tables are empty.

    Attributes
    ----------
    instance : Instance
        The problem.
    evaluator : str
        What measured the plan.
    approximate : bool
        Whether that is an approximation on this instance.
    measures : mapping
        Each measure of the whole plan, or None where its inputs are missing.
    costs : mapping
        `cost` by kind: `holding`, `pipeline`, `shipping`, `waiting` and, with batches, `ordering`.
        Empty if `cost` is None.
    constraints : tuple of Check
        One for each constraint and scope.
    status : str or None
        `optimal`, `feasible`, `infeasible` or `unknown`. None from `evaluate` and `simulate`.
    method : str or None
        What made the plan. None from `evaluate` and `simulate`.
    objective : float or None
        The plan's value of the measure that is minimised or maximised.
    bound : float or None
        No plan does better under the evaluator. None where nothing is proven.
    gap : float or None
        The difference between `objective` and `bound`, over `objective`.
    seconds : float
        How long the run took, compilation aside.
    interrupted : bool
        Whether Ctrl-C ended it.
    half_widths : mapping or None
        For simulated `measures`, the half-widths of their 95% intervals.
    verification : Verification or None
        From a verified solve.
    current : Result or None
        Today's policy, evaluated, where `current_stock` gives it.
    explanation : tuple of str
        Why there is no plan, or no gap.
    warnings : tuple of str
        About the input and the run.
    data_check : tuple of Finding
        From `solve`. Their texts end `warnings`.
    """

    instance: Instance
    evaluator: str
    approximate: bool
    measures: Mapping[str, float | None] = field(default_factory=dict)
    costs: Mapping[str, float] = field(default_factory=dict)  # by kind; empty if cost is None
    constraints: tuple[Check, ...] = ()
    status: str | None = None
    method: str | None = None
    objective: float | None = None
    bound: float | None = None
    gap: float | None = None
    seconds: float = 0.0  # compilation aside
    interrupted: bool = False  # by Ctrl-C
    half_widths: Mapping[str, float | None] | None = None
    verification: Verification | None = None
    current: "Result | None" = None  # `current_stock`, evaluated
    explanation: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    data_check: tuple[Finding, ...] = ()  # from `solve`; their texts end `warnings`
    _policy: Policy | None = None
    _service: "pd.DataFrame | None" = None
    _machines_up: "pd.DataFrame | None" = None

    @property
    def plan(self) -> "pd.DataFrame":
        """`item`, `location`, `stock` and `threshold`; for `table`, `choice` and `option`.

        With batches it also has `reorder_point` and `order_quantity`.
        """
        from inventory_mip.inputs.build.plan import plan_frame

        return plan_frame(self.instance, self._policy)

    @property
    def service(self) -> "pd.DataFrame":
        """A row for each pair with demand: its rate, its service and the five shares."""
        import pandas as pd

        if self._service is None:
            return pd.DataFrame(columns=SERVICE_COLUMNS)
        return self._service.copy()

    @property
    def machines_up(self) -> "pd.DataFrame":
        """From `simulate` on a fleet: the share of machines that were really up.

        The first row is the whole fleet, and the others are its locations. Each has `location`,
        `systems`, the formula's `availability`, `machines_up` and its `half_width`.
        """
        import pandas as pd

        if self._machines_up is None:
            return pd.DataFrame(columns=MACHINE_COLUMNS)
        return self._machines_up.copy()

    @property
    def min_max(self) -> "pd.DataFrame":
        """The plan as settings for an ERP system, beside today's.

        An order is due at or below `reorder_point`, which is below `minimum`.
        """
        return self._list("min_max")

    @property
    def to_order(self) -> "pd.DataFrame":
        """From `on_hand` and `on_order`: what the plan orders now, most urgent first."""
        return self._list("to_order")

    @property
    def excess(self) -> "pd.DataFrame":
        """From `on_hand` and `on_order`: what is above the plan's maximum, dearest first."""
        return self._list("excess")

    def _list(self, name: str) -> "pd.DataFrame":
        import pandas as pd

        from .replenishment import COLUMNS, lists_of

        if self._service is None or name not in ("min_max", *lists_of(self.instance)):
            return pd.DataFrame(columns=COLUMNS[name])
        return getattr(self._replenishment, name).copy()

    @cached_property
    def _replenishment(self) -> "Replenishment":
        from .replenishment import Replenishment

        assert self._policy is not None
        return Replenishment.of(self.instance, self._policy, self._service)

    def _downtime(self) -> Floats:
        """As [item, location]."""
        assert self._service is not None
        rate = self.instance.rate
        waiting = np.zeros(rate.shape)
        waiting[rate > 0] = self._service["rate"] * self._service["waiting_time"]
        return downtime(self.instance, np.arange(len(rate)), waiting)
