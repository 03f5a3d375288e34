"""Easter and working days. Histories are synthetic."""

import numpy as np
import pandas as pd
import pytest

from simengine.forecast import smoothing
from simengine.forecast.smoothing import Pool
from simengine.model.history import Calendar

EASTERS = pd.to_datetime(["2019-04-21", "2020-04-12", "2021-04-04", "2022-04-17", "2023-04-09", "2024-03-31"])


def errors(mean, calendar, dated):
    """Of the forecasts for the next period, as a share of the true mean."""
    demand = np.random.default_rng(0).poisson(mean, (20, len(mean))).astype(float)
    calendar = calendar if dated else Calendar(calendar.unit)
    pool = Pool.of(demand, np.full(20, len(mean)), calendar, 1)
    return smoothing.forecast(demand, pool, 1, 0, 1)[0][:-1].mean(axis=(1, 2)) / mean - 1


def test_a_peak_in_the_week_before_easter_moves_with_it():
    mondays = pd.date_range("2019-01-07", "2024-04-29", freq="7D")
    is_easter = (mondays + pd.Timedelta(days=6)).isin(EASTERS)
    calendar, mean = Calendar("week", np.datetime64("2019-01-07")), np.where(is_easter, 300, 200)
    dated, undated = (errors(mean, calendar, dated)[is_easter][-1] for dated in (True, False))
    assert undated < -0.25
    assert abs(dated) < 0.15


@pytest.mark.parametrize(("per_day", "least", "most"), [(1, 0, 0.7), (0, 0.9, 1.1)])
def test_months_follow_their_working_days_only_if_demand_does(per_day, least, most):
    edges = np.arange("2015-01", "2024-02", dtype="datetime64[M]").astype("datetime64[D]")
    mean = 50 * (22 + per_day * (np.busday_count(edges[:-1], edges[1:]) - 22))
    dated, undated = (errors(mean, Calendar("month", edges[0]), dated)[-36:].std() for dated in (True, False))
    assert least < dated / undated < most
