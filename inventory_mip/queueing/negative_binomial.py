"""Negative binomial demand against a range of stock levels, in O(1) a level.

The outstanding units D have a `mean` and a variance of `ratio` times that; ratio 1 is Poisson.
Customers order a logarithmic number Y of units, which gives their demand the variance ratio
`order_ratio`. A unit is missed if D plus its place in its order exceeds the stock S:

    missed(S) = (E[(D + Y - S)+] - E[(D - S)+]) / E[Y] = sum over k > S of (k - S) d(k),

where d(k) = (P(D + Y = k) - P(D = k)) / E[Y]. The generating function of d is that of D times a
logarithm, so it obeys a first-order differential equation, and d a short recurrence.
"""

import math

from inventory_mip.runtime.arrays import Floats
from inventory_mip.runtime.jit import inner_kernel, kernel

# Columns of a ladder: the shares of units met at once and not, E[(S - D)+], E[(D - S)+], P(D >= S).
SERVED, UNFILLED_SHARE, ON_HAND, BACKORDERS, AT_LEAST = range(5)
COLUMNS = 5

_UNDERFLOW = 1e-300
_SHORT_TAIL, _LONG_TAIL = 16, 10_000  # ratios
_HEAVY = 1e-5  # A share that is found by subtraction keeps some ten digits down to here.
_Terms = tuple[float, float, float]  # P(D = k), d(k), and a geometric sum of earlier P(D = i)
_Law = tuple[float, float, float, float]


@kernel
def loss_table(
    least: int, most: int, mean: float, ratio: float, order_ratio: float, losses: Floats
) -> None:
    """Fill `losses[stock - least]` for the stock levels from `least` to `most`.

    Small values keep their relative accuracy down to about 1e-250.
    """
    law = (mean / ratio, 1 - 1 / ratio, 1 - 1 / order_ratio, 1 / order_ratio)
    count, terms = _first_terms(most, mean, ratio, order_ratio, law)
    for stock in range(least, min(count, most + 1)):
        _put(losses, stock - least, 0.0, 1.0, 0.0, mean - stock, 1.0)
    if count > most:
        return
    first = max(count, least)

    # Upward, for what is small at low stock. Two columns hold the terms for the way down.
    below = on_hand = slope = served = 0.0
    while True:
        if count >= least:
            _put(losses, count - least, served, terms[1], on_hand, terms[0], 1 - below)
        below += terms[0]
        slope -= terms[1]
        if count == most or (count > mean and terms[0] + abs(terms[1]) < _UNDERFLOW):
            break
        on_hand += below
        served += slope
        terms = _next_terms(terms, count, law)
        count += 1
    for stock in range(max(count + 1, least), most + 1):
        _put(losses, stock - least, 1.0, 0.0, stock - mean, 0.0, 0.0)

    # Downward, for what is small at high stock.
    # A tail is some 40 ratios long. Where that is far, and it is heavy enough, it is subtracted.
    above, backorders, missed = max(1 - below, 0.0), max(mean - count + on_hand, 0.0), 1 - served
    heavy = ratio > _SHORT_TAIL and missed > _HEAVY and backorders > 0.1 * _HEAVY * count
    if count > mean and not (heavy or ratio > max(_LONG_TAIL, count)):
        above, backorders, slope, missed = _tail(terms, count, law)
    for stock in range(count, first - 1, -1):
        row = stock - least
        if stock > mean:
            above += losses[row, BACKORDERS]
            slope += losses[row, UNFILLED_SHARE]
            served = 1 - missed if missed < 0.5 else losses[row, SERVED]
            short = max(missed, 0.0) if missed < 0.5 else 1 - served
            _put(losses, row, served, short, stock - mean + backorders, backorders, above)
            backorders += above
            missed += slope
        else:
            losses[row, UNFILLED_SHARE] = 1 - losses[row, SERVED]
            losses[row, BACKORDERS] = mean - stock + losses[row, ON_HAND]


@kernel
def backorder_variance(
    stock: int, mean: float, ratio: float, on_hand: float, backorders: float, at_least: float
) -> float:
    """The variance of (D - S)+, from the ladder's rung at `stock`."""
    return max((ratio - 1 - on_hand) * backorders + (mean + (ratio - 1) * stock) * at_least, 0.0)


@kernel
def ample_stock(mean: float, ratio: float, negligible: float) -> int:
    """A stock level from which on less than the share `negligible` of the units is missed."""
    if mean <= 0:
        return 0
    # The share missed is the slope of the backorders in the mean, and they are convex in it.
    step = 0.1 * ratio if ratio > 1 else 1.0
    mean += step if ratio > 1 else 0.0
    base, growth = mean / ratio, 1 - 1 / ratio
    count = int(max(mean - ratio + 1, 0.0))
    term = 1.0  # at least P(D = count)
    while True:
        factor = (base + growth * count) / (count + 1)
        decay = 1 - max(factor, growth)
        if decay > 0 and term < negligible * step * decay * decay:
            return count
        term *= factor
        count += 1


@inner_kernel
def _next_terms(terms: _Terms, count: int, law: _Law) -> _Terms:
    mass, change, earlier = terms
    base, growth, order_growth, per_ratio = law
    per_count = 1 / (count + 1)
    factor = (base + growth * count) * per_count
    source = (mass + (order_growth - growth) * earlier) * (per_ratio * per_count)
    return factor * mass, factor * change + source, mass + order_growth * earlier


@inner_kernel
def _first_terms(
    most: int, mean: float, ratio: float, order_ratio: float, law: _Law
) -> tuple[int, _Terms]:
    """The first count whose probability does not underflow, and its terms."""
    terms = (1.0, -_orders_per_unit(order_ratio), 0.0)
    log_first = -mean * _orders_per_unit(ratio)
    count = halvings = 0
    while log_first + halvings * math.log(2.0) < -600 and count <= most:
        terms = _next_terms(terms, count, law)
        count += 1
        if terms[0] > 2.0**32:
            terms = (terms[0] / 2.0**32, terms[1] / 2.0**32, terms[2] / 2.0**32)
            halvings += 32
    scale = math.exp(log_first + halvings * math.log(2.0))
    return count, (terms[0] * scale, terms[1] * scale, terms[2] * scale)


@inner_kernel
def _orders_per_unit(ratio: float) -> float:
    return math.log(ratio) / (ratio - 1) if ratio > 1 else 1.0


@inner_kernel
def _tail(terms: _Terms, stock: int, law: _Law) -> tuple[float, float, float, float]:
    """The sums over k > `stock` of P(D = k) and of d(k), each plain and times k - `stock`."""
    above = backorders = slope = missed = 0.0
    enough = 1e-17 * (1 - max(law[1], law[2]))
    distance = 0
    while True:
        terms = _next_terms(terms, stock + distance, law)
        distance += 1
        above += terms[0]
        backorders += distance * terms[0]
        slope += terms[1]
        missed += distance * terms[1]
        if not (
            distance * terms[0] > enough * backorders + _UNDERFLOW
            or distance * abs(terms[1]) > enough * abs(missed) + _UNDERFLOW
        ):
            return above, backorders, slope, missed


@inner_kernel
def _put(
    losses: Floats,
    row: int,
    served: float,
    missed: float,
    on_hand: float,
    backorders: float,
    at_least: float,
) -> None:
    losses[row, SERVED] = served
    losses[row, UNFILLED_SHARE] = missed
    losses[row, ON_HAND] = on_hand
    losses[row, BACKORDERS] = backorders
    losses[row, AT_LEAST] = at_least
