"""Users' binaries that limit stock, against brute force and against closing sites by hand."""

import itertools
import os
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
import pytest
from support.brute import every_option, quantities_of
from support.random_instances import KINDS, small_network

import inventory_mip as im
from inventory_mip.models.evaluators import model_of
from inventory_mip.optimize.user_model import search
from inventory_mip.problem import measures as m

pytestmark = pytest.mark.usefixtures("fake_time")

SITE_COSTS = Path(__file__).parents[1] / "support" / "cases" / "optimiser" / "site-costs"
SEEDS = int(os.environ.get("INVENTORY_MIP_SEEDS", 1))


def test_which_sites_to_open(monkeypatch):
    instance = im.read(SITE_COSTS)
    formulation = im.formulate(instance)
    model = formulation.model
    model.open = pyo.Var(instance.locations, domain=pyo.Binary)
    model.link = pyo.Constraint(
        instance.items,
        instance.locations,
        rule=lambda _, i, j: model.stock[i, j] <= 20 * model.open[j],
    )
    model.objective.expr += 40_000 * sum(model.open.values())
    submit, jobs = search.submit, []
    monkeypatch.setattr(search, "submit", lambda *a: jobs.append(a[0]) or submit(*a))
    result = formulation.solve()

    closed = im.Constraint("stock", max=0, location=("L7", "L8", "L9"))
    by_hand = im.solve(instance.with_goal(require=[closed])).objective + 7 * 40_000
    assert result.status == "optimal"
    assert result.bound <= result.objective <= min(by_hand, 1_018_949)
    assert [variable.value for variable in model.open.values()] == [1] * 7 + [0] * 3
    assert len(jobs) <= 60
    assert max(job.program.matrix.shape[0] for job in jobs) < 2 * 4_000  # no big-M rows


def every_plan(instance):
    """The stock [plan, item, point] and cost of the plans that fill 30% of demand."""
    model = model_of(instance)
    options = [every_option(model, item) for item in range(len(instance.items))]
    picks = np.indices([len(option.stock) for option in options]).reshape(len(options), -1)
    sums = sum(quantities_of(model, i, o).sum(axis=1)[picks[i]] for i, o in enumerate(options))
    stock = np.stack([o.stock[picks[i]] for i, o in enumerate(options)], axis=1)
    enough = sums[:, m.UNFILLED_RATE] <= 0.7 * instance.rate.sum()
    return stock[enough], sums[enough, m.COST]


# Each gives rows on `stock[item][point]`, and on a binary for each point and for each item.
LINKS = {
    "by pair": lambda stock, site, _: [
        s <= 2 * y for row in stock for s, y in zip(row, site, strict=True)
    ],
    "summed, with a limit on sites": lambda stock, site, _: [
        *(sum(row[j] for row in stock) <= 4 * y for j, y in enumerate(site)),
        sum(site) <= len(site) - 1,
    ],
    "sites and items": lambda stock, site, kept: [
        *(s <= 9 * y for row in stock for s, y in zip(row, site, strict=True)),
        *(sum(row) <= 99 * z for row, z in zip(stock, kept, strict=True)),
    ],
    "a least lot, and a reversed binary": lambda stock, site, kept: [
        *(row[0] >= 2 * site[0] for row in stock),
        *(row[0] <= 9 * site[0] for row in stock),
        *(row[1] + 9 * z <= 10 for row, z in zip(stock, kept, strict=True)),
        sum(kept) + site[1] >= 1,
    ],
}


@pytest.mark.parametrize("seed", range(2 * SEEDS))
@pytest.mark.parametrize("kind", KINDS)
def test_switches_equal_brute_force(kind, seed):
    number = list(KINDS).index(kind)
    rng, link = np.random.default_rng([seed, number]), list(LINKS)[(seed + number) % len(LINKS)]
    instance = im.Instance.from_frames(**small_network(kind, rng), constraints=["fill_rate >= 30%"])
    items, points = instance.items, instance.locations[: instance.stock_points]
    fixed_costs = rng.uniform(-1, 8, len(points) + len(items))
    stock, cost = every_plan(instance)
    best = np.inf
    for values in itertools.product((0, 1), repeat=len(fixed_costs)):
        rows = LINKS[link](stock.transpose(1, 2, 0), values[: len(points)], values[len(points) :])
        allowed = np.all(np.broadcast_arrays(*rows), axis=0)
        best = min(best, cost[allowed].min(initial=np.inf) + fixed_costs @ values)

    formulation = im.formulate(instance)
    model = formulation.model
    model.on = pyo.Var(range(len(fixed_costs)), domain=pyo.Binary)
    on, model.rows = list(model.on.values()), pyo.ConstraintList()
    variables = [[model.stock[item, point] for point in points] for item in items]
    for row in LINKS[link](variables, on[: len(points)], on[len(points) :]):
        model.rows.add(row)
    model.objective.expr += sum(c * y for c, y in zip(fixed_costs.tolist(), on, strict=True))
    result = formulation.solve(gap=1e-7)
    if best == np.inf:
        assert result.status == "infeasible"
    else:
        assert (result.status, result.objective) == ("optimal", pytest.approx(best, rel=1e-6))
        assert result.bound <= best + 1e-8 * abs(best)
        assert pyo.value(model.objective) == pytest.approx(best, rel=1e-6)


def test_a_switch_can_ask_for_stock_past_the_tables():
    items = {"item": ["a", "b"], "price": [10, 40], "rate": [0.2, 0.1], "lead_time": [5, 8]}
    formulation = im.formulate(
        im.Instance.from_frames(items=items, constraints=["fill_rate >= 90%"])
    )
    model = formulation.model
    model.bulk = pyo.Var(domain=pyo.Binary)
    model.lot = pyo.Constraint(expr=model.stock["a", "main"] >= 700 * model.bulk)
    model.objective.expr -= 8_000 * model.bulk
    result = formulation.solve()
    assert (result.status, result.objective) == ("optimal", 700 * 10 + 2 * 40 - 8_000)
