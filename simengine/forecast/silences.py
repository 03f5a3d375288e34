"""Runs of zeros that an item's own record makes implausible, as a stock-out leaves them."""

from dataclasses import dataclass

import numpy as np

from simengine.arrays import Flags, Floats, Ints, ratio, row_medians
from simengine.model.history import Calendar, History

_PERIODS_OF_RECORD, _DAYS_OF_RECORD, _FEWEST_PERIODS = 26, 56, 6
_MOST_ZEROS, _MOST_VARIATION = 0.25, 0.7
# Sales that fall below this share of their level have faded, or were cut short.
_LOW = 0.5
# The chance of a run, below which it is implausible. Within a history there are many more tries.
_CHANCE_AT_THE_END, _CHANCE_WITHIN = 1e-3, 1e-5
# If nothing at all sells in a catalogue this large, the business was closed.
_FEWEST_TO_SHOW_CLOSING = 5
_LONGEST_DAYS, _LONGEST_UNDATED, _LONGEST_AT_LEAST = 124, 12, 2
_CELLS_AT_ONCE = 2_000_000


@dataclass(frozen=True)
class Silences:
    """An entry for each run."""

    item: Ints
    start: Ints
    stop: Ints
    level: Floats
    """The usual sale before it."""
    is_cut_short: Flags
    """The last sale before the run is plainly a part of its period's demand."""

    def select(self, kept: Flags) -> "Silences":
        return Silences(*(values[kept] for values in vars(self).values()))


def final_silences(history: History) -> Silences:
    """Those that last until the history's end. What follows an item's last record counts as zeros."""
    has_sold = history.demand > 0
    # One period of net returns may well have had its usual sales.
    is_return = (history.demand[:, -1] < 0) & has_sold[:, -2:].any(axis=1)
    item = np.flatnonzero(~has_sold[:, -1] & has_sold.any(axis=1) & ~is_return)
    start = history.periods - has_sold[item, ::-1].argmax(axis=1)
    stop = np.full(len(item), history.periods)
    return _implausible(history, item, start, stop, _CHANCE_AT_THE_END)


def passed_silences(history: History) -> Silences:
    """Those of two periods or more, after which sales resumed at their old level."""
    has_sold = history.demand > 0
    changes = has_sold[:, 1:] != has_sold[:, :-1]
    # An intermittent item has many runs and no steady record, so it is not worth the time.
    changes[np.count_nonzero(changes, axis=1) > 0.6 * np.count_nonzero(has_sold, axis=1)] = False
    item, before = np.nonzero(changes)
    is_run = (item[1:] == item[:-1]) & has_sold[item, before][:-1] & (np.diff(before) > 1)
    item, start, stop = item[:-1][is_run], before[:-1][is_run] + 1, before[1:][is_run] + 1
    if history.calendar.season_length == 7:
        # Nor is a weekend.
        is_new = has_sold[item, (start - 7).clip(0)] | has_sold[item, (stop - 8).clip(0)] | (stop - start > 3)
    else:
        other_runs = np.bincount(item, minlength=len(has_sold))[item] - 1
        is_new = (other_runs / np.count_nonzero(has_sold, axis=1)[item]) ** (
            stop - start - 1
        ) < _CHANCE_AT_THE_END
    found = _implausible(history, item[is_new], start[is_new], stop[is_new], _CHANCE_WITHIN)
    after = _window(history, found.item, found.stop[:, None] + np.arange(_recent(history.calendar) + 1))
    resumed = ratio(np.nansum(after, axis=1), np.sum(after > 0, axis=1))
    has_resumed = (resumed >= _LOW * found.level) & (resumed <= found.level / _LOW)
    return found.select(has_resumed & (found.stop - found.start <= longest_stockout(history.calendar)))


def longest_stockout(calendar: Calendar) -> float:
    """In periods. A longer silence may be an off-season, or the end."""
    if not calendar.has_length:
        return _LONGEST_UNDATED
    return max(_LONGEST_DAYS * calendar.periods_in("day"), _LONGEST_AT_LEAST)


def _recent(calendar: Calendar) -> int:
    return 7 if calendar.unit == "day" else 2


