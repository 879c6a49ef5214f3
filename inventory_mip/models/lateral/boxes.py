"""What holds for every plan in a box of stock levels, `box[0] <= stock <= box[1]`.

More stock anywhere makes every warehouse less often empty. So the fullest plan of a box gives the
least chances and loads, and the barest plan the greatest.
"""

import math
from typing import NamedTuple

import numpy as np

from ...queueing.erlang import erlang_loss, erlang_next
from ...runtime.arrays import Floats, Ints
from ...runtime.compiled import kernel
from .part import Part

SLOTS = 24  # Past this many levels at a warehouse, neighbouring levels share a slot.
CORNERS = 4


class Ranges(NamedTuple):
    """The least and the most of each figure over a box, and what each warehouse can do in it.

    A slot holds one or more stock levels. Its corners enclose all pairs of (demand served,
    chance of being empty) that those levels can have.
    """

    empty: Floats  # [end, set]
    demand: Floats  # [end, warehouse]
    totals: Floats  # [end, form]
    slots: Ints  # [warehouse]
    levels: Ints  # [warehouse, slot, end]
    served: Floats  # [warehouse, slot, corner]
    blocked: Floats  # [warehouse, slot, corner]


def ranges_for(part: Part) -> Ranges:
    size = len(part.least)
    return Ranges(
        np.ones((2, len(part.steps.parent))),
        np.zeros((2, size)),
        np.zeros((2, len(part.cap))),
        np.zeros(size, dtype=np.int64),
        np.zeros((size, SLOTS + 1, 2), dtype=np.int64),
        np.zeros((size, SLOTS + 1, CORNERS)),
        np.zeros((size, SLOTS + 1, CORNERS)),
    )


@kernel
def narrow(part: Part, box: Ints, blocked: Floats, ranges: Ranges) -> bool:
    """Tighten `blocked[end, warehouse]` and the box itself. False if no plan in it is allowed."""
    parent, last, before, source, _ = part.steps
    rate, lead_time, forms, cap = part.rate, part.lead_time, part.forms, part.cap
    empty, demand, totals = ranges.empty, ranges.demand, ranges.totals
    size, sets = len(lead_time), len(parent)
    for sweep in range(3):
        for j in range(size):
            if sweep and lead_time[j] > 0:
                least = erlang_loss(box[1, j], demand[0, j] * lead_time[j])
                most = erlang_loss(box[0, j], demand[1, j] * lead_time[j])
                blocked[0, j], blocked[1, j] = max(blocked[0, j], least), min(blocked[1, j], most)
            demand[0, j] = demand[1, j] = 0.0
        for a in range(1, sets):
            empty[0, a] = empty[0, parent[a]] * blocked[0, last[a]]
            empty[1, a] = empty[1, parent[a]] * blocked[1, last[a]]
        for step in range(len(rate)):
            demand[0, source[step]] += rate[step] * empty[0, before[step]]
            demand[1, source[step]] += rate[step] * empty[1, before[step]]
    for k in range(len(cap)):
        least, most, scale = 0.0, 0.0, 0.0
        for a in range(sets + size):
            low = forms[k, a] * (empty[0, a] if a < sets else box[0, a - sets])
            high = forms[k, a] * (empty[1, a] if a < sets else box[1, a - sets])
            least += min(low, high)
            most += max(low, high)
            scale += abs(min(low, high))
        totals[0, k], totals[1, k] = least - 1e-13 * scale, most + 1e-13 * (scale + abs(most))
        room = cap[k] - totals[0, k]
        if room < 0:
            return False
        for j in range(size):
            unit = forms[k, sets + j]
            if abs(unit) * (box[1, j] - box[0, j]) > room:
                if unit > 0:
                    box[1, j] = box[0, j] + int(room / unit)
                else:
                    box[0, j] = box[1, j] - int(room / -unit)
    return True


@kernel
def ample(load: float) -> int:
    """A stock level at which a warehouse with this load is all but never empty."""
    return int(load + 8 * math.sqrt(load)) + 10


@kernel
def enclose(lead_time: Floats, box: Ints, ranges: Ranges) -> None:
    """Fill the slots and their corners.

    At one stock level the chance of being empty is convex in the demand served, so the curve
    lies between its chord and its tangents at the ends and in the middle.
    """
    demand, levels, served, blocked = ranges.demand, ranges.levels, ranges.served, ranges.blocked
    for j in range(len(lead_time)):
        time, low, high = lead_time[j], demand[0, j], demand[1, j]
        middle = 0.7 * low + 0.3 * high
        top = min(box[1, j], max(ample(high * time), box[0, j]))
        width = (top - box[0, j]) // SLOTS + 1
        slot, level = 0, box[0, j]
        first = second = third = 0.0
        while level <= box[1, j]:
            end = min(level + width - 1, top) if level <= top else box[1, j]
            levels[j, slot, 0], levels[j, slot, 1] = level, end
            if time == 0 or end > level or width > 1:
                rare = erlang_loss(end, low * time) if time > 0 else 0.0
                often = erlang_loss(level, high * time) if time > 0 else 0.0
                fewest = low * (1 - erlang_loss(level, low * time)) if time > 0 else low
                most = high * (1 - erlang_loss(end, high * time)) if time > 0 else high
                for corner in range(CORNERS):
                    served[j, slot, corner] = most if corner % 2 else fewest
                    blocked[j, slot, corner] = often if corner // 2 else rare
            else:
                if slot:
                    first = erlang_next(first, level, low * time)
                    second = erlang_next(second, level, middle * time)
                    third = erlang_next(third, level, high * time)
                else:
                    first = erlang_loss(level, low * time)
                    second = erlang_loss(level, middle * time)
                    third = erlang_loss(level, high * time)
                left = _tangent(level, low, time, first)
                centre = _tangent(level, middle, time, second)
                right = _tangent(level, high, time, third)
                served[j, slot, 0], blocked[j, slot, 0] = left[0], first
                served[j, slot, 1], blocked[j, slot, 1] = _crossing(left, centre)
                served[j, slot, 2], blocked[j, slot, 2] = _crossing(centre, right)
                served[j, slot, 3], blocked[j, slot, 3] = right[0], third
            slot, level = slot + 1, end + 1
        ranges.slots[j] = slot


_Tangent = tuple[float, float, float, float]


@kernel
def _tangent(level: int, demand: float, time: float, loss: float) -> _Tangent:
    """The demand served, the loss, and limits below and above on the slope of one in the other."""
    load = demand * time
    busy = load * (1 - loss)
    variance = busy - load * loss * (level - busy)
    if not variance > 1e-200:
        return demand * (1 - loss), loss, 0.0, time
    slope = time * loss * (level - busy) / variance
    rounding = 1e-14 * (1 + load) ** 2
    return demand * (1 - loss), loss, max(slope * (1 - rounding), 0.0), slope * (1 + rounding)


@kernel
def _crossing(left: _Tangent, right: _Tangent) -> tuple[float, float]:
    across, bend = max(right[0] - left[0], 0.0), right[3] - left[2]
    way = (right[3] * across - (right[1] - left[1])) / bend if bend > 0 else across
    way = min(max(way, 0.0), across)
    return left[0] + way, left[1] + left[2] * way
