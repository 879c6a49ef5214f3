"""How many stock levels a pricing problem needs to tell apart."""

import numpy as np

from inventory_mip.models.pricing.interface import PricingProblem
from inventory_mip.problem import measures as m
from inventory_mip.runtime.arrays import Floats, Records

_MINOR = 1e-2  # of the value of one unit, or of a limit


def minor_shares(problem: PricingProblem, sites: Records, hub: int) -> Floats:
    """Shares of demand [row, site] that are not worth a further unit, or 0 if there are none.

    The open setting may begin where less is missed. Its bounds hold at any level, so this only
    decides how long the search takes.
    """
    weights, times = problem.weights, ("lead", "expedite_time", "emergency_time", "repair_time")
    longest = sum(sites[name] for name in times) + (sites["lead"][:, [hub]] if hub >= 0 else 0.0)
    worst = np.ones(weights.shape) * m.IS_SERVICE[: m.QUANTITIES]  # of one unit that is missed
    worst[..., m.WAITING] = longest
    worst[..., m.COST] = sites["waiting_cost"] * longest + sites["expedite_cost"]
    worst[..., m.COST] += sites["emergency_cost"]
    worst *= sites["rate"][..., None]
    at_stake = (weights * worst).sum(axis=2)
    if hub >= 0:
        at_stake[:, hub] = at_stake.sum(axis=1)
    unit = weights[..., m.STOCK] + weights[..., m.COST] * sites["holding_cost"]
    shares = np.divide(unit, at_stake, np.ones(unit.shape), where=at_stake > 0)
    used = np.einsum("rkl,rlk->rk", problem.factor, worst[..., problem.quantity])
    allowed = np.divide(problem.high, used, np.ones(used.shape), where=used > 0)
    shares = np.minimum(shares, allowed.min(axis=1, initial=1.0)[:, None])
    plain = (weights >= 0).all(axis=(1, 2)) & ~weights[..., m.DOWNTIME].any(axis=1)
    plain &= (problem.low <= 0).all(axis=1) & (m.DOWNTIME not in problem.quantity)
    return np.asarray(_MINOR * np.maximum(shares, 0.0) * np.reshape(plain, (-1, 1)))
