"""The best policy of any form against a finite list of realisations: the referee for tiny problems."""

from itertools import product

import numpy as np

from simengine.arrays import Floats, Ints
from simengine.errors import InputError
from simengine.model.uncertainty import Box, Budget, UncertaintySet
from simengine.programs.backends import minimise
from simengine.programs.program import Program
from simengine.solver.rules.robust_lp import RobustLP, Structure

MOST_LEAVES = 1024


def vertices(shape: UncertaintySet, dimension: int) -> Floats | None:
    """The extreme points of a box or budget set, unless there are too many."""
    if dimension > 10 or not isinstance(shape, Box | Budget):
        return None
    budget = min(shape.budget, dimension) if isinstance(shape, Budget) else dimension
    # A corner spends the whole budget: on coordinates at full size, and at most one at what is left.
    sizes = {1.0}
    if budget % 1:
        sizes.add(budget % 1)
    if budget < dimension:
        sizes.add(0.0)
    spending_all = (
        point for point in product(sorted(sizes), repeat=dimension) if abs(sum(point) - budget) < 1e-9
    )
    corners = np.array([point for point in spending_all if sum(0 < size < 1 for size in point) <= 1])
    if len(corners) * 2 ** np.ceil(budget) > MOST_LEAVES:
        return None
    signs = np.array(list(product((-1.0, 1.0), repeat=dimension)))
    return np.unique((corners[:, None] * signs).reshape(-1, dimension) + 0.0, axis=0)


def tree_optimum(lp: RobustLP, points: Floats) -> float:
    """The least worst case over `points`. Realisations that look alike so far share their decisions."""
    structure, leaves = lp.structure, len(points)
    if leaves > 2 * MOST_LEAVES:
        raise InputError(f"a tree of {leaves:,} realisations is too large; use at most {MOST_LEAVES:,}")
    column, counts = _columns(structure, points)
    program = Program()
    lower = np.repeat(np.where(structure.nominal, -np.inf, lp.lower), counts)
    upper = np.repeat(np.where(structure.nominal, np.inf, lp.upper), counts)
    values = program.variables(int(counts.sum()), lower, upper, np.repeat(structure.integer, counts))

    # In each leaf, a row is its base row, plus its weighted decisions, plus what the realisation gives.
    place = np.arange(column.size).reshape(column.shape)
    terms = values[column[structure.term_decisions].ravel()] * np.repeat(structure.term_weights, leaves)
    decided = terms.summed(place[structure.term_rows].ravel(), column.size)
    base = values.gathered(np.where(structure.base[:, None] >= 0, column[structure.base], -1).ravel())
    given = np.zeros(column.shape) + lp.constant[:, None]
    np.add.at(given, structure.slope_rows, lp.slopes[:, None] * points.T[structure.slope_coordinates])
    is_row = np.repeat(~structure.is_decision, leaves)
    program.equal((values[column.ravel()] - (decided + base))[is_row], given.ravel()[is_row])
    return minimise(program, values[column[lp.objectives[0], 0]])[0]


def _columns(structure: Structure, points: Floats) -> tuple[Ints, Ints]:
    """The variable of each (node, leaf), and how many each node has: one for each history that it can see."""
    # A row depends on the whole realisation.
    sees = structure.allowed() | ~structure.is_decision[:, None]
    history = np.array(
        [np.unique(np.where(seen, points, 0.0), axis=0, return_inverse=True)[1] for seen in sees]
    )
    counts = history.max(axis=1) + 1
    first_column = np.cumsum(counts) - counts
    return history + first_column[:, None], counts
