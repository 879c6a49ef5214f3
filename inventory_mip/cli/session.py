"""One run of a command: what it reads, how it stands, and how its answer is delivered."""

import os
import time
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from typer import Exit

from inventory_mip.problem.messages import printable

from . import options as o
from .terminal import Terminal

if TYPE_CHECKING:
    import pandas as pd

    from inventory_mip.problem.instance import Instance
    from inventory_mip.results.result import Progress

BAD_INPUT, INFEASIBLE, NO_PLAN = 2, 3, 4
_ECHO_SECONDS = 0.1  # A launcher such as `timeout` passes one Ctrl-C on twice.
_SLOW_TO_WRITE = 100_000  # pairs of item and location


class Session:
    instance: "Instance"

    def __init__(self, terminal: Terminal) -> None:
        self.terminal = terminal
        self._interrupted_at: float | None = None
        self._finishing = False
        self.warned: dict[str, None] = {}
        self.checks_data = False  # whether the answer will come with a data check
        self.varied: list[str] = []  # the parameters of a sweep
        self._inputs: list[Path] = []
        self._format: dict[str, Any] = {}

    @property
    def interrupted(self) -> bool:
        return self._interrupted_at is not None

    def on_interrupt(self, *_: object) -> None:
        """The first Ctrl-C ends a search, but lets an answer be delivered. The second ends all."""
        if self._interrupted_at is None:
            self._interrupted_at = time.monotonic()
            self.say("Stopping. Press Ctrl-C again to quit at once.")
            if not self._finishing:
                raise KeyboardInterrupt
        elif time.monotonic() > self._interrupted_at + _ECHO_SECONDS:
            raise KeyboardInterrupt

    def read(
        self,
        instance: o.InstancePath,
        require: o.Require = None,
        minimize: o.Minimize = None,
        maximize: o.Maximize = None,
        replace_targets: o.ReplaceTargets = False,
        scale: o.Factors = None,
        values: o.Values = None,
        column: o.Columns = None,
        default: o.Defaults = None,
        time_unit: o.TimeUnit = None,
        decimal: o.DecimalMark = None,
        encoding: o.Encoding = None,
        sheet: o.Sheet = None,
    ) -> None:
        """Its arguments are those of every command that takes an instance."""
        from inventory_mip.files.read_instance import read_in
        from inventory_mip.inputs.build.validate import ZEROS
        from inventory_mip.inputs.tables.read_context import ReadContext

        self._format = {"decimal": decimal, "encoding": encoding}
        columns = o.pairs("--column", column) or {}
        self.instance = read_in(
            ReadContext(columns, decimal, encoding, to_be_set=self.varied),
            instance,
            sheet=sheet,
            time_unit=time_unit,
            defaults=o.pairs("--default", default),
            scale=o.pairs("--scale", scale),
            values=o.pairs("--set", values),
        )
        if require or replace_targets or minimize is not None or maximize is not None:
            self.instance = self.instance.with_goal(
                require=require or (),
                minimize=minimize,
                maximize=maximize,
                replace_targets=replace_targets,
            )
        self._inputs += self.instance._files
        later = tuple(ZEROS.values()) if self.checks_data else ()
        self.warn(line for line in self.instance.warnings if not line.startswith(later))

    def read_plan(self, path: Path) -> "pd.DataFrame":
        from inventory_mip.files.read_plan import read_plan

        self._inputs.append(path)
        return read_plan(path, self.instance, **self._format)

    def check_output(self, folder: Path | None, *kinds: str, inputs: Iterable[Path] = ()) -> None:
        """Refuse now a place that could not be written after the run."""
        from inventory_mip.files.formats.atomic_write import check_writable
        from inventory_mip.report.render import FILES, list_files

        if folder is not None:
            paths = [folder / name for kind in kinds for name in FILES[kind]]
            paths += list_files(self.instance, folder) if "result" in kinds else []
            check_writable(paths, inputs=[*self._inputs, *inputs])

    def say(self, text: str, indent: str = "") -> None:
        self.terminal.note(printable(text), indent)

    def print(self, *lines: str) -> None:
        self.terminal.answer("\n".join(map(printable, lines)))

    def print_json(self, document: Mapping[str, Any]) -> None:
        from inventory_mip.report.json_document import encode

        self.terminal.answer_bytes(encode(document))

    def offer(self, key: str, choices: Mapping[str, str], as_json: bool, hint: str) -> None:
        """List names, each with a line about it."""
        if as_json:
            self.print_json({"format": 1, key: choices})
            return
        width = max(map(len, choices))
        self.print(*(f"{name:{width}}  {line}" for name, line in choices.items()), "", hint)

    def warn(self, warnings: Iterable[str]) -> None:
        from inventory_mip.report.formatting import labelled

        for warning in map(printable, warnings):
            if warning not in self.warned:
                self.warned[warning] = None
                self.say(labelled(warning), "  ")

    def progress(self, progress: "Progress", measure: str | None = None) -> None:
        from inventory_mip.report.formatting import Words, percent

        if self.interrupted:
            return
        measure = measure or self.instance.objective.measure
        scale = Words(self.instance).scale(measure, [progress.objective, progress.bound])
        plan = "no plan yet" if progress.objective is None else f"plan {scale(progress.objective)}"
        parts = [plan]
        parts += [] if progress.bound is None else [f"bound {scale(progress.bound)}"]
        parts += [] if progress.gap is None else [f"gap {percent(progress.gap)}"]
        self.terminal.progress(progress.seconds, "   ".join(parts))

    def step(self, seconds: float, text: str) -> None:
        if not self.interrupted:
            self.terminal.progress(seconds, text)

    def deliver(self, answer: Any, folder: Path | None, as_json: bool) -> None:
        """The files come first, so that a closed pipe cannot lose them. Print even if they fail."""
        from inventory_mip.report import render, text

        self._finishing = True
        shown = [] if as_json else [finding.text for finding in getattr(answer, "data_check", ())]
        self.warn(line for line in answer.warnings if line not in shown)
        told: list[str] = []
        try:
            told = self.write(answer, folder)
        finally:
            outline = render.outline(answer)
            if as_json:
                explanation = getattr(answer, "explanation", ())
                told = [*explanation, *outline.cautions, *told]
                self.terminal.answer_bytes(render.encoded(answer))
            else:
                colour, width = self.terminal.colour, self.terminal.width
                self.terminal.answer(
                    text.render(outline, colour=colour, width=width, warnings=False)
                )
        if told and not as_json:
            self.say("")
        for line in told:
            self.say(line)

    def write(self, answer: Any, folder: Path | None) -> list[str]:
        """Returns what to tell of it."""
        from inventory_mip.report import render

        if folder is None:
            return []
        planless = answer._kind == "result" and answer._policy is None
        if planless and answer.interrupted:
            return [f"Nothing was written to {folder}."]
        stale = [path.name for path in render.outdated(answer, folder) if path.exists()]
        if answer.instance.rate.size > _SLOW_TO_WRITE:
            self.say("Writing the files.")
        *names, last = (path.name for path in render.write(answer, folder))
        removed = f", and removed an earlier run's {' and '.join(stale)}" if stale else ""
        return [f"Wrote {', '.join(names)} and {last} to {folder}{os.sep}{removed}"]


def exit_by(statuses: Iterable[str | None]) -> None:
    """End with the exit status for a run that has no plan to show."""
    found = set(statuses)
    if not found & {"optimal", "feasible"}:
        raise Exit(INFEASIBLE if "infeasible" in found else NO_PLAN)
