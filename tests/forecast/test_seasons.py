import numpy as np
import pytest
from numpy.testing import assert_allclose

from simengine.forecast.seasons import Indices, season_totals


def column(*values):
    return np.array(values, dtype=float)[:, None]


def test_the_average_is_centred_and_stops_where_its_window_would_pass_the_end():
    sold, average = season_totals(column(3, 6, 9, 12, 21), 3)
    assert sold.ravel().tolist() == [3, 6, 9, 12, 0]
    # The first period has nothing before it, so it takes the first whole window.
    assert average.ravel().tolist() == [6, 6, 9, 14, 0]


def test_an_even_window_has_its_extra_period_in_the_past():
    _, average = season_totals(column(4, 8, 12, 16, 40), 4)
    assert average.ravel().tolist() == [10, 10, 10, 19, 0]


@pytest.mark.parametrize(("length", "grace"), [(4, 1), (11, 1), (12, 2), (52, 8)])
def test_a_season_counts_only_if_the_item_had_sold_by_the_end_of_its_first_sixth(length, grace):
    launches = np.array([grace - 1, grace])
    demand = 0.5 * (np.arange(length)[:, None] >= launches)
    _, average = season_totals(demand, length)
    assert_allclose(average[0], [0.5 * (length - grace + 1) / length, 0])


@pytest.mark.parametrize(("length", "memory"), [(7, 0.95), (12, 0.75)])
def test_earlier_seasons_fade_slowly_for_weekdays_and_fast_for_months(length, memory):
    demand = np.full((2 * length + 1, 1), 10.0)
    demand[::length] = column(30, 20, 5)
    values = Indices.of(demand, np.full_like(demand, 10), length).values
    second = (2 + 3 * memory) / (1 + memory)
    third = (0.5 + 2 * memory + 3 * memory**2) / (1 + memory + memory**2)
    assert_allclose(values[::length].ravel(), [3, second, third])
    assert_allclose(values[1::length], 1)


def test_doubt_counts_as_seasons_in_which_the_prior_was_seen():
    values = Indices.of(column(0.3, 0), column(0.1, 0), 2, prior=column(1.5, 0.4), doubt=2).values
    assert_allclose(values.ravel(), [(3 + 2 * 1.5) / 3, 0.4])


@pytest.mark.parametrize(
    ("origin", "expected"),
    [
        (3, [1, 1, 1, 1, 1, 1]),
        # The average around period 3 needs period 4.
        (4, [10, 11, 12, 1, 10, 11]),
        (5, [11, 12, 13, 10, 11, 12]),
        (6, [12, 13, 14, 11, 12, 13]),
    ],
)
def test_an_index_is_used_once_its_whole_window_is_past(origin, expected):
    indices = Indices(column(*range(10, 18)), length=4)
    assert indices.known(origin, origin + np.arange(6)).ravel().tolist() == expected


def test_an_unknown_period_has_no_index_and_does_not_lower_the_average():
    sold, average = season_totals(column(3, 6, np.nan, 12, 21), 3)
    assert sold.ravel().tolist() == [3, 6, 0, 12, 0]
    assert average.ravel().tolist() == [4.5, 4.5, 0, 16.5, 0]


def test_a_smoothed_index_spreads_a_peak_over_its_neighbours_in_a_triangle():
    sold, ones = column(10, 10, 10, 100, 10, 10, 10), np.ones((7, 1))
    indices = Indices.smoothed(sold, 10 * ones, length=52, prior=ones, doubt=0, reach=1)
    assert_allclose(indices.values.ravel(), [1, 1, 1 + 9 / 4, 1 + 9 / 2, 1 + 9 / 4, 1, 1])


@pytest.mark.parametrize("doubt", [0, 3])
def test_an_item_that_follows_the_catalogue_keeps_its_sharp_peak(doubt):
    prior = column(1, 1, 1, 6, 1, 0.2, 1)
    indices = Indices.smoothed(10 * prior, np.full((7, 1), 10.0), 52, prior, doubt, reach=2)
    assert_allclose(indices.values, prior)


def test_a_smoothed_index_is_not_known_until_its_neighbours_averages_have_ended():
    def known_at(origin, periods):
        sold, average = season_totals(demand[:periods], 12)
        indices = Indices.smoothed(sold, average, 12, np.ones((periods, 1)), doubt=1, reach=2)
        return indices.known(origin, origin + np.arange(12))

    demand = np.random.default_rng(0).poisson(20, (50, 1)).astype(float)
    for origin in (12, 20, 37):
        assert np.array_equal(known_at(origin, periods=origin), known_at(origin, periods=50))
