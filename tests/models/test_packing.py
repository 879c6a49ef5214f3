"""Sparse instances give what they give with every pair spelt out, at a cost that follows demand."""

import json
import tracemalloc

import numpy as np
import pandas as pd
import pytest

import inventory_mip as im
from inventory_mip.models.hub.model import HubModel
from inventory_mip.problem import sparsity

pytestmark = pytest.mark.usefixtures("fake_time")

KINDS = {
    "independent": ("backorder", None, {}),
    "central": ("backorder", "central", {}),
    "batches": ("backorder", None, {"order_cost": 20, "min_order": 2}),
    "threshold": ("threshold", None, {}),
    "support": ("threshold", "support", {}),
    "emergency": ("emergency", "central", {}),
}
GOALS = {
    "overall": ["fill_rate >= 85%"],
    "by location": ["fill_rate >= 70% per location", "stock <= 9 per location"],
    "by item and region": [
        "fill_rate >= 60% per item",
        im.Constraint("fill_rate", min=0.8, location=tuple(f"van {k}" for k in range(9))),
        im.Constraint("waiting_time", max=1.0, per="group"),
    ],
}


def vans(kind, items, locations, constraints, seed=0, **defaults):
    """Each item is used at up to three locations. One idle pair must hold stock."""
    (model, hub, more), rng = KINDS[kind], np.random.default_rng(seed)
    places = [f"van {k}" for k in range(locations)]
    demand = [
        {"item": f"part {i}", "location": places[j], "rate": rng.uniform(0.01, 0.1)}
        for i in range(items)
        for j in rng.choice(locations - 1, i % 4, replace=False)
    ]
    demand.append({"item": "part 1", "location": places[-1], "rate": 0, "min_stock": 2})
    roles = ["local"] * locations
    if hub:
        places.insert(3, "hub")
        roles.insert(3, hub)
    return im.Instance.from_frames(
        items={
            "item": [f"part {i}" for i in range(items)],
            "group": [f"group {i % 2}" for i in range(items)],
            "price": rng.uniform(10, 500, items),
            "lead_time": rng.uniform(3, 12, items),
        },
        locations={
            "location": places,
            "role": roles,
            "holding_rate": rng.uniform(1, 9, len(places)) / 1e3,
        },
        demand=demand,
        model=model,
        minimize="cost",
        constraints=constraints,
        defaults={"transit_time": 1.5, "expedite_time": 0.5, "emergency_time": 2.0}
        | {"expedite_cost": 5, "emergency_cost": 20, "threshold_step": 4, **more, **defaults},
    )


@pytest.mark.parametrize(
    ("kind", "goal"),
    [(kind, goal) for kind in ("independent", "central") for goal in GOALS]
    + [(kind, "by location") for kind in ("batches", "threshold", "support")]
    + [("emergency", "by item and region")],
)
def test_packed_figures_are_those_of_all_pairs(kind, goal, monkeypatch):
    instance = vans(kind, 6, 16, GOALS[goal], **{"max_stock": 8} if kind == "batches" else {})
    whole = im.solve(instance, gap=1e-2)
    plan = whole.plan.copy()
    plan.loc[1, "stock"] += 3  # of an item without demand
    plan = plan.drop(columns="reorder_point", errors="ignore")
    expected = im.evaluate(instance, plan)

    monkeypatch.setattr(sparsity, "FEWEST_IDLE", 10)
    widths, outcomes = set(), HubModel.outcomes
    monkeypatch.setattr(
        HubModel,
        "outcomes",
        lambda self, i, p: widths.add(p.stock.shape[1]) or outcomes(self, i, p),
    )
    packed, found = im.solve(instance, gap=1e-2), im.evaluate(instance, plan)
    assert max(widths) <= 4
    assert packed.status == whole.status == "optimal"
    assert max(packed.bound, whole.bound) <= min(packed.objective, whole.objective) * (1 + 1e-9)
    assert dict(found.measures) == pytest.approx(dict(expected.measures))
    assert dict(found.costs) == pytest.approx(dict(expected.costs))
    for ours, theirs in zip(found.constraints, expected.constraints, strict=True):
        assert vars(ours) == vars(theirs) | {"value": pytest.approx(theirs.value)}
    pd.testing.assert_frame_equal(found.service, expected.service)
    assert found.warnings == expected.warnings

    listed = packed.plan
    assert len(listed) <= 10 + 5 * (instance.hub >= 0)
    monkeypatch.undo()
    again = im.evaluate(instance, listed)
    assert again.objective == pytest.approx(packed.objective)
    assert all(check.satisfied for check in again.constraints)


@pytest.mark.parametrize("kind", ["independent", "central"])
def test_lists_simulation_and_frontier_pass_over_idle_pairs_too(kind, monkeypatch):
    frames = vans(kind, 6, 16, GOALS["by location"]).to_frames()
    demand = frames["demand"]
    demand["on_hand"] = np.arange(len(demand)) % 3 * 2
    more = [{"item": "part 0", "location": "van 2", "rate": 0, "on_hand": 4}]
    more += [{"item": "part 5", "location": "hub", "rate": 0.1}] * (kind == "central")
    demand = pd.concat([demand, pd.DataFrame(more)]).drop_duplicates(
        ["item", "location"], keep="last"
    )
    instance = im.Instance.from_frames(**frames | {"demand": demand})
    whole = im.solve(instance, gap=1e-2)
    plan, lists = whole.plan, {n: getattr(whole, n) for n in ("min_max", "to_order", "excess")}

    monkeypatch.setattr(sparsity, "FEWEST_IDLE", 10)
    packed = im.evaluate(instance, plan)
    for name, table in lists.items():
        assert len(table)
        ordered = [
            t.sort_values(["item", "location"], ignore_index=True)
            for t in (getattr(packed, name), table)
        ]
        pd.testing.assert_frame_equal(*ordered)
    simulated = im.simulate(instance, plan, demands=200_000)
    assert simulated.service[["item", "location"]].equals(whole.service[["item", "location"]])
    for ours, theirs in zip(simulated.constraints, whole.constraints, strict=True):
        assert ours.value == pytest.approx(theirs.value, abs=0.02)
        assert ours.measure == "stock" or ours.value is None or 0 < ours.half_width < 0.02
    if kind == "independent":
        curve = im.frontier(instance, points=3).table
        monkeypatch.undo()
        expected = im.frontier(instance, points=3).table
        assert curve["objective"].tolist() == pytest.approx(
            expected["objective"].tolist(), rel=1e-3
        )


def test_a_goal_that_asks_for_stock_can_use_idle_pairs(monkeypatch):
    monkeypatch.setattr(sparsity, "FEWEST_IDLE", 10)
    result = im.solve(vans("independent", 4, 16, ["stock >= 1 per location"]))
    assert result.status == "optimal"
    assert result.plan.query("stock > 0")["location"].nunique() == 16


def test_cost_follows_the_pairs_in_use(tmp_path):
    im.solve(vans("independent", 8, 4, GOALS["overall"])).write(tmp_path)  # Load all that it takes.
    instance = vans("independent", 400, 2_500, GOALS["overall"])
    tracemalloc.start()
    result = im.solve(instance, gap=1e-2)
    result.write(tmp_path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * instance.rate.nbytes
    assert len(pd.read_csv(tmp_path / "plan.csv")) == 601
    assert len(json.loads((tmp_path / "result.json").read_bytes())["plan"]) == 601
    read = im.evaluate(instance, im.read_plan(tmp_path / "plan.xlsx", instance))
    assert read.objective == pytest.approx(result.objective)
