"""What a stock model declares about itself, and the registry of models.

Readers, reports and the simulator ask a model's `ModelSpec`, and never its name.
"""

from collections.abc import Callable
from dataclasses import dataclass
from pkgutil import resolve_name

from .errors import InputError
from .fulfilment import Ask
from .instance import Instance
from .measures import ORDERING, gives
from .messages import advice, quoted

# Where each model's `ModelSpec` stands. They are imported on first use.
MODELS = {
    "backorder": "inventory_mip.models.backorder:SPEC",
    "threshold": "inventory_mip.models.threshold:SPEC",
    "emergency": "inventory_mip.models.emergency:SPEC",
    "lateral": "inventory_mip.models.lateral:SPEC",
    "pipeline": "inventory_mip.models.pipeline:SPEC",
}
DEFAULT_MODEL = "backorder"
LANE_SETTINGS = ("speed", "fees", "lateral_factor", "minimum_weight")


@dataclass(frozen=True)
class ModelSpec:
    """A stock model's operating rules, as data.

    Attributes
    ----------
    implementation
        Its subclass of `StockModel`, as `"module:Class"`. Reading an instance does not import it.
    fulfilment
        For an instance, the sources that a demanded unit asks, in order.
    roles
        The roles of locations that it allows besides `local`.
    without_hub
        If it needs a central or support warehouse: what else to do where there is none.
    decisions
        The fields of `Policy` that a plan may set.
    settings
        The keys of `problem.toml` that it uses, apart from those of all models and of lanes.
    has_lanes
        Whether it reads lanes.
    holds_base_stock
        Whether holding cost is paid on units on order too, and not only on those on hand.
    has_local_repair
        Whether locals under a central warehouse may repair a share of their failures.
    """

    implementation: str
    fulfilment: Callable[[Instance], tuple[Ask, ...]]
    roles: tuple[str, ...] = ()
    without_hub: str | None = None
    decisions: tuple[str, ...] = ("stock",)
    settings: tuple[str, ...] = ()
    has_lanes: bool = False
    holds_base_stock: bool = False
    has_local_repair: bool = False

    def uses(self, key: str) -> bool:
        return key in self.settings or (self.has_lanes and key in LANE_SETTINGS)


def spec_of(model: str) -> ModelSpec:
    if model not in MODELS:
        raise InputError(f"there is no stock model {quoted(model)}: {advice(model, MODELS)}")
    spec: ModelSpec = resolve_name(MODELS[model])
    return spec


def decides(instance: Instance, decision: str) -> bool:
    """Whether a plan for the instance sets this field of `Policy`."""
    if instance.table or decision not in spec_of(instance.model).decisions:
        return False
    return decision != "quantity" or gives(instance, ORDERING)
