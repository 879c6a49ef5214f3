"""The stock points of one item under (R, Q) policies, order by order.

Each has its unreserved *supply*, on the shelf or on its way, and the *claims* that wait for some.
Both are heaps of lots, the earliest first, and claims are matched with supply as soon as there are
both. A claim stays open only while the order that will meet it has not been placed, here or at the
central warehouse. So no list of future events is needed.

Measuring begins at time 0.
"""

from typing import NamedTuple

import numpy as np

from inventory_mip.problem import measures as m
from inventory_mip.problem.instance import Instance
from inventory_mip.problem.model_spec import spec_of
from inventory_mip.problem.ordering import order_flows, refuse_batched_repair
from inventory_mip.problem.policy import Policy
from inventory_mip.problem.routing import IN_TIME, Steps
from inventory_mip.runtime.arrays import Floats, Ints
from inventory_mip.runtime.jit import inner_kernel, kernel, lean_kernel

from ..batch_means import BACKLOG
from .lots import COUNTED, OWNER, TIME, UNITS, State, is_tight, push, remove

NOBODY = -1  # owns what a central warehouse owes at the start


class Batches(NamedTuple):
    """The part of `Rules` that one-for-one runs lack, with a row for each item or run."""

    quantity: Ints
    stride: Ints
    window: float


class Rules(NamedTuple):
    """Arrays are by stock point."""

    stock: Ints  # R + Q
    quantity: Ints
    stride: Ints
    resupply: Floats  # the lead time, or the transit time from the central warehouse
    central: int  # or -1
    window: float


class Orders(NamedTuple):
    """Customers' orders, by time. `stretch` is as in a `Block`."""

    time: Floats
    location: Ints
    units: Ints
    stretch: Floats


def orders_in_batches(instance: Instance, policy: Policy) -> bool:
    """Whether it takes these rules to play a plan, or to count its orders."""
    allowed = "quantity" in spec_of(instance.model).decisions
    return policy.has_batches or (allowed and m.counts_orders(instance))


def batches_of(instance: Instance, items: Ints, policy: Policy, steps: Steps) -> Batches:
    quantity = np.array(policy.batch, dtype=np.int64, order="C")
    refuse_batched_repair(instance, items, quantity)
    return Batches(quantity, strides(instance, items, quantity), float(steps.terms[0, 0, IN_TIME]))


def strides(instance: Instance, items: Ints, quantity: Ints) -> Ints:
    """The steps [row, stock point] between the positions that occur; Q where nothing moves.

    A central warehouse's position moves by its own quantity and by those of its customers.
    """
    moves, central = instance.rate[items] > 0, instance.hub
    found = np.where(moves, 1, quantity)
    if central >= 0:
        asks = np.where(order_flows(instance, items) > 0, quantity, 0)
        asks[:, central] = found[:, central]
        found[:, central] = np.gcd.reduce(asks, axis=1)
    return np.array(found, dtype=np.int64, order="C")


@kernel
def no_orders(room: int) -> Orders:
    return Orders(
        np.zeros(room), np.zeros(room, np.int64), np.zeros(room, np.int64), np.zeros(room)
    )


