"""Methods from a file in the working folder, and their excess over the bound."""

import sys

import pytest

import inventory_mip as im

RULES = """
import pandas as pd
from my_levels import LEVEL

def flat(instance):
    return pd.DataFrame({"item": instance.items, "stock": LEVEL + %d})
"""
ITEMS = {"item": ["a", "b"], "price": [10, 40], "rate": [0.2, 0.1], "lead_time": [5, 8]}
INSTANCE = im.Instance.from_frames(items=ITEMS, constraints=["fill_rate >= 90%"])


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    (tmp_path / "my_levels.py").write_text("LEVEL = 20\n")
    (tmp_path / "mine.py").write_text(RULES % 0)
    return tmp_path


@pytest.mark.parametrize("name", ["mine:flat", "mine.py:flat", "./mine.py:flat"])
def test_a_function_in_a_file_is_a_method(name):
    result = im.solve(INSTANCE, method=name)
    assert (result.method, result.status, result.objective) == (name, "feasible", 1000)


def test_an_edit_counts_at_once_and_no_library_is_hidden(folder):
    for extra in (1, 2):
        (folder / "json.py").write_text(RULES % extra)
        assert im.solve(INSTANCE, method="json:flat").objective == 1000 + 50 * extra
    assert hasattr(sys.modules["json"], "dumps")


@pytest.mark.parametrize(
    ("name", "source", "message"),
    [
        ("absent:flat", "", "needs the file .*absent.py"),
        ("./sub/absent.py:flat", "", "needs the file .*absent.py"),
        ("mine:flta", "", "no function 'flta'; it has flat"),
        ("mine:", "", "module:function"),
        ("bad:f", "def f(:", "cannot be loaded: SyntaxError.*line 1"),
        ("bad:f", "\nimport absent", "No module named 'absent'.*line 2"),
        ("bad:f", "raise SystemExit(3)", "cannot be loaded: SystemExit"),
    ],
)
def test_what_cannot_be_loaded_is_explained(name, source, message, folder):
    (folder / "bad.py").write_text(source)
    with pytest.raises(im.InputError, match=message):
        im.compare(INSTANCE, methods=[name])


@pytest.mark.parametrize("method", [lambda: None, lambda instance, run, more: None])
def test_a_method_with_other_parameters_is_told_which_to_take(method):
    with pytest.raises(im.InputError, match=r"must take \(instance\) or"):
        im.solve(INSTANCE, method=method)


def test_compare_gives_the_excess_beside_the_gap():
    found = im.compare(INSTANCE, methods=["mine:flat"])
    best = found.results["mip"].objective
    assert found.table["gap"].tolist() == pytest.approx([0, 1 - best / 1000], abs=1e-7)
    assert found.table["excess"].tolist() == pytest.approx([0, 1000 / best - 1], abs=1e-7)
    assert found.to_dict()["methods"][1]["excess"] == pytest.approx(1000 / best - 1)
    assert "Excess over bound" in str(found)


def test_a_bound_of_zero_gives_a_gap_but_no_excess():
    found = im.compare(im.Instance.from_frames(items=ITEMS), methods=["mine:flat"])
    row = found.to_dict()["methods"][1]
    assert (row["gap"], row["excess"]) == (1, None)


def test_bench_gives_the_excess_or_says_that_there_is_no_bound(folder):
    im.write_instance(INSTANCE, folder / "suite" / "two")
    found = im.bench("suite", methods=["mip", "mine:flat"], jobs=1, output="results")
    best, mine = found.table.itertuples()
    assert mine.excess == pytest.approx(1000 / best.objective - 1)
    assert "mean excess" in str(found)
    alone = im.bench("suite", methods=["mine:flat"], jobs=1, output="results")
    assert alone.table["excess"].isna().all()
    assert "No bound is known for 1 instance" in str(alone)
    assert "within gap" not in str(alone)
