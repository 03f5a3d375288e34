"""Sizing each lane's grid of inventory positions from its own demand and costs."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from simengine.arrays import Flags, Floats, Ints, ratio
from simengine.contract import Precision, Problem

_POINTS_PER_SD = {Precision.QUICK: 5, Precision.FINE: 40}
_MOST_POINTS = {Precision.QUICK: 512, Precision.FINE: 16_384}
# Demand's own lattice is the grid, unless a step of more than this many of its points would do.
_COARSEST_LATTICE = {Precision.QUICK: 4, Precision.FINE: np.inf}
# A capacity need not lie on demand's lattice, so the lattice is cut into this many parts.
_PARTS_UNDER_CAPACITY = 20
_SPARE_POINTS = 2
# A total of many periods is this many of its sd above its mean about once in 4,000 times.
_RARE_SCORE = 3.5


class GridSize(NamedTuple):
    """Numbers of points."""

    below: int
    above: int
    """For the positions below zero, and from zero up."""
    peak: int
    returns: int
    """For one period's largest demand, and for its most negative."""


_SMALLEST = GridSize(below=4, above=16, peak=16, returns=4)


@dataclass(frozen=True)
class Grids:
    sizes: Ints
    """(lanes, fields of `GridSize`)"""
    step: Floats
    on_lattice: Flags
    """(lanes,): demand takes no values between the points."""


def size_grids(problem: Problem, setups: bool) -> Grids:
    terms, mean = problem.terms, problem.forecast.mean
    low, high = problem.forecast.family.span(mean, problem.forecast.sd)
    returns, peak = np.maximum(-low, 0).max(axis=1), np.maximum(high, 0).max(axis=1)
    covered = problem.system.lead_times[0] + 1
    busiest = np.maximum(mean, 0).max(axis=1)
    cover = covered * busiest + largest_surprise(high - mean, problem.forecast.sd, covered).max(axis=1)

    swing = _stock_built_ahead(problem)
    if setups:
        setup = terms.setup_cost[..., 0].max(axis=1)
        tolerated_backlog = np.minimum(ratio(setup, terms.shortage_cost.min(axis=1)), 10 * cover)
        swing = swing + _largest_lot(problem, setup, busiest) + tolerated_backlog
    below = swing + covered * returns
    above = swing + cover + np.maximum(terms.minimum.max(axis=1), 0)
    if problem.covers_horizon:
        # The plan's cost is read off at the opening state.
        below = np.maximum(below, -problem.stock)
        above = np.maximum(above, problem.stock + problem.arrivals.sum(axis=1))

    step, on_lattice = _step(problem, extent=np.maximum(below + above, 0))
    points = np.stack(np.broadcast_arrays(below, above, peak, returns), axis=1) / step[:, None]
    return Grids(_in_octaves(points), step, np.broadcast_to(on_lattice, step.shape))


def largest_surprise(of_one_period: Floats, sd: Floats, periods: int) -> Floats:
    """How far total demand in some periods may exceed its mean, for all that a level need cover.

    That grows with the root of the periods. But a bounded demand has a short tail, and its total has not.
    """
    in_tail_of_total = np.minimum(periods * of_one_period, _RARE_SCORE * np.sqrt(periods) * sd)
    return np.asarray(np.maximum(np.sqrt(periods) * of_one_period, in_tail_of_total))


def _stock_built_ahead(problem: Problem) -> Floats:
    """Stock is built ahead of a shortfall in capacity, and ahead of a price rise that pays for holding it."""
    terms, mean, sd = problem.terms, problem.forecast.mean, problem.forecast.sd
    net_price = terms.unit_cost[..., 0] - np.cumsum(terms.holding_cost, axis=1) + terms.holding_cost
    cheaper_earlier = net_price > np.minimum.accumulate(net_price, axis=1) + 1e-12 * np.abs(net_price)
    supply = np.where(cheaper_earlier, 0, terms.capacity.sum(axis=2))
    safety_stock = np.where(np.isfinite(supply).any(axis=1), 3 * sd.max(axis=1), 0)
    return _largest_run(mean + sd - supply) + safety_stock


def _largest_run(values: Floats) -> Floats:
    """The largest sum of consecutive entries in each row."""
    best = running = np.zeros(len(values))
    for column in values.T:
        running = np.maximum(running + column, 0)
        best = np.maximum(best, running)
    return best


def _largest_lot(problem: Problem, setup: Floats, busiest: Floats) -> Floats:
    """A generous economic order quantity, but no more than the whole window needs."""
    terms, forecast = problem.terms, problem.forecast
    cheapest = np.minimum(terms.holding_cost.min(axis=1), terms.shortage_cost.min(axis=1))
    economic_lot = np.sqrt(ratio(2 * setup * busiest, cheapest, otherwise=np.inf))
    return np.asarray(np.minimum(1.5 * economic_lot, (forecast.mean + forecast.sd).sum(axis=1)))


def _step(problem: Problem, extent: Floats) -> tuple[Floats, Flags]:
    """The distance between points, and whether that is demand's own lattice."""
    sd, precision = problem.forecast.sd, problem.ending.precision
    finest = extent / _MOST_POINTS[precision]
    least_sd = np.where(sd > 0, sd, np.inf).min(axis=1)
    step = np.maximum(least_sd / _POINTS_PER_SD[precision], finest)
    step = np.where(np.isfinite(step), step, finest)
    step = np.where(extent > 0, step, 1.0)

    lattice = problem.forecast.family.lattice
    if lattice not in (0, 1) and np.isfinite(problem.terms.capacity).any():
        lattice /= _PARTS_UNDER_CAPACITY
    on_lattice = (lattice > 0) & (finest <= lattice) & (step / _COARSEST_LATTICE[precision] <= lattice)
    return np.where(on_lattice, lattice, step), on_lattice


def _in_octaves(points: Floats) -> Ints:
    """Sizes are powers of two, so that lanes share them and yet none depends on another."""
    below, above, peak, returns = (2 ** np.ceil(np.log2(np.maximum(points + _SPARE_POINTS, _SMALLEST)))).T
    # A peak that is nearly the size of `above` takes that size, which leaves fewer kinds of grid.
    peak = np.where(4 * peak > above, np.maximum(above, peak), peak)
    has_returns = points[:, -1] > 0
    return np.stack([below, above, peak, np.where(has_returns, returns, 0)], axis=1).astype(np.int64)
