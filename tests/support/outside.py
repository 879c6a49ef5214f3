"""Data that may not be redistributed. Tests read it in place, and skip without it."""

import os
from pathlib import Path

import pytest

_DEFAULT = Path(__file__).resolve().parents[3] / "shared" / "data"


def outside(name):
    """The path of `name`, such as "raf/items.csv", in the folder `INVENTORY_MIP_DATA`."""
    path = Path(os.environ.get("INVENTORY_MIP_DATA", _DEFAULT)) / name
    if not path.exists():
        pytest.skip(f"{name} is outside data: set INVENTORY_MIP_DATA to the folder that holds it")
    return path
