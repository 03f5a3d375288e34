"""Forecasts that users bring. Each is used only from its own origin on."""

from collections import deque
from dataclasses import dataclass
from typing import Any, Protocol, runtime_checkable

import numpy as np
import pandas as pd

from simengine.arrays import Floats, Ints
from simengine.errors import InputError
from simengine.forecast.errors import ErrorSpread
from simengine.model.history import History

_WARM_UP_ORIGINS = 12


@runtime_checkable
class Forecaster(Protocol):
    """The interface of statsforecast's `StatsForecast`."""

    def forecast(self, *, df: pd.DataFrame, h: int) -> Any:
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
        lane = pd.Index(items).get_indexer(pd.Index(self.item))
        kept = lane >= 0
        return OwnForecasts(lane[kept], self.origin[kept], self.target[kept], self.mean[kept], self.sd[kept])

    def overlay(self, means: Floats, sds: Floats, demand: Floats, cover: int, first: int) -> int:
        """Write the latest forecasts over the built-in ones; return how many lead-time figures had none."""
        (items, periods), horizon = demand.shape, means.shape[2]
        latest, stated = np.full((2, items, periods + horizon), np.nan)
        spread, missing = ErrorSpread(items, cover), 0
        pending: deque[Floats] = deque()
        order = np.argsort(self.origin, kind="stable")
        starts = np.searchsorted(self.origin[order], np.arange(periods + 2))
        for origin in range(periods + 1):
            new = order[starts[origin] : starts[origin + 1]]
            new = new[(self.target[new] >= 0) & (self.target[new] < periods + horizon)]
            latest[self.item[new], self.target[new]] = self.mean[new]
            stated[self.item[new], self.target[new]] = self.sd[new]
            if len(pending) == cover:
                total = pending.popleft()
                spread.record(
                    np.nan_to_num(total), demand[:, origin - cover : origin].sum(axis=1), ~np.isnan(total)
                )
            ahead, given = latest[:, origin : origin + horizon], stated[:, origin : origin + horizon]
            pending.append(ahead[:, :cover].sum(axis=1))
            if origin >= first:
                mean = means[origin - first] = np.where(np.isnan(ahead), means[origin - first], ahead)
                # The built-in forecast's spread stands in until this one has errors of its own.
                built_in = (sds[origin - first, :, :cover] ** 2).sum(axis=1)
                measured = spread.sd(mean, built_in)
                sds[origin - first] = np.where(np.isnan(given), measured, given)
                missing += int(np.isnan(ahead[:, : min(cover, periods - origin)]).sum())
        return missing


def call_forecaster(forecaster: Forecaster, history: History, first: int, horizon: int) -> pd.DataFrame:
    """Ask at each origin, showing only the past. A few origins before the test measure its errors."""
    labels = pd.Index(history.calendar.labels(0, history.periods))
    dates: Any = labels if history.calendar.start is None else pd.to_datetime(labels)
    levels: list[Any] = [history.items, dates]
    index = pd.MultiIndex.from_product(levels, names=["unique_id", "ds"])
    table = pd.DataFrame({"y": history.demand.ravel()}, index).reset_index()
    answers = []
    for origin in range(max(first - _WARM_UP_ORIGINS, (first + 1) // 2), history.periods + 1):
        answer = forecaster.forecast(
            df=table[table["ds"] <= dates[origin - 1]].reset_index(drop=True), h=horizon
        )
        if not isinstance(answer, pd.DataFrame):
            raise InputError("the forecaster must return a DataFrame of unique_id, ds and the forecast")
        answers.append(
            (answer if "unique_id" in answer else answer.reset_index()).assign(cutoff=dates[origin - 1])
        )
    return pd.concat(answers, ignore_index=True)
