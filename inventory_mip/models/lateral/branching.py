"""Branch and bound over boxes of stock levels."""

from typing import NamedTuple

import numpy as np

from ...runtime.arrays import Floats, Ints
from ...runtime.compiled import kernel, stopped
from .boxes import Ranges, ample, enclose, narrow
from .part import Part, Pool, Trial, cut_off, offer
from .relaxation import Ascent, ascend, dual_count


class Stack(NamedTuple):
    """Boxes still to be searched. Row 0 is the root, which outlives a pass."""

    box: Ints  # [row, end, warehouse]
    blocked: Floats  # [row, end, warehouse]
    duals: Floats
    bound: Floats


def stack_for(part: Part) -> Stack:
    size, duals = len(part.least), dual_count(part)
    depth = max(min(60 * size, 4_000_000 // (4 * size + duals)), 8)
    stack = Stack(
        np.empty((depth, 2, size), dtype=np.int64),
        np.empty((depth, 2, size)),
        np.empty((depth, duals)),
        np.empty(depth),
    )
    stack.box[0] = part.least, part.most
    stack.blocked[0, 0], stack.blocked[0, 1] = 0.0, part.lead_time > 0
    stack.duals[0], stack.bound[0] = 0.0, -np.inf
    return stack


@kernel
def _copy(stack: Stack, origin: int, row: int) -> None:
    box, blocked, duals, bound = stack
    for end in range(2):
        for j in range(box.shape[2]):
            box[row, end, j], blocked[row, end, j] = box[origin, end, j], blocked[origin, end, j]
    for d in range(duals.shape[1]):
        duals[row, d] = duals[origin, d]
    bound[row] = bound[origin]


@kernel
def explore(
    part: Part,
    stack: Stack,
    ranges: Ranges,
    room: Ascent,
    trial: Trial,
    pool: Pool,
    target: float,
    give: float,
    budget: int,
    flag: Ints,
) -> tuple[float, int, int]:
    size, floor, work = len(part.least), np.inf, 0
    tune = room.tune
    levels, slots, proven = ranges.levels, ranges.slots, room.proven
    row = int(budget > 0)
    bottom = row
    _copy(stack, bottom - bottom, row)
    nodes = 0
    while row >= bottom:
        box, blocked = stack.box[row], stack.blocked[row]
        limit = min(target, cut_off(pool) - give)
        if stack.bound[row] >= limit or (bottom and (work > budget or stopped(flag))):
            floor, row = min(floor, stack.bound[row]), row - 1
            continue
        work += 3
        nodes += 1
        if not narrow(part, box, blocked, ranges):
            stack.bound[row] = np.inf
            continue
        stack.bound[row] = max(stack.bound[row], ranges.totals[0, 0])
        if stack.bound[row] >= limit:
            continue
        width = 0
        for j in range(size):
            width += box[1, j] - box[0, j]
        if width == 0:
            for j in range(size):
                trial.blocked[j] = blocked[0, j]
            offer(part, box[0], trial, pool)
            if np.isnan(trial.totals[0]):
                floor = min(floor, stack.bound[row])
            stack.bound[row] = np.inf
            work += 4
            continue
        enclose(part.lead_time, box, ranges)
        ceiling = np.nextafter(ranges.totals[1, 0], np.inf)
        bound, turns = ascend(
            part,
            blocked,
            ranges,
            stack.duals[row],
            room,
            min(limit, ceiling),
            int(tune[0]) if bottom else 20,
        )
        work += turns
        stack.bound[row] = max(stack.bound[row], bound)
        left = 0
        for j in range(size if bound < min(limit, ceiling) else 0):
            first, final = 0, slots[j] - 1
            while first < final and proven[j, first] >= min(limit, ceiling):
                floor = min(floor, limit if limit <= ceiling else np.inf)
                first += 1
            while first < final and proven[j, final] >= min(limit, ceiling):
                floor = min(floor, limit if limit <= ceiling else np.inf)
                final -= 1
            box[0, j], box[1, j] = levels[j, first, 0], levels[j, final, 1]
            left += box[1, j] - box[0, j]
        if bound >= min(limit, ceiling):
            floor = min(floor, limit if limit <= ceiling else np.inf)
            stack.bound[row] = np.inf
            continue
        if left < width * (1 - tune[9]):
            continue
        if not bottom or row + 1 == len(stack.bound):
            floor, row = (min(floor, stack.bound[row]) if bottom else floor), row - 1
            continue
        pick, most = 0, -1.0
        for j in range(size):
            if box[1, j] > box[0, j]:
                spread = blocked[1, j] - blocked[0, j]
                if tune[8] == 0:
                    score = spread * ranges.demand[1, j]
                elif tune[8] == 1:
                    score = spread * ranges.demand[0, j]
                elif tune[8] == 2:
                    score = spread * (ranges.demand[1, j] - ranges.demand[0, j])
                elif tune[8] == 3:
                    score = (
                        (room.mean[1, j] - blocked[0, j] + 0.1 * spread)
                        * (blocked[1, j] - room.mean[1, j] + 0.1 * spread)
                        / (spread + 1e-100)
                        * ranges.demand[1, j]
                    )
                elif tune[8] == 4:
                    score = (room.mean[1, j] - blocked[0, j] + 0.1 * spread) * ranges.demand[1, j]
                else:
                    score = (box[1, j] - box[0, j]) * ranges.demand[1, j]
                if score > most:
                    pick, most = j, score
        low, high = box[0, pick], box[1, pick]
        top = min(high, ample(ranges.demand[1, pick] * part.lead_time[pick]))
        top = high if top <= low else top
        margin = (top - low) // 8
        split = min(max(int(room.mean[0, pick] - tune[12]), low + margin), top - 1 - margin)
        _copy(stack, row, row + 1)
        lower = int(room.mean[0, pick] < split + 0.5)
        stack.box[row + lower, 1, pick], stack.box[row + 1 - lower, 0, pick] = split, split + 1
        row += 1
    return floor, work, nodes
