"""What a yearly pattern cannot know: the weeks in which Easter falls, and each month's working days.

The catalogue's errors are regressed on how these differ from the same period of earlier years. Where they
explain no more than chance would, they have no effect.
"""

from dataclasses import dataclass

import numpy as np
from dateutil.easter import easter

from simengine.arrays import Floats, ratio
from simengine.forecast.regression import shrunk_slopes
from simengine.forecast.seasons import usual_in_season
from simengine.model.history import Calendar

_WEEK = np.timedelta64(7, "D")
_LARGEST_FACTOR = 2


@dataclass(frozen=True)
class MovingDays:
    calendar: Calendar
    slopes: Floats
    """(origins, regressors)"""

    @staticmethod
    def learned(calendar: Calendar, error: Floats, expected: Floats, cover: int) -> "MovingDays":
        """`error` and `expected` are the catalogue's, for the interval that ends at each origin."""
        origins = len(error)
        sums = np.cumsum(np.pad(_departures(calendar, origins - 1), ((cover + 1, 0), (0, 0))), axis=0)
        rows = np.column_stack([(sums[cover:] - sums[:-cover]) / cover, ratio(error, expected)])
        is_usable = (expected > 0) & (np.arange(origins) >= calendar.season_length + cover)
        rows = rows * is_usable[:, None]
        moments = np.cumsum(rows[:, :, None] * rows[:, None], axis=0)
        # Intervals overlap, so each period is in `cover` of them.
        return MovingDays(calendar, shrunk_slopes(moments, np.cumsum(is_usable) / cover))

    def factors(self, horizon: int) -> Floats:
        """(origins, horizon): by which to multiply a seasonal forecast."""
        origins = len(self.slopes)
        ahead = _departures(self.calendar, origins + horizon)[
            np.arange(origins)[:, None] + np.arange(horizon)
        ]
        return np.asarray(1 + (ahead * self.slopes[:, None]).sum(axis=-1)).clip(
            1 / _LARGEST_FACTOR, _LARGEST_FACTOR
        )


def _departures(calendar: Calendar, periods: int) -> Floats:
    """(periods, regressors): all zero unless the periods have dates and a yearly pattern."""
    if calendar.start is None or calendar.unit == "day" or calendar.season_length == 1:
        return np.zeros((periods, 1))
    edges = calendar.first_days(np.arange(periods + 1))
    first, last = edges[[0, -1]].astype("datetime64[Y]").astype(int) + 1970
    sundays = np.array([easter(year) for year in range(first, last + 1)], dtype="datetime64[D]")

    def share_of_week_from(starts: np.typing.NDArray[np.datetime64]) -> Floats:
        return np.asarray(np.diff(((edges[:, None] - starts) / _WEEK).clip(0, 1).sum(axis=1)))

    working_days = np.busday_count(edges[:-1], edges[1:])
    days = np.column_stack([share_of_week_from(sundays - _WEEK), share_of_week_from(sundays), working_days])
    departures: Floats = days - usual_in_season(days, calendar.season_length)
    return departures.round(9)
