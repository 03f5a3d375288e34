import numpy as np
import pytest

from simengine.scoring.trade import Trade


@pytest.mark.parametrize(
    ("extra", "coming", "holding"),
    [(30, 40, 1), (100, 40, 0.1), (900, 40, 0.5), (90, 40, 9), (7, 0, 1), (99, 4, 0)],
)
def test_slow_leftovers_cost_their_holding_or_at_most_their_price(extra, coming, holding):
    trade = Trade(np.zeros((1, 1)), *np.array([[10.0], [holding], [coming], [4], [0]]))
    waits = [4 * (unit + 0.5) / coming if coming else np.inf for unit in range(coming, extra)]
    expected = sum(min(holding * wait, 10) for wait in waits)
    assert trade.run_off_cost(np.array([float(extra)])) == pytest.approx([expected], rel=1e-3)


def test_bad_luck_is_one_contracts_stock_cost_and_more_for_lumpy_demand():
    ones = np.ones(3)
    trade = Trade(np.zeros((3, 24)), ones, ones, ones, 12 * ones, variation=np.array([0, 0.2, 9]))
    assert trade.bad_luck(100 * ones) == pytest.approx([0, 50 * 1.3, 50 * 5.5])
