"""What a result says of a fleet: the items that keep machines down, and the machines really up."""

import numpy as np

from inventory_mip.results.result import Result

from ..formatting import Words, count, number, percent
from . import breakdown
from .outline import Column, Table, bars

_LEAST = 1e-9  # machines down, below which there is nothing to explain


def downtime_table(result: Result, most: int, described: bool) -> Table | None:
    if result.measures.get("availability") is None:
        return None
    instance, items = result.instance, breakdown.by_item(result)
    if (total := items["machines_down"].sum()) < _LEAST:
        return None
    shown = items[items["machines_down"] > 0].nlargest(most, "machines_down")
    down = shown["machines_down"].tolist()
    columns = [Column("Item", shown["item"].tolist(), True)]
    if described and any(instance.descriptions):
        texts = [instance.descriptions[item] for item in shown.index]
        columns.append(Column("Description", texts, True, is_minor=True))
    columns.append(Column("Stock", [f"{units:,.0f}" for units in shown["stock"]]))
    words = Words(instance)
    if shown["investment"].notna().all():
        money = words.scale("investment", shown["investment"])
        columns.append(Column("Investment", list(map(money, shown["investment"])), is_minor=True))
    machines = words.scale("backorders", down)
    columns.append(Column("Machines down", list(map(machines, down)), bars=bars(down)))
    columns.append(Column("Share", [f"{part / total:.1%}" for part in down]))
    systems = count(int(np.nansum(breakdown.by_location(result)["systems"])), "machine")
    note = f"On average {number(total)} of {systems} wait for a part."
    if len(shown) < (items["machines_down"] > 0).sum():
        note += f" These {count(len(shown), 'item')} account for {percent(sum(down) / total)}."
    return Table("Items that keep most machines down", columns, [note])


def machines_table(result: Result, most: int) -> Table | None:
    if (table := result._machines_up) is None:
        return None
    shown = table.head(most if len(table) > 2 else 1)
    scale = Words(result.instance).scale("availability", shown["availability"])
    up = map(scale.within, shown["machines_up"], shown["half_width"])
    columns = [
        Column("Location", ["all", *shown["location"][1:]], True),
        Column("Machines", [f"{systems:,.0f}" for systems in shown["systems"]]),
        Column("By the formula", list(map(scale, shown["availability"]))),
        Column("Really up", list(up)),
    ]
    notes = ["The formula lets parts fail in machines that are down. The last column does not."]
    if len(table) > most:
        notes.append(f"And {len(table) - most:,} more, in result.json.")
    return Table("Machines up", columns, notes)
