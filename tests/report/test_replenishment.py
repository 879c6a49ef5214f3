"""The settings, the orders and the excess, against figures worked out by hand."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from support.commands import FOUR_FILES
from support.reading import says

import inventory_mip as im

ITEMS = {
    "item": ["=washer", "seal", "pump", "belt", "relic"],
    "description": ["M8", "", "Feed pump", "", ""],
    "rate": [4, 1, 0.1, 0.5, 0],
    "variance_to_mean": [1, 3, 1, 1, 1],
    "price": [0.5, 5, 900, 20, 70],
    "lead_time": [5, 5, 5, 5, 5],
    "on_hand": [20, -2, 2, 9, 3],
    "on_order": [10, 4, None, 6, 0],
}
PLAN = {"item": ITEMS["item"], "stock": [80, 9, 2, 5, 0]}
QUANTITIES = [50, 3, 1, 1, 1]


def shop(**more):
    return im.Instance.from_frames(items=ITEMS | more)


def rows(table, *names):
    return table[list(names)].astype(object).where(table.notna(), None).to_numpy().tolist()


def test_one_for_one_orders_up_to_the_base_stock():
    result = im.evaluate(shop(), PLAN)
    assert rows(result.to_order, "item", "position", "order", "value", "cover") == [
        ["seal", 2, 7, 35, 2],
        ["=washer", 30, 50, 25, 7.5],
    ]
    risks = [stats.nbinom.sf(2, 5 / 2, 1 / 3), stats.poisson.sf(30, 20)]
    assert result.to_order["shortage_risk"].tolist() == pytest.approx(risks)
    assert rows(result.excess, "item", "excess", "value", "lasts", "cancel") == [
        ["relic", 3, 210, None, 0],
        ["belt", 10, 200, 20, 6],
    ]
    line = (
        "Now, order 57 units of 2 items worth 60.00. In excess: 13 units of 2 items worth 410.00."
    )
    assert line in str(result)


def test_the_centre_orders_for_what_it_sends():
    instance = im.Instance.from_frames(
        items={"item": ["pump"], "price": [10], "lead_time": [4], "transit_time": [1]},
        locations={"location": ["C", "A", "B"], "role": ["central", "local", "local"]},
        demand={"item": "pump", "location": [*"CAB"], "rate": [0, 1, 2], "on_hand": [5, 0, 9]},
    )
    result = im.evaluate(instance, {"item": "pump", "location": [*"CAB"], "stock": [6, 3, 4]})
    assert rows(result.to_order, "location", "position", "order", "source", "excess_elsewhere") == [
        ["C", 2, 4, None, 5],
        ["A", 0, 3, "C", 5],
    ]
    assert result.to_order["shortage_risk"].tolist() == pytest.approx(
        [stats.poisson.sf(2, 12), stats.poisson.sf(0, 1)]
    )
    assert "order 4 units of 1 item worth 40.00, and send 3 units" in str(result)
    assert im.Instance.from_frames(**instance.to_frames()).warnings == ()


def test_every_form_has_the_lists_and_a_later_plan_removes_them(tmp_path):
    result = im.evaluate(shop(current_stock=[60, 9, 1, 5, 0]), PLAN)
    result.write(tmp_path)
    book, document = openpyxl.load_workbook(tmp_path / "plan.xlsx"), result.to_dict()
    for name in ("min_max", "to_order", "excess"):
        items = getattr(result, name)["item"].tolist()
        assert [row["item"] for row in document[name]] == items
        assert [row[0] for row in book[name.replace("_", " ")].values][1:] == items
        assert pd.read_csv(tmp_path / f"{name}.csv")["item"].str.lstrip("'").tolist() == items
    assert "at or below reorder_point" in (tmp_path / "min_max.csv").read_text()
    assert "To order now" in (tmp_path / "report.html").read_text(encoding="utf-8")

    (tmp_path / "excess.csv").write_text("my own notes")
    plain = im.evaluate(shop(on_hand=None, on_order=None), PLAN)
    plain.write(tmp_path)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["excess.csv", *FOUR_FILES]
    assert not plain.to_dict().keys() & {"min_max", "to_order", "excess"}
    assert plain.to_order.empty and list(plain.to_order) == list(result.to_order)


@settings(derandomize=True, deadline=None, max_examples=10)
@given(st.lists(st.integers(-200, 200), min_size=5, max_size=5))
def test_batches_are_ordered_until_the_position_is_above_the_reorder_point(on_hand):
    plan = PLAN | {"order_quantity": QUANTITIES}
    result = im.evaluate(shop(on_hand=on_hand, on_order=None), plan)
    expected = {}
    for item, start, most, quantity in zip(
        PLAN["item"], on_hand, PLAN["stock"], QUANTITIES, strict=True
    ):
        position = start
        while position <= most - quantity:
            position += quantity
        expected |= {item: position - start} if position > start else {}
    assert dict(rows(result.to_order, "item", "order")) == expected
    assert (np.diff(result.to_order["shortage_risk"]) < 1e-9).all()


def test_todays_policy_is_the_plan_of_its_reorder_point_and_maximum(tmp_path):
    today = {"current_reorder_point": [30, 6, None, 5, 0], "current_stock": PLAN["stock"]}
    instance = shop(order_cost=10, holding_cost=0.1, **today).with_goal(require="fill_rate >= 90%")
    result = im.solve(instance)
    same = im.evaluate(instance, PLAN | {"order_quantity": QUANTITIES})
    assert result.current.measures == same.measures
    assert same.measures["orders"] > 0 and same.costs["ordering"] > 0
    assert rows(same.min_max, "reorder_point", "order_quantity", "minimum", "maximum")[:3] == [
        [30, 50, 31, 80],
        [6, 3, 7, 9],
        [1, 1, 2, 2],
    ]
    result.write(tmp_path)
    for name in ("min_max.csv", "plan.xlsx"):
        pd.testing.assert_frame_equal(im.read_plan(tmp_path / name, instance), result.plan)
    for words in ("Orders per day", "Value on hand", "Reorder point today"):
        assert words in str(result)
    assert "Ordering" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_doubtful_settings_get_a_warning_and_stop_nothing():
    says(shop(current_reorder_point=5, current_stock=2).warnings, "name it on_hand")
    says(shop(order_cost=1, current_stock=2).warnings, "add current_reorder_point")
    says(shop(on_hand=None).warnings, "on_order is not used")
    items = ITEMS | {"current_reorder_point": 1, "current_stock": 4}
    result = im.evaluate(im.Instance.from_frames(items=items, model="lateral"), PLAN)
    says(result.warnings, "leaves out current_reorder_point")
    assert result.current.measures["stock"] == 20
