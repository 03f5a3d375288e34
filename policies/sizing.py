"""Uncertainty sets sized from a forecast's errors, for problems that state no set of their own."""

import numpy as np
from scipy import special

from simengine.arrays import Floats, ratio
from simengine.model.uncertainty import Budget, DemandSet
from simengine.simulation.policy import Problem


def critical_ratio(problem: Problem) -> Floats:
    """(lanes, 1): the newsvendor's service level, from the first period's costs."""
    holding, shortage = problem.terms.holding_cost[:, :1], problem.terms.shortage_cost[:, :1]
    return ratio(shortage, holding + shortage, otherwise=0.95)


def _half_width(problem: Problem) -> Floats:
    """Half the central interval that holds the critical ratio's share of one period's errors.

    A robust level lies (b - h) / (b + h) of the way to the top of its interval. With this width that is
    close to the newsvendor's quantile, for any ratio.
    """
    service = critical_ratio(problem)
    share = np.maximum(service, 1 - service).clip(max=0.999)
    return np.asarray(special.ndtri((1 + share) / 2) * problem.forecast.sd)


def _covered(problem: Problem) -> int:
    return max(problem.system.protection_interval - problem.system.order_after_demand, 1)


def box(problem: Problem) -> DemandSet:
    """In a box deviations add up, so each period gets its share of the whole lead time's interval."""
    forecast = problem.forecast
    if forecast.stated_set:
        return forecast.stated_set
    half = _half_width(problem) / np.sqrt(_covered(problem))
    low = forecast.mean - half
    return DemandSet.between(np.maximum(low, 0) if forecast.nonnegative else low, forecast.mean + half)


def budget(problem: Problem) -> DemandSet:
    """Each period keeps its whole interval; the budget limits the lead time's total to its own."""
    forecast = problem.forecast
    if forecast.stated_set:
        return forecast.stated_set
    rise = _half_width(problem)
    fall = np.minimum(rise, forecast.mean) if forecast.nonnegative else rise
    # A plan that is never revised has to last for the whole horizon.
    periods = max(_covered(problem), problem.span)
    return DemandSet(forecast.mean + 0 * rise, rise, fall, Budget(float(np.sqrt(periods))))
