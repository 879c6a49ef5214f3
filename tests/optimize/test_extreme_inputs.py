"""Inputs at the ends of the scale: fast movers, dear shortages, perfect service, no time."""

import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse, stats
from support import lateral
from support.clocks import CountingClock
from support.random_instances import KINDS, small_network

import inventory_mip as im
from inventory_mip.models.evaluators import model_of
from inventory_mip.models.lateral import markov
from inventory_mip.optimize.column_generation.initial_duals import initial_duals
from inventory_mip.optimize.column_generation.solve import ColumnGeneration
from inventory_mip.optimize.engine import optimise
from inventory_mip.optimize.highs.client import submit
from inventory_mip.optimize.highs.jobs import ProgramJob
from inventory_mip.optimize.highs.program import Answer, Limits, Program
from inventory_mip.optimize.incumbent import Incumbent
from inventory_mip.optimize.user_model import search as user_model
from inventory_mip.problem import measures as m
from inventory_mip.problem.linear_goal import goal_of
from inventory_mip.problem.policy import Policy
from inventory_mip.runtime.clock import Clock

pytestmark = pytest.mark.usefixtures("fake_time")
CASES = Path(__file__).parents[1] / "support" / "cases" / "optimiser"


def network(kind, *constraints, defaults=(), **goal):
    """A small generated network without a limit on stock."""
    frames = small_network(kind, np.random.default_rng(1))
    del frames["defaults"]["max_stock"]
    frames["defaults"].update(defaults)
    for row in frames["demand"]:
        row.pop("variance_to_mean", None)
        for name in dict(defaults):
            row.pop(name, None)
    return im.Instance.from_frames(**frames, constraints=list(constraints), **goal)


def even_plan(instance, stock):
    points = instance.locations[: instance.stock_points]
    return [{"item": i, "location": j, "stock": stock} for i in instance.items for j in points]


@pytest.mark.parametrize("case", ["fast-movers", "fast-movers-pipeline"])
def test_fast_movers_get_a_plan_as_good_as_one_known(case):
    instance = im.read(CASES / case)
    known = im.evaluate(instance, im.read_plan(CASES / case / "better_plan.csv", instance))
    result = im.solve(instance, gap=0.01)
    assert result.status == "optimal"
    assert result.bound <= known.objective
    assert result.objective <= 1.01 * known.objective


def test_the_first_duals_of_a_lumpy_catalogue_are_near_the_last():
    rng, count = np.random.default_rng(0), 100
    items = {"item": list(map(str, range(count))), "price": 10 ** rng.uniform(0, 3, count)}
    instance = im.Instance.from_frames(
        items=items | {"variance_to_mean": 5, "lead_time": 10, "transit_time": 2},
        locations={"location": ["north", "hub"], "role": ["local", "central"]},
        demand={"item": items["item"], "location": "north", "rate": rng.uniform(1, 3, count)},
        constraints=["fill_rate >= 95%"],
    )
    model, goal = model_of(instance), goal_of(instance)
    search = ColumnGeneration(model, Incumbent(goal, 0.0), Clock())
    first = initial_duals(search.pool, goal, search.rows, Clock())
    assert 0.5 < first[0] / optimise(model, goal, Clock(), gap=1e-3).duals[0] < 2


@pytest.mark.parametrize("waiting_cost", [1e9, 1e12, 1e15])
def test_dear_waiting_reaches_past_the_usual_end_of_the_table(waiting_cost):
    items = {"item": ["a"], "rate": 2, "holding_cost": 1, "lead_time": 10}
    instance = im.Instance.from_frames(items=items | {"waiting_cost": waiting_cost})
    stock = np.arange(200)
    backorders = np.cumsum(stats.poisson.sf(stock, 20)[::-1])[::-1]
    cost = stock - 20 + (1 + waiting_cost) * backorders
    result = im.solve(instance)
    assert (result.status, result.plan["stock"].item()) == ("optimal", cost.argmin())
    assert result.objective == result.bound == pytest.approx(cost.min(), rel=1e-9)


def test_free_stock_has_no_bound_above_the_cost_of_ever_more():
    items = {"item": ["a"], "rate": 2, "holding_cost": 0, "lead_time": 10, "pipeline_cost": 3}
    result = im.solve(im.Instance.from_frames(items=items | {"waiting_cost": 1e15}))
    assert result.bound == pytest.approx(3 * 20)


@pytest.mark.parametrize("evaluator", [None, "refined"])
@pytest.mark.parametrize("kind", KINDS)
def test_perfect_service_is_infeasible_and_evaluate_agrees(kind, evaluator):
    instance = network(kind, "fill_rate >= 100%", "backorders <= 0", "window_fill_rate >= 100%")
    assert optimise(model_of(instance, evaluator), goal_of(instance), Clock(), gap=0).infeasible
    result = im.evaluate(instance, even_plan(instance, 500), evaluator=evaluator)
    assert result.measures["fill_rate"] == pytest.approx(1)
    assert [check.satisfied for check in result.constraints] == [False] * 3


def test_perfect_service_is_explained_and_refused_by_formulate():
    result = im.solve(im.read(CASES / "hundred-percent"))
    assert result.status == "infeasible"
    assert "no stock level is enough" in result.explanation[1]
    assert im.formulate(network("backorder", "fill_rate >= 100%")).solve().status == "infeasible"


