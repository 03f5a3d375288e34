"""The objects that users bring to forecast with: how each kind is asked, and how it wants periods dated."""

import copy
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol, runtime_checkable

import numpy as np
import pandas as pd
from pandas.tseries.frequencies import to_offset

from simengine.errors import InputError
from simengine.model.history import Calendar

_INVENTED_START = "2000-01-01"
_FREQUENCIES = {"day": "D", "week": "W", "month": "MS", "quarter": "QS", "year": "YS"}


@runtime_checkable
class Forecasting(Protocol):
    """The interface of statsforecast's `StatsForecast`."""

    def forecast(self, *, df: pd.DataFrame, h: int) -> object:
        """From `unique_id`, `ds` and `y`, a frame of `unique_id`, `ds` and the forecasts."""


@runtime_checkable
class Fitting(Protocol):
    """The interface of mlforecast's `MLForecast`."""

    def fit(self, df: pd.DataFrame) -> object: ...

    def predict(self, h: int) -> object: ...


Forecaster = Forecasting | Fitting
Update = Callable[[pd.DataFrame], object]
"""Forecasts from a longer past, with the parameters of an earlier fit."""


def is_forecaster(given: object) -> bool:
    # A table with a column called "forecast" would pass for one.
    return isinstance(given, Forecasting | Fitting) and not isinstance(given, pd.DataFrame)


def holds_models(forecaster: Forecaster) -> bool:
    """As those of both libraries do. Each column of its answer is then one model's."""
    return hasattr(forecaster, "models")


def ask(forecaster: Forecaster, past: pd.DataFrame, horizon: int, keep: bool) -> tuple[object, Update | None]:
    """The answer of a new fit; and, to `keep` that fit, a way to update it if there is one."""
    if isinstance(forecaster, Forecasting) and not holds_models(forecaster):
        return forecaster.forecast(df=past, h=horizon), None
    fitted: Any = _unshared(forecaster)
    if isinstance(fitted, Forecasting):
        if not (keep and _can_roll_forward(fitted)):
            return fitted.forecast(df=past, h=horizon), None
        update = _rolling_forward(fitted, past, horizon)
        return update(past), update
    fitted.fit(past)
    answer = fitted.predict(horizon)
    if "new_df" not in inspect.signature(fitted.predict).parameters:
        return answer, None
    return answer, lambda longer: fitted.predict(horizon, new_df=longer)


def _unshared(forecaster: Forecaster) -> Forecaster:
    """A copy to fit. Both libraries set new attributes when they fit, and mlforecast changes its `ts` too."""
    copied: Any = copy.copy(forecaster)
    if hasattr(copied, "ts"):
        copied.ts = copy.deepcopy(copied.ts)
    return copied  # type: ignore[no-any-return]


def _can_roll_forward(forecaster: Any) -> bool:
    fallback = getattr(forecaster, "fallback_model", None)
    models = [*forecaster.models, *([] if fallback is None else [fallback])]
    return isinstance(forecaster, Fitting) and all(hasattr(model, "forward") for model in models)


def _rolling_forward(forecaster: Any, past: pd.DataFrame, horizon: int) -> Update:
    """statsforecast's dear models, such as ETS and ARIMA, run on new figures without a new search."""
    forecaster.fit(past)
    models_of = dict(zip(forecaster.uids, forecaster.fitted_, strict=True))
    names = [repr(model) for model in forecaster.models]
    is_numbered = isinstance(forecaster.freq, int)

    def update(longer: pd.DataFrame) -> pd.DataFrame:
        items, dates, means = [], [], []
        for item, rows in longer.groupby("unique_id", sort=False):
            last, demand = rows["ds"].iloc[-1], rows["y"].to_numpy(copy=True)
            items += [item] * horizon
            if is_numbered:
                dates += list(last + forecaster.freq * np.arange(1, horizon + 1))
            else:
                dates += list(pd.date_range(last, periods=horizon + 1, freq=forecaster.freq)[1:])
            means.append(
                np.column_stack([fit.forward(y=demand, h=horizon)["mean"] for fit in models_of[item]])
            )
        return pd.DataFrame(np.vstack(means), columns=names).assign(unique_id=items, ds=dates)

    return update


@dataclass(frozen=True)
class Dating:
    """The history's labels for its periods and those ahead, and the labels that a forecaster is shown."""

    ours: "pd.Index[Any]"
    shown: "pd.Index[Any]"
    note: str = ""

    @staticmethod
    def of(forecaster: Forecaster, calendar: Calendar, periods: int) -> "Dating":
        """Both libraries date their answers by their `freq`, so the periods are labelled to suit it."""
        labels = pd.Index(calendar.labels(0, periods))
        ours = labels if calendar.start is None else pd.to_datetime(labels)
        freq = getattr(forecaster, "freq", None)
        if freq is None:
            return Dating(ours, ours)
        if isinstance(freq, int | np.integer):
            return Dating(ours, pd.Index(calendar.first_number + int(freq) * np.arange(periods)))
        try:
            step = to_offset(freq)
            if calendar.start is None:
                note = (
                    f"the periods have no dates, so your forecaster is shown some from {_INVENTED_START} on"
                )
                return Dating(ours, pd.date_range(_INVENTED_START, periods=periods, freq=step), note)
            edges = pd.to_datetime(calendar.first_days(np.arange(periods + 1)))
            for start in (pd.Timestamp(str(labels[0])), edges[0]):
                shown = pd.date_range(start, periods=periods, freq=step)
                if ((edges[:-1] <= shown) & (shown < edges[1:])).all():
                    return Dating(ours, shown)
        except (ValueError, TypeError, OverflowError):
            pass  # The message below serves a frequency that pandas cannot follow, too.
        stride = "" if calendar.stride == 1 else calendar.stride
        fitting = "1" if calendar.start is None else repr(f"{stride}{_FREQUENCIES[calendar.unit]}")
        raise InputError(
            f"the forecaster has freq={freq!r}, but the history is by {calendar.noun}; make it with "
            f"freq={fitting}, or sum the history by another period"
        )

    def as_ours(self, answer: pd.DataFrame) -> pd.DataFrame:
        if self.shown.equals(self.ours) or "ds" not in answer:
            return answer
        periods = self.shown.get_indexer(pd.Index(answer["ds"]))
        if (periods < 0).any():
            raise InputError(
                f"the forecaster answered for {answer['ds'][periods < 0].iloc[0]}, which is none of the "
                "periods ahead; date its forecasts by its own freq"
            )
        return answer.assign(ds=self.ours[periods])
