"""Repair at the base: Rossetti's figures, exact cases, the simulator, and the search."""

import numpy as np
import pytest
from scipy.stats import poisson
from support.brute import check_search, query_for
from support.reading import faults, says

import inventory_mip as im
from inventory_mip.models.evaluators import model_of
from inventory_mip.problem import measures as m


def network(rates, defaults, **keys):
    bases = [f"base {k}" for k in range(len(rates))]
    return im.Instance.from_frames(
        locations={"location": ["depot", *bases], "role": ["central", *["local"] * len(bases)]},
        demand={"item": "pump", "location": bases, "rate": rates},
        defaults=defaults,
        **keys,
    )


def plan_of(instance, stock):
    return {"item": "pump", "location": instance.locations, "stock": stock}


def rossetti(**keys):
    """Rossetti, Analysis of Inventory Systems, chapter 9."""
    times = {"local_repair_time": 30, "transit_time": 10, "lead_time": 60}
    return network(["45/year"] * 4, times | {"local_repair_share": "30%"}, **keys)


@pytest.mark.parametrize(("evaluator", "backorders"), [("vari-metric", 1.9259), ("metric", 1.6218)])
def test_rossettis_backorders(evaluator, backorders):
    result = im.evaluate(rossetti(), plan_of(rossetti(), [16, 4, 4, 4, 4]), evaluator=evaluator)
    assert result.measures["backorders"] == pytest.approx(backorders, abs=5e-5)


@pytest.mark.parametrize(("units", "depot", "backorders"), [(12, 12, 16.6303), (13, 9, 15.6433)])
def test_rossettis_best_use_of_units(units, depot, backorders):
    result = im.solve(rossetti(minimize="backorders", constraints=f"stock <= {units}"), gap=0)
    assert (result.status, result.plan["stock"][0]) == ("optimal", depot)
    assert result.objective == pytest.approx(backorders, abs=5e-5)


@pytest.mark.parametrize(("share", "time"), [(0.4, 0), (0.4, 2), (0.4, 9), (1, 5)])
@pytest.mark.parametrize("depot", [0, 60])
def test_with_an_empty_or_an_ample_depot_the_pipeline_is_poisson(share, time, depot):
    times = {"lead_time": 5, "transit_time": 1, "local_repair_time": time}
    instance = network([0.7], times | {"local_repair_share": share}, window=3)
    ways, shares = np.array([time, 1 + 5 * (depot == 0)]), np.array([share, 1 - share])

    def missed(window):
        load = 0.7 * shares @ np.maximum(ways - window, 0)
        return shares @ (ways > window) * poisson.sf(1, load)

    counts = np.arange(100)
    exact = {
        "fill_rate": 1 - missed(0),
        "window_fill_rate": 1 - missed(3),
        "backorders": poisson.pmf(counts, 0.7 * shares @ ways) @ np.maximum(counts - 2, 0),
    }
    plan = plan_of(instance, [depot, 2])
    simulated = im.simulate(instance, plan, demands=200_000)
    for name, value in exact.items():
        for evaluator in ("vari-metric", "metric"):
            found = im.evaluate(instance, plan, evaluator=evaluator).measures[name]
            assert found == pytest.approx(value, abs=1e-9)
        assert abs(simulated.measures[name] - value) <= 2 * simulated.half_widths[name]


@pytest.mark.parametrize("ratio", [1, 3])
def test_vari_metric_is_close_to_the_simulator(ratio):
    instance = rossetti(window=15).with_parameters(variance_to_mean=ratio)
    plan = plan_of(instance, [16, 4, 4, 4, 4])
    simulated = im.simulate(instance, plan, demands=1_000_000).measures
    evaluated = im.evaluate(instance, plan).measures
    assert evaluated["backorders"] == pytest.approx(simulated["backorders"], rel=0.03)
    for name in ("fill_rate", "window_fill_rate"):
        assert evaluated[name] == pytest.approx(simulated[name], abs=0.01)


@pytest.mark.parametrize("evaluator", ["vari-metric", "metric"])
def test_the_search_keeps_its_contract(evaluator):
    for seed in range(25):
        rng = np.random.default_rng(seed)
        choices = {
            "lead_time": [1, 4],
            "transit_time": [0, 0.5, 2],
            "local_repair_share": [0.2, 0.7, 1],
            "local_repair_time": [0, 0.5, 3],
            "variance_to_mean": [1, 1, 3],
            "systems": [1, 5],
        }
        defaults = {name: rng.choice(values) for name, values in choices.items()}
        defaults |= {"holding_cost": 1} | ({"max_stock": 5} if seed % 3 else {})
        model = model_of(network(rng.uniform(0.05, 1, 2), defaults, window=1), evaluator)
        weights = rng.uniform(0, 9, (3, m.QUANTITIES)) * (rng.random(m.QUANTITIES) < 0.6)
        weights[:, m.STOCK] += 0.2
        limits = [(rng.choice([m.DOWNTIME, m.LATE_RATE]), [0, 1, seed % 2], -np.inf, 0.3)]
        check_search(model, query_for(model, weights, limits=limits, keep=3, slack=1), cap=12)


def test_a_replay_repairs_locally():
    times = {"lead_time": 50, "transit_time": 5, "local_repair_time": 2}
    instance = network([1], times | {"local_repair_share": 1})
    history = {"item": "pump", "date": ["2024-01-01", "2024-01-10", "2024-01-23"], "quantity": 1}
    result = im.simulate(instance, plan_of(instance, [0, 0]), history=history)
    assert result.measures["waiting_time"] == pytest.approx(2)


def test_what_cannot_take_local_repair_refuses_it():
    for evaluator in ("refined", "simulation"):
        says(faults(im.solve, rossetti(), evaluator=evaluator), "local repair", "vari-metric")
    says(faults(rossetti, model="emergency"), "needs the backorder model with a central")
    alone = {"item": ["pump"], "rate": 1, "lead_time": 2, "local_repair_share": 0.5}
    says(faults(im.Instance.from_frames, items=alone), "row", "with a central warehouse")
    untimed = {"lead_time": 2, "transit_time": 1, "local_repair_share": 0.5}
    says(faults(network, [1], untimed), "local_repair_time is missing")
    says(faults(network, [1], untimed | {"local_repair_share": 30}), "more than 100%")
