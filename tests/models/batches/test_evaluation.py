"""(R, Q) figures against published ones, plain sums, and base stock."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from support import batches as b

import inventory_mip as im
from inventory_mip.models.backorder.batches.curves import order_cover
from inventory_mip.models.evaluators import model_of
from inventory_mip.problem import measures as m
from inventory_mip.problem.policy import Policy

# Axsäter (1993), as quoted by Rossetti: N, b, Qr, Qw, and twice Rw, Rr and the exact cost.
AXSATER = """
4 20 1 1 -1 1 7.30 -1 0 4.77; 4 20 1 4 -2 1 7.85 -1 0 5.45; 4 20 4 1 0 0 13.32 -1 0 9.62;
4 20 4 4 -2 1 17.07 -1 -1 14.03; 4 5 1 1 0 0 4.37 0 -1 3.02; 4 5 1 4 -1 0 4.91 -1 -1 3.82;
4 5 4 1 -1 0 9.32 -1 -1 6.52; 4 5 4 4 -3 1 13.52 -2 -1 11.03; 32 20 1 1 -1 1 58.41 3 0 33.80;
32 20 1 4 -4 1 57.57 1 0 34.10; 32 20 4 1 1 0 82.59 1 -1 68.53; 32 20 4 4 -1 0 81.29 0 -1 71.08;
32 5 1 1 4 0 31.65 4 -1 18.85; 32 5 1 4 3 0 32.14 3 -1 19.30; 32 5 4 1 -1 0 74.56 -1 -1 52.16;
32 5 4 4 -3 0 74.05 -2 -1 53.89"""
ROWS = [[float(x) if "." in x else int(x) for x in row.split()] for row in AXSATER.split(";")]


@pytest.mark.parametrize(
    ("point", "backorders", "fill_rate", "cost"),
    [
        (7, 0.3854, 0.7492, 8016),
        (8, 0.2212, 0.8357, 7406),
        (9, 0.1202, 0.8990, 7397),
        (10, 0.0619, 0.9417, 7793),
    ],
)
def test_rossettis_table(point, backorders, fill_rate, cost):
    instance = b.one_item(b.TRANSFORMER)
    result = im.evaluate(instance, b.plan_of(instance, point, 5))
    assert result.measures["backorders"] == pytest.approx(backorders, abs=5e-5)
    assert result.measures["fill_rate"] == pytest.approx(fill_rate, abs=5e-5)
    assert result.measures["cost"] == pytest.approx(cost, abs=0.5)
    assert result.costs["ordering"] == pytest.approx(220 * 45 / 5)
    assert not result.approximate


@pytest.mark.parametrize(
    ("item", "point", "quantity", "cost"),
    [(b.TRANSFORMER, 8, 7, 7225.15), (b.FUSE_CUTOUT, 24, 73, 1921.64)],
)
def test_rossettis_optima(item, point, quantity, cost):
    result = im.solve(b.one_item(item))
    row = result.plan.iloc[0]
    assert (row.reorder_point, row.order_quantity, row.stock) == (point, quantity, point + quantity)
    assert (result.status, round(result.objective, 2)) == ("optimal", cost)


@pytest.mark.parametrize("row", ROWS)
def test_axsaters_costs_and_optima(row):
    count, waiting_cost, local, batches = row[:4]
    instance, quantities = (
        b.retailers(0.1, count, waiting_cost),
        [batches * local, *[local] * count],
    )
    close = 0.002 if local == 1 else 0.01
    for central_point, point, cost in (row[4:7], row[7:]):
        plan = b.plan_of(instance, [central_point * local, *[point] * count], quantities)
        assert im.evaluate(instance, plan).measures["cost"] == pytest.approx(cost, rel=close)
    best = im.solve(b.retailers(0.1, count, waiting_cost, order_quantity=quantities[:2]))
    assert best.status == "optimal"
    assert best.objective == pytest.approx(row[-1], rel=close)


@pytest.mark.parametrize("seed", range(12))
def test_one_warehouse_equals_plain_sums(seed):
    rng = np.random.default_rng(seed)
    rate, ratio, lead_time = rng.uniform(0.2, 9), rng.choice([1, 1.5, 6]), rng.uniform(0.1, 3)
    quantity = int(rng.choice([1, 3, 17, 250]))
    point = int(rng.integers(-min(quantity, 20), 25))
    columns = {"rate": rate, "variance_to_mean": ratio, "lead_time": lead_time, "price": 1}
    instance = b.one_item(columns | {"min_order": 1})
    found = im.evaluate(instance, b.plan_of(instance, point, quantity)).measures
    names = ("fill_rate", "backorders", "on_hand_value", "orders")
    expected = b.summed_figures(rate, ratio, lead_time, point, quantity)
    assert [found[name] for name in names] == pytest.approx(expected, rel=1e-9, abs=1e-11)


@pytest.mark.parametrize(("count", "rate", "point", "quantity"), [(2, 2, -20, 96), (8, 1, 4, 60)])
def test_refined_follows_a_delay_that_is_nil_or_long(count, rate, point, quantity):
    """For single units, a local's share of the central backorders is exactly binomial."""
    k, position = np.arange(200), np.arange(point + 1, point + quantity + 1)[:, None]
    owed = np.clip(k - position, 0, 199)
    chance = np.broadcast_to(stats.poisson.pmf(k, count * rate) / quantity, owed.shape)
    share = stats.binom.pmf(k[:, None], k, 1 / count) @ np.bincount(
        owed.ravel(), chance.ravel(), 200
    )
    below = np.convolve(share, stats.poisson.pmf(k, rate)).cumsum()
    stock = int(np.searchsorted(below, 0.93)) + 1
    instance = b.retailers(rate, count, 0, min_order=(1, 1))
    plan = b.plan_of(instance, [point, *[stock - 1] * count], [quantity, *[1] * count])
    errors = [
        abs(im.evaluate(instance, plan, evaluator=name).measures["fill_rate"] - below[stock - 1])
        for name in ("refined", "vari-metric")
    ]
    assert errors[0] < min(errors[1] / 2, 0.002)


