"""Small fleets, and their availability from SciPy and the textbook's formulas alone."""

import itertools

import numpy as np
from scipy.stats import nbinom, poisson

import inventory_mip as im

_COUNTS = np.arange(200)


def small_fleet(seed, *, central, items=3, most=3, **keys):
    """Two bases. With so few machines, backorders can pass the installed units."""
    rng = np.random.default_rng(seed)
    table = {
        "item": [f"part {k}" for k in range(items)],
        "group": ["ab"[k % 2] for k in range(items)],
        "price": rng.integers(1, 20, items),
        "quantity_per_system": rng.integers(1, 4, items),
        "mtbf": rng.uniform(8, 120, items),
        "lead_time": rng.uniform(3, 20, items),
    }
    places = {
        "location": ["north", "south"],
        "systems": rng.integers(1, 6, 2),
        "utilisation": rng.uniform(0.3, 1, 2),
    }
    if central:
        table["local_repair_share"] = rng.choice([0, 0.3, 0.8, 1], items)
        table["local_repair_time"] = rng.choice([0, 1, 6], items)
        places["transit_time"] = rng.choice([0, 1, 3], 2)
        places = {name: [None, *values] for name, values in places.items()}
        places |= {"location": ["depot", "north", "south"], "role": ["central", "local", "local"]}
    keys = {"defaults": {"max_stock": most}, "minimize": "investment"} | keys
    if "maximize" in keys:
        del keys["minimize"]
    return im.Instance.from_frames(items=table, locations=places, **keys)


def shortage(stock, mean, variance):
    """The mean and variance of the backorders."""
    chance = poisson.pmf(_COUNTS, mean)
    if variance > mean * (1 + 1e-9):
        chance = nbinom.pmf(_COUNTS, mean**2 / (variance - mean), mean / variance)
    short = np.maximum(_COUNTS - stock, 0)
    return chance @ short, chance @ short**2 - (chance @ short) ** 2


def base_factors(instance, item, stock):
    """The item's factor of the availability at each base, by VARI-METRIC."""

    def given(name):
        return np.nan_to_num(instance.parameter(name)[item, -2:])

    installed = given("systems") * given("quantity_per_system")
    rate = installed * given("utilisation") / given("mtbf")
    mean = variance = rate * given("lead_time")
    if instance.hub >= 0:
        sent = rate * (1 - given("local_repair_share"))
        load, share = sent.sum() * given("lead_time")[0], sent / (sent.sum() or 1)
        owed, spread = shortage(stock[0], load, load)
        mean = (rate - sent) * given("local_repair_time") + sent * given("transit_time")
        mean = mean + share * owed
        variance = mean + share**2 * (spread - owed)
    short = np.array([shortage(*one)[0] for one in zip(stock[-2:], mean, variance, strict=True)])
    return np.maximum(1 - short / installed, 0) ** given("quantity_per_system")


def every_plan(instance, most):
    """Each plan's investment, and its factors [plan, item, base]."""
    levels = np.array(list(itertools.product(range(most + 1), repeat=instance.stock_points)))
    items = np.arange(len(instance.items))
    factors = np.array(
        [[base_factors(instance, item, stock) for stock in levels] for item in items]
    )
    picks = np.indices([len(levels)] * len(items)).reshape(len(items), -1).T
    return levels.sum(axis=1)[picks] @ instance.parameter("price")[:, 0], factors[items, picks]
