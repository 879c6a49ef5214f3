"""Pricing one item in two echelons.

At given local quantities the search is exact, unless the locals' laws are mixtures. Those
quantities change the demand that the centre sees, so they are either all tried, or found by local
search, which proves nothing.
"""

import itertools
import math

import numpy as np

from inventory_mip.runtime.arrays import Ints, Records
from inventory_mip.runtime.clock import Clock

from ...pricing.components import Columns, PricingOptions
from ...pricing.k_best import k_best
from .centre import Centre, centre_for
from .centre_search import Search, answer, descend, prove, relaxed_problem, shifted_problem
from .forms import ON_HAND, ORDERS, STOCK, Subproblem
from .local_curves import Method
from .site_search import found_for, queue_for, site_queue
from .task import best_of, gathered

_BOXES, _MOST_BOXES = 30, 2_000_000  # at effort 0 the proof looks only at the root
_ANSWERS = 3  # rounds in which the locals answer the centre with quantities of their own
_SHRINK = 0.75  # A local's own best batch is too large, as it ignores what the centre pays for it.


def lattice_of(sites: Records, quantity: Ints, hub: int) -> Ints:
    """The greatest common divisor of the orders that reach the centre; 0 if none do."""
    sizes = np.where(np.arange(quantity.shape[-1]) == hub, 1, quantity)
    return np.asarray(np.gcd.reduce(sizes * (sites["rate"] * (1 - sites["repaired"]) > 0), -1))


