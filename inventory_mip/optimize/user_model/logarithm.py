"""Availability in a user's model. Only its logarithm is linear in the options."""

import math
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from pyomo.core import Constraint, ConstraintList, Objective, value
from pyomo.core.expr.visitor import identify_variables
from pyomo.repn import generate_standard_repn

from inventory_mip.problem.errors import InputError
from inventory_mip.problem.fleet import UNDERFLOW

SHARE, LOGARITHM = "availability", "log_availability"


def add_share(model: Any) -> None:
    """Add the variable for availability itself, which no row links to the options."""
    model.measure.index_set().add(SHARE)
    model.measure[SHARE].bounds = 0, 1


@contextmanager
def in_logarithms(model: Any) -> Iterator[bool]:
    """Meanwhile, state limits on availability, and it as the objective, by its logarithm.

    Gives whether it was the objective.
    """
    if LOGARITHM not in model.measure:
        yield False
        return
    share, logarithm = model.measure[SHARE], model.measure[LOGARITHM]
    limits = [(share.value,) * 2 if share.fixed else share.bounds]
    with ExitStack() as undo:
        for block in model.block_data_objects(active=True):
            if block is model.options:
                continue
            for row in list(block.component_data_objects(Constraint, True, descend_into=False)):
                if not share.fixed and _mentions(row.body, share):
                    limits.append(_limits(row))
                    row.deactivate()
                    undo.callback(row.activate)
        aimed = False
        for objective in model.component_data_objects(Objective, active=True):
            if objective.expr is share:
                objective.expr, aimed = logarithm, True
                undo.callback(objective.set_value, share)
            elif not share.fixed and _mentions(objective.expr, share):
                raise _not_linear(objective)
        model.options_of_availability = rows = ConstraintList()
        undo.callback(model.del_component, rows)
        for low, high in limits:
            if low is not None and low > 0:
                rows.add(logarithm >= math.log(low))
            if high is not None and high < 1:
                rows.add(logarithm <= (math.log(high) if high > 0 else -UNDERFLOW))
        yield aimed
        if logarithm.value is not None and not share.fixed:
            share.set_value(math.exp(logarithm.value), skip_validation=True)


def _mentions(expression: Any, share: Any) -> bool:
    return any(variable is share for variable in identify_variables(expression))


def _limits(row: Any) -> tuple[float | None, float | None]:
    """Those that a constraint on availability alone sets."""
    form = generate_standard_repn(row.body)
    if not form.is_linear() or len(form.linear_vars) != 1:
        raise _not_linear(row)
    factor = form.linear_coefs[0]
    low, high = (
        None if end is None else (value(end) - form.constant) / factor
        for end in (row.lower, row.upper)
    )
    return (low, high) if factor > 0 else (high, low)


def _not_linear(part: Any) -> InputError:
    return InputError(
        f"{part.name} combines measure[{SHARE!r}] with other terms, but availability is a product "
        f"over items: limit it by itself, or use measure[{LOGARITHM!r}]"
    )
