"""The named suites. An instance's name stands for the same instance for good."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from inventory_mip.benchmarking.suite import Case, Suite
from inventory_mip.problem.instance import Instance

from .generators.car_stock import car_stock
from .generators.european import european
from .generators.everyday import everyday, everyday_name
from .generators.fleet import fleet
from .generators.independent import independent
from .generators.market import market
from .generators.two_echelon import two_echelon
from .published import external_data, ozkan, yang
from .published.tables import table


def _targets_only(family: Callable[..., Instance], items: int, **options: Any) -> Instance:
    """Without the shared limit, which the papers' heuristics were not made for."""
    instance = family(items, **options)
    return replace(instance, constraints=instance.constraints[:-1])


# Each takes the number of items. A case is named after its family and that number.
FAMILIES: dict[str, Callable[..., Instance]] = {
    "backorder": independent,
    "backorder-central": partial(two_echelon, model="backorder"),
    "threshold": partial(independent, model="threshold"),
    "market": market,
    "market-unsupported": partial(market, support=False),
    "emergency": two_echelon,
    "backorder-targets": partial(_targets_only, independent),
    "backorder-central-targets": partial(_targets_only, two_echelon, model="backorder"),
    "emergency-targets": partial(_targets_only, two_echelon),
    "europe6": partial(european, 6),
    "europe10": partial(european, 10),
    "europe14": partial(european, 14),
    "europe16": partial(european, 16),
    # The cheapest plan meets 98% in time by itself, so the paper's 90% would not bind overall.
    "europe14-overall": partial(european, 14, constraints=["window_fill_rate >= 99.5%"]),
    "car-stock": car_stock,
    "fleet": fleet,
    "pipeline4": partial(yang.network, bases=4),
    "pipeline6": partial(yang.network, bases=6),
    "pipeline12": partial(yang.network, bases=12),
    "pipeline4-central": partial(yang.network, bases=4, central=True),
    "pipeline6-overall": partial(yang.network, bases=6, per_item=False),
}


def generated(*names: str) -> tuple[Case, ...]:
    parts = (name.rpartition("-") for name in names)
    return tuple(Case("".join(part), partial(FAMILIES[part[0]], int(part[2]))) for part in parts)


def _ozkan_optimised() -> tuple[Case, ...]:
    return tuple(
        Case(f"ozkan-optimised-{case}", partial(ozkan.optimised, case), published=cost)
        for case, cost in enumerate(table("ozkan", 8)["cost"], 1)
    )


def _yang() -> tuple[Case, ...]:
    printed = table("yang", 6).assign(no_pipeline_cost=table("yang", 7)["no_pipeline_cost"])
    dredging = table("yang", 9).set_index("flexibility")["cost"]
    builders: list[tuple[str, Callable[..., Instance], dict[str, Any]]] = [
        (f"yang-{row['case']}", partial(yang.three_bases, row["case"]), row)
        for row in printed.drop_duplicates("case").to_dict("records")
    ]
    costs = {f"{flexibility}_cost": cost for flexibility, cost in dredging.items()}
    builders.append(("dredging", yang.dredging, costs | {"cost": dredging["both"]}))
    return tuple(
        Case(
            name if flexibility == "both" else f"{name}-{flexibility.replace('_', '-')}",
            partial(build, flexibility=flexibility),
            published=row.get(f"{flexibility}_cost", row["cost"]),
        )
        for name, build, row in builders
        for flexibility in ("both", "no_laterals", "no_pipeline")
    )


def _knapsacks(first: int, last: int) -> tuple[Case, ...]:
    return tuple(
        Case(
            f"knapsack-I{k:02}",
            external_data.knapsack,
            f"mmkp/I{k:02}",
            external_data.KNAPSACK_VALUES[k],
        )
        for k in range(first, last + 1)
    )


def _timed(description: str, cases: tuple[Case, ...], *others: str, **protocol: Any) -> Suite:
    """A suite whose times are figures: the optimiser and `others` each have the machine."""
    return Suite(description, cases, ("mip", *others), alone=True, **protocol)