@pytest.mark.parametrize(
    ("kind", "limit", "defaults"),
    [
        ("two-echelon", "fill_rate >= 100%", {"lead_time": 0, "transit_time": 0}),
        ("two-echelon", "window_fill_rate >= 100%", {"lead_time": 0.5, "transit_time": 0.5}),
        ("support", "emergency_share <= 0", {}),
        ("emergency", "window_fill_rate >= 100%", {"emergency_time": 1}),
        ("emergency", "emergency_share <= 0", {"lead_time": 0}),
        ("threshold", "backorders <= 0", {"emergency_time": 0}),
        ("pipeline", "emergency_share <= 0", {}),
    ],
)
def test_a_limit_of_zero_stays_feasible_where_the_rules_allow_it(kind, limit, defaults):
    result = im.solve(network(kind, limit, defaults=defaults), gap=0.1)
    assert result.status == "optimal"
    assert result.constraints[0].satisfied


@pytest.mark.parametrize("kind", KINDS)
def test_a_budget_alone_always_gets_a_plan(kind):
    instance = network(kind, "investment <= 5", minimize="waiting_time")
    solution = optimise(model_of(instance), goal_of(instance), CountingClock(1), gap=0)
    assert not solution.policy.stock.any()


def test_the_fallback_plan_of_fast_movers_is_of_the_right_size():
    instance = im.read(CASES / "fast-movers")
    incumbent = Incumbent(goal_of(instance), 0.0)
    ColumnGeneration(model_of(instance), incumbent, Clock(0)).run(None, None)
    assert 105 < incumbent.score < 3 * 106


def test_the_clock_stops_a_large_chain_of_the_fallback_plan(monkeypatch, fake_time):
    balance, flags = markov._balance, []

    def slow(*arguments):
        fake_time.seconds += 10
        for _ in range(3_000):  # The thread that watches the clock raises the flag.
            if not arguments[-1][0]:
                time.sleep(0.01)
        flags.append(arguments[-1][0])
        return balance(*arguments)

    monkeypatch.setattr(markov, "_balance", slow)
    instance = im.read(CASES / "markov-ladder")
    search = ColumnGeneration(
        model_of(instance, "markov"), Incumbent(goal_of(instance), 0), Clock(0)
    )
    search._fallback_plan()
    assert flags == [1]


def test_a_fallback_plan_past_the_size_of_the_chain_is_no_error(monkeypatch):
    monkeypatch.setattr(markov, "MAX_STATES", 1_000)
    instance = im.read(CASES / "markov-ladder")
    solution = optimise(model_of(instance, "markov"), goal_of(instance), Clock(0), gap=0)
    assert (solution.policy, solution.infeasible) == (None, False)


@pytest.mark.parametrize(("case", "best"), [("no-limit", 4_271_289), ("max-nodes", 0)])
def test_formulate_solves_what_solve_does(case, best):
    result = im.formulate(im.read(CASES / f"formulate-{case}")).solve()
    assert (result.status, result.objective) == ("optimal", pytest.approx(best, abs=1e-11))


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_formulate_does_not_depend_on_the_currency(unit):
    instance = im.read(CASES / "formulate-no-limit")
    prices = instance._parameters | {"price": instance._parameters["price"] * unit}
    result = im.formulate(replace(instance, _parameters=prices)).solve()
    assert (result.status, result.objective) == ("optimal", pytest.approx(4_271_289 * unit))


def test_formulate_takes_options_that_all_give_nearly_perfect_service():
    result = im.formulate(network("two-echelon", maximize="fill_rate")).solve()
    assert (result.status, result.objective) == ("optimal", pytest.approx(1))


def test_a_failure_of_highs_is_told_as_such(monkeypatch):
    monkeypatch.setattr(user_model, "submit", lambda *_: Answer(failure="Solve error"))
    result = im.formulate(im.read(CASES / "formulate-no-limit")).solve()
    assert result.status == "unknown"
    assert "Solve error" in result.explanation[0]


def test_highs_takes_any_number_of_nodes():
    one = np.ones(1)
    program = Program(-one, 0.0, sparse.csr_array([[2.0]]), -one, 5 * one, -one, 9 * one, one > 0)
    answer = submit(ProgramJob(program, Limits(0.0, nodes=4**20)), Clock(), lambda _: False)
    assert answer.values.tolist() == [2]


def test_a_chain_on_which_plain_rebalancing_cycles():
    instance = im.read(CASES / "markov-no-convergence")
    stock = np.array([[5, 8]])
    found = model_of(instance, "markov").evaluate(np.array([0]), Policy.of(stock))
    rate, lead_time = instance.rate[0, 2], instance.parameter("lead_time")[0, :2]
    same = lateral.network([[0, 1]], [rate], points=2, lead_time=lead_time)
    expected = lateral.plain_chain(same, stock[0])[2, m.EMERGENCY]
    assert found[0, 2, m.EMERGENCY] == pytest.approx(expected, rel=1e-8)


def test_a_frontier_sets_no_target_finer_than_can_be_solved():
    table = im.frontier(im.read(CASES / "frontier-own-limit"), points=4).table
    least = [max(15, stats.poisson.isf(1 - target, 2) + 1) for target in table["target"][1:]]
    assert table["objective"].tolist() == [1500, *(100 * stock for stock in least)]
    assert set(table["status"]) == {"optimal"}
