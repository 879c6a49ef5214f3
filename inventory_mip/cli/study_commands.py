"""The commands that answer with many plans."""

from functools import partial
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from inventory_mip.problem.errors import InputError

from . import history_options
from . import options as o
from .session import Session, exit_by

Methods = Annotated[
    list[str] | None,
    Option(
        "--method",
        metavar="NAME",
        help="A method to run, or module:function; by default, all that apply. May be repeated.",
        rich_help_panel=o.RUN,
    ),
]


def compare(
    session: Session,
    output: o.Output = None,
    as_json: o.AsJson = False,
    methods: Methods = None,
    evaluator: o.Evaluator = None,
    gap: o.Gap = 1e-4,
    time_limit: o.TimeLimit = 60,
    seed: o.Seed = 0,
    scheduler: o.Scheduler = None,
) -> None:
    """Run heuristics against the optimiser and its bound.

    The time limit holds for each method.
    """
    from inventory_mip.api.compare import compare

    session.check_output(output, "comparison")
    comparison = compare(
        session.instance,
        methods=methods or None,
        evaluator=evaluator,
        gap=gap,
        time_limit=time_limit,
        seed=seed,
        progress=session.progress,
        scheduler=scheduler,
    )
    session.deliver(comparison, output, as_json)
    exit_by(comparison.table["status"])


def frontier(
    session: Session,
    output: o.Output = None,
    as_json: o.AsJson = False,
    measure: Annotated[
        str | None,
        Option(
            "--measure",
            metavar="MEASURE",
            help="The service measure; by default, the instance's own.",
            rich_help_panel=o.GOAL,
        ),
    ] = None,
    points: Annotated[int, Option(metavar="N", help="How many points to solve.")] = 20,
    point: Annotated[
        int | None, Option(metavar="N", help="Answer with the plan of this point, as solve does.")
    ] = None,
    evaluator: o.FastEvaluator = None,
    gap: o.Gap = 1e-4,
    time_limit: o.TimeLimit = 60,
) -> None:
    """Draw the curve of cost against service.

    The time limit holds for all points together.
    """
    from inventory_mip.api.frontier import frontier

    if point is not None and not 1 <= point <= points:
        raise InputError(f"there is no point {point}: give one from 1 to {points}")
    session.check_output(output, "frontier", *["result"] * (point is not None))
    curve = frontier(
        session.instance,
        measure=measure,
        points=points,
        evaluator=evaluator,
        gap=gap,
        time_limit=time_limit,
        progress=partial(session.progress, measure="cost"),
    )
    if point is None:
        session.deliver(curve, output, as_json)
        exit_by(curve.table["status"])
        return
    result = curve.result(point)
    session.warn(curve.warnings)
    for line in session.write(curve, output):
        session.say(line)
    session.deliver(result, output, as_json)
    exit_by([result.status])


def sweep(
    session: Session,
    vary: Annotated[
        list[str],
        Option(
            metavar="PARAMETER=LIST",
            help='Factors, as in "lead_time=0.8,1,1.2", or values with units, as in '
            '"window=2 h,4 h". May be repeated.',
            rich_help_panel=o.WHAT_IF,
        ),
    ],
    output: o.Output = None,
    as_json: o.AsJson = False,
    absolute: Annotated[
        bool,
        Option(
            "--absolute",
            help="The bare numbers of --vary are values, not factors.",
            rich_help_panel=o.WHAT_IF,
        ),
    ] = False,
    evaluator: o.FastEvaluator = None,
    gap: o.Gap = 1e-4,
    time_limit: o.TimeLimit = 60,
) -> None:
    """Vary a parameter: the best plan for each value, and how the base plan fares.

    The time limit holds for all values together.
    """
    from inventory_mip.api.sweep import sweep

    session.check_output(output, "sweep")
    answer = sweep(
        session.instance,
        vary,
        absolute=absolute,
        evaluator=evaluator,
        gap=gap,
        time_limit=time_limit,
        progress=session.step,
    )
    session.deliver(answer, output, as_json)
    exit_by(answer.table["status"])


def backtest(
    session: Session,
    history: history_options.HistoryPath,
    require: o.Require,
    output: o.Output = None,
    as_json: o.AsJson = False,
    holdout: Annotated[
        int | None,
        Option(metavar="PERIODS", help="How many periods to hold out; by default, a third."),
    ] = None,
    forecast: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="A forecast to try; by default, all. May be repeated."),
    ] = None,
    minimize: o.Minimize = None,
    maximize: o.Maximize = None,
    gap: o.Gap = 1e-4,
    time_limit: o.TimeLimit = 60,
    seed: o.Seed = 0,
    *,
    reading: dict[str, Any],
) -> None:
    """Plan on the early part of a history, and replay the rest.

    The time limit holds for each plan.
    """
    from inventory_mip.api.backtest import backtest

    session.check_output(output, "backtest", inputs=history_options.files(history, reading))
    answer = backtest(
        history,
        require=require or (),
        holdout=holdout,
        forecast=forecast,
        minimize=minimize,
        maximize=maximize,
        gap=gap,
        time_limit=time_limit,
        seed=seed,
        progress=session.step,
        **reading,
    )
    session.deliver(answer, output, as_json)
    exit_by(answer.table["status"])


def bench(
    session: Session,
    suite: Annotated[
        str | None,
        Argument(metavar="[SUITE]", help="A suite's name or path. Without one, list the suites."),
    ] = None,
    output: Annotated[
        Path | None,
        Option(
            "--output", "-o", metavar="DIR", help="Keep the results here, and resume from them."
        ),
    ] = None,
    as_json: o.AsJson = False,
    data: Annotated[
        Path | None,
        Option(metavar="DIR", help="The folder of outside data, for the suites that need it."),
    ] = None,
    record: Annotated[
        Path | None, Option(metavar="DIR", help="Update the best known values in this folder.")
    ] = None,
    methods: Methods = None,
    gap: Annotated[
        float | None,
        Option(metavar="SHARE", help="The gap, in place of the suite's.", rich_help_panel=o.RUN),
    ] = None,
    time_limit: Annotated[
        float | None,
        Option(metavar="SECONDS", help="The limit for each run.", rich_help_panel=o.RUN),
    ] = None,
    jobs: Annotated[
        int | None, Option(metavar="N", min=1, help="Runs at a time.", rich_help_panel=o.RUN)
    ] = None,
    seed: o.Seed = 0,
    scheduler: o.Scheduler = None,
) -> None:
    """Run a benchmark suite, or rerun a study."""
    from inventory_mip.benchmarking import bench, suites

    if suite is None:
        session.offer("suites", suites(), as_json, "Run one with: inventory-mip bench NAME")
        return
    benchmark = bench(
        suite,
        output=output,
        methods=methods or None,
        gap=gap,
        time_limit=time_limit,
        jobs=jobs,
        data=data,
        seed=seed,
        scheduler=scheduler,
        record=record,
        progress=session.say,
    )
    if as_json:
        session.print_json(benchmark.to_dict())
    else:
        session.print(*str(benchmark).split("\n"))
