"""Every command keeps and respects order quantities."""

import itertools

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from support.batches import TRANSFORMER, one_item, plan_of, retailers, summed_figures

import inventory_mip as im
from inventory_mip.api.export import tables
from inventory_mip.benchmarking.job import Outcome
from inventory_mip.problem.policy import Policy


def catalogue(**problem):
    items = {
        "item": ["washer", "belt"],
        "rate": [6, 0.5],
        "variance_to_mean": [4, 1],
        "price": [1, 30],
        "pack_size": [5, 1],
    }
    defaults = {"lead_time": 2, "holding_rate": 0.02, "order_cost": 3}
    problem = {"minimize": "cost", "constraints": ["fill_rate >= 90%"]} | problem
    return im.Instance.from_frames(items=items, defaults=defaults, **problem)


def transformer_cost(point, quantity):
    _, waiting, held, orders = summed_figures(45, 1, 1 / 6, point, quantity)
    return 8550 * waiting + 950 * held + 220 * orders


def policy(result):
    return tuple(result.plan[["reorder_point", "order_quantity"]].iloc[0])


@pytest.mark.parametrize("target", ["fill_rate >= 90%", "fill_rate >= 90% per item"])
def test_a_verified_plan_keeps_its_batches_and_its_promise(target, fake_time):
    instance = catalogue(constraints=[target])
    plain, verified = (
        im.solve(instance, verify=verify, time_limit=0.25) for verify in (False, True)
    )
    assert verified.verification.passed
    assert verified.plan["order_quantity"][0] % 5 == 0
    assert plain.objective <= verified.objective * (1 + 1e-4) <= 1.05 * plain.objective
    assert all(check.satisfied for check in im.evaluate(instance, verified.plan).constraints)


@pytest.mark.parametrize("given", [{}, {"order_cost": (0, 0)}])
def test_the_general_evaluators_take_batches_in_two_echelons(given):
    instance = retailers(0.1, 4, 20, **given)
    plan = plan_of(instance, [-4, *[-1] * 4], [16, *[4] * 4])
    refined, simulated = (
        im.evaluate(instance, plan, evaluator=name) for name in ("refined", "simulation")
    )
    assert refined.approximate
    assert refined.objective == pytest.approx(14.03, rel=0.02)
    assert abs(simulated.objective - 14.03) <= 2 * simulated.half_widths["cost"] + 0.005


def test_a_users_function_is_refused():
    with pytest.raises(im.InputError, match="knows no batches"):
        im.solve(catalogue(), evaluator=lambda instance, item, stock: {"fill_rate": [1.0]})


def test_each_point_of_a_frontier_is_the_best_plan_for_its_target():
    curve = im.frontier(catalogue(), points=3)
    assert (curve.table["status"] == "optimal").all()
    point = curve.result(2)
    assert point.objective == pytest.approx(im.solve(point.instance).objective, rel=2e-4)
    assert (point.plan["order_quantity"] > 1).all()


@pytest.mark.parametrize(
    "rule",
    [
        lambda point, quantity: quantity >= 20,
        lambda point, quantity: quantity + 2 * point <= 11,
        lambda point, quantity: point == 3 * quantity,
    ],
)
def test_pyomo_constraints_on_points_and_quantities_give_the_brute_force_optimum(rule):
    formulation = im.formulate(one_item(TRANSFORMER))
    model = formulation.model
    variables = model.reorder_point["a", "main"], model.order_quantity["a", "main"]
    model.rule = pyo.Constraint(expr=rule(*variables))
    result = formulation.solve()
    allowed = (one for one in itertools.product(range(16), range(1, 24)) if rule(*one))
    best = min(allowed, key=lambda one: transformer_cost(*one))
    assert (result.status, policy(result)) == ("optimal", best)
    assert tuple(variable.value for variable in variables) == best
    assert result.bound <= transformer_cost(*best) * (1 + 1e-9)


def test_tables_name_their_quantities_and_say_that_they_are_not_complete():
    instance = catalogue()
    table, best = tables(instance), im.solve(instance)
    picked = im.solve(table)
    assert picked.objective == pytest.approx(best.objective, rel=2e-4)
    stock, quantity = best.plan[["stock", "order_quantity"]].iloc[1]
    assert picked.plan["option"][1] == f"stock {stock} quantity {quantity}"
    assert any("only the options" in line for line in table.warnings)


