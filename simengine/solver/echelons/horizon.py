"""Echelon levels over a scenario's whole horizon, by dynamic programming from the bottom up.

Clark and Scarf, "Optimal Policies for a Multi-Echelon Inventory Problem": each location is planned as if its
parent never ran short, and the parent pays for what its shortages then cost. That is exact for a chain. In a
tree the parent's stock is taken to be spread over its children as if it could be moved between them.

Every cost here is convex, so only its slopes are kept: entry i is that from grid point i to i + 1.
"""

import math
from dataclasses import dataclass
from functools import reduce
from typing import Literal

import numpy as np

from simengine.arrays import Floats
from simengine.contract import NetworkProblem
from simengine.solver.echelons.ladder import SHARES, EchelonLevels, holding_above, most_saved, shortage_costs

_MOST_POINTS, _POINTS_PER_SD = 4000, 12
_MOST_SUMMED = 400
_FLAT = 1e-7


@dataclass(frozen=True)
class _OnGrid:
    """Slopes or probabilities, from grid point `first` on. Slopes stay as they are beyond both ends."""

    first: int
    values: Floats

    def between(self, first: int, stop: int) -> Floats:
        return self.values.take(np.arange(first, stop) - self.first, mode="clip")

    def plus(self, other: "_OnGrid") -> "_OnGrid":
        """The distribution of a sum."""
        return _trimmed(self.first + other.first, _convolved(self.values, other.values, "full"))

    def after(self, demand: "_OnGrid", first: int, stop: int) -> Floats:
        """The expected slopes once a demand is taken off."""
        reach = self.between(first - demand.first - len(demand.values) + 1, stop - demand.first)
        return _convolved(reach, demand.values, "valid")


_NO_DEMAND = _OnGrid(0, np.ones(1))


def _convolved(values: Floats, masses: Floats, mode: Literal["full", "valid"]) -> Floats:
    """In the `valid` mode, `values` is the longer."""
    if min(len(values), len(masses)) <= _MOST_SUMMED:
        return np.convolve(values, masses, mode)
    length = len(values) + len(masses) - 1
    size = 1 << length.bit_length()
    full = np.fft.irfft(np.fft.rfft(values, size) * np.fft.rfft(masses, size), size)[:length]
    return full if mode == "full" else full[len(masses) - 1 : len(values)]


def _trimmed(first: int, masses: Floats) -> _OnGrid:
    start, *_, last = np.flatnonzero(masses > 1e-12)[[0, -1]]
    kept = np.maximum(masses[start : last + 1], 0)
    return _OnGrid(first + int(start), kept / kept.sum())


def _shared(parts: list[_OnGrid]) -> _OnGrid:
    """The slopes of the least total cost of some stock that is spread over the parts."""
    if len(parts) == 1:
        return parts[0]
    beyond = min(part.values[-1] for part in parts)
    slopes = np.sort(np.concatenate([part.values for part in parts]))
    return _OnGrid(sum(part.first for part in parts), np.minimum(slopes, beyond))


def levels_over_horizon(problem: NetworkProblem, reserve: float) -> EchelonLevels:
    return _Recursion(problem, reserve).solved()


