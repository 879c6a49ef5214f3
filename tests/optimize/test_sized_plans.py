"""Plans from rules of thumb, for a search whose master LP stays infeasible."""

import pytest
from inventory_mip.instances.generators import everyday

from inventory_mip.models.evaluators import model_of
from inventory_mip.optimize.column_generation import solve
from inventory_mip.optimize.engine import optimise
from inventory_mip.problem.linear_goal import goal_of
from inventory_mip.runtime.clock import Clock

pytestmark = pytest.mark.usefixtures("fake_time")


def lateral_network(monkeypatch, seed, items, sites):
    monkeypatch.setattr(everyday, "_factors", lambda _: ("lateral", items, sites, "mixed", "fill"))
    return everyday.everyday(seed)


def test_a_search_that_ends_on_a_rule_of_thumb_still_rounds_a_plan(monkeypatch):
    """The rule of thumb invests 6.14 million, and the best plan about 3.78."""
    instance = lateral_network(monkeypatch, 93, 38, 6).with_goal(
        require=["fill_rate >= 90% per location", "backorders <= 0.001"],
        minimize="investment",
        replace_targets=True,
    )
    clock, scores = Clock(), []

    def then_stop(pool, incumbent, its_clock, usual=solve.add_sized_plans):
        usual(pool, incumbent, its_clock)
        scores.append(incumbent.score)
        clock.interrupt()

    monkeypatch.setattr(solve, "add_sized_plans", then_stop)
    solution = optimise(model_of(instance), goal_of(instance), clock, gap=1e-3)
    assert scores[0] > 6e6
    assert solution.bound < 3.79e6
    assert solution.score < 1.05 * 3.78e6


def test_infeasibility_is_proven_without_chains_for_ample_stock(monkeypatch):
    """The chains of plans up to ample stock take several times as long as the proof."""
    instance = lateral_network(monkeypatch, 1, 10, 3).with_goal(require="investment <= 30000")
    tried = []
    monkeypatch.setattr(solve, "add_sized_plans", lambda pool, *_: tried.append(pool.model))
    for evaluator in ("overflow", "markov"):
        model = model_of(instance, evaluator)
        assert optimise(model, goal_of(instance), Clock(), gap=1e-2).infeasible
    assert {model.evaluator for model in tried} == {"overflow"}
