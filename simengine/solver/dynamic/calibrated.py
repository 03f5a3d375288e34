"""The best level for one period taken alone, under the distribution that a history's errors showed.

A unit more saves b P(D > S) and costs h P(D <= S), so the newsvendor takes a risk of h / (h + b). But a level
that is far above the item's usual one, after a burst of sales, is likely to fall again, and stock cannot be
sent back. The last unit then waits until demand has taken the excess, and those periods are charged too.
"""

import numpy as np

from simengine.arrays import Floats, ratio
from simengine.contract import Problem
from simengine.model.total_demand import TotalShape

# The periods of holding that are tried. Between them, levels are interpolated.
_WAITS = np.array([1, 1.5, 2.5, 5, 12])[:, None]
_CHANCE_OF_FALLING = 0.5
_LEAST_RISK, _RISK_THAT_WAITING_REACHES = 1e-6, 0.6


def calibrated_level(problem: Problem, shape: TotalShape, period: int) -> Floats:
    """(lanes,): for an order of this period, which must arrive within the window."""
    system, terms, forecast = problem.system, problem.terms, problem.forecast
    arrival = period + system.lead_times[0]
    covered = slice(period + system.order_after_demand, arrival + 1)
    mean, sd = forecast.mean[:, covered].sum(axis=1), np.sqrt((forecast.sd[:, covered] ** 2).sum(axis=1))
    holding, shortage = terms.holding_cost[:, arrival], terms.shortage_cost[:, arrival]
    risk = ratio(holding, holding + shortage, 0.5).clip(_LEAST_RISK, 1 - _LEAST_RISK)
    risks = np.maximum(np.minimum(_WAITS * risk, _RISK_THAT_WAITING_REACHES), risk)
    levels = shape.quantile(mean, sd, 1 - risks)

    per_period = mean / max(covered.stop - covered.start, 1)
    excess = np.maximum(levels - per_period - shape.usual_quantile(mean, sd, 1 - risk), 0)
    waits = 1 + _CHANCE_OF_FALLING * ratio(excess, per_period * np.maximum(shape.usual_mean, 1))
    return _where_zero(waits - _WAITS, levels)


def _where_zero(gaps: Floats, levels: Floats) -> Floats:
    """Each lane's level at which its falling gaps reach zero, or else its last level."""
    lane, is_past = np.arange(gaps.shape[1]), gaps <= 0
    after = np.where(is_past.any(axis=0), is_past.argmax(axis=0), len(gaps) - 1)
    before = np.maximum(after - 1, 0)
    share = ratio(gaps[before, lane], gaps[before, lane] - gaps[after, lane]).clip(0, 1)
    return np.asarray((1 - share) * levels[before, lane] + share * levels[after, lane])
