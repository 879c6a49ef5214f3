from dataclasses import replace

import numpy as np
import pytest
from support.brute import answered, check_interrupted, check_search, quantities_of, query_for
from support.lateral import network, random_network

from inventory_mip.models.evaluators import model_of
from inventory_mip.models.lateral.pricing import as_bases, solve
from inventory_mip.problem import measures as m
from inventory_mip.problem.errors import InputError
from inventory_mip.problem.policy import Policy
from inventory_mip.runtime.clock import Clock

COST = np.eye(m.QUANTITIES)[m.COST]
RING = [[0, 1], [1, 2], [2, 0, 1]]
EVALUATORS = ("overflow", "markov")


def random_query(model, seed, awkward, **options):
    """Prices that differ by location, and up to three limits near what some plan reaches."""
    rng = np.random.default_rng(seed)
    count = len(model.instance.locations)
    prices = rng.uniform(-2 * awkward, 6, (count, m.DOWNTIME)) * [0.1, 0.2, 1, 1, 1, 1]
    weights = COST[: m.DOWNTIME] + seed % 2 * prices * (rng.random(m.DOWNTIME) < 0.4)
    least, most = model.stock_limits(np.array([0]))
    some = Policy.of(rng.integers(least, np.minimum(most, 6) + 1))
    reached, limits = quantities_of(model, 0, some)[0], []
    for quantity in rng.integers(m.DOWNTIME, size=rng.integers(4)):
        factor = rng.uniform(0.5, 2, count) * (rng.random(count) < rng.choice([0.3, 1]))
        limit = factor @ reached[:, quantity] * rng.uniform(0.7, 1.2)
        below = awkward and rng.random() < 0.3
        limits.append((quantity, factor, *((limit, np.inf) if below else (-np.inf, limit))))
    keep, slack = int(rng.choice([1, 1, 5, 30])), rng.choice([0, 1, np.inf])
    start = some if seed % 4 == 1 else None
    return query_for(model, weights, limits=limits, keep=keep, slack=slack, start=start, **options)


def case(seed, points, most, evaluator="overflow", scale=None):
    awkward, scale = seed % 3 > 0, scale or (0.3, 1, 1, 3, 10)[seed % 5]
    instance = random_network(
        seed, points=points, customers=points + 2, most=most, awkward=awkward, scale=scale
    )
    return model_of(instance, evaluator), awkward


def at_both_efforts(model, seed, awkward):
    """Returns the result of the higher effort, which must be exact."""
    check_search(model, random_query(model, seed, awkward, effort=0), exact=False)
    return check_search(model, random_query(model, seed, awkward, effort=12))


@pytest.mark.parametrize(
    ("evaluator", "points", "most", "seeds"),
    [("overflow", 4, 4, 150), ("overflow", 7, 2, 40), ("overflow", 1, 9, 20), ("markov", 3, 3, 45)],
)
def test_equals_brute_force_and_the_bound_holds_at_any_effort(evaluator, points, most, seeds):
    found = []
    for seed in range(seeds):
        model, awkward = case(seed, points, most, evaluator)
        found.append(at_both_efforts(model, seed, awkward))
    assert answered(found) / seeds >= 0.7


def test_heavy_loads_whose_levels_share_slots():
    found = []
    for seed in range(12):
        model, awkward = case(seed, 2, 110, scale=40)
        found.append(at_both_efforts(model, seed, awkward))
    assert answered(found) >= 10


def test_the_bound_holds_for_stock_of_any_height():
    found = []
    for seed in range(15):
        model, awkward = case(seed, 3, np.nan)
        query = random_query(model, seed, awkward, effort=3)
        found.append(check_search(model, query, cap=14, exact=False))
    assert answered(found) >= 13


@pytest.mark.parametrize("evaluator", EVALUATORS)
def test_the_bound_holds_when_the_clock_runs_out(evaluator):
    instance = random_network(4, points=5 if evaluator == "overflow" else 3, most=5, awkward=True)
    model = model_of(instance, evaluator)
    query = query_for(model, COST, keep=5000, slack=np.inf)
    assert check_interrupted(model, query, places=6) >= 3
    for seconds in (0, 0.03):  # Only real time can stop a kernel midway. Any place must pass.
        check_search(model, query, exact=False, clock=Clock(seconds))


@pytest.mark.parametrize("evaluator", EVALUATORS)
def test_a_tolerance_leaves_a_valid_bound(evaluator):
    model, _ = case(2, 3, 4, evaluator)
    query = replace(query_for(model, COST), tolerance=np.array([0.5]))
    assert answered([check_search(model, query)])


