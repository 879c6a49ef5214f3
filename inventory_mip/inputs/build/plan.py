"""A plan as a table, and back."""

from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from inventory_mip.problem.errors import InputError
from inventory_mip.problem.instance import Instance, OptionTable
from inventory_mip.problem.messages import advice, counted, listed, quoted
from inventory_mip.problem.model_spec import decides, spec_of
from inventory_mip.problem.ordering import has_orders, order_limits
from inventory_mip.problem.policy import Policy
from inventory_mip.problem.sparsity import listed_pairs
from inventory_mip.runtime.arrays import Floats

from ..schema.columns import FIELDS
from ..tables.headers import resembled
from ..tables.read_context import ReadContext
from ..tables.records import Records
from ..tables.sheet import Sheet, sheet_of

_COLUMNS = ("item", "location", "stock", "threshold")
BATCH_COLUMNS = ("reorder_point", "order_quantity")
STOCK_FIELDS = tuple(FIELDS[name] for name in (*_COLUMNS, *BATCH_COLUMNS))
TABLE_FIELDS = (FIELDS["choice"], FIELDS["option"])


def plan_frame(instance: Instance, policy: Policy | None) -> pd.DataFrame:
    """A row for each of the `listed_pairs`. `threshold` is NaN in models that have none."""
    table = instance.table
    if policy is None:
        names = (*_COLUMNS, *BATCH_COLUMNS * decides(instance, "quantity"))
        return pd.DataFrame(columns=[f.name for f in TABLE_FIELDS] if table else list(names))
    if table:
        rows = (table.start[:-1] + policy.stock[:, 0]).tolist()
        return pd.DataFrame({"choice": table.choices, "option": [table.options[k] for k in rows]})
    at = items, points = listed_pairs(instance, policy.stock)
    timed = decides(instance, "threshold")
    frame = pd.DataFrame(
        {
            "item": pd.Index(instance.items).take(items),
            "location": pd.Index(instance.locations).take(points),
            "stock": policy.stock[at],
            "threshold": policy.threshold[at] if timed else np.nan,
        }
    )
    if shows_batches(instance, policy):
        frame["reorder_point"] = policy.stock[at] - policy.batch[at]
        frame["order_quantity"] = policy.batch[at]
    return frame


def shows_batches(instance: Instance, policy: Policy) -> bool:
    return decides(instance, "quantity") or policy.has_batches


def policy_of(
    instance: Instance, plan: Any, default_thresholds: Floats | None
) -> tuple[Policy, list[str]]:
    """A plan as arrays, with warnings. A pair left out has stock 0 and its default threshold."""
    context = ReadContext(time_unit=instance.time_unit, takes_columns=False)
    if isinstance(plan, str | PathLike):
        raise InputError("the plan is a path: read it with read_plan(path, instance) first")
    context.warnings += getattr(plan, "attrs", {}).get("warnings", ())
    policy = _policy(instance, sheet_of("the plan", plan), default_thresholds, context)
    if not instance.table:
        _note_limits(instance, policy, context)
    return policy, list(dict.fromkeys(context.warnings))


def checked_plan(instance: Instance, sheet: Sheet, context: ReadContext) -> pd.DataFrame:
    """A file's plan in the standard form. The warnings travel with it, to reach the result."""
    frame = plan_frame(instance, _policy(instance, sheet, None, context))
    frame.attrs["warnings"] = tuple(context.warnings)
    return frame


def _policy(
    instance: Instance, sheet: Sheet, default_thresholds: Floats | None, context: ReadContext
) -> Policy:
    if instance.table:
        policy = _picks(instance.table, Records(sheet, TABLE_FIELDS, context))
    else:
        policy = _levels(instance, Records(sheet, STOCK_FIELDS, context), default_thresholds)
    context.stop_on_faults()
    return policy


