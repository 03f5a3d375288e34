import numpy as np
import pandas as pd
import pytest

import simengine
from simengine import InputError
from simengine.forecast import smoothing
from tests.support import sales


def forecasts(demand, season, first, cover=2):
    pool = smoothing.Pool.of(demand, np.full(len(demand), demand.shape[1]), season, cover)
    return smoothing.forecast(demand, pool, cover, first, cover)


PERIOD = np.arange(320)
PATTERNS = {
    "level": (1, 50 + 0 * PERIOD),
    "trend": (1, 20 + 3 * PERIOD),
    "weekdays": (7, 50 * np.array([1, 1.2, 1.2, 1.4, 1.9, 0.3, 0])[PERIOD % 7]),
    "months": (12, 50 + 30 * np.sin(2 * np.pi * PERIOD / 12)),
    "weeks": (52, 50 + 80 * (PERIOD % 52 > 47)),
    "intermittent": (12, 0.2 + 0 * PERIOD),
}


@pytest.mark.parametrize("name", PATTERNS)
def test_errors_are_near_the_least_possible_and_the_spread_matches_them(name):
    season, mean = PATTERNS[name]
    demand = np.random.default_rng(0).poisson(mean, (60, len(mean))).astype(float)
    means, sds = (part[:-2] for part in forecasts(demand, season, first=260))
    actual = (demand[:, 260:-1] + demand[:, 261:]).T
    squared_error = ((means.sum(axis=2) - actual) ** 2).mean()
    assert np.sqrt(squared_error / actual.mean()) < 1.4
    assert np.sqrt((sds**2).sum(axis=2).mean() / squared_error) == pytest.approx(1, abs=0.25)


def test_no_forecast_uses_the_future_of_any_item():
    demand = np.random.default_rng(0).poisson(9, (5, 60)).astype(float)
    changed = demand + 40 * (np.arange(60) >= 45)
    for before, after in zip(forecasts(demand, 12, 30), forecasts(changed, 12, 30), strict=True):
        assert np.array_equal(before[:16], after[:16])
        assert not np.array_equal(before[16], after[16])


def perfect(history):
    ahead = history.merge(pd.DataFrame({"cutoff": history["date"].unique()}), how="cross")
    return ahead[ahead["date"] > ahead["cutoff"]].set_axis(["unique_id", "ds", "y", "cutoff"], axis=1)


def test_perfect_forecasts_from_a_file_remove_most_of_the_cost(tmp_path):
    perfect(sales()).to_csv(tmp_path / "forecasts.csv", index=False)
    ledgers = [
        simengine.backtest(sales(), "base-stock", forecasts=own).ledger
        for own in (tmp_path / "forecasts.csv", None)
    ]
    informed, usual = (rows.loc[rows["period"] >= "2023-04-01", "operating_cost"].sum() for rows in ledgers)
    assert informed < 0.25 * usual


def test_a_forecaster_is_shown_the_past_alone_and_is_obeyed():
    last_seen = []

    class Constant:
        def forecast(self, df, h):
            last_seen.append(df["ds"].max())
            days = pd.date_range(df["ds"].max(), periods=h + 1, freq="MS")[1:]
            rows = [(item, day, 500, 0) for item in df["unique_id"].unique() for day in days]
            return pd.DataFrame(rows, columns=["unique_id", "ds", "Constant", "sd"])

    ledger = simengine.backtest(sales(), "dro", forecasts=Constant(), lead_time=0).ledger
    assert (ledger["stock"] + ledger["demand"] == 500).all()
    assert last_seen == list(pd.date_range(last_seen[0], "2023-12-01", freq="MS"))


def test_a_forecast_may_not_see_its_own_period():
    with pytest.raises(InputError, match="not after its cutoff"):
        simengine.backtest(sales(), forecasts=perfect(sales()).assign(cutoff=lambda frame: frame["ds"]))
