"""The `backorder` model with (R, Q) policies."""

from copy import copy
from functools import cached_property

import numpy as np

from inventory_mip.problem import measures as m
from inventory_mip.problem.fleet import grounded, installed_units
from inventory_mip.problem.messages import counted
from inventory_mip.problem.ordering import has_orders, refuse_batched_repair, waiting_is_free
from inventory_mip.problem.policy import Policy
from inventory_mip.runtime.arrays import Bools, Floats, Ints, Records
from inventory_mip.runtime.clock import Clock

from ...hub.model import first_pair
from ...hub.sites import negligible_shares
from ...pricing.components import Columns, PricingOptions
from ...pricing.interface import PricingProblem, PricingResult
from ...pricing.k_best import k_best
from ...stock_model import StockModel
from ..model import BackorderModel
from .echelons import Echelons, lattice_of
from .evaluate import evaluate_echelons, evaluate_lone_sites
from .forms import DOMAIN, Subproblem, quantity_forms
from .item_limits import within_limits
from .local_curves import Method
from .lone_search import search_lone_sites
from .site_search import found_for, site_queue
from .task import Answer, Task, gathered, policy_of

_FEW_QUANTITIES = 2_000  # So many combinations of the locals' quantities are all tried.
_GROUPS = 8  # of central positions, under `refined`
_PLACES = 4_000_000  # policies listed at a time


