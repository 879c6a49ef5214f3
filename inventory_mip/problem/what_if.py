"""The record of how an instance differs from its files."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Change:
    """One way in which an instance was changed after it was read.

    Attributes
    ----------
    kind : str
        `scale`, `set` or `replace_targets`.
    parameter : str or None
        What was scaled or set.
    value : float, str, bool or None
        The factor, or the new value in the instance's time unit.
    text : str
        The change in words.
    """

    kind: str
    parameter: str | None
    value: float | str | bool | None
    text: str
