"""The charts of a sweep: for each parameter, the objective and one more measure."""

from inventory_mip.problem.measures import MEASURES
from inventory_mip.results.sweep import Point, Sweep

from ..content.sweep import by_parameter, scale_of
from ..formatting import Words, trimmed
from .charts import Axis, Chart, abbreviated

_MOST_TICKS = 7


def panels(sweep: Sweep) -> list[Chart]:
    measures = (sweep.instance.objective.measure, sweep._measures[0])
    found = (_panel(sweep, p, name) for p in by_parameter(sweep).values() for name in measures)
    return [panel for panel in found if panel]


def _panel(sweep: Sweep, points: list[Point], measure: str) -> Chart | None:
    series = {
        name: [
            (point.variation, value)
            for point in points
            if (result := getattr(point, name))
            and (value := result.measures.get(measure)) is not None
        ]
        for name in ("kept", "best")
    }
    values = [value for spots in series.values() for _, value in spots]
    if not values:
        return None
    words, scale, limit = Words(sweep.instance), scale_of(sweep, measure), _limit(sweep, measure)
    values += [] if limit is None else [limit]
    # Rounding noise is not stretched over the whole height.
    margin = max(2 * 10.0**-scale.places / scale.factor - (max(values) - min(values)), 0.0)
    up = Axis.over([*values, max(min(values) - 5 * margin, 0.0)], scale.factor)
    first, last = points[0].variation.position, points[-1].variation.position

    def across(position: float) -> float:
        return round(4 + 92 * (position - first) / (last - first), 2) if last > first else 50.0

    x_ticks: list[tuple[float, str]] = []
    for point in points:
        x, label = across(point.variation.position), point.variation.label
        if not x_ticks or x - x_ticks[-1][0] >= max(100 / _MOST_TICKS, 2.2 * len(label)):
            x_ticks.append((x, label))
    unit = "" if scale.unit == "%" else scale.unit

    def tick(value: float) -> str:
        return trimmed(scale.exact(value).removesuffix(unit)) if scale.unit else abbreviated(value)

    return {
        "title": words.title(measure) + (f", in{unit}" if unit else ""),
        "across": points[0].variation.parameter,
        "x_ticks": x_ticks,
        "y_ticks": [(100 - up.at(value), tick(value)) for value in up.ticks],
        "limit": None if limit is None else 100 - up.at(limit),
        "series": {
            name: [
                {
                    "x": across(one.position),
                    "y": round(100 - up.at(value), 2),
                    "label": f"{one.label}: {scale(value)}",
                }
                for one, value in spots
            ]
            for name, spots in series.items()
        },
    }


def _limit(sweep: Sweep, measure: str) -> float | None:
    """The one limit that holds for the measure everywhere, if there is such."""
    mine = [one for one in sweep.instance.constraints if one.measure == measure]
    limits = {limit for one in mine for limit in (one.min, one.max) if limit is not None}
    partial = any(one.location or one.item or one.group for one in mine)
    is_mean = MEASURES[measure].averaged or MEASURES[measure].is_share
    summed = any(one.per for one in mine) and not is_mean
    return limits.pop() if len(limits) == 1 and not (partial or summed) else None
