"""The data check: what in the input is doubtful, and how much of the plan rests on it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from inventory_mip.inputs.build.validate import ZEROS
from inventory_mip.inputs.parse.units import converted
from inventory_mip.problem import measures as m
from inventory_mip.problem.errors import InputError
from inventory_mip.problem.instance import Instance
from inventory_mip.problem.messages import counted, listed, quoted
from inventory_mip.problem.ordering import least_quantities, order_flows
from inventory_mip.problem.policy import Policy
from inventory_mip.results.result import Finding, Result
from inventory_mip.runtime.arrays import Bools, Floats

# Solves another instance, and is never worse than the plan. None if there is no time for it.
Resolve = Callable[[Instance, Policy], Result | None]

_LIMITS = ("min_stock", "max_stock")
_NEGLIGIBLE = 1e-3  # of the objective
_LASTING = 5  # years of demand in one batch


def with_data_check(result: Result, resolve: Resolve) -> Result:
    """The result with its findings, the weightiest first. They are among its warnings too."""
    if result._policy is None or result.instance.table or not result.instance.rate.any():
        return result
    check = _Check(result, result._policy)
    found = [
        *check.free_items(),
        *check.instant_resupply(),
        *check.binding_limits(resolve),
        *check.lasting_batches(),
        *check.partial_histories(),
        *check.dominant_items(),
    ]
    found.sort(key=lambda finding: -finding.weight)
    repeated = tuple(ZEROS[finding.kind] for finding in found if finding.kind in ZEROS)
    warnings = [line for line in result.warnings if not line.startswith(repeated)]
    warnings += [finding.text for finding in found]
    return replace(result, data_check=tuple(found), warnings=tuple(warnings))


@dataclass(frozen=True, eq=False)
class _Check:
    result: Result
    policy: Policy

    @property
    def instance(self) -> Instance:
        return self.result.instance

    @cached_property
    def demand(self) -> Floats:
        """Each item's share of all demand."""
        return np.asarray(self.instance.rate.sum(axis=1) / self.instance.rate.sum())

    @cached_property
    def measures(self) -> set[str]:
        return {self.instance.objective.measure, *(c.measure for c in self.instance.constraints)}

    def free_items(self) -> Iterator[Finding]:
        names = ["price"] * bool({"investment", "on_hand_value"} & self.measures)
        names += ["holding_cost"] * ("cost" in self.measures)
        zero = np.zeros(self.policy.stock.shape, dtype=bool)
        for name in names:
            zero |= self._at_points(name) == 0
        free = zero.all(axis=1) | (zero & (self.policy.stock > 0)).any(axis=1)
        if (free := free & (self.demand > 0)).any():
            name = "price" if (self._at_points("price")[free] == 0).any() else "holding_cost"
            units = counted(int(self.policy.stock[free].sum()), "unit")
            yield self._finding(
                "free_items",
                [name],
                free,
                f"{self._column(name)} is 0 for {self._items(free)}, so the plan holds {units} "
                f"for free. {self._resting(free)} If 0 stands for missing data, fill it in.",
            )

    def instant_resupply(self) -> Iterator[Finding]:
        instance = self.instance
        zero = instance.parameter("lead_time") == 0
        if instance.hub >= 0 and instance.roles[instance.hub] == "central":
            instant = zero[:, instance.hub]
        else:
            used = (instance.rate > 0) | (instance.stock_points < len(instance.locations))
            instant = (zero & used)[:, : instance.stock_points].any(axis=1)
        if (instant := instant & (self.demand > 0)).any():
            yield self._finding(
                "zero_lead_time",
                ["lead_time"],
                instant,
                f"{self._column('lead_time')} is 0 for {self._items(instant)}, so the plan holds "
                f"no stock against the supplier's delay. {self._resting(instant)} If 0 stands for "
                "missing data, fill it in.",
            )

    def binding_limits(self, resolve: Resolve) -> Iterator[Finding]:
        """What the limits cost is the gain of a second solve without them."""
        stock, result, objective = self.policy.stock, self.result, self.instance.objective
        least, most = (self._at_points(name) for name in _LIMITS)
        full = stock == most
        if self.policy.quantity is not None:  # No batch may be larger either.
            step = np.fmax(self._at_points("pack_size"), 1)
            full |= (self.policy.quantity + step > most) & (self.policy.quantity > 1)
        held = [(stock == least) & (stock > 0), full & (self.demand > 0)[:, None]]
        verification = result.verification
        before = verification.unverified_objective if verification else result.objective
        if not np.any(held) or before is None:
            return
        kept = {k: v for k, v in self.instance._parameters.items() if k not in _LIMITS}
        try:
            free = resolve(replace(self.instance, _parameters=kept), self.policy)
        except InputError:  # Without a maximum the instance may be too large to solve.
            return
        weight, outcome = float(np.any(held, axis=0).mean()), "What that costs is not known."
        if free is not None and free._policy is not None and free.objective is not None:
            gain = (before - free.objective) * (-1) ** objective.maximize / (abs(before) or 1)
            # Within the gap, a gain may be that of a longer search.
            noise = max(_NEGLIGIBLE, result.gap or 0)
            if gain > noise:
                held = [free._policy.stock < least, free._policy.stock > most]
                held[1] |= free._policy.batch > np.maximum(most, 1)
                weight = min(gain, 1.0)
                outcome = (
                    f"Without the limits, {objective.measure.replace('_', ' ')} would be "
                    f"{self._value(free.objective)} in place of {self._value(before)}."
                )
            elif free.gap is not None and free.gap <= noise:
                return
        if names := [name for name, pairs in zip(_LIMITS, held, strict=True) if pairs.any()]:
            items = (held[0] | held[1]).any(axis=1)
            flags = (f"--column {name}=" for name in _LIMITS if name in self.instance._origins)
            remedy = f"switch them off with {text}" if (text := " ".join(flags)) else "remove them."
            text = (
                f"The limits in {' and '.join(map(self._column, names))} bind for "
                f"{self._items(items)}. {outcome} If they are only today's settings, {remedy}"
            )
            yield replace(
                self._finding("binding_limits", names, np.asarray(items), text), weight=weight
            )

    def lasting_batches(self) -> Iterator[Finding]:
        """A minimum order far above demand may be in other units, or that of a retired part."""
        instance = self.instance
        if self.policy.quantity is None or not (forced := least_quantities(instance) > 1).any():
            return
        years = float(converted(_LASTING, "duration", "year", instance.time_unit))
        batch, flow = least_quantities(instance), order_flows(instance)
        lasting = np.asarray((forced & (flow > 0) & (batch > flow * years)).any(axis=1))
        if lasting.any():
            names = [name for name in ("min_order", "pack_size") if m.gives(instance, (name,))]
            finding = self._finding(
                "lasting_batches",
                names,
                lasting,
                f"The smallest order that {' and '.join(map(self._column, names))} allow"
                f"{'s' * (len(names) == 1)} covers more than {_LASTING} years of demand for "
                f"{self._items(lasting)}. Check the units, or ask the supplier for less.",
            )
            value = (self.policy.stock * np.nan_to_num(self._at_points("price"), nan=1.0)).sum(1)
            yield replace(finding, weight=float(value[lasting].sum() / (value.sum() or 1.0)))

    def partial_histories(self) -> Iterator[Finding]:
        pairs = (self.instance.parameter("share_in_use") < 1) & (self.instance.rate > 0)
        partial = np.asarray(pairs.any(axis=1))
        if partial.any():
            yield self._finding(
                "partial_history",
                ["share_in_use"],
                partial,
                f"{self._column('share_in_use')} shows demand in only part of the history for "
                f"{self._items(partial)}, with {self._share(partial)}. The "
                "rate of a new part may be too low, and that of a retired one too high: fit again "
                "with --from-first-use new, or --successor OLD=NEW.",
            )

    def dominant_items(self) -> Iterator[Finding]:
        """Skew is usual, but not half of demand in a thirtieth of the items, or 80% in a tenth."""
        instance = self.instance
        pooled = [c.measure for c in instance.constraints if c.per != "item" and not c.item]
        if not any(m.MEASURES[name].averaged for name in (*pooled, instance.objective.measure)):
            return
        count = int((self.demand > 0).sum())
        order = np.argsort(-self.demand, kind="stable")[:10]
        shares = np.cumsum(self.demand[order])
        for fewest, part, most in ((8, 10, 0.8), (20, 30, 0.5)):
            few = int(np.searchsorted(shares, most, side="right")) + 1
            if count >= fewest and few <= min(max(count // part, 1), 10):
                top = np.zeros(len(self.demand), dtype=bool)
                top[order[:few]] = True
                finding = self._finding(
                    "dominant_items",
                    ["rate"],
                    top,
                    f"{self._column('rate')} is higher for {self._items(top)} than for all the "
                    f"others together. {self._resting(top)} Check the units, or set a target per "
                    "item or per group.",
                )
                overall = self._fill_rate(np.ones(len(top), dtype=bool))
                yield replace(finding, weight=abs(overall - self._fill_rate(~top)))
                return

    def _finding(self, kind: str, names: list[str], items: Bools, text: str) -> Finding:
        columns = tuple(self.instance._origins.get(name, name) for name in names)
        return Finding(kind, columns, int(items.sum()), float(self.demand[items].sum()), text)

    def _resting(self, items: Bools) -> str:
        share = f"That is {self._share(items)}"
        if not self.demand[~items].any():
            return f"{share}."
        overall, others = self._fill_rate(items | ~items), self._fill_rate(~items)
        return f"{share}: the fill rate is {overall:.1%} overall, and {others:.1%} for the rest."

    def _share(self, items: Bools) -> str:
        share = self.demand[items].sum()
        return f"{share:.1%} of demand" if share >= 1e-3 else "under 0.1% of demand"

    def _fill_rate(self, items: Bools) -> float:
        service, rate = self.result._service, self.instance.rate
        assert service is not None
        rows = items[np.nonzero(rate > 0)[0]]
        return float(np.average(service["own"].to_numpy()[rows], weights=rate[rate > 0][rows]))

    def _at_points(self, name: str) -> Floats:
        return self.instance.parameter(name)[:, : self.instance.stock_points]

    def _column(self, name: str) -> str:
        return quoted(self.instance._origins.get(name, name))

    def _items(self, items: Bools) -> str:
        found = np.flatnonzero(items)
        found = found[np.argsort(-self.demand[found], kind="stable")]
        names = listed((self.instance.items[k] for k in found.tolist()), 3)
        return f"{counted(len(found), 'item')} ({names})"

    def _value(self, value: float) -> str:
        if m.MEASURES[self.instance.objective.measure].is_share:
            return f"{value:.2%}"
        return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
