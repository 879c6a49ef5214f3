"""Starting from the solution of an instance that differs in its parameters."""

from dataclasses import replace

from inventory_mip.models.stock_model import StockModel
from inventory_mip.problem.linear_goal import Goal
from inventory_mip.problem.policy import Policy
from inventory_mip.runtime.clock import Clock

from .engine import optimise, within_stock_limits
from .incumbent import Solution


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
    like = Solution(start if is_allowed(model, start) else None, duals=before.duals)
    return optimise(model, goal, clock, gap=gap, like=like)


def is_allowed(model: StockModel, policy: Policy) -> bool:
    """Whether a plan keeps to the limits on stock and on order quantities."""
    return within_stock_limits(model, policy) and not model.order_limits.broken_by(policy).any()
