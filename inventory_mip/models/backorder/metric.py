"""Locals that a central warehouse resupplies: METRIC, and its two-moment form VARI-METRIC.

A local repairs the share `repaired` of its orders itself, and sends the rest to the centre
(Sherbrooke 1968). Its outstanding orders are those in repair, in transit and backordered there.
"""

import math

import numpy as np

from inventory_mip.queueing.negative_binomial import (
    AT_LEAST,
    BACKORDERS,
    COLUMNS,
    ON_HAND,
    SERVED,
    UNFILLED_SHARE,
    backorder_variance,
)
from inventory_mip.runtime.arrays import Floats, Ints, Record, Records
from inventory_mip.runtime.jit import inner_kernel, kernel

from ..hub.sites import overrun, put_idle
from .single_site import late_share, put_outcome, site_loss_table

# The central warehouse's demand rate, its variance ratio, and its lead time.
Centre = tuple[float, float, float]
# The chance that a unit is at risk at all, and then the mean and the variance ratio of the local's
# orders that are still outstanding when a window ends.
Shortfall = tuple[float, float, float]


@inner_kernel
def sent_rate(site: Record) -> float:
    """The demand that a site passes on to the centre."""
    return float(site.rate * (1 - site.repaired))


@inner_kernel
def in_repair(site: Record, window: float) -> tuple[float, float]:
    """The share of orders whose local repair outlasts `window`, and the mean number left then."""
    left = overrun(site.repair_time, window)
    return site.repaired * (left > 0), site.rate * site.repaired * left


@inner_kernel
def centre_of(sites: Records, hub: int) -> Centre:
    rate = lumps = 0.0
    for j in range(len(sites)):
        rate += sent_rate(sites[j])
        lumps += sent_rate(sites[j]) * (sites[j].ratio - 1)
    return rate, 1 + lumps / rate if rate > 0 else 1.0, sites[hub].lead


@inner_kernel
def excess_variance(
    stock: int, mean: float, ratio: float, loss_row: Floats, chance: float
) -> float:
    """How much more the central backorders vary than demand of the same mean would.

    They are taken given an event of probability `chance`, outside of which there are none.
    """
    backorders = loss_row[BACKORDERS]
    variance = backorder_variance(
        stock, mean, ratio, loss_row[ON_HAND], backorders, loss_row[AT_LEAST]
    )
    given = backorders / chance
    return float(max(variance / chance - given * given * (1 - chance) - ratio * given, 0.0))


@inner_kernel
def outstanding(
    site: Record, window: float, central_rate: float, backorders: float, excess: float
) -> tuple[float, float]:
    """Mean and variance ratio of a local's orders that are still outstanding as `window` ends."""
    sent = sent_rate(site)
    share = sent / central_rate if sent > 0 else 0.0
    mean = sent * overrun(site.lead, window) + share * backorders + in_repair(site, window)[1]
    return mean, site.ratio + (share * share * excess / mean if mean > 0 else 0.0)


@inner_kernel
def is_held_up(site: Record, window: float, two_moments: bool) -> bool:
    """Whether only a delay at the centre can make a unit miss `window`, with or without stock."""
    return two_moments and overrun(site.lead, window) <= 0


@inner_kernel
def central_load(site: Record, centre: Centre, window: float) -> float:
    """The mean demand that the centre must cover for an order to arrive within `window`."""
    return centre[0] * (centre[2] if window <= 0 else overrun(centre[2] + site.lead, window))


@inner_kernel
def held_up(
    site: Record, centre: Centre, window: float, stock: int, load: float, loss_row: Floats
) -> Shortfall:
    """The shortfall within a window that the transit time fits in, at a central `loss_row`.

    A unit is late if its own order is still backordered when it would have had to leave, or is
    in a repair that takes too long, and so are enough earlier orders to use up the local's stock.
    """
    slow, sent = in_repair(site, window)[0], 1 - site.repaired
    chance = sent * loss_row[UNFILLED_SHARE] + slow
    if chance < 1e-200:
        return 0.0, 0.0, site.ratio
    # A slow repair says nothing of the centre, so it dilutes what is known of its backorders.
    given = chance / (sent + slow)
    excess = excess_variance(stock, load, centre[1], loss_row, given)
    mean, ratio = outstanding(site, window, centre[0], loss_row[BACKORDERS] / given, excess)
    return chance, mean, ratio


@inner_kernel
def delayed(
    site: Record, centre: Centre, backorders: float, excess: float, window: float, two_moments: bool
) -> Shortfall:
    """The shortfall within any other window."""
    slow, repairs = in_repair(site, window)
    chance = 1 - (site.repaired - slow)
    if two_moments:
        mean, ratio = outstanding(site, window, centre[0], backorders, excess)
        return chance, mean, ratio
    left = overrun(site.lead + (backorders / centre[0] if centre[0] > 0 else 0.0), window)
    # Where METRIC's constant delay fits in the window, only a slow repair is late.
    chance = slow if left <= 0 and site.repaired > 0 else chance
    return chance, sent_rate(site) * left + repairs, site.ratio


@inner_kernel
def evaluate_item(
    sites: Records, hub: int, two_moments: bool, stock: Ints, outcome: Floats, loss_row: Floats
) -> None:
    centre = centre_of(sites, hub)
    rate, ratio, lead = centre
    site, level = sites[hub], stock[hub]
    late = late_share(site, level, rate * overrun(lead, site.window), ratio, loss_row)
    site_loss_table(level, level, rate * lead, ratio, site.ratio, loss_row)
    if site.rate > 0:
        put_outcome(outcome[hub], loss_row[0], rate, late, 0.0)
    else:
        put_idle(outcome[hub], loss_row[0, ON_HAND])
    backorders = loss_row[0, BACKORDERS]
    excess = excess_variance(level, rate * lead, ratio, loss_row[0], 1.0)

    def share_missing(j: int, window: float) -> float:
        site = sites[j]
        if is_held_up(site, window, two_moments):
            load = central_load(site, centre, window)
            site_loss_table(level, level, load, centre[1], site.ratio, loss_row)
            chance, mean, ratio = held_up(site, centre, window, level, load, loss_row[0])
        else:
            chance, mean, ratio = delayed(site, centre, backorders, excess, window, two_moments)
        return chance * late_share(site, stock[j], mean, ratio, loss_row)

    for j in range(len(sites)):
        site = sites[j]
        if j == hub:
            continue
        if site.rate <= 0:
            put_idle(outcome[j], float(stock[j]))
            continue
        late = share_missing(j, site.window) if site.window < math.inf else 0.0
        instant = is_held_up(site, 0.0, two_moments)
        missed = share_missing(j, 0.0) if instant else 0.0
        chance, mean, ratio = delayed(site, centre, backorders, excess, 0.0, two_moments)
        site_loss_table(stock[j], stock[j], mean, ratio, site.ratio, loss_row)
        if instant or chance < 1:
            missed = missed if instant else chance * loss_row[0, UNFILLED_SHARE]
            loss_row[0, SERVED], loss_row[0, UNFILLED_SHARE] = 1 - missed, missed
        put_outcome(outcome[j], loss_row[0], site.rate, late, mean)


@kernel
def evaluate(
    sites: Records, rows: Ints, hub: int, two_moments: bool, stock: Ints, outcomes: Floats
) -> None:
    loss_row = np.empty((1, COLUMNS))
    for row in range(len(rows)):
        evaluate_item(sites[rows[row]], hub, two_moments, stock[row], outcomes[row], loss_row)
