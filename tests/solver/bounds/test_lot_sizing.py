"""Lots for known demand, against the textbook and enumeration."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given

from simengine.solver.bounds.lot_sizing import LotCosts, optimal_lots
from tests.solver.bounds.problems import as_lots, lot_sizing
from tests.support import fixed, simulate


def test_wagner_whitin_example():
    each = np.ones((1, 4))
    cost, orders = optimal_lots(
        np.array([[90.0, 120, 80, 70]]), LotCosts(0 * each, 500 * each, 2 * each, 1e6 * each)
    )
    assert (cost[0], orders[0].tolist()) == (1380, [210, 0, 150, 0])


@given(lot_sizing(periods=5))
def test_the_dynamic_programme_equals_enumeration_and_replays(described):
    costs, demand = as_lots(described)
    unit = costs.unit_matrix()[:-1]
    patterns = np.array(list(product((False, True), repeat=5))[1:])
    best = min(costs.setup_cost[0] @ used + unit[used].min(axis=0) @ demand.centre[0] for used in patterns)
    cost, orders = optimal_lots(demand.centre, costs)
    assert cost[0] == pytest.approx(best)
    assert simulate(described, fixed(orders[0]), demand.centre).total_cost[0] == pytest.approx(best)
