"""Benders decomposition on the user's switches, with Lagrangian cuts (Geoffrion 1972).

The LP of `stock <= 20 * open` pays for a site with a fraction of its cost. Here the switches are
fixed instead, and the LP is solved over the options that they allow. At its duals, pricing each
choice under the other value of its switch tells what a flip would gain or lose.

One master problem holds the proven cuts, and gives the bound. Where warehouses interact those are
weak, so a second one with estimates proposes the settings, until it promises nothing better.
"""

from dataclasses import dataclass

import numpy as np

from inventory_mip.runtime.arrays import Bools

from .benders_cuts import Cut, Cuts
from .benders_master import Master
from .column_source import TableColumns
from .search import Priced, Search
from .switches import Switches

_ROUNDS = 24  # at level 0; each level takes four times as many
_PATIENCE = 8  # rounds, after which the best setting so far is turned into a plan
_POLISH = 0.01  # of the gap, at which the last MIP of the best setting aims


@dataclass(eq=False)
class _Visit:
    setting: Bools
    search: Search | None = None
    priced: Priced | None = None
    level: int = -1  # of its last core MIP

    @property
    def value(self) -> float:
        """Of its LP."""
        return self.priced.value if self.priced else np.inf


class Benders:
    """Offers plans to the incumbent of `whole`, and raises its bound."""

    def __init__(self, whole: Search, switches: Switches) -> None:
        self.whole, self.switches = whole, switches
        self.best, self.clock, self.source = whole.best, whole.clock, whole.program.source
        self.estimated, self.proven = Master(switches), Master(switches)
        self._steered = not isinstance(self.source, TableColumns)
        self._weights = self.source.rows.objective
        self._visits: dict[bytes, _Visit] = {}
        self._winner: _Visit | None = None  # where the best plan so far was found

    def run(self, level: int) -> None:
        best, wait = self.best, self.clock.share(0.4)
        for turn in range(1, _ROUNDS * 4**level + 1):
            setting, hope = self._propose(level)
            if setting is None or self.whole.closed or self.clock.expired():
                return
            visit = self._visits.get(setting.tobytes())
            waiting = [v for v in self._visits.values() if v.priced and v.level < 0]
            if leader := min(waiting, key=lambda v: v.value, default=None):
                due = (turn % _PATIENCE == 0 or wait.expired()) and not best.meets(leader.value)
                if due or leader.value - hope <= 0.5 * best.gap * abs(leader.value):
                    visit, wait = leader, self.clock.share(0.5)
            if visit is None:
                self._visits[setting.tobytes()] = visit = _Visit(setting)
                self._relax(visit, level)
            elif visit.level < level:
                self._branch(visit, level)
            else:
                return

    def _propose(self, level: int) -> tuple[Bools | None, float]:
        """The next setting, and the least score that its master expects. Raises the bound."""
        best, whole = self.best, self.whole
        least = min((visit.value for visit in self._visits.values()), default=np.inf)
        for _ in range(_PATIENCE):
            # While the gap is wide, a rough answer is as useful, if it is a new one.
            gap = 0.1 * max(best.gap * abs(least), least - whole.bound)
            limits = (gap if np.isfinite(gap) else 0.0, 100 * 4**level, self.clock)
            setting, bound = self.proven.best(*limits)
            whole.bound = max(whole.bound, bound)
            new = setting is None or setting.tobytes() not in self._visits
            if new or gap <= max(0.1 * best.gap * abs(least), 0.2 * (least - whole.bound)):
                break
        if self._steered and not whole.closed:
            likely, hope = self.estimated.best(*limits)
            if likely is not None and not best.meets(hope):
                return likely, hope
        return setting, whole.bound

    def polish(self) -> None:
        """Fixed costs widen a relative gap, so look more closely at the stock that goes with them.

        Few options are left within the gap by now, which makes this MIP a small one.
        """
        visit = self._winner
        if visit and visit.search and visit.priced and not self.clock.expired():
            visit.search.share = _POLISH
            if not visit.search.closed:
                visit.search.branch(visit.priced, 0)

    def _relax(self, visit: _Visit, level: int) -> None:
        """Solve the LP at a setting, and add its cuts."""
        setting, switches = visit.setting, self.switches
        if visit.search is None:
            box = switches.box(setting)
            found, bound = self.source.price_within(box, self._weights, level, self.clock)
            if (found == np.inf).any():
                for master, values in ((self.estimated, found), (self.proven, bound)):
                    for culprits in switches.on(np.flatnonzero(values == np.inf)):
                        master.exclude(setting, culprits)
                return
            visit.search = Search(switches.fixed(setting, self.source.within(box)), self.best)
        priced = visit.search.generate(level, self.clock.share(0.3))
        feasible = priced is not None and not priced.phase_one
        visit.priced = priced if feasible else None
        if not feasible:
            self.estimated.exclude(setting)
        if visit.search.bound == np.inf:
            self.proven.exclude(setting)
        if priced is not None:
            self._weights = priced.weights if feasible else self._weights
            cuts = Cuts(switches, setting, priced, level, self.clock)
            self.estimated.add(cuts.estimate(), scores=feasible)
            for cut in cuts.proven():
                self.proven.add(cut, scores=feasible)

    def _branch(self, visit: _Visit, level: int) -> None:
        """Solve a core MIP at a setting. What it proves holds for that setting alone."""
        if visit.level >= 0 or visit.priced is None:
            self._relax(visit, level)
        visit.level = level
        search, setting, score = visit.search, visit.setting, self.best.score
        if search is None or visit.priced is None:
            return
        if not search.closed:
            search.branch(visit.priced, level)
        if self.best.score < score:
            self._winner = visit
        self.estimated.exclude(setting)
        if search.bound == np.inf:
            self.proven.exclude(setting)
        elif search.bound > self.whole.bound:
            slope = np.full(len(setting), self.whole.bound - search.bound)
            self.proven.add(Cut(setting, search.bound, slope))
