"""Uncertainty sets over scaled deviations z. Each supplies its support function as rows of a program."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy import sparse

from simengine.arrays import Flags, Floats, Ints, pick, ratio
from simengine.programs.backends import minimise
from simengine.programs.program import Linear, Program

TOLERANCE = 1e-7
Rows = tuple[tuple[float, ...], ...]


@dataclass(frozen=True)
class Slopes:
    """The entries that may be nonzero in `count` vectors of coefficients on z."""

    count: int
    dimension: int
    row: Ints
    coordinate: Ints
    value: Linear

    def dense(self) -> Linear:
        """All entries, vector after vector."""
        return self.value.summed(self.row * self.dimension + self.coordinate, self.count * self.dimension)

    @staticmethod
    def full(count: int, dimension: int, value: Linear) -> "Slopes":
        row, coordinate = np.divmod(np.arange(count * dimension), dimension)
        return Slopes(count, dimension, row, coordinate, value)


class Support(ABC):
    """All that the solver needs of a set. Subclasses are frozen dataclasses: models are cached by set."""

    symmetric: ClassVar[bool] = False
    """Whether the set is unchanged when any one coordinate changes sign."""

    @abstractmethod
    def support(self, program: Program, slopes: Slopes) -> Linear:
        """Expressions that can fall to the largest `slopes . z` over the set, but no lower."""


class UncertaintySet(Support):
    """A closed, bounded, convex set that a scenario can state, sample and bound."""

    @abstractmethod
    def point(self, program: Program, dimension: int) -> Linear:
        """Expressions that range over the set."""

    @abstractmethod
    def contains(self, points: Floats) -> Flags:
        """Whether each row of `points` lies in the set."""

    def window(self, start: int, stop: int, dimension: int) -> "UncertaintySet":
        """The set's shadow on some of its coordinates."""
        if self.symmetric or stop - start == dimension:
            return self
        return Transformed.of(self, np.eye(dimension)[start:stop])

    def reach(self, dimension: int) -> float:
        """A bound on every |z_t|."""
        return 1.0

    def extreme(self, direction: Floats) -> Floats:
        """A point of the set that lies furthest in a direction."""
        program = Program()
        point = self.point(program, len(direction))
        size = np.abs(direction).max(initial=0) or 1.0
        return point.at(minimise(program, (point * (-direction / size)).sum())[1])


@dataclass(frozen=True)
class Box(UncertaintySet):
    """Every |z_t| is at most 1."""

    symmetric = True

    def support(self, program: Program, slopes: Slopes) -> Linear:
        size = program.variables(len(slopes.value))
        for signed in (slopes.value, -slopes.value):
            program.require(size - signed, lower=0)
        return size.summed(slopes.row, slopes.count)

    def point(self, program: Program, dimension: int) -> Linear:
        return program.variables(dimension, -1, 1)

    def contains(self, points: Floats) -> Flags:
        return np.asarray((np.abs(points) <= 1 + TOLERANCE).all(axis=-1))

    def extreme(self, direction: Floats) -> Floats:
        return np.where(direction < 0, -1.0, 1.0)


@dataclass(frozen=True)
class Budget(UncertaintySet):
    """Every |z_t| is at most 1, and they add up to at most `budget`."""

    budget: float
    symmetric = True

    def support(self, program: Program, slopes: Slopes) -> Linear:
        price, excess = program.variables(slopes.count), program.variables(len(slopes.value))
        for signed in (slopes.value, -slopes.value):
            program.require(price[slopes.row] + excess - signed, lower=0)
        return self.budget * price + excess.summed(slopes.row, slopes.count)

    def point(self, program: Program, dimension: int) -> Linear:
        up, down = program.variables(dimension, 0, 1), program.variables(dimension, 0, 1)
        program.require((up + down).sum(), upper=self.budget)
        return up - down

    def contains(self, points: Floats) -> Flags:
        return np.asarray(Box().contains(points) & (np.abs(points).sum(axis=-1) <= self.budget + TOLERANCE))

    def extreme(self, direction: Floats) -> Floats:
        rank = np.argsort(np.argsort(-np.abs(direction), kind="stable"))
        return np.asarray(Box().extreme(direction) * np.clip(self.budget - rank, 0, 1))


@dataclass(frozen=True)
class Ellipsoid(UncertaintySet):
    """The Euclidean norm of z is at most `radius`."""

    radius: float = 1.0
    symmetric = True

    def reach(self, dimension: int) -> float:
        return self.radius

    def support(self, program: Program, slopes: Slopes) -> Linear:
        norm = program.free(slopes.count)
        program.bound_norms(norm, slopes.value, slopes.row)
        return self.radius * norm

    def point(self, program: Program, dimension: int) -> Linear:
        point = program.free(dimension)
        program.bound_norms(Linear.of(self.radius, 1), point, np.zeros(dimension, dtype=np.int64))
        return point

    def contains(self, points: Floats) -> Flags:
        return np.asarray(np.linalg.norm(points, axis=-1) <= self.radius * (1 + TOLERANCE))

    def extreme(self, direction: Floats) -> Floats:
        return self.radius * ratio(direction, np.linalg.norm(direction, axis=0, keepdims=True))


