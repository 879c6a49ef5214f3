"""The outline of one result: the answer first, then what backs it."""

from inventory_mip.inputs.parse.units import converted
from inventory_mip.problem.model_spec import decides
from inventory_mip.results.result import Result

from ..formatting import Words, count, number, percent
from . import breakdown
from .fleet import downtime_table, machines_table
from .outline import Outline, Table
from .replenishment import action_lines, replenishment_tables
from .tables import changes_table, measures_table, places_table, plan_table
from .targets import targets_table

_TONES = {"optimal": "good", "feasible": "caution", "infeasible": "bad", "unknown": "bad"}

_ONLY_COSTS = (
    *("holding_cost", "holding_rate", "waiting_cost", "pipeline_cost", "order_cost"),
    *("expedite_cost", "emergency_cost", "lateral_factor", "minimum_weight"),
)


def outline(result: Result, *, long: bool = False) -> Outline:
    """A long outline is for a page, which has room for more rows."""
    planned = result._policy is not None
    findings = [finding.text for finding in result.data_check]
    return Outline(
        result.instance,
        headline=_headline(result),
        status=result.status or "",
        tone=_TONES.get(result.status or "", ""),
        lines=[*_standing(result), *_guarantee(result), *action_lines(result), *result.explanation],
        cautions=[
            *(["Stopped by Ctrl-C: this is the best plan so far."] * planned * result.interrupted),
            *aimless(result),
            *beside_the_goal(result),
            *(approximation(result) if planned else []),
        ],
        run=_run(result),
        tables=_tables(result, long) if planned else {},
        warnings=[line for line in result.warnings if line not in findings],
        data_check=findings,
    )


def approximation(result: Result) -> list[str]:
    """The line that an approximate result carries unless simulation has checked it."""
    if not result.approximate or result.verification or result.half_widths is not None:
        return []
    check = "solve with --verify" if result.status else "simulate the plan"
    return [f"The {result.evaluator} evaluator is approximate here: {check} to be sure of service."]


def aimless(result: Result) -> list[str]:
    """A first run often has no target, and its answer would puzzle."""
    instance, policy = result.instance, result._policy
    if not result.status or instance.table or instance.constraints or not policy:
        return []
    hint = (
        'With no target, holding nothing is cheapest. Add one, as in --require "fill_rate >= 95%".'
    )
    return [] if policy.stock.any() or not instance.rate.any() else [hint]


def beside_the_goal(result: Result) -> list[str]:
    instance = result.instance
    asked = {instance.objective.measure, *(c.measure for c in instance.constraints)}
    names = [change.parameter or "" for change in instance.what_if]
    costs = [name for name in names if name in _ONLY_COSTS]
    if not costs or "cost" in asked or not result.status:
        return []
    return [f"{costs[0]} bears on cost, which the goal leaves out: add --minimize cost."]


def _headline(result: Result) -> str:
    if result._policy is None:
        if result.status == "infeasible":
            return "No plan can meet all the targets."
        if result.verification:
            return "No plan passed the check by simulation."
        if result.objective is not None:
            return f"The {result.method} method gives a value to compare with, and no plan."
        return "No plan was found" + (" before Ctrl-C." if result.interrupted else ".")
    total = len(result.constraints)
    missed = sum(not check.satisfied for check in result.constraints)
    targets = {1: "the target", 2: "both targets"}.get(total, f"all {total:,} targets")
    if 0 < missed < total:
        targets = f"{missed:,} of {total:,} targets"
    verdict = f"{'misses' if missed else 'meets'} {targets}"
    if result.instance.table:
        plan = f"This pick for {count(len(result.instance.table.choices), 'choice')}"
        return f"{plan} {verdict if total else 'has no target to meet'}."
    stock = count(int(result._policy.stock.sum()), "unit")
    investment = result.measures.get("investment")
    stock += f" worth {number(investment)}" if investment else ""
    on_hand, orders = map(result.measures.get, ("on_hand_value", "orders"))
    if result._policy.has_batches:
        stock = f"up to {stock}"
        if on_hand and orders:
            yearly = converted(orders, "rate", result.instance.time_unit, "year")
            each = f"{number(yearly)} orders a year"
            average = f"an average stock worth {number(on_hand)}"
            if total and (missed or not result.status):
                return f"This plan, with {average} and {each}, {verdict}."
            stock = f"{average}, with {each}" + "," * bool(total)
    if result.status and not missed:
        return f"Hold {stock} to meet {targets}." if total else f"Hold {stock}."
    return f"This plan of {stock} {verdict}." if total else f"This plan holds {stock}."


