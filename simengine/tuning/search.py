"""Finding the cheapest parameters with few rounds of simulation, each of which tries many candidates.

The first round covers the ranges evenly. Each later one scatters around the best point so far, in the shape
of the best few, which lets it follow a slanted valley. Costs in whole units are steps, so no slope is used.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from numbers import Real

import numpy as np
from scipy import special

from simengine.arrays import Floats
from simengine.errors import InputError

Range = tuple[float, float] | Sequence[float]
"""A pair of ends as a tuple, or else the values to choose from."""
Points = Floats
"""(candidates, parameters)"""
_MOST_PARAMETERS = 12
# Each round looks at least this far, as a share of the ranges, and the next this share as far.
_FIRST_REACH, _NARROWING = 0.1, 0.5


@dataclass(frozen=True)
class Parameter:
    name: str
    values: tuple[float, ...]
    """The two ends, or every choice in rising order."""
    is_continuous: bool

    @staticmethod
    def all_of(ranges: Mapping[str, Range]) -> tuple["Parameter", ...]:
        if not 0 < len(ranges) <= _MOST_PARAMETERS:
            raise InputError(f"give 1 to {_MOST_PARAMETERS} parameters to tune, each as name=(low, high)")
        return tuple(Parameter._of(name, values) for name, values in ranges.items())

    @staticmethod
    def _of(name: str, values: object) -> "Parameter":
        figures = list(values) if isinstance(values, tuple | list | range | np.ndarray) else []
        if not figures or not all(isinstance(each, Real) and math.isfinite(each) for each in figures):
            raise InputError(f"{name} must be (low, high) or a list of finite numbers, not {values!r}")
        if not (isinstance(values, tuple) and len(figures) == 2):
            return Parameter(name, tuple(sorted(set(map(float, figures)))), is_continuous=False)
        if figures[0] > figures[1]:
            raise InputError(f"{name} has its low end above its high end; give (low, high)")
        return Parameter(name, tuple(map(float, figures)), is_continuous=True)

    def at(self, shares: Floats) -> Floats:
        """The values at some shares of the way through the range."""
        if self.is_continuous:
            low, high = self.values
            return low + shares * (high - low)
        return np.take(self.values, (shares * len(self.values)).astype(int), mode="clip")


@dataclass(frozen=True)
class Search:
    parameters: tuple[Parameter, ...]

    @property
    def rounds(self) -> list[int]:
        """The number of candidates in each."""
        count = len(self.parameters)
        return [12 * count] + [2 + 6 * count] * (2 + 2 * count - (count == 1))

    def cheapest(self, costs_of: Callable[[Points], Floats]) -> tuple[Floats, float]:
        """The best values, and their cost."""
        if not any(parameter.is_continuous for parameter in self.parameters):
            choices = [parameter.values for parameter in self.parameters]
            if math.prod(map(len, choices)) <= sum(self.rounds):
                values = np.array(list(product(*choices)))
                costs = costs_of(values)
                return values[costs.argmin()], float(costs.min())

        first, *later = self.rounds
        evenly = _evenly_spread(sum(self.rounds), len(self.parameters))
        tried = evenly[:first]
        costs = costs_of(self._values(tried))
        for number, size in enumerate(later):
            draws = special.ndtri(evenly[len(tried) : len(tried) + size])
            scatter = _scatter(tried, costs, _FIRST_REACH * _NARROWING**number)
            points = (_best(tried, costs) + draws @ scatter.T).clip(0, 1)
            tried, costs = np.vstack([tried, points]), np.append(costs, costs_of(self._values(points)))
        return self._values(_best(tried, costs)[None])[0], float(costs.min())

    def _values(self, points: Points) -> Points:
        return np.column_stack([each.at(shares) for each, shares in zip(self.parameters, points.T, strict=True)])


def _best(points: Points, costs: Floats) -> Floats:
    """Of several that tie, the middle one, which is farthest from a step in cost."""
    tied = points[costs == costs.min()]
    return np.asarray(tied[np.square(tied - tied.mean(axis=0)).sum(axis=1).argmin()])


def _scatter(points: Points, costs: Floats, least_reach: float) -> Floats:
    """A matrix that gives standard normal draws the covariance of the best few points around the best."""
    count = points.shape[1]
    offsets = points[np.argsort(costs, kind="stable")[: 2 * count + 2]] - _best(points, costs)
    covariance = offsets.T @ offsets / len(offsets) + least_reach**2 * np.eye(count) / count
    return np.asarray(np.linalg.cholesky(covariance), dtype=float)


def _evenly_spread(count: int, dimensions: int) -> Points:
    """An additive recurrence on the generalised golden ratio: any run of its points fills the unit cube."""
    golden = max(np.roots([1, *[0] * (dimensions - 1), -1, -1]).real)
    return np.asarray((0.5 + np.arange(1, count + 1)[:, None] / golden ** np.arange(1, dimensions + 1)) % 1)
