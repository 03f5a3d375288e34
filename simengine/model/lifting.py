"""Lifting: a piecewise affine rule in z is a linear rule in more coordinates."""

from dataclasses import dataclass

import numpy as np

from simengine.arrays import Flags, Floats, Ints
from simengine.model import dominating
from simengine.model.uncertainty import Box, Budget, Ellipsoid, Slopes, Support, UncertaintySet
from simengine.programs.program import Linear, Program


@dataclass(frozen=True)
class Lifted(Support):
    """Each z_t as weights on the knots -1, -kink, kink and 1 (times `edge`), the rest being on 0.

    The weights of a period add up to at most 1, the z that they stand for lies in `base`, and the total
    excess of |z| over the kink is at most `excess`. That holds the image of every z in `base`, and every
    affine rule and every dominating-set rule with this kink is linear on it.
    """

    base: UncertaintySet
    kink: float
    excess: float
    edge: float = 1.0

    @staticmethod
    def of(base: UncertaintySet, periods: int) -> "Lifted":
        """The kink of the paper's dominating set for the 2T upward and downward deviations."""
        edge = base.reach(periods)
        if isinstance(base, Ellipsoid):
            simplex = dominating.sphere(2 * periods)
        else:
            simplex = dominating.budget(
                2 * periods, min(base.budget, periods) if isinstance(base, Budget) else periods
            )
        kink = float(simplex.base[0])
        has_simplex = isinstance(base, Box | Budget | Ellipsoid)
        excess = float(simplex.steps[0]) if has_simplex else periods * (1 - kink)
        return Lifted(base, kink, edge * excess, edge)

    @property
    def _is_kinked(self) -> bool:
        return 0 < self.kink < 1

    @property
    def knots(self) -> Floats:
        shares = [-1.0, -self.kink, self.kink, 1.0] if self._is_kinked else [-1.0, 1.0]
        return np.multiply(self.edge, shares, dtype=float)

    def period(self, dimension: int) -> Ints:
        """The period of each lifted coordinate."""
        return np.repeat(np.arange(dimension), len(self.knots))

    def lift(self, z: Floats) -> Floats:
        """Hat functions of z, continued in a straight line beyond the outer knots."""
        below, above = self._weights(np.maximum(-z, 0)), self._weights(np.maximum(z, 0))
        return np.stack([*reversed(below), *above], axis=-1).reshape(len(z), -1)

    def _weights(self, size: Floats) -> list[Floats]:
        """On the knots of one side of zero, from the inside out."""
        if not self._is_kinked:
            return [size / self.edge]
        inner_knot = self.edge * self.kink
        on_outer = np.maximum(size - inner_knot, 0) / (self.edge - inner_knot)
        return [np.minimum(size / inner_knot, 1) - on_outer, on_outer]

    def typical(self, periods: int) -> Floats:
        """The mean weights when each z_t is uniform, over as wide a range as the set allows on average."""
        mean_size = float(np.abs(self.base.extreme(np.ones(periods))).mean())
        width = min(1.0, 2 * mean_size / self.edge) * self.edge
        return np.tile(self.lift(np.linspace(-width, width, 100)[:, None]).mean(axis=0), periods)

    def outer(self, periods: int) -> Flags:
        """The coordinates that are zero up to the kink."""
        return np.tile(np.abs(self.knots) == self.edge, periods)

    def support(self, program: Program, slopes: Slopes) -> Linear:
        knots, periods = self.knots, slopes.dimension // len(self.knots)
        period, knot = np.divmod(slopes.coordinate, len(knots))
        if self.base.symmetric:
            cells, cell = np.unique(slopes.row * periods + period, return_inverse=True)
            value = slopes.value
        else:
            # A weight with no slope still matters when it lets other periods move.
            cell, knot = np.divmod(np.arange(slopes.count * slopes.dimension), len(knots))
            cells, value = np.arange(slopes.count * periods), slopes.dense()
        row = cells // periods
        best = program.variables(len(cells))
        bound, covered = best.summed(row, slopes.count), best[cell]
        if not isinstance(self.base, Box):
            price = program.variables(len(cells), 0 if self.base.symmetric else -np.inf)
            bound += self.base.support(program, Slopes(slopes.count, periods, row, cells % periods, price))
            covered += price[cell] * self._sizes()[knot]
        if self._is_kinked:
            price = program.variables(slopes.count)
            bound += self.excess * price
            covered += price[row[cell]] * self._excesses()[knot]
        program.require(covered - value, lower=0)
        return bound

    def _sizes(self) -> Floats:
        return np.abs(self.knots) if self.base.symmetric else self.knots

    def _excesses(self) -> Floats:
        return np.maximum(np.abs(self.knots) - self.kink * self.edge, 0)
