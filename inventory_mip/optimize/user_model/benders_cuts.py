"""Lagrangian cuts on the switches, from the duals of the LP at one setting.

At fixed duals the bound is a sum over choices, each the least value within the stock that the
switches allow. Where no choice has two switches, that is linear in them, and one cut is exact for
every setting. Elsewhere the same sum of single flips is only an estimate, which steers the search
while weaker cuts give the bound.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from inventory_mip.runtime.arrays import Bools, Floats
from inventory_mip.runtime.clock import Clock

from ..column_generation.column_pool import Box
from .search import VIOLATION, Priced
from .switches import Switches

_FEW_SWITCHES = 32  # With so few, each neighbouring setting gets a cut of its own.


class Cut(NamedTuple):
    """`value + slope @ flips`, where `flips` marks the switches that differ from `setting`."""

    setting: Bools
    value: float
    slope: Floats


class Cuts:
    """Each is at most the score of any plan; in phase one, at most 0."""

    def __init__(
        self, switches: Switches, setting: Bools, priced: Priced, level: int, clock: Clock
    ) -> None:
        self.switches, self.setting = switches, setting
        self._pricing = (priced.weights, level, clock)
        self._rest = priced.rest - (VIOLATION if priced.phase_one else 0.0)
        self._slope = priced.reduced_costs[switches.columns] * np.where(setting, -1, 1)
        # The first row of each holds what pricing found, and the second what it proved.
        here = self._price(switches.box(setting))
        self._value, self._change = self._rest + here.sum(axis=1), np.zeros((2, len(setting)))
        for layer in switches.layers:
            flipped = setting.copy()
            flipped[layer] ^= True
            with np.errstate(invalid="ignore"):  # A pricer may know no bound.
                change = self._price(switches.box(flipped)) - here
            self._change[:, layer] = (switches.touches[layer] @ change.T).T
        # A flip that leaves a choice no option is excluded when it is tried.
        self._change[self._change == np.inf] = 0.0

    def _price(self, box: Box) -> Floats:
        return self.switches.program.source.price_within(box, *self._pricing)

    def estimate(self) -> Cut:
        return Cut(self.setting, self._value[0], self._slope + self._change[0])

    def proven(self) -> Iterator[Cut]:
        if len(self.switches.layers) == 1:
            yield Cut(self.setting, self._value[1], self._slope + self._change[1])
        elif np.isfinite(floor := self._price(self.switches.box(self.setting, []))[1]).all():
            yield from self._by_one_switch(floor)
            yield from self._monotone(self._rest + floor.sum())

    def _by_one_switch(self, floor: Floats) -> Iterator[Cut]:
        """Each choice obeys one of its switches and ignores the rest, which is a relaxation."""
        switches, setting = self.switches, self.setting
        widest = switches.box(setting, [])
        owner = np.full((len(switches.layers), len(floor)), len(setting))  # [layer, choice]
        values = np.tile(floor, (2, len(owner), 1))  # as set, and flipped
        for k, layer in enumerate(switches.layers):
            touched = switches.touches[layer].tocoo()
            owner[k, touched.col] = layer[touched.row]
            for flipped, at in enumerate((setting, ~setting)):
                if not np.array_equal(box := switches.box(at, layer), widest):
                    bound = self._price(box)[1]
                    values[flipped, k] = np.where(bound < np.inf, np.maximum(bound, floor), floor)
        choices, binding = np.arange(len(floor)), values[0].argmax(axis=0)
        held = values[0, binding, choices] > floor
        for k in range(len(owner)):
            for obeyed in [np.where(held, binding, k)] * bool(held.any()) + [
                np.full(len(floor), k)
            ]:
                now, then = values[:, obeyed, choices]
                change = np.bincount(owner[obeyed, choices], then - now, len(setting) + 1)[:-1]
                yield Cut(setting, self._rest + now.sum(), self._slope + change)

    def _monotone(self, floor: float) -> Iterator[Cut]:
        """The bound at a setting holds until some switch allows more. `floor` always holds."""
        count = len(self.setting)
        for flip in range(-1, count if count <= _FEW_SWITCHES else 0):
            mask = np.arange(count) == flip
            at, value = self.setting ^ mask, self._value[1] + self._change[1][mask].sum()
            if value > floor:
                frees = self.switches.loosens[np.arange(count), 1 - at]
                slope = np.where(mask, -self._slope, self._slope) - (value - floor) * frees
                yield Cut(at, value + self._slope[mask].sum(), slope)
