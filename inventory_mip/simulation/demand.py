"""Random numbers, and the stream of demanded units.

The stream depends on the item and the seed alone, never on the plan. Two plans that are simulated
with one seed therefore meet the same demand and the same lead times.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from inventory_mip.runtime.arrays import Floats, Ints
from inventory_mip.runtime.jit import kernel, lean_kernel

BLOCK = 512  # units drawn at a time: few enough to stay in the fastest cache

Words = NDArray[np.uint64]
ARRIVALS, CHOICES = range(2)  # Choices depend on the plan, so they have their own generator.

_STEP = np.uint64(0x9E3779B97F4A7C15)
_FIRST, _SECOND = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)


class Block(NamedTuple):
    """Demanded units in the order of their time. The units of one order follow each other."""

    time: Floats
    location: Ints
    # The lead time of the unit's replacement, over the mean lead time. For a unit that is repaired
    # where it failed: minus the time that this takes.
    stretch: Floats
    random: Words  # the state of each generator


class Stream(NamedTuple):
    """One item's customers. Slot `k` is `location[k]` with `chance[k]`, else `alias[k]`."""

    location: Ints
    alias: Ints
    chance: Floats
    lumpiness: Floats  # [location]; variance over mean
    repair: Floats  # [location, (share of orders repaired there, mean time)]; no rows if none are
    gap: float  # mean time between orders
    longest_gap: float  # By then every shelf is full, so longer gaps are cut to keep times small.
    phases: int
    sigma: float  # of the logarithm of a lognormal lead time
    times: Floats  # the time of the last order, and the uncut time since it was last set to 0
    left: Ints  # orders still to draw, and units of the last order still to give


@lean_kernel
def mixed(word: np.uint64) -> np.uint64:
    """The next output of SplitMix64 (Steele, Lea and Flood, 2014) in state `word`."""
    word = word + _STEP
    word = (word ^ (word >> np.uint64(30))) * _FIRST
    word = (word ^ (word >> np.uint64(27))) * _SECOND
    return word ^ (word >> np.uint64(31))


@lean_kernel
def uniform(word: np.uint64) -> tuple[float, np.uint64]:
    """A number strictly between 0 and 1, and the next state."""
    return (float(np.int64(mixed(word) >> np.uint64(12))) + 0.5) * 2.0**-52, word + _STEP


@kernel
def open_stream(
    order_rate: Floats,
    lumpiness: Floats,
    repair: Floats,
    longest_gap: float,
    phases: int,
    sigma: float,
) -> Stream:
    """Lay the locations out for Walker's alias method, which picks one in constant time."""
    count, total = 0, 0.0
    location = np.empty(len(order_rate), np.int64)
    for j in range(len(order_rate)):
        if order_rate[j] > 0:
            location[count] = j
            count += 1
            total += order_rate[j]
    alias, chance, pile = np.empty(count, np.int64), np.empty(count), np.empty(count, np.int64)
    light, heavy = 0, count  # Underfull slots pile up from the front, the others from the back.
    for k in range(count):
        alias[k], chance[k] = location[k], order_rate[location[k]] / total * count
        if chance[k] < 1:
            pile[light] = k
            light += 1
        else:
            heavy -= 1
            pile[heavy] = k
    while light > 0 and heavy < count:
        small, large = pile[light - 1], pile[heavy]
        alias[small] = location[large]
        chance[large] -= 1 - chance[small]
        if chance[large] < 1:
            pile[light - 1] = large
            heavy += 1
        else:
            light -= 1
    times, left = np.zeros(2), np.zeros(2, np.int64)
    gap = 1 / total
    return Stream(
        location, alias, chance, lumpiness, repair, gap, longest_gap, phases, sigma, times, left
    )


@lean_kernel
def _order_size(lumpiness: float, word: np.uint64) -> tuple[int, np.uint64]:
    """A logarithmic size, as a geometric one whose own parameter is random (Kemp, 1981)."""
    u, word = uniform(word)
    if u >= 1 - 1 / lumpiness:
        return 1, word
    v, word = uniform(word)
    return 1 + int(math.log(u) / math.log1p(-(lumpiness**-v))), word


@lean_kernel
def _stretch(phases: int, sigma: float, word: np.uint64) -> tuple[float, np.uint64]:
    if phases:
        product = 1.0
        for _ in range(phases):
            u, word = uniform(word)
            product *= u
        return -math.log(product) / phases, word
    u, word = uniform(word)
    v, word = uniform(word)
    normal = math.sqrt(-2 * math.log(u)) * math.cos(2 * math.pi * v)
    return math.exp(sigma * (normal - sigma / 2)), word


@lean_kernel
def routed(stream: Stream, j: int, stretch: float, word: np.uint64) -> tuple[float, np.uint64]:
    """The `stretch` of an order at `j`, once it is drawn whether `j` repairs it."""
    u, word = uniform(word)
    return -stretch * stream.repair[j, 1] if u < stream.repair[j, 0] else stretch, word


@lean_kernel
def next_order(stream: Stream, word: np.uint64) -> tuple[float, int, int, float, np.uint64]:
    """The time until the next order, its location, units and stretch, and the next state."""
    u, word = uniform(word)
    gap, slots = -math.log(u) * stream.gap, len(stream.chance)
    u, word = uniform(word)
    slot = int(u * slots)
    j, other = stream.location[slot], stream.alias[slot]
    j += (other - j) * (u * slots - slot >= stream.chance[slot])  # no branch to mispredict
    units, stretch = 1, 1.0
    if stream.lumpiness[j] > 1:
        units, word = _order_size(stream.lumpiness[j], word)
    if stream.phases > 0 or stream.sigma > 0:
        stretch, word = _stretch(stream.phases, stream.sigma, word)
    if len(stream.repair):
        stretch, word = routed(stream, j, stretch, word)
    return gap, j, units, stretch, word


@lean_kernel
def draw(stream: Stream, block: Block) -> int:
    """Fill `block` from the orders that are left, and return the number of units in it."""
    word, now, passed = block.random[ARRIVALS], stream.times[0], stream.times[1]
    orders, units = stream.left[0], stream.left[1]
    j, stretch = block.location[BLOCK - 1], block.stretch[BLOCK - 1]  # of an unfinished order
    count = 0
    while count < BLOCK and orders + units > 0:
        if units == 0:
            orders -= 1
            gap, j, units, stretch, word = next_order(stream, word)
            passed += gap
            now += min(gap, stream.longest_gap)
        block.time[count], block.location[count], block.stretch[count] = now, j, stretch
        count += 1
        units -= 1
    block.random[ARRIVALS], stream.times[0], stream.times[1] = word, now, passed
    stream.left[0], stream.left[1] = orders, units
    return count