def test_a_customer_may_wait_for_the_batch_to_fill_past_a_long_window():
    """At R = -2 every second customer waits for the next one, who must come within 3 - 1."""
    instance = b.one_item({"rate": 0.5, "lead_time": 1, "order_quantity": 2}, window=3)
    found = im.evaluate(instance, b.plan_of(instance, -2, 2)).measures
    assert found["window_fill_rate"] == pytest.approx(1 - np.exp(-0.5 * 2) / 2)
    assert found["waiting_time"] == pytest.approx(1 + 1 / 0.5 / 2)


@pytest.mark.parametrize("evaluator", ["vari-metric", "metric"])
@pytest.mark.parametrize("seed", range(10))
def test_quantities_of_one_give_the_figures_of_base_stock(evaluator, seed):
    instance = b.random_instance(seed, items=6, locations=3, central=seed > 1, most=9)
    parameters = {k: v for k, v in instance._parameters.items() if k not in m.ORDERING}
    if seed % 2 and seed > 1:
        parameters["local_repair_share"] = np.array([[0, 0.4, 1]])
        parameters["local_repair_time"] = np.array([[0, 0.5, 0.1 * (seed > 5)]])
    plain = model_of(replace(instance, _parameters=parameters), evaluator)
    ordering = replace(instance, _parameters=parameters | {"min_order": np.ones((1, 1))})
    items, policy = np.arange(6), Policy.of(np.random.default_rng(seed).integers(0, 6, (6, 3)))
    found = model_of(ordering, evaluator).evaluate(items, policy)
    expected = plain.evaluate(items, policy)
    assert found[..., : m.ORDERS] == pytest.approx(expected[..., : m.ORDERS], abs=1e-9)


@pytest.mark.parametrize("excess", [1e-15, 1e-9, 2e-8, 1e-6])
def test_nearly_poisson_demand_orders_a_large_batch_once_in_as_many_units(excess):
    assert order_cover(1.0, 1 + excess, 1000)[-1] == pytest.approx(1.0, abs=1e-12)
