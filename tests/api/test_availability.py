"""Availability, against a worked case and brute force over the product formula."""

import json
import re

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from inventory_mip.instances.generators.fleet import fleet
from support.brute import best_objective
from support.fleets import every_plan, small_fleet
from support.reading import faults, says

import inventory_mip as im
from inventory_mip.api.export import tables
from inventory_mip.models.evaluators import model_of
from inventory_mip.optimize.column_generation.column_pool import ColumnPool
from inventory_mip.report.html import fleet_curve, network_map

LOADS, PRICES = [1] * 11 + [10] * 11, [1000, *[100] * 10] * 2
OPTIMAL = [0, *[2] * 10, 6, *[14] * 10]


def worked_case(**keys):
    items = {"item": list(map(str, range(22))), "rate": LOADS, "price": PRICES}
    keys = keys or {"maximize": "availability", "constraints": "investment <= 22000"}
    return im.Instance.from_frames(items=items, defaults={"lead_time": 1, "systems": 100}, **keys)


def plan_of(instance, stock):
    return {"item": instance.items, "stock": stock}


def test_the_worked_case():
    instance = worked_case()
    at_mean = im.evaluate(instance, plan_of(instance, LOADS))
    assert at_mean.measures["availability"] == pytest.approx(0.8361, abs=5e-5)
    comparison = im.compare(instance, gap=0)
    best = comparison.results["mip"]
    assert best.plan["stock"].tolist() == OPTIMAL and best.status == "optimal"
    assert best.objective == pytest.approx(0.9221, abs=5e-5) == best.bound
    found = comparison.table.set_index("method")["objective"]
    assert found[["marginal", "greedy"]].tolist() == pytest.approx([best.objective] * 2)
    assert 0.8 < found["item-by-item"] < best.objective


@pytest.mark.parametrize("central", [False, True])
@pytest.mark.parametrize("seed", range(1, 4))
def test_equal_to_brute_force(seed, central):
    most = 2 if central else 4
    base = small_fleet(seed, central=central, most=most)
    spent, factors = every_plan(base, most)
    weights = base.parameter("systems")[0, -2:] / base.parameter("systems")[0, -2:].sum()
    by_base = factors.prod(axis=1)
    overall = (by_base**weights).prod(axis=1)
    by_group = np.column_stack([(factors[:, k::2] ** weights).prod(axis=(1, 2)) for k in (0, 1)])
    for per, reached in (("", overall), (" per location", by_base), (" per group", by_group)):
        worst = reached.reshape(len(spent), -1).min(axis=1)
        target = 0.9 * worst.max()
        result = im.solve(base.with_goal(require=f"availability >= {target:.17g}{per}"), gap=0)
        least = spent[worst >= target].min()
        assert (result.status, result.objective) == ("optimal", least)
        assert result.bound <= least
    for budget in (0, np.median(spent)):
        goal = {"maximize": "availability", "require": f"investment <= {budget}"}
        result, best = im.solve(base.with_goal(**goal), gap=0), overall[spent <= budget].max()
        assert result.status == "optimal" and result.objective == pytest.approx(best, rel=1e-7)
        assert result.bound >= best * (1 - 1e-9)
    beyond = im.solve(base.with_goal(require=f"availability >= {(1 + overall.max()) / 2}"))
    assert beyond.status == "infeasible"
    stated = float(beyond.explanation[1].rpartition(" ")[2].rstrip("%."))
    assert stated == pytest.approx(100 * overall.max(), rel=2e-4)


@pytest.mark.parametrize("seed", range(4))
def test_marginal_analysis_under_a_depot_reaches_each_items_best_use_of_units(seed):
    instance = small_fleet(seed, central=True, items=1, most=3)
    spent, factors = every_plan(instance, 3)
    systems = instance.parameter("systems")[0, -2:]
    overall = (factors[:, 0] ** (systems / systems.sum())).prod(axis=1)
    for budget in np.unique(spent)[1:5]:
        goal = {"maximize": "availability", "require": f"investment <= {budget}"}
        result = im.solve(instance.with_goal(**goal), method="marginal")
        assert result.objective == pytest.approx(overall[spent <= budget].max(), rel=1e-4)


