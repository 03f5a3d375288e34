"""The built-in forecast: a bank of exponential smoothers, blended by their own out-of-sample errors.

Each smoother has a speed, a damped trend or none, and a seasonal pattern: none, the catalogue's, or the
item's own. Slow smoothers serve intermittent demand. Errors are those of total demand over the protection
interval, since that is what an order has to cover. An item with few errors of its own leans on the
catalogue's.
"""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from simengine.arrays import Floats, ratio
from simengine.forecast.errors import ErrorSpread, SpreadLaw
from simengine.forecast.seasons import Indices, season_totals

# Speeds of the level and of the trend.
_SMOOTHERS = np.array([(0.02, 0), (0.06, 0), (0.15, 0), (0.35, 0), (0.7, 0), (0.25, 0.1)])
# Silent periods before the first sale that each smoother counts: that sale may be a launch, or just rare.
_SILENCE = np.array([[2], [2], [2], [0], [0], [0]])
_DAMPING = 0.9
_MEMORY = 0.97
# How sharply the blend prefers the smoothers that did well on the item, and on the catalogue.
_OWN_TRUST, _POOLED_TRUST = 0.25, 8.0
# Seasons' worth of doubt about an item's own pattern: much, and next to none.
_DOUBTS = (2.0, 0.1)
_ITEMS_AT_ONCE = 2000


@dataclass(frozen=True)
class Pool:
    """What the whole catalogue says at each origin, from the periods before it."""

    season: Indices | None
    losses: Floats
    """(origins, patterns, smoothers): mean log error, relative to the other smoothers."""
    spread: SpreadLaw
    drift: Floats
    """(origins,): the recent ratio of demand to forecasts, as far as it is more than chance."""

    @staticmethod
    def of(demand: Floats, lengths: np.typing.NDArray[np.int64], season_length: int, cover: int) -> "Pool":
        """`demand` is (items, periods)."""
        periods = demand.shape[1]
        chunks = [slice(start, start + _ITEMS_AT_ONCE) for start in range(0, len(demand), _ITEMS_AT_ONCE)]
        season = None
        if season_length > 1:
            sums = np.zeros((2, periods, 1))
            for chunk in chunks:
                sold, average = season_totals(np.maximum(demand[chunk].T, 0), season_length)
                alive = np.arange(periods)[:, None] + season_length - season_length // 2 <= lengths[chunk]
                # Large items count for more, but not in proportion.
                weight = ratio(alive.astype(float), np.sqrt(average))
                sums += np.array([sold * weight, average * weight]).sum(axis=2, keepdims=True)
            season = Indices.of(sums[0], sums[1], season_length, doubt=0.01)
        losses = np.zeros((periods + 1, 1 if season is None else 2 + len(_DOUBTS), len(_SMOOTHERS)))
        votes, law = np.zeros(periods + 1), SpreadLaw.empty(periods + 1)
        misses = np.zeros((periods + 1, 3))
        for chunk in chunks:
            bank = _Bank(demand[chunk], Pool(season, 0 * losses, law, np.ones(periods + 1)), cover)
            for origin in bank.origins():
                say = np.sqrt(bank.level[0, 1]) * (bank.errors > 0) * (origin <= lengths[chunk])
                losses[origin] += bank.relative_losses() @ say
                votes[origin] += say.sum()
                law.add(origin, bank.spread, origin <= lengths[chunk])
                misses[origin] += bank.miss @ (origin <= lengths[chunk])
        return Pool(season, ratio(losses, votes[:, None, None]), law, _drift(misses, cover))


def _drift(misses: Floats, cover: int) -> Floats:
    """A catalogue that grows or fades as a whole shows it long before any one item does."""
    running, drift = np.zeros(3), np.ones(len(misses))
    for origin, miss in enumerate(misses):
        error, expected, noise = running = _MEMORY * running + miss
        if expected > 0 and error:
            drift[origin] += error / expected * max(1 - 2 * cover * noise / error**2, 0)
    return drift.clip(0.5, 1.5)


def forecast(demand: Floats, pool: Pool, cover: int, first: int, horizon: int) -> tuple[Floats, Floats]:
    """Means and sds as (origins, items, horizon), from origin `first` to just after the last period."""
    bank = _Bank(demand, pool, cover)
    means, sds = np.empty((2, demand.shape[1] + 1 - first, len(demand), horizon))
    for origin in bank.origins():
        if origin >= first:
            means[origin - first] = mean = bank.blend(horizon).T * pool.drift[origin]
            sds[origin - first] = bank.spread.sd(
                mean, pool.spread.variance(origin, sum(mean.T[:cover], np.zeros(1)))
            )
    return means, sds


