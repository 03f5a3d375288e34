"""The long-run optimal (s, S), by the renewal formula.

Zheng and Federgruen, "Finding Optimal (s, S) Policies Is About as Simple as Evaluating a Single Policy".
"""

import numpy as np

from simengine.arrays import Floats
from simengine.contract import Precision, Problem
from simengine.errors import InputError
from simengine.solver.dynamic.levels import Levels

_MOST_POINTS = {Precision.QUICK: 100, Precision.FINE: 2400}


def long_run_levels(problem: Problem) -> Levels:
    """One s and S for each lane, for the window's average demand and costs. The cost leaves out purchases."""
    if not (problem.terms.holding_cost.all() and problem.terms.shortage_cost.all()):
        raise InputError("a stationary (s, S) needs holding and shortage costs above 0")
    lanes, which = problem.without_stock().distinct()
    reorder_point, level, cost = np.array([_optimum(lane) for lane in lanes])[which].T
    return Levels(reorder_point[:, None], level[:, None], cost)


def _optimum(problem: Problem) -> tuple[float, float, float]:
    """s, S and the cost per period, purchases aside."""
    terms, family, covered = problem.terms, problem.forecast.family, problem.system.lead_times[0] + 1
    mean = problem.forecast.mean.mean(axis=1, keepdims=True)
    sd = np.sqrt((problem.forecast.sd**2).mean(axis=1, keepdims=True))
    holding, shortage, setup = (
        float(cost.mean()) for cost in (terms.holding_cost, terms.shortage_cost, terms.setup_cost[..., 0])
    )
    if mean[0, 0] <= 0:
        return 0.0, 0.0, 0.0
    family = family.window(0, 1)
    peak = float(family.span(mean, sd)[1][0, 0])
    lot = np.sqrt(2 * setup * mean[0, 0] * (1 / holding + 1 / shortage))
    reach = covered * mean[0, 0] + np.sqrt(covered) * (peak - mean[0, 0]) + 2 * lot
    finest = reach / _MOST_POINTS[problem.ending.precision]
    on_lattice = family.lattice >= finest
    step = family.lattice if on_lattice else finest
    # Returns are lumped in with zero demand.
    masses = family.masses(mean, sd, np.array([step]), 0, int(peak / step) + 3)[0, 0]
    total = np.fft.irfft(np.fft.rfft(masses, covered * len(masses)) ** covered, covered * len(masses))
    below = int(lot / step) + 2
    points = step * np.arange(-below, int(reach / step) + 2)
    expected_stock = (
        np.cumsum(np.append(np.zeros(below + 1), np.cumsum(np.pad(total, (0, len(points))))))[: len(points)]
        * step
    )
    period_cost = (holding + shortage) * expected_stock - shortage * (
        points - covered * (masses @ np.arange(len(masses))) * step
    )
    top, gap, cost = _best_cycle(period_cost, masses, setup)
    return points[top] - step * (gap + 1 - (1e-6 if on_lattice else 0.5)), points[top], cost


def _best_cycle(period_cost: Floats, masses: Floats, setup: float) -> tuple[int, int, float]:
    """Try every S and every S - s: cost = (K + sum m(j) G(S - j)) / sum m(j), with m the renewal density."""
    from scipy import signal  # Slow to import, and only this needs it.

    size = len(period_cost)
    unit = np.eye(1, max(size, len(masses)))[0]
    visits = signal.lfilter([1.0], unit[: len(masses)] - masses, unit[:size])
    tops = np.arange(period_cost.argmin(), size)
    passed = tops[:, None] - np.arange(size)
    cycle = np.cumsum(visits * period_cost[np.maximum(passed, 0)], axis=1)
    cost = np.where(passed >= 0, (setup + cycle) / np.cumsum(visits), np.inf)
    top = int(tops[cost.min(axis=1).argmin()])
    # Many s tie where demand skips them. At the true one, a period alone costs more than the average.
    best = float(cost.min())
    dearer = np.flatnonzero(period_cost[:top] > best * (1 + 1e-12))
    return top, top - 1 - int(dearer[-1]) if len(dearer) else top, best
