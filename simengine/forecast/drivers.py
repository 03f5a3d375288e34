"""The effects of prices, promotions and holidays that are known ahead.

Each item's own regression on its drivers comes first, since it needs few periods. One boosted model over all
items then corrects that. The result is blended with smoothing, by how each did out of sample.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from simengine.arrays import Flags, Floats, ratio
from simengine.forecast.errors import measured_sds
from simengine.forecast.outlook import Outlook
from simengine.forecast.recent import Windows
from simengine.forecast.regression import Regression
from simengine.forecast.smoothing import ByOrigin
from simengine.forecast.trees import Examples, Trees, earned_shares

_OBJECTIVE = {"objective": "tweedie", "tweedie_variance_power": 1.3, "min_data_in_leaf": 20}
_SIZE = 3.0
_USUAL_PERIODS, _LATEST_PERIODS = 26, 4
# A period is an event if the drivers move its forecast by this share.
_EVENT = 0.2
# Events may be too rare to test, and the regression has already found them to be more than chance.
_FAITH_IN_EVENTS = 8.0


@dataclass(frozen=True)
class Effects:
    usual_lifts: Floats
    """(origins, drivers): the catalogue's mean of `Regression.lifts`."""
    trees: Trees
    quiet_shares: Floats
    event_shares: Floats
    """(origins,): the weight of the forecast that knows the drivers, against smoothing."""

    @staticmethod
    def learned(
        outlooks: list[Outlook], drivers: list[Floats], first: int, origins: int
    ) -> tuple["Effects", list[Outlook]]:
        """From smoothed outlooks that start at origin 0. They are returned with the effects applied."""
        views = [_Driven(outlook, values) for outlook, values in zip(outlooks, drivers, strict=True)]
        lifts = np.concatenate([view.regression.lifts for view in views], axis=1)
        usual_lifts = ratio(np.nansum(lifts, axis=1), np.sum(~np.isnan(lifts), axis=1), np.nan)
        views = [replace(view, usual_lifts=usual_lifts) for view in views]
        examples = Examples.joined([part for view in views for part in view.examples()])
        trees = Trees.fitted(examples, _OBJECTIVE, first, origins - 1, _SIZE)
        means = [view.means(trees, view.outlook.cover) for view in views]

        def judged(view: _Driven, driven: ByOrigin) -> Floats:
            outlook = view.outlook
            events = view.is_event[..., : outlook.cover].sum(axis=-1)
            totals = outlook.mean, outlook.actual, outlook.total(driven), events
            return np.array(totals)[:, outlook.is_judged]

        smoothed, actual, driven, events = np.hstack(list(map(judged, views, means)))
        known_from = np.concatenate([outlook.known_from for outlook in outlooks])

        def shares_among(kept: Flags, faith: float) -> Floats:
            def loss_at(share: float) -> Floats:
                # Large items count for more, but not in proportion.
                miss = actual - smoothed - share * (driven - smoothed)
                return np.asarray(np.abs(miss) / np.sqrt(smoothed + driven))[kept]

            cover = outlooks[len(outlooks) // 2].cover
            return earned_shares(loss_at, known_from[kept], origins, cover, faith=faith)

        shares = shares_among(events == 0, 0), shares_among(events > 0, _FAITH_IN_EVENTS)
        effects = Effects(usual_lifts, trees, *shares)
        return effects, [effects._blended(view, mean) for view, mean in zip(views, means, strict=True)]

    def applied(self, outlook: Outlook, drivers: Floats) -> Outlook:
        """To a smoothed outlook that starts at origin 0."""
        view = _Driven(outlook, drivers, self.usual_lifts[: len(outlook.means)])
        return self._blended(view, view.means(self.trees, outlook.means.shape[-1]))

    def _blended(self, view: "_Driven", driven: ByOrigin) -> Outlook:
        outlook, horizon = view.outlook, driven.shape[-1]
        smoothed, smoothed_sds = outlook.means[..., :horizon], outlook.sds[..., :horizon]
        rows = outlook.recent.origins[:, None, None]
        shares = np.where(view.is_event[..., :horizon], self.event_shares[rows], self.quiet_shares[rows])
        means = smoothed + shares * (driven - smoothed)
        is_untried = np.any([view.is_untried(ahead) for ahead in range(outlook.cover)], axis=0)
        is_blind = is_untried | np.any([view.is_missing(ahead) for ahead in range(outlook.cover)], axis=0)
        actual = np.where(is_blind, np.nan, outlook.actual)
        sds = measured_sds(means, actual, outlook.cover, outlook.sd**2)
        sds = np.where(is_blind[..., None], smoothed_sds, sds)
        lift = ratio(outlook.total(means), outlook.mean)
        said = np.concatenate([lift[..., None], view.over_the_interval()], axis=-1)
        return replace(outlook, means=means, sds=sds, driven=said, is_excused=is_untried)


@dataclass(frozen=True)
class _Driven:
    """A smoothed outlook beside its drivers. Their arrays are (origins, items, drivers)."""

    outlook: Outlook
    given: Floats
    """(drivers, items, periods)"""
    usual_lifts: Floats = field(default_factory=lambda: np.full((1, 1), np.nan))

    def examples(self) -> list[Examples]:
        """Each period is forecast once, from a near origin more often than from a far one."""
        origins, items, horizon = self.outlook.means.shape
        draws = np.random.default_rng(0).random((origins + horizon, items))
        chosen = (horizon * draws**2).astype(np.int64)
        parts = []
        for ahead in range(horizon):
            demand, base = self.outlook.demand_ahead(ahead), self._regressed[..., ahead]
            is_drawn = chosen[ahead : ahead + origins] == ahead
            # What the trees learned from an untried driver, the regression would later add a second time.
            is_blind = self.is_missing(ahead) | self.is_untried(ahead)
            kept = is_drawn & ~np.isnan(demand) & (base > 0) & ~is_blind
            unit = self._unit[kept]
            target, offset = np.maximum(demand[kept], 0) / unit, np.log(base[kept] / unit)
            known_from = np.nonzero(kept)[0] + ahead + 1
            parts.append(Examples(self._features(ahead)[kept], target, offset, np.sqrt(unit), known_from))
        return parts

    def means(self, trees: Trees, horizon: int) -> ByOrigin:
        """Smoothing stands for a period whose drivers are all missing."""
        means = self._regressed[..., :horizon].copy()
        for ahead in range(horizon):
            if trees.models:
                means[..., ahead] *= np.exp(trees.predict(self._features(ahead), 0))
            means[..., ahead] = np.where(
                self.is_missing(ahead), self.outlook.means[..., ahead], means[..., ahead]
            )
        return means

    def is_missing(self, ahead: int) -> Flags:
        return np.asarray(np.isnan(self._as_given(ahead)).all(axis=-1))

    def is_untried(self, ahead: int) -> Flags:
        return self.regression.is_untried(self._values(ahead), self.usual_lifts)

    @cached_property
    def is_event(self) -> Flags:
        """(origins, items, periods ahead)"""
        driven, neutral = self._driven_and_neutral
        smoothed = self.outlook.means
        # Smoothing may hold an event that is over, or last year's that is not to be repeated.
        is_undone = self.regression.responds[..., None] & (driven < (1 - _EVENT) * smoothed)
        return np.asarray((np.abs(driven - neutral) > _EVENT * smoothed) | is_undone)

    def over_the_interval(self) -> Floats:
        cover = self.outlook.cover
        mean = np.asarray(sum(self._values(ahead) for ahead in range(cover))) / cover
        return np.concatenate([mean, self._relative(mean), self._relative(self._values(-1))], axis=-1)

    @cached_property
    def _by_period(self) -> Floats:
        """(periods, items, drivers), as far as any forecast reaches."""
        origins, _, horizon = self.outlook.means.shape
        values = self.given.T[: origins + horizon]
        return np.pad(values, ((0, origins + horizon - len(values)), (0, 0), (0, 0)), constant_values=np.nan)

    def _as_given(self, ahead: int) -> Floats:
        return self._by_period[np.maximum(self.outlook.recent.origins + ahead, 0)]

    def _values(self, ahead: int) -> Floats:
        """A missing value is taken to be the item's usual one."""
        values = self._as_given(ahead)
        return np.where(np.isnan(values), self._medians, values)

    @cached_property
    def _medians(self) -> Floats:
        """Of the periods before each origin. A mean would make a little promotion of every period."""
        origins, items, _ = self.outlook.means.shape
        past = pd.DataFrame(self._by_period[:origins].reshape(origins, -1)).shift()
        medians = past.rolling(_USUAL_PERIODS, min_periods=1).quantile(0.5, interpolation="lower").ffill()
        return np.asarray(medians.to_numpy().reshape(origins, items, -1))

    def _past_mean(self, periods: int) -> Floats:
        origins = self.outlook.recent.origins
        return np.stack([Windows(values.T, origins).mean(periods) for values in self._by_period.T], axis=-1)

    @cached_property
    def _usual(self) -> Floats:
        return self._past_mean(_USUAL_PERIODS)

    def _relative(self, values: Floats) -> Floats:
        return ratio(values - self._usual, np.abs(values) + np.abs(self._usual))

    @cached_property
    def regression(self) -> Regression:
        return Regression.of(self.outlook.demand_ahead(0), self.outlook.means[..., 0], self._values(0))

    @cached_property
    def _driven_and_neutral(self) -> Floats:
        by_period = [
            self.regression.forecast(smoothed, self._values(ahead), self.usual_lifts)
            for ahead, smoothed in enumerate(np.moveaxis(self.outlook.means, -1, 0))
        ]
        return np.stack(by_period, axis=-1)

    @property
    def _regressed(self) -> ByOrigin:
        return np.asarray(self._driven_and_neutral[0])

    @cached_property
    def _unit(self) -> Floats:
        outlook = self.outlook
        return np.asarray((outlook.mean / outlook.cover + outlook.recent.usual) / 2)

    @cached_property
    def _at_origin(self) -> Floats:
        latest = (self._values(-1), self._past_mean(_LATEST_PERIODS))
        features = [self.outlook.recent.features(self._unit), self._usual, *map(self._relative, latest)]
        return np.concatenate(features, axis=-1, dtype=np.float32)

    def _features(self, ahead: int) -> Floats:
        forecasts = np.stack([self.outlook.means[..., ahead], self._regressed[..., ahead]], axis=-1)
        values, before = self._values(ahead), self._values(ahead - 1)
        features = [
            self._at_origin,
            ratio(forecasts, self._unit[..., None]),
            np.full((*self._unit.shape, 1), ahead),
            values,
            self._relative(values),
            self._relative(before),
        ]
        return np.concatenate(features, axis=-1, dtype=np.float32)
