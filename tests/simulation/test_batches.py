"""(R, Q) policies in the simulator and in replay."""

import datetime
from collections import deque

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from support.simulated import assert_agree, network, plan

import inventory_mip as im
from inventory_mip.problem.policy import Policy
from inventory_mip.runtime.clock import Clock
from inventory_mip.simulation.confidence import Gauge
from inventory_mip.simulation.simulator import Simulator


def batches(stock, quantity):
    return plan(stock).assign(order_quantity=quantity)


def within(result, name, value, rounding=0.0):
    width = result.half_widths[name]
    assert width <= 0.02 * value + 0.002, (name, value, width)
    assert abs(result.measures[name] - value) <= 2 * width + rounding, (name, value, width)


@pytest.mark.parametrize(
    ("point", "backorders", "fill_rate", "cost"),
    [(7, 0.3854, 0.7492, 8016), (8, 0.2212, 0.8357, 7406), (10, 0.0619, 0.9417, 7793)],
)
def test_rossettis_transformer(point, backorders, fill_rate, cost):
    costs = {"holding_cost": 950, "waiting_cost": 8550, "order_cost": 220, "pipeline_cost": 0}
    instance = network("backorder", [45], defaults=costs | {"lead_time": 1 / 6})
    result = im.simulate(instance, batches([point + 5], [5]), demands=1_000_000)
    within(result, "backorders", backorders, 5e-5)
    within(result, "fill_rate", fill_rate, 5e-5)
    within(result, "cost", cost, 0.5)
    within(result, "orders", 9)


# Axsäter (1993), as quoted by Rossetti: N, b, Qr, Qw, Rw, Rr and the cost.
@pytest.mark.parametrize(
    ("count", "waiting", "local", "central", "central_point", "point", "cost"),
    [
        (4, 20, 1, 4, -2, 1, 7.85),
        (4, 20, 4, 1, 0, 0, 13.32),
        (4, 20, 4, 4, -1, -1, 14.03),
        (4, 5, 4, 4, -3, 1, 13.52),
        (32, 20, 1, 4, -4, 1, 57.57),
        (32, 20, 4, 4, 0, -1, 71.08),
        (32, 5, 4, 4, -2, -1, 53.89),
    ],
)
def test_axsaters_two_echelons(count, waiting, local, central, central_point, point, cost):
    terms = {"lead_time": 1, "transit_time": 1, "holding_cost": 1, "pipeline_cost": 0}
    instance = network(
        "backorder", [0] + [0.1] * count, hub="central", defaults=terms | {"waiting_cost": waiting}
    )
    stock = [local * (central_point + central)] + [point + local] * count
    policy = batches(stock, [local * central] + [local] * count)
    within(im.simulate(instance, policy, demands=500_000), "cost", cost, 0.005)


def by_formula(rate, ratio, stock, quantity):
    """Backorders, stock on hand and orders at one warehouse, with a lead time of 4."""
    units, position = np.arange(4000), np.arange(stock - quantity + 1, stock + 1)[:, None]
    chances, orders = stats.poisson.pmf(units, 4 * rate), rate / quantity
    if ratio > 1:
        chances = stats.nbinom.pmf(units, 4 * rate / (ratio - 1), 1 / ratio)
        size = stats.logser(1 - 1 / ratio)
        orders = rate / size.mean() * (size.pmf(units) @ np.minimum(units, quantity)) / quantity
    held = (np.maximum(position - units, 0) @ chances).mean()
    return np.array([(np.maximum(units - position, 0) @ chances).mean(), held, orders])


@pytest.mark.parametrize(
    ("rates", "ratio", "stock", "quantity"),
    [
        ([2], 1, [300], [297]),
        ([1], 8, [12], [7]),
        ([1, 0.001], 3, [9, 2], [20, 6]),  # The second is too quiet for a run to see its cycle.
    ],
)
def test_intervals_of_short_runs_cover_the_exact_values(rates, ratio, stock, quantity):
    defaults = {"variance_to_mean": ratio, "order_cost": 30, "pipeline_cost": 0}
    simulator = Simulator(network("backorder", rates, defaults=defaults))
    waiting, held, orders = sum(map(by_formula, rates, [ratio] * 2, stock, quantity))
    exact = {"backorders": waiting, "on_hand_value": 100 * held, "orders": orders}
    exact["cost"] = 7 * waiting + 2 * held + 30 * orders
    rows = [[target.measure for target in simulator.goal.targets].index(name) for name in exact]
    policy = Policy(np.array([stock]), np.zeros((1, len(stock))), np.array([quantity]))
    gauge, length = Gauge(simulator), simulator.workload.evenly(4000)
    found = [gauge.estimate(simulator.sample(policy, length, (k,), Clock())) for k in range(200)]
    errors = np.array([one.value[rows] for one in found]) - list(exact.values())
    widths = np.array([one.half_width()[rows] for one in found])
    assert ((np.abs(errors) <= widths).mean(axis=0) >= 0.9).all()
    assert (np.abs(errors.mean(axis=0)) <= 4 * errors.std(axis=0) / np.sqrt(200)).all()


