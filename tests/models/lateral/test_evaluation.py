from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.lateral import erlang, network, plain_chain, plain_overflow, random_network

from inventory_mip.models.evaluators import model_of
from inventory_mip.models.lateral import model as lateral
from inventory_mip.models.required_inputs import unknown_measures
from inventory_mip.models.stock_model import StockModel
from inventory_mip.problem import measures as m
from inventory_mip.problem.constraints import Constraint
from inventory_mip.problem.errors import InputError
from inventory_mip.problem.instance import Lane
from inventory_mip.problem.linear_goal import goal_of
from inventory_mip.problem.policy import Policy

EVALUATORS = ("overflow", "markov")


def outcome(instance, stock, evaluator="overflow"):
    return model_of(instance, evaluator).evaluate(np.array([0]), Policy.of(np.array([stock])))[0]


@pytest.mark.parametrize("seed", range(40))
@pytest.mark.parametrize(
    ("evaluator", "plain"), [("overflow", plain_overflow), ("markov", plain_chain)]
)
def test_equals_the_paper_written_out(evaluator, plain, seed):
    instance = random_network(seed, points=4, awkward=True, scale=(0.2, 1, 5)[seed % 3])
    stock = np.random.default_rng(seed).integers(0, 4, 4)
    assert outcome(instance, stock, evaluator) == pytest.approx(plain(instance, stock), abs=1e-9)


@pytest.mark.parametrize("evaluator", EVALUATORS)
@pytest.mark.parametrize(("stock", "load"), [(0, 2), (3, 2), (30, 2), (990, 1000), (5, 1e5)])
def test_without_lanes_each_warehouse_is_an_erlang_loss_system(evaluator, stock, load):
    instance = network([], [], points=2, own_rate=[load / 4, 1], lead_time=4)
    lost = outcome(instance, [stock, 2], evaluator)[:, m.EMERGENCY]
    assert lost == pytest.approx([erlang(stock, load), erlang(2, 4)], rel=1e-9, abs=0)
    assert model_of(instance, evaluator).exact


@pytest.mark.parametrize("order", ["fixed", "random"])
@pytest.mark.parametrize(("stock", "load"), [((1, 2, 3), 4), ((6, 6, 6), 1), ((20, 5, 15), 45)])
def test_full_pooling_is_one_erlang_loss_system_and_overflow_overstates_it(order, stock, load):
    lists = [[0, 1, 2], [1, 2, 0], [2, 0, 1]]
    instance = network(lists, load * np.array([0.5, 0.3, 0.2]), points=3, order=order)
    exact = outcome(instance, stock, "markov")[3:, m.EMERGENCY]
    assert exact == pytest.approx([erlang(sum(stock), load)] * 3, rel=1e-7, abs=0)
    assert (outcome(instance, stock)[3:, m.EMERGENCY] < exact).all()
    assert not model_of(instance).exact


def test_the_chain_takes_lead_times_that_differ_by_orders_of_magnitude():
    instance = network([[0, 1, 2], [2, 1]], [3, 0.5], points=3, lead_time=[1e-3, 1, 1e3])
    expected = plain_chain(instance, np.array([1, 3, 5]))
    assert outcome(instance, [1, 3, 5], "markov") == pytest.approx(expected, abs=1e-8)


def test_a_car_asks_its_own_stock_and_then_the_depot():
    instance = network([[Lane(1, 0, 0.5, 3.0)]], [], points=2, own_rate=[1, 0])
    car = outcome(instance, [1, 1])[0]
    assert car[[m.OWN, m.LATERAL, m.EMERGENCY]] == pytest.approx([1 / 2, 1 / 3, 1 / 6])
    assert car[m.WAIT] == pytest.approx(0.5 / 3 + 2 / 6)
    assert car[m.SHIPPING] == pytest.approx(3 / 3 + 8 / 6)


def test_a_random_order_halves_both_terms_of_section_7_1():
    instance = network([[0, 1, 2]], [1], points=3, order="random")
    carried = outcome(instance, [0, 1, 1])[1, m.ON_ORDER]
    load = np.roots([1, 0, -0.5]).max()  # of load = 1/2 + 1/2 load / (1 + load)
    assert carried == pytest.approx(load / (1 + load))


def test_the_fixed_point_is_the_one_reached_from_no_overflow():
    lists = [np.roll(np.arange(8), -k).tolist() for k in range(8)]
    instance = network(lists, [97.0] * 8, points=8)
    stock = np.full(8, 100)
    assert outcome(instance, stock) == pytest.approx(plain_overflow(instance, stock), rel=1e-8)


def test_an_iteration_that_does_not_converge_is_an_error(monkeypatch):
    monkeypatch.setattr(lateral, "empty_chances", lambda *_: 0)
    with pytest.raises(InputError, match="did not converge for item 'part'"):
        outcome(network([[0]], [1], points=1), [1])


