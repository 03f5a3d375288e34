"""The worst case of a fixed plan, as demand that the simulator can draw."""

from simengine.arrays import Floats
from simengine.contract import Problem
from simengine.model.demand import PathMixture
from simengine.solver.committed import expected_stock
from simengine.solver.moments.worst_case import Moments, worst_case


def worst_case_demand(problem: Problem, orders: Floats) -> PathMixture:
    """For `orders` as (periods, sources), with the forecast's means and variances."""
    terms, forecast = problem.terms, problem.forecast
    moments = Moments(forecast.mean[0], forecast.sd[0], terms.holding_cost[0], terms.shortage_cost[0])
    worst = worst_case(expected_stock(problem, orders), moments)
    return PathMixture(paths=worst.paths.tolist(), probabilities=worst.probabilities.tolist())