def test_a_unit_that_waits_for_later_customers_is_late_unless_they_come_in_time():
    """With R = -2 and Q = 2, every other unit waits for the next demand, and then a lead time."""
    instance = network("backorder", [0.5], window=5)
    result = im.simulate(instance, batches([0], [2]), demands=300_000)
    assert result.measures["fill_rate"] == 0
    assert result.costs["holding"] == pytest.approx(0, abs=1e-12)
    within(result, "window_fill_rate", 1 - np.exp(-0.5) / 2)
    within(result, "waiting_time", 4 + 1)


def test_a_lead_time_keeps_its_digits_among_rare_demands():
    result = im.simulate(network("backorder", [1e-10]), batches([1], [2]), demands=300_000)
    within(result, "waiting_time", 2)


def test_a_location_that_is_never_drawn_gets_a_trial_order():
    instance = network("backorder", [0, 1, 1e-12], hub="central")
    service = im.simulate(instance, batches([60, 9, 0], [20, 3, 1]), demands=1000).service
    assert service.iloc[-1][["fill_rate", "waiting_time"]].tolist() == pytest.approx([0, 1.5])


def test_local_repair_bypasses_a_central_batch():
    """The centre never runs out, so half the units take the transit time and half the repair."""
    repair = {"local_repair_share": 0.5, "local_repair_time": 3, "order_cost": 1}
    instance = network("backorder", [0, 2], hub="central", defaults=repair)
    result = im.simulate(instance, batches([60, 0], [10, 1]), demands=300_000)
    within(result, "waiting_time", (1.5 + 3) / 2)
    within(result, "orders", 1 + 1 / 10)
    within(result, "on_hand_value", 100 * (55.5 - 4))
    with pytest.raises(im.InputError, match="must then order it singly"):
        im.simulate(instance, batches([60, 2], [10, 2]))


def transactions(demand):
    day, place = np.nonzero(demand)
    dates = [str(datetime.date(2024, 1, 1) + datetime.timedelta(int(k))) for k in day]
    rows = {"location": place.astype(str), "date": dates, "quantity": demand[day, place]}
    return pd.DataFrame(rows).assign(item="part")


def by_hand(demand, stock, quantity, position, first):
    """Two echelons, day by day and unit by unit: units met at once, unit-days on hand, orders."""
    shelf, due = np.maximum(position, 0), np.zeros((len(demand) + 5, len(stock)), int)
    queues = [deque([None] * max(-units, 0)) for units in position]
    met, held, orders = np.zeros((3, len(stock)))

    def hand_out(day, j):
        while queues[j] and shelf[j]:
            shelf[j] -= 1
            if (taker := queues[j].popleft()) is not None:
                due[day + 2, taker] += 1

    def ask(day, j, units, taker):
        met[j] += min(units, shelf[j]) * (day >= first and taker is None)
        queues[j].extend([taker] * units)
        hand_out(day, j)
        position[j] -= units
        if ordered := (stock[j] - position[j]) // quantity[j] * quantity[j]:
            position[j] += ordered
            orders[j] += day >= first
            if j:
                ask(day, 0, ordered, j)
            else:
                due[day + 4, 0] += ordered

    for day, asked in enumerate(demand):
        shelf += due[day]
        for j in range(len(stock)):
            hand_out(day, j)
        for j in np.flatnonzero(asked):
            ask(day, j, asked[j], None)
        held += shelf * (day >= first)
    return met, held, orders


