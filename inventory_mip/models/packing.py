"""The model and the goal of a sparse instance, on its `Slots`: smaller, with the same figures."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from inventory_mip.problem import measures as m
from inventory_mip.problem.aggregates import Aggregates
from inventory_mip.problem.instance import Instance
from inventory_mip.problem.linear_goal import Goal
from inventory_mip.problem.policy import Policy
from inventory_mip.problem.sparsity import Slots, is_sparse, pairs_in_use
from inventory_mip.runtime.arrays import Bools, Floats, Ints
from inventory_mip.runtime.parallel import batches

from .stock_model import StockModel

_MORE_AGGREGATES = 256  # than the goal had, at most: regions can split slots in many ways


class Packing(Slots):
    """`model` and `goal` are the packed ones. The goal has the same rows as before."""

    def __init__(self, model: StockModel, goal: Goal, pairs: Ints, by_pair: bool) -> None:
        self._model, self._goal = model, goal
        super().__init__(model.instance, pairs, by_pair)
        self.model = model.on(self.instance, self.gather)
        self.goal = self._packed_goal(self.instance)

    def unpack(self, packed: Policy) -> Policy:
        policy = self._model.plain_policy(np.zeros(self._model.instance.rate.shape, dtype=np.int64))
        at = (self.item[np.nonzero(self.used)[0]], self.place[self.used])
        policy.stock[at] = packed.stock[self.used]
        if self._model.has_thresholds:
            policy.threshold[at] = packed.threshold[self.used]
        quantity = None if packed.quantity is None else np.array(policy.batch)
        if quantity is not None:
            quantity[at] = packed.batch[self.used]
        return Policy(policy.stock, policy.threshold, quantity)

    def totals(self, packed: Floats) -> Floats:
        """The totals [item, aggregate] of the original goal."""
        found, parts = (
            np.zeros((len(self._goal.instance.items), len(self._goal.aggregates))),
            self._parts.tocoo(),
        )
        np.add.at(found, (self.item[parts.col], parts.row), packed[parts.col, parts.data - 1])
        return found

    def _packed_goal(self, instance: Instance) -> Goal:
        goal, (row, slot) = self._goal, np.nonzero(self.used)
        before = goal.aggregates
        # A set of slots is known by the sum of their random numbers.
        numbers = np.random.default_rng(0).integers(1, 2**62 // self.slots, self.slots)
        shape = (before.where.shape[1], len(self.item))
        at_place = sparse.csr_array((numbers[slot], (self.place[self.used], row)), shape)
        parts = sparse.csr_array(before.where.astype(np.int64)) @ at_place  # [aggregate, row]
        parts.sort_indices()
        aggregate, row = np.repeat(np.arange(len(before)), np.diff(parts.indptr)), parts.indices
        whole = parts.data == (self.used @ numbers)[row]
        kinds = list(zip(before.quantity.tolist(), before.per_unit, strict=True))
        number = {kind: k for k, kind in enumerate(dict.fromkeys(kinds))}
        kind = np.array([number[kind] for kind in kinds])
        # Each kind over all slots comes first, and so the objective stays aggregate 0.
        keys = np.column_stack([np.where(whole, 0, parts.data), kind[aggregate]])
        everywhere = np.column_stack([np.zeros(len(number), np.int64), np.arange(len(number))])
        keys, first, after = np.unique(
            np.vstack([everywhere, keys]), axis=0, return_index=True, return_inverse=True
        )
        sample = first[len(number) :] - len(number)
        some = (
            before.where[aggregate[sample, None], self.place[row[sample]]] & self.used[row[sample]]
        )
        quantity, per_unit = zip(*(list(number)[k] for k in keys[:, 1]), strict=True)
        where = np.vstack([np.ones((len(number), self.slots), dtype=bool), some])
        parts.data = after.ravel()[len(number) :] + 1
        self._parts = parts  # for each aggregate and row, 1 + the packed aggregate
        entries = self._entries()
        shown = kind[goal.aggregate]
        has_entries = np.diff(entries.indptr) > 0
        shown[has_entries] = entries.data[entries.indptr[:-1][has_entries]] - 1
        return replace(
            goal,
            instance=instance,
            aggregates=Aggregates(instance, np.array(quantity), per_unit, where),
            aggregate=shown,
            scope=sparse.csr_array(
                (np.ones(entries.nnz), entries.indices, entries.indptr), entries.shape
            ),
            by_item=entries.data - 1,
        )

    def _entries(self) -> sparse.csr_array:
        """For each row of the goal and each packed row in its scope, 1 + the packed aggregate."""
        goal, count = self._goal, len(self.item)
        items = goal.scope.shape[1]
        # A row on all items takes its aggregate's entries. Others look theirs up.
        full = np.diff(goal.scope.indptr) == items
        wide, narrow = np.flatnonzero(full), np.flatnonzero(~full)
        taken = self._parts[goal.aggregate[wide]].tocoo()
        rows_of = sparse.csr_array((np.ones(count), (self.item, np.arange(count))), (items, count))
        asked = (goal.scope[narrow] @ rows_of).tocoo()
        found = np.zeros(0, dtype=np.int64)
        if asked.nnz:
            found = np.asarray(self._parts[goal.aggregate[narrow[asked.row]], asked.col]).ravel()
        at = (np.append(wide[taken.row], narrow[asked.row]), np.append(taken.col, asked.col))
        entries = sparse.csr_array((np.append(taken.data, found), at), (len(full), count))
        entries.eliminate_zeros()
        return entries


def packed_for_plan(model: StockModel, goal: Goal, policy: Policy) -> Packing | None:
    """The packing in which to evaluate a plan, if that saves work."""
    if not _pays(model, goal):
        return None
    return _packing(model, goal, policy.stock > 0, model.instance.hub < 0)


def packed_for_search(model: StockModel, goal: Goal, by_pair: bool) -> Packing | None:
    """The packing that holds a best plan, if there is one that saves work."""
    if not _pays(model, goal):
        return None
    spending = ~m.IS_SERVICE[goal.aggregates.quantity]
    aimed = 0 if goal.aim is None else goal.aggregate[goal.aim]
    if (goal.sense < 0 and spending[aimed]) or (goal.low[spending[goal.aggregate]] > 0).any():
        return None  # Idle stock can be of use to a goal that asks for more.
    parts = batches(np.arange(len(model.instance.items)), model.batch_size())
    needed = np.concatenate([model.stock_limits(items)[0] > 0 for items in parts])
    return _packing(model, goal, needed, by_pair)


def is_packed(model: StockModel | None) -> bool:
    return model is not None and model.packs and is_sparse(model.instance)


def _pays(model: StockModel, goal: Goal) -> bool:
    return goal.by_item is None and is_packed(model)


def _packing(model: StockModel, goal: Goal, stocked: Bools, by_pair: bool) -> Packing | None:
    in_use = pairs_in_use(model.instance, stocked)
    width = in_use.sum(axis=1)
    if not width.any() or 2 * (width.mean() if by_pair else width.max()) > in_use.shape[1]:
        return None
    packing = Packing(model, goal, np.flatnonzero(in_use), by_pair)
    return (
        packing if len(packing.goal.aggregates) <= len(goal.aggregates) + _MORE_AGGREGATES else None
    )
