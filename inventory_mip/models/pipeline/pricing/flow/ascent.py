"""The Lagrangian dual of a box, by limited-memory BFGS on its smoothed form."""

import math
from typing import NamedTuple

import numpy as np

from inventory_mip.problem import measures as m
from inventory_mip.runtime.arrays import Floats
from inventory_mip.runtime.jit import inner_kernel

from ..subproblem import Subproblem
from .corners import Table
from .duals import Dual, anchor, dual_for, holding_weight
from .gradient import differentiate
from .lagrangian import lagrangian

_MEMORY = 6  # steps
_ROUNDS = 10  # Children go on from their parent's duals, so more nodes pay better than more rounds.
_SLOW = 0.15  # The ascent ends once a step gains less than this share of the way to the target.
_REACH = 0.12  # of a step in a balance's dual, as a share of the value of a unit


class Ascent(NamedTuple):
    dual: Dual
    trial: Floats  # [dual], as are the next three
    direction: Floats
    slope: Floats
    scale: Floats
    steps: Floats  # [memory, dual]
    changes: Floats  # of the slope, negated
    factors: Floats  # [memory, (inverse of step times change, first loop's factor)]
    shares: Floats  # [stock point, run]: the smoothed minimiser at the last accepted duals


def ascent_for(sub: Subproblem, table: Table) -> Ascent:
    dual = dual_for(sub)
    size = len(dual.slope)
    shapes = *[(size,)] * 4, (_MEMORY, size), (_MEMORY, size), (_MEMORY, 2), table.runs.shape
    return Ascent(dual, *map(np.empty, shapes))


@inner_kernel
def ascend(
    sub: Subproblem,
    table: Table,
    duals: Floats,
    ascent: Ascent,
    target: float,
    temperature: float,
) -> tuple[float, int]:
    """Improve `duals`. Returns a bound and the rounds taken; each run gets a bound of its own."""
    dual, trial, direction = ascent.dual, ascent.trial, ascent.direction
    anchor(sub, table, duals, dual)
    for j in range(len(table.bases)):
        for r in range(table.bases[j].runs):
            table.runs[j, r].proven = -math.inf
    for d in range(len(duals)):
        direction[d] = 0.0
    best = value = -math.inf
    stored, length, pace = 0, 1.0, 0.0
    for turn in range(_ROUNDS):
        for d in range(len(duals)):
            trial[d] = min(max(duals[d] + length * direction[d], dual.least[d]), dual.most[d])
        bound, smoothed = lagrangian(sub, table, trial, dual, temperature)
        if bound > -math.inf:
            best = max(best, bound)
            for j in range(len(table.bases)):
                for r in range(table.bases[j].runs):
                    run = table.runs[j, r]
                    run.proven = max(run.proven, bound + run.reduced_cost)
        if best >= target:
            return best, turn + 1
        if smoothed > value:
            pace = 0.0 if turn == 0 else max(smoothed - value, 0.6 * pace)
            value = smoothed
            differentiate(sub, table, trial, dual, temperature)
            stored = _accept(table, duals, ascent, stored, turn > 0)
            length = _aim(sub, ascent, stored, len(table.bases))
        else:
            length, pace = 0.3 * length, 0.8 * pace
        if turn > 2 and pace < _SLOW * min(target - best, 100 * temperature):
            return best, turn + 1
    return best, _ROUNDS


@inner_kernel
def _accept(table: Table, duals: Floats, ascent: Ascent, stored: int, moved: bool) -> int:
    """Move to the trial. Returns the number of steps that were ever stored."""
    dual, at, product = ascent.dual, stored % _MEMORY, 0.0
    for d in range(len(duals) if moved else 0):
        product += (ascent.trial[d] - duals[d]) * (ascent.slope[d] - dual.slope[d])
    if product > 0:
        for d in range(len(duals)):
            ascent.steps[at, d] = ascent.trial[d] - duals[d]
            ascent.changes[at, d] = ascent.slope[d] - dual.slope[d]
        ascent.factors[at, 0], stored = 1 / product, stored + 1
    for d in range(len(duals)):
        duals[d], ascent.slope[d] = ascent.trial[d], dual.slope[d]
        blocked = duals[d] == (dual.most[d] if dual.slope[d] > 0 else dual.least[d])
        ascent.scale[d] = (
            0.0 if blocked or not dual.curvature[d] > 1e-100 else 1 / dual.curvature[d]
        )
    for j in range(len(table.bases)):
        for r in range(table.bases[j].runs):
            ascent.shares[j, r] = table.runs[j, r].share
    return stored


@inner_kernel
def _aim(sub: Subproblem, ascent: Ascent, stored: int, points: int) -> float:
    """Set the direction by the two-loop recursion. Returns the first length to try."""
    direction, steps, changes, factors = (
        ascent.direction,
        ascent.steps,
        ascent.changes,
        ascent.factors,
    )
    size, oldest = len(direction), max(stored - _MEMORY, 0)
    for d in range(size):
        direction[d] = ascent.slope[d] if ascent.scale[d] else 0.0
    for k in range(stored - 1, oldest - 1, -1):
        at, product = k % _MEMORY, 0.0
        for d in range(size):
            product += steps[at, d] * direction[d]
        factor = factors[at, 1] = product * factors[at, 0]
        for d in range(size):
            direction[d] -= factor * changes[at, d]
    stretch = 0.4
    if stored:
        at, product = (stored - 1) % _MEMORY, 0.0
        for d in range(size):
            product += changes[at, d] ** 2 * ascent.scale[d]
        stretch = min(max(1 / (product * factors[at, 0] + 1e-100), 0.1), 3.0)
    for d in range(size):
        direction[d] *= stretch * ascent.scale[d]
    for k in range(oldest, stored):
        at, product = k % _MEMORY, 0.0
        for d in range(size):
            product += changes[at, d] * direction[d]
        factor = factors[at, 1] - product * factors[at, 0]
        for d in range(size):
            direction[d] += factor * steps[at, d]
    length = 1.0
    for d in range(size):
        if d < points:
            reach = _REACH * (sub.linear_forms[0, d, m.STOCK] + holding_weight(sub, d))
            length = min(length, reach / (abs(direction[d]) + 1e-300))
        else:
            direction[d] = min(max(direction[d], -1.0), 1.0)
    return length
