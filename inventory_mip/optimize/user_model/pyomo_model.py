"""The Pyomo model that users add to.

They constrain `measure`, and `stock` with the model's other decisions (for the `table` model,
`pick`). The block `options` ties those variables to the options that are known so far, and is
rebuilt as more are needed.
"""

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

from inventory_mip.problem import measures as m
from inventory_mip.problem.linear_goal import Goal
from inventory_mip.problem.model_spec import decides
from inventory_mip.problem.policy import Policy
from inventory_mip.runtime.arrays import Floats, Ints

from ..knapsack.problem import Knapsack, Rows
from ..knapsack.pyomo_model import linear, one_each
from ..tabulated.option_tables import aggregate_matrix
from .column_source import ColumnSource, TableColumns, widened


class OpenModel:
    """`measure_rows` gives, for each measure, a row of the goal that sums it over everything.

    The rows of `matrix`, over [choice, column], are first the instance's limits and then one
    *link* for each of `linked`: that variable is the row's sum plus its `offset`.
    """

    def __init__(self, goal: Goal, source: ColumnSource, measure_rows: dict[str, int]) -> None:
        self.goal, self.source = goal, source
        instance = goal.instance
        self._has_batches = decides(instance, "quantity")
        self.model = model = ConcreteModel(name="inventory_mip")
        model.measure = Var(list(measure_rows))
        self.measure_rows = rows = list(measure_rows.values())
        links = [sparse.diags_array(np.nan_to_num(goal.scale[rows])) @ goal.matrix[rows]]
        self.linked = list(model.measure.values())
        choices, width = source.rows.objective.shape
        if table := instance.table:
            names = np.repeat(np.array(table.choices, dtype=object), np.diff(table.start))
            model.pick = Var(list(zip(names, table.options, strict=True)), domain=Binary)
            self.linked += model.pick.values()
            links.append(sparse.csr_array((len(names), choices * width)))  # See `columns`.
        else:
            points = instance.locations[: instance.stock_points]
            pairs = [(item, point) for item in instance.items for point in points]
            model.stock = Var(pairs, domain=Integers)
            self.linked += model.stock.values()
            if isinstance(source, TableColumns):
                used = np.unique(goal.aggregates.quantity).tolist()
                links[0] = links[0] @ aggregate_matrix(goal)
                columns = [[used.index(m.STOCK)]]
                if width > len(used):
                    model.threshold = Var(pairs)
                    self.linked += model.threshold.values()
                    links[0] = widened(links[0].tocsr(), len(used), choices)
                    columns.append([len(used)])
            else:
                # The goal ends on the stock of each stock point.
                columns = [goal.aggregate[-len(points) :].tolist()]
                if self._has_batches:
                    columns.append(np.flatnonzero(goal.aggregates.quantity == m.BATCH).tolist())
            for wanted in columns:
                at = (np.arange(choices)[:, None] * width + wanted).ravel()
                links.append(sparse.eye_array(choices * width, format="csr")[at])
            if self._has_batches:
                model.order_quantity = Var(pairs, domain=Integers)
                model.reorder_point = Var(pairs, domain=Integers)
                self.linked += [*model.order_quantity.values(), *model.reorder_point.values()]
                links.append(links[-2] - links[-1])
        self.offset = np.zeros(len(self.linked))
        self.offset[: len(rows)] = goal.offset[rows]
        self.matrix = sparse.vstack([source.rows.matrix, *links], format="csr")
        sense = maximize if instance.objective.maximize else minimize
        model.objective = Objective(expr=model.measure[goal.linear_objective], sense=sense)
        self._built = 0
        self.rebuild()

    def columns(self, source: ColumnSource, options: Ints, ties: Ints) -> tuple[Any, Ints, Any]:
        """What these options, and after them the surplus of some choices, add to the linking rows.

        Also gives those choices, and the rows `<= 0` that allow surplus only on top options.
        """
        inside, matrix = source.inside.only(options), self.matrix[ties]
        room = source.surplus[options]
        tops = np.flatnonzero(room)
        growing, place = np.unique(inside.choice_of(tops), return_inverse=True)
        shape = (len(growing), len(options))
        on_top = sparse.hstack(
            [sparse.csr_array((-room[tops], (place, tops)), shape), sparse.eye_array(len(growing))]
        )
        width = source.growth.shape[1]
        at = (growing[:, None] * width + np.arange(width)).ravel()
        start = np.arange(len(growing) + 1) * width
        growth = sparse.csr_array(
            (source.growth[growing].ravel(), at, start), (len(growing), matrix.shape[1])
        )
        rows = Rows(source.rows.objective, matrix, np.zeros(len(ties)), ties)
        use = Knapsack(inside, rows).option_matrix()
        if self.goal.instance.table:  # The last links are to the options themselves.
            count, rows_in_all = len(source.inside), self.matrix.shape[0]
            own = sparse.eye_array(count, rows_in_all, k=rows_in_all - count, format="csr")
            use = use + own[options][:, ties]
        use = sparse.vstack([use, growth @ matrix.T]).T.tocsr()
        use.eliminate_zeros()
        return use, growing, on_top.tocsr()

    def rebuild(self) -> None:
        """Make the block `options` hold the source's options, unless it does."""
        inside, limit = self.source.inside, self.source.rows.limit
        if self._built == len(inside):
            return
        self._built = len(inside)
        ties = np.arange(self.matrix.shape[0])
        use, growing, on_top = self.columns(self.source, np.arange(len(inside)), ties)
        self.model.del_component("options")
        self.model.options = block = Block()
        block.pick = Var(range(len(inside)), domain=Binary)
        block.surplus = Var(growing.tolist(), domain=NonNegativeIntegers)
        variables = [*block.pick.values(), *block.surplus.values()]

        def row_sum(matrix: Any, r: int) -> Any:
            part = slice(matrix.indptr[r], matrix.indptr[r + 1])
            return linear(matrix.data[part], [variables[k] for k in matrix.indices[part].tolist()])

        count = len(limit)
        block.one = one_each(inside.start, variables)
        block.on_top = Constraint(range(len(growing)), rule=lambda _, r: row_sum(on_top, r) <= 0)
        block.limit = Constraint(range(count), rule=lambda _, r: row_sum(use, r) <= float(limit[r]))
        block.link = Constraint(
            range(len(self.linked)),
            rule=lambda _, k: row_sum(use, count + k) + float(self.offset[k]) == self.linked[k],
        )

    def linked_values(self, policy: Policy, sums: Floats) -> Floats:
        """The values of `linked` under a plan, whose rows of the goal are `sums`."""
        goal, rows = self.goal, self.measure_rows
        measures = goal.offset[rows] + np.nan_to_num(goal.scale[rows]) * sums[rows]
        rest = np.append(policy.stock, policy.threshold)
        if self._has_batches:
            rest = np.ravel([policy.stock, policy.batch, policy.stock - policy.batch])
        if table := goal.instance.table:
            rest = np.isin(np.arange(table.start[-1]), table.start[:-1] + policy.stock[:, 0]) * 1.0
        return np.append(measures, rest).astype(float)[: len(self.linked)]
