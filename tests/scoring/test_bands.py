import numpy as np
import pytest
from scipy import stats

from simengine.scoring.bands import Band, Unseen
from simengine.scoring.intervals import Sample


def paths(count):
    return Sample(np.full(count, 1 / count))


def test_one_discount_on_independent_paths_has_students_interval():
    gains = np.array([3.0, -1, 4, 1, 5, 9, 2])
    band, students = Band.of([0.1], gains[None], paths(7)), stats.ttest_1samp(gains, 0).confidence_interval()
    assert band.at(0.1) == band.around(gains) == pytest.approx((gains.mean(), *students))


def test_between_discounts_the_observations_are_interpolated():
    gains = np.random.default_rng(0).normal(size=(2, 24))
    band = Band.of([0.1, 0.3], gains, Sample.of_periods(24, 6, 0))
    assert band.at(0.15) == pytest.approx(band.around(0.75 * gains[0] + 0.25 * gains[1]))


def test_discounts_that_share_their_luck_cost_no_width():
    gains = np.random.default_rng(0).normal(size=30)
    many = Band.of([0, 0.1, 0.2, 0.3], np.outer([2, 1, 0, -1], gains), paths(30))
    assert many.at(0.1) == pytest.approx(Band.of([0.1], gains[None], paths(30)).at(0.1))


def test_trying_many_discounts_finds_no_more_by_luck():
    """With an interval for each on its own, a quarter of these would show a gain."""
    random, discounts = np.random.default_rng(0), np.linspace(0, 0.5, 11).tolist()
    bands = [Band.of(discounts, random.normal(size=(11, 40)), paths(40)) for _ in range(600)]
    assert 0.005 < np.mean([any(band.at(share).low > 0 for share in discounts) for band in bands]) < 0.04


def test_periods_that_share_their_luck_count_once():
    random, sample = np.random.default_rng(0), Sample.of_periods(72, 12, 0)
    bands = [Band.of([0.0], np.repeat(random.normal(size=(1, 18)), 4, axis=1), sample) for _ in range(600)]
    assert 0.005 < np.mean([band.at(0).low > 0 for band in bands]) < 0.04


def test_a_side_that_never_gained_cannot_gain_in_the_long_run():
    assert Band.of([0.1], np.array([[0.0, 0, -9]]), paths(3)).at(0.1).high == 0


def test_all_paths_leave_no_doubt_and_one_path_gives_no_interval():
    assert Band.of([0.0], np.array([[4.0, 8]]), Sample(np.array([0.25, 0.75]), exact=True)).at(0) == (7, 7, 7)
    assert np.isnan(Band.of([0.0], np.array([[4.0]]), paths(1)).at(0)[1:]).all()


def test_a_gain_in_proportion_to_sales_is_sure_however_they_vary():
    sales, sample = np.array([0.0, 0, 50, 0, 9, 0]), Sample.of_periods(6, 2, 0)
    assert Band.of([0.1], 2 * sales[None], sample).at(0.1).low < 0
    assert Band.of([0.1], 2 * sales[None], sample, sales).at(0.1) == pytest.approx((118, 118, 118))


def test_what_is_unseen_lowers_only_the_low_end():
    """Two items' bad luck of 3 and 4 is independent, and so comes to 5."""
    unseen = Unseen(np.array([[2.0, 4], [0, 0]]), np.array([[3.0, 3], [4, 4]])).over_items()
    assert Band.of([0.0, 0.2], np.ones((2, 4)), paths(4), unseen=unseen).at(0.05) == pytest.approx(
        (1, -6.5, 1)
    )
