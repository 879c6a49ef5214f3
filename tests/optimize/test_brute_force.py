"""The optimiser against brute force, on every model.

For a longer run on extreme instances, set INVENTORY_MIP_SEEDS to a number of seeds, such as 100.
"""

import itertools
import os

import numpy as np
import pytest
from support.brute import best_objective
from support.clocks import CountingClock
from support.random_instances import KINDS, random_instance, table_instance

import inventory_mip as im
from inventory_mip.models.evaluators import model_class, model_of
from inventory_mip.optimize.column_generation.solve import ColumnGeneration
from inventory_mip.optimize.engine import optimise
from inventory_mip.optimize.incumbent import Incumbent
from inventory_mip.problem import measures as m
from inventory_mip.problem.linear_goal import goal_of
from inventory_mip.runtime.clock import Clock

SEEDS = int(os.environ.get("INVENTORY_MIP_SEEDS", 5))
EVALUATED = [(kind, name) for kind in KINDS for name in model_class(KINDS[kind][0]).evaluators]
GAP = 1e-6


def check(result, best):
    """Returns whether there was an optimum to compare with."""
    if best is None:
        assert result.status == "infeasible"
        assert result.explanation
        return False
    sign = -1 if result.instance.objective.maximize else 1
    assert result.status == "optimal"
    assert result.objective == pytest.approx(best, rel=1e-7, abs=1e-11)
    assert sign * result.bound <= sign * best + 1e-9 * abs(best) + 1e-11
    assert all(constraint.satisfied for constraint in result.constraints)
    return True


@pytest.mark.parametrize("kind", KINDS)
def test_result_equals_brute_force(kind):
    optima = 0
    for seed in range(25):
        instance = random_instance(kind, seed)
        optima += check(im.solve(instance, gap=0), best_objective(model_of(instance)))
    assert optima >= 22


@pytest.mark.parametrize("kind", ["two-echelon", "support", "emergency", "lateral", "pipeline"])
def test_the_heuristics_for_larger_networks_change_no_optimum(kind, monkeypatch):
    def set_up(search, *arguments, usual=ColumnGeneration.__init__):
        usual(search, *arguments)
        search._neighbours_pay = search._dive_pays = len(search.rows) > 0

    monkeypatch.setattr(ColumnGeneration, "__init__", set_up)
    instances = [random_instance(kind, seed) for seed in range(100, 100 + 2 * SEEDS)]
    optima = [check(im.solve(i, gap=0), best_objective(model_of(i))) for i in instances]
    assert sum(optima) >= SEEDS


def check_claims(result, best, complete):
    """Assert that nothing false is claimed, and return whether the question is settled.

    Unless `complete`, brute force stopped at some stock level, and better plans may exist.
    """
    instance = result.instance
    assert "HiGHS" not in " ".join((*result.warnings, *result.explanation))
    if best is None:
        assert not (complete and result.objective is not None), "a plan where there is none"
        return result.status in ("infeasible", "optimal")
    assert result.status != "infeasible"
    sign = -1 if instance.objective.maximize else 1
    is_service = m.MEASURES[instance.objective.measure].is_service
    noise = 1e-7 * abs(best) + 2e-12 * is_service * max(instance.rate.sum(), 1)
    if result.bound is not None:
        assert sign * (result.bound - best) <= noise, "the bound rules out a plan"
    if result.objective is not None:
        assert all(constraint.satisfied for constraint in result.constraints)
        assert not complete or sign * (best - result.objective) <= noise
    if result.status == "optimal":
        assert sign * (result.objective - best) <= GAP * abs(result.objective) + noise
    return result.status == "optimal"


