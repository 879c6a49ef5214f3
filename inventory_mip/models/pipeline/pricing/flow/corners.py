"""For each base and stock level, a few corners that enclose all states that it has in a box.

Let D = S - N be the net stock. Its distribution rises in likelihood ratio with S, and falls with
each of the three loads. So the two extreme states of a run of levels bracket all figures that are
conditional on being dry. What is left is one curve: the stock on hand, which is convex in the
chance x of being dry. Its tangents give the corners.
"""

import math
from typing import NamedTuple

import numpy as np

from inventory_mip.queueing.erlang import erlang_split
from inventory_mip.runtime.arrays import Floats, Ints, Record, Records, record_dtype
from inventory_mip.runtime.jit import inner_kernel

from ... import base_queue as q
from ... import network as n
from ...base_queue import beyond_window, solve_out_load, stock_out
from ...evaluate import central_state, pressure
from ..interval_bounds import HIGH, LOW
from ..subproblem import Subproblem

_RUNS = 20  # of stock levels at one base, and one more for the tail
_TANGENTS = 6
_STEP = 0.9  # between the first two tangents, in the log odds of being dry
_VAGUE = 0.02  # Gamma is solved for if a first bracket is wider, for each unit of stock.
_WIDTH = (_RUNS + 1) * (_TANGENTS + 1)

# Rows of `Table.corners`. The first three are factors of products, as shares of their greatest
# value at the base, and their logarithms follow from LOG on.
DRY, ASKS, SHORT, LOG = range(4)
ASKS_HIGH, CHANCE, HELD, VALUE, WEIGHT = range(2 * LOG, 2 * LOG + 5)

RUN = record_dtype(
    "first last begin end",  # its stock levels, and its corners
    "most"  # the highest level, but the first one of the tail
    " out_low out_high passed_low passed_high wait_low wait_high"  # given dry, or given a stock-out
    " early"  # the least mean wait of those who prefer to wait
    " late delay"  # the least chance that a refused demand is late, and its least mean wait
    " stock asks backlog"  # in the last Lagrangian; the last two for each unit of x
    " reduced_cost proven share",
)
BASE = record_dtype(
    "runs corners active",
    "lead_time requests"  # the least lead time, and the greatest rate of requests
    " end_cost end_dual wait_middle wait_spread"  # see `duals.anchor`
    " dry asks backlog surplus surplus_variance",  # means under the smoothed minimiser
    top=4,  # the greatest DRY, ASKS, SHORT and, at LOG, ASKS_HIGH
)


class Table(NamedTuple):
    bases: Records
    runs: Records  # [stock point, run]
    corners: Floats  # [stock point, row, corner]
    active: Ints  # [stock point, :]: the corners that have some WEIGHT


def table_for(points: int) -> Table:
    return Table(
        np.zeros(points, BASE),
        np.zeros((points, _RUNS + 1), RUN),
        np.empty((points, WEIGHT + 1, _WIDTH)),
        np.empty((points, _WIDTH), np.int64),
    )


@inner_kernel
def tabulate(sub: Subproblem, box: Ints, ranges: Floats, table: Table, start: int) -> int:
    """Fill the table from base `start` on, narrowing `ranges`. Returns the number of corners."""
    net, sites, count = sub.net, sub.sites, 0
    least_delay = central_state(net.hub, sites, box[HIGH, net.hub])[1]
    most_delay = central_state(net.hub, sites, box[LOW, net.hub])[1]
    for turn in range(len(sites)):
        j = (start + turn) % len(sites)
        base, rate, runs = table.bases[j], sites[j, n.RATE], table.runs[j]
        if j == net.hub:
            load = rate * sites[j, n.RESUPPLY]
            _lay_out(base, runs, box[LOW, j], box[HIGH, j], load + 3 * math.sqrt(load))
            for r in range(base.runs):
                runs[r].begin, runs[r].end = r, r + 1
                table.corners[j, HELD, r], delay = central_state(j, sites, runs[r].first)
                runs[r].wait_high = delay - least_delay
                runs[r].wait_low = central_state(j, sites, runs[r].last)[1] - least_delay
            base.corners = base.runs
            continue
        few, seldom = pressure(net.start, net.links, sites, ranges[LOW], j)
        many, often = pressure(net.start, net.links, sites, ranges[HIGH], j)
        short, long = sites[j, n.RESUPPLY] + least_delay, sites[j, n.RESUPPLY] + most_delay
        load = (rate + many) * long
        ample = load + 3 * math.sqrt(load) + sites[j, n.HOLD_BACK]
        _lay_out(base, runs, box[LOW, j], box[HIGH, j], ample)
        base.lead_time, base.requests, base.corners = short, many, 0
        for r in range(base.runs):
            runs[r].begin = base.corners
            base.corners = runs[r].end = _enclose(
                sub, j, runs[r], (few, seldom, short), (many, often, long), ranges, table.corners[j]
            )
        _factors(base, runs, table.corners[j], ranges, j)
        count += base.corners
    return count


