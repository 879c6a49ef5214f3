"""An open model as matrices: the user's part compiled once, the options joined on as needed."""

from copy import copy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from inventory_mip.problem.errors import InputError
from inventory_mip.problem.policy import Policy
from inventory_mip.runtime.arrays import Bools, Floats, Ints

from ..highs.from_pyomo import compiled
from ..highs.program import Program
from .column_source import ColumnSource
from .pyomo_model import OpenModel

_TOLERANCE = 1e-7  # on a user's constraint, as a share of its terms
_UNITS = 32  # of a measure's variable, in the most that one option adds to it
_LEAST_UNIT = 2.0**-30


class Infeasible(Exception):
    """No plan meets the model's constraints."""


@dataclass(frozen=True, eq=False)
class Joined:
    """The columns are the user's variables, then `options`, then the surplus of `growing`.

    The rows begin with the linking rows.
    """

    program: Program
    first: int
    options: Ints
    growing: Ints
    unit: Floats  # of each of the user's variables

    def picks(self, values: Floats) -> Bools:
        return values[self.first :][: len(self.options)] > 0.5


class OpenProgram:
    def __init__(self, opened: OpenModel) -> None:
        self.opened, self.source = opened, opened.source
        model = opened.model
        model.options.deactivate()
        try:
            form = compiled(model)
        except ValueError as error:
            raise InputError(f"HiGHS takes linear models only: {error}") from None
        finally:
            model.options.activate()
        if form is None:
            raise Infeasible
        user, variables = form
        if any(variable.parent_block().local_name == "options" for variable in variables):
            raise InputError(
                "the variables in the block `options` change as options are added: state "
                "constraints on stock, threshold, pick or measure"
            )
        # Only the variables that the user has touched need tying to the options.
        place = {id(variable): k for k, variable in enumerate(variables)}
        held = [v for v in opened.linked if id(v) not in place and _limits(v) != _limits(None)]
        self.variables = [*variables, *held]
        place.update({id(variable): len(variables) + k for k, variable in enumerate(held)})
        self.links = np.flatnonzero([id(variable) in place for variable in opened.linked])
        self.link_columns = np.array([place[id(opened.linked[k])] for k in self.links], np.int64)
        lower, upper = np.array([_limits(variable) for variable in held]).reshape(-1, 2).T
        self.user = _with_columns(user, np.zeros(len(held)), None, lower, upper)

    @property
    def ties(self) -> Ints:
        """The linking rows, among those of the open model's matrix."""
        count = len(self.source.rows)
        return np.concatenate([np.arange(count), count + self.links])

    def restricted(self, source: ColumnSource, user: Program) -> "OpenProgram":
        """With fewer options, and other rows and limits on the same variables."""
        part = copy(self)
        part.source, part.user = source, user
        touched = (user.costs != 0) | np.isfinite(user.lower) | np.isfinite(user.upper)
        touched[user.matrix.indices] = True
        needed = touched[self.link_columns]
        part.links, part.link_columns = self.links[needed], self.link_columns[needed]
        return part

    def _units(self, use: Any) -> Floats:
        """The unit in which HiGHS sees each of the user's variables, beside the options' `use`.

        A measure's variable has the coefficient 1 beside those of the options, which may be
        prices in millions. Scaling that row alone would leave its dual beyond HiGHS's range.
        """
        opened, unit = self.opened, np.ones(len(self.variables))
        measures = (self.links < len(opened.measure_rows)) & ~self.user.integer[self.link_columns]
        if measures.any():
            rows = use[len(opened.source.rows) + np.flatnonzero(measures)]
            largest = abs(rows).max(axis=1).toarray().ravel() + opened.offset[self.links[measures]]
            power = np.ceil(np.log2(np.maximum(largest / _UNITS, _LEAST_UNIT)))
            unit[self.link_columns[measures]] = 2.0**power
        return unit

    def weights(self, duals: Floats) -> Floats:
        """The dualised linking rows, as [choice, column]."""
        charges = -duals[: len(self.ties)] @ self.opened.matrix[self.ties]
        return np.asarray(charges).reshape(self.opened.source.rows.objective.shape)

    def joined(self, options: Ints | None = None) -> Joined:
        """The program over these of the options inside, or over all of them."""
        opened, user, source = self.opened, self.user, self.source
        options = np.arange(len(source.inside)) if options is None else options
        use, growing, on_top = opened.columns(source, options, self.ties)
        first, limit, unit = len(self.variables), source.rows.limit, self._units(use)
        minus = (
            -unit[self.link_columns],
            (len(limit) + np.arange(len(self.links)), self.link_columns),
        )
        choice = source.inside.choice_of(options)
        choices = len(source.rows.objective)
        one = (np.ones(len(options)), (choice, np.arange(len(options))))
        matrix = sparse.block_array(
            [
                [sparse.csr_array(minus, shape=(len(self.ties), first)), use],
                [None, sparse.csr_array(one, shape=(choices, use.shape[1]))],
                [None, on_top],
                [user.matrix.multiply(unit), None],
            ],
            format="csr",
        )
        offset, ones, none = -opened.offset[self.links], np.ones(choices), np.zeros(len(growing))
        most_surplus = -on_top.min(axis=1).toarray().ravel() if len(growing) else none
        program = Program(
            np.append(user.costs * unit, np.zeros(use.shape[1])),
            user.offset,
            matrix,
            np.concatenate([np.full(len(limit), -np.inf), offset, ones, none - np.inf, user.low]),
            np.concatenate([limit, offset, ones, none, user.high]),
            np.append(user.lower / unit, np.zeros(use.shape[1])),
            np.concatenate([user.upper / unit, np.ones(len(options)), most_surplus]),
            np.append(user.integer, np.ones(use.shape[1], dtype=bool)),
        )
        return Joined(program, first, options, growing, unit)

    def elastic(self, program: Program) -> Program:
        """The phase-one LP, which minimises the linking rows' violation."""
        count = len(self.ties)
        size = abs(program.matrix[:count]).max(axis=1).toarray().ravel()
        give = sparse.diags_array(size + (size == 0), shape=(program.matrix.shape[0], count))
        free = replace(program, costs=np.zeros(len(program.costs)), offset=0.0)
        ones = np.ones(2 * count)
        both = sparse.hstack([give, -give])
        return _with_columns(free, ones, both, 0 * ones, np.inf * ones)

    def policy(self, joined: Joined, values: Floats) -> Policy:
        policy = self.source.policy(joined.options[joined.picks(values)])
        surplus = values[len(values) - len(joined.growing) :]
        policy.stock.ravel()[joined.growing] += np.round(surplus).astype(np.int64)
        return policy

    def checked(self, joined: Joined, values: Floats, linked: Floats) -> Floats | None:
        """The user's variables with the `linked` ones at their true values, if all still holds."""
        user = self.user
        true = values[: len(self.variables)] * joined.unit
        true = np.where(user.integer, np.round(true) + 0.0, true)  # never -0
        true[self.link_columns] = linked[self.links]
        use = np.append(user.matrix @ true, true)
        room = _TOLERANCE * np.append(abs(user.matrix) @ np.abs(true), np.abs(true)) + 1e-12
        low, high = np.append(user.low, user.lower), np.append(user.high, user.upper)
        return true if ((use + room >= low) & (use - room <= high)).all() else None


def _limits(variable: Any) -> tuple[float, float]:
    if variable is None:
        return -np.inf, np.inf
    low, high = (variable.value,) * 2 if variable.fixed else variable.bounds
    return -np.inf if low is None else low, np.inf if high is None else high


def _with_columns(
    program: Program, costs: Floats, columns: Any, lower: Floats, upper: Floats
) -> Program:
    if columns is None:
        columns = sparse.csr_array((program.matrix.shape[0], len(costs)))
    return replace(
        program,
        costs=np.append(program.costs, costs),
        matrix=sparse.hstack([program.matrix, columns], format="csr"),
        lower=np.append(program.lower, lower),
        upper=np.append(program.upper, upper),
        integer=np.append(program.integer, np.zeros(len(costs), dtype=bool)),
    )