def test_a_backtest_replays_batches_and_weighs_them_by_cost():
    demand = np.random.default_rng(0).poisson(3, (40, 60))
    months = pd.period_range("2015-01", periods=60, freq="M").astype(str)
    history = pd.DataFrame(demand, columns=months).assign(item=range(40))
    found = im.backtest(
        history,
        require="fill_rate >= 90%",
        minimize="cost",
        forecast="mean",
        time_unit="month",
        defaults={"lead_time": 1, "holding_cost": 1, "order_cost": 24, "price": 50},
        gap=0.01,
    )
    plan, replayed = found.plans["mean"], found.replays["mean"]
    assert found.against == "cost"
    assert plan.plan["order_quantity"].min() >= 9
    for name in ("orders", "on_hand_value"):
        assert replayed.measures[name] == pytest.approx(plan.measures[name], rel=0.1)


def test_the_data_check_finds_a_minimum_order_that_lasts_for_years():
    result = im.solve(one_item(TRANSFORMER | {"min_order": 500}))
    assert [finding.kind for finding in result.data_check] == ["lasting_batches"]


def test_the_data_check_finds_a_max_stock_that_holds_the_batch_back():
    result = im.solve(
        one_item(TRANSFORMER | {"waiting_cost": 100, "order_cost": 9000, "max_stock": 30})
    )
    assert result.plan["stock"][0] < 30
    assert [finding.kind for finding in result.data_check] == ["binding_limits"]


@pytest.mark.parametrize("quantity", [None, np.array([[5]])])
def test_a_saved_run_keeps_its_quantities(tmp_path, quantity):
    saved = Policy(np.array([[7]]), np.zeros((1, 1)), quantity)
    Outcome({"status": "optimal"}, saved).save(tmp_path / "run.npz")
    assert not Outcome.load(tmp_path / "run.npz").policy.differs(saved).any()


def test_eoq_takes_the_economic_quantity_and_then_the_best_reorder_point():
    """Harris's formula gives 4.57, and Rossetti's table has the best point for 5."""
    result = im.solve(one_item(TRANSFORMER), method="eoq")
    assert (policy(result), round(result.objective)) == ((9, 5), 7397)


@pytest.mark.parametrize(
    ("rules", "quantity"),
    [
        ({"min_order": 9}, 9),
        ({"pack_size": 3}, 6),
        ({"max_stock": 3}, 3),
        ({"order_quantity": 2}, 2),
        ({"order_cost": 0, "min_order": 3, "pack_size": 2}, 4),
    ],
)
def test_eoq_is_rounded_by_the_ordering_rules(rules, quantity):
    assert policy(im.solve(one_item(TRANSFORMER | rules), method="eoq"))[1] == quantity


def test_eoq_keeps_to_the_reorder_points_that_the_optimiser_may_have():
    free_waiting = TRANSFORMER | {"waiting_cost": 0}
    assert policy(im.solve(one_item(free_waiting), method="eoq")) == (-1, 5)


def test_in_a_comparison_each_method_orders_in_batches_or_says_that_it_cannot():
    found = im.compare(catalogue())
    assert set(found.results) == {"mip", "eoq", "greedy", "item-by-item"}
    assert found.results["eoq"].objective > 1.05 * found.results["mip"].objective
    assert all((one.plan["order_quantity"] > 1).all() for one in found.results.values())
    assert all("knows no batches" in found.skipped[name] for name in ("marginal", "enumeration"))
    with pytest.raises(im.NotApplicable, match="batches"):
        im.solve(catalogue(), method="full-mip")
    assert "needs order_cost" in im.compare(im.example("workshop"), methods="eoq").skipped["eoq"]


def test_a_reorder_point_that_the_stock_contradicts_is_not_ignored():
    plan = pd.DataFrame({"item": ["a"], "stock": 15, "reorder_point": 8})
    with pytest.raises(im.InputError, match="add order_quantity"):
        im.evaluate(one_item(TRANSFORMER), plan)
