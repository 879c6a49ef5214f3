"""A model's fulfilment order, spelt out for every location of an instance as a list of steps."""

from typing import NamedTuple

import numpy as np

from inventory_mip.runtime.arrays import Bools, Floats, Ints

from . import measures as m
from .fleet import local_repair
from .fulfilment import FOREVER, Ask, Hub, LastResort, Laterals, OwnShelf
from .instance import Instance, filled
from .model_spec import spec_of
from .network import billed_weight, sources

OUTSIDE = -1  # the source of the last resort
_ROUNDING = 1e-9  # A wait, or a lead time, that passes its limit by this share is within it.

# Columns of a step's terms. IN_TIME is the longest wait at the source that is within the window.
PATIENCE, HOLD_BACK, TIME, COST, IN_TIME = range(5)
TERMS = 5


class Steps(NamedTuple):
    """Location `j` tries the steps `start[j]` to `start[j + 1]` in turn, for kernels."""

    start: Ints
    source: Ints  # a stock point, or OUTSIDE
    way: Ints  # the outcome column of units met here at once; OWN units that wait are BACKORDER
    rivals: Ints  # Of this many steps from this one on, one that can deliver is drawn. Mostly 1.
    terms: Floats  # [row, step, term]


class Routing:
    """Who resupplies whom, and who is asked for a demanded unit."""

    def __init__(self, instance: Instance) -> None:
        self.instance, spec = instance, spec_of(instance.model)
        self.asks = spec.fulfilment(instance)
        if not isinstance(self.asks[-1], LastResort) and self.asks[-1] != OwnShelf(FOREVER):
            raise ValueError(
                f"the fulfilment order of the {instance.model} model must end with LastResort() "
                "or OwnShelf(FOREVER)"
            )
        self.holds_base_stock = spec.holds_base_stock
        self.central = instance.hub if "central" in instance.roles else -1
        self.lanes = sources(instance)
        parts = [self._entries(ask) for ask in self.asks]
        location, source, lane = map(np.concatenate, zip(*parts, strict=True))
        ask = np.repeat(np.arange(len(parts)), [len(part[0]) for part in parts])
        order = np.argsort(location, kind="stable")
        self.location, self.source = location[order], source[order]
        self._lane, self._ask = lane[order], ask[order]
        self.start = np.searchsorted(self.location, np.arange(len(instance.locations) + 1))
        self.way = np.array([_WAYS[type(ask)] for ask in self.asks], dtype=np.int64)[self._ask]
        drawn = np.array([isinstance(ask, Laterals) and ask.at_random for ask in self.asks])
        group = self.location * len(self.asks) + self._ask
        left = np.searchsorted(group, group, side="right") - np.arange(len(group))
        self._rivals = np.where(drawn[self._ask], left, 1)

    @property
    def rushes(self) -> bool:
        """Whether any demand can go to the last resort."""
        return isinstance(self.asks[-1], LastResort)

    @property
    def waits(self) -> bool:
        """Whether any demand can wait for a unit on order."""
        return any(getattr(ask, "patience", 0.0) != 0 for ask in self.asks)

    def resupply(self, items: Ints | None = None) -> Floats:
        """Lead times [row, stock point]; under a central warehouse, the locals' transit times."""
        points, central = self.instance.stock_points, self.central
        lead_time = filled(self.instance, "lead_time", items)[:, :points]
        if central < 0:
            return np.ascontiguousarray(lead_time)
        found = filled(self.instance, "transit_time", items)[:, :points]
        found[:, central] = lead_time[:, central]
        return np.ascontiguousarray(found)

    def longest_resupply(self, items: Ints | None = None) -> Floats:
        """For each row, the longest time from outside the network to a shelf."""
        resupply, central = self.resupply(items), self.central
        if central < 0:
            return np.asarray(resupply.max(axis=1))
        shipped = resupply[:, central] + np.delete(resupply, central, axis=1).max(axis=1)
        return np.asarray(np.maximum(shipped, local_repair(self.instance, items)[1].max(axis=1)))

    def steps(self, items: Ints, threshold: Floats) -> Steps:
        """The steps with their terms for each of `items`, under thresholds [row, stock point]."""
        instance = self.instance
        window = np.inf if instance.window is None else instance.window * (1 + _ROUNDING)
        terms = np.zeros((len(items), len(self.source), TERMS))
        for k, ask in enumerate(self.asks):
            at = np.flatnonzero(self._ask == k)
            source, location, lane = self.source[at], self.location[at], self._lane[at]
            if isinstance(ask, OwnShelf | Laterals):
                by_weight = (
                    billed_weight(instance, items)[:, None] * self.lanes.cost_per_weight[lane]
                )
                terms[:, at, TIME] = self.lanes.time[lane]
                terms[:, at, COST] = self.lanes.cost[lane] + by_weight
            else:
                terms[:, at, TIME] = filled(instance, f"{_kind(ask)}_time", items)[:, location]
                terms[:, at, COST] = filled(instance, f"{_kind(ask)}_cost", items)[:, location]
            terms[:, at, IN_TIME] = window - terms[:, at, TIME]
            if isinstance(ask, Laterals):
                if ask.hold_back:
                    terms[:, at, HOLD_BACK] = filled(instance, "hold_back", items)[:, source]
            elif isinstance(ask, LastResort):
                terms[:, at, PATIENCE] = FOREVER
                if ask.late_unless_timed and instance.window is not None:
                    untimed = np.isnan(instance.parameter("emergency_time")[items][:, location])
                    terms[:, at, IN_TIME] = np.where(untimed, -np.inf, terms[:, at, IN_TIME])
            elif ask.patience == "threshold":
                longest = filled(instance, "lead_time", items)[:, source] * (1 - _ROUNDING)
                patience = threshold[:, source]
                terms[:, at, PATIENCE] = np.where(patience >= longest, FOREVER, patience)
            else:
                terms[:, at, PATIENCE] = float(ask.patience) * (1 + _ROUNDING)
        return Steps(self.start, self.source, self.way, self._rivals, terms)

    def needs(self, measure: m.Measure) -> list[tuple[str, Bools]]:
        """The parameters of shipments that a measure needs, each with its pairs."""
        instance, found = self.instance, []
        demand = instance.rate > 0
        for k, ask in enumerate(self.asks):
            at = self._ask == k
            if not at.any():
                continue
            if isinstance(ask, OwnShelf | Laterals):
                if measure.quantity == m.COST and not instance.settings.minimum_weight:
                    charged = self.location[at][self.lanes.cost_per_weight[self._lane[at]] > 0]
                    found.append(("weight", demand & np.isin(np.arange(demand.shape[1]), charged)))
            elif measure.quantity == m.COST:
                found.append((f"{_kind(ask)}_cost", demand))
            elif measure.quantity in (m.WAITING, m.DOWNTIME) or (
                measure.quantity == m.LATE_RATE and ask != LastResort(late_unless_timed=True)
            ):
                found.append((f"{_kind(ask)}_time", demand))
        return found

    def _entries(self, ask: Ask) -> tuple[Ints, Ints, Ints]:
        """The location, the source and the lane of each step that `ask` gives."""
        lanes, hub = self.lanes, self.instance.hub
        everywhere = np.arange(len(self.instance.locations))
        if isinstance(ask, Hub | LastResort):
            location = everywhere[: 0 if isinstance(ask, Hub) and hub < 0 else None]
            source = np.full(len(location), hub if isinstance(ask, Hub) else OUTSIDE)
            return location, source, np.zeros_like(location)
        target = np.repeat(everywhere, np.diff(lanes.start))
        first = np.arange(len(target)) == lanes.start[target]
        lane = np.flatnonzero(
            first if isinstance(ask, OwnShelf) else ~first & (lanes.source != hub)
        )
        return target[lane], lanes.source[lane], lane


_WAYS = {OwnShelf: m.OWN, Laterals: m.LATERAL, Hub: m.EXPEDITE, LastResort: m.EMERGENCY}


def _kind(ask: Hub | LastResort) -> str:
    return "expedite" if isinstance(ask, Hub) else "emergency"
