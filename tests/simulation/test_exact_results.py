"""The simulator against everything that is known exactly."""

import numpy as np
import pytest
from scipy import stats
from support.simulated import assert_agree, network, plan

import inventory_mip as im

DEMANDS = 500_000
SHAPES = ["constant", "exponential", "erlang", "lognormal:1"]
RING = [(a, b, 0.2 + 0.1 * a, 5 + b) for a in range(3) for b in range(3) if a != b]


def simulate(instance, stock, threshold=None, **options):
    return im.simulate(instance, plan(stock, threshold), **{"demands": DEMANDS} | options)


def erlang_loss(servers, load):
    return stats.poisson.pmf(servers, load) / stats.poisson.cdf(servers, load)


def near(result, name, value):
    assert result.measures[name] == pytest.approx(value, abs=2 * result.half_widths[name] + 1e-12)
    assert result.half_widths[name] < 0.03 * value + 1e-4


@pytest.mark.parametrize("lead_times", SHAPES)
@pytest.mark.parametrize("ratio", [1, 4])
def test_backorders_depend_on_the_mean_lead_time_alone(lead_times, ratio):
    instance = network("backorder", [0.3, 1.5, 0.6, 0], defaults={"variance_to_mean": ratio})
    stock = [2, 7, 0, 3]
    found = simulate(instance, stock, lead_times=lead_times, demands=2 * DEMANDS)
    varying = () if lead_times == "constant" else ("window_fill_rate",)
    assert_agree(found, im.evaluate(instance, plan(stock)), but=varying)


@pytest.mark.parametrize(
    ("lead_times", "shape"),
    [
        ("exponential", stats.expon(scale=4)),
        ("erlang", stats.gamma(4)),
        ("erlang:2", stats.gamma(2, scale=2)),
        ("lognormal", stats.lognorm(np.log(5) ** 0.5, scale=4 / 5**0.5)),
    ],
)
def test_without_stock_the_wait_is_the_lead_time(lead_times, shape):
    found = simulate(network("backorder", [0.5], window=3), [0], lead_times=lead_times)
    near(found, "window_fill_rate", shape.cdf(3))
    near(found, "waiting_time", 4)


@pytest.mark.parametrize("lead_times", SHAPES)
@pytest.mark.parametrize("model", ["threshold", "lateral", "emergency"])
def test_passing_all_shortages_on_is_the_erlang_loss_system(model, lead_times):
    if model == "emergency":  # Without transit the local warehouse is a part of the central one.
        instance = network(model, [0, 2], hub="central", defaults={"transit_time": 0})
        found = simulate(instance, [7, 0], lead_times=lead_times)
    else:
        threshold = [0] if model == "threshold" else None
        found = simulate(network(model, [2]), [7], threshold, lead_times=lead_times)
    near(found, "emergency_share", erlang_loss(7, 8))


def test_thresholds_at_single_warehouses():
    instance = network("threshold", [0.4, 0.9, 0.5, 0.3, 0.2])
    stock, threshold = [1, 3, 2, 0, 0], [2, 1, 4, 3, 4]
    assert_agree(
        simulate(instance, stock, threshold), im.evaluate(instance, plan(stock, threshold))
    )


def test_a_support_warehouse_behind_empty_locals_sees_poisson_demand():
    instance = network("threshold", [0, 0.4, 0.3], hub="support")
    stock, threshold = [3, 0, 0], [2, 0, 1]
    assert_agree(
        simulate(instance, stock, threshold), im.evaluate(instance, plan(stock, threshold))
    )


@pytest.mark.parametrize("model", ["backorder", "pipeline"])
@pytest.mark.parametrize(("central", "resupply"), [(0, 5.5), (200, 1.5)])
def test_an_empty_or_ample_central_warehouse_gives_a_constant_lead_time(model, central, resupply):
    two = simulate(network(model, [0, 0.4, 0.7], hub="central"), [central, 2, 3])
    one = im.evaluate(
        network("backorder", [0.4, 0.7], defaults={"lead_time": resupply}), plan([2, 3])
    )
    assert_agree(two, one, but=("cost", "investment", "stock"))
    on_hand = central and central - 1.1 * 4
    near(two, "cost", one.measures["cost"] + 2 * on_hand)


