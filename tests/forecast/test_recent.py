import numpy as np
import pytest
from numpy.testing import assert_allclose

from simengine.forecast.recent import Recent, Windows


@pytest.mark.parametrize(("nearest", "farthest"), [(0, 1), (0, 4), (2, 7), (0, 99), (30, 40)])
def test_a_window_is_the_plain_mean_of_the_known_periods_before_each_origin(nearest, farthest):
    random = np.random.default_rng(0)
    values = np.where(random.random((20, 3)) < 0.3, np.nan, random.normal(5, 4, (20, 3)))
    origins = np.array([0, 1, 5, 6, 19, 20])
    windows = Windows(values, origins)
    counts, means = windows.count(farthest, nearest), windows.mean(farthest, nearest)
    for row, origin in enumerate(origins):
        for item in range(3):
            seen = [values[period, item] for period in range(20) if nearest < origin - period <= farthest]
            known = [value for value in seen if not np.isnan(value)]
            assert counts[row, item] == len(known)
            assert_allclose(means[row, item], sum(known) / len(known) if known else np.nan)


def test_an_items_past_starts_with_its_first_sale_and_leaves_out_unknown_periods():
    recent = Recent.of(np.array([[0, 0, 6, np.nan, 0, 3]]), first=2, season_length=1)
    assert recent.age.ravel().tolist() == [0, 1, 1, 2, 3]
    assert recent.usual.ravel().tolist() == [0, 6, 6, 3, 3]
