import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import simengine
from simengine import InputError
from simengine.forecast.asking import call_forecaster
from simengine.model.history import Calendar, History


def ahead(last, h, freq):
    if isinstance(freq, int):
        return last + freq * np.arange(1, h + 1)
    return pd.date_range(last + pd.tseries.frequencies.to_offset(freq), periods=h, freq=freq)


def repeated(df, h, freq):
    last = df.groupby("unique_id", sort=False).last()
    rows = [(item, ds, row.y) for item, row in last.iterrows() for ds in ahead(row.ds, h, freq)]
    return pd.DataFrame(rows, columns=["unique_id", "ds", "Naive"])


class Naive:
    """Repeats each item's last figure, and keeps what it answered from."""

    def __init__(self, freq=1, refuses=lambda rows: False):
        self.freq, self.refuses, self.shown = freq, refuses, []

    def forecast(self, df, h):
        if any(self.refuses(rows) for _, rows in df.groupby("unique_id")):
            raise ValueError("tiny datasets")
        self.shown.append(df)
        return repeated(df, h, self.freq)


class Fitted:
    """Shaped like MLForecast, with two models: the last figure, and 2 more."""

    def __init__(self):
        self.models, self.freq, self.ts, self.fits = ["Naive", "Higher"], 1, {}, []

    def fit(self, df):
        self.ts["past"] = df
        self.fits.append(df["ds"].max())

    def predict(self, h, new_df=None):
        answer = repeated(self.ts["past"] if new_df is None else new_df, h, self.freq)
        return answer.assign(Higher=answer["Naive"] + 2)


def numbered(periods, items="BA", **more):
    demand = 100.0 * np.arange(1, len(items) + 1)[:, None] + np.arange(periods)
    return replace(History(tuple(items), demand, np.full(len(items), periods)), **more)


def asked(forecaster, history, first, horizon=1):
    return call_forecaster(forecaster, history, history.demand, first, horizon)


def figures(table):
    return {item: list(rows["y"]) for item, rows in table.groupby("unique_id")}


@pytest.mark.parametrize(("first", "earliest"), [(1, 1), (6, 3), (7, 4), (30, 18)])
def test_a_forecaster_warms_up_on_twelve_origins_but_sees_half_the_training_periods(first, earliest):
    answers = asked(Naive(), numbered(first + 1), first).table
    assert answers["cutoff"].unique().tolist() == list(range(earliest, first + 2))


def test_a_forecaster_gets_a_plain_table_of_the_past_and_its_answers_get_their_cutoffs():
    forecaster = Naive()
    answers = asked(forecaster, numbered(3), first=3)
    past = pd.DataFrame({"unique_id": list("BBAA"), "ds": [1, 2, 1, 2], "y": [100.0, 101, 200, 201]})
    pd.testing.assert_frame_equal(forecaster.shown[0], past)
    rows = [["B", 3, 101, 2], ["A", 3, 201, 2], ["B", 4, 102, 3], ["A", 4, 202, 3]]
    assert (answers.table.to_numpy().tolist(), answers.notes) == (rows, [])


def test_an_item_is_shown_from_its_first_record_to_its_last():
    blank, forecaster = np.nan, Naive("MS")
    sales = {
        "zeros": [0, 0, 3, 4, 5, 6, 7, 8, 9],
        "late": [blank] * 7 + [2, 1],
        "ended": [5, 6, 7, 8] + [blank] * 5,
    }
    months = pd.date_range("2023-01-01", periods=9, freq="MS").strftime("%F")
    table = pd.DataFrame(sales, months).T.rename_axis("item").reset_index()
    result = simengine.backtest(table, "newsvendor", forecasts=forecaster, lead_time=0)
    assert figures(forecaster.shown[-1]) == {"zeros": sales["zeros"], "late": [2, 1], "ended": [5, 6, 7, 8]}
    assert "late" not in figures(forecaster.shown[-3])
    assert "the built-in forecast serves before the first record of late" in result.notes
    assert any(note.startswith("your forecasts lack 2 figures") for note in result.notes)


def test_starts_stay_in_place_when_a_broken_first_period_is_left_out():
    days = pd.date_range("2024-01-05", "2024-03-03")
    table = pd.DataFrame({"date": [*days, *days[-14:]], "item": ["a"] * len(days) + ["b"] * 14, "sales": 1})
    forecaster = Naive("W-MON")
    simengine.backtest(table, "newsvendor", forecasts=forecaster, period="week", lead_time=0)
    assert figures(forecaster.shown[-1]) == {"a": [7] * 8, "b": [7, 7]}


def test_unknown_periods_are_filled_from_the_past_alone():
    forecaster, evidence = Naive(), np.array([[np.nan, 2, 4, np.nan, np.nan, 90, np.nan]])
    answers = call_forecaster(forecaster, numbered(7, "A"), evidence, first=6, horizon=1)
    assert figures(forecaster.shown[-1]) == {"A": [2, 4, 3, 3, 90, 32]}
    assert "3 item-periods of unknown demand" in answers.notes[0]


