"""The optimiser's entry point."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from inventory_mip.models.packing import Packing, is_packed, packed_for_search
from inventory_mip.models.reevaluated import Reevaluated
from inventory_mip.models.stock_model import StockModel
from inventory_mip.models.unattainable import unattainable_rows
from inventory_mip.problem import measures as m
from inventory_mip.problem.errors import InputError, NotApplicable
from inventory_mip.problem.linear_goal import Goal
from inventory_mip.problem.policy import Policy
from inventory_mip.runtime.arrays import Floats
from inventory_mip.runtime.clock import Clock, OutOfTime

from .column_generation.column_pool import totals_of
from .column_generation.partial_proof import SearchThenProve
from .column_generation.price_and_branch import PriceAndBranch
from .column_generation.solve import ColumnGeneration
from .highs.client import SolverLost, warm_up
from .incumbent import Columns, Incumbent, Report, Solution, with_checked_bound
from .knapsack.presolve import Conflict
from .tabulated.option_tables import Tables, tabulate, too_much_stock
from .tabulated.short_tables import lengthened, overflowing, short_tables
from .tabulated.solve import optimise_tables, optimise_whole

_OWN_ROWS = 3  # items whose own constraints span stock points; more go to the model's search
FINEST = 1e-11  # the least positive limit on missed service, as a share of demand


def is_listed(model: StockModel | None, goal: Goal) -> bool:
    """Whether the goal is solved over complete tables, rather than by the model's search."""
    return model is None or (model.separable and _few_own_rows(goal))


def shares_tables(model: StockModel | None, goal: Goal) -> bool:
    """Whether solves under several limits should be given the same tables, made beforehand."""
    return is_listed(model, goal) and not is_packed(model)


def _few_own_rows(goal: Goal) -> bool:
    spans = ~goal.shared & (goal.aggregates.where.sum(axis=1)[goal.aggregate] > 1)
    return len(np.unique(goal.scope[np.flatnonzero(spans)].indices)) <= _OWN_ROWS


def column_generator(
    model: StockModel, incumbent: Incumbent, clock: Clock
) -> ColumnGeneration | PriceAndBranch:
    if model.unproven:
        return SearchThenProve(model, incumbent, clock)
    return (ColumnGeneration if model.has_pricer else PriceAndBranch)(model, incumbent, clock)


def totals_under(
    model: StockModel | None, goal: Goal, policy: Policy, known: Columns | None = None
) -> Floats:
    """A plan's totals, from the evaluator, or from the `known` columns that it has valued."""
    if table := goal.instance.table:
        picked: Floats = table.values[table.start[:-1] + policy.stock[:, 0]]
        return picked[:, goal.aggregates.quantity]
    assert model is not None
    totals = np.full((len(policy.stock), len(goal.aggregates)), np.nan)
    if known is not None:
        same = ~known.policy.differs(policy.take(known.item))
        totals[known.item[same]] = known.totals[same]
    items = np.flatnonzero(np.isnan(totals[:, 0]))
    totals[items] = totals_of(model, goal.aggregates, items, policy.take(items))
    return totals


