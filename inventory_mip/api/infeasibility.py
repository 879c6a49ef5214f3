"""Why no plan exists: which constraints conflict, and the nearest that can be had."""

import numpy as np

from inventory_mip.models.stock_model import StockModel
from inventory_mip.models.unattainable import unattainable_rows
from inventory_mip.optimize.engine import optimise
from inventory_mip.optimize.incumbent import Solution, gap_between
from inventory_mip.problem import measures as m
from inventory_mip.problem.errors import InputError
from inventory_mip.problem.instance import Instance
from inventory_mip.problem.linear_goal import Goal, Target
from inventory_mip.runtime.arrays import Ints
from inventory_mip.runtime.clock import Clock

_NAMED = 5  # scopes or customers named in one sentence
_ALL_BUT = 1e-9  # Service is all but perfect if this share of demand goes short.
_SECONDS = 20.0  # at most, as the verdict itself is already known


def explain(model: StockModel | None, goal: Goal, conflict: Ints, clock: Clock) -> tuple[str, ...]:
    """Sentences on a goal whose rows `conflict` are proven not to hold together."""
    explainer = _Explainer(model, goal, Clock(_SECONDS, clock))
    parts = explainer.narrowed(conflict)
    stated = [_stated(goal, part) for part in parts]
    if len(parts) == 1:
        lines = [f"No plan meets {stated[0]}."]
    else:
        lines = [f"These constraints conflict: {'; '.join(stated)}."]
    for k, part in enumerate(parts):
        others = np.concatenate([part[:0], *parts[:k], *parts[k + 1 :]])
        held = " and ".join(stated[:k] + stated[k + 1 :])
        if nearest := explainer.nearest(part, others, len(parts) - k):
            lines.append(f"With {held}, {nearest}." if held else f"On its own, {nearest}.")
    if model is not None:
        lines += _obstacles(goal.instance, {goal.targets[part[0]].measure for part in parts})
    return tuple(lines)


class _Explainer:
    def __init__(self, model: StockModel | None, goal: Goal, clock: Clock) -> None:
        self.model, self.goal, self.clock = model, goal, clock

    def _only(self, rows: Ints) -> Goal:
        goal = self.goal
        kept = np.isin(np.arange(len(goal.low)), rows)
        return goal.with_limits(
            np.where(kept, goal.low, -np.inf), np.where(kept, goal.high, np.inf)
        )

    def _solve(self, goal: Goal, share: float, gap: float = np.inf) -> Solution:
        if self.clock.expired():
            return Solution()
        try:
            return optimise(self.model, goal, self.clock.share(share), gap=gap)
        except InputError:  # Without the limits that were dropped, the tables have no end.
            return Solution()

    def narrowed(self, conflict: Ints) -> list[Ints]:
        """The rows that conflict, by stated constraint. Only a proof lets one be left out."""
        origin = np.array([self.goal.targets[row].origin for row in conflict], dtype=np.int64)
        parts = [conflict[origin == stated] for stated in np.unique(origin)]
        for part in list(parts):
            rest = [other for other in parts if other is not part]
            if rest and self._solve(self._only(np.concatenate(rest)), 0.15).infeasible:
                parts = rest
        if len(parts) == 1 and len(parts[0]) > 1:
            for row in parts[0][: 4 * _NAMED]:
                if self._solve(self._only(np.array([row])), 0.1).infeasible:
                    return [np.array([row])]
        return parts

    def nearest(self, part: Ints, others: Ints, pending: int) -> str | None:
        """How close the rows `part` can come to their limit while the rows `others` hold."""
        if len(part) > 1:
            return self._nearest_for_all(part, others)
        goal, row = self.goal, int(part[0])
        target, demand = goal.targets[row], goal.instance.rate.sum()
        for sense, limit in ((1.0, goal.high[row]), (-1.0, goal.low[row])):
            if not np.isfinite(limit):
                continue
            aimed = self._only(others).aiming_at(row, sense)
            best = self._solve(aimed, 0.9 / pending, gap=1e-4)
            name = f"{target.measure}{scope_words(target)}"
            perfect = sense > 0 and row in unattainable_rows(self.model, goal)
            if perfect and best.score <= _ALL_BUT * demand:
                return f"{name} can come as close as you like, but no stock level is enough"
            if best.policy is None or best.score <= sense * limit:
                continue
            rising = sense * goal.scale[row] < 0
            reached, bound = (
                in_words(goal.instance, target.measure, aimed.objective(value))
                for value in (best.score, best.bound)
            )
            if gap_between(aimed, best.score, best.bound) <= 1e-4:
                return f"{name} {'cannot pass' if rising else 'must be at least'} {reached}"
            proven = f", and no plan does better than {bound}" if np.isfinite(best.bound) else ""
            return f"{name} can reach {reached}{proven}"
        return None

    def _nearest_for_all(self, part: Ints, others: Ints) -> str | None:
        """Bisect on the one limit that all the constraint's scopes share."""
        goal = self.goal
        target = goal.targets[part[0]]
        if target.min is not None and target.max is not None:
            return None
        rows = np.flatnonzero([other.origin == target.origin for other in goal.targets])
        rows = rows[~np.isnan(goal.scale[rows])]
        worst = np.min if target.max is None else np.max
        missed = target.min if target.max is None else target.max
        assert missed is not None
        reached: float | None = None
        for _ in range(11):
            trial = self._only(others)
            if reached is not None:
                limit = goal.sums_at((reached + missed) / 2, rows)
                upper = (target.max is None) == (goal.scale[rows[0]] < 0)
                (trial.high if upper else trial.low)[rows] = limit
            totals = self._solve(trial, 0.15).totals
            if totals is not None:
                reached = float(worst(goal.measures(goal.sums(totals))[rows]))
            elif reached is None:
                return None
            else:
                missed = (reached + missed) / 2
        assert reached is not None
        value = in_words(goal.instance, target.measure, reached)
        per = goal.instance.constraints[target.origin].per
        return f"the best {target.measure} found that holds for every {per} is {value}"


