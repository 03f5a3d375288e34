import numpy as np
import pytest
from scipy import stats

from benchmarks.small_joint_orders import Case, optimal_cost, simulated_cost
from policies.base_stock import BaseStock
from policies.s_s import ReorderPoint
from simengine.sharing.curves import Cover

ITEMS = {
    "means": (3, 1.2),
    "holding": (1, 0.5),
    "shortage": (9, 9),
    "prices": (10, 20),
    "positions": (-14, 24),
}


def test_value_iteration_gives_zheng_and_federgruens_cost():
    case = Case((10,), (1,), (9,), (1,), order_cost=64, positions=(-30, 70))
    assert optimal_cost(case) == pytest.approx(35.022, abs=0.01)


@pytest.mark.parametrize(
    "terms",
    [
        {"order_cost": 30, "lead_time": 1},
        pytest.param({"minimum_value": 150}, marks=pytest.mark.slow),
        pytest.param({"capacity": 6}, marks=pytest.mark.slow),
        pytest.param({"order_cost": 40, "capacity": 10}, marks=pytest.mark.slow),
        pytest.param({"order_cost": 10, "minimum_value": 160}, marks=pytest.mark.slow),
        pytest.param({"order_cost": 30, "lost_sales": True}, marks=pytest.mark.slow),
        pytest.param({"order_cost": 20, "setups": (3, 10)}, marks=pytest.mark.slow),
        pytest.param({"order_cost": 30, "packs": (4, 2)}, marks=pytest.mark.slow),
    ],
    ids=str,
)
def test_joint_orders_are_within_3_percent_of_value_iteration(terms):
    case = Case(**ITEMS, **terms)
    cost, _ = simulated_cost(case, ReorderPoint() if case.setups else BaseStock(), periods=130)
    assert cost == pytest.approx(optimal_cost(case), rel=0.03)


@pytest.mark.parametrize("loses_sales", [False, True])
def test_the_cost_curve_sums_the_closes_between_reviews(loses_sales):
    totals = np.array([[2.0, 4, 6]])
    curve = Cover(totals, totals, None, np.ones(1), np.full(1, 9.0), loses_sales, True).cost()
    demand, position = np.arange(60), 7
    left, short = (
        [np.maximum(side * (position - demand), 0) @ stats.poisson.pmf(demand, mean) for mean in (4, 6)]
        for side in (1, -1)
    )
    expected = sum(left) + 9 * (short[1] if loses_sales else sum(short))
    assert curve.at(np.array([7.0]))[0] == pytest.approx(expected)
