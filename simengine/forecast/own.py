"""Forecasts that users bring. Each is used only from its own origin on."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

import numpy as np
import pandas as pd

from simengine.arrays import Floats, Ints
from simengine.errors import InputError
from simengine.forecast.errors import ErrorSpread
from simengine.forecast.smoothing import ByOrigin
from simengine.model.history import History

_WARM_UP_ORIGINS = 12


@runtime_checkable
class Forecaster(Protocol):
    """The interface of statsforecast's `StatsForecast`."""

    def forecast(self, *, df: pd.DataFrame, h: int) -> object:
        """From `unique_id`, `ds` and `y`, a frame of `unique_id`, `ds` and one column of forecasts."""


@dataclass(frozen=True)
class OwnForecasts:
    """One entry per forecast. `origin` counts the periods that it knew; an unknown `sd` is NaN."""

    item: Ints
    origin: Ints
    target: Ints
    mean: Floats
    sd: Floats

    def select(self, items: Ints) -> "OwnForecasts":
        """The forecasts of some items, which are numbered anew in the order given."""
        lane = pd.Index(items).get_indexer(pd.Index(self.item))
        kept = lane >= 0
        return OwnForecasts(lane[kept], self.origin[kept], self.target[kept], self.mean[kept], self.sd[kept])

    def overlay(self, means: ByOrigin, sds: ByOrigin, demand: Floats, cover: int, first: int) -> int:
        """Write the latest forecasts over the built-in ones; return how many lead-time figures had none."""
        items, periods = demand.shape
        horizon = means.shape[-1]
        spread = ErrorSpread(items, cover)
        pending: deque[Floats] = deque()
        missing = 0
        for origin, (own_mean, own_sd) in enumerate(self._latest(items, periods, horizon)):
            if len(pending) == cover:
                predicted = pending.popleft()
                # As in the built-in forecast, a net return counts as no demand.
                actual = np.maximum(demand[:, origin - cover : origin], 0).sum(axis=1)
                spread.record(np.nan_to_num(predicted), actual, live=~np.isnan(predicted))
            pending.append(own_mean[:, :cover].sum(axis=1))
            if origin < first:
                continue
            row, gaps = origin - first, np.isnan(own_mean)
            mean = np.where(gaps, means[row], own_mean)
            # The built-in forecast's spread stands in until this one has errors of its own.
            built_in_variance = (sds[row, :, :cover] ** 2).sum(axis=1)
            measured_sd = spread.sd(mean, built_in_variance)
            means[row] = mean
            sds[row] = np.where(np.isnan(own_sd), measured_sd, own_sd)
            periods_that_count = min(cover, periods - origin)
            missing += int(gaps[:, :periods_that_count].sum())
        return missing

    def _latest(self, items: int, periods: int, horizon: int) -> Iterator[tuple[Floats, Floats]]:
        """At each origin, the newest means and sds as (items, horizon); NaN where none has been made."""
        reach = periods + horizon
        mean, sd = np.full((items, reach), np.nan), np.full((items, reach), np.nan)
        in_reach = np.flatnonzero((self.target >= 0) & (self.target < reach))
        oldest_first = in_reach[np.argsort(self.origin[in_reach], kind="stable")]
        made_by = np.searchsorted(self.origin[oldest_first], np.arange(periods + 1), side="right")
        taken = 0
        for origin, made in enumerate(made_by):
            new, taken = oldest_first[taken:made], made
            mean[self.item[new], self.target[new]] = self.mean[new]
            sd[self.item[new], self.target[new]] = self.sd[new]
            ahead = slice(origin, origin + horizon)
            yield mean[:, ahead], sd[:, ahead]


def call_forecaster(forecaster: Forecaster, history: History, first: int, horizon: int) -> pd.DataFrame:
    """Ask at each origin, showing only the past. A few origins before the test measure its errors."""
    labels = pd.Index(history.calendar.labels(0, history.periods))
    dates = labels if history.calendar.start is None else pd.to_datetime(labels)
    table = pd.DataFrame({"unique_id": history.items}).merge(pd.DataFrame({"ds": dates}), how="cross")
    table["y"] = history.demand.ravel()

    # The forecaster always has at least half of the training periods to learn from.
    earliest_origin = max(first - _WARM_UP_ORIGINS, (first + 1) // 2)
    answers = []
    for cutoff in table["ds"].unique()[earliest_origin - 1 :]:
        past = table[table["ds"] <= cutoff].reset_index(drop=True)
        answers.append(_ask(forecaster, past, horizon).assign(cutoff=cutoff))
    return pd.concat(answers, ignore_index=True)


def _ask(forecaster: Forecaster, past: pd.DataFrame, horizon: int) -> pd.DataFrame:
    answer = forecaster.forecast(df=past, h=horizon)
    if not isinstance(answer, pd.DataFrame):
        raise InputError("the forecaster must return a DataFrame of unique_id, ds and the forecast")
    # Some forecasters name the items in the index.
    return answer if "unique_id" in answer else answer.reset_index()