@settings(derandomize=True, deadline=None, max_examples=20)
@given(st.integers(0, 10**6), st.sampled_from([0, 9]))
def test_replay_equals_a_ledger_in_two_echelons(seed, first):
    random = np.random.default_rng(seed)
    demand = np.zeros((120, 3), int)
    demand[np.arange(120), random.integers(0, 3, 120)] = random.geometric(0.4, 120)
    stock, quantity = random.integers(0, [60, 8, 8]), random.integers(1, [70, 7, 7])
    terms = {"transit_time": 2, "order_cost": 1, "price": 1}
    result = im.simulate(
        network("backorder", [1, 1, 1], hub="central", defaults=terms, time_unit="day"),
        batches(stock, quantity),
        history=transactions(demand),
        period="day",
        start=datetime.date(2024, 1, 1 + first),
        seed=seed,
    )
    position = stock - (np.random.default_rng([seed, 2]).random(3) * quantity).astype(int)
    met, held, orders = by_hand(demand, stock, quantity, position, first)
    np.testing.assert_allclose(result.service["fill_rate"], met / demand[first:].sum(axis=0))
    assert result.measures["on_hand_value"] == pytest.approx(held.sum() / (120 - first), abs=1e-6)
    assert result.costs["ordering"] == pytest.approx(orders.sum() / (120 - first))


@pytest.mark.parametrize("lead_times", ["constant", "exponential"])
def test_batches_of_one_replay_as_base_stock_does(lead_times):
    random = np.random.default_rng(1)
    history = transactions(random.geometric(0.3, (200, 3)) * (random.random((200, 3)) < 0.5))
    plain, ordered = (
        im.simulate(
            network("backorder", [1, 1, 1], hub="central", defaults=terms, time_unit="day"),
            plan([18, 6, 3]),
            history=history,
            period="day",
            lead_times=lead_times,
        )
        for terms in ({}, {"order_cost": 0})
    )
    pd.testing.assert_frame_equal(plain.service, ordered.service)
    assert ordered.measures["cost"] == pytest.approx(plain.measures["cost"])


@pytest.mark.parametrize("seed", range(6))
def test_the_evaluator_is_exact_at_warehouses_that_do_not_interact(seed):
    random = np.random.default_rng(seed)
    terms = {"variance_to_mean": [1, 6][seed % 2], "order_cost": 9, "lead_time": seed % 3 * 2}
    instance = network("backorder", [1.5, 0.4], defaults=terms, window=[1, 5][seed // 3])
    policy = batches(random.integers(0, [14, 6]), random.integers(1, 20, 2))
    assert_agree(im.simulate(instance, policy, demands=600_000), im.evaluate(instance, policy))


@pytest.mark.parametrize(("ratio", "local"), [(1, 1), (4, 1), (1, 3), (4, 6)])
def test_the_evaluator_is_close_in_two_echelons(ratio, local):
    terms = {"variance_to_mean": ratio, "order_cost": 9}
    instance = network("backorder", [0.2, 1, 0.7, 0.5], hub="central", defaults=terms)
    policy = batches([28, *[2 + 2 * ratio + local] * 3], [18, *[local] * 3])
    simulated, evaluated = (
        im.simulate(instance, policy, demands=300_000),
        im.evaluate(instance, policy),
    )
    within(simulated, "orders", evaluated.measures["orders"])
    for name in ("fill_rate", "window_fill_rate", "cost", "on_hand_value"):
        assert simulated.measures[name] == pytest.approx(evaluated.measures[name], rel=0.015)


def test_intervals_cover_an_exact_cost_in_two_echelons():
    """Axsäter's fourth system, with a central reorder point of -2 batches."""
    terms = {"lead_time": 1, "transit_time": 1, "holding_cost": 1, "pipeline_cost": 0}
    terms["waiting_cost"] = 20
    simulator = Simulator(network("backorder", [0] + [0.1] * 4, hub="central", defaults=terms))
    policy = Policy(np.array([[8, 5, 5, 5, 5]]), np.zeros((1, 5)), np.array([[16, 4, 4, 4, 4]]))
    gauge, length = Gauge(simulator), simulator.workload.evenly(1)
    found = [gauge.estimate(simulator.sample(policy, length, (k,), Clock())) for k in range(200)]
    errors, widths = np.transpose([(one.value[0] - 17.07, one.half_width()[0]) for one in found])
    assert 0.9 <= (np.abs(errors) <= widths).mean() <= 0.99
    assert abs(errors.mean()) <= 4 * errors.std() / np.sqrt(200) + 0.005
