"""The uncertainty sets of the paper's Table 1, each with a simplex that dominates it.

All lie in [0, 1]^m, hold every unit vector, and hold any non-negative point below one of their own.
"""

import math
from abc import abstractmethod
from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize, sparse

from simengine.arrays import Flags, Floats
from simengine.checks import number
from simengine.errors import InputError
from simengine.model import dominating
from simengine.model.dominating import Simplex
from simengine.model.uncertainty import TOLERANCE, Rows, Slopes, Support
from simengine.model.validation import checked
from simengine.programs.backends import minimise
from simengine.programs.program import Linear, Program


class CoveringSet(Support):
    @abstractmethod
    def gauge(self, points: Floats) -> Floats:
        """The factor by which each non-negative point must shrink to lie on the set's boundary."""

    def contains(self, points: Floats) -> Flags:
        return np.asarray((points >= -TOLERANCE).all(axis=-1) & (self.gauge(np.abs(points)) <= 1 + TOLERANCE))

    def simplex(self, dimension: int) -> Simplex:
        """For a set that treats all coordinates alike: the base and step with the least factor.

        By the paper's Lemma 2, the largest total excess over the base is reached on j equal coordinates.
        """
        counts = np.arange(1, dimension + 1)
        heights = 1 / self.gauge(np.tril(np.ones((dimension, dimension))))

        def built(base: float) -> Simplex:
            step = max(float((counts * (heights - base)).max()), 0.0)
            factor = float(self.gauge(base + step * np.eye(1, dimension))[0])
            return Simplex(np.full(dimension, base), np.full(dimension, step), factor)

        best = optimize.minimize_scalar(
            lambda base: built(base).factor, bounds=(0, 1), method="bounded", options={"xatol": 1e-9}
        )
        return min(map(built, (0.0, float(best.x), 1.0)), key=lambda simplex: simplex.factor)


def _positive_part(program: Program, slopes: Slopes) -> Linear:
    part = program.variables(len(slopes.value))
    program.require(part - slopes.value, lower=0)
    return part


def _dual_norm(program: Program, slopes: Slopes, entries: Linear, p: float) -> Linear:
    """For entries that are not negative."""
    norm = program.variables(slopes.count)
    if p == 1:
        program.require(norm[slopes.row] - entries, lower=0)
    elif p == 2:
        program.bound_norms(norm, entries, slopes.row)
    else:
        shares = program.variables(len(entries))
        program.bound_powers(shares, norm[slopes.row], entries, 1 - 1 / p)
        program.require(norm - shares.summed(slopes.row, slopes.count), lower=0)
    return norm


@dataclass(frozen=True)
class NormBall(CoveringSet):
    """The p-norm is at most 1."""

    p: float

    def __post_init__(self) -> None:
        checked("p", number, self.p, 1, 100)

    def gauge(self, points: Floats) -> Floats:
        return np.asarray(np.linalg.norm(points, self.p, axis=-1))

    def support(self, program: Program, slopes: Slopes) -> Linear:
        return _dual_norm(program, slopes, _positive_part(program, slopes), self.p)


@dataclass(frozen=True)
class Sphere(NormBall):
    """The Euclidean norm is at most 1."""

    p: float = 2

    def simplex(self, dimension: int) -> Simplex:
        return dominating.sphere(dimension) if self.p == 2 else super().simplex(dimension)


@dataclass(frozen=True)
class Budget(CoveringSet):
    """Each coordinate is at most 1, and their sum at most `budget`."""

    budget: float

    def __post_init__(self) -> None:
        checked("budget", number, self.budget, 1)

    def gauge(self, points: Floats) -> Floats:
        return np.asarray(np.maximum(points.max(axis=-1), points.sum(axis=-1) / self.budget))

    def support(self, program: Program, slopes: Slopes) -> Linear:
        price, excess = program.variables(slopes.count), program.variables(len(slopes.value))
        program.require(price[slopes.row] + excess - slopes.value, lower=0)
        return self.budget * price + excess.summed(slopes.row, slopes.count)

    def simplex(self, dimension: int) -> Simplex:
        return dominating.budget(dimension, self.budget)


@dataclass(frozen=True)
class CorrelatedEllipsoid(CoveringSet):
    """(1 - a) x the sum of squares + a x the square of the sum is at most 1."""

    a: float

    def __post_init__(self) -> None:
        checked("a", number, self.a, 0, 1)

    def gauge(self, points: Floats) -> Floats:
        return np.asarray(
            np.sqrt((1 - self.a) * (points**2).sum(axis=-1) + self.a * points.sum(axis=-1) ** 2)
        )

    def support(self, program: Program, slopes: Slopes) -> Linear:
        own, shared, norm = (
            program.variables(count) for count in (len(slopes.value), slopes.count, slopes.count)
        )
        program.require(
            math.sqrt(1 - self.a) * own + math.sqrt(self.a) * shared[slopes.row] - slopes.value, lower=0
        )
        program.bound_norms(norm, Linear.stack([own, shared]), np.append(slopes.row, np.arange(slopes.count)))
        return norm


