"""The search against brute force."""

import dataclasses
import os
import threading
import time

import numpy as np
import pytest
from support.brute import answered, check_search, every_option, quantities_of, query_for
from support.star import KINDS, random_star, star

from inventory_mip.models.hub.pricing import setup
from inventory_mip.problem import measures as m
from inventory_mip.problem.errors import InputError
from inventory_mip.runtime.clock import Clock

# For a longer run, on other cases: SEARCH_REPEATS=20 pytest tests/models/hub/test_pricing.py
REPEATS = int(os.environ.get("SEARCH_REPEATS", "1"))
FIRST_SEED = 1000 * (REPEATS - 1)
COST = np.eye(m.QUANTITIES)[m.COST]
COSTS = {"holding_cost": 1, "waiting_cost": 9, "expedite_cost": 5, "emergency_cost": 20}
SERVICE = [m.UNFILLED_RATE, m.LATE_RATE, m.WAITING, m.EMERGENCY_RATE]


def small_model(kind, rng, bounded=True):
    locations = int(rng.integers(2, 4 if kind[0] == "threshold" or not bounded else 6))
    given = {"min_stock": rng.integers(0, 3, locations) * (rng.random(locations) < 0.2)}
    if bounded:
        given["max_stock"] = given["min_stock"] + rng.integers(0 if rng.random() < 0.2 else 3, 5)
    load = rng.choice([0.1, 0.5, 1, 3] if bounded else [0.02, 0.2])
    return random_star(kind, rng.integers(10**6), locations=locations, load=load, **given)


def random_query(model, rng, *, negative=False, cap=None, **options):
    """Random prices, and limits that some options break."""
    locations = model.instance.stock_points
    weights = np.zeros((locations, m.QUANTITIES))
    weights[:, m.COST] = rng.random() < 0.8
    weights[:, m.STOCK] = rng.uniform(0, 2) * (rng.random() < 0.5)
    for quantity in SERVICE:
        weights[:, quantity] = rng.uniform(0, 60, locations) * (rng.random() < 0.3)
    if negative:
        weights *= rng.choice([-1, 1, 1], m.QUANTITIES)
    found = quantities_of(model, 0, every_option(model, 0, cap))
    limits = []
    for _ in range(rng.integers(4)):
        quantity, factor = rng.integers(m.QUANTITIES), rng.uniform(0.5, 2, locations)
        if rng.random() < 0.4:
            factor *= np.arange(locations) == rng.integers(locations)
        low, high = np.quantile(found[:, :, quantity] @ factor, np.sort(rng.random(2)))
        limits.append(
            (quantity, factor, low * 0.9999 if rng.random() < 0.25 else -np.inf, high * 1.0001)
        )
    keep, slack = [(1, 0.0), (1, 0.0), (7, np.inf), (200, 2.0), (10**5, 0.5)][rng.integers(5)]
    return query_for(
        model, weights, limits=limits, keep=keep, slack=slack, **({"effort": 5} | options)
    )


def cases(kind, count, **options):
    for seed in range(FIRST_SEED, FIRST_SEED + count * REPEATS):
        rng = np.random.default_rng(seed)
        print("seed", seed)
        yield small_model(kind, rng, **options), rng


@pytest.mark.parametrize("negative", [False, True])
@pytest.mark.parametrize("kind", KINDS, ids=str)
def test_the_search_equals_brute_force(kind, negative):
    found = [
        check_search(model, random_query(model, rng, negative=negative))
        for model, rng in cases(kind, 25)
    ]
    assert answered(found) >= 24


@pytest.mark.parametrize("short", [False, True])
@pytest.mark.parametrize("kind", KINDS, ids=str)
def test_stock_without_an_upper_limit(kind, short, monkeypatch):
    if short:  # The open setting begins where it still misses much.
        monkeypatch.setattr("inventory_mip.models.hub.model._MANY_SETTINGS", 0)
        monkeypatch.setattr("inventory_mip.models.hub.pricing.listed_levels._MINOR", 3.0)
    found = []
    for model, rng in cases(kind, 12, bounded=False):
        query = random_query(model, rng, cap=3, effort=3)
        query = dataclasses.replace(query, max_columns=min(query.max_columns, 30))
        query.weights[..., m.STOCK] += 0.01
        found.append(check_search(model, query, cap=7))
    assert answered(found) >= 11


@pytest.mark.parametrize("kind", KINDS, ids=str)
def test_stock_far_past_saturation(kind):
    """Lower limits and negative weights drive the search into its open cells."""
    found = []
    for seed in range(FIRST_SEED, FIRST_SEED + 12 * REPEATS):
        rng = np.random.default_rng(seed)
        model = random_star(kind, seed, locations=2, load=0.003, max_stock=25)
        found.append(check_search(model, random_query(model, rng, negative=True)))
    assert answered(found) >= 10


@pytest.mark.parametrize("kind", KINDS, ids=str)
def test_heavy_loads(kind):
    found = []
    for seed in range(FIRST_SEED, FIRST_SEED + 6 * REPEATS):
        rng = np.random.default_rng(seed)
        least, width = rng.integers(0, 60, 3), 5 if kind[0] == "threshold" else 14
        model = random_star(kind, seed, load=40, min_stock=least, max_stock=least + width)
        found.append(check_search(model, random_query(model, rng)))
    assert answered(found) >= 6


