"""An instance's model, under the evaluator that was asked for or suits it."""

from pkgutil import resolve_name

from inventory_mip.problem.errors import InputError
from inventory_mip.problem.instance import Instance
from inventory_mip.problem.measures import counts_orders
from inventory_mip.problem.model_spec import spec_of

from .required_inputs import ignores_lumpiness
from .stock_model import StockModel
from .user_function import EvaluatorFunction, FunctionModel

Evaluator = str | EvaluatorFunction
# These need only a model's fulfilment order, so every model has them.
REFINED, SIMULATION = "refined", "simulation"


def model_class(name: str) -> type[StockModel]:
    found: type[StockModel] = resolve_name(spec_of(name).implementation)
    return found


def evaluator_names(model: str) -> tuple[str, ...]:
    return (*model_class(model).evaluators, REFINED, SIMULATION)


def model_of(instance: Instance, evaluator: Evaluator | None = None, seed: int = 0) -> StockModel:
    """The default is the model's own, unless that would ignore lumpy demand.

    `seed` sets the demand on which `simulation` chooses plans.
    """
    kind, names = model_class(instance.model), evaluator_names(instance.model)
    if callable(evaluator):
        return FunctionModel(kind(instance), evaluator, names)
    if evaluator is not None and evaluator not in names:
        raise InputError(
            f"the {instance.model} model has no evaluator {evaluator!r}; use {' or '.join(names)}"
        )
    if evaluator in kind.evaluators:
        return kind(instance, evaluator)
    own = kind(instance)
    if evaluator is not None and own.takes_batches and counts_orders(instance):
        # Paths know no batches, so the model refines itself. Under `simulation` the formulas
        # only steer: plans are verified, and all figures are simulated.
        own.evaluator = evaluator
        return own
    if evaluator != SIMULATION and not ignores_lumpiness(own):
        if evaluator is None:
            return own
        if own.exact:  # Nothing is more accurate, and its bounds come with it.
            own.evaluator = REFINED
            return own
    from .refined.evaluator import PathModel

    return (
        PathModel(own, SIMULATION, 1 + seed) if evaluator == SIMULATION else PathModel(own, REFINED)
    )
