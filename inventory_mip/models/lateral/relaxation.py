"""A value that no allowed plan in a box is below: a Lagrangian bound, warehouse by warehouse.

Each warehouse picks a stock level and a load as it likes within its ranges. Three kinds of duals
tie it to the others, and any values of them give a valid bound:

- a price on what each warehouse serves, against what the routes bring it;
- a price, never negative, on each limit;
- for each set and each sign of its weight, a mix of the two McCormick planes that bound the
  product of its parent's chance and its last warehouse's.
"""

from typing import NamedTuple

import numpy as np

from ...runtime.arrays import Floats
from ...runtime.compiled import inner_kernel
from .boxes import CORNERS, SLOTS, Ranges
from .part import Part


class Ascent(NamedTuple):
    """Room for the ascent, and what it leaves behind for branching."""

    weight: Floats  # the Lagrangian as a form
    point: Floats  # where it is least: the relaxed chance of each set, then the stock levels
    price: Floats  # [warehouse]; of its chance of being empty, once the products are linear
    served: Floats  # [warehouse]; at that point
    blocked: Floats
    extra: Floats  # [warehouse, slot]; what this slot costs more than the best one
    proven: Floats  # [warehouse, slot]; a bound on the plans that use it
    mean: Floats  # [(stock, blocked), warehouse]; over the latest rounds
    slope: Floats  # [dual], as are the rest
    direction: Floats
    scale: Floats
    best: Floats


def first_duals(part: Part) -> Floats:
    """Serving demand ties up at least the stock that is in resupply."""
    sets = len(part.steps.parent)
    return np.append(part.forms[0, sets:] * part.lead_time, np.zeros(len(part.cap) + 2 * sets))


def ascent_for(part: Part, duals: int) -> Ascent:
    size, width = len(part.least), part.forms.shape[1]
    shapes = [width] * 2 + [size] * 3 + [(size, SLOTS + 1)] * 2 + [(2, size)] + [duals] * 4
    return Ascent(*map(np.zeros, shapes))


@inner_kernel
def ascend(
    part: Part, ranges: Ranges, duals: Floats, ascent: Ascent, target: float, rounds: int
) -> float:
    """Improve `duals` by deflected subgradient steps. No allowed plan is below both the result
    and `target`; the same holds of `ascent.proven` for the plans that use a slot."""
    size, sets, rows = len(ranges.slots), len(part.steps.parent), len(part.cap)
    slots, extra, proven, mean = ranges.slots, ascent.extra, ascent.proven, ascent.mean
    slope, direction, scale, best = ascent.slope, ascent.direction, ascent.scale, ascent.best
    for j in range(size):
        for slot in range(slots[j]):
            proven[j, slot] = -np.inf
    bound, reach = -np.inf, 0.0
    for turn in range(rounds):
        value = _linearise(part, ranges, duals, ascent) + _choose(ranges, duals, ascent, target)
        if value >= target:
            return target
        if not value > -np.inf:
            break
        share = max(1 / (turn + 1), 0.2)
        for j in range(size):
            for slot in range(slots[j]):
                proven[j, slot] = max(proven[j, slot], value + extra[j, slot])
            mean[0, j] += share * (ascent.point[sets + j] - mean[0, j])
            mean[1, j] += share * (ascent.blocked[j] - mean[1, j])
        if value > bound:
            bound = value
            for d in range(len(duals)):
                best[d] = duals[d]
        if turn == rounds - 1:
            break
        # Each step aims `reach` above the best value so far, and further after a success.
        if turn == 0:
            reach = 0.004 * _scale(part, ranges, duals, ascent)
        else:
            reach *= 1.3 if value == bound else 0.7
        reach = min(reach, 3 * (target - bound))
        _slopes(part, ranges, duals, ascent)
        norm = 0.0
        for d in range(len(duals)):
            way = slope[d] + (0.5 * direction[d] if turn else 0.0)
            stuck = duals[d] <= 0 if way < 0 else d >= size + rows and duals[d] >= 1
            direction[d] = 0.0 if d >= size and stuck else way
            norm += scale[d] * direction[d] ** 2
        length = (bound + reach - value) / norm
        if not length < 1e100:
            break
        for d in range(len(duals)):
            moved = duals[d] + length * scale[d] * direction[d]
            moved = moved if d < size else max(moved, 0.0)
            duals[d] = moved if d < size + rows else min(moved, 1.0)
    for d in range(len(duals) if bound > -np.inf else 0):
        duals[d] = best[d]
    return bound


