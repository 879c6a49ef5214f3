"""The measures of a given plan under the true operating rules."""

from dataclasses import replace
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from inventory_mip.history.options import HistoryOptions, takes_history_options
from inventory_mip.models.evaluators import model_class
from inventory_mip.models.packing import packed_for_plan
from inventory_mip.problem.errors import InputError
from inventory_mip.problem.fleet import systems_at
from inventory_mip.problem.instance import Instance
from inventory_mip.results.result import MACHINE_COLUMNS, Result
from inventory_mip.runtime.clock import Clock, OutOfTime
from inventory_mip.runtime.cluster import using
from inventory_mip.runtime.interrupts import run_interruptibly
from inventory_mip.simulation.lead_times import LeadTimes
from inventory_mip.simulation.machines import machines_up
from inventory_mip.simulation.run_length import MAX_DEMANDS
from inventory_mip.simulation.simulator import Simulator, simulated_goal

from .evaluate import checked_model, current_policy, policy_for, unpacked
from .replay import replay_history
from .simulated_result import check_seed, simulate_policy

if TYPE_CHECKING:
    import pandas as pd


@takes_history_options
def simulate(
    instance: Instance,
    plan: "pd.DataFrame | None" = None,
    *,
    demands: int | None = None,
    seed: int = 0,
    lead_times: str = "constant",
    scheduler: Any = None,
    history: Any = None,
    **reading: Any,
) -> Result:
    """The measures, the service and each constraint under a plan, with 95% half-widths.

    Parameters
    ----------
    instance : Instance
        Of any model but `table`.
    plan : DataFrame
        By default, today's stock: the instance's `current_stock`.
    demands : int
        About how many demanded units are measured, over all items. By default a pilot run sets it
        so that the intervals are useful.
    seed : int
        The same seed gives the same figures.
    lead_times : str
        `constant`, `exponential`, `erlang[:PHASES]` or `lognormal[:VARIATION]`.
    scheduler : Dask client or address
        Spreads a simulation over a cluster.
    history : path or DataFrame
        Real demand to replay, in place of random demand.
    **reading
        How to read `history`, as for `fit`, except that the demand before `start` warms the
        shelves up.

    Returns
    -------
    Result
        From a replay, its `instance` has the rates of the real demand, its `current` is today's
        stock replayed, and its `warnings` say what was assumed and what was left out. Otherwise,
        for a fleet, it has `machines_up`.

    Raises
    ------
    InputError
        If there is no plan, it does not fit the instance, or `history` cannot be read.

    Notes
    -----
    The intervals are from batch means. See docs/simulation.md.
    """
    clock = Clock()
    distribution = LeadTimes.named(lead_times)
    check_seed(seed)
    if demands is not None and not (isinstance(demands, Real) and 1 <= demands <= MAX_DEMANDS):
        raise InputError(f"demands is {demands!r}: give a number from 1 to {MAX_DEMANDS:,}")
    model = checked_model(instance, None, objective=False)
    if model is None:
        raise InputError("the table model has no operating rules to simulate: use evaluate")
    options, today = HistoryOptions(**reading), current_policy(model)
    if plan is None and today is None:
        raise InputError("give a plan with --plan, or today's stock in the column current_stock")
    policy, notes = (today, []) if plan is None else policy_for(instance, model, plan)
    assert policy is not None
    if history is None:
        plain = vars(HistoryOptions())
        for name, value in reading.items():
            if value is not None and not (isinstance(value, str) and value == plain[name]):
                raise InputError(f"--{name.replace('_', '-')} is for a replay: add --history")
    elif demands is not None:
        raise InputError("a replay has the demands of its history: leave out --demands")

    def work() -> Result:
        if history is not None:
            others = None if plan is None else today
            return replay_history(
                model, policy, others, history, options, distribution, seed, clock
            )
        goal, own = simulated_goal(instance), model_class(instance.model)(instance)
        if packing := packed_for_plan(own, goal, policy):
            simulator = Simulator(packing.instance, distribution, packing.goal)
            packed = packing.model, packing.pack(policy)
            result = simulate_policy(simulator, *packed, clock, demands=demands, seed=seed)
            return unpacked(result, packing, instance, policy)
        simulator = Simulator(instance, distribution, goal)
        result = simulate_policy(simulator, model, policy, clock, demands=demands, seed=seed)
        return _with_machines_up(result, simulator, demands, seed, clock)

    try:
        with using(scheduler):
            result = run_interruptibly(work, clock)
    except OutOfTime:
        raise KeyboardInterrupt from None
    warnings = (*instance.warnings, *notes, *result.warnings)
    return replace(result, seconds=clock.elapsed(), warnings=warnings)


def _with_machines_up(
    result: Result, simulator: Simulator, demands: int | None, seed: int, clock: Clock
) -> Result:
    if (overall := result.measures.get("availability")) is None or result._policy is None:
        return result
    import pandas as pd

    if result._policy.has_batches:
        note = "Machines are not followed one by one under batches, so there is no machines_up."
        return replace(result, warnings=(*result.warnings, note))
    if (found := machines_up(simulator, result._policy, demands, seed, clock)) is None:
        note = "The fleet is too large to follow machine by machine, so there is no machines_up."
        return replace(result, warnings=(*result.warnings, note))
    instance = result.instance
    systems, lost = systems_at(instance), result._downtime().sum(axis=0)
    at = np.flatnonzero(systems)
    columns = (
        pd.Series([None, *(instance.locations[j] for j in at)], dtype=object),
        np.append(systems.sum(), systems[at]).astype(np.int64),
        np.append(overall, np.exp(-lost[at] / systems[at])),
        *found,
    )
    table = pd.DataFrame(dict(zip(MACHINE_COLUMNS, columns, strict=True)))
    return replace(result, _machines_up=table)
