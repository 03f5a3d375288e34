import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import simengine
from simengine import InputError
from simengine.forecast.own import OwnForecasts
from tests.forecast import plain
from tests.support import sales

NO_SD = np.nan


def own(*rows):
    """Each row is an item, an origin, a target, a mean and an sd."""
    item, origin, target, mean, sd = np.array(rows, dtype=float).T
    return OwnForecasts(item.astype(int), origin.astype(int), target.astype(int), mean, sd)


def overlaid(forecasts, demand, cover=1, first=0, horizon=2):
    """Means, sds and the count of gaps, over a built-in forecast of 7 with an sd of 3."""
    demand = np.array(demand, dtype=float)
    shape = (demand.shape[1] + 1 - first, len(demand), horizon)
    means, sds = np.full(shape, 7.0), np.full(shape, 3.0)
    return means, sds, forecasts.overlay(means, sds, demand, cover, first)


def test_a_batch_keeps_its_own_items_forecasts_under_their_new_numbers():
    chosen = own((0, 1, 2, 10, 1), (1, 2, 3, 20, 2), (2, 3, 4, 30, 3)).select(np.array([2, 0]))
    rows = np.column_stack([chosen.item, chosen.origin, chosen.target, chosen.mean, chosen.sd])
    assert rows.tolist() == [[1, 1, 2, 10, 1], [0, 3, 4, 30, 3]]


def test_a_forecast_holds_from_its_origin_until_a_newer_one_is_made():
    forecasts = own((0, 3, 3, 40, 4), (0, 1, 3, 20, 2))
    means, sds, _ = overlaid(forecasts, [[5, 5, 5]], horizon=4)
    for_period_3 = [0, 1, 2, 3], 0, [3, 2, 1, 0]
    assert means[for_period_3].tolist() == [7, 20, 20, 40]
    assert_allclose(sds[for_period_3], [3, 2, 2, 4])
    assert (means != 7).sum() == 3


def test_the_last_of_two_rows_for_the_same_forecast_holds():
    means, _, _ = overlaid(own((0, 0, 0, 20, 2), (0, 0, 0, 30, 2)), [[5]])
    assert means[0, 0].tolist() == [30, 7]


def test_forecasts_for_periods_out_of_reach_are_passed_over():
    forecasts = own((0, 0, -1, 99, 1), (0, 0, 0, 20, 1), (0, 0, 3, 99, 1), (1, 0, 2, 30, 1), (1, 2, 2, 99, 1))
    means, _, _ = overlaid(forecasts, [[5], [5]])
    assert means.tolist() == [[[20, 7], [7, 7]], [[7, 7], [7, 30]]]


def test_gaps_are_counted_within_the_protection_interval_and_the_test():
    # Origins 1, 2 and 3 need periods 1-2, 2-3 and 3. Only period 2 has a forecast.
    _, _, missing = overlaid(own((0, 0, 2, 20, 1)), [[5] * 4], cover=2, first=1, horizon=3)
    assert missing == 3


def test_the_built_in_spread_stands_in_until_the_forecast_has_errors_of_its_own():
    _, sds, _ = overlaid(own((0, 0, 0, 9, NO_SD), (0, 1, 1, 10, NO_SD)), [[13]], horizon=1)
    # One error of 4 counts for a ninth.
    assert_allclose(sds.ravel() ** 2, [3**2, 4**2 / 9 + 3**2 * 8 / 9])


def test_the_spread_is_measured_on_whole_intervals_that_were_forecast_and_have_ended():
    demand = [12, 7, 15, 9, 11, 20, 6, 10]

    def mean(origin, target):
        return 8 + origin + 2 * (target - origin)

    rows = [(1, made, t, mean(made, t), NO_SD) for made in range(2, 9) for t in range(made, made + 3)]
    # Origin 1 forecast only half of its interval, so it is not judged.
    forecasts = own((1, 1, 1, 50, NO_SD), *rows)
    _, sds, _ = overlaid(forecasts, [[4] * 8, demand], cover=2, first=5, horizon=3)
    errors = [(mean(t, t) + mean(t, t + 1), demand[t] + demand[t + 1]) for t in range(2, 7)]
    for origin in range(5, 9):
        means = [mean(origin, origin + step) for step in range(3)]
        assert_allclose(sds[origin - 5, 1], plain.period_sds(errors[: origin - 3], means, 2, 2 * 3**2))
    assert_allclose(sds[:, 0], 3)


def test_a_net_return_counts_as_no_demand_in_the_spread():
    _, sds, _ = overlaid(own((0, 0, 0, 4, NO_SD), (0, 1, 1, 3, NO_SD)), [[-50]], horizon=1)
    # An error of 4, at a demand of (3 x 4 + 0) / 4.
    assert sds[1, 0, 0] ** 2 == pytest.approx(4**2 / 9 + 3**2 * 8 / 9)


def test_returns_are_netted_over_the_interval_and_unknown_periods_are_not_judged():
    rows = [(0, made, t, 5, NO_SD) for made in range(3) for t in (made, made + 1)]

    def last_sd(demand):
        return overlaid(own(*rows), [demand], cover=2)[1][-1, 0]

    assert_allclose(last_sd([14, -4]), last_sd([5, 5]))
    assert (last_sd([5, 5]) < 3).all()
    assert_allclose(last_sd([5, np.nan]), 3)


def test_no_figure_is_missing_after_an_item_has_ended():
    means, evidence = np.full((5, 1, 1), 7.0), np.full((1, 4), 5.0)
    assert own((0, 0, 0, 20, 1)).overlay(means, means / 2, evidence, 1, 0, lengths=np.array([3])) == 2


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
