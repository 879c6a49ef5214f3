"""An instance's option tables and its MIP, for other tools."""

import re
import shutil
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path
from types import MappingProxyType
from typing import Any, BinaryIO

import numpy as np
from scipy import sparse

from inventory_mip.models.required_inputs import input_warnings, is_approximate
from inventory_mip.models.stock_model import StockModel
from inventory_mip.optimize.knapsack.presolve import Conflict, tighten
from inventory_mip.optimize.knapsack.problem import Knapsack, Options
from inventory_mip.optimize.tabulated.option_tables import aggregate_matrix, tabulate
from inventory_mip.problem.constraints import Constraint
from inventory_mip.problem.errors import InputError
from inventory_mip.problem.instance import Instance, OptionTable
from inventory_mip.problem.linear_goal import Goal, Target, goal_of
from inventory_mip.problem.measures import counts_orders
from inventory_mip.problem.messages import printable
from inventory_mip.problem.size_limits import MAX_MODEL_OPTIONS, MAX_OPTIONS
from inventory_mip.runtime.arrays import Floats, Ints, frozen
from inventory_mip.runtime.clock import Clock

from .evaluate import checked_model, refuse_simulation

_LONGEST_NAME = 90  # CBC reads no more than 100 characters.


@dataclass(frozen=True)
class _Listing:
    """Named options, under the rows that span several choices. The others are already met."""

    knapsack: Knapsack
    choices: list[str]
    options: list[str]
    sums: sparse.csr_array  # every row of the goal, over [choice, column]
    warnings: list[str]


def tables(instance: Instance, *, evaluator: str | None = None) -> Instance:
    """The option tables as a `table` instance, with a column for each measure and scope in use."""
    refuse_simulation(evaluator, "a table of options")
    model = checked_model(instance, evaluator)
    if model is None:
        return instance
    goal = goal_of(instance)
    listing = _listing(model, goal)
    knapsack = listing.knapsack
    options = knapsack.options
    rows = np.unique(knapsack.rows.origin).tolist()
    if len(options) * len(rows) > MAX_OPTIONS:
        raise InputError(
            f"{len(options):,} options in {len(rows):,} columns are more than the limit of "
            f"{MAX_OPTIONS:,} numbers: use fewer items or fewer constraints"
        )
    scale = goal.objective_scale * goal.sense
    objective = _column(options, knapsack.rows.objective * scale, goal.objective_offset)
    aim = replace(instance.objective, measure=goal.linear_objective)
    columns, constraints = {aim.measure: objective}, []
    for row in rows:
        target = goal.targets[row]
        weights = listing.sums[[row]].toarray().reshape(knapsack.choices, -1) * goal.scale[row]
        name, limits = _column_name(target), [target.min, target.max]
        if goal.logarithmic[row]:
            name = f"log_{name}"
            ends = goal.scale[row] * np.array([goal.high[row], goal.low[row]])
            limits = [end if np.isfinite(end) else None for end in ends.tolist()]
        columns[name] = _column(options, weights, goal.offset[row])
        constraints.append(Constraint(name, limits[0], limits[1]))
    table = OptionTable(
        tuple(listing.choices),
        frozen(options.start),
        tuple(listing.options),
        tuple(columns),
        frozen(np.column_stack(list(columns.values()))),
    )
    return Instance(
        model="table",
        objective=aim,
        constraints=tuple(constraints),
        items=(),
        locations=(),
        roles=(),
        rate=frozen(np.zeros((0, 0))),
        _parameters=MappingProxyType({}),
        groups=(),
        descriptions=(),
        name=instance.name,
        table=table,
        what_if=instance.what_if,
        _files=instance._files,
        warnings=tuple(listing.warnings),
    )


