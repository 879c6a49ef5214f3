"""A pricing problem as linear forms over the few figures that a warehouse's policy decides."""

from typing import NamedTuple

import numpy as np

from inventory_mip.problem import measures as m
from inventory_mip.problem.instance import Instance, filled
from inventory_mip.runtime.arrays import Floats, Ints, Record, Records, record_dtype
from inventory_mip.runtime.jit import inner_kernel

from ...quantities import pair_downtime
from .curves import Curve, covered, means

# The terms of a form. The first four are the columns of a curve.
UNFILLED, LATE, BACKORDERS, ON_HAND, STOCK, ORDERS, ON_ORDER, DOWNTIME, BATCH = range(9)
TERMS = 9
Terms = tuple[float, float, float, float, float, float, float, float, float]
DOMAIN = record_dtype(
    "least_stock most_stock least_quantity step most_quantity lowest_point",
    "negligible installed grounded",
)


class Subproblem(NamedTuple):
    """One item's warehouses. Form 0 is the value; the others have limits."""

    sites: Records
    domains: Records
    forms: Floats  # [warehouse, form, term]
    limits: Floats  # [warehouse, form, (low, high)]


def quantity_forms(instance: Instance, items: Ints) -> Floats:
    """Each quantity as a form: [row, warehouse, quantity, term]."""
    rate = instance.rate[items]
    found = np.zeros((*rate.shape, m.ALL_QUANTITIES, TERMS))
    for term, name in (
        (ON_HAND, "holding_cost"),
        (BACKORDERS, "waiting_cost"),
        (ORDERS, "order_cost"),
        (ON_ORDER, "pipeline_cost"),
    ):
        found[..., m.COST, term] = filled(instance, name, items)
    found[..., m.UNFILLED_RATE, UNFILLED] = found[..., m.LATE_RATE, LATE] = rate
    for quantity, term in (
        (m.STOCK, STOCK),
        (m.WAITING, BACKORDERS),
        (m.DOWNTIME, DOWNTIME),
        (m.ORDER_RATE, ORDERS),
        (m.ON_HAND, ON_HAND),
        (m.BATCH, BATCH),
    ):
        found[..., quantity, term] = 1.0
    return found


@inner_kernel
def terms_at(curve: Curve, domain: Record, stock: int, quantity: int) -> Terms:
    unfilled, late, backorders, on_hand = means(curve, stock, quantity)
    backorders *= curve.own_share
    return (
        unfilled,
        late,
        backorders,
        on_hand - curve.hidden,
        float(stock),
        covered(curve, quantity) / quantity,
        curve.on_order,
        pair_downtime(backorders, domain.installed, domain.grounded),
        float(quantity),
    )


@inner_kernel
def least_between(form: Floats, sign: float, one: Terms, other: Terms) -> float:
    """The least of `sign` times a form, if each term lies between those of `one` and `other`."""
    value = 0.0
    for term in range(TERMS):
        value += min(sign * form[term] * one[term], sign * form[term] * other[term])
    return value


@inner_kernel
def may_hold(forms: Floats, limits: Floats, one: Terms, other: Terms) -> bool:
    for k in range(1, len(forms)):
        if least_between(forms[k], 1.0, one, other) > limits[k, 1]:
            return False
        if limits[k, 0] > 0 and -least_between(forms[k], -1.0, one, other) < limits[k, 0]:
            return False
    return True
