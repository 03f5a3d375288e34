"""Echelon levels for the coming review alone, for many trees at once.

This is the recursion of `horizon` with no later period, which is the same where demand and costs are steady.
What a unit at a location is worth is held as the position at each of a few prices, so that spreading stock
over the children is a sum.
"""

import numpy as np
from scipy import special

from simengine.arrays import Floats, ratio
from simengine.contract import NetworkProblem, Problem
from simengine.model.total_demand import ShiftedGamma
from simengine.solver.echelons.ladder import (
    SCORES,
    SHARES,
    EchelonLevels,
    holding_above,
    most_saved,
    shortage_costs,
)

Rungs = Floats
"""(locations, prices), with a price of 0 first."""
_SUREST = 1 - 1e-4
_DEMAND_SCORES = np.linspace(-3.6, 3.6, 19)


def myopic_levels(problem: NetworkProblem, reserve: float) -> EchelonLevels:
    reviews = [_at_review(problem, reserve, step) for step in range(0, problem.span, problem.review_period)]
    rungs, kept = (
        np.stack(each, axis=1).repeat(problem.review_period, axis=1) for each in zip(*reviews, strict=True)
    )
    return EchelonLevels(rungs[..., 0], rungs[..., 1:], kept[..., 1:])


def _at_review(problem: NetworkProblem, reserve: float, step: int) -> tuple[Rungs, Rungs]:
    network, review = problem.network, problem.review_period
    # Costs are per period. A lost sale is charged once for all the periods until the next delivery.
    is_lost = problem.each(lambda each: each.system.stock.lost_sales)
    shortage = shortage_costs(problem)[:, step] / np.where(is_lost, review, 1)
    holding = problem.each(lambda each: each.terms.holding_cost[:, step])
    prices = most_saved(problem)[:, None] * np.append(0, SHARES)
    worth_at_level = prices + (holding - holding_above(problem, reserve)[:, step])[:, None]

    def for_customers(worth: Rungs, lead_times: np.typing.NDArray[np.int64]) -> Rungs:
        service = (1 - ratio(worth, (holding + shortage)[:, None], 1.0)).clip(1 - _SUREST, _SUREST)
        parts = [
            _quantiles(each, step, int(lead_times[locations[0]]), service[locations])
            for each, locations in zip(problem.problems, problem.layout.locations, strict=True)
        ]
        return problem.layout.by_location(parts) * (worth < (holding + shortage)[:, None])

    rungs, kept = for_customers(worth_at_level, problem.lead_times), np.zeros(prices.shape)
    is_depot = network.children > 0
    if problem.mean[is_depot].any():
        kept = for_customers(prices, 0 * problem.lead_times) * is_depot[:, None]
    # What arrives between reviews cannot go on until the next.
    waits = review * np.ceil(problem.lead_times / review)
    on_the_way = (np.arange(problem.periods) >= step) & (np.arange(problem.periods) < step + waits[:, None])
    mean = (network.echelon(problem.mean) * on_the_way).sum(axis=1)
    sd = np.sqrt((problem.echelon_sd**2 * on_the_way).sum(axis=1))
    for tier in reversed(network.tiers):
        if len(depots := tier[is_depot[tier]]):
            on_arrival = (network.of_children(rungs) + kept)[depots]
            share = ratio(worth_at_level, most_saved(problem)[:, None])[depots]
            rungs[depots] = _with_demand(on_arrival, mean[depots], sd[depots], share)
    return rungs, kept


def _quantiles(problem: Problem, step: int, lead_time: int, service: Rungs) -> Rungs:
    """Of a stock point's own demand, until the closes that an order answers for."""
    forecast, review, lanes = problem.forecast, problem.system.review_period, slice(len(service))
    covered = slice(step, step + lead_time + review)
    means = forecast.mean[lanes, covered].cumsum(axis=1)[:, -review:]
    variances = (forecast.sd[lanes, covered] ** 2).cumsum(axis=1)[:, -review:]
    if problem.system.stock.lost_sales:
        means, variances = means[:, -1:], variances[:, -1:]
    mean, sd = means.mean(axis=1), np.sqrt(variances.mean(axis=1) + means.var(axis=1))
    if forecast.total_shape is not None:
        return forecast.total_shape.quantile(mean, sd, service.T).T
    if forecast.nonnegative:
        return ShiftedGamma(mean, sd).quantile(service.T).T
    return np.asarray(mean[:, None] + sd[:, None] * special.ndtri(service))


def _with_demand(on_arrival: Rungs, mean: Floats, sd: Floats, share: Rungs) -> Rungs:
    """The positions now at which a unit's expected worth on arrival is each `share` of the most.

    The worth of a unit, as such a share, is the chance that a variable with `on_arrival` as its quantiles lies
    above the stock. So these are quantiles of that variable plus the demand on the way.
    """
    demand = ShiftedGamma(mean, sd).quantity(_DEMAND_SCORES[:, None]).T
    totals = (on_arrival[:, 1:, None] + demand[:, None]).reshape(len(mean), -1)
    weights = np.outer(_weights(SCORES), _weights(_DEMAND_SCORES)).ravel()
    falling = np.argsort(-totals, axis=1, kind="stable")
    totals, masses = np.take_along_axis(totals, falling, axis=1), weights[falling]
    above = masses.cumsum(axis=1) - masses / 2
    # Chances lie below 1, so rows that are set 2 apart make one rising sequence.
    rows = 2 * np.arange(len(mean))[:, None]
    wanted = np.maximum(share, 1 - _SUREST).clip(above[:, :1], above[:, -1:])
    found = np.interp((wanted + rows).ravel(), (above + rows).ravel(), totals.ravel())
    return np.asarray(found.reshape(share.shape))


def _weights(scores: Floats) -> Floats:
    """The normal's probability of being nearest to each score."""
    return np.diff(special.ndtr((scores[1:] + scores[:-1]) / 2), prepend=0, append=1)
