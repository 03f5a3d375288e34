"""Lots for known demand, against the textbook and enumeration."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from scenarios import Uniform
from simengine.contract import Problem
from simengine.solver.bounds.lot_sizing import LotCosts, optimal_lots
from simengine.solver.bounds.worst_case import as_lot_sizing
from tests.support import fixed, scenario, simulate


def test_wagner_whitin_example():
    each = np.ones((1, 4))
    cost, orders = optimal_lots(
        np.array([[90.0, 120, 80, 70]]), LotCosts(0 * each, 500 * each, 2 * each, 1e6 * each)
    )
    assert (cost[0], orders[0].tolist()) == (1380, [210, 0, 150, 0])


@st.composite
def lot_sizing(draw, periods=3, **shape):
    random = np.random.default_rng(draw(st.integers(0, 10**6)))
    shape = shape or {"budget": draw(st.sampled_from([1, 1.5, 2]))}
    return scenario(
        periods,
        Uniform(mean=random.uniform(10, 30, periods), deviation=random.uniform(1, 10, periods), **shape),
        unit_cost=random.uniform(1, 6, periods),
        setup_cost=random.uniform(5, 60, periods) * draw(st.booleans()),
        holding_cost=random.uniform(0.2, 2, periods),
        shortage_cost=random.uniform(0.5, 5, periods),
        clear_backlog=True,
        order_after_demand=draw(st.booleans()),
    )


def as_lots(described):
    problem = Problem.opening(described)
    return as_lot_sizing(problem, problem.forecast.stated_set)


@given(lot_sizing(periods=5))
def test_the_dynamic_programme_equals_enumeration_and_replays(described):
    costs, demand = as_lots(described)
    unit = costs.unit_matrix()[:-1]
    patterns = np.array(list(product((False, True), repeat=5))[1:])
    best = min(costs.setup_cost[0] @ used + unit[used].min(axis=0) @ demand.centre[0] for used in patterns)
    cost, orders = optimal_lots(demand.centre, costs)
    assert cost[0] == pytest.approx(best)
    assert simulate(described, fixed(orders[0]), demand.centre).total_cost[0] == pytest.approx(best)
