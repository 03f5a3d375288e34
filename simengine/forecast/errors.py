"""The spread of a forecast, from its own past errors over the protection interval."""

from dataclasses import dataclass

import numpy as np

from simengine.arrays import Flags, Floats, ratio

_MEMORIES = np.array([[0.85], [0.98]])
# Variance grows faster than a Poisson's and slower than the square of the mean.
_POWER = 1.4
# The catalogue's law counts as this many errors of the item's own.
_POOLED_ERRORS = 2.0
_SHARE_THAT_SCALES = 0.7


class ErrorSpread:
    """Running averages per item, with a short memory and a long one."""

    def __init__(self, items: int, cover: int) -> None:
        self.cover = cover
        self.count, self.squares, self.size = np.zeros((3, len(_MEMORIES), items))

    def record(self, forecast: Floats, actual: Floats, live: Floats | Flags) -> None:
        self.count = _MEMORIES * self.count + live
        self.squares = _MEMORIES * self.squares + live * (forecast - actual) ** 2
        self.size = _MEMORIES * self.size + live * ((3 * forecast + actual) / 4) ** _POWER

    def sd(self, mean: Floats, pooled: Floats) -> Floats:
        """Per period, such that the variances over the interval add up to that of its total.

        `pooled` is the variance to assume for an item with no errors of its own.
        """
        total = sum(mean.T[: self.cover], np.zeros(1))
        scaled, plain = ratio(self.squares, self.size) * total**_POWER, ratio(self.squares, self.count)
        own = (_SHARE_THAT_SCALES * scaled + (1 - _SHARE_THAT_SCALES) * np.minimum(plain, 4 * scaled)).mean(
            axis=0
        )
        doubt = _POOLED_ERRORS / (_POOLED_ERRORS + self.count[-1] ** 2 / self.cover / 4)
        variance = (1 - doubt) * own + doubt * pooled
        # A period shares in the spread as it shares in the demand.
        share = (ratio(mean, total[:, None] / self.cover, otherwise=1.0) ** _POWER).clip(max=25)
        share = ratio(share, sum(share.T[: self.cover], np.zeros(1))[:, None])
        return np.asarray(np.sqrt(variance[:, None] * share))


@dataclass(frozen=True)
class SpreadLaw:
    """Taylor's law across the catalogue: a regression of log variance on log mean, at each origin."""

    sums: Floats

    @staticmethod
    def empty(origins: int) -> "SpreadLaw":
        return SpreadLaw(np.zeros((origins, 5)))

    def add(self, origin: int, spread: ErrorSpread, alive: Flags) -> None:
        usable = (
            alive & (spread.squares[-1] > 1e-12 * spread.size[-1] ** (2 / _POWER)) & (spread.size[-1] > 0)
        )
        count = spread.count[-1, usable]
        x, y = np.log(spread.size[-1, usable] / count) / _POWER, np.log(spread.squares[-1, usable] / count)
        self.sums[origin] += [len(x), x.sum(), y.sum(), x @ x, x @ y]

    def variance(self, origin: int, total: Floats) -> Floats:
        items = self.sums[origin, 0]
        if not items:
            # With no errors anywhere, demand is taken to vary by half its size.
            return total**2 / 4
        x, y, xx, xy = self.sums[origin, 1:] / items
        # Few or similar items leave the slope at its usual value.
        slope = np.clip((items * (xy - x * y) + _POWER) / (items * (xx - x * x) + 1), 1, 2)
        return np.asarray(np.exp(y) * (total / np.exp(x)) ** slope)
