"""Seasonal indices. The index of a period is made from the same phase of earlier seasons."""

from dataclasses import dataclass

import numpy as np

from simengine.arrays import Floats, Ints, ratio

# The weight that a season keeps when the next one has been seen. Weeks come round often, years rarely.
_WEEKLY_MEMORY, _YEARLY_MEMORY = 0.95, 0.75


def season_totals(demand: Floats, length: int) -> tuple[Floats, Floats]:
    """Demand, and the moving average centred on it; both zero where the item has not sold for a whole season.

    Arrays are (periods, items), with demand that is not negative.
    """
    periods = len(demand)
    start = np.maximum(np.arange(periods) - length // 2, 0)
    running = np.vstack([np.zeros(demand.shape[1]), np.cumsum(demand, axis=0)])
    stop = np.minimum(start + length, periods)
    launched = running[np.minimum(start + max(1, length // 6), periods)] > 0
    usable = launched & (start + length <= periods)[:, None]
    return demand * usable, (running[stop] - running[start]) / length * usable


@dataclass(frozen=True)
class Indices:
    """`values[p]` is the index for the period one season after p, as (periods, items)."""

    values: Floats
    length: int

    @staticmethod
    def of(
        demand: Floats, average: Floats, length: int, prior: Floats | float = 1.0, doubt: float = 0.0
    ) -> "Indices":
        """Ratios of demand to its average, pulled towards `prior` as if that had been seen `doubt` times."""
        memory = _WEEKLY_MEMORY if length == 7 else _YEARLY_MEMORY
        seen, expected = demand.copy(), average.copy()
        for start in range(length, len(demand), length):
            now = slice(start, start + length)
            before = slice(start - length, start - length + len(seen[now]))
            seen[now] += memory * seen[before]
            expected[now] += memory * expected[before]
        weight = expected + doubt * average
        return Indices(np.where(weight > 0, ratio(seen + doubt * average * prior, weight), prior), length)

    def known(self, origin: int, targets: Ints) -> Floats:
        """(targets, items): the latest indices whose moving averages end before `origin`."""
        length = self.length
        latest = origin - (length - length // 2)
        source = targets - length * np.maximum(-((latest - targets) // length), 1)
        usable = (source >= 0) & (origin >= length)
        return np.where(usable[:, None], self.values[np.where(usable, source, 0)], 1.0)
