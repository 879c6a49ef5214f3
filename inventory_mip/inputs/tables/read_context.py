"""The state of one reading: the user's choices, and the faults and warnings found so far."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

from inventory_mip.problem.errors import InputError


@dataclass
class ReadContext:
    columns: Mapping[str, str] = field(default_factory=dict)  # field -> header
    decimal: str | None = None
    encoding: str | None = None
    time_unit: str = "day"
    takes_columns: bool = True  # whether the user could have given `columns`
    to_be_set: Collection[str] = ()  # parameters that `--set` or `--vary` will give
    faults: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    headers_seen: list[str] = field(default_factory=list)
    fields_named: set[str] = field(default_factory=set)  # by `columns`
    columns_used: set[str] = field(default_factory=set)
    header_units: set[str] = field(default_factory=set)
    origins: dict[str, str] = field(default_factory=dict)  # field -> the header it was read from
    bare_headers: list[str] = field(default_factory=list)  # durations and rates with no unit

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f'--decimal is {self.decimal!r}: use "." or ","')

    def names(self, name: str) -> bool:
        """Whether `columns` says where the field `name` is, or switches it off."""
        return name in self.fields_named

    def how_to_name(self, name: str, header: str) -> str:
        """How to make a column count as the field `name`."""
        flag = f', or use --column {name}="{header}"'
        return f"rename it {name}{flag * self.takes_columns}"

    def stop_on_faults(self) -> None:
        if self.faults:
            raise InputError(*dict.fromkeys(self.faults))
