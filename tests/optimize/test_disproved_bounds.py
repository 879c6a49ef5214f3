"""A bound that a plan beats is a fault. It is planted here, and must never end in `optimal`."""

import subprocess
import sys
from dataclasses import replace

import pytest

import inventory_mip as im
from inventory_mip.api import compare, solve
from inventory_mip.optimize import engine
from inventory_mip.optimize.incumbent import DISPROVED, Incumbent, checked_bound
from inventory_mip.optimize.knapsack.presolve import Conflict
from inventory_mip.optimize.user_model.search import Search

pytestmark = pytest.mark.usefixtures("fake_time")
ITEMS = {"item": ["a", "b"], "price": [10, 40], "rate": [0.2, 0.1], "lead_time": [5, 8]}
GOALS = [
    {"constraints": ["fill_rate >= 90%"]},
    {"constraints": ["investment <= 100"], "maximize": "fill_rate"},
]


@pytest.fixture(params=GOALS, ids=["least", "most"])
def instance(request):
    return im.Instance.from_frames(items=ITEMS, **request.param)


def dropped(run):
    with pytest.warns(RuntimeWarning, match="beats the bound"):
        result = run()
    assert result.bound is None
    assert result.warnings.count(DISPROVED) == 1
    return result


def unproven(result):
    return (result.status, result.bound, result.gap) == ("feasible", None, None)


def test_rounding_is_no_fault():
    assert checked_bound(100.0, 100 + 1e-9) == (100.0, ())


def test_any_test_fails_on_it_and_so_does_a_process_that_it_starts():
    with pytest.raises(RuntimeWarning):
        checked_bound(100.0, 100.01)
    code = "from inventory_mip.optimize.incumbent import checked_bound; checked_bound(1, 2)"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True).returncode == 1


def test_in_the_search(instance, monkeypatch):
    true = Incumbent.raise_bound
    monkeypatch.setattr(Incumbent, "raise_bound", lambda self, bound: true(self, 2 * bound))
    assert unproven(dropped(lambda: im.solve(instance)))


def test_in_the_final_evaluation(instance, monkeypatch):
    true = solve.optimise

    def too_high(*arguments, **options):
        found = true(*arguments, **options)
        return replace(found, score=1.01 * found.score, bound=1.01 * found.score)

    monkeypatch.setattr(solve, "optimise", too_high)
    assert unproven(dropped(lambda: im.solve(instance)))


def test_a_plan_disproves_infeasibility(instance, monkeypatch):
    def refuse(*_):
        raise Conflict([0])

    monkeypatch.setattr(engine, "optimise_tables", refuse)
    assert unproven(dropped(lambda: im.compare(instance, methods=["greedy"])).results["mip"])


def test_in_a_users_model(instance, monkeypatch):
    true = Search.branch

    def too_high(self, *arguments):
        true(self, *arguments)
        self.bound = self.best.score + 0.01 * abs(self.best.score)

    monkeypatch.setattr(Search, "branch", too_high)
    assert unproven(dropped(im.formulate(instance).solve))


def test_by_the_plan_of_another_method(monkeypatch):
    true = compare.run_method

    def too_high(*arguments, **options):
        found = true(*arguments, **options)
        wrong = 2 * found.objective
        return replace(found, objective=wrong, bound=wrong) if found.method == "full-mip" else found

    monkeypatch.setattr(compare, "run_method", too_high)
    with pytest.warns(RuntimeWarning, match="beats the bound"):
        found = im.compare(im.Instance.from_frames(items=ITEMS, **GOALS[0]), methods=["full-mip"])
    assert unproven(found.results["full-mip"])
    assert found.bound == found.results["mip"].bound


def test_by_a_verified_plan(monkeypatch):
    true = solve.solve_from

    def too_high(*arguments, **options):
        found = true(*arguments, **options)
        return replace(found, bound=10 * found.bound)

    monkeypatch.setattr(solve, "solve_from", too_high)
    instance = im.Instance.from_frames(items=ITEMS, **GOALS[0])
    assert unproven(dropped(lambda: im.solve(instance, verify=True)))
