"""Echelon levels, and how they fall when the location above is short."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from simengine.arrays import Floats
from simengine.contract import NetworkProblem

SCORES = np.linspace(-4, 3, 15)
SHARES = special.ndtr(SCORES)
"""The rungs' prices on stock, as shares of the most that a unit can save in the tree."""


@dataclass(frozen=True)
class EchelonLevels:
    levels: Floats
    """(locations, periods), for the echelon position. Infinite where a location should take all there is."""
    rungs: Floats
    """(locations, periods, prices): the levels as the stock above gets scarcer. Siblings share a price."""
    kept: Floats
    """The same for the stock that a location should keep back for its own customers."""


def most_saved(problem: NetworkProblem) -> Floats:
    """(locations,): by one unit in one period, anywhere in each one's tree."""
    network = problem.network
    own = problem.each(lambda each: (each.terms.holding_cost + each.terms.shortage_cost).max(axis=1))
    most = np.zeros(len(network))
    np.maximum.at(most, network.top, own)
    return np.where(most > 0, most, 1.0)[network.top]


def holding_above(problem: NetworkProblem, reserve: float) -> Floats:
    """(locations, periods): what a unit saves by leaving the parent, less the `reserve` share of that."""
    return (1 - reserve) * problem.network.of_parent(problem.each(lambda each: each.terms.holding_cost))


def shortage_costs(problem: NetworkProblem) -> Floats:
    """(locations, periods). Where purchases count, a lost sale saves one."""
    network, cost = problem.network, problem.each(lambda each: each.terms.shortage_cost)
    price = network.from_top(problem.each(lambda each: each.terms.unit_cost[..., 0]))
    is_lost = problem.each(lambda each: each.system.stock.lost_sales)
    return np.maximum(cost - is_lost[:, None] * price, 0)
