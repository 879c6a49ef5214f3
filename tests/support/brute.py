"""Brute force, to check searches and the optimiser against. It uses only `evaluate`."""

import itertools

import numpy as np
from support.batches import every_policy
from support.clocks import Interrupting

from inventory_mip.models.pricing.interface import PricingProblem
from inventory_mip.problem import measures as m
from inventory_mip.problem.linear_goal import goal_of
from inventory_mip.problem.policy import Policy, quantities
from inventory_mip.runtime.clock import Clock


def thresholds_tried(model, item, point):
    instance = model.instance
    if not model.has_thresholds or instance.settings.threshold_rule != "optimal":
        return [model.default_thresholds()[item, point]]
    lead_time = instance.parameter("lead_time")[item, point]
    step = instance.parameter("threshold_step")[item, point]
    if not lead_time > 0:
        return [0.0]
    step = lead_time / 10 if np.isnan(step) else step
    return [*np.arange(0, lead_time * (1 - 1e-9), step), lead_time]


def every_option(model, item, cap=None):
    """All options of an item, with stock levels up to `max_stock` and `cap`."""
    if model.has_batches:
        return every_policy(model, item, cap)
    least, most = model.stock_limits(np.array([item]))
    most = most if cap is None else np.minimum(most, cap)
    settings = [
        list(itertools.product(range(low, high + 1), thresholds_tried(model, item, point)))
        for point, (low, high) in enumerate(zip(least[0], most[0], strict=True))
    ]
    options = np.array(list(itertools.product(*settings)), dtype=float)
    return Policy(options[..., 0].astype(np.int64), options[..., 1].copy())


def quantities_of(model, item, options):
    items = np.full(len(options.stock), item)
    found = quantities(model.instance, items, options.stock, model.evaluate(items, options))
    if model.has_batches:
        found[..., m.BATCH] = options.batch
    return found


def query_for(model, weights, *, limits=(), keep=1, slack=0.0, effort=12, start=None):
    """A query for all items. `weights` broadcasts to [item, location, quantity].

    `limits` holds (quantity, factor by location, low, high).
    """
    items, locations = model.instance.rate.shape
    if np.shape(weights)[-1:] == (m.DOWNTIME,):  # Not every pricer bounds the downtime.
        weights = np.insert(weights, m.DOWNTIME, 0.0, axis=-1)
    factor = np.zeros((items, len(limits), locations))
    low, high = np.zeros((items, len(limits))), np.zeros((items, len(limits)))
    for k, limit in enumerate(limits):
        _, factor[:, k], low[:, k], high[:, k] = limit
    least, most = model.stock_limits(np.arange(items))
    width = m.ALL_QUANTITIES if model.has_batches else m.QUANTITIES
    return PricingProblem(
        items=np.arange(items),
        lower=least,
        upper=most,
        weights=np.array(np.broadcast_to(weights, (items, locations, width)), dtype=float),
        quantity=np.array([limit[0] for limit in limits], dtype=np.int64),
        factor=factor,
        low=low,
        high=high,
        max_columns=keep,
        pool_gap=np.full(items, float(slack)),
        tolerance=np.zeros(items),
        effort=effort,
        start=start,
    )


def check_search(model, query, *, cap=None, exact=True, clock=None):
    """Assert that a search keeps its contract; with `exact`, also that it finishes its work."""
    clock = clock or Clock()
    with clock.watching():
        found = model.price(query, clock)
    for row, item in enumerate(query.items):

        def judge(options, give, row=row, item=item):
            q = quantities_of(model, item, options)
            sums = np.einsum("olk,kl->ok", q[:, :, query.quantity], query.factor[row])
            room = give * np.abs(sums)
            allowed = ((sums + room >= query.low[row]) & (sums - room <= query.high[row])).all(1)
            return (q * query.weights[row]).sum(axis=(1, 2)), allowed

        values, allowed = judge(every_option(model, item, cap), -1e-9)
        values = np.sort(values[allowed])
        mine = found.options.take(np.flatnonzero(found.row == row))
        got = np.array([])
        if len(mine.stock):
            got, allowed = judge(mine, 1e-8)
            assert allowed.all(), "an option breaks the item's limits"
            least, most = model.stock_limits(np.array([item]))
            assert ((mine.stock >= least) & (mine.stock <= most)).all()
        assert len(got) <= query.max_columns
        noise = 1e-7 * (abs(values[0]) if len(values) else 0) + 1e-10
        excluded_bound = found.excluded_bound[row]
        assert not np.isnan(excluded_bound)
        for value in values[values < excluded_bound - noise]:
            assert (np.abs(got - value) <= noise).any(), (
                f"{value} is below {excluded_bound}, but left out"
            )
        if exact and len(values):
            assert len(got) and got.min() <= values[0] + noise + query.tolerance[row]
            cut = got.min() + query.pool_gap[row]
            cut = min(cut, got.max()) if len(got) == query.max_columns else cut
            assert excluded_bound >= cut - noise - query.tolerance[row], (
                f"{excluded_bound} is short of {cut}"
            )
    return found


def answered(results):
    """How many of some checked searches had both an option and a bound to hold it against."""
    return sum(len(found.row) > 0 and found.excluded_bound[0] > -np.inf for found in results)


def check_interrupted(model, query, places=12):
    """Interrupt a search at evenly spread calls. Returns how often that cost some of its bound."""
    full = model.price(query, Clock()).excluded_bound[0]
    (whole := Interrupting(model)).price(query, Clock())
    cut = (Interrupting(model, call) for call in np.linspace(1, whole.made, places, dtype=int))
    return sum(check_search(one, query, exact=False).excluded_bound[0] < full for one in cut)


def best_objective(model, cap=None):
    """The optimum over all plans with stock levels up to `cap`, or None if none is feasible."""
    goal = goal_of(model.instance)
    count, width = len(model.instance.items), len(goal.aggregates)
    matrix = goal.matrix.toarray().reshape(-1, count, width)
    score, sums = np.zeros(1), np.zeros((1, len(goal.targets)))
    for item in range(count):
        q = quantities_of(model, item, every_option(model, item, cap))
        totals = goal.aggregates.totals(np.full(len(q), item), q)
        score = (score[:, None] + goal.sense * totals[:, 0]).ravel()
        sums = (sums[:, None] + totals @ matrix[:, item].T).reshape(len(score), -1)
    feasible = goal.holds(sums).all(axis=1)
    return goal.objective(score[feasible].min()) if feasible.any() else None
