"""The ways in which every kind of answer shows itself."""

from os import PathLike
from pathlib import Path
from typing import Any


class Presentable:
    """A result, or a study of several. The work is done in `report`, loaded on first use."""

    _kind = "result"

    def __repr__(self) -> str:
        from inventory_mip.report.render import text

        return text(self)

    def _repr_html_(self) -> str:
        from inventory_mip.report.render import fragment

        return fragment(self)

    def to_dict(self) -> dict[str, Any]:
        """The JSON document, as `--json` prints it."""
        from inventory_mip.report.render import document

        return document(self)

    def write(self, folder: str | PathLike[str]) -> list[Path]:
        """Write the files that `-o` writes.

        Parameters
        ----------
        folder : str or path
            It is made if need be.

        Returns
        -------
        list of Path
            The files written.
        """
        from inventory_mip.report.render import write

        return write(self, Path(folder))
