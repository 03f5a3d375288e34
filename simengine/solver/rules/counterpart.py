"""The robust counterpart of a robust LP, for linear rules that use a given set of coefficients.

This is the compact form of Lu and Sturt, "On the Sparsity of Optimal Linear Decision Rules in Robust
Optimization", section 4.2. A row's slope on a coordinate equals its base row's unless the row adds to it,
so each run of equal slopes, a *segment*, needs one variable. The program grows with the active set.
"""

from functools import cached_property

import numpy as np
from scipy import sparse

from simengine.arrays import Flags, Floats, Ints
from simengine.model.uncertainty import Box, Slopes
from simengine.programs.backends import Backend, load
from simengine.programs.program import Linear, Program, Solution
from simengine.solver.rules.pricing import Pricing
from simengine.solver.rules.robust_lp import RobustLP, Structure


class Counterpart:
    """Demand, stock and limits appear only in bounds, so one counterpart serves many problems."""

    def __init__(self, structure: Structure, active: Flags) -> None:
        self.structure, self.active = structure, active
        self.rows = np.flatnonzero(~structure.is_decision)
        self._find_segments()

        program = Program()
        self.value = program.variables(structure.nodes, -np.inf, integer=structure.integer)
        if isinstance(structure.uncertainty, Box):
            up, down = program.variables(len(self.owner)), program.variables(len(self.owner))
            self.slope: Linear = up - down
            rise = fall = self._box_reach(program, up + down)
        else:
            self.slope = program.free(len(self.owner))
            rise, fall = self._reach(program)
        added = self.value - self.value.gathered(structure.base) - self.value.mapped(self.structure.weights)
        if structure.typical.any():
            moved = (self.slope * structure.typical[self.coordinate]).summed(self.owner, structure.nodes)
            added -= moved.mapped(self.structure.weights) * structure.nominal
        self._value_rows = program.equal(added[self.rows])
        self._define_slopes(program)
        self._limit(program, rise, fall)
        self.program = program
        self.backend: Backend = load(program)

    def set_data(self, lp: RobustLP) -> None:
        backend, structure = self.backend, self.structure
        backend.bound_rows(self._value_rows, lp.constant[self.rows], lp.constant[self.rows])
        exposed = self.segment[structure.slope_rows, structure.slope_coordinates]
        slopes = np.bincount(exposed, lp.slopes, len(self.owner))[self._of_rows].astype(float)
        backend.bound_rows(self._slope_rows, slopes, slopes)
        backend.bound_rows(self._upper_rows, -np.inf, lp.upper[self._capped])
        backend.bound_rows(self._lower_rows, lp.lower[self._floored], np.inf)
        backend.bound_columns(self.value.columns[self._sure], lp.lower[self._sure], lp.upper[self._sure])

    def coefficients(self, solution: Solution) -> Floats:
        """(nodes, coordinates): each node's slopes on z."""
        return np.append(self.slope.at(solution.values), 0.0)[self.segment]

    def tightness(self, solution: Solution) -> Floats:
        """The size of the multipliers on each node's robust bounds."""
        tightness = np.zeros(self.structure.nodes)
        tightness[self._capped] += np.abs(solution.duals[self._upper_rows])
        tightness[self._floored] += np.abs(solution.duals[self._lower_rows])
        return np.where(self.structure.nominal, 0.0, tightness)

    @cached_property
    def pricing(self) -> Pricing:
        return Pricing(self.structure)

    def _find_segments(self) -> None:
        structure = self.structure
        # A segment starts at an active coefficient, at a row that uses one, and at a row exposed to z.
        uses_active = abs(structure.weights) @ self.active.astype(np.float32) > 0
        starts = self.active | uses_active
        starts[structure.slope_rows, structure.slope_coordinates] = True
        starts[structure.nominal] = False
        self.owner, self.coordinate = np.nonzero(starts)
        self.segment = np.full(starts.shape, -1)
        self.segment[starts] = np.arange(len(self.owner))
        for row in np.flatnonzero((structure.base >= 0) & ~structure.nominal):
            self.segment[row] = np.where(starts[row], self.segment[row], self.segment[structure.base[row]])
        base = structure.base[self.owner]
        self.parent: Ints = np.where(base >= 0, self.segment[base, self.coordinate], -1)
        self._of_rows = np.flatnonzero(~structure.is_decision[self.owner])

    def _define_slopes(self, program: Program) -> None:
        """A row's slope is its base row's, plus the weighted slopes of its decisions."""
        terms = self.structure.weights.tocoo()
        robust = ~self.structure.nominal[terms.row]
        rows, decisions, weights = terms.row[robust], terms.col[robust], terms.data[robust]
        term, coordinate = sparse.csr_array(self.active)[decisions].nonzero()
        places = (self.segment[rows[term], coordinate], self.segment[decisions[term], coordinate])
        inflow = sparse.csr_array((weights[term], places), (len(self.owner),) * 2)
        added = self.slope - self.slope.gathered(self.parent) - self.slope.mapped(inflow)
        self._slope_rows = program.equal(added[self._of_rows])

    def _box_reach(self, program: Program, size: Linear) -> Linear:
        """How far each node can move from its value at z = 0: a running sum over the segments that change."""
        structure = self.structure
        change = (size - size.gathered(self.parent)).summed(self.owner, structure.nodes)
        bases = np.unique(structure.base[(structure.base >= 0) & ~structure.nominal])
        carried = program.free(len(bases)).summed(bases, structure.nodes)
        reach = change + carried.gathered(np.where(structure.nominal, -1, structure.base))
        program.equal((carried - reach)[bases])
        return carried + reach * ~np.isin(np.arange(structure.nodes), bases)

    def _reach(self, program: Program) -> tuple[Linear, Linear]:
        """How far each node can rise and fall from its value at z = 0, by the set's support function."""
        structure, uncertainty = self.structure, self.structure.uncertainty
        moves = (self.segment >= 0).any(axis=1)

        def support(wanted: Flags, negated: bool = False) -> Linear:
            nodes = np.flatnonzero(wanted & moves)
            row, coordinate = np.nonzero(self.segment[nodes] >= 0)
            value = self.slope[self.segment[nodes[row], coordinate]]
            slopes = Slopes(len(nodes), structure.dimension, row, coordinate, -value if negated else value)
            return uncertainty.support(program, slopes).summed(nodes, structure.nodes)

        if uncertainty.symmetric:
            reach = support(structure.has_lower | structure.has_upper)
            return reach, reach
        return support(structure.has_upper), support(structure.has_lower, negated=True)

    def _limit(self, program: Program, rise: Linear, fall: Linear) -> None:
        structure = self.structure
        # A here-and-now decision needs only column bounds.
        self._sure = structure.is_decision & ~structure.allowed().any(axis=1)
        self._capped, self._floored = structure.has_upper & ~self._sure, structure.has_lower & ~self._sure
        self.soft_nodes = np.flatnonzero(structure.soft & (self._capped | self._floored))
        self.above, self.below = (program.variables(len(self.soft_nodes)) for _ in range(2))
        self.violation = program.variables(1)
        program.equal((self.above + self.below).sum() - self.violation)
        highest = self.value + rise - self.above.summed(self.soft_nodes, structure.nodes)
        lowest = self.value - fall + self.below.summed(self.soft_nodes, structure.nodes)
        self._upper_rows = program.require(highest[self._capped])
        self._lower_rows = program.require(lowest[self._floored])
