"""Order costs, minimum orders and pack sizes in instances, and quantities in plans."""

import pandas as pd
import pytest

import inventory_mip as im

HEADER = "item,rate,lead_time,price,min_order,pack_size,order_quantity,max_stock\n"


def read(tmp_path, cells, **options):
    path = tmp_path / "parts.csv"
    path.write_text(f"{HEADER}pump,1,5,10,,,,\nseal,2,5,10,{cells}\n")
    return im.read(path, **options)


@pytest.mark.parametrize(
    ("cells", "column", "words"),
    [
        (",0,,", "pack_size", "give 1 or more"),
        (",,0,", "order_quantity", "give 1 or more"),
        (",,2.5,", "order_quantity", "round it"),
        ("1.5,,,", "min_order", "round it"),
        ("12,,,8", "min_order", "lower min_order, or raise max_stock"),
        ("7,6,,10", "min_order", "is 12 units, above max_stock 10"),
        (",,9,8", "order_quantity", "lower order_quantity"),
        (",4,6,", "order_quantity", "give 8"),
        ("10,,6,", "order_quantity", "give 10"),
    ],
)
def test_a_bad_rule_names_its_cell_and_the_remedy(tmp_path, cells, column, words):
    with pytest.raises(im.InputError) as caught:
        read(tmp_path, cells)
    assert all(part in str(caught.value) for part in ("parts.csv", "row 3", column, words))


@pytest.mark.parametrize("model", ["threshold", "emergency", "lateral", "pipeline"])
@pytest.mark.parametrize("name", ["order_cost", "min_order", "pack_size", "order_quantity"])
def test_other_models_refuse_batches(model, name):
    with pytest.raises(im.InputError, match=f"one for one, and cannot take {name}"):
        im.Instance.from_frames(
            model=model, items={"item": ["a"], "rate": [1], "lead_time": [2], name: [3]}
        )


def test_other_models_refuse_a_plan_in_batches():
    items = {"item": ["a"], "rate": [1], "lead_time": [2], "price": [1]}
    instance = im.Instance.from_frames(model="lateral", items=items)
    with pytest.raises(im.InputError, match="replenishes one for one"):
        im.evaluate(instance, pd.DataFrame({"item": ["a"], "stock": [5], "order_quantity": [3]}))


def test_results_gain_columns_and_measures_only_with_a_rule(tmp_path):
    plain = im.solve(read(tmp_path, ",,,").with_goal(require="fill_rate >= 90%"))
    assert list(plain.plan) == ["item", "location", "stock", "threshold"]
    assert not {"orders", "on_hand_value"} & set(plain.measures)
    result = im.solve(read(tmp_path, "5,3,,").with_goal(require="fill_rate >= 90%"))
    assert result.plan["order_quantity"].tolist() == [1, 6]
    assert (result.plan["reorder_point"] + result.plan["order_quantity"]).equals(
        result.plan["stock"]
    )
    assert result.measures["orders"] == pytest.approx(1 + 2 / 6)


def test_stock_on_hand_is_a_goal_without_batches_too(tmp_path):
    instance = read(tmp_path, ",,,").with_goal(minimize="on_hand_value", require="fill_rate >= 90%")
    by_cost = read(tmp_path, ",,,", defaults={"holding_rate": 1})
    result = im.solve(instance)
    expected = im.solve(by_cost.with_goal(minimize="cost", require="fill_rate >= 90%"))
    assert result.objective == pytest.approx(expected.objective, rel=1e-4)
    assert "order_quantity" not in result.plan


def test_a_plan_survives_its_files_and_must_agree_with_itself(tmp_path):
    instance = read(tmp_path, "5,3,,").with_goal(require="fill_rate >= 90%")
    result = im.solve(instance)
    result.write(tmp_path / "out")
    for name in ("plan.csv", "plan.xlsx", "result.json"):
        assert im.read_plan(tmp_path / "out" / name, instance).equals(result.plan)
    with pytest.raises(im.InputError, match="make them agree"):
        im.evaluate(instance, result.plan.assign(reorder_point=0))
    singly = im.evaluate(instance, result.plan[["item", "stock"]])
    assert singly.measures["orders"] == pytest.approx(3)
    assert any("would not allow" in warning and "seal" in warning for warning in singly.warnings)


def test_order_quantity_in_a_history_is_still_the_demand(tmp_path):
    path = tmp_path / "history.csv"
    path.write_text("item,date,Order quantity,lead_time\na,2024-01,4,1\na,2024-02,8,1\n")
    instance = im.fit(path)
    assert instance.rate[0, 0] == 6
    assert "order_quantity" not in instance._parameters
