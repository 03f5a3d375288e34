"""The dual affine bound of Kuhn, Wiesemann and Georghiou, "Primal and dual linear decision rules in
stochastic and robust optimization".

Put the uniform distribution on the set's extreme points, with second moment m in each coordinate. Projecting
any feasible policy on the linear functions gives a linear rule each of whose slacks s0 + s . z has m s / s0
in the set. That is a robust constraint over m times the polar set, so the bound is an ordinary affine solve.
"""

from dataclasses import dataclass

import numpy as np

from simengine.model.uncertainty import (
    Box,
    Budget,
    Ellipsoid,
    Image,
    Slopes,
    Support,
    Transformed,
    UncertaintySet,
)
from simengine.programs.program import Linear, Program


@dataclass(frozen=True)
class _BudgetPolar(Support):
    """The hull of a cross-polytope of radius `moment` and a box of half-width `moment / budget`."""

    budget: float
    moment: float
    symmetric = True

    def support(self, program: Program, slopes: Slopes) -> Linear:
        size, bound = program.variables(len(slopes.value)), program.variables(slopes.count)
        for signed in (slopes.value, -slopes.value):
            program.require(size - signed, lower=0)
        program.require(bound[slopes.row] - size, lower=0)
        program.require(self.budget * bound - size.summed(slopes.row, slopes.count), lower=0)
        return self.moment * bound


def relaxed_set(shape: UncertaintySet, dimension: int) -> Support | None:
    """The set whose affine optimum is the bound, or None where no symmetric distribution is at hand."""
    if isinstance(shape, Box):
        return Budget(1.0)
    if isinstance(shape, Ellipsoid):
        return Ellipsoid(shape.radius / dimension)
    if isinstance(shape, Budget):
        budget = min(shape.budget, dimension)
        if not budget:
            return shape
        # An extreme point has some coordinates at full size, and one at the fraction that is left.
        whole, fraction = divmod(budget, 1)
        return _BudgetPolar(budget, moment=(whole + fraction**2) / dimension)
    if isinstance(shape, Transformed):
        matrix = np.array(shape.matrix)
        # Demand so far must reveal the factors so far, and no others.
        if matrix.shape[1] == dimension and not np.triu(matrix, 1).any() and np.diag(matrix).all():
            factors = relaxed_set(shape.factors, dimension)
            return factors and Image(factors, shape.matrix)
    return None
