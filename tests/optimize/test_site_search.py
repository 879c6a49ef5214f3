"""The search by stock point, against every plan that differs at one of them."""

from itertools import product

import numpy as np
import pytest
from inventory_mip.instances.generators.everyday import everyday

from inventory_mip.models.evaluators import model_of
from inventory_mip.optimize.column_generation.column_pool import ColumnPool
from inventory_mip.optimize.column_generation.site_search import search_by_site
from inventory_mip.optimize.engine import totals_under
from inventory_mip.optimize.incumbent import Incumbent
from inventory_mip.optimize.knapsack.problem import Rows
from inventory_mip.problem.linear_goal import goal_of
from inventory_mip.problem.policy import Policy
from inventory_mip.runtime.clock import Clock


@pytest.mark.parametrize("number", [49, 126])  # three items, and a target at each of three sites
def test_no_change_at_one_stock_point_improves_the_result(number):
    instance = everyday(number)
    model, goal = model_of(instance), goal_of(instance)
    pool, incumbent = ColumnPool(model, goal), Incumbent(goal, 1e-6)

    def score(stock):
        totals = totals_under(model, goal, Policy.of(stock))
        return goal.score(totals) if goal.holds(goal.sums(totals)).all() else np.inf

    start = pool.sized_policy(3.0)
    incumbent.update(score(start.stock), lambda: start)
    rows = Rows.of(goal, goal.score_weights(), goal.matrix, goal.shared)
    search_by_site(pool, rows, np.zeros(len(rows)), incumbent, Clock())
    found = incumbent.policy.stock
    assert incumbent.score == pytest.approx(score(found))
    assert incumbent.score < score(start.stock) < np.inf
    for point, change in product(range(found.shape[1]), product((-1, 0, 1), repeat=3)):
        other = found.copy()
        other[:, point] = np.maximum(other[:, point] + change, 0)
        assert score(other) >= incumbent.score * (1 - 1e-6)
