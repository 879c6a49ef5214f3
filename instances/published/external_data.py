"""Instances from data that are not ours to pass on. Users say where they keep them."""

from pathlib import Path

import numpy as np
import pandas as pd

from inventory_mip.api.fit import fit
from inventory_mip.files.read_instance import read
from inventory_mip.problem.errors import InputError
from inventory_mip.problem.instance import Instance

# The optima of I01 to I06, and the best values listed for the rest, in
# github.com/kzyma/MMKP_Heuristics.
KNAPSACK_VALUES = {
    **{1: 173, 2: 364, 3: 1602, 4: 3597, 5: 3905.7, 6: 4799.3, 7: 24587},
    **{8: 36877, 9: 49167, 10: 61437, 11: 73773, 12: 86071, 13: 98429},
}


def raf(path: Path) -> Instance:
    """The least investment for a fill rate of 95%, on the Royal Air Force catalogue."""
    return read(path).with_goal(require=["fill_rate >= 95%"])


def raf_poisson(path: Path) -> Instance:
    """The same without the ratios of variance to mean."""
    read(path)  # It names the faults of a file that is not the catalogue.
    items = pd.read_csv(path, dtype={"item": str}).drop(columns="variance_to_mean", errors="ignore")
    return Instance.from_frames(items=items, name="raf", constraints=["fill_rate >= 95%"])


def raf_budget(path: Path) -> Instance:
    """The best fill rate for an investment of one million."""
    return read(path).with_goal(require=["investment <= 1000000"], maximize="fill_rate")


def catalogue(data: Path | None, name: str) -> Instance:
    """The items of `raf`, or those fitted to the history of `manufacturing` or `automotive`."""
    path = outside_file(data, f"{name}/{'items' if name == 'raf' else 'history'}.csv")
    return read(path, time_unit="month") if name == "raf" else fit(path)


def outside_file(data: Path | None, file: str) -> Path:
    if data is None or not (data / file).exists():
        raise InputError(f"this study needs outside data: give --data a folder that holds {file}")
    return data / file


def knapsack(path: Path) -> Instance:
    """A multi-constraint multiple-choice knapsack, as a `table` instance.

    The file gives the numbers of groups, options and resources, the capacities, and then for each
    group its number and a row for each option: its value and its weights.
    """
    try:
        words = path.read_text(encoding="ascii").split()
        groups, options, resources = map(int, words[:3])
        size = groups * (1 + options * (1 + resources))
        numbers = np.array(words[3 : 3 + resources + size], dtype=float)
        rows = numbers[resources:].reshape(groups, -1)[:, 1:].reshape(-1, 1 + resources)
        columns = [f"resource_{k + 1}" for k in range(resources)]
        table = pd.DataFrame(rows, columns=["value", *columns]).assign(
            choice=np.repeat(np.arange(groups) + 1, options).astype(str),
            option=np.tile(np.arange(options), groups).astype(str),
        )
    except (OSError, ValueError) as error:
        raise InputError(
            f"{path} is not a knapsack file: it must open with its groups, options and resources"
        ) from error
    return Instance.from_frames(
        options=table,
        name=path.name,
        model="table",
        maximize="value",
        constraints=[
            {"measure": column, "max": capacity}
            for column, capacity in zip(columns, numbers[:resources].tolist(), strict=True)
        ],
    )
