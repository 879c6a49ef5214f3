"""An answer as one HTML page that needs no network, or as a fragment for a notebook."""

from functools import cache
from typing import Any

import jinja2

from inventory_mip import __version__
from inventory_mip.problem.messages import printable
from inventory_mip.results.result import Result

from ..content.outline import Outline, describe
from ..formatting import is_note
from . import backtest_chart, charts, network_map, sweep_chart
from .plan_table import listing


def page(answer: Any, outline: Outline) -> str:
    parts = _parts(answer, outline)
    if isinstance(answer, Result) and answer._policy is not None:
        parts |= {"network": network_map.picture(answer), "listing": listing(answer)}
        if "availability" in answer.measures:
            from .fleet_curve import curve_of  # It loads the optimiser.

            parts["curve"] = curve_of(answer)
    return _templates().get_template("page.html").render(parts)


def fragment(answer: Any, outline: Outline) -> str:
    return _templates().get_template("fragment.html").render(_parts(answer, outline))


def _parts(answer: Any, outline: Outline) -> dict[str, Any]:
    parts = {"outline": outline, "about": describe(outline.instance), "version": __version__}
    parts["troubles"] = sum(not is_note(warning) for warning in outline.warnings)
    if answer._kind == "frontier":
        return parts | {"curve": charts.curve(answer)}
    if answer._kind == "sweep":
        return parts | {"panels": sweep_chart.panels(answer)}
    if answer._kind == "backtest":
        return parts | {"delivered": backtest_chart.delivered(answer)}
    if answer._kind == "comparison":
        return parts | {"race": charts.race(answer)}
    if answer._policy is None:
        return parts
    return parts | {
        "verified": answer.verification is not None,
        "tiles": charts.tiles(answer),
        "costs": charts.costs(answer),
        "sources": charts.sources(answer),
    }


@cache
def _templates() -> jinja2.Environment:
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    templates.filters["pc"] = lambda share: f"{100 * share:.2f}%"
    return templates
