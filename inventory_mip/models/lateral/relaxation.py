"""A value that no allowed plan in a box is below: a Lagrangian bound, separable by warehouse."""

from typing import NamedTuple

import numpy as np

from ...runtime.arrays import Floats, Ints
from ...runtime.compiled import kernel
from .boxes import CORNERS, SLOTS, Ranges
from .part import Part


class Ascent(NamedTuple):
    weight: Floats
    point: Floats
    slope: Floats
    direction: Floats
    scale: Floats
    best: Floats
    price: Floats
    worth: Floats
    proven: Floats
    mean: Floats
    tune: Floats


TUNE = np.array([12, 1.0, 0.5, 1.0, 1.0, 1.0, 0.0, 0.0, 3, 0.1, 0, 0, 0, 0, 0, 0], dtype=float)


def dual_count(part: Part) -> int:
    return len(part.least) + len(part.cap) + 2 * len(part.steps.parent)


def ascent_for(part: Part) -> Ascent:
    size, duals = len(part.least), dual_count(part)
    return Ascent(
        *np.zeros((2, part.forms.shape[1])),
        *np.zeros((4, duals)),
        np.zeros(size),
        *np.zeros((2, size, SLOTS + 1)),
        np.zeros((4, size)),
        TUNE,
    )


@kernel
def ascend(
    part: Part,
    blocked: Floats,
    ranges: Ranges,
    duals: Floats,
    room: Ascent,
    target: float,
    rounds: int,
) -> tuple[float, int]:
    parent, last, before, source, after = part.steps
    rate, forms, cap = part.rate, part.forms, part.cap
    empty, demand, totals, slots, levels, served, chance = ranges
    weight, point, slope, direction, scale, best, price, worth, proven, mean, tune = room
    size, sets, rows = len(slots), len(parent), len(cap)
    mixes = size + rows
    bound = -np.inf
    for j in range(size):
        for slot in range(slots[j]):
            proven[j, slot] = -np.inf
    for turn in range(rounds):
        value, magnitude = 0.0, 0.0
        for a in range(sets + size):
            weight[a] = forms[0, a]
        for k in range(1, rows):
            if duals[size + k] > 0:
                value -= duals[size + k] * cap[k]
                magnitude += abs(duals[size + k] * cap[k])
                for a in range(sets + size):
                    weight[a] += duals[size + k] * forms[k, a]
        for step in range(len(rate)):
            amount = duals[source[step]] * rate[step]
            weight[before[step]] += amount
            weight[after[step]] -= amount
        for j in range(size):
            price[j] = 0.0
        for a in range(sets - 1, 0, -1):
            p, j, w = parent[a], last[a], weight[a]
            side = int(w < 0)
            mix = duals[mixes + 2 * a + side]
            one, other = blocked[side, j], blocked[1 - side, j]
            price[j] += w * (empty[0, p] + mix * (empty[1, p] - empty[0, p]))
            weight[p] += w * (one + mix * (other - one))
            term = w * ((1 - mix) * empty[0, p] * one + mix * empty[1, p] * other)
            value -= term
            magnitude += abs(term)
        value += weight[0]
        for j in range(size):
            unit, least, pick, at = weight[sets + j], np.inf, 0, 0
            for slot in range(slots[j]):
                if proven[j, slot] >= target:
                    worth[j, slot] = np.inf
                    continue
                low, corner = np.inf, 0
                for c in range(CORNERS):
                    amount = price[j] * chance[j, slot, c] - duals[j] * served[j, slot, c]
                    if amount < low:
                        low, corner = amount, c
                low += unit * levels[j, slot, int(unit < 0)]
                worth[j, slot] = low
                if low < least:
                    least, pick, at = low, slot, corner
            value += least
            magnitude += abs(least) + abs(duals[j]) * demand[1, j]
            point[sets + j] = levels[j, pick, int(unit < 0)]
            slope[j] = -served[j, pick, at]
            mean[2, j], mean[3, j] = chance[j, pick, at], least
        if value == np.inf:
            return target, turn + 1
        value -= 1e-14 * magnitude
        if value > bound:
            bound = value
            for d in range(len(duals)):
                best[d] = duals[d]
        if bound >= target:
            return bound, turn + 1
        share = max(1 / (turn + 1), 0.2)
        for j in range(size):
            for slot in range(slots[j]):
                if worth[j, slot] < np.inf:
                    proven[j, slot] = max(proven[j, slot], value + (worth[j, slot] - mean[3, j]))
            mean[0, j] += share * (point[sets + j] - mean[0, j])
            mean[1, j] += share * (mean[2, j] - mean[1, j])
        if turn == 0:
            spread = 0.0
            for j in range(size):
                top = levels[j, slots[j] - 1, 0]
                stake = abs(weight[sets + j]) * (top - levels[j, 0, 0])
                stake += abs(price[j]) * (blocked[1, j] - blocked[0, j])
                width = served[j, slots[j] - 1, CORNERS - 1] - served[j, 0, 0]
                width += 1e-3 * demand[1, j]
                stake += tune[6] * abs(duals[j]) * width
                scale[j] = tune[3] * stake / width**2 if width > 1e-100 else 0.0
                spread += stake
            for k in range(1, rows):
                width = min(totals[1, k] - totals[0, k], 3 * (cap[k] - totals[0, k])) + 1e-6 * abs(
                    cap[k]
                )
                scale[size + k] = tune[4] * spread / width**2 if width > 1e-100 else 0.0
        point[0] = 1.0
        for a in range(1, sets):
            p, j, w = parent[a], last[a], weight[a]
            side = int(w < 0)
            d = mixes + 2 * a + side
            one, other = blocked[side, j], blocked[1 - side, j]
            first = empty[0, p] * (mean[2, j] - one) + one * point[p]
            second = empty[1, p] * (mean[2, j] - other) + other * point[p]
            point[a] = first + duals[d] * (second - first)
            slope[d], slope[d + 1 - 2 * side] = w * (second - first), 0.0
            stake = abs(w * (empty[1, p] - empty[0, p]) * (other - one))
            scale[d] = tune[5] / stake if stake > 1e-100 else 0.0
            scale[d + 1 - 2 * side] = 0.0
        for step in range(len(rate)):
            slope[source[step]] += rate[step] * (point[before[step]] - point[after[step]])
        for k in range(1, rows):
            total = -cap[k]
            for a in range(sets + size):
                total += forms[k, a] * point[a]
            slope[size + k] = total
        norm = 0.0
        for d in range(len(duals)):
            way = slope[d] + (tune[2] * direction[d] if turn else 0.0)
            if d >= size and (
                (duals[d] <= 0 and way < 0) or (d >= mixes and duals[d] >= 1 and way > 0)
            ):
                way = 0.0
            direction[d] = way
            norm += scale[d] * way * way
        if not norm > 1e-200:
            break
        aim = min(target - value, bound - value + 0.05 * spread) + tune[7] * spread
        length = tune[1] * aim / norm * (1 - tune[10] * turn / rounds)
        for d in range(len(duals)):
            moved = duals[d] + length * scale[d] * direction[d]
            duals[d] = (
                moved if d < size else max(moved, 0.0) if d < mixes else min(max(moved, 0.0), 1.0)
            )
    if bound > -np.inf and tune[11] == 0:
        for d in range(len(duals)):
            duals[d] = best[d]
    return bound, turn + 1