class _Bank:
    """State arrays are (patterns, smoothers, items)."""

    def __init__(self, demand: Floats, pool: Pool, cover: int) -> None:
        self.demand, self.pool, self.cover = np.ascontiguousarray(np.maximum(demand.T, 0)), pool, cover
        self.patterns: list[Indices] = []
        if pool.season is not None:
            length = pool.season.length
            sold, average = season_totals(self.demand, length)
            prior = pool.season.values[: len(sold)]
            self.patterns = [
                pool.season,
                *(Indices.of(sold, average, length, prior, doubt) for doubt in _DOUBTS),
            ]
        shape = (1 + len(self.patterns), len(_SMOOTHERS), len(demand))
        self.level, self.trend, self.loss = np.zeros((3, *shape))
        self.weights = np.full(shape, 1 / (shape[0] * shape[1]))
        self.age, self.errors = np.zeros((2, len(demand)))
        self.spread = ErrorSpread(len(demand), cover)
        self.miss = np.zeros((3, len(demand)))
        self.origin = 0

    def origins(self) -> Iterator[int]:
        """Stop at each origin, having seen only the periods before it."""
        pending: deque[tuple[Floats, Floats, Floats]] = deque()
        for self.origin in range(len(self.demand) + 1):  # noqa: B020
            if len(pending) == self.cover:
                self._score(*pending.popleft())
            self._weigh()
            yield self.origin
            if self.origin < len(self.demand):
                indices, damped = self._ahead(self.cover)
                totals = (
                    self.level * indices.sum(axis=1)[:, None]
                    + self.trend * (damped * indices).sum(axis=1)[:, None]
                )
                pending.append((totals, np.maximum(_total(self.weights * totals), 0), np.sign(self.age)))
                self._update(self.demand[self.origin], indices[:, :1])

    def blend(self, horizon: int) -> Floats:
        indices, damped = self._ahead(horizon)
        level, trend = (
            sum((self.weights * state).swapaxes(0, 1), np.zeros(1))[:, None]
            for state in (self.level, self.trend)
        )
        return np.maximum(sum((level + damped * trend) * indices, np.zeros(1)), 0)

    def relative_losses(self) -> Floats:
        typical = _total(self.loss) / self.loss[..., 0].size
        return np.log(ratio(self.loss, typical, otherwise=1.0) + 1e-3)

    def _ahead(self, horizon: int) -> tuple[Floats, Floats]:
        """Indices as (patterns, periods, items), and how much of the trend each period gets."""
        indices = np.ones((len(self.level), horizon, self.level.shape[2]))
        for place, pattern in enumerate(self.patterns, 1):
            indices[place] = pattern.known(self.origin, self.origin + np.arange(horizon))
        return indices, np.cumsum(_DAMPING ** np.arange(1, horizon + 1))[:, None]

    def _update(self, demand: Floats, index: Floats) -> None:
        self.age += (self.age > 0) | (demand > 0)
        # A young item's level is its plain average.
        counted = np.minimum(self.age + _SILENCE, self.origin + 1)
        speed = np.maximum(_SMOOTHERS[:, :1], ratio(np.ones(1), counted))
        expected = self.level + _DAMPING * self.trend
        # A period that is normally quiet says little about the level.
        surprise = (demand - expected * index) / np.maximum(index, 1)
        self.level = np.maximum(expected + speed * surprise, 0)
        self.trend = _DAMPING * self.trend + _SMOOTHERS[:, :1] * _SMOOTHERS[:, 1:] * surprise * (self.age > 3)

    def _score(self, totals: Floats, blended: Floats, live: Floats) -> None:
        actual = sum(self.demand[self.origin - self.cover : self.origin], np.zeros(1))
        self.loss = _MEMORY * self.loss + live * (totals - actual) ** 2
        self.errors = _MEMORY * self.errors + live
        self.spread.record(blended * self.pool.drift[self.origin - self.cover], actual, live)
        weight = ratio(live * 1.0, np.sqrt(blended + self.level[0, 0]))
        self.miss = np.array([actual - blended, blended, weight * (actual - blended) ** 2]) * weight

    def _weigh(self) -> None:
        score = _OWN_TRUST * self.errors / np.sqrt(self.cover) * self.relative_losses()
        score += _POOLED_TRUST * self.pool.losses[self.origin][..., None]
        weights = np.exp(score.min(axis=(0, 1)) - score)
        self.weights = weights / _total(weights)


def _total(values: Floats) -> Floats:
    """Sum over all smoothers, in an order that does not depend on the number of items."""
    return np.asarray(np.cumsum(values.reshape(-1, values.shape[2]), axis=0)[-1])
