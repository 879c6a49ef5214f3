"""A change must give what editing the files would give."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.reading import assert_same, faults, put, says

import inventory_mip as im
from inventory_mip.api.examples import examples

ITEMS = {"item": ["pump", "seal"], "rate": [0.5, 2], "price": [100, 5], "lead_time": [4, 3]}


def shop(items=(), **keys):
    keys = {"defaults": {"holding_rate": "20%/year"}, "constraints": "fill_rate >= 90%"} | keys
    return im.Instance.from_frames(items=ITEMS | dict(items), **keys)


@pytest.mark.parametrize("name", examples())
def test_frames_give_the_instance_back(name):
    instance = im.example(name)
    frames = instance.to_frames()
    back = im.Instance.from_frames(**frames)
    assert_same(back, instance)
    assert (back.name, back.what_if) == (instance.name, ())
    table = frames["options" if instance.table else "items"]
    table.loc[0, table.select_dtypes("number").columns] = -1  # It is a copy.
    assert_same(im.example(name), instance)
    if not instance.table:
        assert_same(instance.with_parameters(scale={"lead_time": 1}), instance)


@settings(derandomize=True, deadline=None, max_examples=15)
@given(st.sampled_from(["rate", "price", "lead_time"]), st.floats(0, 10))
def test_scaling_is_editing_the_column(name, factor):
    edited = shop({name: [value * factor for value in ITEMS[name]]})
    changed = shop().with_parameters(scale={name: factor})
    assert_same(changed, edited)
    assert changed.warnings == edited.warnings


def test_values_take_units_and_are_recorded_in_order():
    base = shop(time_unit="week")
    changed = base.with_parameters(lead_time="14 days", scale={"Lead time": "150%"})
    assert_same(changed, shop({"lead_time": [3, 3]}, time_unit="week"))
    changed = changed.with_parameters(set={"window": 0.5})
    assert [(c.kind, c.parameter, c.value, c.text) for c in changed.what_if] == [
        ("set", "lead_time", 2, "lead_time = 14 days"),
        ("scale", "lead_time", 1.5, "lead_time x 1.5"),
        ("set", "window", 0.5, "window = 0.5 weeks"),
    ]
    assert base.what_if == () and base.with_parameters() is base


def test_a_holding_cost_follows_unless_it_is_given():
    base = shop({"holding_cost": [None, 7]})
    first = base.parameter("holding_cost")[0, 0]
    for name in ("price", "holding_rate"):
        changed = base.with_parameters(scale={name: 2})
        assert changed.parameter("holding_cost")[:, 0] == pytest.approx([2 * first, 7])
        says(changed.warnings, f"{name} x 2", "holding_cost of 1 item")
    changed = base.with_parameters(scale={"holding_cost": 3}).with_parameters(scale={"price": 2})
    assert changed.parameter("holding_cost")[:, 0] == pytest.approx([6 * first, 21])


def test_lanes_follow_the_speed_and_the_window():
    base = im.Instance.from_frames(
        model="lateral",
        locations={"location": ["A", "B"], "latitude": [50, 51], "longitude": [4, 4]},
        demand={"item": ["pump"] * 2, "location": ["A", "B"], "rate": [1, 1], "lead_time": [2, 2]},
        speed="60 km/h",
        window="1 h",
    )
    assert base.lanes == ()  # A degree of latitude is 111.2 km.
    for keywords, speed in (({"scale": {"window": 2}}, 60), ({"speed": "120 km/h"}, 120)):
        hours = [24 * lane.time for lane in base.with_parameters(**keywords).lanes]
        assert hours == pytest.approx([111.2 / speed] * 2, rel=1e-3)


def test_a_set_rate_adds_no_demand_where_there_is_none():
    base = im.example("depots")
    np.testing.assert_array_equal(base.with_parameters(rate="7/week").rate, base.rate > 0)


@pytest.mark.parametrize(
    ("keywords", "parts"),
    [
        ({"scale": {"leadtime": 2}}, ["--scale", "'leadtime'", "did you mean 'lead_time'"]),
        ({"demand": 2}, ["--set", "did you mean 'rate'"]),
        ({"model": "lateral"}, ["edit the files"]),
        ({"scale": {"rate": -1}}, ["--scale rate", "no factor"]),
        ({"scale": {"rate": "+20%"}}, ["no factor", "1.2"]),
        ({"scale": {"rate": float("nan")}}, ["no factor"]),
        ({"scale": {"rate": "2 days"}}, ["no factor"]),
        ({"scale": {"rate": 1e9}}, ["with rate x", "'pump'", "above the limit"]),
        ({"scale": {"waiting_cost": 2}}, ["nothing to scale", "--set waiting_cost="]),
        ({"scale": {"window": 2}}, ["nothing to scale"]),
        ({"scale": {"variance_to_mean": 0.5}}, ["becomes 0.5", "below 1"]),
        ({"scale": {"max_stock": 1.1}}, ["13.2 for item 'seal'", "whole number"]),
        ({"scale": {"use_laterals": 2}}, ["no number"]),
        ({"scale": 2}, ["names with values"]),
        ({"lead_time": "soon"}, ["--set lead_time", "a duration"]),
        ({"lead_time": None}, ["--set lead_time"]),
        ({"lead_time": [1, 2]}, ["to_frames"]),
        ({"lead_time": 1, "set": {"lead_time": 2}}, ["twice"]),
        ({"min_stock": 11}, ["with min_stock = 11: min_stock 11 is above", "'pump'"]),
        ({"speed": "60 km/h"}, ["backorder model does not use"]),
        ({"window": "-1"}, ["--set window", "negative"]),
    ],
)
def test_a_bad_change_is_refused(keywords, parts):
    says(faults(shop({"max_stock": [10, 12]}).with_parameters, **keywords), *parts)


@pytest.mark.parametrize(
    ("values", "part"),
    [
        ({"transit_time": 2}, "no central warehouse"),
        ({"emergency_cost": 2}, "does not use emergency_cost"),
        ({"holding_rate": "20%/year"}, "its value already"),
        ({"holding_rate": 0.2}, "a bare rate is per day"),
        ({"lead_time": 0}, "Resupply is then instant"),
    ],
)
def test_a_doubtful_change_gets_a_warning(values, part):
    says(shop().with_parameters(**values).warnings, part)


def test_a_change_can_mend_the_input(tmp_path):
    assert shop({"lead_time": [0, 3]}).with_parameters(lead_time=2).warnings == ()
    path = put(tmp_path, "parts.csv", "item,rate,price\npump,1,5\n")
    assert im.read(path, set={"lead_time": "1 week"}).parameter("lead_time") == 7
    says(faults(im.read, path, set={"price": 1}), "parts.csv", "lead_time")


def test_targets_are_replaced():
    changed = shop().with_goal(require="backorders <= 1", replace_targets=True)
    assert changed.constraints == (im.Constraint("backorders", max=1),)
    says([change.text for change in changed.what_if], "without", "fill_rate")
    assert shop(constraints=[]).with_goal(replace_targets=True).what_if == ()


def test_more_flying_is_no_fault_at_a_depot_without_machines():
    fleet = im.example("fleet")
    busier = fleet.with_parameters(scale={"utilisation": 1.2})
    np.testing.assert_allclose(busier.rate, 1.2 * fleet.rate)
    with pytest.raises(im.InputError, match=r"at 'North'.*more than 100%"):
        fleet.with_parameters(scale={"utilisation": 7})
