"""The best plan and bound found so far for each benchmark instance.

A folder holds values.csv, and the plans in compressed arrays: the small ones together in
small.npz, and each large one in a file of its own.
"""

from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from functools import partial
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from inventory_mip.api.evaluate import checked_model, evaluate_policy
from inventory_mip.files.formats.atomic_write import Writer, replace_files
from inventory_mip.problem.errors import InputError
from inventory_mip.problem.instance import Instance
from inventory_mip.problem.linear_goal import goal_of
from inventory_mip.problem.policy import Policy

from . import fingerprints
from .job import Job, Outcome
from .result import Benchmark, Section
from .suite import CHECK, named_cases

TOLERANCE = 1e-7  # Evaluators stop iterating well within this share of a value.
VALUES = "values.csv"
_SMALL = 5_000  # stock levels in a plan


@dataclass(frozen=True)
class Record:
    fingerprint: str
    objective: float
    bound: float  # NaN where there is none
    method: str  # that found the plan
    file: str


class Records:
    """The records in `folder`, or the bundled ones."""

    def __init__(self, folder: Path | None = None) -> None:
        self.folder = folder or Path(str(files("inventory_mip.instances"))) / "best_known"
        self.records = self._read()

    def of(self, case: str, fingerprint: str) -> Record | None:
        record = self.records.get(case)
        return record if record and record.fingerprint == fingerprint else None

    def plan(self, case: str) -> Policy:
        with np.load(self.folder / self.records[case].file) as plans:
            stock, batch = plans[f"{case} stock"].astype(np.int64), plans.get(f"{case} quantity")
            quantity = None if batch is None else batch.astype(np.int64)
            return Policy(stock, plans[f"{case} threshold"], quantity)

    def improve(self, done: Iterable[tuple[Job, Outcome]]) -> None:
        """Keep the better plan and the tighter bound. A changed instance starts anew."""
        self.records = self._read()  # Another run may have written since.
        plans: dict[str, dict[str, Any]] = {}
        for job, outcome in done:
            if outcome.policy is None:
                continue
            sign = direction(job.instance)
            objective, bound = outcome.facts["objective"], outcome.facts["bound"]
            record = self.of(job.case, job.fingerprint)
            bounds = [np.nan if bound is None else bound, record.bound if record else np.nan]
            if record is None or beats(objective, record.objective, sign, 1e-12):
                file = "small.npz" if outcome.policy.stock.size <= _SMALL else f"{job.case}.npz"
                record = Record(job.fingerprint, objective, np.nan, job.name, file)
                if file not in plans:
                    plans[file] = self._arrays(file)
                stock = outcome.policy.stock
                plans[file][f"{job.case} stock"] = stock.astype(np.min_scalar_type(stock.max()))
                plans[file][f"{job.case} threshold"] = outcome.policy.threshold
                plans[file].pop(f"{job.case} quantity", None)
                if outcome.policy.quantity is not None:
                    plans[file][f"{job.case} quantity"] = outcome.policy.quantity
            self.records[job.case] = replace(record, bound=tightest(bounds, record.objective, sign))
        writers: dict[Path, Writer] = {
            self.folder / file: partial(np.savez_compressed, **arrays)
            for file, arrays in plans.items()
        }
        table = pd.DataFrame(
            [{"instance": case, **vars(record)} for case, record in sorted(self.records.items())],
            columns=["instance", *(field.name for field in fields(Record))],
        )
        writers[self.folder / VALUES] = partial(table.to_csv, index=False, lineterminator="\n")
        replace_files(writers)

    def _read(self) -> dict[str, Record]:
        path = self.folder / VALUES
        if not path.exists():
            return {}
        try:
            table = pd.read_csv(path, dtype=str, keep_default_na=False)
            return {
                row["instance"]: Record(
                    row["fingerprint"],
                    float(row["objective"]),
                    float(row["bound"] or "nan"),
                    row["method"],
                    row["file"],
                )
                for row in table.to_dict("records")
            }
        except (KeyError, ValueError) as error:
            raise InputError(
                f"{path} is not a table of best known values; restore it, or use another folder"
            ) from error

    def _arrays(self, file: str) -> dict[str, Any]:
        if not (self.folder / file).exists():
            return {}
        with np.load(self.folder / file) as plans:
            return dict(plans)


def direction(instance: Instance) -> float:
    return -1.0 if instance.objective.maximize else 1.0


def beats(objective: float, other: float, sign: float, tolerance: float = TOLERANCE) -> bool:
    return sign * (other - objective) > tolerance * abs(other)


def tightest(bounds: Iterable[float], best: float, sign: float) -> float:
    """The tightest of the bounds that the plan of value `best` does not disprove, or NaN."""
    valid = [sign * bound for bound in bounds if not (np.isnan(bound) or beats(best, bound, sign))]
    return sign * max(valid, default=np.nan)


def check(folder: Path | None, data: Path | None) -> Benchmark:
    """Rebuild each instance, and evaluate its recorded plan again. A wrong record is refused."""
    known = Records(folder)
    if not known.records:
        raise InputError(f"{known.folder} holds no best known values; fill it with --record")
    cases, rows = named_cases(), []
    for name, record in known.records.items():
        if name not in cases:
            verdict = "not checked: no bundled instance has this name"
        elif cases[name].data and data is None:
            verdict = "not checked: needs --data"
        else:
            verdict = _verdict(known, name, cases[name].instance(data))
        rows.append((name, record.objective, record.bound, record.method, verdict))
    table = pd.DataFrame(rows, columns=["instance", "objective", "bound", "method", "verdict"])
    counts = table["verdict"].value_counts().rename("instances").reset_index()
    faults = [f"{row[0]}: {row[-1]}" for row in rows if not row[-1].startswith(("holds", "not"))]
    if faults:
        raise InputError(*(f"{fault}; restore or delete its row in {VALUES}" for fault in faults))
    return Benchmark(CHECK, table, (Section("Best known plans", counts),))


def _verdict(known: Records, name: str, instance: Instance) -> str:
    record = known.of(name, fingerprints.of_instance(instance))
    if record is None:
        return "the instance has changed"
    try:
        policy = known.plan(name)
    except (OSError, KeyError, ValueError):
        return "the plan is missing"
    result = evaluate_policy(checked_model(instance, None), goal_of(instance), policy)
    assert result.objective is not None
    if not all(check.satisfied for check in result.constraints):
        return "the plan misses a constraint"
    if abs(result.objective - record.objective) > TOLERANCE * abs(record.objective):
        return "the plan has another value"
    if beats(result.objective, record.bound, direction(instance)):
        return "the plan beats the bound"
    return "holds"