def _standing(result: Result) -> list[str]:
    """The objective against today's and against the bound."""
    words, objective = Words(result.instance), result.instance.objective
    today = result.current.objective if result.current else None
    scale = words.scale(objective.measure, [result.objective, result.bound])
    name = words.name(objective.measure)
    lines = []
    in_headline = name == "investment" and result._policy and not result.instance.table
    in_headline = in_headline and result._policy and not result._policy.has_batches
    if result.objective is not None and (today is not None or not in_headline):
        value = scale.within(result.objective, (result.half_widths or {}).get(objective.measure))
        verb = "are" if name.startswith(("backorders", "orders per")) else "is"
        against = "" if today is None else f", against {scale(today)} today"
        lines.append(f"{words.title(objective.measure)} {verb} {value}{against}.")
    if result.bound is not None and result.status != "infeasible":
        subject = "No plan"
        if result.approximate or result.verification:
            subject = f"By the {result.evaluator} evaluator, no plan"
        what = "" if lines else f"{name} "
        side = "above" if objective.maximize else "below"
        gap = "" if result.gap is None else f": a gap of {percent(result.gap)}"
        gap = gap.replace("of <", "under ")
        if result.gap is not None and result.gap < 1e-9:
            lines.append(f"{subject} can do better.")
        else:
            lines.append(f"{subject} can bring {what or 'that '}{side} {scale(result.bound)}{gap}.")
    elif result.status == "feasible":
        lines.append("There is no bound, so a better plan may exist.")
    return lines


def _guarantee(result: Result) -> list[str]:
    verification = result.verification
    if verification is None or not verification.passed:
        return []
    if not result.constraints:
        return [f"Simulated with {count(verification.demands, 'demand')}."]
    lines = [
        "Verified: every target holds at 95% confidence in a fresh simulation of "
        f"{count(verification.demands, 'demand')}."
    ]
    before, after = verification.unverified_objective, result.objective
    if before is not None and after is not None:
        words, objective = Words(result.instance), result.instance.objective
        scale = words.fine_scale(objective.measure, [before, after])
        if scale(after) == scale(before) or (after < before) != objective.maximize:
            lines.append("The guarantee cost nothing.")
        else:
            relative = (
                ""
                if words.is_share(objective.measure) or not before
                else (f" ({percent(abs(after / before - 1))})")
            )
            lines.append(
                f"The guarantee cost {scale.change(after - before)[1:]}{relative}: without it, "
                f"{words.name(objective.measure)} would be {scale(before)}."
            )
    return lines


def _run(result: Result) -> str:
    seconds = f"{result.seconds:,.{1 if result.seconds >= 1 else 2}f} s"
    if result.half_widths is not None:
        verb = "Replayed" if result.evaluator == "replay" else "Simulated"
        return f"{verb} in {seconds}; ± gives 95% intervals."
    method = f"Method {result.method}, evaluator" if result.method else "Evaluator"
    return f"{method} {result.evaluator}, {seconds}."


def _all_listed(result: Result, tables: dict[str, Table | None]) -> bool:
    """Whether the table of settings has the whole plan."""
    settings = tables.get("settings")
    complete = settings is not None and len(settings) == len(result.min_max)
    return complete and not decides(result.instance, "threshold")


def _tables(result: Result, long: bool) -> dict[str, Table]:
    instance, most = result.instance, 60 if long else 16
    tables: dict[str, Table | None] = {}
    if result.constraints:
        tables["targets"] = targets_table(result, 24 if long else most)
    tables["measures"] = measures_table(result)
    if len(instance.locations) > 1:
        places = breakdown.by_location(result)
        customers = places[(places["role"] == "customer") & (places["rate"] > 0)]
        if len(customers) > 8:
            places = places.head(instance.stock_points)
        tables["locations"] = places_table(result, "By location", places, most)
        if len(customers) > 8 and long:
            order = "fill_rate" if instance.window is None else "window_fill_rate"
            worst = customers.sort_values([order, "rate"], ascending=[True, False])
            tables["customers"] = places_table(result, "Customers served worst", worst, 8)
    if not instance.table:
        tables["machines"] = machines_table(result, most)
        tables["downtime"] = downtime_table(result, 10 if long else 5, described=long)
    if long and len(set(instance.groups)) > 1:
        groups = breakdown.by_group(result).sort_values("investment", ascending=False)
        tables["groups"] = places_table(result, "By group", groups, 20)
    if long and len(instance.items) >= 10 and result.measures.get("investment"):
        bands = breakdown.by_price(result)
        if len(bands) > 1:
            tables["prices"] = places_table(result, "By unit price", bands, most)
    tables |= replenishment_tables(result, long)
    if result.current:
        tables["changes"] = changes_table(result, 10 if long else 5, described=long)
    if (
        not long
        and result.status
        and result._policy
        and not _all_listed(result, tables)
        and result._policy.stock.size <= most
    ):
        tables["plan"] = plan_table(result)
    return {key: table for key, table in tables.items() if table}
