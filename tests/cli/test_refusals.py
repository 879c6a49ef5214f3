"""Bad input, problems without a plan, and places that must not be written."""

import pytest
from support.commands import FOUR_FILES, ITEMS, TARGET, command, contents, strict_json

from inventory_mip.api import solve

CONFLICT = [*TARGET, "--require", "investment <= 100"]


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ("solve", "INSTANCE"),
        ("solve absent.csv", "absent.csv"),
        ("solve items.csv --require fill>=95%", "fill_rate"),
        ("solve items.csv --method gready", "greedy"),
        ("solve items.csv --evaluator exact", "vari-metric"),
        ("solve items.csv --minimize cost", "holding_cost"),
        ("solve items.csv --minimize stock --maximize fill_rate", "maximize"),
        ("solve items.csv --gap nan", "gap"),
        ("solve items.csv --time-limit 0", "time limit"),
        ("solve items.csv --seed -1", "--seed"),
        ("solve items.csv --column price", 'price="Std Cost"'),
        ("solve items.csv --column price=Absent", "Absent"),
        ("solve items.csv --default price=1 --default price=2", "twice"),
        ("solve items.csv --encoding klingon", "klingon"),
        ("evaluate items.csv --plan absent.json", "absent.json"),
        ("evaluate items.csv --plan items.csv", "stock"),
        ("frontier items.csv --point 21", "1 to 20"),
        ("export items.csv -o model.txt", ".mps"),
        ("example absent", "workshop"),
        ("bench absent", "lists the suites"),
    ],
)
def test_bad_input_exits_2_with_a_message(arguments, named):
    ended = command(*arguments.split())
    assert (ended.status, ended.out) == (2, "")
    assert named in ended.err


def test_all_faults_of_a_file_are_reported_together(desk):
    (desk / "items.csv").write_text(ITEMS.replace("0.5", "half").replace("400", "-\x1b[2J"))
    ended = command("solve", "items.csv", "--json")
    assert (ended.status, ended.out) == (2, "")
    assert "2 errors" in ended.err and "half" in ended.err and "\x1b" not in ended.err


def test_infeasible_exits_3_and_names_the_conflict():
    ended = command("solve", "items.csv", *CONFLICT)
    assert ended.status == 3
    assert "conflict" in ended.out and "at least" in ended.out
    ended = command("solve", "items.csv", *CONFLICT, "--json")
    assert (ended.status, ended.document["status"], ended.document["plan"]) == (3, "infeasible", [])
    assert "conflict" in ended.err
    assert command("compare", "items.csv", *CONFLICT, "--method", "mip").status == 3


def test_no_plan_without_a_proof_exits_4():
    ended = command("solve", "items.csv", *CONFLICT, "--method", "item-by-item", "--json")
    assert (ended.status, ended.document["status"]) == (4, "unknown")


def test_a_run_without_a_plan_leaves_no_stale_plan(desk):
    command("solve", "items.csv", *TARGET, "-o", "out")
    (desk / "out/notes.txt").write_text("mine")
    ended = command("solve", "items.csv", *CONFLICT, "-o", "out")
    left = contents(desk / "out")
    assert list(left) == ["notes.txt", "report.html", "result.json"]
    assert strict_json(left["result.json"])["status"] == "infeasible"
    assert b"conflict" in left["report.html"] and "removed" in ended.err
    ended = command("evaluate", "items.csv", "--plan", "out/result.json")
    assert ended.status == 2 and "no plan" in ended.err


@pytest.mark.parametrize("place", ["items.csv", "items.csv/out", "taken"])
def test_a_place_that_cannot_be_written_is_reported_before_the_solve(place, desk, monkeypatch):
    (desk / "taken/report.html").mkdir(parents=True)
    monkeypatch.setattr(solve, "solve", lambda *_, **__: pytest.fail("it was solved"))
    ended = command("solve", "items.csv", "-o", place)
    assert ended.status == 2 and "cannot write" in ended.err


@pytest.mark.parametrize(
    "arguments",
    [
        "solve out/plan.xlsx -o out",
        "solve out/plan.xlsx -o link",
        "evaluate items.csv --plan out/plan.csv -o out",
        "evaluate items.csv --plan out/min_max.csv -o out",
        "evaluate items.csv --default on_hand=1 --plan out/min_max.csv -o out",
        "simulate items.csv --plan out/result.json -o out/../out",
        "tables out/plan.xlsx -o out/plan.xlsx",
        "fit out/items.csv -o out --force",
    ],
)
def test_output_never_overwrites_input(arguments, desk):
    command("solve", "items.csv", *TARGET, "--default", "on_hand=1", "-o", "out")
    command("example", "workshop", "out/plan.xlsx", "--force")
    (desk / "out/items.csv").write_text("item,2024-01,2024-02\npump,1,0\n")
    (desk / "link").symlink_to("out")
    before = contents(desk / "out")
    ended = command(*arguments.split())
    assert ended.status == 2 and "is an input" in ended.err
    assert contents(desk / "out") == before and set(FOUR_FILES) < before.keys()
