"""Each item's own regression of demand on its smoothed forecast and its drivers, renewed at each origin."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from simengine.arrays import Flags, Floats, ratio

_MEMORY = 0.99
_RIDGE = 0.02
# The effects are dropped unless they explain more than this many times what chance would.
_DOUBT = 1.5
_LARGEST_FACTOR = 10
_SPEED, _MUCH = 0.4, 0.4


@dataclass(frozen=True)
class Regression:
    """From the periods before each origin. Arrays are (origins, items, drivers), or have 1 for the drivers.

    The smoothed forecast and the drivers' recent means are regressors too, because smoothing has taken past
    promotions for a rise in level.
    """

    level_slope: Floats
    slopes: Floats
    mean_level: Floats
    means: Floats
    after_effect: Floats
    mean_demand: Floats
    lowest: Floats
    highest: Floats
    """NaN until the driver has been seen."""

    @staticmethod
    def of(demand: Floats, smoothed: Floats, drivers: Floats) -> "Regression":
        """All are of each origin's own period. `demand` and `smoothed` are (origins, items)."""
        # The last column is the smoother's error. Means and co-moments are updated as in Welford's method.
        lately, count = _lately(drivers), drivers.shape[-1]
        rows = np.concatenate([smoothed[..., None], drivers, lately, (demand - smoothed)[..., None]], axis=-1)
        origins, items, columns = rows.shape
        is_usable = ~np.isnan(demand) & (smoothed > 0)
        seen, centre, moments = np.zeros(items), np.zeros(rows.shape[1:]), np.zeros((items, columns, columns))
        centres, slopes = np.empty(rows.shape), np.empty((origins, items, columns - 1))
        for origin in range(origins):
            centres[origin], slopes[origin] = centre, shrunk_slopes(moments, seen)
            seen = _MEMORY * seen + is_usable[origin]
            surprise = np.where(is_usable[origin, :, None], np.nan_to_num(rows[origin] - centre), 0)
            step = ratio(np.ones(1), seen)[:, None]
            centre = centre + step * surprise
            moments = _MEMORY * moments + surprise[:, :, None] * ((1 - step) * surprise)[:, None]

        used = np.where(is_usable[..., None], drivers, np.nan)
        before = np.pad(used[:-1], ((1, 0), (0, 0), (0, 0)), constant_values=np.nan)
        level, error = centres[..., :1], centres[..., -1:]
        extremes = np.fmin.accumulate(before), np.fmax.accumulate(before)
        own, late = slice(1, 1 + count), slice(1 + count, 1 + 2 * count)
        after = np.nansum(slopes[..., late] * (lately - centres[..., late]), axis=-1, keepdims=True)
        return Regression(
            slopes[..., :1], slopes[..., own], level, centres[..., own], after, level + error, *extremes
        )

    @property
    def responds(self) -> Flags:
        """(origins, items): some driver has moved demand by much."""
        return np.asarray(
            (np.abs(self.slopes) * (self.highest - self.lowest) > _MUCH * self.mean_demand).any(axis=-1)
        )

    @property
    def has_varied(self) -> Flags:
        return self.highest > self.lowest

    @property
    def lifts(self) -> Floats:
        """The share that demand rises by as a flag is set, or its elasticity to a price. NaN if unknown."""
        at_zero = np.maximum(self.mean_demand - self.slopes * self.means, self.mean_demand / _LARGEST_FACTOR)
        lifts = np.where(
            self.lowest > 0, ratio(self.slopes * self.means, self.mean_demand), ratio(self.slopes, at_zero)
        )
        return np.where(self.has_varied, lifts.clip(-_LARGEST_FACTOR, _LARGEST_FACTOR), np.nan)

    def is_untried(self, drivers: Floats, usual_lifts: Floats) -> Flags:
        """(origins, items): a driver moves that never has, for this item or for others."""
        moves = np.abs(drivers - self.lowest) > 0
        return np.asarray((moves & ~self.has_varied & np.isnan(usual_lifts)[:, None]).any(axis=-1))

    def forecast(self, smoothed: Floats, drivers: Floats, usual_lifts: Floats) -> tuple[Floats, Floats]:
        """(origins, items): of one period, and the same had the drivers been at their means.

        `usual_lifts` is (origins, drivers): the catalogue's, for a driver that the item has never seen move.
        """
        neutral = smoothed + self.level_slope[..., 0] * (smoothed - self.mean_level[..., 0])
        within = drivers.clip(self.lowest, self.highest)
        driven = neutral + self.after_effect[..., 0] + np.nansum(self.slopes * (within - self.means), axis=-1)

        borrowed = usual_lifts[:, None] / np.where(self.lowest > 0, self.lowest, 1)
        per_unit = np.where(self.has_varied, ratio(self.slopes, self.mean_demand), borrowed)
        beyond = np.nansum(per_unit * (drivers - within), axis=-1)
        # Beyond what was seen, a falling line would soon reach zero, and a rising curve any height.
        driven = driven * np.exp(np.minimum(beyond, 0)) * (1 + np.maximum(beyond, 0))
        return driven.clip(smoothed / _LARGEST_FACTOR, smoothed * _LARGEST_FACTOR), neutral


def _lately(drivers: Floats) -> Floats:
    """Their exponential means before each origin."""
    columns = pd.DataFrame(drivers.reshape(len(drivers), -1))
    return np.asarray(columns.ewm(alpha=_SPEED).mean().shift().to_numpy().reshape(drivers.shape))


def shrunk_slopes(moments: Floats, seen: Floats) -> Floats:
    """Ridge regression, shrunk as a whole in the manner of James and Stein.

    `moments` is (regressions, columns, columns), with the outcome last. Each has `seen` observations.
    """
    spread = np.sqrt(np.diagonal(moments, axis1=1, axis2=2))
    correlations = ratio(moments, spread[:, :, None] * spread[:, None])
    among, with_error = correlations[:, :-1, :-1], correlations[:, :-1, -1:]
    slopes = np.linalg.solve(among + _RIDGE * np.eye(among.shape[1]), with_error)
    explained = (slopes * with_error).sum(axis=(1, 2))
    varying = (spread[:, :-1] > 0).sum(axis=1)
    by_chance = ratio(varying * (1 - explained), np.maximum(seen - varying - 1, 0), np.inf)
    kept = np.maximum(1 - _DOUBT * ratio(by_chance, explained, np.inf), 0)
    return np.asarray(kept[:, None] * slopes[..., 0] * ratio(spread[:, -1:], spread[:, :-1]))