def test_two_echelons_against_binomial_disaggregation():
    """Each central backorder is owed to a location in proportion to its rate (Simon, 1971)."""
    rates, stock = np.array([0.2, 0.5, 0.3]), [3, 2, 1]
    found = simulate(network("backorder", rates, hub="central"), stock)
    count = np.arange(60)
    owed = np.bincount(np.maximum(count - stock[0], 0), stats.poisson.pmf(count, 4), 60)
    backorders, filled = 0.2 * owed @ count, 0.2 * stats.poisson.cdf(stock[0] - 1, 4)
    for rate, level in zip(rates[1:], stock[1:], strict=True):
        ours = stats.binom.pmf(count[:, None], count, rate) @ owed
        outstanding = np.convolve(ours, stats.poisson.pmf(count, rate * 1.5))[:60]
        backorders += outstanding @ np.maximum(count - level, 0)
        filled += rate * outstanding[:level].sum()
    near(found, "backorders", backorders)
    near(found, "fill_rate", filled)


@pytest.mark.parametrize("central", [0, 200])
def test_emergency_locals_under_an_empty_or_ample_centre_are_loss_systems(central):
    found = simulate(network("emergency", [0, 0.8], hub="central"), [central, 2])
    lost = erlang_loss(2, 0.8 * (1.5 if central else 5.5))
    near(found, "fill_rate", 1 - lost)
    near(found, "waiting_time", lost * (0.5 if central else 2))
    assert found.service["emergency" if central else "expedite"].item() == 0


@pytest.mark.parametrize("order", ["fixed", "random"])
def test_lateral_networks_against_the_markov_chain(order):
    lanes = [*RING, (0, 3, 0.3, 2), (2, 3, 0.5, 4), (1, 3, 0.7, 9), (1, 4, 0.1, 1), (0, 5, 3, 1)]
    instance = network(
        "lateral",
        [0.2, 0, 0.3, 0.4, 0.25, 0.05],
        customers=(3, 4, 5),
        lanes=lanes,
        source_order=order,
        lateral_factor=1.2,
    )
    found = simulate(instance, [1, 3, 2], lead_times="exponential", demands=2 * DEMANDS)
    assert_agree(found, im.evaluate(instance, plan([1, 3, 2]), evaluator="markov"))


@pytest.mark.parametrize("lead_times", SHAPES)
def test_complete_pooling_is_one_loss_system(lead_times):
    found = simulate(
        network("lateral", [0.2, 0.5, 0.3], lanes=RING), [1, 2, 2], lead_times=lead_times
    )
    near(found, "emergency_share", erlang_loss(5, 4))


@pytest.mark.parametrize(
    "unpooled", [{"use_laterals": False}, {"defaults": {"hold_back": 3}}, {"window": 4}]
)
def test_a_pipeline_network_that_never_lends_is_the_backorder_model(unpooled):
    rates, stock = [0.2, 0.5, 0.3], [0, 3, 2]
    found = simulate(network("pipeline", rates, lanes=RING, **unpooled), stock)
    alone = network("backorder", rates, window=unpooled.get("window", 1))
    assert_agree(found, im.evaluate(alone, plan(stock)))


@pytest.mark.parametrize("lead_times", SHAPES)
@pytest.mark.parametrize("kept", [0, 2, 5])
def test_a_lender_without_demand_is_a_loss_system_of_what_it_does_not_keep(lead_times, kept):
    instance = network("pipeline", [0, 1], lanes=[(0, 1, 0.5, 9)], defaults={"hold_back": kept})
    found = simulate(instance, [7, 0], lead_times=lead_times)
    assert found.service["lateral"].item() == pytest.approx(1 - erlang_loss(7 - kept, 4), abs=0.005)


@pytest.mark.parametrize("model", ["backorder", "threshold", "lateral", "pipeline"])
def test_with_no_lead_time_nobody_waits(model):
    found = simulate(network(model, [1, 2], defaults={"lead_time": 0}), [0, 1], demands=1000)
    assert (found.measures["fill_rate"], found.half_widths["fill_rate"]) == (1, 0)
    assert found.measures["cost"] == pytest.approx(2)


@pytest.mark.parametrize("rate", [1e-12, 0.1, 250])
def test_a_wait_of_exactly_the_window_is_in_time_at_any_load(rate):
    instance = network("backorder", [0, rate], hub="central", window=5.5)
    measures = simulate(instance, [0, 0], demands=200_000).measures
    assert (measures["fill_rate"], measures["window_fill_rate"]) == (0, 1)
    assert measures["waiting_time"] == pytest.approx(5.5)


def test_heavy_load():
    instance = network("backorder", [250])
    found = simulate(instance, [1020], demands=5_000_000)
    assert found.measures["fill_rate"] == pytest.approx(
        stats.poisson.cdf(1019, 1000), abs=2 * found.half_widths["fill_rate"]
    )
    assert found.half_widths["fill_rate"] < 0.015
