"""Good plans without proof: the paper's greedy rule, and local search."""

import numpy as np

from ...runtime.arrays import Bools, Floats, Ints
from ...runtime.compiled import inner_kernel, kernel, stopped
from .part import Part, Pool, Trial, cut_off, judge, offer

_FINE = 1e-7  # the precision at which the greedy rule compares units
_ROUGH = 3e-2  # and at which moves are screened: stopping early only flatters their service
_NOISE = 1e-13


@inner_kernel
def _try(
    part: Part, stock: Ints, trial: Trial, start: Floats, warm: float, precision: float
) -> float:
    """Judge a plan roughly. `warm` is 1 if `start` belongs to stock that is nowhere lower."""
    blocked = trial.blocked
    for j in range(len(stock)):
        blocked[j] = warm * start[j]
    return judge(part, stock, trial, precision)


@kernel
def greedy(part: Part, stock: Ints, trial: Trial, flag: Ints) -> int:
    """Add units while the value falls, then by the most relief for the value, until allowed.

    Section 4.2 of the paper, which has one limit. Gives the number of evaluations.
    """
    now, totals, cap = np.zeros(len(part.cap)), trial.totals, part.cap
    work = 0
    while not stopped(flag):
        excess = _try(part, stock, trial, trial.blocked, 0.0, _FINE)
        for k in range(len(now)):
            now[k] = totals[k]
        cheapest, saving = -1, _NOISE * abs(now[0])
        best, ratio = -1, 0.0
        for j in range(len(stock)):
            if stock[j] == part.most[j]:
                continue
            stock[j] += 1
            after = _try(part, stock, trial, trial.blocked, 0.0, _FINE)
            stock[j] -= 1
            work += 1
            relief = 0.0
            for k in range(1, len(now)):
                if max(now[k], totals[k]) > cap[k]:
                    relief += (max(now[k], cap[k]) - totals[k]) / (abs(cap[k]) if cap[k] else 1.0)
            if now[0] - totals[0] > saving and after <= excess:
                cheapest, saving = j, now[0] - totals[0]
            if after < excess * (1 - 1e-9) and relief / max(totals[0] - now[0], 1e-200) > ratio:
                best, ratio = j, relief / max(totals[0] - now[0], 1e-200)
        if (cheapest < 0 and best < 0) or work > 100_000:
            break
        stock[cheapest if cheapest >= 0 else best] += 1
    return work


@kernel
def descend(part: Part, near: Bools, stock: Ints, trial: Trial, pool: Pool, flag: Ints) -> int:
    """Add, drop and move units while that lowers the excess, or else the value.

    `near` says which warehouses share demand. Gives the number of evaluations.
    """
    size, totals, cap = len(stock), trial.totals, part.cap
    here, fuller = np.zeros(size), np.zeros((size, size))
    effect = np.zeros((2, size, len(cap)))  # the totals with a unit less, and with a unit more
    now, stride = np.zeros(len(cap)), np.ones((2, size), np.int64)
    noise = 0.0
    for a in range(len(trial.empty)):
        noise += 1e-16 * abs(part.forms[0, a])
    excess, work, move, moves = np.inf, 1, -1, size * (size + 2)
    unchanged, singles = 0, 2 * size
    # Move -1 takes the plan as it is. Single changes go round until none helps; then pairs.
    while unchanged < moves and not stopped(flag):
        up, down, units = -1, -1, 1
        if move >= 0 and unchanged < singles:
            j, rising = move % size, move // size % 2
            room = part.most[j] - stock[j] if rising else stock[j] - part.least[j]
            up, down = (j, -1) if rising else (-1, j)
            units = min(max(stride[rising, j] // 4, 1), room)
        elif move >= 0:
            up, down = move // size % size, move % size
            hopeful = excess > 0 or effect[1, up, 0] + effect[0, down, 0] < 2 * now[0]
            for k in range(1, len(cap)):
                both = effect[1, up, k] + effect[0, down, k] - now[k]
                hopeful = hopeful and (excess > 0 or both <= cap[k])
            free = up != down and stock[up] < part.most[up] and stock[down] > part.least[down]
            units = 1 if free and (hopeful or near[up, down]) else 0
        better = False
        if units:
            if up >= 0:
                stock[up] += units
            if down >= 0:
                stock[down] -= units
            start = fuller[up] if up >= 0 else here
            after = _try(part, stock, trial, start, 1.0 if down >= 0 else 0.0, _ROUGH)
            work += 1
            gain = _NOISE * abs(now[0]) + noise
            hopeful = after < excess or (after == excess and totals[0] < now[0] - gain)
            if move < 0 or hopeful or (after == 0 and totals[0] < cut_off(pool)):
                after = offer(part, stock, trial, pool)
                better = move < 0 or after < excess * (1 - 1e-9)
                better = better or (after <= excess and totals[0] < now[0] - gain)
            if (up < 0) != (down < 0):
                j, rising = max(up, down), int(up >= 0)
                stride[rising, j] = stride[rising, j] + units if better else 1
                for k in range(len(cap)):
                    effect[rising, j, k] = totals[k]
                for i in range(size if rising else 0):
                    fuller[j, i] = trial.blocked[i]
            if better:
                excess = after
                for k in range(len(cap)):
                    now[k] = totals[k]
                for i in range(size):
                    here[i] = trial.blocked[i]
            else:
                if up >= 0:
                    stock[up] -= units
                if down >= 0:
                    stock[down] += units
        unchanged = 0 if better or units > 1 else unchanged + 1
        move += 1
    return work