def extreme_results(kind, evaluator, seed):
    """Each way to solve an extreme instance, with the best objective by brute force."""
    instance = random_instance(kind, seed, fastest=3 if evaluator == "markov" else 300)
    model = model_of(instance, evaluator)
    complete = not np.isnan(instance.parameter("max_stock")[:, : instance.stock_points]).any()
    cap = 7 if evaluator == "markov" or kind == "support" else 20
    best, limits = best_objective(model, None if complete else cap), {"gap": GAP, "time_limit": 2}
    ways = {
        "mip": lambda: im.solve(instance, evaluator=evaluator, **limits),
        "formulate": lambda: im.formulate(instance, evaluator=evaluator).solve(**limits),
    }
    if model.separable:
        ways["full-mip"] = lambda: im.solve(instance, method="full-mip", **limits)
    for name, way in ways.items():
        try:
            yield name, way(), best, complete
        except im.InputError as error:
            assert "looser limit" in str(error) or (best is None and "no option" in str(error))


@pytest.mark.parametrize(("kind", "evaluator"), EVALUATED)
def test_extreme_rates_and_costs_lead_to_no_false_claim(kind, evaluator, fake_time):
    fake_time.tick = 1e-3  # The time limit counts work.
    settled, first = [], 1000 * EVALUATED.index((kind, evaluator))
    for seed in range(first, first + SEEDS):
        print("seed", seed)
        for name, *found in extreme_results(kind, evaluator, seed):
            settled.append((check_claims(*found), name))
    ours = [done for done, name in settled if name == "mip"]
    assert sum(ours) >= 0.8 * SEEDS
    assert sum(done for done, _ in settled) >= 0.8 * len(settled)


@pytest.mark.parametrize("kind", ["backorder", "threshold"])
def test_full_mip_equals_brute_force(kind):
    optima = 0
    for seed in range(10):
        instance = random_instance(kind, seed)
        result = im.solve(instance, gap=0, method="full-mip")
        optima += check(result, best_objective(model_of(instance)))
    assert optima >= 9


@pytest.mark.parametrize("kind", KINDS)
def test_a_run_cut_short_claims_nothing_false(kind, fake_time):
    feasible = cut_short = 0
    for seed in range(5):
        instance = random_instance(kind, seed)
        model, goal = model_of(instance), goal_of(instance)
        best = best_objective(model)
        for looks in (1, 4, 9, 20, 45):
            solution = optimise(model, goal, clock := CountingClock(looks), gap=0)
            if best is None:
                assert solution.policy is None
                continue
            score = (best - goal.objective_offset) / (goal.objective_scale * goal.sense)
            noise = 1e-9 * (abs(score) + 1)
            assert not solution.infeasible
            assert solution.bound - noise <= score <= solution.score + noise
            feasible += 1
            cut_short += clock.looks <= 0 and solution.bound < solution.score - noise
    assert feasible >= 20
    assert cut_short >= 5


def test_tables_with_negative_values_and_ties():
    optima = 0
    for seed in range(40):
        rng = np.random.default_rng(seed)
        values = rng.integers(-5, 10, (5, 4, 4))
        limits = rng.integers(-6, 15, 3)
        sums = np.array([np.sum(plan, axis=0) for plan in itertools.product(*values)])
        feasible = sums[(sums[:, 1:] <= limits).all(axis=1), 0]
        result = im.solve(table_instance(values, limits), gap=0)
        optima += check(result, feasible.max() if len(feasible) else None)
    assert optima == 24


@pytest.mark.parametrize("kind", ["two-echelon", "emergency", "lateral", "pipeline"])
def test_branching_alone_proves_what_brute_force_finds(kind):
    checked = 0
    for seed in range(12):
        instance = random_instance(kind, seed)
        model, goal = model_of(instance), goal_of(instance)
        best = best_objective(model)
        if best is None or not goal.shared.any():
            continue
        searcher = ColumnGeneration(model, Incumbent(goal, 0.0), Clock())
        point = searcher._first_point(None)
        if len(searcher.rows):
            searcher._branch(point, 500)
            score = (best - goal.objective_offset) / (goal.objective_scale * goal.sense)
            assert searcher.incumbent.bound <= score + 1e-9 * (abs(score) + 1)
            assert searcher.incumbent.score == pytest.approx(score, rel=1e-6, abs=1e-9)
            checked += 1
    assert checked >= 5