@pytest.mark.parametrize("load", [6, 7, 5000])
def test_backorders_that_reach_the_installed_units_give_zero(load):
    instance = im.Instance.from_frames(
        items={"item": ["pump"], "price": [1], "lead_time": [3], "quantity_per_system": [2]},
        locations={"location": ["small", "large"], "systems": [3, 1000]},
        demand={"item": ["pump"] * 2, "location": ["small", "large"], "rate": [load / 3, 0.1]},
        constraints=["availability >= 0 per location"],
    )
    result = im.solve(instance)
    assert result.objective == result.measures["availability"] == 0
    assert [check.value for check in result.constraints] == [
        0,
        pytest.approx((1 - 0.3 / 2000) ** 2),
    ]
    simulated = im.simulate(instance, result.plan, demands=1000)
    assert load == 6 or simulated.measures["availability"] == 0
    assert "nan" not in str(simulated)
    needed = im.solve(instance.with_goal(require="availability >= 1% per location"))
    assert needed.status == "optimal" and 0.01 <= needed.constraints[2].value < 0.4


def test_gap_and_shadow_prices_are_in_the_measure_itself():
    base = small_fleet(1, central=False, items=200, most=50)

    def least(target):
        return im.solve(base.with_goal(require=f"availability >= {target}"))

    def best(budget, gap=1e-4):
        goal = {"maximize": "availability", "require": f"investment <= {budget}"}
        return im.solve(base.with_goal(**goal), gap=gap)

    middle, slope = least(0.5), (least(0.52).objective - least(0.48).objective) / 0.04
    assert middle.constraints[0].shadow_price == pytest.approx(slope, rel=0.05)
    rough = best(middle.objective, 0.01)
    assert rough.constraints[0].shadow_price == pytest.approx(1 / slope, rel=0.05)
    assert rough.gap == pytest.approx(rough.bound / rough.objective - 1, abs=1e-9)
    assert rough.gap <= 0.01 and rough.bound >= middle.measures["availability"]
    assert least(1).status == "infeasible"


def test_each_point_of_the_frontier_is_the_cheapest_plan_for_its_target():
    instance = small_fleet(2, central=False, most=4)
    spent, factors = every_plan(instance, 4)
    systems = instance.parameter("systems")[0]
    overall = (factors.prod(axis=1) ** (systems / systems.sum())).prod(axis=1)
    table = im.frontier(instance, measure="availability", points=6, gap=0).table
    assert table["service"][0] == pytest.approx(overall[0]) and table["target"][1:].is_unique
    for row in table[1:].itertuples():
        assert row.objective == spent[overall >= row.target].min() and row.service >= row.target


def test_the_option_tables_hold_the_logarithm():
    for instance in (worked_case(), worked_case(constraints="availability >= 92.2%")):
        listed = im.solve(tables(instance), gap=0)
        assert listed.measures["log_availability"] == pytest.approx(np.log(0.9221), abs=1e-4)


@pytest.mark.parametrize("model", ["threshold", "emergency", "lateral", "pipeline"])
def test_other_models_count_units_on_their_way_as_missing(model):
    hub = {"threshold": "support", "emergency": "central"}.get(model, "local")
    times = {"lead_time": 8, "transit_time": 2, "expedite_time": 1, "emergency_time": 3}
    instance = im.Instance.from_frames(
        model=model,
        items={"item": ["pump", "seal"], "price": [7, 3], "mtbf": [20, 12]},
        locations={"location": ["H", "A", "B"], "role": [hub, "local", "local"]}
        | {"systems": [0, 2, 3]},
        lanes={"from": ["H", "H"], "to": ["A", "B"], "time": [0.5, 1]} if hub == "local" else None,
        window=1,
        defaults=times | {"max_stock": 2, "threshold_step": 8},
        constraints="availability >= 70% per location",
    )
    result, least = im.solve(instance, gap=0), best_objective(model_of(instance))
    assert result.objective == least and (result.bound or 0) <= least
    assert hub == "local" or result.status == "optimal"
    service = result.service
    factors = 1 - service["rate"] * service["waiting_time"] / np.tile([2, 3], 2)
    assert [c.value for c in result.constraints] == pytest.approx(
        factors.groupby(service["location"]).prod().tolist()
    )


