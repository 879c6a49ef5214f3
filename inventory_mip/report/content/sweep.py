"""The outline of a sweep."""

from dataclasses import replace

from inventory_mip.results.result import Result
from inventory_mip.results.sweep import Point, Sweep

from ..formatting import NOTHING, Scale, Words, percent
from .comparison_and_frontier import STOPPED, statuses
from .outline import Column, Outline, Table
from .result import aimless, beside_the_goal


def of_sweep(sweep: Sweep) -> Outline:
    series = by_parameter(sweep)
    sentences = [_range(sweep, points) for points in series.values()]
    base, words = sweep.base, Words(sweep.instance)
    objective = sweep.instance.objective.measure
    if base._policy is None:
        lines = ["The instance as it is has no plan, so there is no base plan.", *base.explanation]
    else:
        value = words.value(objective, base.objective)
        lines = [
            f"The base plan is the best one without a change: {words.name(objective)} {value}."
        ]
        lines += [line for points in series.values() for line in _kept(sweep, points)]
    cautions = aimless(base)
    cautions += [line for points in series.values() for line in beside_the_goal(points[0].best)]
    if base.approximate:
        cautions += [
            f"The {base.evaluator} evaluator is approximate here: solve for the value you choose "
            "with --verify to be sure of service."
        ]
    return Outline(
        sweep.instance,
        sentences[0],
        lines=[*sentences[1:], *lines],
        cautions=[*dict.fromkeys(cautions)] + STOPPED * sweep.interrupted,
        run=f"Evaluator {base.evaluator}, {sweep.seconds:,.1f} s.",
        tables=_tables(sweep),
        warnings=sweep.warnings,
    )


def by_parameter(sweep: Sweep) -> dict[str, list[Point]]:
    """Each parameter's points, by rising value."""
    found: dict[str, list[Point]] = {point.variation.parameter: [] for point in sweep._points}
    for point in sorted(sweep._points, key=lambda point: point.variation.position):
        found[point.variation.parameter].append(point)
    return found


def scale_of(sweep: Sweep, measure: str) -> Scale:
    results = [result for p in sweep._points for result in (p.best, p.kept) if result]
    return Words(sweep.instance).scale(measure, [one.measures.get(measure) for one in results])


def _singular(sweep: Sweep, measure: str) -> str:
    return "number of " * (measure in ("backorders", "orders")) + Words(sweep.instance).name(
        measure
    )


def _named(point: Point) -> str:
    return point.variation.instance.what_if[-1].text


def _range(sweep: Sweep, points: list[Point]) -> str:
    planned = [point for point in points if point.best.objective is not None]
    if not planned:
        return f"No value of {points[0].variation.parameter} has a plan."
    measure = sweep.instance.objective.measure
    scale, (first, last) = scale_of(sweep, measure), (planned[0], planned[-1])
    name = f"The best {_singular(sweep, measure)}"
    if first is last:
        return f"{name} is {scale(first.best.objective)} with {_named(first)}."
    if len({scale(point.best.objective) for point in planned}) == 1:
        parameter = first.variation.parameter
        return f"{name} is {scale(first.best.objective)} for all these values of {parameter}."
    return (
        f"{name} goes from {scale(first.best.objective)} with {_named(first)} to "
        f"{scale(last.best.objective)} with {last.variation.label}."
    )


def _kept(sweep: Sweep, points: list[Point]) -> list[str]:
    """The value at which the base plan misses most, or else where it loses most."""
    kept = [(point, point.kept) for point in points if point.kept]
    objective = sweep.instance.objective
    if missing := [(point, result) for point, result in kept if _missed(result)]:
        point, result = max(missing, key=lambda pair: _worst(pair[1])[0])
        measure = _worst(result)[1]
        return [
            f"Kept with {_named(point)}, it misses {_targets(result)}: its overall "
            f"{_singular(sweep, measure)} is {scale_of(sweep, measure)(result.measures[measure])}."
        ]
    losses = [
        (abs(result.objective - point.best.objective), _named(point))
        for point, result in kept
        if point.allowed and result.objective is not None and point.best.objective is not None
    ]
    if not losses or len(losses) < len(kept):
        return []
    loss, named = max(losses)
    size = scale_of(sweep, objective.measure).change(loss).lstrip("+")
    if size == "0":
        return [f"It stays as good as the best for all values of {points[0].variation.parameter}."]
    return [f"Kept with {named}, its {_singular(sweep, objective.measure)} is {size} off the best."]


