"""From runs of the simulator to a result with half-widths."""

from dataclasses import replace
from numbers import Integral
from types import MappingProxyType

import numpy as np

from inventory_mip.models.required_inputs import unknown_measures
from inventory_mip.models.stock_model import StockModel
from inventory_mip.models.unattainable import rows_below_floor, unattainable_rows
from inventory_mip.problem import measures as m
from inventory_mip.problem.errors import InputError
from inventory_mip.problem.linear_goal import Goal, goal_of
from inventory_mip.problem.policy import Policy
from inventory_mip.results.assess import assess
from inventory_mip.results.result import Result
from inventory_mip.runtime.arrays import Floats
from inventory_mip.runtime.clock import Clock
from inventory_mip.simulation.confidence import Estimate, Gauge
from inventory_mip.simulation.simulator import Simulator

# Without a number of demands, the half-widths aimed at, and the most work spent on them.
USEFUL_SHARE, USEFUL_POINTS = 0.01, 0.001
LEAST_DEMANDS, MOST_DEMANDS, MOST_DEMANDS_AN_ITEM = 1e6, 3e8, 5e7
_MAIN, _PILOT = range(2)


def overall_rows(goal: Goal) -> slice:
    """The rows that the simulator's goal adds: one for each measure."""
    return slice(-len(m.measures_of(goal.instance)), None)


def check_seed(seed: int) -> None:
    if not isinstance(seed, Integral) or seed < 0:
        raise InputError(f"the seed is {seed!r}: give a whole number of 0 or more")


def simulate_policy(
    simulator: Simulator,
    model: StockModel,
    policy: Policy,
    clock: Clock,
    *,
    demands: float | None,
    seed: int,
) -> Result:
    """Raises `OutOfTime` when the clock runs out."""
    gauge, workload, goal = Gauge(simulator), simulator.workload_under(policy), simulator.goal
    unknown, sample = unknown_measures(model), simulator.nothing()
    with clock.watching():
        if demands is None:
            orders = _useful_orders(simulator, gauge, policy, seed, clock)
        else:
            orders = workload.evenly(demands)
        outcomes = simulator.outcomes(sample, policy, orders, (seed, _MAIN), clock)
        result = assess(
            goal, policy, outcomes, unknown=unknown, evaluator="simulation", approximate=False
        )
    widths = half_widths(goal, gauge.estimate(sample))
    overall = overall_rows(goal)
    checks = zip(result.constraints[: overall.start], widths, strict=False)
    warnings = []
    if demands is not None and (least := workload.demands(workload.least)) > 2 * demands:
        warnings.append(
            f"About {least:,.0f} demands were simulated, not {demands:,.0f}: with fewer, the runs "
            "of the items would be too short for honest intervals."
        )
    return replace(
        result,
        instance=model.instance,  # without the simulator's own rows
        constraints=tuple(replace(check, half_width=width) for check, width in checks),
        half_widths=by_measure(widths[overall], result),
        warnings=tuple(warnings),
    )


def half_widths(goal: Goal, estimate: Estimate) -> list[float | None]:
    """Of each row, in its own measure. None for an average without demand."""
    spread = estimate.half_width()
    # A logarithmic measure's interval is lopsided, and its longer arm counts.
    upward = goal.measures(estimate.value - spread) - goal.measures(estimate.value)
    widths = np.where(goal.logarithmic, upward, spread * np.abs(goal.scale)).tolist()
    return [
        None
        if np.isnan(width)
        else min(width, 1.0)
        if m.MEASURES[target.measure].is_share
        else width
        for width, target in zip(widths, goal.targets, strict=True)
    ]


def by_measure(
    figures: list[float | None], result: Result
) -> "MappingProxyType[str, float | None]":
    """Figures of the overall rows, by name. None for the measures that `result` lacks."""
    return MappingProxyType(
        {
            name: None if result.measures[name] is None else figure or 0.0
            for name, figure in zip(result.measures, figures, strict=True)
        }
    )


def _useful_orders(
    simulator: Simulator, gauge: Gauge, policy: Policy, seed: int, clock: Clock
) -> Floats:
    """Lengths from a pilot run. It is then thrown away, so that stopping biases nothing."""
    workload, goal = simulator.workload, simulator.goal
    budget = min(MOST_DEMANDS, MOST_DEMANDS_AN_ITEM * np.count_nonzero(workload.least))
    pilot = workload.evenly(min(budget / 20, 2e5 * len(workload.least) ** 0.5))
    sample = simulator.sample(policy, pilot, (seed, _PILOT), clock)
    value = goal.sums(sample.totals)
    limits = np.where(np.isfinite(goal.high), goal.high, np.maximum(goal.low, 0.0))
    width = USEFUL_SHARE * np.maximum(value, limits)
    # Overall service that is all but perfect is not measured to 1% of its shortfall.
    overall, measures = overall_rows(goal), m.measures_of(goal.instance)
    missed = value[overall][list(measures).index("fill_rate")]
    coarser = max(0.02 * float(simulator.instance.rate.sum()) / missed, 1.0) if missed else 1.0
    service = np.array([measure.is_service for measure in measures.values()])
    width[overall] *= np.where(service, coarser, 0.25)
    share = np.array([m.MEASURES[target.measure].is_share for target in goal.targets])
    demand = np.nan_to_num(1 / np.abs(goal.scale))
    floor = np.where(np.arange(len(share)) < len(share) + overall.start, 0.0, 0.1 * USEFUL_POINTS)
    width = np.where(
        share & (width > 0), np.clip(width, floor * demand, USEFUL_POINTS * demand), width
    )
    error = np.where(width > 0, width / 2.2, np.inf)  # a little under the 1.96 that is just enough
    return np.maximum(gauge.orders_for(sample, error, budget), workload.evenly(LEAST_DEMANDS))


def resimulated(model: StockModel, result: Result, seed: int) -> Result:
    """`result` with the simulator's figures, on random numbers that did not choose the plan."""
    if result._policy is None:
        return _without_sampled_proof(model, result)
    verification = result.verification
    demands = verification.demands if verification and verification.demands else None
    simulator = Simulator(model.instance)
    found = simulate_policy(simulator, model, result._policy, Clock(), demands=demands, seed=seed)
    checks = found.constraints
    if verification:  # The verdict stays that of the verification, which allows for chance.
        checks = tuple(
            replace(before, value=check.value, half_width=check.half_width)
            for before, check in zip(result.constraints, checks, strict=True)
        )
    return replace(
        found,
        constraints=checks,
        status=result.status and "feasible",
        method=result.method,
        seconds=result.seconds,
        verification=verification,
        warnings=(*result.warnings, *found.warnings),
    )


def _without_sampled_proof(model: StockModel, result: Result) -> Result:
    """What was proven on the one sample of the search does not hold for the simulated system."""
    goal = goal_of(result.instance)
    certain = len(unattainable_rows(model, goal)) or len(rows_below_floor(model, goal))
    if result.status != "infeasible" or certain:
        return replace(result, bound=None)
    doubt = "That holds on one sample of demand, so it does not prove that no plan exists."
    return replace(result, status="unknown", explanation=(*result.explanation, doubt))