def test_items_that_are_too_short_wait_until_they_are_long_enough():
    history = numbered(12, "ABCD", starts=np.array([0, 7, 9, 0]))
    answers = asked(Naive(refuses=lambda rows: len(rows) < 4), history, first=10)
    assert answers.table.groupby("unique_id")["cutoff"].min().to_dict() == {"A": 5, "B": 11, "D": 5}
    assert "gave none for B, C, as with too short a history (ValueError: tiny datasets)" in answers.notes[-1]


def test_an_item_that_fails_for_its_own_reason_takes_no_shorter_one_with_it():
    history = numbered(12, "ABC", starts=np.array([0, 0, 3]))
    answers = asked(Naive(refuses=lambda rows: rows["y"].iloc[0] == 100), history, first=10)
    assert answers.table["unique_id"].value_counts().to_dict() == {"B": 8, "C": 8}


def test_a_forecaster_that_always_fails_is_refused_with_its_reason():
    with pytest.raises(InputError, match=r"failed \(ValueError: tiny datasets\)"):
        asked(Naive(refuses=lambda rows: True), numbered(6), first=4)


def test_a_forecaster_must_answer_with_a_table():
    class Bare:
        def forecast(self, df, h):
            return [1.0] * h

    with pytest.raises(InputError, match="must return a DataFrame"):
        asked(Bare(), numbered(3), first=2)


def test_a_fit_is_kept_for_a_while_on_a_copy_and_its_models_are_averaged():
    forecaster = Fitted()
    answers = asked(forecaster, numbered(222, "A"), first=212)
    assert forecaster.fits == [200, 204, 208, 212, 216, 220, 222]
    assert not forecaster.ts
    assert list(answers.table["forecast"]) == list(100 + answers.table["cutoff"])
    assert answers.notes[0] == "your forecaster has Naive and Higher; their mean is used"


@pytest.mark.parametrize(
    ("calendar", "freq", "first_shown"),
    [
        (Calendar("week", np.datetime64("2024-01-03")), "W-WED", "2024-01-03"),
        (Calendar("week", np.datetime64("2024-01-03")), "W", "2024-01-07"),
        (Calendar("week", np.datetime64("2024-01-07"), dated_by_end=True), "W-MON", "2024-01-01"),
        (Calendar("week", np.datetime64("2024-01-07"), dated_by_end=True), "7D", "2024-01-07"),
        (Calendar("month", np.datetime64("2024-01-01")), "ME", "2024-01-31"),
        (Calendar("month", np.datetime64("2024-01-01")), 1, "1"),
        (Calendar(first_number=5), "MS", "2000-01-01"),
    ],
)
def test_periods_are_labelled_to_suit_the_forecasters_freq(calendar, freq, first_shown):
    forecaster = Naive(freq)
    answers = asked(forecaster, numbered(4, "A", calendar=calendar), first=4, horizon=2).table
    assert str(forecaster.shown[0]["ds"][0])[:10] == first_shown
    assert [str(ds)[:10] for ds in answers["ds"][-2:]] == list(map(str, calendar.labels(4, 6)))


@pytest.mark.parametrize("freq", ["D", "MS", "fortnightly"])
def test_a_freq_of_another_length_is_refused(freq):
    weekly = numbered(8, calendar=Calendar("week", np.datetime64("2024-01-01")))
    with pytest.raises(InputError, match="by week; make it with freq='W'"):
        asked(Naive(freq), weekly, first=6)


def lines_with_a_late_item():
    weeks = pd.date_range("2023-01-04", periods=30, freq="W-WED")
    sales = [*range(10, 40), 5, 6, 7]
    return pd.DataFrame({"date": [*weeks, *weeks[-3:]], "item": ["old"] * 30 + ["new"] * 3, "sales": sales})


def planned_demand(forecaster):
    before, stock = pickle.dumps(forecaster), pd.DataFrame({"item": ["old", "new"], "on hand": 0})
    simengine.backtest(lines_with_a_late_item(), "newsvendor", forecasts=forecaster)
    result = simengine.plan(lines_with_a_late_item(), stock, "newsvendor", forecasts=forecaster, lead_time=1)
    assert pickle.dumps(forecaster) == before
    return result.orders.set_index("item")["lead_time_demand"]


@pytest.mark.slow
def test_statsforecast_works_as_it_is():
    library = pytest.importorskip("statsforecast")
    from statsforecast.models import HistoricAverage

    demand = planned_demand(library.StatsForecast([HistoricAverage()], freq="W"))
    assert demand.to_dict() == pytest.approx({"old": 2 * 24.5, "new": 2 * 6})


@pytest.mark.slow
def test_statsforecasts_models_roll_forward_between_fits():
    library = pytest.importorskip("statsforecast")
    from statsforecast.models import Naive

    answers = asked(library.StatsForecast([Naive()], freq=1), numbered(220, "A"), first=212, horizon=2)
    assert list(answers.table["forecast"]) == list(99 + answers.table["cutoff"])
    assert set(answers.table["ds"] - answers.table["cutoff"]) == {1, 2}
    assert "fitted anew" in answers.notes[0]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_mlforecast_works_as_it_is():
    library = pytest.importorskip("mlforecast")
    from sklearn.linear_model import LinearRegression

    demand = planned_demand(library.MLForecast(LinearRegression(), freq="W", lags=[4]))
    assert demand["old"] == pytest.approx(40 + 41, abs=0.01)
    assert demand["new"] > 0
