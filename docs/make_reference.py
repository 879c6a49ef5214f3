"""docs/reference.md, made from the code's own definitions. Run this file to write it."""

import dataclasses
import inspect
from functools import cached_property
from pathlib import Path

import typer

import inventory_mip as im
from inventory_mip.cli.app import app
from inventory_mip.inputs.schema.columns import FIELDS
from inventory_mip.inputs.schema.problem_keys import KEYS
from inventory_mip.models.evaluators import evaluator_names
from inventory_mip.problem.measures import MEASURES
from inventory_mip.problem.model_spec import MODELS, spec_of
from inventory_mip.problem.what_if import Change
from inventory_mip.report import json_document
from inventory_mip.results.result import Check, Finding, Verification

PAGE = Path(__file__).with_name("reference.md")

OPENING = """\
# Reference

<!-- Made from the code by `make docs`. Edit the definitions, not this page. -->

[Commands](#commands), [options](#options), [problem.toml](#problemtoml), [columns](#columns),
[measures](#measures), [models](#models), [JSON](#json) and [Python](#python). What is not listed
here is private, and may change.
"""


def table(*rows):
    header, *body = (
        f"| {' | '.join(cell.replace('|', chr(92) + '|') for cell in row)} |" for row in rows
    )
    return "\n".join([header, "|" + " --- |" * len(rows[0]), *body])


def code(*names):
    return ", ".join(f"`{name}`" for name in names)


def flag(parameter):
    value = "" if parameter.is_flag else f" {parameter.metavar}"
    return min(parameter.opts, key=len) + value


def commands():
    found = typer.main.get_command(app).commands
    rows, users = [], {}
    for name, command in found.items():
        options = [p for p in command.params if p.param_type_name == "option"]
        usage = [p.metavar for p in command.params if p not in options]
        usage += [flag(p) for p in options if p.required]
        rows.append((code(" ".join([name, *usage])), " ".join(command.help.split())))
        for p in options:
            default = "" if p.required or p.default is None or p.is_flag else code(p.default)
            names = code(*sorted(p.opts, key=len, reverse=True)[:-1], flag(p))
            users.setdefault((names, p.help, default), []).append(name)
    return [
        "## Commands",
        table(("`inventory-mip` ...", "What it does"), *rows),
        "`--help` and `--version` do as usual. [Output](report.md) gives the exit statuses.",
        "## Options",
        table(
            ("Option", "Meaning", "Default", "Commands"),
            *((*option, ", ".join(names)) for option, names in sorted(users.items())),
        ),
        "The environment variable `INVENTORY_MIP_THREADS` limits the cores that a run uses.",
    ]


def inputs():
    def meaning(key):
        choices = f" One of {code(*key.choices)}." if key.choices else ""
        return key.meaning + choices + (f" For {code(*key.models)}." if key.models else "")

    def column(field):
        default = "" if field.default is None else f" Default {field.default:g}."
        tables, others = (
            ", ".join(field.tables),
            ", ".join(dict.fromkeys(field.spellings + field.exported)),
        )
        return code(field.name), tables, field.kind, field.meaning + default, others

    return [
        "## problem.toml",
        table(
            ("Key", "Meaning", "Example"),
            *((code(key.name), meaning(key), code(key.example)) for key in KEYS.values()),
        ),
        "## Columns",
        table(("Column", "In", "Kind", "Meaning", "Also read from"), *map(column, FIELDS.values())),
        "## Measures",
        table(("Measure", "Meaning"), *((code(m.name), m.meaning) for m in MEASURES.values())),
        "Shares and waits are weighted by demand. A scope without demand meets its constraint.",
        "## Models",
        table(
            (
                "Model",
                "Roles besides `local`",
                "[Evaluators](evaluators.md), the default for Poisson demand first",
            ),
            *(
                (
                    f"[`{n}`](models/{n}.md)",
                    code(*spec_of(n).roles),
                    code(*evaluator_names(n)),
                )
                for n in MODELS
            ),
        ),
    ]


def documents():
    parts = ["## JSON"]
    for title, keys in (
        ("solve, evaluate and simulate", json_document.RESULT_KEYS),
        ("compare", json_document.COMPARISON_KEYS),
        ("frontier", json_document.FRONTIER_KEYS),
        ("sweep", json_document.SWEEP_KEYS),
        ("backtest", json_document.BACKTEST_KEYS),
        ("Every command that reads an instance", json_document.WHAT_IF_KEYS),
    ):
        rows = [(code(*key.split(", ")), meaning) for key, meaning in keys.items()]
        parts += [f"### {title}", table(("Key", "Meaning"), *rows)]
    return [
        *parts,
        "### Other commands",
        "`tables`, `export`, `fit` and `example NAME` give `format`, the `files` written, and "
        "`warnings`. The lists of `example` and `bench` are under `examples` and `suites`. For a "
        "benchmark, see [bench.md](bench.md#output).",
    ]


def call(name, function):
    signature = inspect.signature(function)
    parameters = [
        p.replace(annotation=p.empty) for p in signature.parameters.values() if p.name != "self"
    ]
    return f"{name}{signature.replace(parameters=parameters, return_annotation=signature.empty)}"


def summary(thing):
    return (inspect.getdoc(thing) or "").partition("\n")[0]


def members(kind):
    fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
    names = [f.name for f in fields if not f.name.startswith("_")]
    lines = [f"- Attributes: {code(*names)}."] if names else []
    for name in dir(kind):
        member = inspect.getattr_static(kind, name)
        if name.startswith("_"):
            continue
        if isinstance(member, property | cached_property):
            lines.append(f"- `{name}`: {summary(member)}")
        elif isinstance(member, classmethod | staticmethod) or inspect.isfunction(member):
            lines.append(f"- `{call(name, getattr(kind, name))}`: {summary(getattr(kind, name))}")
    return "\n".join(lines)


def public():
    """The public functions, and the public classes with those that a result holds."""
    things = [getattr(im, name) for name in sorted(im.__all__)]
    classes = dict.fromkeys(
        [*filter(inspect.isclass, things), Change, Check, Finding, Verification]
    )
    return [thing for thing in things if thing not in classes], list(classes)


def python():
    functions, classes = public()
    parts = [
        "## Python",
        "The public names, with `import inventory_mip as im`. [Python API](api.md) explains their "
        "parameters and attributes, and so does `help`.",
    ]
    for thing in functions:
        parts += [f"### {thing.__name__}", f"`im.{call(thing.__name__, thing)}`", summary(thing)]
    for kind in classes:
        parts += [f"### {kind.__name__}", summary(kind), members(kind)]
    return filter(None, parts)


def reference():
    return "\n\n".join([OPENING.rstrip(), *commands(), *inputs(), *documents(), *python()]) + "\n"


if __name__ == "__main__":
    PAGE.write_text(reference(), encoding="utf-8")
