"""What an answer says, in words and tables. Text, page and notebook all show the same outline."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from inventory_mip.problem.instance import Instance

from ..formatting import count


@dataclass(frozen=True)
class Column:
    """A page draws `bars` (lengths) and `marks` (positions), from 0 to 1, beside the cells."""

    title: str
    cells: Sequence[str]
    is_text: bool = False
    is_minor: bool = False  # left out on a phone
    bars: Sequence[float] | None = None
    marks: Sequence[Mapping[str, float]] | None = None
    tones: Sequence[str] | None = None  # "good", "bad" or ""


@dataclass(frozen=True)
class Table:
    title: str
    columns: Sequence[Column]
    notes: Sequence[str] = ()

    def __len__(self) -> int:
        return len(self.columns[0].cells)


@dataclass(frozen=True)
class Outline:
    instance: Instance
    headline: str
    status: str = ""
    tone: str = ""
    lines: Sequence[str] = ()  # what backs the headline
    cautions: Sequence[str] = ()
    run: str = ""
    tables: dict[str, Table] = field(default_factory=dict)
    warnings: Sequence[str] = ()
    data_check: Sequence[str] = ()

    @property
    def what_if(self) -> str:
        """How the instance differs from its files. Empty if it does not."""
        changes = "; ".join(change.text for change in self.instance.what_if)
        return changes and f"What if: {changes}."


def describe(instance: Instance) -> str:
    """The model and size of an instance."""
    if instance.table:
        sizes = [
            count(len(instance.table.choices), "choice"),
            count(len(instance.table.options), "option"),
        ]
    else:
        sizes = [count(len(instance.items), "item"), count(instance.stock_points, "warehouse")]
        if customers := len(instance.locations) - instance.stock_points:
            sizes.append(count(customers, "customer"))
    return ", ".join([f"{instance.model} model", *sizes])


def bars(values: Sequence[float]) -> list[float]:
    """Each value as a share of the largest. A missing one has no bar."""
    sizes = [abs(value) if value == value else 0.0 for value in values]
    largest = max(sizes, default=0.0) or 1.0
    return [size / largest for size in sizes]
