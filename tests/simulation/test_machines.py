"""Availability in the simulator, against the formula and the exact machine repair model."""

import numpy as np
import pytest
from support.fleets import small_fleet

import inventory_mip as im


@pytest.mark.parametrize("lead_times", ["constant", "exponential"])
def test_machines_up_are_those_of_the_machine_repair_model(lead_times):
    """The number in repair is a birth and death chain, whatever the repair times' distribution."""
    instance = im.Instance.from_frames(
        items={"item": ["pump"], "mtbf": [30], "quantity_per_system": [2], "lead_time": [9]},
        locations={"location": ["north", "south"], "systems": [2, 7]},
    )
    plan = {"item": "pump", "location": ["north", "south"], "stock": [1, 3]}
    exact = []
    for systems, stock in ((2, 1), (7, 3)):
        repairs = np.arange(systems + stock + 1)
        up = systems - np.maximum(repairs - stock, 0)
        weights = np.cumprod([1, *(up[:-1] * 2 / 30 * 9 / repairs[1:])])
        exact.append(weights @ up / weights.sum() / systems)
    table = im.simulate(instance, plan, demands=300_000, lead_times=lead_times).machines_up
    assert table["location"].tolist() == [None, "north", "south"]
    errors = table["machines_up"] - [np.average(exact, weights=[2, 7]), *exact]
    assert (errors.abs() < 2 * table["half_width"]).all() and table["half_width"].max() < 0.005


def test_the_intervals_of_availability_cover_the_exact_value():
    instance = small_fleet(0, central=False, most=9, constraints="availability >= 50% per location")
    exact = im.solve(instance)
    errors = []
    for seed in range(20):
        simulated = im.simulate(instance, exact.plan, demands=20_000, seed=seed)
        pairs = zip(simulated.constraints, exact.constraints, strict=True)
        errors += [(one.value - other.value) / one.half_width for one, other in pairs]
    # Against a 95% half-width, errors have a standard deviation of about a half.
    assert 0.3 < np.sqrt(np.mean(np.square(errors))) < 0.65
    table = simulated.machines_up
    assert table["availability"][1:].tolist() == pytest.approx(
        [check.value for check in simulated.constraints]
    )
    assert (table["machines_up"] > table["availability"]).all()
    assert exact.machines_up.empty
