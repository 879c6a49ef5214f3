"""Locals that a central warehouse resupplies: METRIC, and its two-moment form VARI-METRIC."""

import numpy as np

from ...queueing.lumpy import (
    AT_LEAST,
    BACKORDERS,
    COLUMNS,
    MISSED,
    ON_HAND,
    SERVED,
    backorder_variance,
)
from ...runtime.arrays import Floats, Ints
from ...runtime.compiled import kernel
from ..star.sites import Record, Records, overrun, put_idle, total_rate
from .single import climb, late_share, put_outcome

# The central warehouse's demand rate, its variance ratio, and its lead time.
Centre = tuple[float, float, float]


@kernel
def centre_of(sites: Records, hub: int) -> Centre:
    rate, lumps = total_rate(sites), 0.0
    for j in range(len(sites)):
        lumps += sites[j].rate * (sites[j].ratio - 1)
    return rate, 1 + lumps / rate if rate > 0 else 1.0, sites[hub].lead


@kernel
def excess_variance(stock: int, mean: float, ratio: float, rung: Floats, chance: float) -> float:
    """How much more the central backorders vary than demand of the same mean would.

    They are taken given an event of probability `chance`, outside of which there are none.
    """
    backorders = rung[BACKORDERS]
    variance = backorder_variance(stock, mean, ratio, rung[ON_HAND], backorders, rung[AT_LEAST])
    given = backorders / chance
    return float(max(variance / chance - given * given * (1 - chance) - ratio * given, 0.0))


@kernel
def outstanding(
    site: Record, transit: float, central_rate: float, backorders: float, excess: float
) -> tuple[float, float]:
    """Mean and variance ratio of a local's orders in `transit` or among the central backorders."""
    share = site.rate / central_rate
    mean = site.rate * transit + share * backorders
    return mean, site.ratio + (share * share * excess / mean if mean > 0 else 0.0)


@kernel
def held_up(
    site: Record, stock: int, centre: Centre, central_stock: int, window: float, rung: Floats
) -> float:
    """The share not met within a `window` that the transit time fits in.

    Such a unit's own order is still backordered at the centre when it would have had to leave,
    and so are enough of the local's earlier orders to use up its stock.
    """
    rate, ratio, lead = centre
    mean = rate * (lead if window <= 0 else overrun(lead + site.lead, window))
    climb(central_stock, central_stock, mean, ratio, site.ratio, rung)
    chance = rung[0, MISSED]
    if chance < 1e-200:
        return 0.0
    excess = excess_variance(central_stock, mean, ratio, rung[0], chance)
    mean, ratio = outstanding(site, 0.0, rate, rung[0, BACKORDERS] / chance, excess)
    return float(chance * late_share(site, stock, mean, ratio, rung))


@kernel
def evaluate_item(
    sites: Records, hub: int, two_moments: bool, stock: Ints, outcome: Floats, rung: Floats
) -> None:
    centre = centre_of(sites, hub)
    rate, ratio, lead = centre
    site = sites[hub]
    late = late_share(site, stock[hub], rate * overrun(lead, site.window), ratio, rung)
    climb(stock[hub], stock[hub], rate * lead, ratio, site.ratio, rung)
    if site.rate > 0:
        put_outcome(outcome[hub], rung[0], rate, late, 0.0)
    else:
        put_idle(outcome[hub], rung[0, ON_HAND])
    backorders = rung[0, BACKORDERS]
    excess = excess_variance(stock[hub], rate * lead, ratio, rung[0], 1.0) if two_moments else 0.0

    for j in range(len(sites)):
        site = sites[j]
        if j == hub:
            continue
        if site.rate <= 0:
            put_idle(outcome[j], float(stock[j]))
            continue
        transit = overrun(site.lead, site.window)
        if not two_moments:
            mean = site.rate * overrun(site.lead + backorders / rate, site.window)
            late = late_share(site, stock[j], mean, site.ratio, rung)
        elif transit > 0:
            mean, ratio = outstanding(site, transit, rate, backorders, excess)
            late = late_share(site, stock[j], mean, ratio, rung)
        else:
            late = held_up(site, stock[j], centre, stock[hub], site.window, rung)
        instant = two_moments and site.lead <= 0
        missed = held_up(site, stock[j], centre, stock[hub], 0.0, rung) if instant else 0.0
        mean, ratio = outstanding(site, site.lead, rate, backorders, excess)
        climb(stock[j], stock[j], mean, ratio, site.ratio, rung)
        if instant:
            rung[0, SERVED], rung[0, MISSED] = 1 - missed, missed
        put_outcome(outcome[j], rung[0], site.rate, late, mean)


@kernel
def evaluate(
    sites: Records, rows: Ints, hub: int, two_moments: bool, stock: Ints, outcomes: Floats
) -> None:
    rung = np.empty((1, COLUMNS))
    for row in range(len(rows)):
        evaluate_item(sites[rows[row]], hub, two_moments, stock[row], outcomes[row], rung)
