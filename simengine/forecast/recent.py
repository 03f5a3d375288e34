"""What each item's own past says at each origin: the inputs of the boosted trees."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from simengine.arrays import Floats, Ints, ratio

# Spans of periods before the origin, as (nearest, farthest).
_SPANS = ((0, 1), (1, 2), (2, 4), (4, 7), (7, 10), (10, 14), (0, 4), (0, 13), (0, 150))
_QUARTER, _YEAR = 13, 52
_WEEK = 7
_GROWN_UP = 26


class Windows:
    """Means over spans of the periods before each origin, as (origins, items). NaN is passed over."""

    def __init__(self, values: Floats, origins: Ints) -> None:
        """`values` is (periods, items)."""
        self.origins = origins
        self.sums, self.counts = (
            np.vstack([np.zeros(values.shape[1]), np.cumsum(part, axis=0)])
            for part in (np.nan_to_num(values), ~np.isnan(values))
        )

    def count(self, farthest: int, nearest: int = 0) -> Floats:
        return self._within(self.counts, farthest, nearest)

    def mean(self, farthest: int, nearest: int = 0) -> Floats:
        return ratio(self._within(self.sums, farthest, nearest), self.count(farthest, nearest), np.nan)

    def _within(self, totals: Floats, farthest: int, nearest: int) -> Floats:
        stop, start = (np.maximum(self.origins - back, 0) for back in (nearest, farthest))
        return np.asarray(totals[stop] - totals[start])


@dataclass(frozen=True)
class Recent:
    """Arrays are (origins, items), and features (origins, items, features)."""

    demand: Floats
    """(periods, items), NaN where it is unknown and before the first sale."""
    origins: Ints
    season_length: int

    @staticmethod
    def of(evidence: Floats, first: int, season_length: int) -> "Recent":
        """From origin `first` to just after the last period."""
        is_launched = np.cumsum(evidence.T > 0, axis=0) > 0
        demand = np.where(is_launched, evidence.T, np.nan)
        return Recent(demand, np.arange(first, len(demand) + 1), season_length)

    @cached_property
    def _sales(self) -> Windows:
        return Windows(self.demand, self.origins)

    @cached_property
    def age(self) -> Floats:
        return self._sales.count(len(self.demand))

    @cached_property
    def usual(self) -> Floats:
        return np.fmax(self._sales.mean(_YEAR), 0)

    @cached_property
    def quiet(self) -> Floats:
        """As `usual`, but from the mean of roots, which peaks move little."""
        return Windows(np.sqrt(np.maximum(self.demand, 0)), self.origins).mean(_YEAR) ** 2

    @cached_property
    def _squares(self) -> Windows:
        return Windows(self.demand**2, self.origins)

    def mean_and_sd(self, periods: int) -> tuple[Floats, Floats]:
        mean = self._sales.mean(periods)
        return mean, np.sqrt(np.maximum(self._squares.mean(periods) - mean**2, 0))

    @cached_property
    def quantities(self) -> Floats:
        """The features that are in units per period."""
        means = [self._sales.mean(farthest, nearest) for nearest, farthest in _SPANS]
        sds = [self.mean_and_sd(span)[1] for span in (_QUARTER, _YEAR)]
        return np.stack([*means, self.usual, *sds, self.quiet], axis=-1)

    @cached_property
    def counts(self) -> Floats:
        """The features that have no unit."""
        is_sale = self.demand > 0
        selling = Windows(np.where(np.isnan(self.demand), np.nan, is_sale), self.origins).mean(_GROWN_UP)
        known_so_far = np.cumsum(~np.isnan(self.demand), axis=0)
        known_at_last_sale = np.maximum.accumulate(np.where(is_sale, known_so_far, 0), axis=0)
        silence = np.pad(known_so_far - known_at_last_sale, ((1, 0), (0, 0)))[self.origins]
        # Days of the week come round often enough to learn from; weeks of the year do not.
        weekday = self.origins[:, None] % (_WEEK if self.season_length == _WEEK else 1)
        features = (selling, silence, np.minimum(self.age, _GROWN_UP), weekday)
        return np.stack(np.broadcast_arrays(*features), axis=-1)

    def features(self, unit: Floats) -> Floats:
        """With quantities as multiples of each item's `unit`, so that one model serves items of any size."""
        relative = ratio(self.quantities, unit[..., None])
        return np.concatenate([relative, self.counts, unit[..., None]], axis=-1)
