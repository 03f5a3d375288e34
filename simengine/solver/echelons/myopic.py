"""Echelon levels for the coming review alone, for many trees at once.

This is the recursion of `horizon` with no later period, which is the same where demand and costs are steady.
What a unit at a location is worth is held as the position at each of a few prices, so that spreading stock
over the children is a sum.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from simengine.arrays import Floats, interpolated, ratio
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
        np.stack(each, axis=1).repeat(problem.review_period, axis=1)[:, : problem.span]
        for each in zip(*reviews, strict=True)
    )
    return EchelonLevels(rungs[..., 0], rungs[..., 1:], kept[..., 1:])


@dataclass(frozen=True)
class _Demands:
    """Quantiles as (locations, `_DEMAND_SCORES`). They take most of the time, and no cost changes them."""

    covered: Floats
    """Of a location's own customers, until the closes that its order answers for."""
    until_review: Floats
    """The same without the lead time."""
    on_the_way: Floats
    """Of a depot's echelon, until its order can be sent on."""

    @staticmethod
    def of(problem: NetworkProblem, step: int) -> "_Demands":
        network, review = problem.network, problem.review_period
        covered, until_review, on_the_way = np.zeros((3, len(network), len(_DEMAND_SCORES)))
        for each, locations in zip(problem.problems, problem.layout.locations, strict=True):
            if not network.children[locations[0]]:
                covered[locations] = _quantiles(each, step, each.system.lead_times[0], len(locations))
            elif problem.mean[locations].any():
                until_review[locations] = _quantiles(each, step, 0, len(locations))
        # What arrives between reviews cannot go on until the next.
        depots, period = network.children > 0, np.arange(problem.periods) - step
        waits = review * np.ceil(problem.lead_times[depots, None] / review)
        is_waiting = (period >= 0) & (period < waits)
        mean = (network.echelon(problem.mean)[depots] * is_waiting).sum(axis=1)
        sd = np.sqrt((problem.echelon_sd[depots] ** 2 * is_waiting).sum(axis=1))
        on_the_way[depots] = ShiftedGamma(mean, sd).quantity(_DEMAND_SCORES[:, None]).T
        return _Demands(covered, until_review, on_the_way)


def _at_review(problem: NetworkProblem, reserve: float, step: int) -> tuple[Rungs, Rungs]:
    network, most = problem.network, most_saved(problem)[:, None]
    demands = problem.recall(lambda: _Demands.of(problem, step), ("echelon demands", step))
    # Costs are per period. A lost sale is charged once for all the periods until the next delivery.
    is_lost = problem.each(lambda each: each.system.stock.lost_sales)
    shortage = shortage_costs(problem)[:, step] / np.where(is_lost, problem.review_period, 1)
    holding = problem.each(lambda each: each.terms.holding_cost[:, step])
    prices, at_stake = most * np.append(0, SHARES), (holding + shortage)[:, None]
    worth_at_level = prices + (holding - holding_above(problem, reserve)[:, step])[:, None]

    def for_customers(quantiles: Floats, worth: Rungs) -> Rungs:
        score = special.ndtri((1 - ratio(worth, at_stake, 1.0)).clip(0, 1)).clip(*_DEMAND_SCORES[[0, -1]])
        place = (score - _DEMAND_SCORES[0]) / (_DEMAND_SCORES[1] - _DEMAND_SCORES[0])
        return np.asarray(interpolated(quantiles, place) * (worth < at_stake))

    rungs, kept = for_customers(demands.covered, worth_at_level), for_customers(demands.until_review, prices)
    for tier in reversed(network.tiers):
        if len(depots := tier[network.children[tier] > 0]):
            on_arrival = (network.of_children(rungs) + kept)[depots]
            rungs[depots] = _with_demand(
                on_arrival, demands.on_the_way[depots], (worth_at_level / most)[depots]
            )
    return rungs, kept


def _quantiles(problem: Problem, step: int, lead_time: int, lanes: int) -> Floats:
    forecast, review, covered = (
        problem.forecast,
        problem.system.review_period,
        slice(step, step + lead_time + problem.system.review_period),
    )
    means = forecast.mean[:lanes, covered].cumsum(axis=1)[:, -review:]
    variances = (forecast.sd[:lanes, covered] ** 2).cumsum(axis=1)[:, -review:]
    if problem.system.stock.lost_sales:
        means, variances = means[:, -1:], variances[:, -1:]
    mean, sd = means.mean(axis=1), np.sqrt(variances.mean(axis=1) + means.var(axis=1))
    scores = _DEMAND_SCORES[:, None] + np.zeros(len(mean))
    if forecast.total_shape is not None:
        return forecast.total_shape.quantile(mean, sd, special.ndtr(scores)).T
    return ShiftedGamma(mean, sd).quantity(scores).T if forecast.nonnegative else (mean + sd * scores).T


def _with_demand(on_arrival: Rungs, demand: Floats, share: Rungs) -> Rungs:
    """The positions now at which a unit's expected worth on arrival is each `share` of the most.

    A unit's worth, as such a share, is the chance that a variable with `on_arrival` as its quantiles lies
    above the stock. So these are quantiles of that variable plus the demand on the way.
    """
    totals = (on_arrival[:, 1:, None] + demand[:, None]).reshape(len(demand), -1)
    weights = np.outer(_weights(SCORES), _weights(_DEMAND_SCORES)).ravel()
    falling = np.argsort(-totals, axis=1, kind="stable")
    totals, masses = np.take_along_axis(totals, falling, axis=1), weights[falling]
    above = masses.cumsum(axis=1) - masses / 2
    # Chances lie below 1, so rows that are set 2 apart make one rising sequence.
    rows = 2 * np.arange(len(demand))[:, None]
    wanted = np.maximum(share, 1 - _SUREST).clip(above[:, :1], above[:, -1:])
    found = np.interp((wanted + rows).ravel(), (above + rows).ravel(), totals.ravel())
    return np.asarray(found.reshape(share.shape))


def _weights(scores: Floats) -> Floats:
    """The normal's probability of being nearest to each score."""
    return np.asarray(np.diff(special.ndtr((scores[1:] + scores[:-1]) / 2), prepend=0, append=1))