def _stated(goal: Goal, rows: Ints) -> str:
    target = goal.targets[rows[0]]
    limits = " and ".join(
        f"{sign} {in_words(goal.instance, target.measure, value)}"
        for sign, value in ((">=", target.min), ("<=", target.max))
        if value is not None
    )
    per = goal.instance.constraints[target.origin].per
    if len(rows) == 1 or per is None:
        return f"{target.measure} {limits}{scope_words(target)}"
    names = [str(getattr(goal.targets[row], per)) for row in rows]
    return f"{target.measure} {limits} per {per} ({_listed(names)})"


def scope_words(target: Target) -> str:
    words = {"for item": target.item, "in group": target.group, "at": target.location}
    return "".join(
        f" {word} {label if isinstance(label, str) else _listed(list(label))}"
        for word, label in words.items()
        if label is not None
    )


def _listed(names: list[str]) -> str:
    more = f" and {len(names) - _NAMED:,} more" if len(names) > _NAMED else ""
    return ", ".join(names[:_NAMED]) + more


def in_words(instance: Instance, name: str, value: float) -> str:
    if not instance.table and m.MEASURES[name].is_share:
        return f"{100 * value:.6g}%"
    number = f"{value:,.2f}".removesuffix(".00") if abs(value) >= 1e4 else f"{value:,.6g}"
    return f"{number} {instance.time_unit}" if name == "waiting_time" else number


def _obstacles(instance: Instance, measures: set[str]) -> list[str]:
    """What in the instance, rather than in the constraints, stands in the way."""
    lines = []
    service = any(m.MEASURES[name].is_service for name in measures)
    if service and "customer" in instance.roles:
        from inventory_mip.problem.network import sources

        cut_off = (np.diff(sources(instance).start) == 0) & instance.rate.any(axis=0)
        if cut_off.any():
            names = _listed([instance.locations[j] for j in np.flatnonzero(cut_off)])
            share = instance.rate[:, cut_off].sum() / instance.rate.sum()
            lines.append(
                f"No warehouse reaches these customers in time: {names}. "
                f"They have {share:.2%} of all demand."
            )
    if service and not np.isnan(instance.parameter("max_stock")).all():
        lines.append("Stock levels are held to max_stock.")
    if (instance.parameter("min_stock") > 0).any():
        lines.append("Stock levels are held to min_stock.")
    return lines
