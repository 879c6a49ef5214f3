"""Who can reach whom."""

from dataclasses import dataclass

import networkx as nx
import numpy as np

from ..runtime.arrays import Floats, Ints
from .instance import Instance, Lane, filled

_ROUNDING = 1e-9  # "4 h" and "240 min" must compare as equal


def within(time: Floats | float, window: float | None) -> np.ndarray:
    """Whether a delivery that takes `time` is in time. Without a window nothing is late."""
    return np.asarray(time) <= (np.inf if window is None else window * (1 + _ROUNDING))


def reachability(instance: Instance) -> nx.DiGraph:
    """The graph of usable lanes. Nodes are indices of locations; each edge carries its `lane`."""
    graph = nx.DiGraph()
    graph.add_nodes_from(range(len(instance.locations)))
    graph.add_edges_from(
        (lane.source, lane.target, {"lane": lane})
        for lane in instance.lanes
        if within(lane.time, instance.window)
    )
    return graph


@dataclass(frozen=True, eq=False)
class Sources:
    """The stock points that each location asks, in order: entries `start[j]` to `start[j + 1]`.

    A location that is no customer asks itself first, at no time and no cost.
    """

    start: Ints
    source: Ints
    time: Floats
    cost: Floats  # the lateral factor is included
    cost_per_weight: Floats


def sources(instance: Instance) -> Sources:
    graph = reachability(instance)
    start: list[int] = [0]
    lanes: list[Lane] = []
    factor: list[float] = []
    for target, role in enumerate(instance.roles):
        asked = sorted(
            (lane for _, _, lane in graph.in_edges(target, data="lane")),
            key=lambda lane: (np.inf if lane.rank is None else lane.rank, lane.time, lane.source),
        )
        if role != "customer":
            asked.insert(0, Lane(target, target, 0.0))
        lanes += asked
        factor += [instance.settings.lateral_factor if k else 1.0 for k in range(len(asked))]
        start.append(len(lanes))
    return Sources(
        np.array(start, dtype=np.int64),
        np.array([lane.source for lane in lanes], dtype=np.int64),
        np.array([lane.time for lane in lanes], dtype=np.float64),
        np.array([lane.cost for lane in lanes], dtype=np.float64) * factor,
        np.array([lane.cost_per_weight for lane in lanes], dtype=np.float64) * factor,
    )


def billed_weight(instance: Instance) -> Floats:
    """The weight of each item as lanes charge for it."""
    weight = filled(instance, "weight")[:, 0]
    return np.maximum(weight, instance.settings.minimum_weight)
