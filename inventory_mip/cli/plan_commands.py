"""The commands that answer with one plan."""

from pathlib import Path
from typing import Annotated, Any, cast

from typer import Option

from . import history_options
from . import options as o
from .session import Session, exit_by


def solve(
    session: Session,
    output: o.Output = None,
    as_json: o.AsJson = False,
    method: Annotated[
        str,
        Option(
            metavar="NAME",
            help="mip, full-mip, a heuristic such as greedy, or your own as module:function.",
            rich_help_panel=o.RUN,
        ),
    ] = "mip",
    evaluator: o.Evaluator = None,
    gap: o.Gap = 1e-4,
    time_limit: o.TimeLimit = 60,
    verify: Annotated[
        bool,
        Option(
            "--verify",
            help="Correct the plan until every target holds in simulation.",
            rich_help_panel=o.RUN,
        ),
    ] = False,
    seed: o.Seed = 0,
    scheduler: o.Scheduler = None,
) -> None:
    """Find the best plan, with a bound on all others.

    Ctrl-C ends the run with the best plan so far.
    """
    from inventory_mip.api.solve import solve

    session.check_output(output, "result")
    result = solve(
        session.instance,
        method=method,
        evaluator=evaluator,
        gap=gap,
        time_limit=time_limit,
        verify=verify,
        seed=seed,
        progress=session.progress,
        scheduler=scheduler,
    )
    session.deliver(result, output, as_json)
    exit_by([result.status])


def evaluate(
    session: Session,
    plan: o.PlanPath,
    output: o.Output = None,
    as_json: o.AsJson = False,
    evaluator: o.Evaluator = None,
) -> None:
    """Measure a given plan, and hold it against the targets."""
    from inventory_mip.api.evaluate import evaluate

    levels = session.read_plan(plan)
    session.check_output(output, "result")
    session.deliver(evaluate(session.instance, levels, evaluator=evaluator), output, as_json)


def simulate(
    session: Session,
    plan: Annotated[
        Path | None,
        Option(
            "--plan",
            metavar="FILE",
            help="The plan: a CSV file, a workbook or a result.json. By default, today's stock.",
            readable=False,
        ),
    ] = None,
    output: o.Output = None,
    as_json: o.AsJson = False,
    demands: Annotated[
        float | None,
        Option(
            metavar="N",
            help="Demands to simulate; by default, enough for useful intervals.",
            rich_help_panel=o.RUN,
        ),
    ] = None,
    lead_times: Annotated[
        str,
        Option(
            metavar="DISTRIBUTION",
            help="constant, exponential, erlang or lognormal; or as in erlang:4, lognormal:0.5.",
            rich_help_panel=o.RUN,
        ),
    ] = "constant",
    seed: o.Seed = 0,
    scheduler: o.Scheduler = None,
    history: Annotated[
        Path | None,
        Option(
            metavar="FILE",
            help="Replay this real demand. What comes before --start only warms the shelves up.",
            rich_help_panel=history_options.HISTORY,
            readable=False,
        ),
    ] = None,
    *,
    reading: dict[str, Any],
) -> None:
    """Measure a given plan by simulation, or by replaying real demand."""
    from inventory_mip.api.simulate import simulate

    levels = session.read_plan(plan) if plan else None
    session.check_output(output, "result", inputs=history_options.files(history, reading))
    result = simulate(
        session.instance,
        levels,
        demands=cast(int | None, demands),  # A float, so that 1e6 can be typed.
        seed=seed,
        lead_times=lead_times,
        scheduler=scheduler,
        history=history,
        **reading,
    )
    session.deliver(result, output, as_json)
