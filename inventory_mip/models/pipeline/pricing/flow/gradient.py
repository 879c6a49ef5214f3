"""The gradient of the smoothed Lagrangian, and an estimate of its curvature."""

from inventory_mip.runtime.arrays import Floats, Ints
from inventory_mip.runtime.jit import inner_kernel

from ... import network as n
from ..subproblem import Subproblem
from .corners import ASKS, SHORT, Table
from .duals import Dual, end_wait
from .products import Route, mean_lower, mean_upper


@inner_kernel
def differentiate(
    sub: Subproblem, table: Table, duals: Floats, dual: Dual, temperature: float
) -> None:
    """Fill `slope` and `curvature`, at the duals of the last call of `lagrangian`."""
    net, bases, points = sub.net, table.bases, len(sub.sites)
    slope, curvature = dual.slope, dual.curvature
    for d in range(points, len(duals)):
        slope[d] = curvature[d] = 0.0
    delay = bases[net.hub].dry if net.hub >= 0 else 0.0
    for j in range(points):
        base, rate = bases[j], sub.sites[j, n.RATE]
        # `_central_terms` left each base's rate of orders in `slope`.
        slope[j] = slope[j] * delay + rate * base.lead_time + base.surplus - base.backlog
        load = (rate + base.requests) * base.lead_time
        curvature[j] = (base.surplus_variance + 0.02 * min(load, 1.0)) / temperature
    for j in range(points):
        first, end, rate = net.start[j, n.TARGET], net.start[j + 1, n.TARGET], sub.sites[j, n.RATE]
        if j == net.hub or rate == 0:
            continue
        base, d = bases[j], 2 * points + j
        _differentiate_lower(
            table, net.links, (j, first, end), SHORT, rate * base.top[SHORT],
            duals, dual, d, temperature,
        )  # fmt: skip
        flow = base.asks
        for lane in range(first, end):
            entry, route, d = dual.lanes[lane], (j, first, lane + 1), 3 * points + lane
            low = high = 0.0
            if entry.gain > 0:
                low = entry.low * _differentiate_lower(
                    table, net.links, route, ASKS, entry.gain * entry.low,
                    duals, dual, d, temperature,
                )  # fmt: skip
            if entry.loss > 0:
                high = entry.high * mean_upper(
                    table, net.links, route, entry.loss * entry.high, dual.references,
                    slope[points:], curvature[points:],
                )  # fmt: skip
            share = min(max(0.5 + 0.5 * (entry.gain - entry.loss) / entry.band, 0.0), 1.0)
            beyond, k = high + share * (low - high), net.links[lane, n.SOURCE]
            slope[k] += (flow - beyond) * bases[k].lead_time
            slope[j] -= (flow - beyond) * base.lead_time
            if 0 < share < 1:
                bend = max(high - low, 0.0) / (2 * entry.band) * bases[k].lead_time ** 2
                curvature[k] += bend
                curvature[net.links[lane + 1, n.SOURCE] if lane + 1 < end else j] += bend
            flow = beyond
        slope[j] -= flow * end_wait(base, duals[j])
    if net.hub >= 0:
        slope[net.hub] = 0.0


@inner_kernel
def _differentiate_lower(
    table: Table,
    links: Ints,
    route: Route,
    row: int,
    weight: float,
    duals: Floats,
    dual: Dual,
    d: int,
    temperature: float,
) -> float:
    mean, k, slope, variance = mean_lower(table, links, route, row, duals[d] - dual.most[d])
    dual.slope[d] = weight * k * slope
    dual.curvature[d] = weight * k * (1 + weight * k * (variance + 0.05) / temperature)
    return mean
