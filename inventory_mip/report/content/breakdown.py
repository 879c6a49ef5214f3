"""A plan's numbers by location, item, group, price and row."""

from typing import Any

import numpy as np
import pandas as pd

from inventory_mip.inputs.build.plan import shows_batches
from inventory_mip.problem.fleet import systems_at
from inventory_mip.problem.instance import Instance
from inventory_mip.problem.measures import SHARES
from inventory_mip.problem.model_spec import decides
from inventory_mip.problem.sparsity import listed_pairs
from inventory_mip.results.result import Result
from inventory_mip.runtime.arrays import Floats, Ints

from ..formatting import number, trimmed

SERVICE = ("fill_rate", "window_fill_rate", "waiting_time")


def by_location(result: Result) -> pd.DataFrame:
    instance = result.instance
    table = _summed(result, np.arange(len(instance.locations)), axis=1)
    table.insert(0, "location", instance.locations)
    table.insert(1, "role", instance.roles)
    table.loc[instance.stock_points :, ["stock", "investment"]] = np.nan
    return table


def by_item(result: Result) -> pd.DataFrame:
    table = _summed(result, np.arange(len(result.instance.items)), axis=0)
    table.insert(0, "item", result.instance.items)
    return table


def by_group(result: Result) -> pd.DataFrame:
    codes, names = pd.factorize(pd.Series([g or "(none)" for g in result.instance.groups]))
    table = _summed(result, codes, axis=0)
    table.insert(0, "group", names)
    return table


def by_price(result: Result) -> pd.DataFrame:
    """Items in bands of a tenfold price, the dearest first. Needs all prices."""
    price = _prices(result).mean(axis=1)
    lowest = np.floor(np.log10(price.max() or 1.0)) - 5
    with np.errstate(divide="ignore"):
        powers, codes = np.unique(np.floor(np.log10(price)).clip(lowest), return_inverse=True)
    edges = [[trimmed(number(10.0 ** (power + k))) for k in (0, 1)] for power in powers]
    names = [f"under {edges[0][1]}", *(f"{low} to {high}" for low, high in edges[1:])]
    table = _summed(result, codes, axis=0)
    table.insert(0, "price", names)
    table.insert(1, "items", np.bincount(codes))
    return table.iloc[::-1]


def by_row(result: Result) -> pd.DataFrame:
    """The plan's rows, in their order, with their value and today's stock."""
    instance, policy = result.instance, result._policy
    assert policy is not None
    at = items, points = listed_pairs(instance, policy.stock)
    price = _prices(result)[at]
    rows = {
        "item": pd.Categorical.from_codes(items, instance.items),
        "location": pd.Categorical.from_codes(points, instance.locations),
        "stock": policy.stock[at],
    }
    if decides(instance, "threshold"):
        rows["threshold"] = policy.threshold[at]
    if shows_batches(instance, policy):
        rows["reorder_point"] = policy.stock[at] - policy.batch[at]
        rows["order_quantity"] = policy.batch[at]
    rows["value"] = policy.stock[at] * price
    if result.current is not None and result.current._policy is not None:
        rows["current_stock"] = result.current._policy.stock[at]
        rows["change"] = rows["stock"] - rows["current_stock"]
        rows["change_value"] = rows["change"] * price
    return pd.DataFrame(rows)


def with_descriptions(instance: Instance, rows: pd.DataFrame) -> pd.DataFrame:
    if any(instance.descriptions):
        at = pd.Index(instance.items).get_indexer(rows["item"])
        rows.insert(1, "description", pd.Index(instance.descriptions).take(at))
    return rows


def changes(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows whose stock differs from today's, the largest change in value first."""
    changed = rows[rows["change"] != 0]
    sizes = [-changed[name].abs().fillna(0).to_numpy() for name in ("change", "change_value")]
    return changed.iloc[np.lexsort(sizes)]


def _prices(result: Result) -> Floats:
    return result.instance.parameter("price")[:, : result.instance.stock_points]


def _summed(result: Result, codes: Ints, axis: int) -> pd.DataFrame:
    """Stock summed, and service weighted by demand, over the items or locations of each code."""
    policy, service = result._policy, result._service
    assert policy is not None and service is not None
    size = int(codes.max()) + 1
    at = np.nonzero(policy.stock)
    held, stock = codes[at[axis]], policy.stock[at]
    served = codes[np.nonzero(result.instance.rate > 0)[axis]]
    rate = service["rate"].to_numpy()
    table: dict[str, Any] = {
        "stock": np.bincount(held, stock, size).astype(float),
        "investment": np.bincount(held, stock * _prices(result)[at], size).astype(float),
        "rate": np.bincount(served, rate, size),
    }
    for name in (*SERVICE, *SHARES):
        values = service[name].to_numpy()
        seen = np.isfinite(values)
        demand = table["rate"] if seen.all() else np.bincount(served, rate * seen, size)
        total = np.bincount(served, np.where(seen, rate * values, 0.0), size)
        table[name] = total / np.where(demand > 0, demand, np.nan)
    if result.measures.get("investment") is None:
        table["investment"] = np.full(size, np.nan)
    if result.measures.get("availability") is not None:
        table |= _of_fleet(result, codes, axis)
    return pd.DataFrame(table)


def _of_fleet(result: Result, codes: Ints, axis: int) -> dict[str, Floats]:
    """A location's machines that are down are shared out over the items by their downtime."""
    systems, lost = systems_at(result.instance), result._downtime()
    machines, total = np.where(systems > 0, systems, np.nan), lost.sum(axis=0)
    down = -machines * np.expm1(-total / machines)
    if axis == 1:
        return {"systems": machines, "availability": 1 - down / machines, "machines_down": down}
    per_downtime = np.divide(down, total, np.zeros(len(total)), where=total > 0)
    return {
        "availability": np.exp(-np.bincount(codes, lost.sum(axis=1)) / systems.sum()),
        "machines_down": np.bincount(codes, lost @ per_downtime),
    }
