"""Instances with order quantities, and (R, Q) figures worked out without the product."""

import itertools

import numpy as np
import pandas as pd
from scipy import stats

import inventory_mip as im
from inventory_mip.problem.policy import Policy

TRANSFORMER = {
    "rate": 45,
    "lead_time": 1 / 6,
    "holding_cost": 950,
    "waiting_cost": 8550,
    "order_cost": 220,
}
FUSE_CUTOUT = {
    "rate": 800,
    "lead_time": 1 / 26,
    "holding_cost": 28.75,
    "waiting_cost": 287.5,
    "order_cost": 82.5,
}


def one_item(columns, **problem):
    items = {"item": ["a"], **{name: [value] for name, value in columns.items()}}
    problem = {"time_unit": "year", "minimize": "cost"} | problem
    return im.Instance.from_frames(items=items, **problem)


def plan_of(instance, points, quantities):
    """One item's plan from reorder points and quantities by location."""
    return pd.DataFrame(
        {
            "item": instance.items[0],
            "location": instance.locations,
            "reorder_point": points,
            "order_quantity": quantities,
        }
    )


def retailers(rate, count, waiting_cost, **columns):
    """Axsäter's system: like retailers under a warehouse, with times and holding costs of 1."""
    names = [f"r{k}" for k in range(count)]
    return im.Instance.from_frames(
        items={"item": ["a"], "lead_time": [1], "transit_time": [1], "holding_cost": [1]},
        locations={"location": ["w", *names], "role": ["central", *["local"] * count]}
        | {name: [centre, *[local] * count] for name, (centre, local) in columns.items()},
        demand={"item": "a", "location": names, "rate": rate, "waiting_cost": waiting_cost},
        minimize="cost",
    )


def summed_figures(rate, ratio, lead_time, point, quantity, size=400):
    """Fill rate, backorders, stock on hand and orders, summed over the two distributions."""
    k, mean = np.arange(size), rate * lead_time
    if ratio > 1:
        demand = stats.nbinom.pmf(k, mean / (ratio - 1), 1 / ratio)
        order = stats.logser.pmf(k, 1 - 1 / ratio)
    else:
        demand, order = stats.poisson.pmf(k, mean), 1.0 * (k == 1)
    net = np.arange(point + 1, point + quantity + 1)[:, None] - k
    on_hand = np.maximum(net, 0)
    met = np.minimum(np.arange(on_hand.max() + 1)[:, None], k) @ order / (order @ k)
    orders = rate / (order @ k) * (order @ np.minimum(k, quantity)) / quantity
    means = (values.mean(axis=0) @ demand for values in (met[on_hand], on_hand - net, on_hand))
    return *means, orders


def random_instance(seed, *, items, locations, central, most, **problem):
    """Every warehouse has a `max_stock`, so that all its policies can be listed."""
    rng = np.random.default_rng(seed)
    names, places = [f"i{i}" for i in range(items)], [f"w{j}" for j in range(locations)]
    demand = pd.DataFrame(itertools.product(names, places), columns=["item", "location"])
    count = len(demand)
    at_centre = (demand["location"] == "w0").to_numpy() & central
    demand["rate"] = rng.uniform(0.1, 1.5, count) * (rng.random(count) > 0.1 + 0.6 * at_centre)
    demand["variance_to_mean"] = rng.choice([1, 1, 2.5], count)
    demand["lead_time"] = rng.choice([0, 0.4, 1, 2], count, p=[0.1, 0.3, 0.3, 0.3])
    demand["transit_time"] = rng.choice([0, 0.2, 0.6], count)
    demand["price"] = np.repeat(rng.uniform(1, 9, items), locations)
    demand["holding_cost"] = rng.uniform(0.3, 2, count)
    demand["waiting_cost"] = rng.choice([0, 1, 8], count)
    demand["pipeline_cost"] = rng.choice([0, 0.5], count)
    demand["order_cost"] = rng.choice([0, 1, 6], count)
    demand["min_order"] = rng.choice([np.nan, 0, 2], count)
    demand["pack_size"] = rng.choice([np.nan, 1, 2], count)
    demand["min_stock"] = rng.choice([0, 0, 1], count)
    demand["max_stock"] = most
    roles = ["central" if central else "local", *["local"] * (locations - 1)]
    return im.Instance.from_frames(
        items={"item": names},
        locations={"location": places, "role": roles},
        demand=demand,
        window=float(rng.choice([0.3, 0.7, 2.5])),
        **problem,
    )


def every_policy(model, item, cap=None):
    """All options of an item, with stock levels and quantities up to `cap`."""
    least, most = model.stock_limits(np.array([item]))
    limits = model.order_limits.take(item)
    cap = cap or most.max()
    settings = [
        [
            (stock, quantity)
            for stock in range(least[0, j], min(most[0, j], cap) + 1)
            for quantity in range(limits.least[j], min(limits.most[j], cap) + 1, limits.step[j])
            if stock - quantity >= limits.lowest_point[j]
        ]
        for j in range(least.shape[1])
    ]
    options = np.array(list(itertools.product(*settings)))
    return Policy(options[..., 0].copy(), np.zeros(options.shape[:2]), options[..., 1].copy())
