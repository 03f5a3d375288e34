"""Finite-horizon dynamic programming on the inventory position, for many lanes at once.

With y the position after ordering and D the demand from period t until the order has arrived,

    G_t(y) = c_t y + E stock_cost(y - D) + E V_{t+1}(y - d_t)
    V_t(x) = min(G_t(x), K_t + G_t(best y within capacity)) - c_t x

(Scarf, "The Optimality of (S, s) Policies in the Dynamic Inventory Problem"). Expectations are convolutions,
done by FFT on a grid that each lane sizes from its own demand.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from simengine.arrays import Flags, Floats, Ints, ratio
from simengine.contract import Precision, Problem
from simengine.model.terms import surcharge

_POINTS_PER_SD = {Precision.QUICK: 5, Precision.FINE: 40}
_MOST_POINTS = {Precision.QUICK: 512, Precision.FINE: 16_384}
# Demand's own lattice is the grid, unless a step of more than this many of its points would do.
_COARSEST_LATTICE = {Precision.QUICK: 4, Precision.FINE: np.inf}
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
    sizes, step, on_lattice = _size_grids(problem, setups)
    reorder_points, levels = np.empty((2, len(step), problem.span))
    expected_cost = np.empty(len(step))
    kinds, kind = np.unique(sizes, axis=0, return_inverse=True)
    for number, size in enumerate(kinds):
        alike = np.flatnonzero(kind == number)
        for lanes in np.array_split(
            alike, min(len(alike), 1 + len(alike) * size.sum() * problem.periods // _CELLS_AT_ONCE)
        ):
            grid = _Grid(problem.select(lanes), step[lanes], on_lattice[lanes], *map(int, size))
            reorder_points[lanes], levels[lanes], expected_cost[lanes] = grid.solve(setups)
    return Levels(reorder_points, levels, expected_cost)


def _size_grids(problem: Problem, setups: bool) -> tuple[Ints, Floats, Floats]:
    """Per lane: points below zero, above zero, for one period's demand and its returns; then the step."""
    terms, forecast = problem.terms, problem.forecast
    mean, sd = forecast.mean, forecast.sd
    low, high = forecast.family.span(mean, sd)
    returns, peak = np.maximum(-low, 0).max(axis=1), np.maximum(high, 0).max(axis=1)
    covered = problem.system.lead_times[0] + 1
    cover = covered * np.maximum(mean, 0).max(axis=1) + np.sqrt(covered) * (high - mean).max(axis=1)

    # Stock is built ahead of a shortfall in capacity, and ahead of a price rise that pays for holding it.
    price = terms.unit_cost[..., 0] - np.cumsum(terms.holding_cost, axis=1) + terms.holding_cost
    dearer = price > np.minimum.accumulate(price, axis=1) + 1e-12 * np.abs(price)
    supply = np.where(dearer, 0, terms.capacity.sum(axis=2))
    swing = _largest_run(mean + sd - supply)
    swing = swing + np.where(np.isfinite(supply).any(axis=1), 3 * sd.max(axis=1), 0)
    if setups:
        setup, demand = terms.setup_cost[..., 0].max(axis=1), np.maximum(mean, 0).max(axis=1)
        cheapest = np.minimum(terms.holding_cost.min(axis=1), terms.shortage_cost.min(axis=1))
        lot = np.minimum(1.5 * np.sqrt(ratio(2 * setup * demand, cheapest, np.inf)), (mean + sd).sum(axis=1))
        swing = swing + lot + np.minimum(ratio(setup, terms.shortage_cost.min(axis=1)), 10 * cover)
    below, above = swing + covered * returns, swing + cover + np.maximum(terms.minimum.max(axis=1), 0)
    if problem.covers_horizon:
        position = problem.stock + problem.arrivals.sum(axis=1)
        below, above = np.maximum(below, -problem.stock), np.maximum(above, position)

    size, precision = np.maximum(below + above, 0), problem.ending.precision
    finest = size / _MOST_POINTS[precision]
    step = np.maximum(np.where(sd > 0, sd, np.inf).min(axis=1) / _POINTS_PER_SD[precision], finest)
    step = np.where(size > 0, np.where(np.isfinite(step), step, finest), 1.0)
    lattice = forecast.family.lattice
    if lattice not in (0, 1) and np.isfinite(terms.capacity).any():
        lattice /= 20
    on_lattice = (lattice > 0) & (finest <= lattice) & (step / _COARSEST_LATTICE[precision] <= lattice)
    step = np.where(on_lattice, lattice, step)
    counts = np.stack(np.broadcast_arrays(below, above, peak, returns), axis=1) / step[:, None]
    # Sizes come in octaves, so that lanes share them and yet none depends on another.
    rounded = 2 ** np.ceil(np.log2(np.maximum(counts + 2, (4, 16, 16, 4))))
    rounded[:, 2] = np.where(4 * rounded[:, 2] > rounded[:, 1], rounded[:, 1:3].max(axis=1), rounded[:, 2])
    rounded[:, 3] *= counts[:, 3] > 0
    return rounded.astype(np.int64), step, np.broadcast_to(on_lattice, step.shape).astype(float)


