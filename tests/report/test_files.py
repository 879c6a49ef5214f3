"""plan.csv, result.json and plan.xlsx."""

import csv
import math
from dataclasses import replace

import openpyxl
import pandas as pd
import pytest
from support.commands import strict_json

import inventory_mip as im
from inventory_mip.files.formats import workbook_writer
from inventory_mip.report import json_document, workbook


@pytest.mark.parametrize("name", ["plan.csv", "plan.xlsx", "result.json"])
def test_a_written_plan_reads_back_with_the_same_names(awkward, awkward_files, name):
    again = im.evaluate(awkward.instance, im.read_plan(awkward_files / name, awkward.instance))
    pd.testing.assert_frame_equal(again.plan, awkward.plan)
    assert again.warnings == awkward.warnings


def test_no_cell_is_a_formula(awkward_files):
    book = openpyxl.load_workbook(awkward_files / "plan.xlsx")
    assert book.sheetnames[:2] == ["plan", "summary"]
    assert not [cell for sheet in book for row in sheet for cell in row if cell.data_type == "f"]
    assert (book["plan"]["A2"].value, book["plan"]["A2"].number_format) == ("=1+1", "@")
    with (awkward_files / "plan.csv").open(encoding="utf-8-sig", newline="") as file:
        assert not [cell for row in csv.reader(file) for cell in row if cell[:1] in tuple("=+-@")]


def test_the_sheets_add_up(awkward, awkward_files):
    sheets = pd.read_excel(awkward_files / "plan.xlsx", sheet_name=None, engine="calamine")
    investment = awkward.measures["investment"]
    assert sheets["plan"]["stock_value"].sum() == pytest.approx(investment)
    for name in ("locations", "items"):
        assert sheets[name]["investment"].sum() == pytest.approx(investment)
        met = (sheets[name]["rate"] * sheets[name]["fill_rate"]).sum() / sheets[name]["rate"].sum()
        assert met == pytest.approx(awkward.measures["fill_rate"])
    changes = sheets["changes"]["change_value"]
    assert changes.sum() == pytest.approx(investment - awkward.current.measures["investment"])
    assert changes.abs().is_monotonic_decreasing
    assert len(sheets["targets"]) == len(awkward.constraints)


def test_a_table_too_long_for_a_sheet_is_left_out_and_named(awkward, tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "MAX_SHEET_ROWS", 20)
    awkward.write(tmp_path)
    sheets = pd.read_excel(tmp_path / "plan.xlsx", sheet_name=None, engine="calamine")
    assert "service" not in sheets
    assert sheets["summary"]["summary"].str.contains("service table has 33 rows").any()


def test_batches_join_up(awkward, awkward_files, tmp_path, monkeypatch):
    monkeypatch.setattr(json_document, "_CHUNK", 4)
    monkeypatch.setattr(workbook_writer, "_CHUNK", 4)
    awkward.write(tmp_path)
    assert (tmp_path / "result.json").read_bytes() == (awkward_files / "result.json").read_bytes()
    small, whole = (
        pd.read_excel(f / "plan.xlsx", engine="calamine") for f in (tmp_path, awkward_files)
    )
    pd.testing.assert_frame_equal(small, whole)


def test_json_is_strict_and_holds_no_control_character(awkward, awkward_files):
    text = (awkward_files / "result.json").read_text(encoding="utf-8")
    assert text.replace("\n", "").isprintable()
    assert strict_json(text) == awkward.to_dict()
    odd = replace(awkward, bound=-math.inf, gap=math.nan, warnings=("caf\udce9.csv",)).to_dict()
    assert (odd["bound"], odd["gap"], odd["warnings"]) == (None, None, ["caf\\udce9.csv"])


def test_the_reference_lists_the_keys_that_are_written(awkward):
    instance = im.example("kits")
    assert [*awkward.to_dict()] == [
        key
        for key in json_document.RESULT_KEYS
        if key not in ("half_widths", "machines_up", "min_max", "to_order, excess")
    ]
    compared = im.compare(instance, methods=["mip"]).to_dict()
    assert [*compared] == [key.partition(",")[0] for key in json_document.COMPARISON_KEYS]
    curve = im.frontier(awkward.instance, points=2, gap=0.01).to_dict()
    assert [*curve] == [*json_document.FRONTIER_KEYS]


@pytest.mark.parametrize(
    ("content", "named"),
    [
        ('{"format": 2, "plan": []}', "upgrade"),
        ('{"format": 1, "methods": []}', "not the result"),
        ('{"format": 1, "plan": [1]}', "list of rows"),
        ('{"format": 1, "plan": [{"item": "pu', "not JSON"),
        ("[]", "not the result"),
    ],
)
def test_other_json_is_refused(awkward, tmp_path, content, named):
    (tmp_path / "result.json").write_text(content, encoding="utf-16")
    with pytest.raises(im.InputError, match=named):
        im.read_plan(tmp_path / "result.json", awkward.instance)
