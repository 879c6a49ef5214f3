"""The network and the items as the arrays that the kernels read."""

from typing import NamedTuple

import numpy as np

from inventory_mip.problem.instance import Instance, filled
from inventory_mip.problem.network import billed_weight, sources
from inventory_mip.runtime.arrays import Floats, Ints

# Columns of an item's sites [stock point, column]. RESUPPLY is the transit time under a central
# warehouse, and the lead time otherwise. KEEPS is 1 here; the lateral model's pricing sets it to 0,
# so that a demand which nobody can meet is lost.
SITE = 8
RATE, RESUPPLY, HOLD_BACK, HOLDING_COST, PIPELINE_COST, WAITING_COST, WEIGHT, KEEPS = range(SITE)

# Columns of `Network.links` and of `Network.terms`.
SOURCE, TARGET, BY_SOURCE = range(3)
TIME, FEE, FEE_PER_WEIGHT = range(3)


class Network(NamedTuple):
    """Base `i` asks along the lanes `start[i, TARGET]` to `start[i + 1, TARGET]`, in that order.

    The lanes that ask it are `links[k, BY_SOURCE]`, for `k` likewise from `start[i, SOURCE]`.
    """

    start: Ints
    links: Ints
    terms: Floats
    hub: int
    window: float
    use_pipeline: bool


def linked(source: Ints, target: Ints, points: int) -> tuple[Ints, Ints]:
    """`start` and `links` of lanes that are in the order of their targets."""
    edges = np.arange(points + 1)
    start = np.column_stack([np.searchsorted(np.sort(end), edges) for end in (source, target)])
    return start, np.column_stack([source, target, np.argsort(source, kind="stable")])


def network_of(instance: Instance, points: Ints | None = None) -> Network:
    """The lanes in use among `points`, renumbered in that order. By default, among all."""
    count = len(instance.locations)
    points = np.arange(count) if points is None else points
    place = np.full(count, -1)
    place[points] = np.arange(len(points))
    hub = int(place[instance.hub]) if instance.hub >= 0 else -1
    asked = sources(instance)
    source, target = place[asked.source], np.repeat(place, np.diff(asked.start))
    used = (source != target) & instance.settings.use_laterals
    for end in (source, target):
        used &= (end >= 0) & (end != hub)
    source, target = source[used], target[used]
    return Network(
        *linked(source, target, len(points)),
        np.column_stack([asked.time[used], asked.cost[used], asked.cost_per_weight[used]]),
        hub,
        np.inf if instance.window is None else float(instance.window),
        bool(instance.settings.use_pipeline),
    )


def sites_of(instance: Instance) -> Floats:
    """All items' sites, as [item, stock point, column]. The central rate is the sum of all."""
    names = ("lead_time", "hold_back", "holding_cost", "pipeline_cost", "waiting_cost")
    weight = np.broadcast_to(billed_weight(instance)[:, None], instance.rate.shape)
    given = (filled(instance, name) for name in names)
    sites = np.stack([instance.rate, *given, weight, np.ones(weight.shape)], axis=-1)
    if instance.hub >= 0:
        bases = np.arange(len(instance.locations)) != instance.hub
        sites[:, bases, RESUPPLY] = filled(instance, "transit_time")[:, bases]
        sites[:, instance.hub, RATE] = instance.rate.sum(axis=1)
    return sites
