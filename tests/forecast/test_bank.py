import numpy as np
import pytest
from numpy.testing import assert_allclose

from simengine.forecast.bank import Bank, bank_shape
from simengine.forecast.seasons import Indices

SPEEDS = np.array([0.02, 0.06, 0.15, 0.35, 0.7, 0.25])
TRENDING = 5


def after(sales, cover=1, season=None, pooled=0.0):
    """The bank of one item that has seen all of `sales`."""
    origins = len(sales) + 1
    losses = np.broadcast_to(pooled, (origins, *bank_shape(season)))
    bank = Bank(np.array([sales], dtype=float), cover, season, losses, np.ones(origins))
    assert list(bank.origins()) == list(range(origins))
    return bank


def only(smoother, pattern=0, patterns=1):
    """Pooled losses that leave one smoother all the weight."""
    losses = np.full((patterns, 6), 1000.0)
    losses[pattern, smoother] = 0
    return losses


def test_a_young_items_level_is_its_average_unless_the_smoother_is_faster():
    # The fast ones: 10 + 0.7 x 10 = 17, then 17 + 0.7 x 43; and 15 + 0.35 x 45.
    assert_allclose(after([10, 20, 60]).level.ravel(), [30, 30, 30, 30.75, 47.1, 30])


@pytest.mark.parametrize(("silence", "slow_level"), [(0, 12), (1, 6), (2, 4), (9, 4)])
def test_slow_smoothers_count_up_to_two_silent_periods_before_a_first_sale(silence, slow_level):
    assert_allclose(after([0] * silence + [12]).level.ravel(), [slow_level] * 3 + [12] * 3)


def test_an_old_items_level_moves_by_the_smoothers_speed():
    assert_allclose(after([10] * 60 + [110]).level.ravel(), 10 + 100 * SPEEDS)


@pytest.mark.parametrize(("sales", "level"), [([10, 12, -4], 6), ([10, -50], 0)])
def test_a_return_is_netted_but_takes_no_level_below_zero(sales, level):
    assert after(sales).level[0, 0, 0] == pytest.approx(level)


@pytest.mark.parametrize("sales", [[10, np.nan, np.nan, 20, 60], [np.nan, np.nan, 10, 20, 60, np.nan]])
def test_an_unknown_period_is_neither_a_sale_nor_a_silence_nor_an_error(sales):
    bank, without = after(sales), after([10, 20, 60])
    assert_allclose(bank.level, without.level)
    assert bank.age.tolist() == [3]
    # Errors fade while periods pass, so they can only be fewer.
    assert 1.8 < bank.error_count[0] <= without.error_count[0]


def test_a_trend_goes_on_through_an_unknown_period():
    bank = after([10, 10, 10, 50, np.nan], pooled=only(TRENDING))
    assert_allclose(bank.blend(2).ravel(), [21.71, 22.439])


def test_an_interval_that_is_mostly_known_errs_in_its_unknown_periods_as_in_the_others():
    # Two periods miss by 6 in all. Independent errors add in their squares, so three would give 36 x 3 / 2.
    assert_allclose(after([10, np.nan, 13, 13], cover=3).loss, 54)


def test_an_interval_that_is_half_unknown_is_not_scored():
    assert not after([10, np.nan, 50], cover=2).loss.any()


def test_no_trend_is_learned_in_the_first_three_periods():
    assert not after([0, 0, 10, 20, 60]).trend.any()


def test_the_trend_is_damped_in_the_forecast():
    # A surprise of 40 lifts the level by 0.25 x 40, and the trend by a tenth of that.
    bank = after([10, 10, 10, 50], pooled=only(TRENDING))
    assert_allclose(bank.trend.ravel(), [0, 0, 0, 0, 0, 1])
    assert_allclose(bank.blend(3).ravel(), [20.9, 21.71, 22.439])


def test_the_trend_is_damped_from_period_to_period():
    bank = after([10, 10, 10, 50, 20.9])
    assert bank.level[0, TRENDING, 0] == pytest.approx(20.9)
    assert bank.trend[0, TRENDING, 0] == pytest.approx(0.9)


def test_a_falling_trend_takes_neither_level_nor_forecast_below_zero():
    bank = after([100] * 5 + [0] * 12, pooled=only(TRENDING))
    assert bank.trend[0, TRENDING, 0] < -1
    assert bank.level[0, TRENDING, 0] == 0
    assert bank.blend(2).ravel().tolist() == [0, 0]


@pytest.mark.parametrize(("index", "level"), [(2, 10 + 0.7 * 10 / 2), (0.5, 10 + 0.7 * 25)])
def test_a_surprise_is_scaled_down_in_a_busy_period_but_not_up_in_a_quiet_one(index, level):
    season = Indices(np.full((3, 1), index), length=2)
    bank = after([10, 10, 30], season=season, pooled=only(4, pattern=1, patterns=4))
    assert_allclose(bank.blend(1), level * index)


def test_losses_are_faded_squared_errors_in_totals_over_the_interval():
    # The slowest smoother says 2 x 10 for 20 + 60, and then 2 x 15 for 60 + 10.
    bank = after([10, 20, 60, 10], cover=2)
    assert bank.loss[0, 0, 0] == pytest.approx(0.97 * 60**2 + 40**2)
    assert_allclose(bank.error_count, 1.97)


def test_weights_fall_with_a_power_of_the_items_losses_and_with_the_catalogues():
    # All miss 20 by 10. Then the fastest misses 60 by 43, and the others by 45.
    losses = 0.97 * 10**2 + np.array([45, 45, 45, 45, 43, 45]) ** 2
    pooled = np.array([0.1, 0, 0, 0, 0, -0.2])
    weights = (losses / losses.mean() + 0.001) ** (-1.97 / 4) * np.exp(-8 * pooled)
    levels = [30, 30, 30, 30.75, 47.1, 30]
    assert_allclose(after([10, 20, 60], pooled=pooled).blend(2), np.average(levels, weights=weights))


def test_smoothers_that_have_made_no_error_are_all_as_good_as_their_mean():
    assert_allclose(after([8, 8, 8]).relative_losses, np.log(1.001))


def test_an_item_votes_by_the_root_of_its_level_once_it_has_an_error():
    assert after([9]).votes().tolist() == [0]
    assert after([9, 9]).votes().tolist() == [3]


def test_misses_are_in_units_of_the_root_of_forecast_plus_level():
    # The forecast was 4, and the slowest level is now 12.
    assert_allclose(np.ravel(after([4, 20]).misses), [16 / 4, 4 / 4, (16 / 4) ** 2])
