"""The arguments and options that commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from inventory_mip.problem.errors import InputError

GOAL, WHAT_IF, RUN, READING = "Goal", "What if", "Run", "Reading"

InstancePath = Annotated[
    Path,
    Argument(
        metavar="INSTANCE",
        help="A folder with problem.toml, a workbook, or a lone table of items.",
        show_default=False,
        readable=False,
    ),
]
PlanPath = Annotated[
    Path,
    Option(
        "--plan",
        metavar="FILE",
        help="The plan: a CSV file, a workbook or a result.json.",
        show_default=False,
        readable=False,
    ),
]
Output = Annotated[
    Path | None,
    Option("--output", "-o", metavar="DIR", help="Write the files and the report to this folder."),
]
AsJson = Annotated[bool, Option("--json", help="Print one JSON document in place of the summary.")]
Force = Annotated[bool, Option("--force", help="Replace an instance that is already there.")]

Require = Annotated[
    list[str] | None,
    Option(
        "--require",
        metavar="RULE",
        help='Add a constraint, such as "fill_rate >= 95% per location". May be repeated.',
        rich_help_panel=GOAL,
    ),
]
Minimize = Annotated[
    str | None,
    Option(
        metavar="MEASURE",
        help="What to minimise, such as cost or investment.",
        rich_help_panel=GOAL,
    ),
]
Maximize = Annotated[
    str | None,
    Option(
        metavar="MEASURE",
        help="What to maximise, such as fill_rate or availability.",
        rich_help_panel=GOAL,
    ),
]
ReplaceTargets = Annotated[
    bool,
    Option(
        "--replace-targets",
        help="Let --require take the place of the file's constraints.",
        rich_help_panel=GOAL,
    ),
]

Factors = Annotated[
    list[str] | None,
    Option(
        "--scale",
        metavar="PARAMETER=FACTOR",
        help="Multiply a parameter, or rate, as in lead_time=2. May be repeated.",
        rich_help_panel=WHAT_IF,
    ),
]
Values = Annotated[
    list[str] | None,
    Option(
        "--set",
        metavar="PARAMETER=VALUE",
        help='Replace a parameter everywhere, as in "lead_time=10 days". May be repeated.',
        rich_help_panel=WHAT_IF,
    ),
]

Evaluator = Annotated[
    str | None,
    Option(
        metavar="NAME", help="refined, simulation, or one of the model's own.", rich_help_panel=RUN
    ),
]
FastEvaluator = Annotated[
    str | None,
    Option(metavar="NAME", help="refined, or one of the model's own.", rich_help_panel=RUN),
]
Gap = Annotated[
    float,
    Option(metavar="SHARE", help="Stop once this relative gap is proven.", rich_help_panel=RUN),
]
TimeLimit = Annotated[
    float,
    Option(metavar="SECONDS", help="Stop after this long, compiling aside.", rich_help_panel=RUN),
]
Seed = Annotated[
    int, Option(metavar="N", min=0, help="The seed of all random numbers.", rich_help_panel=RUN)
]
Scheduler = Annotated[
    str | None,
    Option(metavar="ADDRESS", help="Spread the work over this Dask cluster.", rich_help_panel=RUN),
]

Columns = Annotated[
    list[str] | None,
    Option(
        "--column",
        metavar="FIELD=HEADER",
        help='Read a field from this column, as in price="Std Cost", or from none, as in '
        "max_stock=. May be repeated.",
        rich_help_panel=READING,
    ),
]
Defaults = Annotated[
    list[str] | None,
    Option(
        "--default",
        metavar="PARAMETER=VALUE",
        help="Fill in a parameter where it is blank, as in holding_rate=20%/year. May be repeated.",
        rich_help_panel=READING,
    ),
]
DecimalMark = Annotated[
    str | None,
    Option(
        "--decimal",
        metavar="MARK",
        help="The decimal mark, . or , where a file leaves it in doubt.",
        rich_help_panel=READING,
    ),
]
Encoding = Annotated[
    str | None,
    Option(metavar="NAME", help="The text encoding, such as cp1250.", rich_help_panel=READING),
]
Sheet = Annotated[
    str | None,
    Option(metavar="NAME", help="The sheet of a workbook to read.", rich_help_panel=READING),
]
TimeUnit = Annotated[
    str | None,
    Option(metavar="UNIT", help="The unit of bare durations and rates.", rich_help_panel=READING),
]


def pairs(flag: str, given: list[str] | None) -> dict[str, str] | None:
    """The values of a repeated NAME=VALUE option."""
    found: dict[str, str] = {}
    for text in given or ():
        name, equals, value = (part.strip() for part in text.partition("="))
        if not name or not (value or (equals and flag == "--column")):
            examples = {"--column": 'price="Std Cost"', "--scale": "lead_time=2"}
            example = examples.get(flag, "holding_rate=20%/year")
            raise InputError(f"{flag} {text!r} needs a name and a value, as in {flag} {example}")
        if found.setdefault(name, value) != value:
            raise InputError(f"{flag} gives {name} twice: keep one")
    return found or None
