"""Warnings for a change that does less than its author will expect."""

from collections.abc import Iterator

import numpy as np

from inventory_mip.problem.fleet import repairs_locally
from inventory_mip.problem.fulfilment import Hub, LastResort
from inventory_mip.problem.instance import Instance
from inventory_mip.problem.measures import ORDERING
from inventory_mip.problem.messages import counted
from inventory_mip.problem.model_spec import decides, spec_of
from inventory_mip.problem.what_if import Change

from ..build.as_tables import given_parameters
from ..build.parameters import same


def doubts(before: Instance, after: Instance, change: Change) -> Iterator[str]:
    name = change.parameter or ""
    if reason := _unused(after, name):
        yield f"{change.text} has no effect, since {reason}."
    elif change.kind == "set" and _is_alike(before, after, name):
        yield f"{change.text} changes nothing: that is its value already."
    elif name in ("price", "holding_rate"):
        own = ~np.isnan(given_parameters(after).get("holding_cost", np.array(np.nan)))
        if items := int(np.broadcast_to(own, after.rate.shape).any(axis=1).sum()):
            yield (
                f"{change.text} does not change the holding_cost of {counted(items, 'item')}, "
                "since that is given. To change it, use --scale holding_cost=FACTOR."
            )


def _is_alike(before: Instance, after: Instance, name: str) -> bool:
    if name in ("rate", "window"):
        return np.array_equal(getattr(before, name), getattr(after, name))
    if hasattr(after.settings, name):
        return bool(getattr(before.settings, name) == getattr(after.settings, name))
    return bool(same(before.parameter(name), after.parameter(name)).all())


def _unused(instance: Instance, name: str) -> str | None:
    """Why no figure depends on a parameter, if none does."""
    asks = spec_of(instance.model).fulfilment(instance)
    kinds = {type(ask) for ask in asks}
    if name == "transit_time" and "central" not in instance.roles:
        return "there is no central warehouse"
    if name.startswith("expedite_") and Hub in kinds and instance.hub < 0:
        return "there is no support warehouse"
    if name.startswith("holding_") and "holding_cost" not in instance._parameters:
        return "no price is given"
    if name in ("lateral_factor", "minimum_weight", "source_order") and not instance.lanes:
        return "there are no lanes"
    if name in ("utilisation", "quantity_per_system") and "systems" not in instance._parameters:
        return "no systems are given"
    if name == "utilisation" and "mtbf" not in instance._parameters:
        return "no mtbf is given"
    if name == "local_repair_time" and not repairs_locally(instance):
        return "no local_repair_share is given"
    if name in ORDERING and not decides(instance, "quantity"):
        return f"the {instance.model} model replenishes one for one"
    used = {
        "expedite_cost": Hub in kinds,
        "expedite_time": Hub in kinds,
        "emergency_cost": LastResort in kinds,
        "emergency_time": LastResort in kinds,
        "hold_back": any(getattr(ask, "hold_back", False) for ask in asks),
        "threshold_step": decides(instance, "threshold"),
    }
    if not used.get(name, True):
        return f"the {instance.model} model does not use {name}"
    return "only the data check reads it" if name == "share_in_use" else None
