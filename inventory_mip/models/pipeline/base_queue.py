"""One base as a queue of outstanding orders N, with three arrival rates.

With stock S and hold-back q, orders arrive at the rate of its own demand plus its neighbours'
requests while N < S - q (the paper's delta), at that of its own demand up to S, and from there on
at that of the demand which no neighbour takes over (gamma).
"""

import math

from inventory_mip.queueing.erlang import erlang_split
from inventory_mip.queueing.poisson import poisson_tails
from inventory_mip.runtime.arrays import Floats
from inventory_mip.runtime.jit import inner_kernel

# Columns of a base's state. Up to OVERDUE, they rise with the requests that the base gets, and
# with the chance that its own requests are refused.
DRY = 0  # P(N >= S - q): it has nothing to lend
ASKS = 1  # the share of its demand that is offered to the neighbours
PASSED = 2  # the same, given a stock-out
OUT = 3  # P(N >= S)
WAIT = 4  # the mean wait for its own orders, given a stock-out
EARLY = 5  # that wait, cut off at the longest one that is preferred to asking
DELAY = 6  # the mean wait of a demand that was offered and refused
LATE_RATE = 7  # the chance that such a demand is late
ON_HAND = 8
ON_ORDER = 9
OUT_LOAD = 10  # gamma times the lead time
STATE = 11

PRECISION = 1e-14


@inner_kernel
def solve_base(
    states: Floats,
    row: int,
    stock: int,
    hold_back: float,
    rate: float,
    lead_time: float,
    requests: float,
    refused: float,
    window: float,
    use_pipeline: bool,
    precision: float,
) -> None:
    """Fill `states[row]`, whose OUT_LOAD is taken as a first guess.

    `requests` is the rate at which neighbours ask; `refused` is the chance that none can lend.
    """
    lendable = int(max(stock - hold_back, 0.0))
    if lead_time <= 0:
        for column in range(STATE):
            states[row, column] = 0.0
        states[row, DRY] = 0.0 if lendable else 1.0
        states[row, ON_HAND] = stock
        return
    load, busy_load = rate * lead_time, (rate + requests) * lead_time
    far = beyond_window(lead_time, window)
    out_load, _, (edge, late, wait, far_wait), refined = solve_out_load(
        stock, load, far, refused, use_pipeline, states[row, OUT_LOAD], precision
    )

    # The distribution given N <= S: the chances of lending, holding back and being at S.
    lending, full = erlang_split(lendable, busy_load)
    holding = 0.0
    for count in range(lendable + 1, stock + 1):
        scale = count / (count + load * full)
        lending, holding, full = (
            lending * scale,
            (holding + full) * scale,
            load * full / count * scale,
        )
        if full == 0:
            break
    total = (lending + holding) * edge + full
    out, scale = full / total, edge / total
    ordered = busy_load * lending + load * holding

    passed = late if use_pipeline else 1.0
    excluded_bound = far_wait * far * lead_time
    states[row, DRY] = min(out + holding * scale, 1.0)
    states[row, OUT] = out
    states[row, ASKS] = out * passed
    states[row, PASSED] = passed
    states[row, WAIT] = wait * lead_time
    states[row, EARLY] = wait * lead_time - late * excluded_bound if use_pipeline else 0.0
    states[row, DELAY] = (
        min(window, lead_time) + excluded_bound if use_pipeline else wait * lead_time
    )
    states[row, LATE_RATE] = 1.0 if use_pipeline else late
    states[row, ON_HAND] = max(stock - ordered, 0.0) * scale
    states[row, ON_ORDER] = ordered * scale + out_load * out
    states[row, OUT_LOAD] = refined


@inner_kernel
def beyond_window(lead_time: float, window: float) -> float:
    """The share of the pipeline that is too far away to wait for."""
    return 0.0 if lead_time <= window * (1 + 1e-9) else 1 - window / lead_time


@inner_kernel
def solve_out_load(
    stock: int,
    load: float,
    far: float,
    refused: float,
    use_pipeline: bool,
    guess: float,
    precision: float,
) -> tuple[float, float, tuple[float, float, float, float], float]:
    """Gamma times the lead time, a bound on its error, `stock_out` there, and a better guess.

    It is the one root of a function with a slope of 1 or more: Newton's method, kept in a bracket.
    """
    low, high = load * refused, load
    if not use_pipeline or (stock == 0 and far > 0):
        high = low
    elif far == 0:
        low = high
    out_load = min(max(guess, low), high)
    stride = math.inf
    while True:
        _, late, wait, far_wait = found = stock_out(stock, out_load, far)
        excess = out_load - load * (1 - late * (1 - refused))
        step = excess / (1 + load * (1 - refused) * late * max(1 - far + far * far_wait - wait, 0))
        if not min(abs(step), high - low) > precision * load:
            return out_load, abs(excess), found, min(max(out_load - step, low), high)
        low, high = (low, out_load) if excess > 0 else (out_load, high)
        if not low <= out_load - step <= high or abs(step) > stride / 2:
            step = out_load - (low + high) / 2
        out_load -= step
        stride = abs(step)


@inner_kernel
def stock_out(stock: int, load: float, far: float) -> tuple[float, float, float, float]:
    """What a demand finds given N >= S, for Poisson N with mean `load`.

    The share `far` of the pipeline lies beyond the window. Returns P(N = S), the chance of being
    late, the mean wait over the lead time, and the same for the far part alone, if late.
    """
    if stock == 0:
        return math.exp(-load), 1.0 if far > 0 else 0.0, 1.0, 1.0
    if load > stock + 4:
        _, exactly, out, _, backorders = poisson_tails(stock, load)
        _, _, late, _, far_backorders = poisson_tails(stock, load * far)
        far_wait = far_backorders / (late * load * far) if late > 1e-280 else 1 / (stock + 1)
        return exactly / out, min(late / out, 1.0), backorders / (out * load), far_wait
    # Terms are taken relative to P(N = S), so that a load of zero needs no case of its own.
    term = power = mass = far_mass = 1.0
    moment = far_moment = 0.0
    extra = 0
    while term > 1e-17 * mass:
        extra += 1
        term *= 1 / (stock + extra)
        moment += extra * term
        far_moment += extra * term * power
        term *= load
        power *= far
        mass += term
        far_mass += term * power
    late = math.exp(stock * math.log(far) + load * (1 - far)) * far_mass / mass if far > 0 else 0.0
    return 1 / mass, min(late, 1.0), moment / mass, far_moment / far_mass
