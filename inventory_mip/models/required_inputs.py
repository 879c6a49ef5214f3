"""Which measures an instance gives enough input for, and what users should know of that input."""

import numpy as np

from inventory_mip.problem import measures as m
from inventory_mip.problem.errors import InputError
from inventory_mip.problem.fleet import systems_at
from inventory_mip.problem.instance import Instance
from inventory_mip.runtime.arrays import Bools

from .stock_model import StockModel


def unknown_measures(model: StockModel) -> dict[str, str]:
    """Each measure whose inputs are missing, with the reason."""
    found = {
        name: _missing(model, measure) for name, measure in m.measures_of(model.instance).items()
    }
    return {name: reason for name, reason in found.items() if reason}


def require_measures(model: StockModel, *, objective: bool = True) -> None:
    """Refuse an objective or a constraint whose inputs are missing."""
    instance = model.instance
    used = [instance.objective.measure] if objective else []
    used += [constraint.measure for constraint in instance.constraints]
    reasons = {name: _missing(model, m.MEASURES[name]) for name in used}
    faults = [f"the measure {name} {reason}" for name, reason in reasons.items() if reason]
    if faults:
        raise InputError(*faults)


def ignores_lumpiness(model: StockModel) -> int:
    """The number of pairs whose demand is lumpier than the model assumes."""
    if model.takes_lumpy_demand:
        return 0
    instance = model.instance
    return int(((instance.parameter("variance_to_mean") > 1) & (instance.rate > 0)).sum())


def is_approximate(model: StockModel) -> bool:
    return not model.exact or ignores_lumpiness(model) > 0


def input_warnings(model: StockModel) -> list[str]:
    found = [*model.instance.warnings, *model.warnings()]
    if lumpy := ignores_lumpiness(model):
        found.append(
            f"{lumpy:,} demand rows have variance_to_mean above 1, but the "
            f"{model.evaluator} evaluator assumes Poisson demand, so it overstates service. "
            "The refined evaluator takes lumpy demand: leave --evaluator out."
        )
    return found


def _without_machines(instance: Instance) -> str | None:
    machines, given = systems_at(instance), instance.parameter("systems")
    if not machines.any():
        return (
            "needs systems, the number of machines that each location supports: add that column "
            "to the locations, or give it under [defaults]"
        )
    # A hub may have demand of its own, and no machines.
    counted = (instance.rate > 0) & ((np.arange(len(machines)) != instance.hub) | (machines > 0))
    if not (odd := counted & (given != machines)).any():
        return None
    item, at = np.unravel_index(odd.argmax(), odd.shape)
    if not machines[at]:
        return f"needs systems at {instance.locations[at]!r} too: give 0 if it supports no machines"
    has = "none is given" if np.isnan(given[item, at]) else f"it is {given[item, at]:g}"
    return (
        f"needs the same systems for all items at {instance.locations[at]!r}, but {has} for item "
        f"{instance.items[item]!r} and {machines[at]:g} for another: plan each type of machine "
        "as an instance of its own"
    )


def _missing(model: StockModel, measure: m.Measure) -> str | None:
    instance = model.instance
    if measure.quantity == m.LATE_RATE and instance.window is None:
        return 'needs the promised response time: set window in problem.toml, as in window = "4 h"'
    if measure.quantity == m.DOWNTIME and (reason := _without_machines(instance)):
        return reason
    if reason := model.lacks(measure):
        return reason
    stocked = np.arange(len(instance.locations)) < instance.stock_points
    needs: list[tuple[str, Bools]] = list(model.needs(measure.name))
    if measure.per_unit:
        needs.append((measure.per_unit, stocked))
    if measure.quantity == m.COST:
        needs.insert(0, ("holding_cost", stocked))
        paid = instance.parameter("waiting_cost") > 0
        needs += [(name, pairs & paid) for name, pairs in model.needs("waiting_time")]
    for name, pairs in needs:
        if not np.isnan(instance._parameters.get(name, np.nan)).any():
            continue
        absent = np.isnan(instance.parameter(name)) & pairs
        if absent.any():
            item, location = np.unravel_index(absent.argmax(), absent.shape)
            column = "holding_cost (or price and holding_rate)" if name == "holding_cost" else name
            return (
                f"needs the column {column}, which is missing for item {instance.items[item]!r} "
                f"at {instance.locations[location]!r}: give it in a table or under [defaults]"
            )
    return None
