import numpy as np
import pandas as pd
import pytest

from simengine.scoring.fill_rate import LOG_PRICES, Sweep, misses, stock_value_at

# Each unit of log price halves what is unmet: 8% at 1, and so 2% at 3.
UNMET = np.minimum(16 * 0.5**LOG_PRICES, 100)


def sweep(hardness, launches=None):
    unforeseen = np.zeros((len(LOG_PRICES), len(hardness))) + (launches or 0)
    unmet = np.outer(UNMET, hardness) + unforeseen
    return Sweep(np.full(len(hardness), 100.0), unmet, unforeseen, np.outer(LOG_PRICES + 10, hardness))


@pytest.mark.parametrize(("target", "log_price"), [(0.92, 1), (0.98, 3)])
def test_a_steady_past_gives_the_price_that_met_the_target(target, log_price):
    steady = sweep([1] * 12)
    assert steady.steered(target, 12, delay=1) == pytest.approx([log_price])
    assert steady.expected(log_price) == pytest.approx(target, abs=0.001)


def test_a_period_is_priced_from_those_before_it_and_a_miss_is_made_up_for():
    prices = sweep([1] * 12 + [2] * 12).steered(0.92, 12, delay=1)
    assert prices[0] == pytest.approx(1)
    # Twice the hardness takes a log price of 2 to stay level. The rest pays off the arrears.
    assert 1 < prices[1] < 2 < prices[-1]
    unmet = 2 * 16 * 0.5 ** prices[:-1]
    assert unmet.mean() == pytest.approx(8, abs=1.2)


def test_launches_count_only_while_they_go_on():
    assert sweep([1] * 12, [4] * 12).steered(0.92, 12, 1) == pytest.approx([2])
    assert sweep([1] * 12, [4] * 9 + [0] * 3).steered(0.92, 12, 1) == pytest.approx([1])


def test_a_target_out_of_reach_does_not_buy_endless_stock():
    steady = sweep([1] * 12)
    floored = Sweep(steady.demand, np.maximum(steady.unmet, 5), steady.unforeseen, steady.stock_value)
    assert 1 < floored.steered(0.99, 12, 1)[0] < 2.25


def test_without_demand_the_target_stands_in_for_the_service_level():
    nothing = np.zeros((len(LOG_PRICES), 3))
    assert np.exp(Sweep(np.zeros(3), nothing, nothing, nothing).steered(0.9, 3, 1)) == pytest.approx([9])


@pytest.mark.parametrize(
    ("fill_rate", "value"), [(0.5, 10), (0.9, 10), (0.99, 30), (0.999, 50), (0.9995, np.nan)]
)
def test_the_stock_that_a_curve_needs(fill_rate, value):
    curve = pd.DataFrame({"fill_rate": [0.9, 0.999, 0.999], "stock_value": [10, 50, 900]})
    assert stock_value_at(curve, fill_rate) == pytest.approx(value, nan_ok=True)


def test_what_counts_as_a_miss():
    assert [misses(0.9, rate) for rate in (0.879, 0.881, 0.919, 0.921)] == [True, False, False, True]
    assert [misses(0.98, rate) for rate in (0.969, 0.971, 1.0)] == [True, False, False]