def _levels(instance: Instance, rows: Records, defaults: Floats | None) -> Policy:
    shape = (len(instance.items), instance.stock_points)
    by_point = "stock" not in rows and "reorder_point" in rows
    rows.require("item", *["stock"] * (not by_point), *["location"] * (shape[1] > 1))
    rows.context.stop_on_faults()
    absent = [field for field in STOCK_FIELDS if field.name not in rows]
    if not decides(instance, "quantity"):
        absent = [field for field in absent if field.name not in BATCH_COLUMNS]
    if any(resembled(rows.header(k), absent) for k in rows.others()):
        rows.note_ignored()
    rows.drop_totals("item", instance.items)
    item = rows.positions("item", instance.items, "the instance")
    point = np.zeros(len(rows), dtype=np.int64)
    if "location" in rows:
        point = rows.positions("location", instance.locations, "the instance")
    known = (item >= 0) & (point >= 0)
    pairs = np.where(known, item * len(instance.locations) + point, -1)
    rows.refuse_repeats(pairs, *(name for name in ("item", "location") if name in rows))
    (levels, batches), times = _levels_and_batches(instance, rows), rows.numbers("threshold")
    held = (point >= shape[1]) & (levels > 0)
    rows.fault(held, "location", "is a customer, who holds no stock: delete the row")
    rows.context.stop_on_faults()
    stocked = point < shape[1]
    stock = np.zeros(shape, dtype=np.int64)
    stock[item[stocked], point[stocked]] = levels[stocked]
    threshold, timed = np.zeros(shape), stocked & ~np.isnan(times)
    if decides(instance, "threshold"):
        threshold[:] = np.nan if defaults is None else defaults
        threshold[item[timed], point[timed]] = times[timed]
        # At stock 0, a threshold a hair short of the lead time would pass all demand on.
        lead_time = instance.parameter("lead_time")
        threshold = np.where(np.isclose(threshold, lead_time, 1e-9, 0), lead_time, threshold)
        untimed = int((stocked & ~timed & (levels > 0)).sum())
        if untimed and defaults is not None:
            rows.context.warnings.append(
                f"The plan gives no threshold in {counted(untimed, 'row')}, so the default is used."
            )
    elif times[timed].any():
        rows.context.warnings.append(f"The {instance.model} model ignores the plan's thresholds.")
    if not (decides(instance, "quantity") or (batches[stocked] != 1).any()):
        return Policy(stock, threshold)
    quantity = np.ones(shape, dtype=np.int64)
    quantity[item[stocked], point[stocked]] = batches[stocked]
    return Policy(stock, threshold, quantity)


def _levels_and_batches(instance: Instance, rows: Records) -> tuple[Floats, Floats]:
    batches = np.nan_to_num(rows.numbers("order_quantity"), nan=1.0)
    if "quantity" not in spec_of(instance.model).decisions:
        rows.fault(
            batches > 1,
            "order_quantity",
            f"is above 1, but the {instance.model} model replenishes one for one: use the "
            "backorder model, or delete the column",
        )
    if "stock" not in rows:
        levels = rows.numbers("reorder_point", required=True) + batches
        remedy = "is below minus the order quantity, so stock would be negative: raise it"
        rows.fault(levels < 0, "reorder_point", remedy)
        return levels, batches
    levels = rows.numbers("stock", required=True)
    if "order_quantity" in rows or decides(instance, "quantity"):
        remedy = "delete the column stock" if "order_quantity" in rows else "add order_quantity"
        points = rows.numbers("reorder_point")
        rows.fault(
            np.abs(levels - batches - points) > 0,
            "reorder_point",
            lambda row: (
                f"plus order_quantity is {points[row] + batches[row]:.0f}, but stock is "
                f"{levels[row]:.0f}: make them agree, or {remedy}"
            ),
        )
    return levels, batches


def _note_limits(instance: Instance, policy: Policy, context: ReadContext) -> None:
    stock, points = policy.stock, instance.stock_points
    faults = {
        "is below min_stock": stock < instance.parameter("min_stock")[:, :points],
        "is above max_stock": stock > instance.parameter("max_stock")[:, :points],
    }
    if decides(instance, "quantity"):
        faults["has an order quantity or a reorder point that solve would not allow"] = (
            order_limits(instance).broken_by(policy) & has_orders(instance)
        )
    for fault, past in faults.items():
        if past.any():
            item, point = divmod(int(past.argmax()), points)
            context.warnings.append(
                f"The plan {fault} in {counted(int(past.sum()), 'place')}, first for item "
                f"{quoted(instance.items[item])} at {quoted(instance.locations[point])}."
            )


def _picks(table: OptionTable, rows: Records) -> Policy:
    rows.require("choice", "option")
    rows.context.stop_on_faults()
    choice = rows.positions("choice", table.choices, "the instance")
    rows.refuse_repeats(choice, "choice")
    codes, names = rows.keys("option")

    def offered(row: int) -> tuple[str, ...]:
        return table.options[table.start[choice[row]] : table.start[choice[row] + 1]]

    picks = np.zeros((len(table.choices), 1), dtype=np.int64)
    unknown = np.zeros(len(rows), dtype=bool)
    for row in np.flatnonzero((choice >= 0) & (codes >= 0)).tolist():
        try:
            picks[choice[row]] = offered(row).index(names[codes[row]])
        except ValueError:
            unknown[row] = True
    rows.fault(
        unknown,
        "option",
        lambda row: f"is no option of this choice: {advice(names[codes[row]], offered(row))}",
    )
    if absent := np.setdiff1d(np.arange(len(picks)), choice).tolist():
        missing = listed(table.choices[k] for k in absent)
        rows.context.faults.append(f"{rows.label} has no row for the choices {missing}: add them")
    return Policy.of(picks)
