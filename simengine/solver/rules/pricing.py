"""Which coefficients that a sparse rule leaves out would improve it?

Fix the multipliers of the restricted LP. Over a box, the Lagrangian of the full LP then splits into one small
LP per coordinate of z: the least weighted sum of absolute slopes that any rule can have. If none beats the
present rule, the multipliers are optimal for the full LP too. Otherwise their solutions name the coefficients
to add, and their savings bound the gap.

Lu and Sturt's Proposition 2 tries one candidate dual for each of these LPs instead of solving it. That is
cheaper, but on their own instances it went on adding thousands of coefficients to a rule that was already
optimal.
"""

import numpy as np

from simengine.arrays import Flags, Floats
from simengine.programs.backends import Highs
from simengine.programs.program import Program
from simengine.solver.rules.robust_lp import RobustLP, Structure

_TOLERANCE = 1e-8
_ZERO_SLOPE = 1e-10


class Pricing:
    def __init__(self, structure: Structure) -> None:
        program = Program()
        self._up, self._down = program.variables(structure.nodes), program.variables(structure.nodes)
        slope, self._rows = self._up - self._down, ~structure.is_decision & ~structure.nominal
        self._definitions = program.equal(
            (slope - slope.gathered(structure.base) - slope.mapped(structure.weights))[self._rows]
        )
        self._backend = Highs(program)

    def improvements(
        self, lp: RobustLP, tightness: Floats, slopes: Floats, active: Flags
    ) -> tuple[Flags, float]:
        """The coefficients to add, and the most by which the objective could fall.

        `tightness` is the size of the multipliers on each node's bounds; `slopes` are the present rule's.
        """
        structure = lp.structure
        allowed, entering, saving = structure.allowed(), np.zeros(active.shape, dtype=bool), 0.0
        exposure = np.zeros(active.shape)
        np.add.at(exposure, (structure.slope_rows, structure.slope_coordinates), lp.slopes)
        present = tightness @ np.abs(slopes)
        self._backend.forget()
        for coordinate in np.flatnonzero((allowed & ~active).any(axis=0))[::-1]:
            slope, least = self._best_slopes(tightness, exposure[:, coordinate], allowed[:, coordinate])
            gain = present[coordinate] - least
            if gain > _TOLERANCE * (1 + least):
                used = np.abs(slope) > _ZERO_SLOPE
                entering[:, coordinate] = used & structure.is_decision & ~active[:, coordinate]
                saving += gain
        return entering, saving

    def _best_slopes(self, tightness: Floats, exposure: Floats, allowed: Flags) -> tuple[Floats, float]:
        """For one coordinate: the slopes of least weighted size that any rule can have, and that size."""
        backend = self._backend
        room = np.where(self._rows | allowed, np.inf, 0)
        backend.upper = np.append(room, room)
        backend.bound_rows(self._definitions, exposure[self._rows], exposure[self._rows])
        best = backend.minimise(np.append(tightness, tightness))
        return best.values[self._up.columns] - best.values[self._down.columns], best.objective