@pytest.mark.parametrize("kind", KINDS, ids=str)
def test_identical_locals_give_all_their_arrangements(kind):
    name, hub, evaluator = kind
    given = {"lead_time": 4, "transit_time": 1, "threshold_step": 4, "max_stock": 2, **COSTS}
    model = star(name, [0, 0.2, 0.2, 0.2, 0.2], hub=hub, evaluator=evaluator, **given)
    for keep in (1, 3, 60):
        limits = [(m.UNFILLED_RATE, 1, -np.inf, 0.27)]
        query = query_for(model, COST, limits=limits, keep=keep, slack=np.inf)
        assert len(check_search(model, query).row) >= min(keep, 15)


@pytest.mark.parametrize("kind", KINDS, ids=str)
def test_values_that_come_in_whole_units(kind):
    found = []
    for model, rng in cases(kind, 12):
        query = random_query(model, rng)
        query.weights[:] = 0
        query.weights[..., m.STOCK] = rng.choice([-0.7, 0.1, 1300])
        found.append(check_search(model, query))
    assert answered(found) >= 12


@pytest.mark.parametrize("kind", KINDS, ids=str)
def test_the_bound_holds_when_the_search_is_cut_short(kind, monkeypatch):
    short = 0
    for model, rng in cases(kind, 25):
        query = random_query(model, rng, negative=rng.random() < 0.3)
        full = model.price(query, Clock()).excluded_bound
        cut = dataclasses.replace(query, effort=int(rng.integers(-4, -1)))
        short += check_search(model, cut, exact=False).excluded_bound[0] < full[0]
        with monkeypatch.context() as patch:  # Nodes that find no room are given up.
            patch.setattr(setup, "_QUEUE", 0)
            patch.setattr(setup, "_LEAST_QUEUE", int(rng.integers(1, 5)))
            check_search(model, query, exact=False)
    assert short


def large_model(kind, **given):
    name, hub, evaluator = kind
    rate = np.linspace(0, 3, 30) * np.array([[1], [2]])
    given = {"lead_time": 20, "transit_time": 3, **COSTS, **given}
    return star(name, rate, hub=hub, evaluator=evaluator, **given)


def test_the_clock_stops_a_long_search(monkeypatch):
    def interrupt(state):
        while state["work"][0] < 10 and not clock.interrupted:
            time.sleep(0.001)
        clock.interrupt()

    def watched(*arguments, plant=setup._tree):
        tree = plant(*arguments)
        threading.Thread(target=interrupt, args=(tree.node.state,), daemon=True).start()
        return tree

    model = large_model(KINDS[4])
    query = query_for(model, COST, keep=10**5, slack=np.inf, effort=20)
    monkeypatch.setattr(setup, "_tree", watched)
    clock = Clock()
    found = model.price(query, clock)
    assert np.isfinite(found.excluded_bound[0])
    assert found.excluded_bound[1] == -np.inf
    assert set(found.row) == {0}


@pytest.mark.parametrize("kind", KINDS, ids=str)
def test_free_stock_is_searched_to_an_end(kind):
    model = large_model(kind, holding_cost=0)
    found = model.price(query_for(model, COST, effort=1), Clock())
    cost = quantities_of(model, 0, found.options.take([0]))[..., m.COST].sum()
    assert found.excluded_bound[0] - 1e-12 <= cost < 1e-8
    assert found.options.stock.max() < 2500


def test_a_known_option_is_never_lost():
    model = large_model(KINDS[5], lead_time=2)
    query = query_for(model, COST, effort=2)
    best = model.price(query, Clock()).options
    again = model.price(dataclasses.replace(query, start=best, effort=-5), Clock())
    assert (again.options.stock == best.stock).all()


def test_too_many_settings_are_refused():
    model = star("threshold", [0, 5000], hub=True, lead_time=10, threshold_step=0.02)
    with pytest.raises(InputError, match="settings of its warehouses"):
        model.price(query_for(model, COST), Clock())


def test_locals_whose_stock_limits_the_backorders_of_the_centre(monkeypatch):
    """Short trips from a slow centre: most local stock is owed, so the search splits its total."""

    def watched(*arguments, plant=setup._tree):
        trees.append(plant(*arguments))
        return trees[-1]

    monkeypatch.setattr(setup, "_tree", watched)
    given = {"lead_time": 30, "transit_time": 0.5, "max_stock": np.array([14, 6, 6, 6, 6]), **COSTS}
    trees, splits = [], 0
    for seed in range(FIRST_SEED, FIRST_SEED + 8 * REPEATS):
        rng = np.random.default_rng(seed)
        rate = np.append(0, rng.uniform(0.1, 0.5, 4))
        model = star("emergency", rate, hub=True, evaluator="iterative", **given)
        assert answered([check_search(model, random_query(model, rng, negative=seed % 4 == 3))])
        tree = trees.pop()
        splits += tree.queue.extents["depth_low"][: tree.node.state["queue_slots"][0]].any()
    assert splits
