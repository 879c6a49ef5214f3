"""The search against brute force."""


import numpy as np
import pytest
from support.brute import check_search, every_option, quantities_of, query_for
from support.star import KINDS, random_star

from inventory_mip.problem import measures as m

SERVICE = [m.MISSED, m.OVERDUE, m.WAITING, m.RUSHED]


def small_model(kind, rng, bounded=True):
    locations = int(rng.integers(2, 4 if kind[0] == "threshold" else 6))
    given = {"min_stock": rng.integers(0, 3, locations) * (rng.random(locations) < 0.2)}
    if bounded:
        given["max_stock"] = given["min_stock"] + rng.integers(0 if rng.random() < 0.2 else 3, 5)
    load = rng.choice([0.1, 0.5, 1, 3] if bounded else [0.02, 0.2])
    return random_star(kind, rng.integers(10**6), locations=locations, load=load, **given)


def random_query(model, rng, *, negative=False, cap=None, **options):
    """Random prices, and limits that some options break."""
    locations = model.instance.stock_points
    weights = np.zeros((locations, m.QUANTITIES))
    weights[:, m.COST] = rng.random() < 0.8
    weights[:, m.STOCK] = rng.uniform(0, 2) * (rng.random() < 0.5)
    for quantity in SERVICE:
        weights[:, quantity] = rng.uniform(0, 60, locations) * (rng.random() < 0.3)
    if negative:
        weights *= rng.choice([-1, 1, 1], m.QUANTITIES)
    found = quantities_of(model, 0, every_option(model, 0, cap))
    limits = []
    for _ in range(rng.integers(4)):
        quantity, factor = rng.integers(m.QUANTITIES), rng.uniform(0.5, 2, locations)
        if rng.random() < 0.4:
            factor *= np.arange(locations) == rng.integers(locations)
        low, high = np.quantile(found[:, :, quantity] @ factor, np.sort(rng.random(2)))
        limits.append(
            (quantity, factor, low * 0.9999 if rng.random() < 0.25 else -np.inf, high * 1.0001)
        )
    keep, slack = [(1, 0.0), (1, 0.0), (7, np.inf), (200, 2.0), (10**5, 0.5)][rng.integers(5)]
    return query_for(
        model, weights, limits=limits, keep=keep, slack=slack, **({"effort": 5} | options)
    )


@pytest.mark.parametrize("negative", [False, True])
@pytest.mark.parametrize("kind", KINDS, ids=str)
def test_the_search_equals_brute_force(kind, negative):
    for seed in range(40):
        rng = np.random.default_rng(seed)
        model = small_model(kind, rng)
        check_search(model, random_query(model, rng, negative=negative))
