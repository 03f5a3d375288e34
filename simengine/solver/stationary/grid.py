"""How finely a steady problem's quantities are counted."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from simengine.arrays import Floats, Ints
from simengine.model.distributions import DiscreteFamily
from simengine.solver.stationary.shelf import total_of
from simengine.solver.stationary.steady import Steady

# Where demand's own values are too many, or lie on no lattice, these are tried as steps to one sd.
_STEPS_PER_SD = (24, 16, 12, 8)
_MOST_DEMAND_VALUES = 3000
_NEGLIGIBLE = 1e-10
_LONGEST_TOTAL = 300_000


@dataclass(frozen=True)
class Grid:
    steady: Steady
    step: float
    is_exact: bool
    """Demand and the sources' lots take no values between the points."""

    @cached_property
    def demand(self) -> tuple[Ints, Floats]:
        """One period's values in steps, which run without gaps, and their chances."""
        forecast, lattice = self.steady.forecast, self.steady.forecast.family.lattice
        family, moments = forecast.family, (forecast.mean, forecast.sd)
        low, high = (end.item() for end in family.span(*moments))
        if lattice not in (0, self.step) and high < _MOST_DEMAND_VALUES * lattice and low >= 0:
            # A family of counts knows its exact chances only on its own lattice.
            count = round(high / lattice) + 2
            chances = family.masses(*moments, np.array([lattice]), 0, count).ravel()
            family = DiscreteFamily(lattice * np.arange(count, dtype=float)[None], chances)
        first = min(math.floor(low / self.step), 0)
        chances = family.masses(
            *moments, np.array([self.step]), first, math.ceil(high / self.step) - first + 2
        )
        kept = np.flatnonzero(chances.ravel() > _NEGLIGIBLE)
        chances = np.where(chances > _NEGLIGIBLE, chances, 0).ravel()[kept[0] : kept[-1] + 1]
        return first + np.arange(kept[0], kept[-1] + 1), chances / chances.sum()

    def total(self, periods: int) -> tuple[Ints, Floats]:
        """As `demand`, for several periods."""
        values, chances = self.demand
        total = total_of(chances, periods)
        return periods * values[0] + np.arange(len(total)), total

    def quantile(self, periods: float, probability: float) -> int:
        if periods * len(self.demand[0]) > _LONGEST_TOTAL:
            mean, sd = periods * self.steady.mean, math.sqrt(periods) * self.steady.sd
            return math.ceil((mean + float(special.ndtri(probability)) * sd) / self.step)
        values, chances = self.total(math.ceil(periods))
        return int(values.take(np.searchsorted(np.cumsum(chances), probability - 1e-12), mode="clip"))

    def orders(self, source: int, largest: int) -> Ints:
        """The quantities that a source accepts, in steps, up to the first that reaches `largest`."""
        terms = self.steady.terms
        floor, smallest, pack, capacity = (
            values[0, 0, source] / self.step
            for values in (terms.floor, terms.smallest_order, terms.pack_size, terms.capacity)
        )
        stride = max(round(pack), 1)
        least = stride * math.ceil(max(floor, smallest, stride) / stride - 1e-9)
        quantities = np.arange(least, max(largest, least) + stride, stride)
        fitting = quantities[quantities <= capacity + 1e-9]
        return fitting if floor and len(fitting) else np.append(0, fitting)


def grids(steady: Steady) -> Iterator[Grid]:
    """The finest first."""
    terms = steady.terms
    amounts = [terms.pack_size, terms.minimum_order, terms.floor, terms.capacity]
    limits = [float(amount) for each in amounts for amount in each.ravel() if 0 < amount < np.inf]
    exact = (
        DiscreteFamily(np.array([[steady.lattice, *limits]]), np.ones(1)).lattice if steady.lattice else 0.0
    )
    if steady.counts_units and exact % 1:
        exact = 1.0
    _, highest = steady.forecast.family.span(steady.forecast.mean, steady.forecast.sd)
    if highest.item() < _MOST_DEMAND_VALUES * exact:
        yield Grid(steady, exact, is_exact=True)
    scale = steady.sd or steady.mean
    steps = [
        _fitted(max(scale / count, highest.item() / _MOST_DEMAND_VALUES), limits) for count in _STEPS_PER_SD
    ]
    if steady.counts_units:
        steps = [_whole(step, limits) for step in steps]
    for step in dict.fromkeys(steps):
        if step > exact:
            yield Grid(steady, step, is_exact=False)


def _fitted(step: float, limits: list[float]) -> float:
    """The step, or a smaller one that divides the first limit that is larger."""
    larger = [limit for limit in limits if limit > step]
    return larger[0] / math.ceil(larger[0] / step - 1e-9) if larger else step


def _whole(step: float, limits: list[float]) -> float:
    """The largest whole number within the step that divides the first limit that is larger."""
    larger = [limit for limit in limits if limit > step and limit % 1 == 0]
    return float(next((size for size in range(int(step), 1, -1) if not larger or larger[0] % size == 0), 1))