def _largest_run(values: Floats) -> Floats:
    """The largest sum of consecutive entries in each row."""
    best = running = np.zeros(len(values))
    for column in values.T:
        running = np.maximum(running + column, 0)
        best = np.maximum(best, running)
    return best


class _Grid:
    """Lanes whose grids have the same number of points."""

    def __init__(
        self,
        problem: Problem,
        step: Floats,
        on_lattice: Floats,
        below: int,
        above: int,
        peak: int,
        returns: int,
    ) -> None:
        self.problem, self.step, self.on_lattice = problem, step[:, None], on_lattice[:, None] > 0
        self.lead_time = problem.system.lead_times[0]
        self.limited = bool(problem.terms.floor.any() or np.isfinite(problem.terms.capacity).any())
        # Padding takes the wrap-around of the circular convolution.
        self.pad = max(above, peak)
        self.inner = slice(self.pad, self.pad + below + above)
        self.size = fft.next_fast_len(self.inner.stop + returns * (self.lead_time + 1), real=True)
        self.points = self.step * (np.arange(self.size) - self.pad - below)
        self.zero = self.pad + below
        forecast = problem.forecast
        mean, sd = (np.broadcast_to(m, (len(step), problem.periods)) for m in (forecast.mean, forecast.sd))
        self.masses = forecast.family.masses(mean, sd, step, -returns, returns + peak)
        self.shift = np.exp(2j * np.pi * returns * np.arange(self.size // 2 + 1) / self.size)
        self._spectra: dict[int, np.typing.NDArray[np.complex128]] = {}

    def solve(self, setups: bool) -> tuple[Floats, Floats, Floats]:
        problem, terms = self.problem, self.problem.terms
        seen = int(problem.system.order_after_demand)
        lost = problem.system.stock.lost_sales and self.lead_time == 0 and not seen
        reorder_points, levels = np.empty((2, len(self.step), problem.span))
        value = -problem.terminal_value * self.points
        varying = np.ptp(terms.holding_cost, axis=1).any() or np.ptp(terms.shortage_cost, axis=1).any()
        steady = not (varying or terms.has_stock_limits)
        steady_cost = fft.rfft(self.stock_cost(0)) if steady else None
        for period in reversed(range(problem.periods)):
            if lost:
                value[:, : self.zero] = value[:, [self.zero]]
            spectrum = fft.rfft(value) * self.demand(period + seen, period + seen + 1)
            arrival = period + self.lead_time
            if arrival < problem.periods:
                charge = fft.rfft(self.stock_cost(arrival)) if steady_cost is None else steady_cost
                spectrum += charge * self.demand(period + seen, arrival + 1)
            self._spectra.pop(arrival + 1, None)
            price = terms.unit_cost[:, period, :1] * self.points[:, self.inner]
            cost = price + fft.irfft(spectrum, self.size)[:, self.inner]
            setup = terms.setup_cost[:, period, :1] * setups
            lowest, ordering = self.best_order(cost, period)
            best, worthwhile = ordering, None
            if setup.any():
                worthwhile = (ordering + setup < cost - _noise(cost)) & (np.arange(cost.shape[1]) < lowest)
                forced = terms.floor[:, period].sum(axis=1, keepdims=True) > 0
                best = np.where(worthwhile | forced, ordering + setup, cost)
            if period < problem.span:
                reorder_points[:, period] = levels[:, period] = self.level(cost, lowest)
                if worthwhile is not None:
                    reorder_points[:, period] = self.reorder_point(cost - ordering - setup, worthwhile)
            value = self.extended(best - price)
        return reorder_points, levels, self.opening_cost(value)

    def demand(self, start: int, stop: int) -> np.typing.NDArray[np.complex128]:
        """The Fourier transform of total demand in some periods."""
        product = np.ones(1, dtype=complex)
        for period in range(start, min(stop, self.problem.periods)):
            if period not in self._spectra:
                self._spectra[period] = fft.rfft(self.masses[:, period], self.size) * self.shift
            product = product * self._spectra[period]
        return product

    def stock_cost(self, period: int) -> Floats:
        terms, stock = self.problem.terms, self.problem.system.stock
        held, short = np.maximum(self.points, 0), np.maximum(-self.points, 0)
        holding, shortage = terms.holding_cost[:, [period]], terms.shortage_cost[:, [period]]
        cost = holding * held + shortage * short
        cost += surcharge(held, stock.holding_surcharges) + surcharge(short, stock.shortage_surcharges)
        outside = np.maximum(
            terms.minimum[:, [period]] - self.points, self.points - terms.maximum[:, [period]]
        )
        if np.isfinite(outside).any():
            dearest = holding + shortage + np.abs(terms.unit_cost[:, period]).max(axis=1, keepdims=True)
            cost += _BREACH_PENALTY * np.where(dearest > 0, dearest, 1) * np.maximum(outside, 0)
        return np.asarray(cost)

    def best_order(self, cost: Floats, period: int) -> tuple[Ints, Floats]:
        """The grid point of least cost, and the cost from each position after ordering towards it."""
        terms, index = self.problem.terms, np.arange(cost.shape[1])
        lowest = (cost <= cost.min(axis=1, keepdims=True) + _noise(cost)).argmax(axis=1)[:, None]
        if not self.limited:
            return lowest, np.where(index < lowest, cost[np.arange(len(cost))[:, None], lowest], cost)
        least = terms.floor[:, period].sum(axis=1, keepdims=True) / self.step
        most = terms.capacity[:, period].sum(axis=1, keepdims=True) / self.step
        return lowest, _interpolate(cost, np.clip(lowest, index + least, index + most))

    def level(self, cost: Floats, lowest: Ints) -> Floats:
        """Between grid points, the vertex of the parabola through the three lowest."""
        left, middle, right = _interpolate(cost, lowest + np.array([-1.0, 0, 1])).T
        smooth = ~self.on_lattice[:, 0] & (self.problem.forecast.sd.max(axis=1) > 0)
        offset = smooth * ratio(left - right, 2 * (left + right - 2 * middle)).clip(-0.5, 0.5)
        place = self.inner.start - self.zero + lowest[:, 0] + offset
        return np.where(lowest[:, 0] > 0, self.step[:, 0] * place, -np.inf)

    def reorder_point(self, gain: Floats, worthwhile: Flags) -> Floats:
        """Where the gain from ordering last falls to zero."""
        last = gain.shape[1] - 1 - worthwhile[:, ::-1].argmax(axis=1)
        here, after = _interpolate(gain, last[:, None] + np.array([0.0, 1])).T
        between = np.where(self.on_lattice[:, 0], 1e-6, ratio(here, here - after).clip(0, 1))
        place = self.inner.start - self.zero + last + between
        return np.where(worthwhile.any(axis=1), self.step[:, 0] * place, -np.inf)

    def extended(self, value: Floats) -> Floats:
        """Carry a function on in straight lines over the padding."""
        before = value[:, :1] + (value[:, :1] - value[:, 1:2]) * np.arange(self.pad, 0, -1)
        after = value[:, -1:] + (value[:, -1:] - value[:, -2:-1]) * np.arange(
            1, self.size - self.inner.stop + 1
        )
        return np.hstack([before, value, after])

    def opening_cost(self, value: Floats) -> Floats:
        """The expected cost from the opening state, with the periods before the first order arrives."""
        problem = self.problem
        if not problem.covers_horizon:
            return np.full(len(self.step), np.nan)

        def expected(function: Floats, periods: int, stock: Floats) -> Floats:
            smoothed = fft.irfft(fft.rfft(function) * self.demand(0, periods), self.size)
            return _interpolate(smoothed, self.zero + stock[:, None] / self.step)[:, 0]

        supply = problem.supply
        total = expected(value, int(problem.system.order_after_demand), supply[:, -1])
        for period in range(min(self.lead_time, problem.periods)):
            total = total + expected(self.stock_cost(period), period + 1, supply[:, period])
        return total


def _noise(cost: Floats) -> Floats:
    return np.asarray(1e-11 * np.abs(cost).max(axis=1, keepdims=True))


def _interpolate(values: Floats, places: Floats) -> Floats:
    """Each row at fractional indices, in straight lines beyond its ends."""
    lower = np.floor(places).clip(0, values.shape[1] - 2).astype(np.int64)
    lanes = np.arange(len(values))[:, None]
    first, second = values[lanes, lower], values[lanes, lower + 1]
    return np.asarray(first + (places - lower) * (second - first))
