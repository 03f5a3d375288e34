"""How far each figure rises above those around it. Arrays are (periods, items).

A period before `first` is compared with those on both sides, up to `first`. A later one, with earlier ones.
"""

from collections.abc import Iterable
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from simengine.model.history import Calendar

Figures: TypeAlias = NDArray[np.float32]
"""(periods, items). Single precision halves the time, and ratios need no more."""

RAISED = 1.75
_NEIGHBOURS, _FEWEST_NEIGHBOURS = 3, 2
# A peak recurs if, a season away, there is a rise of its own to this power: 3 for 5, and 8 for 20.
_ECHO = 0.7


def neighbour_lags(calendar: Calendar) -> list[int]:
    """A day is like the same weekday."""
    step = calendar.season_length if calendar.unit == "day" else 1
    return [step * count for count in range(1, _NEIGHBOURS + 1)]


def season_lags(calendar: Calendar) -> list[int]:
    """Holidays keep their month, but move by a week or a day."""
    length = calendar.season_length
    if length == 1:
        return []
    if calendar.unit == "day":
        return [length, 364, 365, 366]
    return [length - 1, length, length + 1] if calendar.unit == "week" else [length]


def rises(sales: Figures, first: int, calendar: Calendar) -> Figures:
    """Each sale over the mean of the sales around it; 0 where there are too few."""
    return _over_mean(sales, neighbour_lags(calendar), first, _FEWEST_NEIGHBOURS)


def yearly_rises(sales: Figures, first: int, calendar: Calendar) -> Figures | None:
    """Each sale over those of other years, where periods are too long for their neighbours to be alike."""
    if calendar.unit not in ("month", "quarter") or calendar.season_length == 1:
        return None
    return _over_mean(sales, [calendar.season_length, 2 * calendar.season_length], first, fewest=1)


def _over_mean(sales: Figures, lags: list[int], first: int, fewest: int) -> Figures:
    total = _around(sales, lags, first, np.add)
    count = _around((sales > 0).astype(np.float32), lags, first, np.add)
    count *= count >= fewest
    return np.asarray(sales * (count / np.maximum(total, 1e-12)))


def recurs(rise: Figures, first: int, calendar: Calendar) -> NDArray[np.bool_]:
    """Whether a period is a peak, and there is one like it a season away."""
    echo = _around(rise, season_lags(calendar), first, np.maximum)
    is_peak = (rise >= RAISED) & (echo >= 2)
    is_peak[is_peak] = echo[is_peak] >= rise[is_peak] ** _ECHO
    return is_peak


def _around(values: Figures, lags: Iterable[int], first: int, combine: np.ufunc) -> Figures:
    combined = np.zeros_like(values)
    for lag in lags:
        combine(combined[lag:], values[:-lag], out=combined[lag:])
        if lag < first:
            combine(combined[: first - lag], values[lag:first], out=combined[: first - lag])
    return combined
