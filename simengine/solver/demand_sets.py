"""The scenario's own uncertainty set, or else one that is sized from the forecast's errors."""

import numpy as np
from scipy import special

from simengine.arrays import Floats
from simengine.contract import Problem
from simengine.errors import PolicyError
from simengine.model.uncertainty import Budget, DemandSet, Ellipsoid, UncertaintySet


def box_set(problem: Problem) -> DemandSet:
    """In a box deviations add up, so each period gets its share of the whole lead time's interval."""
    forecast = problem.forecast
    if forecast.stated_set:
        return forecast.stated_set
    reach = half_width(problem) / np.sqrt(_periods_at_risk(problem))
    low, high = forecast.mean - reach, forecast.mean + reach
    return DemandSet.between(np.maximum(low, 0) if forecast.nonnegative else low, high)


def budget_set(problem: Problem) -> DemandSet:
    """Each period keeps its whole interval; the budget limits the lead time's total to its own."""
    forecast = problem.forecast
    if forecast.stated_set:
        return forecast.stated_set
    centre, rise = np.broadcast_arrays(forecast.mean, half_width(problem))
    fall = np.minimum(rise, centre) if forecast.nonnegative else rise
    # A plan that is never revised has to last for the whole horizon.
    periods = max(_periods_at_risk(problem), problem.span)
    return DemandSet(centre, rise, fall, Budget(float(np.sqrt(periods))))


def check_set(problem: Problem, demand: object) -> None:
    """A set that a policy made must fit its problem."""
    if not isinstance(demand, DemandSet):
        raise PolicyError(
            f"the demand set is a {type(demand).__name__}; give DemandSet.between(low, high, shape)"
        )
    for values in (demand.centre, demand.rise, demand.fall):
        if np.shape(values) not in ((1, problem.periods), (problem.lanes, problem.periods)):
            raise PolicyError(
                f"the demand set has shape {np.shape(values)}; give it a row for each lane, or one for all, "
                f"and {problem.periods} columns: one for each period"
            )
    if (demand.rise < 0).any() or (demand.fall < 0).any():
        raise PolicyError("the demand set's low end is above its high end")
    match demand.shape:
        case Budget(size) | Ellipsoid(size) if not size >= 0:
            raise PolicyError(f"the demand set's budget or radius must be 0 or more, not {size}")
        case shape if not isinstance(shape, UncertaintySet):
            raise PolicyError("the demand set's shape must be Box(), Budget(k) or Ellipsoid(radius)")


def stock_margin(problem: Problem) -> Floats:
    """(periods,): how far demand can stray in one lane before an order corrects it.

    A fixed plan keeps its expected stock this far from the stock limits.
    """
    if not problem.terms.has_stock_limits:
        return np.zeros(problem.periods)
    covered = problem.system.protection_interval
    return np.convolve(box_set(problem).rise[0], np.ones(covered))[: problem.periods]


def half_width(problem: Problem) -> Floats:
    """Half the central interval that holds the critical ratio's share of one period's errors.

    A robust level lies (b - h) / (b + h) of the way to the top of its interval. With this width that is
    close to the newsvendor's quantile, for any ratio.
    """
    service = problem.critical_ratio[:, None]
    share = np.maximum(service, 1 - service).clip(max=0.999)
    return np.asarray(special.ndtri((1 + share) / 2) * problem.forecast.sd)


def _periods_at_risk(problem: Problem) -> int:
    return max(problem.system.protection_interval - problem.system.order_after_demand, 1)
