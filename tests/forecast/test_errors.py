import numpy as np
import pytest
from numpy.testing import assert_allclose

from simengine.forecast.errors import ErrorSpread, SpreadLaw, measured_sds


def spread_of(*errors, cover=1):
    """Each error is a forecast and the actual demand, of one item or of several."""
    items = np.size(errors[0][0])
    spread = ErrorSpread(items, cover)
    for forecast, actual in errors:
        spread.record(np.atleast_1d(forecast), np.atleast_1d(actual), np.full(items, True))
    return spread


def variances(spread, means, pooled):
    return spread.sd(np.array([means], dtype=float), np.array([pooled]))[0] ** 2


def test_without_errors_the_pooled_variance_is_shared_out_by_demand():
    weights = np.array([1, 3**1.4, 0, 2**1.4])
    assert_allclose(variances(ErrorSpread(1, 2), [10, 30, 0, 20], 50), 50 * weights / (1 + 3**1.4))


def test_periods_share_equally_if_no_demand_is_expected_in_the_interval():
    assert_allclose(variances(ErrorSpread(1, 2), [0, 0, 7], 50), [25, 25, 25])


def test_a_busy_period_after_a_quiet_interval_has_a_bounded_variance():
    assert_allclose(variances(ErrorSpread(1, 2), [1, 1, 1000], 4), [2, 2, 2 * 25])


@pytest.mark.parametrize(("cover", "own_weight"), [(1, 1 / 9), (2, 1 / 17)])
def test_one_error_counts_for_little_beside_the_pool(cover, own_weight):
    # An error of 4, at a demand of (3 x 9 + 13) / 4 = 10. It counts as 1 / (4 x cover) against the pool's 2.
    total = variances(spread_of((9, 13), cover=cover), [10 / cover] * cover, 100).sum()
    assert total == pytest.approx(own_weight * 16 + (1 - own_weight) * 100)


@pytest.mark.parametrize(
    ("mean", "own"), [(20, 16 * (0.7 * 2**1.4 + 0.3)), (1, 16 * 0.1**1.4 * (0.7 + 0.3 * 4))]
)
def test_most_of_the_variance_follows_demand_and_the_rest_cannot_dwarf_it(mean, own):
    assert_allclose(variances(spread_of((9, 13)), [mean], 0), own / 9)


def test_the_variance_is_the_mean_of_a_short_memory_and_a_long_one():
    # Errors of 4 and then 8, both at a demand of 10.
    short, long = (0.85 * 16 + 64) / 1.85, (0.98 * 16 + 64) / 1.98
    evidence = 1.98**2 / 4
    expected = (short + long) / 2 * evidence / (evidence + 2)
    assert_allclose(variances(spread_of((9, 13), (8, 16)), [10], 0), expected)


def test_a_period_without_a_forecast_adds_no_error():
    spread = ErrorSpread(1, 1)
    spread.record(np.array([5.0]), np.array([90.0]), live=np.array([False]))
    spread.record(np.array([9.0]), np.array([13.0]), live=np.array([True]))
    assert_allclose(variances(spread, [10], 0), 16 / 9)


def law_of(means, sds, alive=None):
    """From one error per item, of the size `sds`, made at the demand `means`."""
    means, sds = np.array(means, dtype=float), np.array(sds, dtype=float)
    law = SpreadLaw.empty(1)
    spread = spread_of((means - sds / 4, means + 3 * sds / 4))
    law.add(0, spread, np.array(alive or [True] * len(means)))
    return lambda total: law.variance(0, np.array([total]))[0]


def test_with_no_errors_anywhere_the_sd_is_half_the_mean():
    assert_allclose(SpreadLaw.empty(1).variance(0, np.array([10.0, 3])), [5**2, 1.5**2])


def test_one_item_fixes_the_law_at_its_usual_slope():
    assert law_of([10], [4])(30) == pytest.approx(16 * 3**1.4)


@pytest.mark.parametrize(("power", "slope"), [(1, 3.4 / 3), (2, 5.4 / 3), (0, 1), (3, 2)])
def test_the_slope_is_pulled_towards_the_usual_and_kept_between_one_and_two(power, slope):
    # The log means lie 1 to each side of log 100, so the slope is (2 x power + 1.4) / (2 + 1).
    relative = np.exp([-1, 1])
    variance = law_of(100 * relative, np.sqrt(9 * relative**power))
    assert variance(100) == pytest.approx(9)
    assert variance(500) == pytest.approx(9 * 5**slope)


def test_items_that_have_ended_or_never_sold_are_left_out_of_the_law():
    assert law_of([10, 50, 0], [4, 30, 0], alive=[True, False, True])(10) == pytest.approx(16)


@pytest.mark.parametrize("mean", [1e-3, 1e6])
def test_an_error_below_a_millionth_of_demand_is_taken_for_rounding(mean):
    assert law_of([mean], [0.9e-6 * mean])(mean) == pytest.approx((mean / 2) ** 2)
    assert law_of([mean], [1.1e-6 * mean])(mean) / mean**2 * 1e12 == pytest.approx(1.1**2)


@pytest.mark.parametrize("unknown", [slice(0), slice(None, None, 3)])
def test_measured_sds_go_from_the_prior_to_the_size_of_the_errors_in_known_totals(unknown):
    actual = 100 + np.tile([[6.0], [-6]], (40, 1))
    actual[unknown] = np.nan
    sds = measured_sds(np.full((80, 1, 2), 50.0), actual, cover=2, prior_variances=np.full((80, 1), 64.0))
    of_totals = np.sqrt((sds**2).sum(axis=-1)).ravel()
    # The first total ends with the second period.
    assert_allclose(of_totals[:2], 8)
    assert of_totals[-1] == pytest.approx(6, rel=0.03)
