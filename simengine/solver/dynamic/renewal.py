"""The long-run optimal (s, S), by the renewal formula.

Zheng and Federgruen, "Finding Optimal (s, S) Policies Is About as Simple as Evaluating a Single Policy".
"""

from typing import NamedTuple

import numpy as np

from simengine.arrays import Floats
from simengine.contract import Precision, Problem
from simengine.errors import InputError
from simengine.solver.dynamic.grids import largest_surprise
from simengine.solver.dynamic.levels import ROUNDING_MARGIN, Levels

_MOST_POINTS = {Precision.QUICK: 100, Precision.FINE: 2400}
_SPARE_POINTS = 2


class _Cycle(NamedTuple):
    top: int
    """The index of S on the grid."""
    drop: int
    """S - s, in steps."""
    cost_per_period: float


def long_run_levels(problem: Problem) -> Levels:
    """One s and S for each lane, for the window's average demand and costs. The cost leaves out purchases."""
    if not (problem.terms.holding_cost.all() and problem.terms.shortage_cost.all()):
        raise InputError("a stationary (s, S) needs holding and shortage costs above 0")
    lanes, which = problem.without_stock().distinct()
    reorder_point, level, cost = np.array([_optimum(lane) for lane in lanes])[which].T
    return Levels(reorder_point[:, None], level[:, None], cost)


def _optimum(problem: Problem) -> tuple[float, float, float]:
    """s, S and the cost per period, purchases aside."""
    terms, forecast = problem.terms, problem.forecast
    early_by = float(terms.early_by[0, 0])
    length = forecast.periods - early_by
    mean, sd = forecast.mean.sum() / length, np.sqrt((forecast.sd**2).sum() / length)
    if mean <= 0:
        return 0.0, 0.0, 0.0
    holding, shortage = float(terms.holding_cost.mean()), float(terms.shortage_cost.mean())
    setup = float(terms.setup_cost[..., 0].mean())
    covered = problem.system.lead_times[0] + 1
    family, moments = forecast.family.window(0, 1), (np.array([[mean]]), np.array([[sd]]))

    # The grid runs from one economic lot of backlog to two lots above the most that a lead time can need.
    _, highest = family.span(*moments)
    peak = highest.item()
    lot = np.sqrt(2 * setup * mean * (1 / holding + 1 / shortage))
    reach = covered * mean + largest_surprise(highest - mean, sd, covered).item() + 2 * lot
    finest = reach / _MOST_POINTS[problem.ending.precision]
    on_lattice = family.lattice >= finest
    step = family.lattice if on_lattice else finest
    below_zero = int(lot / step) + _SPARE_POINTS
    positions = step * np.arange(-below_zero, int(reach / step) + _SPARE_POINTS)

    # Returns are lumped in with zero demand.
    def masses_of(share: float) -> Floats:
        part = share * moments[0], np.sqrt(share) * moments[1]
        return family.masses(*part, np.array([step]), 0, int(peak / step) + 1 + _SPARE_POINTS).ravel()

    masses = masses_of(1.0)
    first = masses_of(1 - early_by) if early_by else masses

    def stock_after(periods: int) -> tuple[Floats, Floats]:
        """On hand and backlogged, from each position."""
        on_hand = _expected_on_hand(_total_of(first, masses, periods), below_zero, len(positions)) * step
        demand = ((first + (periods - 1) * masses) @ np.arange(len(masses))) * step
        return on_hand, on_hand - (positions - demand)

    on_hand, short = stock_after(covered)
    if problem.system.stock.lost_sales and covered > 1:
        # A sale is lost once, so only what the last period adds to the shortfall is charged.
        short = short - stock_after(covered - 1)[1]
    period_cost = holding * on_hand + shortage * short

    cycle = _best_cycle(period_cost, masses, setup)
    level = positions[cycle.top]
    # Off the lattice a point stands for all positions within half a step of it.
    margin = ROUNDING_MARGIN if on_lattice else 0.5
    return level - step * (cycle.drop - margin), level, cycle.cost_per_period


def _total_of(first: Floats, later: Floats, periods: int) -> Floats:
    """The distribution of the sum of independent periods."""
    size = periods * len(later)
    return np.fft.irfft(np.fft.rfft(first, size) * np.fft.rfft(later, size) ** (periods - 1), size)


def _expected_on_hand(demand_masses: Floats, below_zero: int, points: int) -> Floats:
    """E max(y - D, 0) in steps, at each point y. It is the sum of P(D <= k) over all k below y."""
    at_most = np.cumsum(np.pad(demand_masses, (0, points)))
    up_to_zero = np.zeros(below_zero + 1)
    return np.cumsum(np.append(up_to_zero, at_most))[:points]


def _best_cycle(period_cost: Floats, masses: Floats, setup: float) -> _Cycle:
    """Try every S and every S - s: cost = (K + sum m(j) G(S - j)) / sum m(j), with m the renewal density."""
    points = len(period_cost)
    visits = _renewal_density(masses, points)
    # S is never below the best position for one period. Each S has a row, and each j a column.
    tops = np.arange(period_cost.argmin(), points)
    passed = tops[:, None] - np.arange(points)
    cycle_cost = setup + np.cumsum(visits * period_cost[np.maximum(passed, 0)], axis=1)
    cycle_length = np.cumsum(visits)
    cost = np.where(passed >= 0, cycle_cost / cycle_length, np.inf)
    top, least = int(tops[cost.min(axis=1).argmin()]), float(cost.min())
    # Many s tie where demand skips them. At the true one, a period alone costs more than the average.
    dearer = np.flatnonzero(period_cost[:top] > least * (1 + 1e-12))
    reorder_at = int(dearer[-1]) if len(dearer) else -1
    return _Cycle(top, top - reorder_at, least)


def _renewal_density(masses: Floats, points: int) -> Floats:
    """m(j), the expected number of periods that start j steps below S: m(j) = [j = 0] + sum p(k) m(j - k)."""
    from scipy import signal  # Slow to import, and only this needs it.

    feedback = signal.unit_impulse(len(masses)) - masses
    return np.asarray(signal.lfilter([1.0], feedback, signal.unit_impulse(points)))
