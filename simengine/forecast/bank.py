"""A bank of exponential smoothers for each item, blended by their own out-of-sample errors.

Each smoother has a speed, a damped trend or none, and a seasonal pattern: none, the catalogue's, or the
item's own. Slow smoothers serve intermittent demand. Errors are those of total demand over the protection
interval, since that is what an order has to cover.
"""

from collections import deque
from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

import numpy as np

from simengine.arrays import Flags, Floats, ratio
from simengine.forecast.errors import ErrorSpread
from simengine.forecast.seasons import Indices, season_totals
from simengine.forecast.sums import sum_in_order, sum_over_smoothers

BySmoother: TypeAlias = Floats
"""(patterns, smoothers, items)"""
ByPeriodAhead: TypeAlias = Floats
"""(patterns, periods ahead, items)"""
PooledLosses: TypeAlias = Floats
"""(origins, patterns, smoothers): the catalogue's mean of `Bank.relative_losses`, scaled by its size."""

# One row per smoother. Only the last has a trend.
_LEVEL_SPEED = np.array([0.02, 0.06, 0.15, 0.35, 0.7, 0.25])[:, None]
_TREND_SPEED = np.array([0, 0, 0, 0, 0, 0.1])[:, None] * _LEVEL_SPEED
# Silent periods before the first sale that each smoother counts: that sale may be a launch, or just rare.
_SILENCE = np.array([2, 2, 2, 0, 0, 0])[:, None]
# The places of the pattern without a season, and of the two slowest smoothers.
_FLAT = 0
_SLOWEST, _SLOW = 0, 1

_DAMPING = 0.9
# The surprises of an item's first periods are its launch, not a trend.
_LAUNCH_PERIODS = 3
# Seasons' worth of doubt about an item's own pattern: much, and next to none.
_DOUBTS = (2.0, 0.1)
# A year of weeks has too few sales in each, so one more pattern draws on a month to each side.
_WEEKS_IN_A_YEAR, _NEARBY_WEEKS, _NEARBY_DOUBT = 52, 4, 1.0
# The weight that an error keeps from one period to the next.
MEMORY = 0.97
# How sharply the blend prefers the smoothers that did well on the item, and on the catalogue.
_OWN_TRUST = 0.25
_POOLED_TRUST = 8.0
# Keeps the logarithm finite for a smoother that has made no error.
_LEAST_LOSS = 1e-3
# An interval is scored if more than this share of its periods is known.
_LEAST_KNOWN = 0.5


class Misses(NamedTuple):
    """How the blend did on the interval that has just ended, per item. Large items are weighted down."""

    error: Floats
    expected: Floats
    noise: Floats
    """The square of `error`."""


class _Prediction(NamedTuple):
    """Total demand over an interval that has not ended yet."""

    totals: BySmoother
    blended: Floats
    launched: Flags


def bank_shape(season: Indices | None) -> tuple[int, int]:
    """The numbers of patterns and of smoothers."""
    seasonal_patterns = 0 if season is None else 1 + len(_DOUBTS) + (season.length == _WEEKS_IN_A_YEAR)
    return 1 + seasonal_patterns, len(_LEVEL_SPEED)


