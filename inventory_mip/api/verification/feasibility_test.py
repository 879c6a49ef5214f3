"""Whether plans meet their constraints in simulation.

Plans are *tried* on one set of random numbers, as often as the caller likes, with a margin for the
error of that trial and of the check to come. A plan is then *checked* on fresh random numbers.
Only the check is evidence.

Items that no constraint joins form separate *parts*. A part passes a check when the one-sided
bounds of all its rows are within their limits. If any of its constraints is truly broken, that
happens with no more than the risk of one bound, however many rows there are. Each of n parts has
1 / n of the 5% risk, and spends 1 / (k (k + 1)) of that on its kth check, so all sum to 5% at most.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.special import ndtri

from inventory_mip.problem import measures as m
from inventory_mip.problem.instance import Instance
from inventory_mip.problem.linear_goal import widen
from inventory_mip.problem.policy import Policy
from inventory_mip.runtime.arrays import Bools, Floats
from inventory_mip.runtime.clock import Clock
from inventory_mip.simulation.confidence import CONFIDENCE, Estimate, Gauge
from inventory_mip.simulation.simulator import Sample, Simulator

FINEST_ERROR = 0.0025  # the standard error of the longest runs, as a share of the limit
COARSEST_ERROR = 0.02  # of a check
DEMANDS_A_SECOND = 2e6  # in the longest simulation, for each second of the time limit
MANY_ITEMS = 100  # More than these get twice that.
LEAST_CHECKED = 2e6
_WIDE = 0.7  # A target below this share of its limit has a wide margin.
_TRIAL, _CHECK, _PILOT = 2, 3, 4  # seeds that `simulate` does not use


@dataclass(frozen=True, eq=False)
class Verdict:
    """A trial or a check. A row is met when its sum lies from `low` to `high`."""

    sample: Sample
    estimate: Estimate
    low: Floats
    high: Floats

    @property
    def met(self) -> Bools:
        value = self.estimate.value
        return (value >= widen(self.low, -1)) & (value <= widen(self.high, 1))


@dataclass(frozen=True, eq=False)
class _Trial:
    policy: Policy
    sample: Sample
    pilot: Sample
    finest: Floats  # the orders of each item in the longest runs


class FeasibilityTest:
    """Its rows are those of the simulator's goal. Methods raise `OutOfTime`.

    Without `confident`, trials have no margin: they only ask for the simulated value.
    """

    def __init__(
        self, instance: Instance, seed: int, clock: Clock, *, confident: bool = True
    ) -> None:
        self.simulator = Simulator(instance)
        self.gauge, self.goal = Gauge(self.simulator), self.simulator.goal
        self._seed, self._clock, self._confident = seed, clock, confident
        goal, items = self.goal, len(instance.items)
        # Stock is not random, and no share can pass 1.
        random = goal.aggregates.quantity[goal.aggregate] != m.STOCK
        share = np.array([m.MEASURES[target.measure].is_share for target in goal.targets])
        free = share & ~goal.logarithmic & (widen(goal.high, 1) * np.abs(goal.scale) >= 1)
        self.low = np.where(random, goal.low, -np.inf)
        self.high = np.where(random & ~free, goal.high, np.inf)
        self.limited = np.isfinite(self.low) | np.isfinite(self.high)
        self._size = np.where(np.isfinite(self.high), self.high, np.maximum(self.low, 0.0))

        joining = goal.scope[np.flatnonzero(np.isfinite(goal.low) | np.isfinite(goal.high))]
        graph = sparse.block_array([[None, joining.T], [joining, None]])
        labels = connected_components(graph, directed=False)[1][:items]
        self.part = np.unique(labels, return_inverse=True)[1]  # of each item
        self.parts = int(self.part.max()) + 1
        first = np.append(goal.scope.indices, 0)[goal.scope.indptr[:-1]]
        self.row_part = self.part[first]
        rows = np.bincount(self.row_part, self.limited, self.parts)
        self._risk = (1 - CONFIDENCE) / max(int(np.count_nonzero(rows)), 1)
        # Room, in standard errors, with which all rows of a part pass in nine checks out of ten.
        self._power = -ndtri(0.1 / np.maximum(rows, 1))[self.row_part]
        self._looks = np.zeros(self.parts)
        self._checks = 0
        # An item that keeps failing under a wide margin gets longer runs, which narrow it.
        self._stubborn = np.ones(items)
        self._extra = np.zeros(len(goal.aggregate))  # margin that failed checks have added

        # Work is counted, in coarse steps, so that a run can be repeated.
        self._seconds = float(np.clip(clock.remaining(), 0.01, 3600))
        self._budget = DEMANDS_A_SECOND * 2.0 ** round(np.log2(self._seconds))
        self._budget *= 2 if items > MANY_ITEMS else 1
        self._last: _Trial | None = None

    def by_part(self, rows: Bools) -> Bools:
        """Which parts have all their limited rows among `rows`."""
        return np.asarray(np.bincount(self.row_part, self.limited & ~rows, self.parts) == 0)

    def scores(self, by_item: Floats) -> Floats:
        """The sum of each part."""
        return np.bincount(self.part, by_item, self.parts).astype(float)

    def trial(self, policy: Policy) -> Verdict:
        """Short runs first, and longer ones for the items of rows that they leave in doubt."""
        goal, last = self.goal, self._last
        changed = policy.differs(last.policy) if last else np.ones(len(self.part), dtype=bool)
        pilot, finest = self._piloted(policy, changed)
        sample = self._sample(policy, self._shortest(finest) * changed)
        sample = sample.where(changed, last.sample) if last else sample
        while True:
            estimate = self._estimate(sample)
            verdict = Verdict(sample, estimate, *self._targets(sample, finest))
            distance = np.minimum(
                np.abs(estimate.value - verdict.high), np.abs(estimate.value - verdict.low)
            )
            # A shared row is corrected by the size of its miss, so that must be known too.
            doubt = distance < np.where(goal.shared, 6, 3) * (estimate.error + estimate.event_size)
            lost = goal.scope.T @ (~goal.shared & ~doubt & ~verdict.met) > 0
            longer = (goal.scope.T @ (doubt & ~goal.shared) > 0) & ~lost
            longer |= goal.scope.T @ (doubt & goal.shared) > 0
            longer &= sample.orders < 0.6 * finest
            if not longer.any():
                self._last = _Trial(policy, sample, pilot, finest)
                wide = ~goal.shared & ~verdict.met & (verdict.high < _WIDE * self.high)
                self._stubborn[(goal.scope.T @ wide > 0) & changed & (last is not None)] *= 3
                return verdict
            steps = np.floor(np.log(finest[longer] / sample.orders[longer] / 1.5) / np.log(4))
            orders = np.zeros(len(finest))
            orders[longer] = np.ceil(finest[longer] / 4 ** np.maximum(steps, 0))
            sample = self._sample(policy, orders).where(longer, sample)

    def glance(self, policy: Policy, items: Bools) -> Floats:
        """The totals of some items from short runs, whose lengths only a trial changes.

        They are good for the difference between two plans, which meet the same demand.
        """
        assert self._last is not None
        orders = np.maximum(np.ceil(self._last.finest / 128), 2 * self.simulator.workload.least)
        return self._sample(policy, orders * items).totals

    def check(self, policy: Policy, tried: Sample, parts: Bools) -> Verdict:
        """Check some parts of a plan whose trial gave `tried`. Other parts' rows mean nothing."""
        workload, trial = self.simulator.workload, self._estimate(tried)
        self._looks += parts
        self._checks += 1
        look = np.maximum(self._looks, 1)[self.row_part]
        risk = self._risk / (look * (look + 1))
        room = np.minimum(self.high - trial.value, trial.value - self.low) - 2 * trial.error
        effort = np.minimum(look, 4)
        error = np.clip(
            room / (self._power - ndtri(risk) + 1),
            FINEST_ERROR * self._size / np.sqrt(effort),
            COARSEST_ERROR * self._size,
        )
        checked = parts[self.row_part]
        most = np.sqrt(effort[checked].max(initial=1))
        orders = self._orders(tried, np.where(checked, error, 0.0), most)
        orders = np.maximum(orders, workload.evenly(min(LEAST_CHECKED, self._budget)))
        if self._last:
            orders = np.maximum(orders, self._last.finest * (self._stubborn > 1))
        sample = self._sample(policy, orders * parts[self.part], (_CHECK, self._checks))
        found = self._estimate(sample)
        low = self.low + (found.value - found.lower(risk))
        return Verdict(sample, found, low, self.high - (found.upper(risk) - found.value))

    def distrust(self, tried: Sample, rows: Bools) -> None:
        """Widen the margins of rows that failed a check, so that its plan fails a trial too."""
        assert self._last is not None
        value, (low, high) = self._estimate(tried).value, self._targets(tried, self._last.finest)
        room = np.maximum(np.minimum(high - value, value - low), 0.0)
        self._extra[rows] += (room + 2 * FINEST_ERROR * self._size)[rows]

    def too_rare(self) -> Bools:
        """Rows that would fail a check of the longest length, even if it saw no shortage."""
        assert self._last is not None
        sample, finest = self._last.sample, self._last.finest
        flawless = replace(sample, totals=0 * sample.totals, variance=0 * sample.variance)
        return self._targets(flawless, finest)[1] < 0

    def _piloted(self, policy: Policy, changed: Bools) -> tuple[Sample, Floats]:
        """The longest runs for a plan, from random numbers of their own.

        Were they set by the trial itself, the items that had been lucky so far would stop first.
        """

        def finest(pilot: Sample) -> Floats:
            value = self.goal.sums(pilot.totals)
            orders = self._orders(pilot, FINEST_ERROR * np.maximum(self._size, value))
            more = orders * (self._stubborn - 1)
            work = self.simulator.workload.demands(more)
            return np.asarray(orders + np.ceil(more * min(self._budget / (work or 1.0), 1.0)))

        if self._last:
            pilot, orders = self._last.pilot, self._last.finest
        else:
            orders = self.simulator.workload.evenly(min(self._budget / 64, 5e4 * len(changed)))
            pilot = self._sample(policy, orders, (_PILOT,))
            orders = finest(pilot)
        again = self._sample(policy, self._shortest(orders) * changed, (_PILOT,))
        pilot = again.where(changed, pilot)
        return pilot, finest(pilot)

    def _shortest(self, finest: Floats) -> Floats:
        return np.maximum(np.ceil(finest / 64), 4 * self.simulator.workload.least)

    def _targets(self, sample: Sample, finest: Floats) -> tuple[Floats, Floats]:
        """The limits less the margins with which a plan is likely to pass its second check."""
        if not self._confident:
            return self.low, self.high
        found = self._without_unseen(self.gauge.foresee(sample, finest))
        risk, room = self._risk / 6, np.sqrt(2) * self._power * found.error + self._extra
        low = self.low + (found.value - found.lower(risk) + room)
        return low, self.high - (found.upper(risk) - found.value + room) * (self.high != 0)

    def _estimate(self, sample: Sample) -> Estimate:
        return self._without_unseen(self.gauge.estimate(sample))

    def _without_unseen(self, estimate: Estimate) -> Estimate:
        """No run can show that a chance is 0. A limit of 0 is met if no shortage is seen."""
        return replace(estimate, event_size=np.where(self.high == 0, 0.0, estimate.event_size))

    def _orders(self, sample: Sample, error: Floats, budgets: float = 1.0) -> Floats:
        wanted = np.where(self.limited & (error > 0), error, np.inf)
        orders = self.gauge.orders_for(sample, wanted, budgets * self._budget)
        return np.maximum(orders, 4 * self.simulator.workload.least)

    def _sample(self, policy: Policy, orders: Floats, seed: tuple[int, ...] = (_TRIAL,)) -> Sample:
        began = self._clock.elapsed()
        with self._clock.watching():
            sample = self.simulator.sample(policy, orders, (self._seed, *seed), self._clock)
        seconds, demands = self._clock.elapsed() - began, sample.demands.sum()
        if demands > self._budget / 20:  # On a slow machine, shorter runs and wider margins.
            while self._budget * seconds / demands > 0.15 * self._seconds:
                self._budget /= 2
        return sample
