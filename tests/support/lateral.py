"""Small `lateral` networks, and the paper's two evaluations written out plainly."""

import itertools

import numpy as np

from inventory_mip.problem import measures as m
from inventory_mip.problem.constraints import Objective
from inventory_mip.problem.instance import Instance, Lane, Settings
from inventory_mip.problem.network import sources


def network(lists, rate, *, points, order="fixed", own_rate=0.0, window=1.0, **parameters):
    """One item. Customer `n` asks the warehouses `lists[n]`, given as indices or as lanes."""
    lanes = [
        entry if isinstance(entry, Lane) else Lane(entry, points + n, 0.1, 1.0 + k, rank=k)
        for n, asked in enumerate(lists)
        for k, entry in enumerate(asked)
    ]
    parameters = {
        "lead_time": 1.0,
        "holding_cost": 1.0,
        "price": 1.0,
        "emergency_cost": 8.0,
        "emergency_time": 2.0,
        "waiting_cost": 0.0,
        "pipeline_cost": 0.0,
    } | parameters
    count = points + len(rate)
    return Instance(
        model="lateral",
        objective=Objective("cost"),
        constraints=(),
        items=("part",),
        locations=tuple(f"place {k}" for k in range(count)),
        roles=("local",) * points + ("customer",) * len(rate),
        rate=np.concatenate([np.broadcast_to(own_rate, points), rate])[None].astype(float),
        _parameters={
            name: np.resize(value, (1, count)) * 1.0 for name, value in parameters.items()
        },
        groups=(None,),
        descriptions=("",),
        window=window,
        lanes=tuple(lanes),
        settings=Settings(source_order=order),
    )


def random_network(seed, *, points=3, customers=5, most=4, awkward=False, scale=1.0):
    """Warehouses with and without demand of their own, and customers who reach none to four.

    Awkward networks have dear laterals, zero lead times and holding costs, and waiting costs.
    """
    rng = np.random.default_rng(seed)
    count = points + customers

    def some(low, high, zeros=0.0):
        return rng.uniform(low, high, count) * (rng.random(count) >= zeros)

    lists = []
    for target in range(count):
        asked = [j for j in rng.permutation(points) if j != target]
        asked = asked[: rng.choice([0, 1, 2, 2, 3, 3, 4])]
        fees = rng.uniform(0, 15, len(asked)) if awkward else np.sort(rng.random(len(asked)))
        times = rng.uniform(0, 1.1, len(asked))
        lists.append([Lane(j, target, times[k], fees[k], rank=k) for k, j in enumerate(asked)])
    return network(
        lists,
        scale * some(0.05, 1.0, 0.1)[points:],
        points=points,
        order=rng.choice(["fixed", "fixed", "random"]),
        own_rate=scale * some(0.05, 1.0, 0.6)[:points],
        lead_time=some(0.2, 2.0, 0.1 * awkward),
        holding_cost=some(0.3, 2.0, 0.15 * awkward),
        emergency_cost=some(4, 12),
        emergency_time=some(0.8 if awkward else 1.5, 3),
        waiting_cost=some(0, 5, 0.5) * awkward,
        pipeline_cost=some(0, 1, 0.5) * awkward,
        min_stock=some(0, 2, 0.7).astype(int) * awkward,
        max_stock=most,
    )


def _streams(instance):
    """(location, chance, lanes in the order asked) for every order that demand may take."""
    lanes = sources(instance)
    for at in np.flatnonzero(instance.rate[0]):
        own = list(range(lanes.start[at], lanes.start[at + 1]))
        shuffled = instance.settings.source_order == "random"
        orders = list(itertools.permutations(own[1:])) if shuffled else [own[1:]]
        for order in orders:
            yield at, 1 / len(orders), [*own[:1], *order]


def _outcome(instance, stock, all_empty):
    lanes, rate = sources(instance), instance.rate[0]
    lead_time, time, cost = (
        instance.parameter(name)[0] for name in ("lead_time", "emergency_time", "emergency_cost")
    )
    found = np.zeros((len(rate), m.OUTCOMES))
    found[rate == 0, m.OWN] = 1
    found[: len(stock), m.HELD] = stock
    for at, chance, order in _streams(instance):
        asked = lanes.source[order]
        for k, lane in enumerate(order):
            share = chance * (all_empty(asked[:k]) - all_empty(asked[: k + 1]))
            found[at, m.LATERAL if k else m.OWN] += share
            found[at, m.WAIT] += share * lanes.time[lane]
            found[at, m.SHIPPING] += rate[at] * share * lanes.cost[lane]
            found[asked[k], m.ON_ORDER] += rate[at] * share * lead_time[asked[k]]
        lost = chance * all_empty(asked)
        found[at, m.EMERGENCY] += lost
        found[at, m.LATE] += lost * (time[at] > instance.window)
        found[at, m.WAIT] += lost * time[at]
        found[at, m.SHIPPING] += rate[at] * lost * cost[at]
    return found


def erlang(servers, load):
    loss = 1.0
    for count in range(1, servers + 1):
        loss = load * loss / (count + load * loss)
    return loss


def plain_overflow(instance, stock):
    """The outcome [location, column] by the algorithm of section 4.1."""
    source, lead_time = sources(instance).source, instance.parameter("lead_time")[0]
    streams = list(_streams(instance))
    blocked, earlier = np.zeros(len(stock)), np.ones(len(stock))
    while np.abs(blocked - earlier).max() > 1e-14:
        demand = np.zeros(len(stock))
        for at, chance, order in streams:
            left = chance * instance.rate[0, at]
            for j in source[order]:
                demand[j] += left
                left *= blocked[j]
        losses = [
            erlang(s, d * t) * (t > 0) for s, d, t in zip(stock, demand, lead_time, strict=False)
        ]
        blocked, earlier = np.array(losses), blocked
    return _outcome(instance, stock, lambda points: blocked[points].prod())


def plain_chain(instance, stock):
    """The outcome [location, column] from the dense generator of section 3.1."""
    source, lead_time = sources(instance).source, instance.parameter("lead_time")[0]
    levels = [range(s + 1) if t > 0 else [1] for s, t in zip(stock, lead_time, strict=False)]
    states = np.array(list(itertools.product(*levels)))
    number = {tuple(state): k for k, state in enumerate(states)}
    unit, generator = np.eye(len(stock), dtype=int), np.zeros((len(states), len(states)))
    streams = list(_streams(instance))
    for k, state in enumerate(states):
        for j in np.flatnonzero((state < stock) & (lead_time[: len(stock)] > 0)):
            generator[k, number[tuple(state + unit[j])]] += (stock[j] - state[j]) / lead_time[j]
        for at, chance, order in streams:
            j = next((j for j in source[order] if state[j]), None)
            if j is not None and lead_time[j] > 0:
                generator[k, number[tuple(state - unit[j])]] += chance * instance.rate[0, at]
    balance = (generator - np.diag(generator.sum(axis=1))).T
    balance[0] = 1
    chances = np.linalg.solve(balance, np.eye(len(states))[0])
    return _outcome(instance, stock, lambda points: chances[~states[:, points].any(axis=1)].sum())
