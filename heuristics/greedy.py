"""The one-unit greedy rule (Reijnen et al., sections 4.2 and 7.2), for any model and constraints.

First, add the unit that lowers the cost most, while any does. Then, until all limits are met, add
the unit with the largest ratio of progress on the limits not yet met to its cost.

Order quantities are set first, as the economic ones. The papers have no budgets. Here no unit may
break one, and if that leaves a target unmet, the rule starts again with a rising toll on their use.
"""

from contextlib import suppress

import numpy as np

from inventory_mip.api.heuristic_plugins import Run
from inventory_mip.models.stock_model import StockModel
from inventory_mip.problem.instance import Instance
from inventory_mip.problem.linear_goal import Goal
from inventory_mip.problem.policy import Policy
from inventory_mip.runtime.arrays import Bools, Floats, Ints
from inventory_mip.runtime.clock import Clock, OutOfTime

from .common.applicability import serves, stock_model
from .common.unit_moves import Mover, Moves
from .eoq import at_economic_quantities

_WIDEST = 4.0  # A wave takes all moves down to the best ratio over this.
_TOLLS = (
    0.0,
    1 / 16,
    1 / 4,
    1.0,
    4.0,
    64.0,
)  # what the whole of a budget costs, over the objective


def greedy(instance: Instance, run: Run) -> Policy | None:
    model = stock_model(run, "greedy")
    if model.has_batches:
        model = at_economic_quantities(model)
    return greedy_plan(model, run._goal, run._clock)


def greedy_plan(
    model: StockModel, goal: Goal, clock: Clock, start: Policy | None = None
) -> Policy | None:
    """The greedy plan, or None if it breaks a limit. From a `start`, only the limits are mended."""
    # A service objective would spend the whole budget, so there the limits come first.
    phases = [True] if start else [True, False] if serves(goal) else [False, True]
    score = 0.0
    for toll in _TOLLS:
        mover = Mover(model, goal, clock, start, toll * score)
        with suppress(OutOfTime):
            for mending in phases:
                _Phase(mover, mending).run()
        if goal.holds(goal.sums(mover.totals)).all():
            return mover.plan
        if clock.expired() or serves(goal) or not mover.blocked:
            break
        score = score or abs(goal.score(mover.totals))
    return None


class _Phase:
    """Takes the moves in the rule's order, but evaluates them for many items at a time.

    Until a shared limit is met or would be broken, an item's moves do not depend on the others.
    So in a *wave* each item runs ahead alone; its moves are then merged, and cut at that event.
    """

    def __init__(self, mover: Mover, mending: bool) -> None:
        self.mover, self.mending = mover, mending
        count = len(mover.items)
        self.next = Moves(
            np.zeros(count),
            np.zeros(count, dtype=np.int64),
            np.zeros(count, dtype=np.int64),
            np.zeros(count),
            mover.totals.copy(),
        )

    def run(self) -> None:
        mover, width = self.mover, _WIDEST
        room = mover.room()
        self._look(mover.items, room[mover.row])
        while self.next.ratio.any():
            watched = mover.shared[mover.row] & (mover.guarded | self.mending)
            stale = self._wave(room, watched, self.next.ratio.max() / width if watched.any() else 0)
            width = width**0.25 if stale.any() else min(max(width, 1.01) ** 2, _WIDEST)
            before, room = room, mover.room()
            stale |= (mover.shared & ((before < 0) != (room < 0)))[mover.row].any(axis=1)
            left = room[mover.row]
            use = mover.use(mover.items, self.next.totals - mover.totals)
            stale |= (self.next.ratio > 0) & (mover.guarded & (left >= 0) & (use > left)).any(
                axis=1
            )
            self._look(np.flatnonzero(stale), left[stale])

    def _look(self, items: Ints, room: Floats) -> None:
        """Find the next move of `items`."""
        self.next.ratio[items] = 0.0
        if self.mending:
            short = (room < 0).any(axis=1)
            items, room = items[short], room[short]
        if len(items):
            for kept, found in zip(
                self.next, self.mover.best(items, room, mending=self.mending), strict=True
            ):
                kept[items] = found

    def _wave(self, room: Floats, watched: Bools, least: float) -> Bools:
        """Take the moves with a ratio of `least` or more, up to the first event.

        Returns the items whose next move is no longer known.
        """
        mover, plan, ratio = self.mover, self.mover.plan, self.next.ratio
        left = room[mover.row]
        # A move comes only after those before it, so its turn is set by the least ratio so far.
        turn = np.full(len(ratio), np.inf)
        items = np.flatnonzero((ratio >= least) & (ratio > 0))
        log: list[tuple[np.ndarray, ...]] = []
        while len(items):
            at = (items, self.next.point[items])
            use = mover.use(items, self.next.totals[items] - mover.totals[items])
            turn[items] = np.minimum(turn[items], ratio[items])
            if watched.any():
                log.append(
                    (turn[items], use, *at, plan.stock[at], plan.threshold[at], mover.totals[items])
                )
            plan.stock[at], plan.threshold[at] = self.next.stock[items], self.next.threshold[items]
            mover.totals[items] = self.next.totals[items]
            left[items] -= use
            try:
                self._look(items, left[items])
            except OutOfTime:
                self._cut(log, room, watched)
                raise
            items = items[(ratio[items] >= least) & (ratio[items] > 0)]
        return self._cut(log, room, watched)

    def _cut(self, log: list[tuple[np.ndarray, ...]], room: Floats, watched: Bools) -> Bools:
        """Take back the logged moves that come after the first event. Returns whose they were."""
        mover = self.mover
        undone = np.zeros(len(mover.items), dtype=bool)
        if not log:
            return undone
        turn, use, item, point, stock, threshold, totals = map(
            np.concatenate, zip(*log, strict=True)
        )
        order = np.lexsort((item, -turn))
        move, entry = np.nonzero(watched[item[order]])
        row, use = mover.row[item[order][move], entry], use[order][move, entry]
        guarded = mover.guarded[item[order][move], entry]
        cut = len(order)
        by_row = np.argsort(row, kind="stable")
        for mine in np.split(by_row, np.flatnonzero(np.diff(row[by_row])) + 1) if len(row) else ():
            start = room[row[mine[0]]]
            flips = mine[(np.cumsum(use[mine]) > start) != (start < 0)]
            if len(flips):
                # The move that meets a limit is kept; the one that would break a budget is not.
                cut = min(cut, move[flips[0]] + (start < 0 or not guarded[flips[0]]))
        # The first move was checked against the true room, so rounding alone could reject it.
        late = np.sort(order[max(cut, 1) :])
        first = late[np.unique(item[late], return_index=True)[1]]
        mover.totals[item[first]] = totals[first]
        pair = item[late] * mover.least.shape[1] + point[late]
        first = late[np.unique(pair, return_index=True)[1]]
        mover.plan.stock[item[first], point[first]] = stock[first]
        mover.plan.threshold[item[first], point[first]] = threshold[first]
        undone[item[late]] = True
        return undone
