import openpyxl
import pytest
from support.commands import ITEMS, TARGET, command

DOUBLED = "item,rate,lead_time,price\npump,0.5,8,100\nseal,2,6,5\nvalve,0.1,20,400\n"


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "parts.csv").write_text(ITEMS)
    (tmp_path / "doubled.csv").write_text(DOUBLED)
    (tmp_path / "plan.csv").write_text("item,stock\npump,4\nseal,9\nvalve,2\n")


@pytest.mark.parametrize(
    ("line", "key"),
    [
        ("solve", "plan"),
        ("evaluate --plan plan.csv", "measures"),
        ("simulate --plan plan.csv --demands 2000", "measures"),
        ("compare --method mip", "bound"),
        ("frontier --points 2", "points"),
        ("tables -o tables", "files"),
        ("export -o model.lp", "files"),
    ],
)
def test_every_command_answers_as_for_edited_files_and_says_so(line, key):
    changed = command(*line.split(), "parts.csv", *TARGET, "--scale", "lead_time=2", "--json")
    edited = command(*line.split(), "doubled.csv", *TARGET, "--json")
    assert changed.document[key] == edited.document[key]
    assert changed.document["what_if"] == [
        {"kind": "scale", "parameter": "lead_time", "value": 2, "text": "lead_time x 2"}
    ]
    assert "what_if" not in edited.document


def test_the_summary_the_page_and_the_workbook_name_the_changes(tmp_path):
    command("example", "workshop")
    change = ["--set", "lead_time=2 weeks", "--replace-targets", "--require", "fill_rate >= 50%"]
    ended = command("solve", "workshop", *change, "-o", "out")
    line = "What if: lead_time = 2 weeks; without the original targets on fill_rate."
    assert line in ended.out and "at least 50%" in ended.out
    assert line in (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert line in [row[0] for row in openpyxl.load_workbook("out/plan.xlsx")["summary"].values]
    assert "What if" not in command("solve", "workshop").out


def test_a_cost_that_the_goal_leaves_out_is_pointed_out():
    ended = command("solve", "parts.csv", *TARGET, "--set", "holding_rate=20%/year")
    assert "add --minimize cost" in ended.out


def test_a_misspelt_parameter_is_bad_input():
    ended = command("solve", "parts.csv", "--scale", "lead_tme=2")
    assert (ended.status, ended.out) == (2, "") and "did you mean 'lead_time'?" in ended.err


def test_a_sweep_over_the_order_cost_keeps_to_the_minimum_orders(tmp_path):
    (tmp_path / "master.csv").write_text("item,rate,lead_time,holding_cost,MOQ\nseal,2,3,1,40\n")
    swept = command(
        "sweep", "master.csv", *TARGET, "--vary", "order_cost=5", "--absolute", "--json"
    )
    solved = command("solve", "master.csv", *TARGET, "--set", "order_cost=5", "--json").document
    assert solved["plan"][0]["order_quantity"] == 40
    assert swept.document["points"][0]["objective"] == pytest.approx(solved["objective"])


def test_a_parameter_that_the_model_refuses_is_one_fault():
    command("example", "trains")
    message = command("solve", "trains", "--default", "pack_size=5").err
    assert "one for one" in message and "likewise" not in message and "--column" not in message
