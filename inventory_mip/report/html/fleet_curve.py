"""The curve of availability against investment, for the page of a fleet's plan."""

from contextlib import suppress
from dataclasses import replace

from inventory_mip.api.frontier import frontier
from inventory_mip.models.evaluators import model_class
from inventory_mip.problem.constraints import Objective
from inventory_mip.problem.errors import InputError
from inventory_mip.results.result import Result

from . import charts

MOST_PAIRS = 2_000  # A larger curve would hold up the report. `frontier` draws it.
_POINTS, _GAP, _SECONDS = 14, 5e-3, 5


def curve_of(result: Result) -> charts.Chart | None:
    """None unless the plan was solved for availability, by one of its model's own evaluators."""
    instance = result.instance
    named = {instance.objective.measure, *(one.measure for one in instance.constraints)}
    availability, investment = map(result.measures.get, ("availability", "investment"))
    if instance.table or not result.status or result.interrupted or "availability" not in named:
        return None
    if availability is None or investment is None or instance.rate.size > MOST_PAIRS:
        return None
    if result.evaluator not in model_class(instance.model).evaluators:
        return None
    with suppress(InputError):
        found = frontier(
            replace(instance, objective=Objective("investment")),
            measure="availability",
            points=_POINTS,
            evaluator=result.evaluator,
            gap=_GAP,
            time_limit=_SECONDS,
        )
        return charts.curve(found, plan=(availability, investment))
    return None
