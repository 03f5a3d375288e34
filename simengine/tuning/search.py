"""Finding the cheapest parameters with few rounds of simulation, each of which tries many candidates.

The first round covers the ranges evenly. Each later one scatters around the best points so far, ever fewer
of them and ever more closely. Costs in whole units are steps and plateaus, so no slope is used.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from numbers import Real

import numpy as np

from simengine.arrays import Flags, Floats
from simengine.errors import InputError

Range = tuple[float, float] | Sequence[float]
"""A pair of ends as a tuple, or else the values to choose from."""
Points = Floats
"""(candidates, parameters)"""
_MOST_PARAMETERS = 12
# The usual step of the second round and of the last, as shares of the ranges.
_FIRST_REACH, _LAST_REACH = 0.05, 0.008
_CLOSING_IN, _MOST_EXTRA_ROUNDS, _FLAT = 0.4, 20, 0.02
_FINALISTS = np.array([0, 1, 2, 3, 5, 8, 12, 18, 27, 40])
"""By rank. The very best are often near twins, so some from further down go too."""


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

    def is_at_an_end(self, values: Floats) -> Flags:
        low, high = self.values[0], self.values[-1]
        margin = _LAST_REACH * (high - low) if self.is_continuous else 0
        # Most parameters cannot go below zero.
        return np.asarray(((values <= low + margin) & (low != 0)) | (values >= high - margin)) & (low < high)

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
        return [min(16 * count**2, 400)] + [min(8 * count**2, 16 * count)] * min(2 * count + 1, 12)

    def finalists(self, costs_of: Callable[[Points], Floats]) -> Points:
        """The cheapest values, best first."""
        count, (first, *later) = len(self.parameters), self.rounds
        choices = [each.values for each in self.parameters if not each.is_continuous]
        if len(choices) == count and math.prod(map(len, choices)) <= sum(self.rounds):
            values = np.array(list(product(*choices)))
            return _spaced(_ranked(values, costs_of(values)))

        random, tried = np.random.default_rng(0), _evenly_spread(first, count)
        costs = costs_of(self._values(tried))
        leaders = np.geomspace(4 * count - 3, 1, len(later)).round().astype(int)
        reaches = np.geomspace(_FIRST_REACH, _LAST_REACH, len(later))
        # If a range is far too wide, the last of those rounds still sees steep costs, and the search goes on.
        closer = ((1, _LAST_REACH * _CLOSING_IN**extra) for extra in range(1, _MOST_EXTRA_ROUNDS))
        for number, (followed, reach) in enumerate([*zip(leaders, reaches, strict=True), *closer]):
            size = later[0]
            if number >= len(later) and np.median(costs[-size:]) - costs.min() <= _FLAT * abs(costs.min()):
                break
            centres = np.resize(_ranked(tried, costs)[:followed], (size, count))
            # Steps differ widely in length, so that one parameter often moves almost alone.
            steps = reach * random.standard_normal(centres.shape) * random.lognormal(size=centres.shape)
            points = (centres + steps).clip(0, 1)
            tried, costs = np.vstack([tried, points]), np.append(costs, costs_of(self._values(points)))
        return self._values(_spaced(_ranked(tried, costs)))

    def _values(self, points: Points) -> Points:
        return np.column_stack(
            [each.at(shares) for each, shares in zip(self.parameters, points.T, strict=True)]
        )


def _ranked(points: Points, costs: Floats) -> Points:
    """One for each cost, cheapest first. Of a plateau the middle one, which best bears a small change."""
    ranked = []
    for cost in np.unique(costs)[: _FINALISTS[-1] + 1]:
        tied = points[costs == cost]
        ranked.append(tied[np.square(tied - tied.mean(axis=0)).sum(axis=1).argmin()])
    return np.array(ranked)


def _spaced(ranked: Points) -> Points:
    return ranked.take(_FINALISTS[len(ranked) > _FINALISTS], axis=0)


def _evenly_spread(count: int, dimensions: int) -> Points:
    """An additive recurrence on the generalised golden ratio: any run of its points fills the unit cube."""
    golden = max(np.roots([1, *[0] * (dimensions - 1), -1, -1]).real)
    return np.asarray((0.5 + np.arange(1, count + 1)[:, None] / golden ** np.arange(1, dimensions + 1)) % 1)
