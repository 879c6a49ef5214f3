"""The data of the page's plan table, by column, for plan.js to search, sort and show."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import orjson

from inventory_mip.problem.messages import printable
from inventory_mip.results.result import Result

from ..content import breakdown
from ..formatting import Scale, Words

_STYLES = {"stock": "key", "rate": "minor", "current_stock": "minor", "waiting_time": "minor"}


def listing(result: Result) -> str:
    """JSON that is safe inside a script element.

    A text column holds `labels`, and names under `by` the list of `codes` that picks one a row.
    """
    data = _choices(result) if result.instance.table else _levels(result)
    encoded = orjson.dumps(data, option=orjson.OPT_SERIALIZE_NUMPY)
    return encoded.replace(b"<", b"\\u003c").decode()


def _choices(result: Result) -> dict[str, Any]:
    table, policy = result.instance.table, result._policy
    assert table is not None and policy is not None
    picks = table.start[:-1] + policy.stock[:, 0]
    columns = [
        _texts("Choice", table.choices, "choice"),
        _texts("Option", [table.options[pick] for pick in picks], "choice"),
    ]
    for name, values in zip(table.columns, table.values[picks].T, strict=True):
        columns.append(_numbers(name, values, Words(result.instance).scale(name, values.tolist())))
    return {"codes": {"choice": np.arange(len(picks))}, "columns": columns}


def _levels(result: Result) -> dict[str, Any]:
    instance, words, service = result.instance, Words(result.instance), result._service
    assert service is not None
    points = instance.stock_points
    rows = breakdown.by_row(result)
    demanded = instance.rate[rows["item"].cat.codes, rows["location"].cat.codes] > 0
    at_stock_points = np.nonzero(instance.rate > 0)[1] < points
    for name in ("rate", *breakdown.SERVICE):
        values = np.full(len(rows), np.nan)
        values[demanded] = service[name].to_numpy()[at_stock_points]
        rows[name] = values
    rows = rows[demanded | (rows["stock"] > 0) | (rows.get("current_stock", 0) > 0)]

    columns = [_texts("Item", instance.items, "item")]
    for title, labels in (("Description", instance.descriptions), ("Group", instance.groups)):
        columns += [_texts(title, labels, "item") | {"style": "text minor"}] if any(labels) else []
    columns += [_texts("Location", instance.locations[:points], "location")] if points > 1 else []
    scales = {
        "rate": (f"Demand per {instance.time_unit}", None),
        "current_stock": ("Today", Scale()),
        "reorder_point": ("Reorder point", Scale()),
        "order_quantity": ("Quantity", Scale()),
        "stock": ("Maximum" if "order_quantity" in rows else "Stock", Scale()),
        "change": ("Change", Scale()),
        "threshold": ("Threshold", words.durations(_typical(rows.get("threshold")))),
        "value": ("Value", words.scale("investment", [_typical(rows["value"])])),
        "fill_rate": ("Fill rate", Scale(100, "%", 2)),
        "window_fill_rate": ("In window", Scale(100, "%", 2)),
        "waiting_time": ("Wait", words.durations(_typical(rows["waiting_time"]))),
    }
    for name, (title, scale) in scales.items():
        if name in rows and rows[name].notna().any():
            columns.append(_numbers(title, rows[name], scale))
            columns[-1] |= {"signed": name == "change", "style": _STYLES.get(name, "")}
    codes = {name: rows[name].cat.codes.to_numpy(np.int32) for name in ("item", "location")}
    return {"codes": codes, "columns": columns}


def _typical(values: Any) -> float:
    """A size that few values pass, by which to choose unit and decimals."""
    positive = [] if values is None else values[values > 0]
    return float(np.quantile(positive, 0.75)) if len(positive) else 0.0


def _texts(title: str, labels: Sequence[str | None], by: str) -> dict[str, Any]:
    shown = [printable(label or "") for label in labels]
    return {"title": title, "labels": shown, "by": by, "style": "text"}


def _numbers(title: str, values: Any, scale: Scale | None) -> dict[str, Any]:
    """Without a scale, values are shown to three digits."""
    numbers = np.ascontiguousarray(values, dtype=float)
    if scale is None:
        return {"title": title, "values": numbers.astype(np.float32), "unit": ""}
    places = min(scale.places, 12)
    numbers = (numbers * scale.factor).round(places)
    whole = not places and bool((np.abs(numbers) < 1e15).all())
    values = numbers.round().astype(np.int64) if whole else numbers
    return {"title": title, "values": values, "places": places, "unit": scale.unit}
