"""The JSON document of an answer. Large tables are streamed, one row a line."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import orjson
import pandas as pd

from inventory_mip.problem.instance import Instance
from inventory_mip.problem.measures import SHARES
from inventory_mip.problem.messages import printable
from inventory_mip.results.replenishment import COLUMNS, lists_of
from inventory_mip.results.result import FORMAT, Check, Result

from .content.result import approximation

if TYPE_CHECKING:
    from inventory_mip.api.compare import Comparison
    from inventory_mip.api.frontier import Frontier
    from inventory_mip.results.backtest import Backtest
    from inventory_mip.results.sweep import Sweep

RESULT_KEYS = {
    "format": "The version of this layout: 1. Later versions may add keys.",
    "status": "`optimal` (the gap is within `--gap`), `feasible`, `infeasible` (proven) or "
    "`unknown`. Null from `evaluate` and `simulate`.",
    "method": "What made the plan. Null from `evaluate` and `simulate`.",
    "evaluator": "What measured the plan.",
    "approximate": "Whether that evaluator is an approximation on this instance.",
    "model": "The instance's model.",
    "time_unit": "The unit of all durations, rates and costs per time.",
    "objective": "The plan's value of the measure that is minimised or maximised.",
    "bound": "No plan does better under the evaluator. Null where none is proven.",
    "gap": "The difference between `objective` and `bound`, over `objective`.",
    "seconds": "How long the run took.",
    "interrupted": "Whether Ctrl-C ended the run.",
    "measures": "Each measure of the whole plan; null where its inputs are missing.",
    "half_widths": "From a simulation only: the 95% half-width of each of `measures`.",
    "costs": "`cost` by kind: `holding`, `pipeline`, `shipping` and `waiting`.",
    "constraints": "One for each scope: `measure`, `location`, `item`, `group`, `min`, `max`, "
    "`value`, `satisfied`, and `shadow_price`, by which the objective worsens for each unit that "
    "the limit is tightened. `simulate` adds `half_width`; `--verify` adds that and `simulated`.",
    "verification": "With `--verify`: `passed`, `rounds`, `demands`, the simulated `measures` "
    "and their `half_widths`, and `unverified_objective`. Else null.",
    "current": "With `current_stock`: its `objective`, `measures` and `costs`. Else null.",
    "explanation": "Lines that say why there is no plan, or no gap.",
    "warnings": "Lines about the input and the run.",
    "data_check": "From `solve`: doubtful input, the weightiest first. Rows of `kind`, `columns`, "
    "the number of `items`, `weight` from 0 to 1, and `text`, which is among `warnings` too.",
    "machines_up": "From `simulate` on a fleet only: rows of `location` (null for all), `systems`, "
    "the formula's `availability`, the share of `machines_up` and its `half_width`.",
    "min_max": "With batches, `current_reorder_point` or `on_hand`: the rows of "
    "[min_max.csv](batches.md#settings-for-an-erp-system).",
    "to_order, excess": "With `on_hand`: the rows of [to_order.csv and excess.csv]"
    "(batches.md#what-to-order-now).",
    "plan": "Rows of `item`, `location`, `stock` and `threshold`; for the `table` model, of "
    "`choice` and `option`.",
    "service": "A row for each pair with demand: `item`, `location`, `rate`, `fill_rate`, "
    "`window_fill_rate`, `waiting_time` and `shares` (`own`, `backorder`, `lateral`, `expedite`, "
    "`emergency`).",
}
WHAT_IF_KEYS = {
    "what_if": "Only with `--scale`, `--set` or `--replace-targets`: rows of `kind`, `parameter`, "
    "`value` and `text`, as in a `Change`.",
}
COMPARISON_KEYS = {
    "format": "As in a result.",
    "minimize, maximize": "One of the two, naming the objective.",
    "bound": "The best bound of any method.",
    "methods": "Rows of `method`, `status`, `objective`, `gap` to that bound, `seconds`, and "
    "`excess`: the distance to the bound over the bound, where `gap` is over the objective.",
    "skipped": "Each method that does not apply, with the reason.",
    "warnings": "As in a result.",
}
FRONTIER_KEYS = {
    "format": "As in a result.",
    "measure": "The service measure.",
    "against": "The measure that is minimised at each point.",
    "points": "Rows of `point`, `target`, the `service` reached, `objective`, `bound`, `gap` and "
    "`status`.",
    "current": "As in a result.",
    "warnings": "As in a result.",
}
SWEEP_KEYS = {
    "format": "As in a result.",
    "minimize, maximize": "One of the two, naming the objective.",
    "base": "The base plan's `status`, `objective`, `bound`, `gap` and `measures`.",
    "points": "Rows of `point`, `parameter`, and `factor` or `value`. For the best plan: `status`, "
    "`objective`, `bound`, `gap`, and each limited measure under its own name, over all items and "
    "locations. For the base plan: `base_objective`, those measures after `base_`, and "
    "`base_missed`, the number of targets that it misses.",
    "evaluator, approximate, seconds, interrupted, warnings": "As in a result.",
}
BACKTEST_KEYS = {
    "format": "As in a result.",
    "measure": "The service measure.",
    "against": "The measure of spending: `investment`, or `stock` where prices are missing.",
    "fitted, held_out": "The periods before and after the cut, in words.",
    "left_out": "The share of the later demand that no plan could list.",
    "forecasts": "Rows of `forecast`, `promised`, `delivered`, its 95% interval from `low` to "
    "`high`, the spending under its own name, and the plan's `status`.",
    "curve": "The same rows, without `status`, for looser and tighter targets too.",
    "misses": "For each `forecast`, rows of `item`, `expected`, `demanded`, `largest_order`, "
    "`stock` and `missed`, in units.",
    "seconds, interrupted, warnings": "As in a result.",
}

_CHUNK = 20_000
_BETWEEN_ROWS = b",\n  "
_C1_CONTROL = re.compile(rb"\xc2([\x80-\x9f])")  # legal in JSON, but a terminal may obey it


@dataclass(frozen=True)
class _Rows:
    batches: Iterable[bytes]


def encode(document: Mapping[str, Any]) -> Iterator[bytes]:
    """Strict JSON in UTF-8: NaN and infinity become null."""
    for position, (key, value) in enumerate(document.items()):
        yield (b",\n " if position else b"{\n ") + _dumps(key) + b": "
        if not isinstance(value, _Rows):
            yield _dumps(value)
            continue
        opening = b"[\n  "
        for rows in value.batches:
            yield opening
            yield rows
            opening = _BETWEEN_ROWS
        yield b"[]" if opening.startswith(b"[") else b"\n ]"
    yield b"\n}\n"


def what_if(instance: Instance) -> dict[str, Any]:
    return {"what_if": [vars(change) for change in instance.what_if]} if instance.what_if else {}


def of_result(result: Result) -> dict[str, Any]:
    simulated = result.half_widths is not None
    verification = result.verification
    made = {
        "format": FORMAT,
        "model": result.instance.model,
        "time_unit": result.instance.time_unit,
        "constraints": _Rows(
            _dumps(_check(check, simulated, verification is not None))
            for check in result.constraints
        ),
        "verification": verification and vars(verification),
        "current": _current(result.current),
        "explanation": _lines(result.explanation),
        "warnings": _lines([*approximation(result), *result.warnings]),
        "data_check": [vars(finding) for finding in result.data_check],
        "machines_up": _table(result.machines_up),
        "plan": _table(result.plan),
        "service": _Rows(() if result._service is None else _batches(result._service)),
    }
    shown = {"half_widths": simulated, "machines_up": result._machines_up is not None}
    shown |= {name: name in lists_of(result.instance) for name in COLUMNS}
    made |= {name: _table(getattr(result, name)) for name in lists_of(result.instance)}
    keys = [key for keys in RESULT_KEYS for key in keys.split(", ") if shown.get(key, True)]
    return {key: made[key] if key in made else getattr(result, key) for key in keys}


def of_comparison(comparison: "Comparison") -> dict[str, Any]:
    objective = comparison.instance.objective
    return {
        "format": FORMAT,
        "maximize" if objective.maximize else "minimize": objective.measure,
        "bound": comparison.bound,
        "methods": _table(comparison.table),
        "skipped": comparison.skipped,
        "warnings": _lines(comparison.warnings),
    }


def of_frontier(frontier: "Frontier") -> dict[str, Any]:
    return {
        "format": FORMAT,
        "measure": frontier.measure,
        "against": frontier.against,
        "points": _table(frontier.table),
        "current": _current(frontier.current),
        "warnings": _lines(frontier.warnings),
    }


def of_sweep(sweep: "Sweep") -> dict[str, Any]:
    objective, base = sweep.instance.objective, sweep.base
    figures = ("status", "objective", "bound", "gap", "measures")
    return {
        "format": FORMAT,
        "maximize" if objective.maximize else "minimize": objective.measure,
        "base": {key: getattr(base, key) for key in figures},
        "points": _table(sweep.table),
        "evaluator": base.evaluator,
        "approximate": base.approximate,
        "seconds": sweep.seconds,
        "interrupted": sweep.interrupted,
        "warnings": _lines(sweep.warnings),
    }


def of_backtest(backtest: "Backtest") -> dict[str, Any]:
    plain = ("measure", "against", "fitted", "held_out", "left_out")
    return {
        "format": FORMAT,
        **{key: getattr(backtest, key) for key in plain},
        "forecasts": _table(backtest.table),
        "curve": _table(backtest.curve),
        "misses": _table(backtest.misses),
        "seconds": backtest.seconds,
        "interrupted": backtest.interrupted,
        "warnings": _lines(backtest.warnings),
    }


def _dumps(value: Any) -> bytes:
    encoded = orjson.dumps(value, default=dict, option=orjson.OPT_SERIALIZE_NUMPY)
    if encoded.isascii():
        return encoded
    return _C1_CONTROL.sub(lambda found: b"\\u00%02x" % found[1][0], encoded)


def _lines(lines: Iterable[str]) -> list[str]:
    return [printable(line) for line in lines]  # A path in one need not be valid Unicode.


def _current(today: Result | None) -> dict[str, Any] | None:
    if today is None:
        return None
    return {"objective": today.objective, "measures": today.measures, "costs": today.costs}


def _check(check: Check, simulated: bool, verified: bool) -> dict[str, Any]:
    row = dict(vars(check))
    if not verified:
        del row["simulated"]
    if not verified and not simulated:
        del row["half_width"]
    return row


def _table(table: pd.DataFrame) -> _Rows:
    return _Rows(_batches(table))


def _batches(table: pd.DataFrame) -> Iterator[bytes]:
    """Encoded a column at a time, which is several times quicker than by a dict for each row."""
    keys = [b"," + _dumps(name) + b":" for name in table.columns]
    keys[0], closing = b"{" + keys[0][1:], b"}"
    if tuple(table.columns[-len(SHARES) :]) == SHARES:
        keys[-len(SHARES)], closing = b',"shares":{' + keys[-len(SHARES)][1:], b"}}"
    for start in range(0, len(table), _CHUNK):
        chunk = table.iloc[start : start + _CHUNK]
        row = b"%s".join([*keys, closing])
        cells = [_cells(column) for _, column in chunk.items()]
        yield _BETWEEN_ROWS.join([row % values for values in zip(*cells, strict=True)])


def _cells(column: pd.Series) -> list[bytes]:
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "iuf":
        return _dumps(np.ascontiguousarray(column))[1:-1].split(b",")
    codes, values = pd.factorize(column)
    cells: list[bytes] = np.array([*map(_dumps, values), b"null"], dtype=object)[codes].tolist()
    return cells
