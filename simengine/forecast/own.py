"""Forecasts that users bring. Each is used only from its own origin on."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from simengine.arrays import Floats, Ints
from simengine.forecast.errors import ErrorSpread
from simengine.forecast.smoothing import ByOrigin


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

    def overlay(
        self,
        means: ByOrigin,
        sds: ByOrigin,
        evidence: Floats,
        cover: int,
        first: int,
        lengths: Ints | None = None,
    ) -> int:
        """Write the latest forecasts over the built-in ones; return how many lead-time figures had none.

        `evidence` is NaN where demand is unknown. No figure is wanted after an item's `lengths` periods.
        """
        items, periods = evidence.shape
        ends = np.full(items, periods) if lengths is None else lengths
        horizon = means.shape[-1]
        spread = ErrorSpread(items, cover)
        pending: deque[Floats] = deque()
        missing = 0
        for origin, (own_mean, own_sd) in enumerate(self._latest(items, periods, horizon)):
            if len(pending) == cover:
                predicted = pending.popleft()
                # Returns are netted over the interval. One with an unknown period is not judged.
                actual = np.maximum(evidence[:, origin - cover : origin].sum(axis=1), 0)
                is_judged = ~np.isnan(predicted + actual)
                spread.record(np.nan_to_num(predicted), np.nan_to_num(actual), live=is_judged)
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
            is_wanted = origin + np.arange(cover) < ends[:, None]
            missing += int((gaps[:, :cover] & is_wanted).sum())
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