class Echelons:
    def __init__(self, sub: Subproblem, hub: int, method: Method, clock: Clock) -> None:
        self.sub, self.hub, self.method, self.clock = sub, hub, method, clock
        self.points = len(sub.sites)
        self.local = np.arange(self.points) != hub
        domains = sub.domains
        self.least, self.step = domains["least_quantity"].copy(), domains["step"].copy()
        self.most = np.where(self.local, domains["most_quantity"], self.least)
        self._pool, self._queue = k_best(1, 2, 0.0), site_queue(0, 1)

    def every_quantity(self, options: PricingOptions) -> Columns:
        ranges = map(range, self.least, self.most + 1, self.step)
        found = Columns.none(2 * self.points, np.inf)
        for quantity in itertools.product(*ranges):
            if len(found.values) and self.clock.expired():
                return found._replace(excluded_bound=-np.inf)
            part = self._at(np.array(quantity), options)
            found = best_of([found, part], options) if (self.most > self.least).any() else part
        return found

    def good_quantities(self, options: PricingOptions) -> Columns:
        if (self.most == self.least).all():
            return self.every_quantity(options)
        tried: dict[bytes, Columns] = {}
        start, value = options.start, np.inf

        def improves(quantity: Ints) -> bool:
            nonlocal start, value
            quantity = np.clip(np.rint(quantity / self.step) * self.step, self.least, self.most)
            quantity = quantity.astype(np.int64)
            if quantity.tobytes() in tried or (value < np.inf and self.clock.expired()):
                return False
            found = self._at(quantity, options._replace(effort=0, start=start))
            tried[quantity.tobytes()] = found
            if better := bool(len(found.values) and found.values[0] < value):
                start, value = found.stock[0], float(found.values[0])
            return better

        improves(self._economic() if start is None else start[self.points :])
        for quantity in (self.least, self.most) * (value == np.inf):
            improves(quantity)
        for _ in range(_ANSWERS * (start is not None and value < np.inf)):
            assert start is not None
            if not improves(self._own_best(start)):
                break
        moves = [self.local] + [np.arange(self.points) == j for j in np.flatnonzero(self.local)]
        for moved in moves[: len(moves) if options.effort else 1] * (value < np.inf):
            for factor in (_SHRINK, _SHRINK**0.25, _SHRINK**-0.25):
                while start is not None:
                    now = start[self.points :]
                    change = np.maximum(np.abs(factor - 1) * now, self.step) * np.sign(factor - 1)
                    if not improves(now + moved * change):
                        break
        return best_of(list(tried.values()), options)._replace(excluded_bound=-np.inf)

    def _economic(self) -> Ints:
        """Harris's order quantity at the prices of the subproblem."""
        value, rate = self.sub.forms[:, 0], self.sub.sites["rate"].copy()
        rate[self.hub] = rate.sum()
        holding = value[:, ON_HAND] + 2 * value[:, STOCK]
        square = np.divide(2 * value[:, ORDERS] * rate, holding, 0 * rate, where=holding > 0)
        return np.asarray(np.sqrt(np.clip(square, 0, 1e12)), dtype=np.int64)

    def _own_best(self, option: Ints) -> Ints:
        """Each local's best quantity, if the centre's delays stayed as they are."""
        quantity = option[self.points :].copy()
        lattice = int(lattice_of(self.sub.sites, quantity, self.hub))
        stride = math.gcd(int(quantity[self.hub]), lattice)
        centre = centre_for(*self.sub[:2], self.hub, quantity, stride, self.method.two_moments)
        policy = option[[self.hub, self.points + self.hub]]
        best = PricingOptions(1, 0.0, 0.0, 0, None)
        found = self._complete(self._search(self.sub, lattice), centre, policy, best)
        return found.stock[0, self.points :] if len(found.values) else quantity

    def _search(self, sub: Subproblem, lattice: int) -> Search:
        monotone = bool((sub.forms[:, 0] >= 0).all()) and self.method.groups == 1
        problems = sub, relaxed_problem(sub), shifted_problem(sub)
        scratch = self._pool, self._queue, self.clock.flag
        value = sub.forms[self.local, 0]
        kept = (problems[2].forms[self.local, 0] == value).all() and not value[:, STOCK].any()
        suffices = bool(kept and sub.forms.shape[1] == 1)
        return Search(*problems, self.method, monotone, suffices, lattice, *scratch)

    def _at(self, quantity: Ints, options: PricingOptions) -> Columns:
        """The best options with these quantities at the locals."""
        hub, sub, parts = self.hub, self.sub, [Columns.none(2 * self.points, np.inf)]
        lattice = int(lattice_of(sub.sites, quantity, hub))
        for stride in _divisors(lattice) if lattice else [int(self.least[hub])]:
            domains = sub.domains.copy()
            for name in ("least_quantity", "most_quantity"):
                domains[name][self.local] = quantity[self.local]
            if _narrow_to_stride(domains[hub], stride, lattice):
                centre = centre_for(*sub[:2], hub, quantity, stride, self.method.two_moments)
                search = self._search(sub._replace(domains=domains), lattice)
                parts += self._with_stride(search, centre, options)
        return parts[1] if len(parts) == 2 else best_of(parts, options)

    def _with_stride(
        self, search: Search, centre: Centre, options: PricingOptions
    ) -> list[Columns]:
        hub, start = self.hub, options.start
        load = centre.rate * float(self.sub.sites["lead"][hub])
        if start is None:
            size = max(int(self._economic()[hub]), int(self.least[hub]))
            stock = int(load) + size // 2
        else:
            stock, size = int(start[hub]), int(start[self.points + hub])
        reach = (math.sqrt(load * centre.ratio) + size / 2) / (2 if start is None else 8)
        pool = k_best(options.max_columns, 2, options.pool_gap)
        descend(search, centre, pool, stock, size, int(reach) + 1)
        if pool.best < np.inf:
            size = int(pool.options[pool.values.argmin(), 1])
        boxes = min(_BOXES * 4**options.effort, _MOST_BOXES) if options.effort else 1
        boxes = boxes if self.method.groups == 1 else 1
        prove(search, centre, pool, queue_for(boxes), size, options.tolerance)
        policies = Columns.of(pool)
        parts, floor = list[Columns](), policies.excluded_bound
        listed, cutoff = np.zeros(0), policies.values.min(initial=np.inf) + options.pool_gap
        for policy, value in zip(policies.stock, policies.values, strict=True):
            if parts and (value >= cutoff or self.clock.expired()):
                floor = min(floor, value)
                break
            gap = max(cutoff - value, 0.0)
            parts.append(self._complete(search, centre, policy, options._replace(pool_gap=gap)))
            listed = np.sort(np.append(listed, parts[-1].values))[: options.max_columns]
            cutoff = min(cutoff, listed[-1]) if len(listed) == options.max_columns else cutoff
        parts = parts or [Columns.none(2 * self.points, np.inf)]
        return [parts[0]._replace(excluded_bound=min(parts[0].excluded_bound, floor)), *parts[1:]]

    def _complete(
        self, search: Search, centre: Centre, policy: Ints, options: PricingOptions
    ) -> Columns:
        count = min(options.max_columns, 4096)
        found, pool = found_for(1, self.points, count), k_best(count, 2, 0.0)
        answer(search, centre, np.ascontiguousarray(policy), pool, options.pool_gap, found)
        return gathered(found, [options]).columns(0)


def _divisors(number: int) -> list[int]:
    small = [d for d in range(1, math.isqrt(number) + 1) if number % d == 0]
    return sorted({*small, *(number // d for d in small)})


def _narrow_to_stride(domain: np.void, stride: int, lattice: int) -> bool:
    """Keep the multiples of `stride` among the central quantities. False if none can have it."""
    step = math.lcm(int(domain["step"]), stride)
    least = -(-int(domain["least_quantity"]) // step) * step
    most = int(domain["most_quantity"]) // step * step
    domain["step"], domain["least_quantity"], domain["most_quantity"] = step, least, most
    return least <= most and math.gcd(least if least == most else step, lattice) == stride
