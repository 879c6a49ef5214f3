"""The search of one part: a good plan first, then passes that prove ever higher bounds."""

import math
from dataclasses import dataclass

import numpy as np

from ...runtime.arrays import Floats, Ints
from ..search import Query
from .boxes import ranges_for
from .branching import explore, stack_for
from .moves import descend, greedy
from .part import Part, Pool, cut_off, neighbours, trial_for
from .relaxation import ascent_for

_FIRST_WORK = 400  # at effort 0, in rounds of the bound's ascent
_MAX_KEEP = 100_000
_KICKS = 0.1  # the work on better plans, as a share of that on the bound
LOG = []


@dataclass(frozen=True, eq=False)
class Wish:
    """What is asked of the search of one item, as in `Query`."""

    keep: int
    slack: float
    tolerance: float
    effort: int
    start: Ints | None

    @property
    def work(self) -> int:
        return _FIRST_WORK << 2 * min(self.effort, 24)


@dataclass(frozen=True, eq=False)
class Answer:
    """Allowed plans by rising value, and a value that no other allowed plan is below."""

    stock: Ints
    value: Floats
    beyond: float


def wish_of(query: Query, row: int) -> Wish:
    start = None if query.start is None else query.start.stock[row].astype(np.int64)
    slack, tolerance = float(query.slack[row]), float(query.tolerance[row])
    return Wish(min(query.keep, _MAX_KEEP), slack, tolerance, int(query.effort), start)


def answer_of(stock: Ints, value: Floats, beyond: float, wish: Wish) -> Answer:
    """The plans that are wished for, out of any number. `beyond` holds for all but these."""
    order = np.argsort(value, kind="stable")
    wanted = np.isfinite(value) & (value <= value.min(initial=np.inf) + wish.slack)
    count = min(int(wanted.sum()), wish.keep)
    beyond = float(value[order[count:]].min(initial=beyond))
    return Answer(stock[order[:count]], value[order[:count]], beyond)


def margin(part: Part, best: float, wish: Wish) -> float:
    """By how much a plan must beat the cut-off to be worth a search. Rounding sets its floor."""
    terms = np.abs(part.forms[0]).sum()
    return max(wish.tolerance, 1e-11 * abs(best if best < np.inf else 0) + 1e-13 * float(terms))


def best_plans(part: Part, wish: Wish, flag: Ints) -> Answer:
    """The best plans under the overflow evaluator."""
    size = len(part.least)
    pool = Pool(np.zeros((wish.keep, size), np.int64), np.full(wish.keep, np.inf), wish.slack)
    trial, near = trial_for(part), neighbours(part)
    limited = len(part.cap) > 1
    if wish.start is not None or not limited:
        start = part.least if wish.start is None else wish.start
        descend(part, near, np.clip(start, part.least, part.most), trial, pool, flag)
    if wish.effort or pool.value[0] == np.inf:
        stock = part.least.copy()
        greedy(part, stock, trial, flag)
        descend(part, near, stock, trial, pool, flag)
    LOG.append(("ls", pool.value[0]))
    stack, give = stack_for(part), margin(part, pool.value[0], wish)
    tools = part, stack, ranges_for(part), ascent_for(part), trial, pool
    outside, spent, _ = explore(*tools, np.inf, give, 0, flag)
    proven = float(stack.bound[0])
    LOG.append(("root", proven, spent))
    step = min(float(pool.value[0]) - proven, 0.1 * abs(proven)) / 4 + give
    earlier, credit, generator = 0, 0.0, np.random.default_rng(0)
    while proven < cut_off(pool) - give and spent < wish.work and not flag[0]:
        target = proven + step if proven + 1.3 * step < cut_off(pool) else np.inf
        floor, work, nodes = explore(*tools, target, give, wish.work - spent, flag)
        proven, spent = max(proven, floor), spent + work
        LOG.append((round(floor, 2), nodes, work))
        # Work grows about exponentially with the target. Aim the next pass at what is left.
        wanted = min(5.0, 0.8 * (wish.work - spent) / max(work, 1))
        if wanted < 1.1:
            break
        if earlier:
            step *= min(math.log(wanted) / math.log(max(work / earlier, 1.4)), 2)
        earlier, credit = work, credit + _KICKS * work
        while credit > 200 and pool.value[0] < np.inf and proven < pool.value[0] - give:
            around = near[generator.integers(size)]
            stock = np.clip(
                pool.stock[0] + around * generator.integers(-1, 2, size), part.least, part.most
            )
            credit -= 3 * descend(part, near, stock, trial, pool, flag)
    return answer_of(pool.stock, pool.value, min(outside, proven, pool.value[-1]), wish)
