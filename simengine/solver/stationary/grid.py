"""How far the states of a steady problem reach, and how finely they are counted.

These are first guesses. Whether the best policy presses against them is checked after solving.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from simengine.arrays import Floats, Ints
from simengine.model.distributions import DiscreteFamily
from simengine.solver.stationary.shelf import total_of
from simengine.solver.stationary.steady import Steady

# Where demand's own values are too many, or lie on no lattice, these are tried as steps to one sd.
_STEPS_PER_SD = (24, 16, 12, 8)
_MOST_DEMAND_VALUES = 3000
_NEGLIGIBLE = 1e-10
_LEAST_RISK = 1e-6
_SPARE = 2


@dataclass(frozen=True)
class Reach:
    """In steps."""

    bottom: int
    top: int
    largest_orders: tuple[int, ...]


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
            count = round(high / lattice) + _SPARE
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

    def reach(self, tail: float) -> Reach:
        """Far enough that the best policy should leave it with a chance of about `tail`."""
        steady, system = self.steady, self.steady.system
        mean, review = steady.mean / self.step, system.review_period
        covered = max(source.longest_lead_time for source in system.sources) + review
        risk, lots = self._risk(covered), [self._lot(source) for source in range(len(system.sources))]
        level = self.quantile(covered + self._outage(risk), 1 - risk) + self._built_ahead(risk)
        floors = steady.least_orders.sum() / self.step
        piled_up = (
            self._excursion(floors / review, tail) if floors and not system.stock.shelf_life else floors
        )
        # The shelf holds the position less what has been demanded since, unless the pipeline is folded in.
        shortest = min(int(np.flatnonzero(source.lead_time_chances)[0]) for source in system.sources)
        on_the_way = 0 if steady.is_foldable or system.stock.lost_sales else self.quantile(shortest, tail)
        returns = -min(self.quantile(1, tail), 0)
        top = max(level, 0) + max(lots) + piled_up - on_the_way + 2 * returns + _SPARE

        bottom = 0.0
        if not system.stock.lost_sales:
            lowest_level = self.quantile(covered, min(1 - risk, 0.5))
            largest_draw = self.quantile(covered + self._outage(tail), 1 - tail) + self._built_ahead(tail)
            bottom = min(lowest_level - largest_draw - 1.5 * risk * max(lots), 0) - review * mean - _SPARE
        # With lost sales no order exceeds the newsvendor's for one review (Morton).
        usual = self.quantile(review, 1 - (risk if system.stock.lost_sales else 10 * tail))
        is_cheap = steady.is_foldable and len(system.sources) == 1
        largest = [
            top - bottom if is_cheap or source.outage_probability else max(usual, 0) + lot + 1
            for source, lot in zip(system.sources, lots, strict=True)
        ]
        if any(source.outage_probability for source in system.sources) and len(largest) > 1:
            largest = [max(each, 2 * usual) for each in largest]
        return Reach(math.floor(bottom), math.ceil(top), tuple(map(math.ceil, largest)))

    def _risk(self, covered: int) -> float:
        """The newsvendor's chance of running short, with the waste of a unit that is likely to expire."""
        steady, life = self.steady, self.steady.system.stock.shelf_life
        shortage = max(steady.shortage_cost, 0) + sum(
            extra for _, extra in steady.system.stock.shortage_surcharges
        )
        if not life:
            return float(
                np.clip(steady.holding_cost / (steady.holding_cost + shortage or 1), _LEAST_RISK, 0.999)
            )
        values, chances = self.total(covered)
        lifetime = covered + life - 1
        over_life, life_chances = self.total(lifetime)
        expires = np.interp(values, over_life, np.cumsum(life_chances), left=0)
        short = 1 - np.cumsum(chances)
        is_enough = (
            shortage * short <= steady.holding_cost * (1 - short) + steady.waste_cost * expires / lifetime
        )
        return float(np.clip(short[is_enough.argmax()] if is_enough.any() else 0, _LEAST_RISK, 0.999))

    def _lot(self, source: int) -> float:
        """A generous order cycle's demand, in steps."""
        steady, terms = self.steady, self.steady.terms
        life = steady.system.stock.shelf_life
        holding = steady.holding_cost + (steady.waste_cost / life**2 if life else 0)
        waiting = 0 if steady.system.stock.lost_sales else 1 / steady.shortage_cost
        setup = terms.setup_cost[0, 0, source]
        economic = math.sqrt(2 * setup * steady.mean * (1 / (holding or 1e-9) + waiting))
        if life:
            economic = min(economic, life * steady.mean + steady.sd + waiting * setup)
        return float(max(1.3 * economic, terms.smallest_order[0, 0, source]) / self.step)

    def _outage(self, chance: float) -> float:
        """The periods down that are exceeded with this chance."""
        longest = 0.0
        for source in self.steady.system.sources:
            down = source.outage_probability * source.outage_length
            if (share := down / (1 + down)) > chance:
                staying = max(1 - 1 / source.outage_length, 1e-9)
                longest = max(longest, 1 + math.log(chance / share) / math.log(staying))
        return longest

    def _built_ahead(self, chance: float) -> float:
        supply = self.steady.supply.sum() / self.step
        return (
            0.0
            if self.steady.system.stock.lost_sales and supply * self.step <= self.steady.mean
            else self._excursion(supply, chance)
        )

    def _excursion(self, rate: float, chance: float) -> float:
        """How far demand strays from a steady flow at this rate, but for some chance (Kingman's bound)."""
        mean, sd = self.steady.mean / self.step, self.steady.sd / self.step
        return math.log(1 / chance) * sd**2 / (2 * abs(rate - mean)) if sd else 0.0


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


def widened(reach: Reach, bottom: bool, top: bool, orders: list[bool]) -> Reach:
    """By about a third, where each flag says that the best policy pressed against it."""

    def wider(extent: int) -> int:
        return extent + extent // 3 + _SPARE

    largest = zip(reach.largest_orders, orders, strict=True)
    return replace(
        reach,
        bottom=-2 * wider(-reach.bottom) if bottom else reach.bottom,
        top=wider(reach.top) if top else reach.top,
        largest_orders=tuple(wider(size) if is_pressed else size for size, is_pressed in largest),
    )
