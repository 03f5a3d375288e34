"""Finite-horizon dynamic programming on the inventory position, for many lanes at once.

With y the position after ordering and D the demand from period t until the order has arrived,

    G_t(y) = c_t y + E stock_cost(y - D) + E V_{t+1}(y - d_t)
    V_t(x) = min(G_t(x), K_t + G_t(best y within capacity)) - c_t x

(Scarf, "The Optimality of (S, s) Policies in the Dynamic Inventory Problem"). Expectations are convolutions,
done by FFT on a grid that each lane sizes from its own demand.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from simengine.arrays import Flags, Floats, Ints, ratio
from simengine.contract import Problem
from simengine.model.terms import surcharge
from simengine.solver.dynamic.calibrated import calibrated_level
from simengine.solver.dynamic.grids import GridSize, size_grids

Spectrum = NDArray[np.complex128]
"""(lanes, frequencies): the Fourier transform of a function on the grid."""
Masses = Floats
"""(lanes, periods, points): the probabilities of one period's demand."""

ROUNDING_MARGIN = 1e-6
"""The share of a step by which a reorder point lies above its lattice point, so that it orders there."""
_BREACH_PENALTY = 1e4
_CELLS_AT_ONCE = 1_000_000


@dataclass(frozen=True)
class Levels:
    """Order up to `levels` when the position is at or below `reorder_points`; both are (lanes, span)."""

    reorder_points: Floats
    levels: Floats
    expected_cost: Floats
    """(lanes,): over the horizon, or NaN if the plan does not cover it. In the long run, per period."""


