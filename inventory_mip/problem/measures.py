"""The measures, and the quantities of which they are sums.

Evaluators and the simulator describe each (item, location) pair by an *outcome*. An outcome gives
the pair's *quantities*. Every measure follows from a sum of one quantity over pairs.
"""

from dataclasses import dataclass

import numpy as np

from .instance import Instance

# Outcome columns. The five shares sum to 1; a pair without demand has OWN 1 and no wait.
OWN, BACKORDER, LATERAL, EXPEDITE, EMERGENCY = range(5)
LATE = 5  # share not met within the window
WAIT = 6  # mean wait of a demanded unit, time in transport included
HELD = 7  # mean units on which holding cost is paid
ON_ORDER = 8  # mean outstanding orders of a local warehouse; 0 elsewhere
SHIPPING = 9  # shipping cost per time unit, booked where the demand arose
ORDERS = 10  # replenishment orders per time unit; only where stock is ordered in batches
OUTCOMES = 11
SHARES = ("own", "backorder", "lateral", "expedite", "emergency")


@dataclass(frozen=True)
class Quantity:
    """A figure of one (item, location) pair that is never negative.

    A *service* quantity is the pair's demand rate times the sum of some `outcome_columns`. Less
    of it is better, and more stock buys less. So it is with the downtime, which `fleet` derives
    from the units waited for.
    """

    name: str
    outcome_columns: tuple[int, ...] = ()


QUANTITY_TABLE = (
    # holding_cost HELD + pipeline_cost ON_ORDER + SHIPPING + waiting_cost rate WAIT
    Quantity("cost"),
    Quantity("base stock"),
    # Summing the small shares keeps digits that 1 - OWN would lose.
    Quantity("unfilled rate", (BACKORDER, LATERAL, EXPEDITE, EMERGENCY)),
    Quantity("late rate", (LATE,)),
    Quantity("units waited for", (WAIT,)),
    Quantity("emergency rate", (EMERGENCY,)),
    Quantity("downtime"),
    Quantity("order rate"),
    Quantity("units on hand"),
    Quantity("order quantity"),  # No measure sums it, but users' Pyomo models may price it.
)
# The last three belong to ordering in batches. Other models' kernels do not carry them.
ALL_QUANTITIES = len(QUANTITY_TABLE)
QUANTITIES = ALL_QUANTITIES - 3
COST, STOCK, UNFILLED_RATE, LATE_RATE, WAITING, EMERGENCY_RATE, DOWNTIME = range(QUANTITIES)
ORDER_RATE, ON_HAND, BATCH = range(QUANTITIES, ALL_QUANTITIES)
OF_WAITING = (WAITING, DOWNTIME)  # those that grow without end as customers wait longer
IS_SERVICE = np.array([bool(quantity.outcome_columns) for quantity in QUANTITY_TABLE])
IS_SERVICE[DOWNTIME] = True
# For kernels: each service quantity with each outcome column that it sums.
SERVICE_TERMS = tuple((k, c) for k, row in enumerate(QUANTITY_TABLE) for c in row.outcome_columns)

ORDERING = ("order_cost", "min_order", "pack_size", "order_quantity")  # any turns batches on


@dataclass(frozen=True)
class Measure:
    """The sum of `quantity`, times the parameter `per_unit`, over a scope."""

    name: str
    meaning: str
    quantity: int
    per_unit: str | None = None
    averaged: bool = False  # divided by the scope's demand
    complement: bool = False  # one minus that average; in any case, a share of which more is better
    shown_with: tuple[str, ...] = ()  # Unless a goal names it, it needs one of these parameters.

    @property
    def is_service(self) -> bool:
        return bool(IS_SERVICE[self.quantity])

    @property
    def logarithmic(self) -> bool:
        """Whether it is exp(-sum / the scope's machines)."""
        return self.quantity == DOWNTIME

    @property
    def is_share(self) -> bool:
        return self.logarithmic or (self.averaged and self.quantity != WAITING)


MEASURES = {
    measure.name: measure
    for measure in (
        Measure("cost", "Holding, pipeline, shipping, waiting and order cost per time unit.", COST),
        Measure("investment", "Base stock times price.", STOCK, "price"),
        Measure("stock", "Base stock, in units.", STOCK),
        Measure("weight", "Base stock times weight.", STOCK, "weight"),
        Measure("volume", "Base stock times volume.", STOCK, "volume"),
        Measure(
            "fill_rate",
            "Share of demanded units met at once by the first stock point asked.",
            UNFILLED_RATE,
            averaged=True,
            complement=True,
        ),
        Measure(
            "window_fill_rate",
            "Share of demanded units met within the window.",
            LATE_RATE,
            averaged=True,
            complement=True,
        ),
        Measure(
            "waiting_time",
            "Mean wait of a demanded unit, time in transport included.",
            WAITING,
            averaged=True,
        ),
        Measure("backorders", "Mean number of units waited for.", WAITING),
        Measure(
            "emergency_share",
            "Share of demanded units met by the last resort.",
            EMERGENCY_RATE,
            averaged=True,
        ),
        Measure(
            "availability",
            "Share of the `systems` that wait for no part, by the product formula.",
            DOWNTIME,
            complement=True,
            shown_with=("systems",),
        ),
        Measure("orders", "Replenishment orders per time unit.", ORDER_RATE, shown_with=ORDERING),
        Measure(
            "on_hand_value",
            "Mean stock on hand times price.",
            ON_HAND,
            "price",
            shown_with=ORDERING,
        ),
    )
}


def measures_of(instance: Instance) -> dict[str, Measure]:
    """The measures that an instance's results have."""
    named = {instance.objective.measure, *(one.measure for one in instance.constraints)}
    return {
        name: measure
        for name, measure in MEASURES.items()
        if name in named or not measure.shown_with or gives(instance, measure.shown_with)
    }


def gives(instance: Instance, parameters: tuple[str, ...]) -> bool:
    """Whether the instance has a value for any of these parameters."""
    return any(name in instance._parameters for name in parameters)


def counts_orders(instance: Instance) -> bool:
    """Whether the instance's measures need the quantities past `QUANTITIES`."""
    return any(measure.quantity >= QUANTITIES for measure in measures_of(instance).values())