@inner_kernel
def _lay_out(base: Record, runs: Records, low: int, high: int, ample: float) -> None:
    """Cut the levels into runs that lengthen with their square root, and a tail."""
    last = min(high, max(int(ample) + 3, 2 * low + 2))
    first, count = low, 0
    while first <= last:
        root = math.sqrt(first)
        root += (math.sqrt(last + 1) - root) / (_RUNS - count)
        end = last if count == _RUNS - 1 else min(max(int(root * root) - 1, first), last)
        runs[count].first, runs[count].last, runs[count].most = first, end, end
        first, count = end + 1, count + 1
    if first <= high:
        runs[count].first, runs[count].last, runs[count].most = first, high, first
        count += 1
    base.runs = count


@inner_kernel
def _enclose(
    sub: Subproblem,
    j: int,
    run: Record,
    best: tuple[float, float, float],
    worst: tuple[float, float, float],
    ranges: Floats,
    corners: Floats,
) -> int:
    """Fill a run and its corners, and return their end.

    `best` and `worst` give the rate of requests, the chance of a refusal and the lead time.
    """
    (few, seldom, short), (many, often, long) = best, worst
    site, window, informed = sub.sites[j], sub.net.window, sub.net.use_pipeline
    rate, first, last, at = site[n.RATE], run.first, run.last, int(run.begin)
    near, far = beyond_window(short, window), beyond_window(long, window)
    lendable = int(max(first - site[n.HOLD_BACK], 0.0))
    if run.most < last:  # The tail has at most this load on order, backorders included.
        load = (rate + many) * long
        edge = _given_dry(first, lendable, rate * long, stock_out(first, rate * long, far)[0])[0]
        corners[CHANCE, at], corners[CHANCE, at + 1] = 0.0, _on_curve(lendable, load, edge)[0]
        corners[HELD, at] = corners[HELD, at + 1] = first - load
        run.out_low = run.passed_low = run.wait_low = run.wait_high = run.early = 0.0
        run.out_high = run.passed_high = 1.0
        run.late, run.delay = (1.0, min(window, short)) if informed else (0.0, 0.0)
        return at + 2

    # Gamma falls as the share that is passed on rises, and that share rises with gamma.
    passed = (near**last if near > 0 else 0.0) if informed else 1.0
    most_load = rate * long * (1 - passed * (1 - often))
    high = stock_out(first, most_load, far)
    least_load = rate * short * (1 - (high[1] if informed else 1.0) * (1 - seldom))
    if informed and (high[1] - passed) * rate * long > _VAGUE * (first + 1):
        root, error, _, _ = solve_out_load(first, rate * short, far, seldom, True, least_load, 1e-3)
        least_load = max(least_load, root - error)
        root, error, _, _ = solve_out_load(last, rate * long, near, often, True, most_load, 1e-3)
        high = stock_out(first, min(most_load, root + error), far)
    low = stock_out(last, least_load, near)
    run.passed_low, run.passed_high = (low[1], high[1]) if informed else (1.0, 1.0)
    run.wait_low, run.wait_high = low[2] * short, high[2] * long
    if not site[n.KEEPS]:
        run.wait_low, run.wait_high = short, long
    run.early, patience = 0.0, min(window, short)
    if informed:
        run.late, run.delay = 1.0, patience + low[3] * near * short
        # Over a range of lead times this is least where no order arrives in a stock-out.
        _, late, wait, far_wait = low if short == long else stock_out(last, 0.0, near)
        if late < 1 - 1e-6:
            run.early = max(wait * short - late * (patience + far_wait * near * short), 0.0)
            run.early /= 1 - late
    else:
        run.late, run.delay = low[1], run.wait_low

    most_lendable = int(max(last - site[n.HOLD_BACK], 0.0))
    edge, out, _ = _given_dry(last, most_lendable, rate * short, low[0])
    least_edge, most_out, kept = _given_dry(first, lendable, rate * long, high[0])
    run.out_low, run.out_high = out * (short > 0), most_out * (long > 0)
    left = _on_curve(most_lendable, (rate + few) * short, edge)[0]
    right = _on_curve(lendable, (rate + many) * long, least_edge)[0]
    # Earlier boxes may have shown more.
    left = min(max(left, ranges[LOW, j, q.DRY]), right)
    right = max(min(right, ranges[HIGH, j, q.DRY]), left)
    end = _tangents(lendable, (rate + many) * long, edge, left, right, corners, at)
    for c in range(at, end):
        corners[HELD, c] += first - lendable + corners[CHANCE, c] * (kept - first + lendable)
    return end


@inner_kernel
def _given_dry(stock: int, lendable: int, load: float, edge: float) -> tuple[float, float, float]:
    """Given N >= `lendable`: the chances of equality and of a stock-out, and the stock on hand.

    `edge` is the chance of N = S in a stock-out.
    """
    if stock == lendable:
        return edge, 1.0, 0.0
    lowest, below, held, full = 1.0, 0.0, 0.0, 1.0
    for count in range(lendable + 1, stock + 1):
        scale = count / (count + load * full)
        lowest, held = lowest * scale, (held + full * (stock + 1 - count)) * scale
        below, full = (below + full) * scale, load * full / count * scale
    scale = edge / (below * edge + full)
    return lowest * scale, full / (below * edge + full), held * scale


