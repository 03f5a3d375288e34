"""Echelon levels for the coming review alone, for many trees at once.

This is the recursion of `horizon` with no later orders, which is the same where demand and costs are steady.
What a unit at a location is worth is held as the position at each of a few prices, so that spreading stock
over the children is a sum.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import special

from simengine.arrays import Flags, Floats, interpolated, ratio, sums_until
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

    for_customers: Floats
    """Of a location's own customers, over the periods that its stock then answers for."""
    on_the_way: Floats
    """Of a depot's echelon, until its order can be sent on."""

    @staticmethod
    def of(problem: NetworkProblem, start: Floats, lead_times: Floats, is_wanted: Flags) -> "_Demands":
        """Each location orders at its own `start`. A depot's customers come only once that order is in."""
        network, is_depot = problem.network, problem.network.children > 0
        for_customers, on_the_way = np.zeros((2, len(network), len(_DEMAND_SCORES)))
        first, closes = start + lead_times * is_depot, start + lead_times
        for each, locations in zip(problem.problems, problem.layout.locations, strict=True):
            if is_wanted[locations[0]] and problem.mean[locations].any():
                for_customers[locations] = _quantiles(each, first[locations], closes[locations])
        if (depots := is_depot & is_wanted & (lead_times > 0)).any():
            edges = np.column_stack([start, closes])[depots]
            totals = (
                sums_until(each[depots], edges)
                for each in (network.echelon(problem.mean), problem.echelon_sd**2)
            )
            mean, variance = (np.diff(each)[:, 0].clip(0) for each in totals)
            on_the_way[depots] = ShiftedGamma(mean, np.sqrt(variance)).quantity(_DEMAND_SCORES[:, None]).T
        return _Demands(for_customers, on_the_way)


def _at_review(problem: NetworkProblem, reserve: float, step: int) -> tuple[Rungs, Rungs]:
    network, most = problem.network, most_saved(problem)[:, None]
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

    waits, is_depot = (
        network.waits(problem.lead_times.astype(float), problem.review_period),
        network.children > 0,
    )
    rungs = np.zeros(prices.shape)
    for depth, tier in enumerate(network.tiers):
        # A tier's order serves those below it as they will be when it gets there.
        start, is_below = step + network.since_tier(waits, depth), network.depth >= depth
        demands = problem.recall(
            partial(_Demands.of, problem, start, waits, is_below), ("demands", step, depth)
        )
        ahead = for_customers(demands.for_customers, np.where(is_depot[:, None], prices, worth_at_level))
        for below in reversed(network.tiers[depth:]):
            if len(depots := below[is_depot[below]]):
                on_arrival = (network.of_children(ahead) + ahead)[depots]
                ahead[depots] = _with_demand(
                    on_arrival, demands.on_the_way[depots], (worth_at_level / most)[depots]
                )
        rungs[tier] = ahead[tier]
    today = partial(_Demands.of, problem, step + 0 * waits, 0 * waits, is_depot)
    return rungs, for_customers(problem.recall(today, ("own demands", step)).for_customers, prices)


def _quantiles(problem: Problem, first: Floats, arrival: Floats) -> Floats:
    """Of the demand from each lane's `first` period, until the closes from its `arrival` to the next one."""
    forecast, review = problem.forecast, problem.system.review_period
    closes = np.arange(review if problem.system.stock.lost_sales else 1, review + 1)
    edges = np.column_stack([first, arrival[:, None] + closes])
    totals = (
        sums_until(each[: len(first)] + 0 * first[:, None], edges) for each in (forecast.mean, forecast.sd**2)
    )
    means, variances = (each[:, 1:] - each[:, :1] for each in totals)
    mean, sd = means.mean(axis=1), np.sqrt(variances.mean(axis=1).clip(0) + means.var(axis=1))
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
