"""Separable bounds on the flow along a route, which is a product of one factor for each base.

Factors t are shares of their greatest values, so they lie in [0, 1]. For any k in (0, 1], and any
positive references s,

    k (1 - log k) + sum H(t)  <=  prod t  <=  prod s * mean (t / s)^d,

where d is the number of factors, and H(t) is k log t from t = k on and its tangent before. The
right side is the inequality of the means. The left is the tangent of the exponential if no factor
is below k. If one is, it comes to that factor plus the other H(t), each at most k (t - 1), which
Bernoulli's inequality puts below the product. No factor moves the product by more than itself, so
each power also goes on as a line from where its slope is 1. H is concave and the powers are
convex, so it is enough to look at corners.
"""

import math

from inventory_mip.runtime.arrays import Floats, Ints
from inventory_mip.runtime.jit import inner_kernel

from ... import network as n
from .corners import ASKS_HIGH, DRY, LOG, VALUE, WEIGHT, Table

_DEGREE = 5  # In the upper bound, later factors count as 1.

# The asking base, and the first lane and the end of the lanes whose sources are dry.
Route = tuple[int, int, int]


@inner_kernel
def add_lower(
    table: Table, links: Ints, route: Route, row: int, weight: float, log_k: float
) -> float:
    """Add `weight` times the lower bound to the corners. Returns its constant term."""
    asker, first, end = route
    k, corners = math.exp(log_k), table.corners
    for lane in range(first - 1, end):
        j, at = (asker, row) if lane < first else (links[lane, n.SOURCE], DRY)
        value, share, log = corners[j, VALUE], corners[j, at], corners[j, LOG + at]
        for c in range(table.bases[j].corners):
            value[c] += weight * (k * log[c] if share[c] > k else share[c] + k * (log_k - 1))
    return weight * k * (1 - log_k)


@inner_kernel
def mean_lower(
    table: Table, links: Ints, route: Route, row: int, log_k: float
) -> tuple[float, float, float, float]:
    """The mean of the lower bound, k, the bound's slope in k, and the variance of that slope."""
    asker, first, end = route
    k, corners = math.exp(log_k), table.corners
    slope, below, variance = -log_k, 0.0, 0.0
    for lane in range(first - 1, end):
        j, at = (asker, row) if lane < first else (links[lane, n.SOURCE], DRY)
        mean = square = 0.0
        for a in range(table.bases[j].active):
            c = table.active[j, a]
            weight, log = corners[j, WEIGHT, c], max(corners[j, LOG + at, c], log_k)
            mean += weight * log
            square += weight * log * log
            below += weight * min(corners[j, at, c] - k, 0.0)
        slope += mean
        variance += square - mean * mean
    return k * (1 + slope) + below, k, slope, variance


@inner_kernel
def _power(ratio: float, degree: int) -> float:
    square = ratio * ratio
    return square * (ratio if degree & 1 else 1.0) * (square if degree > 3 else 1.0)


@inner_kernel
def _scale(links: Ints, route: Route, references: Floats) -> tuple[float, float, int]:
    """The references' product over d, the logarithm of that product, and d."""
    asker, first, end = route
    degree = min(end - first + 1, _DEGREE)
    log, inverse = references[asker, 0], degree * references[asker, 1]
    for lane in range(first, first + degree - 1):
        log += references[links[lane, n.SOURCE], 0]
        inverse *= references[links[lane, n.SOURCE], 1]
    return 1 / inverse, log, degree


@inner_kernel
def _knee(log_reference: float, log_product: float, degree: int) -> float:
    """The factor at which its power has the slope 1."""
    return math.exp((degree * log_reference - log_product) / (degree - 1))


@inner_kernel
def add_upper(table: Table, links: Ints, route: Route, weight: float, references: Floats) -> None:
    """Take `weight` times the upper bound off the corners. The route has a lane at least."""
    (asker, first, _), corners = route, table.corners
    scale, log, degree = _scale(links, route, references)
    for lane in range(first - 1, first + degree - 1):
        j, at = (asker, ASKS_HIGH) if lane < first else (links[lane, n.SOURCE], DRY)
        knee, inverse = _knee(references[j, 0], log, degree), references[j, 1]
        value, share = corners[j, VALUE], corners[j, at]
        for c in range(table.bases[j].corners):
            part = min(share[c], knee)
            value[c] -= weight * (scale * _power(part * inverse, degree) + share[c] - part)


@inner_kernel
def mean_upper(
    table: Table,
    links: Ints,
    route: Route,
    weight: float,
    references: Floats,
    slope: Floats,
    curvature: Floats,
) -> float:
    """The mean of the upper bound. Adds to the derivatives in the references' logarithms."""
    (asker, first, _), corners = route, table.corners
    scale, log, degree = _scale(links, route, references)
    total = beyond = 0.0
    for lane in range(first - 1, first + degree - 1):
        j, at = (asker, ASKS_HIGH) if lane < first else (links[lane, n.SOURCE], DRY)
        mean, knee, inverse = 0.0, _knee(references[j, 0], log, degree), references[j, 1]
        for a in range(table.bases[j].active):
            c = table.active[j, a]
            part = min(corners[j, at, c], knee)
            mean += corners[j, WEIGHT, c] * _power(part * inverse, degree)
            beyond += corners[j, WEIGHT, c] * (corners[j, at, c] - part)
        total += scale * mean
        slope[j] += weight * scale * degree * mean
        curvature[j] += weight * scale * degree * degree * mean
    for lane in range(first - 1, first + degree - 1):
        j = asker if lane < first else links[lane, n.SOURCE]
        slope[j] -= weight * total
        curvature[j] += weight * total
    return total + beyond
