"""Each target against what was reached, and what it costs at the margin."""

from collections import defaultdict
from dataclasses import dataclass, replace

from inventory_mip.problem.measures import MEASURES
from inventory_mip.results.result import Check, Result

from ..formatting import Scale, Words, count, known, number, round_step, trimmed
from .outline import Column, Table

_MOST_PRICES = 6


@dataclass(frozen=True)
class _Row:
    check: Check
    today: Check | None
    scope: str
    outcome: str


def targets_table(result: Result, most: int) -> Table:
    """Up to `most` targets of one kind are listed. More are counted, and the worst shown."""
    words = Words(result.instance)
    rows = _rows(result, words, most)
    sizes: dict[str, list[float | None]] = defaultdict(list)
    for row in rows:
        limits = [row.check.min, row.check.max]
        sizes[row.check.measure] += limits if any(limits) else [row.check.value]
    scales = {measure: words.scale(measure, values) for measure, values in sizes.items()}
    shown = [(row.check, scales[row.check.measure]) for row in rows]
    columns = [Column("Measure", [words.title(c.measure) for c, _ in shown], True)]
    if any(row.scope for row in rows):
        columns.append(Column("For", [row.scope or "all" for row in rows], True))
    columns.append(Column("Target", [words.limits(c, scale) for c, scale in shown], True))
    if result.current:
        todays = [row.today for row in rows if row.today]
        cells = [_reached(check, scales[check.measure]) for check in todays]
        columns.append(Column("Today", cells, tones=["" if c.satisfied else "bad" for c in todays]))
    if result.half_widths is not None:
        columns.append(Column("Simulated", [s.within(c.value, c.half_width) for c, s in shown]))
    else:
        title = "Evaluated" if result.verification else "Plan"
        columns.append(Column(title, [_reached(c, scale) for c, scale in shown]))
    if result.verification and result.half_widths is not None:  # The half-width is not its own.
        columns.append(Column("Verification", [s(c.simulated) for c, s in shown]))
    elif result.verification:
        columns.append(Column("Simulated", [s.within(c.simulated, c.half_width) for c, s in shown]))
    columns[-1] = replace(columns[-1], marks=_marks(rows))
    tones = ["good" if check.satisfied else "bad" for check, _ in shown]
    columns.append(Column("", [row.outcome for row in rows], True, tones=tones))
    return Table("Targets", columns, _prices(result, words))


def _rows(result: Result, words: Words, most: int) -> list[_Row]:
    checks = result.constraints
    todays = result.current.constraints if result.current else [None] * len(checks)
    kinds: dict[object, list[int]] = defaultdict(list)
    for k, c in enumerate(checks):
        kinds[c.measure, c.min, c.max, c.item is None, c.location is None].append(k)
    rows = []
    for members in kinds.values():
        if len(members) <= most:
            rows += [
                _Row(checks[k], todays[k], words.scope(checks[k]), _outcome(checks[k]))
                for k in members
            ]
            continue
        worst = min(members, key=lambda k: (checks[k].satisfied, _slack(checks[k])))
        missed = sum(not checks[k].satisfied for k in members)
        scope = f"worst of {len(members):,}: {words.scope(checks[worst])}"
        outcome = f"{missed:,} missed" if missed else "all met"
        rows.append(_Row(checks[worst], todays[worst], scope, outcome))
    rows.sort(key=lambda row: row.check.satisfied if len(rows) > 4 * most else 0)
    return rows[: 4 * most]


def _marks(rows: list[_Row]) -> list[dict[str, float]]:
    """Where limits, plan and today lie, from 0 to 1, on an axis that a measure's rows share."""
    values = [
        {
            name: value
            for name, value in (
                ("least", row.check.min),
                ("most", row.check.max),
                ("today", row.today.value if row.today else None),
                ("plan", row.check.value if row.check.simulated is None else row.check.simulated),
            )
            if value is not None and known(value)
        }
        for row in rows
    ]
    spans: dict[str, list[float]] = defaultdict(list)
    for row, found in zip(rows, values, strict=True):
        spans[row.check.measure] += found.values()
    marks = []
    for row, found in zip(rows, values, strict=True):
        low, high = (end(spans[row.check.measure], default=0.0) for end in (min, max))
        # A small difference must look small.
        width = max(1.3 * (high - low), 0.1 * abs(high), 1e-300)
        marks.append({name: 0.5 + (v - (low + high) / 2) / width for name, v in found.items()})
    return marks


def _outcome(check: Check) -> str:
    return "met" if check.satisfied else "missed"


def _slack(check: Check) -> float:
    if check.value is None:
        return float("inf")
    above = check.value - check.min if check.min is not None else float("inf")
    return min(above, check.max - check.value if check.max is not None else float("inf"))


def _reached(check: Check, scale: Scale) -> str:
    """The value, with as many digits as it takes to tell a miss from its limit."""
    if check.value is None:
        return "no demand"
    for extra in range(8):
        text = scale(check.value, extra)
        if check.satisfied or text not in (scale(check.min, extra), scale(check.max, extra)):
            break
    return text


def _prices(result: Result, words: Words) -> list[str]:
    priced = [(c, _step(c, words)) for c in result.constraints if c.shadow_price]
    # A target that does not bind can keep a dual within the solver's tolerance.
    noise = 1e-6 * abs(result.objective or 0.0)
    priced = [(c, step) for c, step in priced if abs(c.shadow_price or 0) * step > noise]
    priced.sort(key=lambda pair: -abs(pair[0].shadow_price or 0) * pair[1])
    lines = [_price(check, step, result, words) for check, step in priced[:_MOST_PRICES]]
    if more := len(priced[_MOST_PRICES:]):
        lines.append(f"The shadow prices of {count(more, 'more target')} are in result.json.")
    return lines


def _is_floor(check: Check) -> bool:
    """Whether it is the lower limit that binds."""
    if check.min is None or check.max is None or check.value is None:
        return check.min is not None
    return check.value - check.min < check.max - check.value


def _step(check: Check, words: Words) -> float:
    """A round move of the limit, small enough for the marginal price to mean something."""
    limit = abs((check.min if _is_floor(check) else check.max) or 0.0)
    if words.is_share(check.measure):
        room = min(limit, 1 - limit)
        return 0.01 if room >= 0.02 - 1e-9 or room <= 0 else round_step(room / 5)
    factor = words.scale(check.measure, [limit]).factor
    step = round_step(limit * factor / 20) / factor if limit else 1.0
    return max(step, 1.0) if check.measure == "stock" else step


def _price(check: Check, step: float, result: Result, words: Words) -> str:
    objective = result.instance.objective
    effect = abs(check.shadow_price or 0.0) * step
    # Service is asked to be better, and a budget to be larger.
    tighter = bool(result.instance.table) or MEASURES[check.measure].is_service
    direction = "more" if _is_floor(check) == tighter else "less"
    name = words.name(check.measure)
    if words.is_share(check.measure):
        size = f"{trimmed(number(100 * step))} points {direction}"
        move = f"One {direction} point of {name}" if step == 0.01 else f"{size} {name}"
    else:
        scale = words.scale(check.measure, [check.min, check.max])
        move = f"{scale.exact(step)} {direction} {name}"
    scope = words.scope(check)
    if words.is_share(objective.measure):
        size = f"{number(100 * effect)} points"
    else:
        size = words.value(objective.measure, effect)
    verb = "raises" if tighter != objective.maximize else "lowers"
    place = f" for {scope}" if scope else ""
    return f"{move}{place} {verb} {words.name(objective.measure)} by about {size}."