class Bank:
    """The smoothers of some items, as they stand at one origin. `origins` moves them through the history."""

    def __init__(
        self,
        demand: Floats,
        cover: int,
        season: Indices | None,
        pooled_losses: PooledLosses,
        drift: Floats,
        factors: Floats | None = None,
    ) -> None:
        """`demand` is (items, periods), NaN if unknown. The rest is from `smoothing.Pool`.

        `factors` is (origins, periods ahead), and multiplies the seasonal indices.
        """
        items = len(demand)
        self.demand = demand.T.copy()
        """As an unknown period passes, its forecast takes its place."""
        self.is_known = ~np.isnan(self.demand)
        self.cover = cover
        self.pooled_losses = pooled_losses
        self.drift = drift
        self.factors = factors
        self.seasonal_patterns = [] if season is None else _seasonal_patterns(self.demand, season)

        self.origin = 0
        self.age = np.zeros(items)
        """Periods seen, from the first sale on."""
        self.seen = np.zeros(items)
        shape = (*bank_shape(season), items)
        self.level: BySmoother = np.zeros(shape)
        self.trend: BySmoother = np.zeros(shape)
        self.loss: BySmoother = np.zeros(shape)
        """A fading sum of squared errors."""
        self.error_count = np.zeros(items)
        """How many errors `loss` holds, faded likewise."""
        self.spread = ErrorSpread(items, cover)
        self.misses = Misses(np.zeros(items), np.zeros(items), np.zeros(items))
        self._weigh()

    def origins(self) -> Iterator[int]:
        """Stop at each origin, having seen only the periods before it."""
        pending: deque[_Prediction] = deque()
        trend_steps = _trend_steps(self.cover)
        yield self.origin
        for demand, is_known in zip(self.demand, self.is_known, strict=True):
            if not is_known.all():
                demand[~is_known] = self.blend(1)[0, ~is_known]
            indices = self._indices_ahead(self.cover)
            pending.append(self._predict(indices, trend_steps))
            self._smooth(demand, is_known, index=indices[:, :1])
            if len(pending) == self.cover:
                self._score(pending.popleft())
            self._weigh()
            yield self.origin

    def blend(self, horizon: int) -> Floats:
        """(horizon, items): the weighted mean of the smoothers' forecasts."""
        level, trend = self._by_pattern(self.level), self._by_pattern(self.trend)
        by_pattern = (level + _trend_steps(horizon) * trend) * self._indices_ahead(horizon)
        return np.maximum(sum_in_order(by_pattern), 0)

    def votes(self) -> Floats:
        """Each item's say in which smoothers suit the catalogue. Large items have more, not in proportion."""
        return np.where(self.error_count > 0, np.sqrt(self.level[_FLAT, _SLOW]), 0.0)

    def _by_pattern(self, state: BySmoother) -> ByPeriodAhead:
        """The weighted sum over each pattern's smoothers, the same for every period ahead."""
        smoothers_first = (self.weights * state).swapaxes(0, 1)
        return sum_in_order(smoothers_first)[:, None]

    def _indices_ahead(self, horizon: int) -> ByPeriodAhead:
        patterns, _, items = self.level.shape
        indices = np.ones((patterns, horizon, items))
        targets = self.origin + np.arange(horizon)
        for place, pattern in enumerate(self.seasonal_patterns, start=_FLAT + 1):
            indices[place] = pattern.known(self.origin, targets)
        if self.factors is not None:
            indices[_FLAT + 1 :] *= self.factors[self.origin, :horizon, None]
        return indices

    def _predict(self, indices: ByPeriodAhead, trend_steps: Floats) -> _Prediction:
        from_level = self.level * _sum_over_periods(indices)
        from_trend = self.trend * _sum_over_periods(trend_steps * indices)
        totals = from_level + from_trend
        blended = np.maximum(sum_over_smoothers(self.weights * totals), 0)
        return _Prediction(totals, blended, launched=self.age > 0)

    def _smooth(self, demand: Floats, is_known: Flags, index: ByPeriodAhead) -> None:
        """See one more period: Holt's method with a damped trend, in error-correction form."""
        self.origin += 1
        launched = (self.age > 0) | (demand > 0)
        self.age[launched & is_known] += 1
        self.seen += is_known
        # A young item's level is its plain average.
        periods_averaged = np.minimum(self.age + _SILENCE, self.seen)
        speed = np.maximum(_LEVEL_SPEED, ratio(np.ones(1), periods_averaged))
        trend_speed = np.where(self.age > _LAUNCH_PERIODS, _TREND_SPEED, 0.0)

        damped_trend = _DAMPING * self.trend
        expected = self.level + damped_trend
        # A period that is normally quiet says little about the level.
        surprise = is_known * (demand - expected * index) / np.maximum(index, 1)
        self.level = np.maximum(expected + speed * surprise, 0)
        self.trend = damped_trend + trend_speed * surprise

    def _score(self, prediction: _Prediction) -> None:
        """Hold a prediction against the interval that has just ended."""
        totals, blended, launched = prediction
        made_at = self.origin - self.cover
        actual = sum_in_order(self.demand[made_at : self.origin])
        known = self.is_known[made_at : self.origin].mean(axis=0)
        launched = launched & (known > _LEAST_KNOWN)
        # The unknown periods would have erred as the others did.
        actual = np.where(known < 1, blended + ratio(actual - blended, np.sqrt(known)), actual)
        self.loss = MEMORY * self.loss + np.where(launched, (totals - actual) ** 2, 0.0)
        self.error_count = MEMORY * self.error_count + launched
        self.spread.record(blended * self.drift[made_at], actual, launched)

        size = np.sqrt(blended + self.level[_FLAT, _SLOWEST])
        weight = ratio(launched.astype(float), size)
        error = actual - blended
        self.misses = Misses(error * weight, blended * weight, weight * error**2 * weight)

    def _weigh(self) -> None:
        """Weights fall exponentially with log loss. The item's own counts for more as its errors mount."""
        patterns, smoothers, _ = self.loss.shape
        mean_loss = sum_over_smoothers(self.loss) / (patterns * smoothers)
        self.relative_losses: BySmoother = np.log(ratio(self.loss, mean_loss, otherwise=1.0) + _LEAST_LOSS)
        own_trust = _OWN_TRUST * self.error_count / np.sqrt(self.cover)
        penalty = own_trust * self.relative_losses
        penalty += _POOLED_TRUST * self.pooled_losses[self.origin][..., None]
        weights = np.exp(penalty.min(axis=(0, 1)) - penalty)
        self.weights: BySmoother = weights / sum_over_smoothers(weights)


def _seasonal_patterns(demand: Floats, catalogue: Indices) -> list[Indices]:
    """The catalogue's pattern, then each item's own, pulled towards it by each of the doubts."""
    sold, average = season_totals(demand, catalogue.length)
    prior = catalogue.values[: len(demand)]
    patterns = [catalogue, *(Indices.of(sold, average, catalogue.length, prior, doubt) for doubt in _DOUBTS)]
    if catalogue.length == _WEEKS_IN_A_YEAR:
        patterns.append(
            Indices.smoothed(sold, average, catalogue.length, prior, _NEARBY_DOUBT, _NEARBY_WEEKS)
        )
    return patterns


def _trend_steps(horizon: int) -> Floats:
    """(horizon, 1): how many times the trend has been added by each period ahead."""
    return np.cumsum(_DAMPING ** np.arange(1, horizon + 1))[:, None]


def _sum_over_periods(values: ByPeriodAhead) -> Floats:
    """(patterns, 1, items), to go with every smoother."""
    return sum_in_order(values.swapaxes(0, 1))[:, None]