@settings(derandomize=True, deadline=None, max_examples=150)
@given(
    seed=st.integers(0, 1000),
    stock=st.lists(st.sampled_from([0, 1, 2, 7]), min_size=3, max_size=3),
    scale=st.sampled_from([0, 1e-200, 1e-9, 1, 30, 1e4]),
    evaluator=st.sampled_from(EVALUATORS),
)
def test_shares_are_shares(seed, stock, scale, evaluator):
    found = outcome(random_network(seed, awkward=True, scale=scale), stock, evaluator)
    assert np.isfinite(found).all() and (found >= 0).all()
    assert found[:, : m.EMERGENCY + 1].sum(axis=1) == pytest.approx(1, abs=1e-12)
    assert (found[:3, m.ON_ORDER] <= np.array(stock) + 1e-6).all()


@settings(derandomize=True, deadline=None, max_examples=60)
@given(seed=st.integers(0, 1000), point=st.integers(0, 2), evaluator=st.sampled_from(EVALUATORS))
def test_more_stock_never_loses_more_demand(seed, point, evaluator):
    instance, stock = random_network(seed, awkward=True), np.array([seed % 3, seed % 4, seed % 2])
    fuller = outcome(instance, stock + np.eye(3, dtype=int)[point], evaluator)
    assert (fuller <= outcome(instance, stock, evaluator) + 1e-10)[:, m.EMERGENCY].all()


@pytest.mark.parametrize("evaluator", EVALUATORS)
@pytest.mark.parametrize("unit", [1e-4, 8760])
def test_the_unit_of_time_does_not_matter(evaluator, unit):
    lists, rate = [[0, 1], [1, 2, 0], [2]], np.array([1, 2, 0.5])
    shares = [
        outcome(network(lists, rate / u, points=3, lead_time=u), [2, 1, 3], evaluator)[:, : m.WAIT]
        for u in (1, unit)
    ]
    assert shares[0] == pytest.approx(shares[1], abs=1e-10)


@pytest.mark.parametrize("evaluator", EVALUATORS)
def test_without_lead_time_no_stock_is_needed(evaluator):
    instance = network([[0, 1], [1, 0]], [1, 1], points=2, lead_time=[0, 1])
    found = outcome(instance, [0, 0], evaluator)
    assert (found[2, m.OWN], found[3, m.LATERAL]) == (1, 1)


@pytest.mark.parametrize("evaluator", EVALUATORS)
@pytest.mark.parametrize("seed", range(6))
def test_totals_equal_those_of_the_outcomes(evaluator, seed):
    plain = [name for name, measure in m.MEASURES.items() if not measure.shown_with]
    limits = [Constraint(name, max=1) for name in plain if name not in ("weight", "volume")]
    limits.append(Constraint("cost", max=1, location=("place 1", "place 4")))
    instance = replace(random_network(seed, awkward=True), constraints=tuple(limits))
    model, aggregates = model_of(instance, evaluator), goal_of(instance).aggregates
    items, policy = np.zeros(5, int), Policy.of(np.random.default_rng(seed).integers(0, 4, (5, 3)))
    expected = StockModel.totals(model, items, policy, aggregates)
    assert model.totals(items, policy, aggregates) == pytest.approx(expected, abs=1e-11)


def test_the_chain_is_refused_past_its_limit_unless_the_network_falls_apart():
    instance = network([[j, j + 1] for j in range(20)], [1] * 20, points=21)
    with pytest.raises(InputError, match=r"10\^12.6 states for item 'part'.*overflow evaluator"):
        outcome(instance, [3] * 21, "markov")
    apart = outcome(instance, [3, 3, 0] * 7, "markov")
    assert apart[24:27, m.EMERGENCY] == pytest.approx(apart[27:30, m.EMERGENCY])


def test_a_random_order_among_very_many_sources_is_refused():
    with pytest.raises(InputError, match="'place 40' has 40 warehouses in reach"):
        model_of(network([list(range(40))], [1], points=40, order="random"))


def test_a_central_warehouse_is_refused():
    instance = replace(network([[0]], [1], points=2), roles=("local", "central", "customer"))
    with pytest.raises(InputError, match="'place 1' the role local"):
        model_of(instance)


def test_customers_out_of_reach_are_named_and_always_late():
    instance = network([[0], [Lane(0, 2, time=5.0)], []], [3, 1, 0], points=1)
    (warning,) = model_of(instance).warnings()
    assert "'place 2' within the window" in warning and "25%" in warning
    assert outcome(instance, [50])[2, m.LATE] == 1


@pytest.mark.parametrize(("time", "late"), [(np.nan, 1), (1.5, 1), (1.0, 0)])
def test_an_emergency_shipment_is_late_unless_its_time_says_otherwise(time, late):
    assert outcome(network([[0]], [1], points=1, emergency_time=time), [0])[1, m.LATE] == late


def test_measures_name_the_columns_that_they_lack():
    lanes = [[Lane(0, 1, 0.1, cost_per_weight=1.0)]]
    unknown = unknown_measures(model_of(network(lanes, [1], points=1, emergency_time=np.nan)))
    assert "emergency_time" in unknown["waiting_time"] and "weight" in unknown["cost"]
    assert "window_fill_rate" not in unknown
    bare = model_of(network([[0]], [1], points=1, emergency_cost=np.nan))
    assert "emergency_cost" in unknown_measures(bare)["cost"]
