"""From the master LP's solution to a plan: rounding that cancels its errors, then diving."""

import numpy as np
from scipy import sparse

from inventory_mip.runtime.arrays import Floats, Ints
from inventory_mip.runtime.clock import Clock

from ..highs.incremental_lp import LinearProgram
from .lagrangian_dual import MasterSolution, lagrangian
from .problem import Knapsack

_DIVES = 2_000


def positive_duals(knapsack: Knapsack, duals: Floats) -> Floats:
    """The duals, with a small positive one for rows that have none: a weight for violations."""
    size = knapsack.row_size
    return np.maximum(duals, (0.01 * np.mean(duals * size) or 1.0) / size)


def round_mixture(knapsack: Knapsack, master: MasterSolution) -> tuple[Ints, Ints]:
    """A plan that uses the rows about as the LP solution does, and the fractional options."""
    picks = lagrangian(knapsack, master.duals)[1]
    if not master.picks:
        return picks, picks[:0]
    picks[np.concatenate(master.members)] = np.concatenate(master.picks)
    mixed, share = master.shares()
    choice = knapsack.options.choice_of(mixed)
    split = np.bincount(choice)[choice] > 1
    mixed, share, choice = mixed[split], share[split], choice[split]
    first, row, column, coefficient = knapsack.rows.entries
    row_weight = positive_duals(knapsack, master.duals)
    error = np.zeros(len(row_weight))
    for group in np.split(np.arange(len(mixed)), np.flatnonzero(np.diff(choice)) + 1):
        if len(group):
            c = choice[group[0]]
            mine = slice(first[c], first[c + 1])
            use = knapsack.options.values[mixed[group]][:, column[mine]] * coefficient[mine]
            errors = error[row[mine]] + (use - share[group] @ use) * row_weight[row[mine]]
            best = (errors**2).sum(axis=1).argmin()
            picks[c], error[row[mine]] = mixed[group[best]], errors[best]
    return picks, mixed


def dive(
    core: Knapsack,
    base: Ints,
    row_weight: Floats,
    resolution: float,
    strong_steps: int,
    clock: Clock,
) -> Ints:
    """Solve the LP, fix its largest fractional choice, and repeat; smaller ones compensate.

    Ends when no fractional choice moves the weighted rows by more than `resolution`. The plan may
    violate a row slightly. The first `strong_steps` try both roundings; later ones fix many at
    once.
    """
    choice = core.options.choice
    use, scores = core.option_matrix(), core.option_scores()
    moves = (use - use[base[choice]]) @ sparse.diags_array(row_weight)
    reach = np.asarray(abs(moves).sum(axis=1))
    unit = max(float(np.median(reach[reach > 0])), 1e-6 * reach.max()) if reach.any() else 1.0
    rows = len(row_weight)
    # The margin lets the last, small choices be rounded either way.
    margin = np.minimum(resolution, 1e-3 * row_weight * core.row_size)
    room = (core.rows.limit - core.use(base)) * row_weight - margin
    program = LinearProgram(np.append(room / unit, np.ones(core.choices)))
    program.add_columns((scores - scores[base[choice]]) / unit, moves / unit, rows + choice)
    program.add_slacks(rows, 1e3)
    answer, picks, first = program.solve(clock), base, core.options.start[:-1]
    for step in range(_DIVES):
        if answer is None:
            break
        share = answer.values[: len(choice)]
        leading = np.flatnonzero(share == np.maximum.reduceat(share, first)[choice])
        picks = leading[np.searchsorted(leading, first)]
        split = np.flatnonzero((share > 1e-6) & (share < 1 - 1e-6))
        if not len(split) or reach[split].max() <= resolution or clock.expired():
            break
        largest = split[reach[split].argmax()]
        if step >= strong_steps:
            # Settle all large choices at once, or others of their size would take their place.
            large = np.maximum.reduceat(reach * (share > 1e-6), first) > reach[largest] / 2
            program.set_bounds(picks[large], 1, np.inf)
            program.set_bounds(np.flatnonzero((reach > reach[largest] / 2) & ~large[choice]), 0, 0)
            answer = program.solve(clock)
            continue
        rivals = split[choice[split] == choice[largest]]
        trials = []
        for option in rivals[np.argsort(share[rivals])][-2:, None]:
            program.set_bounds(option, 1, np.inf)
            if (trial := program.solve(clock)) is not None:
                trials.append((trial, option))
            program.set_bounds(option, 0, np.inf)
        if not trials:
            break
        answer, option = min(trials, key=lambda trial: trial[0].objective)
        program.set_bounds(option, 1, np.inf)
    return picks
