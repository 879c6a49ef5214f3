"""The (R, Q) pricer and whole solves, against brute force."""

import numpy as np
import pytest
from support import batches as b
from support import brute

import inventory_mip as im
from inventory_mip.models.evaluators import model_of
from inventory_mip.problem import measures as m
from inventory_mip.runtime.clock import Clock

SHAPES = {
    "one warehouse": {"locations": 1, "central": False, "most": 14},
    "independent": {"locations": 2, "central": False, "most": 6},
    "two echelons": {"locations": 3, "central": True, "most": 4},
}


def random_weights(rng, locations):
    weights = rng.exponential(1, (locations, m.ALL_QUANTITIES)) * (
        rng.random(m.ALL_QUANTITIES) < 0.6
    )
    weights[:, [m.UNFILLED_RATE, m.LATE_RATE]] *= 10
    return weights


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("seed", range(12))
def test_pricing_keeps_its_contract(shape, seed):
    rng, size = np.random.default_rng(seed), SHAPES[shape]["locations"]
    model = model_of(
        b.random_instance(seed, items=1, **SHAPES[shape]), "metric" * (seed == 5) or None
    )
    weights = random_weights(rng, size)
    if seed % 4 == 3:
        weights[:, rng.choice([m.STOCK, m.ORDER_RATE, m.UNFILLED_RATE, m.BATCH])] = -0.3
    limits = [
        (m.UNFILLED_RATE, np.ones(size), -np.inf, 0.3 * model.instance.rate.sum()),
        (m.ORDER_RATE, np.arange(size) == 0, 0.1, 0.6),
    ][: seed % 3]
    query = brute.query_for(model, weights, limits=limits, keep=1 + seed % 2 * 9, slack=2, effort=5)
    brute.check_search(model, query)
    brute.check_search(model, brute.query_for(model, weights, limits=limits, effort=0), exact=False)


@pytest.mark.parametrize("seed", range(8))
def test_no_policy_beats_the_bound_without_a_stock_limit(seed):
    rng, central = np.random.default_rng(seed), seed % 2 == 1
    instance = b.random_instance(seed, items=1, locations=1 + central, central=central, most=None)
    model = model_of(instance.with_goal(minimize="backorders"))
    if central:
        model.order_limits.most[:, 1] = model.order_limits.least[:, 1]
    weights = random_weights(rng, 1 + central)
    weights[:, [m.ON_HAND, m.WAITING]] += 0.5
    query = brute.query_for(model, weights, effort=4)
    found = brute.check_search(model, query, cap=16 if central else 60)
    assert np.isfinite(found.excluded_bound).all()


@pytest.mark.parametrize("seed", range(6))
def test_short_curves_lose_no_policy_of_very_lumpy_demand(seed):
    rng = np.random.default_rng(seed)
    columns = {"rate": rng.uniform(1, 30), "variance_to_mean": 40, "lead_time": 1, "price": 1}
    columns |= {"holding_cost": 1, "order_cost": 10 ** rng.uniform(0, 3.5), "pack_size": 25}
    model = model_of(b.one_item(columns | {"waiting_cost": seed % 2}))
    weights = np.zeros(m.ALL_QUANTITIES)
    weights[[m.COST, m.UNFILLED_RATE]] = 1, 10 ** rng.uniform(0, 2)
    brute.check_search(model, brute.query_for(model, weights, keep=3, slack=1), cap=700)


def test_a_search_out_of_time_keeps_to_its_short_curve():
    columns = {"rate": 300, "variance_to_mean": 300, "lead_time": 1}
    model = model_of(b.one_item(columns | {"holding_cost": 1, "waiting_cost": 5, "order_cost": 50}))
    query = brute.query_for(model, np.eye(m.ALL_QUANTITIES)[m.COST], effort=1)
    best = brute.quantities_of(model, 0, model.price(query, Clock()).options)[0, 0, m.COST]
    (clock := Clock()).interrupt()
    found = model.price(query, clock)
    assert found.options.stock.max() <= 300 + 64 + 300 + 1  # The whole curve has 11,580 levels.
    assert 0 <= found.excluded_bound[0] <= best


GOALS = [
    ("cost", ["fill_rate >= 70%", "orders <= {orders}"]),
    ("on_hand_value", ["window_fill_rate >= 80% per location", "orders <= {orders}"]),
    ("backorders", ["investment <= {investment}", "orders <= {orders}"]),
    ("orders", ["waiting_time <= 0.6 per item", "on_hand_value <= {investment}"]),
    ("cost", ["fill_rate >= 60% per item", "stock <= 9"]),
]


@pytest.mark.parametrize("goal", range(len(GOALS)))
@pytest.mark.parametrize(
    ("items", "locations", "central", "most"),
    [(3, 1, False, 8), (2, 2, False, 4), (2, 2, True, 4), (1, 3, True, 4)],
)
def test_solve_equals_brute_force(goal, items, locations, central, most):
    instance = b.random_instance(
        7 * goal + items, items=items, locations=locations, central=central, most=most
    )
    rate = instance.rate.sum()
    figures = {"orders": rate * (0.45 + 0.4 * central), "investment": 12 * items * locations}
    objective, rules = GOALS[goal]
    instance = instance.with_goal(minimize=objective, require=[r.format(**figures) for r in rules])
    result, best = im.solve(instance, gap=0), brute.best_objective(model_of(instance))
    if best is None:
        assert result.status == "infeasible"
    else:
        assert result.status == "optimal"
        assert result.objective == pytest.approx(best, rel=1e-7, abs=1e-10)
        assert result.bound <= best + 1e-7 * abs(best) + 1e-10


def test_a_centre_that_gets_no_orders_has_no_choice_of_quantity():
    columns = {"min_order": (2, 1), "local_repair_share": (0, 1), "local_repair_time": (0, 3)}
    assert model_of(b.retailers(1.0, 2, 5, **columns)).order_limits.most.tolist() == [[2, 1, 1]]


def test_an_item_not_worth_stocking_is_still_ordered():
    columns = {"rate": 2, "lead_time": 1, "holding_cost": 500, "order_cost": 5, "min_order": 3}
    result = im.solve(b.one_item(columns))
    assert result.plan[["reorder_point", "order_quantity"]].values.tolist() == [[-3, 3]]
    assert "its bound then stop at" in result.warnings[0]
    # Where waiting has a price, the reorder point is free: (10 + 0.1 Q (Q - 1) / 2) / Q is least.
    row = im.solve(b.one_item(columns | {"waiting_cost": 0.1})).plan.iloc[0]
    assert (row.reorder_point, row.order_quantity) == (-14, 14)


def test_free_local_quantities_have_no_bound_and_say_what_is_proven():
    instance = b.retailers(4.0, 3, 10, order_cost=(30, 8))
    result = im.solve(instance)
    assert (result.status, result.bound) == ("feasible", None)
    assert any("proven within 0.0" in warning for warning in result.warnings)
    for quantity in (6, 8, 10):
        fixed = b.retailers(4.0, 3, 10, order_cost=(30, 8), order_quantity=(None, quantity))
        proven = im.solve(fixed)
        assert proven.status == "optimal"
        assert result.objective <= proven.objective * 1.005
