"""Where a file's regular records end, and only pre-orders, mistyped dates or a form's zeros follow."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simengine.arrays import Flags, Ints
from simengine.model.history import Caution, History, Timeline
from simengine.phrases import counted

_LEAST_DATES, _RECENT_DATES = 4, 26
_FEW_LINES, _FEW_SHARE = 3, 0.05
_WEEK, _YEAR = 7, 364
_MOST_NAMED = 10


def regular_times(times: NDArray[Any], is_recorded: Flags, sales: Ints) -> int:
    """How many of the distinct dates or period numbers are regular. `sales` counts figures other than 0."""
    if not sales.any():
        return len(times)
    # Numbered periods are judged as weeks are.
    days = times.astype(np.int64) * (1 if times.dtype.kind == "M" else _WEEK)
    # One item may well stop selling, so its zeros are records like any other. Several do not stop together.
    sell_together = np.median(sales[sales > 0]) >= 2
    lines = sales if sell_together else np.maximum(sales, is_recorded)
    active = np.flatnonzero(lines)
    later_lines = lines.sum() - np.cumsum(lines)
    are_few = later_lines[active] <= max(_FEW_LINES, _FEW_SHARE * lines.sum())
    for count in np.flatnonzero(are_few) + 1:
        last = active[count - 1]
        if count < _LEAST_DATES or last == len(times) - 1:
            continue
        past, tail = _Run(days[active[:count]], lines[active[:count]]), active[count:]
        span = int(days[-1] - days[last])
        if len(tail):
            has_zeros = bool(is_recorded[last + 1 : tail[0]].any())
            rest = _Run(days[tail], lines[tail])
            is_end = _follows_a_long_gap(past, rest, has_zeros) or _is_a_trickle(past, rest, span)
        else:
            is_end = _is_unfilled(past, span)
        if is_end and not _was_quiet_last_year(past, span):
            return int(last) + 1
    return len(times)


@dataclass(frozen=True)
class _Run:
    """Days that have lines, and how many each has."""

    days: Ints
    lines: Ints

    @property
    def recent_lines(self) -> Ints:
        return self.lines[-_RECENT_DATES:]

    @property
    def daily_rate(self) -> float:
        return float(self.recent_lines[1:].sum() / np.ptp(self.days[-_RECENT_DATES:]))

    @property
    def usual_step(self) -> int:
        """The days from one date to the next, 19 times in 20 at most."""
        return int(np.quantile(np.diff(self.days), 0.95, method="higher"))

    @property
    def longest_step(self) -> int:
        """In a long run, a gap that came only once is passed over."""
        steps = np.sort(np.diff(self.days))
        return int(steps[-2] if len(steps) >= 20 else steps[-1])

    @property
    def longest_plausible_step(self) -> float:
        shortest = np.diff(self.days).min()
        if self.longest_step < 1.5 * shortest and len(self.days) >= 12:
            # No period is ever missing, so two in a row are a gap.
            multiple = 2.5
        elif self.usual_step > max(2 * shortest, 4) and len(self.days) < 25:
            # A few uneven steps say little about how long one can be.
            multiple = 6
        else:
            multiple = 3
        return max(_WEEK, multiple * self.usual_step, 1.5 * self.longest_step)


def _follows_a_long_gap(past: _Run, rest: _Run, has_zeros: bool) -> bool:
    if rest.days[0] - past.days[-1] <= past.longest_plausible_step:
        return False
    # After a closure or a missing export, sales go on as they were.
    days, lines = rest.days[:_LEAST_DATES], rest.lines[:_LEAST_DATES]
    is_as_busy = lines.mean() > 0.5 * np.median(past.recent_lines)
    is_as_frequent = np.ptp(days) <= 1.5 * past.usual_step * (len(days) - 1)
    is_enough = len(days) == _LEAST_DATES or lines.sum() > 20 or has_zeros
    return not (is_as_busy and is_as_frequent and is_enough)


def _is_a_trickle(past: _Run, rest: _Run, span: int) -> bool:
    """In a busy file, pre-orders may start the day after the sales end."""
    is_thin = rest.lines.sum() <= 0.1 * past.daily_rate * span
    has_no_busy_day = rest.lines.max() <= 0.2 * np.median(past.recent_lines)
    # A quiet Saturday still belongs to the sales.
    starts_as_usual = (
        rest.days[0] - past.days[-1] <= past.usual_step and rest.lines[0] >= past.recent_lines.min()
    )
    return bool(span >= _WEEK and is_thin and has_no_busy_day and not starts_as_usual)


def _is_unfilled(past: _Run, span: int) -> bool:
    """Whether zeros for every item, over this many days, are too many to be true."""
    longest_silence = past.longest_step - np.diff(past.days).min()
    all_always_sell = np.ptp(past.recent_lines) == 0
    return bool(span > max(2, 2 * longest_silence) and (past.daily_rate * span >= 5 or all_always_sell))


def _was_quiet_last_year(past: _Run, span: int) -> bool:
    start = past.days[-1] - _YEAR
    if start < past.days[0] or span >= _YEAR:
        return False
    lines_then = past.lines[(past.days > start) & (past.days <= start + span)].sum()
    return bool(lines_then <= 0.25 * past.daily_rate * span)


def timeline_of(history: History) -> Timeline:
    """The reader's, or else one in which every period is recorded."""
    if history.timeline is not None:
        return history.timeline
    calendar, periods, is_sale = history.calendar, np.arange(history.periods), history.demand != 0
    is_recorded, sales = np.ones(history.periods, dtype=bool), is_sale.sum(axis=0)
    times = periods if calendar.start is None else calendar.dates(periods)
    last_sales = np.where(is_sale.any(axis=1), history.periods - 1 - is_sale[:, ::-1].argmax(axis=1), -1)
    return Timeline(calendar, is_recorded, sales, last_sales, regular_times(times, is_recorded, sales))


def ends_with_an_empty_period(timeline: Timeline) -> bool:
    """Reports often have a column for the period that has just begun, so that needs no warning."""
    return len(timeline.sales) == timeline.end + 1 and not timeline.sales[-1]


def warnings_of(
    timeline: Timeline, items: tuple[str, ...], outcome: str = "check the dates"
) -> list[Caution]:
    """Of what follows the regular records."""
    calendar, end = timeline.calendar, timeline.end
    if end == len(timeline.sales) or ends_with_an_empty_period(timeline):
        return []
    last, late = calendar.name_of(end - 1), np.flatnonzero(timeline.last_sales >= end)
    if not len(late):
        return [
            Caution(None, f"after {last} there are only zeros, as in a form yet to be filled in; {outcome}")
        ]
    warnings = [
        Caution(
            items[item],
            f"{items[item]!r} has stray figures as late as {calendar.name_of(timeline.last_sales[item])}, "
            f"though the regular records end with {last}; {outcome}",
        )
        for item in late[:_MOST_NAMED]
    ]
    if others := len(late[_MOST_NAMED:]):
        warnings.append(
            Caution(None, f"stray figures of {counted(others, 'more item')} follow {last}; {outcome}")
        )
    return warnings