@inner_kernel
def start(rules: Rules, state: State, j: int, u: float) -> None:
    """Put `j` where it is in the long run, for `u` uniform below 1, but with nothing on order.

    Positions are then uniform and independent, as every demand permutes them.
    """
    deficit = int(u * (rules.quantity[j] // rules.stride[j])) * rules.stride[j]
    state.size[2 * j] = state.size[2 * j + 1] = 0
    state.deficit[j], position = deficit, rules.stock[j] - deficit
    if position:
        owner = NOBODY if j == rules.central else j
        push(state, 2 * j + (position < 0), -np.inf, abs(position), owner, 0.0)


@inner_kernel
def close(state: State, now: float, sums: Floats) -> None:
    """Book what has lain on the shelves, and what has waited in vain, from 0 until `now`."""
    for heap in range(len(state.size)):
        for place in range(state.size[heap]):
            time, units = state.lots[heap, place, TIME], state.lots[heap, place, UNITS]
            column = BACKLOG if heap & 1 else m.HELD
            sums[heap // 2, column] += units * max(now - max(time, 0.0), 0.0)


@inner_kernel
def waits_since(state: State, j: int) -> float:
    """The time of the oldest open claim at `j`."""
    return float(state.lots[2 * j + 1, 0, TIME]) if state.size[2 * j + 1] else np.inf


@inner_kernel
def last_orders(rules: Rules, now: float, orders: Orders) -> int:
    """Fill orders that make each stock point order what it owes `now`, and return their number."""
    points, count = len(rules.stock), 0
    for k in range(points):
        j = (rules.central + 1 + k) % points  # The central warehouse comes last.
        if rules.stock[j] - rules.quantity[j] < -1:
            orders.time[count], orders.location[count] = now, j
            orders.units[count], orders.stretch[count] = rules.quantity[j], 1.0
            count += 1
    return count


@inner_kernel
def serve(
    rules: Rules, state: State, orders: Orders, first: int, end: int, counted: float, sums: Floats
) -> int:
    """Play the orders from `first` to `end`, which count if `counted` is 1, and not if it is 0.

    `sums[location, column]` gains the units of counted orders by way, those that were late, their
    waits, and the time on order, whenever those become known. While orders count, it also gains the
    replenishment orders, and the unit time on the shelf (HELD) and in wait (BACKLOG).

    Returns `end`, or the order that has to wait for `with_room`.
    """
    central = rules.central
    for k in range(first, end):
        if is_tight(state):
            return k
        now, j, units = orders.time[k], orders.location[k], orders.units[k]
        stretch = orders.stretch[k]
        push(state, 2 * j + 1, now, units, j, counted)
        source = j
        if stretch <= 0:  # Repaired where it failed, so the position stays.
            lead_time = -stretch
        else:
            units = _withdraw(rules, state, j, units)
            sums[j, m.ORDERS] += counted * (units > 0)
            if units and central >= 0 and j != central:
                push(state, 2 * central + 1, now, units, j, counted)
                source, units = central, _withdraw(rules, state, central, units)
                sums[central, m.ORDERS] += counted * (units > 0)
            lead_time = rules.resupply[source] * stretch
        if units:
            push(state, 2 * source, now + lead_time, units, source, 0.0)
            sums[source, m.ON_ORDER] += counted * units * lead_time
        if source == central:
            _ship(rules, state, j, counted, sums)
        _match(rules, state, j, counted, sums)
    return end


@lean_kernel
def _withdraw(rules: Rules, state: State, j: int, units: int) -> int:
    """Lower the position, and return the units in the batches that lift it above R again."""
    deficit, ordered = state.deficit[j] + units, 0
    if deficit >= rules.quantity[j]:
        ordered = deficit // rules.quantity[j] * rules.quantity[j]
    state.deficit[j] = deficit - ordered
    return int(ordered)


@inner_kernel
def _ship(rules: Rules, state: State, asker: int, measuring: float, sums: Floats) -> None:
    """Meet the claims on the central warehouse, first come, first served, and in part if need be.

    `asker` is not matched before it has all its shipments, so that it can take the earliest.
    """
    central = rules.central
    while state.size[2 * central] and state.size[2 * central + 1]:
        asked, sent, units, j, counted = _pair(state, central, measuring, sums)
        if j == central:
            _book(rules, j, asked, sent, units, counted, measuring, sums)
        elif j != NOBODY:
            arrival = sent + rules.resupply[j]
            push(state, 2 * j, arrival, units, j, 0.0)
            sums[j, m.ON_ORDER] += counted * units * (arrival - asked)
            if j != asker:
                _match(rules, state, j, measuring, sums)


@inner_kernel
def _match(rules: Rules, state: State, j: int, measuring: float, sums: Floats) -> None:
    while state.size[2 * j] and state.size[2 * j + 1]:
        asked, given, units, _, counted = _pair(state, j, measuring, sums)
        _book(rules, j, asked, given, units, counted, measuring, sums)


@inner_kernel
def _pair(
    state: State, j: int, measuring: float, sums: Floats
) -> tuple[float, float, int, int, float]:
    """Give the first claim at `j` the first supply, as far as both go.

    Returns when the units were asked for and given, their number, owner, and whether they count.
    """
    lots, supply, claims = state.lots, 2 * j, 2 * j + 1
    ready, asked = lots[supply, 0, TIME], lots[claims, 0, TIME]
    units = min(lots[supply, 0, UNITS], lots[claims, 0, UNITS])
    owner, counted = int(lots[claims, 0, OWNER]), lots[claims, 0, COUNTED]
    sums[j, m.HELD] += measuring * units * max(asked - max(ready, 0.0), 0.0)
    remove(state, supply, units)
    remove(state, claims, units)
    return asked, max(asked, ready), int(units), owner, counted


@lean_kernel
def _book(
    rules: Rules,
    j: int,
    asked: float,
    given: float,
    units: int,
    counted: float,
    measuring: float,
    sums: Floats,
) -> None:
    sums[j, BACKLOG] += measuring * units * max(given - max(asked, 0.0), 0.0)
    if counted:
        wait = given - asked
        sums[j, m.BACKORDER if wait > 0 else m.OWN] += units
        sums[j, m.WAIT] += units * wait
        # A wait is the difference of two rounded times.
        sums[j, m.LATE] += units * (wait > rules.window + abs(asked) * 1e-15)