class BatchModel(BackorderModel):
    """Where nothing is ordered in batches and no orders are counted, it is its base class."""

    takes_batches = True
    bounded = (*BackorderModel.bounded, m.ORDER_RATE, m.ON_HAND, m.BATCH)

    @cached_property
    def _counts_orders(self) -> bool:
        return m.counts_orders(self.instance)

    @property
    def exact(self) -> bool:
        return self.instance.hub < 0

    @property
    def separable(self) -> bool:
        """Complete tables of (R, Q) would be too large."""
        return self.instance.hub < 0 and not self._counts_orders

    @property
    def _method(self) -> Method:
        mixes = self.evaluator == "refined" and self.has_batches and self.instance.hub >= 0
        return Method(self.evaluator != "metric", _GROUPS if mixes else 1)

    @cached_property
    def unproven(self) -> str | None:
        if not self.has_batches:
            return None
        if self._method.groups > 1:
            return "batches under the refined evaluator"
        limits = self.order_limits
        choices = np.where(self._is_local, (limits.most - limits.least) // limits.step + 1, 1)
        combinations = np.exp(np.minimum(np.log(choices).sum(axis=1), 30.0))
        few = (combinations - 1).sum() <= _FEW_QUANTITIES
        return None if few else "the local warehouses' order quantities"

    def fixed_at(self, policy: Policy) -> StockModel | None:
        if self._method.groups > 1:
            return None
        fixed, limits = copy(self), self.order_limits
        least, most = (
            np.where(self._is_local, policy.batch, q) for q in (limits.least, limits.most)
        )
        fixed.order_limits = limits._replace(least=least, most=most)
        fixed.unproven = None
        return fixed

    def stock_limits(self, items: Ints) -> tuple[Ints, Ints]:
        least, most = super().stock_limits(items)
        if self.has_batches:  # It bites only where `fixed_at` has raised the least quantity.
            limits = self.order_limits
            least = np.maximum(least, limits.least[items] + limits.lowest_point[items])
        return least, most

    @property
    def _is_local(self) -> Bools:
        """The warehouses that a central one supplies."""
        hub = self.instance.hub
        return np.asarray((np.arange(self.instance.stock_points) != hub) & (hub >= 0))

    def evaluate(self, items: Ints, policy: Policy) -> Floats:
        if not (self._counts_orders or policy.has_batches):
            return super().evaluate(items, policy)
        sites, hub = self._own_sites(items), self.instance.hub
        quantity = np.array(policy.batch, dtype=np.int64, order="C")
        refuse_batched_repair(self.instance, items, quantity)
        policies = self._domains(sites)
        policies["most_stock"], policies["most_quantity"] = policy.stock, quantity
        outcomes = np.empty((*sites.shape, m.OUTCOMES))
        if hub < 0:
            evaluate_lone_sites(sites, policies, outcomes)
        else:
            strides = np.gcd(quantity[:, hub], lattice_of(sites, quantity, hub))
            evaluate_echelons(sites, policies, quantity, strides, hub, self._method, outcomes)
        return outcomes

    def quantities(self, items: Ints, policy: Policy, wanted: Ints) -> Floats:
        found = super().quantities(items, policy, wanted)
        if self._counts_orders:
            found[..., m.BATCH] = policy.batch
        return found

    def price(self, problem: PricingProblem, clock: Clock) -> PricingResult:
        if not self._counts_orders:
            return super().price(problem, clock)
        task = self._task(problem)
        found = self._search(task, clock)
        if ((problem.factor > 0).sum(axis=2) != 1).any():
            found = self._within_limits(problem, task, found, clock)
        policy = policy_of(found.options)
        if not self.has_batches:
            policy = Policy(policy.stock, policy.threshold)
        return PricingResult(found.row, policy, found.excluded_bound)

    def plan_notes(self, policy: Policy) -> list[str]:
        instance, limits = self.instance, self.order_limits
        if not self.has_batches:
            return []
        point = policy.stock - policy.batch
        at_floor = (point == limits.lowest_point) & (limits.lowest_point > -limits.most)
        waits = (at_floor | (point < -1)) & has_orders(instance) & waiting_is_free(instance)
        if not waits.any():
            return []
        floor = (
            " Without a max_stock, solve and its bound then stop at a reorder point of minus the "
            "smallest order quantity."
        ) * bool((waits & at_floor).any())
        return [
            f"In {counted(int(waits.sum()), 'place')} (first: {first_pair(instance, waits)}) "
            "nothing is ordered until demand is waiting, since that wait has no cost here."
            f"{floor} To weigh it, give a waiting_cost or a limit on waiting_time."
        ]

    def _own_sites(self, items: Ints) -> Records:
        sites, rows = self._sites(items)
        return sites[rows]

    def _domains(self, sites: Records) -> Records:
        domains = np.zeros(sites.shape, DOMAIN)
        domains["negligible"] = negligible_shares(sites, self.instance.hub)
        return domains

    def _task(self, problem: PricingProblem) -> Task:
        instance, items = self.instance, problem.items
        sites, limits = self._own_sites(items), self.order_limits.take(items)
        domains = self._domains(sites)
        domains["least_stock"], domains["most_stock"] = problem.lower, problem.upper
        domains["least_quantity"], domains["most_quantity"] = limits.least, limits.most
        domains["step"], domains["lowest_point"] = limits.step, limits.lowest_point
        domains["installed"], domains["grounded"] = (
            installed_units(instance, items),
            grounded(instance),
        )
        units = quantity_forms(instance, items)
        forms = np.empty((*sites.shape, 1 + len(problem.quantity), units.shape[-1]))
        width = problem.weights.shape[-1]
        forms[:, :, 0] = np.einsum("rjq,rjqt->rjt", problem.weights, units[:, :, :width])
        factor = problem.factor.swapaxes(1, 2)
        forms[:, :, 1:] = factor[..., None] * units[:, :, problem.quantity]
        # No quantity is negative, so an upper limit holds for each warehouse's part as well.
        alone = (factor > 0) & ((factor > 0).sum(axis=1, keepdims=True) == 1)
        ends = np.full((*forms.shape[:3], 2), np.inf)
        ends[:, :, 1:, 0] = np.where(alone, problem.low[:, None], -np.inf)
        ends[:, :, 1:, 1] = problem.high[:, None]
        start = np.hstack([problem.start.stock, problem.start.batch]) if problem.start else None
        return Task(
            Subproblem(sites, domains, forms, ends),
            int(np.clip(problem.max_columns, 1, _PLACES // sites.size or 1)),
            np.array(problem.pool_gap, dtype=np.float64),
            np.array(problem.tolerance, dtype=np.float64),
            int(problem.effort),
            start,
        )

    def _search(self, task: Task, clock: Clock) -> Answer:
        hub, options = self.instance.hub, [task.options(row) for row in range(len(task))]
        if hub < 0:
            found = found_for(len(task), self.instance.stock_points, task.max_columns)
            pool, queue = (
                k_best(task.max_columns, 2, 0.0),
                site_queue(task.effort, task.max_columns),
            )
            search_lone_sites(
                task.subs,
                task.pool_gap,
                task.tolerance,
                (pool, k_best(1, 2, 0.0)),
                queue,
                found,
                clock.flag,
            )
            return gathered(found, options)
        search = Echelons.good_quantities if self.unproven else Echelons.every_quantity
        return Answer.of(
            [
                Columns.none(2 * self.instance.stock_points, -np.inf)
                if row and clock.expired()
                else search(Echelons(task.sub(row), hub, self._method, clock), how)
                for row, how in enumerate(options)
            ]
        )

    def _within_limits(
        self, problem: PricingProblem, task: Task, found: Answer, clock: Clock
    ) -> Answer:
        """The answer under the limits that span warehouses too."""

        def judge(rows: Ints, options: Ints) -> tuple[Floats, Floats]:
            """Values, and sums that must be at most `limits`: first the upper, then the lower."""
            items, wanted = problem.items[rows], np.arange(m.ALL_QUANTITIES)
            q = self.quantities(items, policy_of(options), wanted)
            values = (q[..., : problem.weights.shape[-1]] * problem.weights[rows]).sum(axis=(1, 2))
            sums = np.einsum("ojk,okj->ok", q[:, :, problem.quantity], problem.factor[rows])
            return values, np.hstack([sums, -sums])

        limits = np.hstack([problem.high, -problem.low])
        allowed = (judge(found.row, found.options)[1] <= limits[found.row]).all(axis=1)
        if allowed.all():
            return found
        parts = [found.columns(row) for row in range(len(task))]
        for row in np.unique(found.row[~allowed]).tolist():
            forms, binds = task.subs.forms[row].swapaxes(0, 1), np.isfinite(limits[row])

            def oracle(objective: Floats, options: PricingOptions, row: int = row) -> Columns:
                return self._search(task.only(row, objective, options), clock).columns(0)

            def judge_one(
                options: Ints, row: int = row, at: Bools = binds
            ) -> tuple[Floats, Floats]:
                values, sums = judge(np.full(len(options), row), options)
                return values, sums[:, at]

            signed = np.concatenate([forms[1:], -forms[1:]])[binds]
            problems = forms[0], signed, limits[row, binds], parts[row], task.options(row)
            parts[row] = within_limits(oracle, judge_one, *problems, clock)
        return Answer.of(parts)