def optimal_levels(problem: Problem, setups: bool = False) -> Levels:
    """Levels for the main source, with the capacity of all sources. A level of -inf means no order."""
    grids = size_grids(problem, setups)
    reorder_points, levels = np.empty((2, len(grids.step), problem.span))
    expected_cost = np.empty(len(grids.step))
    sizes, size_of_lane = np.unique(grids.sizes, axis=0, return_inverse=True)
    for number, size in enumerate(sizes):
        alike = np.flatnonzero(size_of_lane == number)
        cells = len(alike) * size.sum() * problem.periods
        batches = min(len(alike), 1 + cells // _CELLS_AT_ONCE)
        for lanes in np.array_split(alike, batches):
            step, on_lattice = grids.step[lanes], grids.on_lattice[lanes]
            best = _Grid(problem.select(lanes), step, on_lattice, GridSize(*size.tolist())).solve(setups)
            reorder_points[lanes], levels[lanes] = best.reorder_points, best.levels
            expected_cost[lanes] = best.expected_cost
    return Levels(reorder_points, levels, expected_cost)


class _Grid:
    """Lanes whose grids have the same number of points. A function of the position is (lanes, points).

    Orders are decided on the `inner` points. The padding around them takes the wrap-around of the circular
    convolution.
    """

    def __init__(self, problem: Problem, step: Floats, on_lattice: Flags, size: GridSize) -> None:
        terms, forecast = problem.terms, problem.forecast
        self.problem, self.step, self.on_lattice = problem, step, on_lattice
        self.lead_time = problem.system.lead_times[0]
        self.orders_are_limited = bool(terms.floor.any() or np.isfinite(terms.capacity).any())

        padding = max(size.above, size.peak)
        self.zero = padding + size.below
        self.inner = slice(padding, self.zero + size.above)
        self.size = fft.next_fast_len(self.inner.stop + size.returns * (self.lead_time + 1), real=True)
        self.points = step[:, None] * (np.arange(self.size) - self.zero)

        every_lane = (len(step), problem.periods)
        mean, sd = np.broadcast_to(forecast.mean, every_lane), np.broadcast_to(forecast.sd, every_lane)
        self.masses: Masses = forecast.family.masses(mean, sd, step, -size.returns, size.returns + size.peak)
        # The masses start at the largest return. This factor moves them back by that many points.
        frequencies = np.arange(self.size // 2 + 1)
        self.shift = np.exp(2j * np.pi * size.returns * frequencies / self.size)
        self._demand_spectra: dict[int, Spectrum] = {}

        costs_vary = np.ptp(terms.holding_cost, axis=1).any() or np.ptp(terms.shortage_cost, axis=1).any()
        self._steady_stock_cost: Spectrum | None = None
        if not (costs_vary or terms.has_stock_limits):
            self._steady_stock_cost = fft.rfft(self.stock_cost(0))

    def solve(self, setups: bool) -> Levels:
        problem, terms, system = self.problem, self.problem.terms, self.problem.system
        loses_sales = system.stock.lost_sales and self.lead_time == 0 and not system.order_after_demand
        reorder_points, levels = np.empty((2, len(self.step), problem.span))
        value = -problem.terminal_value * self.points
        for period in reversed(range(problem.periods)):
            if loses_sales:
                # A shortage leaves the next period with an empty shelf, not with a backlog.
                value[:, : self.zero] = value[:, [self.zero]]
            purchases = terms.unit_cost[:, period, :1] * self.points[:, self.inner]
            cost = purchases + self.cost_to_come(value, period)
            target = _first_minimum(cost)
            least_cost = with_order = self.cost_after_ordering(cost, target, period)

            setup = terms.setup_cost[:, period, :1]
            pays_setups = setups and setup.any()
            if pays_setups:
                below_target = np.arange(cost.shape[1]) < target
                worthwhile = (with_order + setup < cost - _noise(cost)) & below_target
                forced = terms.floor[:, period].sum(axis=1, keepdims=True) > 0
                least_cost = np.where(worthwhile | forced, with_order + setup, cost)
            if period < problem.span:
                reorder_points[:, period] = levels[:, period] = self.level(cost, target)
                if pays_setups:
                    reorder_points[:, period] = self.reorder_point(cost - with_order - setup, worthwhile)
                else:
                    reorder_points[:, period] = levels[:, period] = self.calibrated(levels[:, period], period)
            value = self.extended(least_cost - purchases)
        return Levels(reorder_points, levels, self.opening_cost(value))

    def calibrated(self, level: Floats, period: int) -> Floats:
        """A history knows its tails better than the family does. What later periods ask for is kept."""
        problem, shape = self.problem, self.problem.forecast.total_shape
        arrives = period + self.lead_time < problem.periods
        if shape is None or not arrives or problem.terms.has_stock_limits:
            return level
        cost = self.cost_to_come(np.zeros(self.points.shape), period)
        alone = self.level(cost, _first_minimum(cost))
        is_ordered = np.isfinite(level) & np.isfinite(alone)
        for_later = np.subtract(level, alone, out=np.zeros(len(level)), where=is_ordered)
        return np.where(is_ordered, calibrated_level(problem, shape, period) + for_later, level)

    def cost_to_come(self, next_value: Floats, period: int) -> Floats:
        """G_t less the purchases, on the inner points."""
        first_unseen = period + int(self.problem.system.order_after_demand)
        arrival = period + self.lead_time
        spectrum = fft.rfft(next_value) * self.demand(first_unseen, first_unseen + 1)
        if arrival < self.problem.periods:
            stock_cost = self._steady_stock_cost
            if stock_cost is None:
                stock_cost = fft.rfft(self.stock_cost(arrival))
            spectrum += stock_cost * self.demand(first_unseen, arrival + 1)
        # No earlier period looks this far ahead.
        self._demand_spectra.pop(arrival + 1, None)
        return np.asarray(fft.irfft(spectrum, self.size)[:, self.inner])

    def demand(self, start: int, stop: int) -> Spectrum:
        """The transform of total demand in some periods."""
        total = np.ones(1, dtype=complex)
        for period in range(start, min(stop, self.problem.periods)):
            if period not in self._demand_spectra:
                self._demand_spectra[period] = fft.rfft(self.masses[:, period], self.size) * self.shift
            total = total * self._demand_spectra[period]
        return total

    def stock_cost(self, period: int) -> Floats:
        """The cost of closing a period at each point, with a steep penalty beyond the stock limits."""
        terms, stock = self.problem.terms, self.problem.system.stock
        held, short = np.maximum(self.points, 0), np.maximum(-self.points, 0)
        holding, shortage = terms.holding_cost[:, [period]], terms.shortage_cost[:, [period]]
        cost = holding * held + shortage * short
        cost += surcharge(held, stock.holding_surcharges) + surcharge(short, stock.shortage_surcharges)
        minimum, maximum = terms.minimum[:, [period]], terms.maximum[:, [period]]
        breach = np.maximum(minimum - self.points, self.points - maximum)
        if np.isfinite(breach).any():
            dearest = holding + shortage + np.abs(terms.unit_cost[:, period]).max(axis=1, keepdims=True)
            cost += _BREACH_PENALTY * np.where(dearest > 0, dearest, 1) * np.maximum(breach, 0)
        return np.asarray(cost)

    def cost_after_ordering(self, cost: Floats, target: Ints, period: int) -> Floats:
        """From each position, the cost after ordering as near to the target as floor and capacity allow."""
        terms, position = self.problem.terms, np.arange(cost.shape[1])
        if not self.orders_are_limited:
            lanes = np.arange(len(cost))[:, None]
            return np.where(position < target, cost[lanes, target], cost)
        least = terms.floor[:, period].sum(axis=1, keepdims=True) / self.step[:, None]
        most = terms.capacity[:, period].sum(axis=1, keepdims=True) / self.step[:, None]
        return _interpolate(cost, np.clip(target, position + least, position + most))

    def level(self, cost: Floats, target: Ints) -> Floats:
        """Between grid points, the vertex of the parabola through the three lowest."""
        left, middle, right = _interpolate(cost, target + np.array([-1.0, 0, 1])).T
        to_vertex = ratio(left - right, 2 * (left + right - 2 * middle)).clip(-0.5, 0.5)
        is_smooth = ~self.on_lattice & (self.problem.forecast.sd.max(axis=1) > 0)
        level = self.position_at(target[:, 0], np.where(is_smooth, to_vertex, 0.0))
        # A cost that is least at the grid's lowest point never calls for an order.
        return np.where(target[:, 0] > 0, level, -np.inf)

    def reorder_point(self, gain: Floats, worthwhile: Flags) -> Floats:
        """Where the gain from ordering last falls to zero."""
        last = gain.shape[1] - 1 - worthwhile[:, ::-1].argmax(axis=1)
        here, after = _interpolate(gain, last[:, None] + np.array([0.0, 1])).T
        to_break_even = ratio(here, here - after).clip(0, 1)
        point = self.position_at(last, np.where(self.on_lattice, ROUNDING_MARGIN, to_break_even))
        return np.where(worthwhile.any(axis=1), point, -np.inf)

    def position_at(self, inner_point: Ints, share_of_step: Floats) -> Floats:
        return np.asarray(self.step * (self.inner.start - self.zero + inner_point + share_of_step))

    def extended(self, value: Floats) -> Floats:
        """Carry a function on in straight lines over the padding."""
        first, second, next_to_last, last = value[:, :1], value[:, 1:2], value[:, -2:-1], value[:, -1:]
        steps_before = np.arange(self.inner.start, 0, -1)
        steps_after = np.arange(1, self.size - self.inner.stop + 1)
        before = first + (first - second) * steps_before
        after = last + (last - next_to_last) * steps_after
        return np.hstack([before, value, after])

    def opening_cost(self, value: Floats) -> Floats:
        """The expected cost from the opening state, with the periods before the first order arrives."""
        problem = self.problem
        if not problem.covers_horizon:
            return np.full(len(self.step), np.nan)
        supply = problem.supply
        total = self.expected(value, supply[:, -1], periods=int(problem.system.order_after_demand))
        for period in range(min(self.lead_time, problem.periods)):
            total = total + self.expected(self.stock_cost(period), supply[:, period], periods=period + 1)
        return total

    def expected(self, function: Floats, supply: Floats, periods: int) -> Floats:
        """The mean of a function of what is left of `supply` after the first periods' demand."""
        averaged = fft.irfft(fft.rfft(function) * self.demand(0, periods), self.size)
        place = self.zero + supply / self.step
        return _interpolate(averaged, place[:, None])[:, 0]


def _first_minimum(cost: Floats) -> Ints:
    """(lanes, 1): the first point whose cost is least, but for rounding error."""
    is_least = cost <= cost.min(axis=1, keepdims=True) + _noise(cost)
    return np.asarray(is_least.argmax(axis=1)[:, None])


def _noise(cost: Floats) -> Floats:
    """A bound on the FFT's rounding error."""
    return np.asarray(1e-11 * np.abs(cost).max(axis=1, keepdims=True))


def _interpolate(values: Floats, places: Floats) -> Floats:
    """Each row at fractional indices, in straight lines beyond its ends."""
    lower = np.floor(places).clip(0, values.shape[1] - 2).astype(np.int64)
    lanes = np.arange(len(values))[:, None]
    first, second = values[lanes, lower], values[lanes, lower + 1]
    return np.asarray(first + (places - lower) * (second - first))