class _Recursion:
    def __init__(self, problem: NetworkProblem, reserve: float) -> None:
        self.problem, self.network, self.periods = problem, problem.network, problem.periods
        self.holding = problem.each(lambda each: each.terms.holding_cost)
        self.above, self.shortage = holding_above(problem, reserve), shortage_costs(problem)
        self.price = problem.each(lambda each: each.terms.unit_cost[..., 0])
        self.capacity = problem.each(lambda each: each.terms.capacity.sum(axis=2))
        value = problem.each(lambda each: each.terminal_value)
        self.leftover_value = value - self.network.of_parent(value)
        self.most_saved = most_saved(problem)
        self.ranges = self._ranges()
        self.step, self.is_lattice = self._step()
        shape = (len(self.network), self.periods)
        self.found = EchelonLevels(np.zeros(shape), *np.zeros((2, *shape, len(SHARES))))

    def _ranges(self) -> Floats:
        """(locations, 2): the positions between which each one's slopes change."""
        problem, network = self.problem, self.network
        reach = network.from_top(problem.lead_times.astype(float)).max() + 2 * problem.review_period
        # A price rise or a capacity may call for buying far ahead.
        buys_ahead = (np.ptp(self.price, axis=1) > 0).any() or np.isfinite(self.capacity[:, 0]).any()
        periods = min(reach + 24 * buys_ahead, self.periods)
        low, high = (
            problem.each(lambda each: each.forecast.family.span(each.forecast.mean, each.forecast.sd)[end])  # noqa: B023
            for end in (0, 1)
        )
        mean = problem.mean.max(axis=1).clip(0)
        top = periods * mean + np.sqrt(periods) * (high.max(axis=1) - mean).clip(0)
        return network.echelon(np.column_stack([np.sqrt(periods) * low.min(axis=1).clip(max=0), top]))

    def _step(self) -> tuple[float, bool]:
        problem, sd = self.problem, self.problem.sd.mean(axis=1)
        coarsest = float(np.ptp(self.ranges, axis=1).max()) / _MOST_POINTS or 1.0
        sells = (problem.mean != 0).any(axis=1) | (sd > 0)
        lattices = problem.each(lambda each: each.forecast.family.lattice)[sells]
        if len(lattices) and lattices.min() >= coarsest and (lattices % lattices.min() == 0).all():
            return float(lattices.min()), True
        return max(coarsest, float(sd[sells].min()) / _POINTS_PER_SD if sells.any() else 0), False

    def _own_demand(self, location: int) -> list[_OnGrid]:
        """For each period. Periods that are alike share one."""
        forecast = self.problem.at(location).forecast
        low, high = forecast.family.span(forecast.mean, forecast.sd)
        first = math.floor(low.min() / self.step) - 1
        count = math.ceil(high.max() / self.step) + 2 - first
        masses = forecast.family.masses(forecast.mean, forecast.sd, np.array([self.step]), first, count)[0]
        kinds: dict[bytes, _OnGrid] = {}
        return [
            kinds.get(key := row.tobytes()) or kinds.setdefault(key, _trimmed(first, row)) for row in masses
        ]

    def solved(self) -> EchelonLevels:
        demands: dict[int, list[_OnGrid]] = {}
        penalties: dict[int, list[_OnGrid | None]] = {}
        sums: dict[tuple[int, ...], _OnGrid] = {}

        def total(parts: list[_OnGrid]) -> _OnGrid:
            key = tuple(map(id, parts))
            if key not in sums:
                sums[key] = reduce(_OnGrid.plus, parts, _NO_DEMAND)
            return sums[key]

        owns = [self._own_demand(location) for location in range(len(self.network))]
        for location in np.concatenate(self.network.tiers[::-1]).tolist():
            children = np.flatnonzero(self.network.supplied_by == location).tolist()
            own, lead_time = owns[location], self.problem.lead_times[location]
            each = [total([own[t], *(demands[child][t] for child in children)]) for t in range(self.periods)]
            on_the_way = [total(each[t : t + lead_time]) for t in range(self.periods - lead_time)]
            arrived = [
                self._on_arrival(location, t, own[t], [penalties[child][t] for child in children])
                for t in range(self.periods)
            ]
            demands[location], penalties[location] = each, self._planned(location, each, on_the_way, arrived)
        return self.found

    def _on_arrival(self, location: int, period: int, own: _OnGrid, below: list[_OnGrid | None]) -> _OnGrid:
        """The slopes of a period's cost, in the echelon's stock before any is shipped or sold."""
        holding, parts = self.holding[location, period], [part for part in below if part is not None]
        if own.values.size > 1 or own.first or not parts:
            chance_of_more = 1 - np.cumsum(np.append(0, own.values))
            customers = _OnGrid(own.first - 1, -(holding + self.shortage[location, period]) * chance_of_more)
            parts.append(customers)
            if len(parts) > 1:
                self.found.kept[location, period] = self._rungs(location, customers).clip(0)
        shared = _shared(parts)
        return _OnGrid(shared.first, holding + shared.values)

    def _planned(
        self, location: int, demand: list[_OnGrid], on_the_way: list[_OnGrid], arrived: list[_OnGrid]
    ) -> list[_OnGrid | None]:
        """For each review, the slopes of what it costs if the parent can only raise the position so far."""
        first, stop = (
            math.floor(self.ranges[location, 0] / self.step) - 2,
            math.ceil(self.ranges[location, 1] / self.step) + 2,
        )
        lead_time, flat = self.problem.lead_times[location], _FLAT * self.most_saved[location]
        future = _OnGrid(first, np.full(stop - first, -self.leftover_value[location]))
        penalties: list[_OnGrid | None] = [None] * self.periods
        for period in reversed(range(self.periods)):
            price = self.price[location, period]
            slopes = future.after(demand[period], first, stop) + price - self.above[location, period]
            if period < len(on_the_way):
                slopes += arrived[period + lead_time].after(on_the_way[period], first, stop)
            slopes = np.maximum.accumulate(np.where(np.abs(slopes) > flat, slopes, 0))
            with_order = _OnGrid(first, slopes)
            if period % self.problem.review_period == 0:
                penalties[period] = _OnGrid(first, np.minimum(slopes, 0))
                self.found.levels[location, period] = self._level(location, with_order)
                self.found.rungs[location, period] = self._rungs(location, with_order)
                # A position from which a full order falls short of the level is as good as that much more.
                most = int(min(self.capacity[location, period] / self.step, stop - first))
                out_of_reach = with_order.between(first + most, stop + most).clip(max=0)
                slopes = np.maximum(slopes, 0) + (out_of_reach if most < stop - first else 0)
            future = _OnGrid(first, slopes - price)
        return self._with_stranded_stock(location, penalties)

    def _with_stranded_stock(self, location: int, penalties: list[_OnGrid | None]) -> list[_OnGrid | None]:
        """Once no order can arrive, a location needs nothing. But what it has cannot serve the others."""
        parent, review = self.network.supplied_by[location], self.problem.review_period
        last = (self.periods - 1 - self.problem.lead_times[location]) // review * review
        if (
            parent < 0
            or last < 0
            or not (self.network.children[parent] > 1 or self.problem.mean[parent].any())
        ):
            return penalties
        level, demand = self.found.rungs[location, last, 0], self.network.echelon(self.problem.mean)[location]
        for period in range(last + review, self.periods, review):
            left = math.floor(max(level - demand[last:period].sum(), 0) / self.step)
            penalties[period] = _OnGrid(left, np.array([-self.above[location, period]]))
        return penalties

    def _level(self, location: int, cost: _OnGrid) -> float:
        slopes = cost.values
        rising = int(np.searchsorted(slopes, 0))
        if rising == 0:
            return -math.inf
        if rising == len(slopes) and not self.network.buys_outside[location]:
            return math.inf
        if rising == len(slopes) or self.is_lattice:
            return self.step * (cost.first + rising)
        before, after = slopes[rising - 1 : rising + 1]
        return float(self.step * (cost.first + rising - 0.5 + before / (before - after)))

    def _rungs(self, location: int, cost: _OnGrid) -> Floats:
        middles = self.step * (cost.first + 0.5 + np.arange(len(cost.values)))
        return np.asarray(np.interp(-self.most_saved[location] * SHARES, cost.values, middles))
