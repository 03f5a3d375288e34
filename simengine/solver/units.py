"""The sizes of one lane's problem: its units in a solver, and the most that it can make sense to order."""

from dataclasses import dataclass

import numpy as np

from simengine.arrays import Floats
from simengine.contract import Problem


@dataclass(frozen=True)
class Units:
    """The quantity and the unit price that count as 1 in a solver."""

    quantity: float
    price: float

    @staticmethod
    def of(problem: Problem, *demand: Floats) -> "Units":
        terms = problem.terms
        sizes = [float(np.abs(values).max()) for values in demand]
        quantity = max(sizes) or float(np.abs(problem.stock).max()) or 1.0
        prices = (terms.unit_cost, terms.holding_cost, terms.shortage_cost, terms.over_cost, terms.under_cost)
        return Units(quantity, max(float(np.abs(values).max()) for values in prices) or 1.0)

    @property
    def cost(self) -> float:
        return self.quantity * self.price


def useful_capacity(problem: Problem) -> Floats:
    """(periods, sources): capacity, less that of orders which come too late and which no limit calls for."""
    terms = problem.terms
    if problem.system.commitment or problem.terminal_value:
        return np.array(terms.capacity[0], dtype=float)
    is_late = np.arange(problem.periods)[:, None] + problem.system.lead_times >= problem.periods
    has_minimum = terms.cumulative_minimum[0].any(axis=0)
    return np.asarray(np.where(is_late & ~has_minimum, terms.floor[0], terms.capacity[0]))


def largest_useful_order(problem: Problem, demand: float) -> float:
    """A bound on any sensible order, when total demand is at most `demand`."""
    terms = problem.terms
    backlog, stock_to_keep = max(-problem.stock[0], 0), max(terms.minimum.max(), 0)
    return float(demand + backlog + stock_to_keep + terms.cumulative_minimum.max() + terms.floor.max())