@dataclass(frozen=True)
class Polytope(UncertaintySet):
    """The points of the box with `matrix @ z <= limits`."""

    matrix: Rows
    limits: tuple[float, ...]

    @staticmethod
    def ordered(pairs: list[tuple[int, int]], dimension: int) -> "Polytope":
        """The sublattice set with z_i >= z_j for each pair (i, j)."""
        unit = np.eye(dimension)
        return Polytope(tuple(tuple(unit[j] - unit[i]) for i, j in pairs), (0.0,) * len(pairs))

    def support(self, program: Program, slopes: Slopes) -> Linear:
        each = sparse.eye_array(slopes.count)
        prices = program.variables(slopes.count * len(self.limits))
        rest = slopes.dense() - prices.mapped(sparse.kron(each, np.array(self.matrix).T))
        within_box = Box().support(program, Slopes.full(slopes.count, slopes.dimension, rest))
        return within_box + prices.mapped(sparse.kron(each, np.array([self.limits])))

    def point(self, program: Program, dimension: int) -> Linear:
        point = Box().point(program, dimension)
        program.require(point.mapped(np.array(self.matrix)), upper=self.limits)
        return point

    def contains(self, points: Floats) -> Flags:
        within = points @ np.array(self.matrix).T <= np.array(self.limits) + TOLERANCE
        return np.asarray(Box().contains(points) & within.all(axis=-1))


@dataclass(frozen=True)
class Image(Support):
    """The points `matrix @ factors`, for factors in another set."""

    factors: Support
    matrix: Rows

    def support(self, program: Program, slopes: Slopes) -> Linear:
        matrix = np.array(self.matrix)
        on_factors = slopes.dense().mapped(sparse.kron(sparse.eye_array(slopes.count), matrix.T))
        return self.factors.support(program, Slopes.full(slopes.count, matrix.shape[1], on_factors))


@dataclass(frozen=True)
class Transformed(Image, UncertaintySet):
    """Correlated deviations."""

    factors: UncertaintySet

    @staticmethod
    def of(factors: UncertaintySet, matrix: Floats) -> "Transformed":
        if isinstance(factors, Transformed):
            return Transformed.of(factors.factors, matrix @ np.array(factors.matrix))
        return Transformed(factors, tuple(map(tuple, matrix.tolist())))

    def reach(self, dimension: int) -> float:
        return float(np.abs(self.matrix).sum(axis=1).max()) * self.factors.reach(len(self.matrix[0]))

    def point(self, program: Program, dimension: int) -> Linear:
        return self.factors.point(program, len(self.matrix[0])).mapped(np.array(self.matrix))

    def contains(self, points: Floats) -> Flags:
        matrix = np.array(self.matrix)
        factors = points @ np.linalg.pinv(matrix).T
        inside = self.factors.contains(factors) & (np.abs(factors @ matrix.T - points) < 1e-6).all(axis=-1)
        if np.linalg.matrix_rank(matrix) < matrix.shape[1]:
            # Other factors than the shortest may explain the point.
            for index in np.flatnonzero(~inside):
                inside[index] = self._distance(points[index]) < 1e-6
        return np.asarray(inside)

    def extreme(self, direction: Floats) -> Floats:
        matrix = np.array(self.matrix)
        return np.asarray(matrix @ self.factors.extreme(direction @ matrix))

    def _distance(self, target: Floats) -> float:
        program = Program()
        distance, miss = program.variables(1), self.point(program, len(target)) - target
        program.require(miss - distance, upper=0)
        program.require(miss + distance, lower=0)
        return minimise(program, distance)[0]


@dataclass(frozen=True)
class DemandSet:
    """The demand paths `centre + rise * max(z, 0) - fall * max(-z, 0)` for z in `shape`.

    Arrays are (lanes, periods). Only a piecewise rule can use a `fall` that differs from the `rise`.
    """

    centre: Floats
    rise: Floats
    fall: Floats
    shape: UncertaintySet = Box()

    @staticmethod
    def between(low: Floats, high: Floats, shape: UncertaintySet | None = None) -> "DemandSet":
        return DemandSet((low + high) / 2, (high - low) / 2, (high - low) / 2, shape or Box())

    def path(self, z: Floats) -> Floats:
        return np.asarray(self.centre + z * np.where(z > 0, self.rise, self.fall))

    def deviations(self, demand: Floats) -> Floats:
        """The z of the first periods of a path."""
        seen = demand.shape[1]
        surprise = demand - self.centre[:, :seen]
        return ratio(surprise, np.where(surprise > 0, self.rise[:, :seen], self.fall[:, :seen]))

    def contains(self, demand: Floats) -> Flags:
        z = self.deviations(demand)
        exact = np.isclose(self.path(z), demand, rtol=1e-9, atol=1e-9 * np.abs(self.centre).max(initial=0))
        return np.asarray(exact.all(axis=1) & self.shape.contains(z))

    def select(self, lanes: Ints) -> "DemandSet":
        return DemandSet(pick(self.centre, lanes), pick(self.rise, lanes), pick(self.fall, lanes), self.shape)

    def window(self, start: int, stop: int) -> "DemandSet":
        shape = self.shape.window(start, stop, self.centre.shape[1])
        return DemandSet(
            self.centre[:, start:stop], self.rise[:, start:stop], self.fall[:, start:stop], shape
        )
