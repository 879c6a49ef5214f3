"""What the pricers share, against plain sorting and against `problem.policy.quantities`."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.bases import random_bases
from support.brute import quantities_of as reference
from support.brute import query_for
from support.lateral import random_network
from support.star import star

from inventory_mip.models.evaluators import model_of
from inventory_mip.models.lateral.linear_forms import forms_of, items_of
from inventory_mip.models.pricing.components import Columns, PricingOptions, combine
from inventory_mip.models.pricing.k_best import insert_from_python, k_best
from inventory_mip.models.quantities import quantities_of
from inventory_mip.problem import measures as m
from inventory_mip.problem.instance import filled
from inventory_mip.problem.policy import Policy, quantities
from inventory_mip.runtime.clock import Clock
from inventory_mip.runtime.jit import kernel

SEEDS, GAPS = st.integers(0, 10**6), st.sampled_from([0.0, 0.3, np.inf])
quick = settings(deadline=None, derandomize=True, max_examples=60)


def check_selection(found, values, k, gap):
    values = np.sort(values)
    count = min(k, np.count_nonzero(values <= values[0] + gap))
    assert found.values == pytest.approx(values[:count])
    assert found.excluded_bound == pytest.approx(values[count:].min(initial=np.inf))


@quick
@given(seed=SEEDS, k=st.integers(1, 12), gap=GAPS)
def test_the_pool_holds_the_k_best_distinct_options(seed, k, gap):
    rng = np.random.default_rng(seed)
    value, offered = rng.random((4, 4)), rng.integers(4, size=(30, 2))
    pool = k_best(k, 2, gap)
    for option in offered:
        insert_from_python(pool, option, value[tuple(option)])
    found = Columns.of(pool)
    assert (value[tuple(found.stock.T)] == found.values).all()
    check_selection(found, value[tuple(np.unique(offered, axis=0).T)], k, gap)


@quick
@given(seed=SEEDS, k=st.integers(1, 12), gap=GAPS)
def test_components_combine_to_the_k_best_sums(seed, k, gap):
    values = np.sort(np.random.default_rng(seed).random((3, 4)))
    parts = [([j], Columns(np.arange(4)[:, None], values[j], np.inf)) for j in range(3)]
    found = combine(parts, 3, PricingOptions(k, gap, 0.0, 0, None), 5.0)
    assert values[np.arange(3), found.stock].sum(axis=1) + 5 == pytest.approx(found.values)
    check_selection(found, [5 + sum(pick) for pick in itertools.product(*values)], k, gap)


@pytest.mark.parametrize("bound", [-np.inf, np.inf])
def test_a_component_without_columns_passes_on_its_bound(bound):
    parts = [
        ([0], Columns(np.zeros((1, 1), int), np.ones(1), np.inf)),
        ([1], Columns.none(1, bound)),
    ]
    found = combine(parts, 2, PricingOptions(3, np.inf, 0.0, 0, None), 0.0)
    assert (len(found.values), found.excluded_bound) == (0, bound)


@kernel
def compiled(outcome, stock, rate, unit_costs):
    return quantities_of(outcome, stock, rate, unit_costs)


def test_the_compiled_quantities_are_those_of_the_table():
    names = ("holding_cost", "pipeline_cost", "waiting_cost")
    costs = dict(zip(names, (2.0, 3.0, 5.0), strict=True))
    instance = star("backorder", [0.7, 1.3], hub=False, lead_time=1, **costs).instance
    outcome, stock = np.random.default_rng(0).random((1, 2, m.OUTCOMES)), np.array([[4, 7]])
    expected = quantities(instance, np.array([0]), stock, outcome)[0]
    for j in range(2):
        unit_costs = tuple(filled(instance, name)[0, j] for name in names)
        found = compiled(outcome[0, j], float(stock[0, j]), instance.rate[0, j], unit_costs)
        assert found == pytest.approx(expected[j], rel=1e-14)


@pytest.mark.parametrize("seed", range(12))
def test_the_linear_forms_give_every_quantity_at_every_location(seed):
    model = model_of(random_network(seed, awkward=True))
    item, locations = np.array([0]), len(model.instance.locations)
    stock = np.random.default_rng(seed).integers(0, 4, (1, model.instance.stock_points))
    data = items_of(model.instance, item)
    factor = np.tile(np.eye(locations), (m.DOWNTIME, 1))[None]
    quantity = np.repeat(np.arange(m.DOWNTIME), locations)
    (forms,) = forms_of(model.steps, model.routes, data, quantity, factor)
    found = forms @ np.append(model._empty(item, data, item, stock), stock)
    expected = reference(model, 0, Policy.of(stock))[0].T[: m.DOWNTIME].ravel()
    assert found == pytest.approx(expected, rel=1e-9, abs=1e-12)


@pytest.mark.parametrize(
    "make",
    [
        lambda: star("backorder", [0, 1], hub=True, lead_time=1, transit_time=1),
        lambda: model_of(random_network(0)),
        lambda: model_of(random_bases(0)),
    ],
    ids=["hub", "lateral", "pipeline"],
)
def test_an_unknown_quantity_is_an_error(make):
    model = make()
    problem = query_for(model, 1.0, limits=[(m.STOCK, 1.0, -np.inf, 9.0)])
    with pytest.raises(NotImplementedError, match="no formula for the quantity"):
        model.price(replace(problem, quantity=np.array([m.QUANTITIES])), Clock())
