"""Whether the periods at the two ends of a history hold all their sales."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from simengine.arrays import Flags, Floats
from simengine.files.tables.periods import Days, weekdays_of
from simengine.model.history import SEASON_LENGTHS, Calendar, Timeline

_LEVEL_PERIODS, _LEAST_RATIOS, _MOST_RATIOS = 4, 3, 104
_FAR_BELOW = 0.7


def is_whole(days: Days, is_covered: Flags, timeline: Timeline, slack: float = 0.0) -> bool:
    """Of the period with these days. Up to the share `slack` of its sales may be missing."""
    if timeline.calendar.unit != "day":
        # Weeks do not fit months. The week that is missing must belong mostly to another month.
        return bool((~is_covered).sum() <= max(3, slack * len(days)))
    chance = _chance_of_figures(timeline)[weekdays_of(days)]
    missing = chance[~is_covered]
    may_be_quiet = np.prod(1 - missing) >= 0.05 and missing.sum() <= chance.sum() / 3
    return bool(may_be_quiet or missing.sum() <= slack * chance.sum())


def _chance_of_figures(timeline: Timeline) -> Floats:
    """For each weekday, by the last year. It is 0 for one on which nothing is ever sold."""
    periods = np.arange(max(timeline.end - 364, 0), timeline.end)
    weekday = weekdays_of(timeline.calendar.dates(periods))
    seen = np.bincount(weekday, minlength=7)
    recorded = np.bincount(weekday, timeline.is_recorded[periods], 7)
    ever_sells = np.bincount(weekday, timeline.sales[periods], 7) > 0
    # Of a weekday that has not come yet, only a weekend is taken to be closed.
    return np.where(seen > 0, recorded * ever_sells / np.maximum(seen, 1), np.arange(7) < 5)


def low_ending(totals: Floats, calendar: Calendar) -> int | None:
    """The period with which the totals fall implausibly low, never to recover."""
    selling = int(np.flatnonzero(totals).max(initial=-1)) + 1
    if calendar.unit != "day":
        # Zeros at the end are judged by the first of them.
        totals = totals[: selling + 1]
        return len(totals) - 1 if _ends_low(totals, calendar.season_length) else None
    # One low day says little, but a week of zeros does.
    if len(totals) < selling + 7:
        return None
    weeks = totals[selling % 7 : selling + 7].reshape(-1, 7).sum(axis=1)
    return selling if _ends_low(weeks, SEASON_LENGTHS["week"]) else None


def _ends_low(totals: Floats, season: int) -> bool:
    """Each total is set against the level before it, and against what that ratio was a season earlier."""
    if len(totals) <= _LEVEL_PERIODS + _LEAST_RATIOS:
        return False
    levels = np.median(sliding_window_view(totals[:-1], _LEVEL_PERIODS), axis=1)
    ratios = _divided(totals[_LEVEL_PERIODS:], levels)
    # Small counts vary by their square root, however steady they happen to have been.
    least_spread = 0.0 if (totals % 1).any() else 1 / np.sqrt(max(levels[-1], 1))
    # The period before the last may be part of the same fall.
    usual_floor = _floor(ratios[:-2], least_spread)
    if season == 1 or len(totals) <= season:
        return bool(ratios[-1] < _FAR_BELOW * usual_floor)
    # A holiday may move by a week from year to year.
    reach, year_ago = int(season == SEASON_LENGTHS["week"]), len(totals) - 1 - season
    lowest_then = totals[max(year_ago - reach, 0) : year_ago + reach + 1].min()
    level_then = levels[max(year_ago - _LEVEL_PERIODS, 0)]
    ratio_then = lowest_then / level_then if level_then > 0 else 1.0
    year_on_year = _divided(ratios[season:-1], ratios[: -season - 1])
    seasonal_floor = ratio_then * _floor(year_on_year, least_spread) if len(year_on_year) >= 8 else np.nan
    floor = np.fmax(np.minimum(usual_floor, ratio_then), np.minimum(seasonal_floor, 1))
    return bool(ratios[-1] < _FAR_BELOW * floor)


def _divided(values: Floats, by: Floats) -> Floats:
    return np.asarray(np.divide(values, by, out=np.full(len(by), np.nan), where=by > 0))


def _floor(ratios: Floats, least_spread: float) -> float:
    """What such ratios seldom fall below. NaN if they are too few, or may well be 0."""
    known = ratios[~np.isnan(ratios)][-_MOST_RATIOS:]
    if len(known) < _LEAST_RATIOS:
        return np.nan
    # The standard deviation, from the median distance, which a few peaks do not move.
    spread = max(1.5 * np.median(np.abs(known - 1)), least_spread)
    floor = min(np.quantile(known, 0.05, method="lower"), 1 - 2 * spread)
    return float(floor) if floor > 0 else np.nan
