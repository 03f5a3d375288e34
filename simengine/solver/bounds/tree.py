"""The best policy of any form against a finite list of realisations: the referee for tiny problems."""

from itertools import product

import numpy as np

from simengine.arrays import Floats
from simengine.errors import InputError
from simengine.model.uncertainty import Box, Budget, UncertaintySet
from simengine.programs.backends import minimise
from simengine.programs.program import Linear, Program
from simengine.solver.rules.robust_lp import RobustLP

MOST_LEAVES = 1024


def vertices(shape: UncertaintySet, dimension: int) -> Floats | None:
    """The extreme points of a box or budget set, unless there are too many."""
    if dimension > 10 or not isinstance(shape, Box | Budget):
        return None
    budget = min(shape.budget, dimension) if isinstance(shape, Budget) else dimension
    sizes = sorted({1.0, budget % 1 or 1.0, 1.0 if budget == dimension else 0.0})
    corners = np.array(
        [
            p
            for p in product(sizes, repeat=dimension)
            if abs(sum(p) - budget) < 1e-9 and sum(0 < x < 1 for x in p) < 2
        ]
    )
    if len(corners) * 2 ** np.ceil(budget) > MOST_LEAVES:
        return None
    signs = np.array(list(product((-1.0, 1.0), repeat=dimension)))
    return np.unique((corners[:, None] * signs).reshape(-1, dimension) + 0.0, axis=0)


def tree_optimum(lp: RobustLP, points: Floats) -> float:
    """The least worst case over `points`. Realisations that look alike so far share their decisions."""
    structure, leaves = lp.structure, len(points)
    if leaves > 2 * MOST_LEAVES:
        raise InputError(f"a tree of {leaves:,} realisations is too large; use at most {MOST_LEAVES:,}")
    # One variable per node and distinct history; a row depends on the whole realisation.
    sees = structure.allowed() | ~structure.is_decision[:, None]
    history = np.array([np.unique(points * seen, axis=0, return_inverse=True)[1] for seen in sees])
    counts = history.max(axis=1) + 1
    column = history + (np.cumsum(counts) - counts)[:, None]
    program = Program()
    lower, upper = (
        np.where(structure.nominal, -np.inf, lp.lower),
        np.where(structure.nominal, np.inf, lp.upper),
    )
    values = program.variables(
        int(counts.sum()), *(np.repeat(limit, counts) for limit in (lower, upper, structure.integer))
    )
    leaf = np.arange(leaves)
    terms = values[column[structure.term_decisions].ravel()] * np.repeat(structure.term_weights, leaves)
    total: Linear = terms.summed((structure.term_rows[:, None] * leaves + leaf).ravel(), column.size)
    total += values.gathered(np.where(structure.base[:, None] >= 0, column[structure.base], -1).ravel())
    given = np.zeros(column.shape) + lp.constant[:, None]
    np.add.at(given, structure.slope_rows, lp.slopes[:, None] * points.T[structure.slope_coordinates])
    rows = np.repeat(~structure.is_decision, leaves)
    program.equal((values[column.ravel()] - total)[rows], given.ravel()[rows])
    return minimise(program, values[column[lp.objectives[0], 0]])[0]
