"""A sweep must agree with a solve and an evaluation for each value."""

import numpy as np
import pandas as pd
import pytest
from inventory_mip.instances.generators.fleet import fleet
from support.commands import command
from support.reading import faults, says

import inventory_mip as im
from inventory_mip.optimize.warm_start import optimise_near

ITEMS = {"item": ["pump", "seal", "valve"], "rate": [0.5, 2, 0.1], "price": [100, 5, 400]}


def shop(**keys):
    keys = {"constraints": "fill_rate >= 90%"} | keys
    return im.Instance.from_frames(items=ITEMS | {"lead_time": [4, 3, 10]}, **keys)


def network(model, role, **keys):
    return im.Instance.from_frames(
        model=model,
        items={"item": ["pump"], "price": [100], "lead_time": [4]},
        locations={"location": ["hub", "A", "B"], "role": [role, "local", "local"]},
        demand={"item": "pump", "location": ["A", "B"], "rate": [0.2, 0.5]},
        constraints="fill_rate >= 80% per location",
        **keys,
    )


RUSH = {"expedite_cost": 5, "emergency_cost": 20, "expedite_time": 0.5, "emergency_time": 1}
COSTS = RUSH | {"holding_rate": "100%/year", "waiting_cost": 2}


@pytest.mark.parametrize(
    ("instance", "name"),
    [
        (shop(), "rate"),
        (shop(maximize="fill_rate", constraints="investment <= 900"), "price"),
        (network("backorder", "central", defaults={"transit_time": 1}), "lead_time"),
        (network("threshold", "support", defaults=COSTS, threshold_rule="never"), "lead_time"),
    ],
)
def test_each_row_is_a_solve_and_an_evaluation(instance, name):
    factors = [1.5, 0.5, 1, 2]
    answer = im.sweep(instance, {name: factors}, gap=0)
    assert answer.table["factor"].tolist() == factors
    assert answer.base.objective == pytest.approx(im.solve(instance, gap=0).objective)
    for row in answer.table.itertuples():
        changed = instance.with_parameters(scale={name: row.factor})
        best, kept = im.solve(changed, gap=0), im.evaluate(changed, answer.base.plan)
        assert row.status == "optimal"
        assert (row.objective, row.bound) == pytest.approx((best.objective, best.objective))
        assert row.base_objective == pytest.approx(kept.objective)
        assert row.base_missed == sum(not check.satisfied for check in kept.constraints)
        measure = instance.constraints[0].measure
        assert getattr(row, f"base_{measure}") == pytest.approx(kept.measures[measure])
        assert answer.result(row.point).instance.what_if == changed.what_if


def catalogue(**defaults):
    random = np.random.default_rng(1)
    items = {name: random.lognormal(0, 1.2, 120) for name in ("rate", "price", "lead_time")}
    items |= {"item": range(120), "variance_to_mean": random.uniform(1, 8, 120)}
    return im.Instance.from_frames(items=items, defaults=defaults, constraints="fill_rate >= 95%")


@pytest.mark.parametrize(
    "make",
    [
        catalogue,
        lambda: catalogue(order_cost=0.1, pack_size=2, holding_rate="20%/year"),
        lambda: fleet(120, bases=2),
    ],
)
def test_starting_from_the_value_before_keeps_plans_and_bounds_true(make):
    """From a hundred items on, the plan before shortens the tables or fills the pool."""
    instance = make()
    for row in im.sweep(instance, "lead_time=0.3,1.2,6", gap=1e-3).table.itertuples():
        cold = im.solve(instance.with_parameters(scale={"lead_time": row.factor}), gap=1e-3)
        assert row.status == "optimal"
        assert max(row.bound, cold.bound) <= min(row.objective, cold.objective) * (1 + 1e-9)


def test_values_with_units_and_several_parameters():
    answer = im.sweep(shop(), ["lead_time=12 h;1,5 days", "rate=50%"])
    assert answer.table["value"].tolist()[:2] == [0.5, 1.5]
    assert answer.table["factor"][2] == 0.5
    best = im.solve(shop().with_parameters(lead_time=1.5)).objective
    assert answer.table["objective"][1] == best
    assert im.sweep(shop(), {"lead_time": [1.5]}, absolute=True).table["objective"][0] == best


def test_limits_that_the_plan_before_breaks_are_kept():
    most = im.solve(shop()).plan["stock"].max()
    answer = im.sweep(shop(), {"max_stock": [0, most - 1, 50]}, absolute=True)
    assert answer.table["status"].tolist() == ["infeasible", "optimal", "optimal"]
    assert answer.result(2).plan["stock"].max() < most
    says(answer.warnings, f"max_stock = {most - 1}, the base plan breaks a limit")
    assert "Breaks a limit" in str(answer)


def test_without_a_base_plan_the_values_are_still_solved(tmp_path):
    tight = shop(constraints=["fill_rate >= 90%", "investment <= 300"])
    answer = im.sweep(tight, "price=0.1,1")
    assert answer.table["status"].tolist() == ["optimal", "infeasible"]
    assert answer.table["base_objective"].isna().all()
    assert "there is no base plan" in answer.write(tmp_path)[-1].read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("vary", "part"),
    [
        ("leadtime=1,2", "did you mean 'lead_time'"),
        ("lead_time", "needs a name and values"),
        ("lead_time=1,2 days", "all a unit, or none"),
        ("lead_time=1,-2", "--vary lead_time: '-2' is no factor"),
        ("waiting_cost=1,2", "--absolute"),
        ("fill_rate=90%,95%", "use frontier"),
        ({"rate": range(51)}, "at most 50"),
        (["rate=1", "rate=2"], "twice"),
    ],
)
def test_a_bad_list_is_refused(vary, part):
    says(faults(im.sweep, shop(), vary), part)


def test_ctrl_c_keeps_what_was_solved(monkeypatch, tmp_path):
    def interrupted(model, goal, clock, gap, before):
        solution = optimise_near(model, goal, clock, gap, before)
        while clock._parent:
            clock = clock._parent
        clock.interrupt()
        return solution

    monkeypatch.setattr("inventory_mip.api.sweep.optimise_near", interrupted)
    answer = im.sweep(shop(), "rate=1,2")
    assert answer.interrupted and answer.table["status"].tolist() == ["optimal", "unknown"]
    assert "Stopped by Ctrl-C" in answer.write(tmp_path)[-1].read_text(encoding="utf-8")


def test_the_command(tmp_path):
    im.write_instance(shop(), tmp_path / "shop")
    line = ["sweep", tmp_path / "shop", "--vary", "lead_time=0.5,1,2", "--scale", "rate=2"]
    ended = command(*line, "--json", "-o", tmp_path)
    points = ended.document["points"]
    assert [point["base_missed"] for point in points] == [0, 0, 1]
    assert ended.document["base"]["objective"] == points[1]["objective"] < points[2]["objective"]
    assert [change["text"] for change in ended.document["what_if"]] == ["rate x 2"]
    table = pd.read_csv(tmp_path / "sweep.csv")
    assert table["objective"].tolist() == [point["objective"] for point in points]
    page = (tmp_path / "sweep.html").read_text(encoding="utf-8")
    assert page.count("<circle") == 2 * 2 * 3 and "Misses the target" in page


def test_the_summary_does_not_flatter_a_plan():
    row = str(im.sweep(shop(), "lead_time=2")).splitlines()[-1]
    assert "Misses the target" in row and "\N{EN DASH}" in row and " -" not in row
    assert "With no target" in str(im.sweep(shop(constraints=[]), "lead_time=2"))
