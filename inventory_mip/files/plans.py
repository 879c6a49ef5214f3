"""A plan from a file."""

from os import PathLike
from pathlib import Path

import pandas as pd

from ..problem.instance import Instance
from ..problem.intake import Intake
from ..problem.plan import STOCK_FIELDS, TABLE_FIELDS, checked_plan
from ..problem.sheet import sheet_of
from .tables import table_in


def read_plan(
    path: str | PathLike[str],
    instance: Instance,
    *,
    decimal: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read a plan for `instance` from CSV, a workbook or result.json, with names kept as text."""
    place = Path(path).expanduser()
    intake = Intake(
        decimal=decimal, encoding=encoding, time_unit=instance.time_unit, takes_columns=False
    )
    if place.suffix.lower() == ".json":
        from .results import plan_in

        sheet = sheet_of(place.name, plan_in(place))
    else:
        sheet = table_in(
            place, TABLE_FIELDS if instance.table else STOCK_FIELDS, intake, usual="plan"
        )
    return checked_plan(instance, sheet, intake)