def optimise(
    model: StockModel | None,
    goal: Goal,
    clock: Clock,
    *,
    gap: float,
    start: Policy | None = None,
    report: Report | None = None,
    whole: bool = False,
    tables: Tables | None = None,
    like: Solution | None = None,
) -> Solution:
    """The best plan found before the gap or the clock is met, checked by the evaluator.

    `whole` hands HiGHS the whole table. `tables` and `like` are the optimistic tables and the
    solution of a goal that differs only in its limits; the run starts from its plan and duals.
    """
    if model is not None:
        _refuse_unsolvable(model, goal, whole)
        by_pair = model.instance.hub < 0 and (whole or _few_own_rows(goal))
        if tables is None and (packing := packed_for_search(model, goal, by_pair)):
            return _packed(packing, clock, gap, report, whole, like or Solution(start))
    if len(unattainable := unattainable_rows(model, goal)):
        return Solution(conflict=unattainable[:1])
    incumbent = Incumbent(goal, gap, report)
    fallback = Solution()
    like = like or Solution(start)
    incumbent.columns = like.columns
    start, hint = like.policy, like.duals
    if start is not None:
        totals = (
            totals_under(model, goal, start, like.columns) if like.totals is None else like.totals
        )
        if goal.holds(goal.sums(totals)).all() and within_stock_limits(model, start):
            incumbent.policy, incumbent.score = start, goal.score(totals)
            fallback = Solution(start, incumbent.score, totals=totals)
    listed = whole or is_listed(model, goal)
    if whole or (np.isfinite(goal.low) | np.isfinite(goal.high))[goal.shared].sum() > 1:
        warm_up()  # One row is mostly settled without HiGHS.
    try:
        if listed:
            tables = tables.under(goal) if tables else short_tables(model, goal, clock)
            if whole:
                optimise_whole(tables, incumbent, clock)
            else:
                optimise_tables(tables, incumbent, clock, hint)
        else:
            assert model is not None
            column_generator(model, incumbent, clock).run(start, hint)
    except Conflict as conflict:
        if incumbent.policy is None:
            return Solution(conflict=conflict.rows)
        incumbent.bound = np.inf  # which the plan disproves
    except OutOfTime:
        pass
    except SolverLost as error:
        incumbent.notes.append(f"The search ended early. {error}.")
    if model is not None and incumbent.policy is None and incumbent.bound < np.inf:
        _offer_least_stock(model, incumbent)
    solution = incumbent.solution()
    if solution.policy is None:
        return solution
    again = None
    if model is not None and tables is not None and not clock.expired():
        with suppress(OutOfTime):
            if longer := lengthened(model, goal, clock, tables, solution.policy):
                again = optimise(
                    model,
                    goal,
                    clock,
                    gap=gap,
                    report=report,
                    whole=whole,
                    tables=longer,
                    like=like,
                )
    totals = totals_under(model, goal, solution.policy, solution.columns)
    sums = goal.sums(totals)
    if again is not None:
        # The time may have run out before the longer tables gave as good a plan or bound.
        if goal.holds(sums).all() and goal.score(totals) < again.score:
            again = replace(solution, score=goal.score(totals), totals=totals, bound=again.bound)
        return with_checked_bound(goal, replace(again, bound=max(again.bound, solution.bound)))
    if goal.holds(sums).all():
        return with_checked_bound(goal, replace(solution, score=goal.score(totals), totals=totals))
    if model and tables and (item := overflowing(goal, tables, solution.policy)):
        # The bound stands; the plan comes from tables that hope for nothing beyond that limit.
        with suppress(OutOfTime):
            plain = tabulate(model, goal, clock)
            fallback = optimise(model, goal, clock, gap=gap, whole=whole, tables=plain, like=like)
        if fallback.infeasible:
            raise too_much_stock(item)
    # The tables were too hopeful by a hair. The bound stands; the plan comes from tighter limits.
    if fallback.policy is None and not clock.expired():
        low = goal.low + 10 * np.maximum(goal.low - sums, 0)
        high = goal.high - 10 * np.maximum(sums - goal.high, 0)
        tighter = goal.with_limits(low, high)
        fallback = optimise(model, tighter, clock, gap=gap / 2, whole=whole, tables=tables)
    found = replace(solution, policy=fallback.policy, score=fallback.score, totals=fallback.totals)
    return with_checked_bound(goal, found)


def _packed(
    packing: Packing, clock: Clock, gap: float, report: Report | None, whole: bool, like: Solution
) -> Solution:
    """`optimise` without the idle pairs. The solution's columns stay packed, for the next call."""
    like = replace(like, policy=like.policy and packing.pack(like.policy), totals=None)
    found = optimise(
        packing.model, packing.goal, clock, gap=gap, report=report, whole=whole, like=like
    )
    totals = None if found.totals is None else packing.totals(found.totals)
    return replace(found, policy=found.policy and packing.unpack(found.policy), totals=totals)


def _offer_least_stock(model: StockModel, incumbent: Incumbent) -> None:
    """Under budgets alone, the least stock allowed is a plan, however early the search ended."""
    goal = incumbent.goal
    if np.isfinite(goal.high[m.IS_SERVICE[goal.aggregates.quantity[goal.aggregate]]]).any():
        return
    least = model.stock_limits(np.arange(len(goal.instance.items)))[0]
    policy = model.plain_policy(least)
    with suppress(NotApplicable):
        totals = totals_under(model, goal, policy)
        if goal.holds(goal.sums(totals)).all():
            incumbent.update(goal.score(totals), lambda: policy)


def within_stock_limits(model: StockModel | None, policy: Policy) -> bool:
    if model is None:
        return True
    if (model.has_batches or policy.has_batches) and model.order_limits.broken_by(policy).any():
        return False
    least, most = model.stock_limits(np.arange(len(policy.stock)))
    return bool(((policy.stock >= least) & (policy.stock <= most)).all())


def _refuse_unsolvable(model: StockModel, goal: Goal, whole: bool) -> None:
    instance = model.instance
    if whole and isinstance(model, Reevaluated) and model.base.separable:
        raise NotApplicable(
            f"full-mip needs complete option tables, which the {model.evaluator} evaluator does "
            f"not have; use the default method, or --evaluator {model.base.evaluator}"
        )
    if whole and not model.separable:
        raise NotApplicable(
            "full-mip needs complete option tables, which warehouses that interact or order in "
            "batches do not have; use the default method"
        )
    service = np.flatnonzero(m.IS_SERVICE[goal.aggregates.quantity[goal.aggregate]])
    demand = (goal.scope @ instance.rate.sum(axis=1))[service] if len(service) else np.zeros(0)
    for row in service[(goal.high[service] > 0) & (goal.high[service] < FINEST * demand)]:
        raise InputError(
            f"the limit on {goal.targets[row].measure} allows less than {FINEST:g} of demand to "
            "go short, which is finer than service is computed: give a looser limit"
        )
    wants_more = (
        goal.aim is None and goal.sense < 0 and not m.IS_SERVICE[goal.aggregates.quantity[0]]
    )
    endless = np.isnan(instance.parameter("max_stock")[:, : instance.stock_points]).any()
    if wants_more and endless and not is_listed(model, goal):
        raise InputError(f"maximising {instance.objective.measure} needs a max_stock for all items")
