"""The perfect-information bound against the dual affine one, and (s, S) against Stockpyl."""

import math
from collections.abc import Iterator

import numpy as np
from stockpyl.finite_horizon import finite_horizon_dp

from benchmarks.harness import Ratio, agree, best_of
from policies.s_s import ReorderPoint
from scenarios import Normal, instances
from simengine import Scenario, Source, Stock, System
from simengine.contract import Problem
from simengine.solver.bounds.worst_case import dual_affine, perfect_information


def measure() -> Iterator[object]:
    problem = Problem.opening(instances.lot_sizing("DOWN", 100, 14, setups=False))
    demand = problem.forecast.stated_set
    informed, ours = best_of(lambda: perfect_information(problem, demand, [], 0)["perfect_information"].value)
    dual, theirs = best_of(lambda: dual_affine(problem, demand, [], math.inf), 1)
    yield Ratio(f"n=100: the bound {informed:,.0f}, against the dual affine {dual:,.0f}", ours, theirs, 100)

    system = System(
        stock=Stock(holding_cost=1, shortage_cost=20), sources=(Source(unit_cost=2, setup_cost=50),)
    )
    scenario = Scenario(periods=52, system=system, demand=Normal(mean=100, sd=20))
    rule, ours = best_of(lambda: ReorderPoint().plan(Problem.opening(scenario)))
    (points, levels, cost, *_), theirs = best_of(
        lambda: finite_horizon_dp(52, 1, 20, 0, 0, 2, 50, demand_mean=100, demand_sd=20), 1
    )
    # Stockpyl drops demand beyond 4 sd, which loses 0.006% of the remaining cost in each period.
    agree(rule.promise.expected_cost, cost, 52 * 6e-5)
    apart = max(np.abs(rule.levels[0] - levels[1:]).max(), np.abs(rule.reorder_points[0] - points[1:]).max())
    yield Ratio("52-period (s, S), against Stockpyl", ours, theirs, 200)
    yield f"  costs {rule.promise.expected_cost:,.2f} and {cost:,.2f}; s and S at most {apart:.2f} apart"
