"""The search against brute force, and the published optima."""

import threading
from dataclasses import replace

import numpy as np
import pytest
from inventory_mip.instances.published import yang
from inventory_mip.instances.published.tables import table
from support.bases import random_bases
from support.brute import (
    answered,
    best_objective,
    check_interrupted,
    check_search,
    quantities_of,
    query_for,
)

import inventory_mip as im
from inventory_mip.models.evaluators import model_of
from inventory_mip.problem import measures as m
from inventory_mip.problem.policy import Policy
from inventory_mip.runtime.clock import Clock

COST = np.eye(m.QUANTITIES)[m.COST]


def random_query(model, seed, *, negative):
    """Prices and limits of every kind, the limits around what some option reaches."""
    rng = np.random.default_rng(seed)
    points = model.instance.stock_points
    weights = rng.uniform(0, 1, (points, m.DOWNTIME)) * [1, 3, 60, 60, 60, 1]
    weights *= rng.random(m.DOWNTIME) < [0.9, 0.3, 0.5, 0.5, 0.3, 0.5]
    if negative:
        weights *= np.where(rng.random(weights.shape) < 0.2, -1, 1)
    reached = quantities_of(model, 0, Policy.of(rng.integers(0, 4, (1, points))))[0]
    limits = []
    for quantity in rng.integers(0, m.DOWNTIME, rng.integers(4)):
        factor = rng.uniform(0.5, 2, points) * (rng.random(points) < 0.7)
        limit = factor @ reached[:, quantity] * rng.uniform(0.6, 1.4)
        ends = (limit, np.inf) if negative and rng.random() < 0.4 else (-np.inf, limit)
        limits.append((quantity, factor, *ends))
    keep, slack = [(1, 0.0), (6, np.inf), (30, 4.0)][seed % 3]
    return query_for(model, weights, limits=limits, keep=keep, slack=slack)


def test_finds_the_best_options_at_any_prices():
    found = []
    for seed in range(60):
        model = model_of(random_bases(seed, most=4))
        query = random_query(model, seed, negative=seed % 2)
        found.append(check_search(model, query))
        check_search(model, replace(query, effort=0), exact=False)
    assert answered(found) >= 55


def test_stock_needs_no_upper_limit():
    found = []
    for seed in range(100, 130):
        model = model_of(random_bases(seed, bases=2, load=3.0))
        query = replace(random_query(model, seed, negative=False), effort=4)
        found.append(check_search(model, query, cap=14, exact=False))
    assert answered(found) >= 29


@pytest.mark.parametrize("seed", range(4))
def test_heavy_load(seed):
    model = model_of(random_bases(seed, bases=2, central=False, load=40.0, most=70))
    limit = (m.UNFILLED_RATE, 1.0, -np.inf, 0.1 * model.instance.rate.sum())
    query = query_for(model, COST, limits=[limit], keep=3, slack=np.inf)
    assert len(check_search(model, query).row) == 3


@pytest.mark.parametrize("work", [1, 20, 100])
def test_bound_holds_wherever_the_work_ends(work, monkeypatch):
    monkeypatch.setattr("inventory_mip.models.pipeline.pricing.solve._WORK", work)
    unfinished = 0
    for seed in range(12):
        model = model_of(random_bases(seed, bases=4, most=3))
        query = replace(random_query(model, seed, negative=seed % 4 == 0), effort=0)
        found = check_search(model, query, exact=False)
        unfinished += (
            found.excluded_bound[0]
            < model.price(replace(query, effort=9), Clock()).excluded_bound[0]
        )
    assert unfinished


def test_bound_holds_when_the_clock_has_run_out():
    for seed in range(4):
        model = model_of(random_bases(seed, most=3))
        query = random_query(model, seed, negative=seed % 2)
        found = check_search(model, query, exact=False, clock=Clock(0))
        assert not len(found.row)
        assert found.excluded_bound[0] == (0 if (query.weights >= 0).all() else -np.inf)


