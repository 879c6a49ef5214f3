"""How far the formula for availability is from the share of machines that are really up."""

from collections.abc import Callable, Iterator
from itertools import product
from pathlib import Path
from typing import Any

import pandas as pd

from inventory_mip.api.simulate import simulate
from inventory_mip.api.solve import solve
from inventory_mip.benchmarking.result import Section

from ..generators.fleet import fleet

ITEMS, BASES, DEMANDS = 100, 4, 10_000_000
SYSTEMS, TARGETS = (4, 24, 100), (0.6, 0.8, 0.9, 0.95, 0.99)


def rows(seed: int, tell: Callable[[str], None], data: Path | None) -> Iterator[dict[str, Any]]:
    for systems, target in product(SYSTEMS, TARGETS):
        instance = fleet(ITEMS, bases=BASES, systems=systems, availability=target, seed=seed)
        planned = solve(instance, gap=0.01)
        overall = simulate(instance, planned.plan, demands=DEMANDS, seed=seed).machines_up.iloc[0]
        yield {
            "systems": systems,
            "target": target,
            "evaluated": planned.measures["availability"],
            "simulated": overall["availability"],
            "really up": overall["machines_up"],
            "half width": overall["half_width"],
        }
        tell(f"{target:.0%} with {systems} machines a base is done")


def sections(table: pd.DataFrame) -> tuple[Section, ...]:
    shown = table.assign(**{name: table[name].map("{:.2%}".format) for name in table.columns[1:]})
    title = f"Plans for {ITEMS} generated items at a depot and {BASES} bases."
    note = "evaluated and simulated are the formula, on VARI-METRIC's and on simulated backorders."
    return (Section(title, shown, note),)
