"""The data structures of the branch and bound.

A *setting* is a stock level and threshold of one site, and the site's *domain* is the settings that
it may still take. Its highest settings may be *open*: they stand for their level plus `extra_low`
to `extra_high` units. The *flow* is the one rate through which the locals affect each other, where
there is one. The *depth* is the total stock of the locals with demand, where the hub's service
depends on it.

A *node* is a domain for each site, and intervals of the flow and the depth. A model *relaxes* a
node: it gives each live setting `intervals` that enclose its quantities and its part of the flow,
in every option of the node. They leave out an open setting's extra units, which only add holding
cost. The search itself adds the interval of the downtime, which rises with the units waited for.
"""

from typing import NamedTuple

from inventory_mip.models.pricing.k_best import KBest, state_dtype
from inventory_mip.models.quantities import Quantities
from inventory_mip.problem import measures as m
from inventory_mip.problem.size_limits import MAX_THRESHOLDS
from inventory_mip.runtime.arrays import Floats, Ints, Record, Records, record_dtype
from inventory_mip.runtime.jit import inner_kernel

FLOW = m.QUANTITIES  # `intervals` holds the low ends of the quantities and flow, then the high.
HIGH = FLOW + 1
FLOW_ROWS = 2  # The first rows keep the flow inside the node's interval.
DEPTH_ROW = FLOW_ROWS  # Where the model is `deep`, the next one keeps the depth below its end.
ANY_DEPTH = 1 << 50
MARGIN = 1e-11  # by which limits are widened, so that rounding never cuts off a feasible option
UNIT_CODE = 2 * MAX_THRESHOLDS  # A *code* is a stock level times this, plus a threshold's position.
BITS = 63  # live settings saved in one integer

DONE, RELAX, EVALUATE = range(3)  # what the search wants of the model next

# `cached` is the model's own scratch. `cache_key` is the hub setting that the intervals hold for.
# `surcharge` is what every option with the setting is worth at least, beyond all `intervals`.
SETTING = record_dtype(
    "level position open cache_key side",
    "threshold value dualised surcharge",
    intervals=2 * HIGH,
    cached=9,
)
SITE_DOMAIN = record_dtype(
    "lower top upper"  # stock limits, and the highest level that is listed
    " previous_alike start"  # the last symmetric site before this one; the warm start's code
    " first begin end extra_low extra_high"  # its first setting, and its slice of `Node.live`
    " pick extra",  # its minimiser in the last Lagrangian
    "holding_cost slope dual_slope best flow_low flow_high"  # slopes: of one extra unit
    " counted"  # the model's own scratch
    " installed grounded",  # for `pair_downtime`; 0 where the problem does not ask for it
    weight=m.QUANTITIES,
    at_least=m.QUANTITIES,
    at_most=m.QUANTITIES,
)
# A constraint that links sites: sum(factor * intervals[column]) <= limit.
ROW = record_dtype("column active", "limit dual best_dual scale used")
STATE = state_dtype(
    "hub coupled budget row found"  # `row` of the batch; options `found` for the rows before it
    " stage work settings symmetric_sites trying repairs"
    " queue_size queue_slots"  # open nodes, and slots ever used
    " deep depth_low depth_high shallow",  # `shallow` is the depth that the intervals count on
    "tolerance noise prune_threshold bound flow_low flow_high hub_lead objective_step"
    " depth_span",  # the units of the hub's stock that any further depth can outweigh
)
# Every value of an item is a multiple of its `objective_step`, unless that is 0.
ITEM = record_dtype("found", "pool_gap tolerance objective_step excluded_bound")
EXTENT = record_dtype("depth_low depth_high", "bound flow_low flow_high")
BASIC = record_dtype("kind fits", "value entering")


class Node(NamedTuple):
    state: Records
    domains: Records
    settings: Records
    live: Ints  # setting numbers, rising
    rows: Records
    factor: Floats  # [row, domain]
    flag: Ints  # the clock's; once it is raised, a model may leave a node half relaxed


class Master(NamedTuple):
    """The node's restricted master LP: a convex combination of options that meets the rows."""

    basis: Records
    inverse: Floats
    picks: Ints  # [place in the basis, domain, (setting, extra units)]


class Queue(NamedTuple):
    """The open nodes."""

    heap: Records
    extents: Records  # [slot]
    saved: Ints  # [slot]: each domain's extra units, then a bit for each setting


class Trial(NamedTuple):
    """The option that the model is to evaluate."""

    codes: Ints
    stock: Ints
    threshold: Floats
    outcome: Floats


class Batch(NamedTuple):
    """Some rows of a pricing problem, and their results."""

    sites: Records
    domains: Records
    factor: Floats
    limit: Floats
    items: Records
    codes: Ints  # [option, domain]


class Tree(NamedTuple):
    node: Node
    master: Master
    queue: Queue
    pool: KBest
    trial: Trial
    batch: Batch


@inner_kernel
def put_intervals(
    setting: Record, low: Quantities, high: Quantities, flow_low: float, flow_high: float
) -> None:
    for quantity in range(m.QUANTITIES):
        setting.intervals[quantity] = low[quantity]
        setting.intervals[HIGH + quantity] = high[quantity]
    setting.intervals[FLOW], setting.intervals[HIGH + FLOW] = flow_low, flow_high


@inner_kernel
def stock_range(domain: Record, settings: Records, live: Ints) -> tuple[int, int]:
    first, last = settings[live[domain.begin]], settings[live[domain.end - 1]]
    return first.level + first.open * domain.extra_low, last.level + last.open * domain.extra_high
