"""From the sums of each batch of a run to its outcomes, and to the variance of its totals."""

from typing import NamedTuple

import numpy as np

from inventory_mip.problem import measures as m
from inventory_mip.runtime.arrays import Floats, Ints
from inventory_mip.runtime.jit import kernel

PER_UNIT = (*range(m.WAIT + 1), m.SHIPPING)  # the columns that are booked where demand arises
# Under (R, Q) policies, sums have one more column: waiting that is booked as time passes.
BACKLOG = m.OUTCOMES


class Ledger(NamedTuple):
    """Cost rates and aggregates. Aggregate `t` sums `quantity[t]` over a slice of `where`."""

    rate: Floats  # [row, location], as are the costs and the price
    holding_cost: Floats
    pipeline_cost: Floats
    waiting_cost: Floats
    order_cost: Floats
    price: Floats
    installed: Floats  # units in the machines
    holds_base_stock: bool  # Holding cost is paid on units on order too.
    hub: int
    quantity: Ints
    start: Ints
    where: Ints


@kernel
def _weights(sizes: Floats, weights: Floats) -> float:
    """Set the weights that make a ratio to `sizes` from sums by batch, and return the total size.

    This is Beale's estimator. The plain ratio of sums has a bias of the order of 1 / size, which
    over a catalogue of short runs would add up to more than the width of the interval.
    """
    count, total, weighted = len(sizes), 0.0, 0.0
    for b in range(count):
        total += sizes[b]
    if total > 0:
        for b in range(count):
            weights[b] = (count - 2) / count + sizes[b] / total
            weighted += weights[b] * sizes[b]
        for b in range(count):
            weights[b] /= weighted
    return total


@kernel
def estimate(
    ledger: Ledger,
    row: int,
    stock: Ints,
    sums: Floats,
    durations: Floats,
    outcome: Floats,
    variance: Floats,
) -> None:
    """Fill `outcome[location, column]`, all 0, and `variance[aggregate]` from batch `sums`."""
    count, locations = len(durations), len(outcome)
    errors = np.zeros((locations, m.ALL_QUANTITIES, count))  # each batch's part in the error
    units, weights = np.empty(count), np.empty(count)
    duration, ordering = _weights(durations, weights), sums.shape[2] > BACKLOG
    backlog = np.zeros(locations)
    for j in range(len(stock)):
        empty = ordered = 0.0
        pays_empty, is_local = not ledger.holds_base_stock, j != ledger.hub
        for b in range(count):
            empty += weights[b] * sums[b, j, m.HELD] * pays_empty
            ordered += weights[b] * sums[b, j, m.ON_ORDER] * is_local
        outcome[j, m.HELD], outcome[j, m.ON_ORDER] = max(stock[j] - empty, 0.0), ordered
        for b in range(count):
            errors[j, m.COST, b] = (
                ledger.pipeline_cost[row, j]
                * (sums[b, j, m.ON_ORDER] * is_local - ordered * durations[b])
                - ledger.holding_cost[row, j]
                * (sums[b, j, m.HELD] * pays_empty - empty * durations[b])
            ) / duration
        if ordering:
            for b in range(count):
                outcome[j, m.ORDERS] += weights[b] * sums[b, j, m.ORDERS]
                backlog[j] += weights[b] * sums[b, j, BACKLOG]
            for b in range(count):
                orders = (sums[b, j, m.ORDERS] - outcome[j, m.ORDERS] * durations[b]) / duration
                errors[j, m.ORDER_RATE, b] = orders
                errors[j, m.COST, b] += ledger.order_cost[row, j] * orders
                held = (empty * durations[b] - sums[b, j, m.HELD]) / duration
                errors[j, m.ON_HAND, b] = ledger.price[row, j] * held
    error = np.zeros(m.OUTCOMES)
    for j in range(locations):
        rate = ledger.rate[row, j]
        if rate == 0:
            outcome[j, m.OWN] = 1.0
            continue
        for b in range(count):
            units[b] = 0.0
            for way in range(m.EMERGENCY + 1):
                units[b] += sums[b, j, way]
        scale = rate / _weights(units, weights)
        for column in PER_UNIT:
            part = whole = 0.0
            for b in range(count):
                part += weights[b] * sums[b, j, column]
                whole += weights[b] * units[b]
            outcome[j, column] = part / whole  # exactly 1 where all units went one way
        # Downtime is a function of the backorders, so its error is theirs times its slope.
        working = ledger.installed[row, j] - rate * outcome[j, m.WAIT] - backlog[j]
        slope = ledger.installed[row, j] / working if working > 0 else 0.0
        for b in range(count):
            for column in PER_UNIT:
                error[column] = scale * (sums[b, j, column] - outcome[j, column] * units[b])
            if ordering:
                error[m.WAIT] += (sums[b, j, BACKLOG] - backlog[j] * durations[b]) / duration
            errors[j, m.COST, b] += error[m.SHIPPING] + ledger.waiting_cost[row, j] * error[m.WAIT]
            for quantity, column in m.SERVICE_TERMS:
                errors[j, quantity, b] += error[column]
            errors[j, m.DOWNTIME, b] = slope * error[m.WAIT]
        outcome[j, m.SHIPPING] *= rate
        outcome[j, m.WAIT] += backlog[j] / rate
    for t in range(len(ledger.quantity)):
        for b in range(count):
            total = 0.0
            for k in range(ledger.start[t], ledger.start[t + 1]):
                total += errors[ledger.where[k], ledger.quantity[t], b]
            variance[t] += total * total * count / (count - 1)
