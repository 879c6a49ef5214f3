"""Demand that finds no stock waits for it (Sherbrooke 1968, Graves 1985)."""

from inventory_mip.problem.fulfilment import FOREVER, OwnShelf
from inventory_mip.problem.model_spec import ModelSpec

SPEC = ModelSpec(
    implementation=f"{__name__}.batches.model:BatchModel",
    fulfilment=lambda _: (OwnShelf(FOREVER),),
    roles=("central",),
    decisions=("stock", "quantity"),
    has_local_repair=True,
)
