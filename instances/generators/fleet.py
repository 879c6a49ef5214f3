"""A generated fleet at some bases around a repair depot, with failure data in place of demand."""

import numpy as np

from inventory_mip.problem.instance import Instance

from .random_catalogue import Draws, names, parts, rounded


def fleet(
    items: int = 1000,
    *,
    bases: int = 12,
    systems: int = 24,
    availability: float = 0.95,
    seed: int = 0,
) -> Instance:
    """Least investment with an availability target at each base, which has about `systems`.

    Dear items fail less often. A third of the items can sometimes be repaired at a base.
    """
    draws = Draws(seed)
    catalogue = parts(draws, items, typical_price=1500).drop(columns="volume")
    price = catalogue["price"].to_numpy()
    catalogue["quantity_per_system"] = np.floor(draws.log_uniform(1, 7, items) ** 1.2 / 2 + 0.5)
    hours = rounded(40_000 * (price / 1500) ** 0.3 * draws.log_normal(1.0, items))
    catalogue["mtbf"] = hours / 24
    catalogue["lead_time"] = np.round(draws.log_uniform(15, 120, items))
    repairable = draws.uniform(0, 1, items) < 1 / 3
    catalogue["local_repair_share"] = np.round(draws.uniform(0.1, 0.7, items), 1) * repairable
    catalogue["local_repair_time"] = np.round(draws.uniform(2, 10, items))
    return Instance.from_frames(
        items=catalogue,
        locations={
            "location": ["depot", *names("base ", bases)],
            "role": ["central", *["local"] * bases],
            "transit_time": [None, *np.round(draws.uniform(2, 7, bases))],
            "systems": [None, *np.ceil(systems * draws.log_normal(0.4, bases))],
            "utilisation": [None, *np.round(draws.uniform(0.15, 0.35, bases), 2)],
        },
        name=f"fleet-{items}",
        time_unit="day",
        minimize="investment",
        constraints=[{"measure": "availability", "min": availability, "per": "location"}],
    )
