import numpy as np
import pytest
from support.outside import outside
from support.reading import faults, says

import inventory_mip as im
from inventory_mip.models import stock_model
from inventory_mip.optimize import engine
from inventory_mip.optimize.tabulated import option_tables, short_tables
from inventory_mip.runtime.clock import OutOfTime

VERY_LUMPY = {"item": ["bolt", "pump"], "rate": [900, 2], "variance_to_mean": [40_000, 1]}
VERY_LUMPY |= {"lead_time": 2, "price": [0.1, 500]}


def test_an_item_that_saturates_beyond_the_limit_on_stock_does_not_stop_a_run():
    def solved(**more):
        instance = im.Instance.from_frames(items=VERY_LUMPY | more)
        return im.solve(instance.with_goal(require="fill_rate >= 95%"))

    free, capped = solved(), solved(max_stock=200_000)
    assert free.status == "optimal"
    assert free.plan["stock"].tolist() == capped.plan["stock"].tolist()
    assert free.bound <= capped.objective


def test_a_target_that_needs_more_than_the_limit_is_refused(monkeypatch):
    items = VERY_LUMPY | {"rate": [20, 2], "variance_to_mean": [500, 1]}
    instance = im.Instance.from_frames(items=items)
    best = im.solve(instance.with_goal(require="fill_rate >= 92%"))
    assert best.plan["stock"][0] > 1000
    for module in (stock_model, option_tables, short_tables):
        monkeypatch.setattr(module, "MAX_STOCK", 1000)
    says(faults(im.solve, instance.with_goal(require="fill_rate >= 99%")), "1,000 units", "'bolt'")
    # Within the limit there is a dearer plan, and the bound does not hide that.
    limited = im.solve(instance.with_goal(require="fill_rate >= 92%"))
    assert limited.status == "feasible"
    assert limited.constraints[0].satisfied
    assert limited.bound <= best.objective < limited.objective


def catalogue(seed, model="backorder"):
    random = np.random.default_rng(seed)
    items = {
        "item": list(range(12)),
        "rate": random.lognormal(1, 1.5, 12),
        "variance_to_mean": 1 + random.lognormal(3, 1, 12),
        "lead_time": random.uniform(0.5, 4, 12),
        "price": random.lognormal(2, 2, 12) * (random.random(12) > 0.1),
        "waiting_cost": random.lognormal(2, 2, 12) * (seed % 2),
    }
    return im.Instance.from_frames(items=items, defaults={"holding_rate": 0.02})


@pytest.mark.parametrize("trusting", [False, True])
@pytest.mark.parametrize(
    "goal",
    [
        {"require": "fill_rate >= 99.9%", "minimize": "investment"},
        {"require": "fill_rate >= 90%", "minimize": "cost"},
        {"require": ["fill_rate >= 99% per item", "waiting_time <= 0.001"]},
        {"require": "investment <= 30000", "minimize": "backorders"},
        {"require": ["stock >= 9000", "fill_rate >= 90%"], "minimize": "investment"},
    ],
)
def test_tables_that_are_cut_short_give_what_whole_ones_give(monkeypatch, goal, trusting):
    instances = [catalogue(seed).with_goal(**goal) for seed in range(2)]
    whole = [im.solve(instance) for instance in instances]
    monkeypatch.setattr(short_tables, "WHOLE", 0)
    monkeypatch.setattr(short_tables, "_SHORTEST", 2)
    monkeypatch.setattr(short_tables, "_CHEAP", 0)
    if trusting:  # Then only the check of the plan moves the cuts.
        monkeypatch.setattr(short_tables, "_tempting", lambda *_: np.zeros(1, dtype=bool))
    for instance, expected in zip(instances, whole, strict=True):
        found = im.solve(instance)
        assert found.status == "optimal"
        assert all(check.satisfied for check in found.constraints)
        assert found.objective == pytest.approx(expected.objective, rel=1e-4)
        assert found.bound <= expected.objective * (1 + 1e-9)


def test_the_plan_so_far_stays_if_the_time_ends_on_longer_tables(monkeypatch):
    def lengthened(model, goal, clock, tables, policy):
        clock.flag[0] = 1
        return tables

    def out_of_time(*_):
        raise OutOfTime

    instance = catalogue(0).with_goal(require="fill_rate >= 90%", minimize="cost")
    expected, optimise_tables = im.solve(instance), engine.optimise_tables

    def only_once(*arguments):
        monkeypatch.setattr(engine, "optimise_tables", out_of_time)
        optimise_tables(*arguments)

    monkeypatch.setattr(engine, "optimise_tables", only_once)
    monkeypatch.setattr(engine, "lengthened", lengthened)
    found = im.solve(instance)
    assert (found.objective, found.bound) == (expected.objective, expected.bound)


def test_the_manufacturers_catalogue_needs_no_max_stock():
    instance = im.fit(outside("manufacturing/history.csv"), end="2013-12-01")
    result = im.solve(instance.with_goal(require="fill_rate >= 95%"))
    assert result.status == "optimal"
    assert result.bound <= 1_253_486.83  # a plan from whole tables
    assert result.objective == pytest.approx(1_253_486.82, rel=1e-4)