@dataclass(frozen=True)
class TwoBalls(CoveringSet):
    """The p-norm is at most 1, and the q-norm at most `radius`."""

    p: float
    q: float
    radius: float

    def __post_init__(self) -> None:
        for name in ("p", "q", "radius"):
            checked(name, number, getattr(self, name), 1)

    def gauge(self, points: Floats) -> Floats:
        return np.maximum(NormBall(self.p).gauge(points), NormBall(self.q).gauge(points) / self.radius)

    def support(self, program: Program, slopes: Slopes) -> Linear:
        first, second = program.variables(len(slopes.value)), program.variables(len(slopes.value))
        program.require(first + second - slopes.value, lower=0)
        return _dual_norm(program, slopes, first, self.p) + self.radius * _dual_norm(
            program, slopes, second, self.q
        )


@dataclass(frozen=True)
class Packing(CoveringSet):
    """A general set: the points of [0, 1]^m with `weights @ xi <= 1`, for weights from 0 to 1."""

    weights: Rows

    def __post_init__(self) -> None:
        weights = np.array(self.weights, dtype=float)
        if weights.ndim != 2 or not ((weights >= 0) & (weights <= 1)).all():
            raise InputError(
                "weights must be a matrix of numbers from 0 to 1; rescale the uncertain values and D"
            )
        object.__setattr__(self, "weights", tuple(map(tuple, weights.tolist())))

    def gauge(self, points: Floats) -> Floats:
        return np.asarray(np.maximum(points.max(axis=-1), (points @ np.array(self.weights).T).max(axis=-1)))

    def support(self, program: Program, slopes: Slopes) -> Linear:
        weights = np.array(self.weights)
        prices, excess = program.variables(slopes.count * len(weights)), program.variables(len(slopes.value))
        priced = prices.mapped(sparse.kron(sparse.eye_array(slopes.count), weights.T))
        program.require(
            priced[slopes.row * slopes.dimension + slopes.coordinate] + excess - slopes.value, lower=0
        )
        return prices.summed(np.arange(len(prices)) // len(weights), slopes.count) + excess.summed(
            slopes.row, slopes.count
        )

    def simplex(self, dimension: int) -> Simplex:
        """Add to the base the point that exceeds it most, until that excess is at most sqrt(m).

        Each round raises the base's sum by more than sqrt(m), and the sum cannot pass m. So there are fewer
        than sqrt(m) rounds, and the factor is at most 2 sqrt(m). A few more rounds are tried, and the best is
        kept.
        """
        base, found = np.zeros(dimension), []
        for _ in range(math.isqrt(dimension) + 2):
            excess, point = self._largest_excess(base)
            steps = np.full(dimension, excess)
            found.append(Simplex(base, steps, float(self.gauge(base + np.diag(steps)).max())))
            base = np.minimum(base + point, 1)
        return min(found, key=lambda simplex: simplex.factor)

    def _largest_excess(self, base: Floats) -> tuple[float, Floats]:
        """Criterion (5) maximises a convex function, so binaries choose the coordinates that count."""
        program = Program()
        point, counts = program.variables(len(base), 0, 1), program.variables(len(base), 0, 1, integer=True)
        program.require(point.mapped(np.array(self.weights)), upper=1)
        program.require(point - counts, upper=0)
        value, values = minimise(program, (counts * base - point).sum())
        return max(-value, 0.0) * (1 + 1e-6), point.at(values).clip(0, 1)


@dataclass(frozen=True)
class Split(Support):
    """xi as a = min(xi, base) beside b = xi - a: a + b in the set, a <= base, and b in the simplex."""

    whole: CoveringSet
    base: tuple[float, ...]
    step: float

    def support(self, program: Program, slopes: Slopes) -> Linear:
        size = len(self.base)
        is_excess, coordinate = np.divmod(slopes.coordinate, size)
        cells, cell = np.unique(slopes.row * size + coordinate, return_inverse=True)
        shared, low, high = (
            program.variables(len(cells)),
            program.variables(len(cells)),
            program.variables(slopes.count),
        )
        covered = shared[cell] + low[cell] * (1 - is_excess) + high[slopes.row] * is_excess
        program.require(covered - slopes.value, lower=0)
        whole = self.whole.support(
            program, replace(slopes, dimension=size, row=cells // size, coordinate=cells % size, value=shared)
        )
        return (
            whole
            + (low * np.array(self.base)[cells % size]).summed(cells // size, slopes.count)
            + self.step * high
        )
