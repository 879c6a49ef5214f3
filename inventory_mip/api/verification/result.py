"""The result of a verification, whether a plan passed or not."""

from dataclasses import replace

import numpy as np

from inventory_mip.models.stock_model import StockModel
from inventory_mip.optimize.incumbent import (
    SMALLEST_GAP,
    checked_bound,
    disproves,
    gap_between,
    resolution,
)
from inventory_mip.problem.linear_goal import Goal
from inventory_mip.results.result import Result, Verification

from ..evaluate import evaluate_policy
from ..infeasibility import in_words, scope_words
from ..simulated_result import by_measure, half_widths, overall_rows
from .feasibility_test import Verdict
from .incumbents import Incumbents

_NAMED = 3  # constraints named in an explanation


def confirmed(
    model: StockModel, goal: Goal, plain: Result, incumbents: Incumbents, rounds: int, gap: float
) -> Result:
    """The checked plan. `plain` is the solve under the stated limits, and gives the bound."""
    test, checked = incumbents.test, incumbents.checked
    result = evaluate_policy(model, goal, checked.policy)
    estimate, rows = test.gauge.estimate(checked.sample), test.goal
    widths = half_widths(rows, estimate)
    values = rows.measures(estimate.value).tolist()
    # Where there is no demand at all, an average has the value that evaluation gives it.
    overall = zip(values[overall_rows(goal)], result.measures.values(), strict=True)
    figures = [evaluated if np.isnan(value) else value for value, evaluated in overall]
    checks = tuple(
        replace(
            check,
            satisfied=True,
            shadow_price=before.shadow_price,
            simulated=None if check.value is None else value,
            half_width=width,
        )
        for check, before, value, width in zip(
            result.constraints, plain.constraints, values, widths, strict=False
        )
    )
    verification = Verification(
        passed=True,
        rounds=rounds,
        demands=int(checked.sample.demands.sum()),
        measures=by_measure(figures, result),
        half_widths=by_measure(widths[overall_rows(goal)], result),
        unverified_objective=plain.objective,
    )
    bound, reached = plain.bound, None
    faults: tuple[str, ...] = ()
    explanation = _exactness(model, plain) if result.objective != plain.objective else ()
    if bound is not None and result.objective is not None and goal.tells_score(bound):
        score = float(checked.score.sum())
        floor = goal.score_of(bound)
        if not disproves(score, floor, resolution(goal)):
            reached = gap_between(goal, score, floor)
            bound = (max if goal.instance.objective.maximize else min)(bound, result.objective)
        elif all(check.satisfied for check in result.constraints):
            bound, faults = None, checked_bound(score, floor, resolution(goal))[1]
        else:
            explanation = (
                f"This plan does better than the bound, because the {model.evaluator} evaluator "
                "rates its service too low and so rules it out. There is no gap to state.",
            )
    elif bound is not None:
        reached = plain.gap
    return replace(
        result,
        status="optimal"
        if reached is not None and reached <= max(gap, SMALLEST_GAP)
        else "feasible",
        method=plain.method,
        bound=bound,
        gap=reached if reached is None or np.isfinite(reached) else None,
        constraints=checks,
        verification=verification,
        explanation=explanation,
        warnings=(*_without_advice(plain), *faults),
    )


def unconfirmed(
    model: StockModel,
    plain: Result,
    incumbents: Incumbents,
    verdict: Verdict | None,
    rounds: int,
    out_of_time: bool,
) -> Result:
    """No plan, and why. `verdict` is on the last plan that was tried."""
    test, lines = incumbents.test, []
    goal = test.goal

    def named(row: int) -> str:
        return goal.targets[row].measure + scope_words(goal.targets[row])

    def shown(row: int, total: float) -> str:
        value = float(f"{goal.measures(total, row):.5g}")
        return in_words(goal.instance, goal.targets[row].measure, value)

    lacking = np.isinf(incumbents.tried.score)[test.row_part]
    if verdict is not None and len(rare := np.flatnonzero(test.too_rare() & lacking)):
        lines.append(
            f"The limit on {named(rare[0])}{_others(len(rare) - 1)} is about events so rare that "
            "no simulation within the time limit could confirm it."
        )
    elif verdict is not None:
        missed = np.flatnonzero(test.limited & lacking & ~verdict.met)
        for row in missed[:_NAMED]:
            value = verdict.estimate.value[row]
            above = value > verdict.high[row]
            limit = (test.high if above else test.low)[row]
            close = test.low[row] <= value <= test.high[row]
            lines.append(
                f"In simulation the last plan gave {shown(row, value)} for {named(row)}, "
                f"{'too close to' if close else 'against'} the limit of {shown(row, limit)}."
            )
        if len(missed) > _NAMED:
            lines.append(f"{len(missed) - _NAMED:,} more constraints were not confirmed either.")
    if out_of_time:
        lines.append("The run ended before a plan was confirmed: allow more time.")
    else:
        lines.append(
            "That does not prove that no plan exists. Loosen a constraint, or allow more time, "
            "which narrows the margin that a plan needs."
        )
    lines += _exactness(model, plain)
    return Result(
        plain.instance,
        plain.evaluator,
        plain.approximate,
        status="unknown",
        method=plain.method,
        bound=plain.bound,
        verification=Verification(False, rounds, 0, {}, {}, plain.objective),
        explanation=tuple(lines),
        warnings=_without_advice(plain),
    )


def _exactness(model: StockModel, plain: Result) -> tuple[str, ...]:
    if plain.approximate or not model.constant_lead_times:
        return ()
    return (
        f"The {plain.evaluator} evaluator is exact here, so the plan without verification meets "
        "the constraints too: simulation just cannot show it.",
    )


def _others(count: int) -> str:
    return f" (and {count:,} more)" if count else ""


def _without_advice(plain: Result) -> tuple[str, ...]:
    """The warnings, less those that ask for the verification that has now been done."""
    return tuple(line for line in plain.warnings if "--verify" not in line)