def export(instance: Instance, path: Path, *, evaluator: str | None = None) -> list[str]:
    """Write the MIP as MPS or LP, by the ending of `path`. Returns warnings.

    MPS has no way to say "maximise" that all solvers read, so there the objective is negated.
    """
    from pyomo.environ import maximize  # `environ` registers the writers.

    from inventory_mip.files.formats.atomic_write import replace_files
    from inventory_mip.optimize.knapsack.pyomo_model import knapsack_model

    if path.suffix.lower() not in (".mps", ".lp"):
        raise InputError(f"{path}: give a file name that ends in .mps or .lp")
    goal = goal_of(instance)
    refuse_simulation(evaluator, "a MIP")
    listing = _listing(checked_model(instance, evaluator), goal)
    options = listing.knapsack.options
    if len(options) > MAX_MODEL_OPTIONS:
        raise InputError(
            f"the model would have {len(options):,} variables, and the limit is "
            f"{MAX_MODEL_OPTIONS:,}: give a max_stock, or use fewer items"
        )
    model = knapsack_model(listing.knapsack)
    scale = goal.objective_scale * goal.sense
    is_mps, objective = path.suffix.lower() == ".mps", instance.objective
    sign, notes = 1, []
    if objective.maximize and is_mps:
        sign = -1
        notes.append(
            f"The objective is negated: the file minimises minus {goal.linear_objective}, so "
            "change the sign of the optimum that a solver reports."
        )
    elif objective.maximize:
        model.objective.sense = maximize
    model.objective.expr = sign * goal.objective_offset + sign * scale * model.objective.expr
    choice = options.choice_of(np.arange(len(options)))

    def label(part: Any) -> str:
        name, k = part.parent_component().local_name, part.index()
        if name == "pick":
            name, k = f"pick_{k}", f"{listing.choices[choice[k]]}_{listing.options[k]}"
        text = re.sub(r"\W+", "_", name if k is None else f"{name}_{k}", flags=re.ASCII)
        return text if len(text) <= _LONGEST_NAME else f"{text[: _LONGEST_NAME - 21]}_{text[-20:]}"

    with tempfile.TemporaryDirectory() as folder:
        draft = Path(folder) / f"model{path.suffix.lower()}"
        settings = {"labeler": label} | ({"skip_objective_sense": True} if is_mps else {})
        model.write(str(draft), io_options=settings)

        def copy(file: BinaryIO) -> None:
            with draft.open("rb") as source:
                if is_mps:
                    file.writelines(
                        f"* {note}\n".encode("ascii", "replace") for note in map(printable, notes)
                    )
                    # CBC guesses at fixed columns unless the name is followed by FREE.
                    while not (line := source.readline()).startswith(b"NAME"):
                        file.write(line)
                    file.write(line.rstrip() + b" FREE\n")
                shutil.copyfileobj(source, file)

        replace_files({path: copy}, inputs=instance._files)
    return [*listing.warnings, *notes]


def _listing(model: StockModel | None, goal: Goal) -> _Listing:
    instance = goal.instance
    warnings = input_warnings(model) if model else list(instance.warnings)
    if model and is_approximate(model):
        warnings.append(f"The figures come from the approximate evaluator {model.evaluator}.")
    if goal.objective_logarithmic or goal.logarithmic.any():
        warnings.append("Availability is a product, so its natural logarithm stands in its place.")
    if model and not model.separable:
        from .formulate import first_options

        source = first_options(model, goal)
        policy = source.policy(np.arange(len(source.inside)))
        names = _option_names(policy.stock, policy.threshold if model.has_thresholds else None)
        if model.has_batches:
            sizes = (" ".join(map(str, sizes)) for sizes in policy.batch.tolist())
            names = [f"{name} quantity {size}" for name, size in zip(names, sizes, strict=True)]
        why = "There are too many options" if counts_orders(instance) else "Warehouses interact"
        order = ", ".join(instance.locations[: instance.stock_points])
        warnings.append(
            f"{why}, so these are only the options that the optimiser's search "
            "found. A bound from them does not hold for the instance."
            + f" Stock levels are in the order {order}."
            * (instance.stock_points > 1)
        )
        knapsack = Knapsack(source.inside, source.rows)
        return _Listing(knapsack, list(instance.items), names, goal.matrix, warnings)

    listed = tabulate(model, goal, Clock(), prune=model is not None)
    rows = listed.knapsack.rows
    alone = np.diff(rows.matrix.indptr) == 1
    try:
        _, kept = tighten(Knapsack(listed.knapsack.options, rows.only(np.flatnonzero(alone))))
        rows = rows.only(np.flatnonzero(~alone))
    except Conflict:  # Left in, the rows show the other tool that there is no plan.
        kept = None
    kept = np.arange(len(listed.stock)) if kept is None else kept
    knapsack = replace(listed.knapsack, options=listed.knapsack.options.only(kept), rows=rows)
    if table := instance.table:
        names = [table.options[k] for k in kept]
        return _Listing(knapsack, list(table.choices), names, goal.matrix, warnings)
    threshold = None if listed.threshold is None else listed.threshold[kept, None]
    pairs = [f"{item} @ {location}" for item in instance.items for location in instance.locations]
    names = _option_names(listed.stock[kept, None], threshold)
    return _Listing(knapsack, pairs, names, goal.matrix @ aggregate_matrix(goal), warnings)


def _option_names(stock: Ints, threshold: Floats | None) -> list[str]:
    names = [f"stock {' '.join(map(str, levels))}" for levels in stock.tolist()]
    if threshold is None:
        return names
    return [
        f"{name} threshold {' '.join(f'{time:.10g}' for time in times)}"
        for name, times in zip(names, threshold.tolist(), strict=True)
    ]


def _column(options: Options, weights: Floats, offset: float) -> Floats:
    """Each option's part of a measure. The 1 of a share is split by what each choice can miss."""
    choice = np.repeat(np.arange(len(weights)), np.diff(options.start))
    values: Floats = np.einsum("ok,ok->o", options.values, weights[choice])
    if offset:
        reach = -np.minimum.reduceat(values, options.start[:-1])
        values += offset * (reach / reach.sum() if reach.any() else reach + 1 / len(reach))[choice]
    return values


def _column_name(target: Target) -> str:
    scopes = (("item", target.item), ("group", target.group), ("location", target.location))
    return target.measure + "".join(
        f" {word} {label if isinstance(label, str) else ' + '.join(label)}"
        for word, label in scopes
        if label is not None
    )
