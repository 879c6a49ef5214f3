"""What the smoothed minimiser of a box suggests: an option to try, and where to split."""

import math

from inventory_mip.runtime.arrays import Floats, Ints
from inventory_mip.runtime.jit import inner_kernel

from ... import base_queue as q
from ... import network as n
from ...evaluate import central_state
from ..interval_bounds import HIGH, LOW
from ..subproblem import Subproblem
from .corners import DRY, Table

_CENTRE_FIRST = 6.0  # An open delay loosens the ranges of all bases at once.


@inner_kernel
def likeliest(box: Ints, table: Table, shares: Floats, stock: Ints) -> None:
    for j in range(len(stock)):
        pick = 0
        for r in range(table.bases[j].runs):
            pick = r if shares[j, r] > shares[j, pick] else pick
        level = (table.runs[j, pick].first + int(table.runs[j, pick].most)) // 2
        stock[j] = min(max(level, box[LOW, j]), box[HIGH, j])


@inner_kernel
def split(
    sub: Subproblem, box: Ints, ranges: Floats, table: Table, shares: Floats
) -> tuple[int, int]:
    """The stock point to branch on, and the last level of its lower part.

    The bound is loosest where a busy base mixes distant levels, over a wide range of chances.
    """
    sites, point, cut, most = sub.sites, -1, 0, -1.0
    for j in range(len(sites)):
        base, runs, low, high = table.bases[j], table.runs[j], box[LOW, j], box[HIGH, j]
        if low == high:
            continue
        rate, mean, square = sites[j, n.RATE], 0.0, 0.0
        for r in range(base.runs):
            level = min(max((runs[r].first + runs[r].most) / 2, low), high)
            mean, square = mean + shares[j, r] * level, square + shares[j, r] * level * level
        if j == sub.net.hub:
            delay = central_state(j, sites, high)[1]
            load = (delay + sites[int(j == 0), n.RESUPPLY]) * rate / len(sites)
            score = _CENTRE_FIRST * (central_state(j, sites, low)[1] - delay) * rate
            score /= math.sqrt(1 + load)
            mean = (mean + (low + min(high, runs[base.runs - 1].most)) / 2) / 2
        else:
            spread = math.sqrt(max(square - mean * mean, 0.0))
            load = (rate + base.requests) * base.lead_time
            width = base.top[DRY] - ranges[LOW, j, q.DRY] + 0.05
            score = (spread + 0.15 * math.sqrt(load)) * width
            score *= (rate * base.lead_time + 0.01 * load) ** 0.3
            mean += 0.15 * spread
        if not score <= most:
            point, cut, most = j, min(max(int(mean), low), high - 1), score
    return point, cut