@inner_kernel
def _on_curve(lendable: int, load: float, edge: float) -> tuple[float, float, float]:
    """At a load: the chance x of being dry, the mean lendable stock on hand, and its slope in x."""
    lending, full = erlang_split(lendable, load)
    total = lending * edge + full
    if lendable == 0 or not total > 0:
        return 1.0, 0.0, 0.0
    dry, wet = full / total, lending * edge / total
    held = (lendable - load * lending) * edge / total
    variance = lendable * held - load * (held - wet) - held * held
    return dry, held, -variance / (dry * held)


@inner_kernel
def _tangents(
    lendable: int, load: float, edge: float, left: float, right: float, corners: Floats, at: int
) -> int:
    """Corners of a line below the curve, from x = `right` to `left`. Returns their end."""
    corners[CHANCE, at], corners[HELD, at] = right, min(lendable, 1) * (1 - right)
    dry, held, slope = _on_curve(lendable, load, edge)
    if lendable <= 1 or not (dry < 0.999 and held > 0):  # Who can lend has a unit.
        corners[CHANCE, at + 1], corners[HELD, at + 1] = left, min(lendable, 1) * (1 - left)
        return at + 1 + (left < right)
    if dry > 0 and not 0.85 < right / dry < 1.15:
        load = _moved(load, dry, held, math.log(min(right, 0.99) / dry + 1e-9))
        dry, held, slope = _on_curve(lendable, load, edge)
    if not dry > 1e-100:
        corners[HELD, at] = held if right <= dry else corners[HELD, at]
        corners[CHANCE, at + 1], corners[HELD, at + 1] = 0.0, corners[HELD, at]
        return at + 2
    corners[HELD, at], step = held + slope * (right - dry), _STEP
    for _ in range(_TANGENTS - 1):
        if dry < 1.2 * left or dry < 1e-30:
            break
        way = math.log(dry / (1 - dry) * (1 - left) / (left + 1e-300))
        load = _moved(load, dry, held, -way / math.ceil(way / step))
        next_dry, next_held, next_slope = _on_curve(lendable, load, edge)
        meet = (next_held - held + slope * dry - next_slope * next_dry) / (slope - next_slope)
        if not (next_slope < slope * (1 + 1e-6) and left < meet):
            break
        if meet < right:
            at += 1
            corners[CHANCE, at] = meet
        dry, held, slope, step = next_dry, next_held, next_slope, step * 1.4
        corners[HELD, at] = held + slope * (corners[CHANCE, at] - dry)
    corners[CHANCE, at + 1], corners[HELD, at + 1] = left, held + slope * (left - dry)
    return at + 2


@inner_kernel
def _moved(load: float, dry: float, held: float, change: float) -> float:
    """About the load at which the log odds of being dry differ by `change`."""
    return load * math.exp(change * (1 - dry) / held)


@inner_kernel
def _factors(base: Record, runs: Records, corners: Floats, ranges: Floats, j: int) -> None:
    """Fill the rows DRY, ASKS and ASKS_HIGH, and narrow the base's ranges."""
    for r in range(base.runs):
        run = runs[r]
        for c in range(run.begin, run.end):
            corners[DRY, c] = corners[CHANCE, c]
            corners[ASKS, c] = corners[CHANCE, c] * run.out_low * run.passed_low
            corners[ASKS_HIGH, c] = corners[CHANCE, c] * run.out_high * run.passed_high
    least_dry = least_asks = 1.0
    for c in range(base.corners):
        least_dry, least_asks = min(least_dry, corners[DRY, c]), min(least_asks, corners[ASKS, c])
    base.top[DRY], base.top[ASKS] = to_shares(base, corners, DRY), to_shares(base, corners, ASKS)
    base.top[LOG] = to_shares(base, corners, ASKS_HIGH)
    ranges[LOW, j, q.DRY] = max(ranges[LOW, j, q.DRY], least_dry)
    ranges[LOW, j, q.ASKS] = max(ranges[LOW, j, q.ASKS], least_asks)
    ranges[HIGH, j, q.DRY] = min(ranges[HIGH, j, q.DRY], base.top[DRY])
    ranges[HIGH, j, q.ASKS] = min(ranges[HIGH, j, q.ASKS], base.top[LOG])


@inner_kernel
def to_shares(base: Record, corners: Floats, row: int) -> float:
    """Divide a row by its greatest entry, which is returned, and fill in its logarithms."""
    top = 1e-100
    for c in range(base.corners):
        top = max(top, corners[row, c])
    for c in range(base.corners):
        corners[row, c] /= top
        if row < LOG:
            corners[LOG + row, c] = math.log(corners[row, c] + 1e-300)
    return top
