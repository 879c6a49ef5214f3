"""The words and numbers of a summary."""

from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import inventory_mip as im
from inventory_mip.problem.constraints import Objective
from inventory_mip.report.formatting import Words, number, percent
from inventory_mip.results.result import Check, Verification


def small(items=1, **problem):
    table = {"item": [f"p{k}" for k in range(items)], "rate": 1, "lead_time": 1, "price": 10}
    instance = im.Instance.from_frames(items=table, defaults={"holding_cost": 1}, **problem)
    return im.evaluate(instance, {"item": table["item"], "stock": [1] + [3] * (items - 1)})


def check(measure, least, most, value, satisfied=True, **more):
    return Check(measure, None, None, None, least, most, value, satisfied, **more)


def test_names_stay_text(awkward):
    text = str(awkward)
    assert text.replace("\n", "").isprintable()
    assert all(name in text for name in ("=1+1", "[bold red]x[/]", r"\x1b[2J\x9b1m"))


@pytest.mark.parametrize(
    ("measure", "value", "shown"),
    [
        ("fill_rate", 0.95, "95.00%"),
        ("fill_rate", 0.99999, "99.9990%"),
        ("waiting_time", 0.0625, "1.50 h"),
        ("waiting_time", 0.01, "14.4 min"),
        ("waiting_time", 12.34, "12.3 days"),
        ("investment", 1550496.87, "1,550,497"),
        ("cost", 224.706, "224.71"),
        ("backorders", 9.6e-6, "0.00000960"),
        ("stock", 12.0, "12"),
        ("cost", None, "\N{EN DASH}"),
    ],
)
def test_values(measure, value, shown):
    assert Words(small().instance).value(measure, value) == shown


@settings(derandomize=True, deadline=None)
@given(st.floats(-1e300, 1e300, allow_subnormal=False))
def test_a_number_keeps_three_digits(value):
    assert float(number(value).replace(",", "")) == pytest.approx(value, rel=0.0051, abs=0)


def test_percentages():
    assert [*map(percent, (0, 4e-5, 0.031, 1.5, 3e-8))] == [
        "0%",
        "0.004%",
        "3.1%",
        "150%",
        "<0.0001%",
    ]


def test_a_narrow_miss_is_not_rounded_up_to_its_target():
    result = replace(small(), constraints=(check("fill_rate", 0.95, None, 0.949996, False),))
    assert "at least 95%  94.9996%  missed" in str(result)


@pytest.mark.parametrize(
    ("objective", "target", "price", "sentence"),
    [
        (
            "cost",
            ("fill_rate", 0.95, None),
            1200,
            "One more point of fill rate raises cost per day by about 12.00.",
        ),
        (
            "cost",
            ("fill_rate", 0.999, None),
            1e5,
            "0.02 points more fill rate raises cost per day by about 20.00.",
        ),
        (
            "cost",
            ("emergency_share", None, 0.05),
            300,
            "One less point of emergency share raises cost per day by about 3.00.",
        ),
        (
            "cost",
            ("waiting_time", None, 10 / 24),
            480,
            "0.5 h less waiting time raises cost per day by about 10.00.",
        ),
        (
            "fill_rate",
            ("investment", None, 1e6),
            1e-7,
            "50,000 more investment raises fill rate by about 0.500 points.",
        ),
        (
            "backorders",
            ("investment", None, 200),
            0.2,
            "10 more investment lowers backorders by about 2.00.",
        ),
    ],
)
def test_shadow_prices_in_plain_words(objective, target, price, sentence):
    result = small()
    instance = replace(result.instance, objective=Objective(objective, objective == "fill_rate"))
    priced = check(*target, target[1] or target[2], shadow_price=price)
    assert sentence in str(replace(result, instance=instance, constraints=(priced,)))


def test_a_shadow_price_of_rounding_size_is_not_told():
    def told(price):
        priced = check("fill_rate", 0.95, None, 0.99, shadow_price=price)
        return "One more point" in str(replace(small(), constraints=(priced,)))

    assert told(1e-3) and not told(1e-22)


def test_many_targets_are_counted_and_the_worst_is_shown():
    lines = str(small(500, constraints=["fill_rate >= 90% per item"])).splitlines()
    assert "misses 1 of 500 targets" in lines[2]
    [row] = [line for line in lines if "worst of 500: p0" in line]
    assert "36.79%" in row and row.endswith("1 missed")
    assert len(lines) < 30


def test_the_cost_of_the_guarantee():
    verified = replace(
        small(),
        status="feasible",
        approximate=True,
        objective=110.0,
        constraints=(check("fill_rate", 0.9, None, 0.93, simulated=0.905, half_width=0.002),),
        verification=Verification(True, 2, 1000, {}, {}, 100.0),
    )
    assert "The guarantee cost 10.00 (10%): without it, cost per day would be 100.00." in str(
        verified
    )
    assert "93.00%  90.50% ± 0.20  met" in str(verified)
    assert "approximate" not in str(verified)


def test_today_stands_beside_the_plan(awkward):
    added = awkward.plan["stock"].sum() - 33
    assert f"add {added} units worth" in str(awkward)
    assert f"against {awkward.current.objective:.3f} today" in str(awkward)


@pytest.mark.parametrize("column", ["rate", "price", "lead_time"])
def test_zeros_are_shown_in_every_form(column, tmp_path):
    table = {
        "item": [f"p{k}" for k in range(12)],
        "rate": 1,
        "lead_time": 1,
        "price": 10,
        column: 0,
    }
    instance = im.Instance.from_frames(items=table, constraints=["fill_rate >= 90%"])
    result = im.solve(instance)
    page = result.write(tmp_path)[-1].read_text(encoding="utf-8")
    assert "optimal" in str(result)
    assert not {"nan", "None", "inf"} & {
        *str(result).split(),
        *page.replace(">", " ").replace("<", " ").split(),
    }


def test_a_simulation_shows_no_measure_that_the_model_lacks():
    result = small()
    simulated = im.simulate(result.instance, result.plan, demands=1000)
    assert "Emergency" not in str(simulated) and simulated.measures["emergency_share"] == 0
    assert simulated.instance.constraints == ()


def test_small_costs_that_differ_do_not_look_alike():
    scale = Words(small().instance).fine_scale("cost", [1.566, 1.569, None])
    assert (scale(1.566), scale(1.569)) == ("1.566", "1.569")