@inner_kernel
def _linearise(part: Part, ranges: Ranges, duals: Floats, ascent: Ascent) -> float:
    """Hand the weight of each set down to its warehouses. Gives the constant that is left."""
    parent, last, before, source, after = part.steps
    rate, forms, cap, empty, blocked = part.rate, part.forms, part.cap, ranges.empty, ranges.blocked
    weight, price = ascent.weight, ascent.price
    size, rows = len(price), len(cap)
    value, magnitude = 0.0, 0.0
    for a in range(len(weight)):
        weight[a] = forms[0, a]
    for k in range(1, rows):
        if duals[size + k] > 0:
            value -= duals[size + k] * cap[k]
            magnitude += abs(duals[size + k] * cap[k])
            for a in range(len(weight)):
                weight[a] += duals[size + k] * forms[k, a]
    for step in range(len(rate)):
        weight[before[step]] += duals[source[step]] * rate[step]
        weight[after[step]] -= duals[source[step]] * rate[step]
    for j in range(size):
        price[j] = 0.0
    for a in range(len(parent) - 1, 0, -1):
        p, j, side = parent[a], last[a], int(weight[a] < 0)
        mix = duals[size + rows + 2 * a + side]
        first, second = weight[a] * (1 - mix), weight[a] * mix
        one, other = blocked[side, j], blocked[1 - side, j]
        price[j] += first * empty[0, p] + second * empty[1, p]
        weight[p] += first * one + second * other
        term = first * empty[0, p] * one + second * empty[1, p] * other
        value -= term
        magnitude += abs(term)
    return float(value + weight[0] - 1e-14 * (magnitude + abs(weight[0])))


@inner_kernel
def _choose(ranges: Ranges, duals: Floats, ascent: Ascent, target: float) -> float:
    """Let each warehouse take its best corner, among the slots that are not yet ruled out."""
    slots, levels, corners = ranges.slots, ranges.levels, ranges.corners
    weight, extra, proven = ascent.weight, ascent.extra, ascent.proven
    sets, value = len(weight) - len(slots), 0.0
    for j in range(len(slots)):
        unit, price, dual = weight[sets + j], ascent.price[j], duals[j]
        least, pick = np.inf, 0
        for slot in range(slots[j]):
            low = np.inf
            if proven[j, slot] < target:
                for c in range(CORNERS):
                    low = min(low, price * corners[j, slot, 1, c] - dual * corners[j, slot, 0, c])
                low += unit * levels[j, slot, int(unit < 0)]
                if low < least:
                    least, pick = low, slot
            extra[j, slot] = low
        if least == np.inf:
            return np.inf
        for slot in range(slots[j]):
            extra[j, slot] -= least
        low = np.inf
        for c in range(CORNERS):
            served, blocked = corners[j, pick, 0, c], corners[j, pick, 1, c]
            if price * blocked - dual * served < low:
                low = price * blocked - dual * served
                ascent.served[j], ascent.blocked[j] = served, blocked
        ascent.point[sets + j] = levels[j, pick, int(unit < 0)]
        value += least - 1e-14 * (abs(least) + abs(dual) * ranges.demand[1, j])
    return value


@inner_kernel
def _scale(part: Part, ranges: Ranges, duals: Floats, ascent: Ascent) -> float:
    """Scale each price by the value at stake over its slope's range squared. Gives the stake."""
    size, sets, total = len(ranges.slots), len(part.steps.parent), 0.0
    levels, corners, totals, scale = ranges.levels, ranges.corners, ranges.totals, ascent.scale
    for j in range(size):
        top = ranges.slots[j] - 1
        width = corners[j, top, 0, CORNERS - 3] - corners[j, 0, 0, 0] + 1e-3 * ranges.demand[1, j]
        stake = abs(ascent.weight[sets + j]) * (levels[j, top, 0] - levels[j, 0, 0])
        stake += abs(ascent.price[j]) * (ranges.blocked[1, j] - ranges.blocked[0, j])
        stake += 0.3 * abs(duals[j]) * width
        scale[j] = stake / width**2 if width > 1e-100 else 0.0
        total += stake
    for k in range(1, len(part.cap)):
        width = min(totals[1, k] - totals[0, k], 3 * (part.cap[k] - totals[0, k]))
        width += 1e-6 * abs(part.cap[k])
        scale[size + k] = total / width**2 if width > 1e-100 else 0.0
    return total


@inner_kernel
def _slopes(part: Part, ranges: Ranges, duals: Floats, ascent: Ascent) -> None:
    """By how much the relaxed point breaks what each dual stands for."""
    parent, last, before, source, after = part.steps
    rate, forms, cap, empty, blocked = part.rate, part.forms, part.cap, ranges.empty, ranges.blocked
    weight, point, slope, scale = ascent.weight, ascent.point, ascent.slope, ascent.scale
    chosen = ascent.blocked
    size, rows = len(chosen), len(cap)
    point[0] = 1.0
    for a in range(1, len(parent)):
        p, j, side = parent[a], last[a], int(weight[a] < 0)
        d, idle = size + rows + 2 * a + side, size + rows + 2 * a + 1 - side
        one, other = blocked[side, j], blocked[1 - side, j]
        first = empty[0, p] * (chosen[j] - one) + one * point[p]
        second = empty[1, p] * (chosen[j] - other) + other * point[p]
        point[a] = first + duals[d] * (second - first)
        stake = abs(weight[a] * (empty[1, p] - empty[0, p]) * (other - one))
        slope[d], scale[d] = weight[a] * (second - first), 1 / stake if stake > 1e-100 else 0.0
        slope[idle] = scale[idle] = 0.0
    for j in range(size):
        slope[j] = -ascent.served[j]
    for step in range(len(rate)):
        slope[source[step]] += rate[step] * (point[before[step]] - point[after[step]])
    for k in range(1, rows):
        total = -cap[k]
        for a in range(len(point)):
            total += forms[k, a] * point[a]
        slope[size + k] = total
