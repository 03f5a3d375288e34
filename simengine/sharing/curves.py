"""An item's expected holding and shortage cost, as a curve over the position after ordering."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from simengine.arrays import Flags, Floats, interpolated, ratio, tail_sums
from simengine.model.distributions import CountFamily
from simengine.model.total_demand import ShiftedGamma, TotalShape
from simengine.sharing.columns import Columns

POINTS = 72
# Between reviews, the stock is charged at no more than this many evenly spread closes.
_MOST_CLOSES = 4


@dataclass(frozen=True)
class Curve(Columns):
    """Values at evenly spaced positions. It is straight between them, and beyond its ends."""

    start: Floats
    spacing: Floats
    straight_from: Floats
    """(items,)"""
    values: Floats
    """(items, POINTS)"""

    @staticmethod
    def over(low: Floats, high: Floats, is_whole: Flags | bool) -> "Curve":
        """Zero everywhere, with two points at or below `low`."""
        spacing = np.maximum((high - low) / (POINTS - 3), 1e-6 * np.abs(high))
        spacing = np.where(is_whole, np.ceil(spacing), spacing)
        spacing = np.where(spacing > 0, spacing, 1.0)
        start = np.where(is_whole, np.floor(low), low) - spacing
        return Curve(start, spacing, high, np.zeros((len(start), POINTS)))

    @property
    def positions(self) -> Floats:
        return np.asarray(self.start[:, None] + self.spacing[:, None] * np.arange(POINTS))

    def at(self, positions: Floats) -> Floats:
        """`positions` has a first axis of items."""
        place = (positions.reshape(len(positions), -1) - self.start[:, None]) / self.spacing[:, None]
        return np.asarray(interpolated(self.values, place).reshape(positions.shape))

    def cheapest(self, is_whole: Flags) -> Floats:
        """(items,): the position of least cost, at the tip of a parabola through the three lowest points."""
        item, lowest = np.arange(len(self.start)), self.values.argmin(axis=1).clip(1, POINTS - 2)
        left, middle, right = (self.values[item, lowest + side] for side in (-1, 0, 1))
        tip = ratio(left - right, 2 * (left - 2 * middle + right)).clip(-0.499, 0.499)
        position = self.start + self.spacing * (lowest + tip)
        return np.asarray(np.where(is_whole, position.round(), position))

    def after(self, demands: Floats, weights: Floats, is_whole: Flags) -> "Curve":
        """The weighted sum of the costs once each of some demands, as (items, draws), is taken off."""
        demands = np.where(weights > 0, np.maximum(demands, 0), 0)
        high = self.straight_from + demands.max(axis=1)
        grid = Curve.over(self.start + self.spacing, high, is_whole)
        # Each draw is split between its two neighbours on the grid, which keeps its mean.
        place = demands / grid.spacing[:, None]
        before = np.minimum(place.astype(np.int64), POINTS - 2)
        flat, beyond = (before + POINTS * np.arange(len(demands))[:, None]).ravel(), place - before
        masses = np.bincount(flat, (weights * (1 - beyond)).ravel(), grid.values.size)
        masses += np.bincount(flat + 1, (weights * beyond).ravel(), grid.values.size)
        costs = self.at(grid.start[:, None] + grid.spacing[:, None] * np.arange(1 - POINTS, POINTS))
        windows = sliding_window_view(costs, POINTS, axis=1)
        return replace(grid, values=np.einsum("ipd,id->ip", windows, masses.reshape(-1, POINTS)[:, ::-1]))


@dataclass(frozen=True)
class Cover:
    """The demand that a position has to meet, from now until each close that today's order answers for."""

    means: Floats
    variances: Floats
    """(items, 1 + review period): cumulative. The first is until the order arrives."""
    shape: TotalShape | None
    holding_cost: Floats
    shortage_cost: Floats
    """(items,)"""
    loses_sales: bool
    is_whole: bool

    def cost(self) -> Curve:
        """Of the periods from this order's arrival until the next one's."""
        return self._cost_on(self._grid(first=1))

    def costs(self) -> tuple[Curve, Curve]:
        """That cost in two parts: what recurs if no order follows, and the sales lost before the arrival."""
        grid = self._grid(first=0 if self.loses_sales else 1)
        cost = self._cost_on(grid)
        if not self.loses_sales:
            return cost, grid
        lost_before = self.shortage_cost[:, None] * self._short_and_left(grid, 0)[0]
        return replace(grid, values=cost.values - lost_before), replace(grid, values=lost_before)

    def _grid(self, first: int) -> Curve:
        mean, sd = self.means[:, -1], np.sqrt(self.variances[:, -1])
        low = np.maximum(self.means[:, first] - 4 * np.sqrt(self.variances[:, first]), 0)
        skew = np.minimum(4 * ratio(sd**2, mean), 12 * sd)
        return Curve.over(low, mean + 4.5 * sd + skew, self.is_whole)

    def _cost_on(self, grid: Curve) -> Curve:
        periods = self.means.shape[1] - 1
        count = min(periods, _MOST_CLOSES)
        closes = (0.5 + (np.arange(count) + 0.5) * periods / count).round().astype(int).tolist()
        found = {close: self._short_and_left(grid, close) for close in {*closes, periods}}
        short, left = np.mean([found[close] for close in closes], axis=0) * periods
        if self.loses_sales:
            short = found[periods][0]
        return replace(grid, values=self.holding_cost[:, None] * left + self.shortage_cost[:, None] * short)

    def _short_and_left(self, grid: Curve, close: int) -> tuple[Floats, Floats]:
        """(items, POINTS): the expected shortage and stock at a close."""
        mean, sd = np.maximum(self.means[:, close], 0), np.sqrt(np.maximum(self.variances[:, close], 0))
        middles = (grid.positions[:, :-1] + grid.spacing[:, None] / 2).T
        if self.shape is None:
            gamma = ShiftedGamma(mean, sd)
            is_needed = np.where(gamma.is_uncertain, gamma.chance_above(middles), mean > middles)
            is_counted = self.is_whole & (grid.spacing == 1) & (grid.start == -1) & gamma.is_uncertain
            is_needed[1:, is_counted] = _chance_of_more(mean[is_counted], sd[is_counted])
        else:
            is_needed = self.shape.chance_above(mean, sd, middles)
        needed = is_needed.T * grid.spacing[:, None]
        short = np.pad(tail_sums(needed), ((0, 0), (0, 1)))
        return short, np.pad(np.cumsum(grid.spacing[:, None] - needed, axis=1), ((0, 0), (1, 0)))


def _chance_of_more(mean: Floats, sd: Floats) -> Floats:
    """(POINTS - 2, items): than 0, 1, 2 and so on whole units. A gamma is too smooth for a few."""
    masses = CountFamily().masses(mean[:, None], sd[:, None], np.ones(len(mean)), 0, POINTS - 1)
    return tail_sums(masses[:, 0])[:, 1:].T