def _missed(result: Result) -> int:
    return sum(not check.satisfied for check in result.constraints)


def _worst(result: Result) -> tuple[float, str]:
    """The largest miss, as a share of the limit, and its measure."""
    return max(
        (
            min(
                abs((check.value or 0.0) - limit) / (abs(limit) or 1.0)
                for limit in (check.min, check.max)
                if limit is not None
            ),
            check.measure,
        )
        for check in result.constraints
        if not check.satisfied
    )


def _targets(result: Result) -> str:
    total = len(result.constraints)
    return "the target" if total == 1 else f"{_missed(result):,} of {total:,} targets"


def _tables(sweep: Sweep) -> dict[str, Table]:
    points, words = sweep._points, Words(sweep.instance)
    objective = sweep.instance.objective.measure
    names = Column("With", [_named(point) for point in points], True)

    def column(measure: str, results: list[Result | None], is_minor: bool = False) -> Column:
        scale = scale_of(sweep, measure)
        cells = [scale(result.measures.get(measure) if result else None) for result in results]
        return Column(words.title(measure), cells, is_minor=is_minor)

    best: list[Result | None] = [point.best for point in points]
    status = statuses([point.best.status or "" for point in points])
    columns = [
        names,
        column(objective, best),
        Column("Against base", [_against(sweep, point.best, sweep.base) for point in points]),
        *(column(measure, best, True) for measure in sweep._measures),
        Column("Gap", [percent(point.best.gap) for point in points], is_minor=True),
        replace(status, is_minor=set(status.cells) == {"optimal"}),
    ]
    notes = [f"With {_named(p)}: {line}" for p in points for line in p.best.explanation[:2]]
    if planned := [point.variation for point in points if point.best._policy]:
        one = planned[-1]
        value = one.label.removeprefix("x ")
        flag = f'--{"scale" if one.value is None else "set"} "{one.parameter}={value}"'
        notes.append(f"For a row's plan, solve with {flag}, say; in Python, call .result(ROW).")
    tables = {"points": Table("The best plan for each value", columns, notes)}
    kept = [point.kept for point in points]
    if any(kept):
        # A plan that misses a target would seem to beat the best.
        rivals = [p.kept if p.kept and p.allowed and not _missed(p.kept) else None for p in points]
        against = [_against(sweep, one, p.best) for one, p in zip(rivals, points, strict=True)]
        columns = [
            names,
            column(objective, kept, bool(sweep.instance.constraints)),
            Column("Against best", against, is_minor=True),
            *(column(measure, kept, k > 0) for k, measure in enumerate(sweep._measures)),
            *([_verdicts(points)] if sweep.instance.constraints else []),
        ]
        tables["kept"] = Table("The base plan, kept as it is", columns)
    return tables


def _against(sweep: Sweep, result: Result | None, other: Result) -> str:
    if result is None or result.objective is None or other.objective is None:
        return NOTHING
    measure, difference = sweep.instance.objective.measure, result.objective - other.objective
    change = scale_of(sweep, measure).change(difference)
    if change == "0" or Words(sweep.instance).is_share(measure) or not other.objective:
        return change
    return change[0] + percent(abs(difference / other.objective))


def _verdicts(points: tuple[Point, ...]) -> Column:
    def verdict(point: Point) -> tuple[str, str]:
        if point.kept is None:
            return NOTHING, ""
        if _missed(point.kept):
            return f"Misses {_targets(point.kept)}".removesuffix(" targets"), "bad"
        return ("All met", "good") if point.allowed else ("Breaks a limit", "bad")

    cells, tones = zip(*map(verdict, points), strict=True)
    return Column("Targets", cells, True, tones=tones)
