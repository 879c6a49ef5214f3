"""One method on one instance, and what came of it."""

import io
import json
import zipfile
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from inventory_mip.api.heuristic_plugins import Method
from inventory_mip.files.formats.atomic_write import replace_files
from inventory_mip.problem.instance import Instance
from inventory_mip.problem.policy import Policy

# The statuses of runs that gave no result. The first two are tried again when a suite resumes.
FAILED, HUNG, SKIPPED = "failed", "hung", "skipped"


@dataclass(frozen=True, eq=False)
class Job:
    case: str
    instance: Instance
    fingerprint: str
    name: str
    method: str | Method
    gap: float
    time_limit: float
    seed: int
    threads: int
    files: bool
    key: str  # changes with anything that could change the outcome


@dataclass(frozen=True, eq=False)
class Outcome:
    """`facts` are columns of the results table. Only a plan that meets the constraints is kept."""

    facts: dict[str, Any]
    policy: Policy | None = None

    @classmethod
    def without_result(cls, status: str, note: str, seconds: float | None = None) -> "Outcome":
        return cls({"status": status, "seconds": seconds, "note": note})

    def save(self, path: Path) -> None:
        decisions = {} if self.policy is None else vars(self.policy)
        plan = {name: values for name, values in decisions.items() if values is not None}
        facts = np.array(json.dumps(self.facts))
        replace_files({path: partial(np.savez_compressed, facts=facts, **plan)})

    @classmethod
    def load(cls, path: Path) -> "Outcome | None":
        """None if the run is still to be done."""
        try:
            with np.load(io.BytesIO(path.read_bytes())) as saved:
                facts = json.loads(str(saved["facts"]))
                plan = {name: saved[name] for name in saved if name != "facts"}
                policy = Policy(**plan) if plan else None
        except (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile):
            return None
        return None if facts["status"] in (FAILED, HUNG) else cls(facts, policy)
