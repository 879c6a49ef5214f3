"""Small `pipeline` networks, drawn at random."""

import numpy as np

import inventory_mip as im


def random_bases(seed, *, bases=None, central=None, load=1.0, most=None, items=1, **problem):
    """Unlike bases with awkward costs, and now and then no demand, no lead time or no cost."""
    rng = np.random.default_rng(seed)
    bases = bases or int(rng.integers(1, 5))
    central = rng.random() < 0.35 if central is None else central
    names = [f"b{j}" for j in range(bases)]

    def draw(top, zeros=0.15):
        return float(rng.uniform(0.1, 1) * top * (rng.random() > zeros))

    def row(item, name):
        at_base = name != "depot"
        return {
            "item": item,
            "location": name,
            "rate": draw(load) * at_base,
            "transit_time" if central and at_base else "lead_time": draw(2, 0.05),
            "holding_cost": draw(10, 0.1),
            "pipeline_cost": draw(10, 0.4),
            "waiting_cost": draw(40, 0.5),
            "hold_back": int(rng.integers(3) * (rng.random() < 0.3)),
            "min_stock": int(rng.random() < 0.15),
            "max_stock": np.nan if most is None else most,
        }

    places = [*names, "depot"] if central else names
    density = rng.choice([0.3, 0.7, 1.0])
    lanes = [
        {"from": a, "to": b, "time": draw(0.5), "cost": draw(30), "rank": int(rank) + 1}
        for b in names
        for a, rank in zip(names, rng.permutation(bases), strict=True)
        if a != b and rng.random() < density
    ]
    parts = [f"p{k}" for k in range(items)]
    problem = {"window": draw(1.0, 0), "use_pipeline": bool(rng.random() < 0.7), **problem}
    return im.Instance.from_frames(
        model="pipeline",
        items={"item": parts, "price": [draw(100, 0) for _ in parts]},
        locations={"location": places, "role": ["local"] * bases + ["central"] * int(central)},
        demand=[row(item, name) for item in parts for name in places],
        lanes=lanes or None,
        **problem,
    )
