"""The Pyomo model that users add to.

They constrain `stock`, `threshold` and `measure` (for the `table` model, `pick` and `measure`).
The block `options` ties those variables to the options that are known so far, and is rebuilt as
more are needed.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from pyomo.core import (
    Binary,
    Block,
    ConcreteModel,
    Constraint,
    Integers,
    NonNegativeIntegers,
    Objective,
    Var,
    maximize,
    minimize,
)
from scipy import sparse

from ..problem import measures as m
from ..problem.goal import Goal
from ..problem.policy import Policy
from ..runtime.arrays import Floats
from .formulation import linear, one_each
from .knapsack import Knapsack, Rows
from .supply import Supply, TableSupply, widened
from .tables import tally_matrix


class OpenModel:
    """`measure_rows` gives, for each measure, a row of the goal that sums it over everything.

    The rows of `matrix`, over [choice, column], are first the instance's limits and then one
    *link* for each of `linked`: that variable is the row's sum plus its `offset`.
    """

    def __init__(self, goal: Goal, supply: Supply, measure_rows: dict[str, int]) -> None:
        self.goal, self.supply = goal, supply
        instance = goal.instance
        self.model = model = ConcreteModel(name="inventory_mip")
        model.measure = Var(list(measure_rows))
        self._measure_rows = rows = list(measure_rows.values())
        links = [sparse.diags_array(np.nan_to_num(goal.scale[rows])) @ goal.matrix[rows]]
        self.linked = list(model.measure.values())
        choices, width = supply.rows.objective.shape
        if table := instance.table:
            names = np.repeat(np.array(table.choices, dtype=object), np.diff(table.start))
            model.pick = Var(list(zip(names, table.options, strict=True)), domain=Binary)
        else:
            points = instance.locations[: instance.stock_points]
            pairs = [(item, point) for item in instance.items for point in points]
            model.stock = Var(pairs, domain=Integers)
            self.linked += model.stock.values()
            if isinstance(supply, TableSupply):
                used = np.unique(goal.tallies.quantity).tolist()
                links[0] = links[0] @ tally_matrix(goal)
                columns = [[used.index(m.STOCK)]]
                if width > len(used):
                    model.threshold = Var(pairs)
                    self.linked += model.threshold.values()
                    links[0] = widened(links[0].tocsr(), len(used), choices)
                    columns.append([len(used)])
            else:
                # The goal ends on the stock of each stock point.
                columns = [goal.tally[-len(points) :].tolist()]
            for wanted in columns:
                at = (np.arange(choices)[:, None] * width + wanted).ravel()
                links.append(sparse.eye_array(choices * width, format="csr")[at])
        self.offset = np.zeros(len(self.linked))
        self.offset[: len(rows)] = goal.offset[rows]
        self.matrix = sparse.vstack([supply.rows.matrix, *links], format="csr")
        sense = maximize if instance.objective.maximize else minimize
        model.objective = Objective(expr=model.measure[instance.objective.measure], sense=sense)
        self._built = 0
        self.rebuild()

    def rebuild(self) -> None:
        """Make the block `options` hold the supply's options, unless it does."""
        supply, model = self.supply, self.model
        inside, limit = supply.inside, supply.rows.limit
        if self._built == len(inside):
            return
        self._built = len(inside)
        model.del_component("options")
        model.options = block = Block()
        if self.goal.instance.table:
            self.pick = list(model.pick.values())
        else:
            block.pick = Var(range(len(inside)), domain=Binary)
            self.pick = list(block.pick.values())
        block.one = one_each(inside.start, self.pick)

        room = supply.surplus
        tops = np.flatnonzero(room)
        growing, first = np.unique(inside.choice_of(tops), return_index=True)
        block.surplus = Var(growing.tolist(), domain=NonNegativeIntegers)
        by_choice = dict(zip(growing.tolist(), np.split(tops, first[1:]), strict=False))
        for c, mine in by_choice.items():
            block.surplus[c].setub(float(room[mine[0]]))
        block.on_top = Constraint(
            growing.tolist(),
            rule=lambda _, c: (
                block.surplus[c] <= linear(room[by_choice[c]], [self.pick[o] for o in by_choice[c]])
            ),
        )

        rows = Rows(supply.rows.objective, self.matrix, np.zeros(self.matrix.shape[0]), tops[:0])
        width = supply.growth.shape[1]
        growth = sparse.csr_array(
            (
                supply.growth[growing].ravel(),
                (growing[:, None] * width + np.arange(width)).ravel(),
                np.arange(len(growing) + 1) * width,
            ),
            shape=(len(growing), self.matrix.shape[1]),
        )
        use = sparse.vstack([Knapsack(inside, rows).option_matrix(), growth @ self.matrix.T])
        use = use.T.tocsr()
        use.eliminate_zeros()
        variables = [*self.pick, *block.surplus.values()]

        def row_sum(r: int) -> Any:
            part = slice(use.indptr[r], use.indptr[r + 1])
            terms = [variables[k] for k in use.indices[part].tolist()]
            # A row without terms still needs its dual, so it gets one that adds nothing.
            return linear(use.data[part], terms) if terms else linear(np.zeros(1), variables[:1])

        count = len(limit)
        block.limit = Constraint(range(count), rule=lambda _, r: row_sum(r) <= float(limit[r]))
        block.link = Constraint(
            range(len(self.linked)),
            rule=lambda _, k: row_sum(count + k) - self.linked[k] == -float(self.offset[k]),
        )

    def tying_rows(self) -> list[Any]:
        """The constraints that stand for the rows of `matrix`, in order."""
        return [*self.model.options.limit.values(), *self.model.options.link.values()]

    def weights(self, duals: Floats) -> Floats:
        """What the duals of the tying rows charge for an option, as [choice, column]."""
        return np.asarray(-duals @ self.matrix).reshape(self.supply.rows.objective.shape)

    def policy(self) -> Policy:
        """The plan that the variables hold."""
        picks = np.flatnonzero([(variable.value or 0) > 0.5 for variable in self.pick])
        policy = self.supply.policy(picks)
        for c, variable in self.model.options.surplus.items():
            policy.stock.ravel()[c] += round(variable.value or 0)
        return policy

    def true_values(self, policy: Policy, sums: Floats) -> Iterator[tuple[Any, float]]:
        """Each linked variable with its value under a plan, whose rows of the goal are `sums`."""
        goal, rows = self.goal, self._measure_rows
        measures = goal.offset[rows] + np.nan_to_num(goal.scale[rows]) * sums[rows]
        values = np.concatenate([measures, policy.stock.ravel(), policy.threshold.ravel()])
        return zip(self.linked, values.tolist(), strict=False)