def test_a_verified_plan_meets_its_target_in_simulation():
    instance = small_fleet(3, central=True, most=20, constraints="availability >= 90% per location")
    result = im.solve(instance, evaluator="metric", verify=True)
    assert result.verification.passed
    for check in result.constraints:
        assert 0.9 < check.simulated < 0.97 and 0 < check.half_width < 0.01


def test_without_systems_there_is_no_availability():
    instance = im.example("workshop")
    assert "availability" not in json.dumps(im.solve(instance).to_dict())
    says(faults(im.solve, instance.with_goal(maximize="availability")), "needs systems")
    uneven = {"item": ["a", "b"], "rate": [1, 1], "lead_time": [1, 1], "systems": [4, 5]}
    instance = im.Instance.from_frames(items=uneven, maximize="availability")
    says(faults(im.solve, instance), "the same systems", "'a'")


@pytest.mark.parametrize("central", [False, True])
def test_a_pyomo_model_takes_limits_on_availability_and_its_logarithm(central):
    instance = small_fleet(1, central=central, most=2)
    spent, factors = every_plan(instance, 2)
    systems = instance.parameter("systems")[0, -2:]
    overall = (factors.prod(axis=1) ** (systems / systems.sum())).prod(axis=1)
    target, budget = 0.9 * overall.max(), float(np.median(spent))
    opened = im.formulate(instance)
    model, share = opened.model, opened.model.measure["availability"]
    model.ready = pyo.Constraint(expr=100 * share >= 100 * target)
    result = opened.solve(gap=0)
    assert result.objective == pytest.approx(spent[overall >= target].min())
    assert share.value == pytest.approx(result.measures["availability"]) and model.ready.active
    model.ready.set_value(share + model.measure["stock"] >= 1)
    says(faults(opened.solve), "ready combines", "log_availability")
    model.ready.set_value(model.measure["investment"] <= budget)
    model.objective.expr, model.objective.sense = share, pyo.maximize
    stated = instance.with_goal(maximize="availability", require=f"investment <= {budget}")
    for result in (opened.solve(), im.formulate(stated).solve()):
        assert result.objective == pytest.approx(overall[spent <= budget].max(), rel=1e-4)
        assert result.status == "optimal" and result.bound >= result.objective * (1 - 1e-9)


def test_a_large_fleet_takes_few_pricing_passes(monkeypatch):
    priced, price = [], ColumnPool.price

    def counted(pool, items, *rest, **keywords):
        priced.append(len(items))
        return price(pool, items, *rest, **keywords)

    monkeypatch.setattr(ColumnPool, "price", counted)
    assert im.solve(fleet(1000, bases=3, systems=6), gap=1e-3).status == "optimal"
    assert sum(priced) <= 6 * 1000


def test_the_report_has_the_curve_and_the_items_that_keep_machines_down(tmp_path, monkeypatch):
    monkeypatch.setattr(fleet_curve, "_POINTS", 3)
    instance = im.example("fleet")
    result = im.solve(instance, gap=0.05)
    result.write(tmp_path)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "Investment against availability" in page and "This plan: " in page
    items = pd.read_excel(tmp_path / "plan.xlsx", "items", engine="calamine")
    down = np.dot([18, 12, 6], [1 - check.value for check in result.constraints])
    assert items["machines_down"].sum() == pytest.approx(down)
    assert items["availability"].prod() == pytest.approx(result.measures["availability"])
    worst = items["item"][items["machines_down"].idxmax()]
    assert re.search(rf"keep most machines down\n.*\n +{worst} ", str(result))


def test_failure_data_without_a_target_gets_a_frontier_of_availability():
    items = {"item": ["pump"], "price": 900, "lead_time": 30, "systems": 8}
    for demand, measure in (({"mtbf": 400}, "availability"), ({"rate": 0.02}, "fill_rate")):
        instance = im.Instance.from_frames(items=items | demand)
        assert im.frontier(instance, points=2).measure == measure


def test_the_network_is_coloured_by_the_measure_asked_for():
    instance = im.example("fleet")
    result = im.evaluate(instance, {"item": ["ENG-01"], "location": ["North"], "stock": [1]})
    assert network_map.picture(result)["measure"] == "availability"