def _implausible(history: History, item: Ints, start: Ints, stop: Ints, chance: float) -> Silences:
    selling = np.count_nonzero(history.demand, axis=0)
    is_closed = (selling == 0) & (np.median(selling) >= _FEWEST_TO_SHOW_CLOSING)
    parts = np.array_split(np.arange(len(item)), 1 + len(item) * history.periods // _CELLS_AT_ONCE)
    judged = [_judged(history, is_closed, item[part], start[part], stop[part]) for part in parts]
    log_chance, level, is_cut_short = (np.concatenate(values) for values in zip(*judged, strict=True))
    return Silences(item, start, stop, level, is_cut_short).select(log_chance < np.log(chance))


def _window(history: History, item: Ints, periods: Ints) -> Floats:
    """(runs, any number): sales; NaN where they are unknown, and outside the history."""
    inside = periods.clip(0, history.periods - 1)
    is_known = inside == periods
    if history.is_unknown is not None:
        is_known &= ~history.is_unknown[item[:, None], inside]
    return np.where(is_known, np.maximum(history.demand[item[:, None], inside], 0), np.nan)


def _judged(
    history: History, is_closed: Flags, item: Ints, start: Ints, stop: Ints
) -> tuple[Floats, Floats, Flags]:
    """Each run's log chance, or 0 if the item gives no ground to doubt it; the level; and `is_cut_short`."""
    periods, is_daily = np.arange(history.periods), history.calendar.season_length == 7
    # Periods that tell of the item's demand: known ones, from its first sale on, when the business was open.
    tells = np.maximum.accumulate(history.demand[item] > 0, axis=1) & ~is_closed
    if history.is_unknown is not None:
        tells &= ~history.is_unknown[item]
    length = _DAYS_OF_RECORD if is_daily else _PERIODS_OF_RECORD
    before = start[:, None] + np.arange(-length, 0)
    is_told = np.take_along_axis(tells, before.clip(0), axis=1) & (before >= 0)
    record = np.where(is_told, _window(history, item, before), np.nan)
    if is_daily:
        is_open = _open_weekdays(record)
        record[~np.tile(is_open, length // 7)] = np.nan
        tells &= np.take_along_axis(is_open, (periods - start[:, None]) % 7, axis=1)

    run = np.sum(tells & (periods >= start[:, None]) & (periods < stop[:, None]), axis=1)
    last, earlier = record[:, -1], record[:, :-1]
    level, zero_share = row_medians(earlier), _mean(np.where(np.isnan(record), np.nan, record == 0))
    is_steady = (np.sum(record >= 0, axis=1) >= _FEWEST_PERIODS) & (zero_share <= _MOST_ZEROS)
    mean, variance = _moments(record)
    is_steady &= variance <= mean + (_MOST_VARIATION * mean) ** 2
    has_faded = _is_low(_mean(earlier[:, -_recent(history.calendar) :]), level, _sd(earlier) / np.sqrt(8))
    log_zero = np.maximum(_log_chance_of_zero(mean, variance), np.log(np.maximum(zero_share, 1e-300)))
    was_silent = _is_seasonal(history, item, start, stop, tells, zero_share)
    alike = record[:, 6:-1:7] if is_daily else earlier
    is_cut_short = _is_low(last, row_medians(alike), _sd(alike))
    return np.where(is_steady & ~has_faded & ~was_silent, run * log_zero, 0.0), level, is_cut_short


def _open_weekdays(record: Floats) -> Flags:
    """(runs, 7), from the weekday on which the run starts: those on which the item mostly sells."""
    by_weekday = record.reshape(len(record), record.shape[1] // 7, 7)
    return np.asarray(np.sum(by_weekday > 0, axis=1) > np.sum(by_weekday == 0, axis=1) / 2)


def _is_low(sales: Floats, level: Floats, noise: Floats) -> Flags:
    return np.asarray((sales < _LOW * level) & (level - sales > 2 * noise))


def _mean(values: Floats) -> Floats:
    """Of each row's figures; NaN if it has none."""
    return ratio(np.nansum(values, axis=1), np.sum(~np.isnan(values), axis=1), np.nan)


def _sd(values: Floats) -> Floats:
    """From the median deviation, which one bulk order does not move."""
    return 1.48 * row_medians(np.abs(values - row_medians(values)[:, None]))


def _moments(record: Floats) -> tuple[Floats, Floats]:
    """Mean and variance in units, or in hundredths of the mean for what is not counted."""
    # One bulk order says nothing of the chance of a zero.
    ranked = np.sort(np.nan_to_num(record), axis=1)
    record = np.minimum(record, 2 * ranked[:, [-2]])
    is_counted = ~np.any(record > np.floor(record), axis=1)
    record = record * np.where(is_counted, 1.0, ratio(np.full(1, 100.0), _mean(record)))[:, None]
    mean = _mean(record)
    return mean, _mean((record - mean[:, None]) ** 2)


def _log_chance_of_zero(mean: Floats, variance: Floats) -> Floats:
    """Under a negative binomial law."""
    excess = np.maximum(ratio(variance, mean) - 1, 1e-9)
    return np.asarray(-mean * np.log1p(excess) / excess)


def _is_seasonal(
    history: History, item: Ints, start: Ints, stop: Ints, tells: Flags, zero_share: Floats
) -> Flags:
    """Silent a year before or after too, give or take two weeks, for at least half as long."""
    calendar, periods = history.calendar, np.arange(history.periods)
    if not calendar.has_length or calendar.periods_in("year") < 2:
        return np.zeros(len(item), dtype=bool)
    year, slack = round(calendar.periods_in("year")), round(2 * calendar.periods_in("week"))
    is_zero = tells & (history.demand[item] <= 0)
    is_in_run = (periods >= start[:, None]) & (periods < stop[:, None])
    was_silent = np.zeros(len(item), dtype=bool)
    for shift in (-year, year):
        is_then = (periods >= (start + shift - slack)[:, None]) & (periods < (stop + shift + slack)[:, None])
        is_then &= ~is_in_run
        beyond_chance = np.sum(is_zero & is_then, axis=1) - zero_share * np.sum(tells & is_then, axis=1)
        was_silent |= beyond_chance >= np.maximum(0.5 * np.sum(is_zero & is_in_run, axis=1), 0.5)
    return was_silent
