import numpy as np
from inventory_mip.instances.generators.everyday import everyday

import inventory_mip as im
from inventory_mip.models.evaluators import model_of
from inventory_mip.optimize.column_generation.column_pool import ColumnPool
from inventory_mip.optimize.column_generation.diving import Dive
from inventory_mip.optimize.column_generation.solve import ColumnGeneration
from inventory_mip.optimize.incumbent import Incumbent
from inventory_mip.problem.linear_goal import goal_of
from inventory_mip.runtime.clock import Clock


def test_an_item_that_is_stocked_fully_or_hardly_at_all_leaves_no_poor_plan(monkeypatch):
    """It holds a tenth of the value, and rounding alone ends over 1% above the bound."""
    for step in ("_enumerate_columns", "_branch", "_search_by_site"):
        monkeypatch.setattr(ColumnGeneration, step, lambda *_: None)
    monkeypatch.setattr("inventory_mip.optimize.column_generation.solve._TOP_EFFORT", 0)
    result = im.solve(everyday(41), gap=5e-3)
    assert result.status == "optimal"
    assert all(constraint.satisfied for constraint in result.constraints)


def test_a_wide_network_gets_no_columns_for_each_of_its_stock_points(monkeypatch):
    instance, items = everyday(49), np.arange(3)
    for room, columns in ((3 * 4**2, 1 + 2 * 4), (3 * 4**2 - 1, 1)):
        monkeypatch.setattr(
            "inventory_mip.optimize.column_generation.column_pool._NEIGHBOURS", room
        )
        pool = ColumnPool(model_of(instance), goal_of(instance))
        policy = pool.even_policy(2)
        totals = pool.model.totals(items, policy, pool.aggregates)
        pool.high[:] = np.inf
        pool.add(items, policy, totals)
        pool.add_neighbours(np.ones(totals.shape))
        assert pool.sizes().tolist() == [columns] * 3


def test_a_plan_that_is_within_the_gap_gets_no_dive(monkeypatch):
    instance, dives = everyday(41), []
    monkeypatch.setattr(Dive, "run", lambda dive, _: dives.append(dive.incumbent.gap))
    for gap in (0.9, 1e-3):
        search = ColumnGeneration(model_of(instance), Incumbent(goal_of(instance), gap), Clock())
        point = search._generate(search._first_point(None))[0]
        assert search.incumbent.gap_closed == (gap == 0.9)
        search._dive(point)
    assert dives == [1e-3]
