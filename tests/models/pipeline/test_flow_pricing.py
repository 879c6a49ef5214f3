"""The flow bound against brute force: on single boxes, and through the whole search."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from support.bases import random_bases
from support.brute import answered, check_search, quantities_of, query_for

import inventory_mip as im
from inventory_mip.models.evaluators import model_of
from inventory_mip.models.pipeline.pricing.flow.ascent import ascend
from inventory_mip.models.pipeline.pricing.flow.branch_and_bound import tree_for
from inventory_mip.models.pipeline.pricing.flow.corners import tabulate
from inventory_mip.models.pipeline.pricing.subproblem import Subproblem
from inventory_mip.problem import measures as m
from inventory_mip.problem.policy import Policy
from inventory_mip.runtime.clock import Clock
from inventory_mip.runtime.jit import kernel


@kernel
def bound_box(sub, box, ranges, table, duals, ascent, temperature):
    tabulate(sub, box, ranges, table, 0)
    return ascend(sub, table, duals, ascent, np.inf, temperature)[0]


def prices(rng, points):
    """Stock always has a price, and each kind of service mostly has."""
    weights = np.zeros((points, m.QUANTITIES))
    kinds = [m.COST, m.UNFILLED_RATE, m.LATE_RATE, m.WAITING]
    weights[:, kinds] = rng.uniform(0, 1, (points, 4)) * [1, 60, 200, 200] * (rng.random(4) < 0.6)
    weights[:, m.STOCK] = rng.uniform(1, 5)
    return weights


def gaps_of_box(seed, bases, load, width, *, tail=False):
    """Check the bounds of a random box and of its runs. Returns the share that the bound lacks."""
    rng = np.random.default_rng(seed)
    model = model_of(random_bases(seed, bases=bases, load=load))
    points = model.instance.stock_points
    weights, lower = prices(rng, points), rng.integers(0, 2 + load, points)
    upper = lower + rng.integers(0, width + 1, points)
    return checked_gap(model, weights, lower, upper, rng, tail)


def checked_gap(model, weights, lower, upper, rng, tail=False):
    points = model.instance.stock_points
    stock = np.array(list(product(*map(range, lower, upper + 1))))
    values = (quantities_of(model, 0, Policy.of(stock)) * weights).sum(axis=(1, 2))
    box = np.array([lower, upper + 1000 * tail])
    sub = Subproblem(model.network, model.sites[0], weights[None], np.zeros(1), *box, Clock().flag)
    tree, best = tree_for(sub, 0), -np.inf
    ranges = np.stack([np.zeros((points, 2)), np.ones((points, 2))])
    duals = rng.normal(0, 3, tree.duals.shape[1])
    scale = values.min() + 1
    for temperature in np.repeat(scale * 0.3 ** np.arange(1, 9), 2):
        bound = bound_box(sub, box, ranges, tree.table, duals, tree.ascent, temperature)
        best = max(best, bound)
        assert bound <= values.min() + 1e-9 * scale
        for j, runs in enumerate(tree.table.runs):
            for run in runs[: tree.table.bases["runs"][j]]:
                inside = (stock[:, j] >= run["first"]) & (stock[:, j] <= run["last"])
                assert run["proven"] <= values[inside].min(initial=np.inf) + 1e-9 * scale
    return (values.min() - best) / scale


@pytest.mark.parametrize(
    ("bases", "load", "width", "tail", "typical_gap"),
    [
        (3, 1, 0, False, 1e-4),
        (4, 2, 1, False, 0.01),
        (2, 8, 2, False, 0.01),
        (2, 30, 30, False, 0.01),  # Levels are grouped.
        (2, 1, 14, True, 0.1),
    ],
)
def test_the_bound_of_a_box_is_valid_and_close(bases, load, width, tail, typical_gap):
    gaps = [gaps_of_box(seed, bases, load, width, tail=tail) for seed in range(12)]
    assert np.median(gaps) < typical_gap


def test_the_bound_is_valid_where_a_delay_at_the_centre_saves_holding_cost():
    bases = [{"location": name, "rate": 20, "transit_time": 1, "holding_cost": 10} for name in "ab"]
    depot = {"location": "depot", "rate": 0, "lead_time": 5, "holding_cost": 1}
    instance = im.Instance.from_frames(
        model="pipeline",
        window=0.5,
        items={"item": ["p"], "price": [1]},
        locations={"location": ["a", "b", "depot"], "role": ["local", "local", "central"]},
        demand=[{"item": "p", **row} for row in (*bases, depot)],
        lanes=[{"from": a, "to": b, "time": 0.1, "cost": 1} for a, b in ("ab", "ba")],
    )
    weights = np.zeros((3, m.QUANTITIES))
    weights[:, m.COST] = 1
    box = np.array([[150, 150, 100], [150, 150, 300]])
    assert checked_gap(model_of(instance), weights, *box, np.random.default_rng(0)) < 0.01


def test_finds_the_best_options_of_linked_bases():
    found = []
    for seed in range(12):
        model = model_of(random_bases(seed, bases=5, central=seed % 3 == 0, most=3))
        weights = prices(np.random.default_rng(seed), model.instance.stock_points)
        limits = [(m.STOCK, 1.0, -np.inf, 6)] * (seed % 4 == 1)
        query = query_for(model, weights, limits=limits, keep=1 + seed % 2 * 7, slack=np.inf)
        found.append(check_search(model, query))
        check_search(model, replace(query, effort=seed % 2), exact=False)
    assert answered(found) == 12
