"""Optimising where the pricer cannot bound some decisions: search, fix those, prove the rest."""

import math

from inventory_mip.models.stock_model import StockModel
from inventory_mip.problem.policy import Policy
from inventory_mip.runtime.arrays import Floats
from inventory_mip.runtime.clock import Clock

from ..incumbent import Incumbent, gap_between
from .price_and_branch import PriceAndBranch
from .solve import ColumnGeneration

_SEARCH_SHARE = 0.6  # of the time


class SearchThenProve(PriceAndBranch):
    """The bound of the second stage is not one on all plans, so it is only told in a note."""

    def __init__(self, model: StockModel, incumbent: Incumbent, clock: Clock) -> None:
        super().__init__(model, incumbent, clock.share(_SEARCH_SHARE))
        self._whole_clock = clock

    def run(self, start: Policy | None, hint: Floats | None) -> None:
        super().run(start, hint)
        incumbent, goal, policy = self.incumbent, self.goal, self.incumbent.policy
        if policy is None or incumbent.gap_closed:
            return
        note = f"There is no bound, since {self.model.unproven} come from a search without proof."
        if (fixed := self.model.fixed_at(policy)) is None:
            incumbent.notes.append(note)
            return
        rest = Incumbent(goal, incumbent.gap)
        rest.policy, rest.score = policy, incumbent.score
        ColumnGeneration(fixed, rest, self._whole_clock).run(policy, incumbent.duals)
        found = rest.solution()
        incumbent.update(found.score, lambda: found.policy or policy)
        incumbent.duals = incumbent.duals if found.duals is None else found.duals
        if math.isfinite(gap := gap_between(goal, found.score, found.bound)):
            note += (
                f" With those as they are, the rest of the plan is proven within {gap:.2%} of the "
                f"best ({goal.objective(found.bound):,.6g})."
            )
        incumbent.notes += [note, *found.notes]
