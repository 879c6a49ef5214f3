"""Generated networks of everyday size, which differ in all that makes a search hard."""

import numpy as np
import pandas as pd

from inventory_mip.problem.instance import Instance
from inventory_mip.runtime.arrays import Floats

from .random_catalogue import Draws, demand_rows, names, parts, rates, rounded, rounded_up

# The model, and the role of the hub if there is one.
NETWORKS = {
    "backorder": ("backorder", None),
    "backorder-central": ("backorder", "central"),
    "emergency": ("emergency", "central"),
    "threshold": ("threshold", None),
    "support": ("threshold", "support"),
    "lateral": ("lateral", None),
    "pipeline": ("pipeline", None),
    "pipeline-central": ("pipeline", "central"),
}
SIZES = ((3, 3), (10, 15), (20, 5), (50, 8), (100, 12), (200, 15), (200, 4))  # items, sites
PACES = {"slow": 0.003, "mixed": 0.015, "fast": 0.15}  # a pair's typical demand in a day
# What is minimised, and under which target. Least wait is under a budget.
GOALS = {
    "fill": ("cost", "fill_rate >= 95% per location"),
    "window": ("investment", "window_fill_rate >= 98% per location"),
    "high": ("investment", "fill_rate >= 99.5%"),
    "wait": ("waiting_time", None),
    "prompt": ("cost", "waiting_time <= 4 h per location"),
}
_NEIGHBOURS = 3


def _factors(number: int) -> tuple[str, int, int, str, str]:
    """The counts of the factors' values share no divisor, so they meet in ever new ways."""
    items, sites = SIZES[number % len(SIZES)]
    network, pace, goal = (list(kind)[number % len(kind)] for kind in (NETWORKS, PACES, GOALS))
    return network, items, sites, pace, goal


def everyday_name(number: int) -> str:
    return "{}-{}x{}-{}-{}".format(*_factors(number))


def everyday(number: int) -> Instance:
    """Network `number`. The first 840 have each combination of the factors once."""
    network, items, sites, pace, goal = _factors(number)
    (model, hub), (objective, target) = NETWORKS[network], GOALS[goal]
    draws, places = Draws(number), names("site ", sites)
    catalogue = parts(draws, items, typical_price=600)
    catalogue["lead_time"] = np.round(draws.uniform(10, 90, items))
    size = draws.log_normal(0.5, sites)
    rate = rates(draws, catalogue, size, typical=PACES[pace], most=20 * PACES[pace])
    locations = pd.DataFrame({"location": places, "role": "local"})
    if hub == "central":
        locations["transit_time"] = np.round(draws.uniform(2, 5, sites))
    if hub:
        locations = pd.concat([locations, pd.DataFrame({"location": ["hub"], "role": [hub]})])
    defaults: dict[str, str | float] = {"holding_rate": "20%/year"}
    if model in ("emergency", "threshold", "lateral"):
        defaults |= {"emergency_cost": 300, "emergency_time": 2}
    if hub and model in ("emergency", "threshold"):
        defaults |= {"expedite_cost": 80, "expedite_time": 0.75}
    if model == "threshold":
        defaults |= {"waiting_cost": 20, "threshold_step": 7}
    return Instance.from_frames(
        items=catalogue,
        locations=locations,
        demand=demand_rows(catalogue, places, rate=rate),
        lanes=_lanes(draws, places) if model in ("lateral", "pipeline") else None,
        name=everyday_name(number),
        model=model,
        minimize=objective,
        window=1,
        defaults=defaults,
        constraints=[target or f"investment <= {_budget(draws, catalogue, rate)}"],
    )


def _lanes(draws: Draws, places: list[str]) -> pd.DataFrame:
    """Each site asks its nearest neighbours, on a square whose side takes 0.7 days."""
    position = draws.uniform(0, 0.7, (len(places), 2))
    time = rounded(0.1 + np.linalg.norm(position[:, None] - position, axis=2))
    return pd.DataFrame(
        {"from": places[k], "to": place, "time": time[j, k], "cost": round(20 + 100 * time[j, k])}
        for j, place in enumerate(places)
        for k in [k for k in np.argsort(time[j], kind="stable") if k != j][:_NEIGHBOURS]
    )


def _budget(draws: Draws, catalogue: pd.DataFrame, rate: Floats) -> float:
    """The demand in a lead time, and one to three standard deviations of it over all sites."""
    load = rate.sum(axis=1) * catalogue["lead_time"].to_numpy()
    units = load + draws.uniform(1, 3, 1) * np.sqrt(load)
    return rounded_up(float(catalogue["price"].to_numpy() @ units))