def test_bound_holds_when_interrupted_midway():
    model = model_of(random_bases(7, bases=6, central=False, most=3))
    query = query_for(
        model, COST + 20 * np.eye(m.QUANTITIES)[m.UNFILLED_RATE], keep=500, slack=np.inf
    )
    assert check_interrupted(model, query) >= 3
    # Only real time can stop a kernel midway. Any place must pass.
    for delay in (0.0005, 0.002, 0.01):
        clock = Clock()
        timer = threading.Timer(delay, clock.interrupt)
        timer.start()
        check_search(model, query, exact=False, clock=clock)
        timer.join()


def test_unconnected_bases_are_searched_apart():
    model = model_of(random_bases(3, bases=40, central=False, use_laterals=False))
    weights = COST + np.eye(m.QUANTITIES)[m.STOCK] + 50 * np.eye(m.QUANTITIES)[m.UNFILLED_RATE]
    found = model.price(query_for(model, weights, keep=2, slack=np.inf, effort=0), Clock())
    levels = np.maximum(np.arange(15)[:, None], model.stock_limits(np.array([0]))[0])
    by_level = quantities_of(model, 0, Policy.of(levels)) @ weights
    best, second = (quantities_of(model, 0, found.options) @ weights).sum(axis=1)
    rises = by_level - by_level.min(axis=0)
    assert best == pytest.approx(by_level.min(axis=0).sum())
    assert second - best == pytest.approx(rises[rises > 0].min())
    assert found.excluded_bound[0] >= second - 1e-6


def test_a_lower_limit_far_above_any_need():
    model = model_of(yang.three_bases("1b"))
    query = query_for(model, COST, limits=[(m.STOCK, 1.0, 5000, np.inf)], effort=2)
    found = model.price(query, Clock())
    assert found.options.stock.sum() == 5000
    cost = (quantities_of(model, 0, found.options) @ COST).sum()
    assert found.excluded_bound[0] == pytest.approx(cost, rel=1e-4)


def test_proves_that_no_option_is_allowed():
    model = model_of(yang.dredging())
    limits = [(m.STOCK, 1.0, -np.inf, 30), (m.UNFILLED_RATE, 1.0, -np.inf, 0.07)]
    found = model.price(query_for(model, COST, limits=limits), Clock())
    assert not len(found.row) and found.excluded_bound[0] == np.inf


@pytest.mark.parametrize("case", [f"{number}b" for number in range(1, 7)])
@pytest.mark.parametrize(
    ("flexibility", "number", "column"),
    [
        ("both", 6, "cost"),
        ("no_laterals", 6, "no_laterals_cost"),
        ("no_pipeline", 7, "no_pipeline_cost"),
    ],
)
def test_tables_6_and_7_are_proven_optimal(case, flexibility, number, column):
    printed = table("yang", number).query("case == @case")[column].iloc[0]
    result = im.solve(yang.three_bases(case, flexibility=flexibility))
    assert result.status == "optimal"
    assert result.objective == pytest.approx(printed, abs=0.0051)


@pytest.mark.parametrize(
    ("flexibility", "stock", "cost"),
    [
        ("both", [25, 8, 2, 4], 559.87),
        ("no_laterals", [25, 8, 3, 4], 563.17),
        ("no_pipeline", [23, 8, 3, 4], 619.03),
    ],
)
def test_dredging_optimum(flexibility, stock, cost):
    result = im.solve(yang.dredging(flexibility=flexibility))
    assert result.status == "optimal"
    assert result.plan["stock"].tolist() == stock
    assert result.objective == pytest.approx(cost, abs=0.005)


@pytest.mark.parametrize("central", [False, True])
def test_six_bases_are_proven_optimal(central):
    assert im.solve(yang.network(4, bases=6, central=central)).status == "optimal"


def test_two_items_under_mixed_constraints():
    constraints = ["fill_rate >= 60% per item", "window_fill_rate >= 85%", "investment <= 700"]
    optima = 0
    for seed in range(6):
        instance = random_bases(seed, bases=2, items=2, most=3, constraints=constraints)
        best, result = best_objective(model_of(instance)), im.solve(instance, gap=1e-7)
        if best is None:
            assert result.status == "infeasible"
        else:
            assert result.objective == pytest.approx(best, rel=1e-6)
            assert result.bound <= best * (1 + 1e-9)
            optima += 1
    assert optima == 6
