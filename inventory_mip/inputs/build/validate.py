"""Checks across tables: what is missing, what contradicts, and what is past the limits."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from inventory_mip.problem.fleet import local_repair
from inventory_mip.problem.instance import Instance, within
from inventory_mip.problem.measures import ORDERING, gives
from inventory_mip.problem.messages import SHOWN, counted, listed, quoted
from inventory_mip.problem.model_spec import decides, spec_of
from inventory_mip.problem.ordering import has_orders, least_quantities
from inventory_mip.problem.size_limits import MAX_LOAD, MAX_STOCK, MAX_THRESHOLDS
from inventory_mip.runtime.arrays import Bools, Floats

from ..parse.units import converted
from ..schema.columns import FIELDS, LOCAL_REPAIR
from ..tables.read_context import ReadContext
from .parameters import Layout
from .settings import Statement

# How the warnings begin that a finding of the data check, of this kind, takes the place of.
ZEROS = {"zero_lead_time": "lead_time is 0 for", "free_items": "price is 0 for"}
_SLIGHT, _STEEP = 0.01, 3.0  # holding rates per year past which a unit may have slipped


@dataclass(frozen=True, eq=False)
class Soundness:
    instance: Instance
    layout: Layout
    statement: Statement
    context: ReadContext

    def lacks(self) -> list[str]:
        """A fault for each time that is missing where it can matter."""
        faults = []
        for name, pairs in self._timed.items():
            absent = np.isnan(self.instance.parameter(name)) & pairs
            if not absent.any() or self._at_fault(name):
                continue
            tables = [table for table in self.layout.tables() if name in table]
            if tables or self.layout.items is None:
                faults += self._each(
                    absent,
                    name,
                    lambda i, j, name=name: (  # type: ignore[misc]
                        f"{name} is missing for {self._pair(i, j)}: fill it in, "
                        "or give it under [defaults]"
                    ),
                )
            else:
                table = self.layout.items
                flag = f" or with --default {name}=VALUE" * self.context.takes_columns
                remedy = f"one value for all can go under [defaults]{flag}"
                faults.append(f"{table.label}: {table.lack(FIELDS[name])}; {remedy}")
        return faults

    def check(self) -> None:
        self._check_stock_limits()
        self._check_batches()
        self._check_repair()
        self._check_load()
        self._check_steps()
        self._warn()

    @cached_property
    def _timed(self) -> dict[str, Bools]:
        """The pairs at which each resupply time matters."""
        instance = self.instance
        demanded = instance.rate > 0
        used = demanded.copy()
        if instance.lanes and instance.settings.use_laterals:
            by_location = np.ascontiguousarray(demanded.T)
            targets: dict[int, list[int]] = {}
            for lane in instance.lanes:
                if within(lane.time, instance.window):
                    targets.setdefault(lane.source, []).append(lane.target)
            for source, reached in targets.items():
                used[:, source] |= by_location[reached].any(axis=0)
        used[:, instance.stock_points :] = False
        if instance.hub < 0:
            return {"lead_time": used}
        used[:, instance.hub] = demanded.any(axis=1)
        if instance.roles[instance.hub] == "support":
            return {"lead_time": used}
        at_hub = np.arange(len(instance.locations)) == instance.hub
        return {"lead_time": used & at_hub, "transit_time": used & ~at_hub}

    def _check_stock_limits(self) -> None:
        least, most = (self.instance.parameter(name) for name in ("min_stock", "max_stock"))
        self.context.faults += self._each(
            (least > most)[:, : self.instance.stock_points],
            "min_stock",
            lambda i, j: (
                f"min_stock {least[i, j]:g} is above max_stock {most[i, j]:g} "
                f"for {self._pair(i, j)}: correct one of them"
            ),
        )

    def _check_batches(self) -> None:
        instance = self.instance
        if not gives(instance, ORDERING):
            return
        if not decides(instance, "quantity"):
            for name in ORDERING:
                is_column = self.context.takes_columns and name not in self.statement.defaults
                self._refuse(
                    instance.parameter(name) > (name != "order_cost"),
                    name,
                    f"the {instance.model} model replenishes one for one, and cannot take {name}: "
                    "use the backorder model, or leave it out" + f" (--column {name}=)" * is_column,
                )
            return
        least, orders = least_quantities(instance), has_orders(instance)
        fixed, pack = instance.parameter("order_quantity"), instance.parameter("pack_size")
        self.context.faults += self._each(
            (fixed < least) | (fixed % pack > 0),
            "order_quantity",
            lambda i, j: (
                f"order_quantity {fixed[i, j]:.0f} does not fit min_order and pack_size for "
                f"{self._pair(i, j)}: give {self._next_quantity(least[i, j], i, j):.0f}, or leave "
                "it empty"
            ),
        )
        most, least = instance.parameter("max_stock"), np.fmax(least, fixed)
        over = orders & (least > np.maximum(np.nan_to_num(most, nan=MAX_STOCK), 1))
        for name in ("order_quantity", "min_order", "pack_size"):
            mine = over & (instance.parameter(name) > 1)
            over &= ~mine
            self.context.faults += self._each(
                mine,
                name,
                lambda i, j, name=name: (  # type: ignore[misc]
                    f"the smallest order for {self._pair(i, j)} is {least[i, j]:,.0f} units, above "
                    f"max_stock {np.fmin(most[i, j], MAX_STOCK):,.0f}: lower {name}, or raise "
                    "max_stock"
                ),
            )

    def _next_quantity(self, least: int, item: int, location: int) -> float:
        pack = np.fmax(self.instance.parameter("pack_size")[item, location], 1)
        fixed = self.instance.parameter("order_quantity")[item, location]
        return float(max(least, np.ceil(fixed / pack) * pack))

    def _check_repair(self) -> None:
        instance = self.instance
        if not gives(instance, LOCAL_REPAIR):
            return
        repaired = local_repair(instance)[0] > 0
        if not (spec_of(instance.model).has_local_repair and "central" in instance.roles):
            said = (
                "local repair needs the backorder model with a central warehouse: leave "
                "local_repair_share out, and give the mean time over both ways as lead_time"
            )
            self._refuse(repaired, "local_repair_share", said)
        elif not self._at_fault("local_repair_time"):
            self.context.faults += self._each(
                repaired & (instance.rate > 0) & np.isnan(instance.parameter("local_repair_time")),
                "local_repair_time",
                lambda i, j: (
                    f"local_repair_time is missing for {self._pair(i, j)}, which has a "
                    "local_repair_share: fill it in, or give it under [defaults]"
                ),
            )
        if not gives(instance, ("local_repair_share",)):
            self.context.warnings.append("local_repair_time is idle without a local_repair_share.")

    def _check_load(self) -> None:
        instance = self.instance
        longest = np.zeros(len(instance.items))
        for name, pairs in self._timed.items():
            longest += np.fmax.reduce(instance.parameter(name), axis=1, where=pairs, initial=0.0)
        if gives(instance, LOCAL_REPAIR):
            longest = np.maximum(longest, local_repair(instance)[1].max(axis=1))
        load = instance.rate.sum(axis=1) * longest
        over = np.flatnonzero(load > MAX_LOAD)
        busiest = np.zeros(instance.rate.shape, dtype=bool)
        busiest[over, instance.rate[over].argmax(axis=1)] = True
        self.context.faults += self._each(
            busiest,
            "rate",
            lambda i, j: (
                f"item {quoted(instance.items[i])} has a demand of {load[i]:.3g} units in its lead "
                f"time of {longest[i]:g} {instance.time_unit}s, above the limit of "
                f"{MAX_LOAD:,.0f}: check the units of rate and lead_time, or count it in packs"
            ),
        )

    def _check_steps(self) -> None:
        instance = self.instance
        if not decides(instance, "threshold"):
            return
        step, lead_time = instance.parameter("threshold_step"), instance.parameter("lead_time")
        self.context.faults += self._each(
            (lead_time > step * MAX_THRESHOLDS) & self._timed["lead_time"],
            "threshold_step",
            lambda i, j: (
                f"threshold_step {step[i, j]:g} gives more than the limit of {MAX_THRESHOLDS:,} "
                f"thresholds for {self._pair(i, j)}: "
                f"use a step of at least {lead_time[i, j] / MAX_THRESHOLDS:g}"
            ),
        )

    def _warn(self) -> None:
        instance, warnings = self.instance, self.context.warnings
        instant = (instance.parameter("lead_time") == 0) & self._timed["lead_time"]
        if items := np.flatnonzero(instant.any(axis=1)).tolist():
            warnings.append(
                f"{ZEROS['zero_lead_time']} {counted(len(items), 'item')} "
                f"({listed((instance.items[i] for i in items), 3)}). Resupply is then instant and "
                "needs no stock; if 0 stands for missing data, fill it in."
            )
        free = (instance.parameter("price") == 0) & (instance.rate > 0)
        if items := np.flatnonzero(free.any(axis=1)).tolist():
            warnings.append(
                f"{ZEROS['free_items']} {counted(len(items), 'item')} "
                f"({listed((instance.items[i] for i in items), 3)}). Stock is then free; if 0 "
                "stands for missing data, fill it in."
            )
        for kind, names in (("items", instance.items), ("locations", instance.locations)):
            first: dict[str, str] = {}
            if twin := next((n for n in names if first.setdefault(n.casefold(), n) != n), None):
                warnings.append(
                    f"{listed([first[twin.casefold()], twin])} are read as different {kind}. "
                    "If they are one, spell them alike."
                )
        long = {name for name in instance.items if len(name) > 7 and name[0] == "0"}
        if long and (bare := {name.lstrip("0") for name in long}.intersection(instance.items)):
            warnings.append(
                f"{quoted(min(bare))} is listed with and without leading zeros, as two items. If "
                "they are one, spell them alike."
            )
        closed = (instance.parameter("max_stock") == 0) & (instance.rate > 0)
        if (
            header := self.context.origins.get("max_stock", "max_stock")
        ) != "max_stock" and closed.any():
            warnings.append(
                f"{quoted(header)} is 0 for {counted(int(closed.any(axis=1).sum()), 'item')} with "
                "demand, which forbids stock. If 0 stands for no limit, empty those cells, or "
                "switch the column off with --column max_stock="
            )
        if not instance.rate.any():
            warnings.append("No item has any demand.")
        highest = float(np.nanmax(instance._parameters.get("holding_rate", np.zeros(1))))
        yearly = converted(highest, "interest", instance.time_unit, "year")
        percent = any(
            t.columns["holding_rate"].percent for t in self.layout.tables() if "holding_rate" in t
        )
        if percent and 0 < yearly < _SLIGHT:
            warnings.append(
                f"holding_rate is at most {100 * yearly:.2g}% of the price a year. Under a header "
                "with %, a plain 0.2 counts as 0.2%: if it means 20%, take % out of the header."
            )
        if yearly > _STEEP:
            warnings.append(
                f"holding_rate is up to {yearly:,.0%} of the price a year, since a bare rate is "
                f'per {instance.time_unit}. For a yearly rate, write it as in "20%/year".'
            )

    def _at_fault(self, name: str) -> bool:
        """Whether a fault that was reported already may explain why `name` is missing."""
        unread = self.statement.defaults.get(name, 0.0) is None
        return unread or any(table.faulty & {name, "role"} for table in self.layout.tables())

    def _pair(self, item: int, location: int) -> str:
        where = f" at {quoted(self.instance.locations[location])}"
        return f"item {quoted(self.instance.items[item])}{where * (self.layout.shape[1] > 1)}"

    def _refuse(self, pairs: Bools, name: str, said: str) -> None:
        """One fault for a parameter that cannot be used at all, placed at its first pair."""
        first = np.zeros(pairs.shape, dtype=bool)
        first.flat[np.flatnonzero(pairs)[:1]] = True
        self.context.faults += self._each(first, name, lambda *_: said)

    def _each(self, pairs: Bools | Floats, name: str, say: Callable[[int, int], str]) -> list[str]:
        """Faults for the first few of these pairs, each with the place that gives `name`."""
        faults, found = [], np.flatnonzero(pairs)
        for flat in found[:SHOWN].tolist():
            item, location = divmod(flat, pairs.shape[1])
            place = self.layout.origin(name, item, location)
            if place is None and name in self.statement.defaults:
                faults.append(f"{self.statement.label}, [defaults]: {say(item, location)}")
                break
            place = place or self.layout.gap(name, item, location)
            faults.append(f"{place}: {say(item, location)}")
        if len(found) > len(faults):
            faults[-1] += f" (likewise {len(found) - len(faults):,} more)"
        return faults
