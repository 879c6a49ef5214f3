"""Starting from the solution of an instance that differs in its parameters."""

from contextlib import suppress
from dataclasses import replace

from inventory_mip.models.stock_model import StockModel
from inventory_mip.problem.linear_goal import Goal
from inventory_mip.problem.policy import Policy
from inventory_mip.runtime.clock import Clock, OutOfTime

from .column_generation.neighbours import columns_near
from .engine import is_listed, optimise, within_stock_limits
from .incumbent import Solution
from .tabulated.short_tables import tables_near

_MANY = 100  # items. With fewer, the time goes into closing the gap and not into finding duals.


def optimise_near(
    model: StockModel, goal: Goal, clock: Clock, gap: float, before: Solution | None
) -> Solution:
    """As `optimise`, from the plan and the duals of `before`. None of its figures is trusted."""
    if before is None or before.policy is None:
        return optimise(model, goal, clock, gap=gap)
    # The old thresholds need not be among those that are allowed now.
    start = replace(before.policy, threshold=model.default_thresholds())
    if model.has_batches:
        start = replace(start, quantity=start.batch)
    hint, tables = before.duals, None
    like = Solution(start if is_allowed(model, start) else None, duals=hint)
    # Without a price for each row, and with default thresholds, the old plan says too little.
    telling = like.policy and goal.shared.all() and not model.has_thresholds
    if telling and hint is not None and len(start.stock) >= _MANY:
        if is_listed(model, goal):
            with suppress(OutOfTime):
                tables = tables_near(model, goal, start, hint, clock)
                like = Solution(duals=hint)  # Rounding finds a better plan at once.
        elif model.has_pricer and not model.unproven:
            columns = columns_near(model, goal, start, hint, gap, clock.share(0.3))
            like = replace(like, duals=columns.duals, columns=columns) if columns else like
    return optimise(model, goal, clock, gap=gap, tables=tables, like=like)


def is_allowed(model: StockModel, policy: Policy) -> bool:
    """Whether a plan keeps to the limits on stock and on order quantities."""
    return within_stock_limits(model, policy) and not model.order_limits.broken_by(policy).any()