# An instance that is named by itself is run as in the first suite that holds it.
SUITES = {
    "small": Suite(
        "All five models, 3 to 20 items, every method.",
        generated(
            *("backorder-20", "backorder-central-10", "threshold-20", "market-5"),
            *("market-unsupported-20", "emergency-10", "europe6-5", "car-stock-10"),
            *("pipeline4-5", "pipeline4-central-3", "emergency-targets-10"),
        ),
        time_limit=10,
    ),
    "medium": Suite(
        "All five models, 20 to 200 items, every method.",
        generated(
            *("backorder-200", "backorder-central-100", "threshold-200", "market-30"),
            *("emergency-100", "europe10-20", "europe14-overall-40", "car-stock-50"),
            *("pipeline6-20", "pipeline6-overall-50", "backorder-targets-200"),
            *("backorder-central-targets-100", "emergency-targets-100"),
        ),
        time_limit=30,
    ),
    "large": Suite(
        "All five models, 200 to 5,000 items.",
        generated(
            *("backorder-5000", "backorder-central-3000", "threshold-5000", "market-1000"),
            *(
                "emergency-5000",
                "europe16-200",
                "europe14-overall-1000",
                "car-stock-500",
                "pipeline6-overall-200",
                "emergency-targets-1000",
            ),
        ),
        ("mip", "greedy", "marginal", "item-by-item"),
        gap=1e-3,
        time_limit=120,
    ),
    "everyday": _timed(
        "56 networks of 3 to 200 items and 3 to 15 sites: all models, paces and kinds of goal.",
        tuple(Case(everyday_name(k), partial(everyday, k)) for k in range(56)),
        gap=1e-3,
        time_limit=10,
    ),
    "raf": _timed(
        "A real catalogue of 5,000 items, with reading and writing. Needs --data.",
        tuple(
            Case(name, build, "raf/items.csv")
            for name, build in (
                ("raf-lumpy", external_data.raf),
                ("raf-poisson", external_data.raf_poisson),
                ("raf-budget", external_data.raf_budget),
            )
        ),
        *("greedy", "marginal", "item-by-item"),
        files=True,
    ),
    "knapsack-small": _timed("The knapsacks I01 to I06. Needs --data.", _knapsacks(1, 6), gap=0),
    "knapsack-large": _timed("The knapsacks I07 to I13. Needs --data.", _knapsacks(7, 13)),
    "versus-full-mip": _timed(
        "1,000 items by 12 independent warehouses, against HiGHS on the whole table.",
        generated("backorder-1000"),
        *("marginal", "full-mip"),
        time_limit=300,
    ),
    "support": _timed(
        "70 items, 12 dealers and a support warehouse, with whole-day thresholds.",
        generated("market-70"),
        *("decomposition", "greedy"),
    ),
    "two-echelon": _timed(
        "1,000 items, a central warehouse and 12 locals, under emergency and backorder.",
        generated("emergency-1000", "backorder-central-1000"),
        "greedy",
        gap=1e-3,
    ),
    "europe": _timed(
        "The 20 items of Reijnen's Table 1 at 6 and 14 warehouses, 90% for each.",
        generated("europe6-20", "europe14-20"),
        "greedy",
        time_limit=300,
    ),
    "pipeline": _timed(
        "10 items at 6 and 12 bases, with both targets for each.",
        generated("pipeline6-10", "pipeline12-10"),
        "greedy",
    ),
    "published": _timed(
        "The optimised cases of Ozkan (Table 8) and Yang (Tables 6, 7 and 9).",
        _ozkan_optimised() + _yang(),
        "enumeration",
        gap=1e-6,
    ),
    "ozkan-96": Suite(
        "Ozkan's 96 networks, optimised with the costs and the target of Table 8.",
        (
            *(Case(f"ozkan-symmetric-{k}", partial(ozkan.symmetric, k)) for k in range(1, 65)),
            *(Case(f"ozkan-asymmetric-{k}", partial(ozkan.asymmetric, k)) for k in range(1, 33)),
        ),
        ("mip", "greedy"),
        time_limit=10,
    ),
    "huge-threshold": _timed(
        "30,000 items by 12 warehouses, thresholds chosen, with reading and writing.",
        generated("threshold-30000"),
        files=True,
    ),
    "huge-emergency": _timed(
        "30,000 items, a central warehouse and 12 locals.",
        generated("emergency-30000"),
        gap=1e-3,
        time_limit=300,
    ),
    "huge-lateral": _timed(
        "30,000 items, 14 warehouses and 400 customers, with one overall target.",
        generated("europe14-overall-30000"),
        "greedy",
        gap=1e-3,
        time_limit=600,
    ),
    "huge-pipeline": _timed(
        "30,000 items at 6 bases, with overall targets.",
        generated("pipeline6-overall-30000"),
        "greedy",
        gap=1e-3,
        time_limit=600,
    ),
    "scaling": _timed(
        "Time and memory at 3,000 and at 30,000 items.",
        generated(
            *("backorder-3000", "backorder-30000", "threshold-3000", "threshold-30000"),
            *("emergency-3000", "emergency-30000"),
        ),
        gap=1e-3,
        time_limit=300,
    ),
}
