"""Seasonal indices. The index of a period is made from the same phase of earlier seasons.

Arrays are (periods, items). Demand is NaN where it is unknown, and a net return counts as none.
"""

from dataclasses import dataclass

import numpy as np

from simengine.arrays import Floats, Ints, ratio
from simengine.forecast.sums import sum_in_order

_DAYS_IN_A_WEEK = 7
# The weight that a season keeps when the next one has been seen. Weeks come round often, years rarely.
_WEEKLY_MEMORY = 0.95
_YEARLY_MEMORY = 0.75
# A moving average counts if the item had sold by the end of the first of this many parts of its window.
_LAUNCH_PARTS = 6


def periods_to_complete(length: int) -> int:
    """How many periods a centred moving average needs from its own period on."""
    return length - length // 2


def season_totals(demand: Floats, length: int) -> tuple[Floats, Floats]:
    """Demand and the moving average centred on it; both zero unless the item sold for that whole season."""
    periods, items = demand.shape
    is_known, sold = ~np.isnan(demand), np.fmax(demand, 0)
    sold_before, known_before = (
        np.vstack([np.zeros(items), np.cumsum(values, axis=0)]) for values in (sold, is_known)
    )
    start = np.maximum(np.arange(periods) - length // 2, 0)

    def from_start(totals: Floats, count: int) -> Floats:
        return np.asarray(totals[np.minimum(start + count, periods)] - totals[start])

    known = from_start(known_before, length)
    average = ratio(from_start(sold_before, length), known)
    launched = sold_before[np.minimum(start + max(1, length // _LAUNCH_PARTS), periods)] > 0
    complete = (start + length <= periods)[:, None] & (2 * known > length)
    usable = launched & complete & is_known
    return np.where(usable, sold, 0.0), np.where(usable, average, 0.0)


@dataclass(frozen=True)
class Indices:
    values: Floats
    """`values[p]` is the index for the period one season after p."""
    length: int
    reach: int = 0
    """Each index also draws on this many periods to each side of its own."""

    @staticmethod
    def smoothed(
        demand: Floats, average: Floats, length: int, prior: Floats, doubt: float, reach: int
    ) -> "Indices":
        """`prior` keeps its sharp peaks, and is bent by the item's departures from it in nearby periods."""
        seen, expected = (
            _with_neighbours(_with_earlier_seasons(values, length), reach)
            for values in (demand, average * prior)
        )
        prior_weight = doubt * _with_neighbours(average, reach)
        return Indices(prior * ratio(seen + prior_weight, expected + prior_weight, 1.0), length, reach)

    @staticmethod
    def of(
        demand: Floats, average: Floats, length: int, prior: Floats | float = 1.0, doubt: float = 0.0
    ) -> "Indices":
        """Ratios of demand to its average, pulled towards `prior` as if that had been seen `doubt` times."""
        prior_weight = doubt * average
        seen = _with_earlier_seasons(demand, length) + prior_weight * prior
        expected = _with_earlier_seasons(average, length) + prior_weight
        return Indices(np.where(expected > 0, ratio(seen, expected), prior), length)

    def known(self, origin: int, targets: Ints) -> Floats:
        """(targets, items): the latest indices whose moving averages end before `origin`, or else 1."""
        latest = origin - periods_to_complete(self.length) - self.reach
        # The last period up to `latest` that has the target's phase.
        source = latest - (latest - targets) % self.length
        usable = (source >= 0) & (origin >= self.length)
        return np.where(usable[:, None], self.values.take(source, axis=0, mode="clip"), 1.0)


def usual_in_season(values: Floats, length: int) -> Floats:
    """What the indices have seen at each period's phase. In the first season, the values themselves."""
    means = _with_earlier_seasons(values, length) / _with_earlier_seasons(np.ones(values.shape), length)
    return np.vstack([values[:length], means[:-length]])


def _with_earlier_seasons(values: Floats, length: int) -> Floats:
    """Add to each period the same phase of every earlier season, fading with age."""
    memory = _WEEKLY_MEMORY if length == _DAYS_IN_A_WEEK else _YEARLY_MEMORY
    totals = values.copy()
    for start in range(length, len(totals), length):
        season, previous = totals[start : start + length], totals[start - length : start]
        season += memory * previous[: len(season)]
    return totals


def _with_neighbours(values: Floats, reach: int) -> Floats:
    """A triangular moving average."""
    padded = np.pad(values, ((reach, reach), (0, 0)))
    weights = (reach + 1 - np.abs(np.arange(-reach, reach + 1))) / (reach + 1) ** 2
    return sum_in_order(
        np.array([weight * padded[step : step + len(values)] for step, weight in enumerate(weights)])
    )
