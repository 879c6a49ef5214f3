"""Promised and simulated service of optimised plans, under a centre that orders in batches."""

import itertools
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from inventory_mip.api.simulate import simulate
from inventory_mip.api.solve import solve
from inventory_mip.benchmarking.result import Section
from inventory_mip.problem.instance import Instance

from ..generators.random_catalogue import Draws, rounded

ITEMS, LOCALS, DEMANDS = 6, (2, 4, 8), 4_000_000
EVALUATORS = ("vari-metric", "refined")


def network(seed: int, count: int, local_batch: int, lumpy: bool) -> Instance:
    """The least cost for a fill rate of 95%. An order of the centre costs 60."""
    draws = Draws(seed)
    items, places = [f"part {k}" for k in range(ITEMS)], [f"local {j}" for j in range(count)]
    rates = draws.log_uniform(0.05, 3, (ITEMS, 1)) * draws.uniform(0.3, 1, (ITEMS, count))
    return Instance.from_frames(
        items={
            "item": items,
            "price": rounded(draws.log_uniform(1, 100, ITEMS)),
            "lead_time": rounded(draws.log_uniform(5, 30, ITEMS)),
            "variance_to_mean": 1 + lumpy * rounded(draws.uniform(1, 8, ITEMS)),
        },
        locations={
            "location": ["centre", *places],
            "role": ["central", *["local"] * count],
            "order_cost": [60, *[0] * count],
            "order_quantity": [np.nan, *[local_batch] * count],
        },
        demand={
            "item": np.repeat(items, count),
            "location": places * ITEMS,
            "rate": rounded(rates).ravel(),
        },
        defaults={"holding_rate": "25%/year", "transit_time": 2},
        minimize="cost",
        constraints=["fill_rate >= 95%"],
    )


def rows(seed: int, tell: Callable[[str], None], data: Path | None) -> Iterator[dict[str, Any]]:
    cases = enumerate(itertools.product((False, True), (1, 6), LOCALS))
    for (number, (lumpy, batch, count)), evaluator in itertools.product(cases, EVALUATORS):
        instance = network(100 * seed + number, count, batch, lumpy)
        plan = solve(instance, evaluator=evaluator, gap=0.02)
        truth = simulate(instance, plan.plan, demands=DEMANDS, seed=seed)
        yield {
            "evaluator": evaluator,
            "demand": "lumpy" if lumpy else "poisson",
            "local batch": batch,
            "locals": count,
            "promised": plan.measures["fill_rate"],
            "simulated": truth.measures["fill_rate"],
            "cost": plan.objective,
            "simulated cost": truth.objective,
        }
        tell(f"network {number + 1} is done under {evaluator}")


def sections(table: pd.DataFrame) -> tuple[Section, ...]:
    errors = table.assign(
        points=100 * (table["promised"] - table["simulated"]),
        percent=100 * (table["cost"] / table["simulated cost"] - 1).abs(),
    )
    found = errors.groupby(["evaluator", "demand", "local batch"], sort=False).agg(
        **{
            "mean miss": ("points", "mean"),
            "largest miss": ("points", "max"),
            "largest error of cost, %": ("percent", "max"),
        }
    )
    title = "By how many points the simulated fill rate misses the promised one."
    return (Section(title, found.round(2).reset_index(), "All networks are generated."),)
