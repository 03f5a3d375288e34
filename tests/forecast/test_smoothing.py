import numpy as np
import pytest
from numpy.testing import assert_allclose

from simengine.forecast import smoothing
from simengine.forecast.smoothing import Pool
from simengine.model.history import Calendar
from tests.forecast import plain


def pool_of(demand, season=1, cover=1, lengths=None):
    demand = np.array(demand, dtype=float)
    calendar = (
        Calendar("day")
        if season == 7
        else Calendar("week")
        if season == 52
        else Calendar("month", None, 12 // season)
    )
    return Pool.of(demand, np.array(lengths or [demand.shape[1]] * len(demand)), calendar, cover)


def forecasts(demand, season, first, cover=2):
    demand = np.array(demand, dtype=float)
    return smoothing.forecast(demand, pool_of(demand, season, cover), cover, first, cover)


def mixed_catalogue(season, growth, periods=30):
    """Items that are large, small, intermittent, launched late, ended early, returned, and never sold."""
    random = np.random.default_rng(season)
    wave = 1 + 0.6 * np.sin(2 * np.pi * np.arange(periods) / season)
    sizes = np.array([[200], [8], [0.6], [30], [50], [15], [0]])
    demand = 0.7 * random.poisson(sizes * wave * growth ** np.arange(periods))
    demand[3, :9] = demand[4, 19:] = demand[5, 14:] = 0
    demand[1, 12] = -4
    return demand, [periods] * 4 + [19] + [periods] * 2


@pytest.mark.parametrize(
    ("season", "cover", "growth"),
    [
        (1, 1, 1.06),
        (1, 3, 0.9),
        (2, 1, 1),
        (7, 2, 1.06),
        (12, 2, 0.93),
        pytest.param(52, 2, 1.01, marks=pytest.mark.slow),
    ],
)
def test_every_mean_and_sd_agrees_with_the_method_stated_one_number_at_a_time(season, cover, growth):
    demand, lengths = mixed_catalogue(season, growth, periods=max(30, 2 * season + 8))
    means, sds = smoothing.forecast(demand, pool_of(demand, season, cover, lengths), cover, 0, 5)
    plain_means, plain_sds = plain.forecast(demand.tolist(), lengths, season, cover, 5)
    assert_allclose(means, plain_means, rtol=1e-9, atol=1e-12)
    assert_allclose(sds, plain_sds, rtol=1e-9, atol=1e-12)


def test_the_first_forecast_is_the_first_sale_give_or_take_half():
    means, sds = forecasts([[10]], season=1, first=1)
    assert_allclose(means, [[[10, 10]]])
    assert_allclose(sds, [[[10 / np.sqrt(2)] * 2]])


@pytest.mark.parametrize(("second", "drift"), [(12, 1.16), (8, 0.84), (10, 1), (30, 1.5), (1, 0.5)])
def test_a_miss_that_items_share_is_a_drift_less_the_part_that_may_be_chance(second, drift):
    # Ten equal misses m: chance explains 2 x 10 m^2 of (10 m)^2, so four fifths of the miss is kept.
    assert_allclose(pool_of([[10, second]] * 10).drift, [1, 1, drift])


def test_a_miss_of_one_item_alone_is_no_drift():
    assert pool_of([[10, 30]] + [[10, 10]] * 9).drift.tolist() == [1, 1, 1]


def test_misses_that_cancel_are_no_drift():
    # By origin: the catalogue's error, forecast and noise.
    totals = np.array([[0, 0, 0], [0, 40, 9]], dtype=float)
    assert smoothing._drift(totals, cover=1).tolist() == [1, 1]


def test_the_forecast_is_the_blend_times_the_drift():
    means, _ = forecasts([[10, 12]] * 10, season=1, first=2, cover=1)
    assert_allclose(means, np.full((1, 10, 1), np.mean([11, 11, 11, 11, 11.4, 11]) * 1.16))


def test_the_catalogues_pattern_weighs_items_by_the_root_of_their_size():
    # Indices of 1.5 and 0.5 with the weight 10, flat ones with the weight 2, and a hundredth of doubt.
    season = pool_of([[150, 50], [4, 4]], season=2).season
    assert_allclose(season.values.ravel(), (np.array([15 + 2, 5 + 2]) / 12 + 0.01) / 1.01)


def test_a_calendar_without_seasons_gets_no_seasonal_patterns():
    pool = pool_of([[150, 50]], season=1)
    assert pool.season is None
    assert pool.losses.shape == (3, 1, 6)


def test_an_item_has_no_say_after_its_records_end():
    going_on, ended = [10, 14, 9, 12, 15, 11], [90, 10, 70, 0, 0, 0]
    both, alone = pool_of([going_on, ended], lengths=[6, 3]), pool_of([going_on])
    assert_allclose(both.losses[4:], alone.losses[4:])
    assert_allclose(both.spread.variance(4, np.ones(1)), alone.spread.variance(4, np.ones(1)))
    assert not np.allclose(both.losses[3], alone.losses[3])


def test_a_catalogue_taken_in_chunks_gives_the_same_forecasts(monkeypatch):
    demand, _ = mixed_catalogue(4, 1.06)
    at_once = forecasts(demand, 4, first=0)
    monkeypatch.setattr(smoothing, "_ITEMS_AT_ONCE", 3)
    assert_allclose(forecasts(demand, 4, first=0), at_once, rtol=1e-9)


@pytest.mark.parametrize("cover", [2, 9])
def test_an_item_gets_the_same_bits_alone_as_in_a_batch(cover):
    demand, lengths = mixed_catalogue(7, 1.06)
    pool = pool_of(demand, 7, cover, lengths)
    together = np.array(smoothing.forecast(demand, pool, cover, 10, 12))
    for item in range(3):
        assert np.array_equal(smoothing.forecast(demand[[item]], pool, cover, 10, 12), together[:, :, [item]])


def test_no_forecast_uses_the_future_of_any_item():
    demand = np.random.default_rng(0).poisson(9, (5, 60)).astype(float)
    changed = demand + 40 * (np.arange(60) >= 45)
    for before, after in zip(forecasts(demand, 12, 30), forecasts(changed, 12, 30), strict=True):
        assert np.array_equal(before[:16], after[:16])
        assert not np.array_equal(before[16], after[16])


PERIOD = np.arange(320)
# The season's length, the true mean, and the most that errors may exceed those of the true mean.
PATTERNS = {
    "level": (1, np.full(320, 50), 1.05),
    "trend": (1, 20 + 3 * PERIOD, 1.25),
    "weekdays": (7, 50 * np.array([1, 1.2, 1.2, 1.4, 1.9, 0.3, 0])[PERIOD % 7], 1.05),
    "months": (12, 50 + 30 * np.sin(2 * np.pi * PERIOD / 12), 1.05),
    "weeks": (52, 50 + 80 * (PERIOD % 52 > 47), 1.05),
    "intermittent": (12, np.full(320, 0.2), 1.05),
}


@pytest.mark.parametrize("name", PATTERNS)
def test_errors_are_near_the_least_possible_and_the_spread_matches_them(name):
    season, mean, allowed = PATTERNS[name]
    demand = np.random.default_rng(0).poisson(mean, (60, len(mean)))
    means, sds = (part[:-2] for part in forecasts(demand, season, first=260))
    true_total = (mean[260:-1] + mean[261:])[:, None]
    # The coming demand is Poisson, so its variance is its mean. The forecast's own error adds to that.
    true_variance = (true_total + (means.sum(axis=2) - true_total) ** 2).mean()
    assert np.sqrt(true_variance / true_total.mean()) < allowed
    assert np.sqrt((sds**2).sum(axis=2).mean() / true_variance) == pytest.approx(1, abs=0.07)
