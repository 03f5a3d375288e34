"""The spread of a forecast, from its own past errors over the protection interval."""

from dataclasses import dataclass

import numpy as np

from simengine.arrays import Flags, Floats, ratio
from simengine.forecast.sums import sum_in_order

# The weight that an error keeps from one period to the next, in a short memory and in a long one.
_MEMORIES = np.array([[0.85], [0.98]])
_LONG = 1
# In the short memory an error counts as at most two sds, or one spike would swell the stock for weeks.
_LARGEST_SQUARES = np.array([[4], [np.inf]])
_ERRORS_TO_JUDGE_BY = 4
# Variance grows faster than a Poisson's and slower than the square of the mean.
_POWER = 1.4
_LEAST_POWER, _GREATEST_POWER = 1, 2
# The rest of an item's variance stays as it was measured, up to a multiple of the part that scales.
_SHARE_THAT_SCALES = 0.7
_MOST_UNSCALED = 4
# The catalogue's law counts as this many errors of the item's own.
_POOLED_ERRORS = 2.0
# The most variance that one period gets, as a multiple of that of a period of average demand.
_LARGEST_SHARE = 25
# Squared errors below this share of squared demand are only rounding.
_ROUNDING = 1e-12


class ErrorSpread:
    """Fading sums over past errors in totals of `cover` periods, as (memories, items)."""

    def __init__(self, items: int, cover: int) -> None:
        self.cover = cover
        shape = (len(_MEMORIES), items)
        self.count = np.zeros(shape)
        self.squares = np.zeros(shape)
        self.size = np.zeros(shape)
        """The demand at which the errors were made, to the power by which variance grows."""

    def record(self, forecast: Floats, actual: Floats, live: Flags) -> None:
        """Let a period pass. Only the `live` items had a forecast to judge."""
        demand = (3 * forecast + np.maximum(actual, 0)) / 4
        variance = self._own_variance(forecast)
        can_judge = (self.count[_LONG] > _ERRORS_TO_JUDGE_BY) & (variance > 0)
        squares = np.minimum(
            (forecast - actual) ** 2, _LARGEST_SQUARES * np.where(can_judge, variance, np.inf)
        )
        self.count = _MEMORIES * self.count + live
        self.squares = _MEMORIES * self.squares + np.where(live, squares, 0.0)
        self.size = _MEMORIES * self.size + np.where(live, demand**_POWER, 0.0)

    @property
    def has_erred(self) -> Flags:
        return np.asarray(self.squares[_LONG] > _ROUNDING * self.size[_LONG] ** (2 / _POWER))

    def sd(self, mean: Floats, pooled: Floats) -> Floats:
        """Per period, such that the variances over the interval add up to that of its total.

        `mean` is (items, periods). `pooled` is the variance to assume for an item with no errors of its own.
        """
        total = sum_in_order(mean.T[: self.cover])
        # Intervals overlap, so their errors are not independent; and the first few say little.
        evidence = self.count[_LONG] ** 2 / self.cover / 4
        # Chance gives small errors, but not a run of none at all.
        evidence = np.where(self.has_erred, evidence, evidence * (1 + self.count[_LONG]) ** 3)
        doubt = _POOLED_ERRORS / (_POOLED_ERRORS + evidence)
        variance = (1 - doubt) * self._own_variance(total) + doubt * pooled
        return np.asarray(np.sqrt(variance[:, None] * self._shares(mean, total)))

    def _own_variance(self, total: Floats) -> Floats:
        """The mean squared error, moved most of the way to what it would be at a demand of `total`."""
        scaled = ratio(self.squares, self.size) * total**_POWER
        unscaled = np.minimum(ratio(self.squares, self.count), _MOST_UNSCALED * scaled)
        by_memory = _SHARE_THAT_SCALES * scaled + (1 - _SHARE_THAT_SCALES) * unscaled
        return np.asarray(by_memory.mean(axis=0))

    def _shares(self, mean: Floats, total: Floats) -> Floats:
        """Each period's part of the interval's variance. A busier period has more."""
        relative_demand = ratio(mean, total[:, None] / self.cover, otherwise=1.0)
        weights = np.minimum(relative_demand**_POWER, _LARGEST_SHARE)
        return ratio(weights, sum_in_order(weights.T[: self.cover])[:, None])


def measured_sds(means: Floats, actual: Floats, cover: int, prior_variances: Floats) -> Floats:
    """For means of (origins, items, periods ahead), from their own errors against the `actual` totals."""
    spread, sds = ErrorSpread(means.shape[1], cover), np.empty(means.shape)
    for origin, mean in enumerate(means):
        if origin >= cover:
            predicted, outcome = sum_in_order(means[origin - cover].T[:cover]), actual[origin - cover]
            spread.record(predicted, np.nan_to_num(outcome), live=~np.isnan(outcome) & (predicted > 0))
        sds[origin] = spread.sd(mean, prior_variances[origin])
    return sds


@dataclass(frozen=True)
class SpreadLaw:
    """Taylor's law across the catalogue: a regression of y = log variance on x = log mean, at each origin."""

    items: Floats
    """(origins,): how many items are in the regression."""
    sums: Floats
    """(origins, 4): the sums of x, y, xx and xy."""

    @staticmethod
    def empty(origins: int) -> "SpreadLaw":
        return SpreadLaw(np.zeros(origins), np.zeros((origins, 4)))

    def add(self, origin: int, spread: ErrorSpread, alive: Flags) -> None:
        count, squares, size = spread.count[_LONG], spread.squares[_LONG], spread.size[_LONG]
        # An item that is forecast exactly has no log variance.
        usable = alive & spread.has_erred
        x = np.log(size[usable] / count[usable]) / _POWER
        y = np.log(squares[usable] / count[usable])
        self.items[origin] += len(x)
        self.sums[origin] += [x.sum(), y.sum(), x @ x, x @ y]

    def variance(self, origin: int, total: Floats) -> Floats:
        """That of an item whose mean demand over the interval is `total`."""
        items = self.items[origin]
        if not items:
            # With no errors anywhere, demand is taken to vary by half its size.
            return total**2 / 4
        mean_x, mean_y, mean_xx, mean_xy = self.sums[origin] / items
        covariation = items * (mean_xy - mean_x * mean_y)
        variation = items * (mean_xx - mean_x * mean_x)
        # Few or similar items leave the slope at its usual value.
        slope = np.clip((covariation + _POWER) / (variation + 1), _LEAST_POWER, _GREATEST_POWER)
        return np.asarray(np.exp(mean_y) * (total / np.exp(mean_x)) ** slope)