@pytest.mark.parametrize("evaluator", EVALUATORS)
def test_free_stock_is_held_until_it_stops_helping(evaluator):
    model = model_of(network(RING, [1, 2, 1], points=3, holding_cost=0), evaluator)
    found = model.price(query_for(model, COST, effort=2), Clock())
    cost = quantities_of(model, 0, found.options)[0, :, m.COST].sum()
    assert found.excluded_bound[0] <= 4 + 1e-9 and cost == pytest.approx(4, abs=1e-6)
    assert found.excluded_bound[0] == pytest.approx(4) and found.options.stock.max() < 100


def test_stock_that_pays_goes_to_the_limit():
    model = model_of(network(RING, [1, 2, 1], points=3, holding_cost=[1, 1, 3]))
    found = model.price(query_for(model, COST - 2 * np.eye(m.QUANTITIES)[m.STOCK]), Clock())
    assert found.options.stock.tolist() == [[1_000_000, 1_000_000, 0]]


def test_a_floor_on_stock_far_above_demand_is_met_at_the_cheapest_place():
    model = model_of(network(RING, [1, 2, 1], points=3, holding_cost=[30, 1, 30]))
    query = query_for(model, COST, limits=[(m.STOCK, 1, 50_000, np.inf)], effort=4)
    found = model.price(query, Clock())
    assert found.options.stock.tolist() == [[0, 50_000, 0]]
    assert found.excluded_bound[0] == pytest.approx(
        quantities_of(model, 0, found.options)[0, :, 0].sum()
    )


@pytest.mark.parametrize("evaluator", EVALUATORS)
@pytest.mark.parametrize(
    ("lists", "limits"),
    [
        ([[0], [1, 2], []], [(m.LATE_RATE, 1, -np.inf, 0.9)]),
        (RING, [(m.LATE_RATE, 1, -np.inf, 0.01), (m.STOCK, 1, -np.inf, 4)]),
    ],
)
def test_infeasibility_is_proven(evaluator, lists, limits):
    model = model_of(network(lists, [1, 2, 1], points=3), evaluator)
    found = model.price(query_for(model, COST, limits=limits, effort=3), Clock())
    assert len(found.row) == 0 and found.excluded_bound[0] == np.inf


def test_a_load_of_thousands_is_solved():
    model = model_of(network(RING, [1000, 2000, 500], points=3))
    found = model.price(query_for(model, COST, effort=5), Clock())
    cost = quantities_of(model, 0, found.options)[0, :, m.COST].sum()
    assert found.excluded_bound[0] == pytest.approx(cost, rel=1e-9)


def test_components_are_searched_apart():
    """Twenty copies of a network take the plan of one, at an effort that one copy needs."""
    lists = [[3 * copy + j for j in asked] for copy in range(20) for asked in RING]
    one = model_of(network(RING, [1, 2, 1], points=3))
    many = model_of(network(lists, [1, 2, 1] * 20, points=60))
    best, found = (model.price(query_for(model, COST, effort=1), Clock()) for model in (one, many))
    assert (found.options.stock == np.tile(best.options.stock, 20)).all()
    assert found.excluded_bound[0] == pytest.approx(
        20 * quantities_of(one, 0, best.options)[0, :, 0].sum()
    )


def test_a_search_under_a_chain_that_is_too_large_is_refused():
    model = model_of(network([[j, j + 1] for j in range(20)], [5] * 20, points=21), "markov")
    with pytest.raises(InputError, match="its limit is 250,000"):
        model.price(query_for(model, COST, effort=0), Clock())


def test_warehouses_that_each_head_one_route_are_priced_as_bases(monkeypatch):
    answers = []

    def by_flow(*arguments):
        answers.append(as_bases.by_flow(*arguments))
        return answers[-1]

    monkeypatch.setattr(solve, "_FLOW_FROM", 2)
    monkeypatch.setattr(solve, "by_flow", by_flow)
    for seed in range(16):
        rng = np.random.default_rng(seed)
        lists = [
            [j, *rng.permutation(np.delete(np.arange(4), j))[: seed % 3 + 1]] for j in range(4)
        ]
        rate, lead_time = rng.uniform(0.1, 1 + seed % 4, 4), rng.uniform(0.3, 1.5, 8)
        model = model_of(network(lists, rate, points=4, lead_time=lead_time, max_stock=5))
        weights = COST + rng.uniform(0, 9, (8, 1)) * np.eye(m.QUANTITIES)[m.LATE_RATE]
        limits = [(m.STOCK, 1.0, -np.inf, 6)] * (seed % 4 == 1)
        query = query_for(model, weights, limits=limits, keep=1 + seed % 2 * 7, slack=np.inf)
        check_search(model, query)
    assert sum(answer is not None for answer in answers) >= 14
