"""A history as it stands on the day of a decision."""

from dataclasses import replace

import numpy as np

from simengine.errors import InputError
from simengine.files.histories import edges, strays
from simengine.files.histories.week_dates import FRIDAY, MONDAY, weekday_of
from simengine.files.reading import Findings
from simengine.files.tables.periods import Days, periods_of
from simengine.model.history import Calendar, History, Timeline
from simengine.phrases import listed
from simengine.units import DAYS

_DAY = np.timedelta64(1, "D")
_LEAST_PERIODS = 4
_FIRST_PERIOD_SLACK = 0.1
"""The oldest period weighs little, so a holiday at its start is no reason to lose it."""


def as_of(history: History, today: str | None) -> History:
    """Only the whole periods before today."""
    timeline = strays.timeline_of(history)
    # What the reader said of stray lines gives way to what becomes of them.
    outdated = strays.warnings_of(timeline, history.items)
    findings = Findings(list(history.notes), [said for said in history.warnings if said not in outdated])
    day = history.today if today is None else np.datetime64(today, "D")
    if history.calendar.start is not None:
        closed = _dated(history, timeline, day, findings)
    elif day is None:
        _report_strays(timeline, history.items, "they are left out", findings)
        closed = history.until(timeline.end)
        _check_last_total(closed, findings)
    else:
        raise InputError(
            f"{history.source}: the periods are numbered, so --today has no place among them; "
            "leave it out, or give the history dates"
        )
    return replace(closed, notes=tuple(findings.notes), warnings=tuple(findings.warnings))


def own_calendar_on(timeline: Timeline, today: np.datetime64 | None) -> Calendar:
    """The file's own periods, as `as_of` will take them."""
    return _settled_weeks(timeline, today, Findings()) if timeline.is_week_assumed else timeline.calendar


def _dated(history: History, timeline: Timeline, today: np.datetime64 | None, findings: Findings) -> History:
    is_summed = history.calendar != timeline.calendar
    if timeline.is_week_assumed:
        timeline = replace(timeline, calendar=_settled_weeks(timeline, today, findings))
    own = timeline.calendar
    calendar = history.calendar if is_summed else own
    end = _end_of_records(timeline, today, history.items, findings)
    day_after = _first_day(own, end)
    periods = min(int(periods_of(own.dates(np.array([end - 1])), calendar)[0]) + 1, history.periods)

    if today is not None and today < _first_day(calendar, periods):
        periods = _periods_over(history.source, calendar, today, findings)
    elif is_summed:
        periods = _whole_periods(calendar, periods, day_after, timeline, findings)
    elif end == timeline.end:
        _check_last_total(replace(history.until(periods), calendar=calendar), findings)

    first_day_after = _first_day(calendar, periods)
    if today is None:
        today = max(day_after, first_day_after)
    else:
        _check_sales_since(timeline, today, history.items, findings)
        _check_missing_sales(calendar, max(day_after, first_day_after), today, findings)
    closed = replace(
        history.until(periods), calendar=calendar, today=None if today == first_day_after else today
    )
    return _from_a_whole_period(closed, timeline, findings) if is_summed else closed


def _first_day(calendar: Calendar, period: int) -> np.datetime64:
    day: np.datetime64 = calendar.first_days(np.array([period]))[0]
    return day


def _days_of(calendar: Calendar, period: int) -> Days:
    return np.arange(_first_day(calendar, period), _first_day(calendar, period + 1))


def _settled_weeks(timeline: Timeline, today: np.datetime64 | None, findings: Findings) -> Calendar:
    """Stock is mostly counted on the day after a week has ended, which shows how the weeks are dated."""
    calendar = timeline.calendar
    weekday, last_date = weekday_of(calendar), calendar.dates(np.array([timeline.end - 1]))[0]
    if weekday == MONDAY:
        return calendar
    if today in (last_date + _DAY, last_date + 7 * calendar.stride * _DAY):
        calendar = replace(calendar, dated_by_end=bool(today == last_date + _DAY))
        reason = ", as --today suggests"
    elif weekday >= FRIDAY:
        other = "week starting" if calendar.dated_by_end else "week ending"
        reason = f"; if not, head the dates {other!r}"
    else:
        return calendar
    edge = "last" if calendar.dated_by_end else "first"
    findings.notes.append(f"each date is taken as the {edge} day of its {calendar.noun}{reason}")
    return calendar


def _end_of_records(
    timeline: Timeline, today: np.datetime64 | None, items: tuple[str, ...], findings: Findings
) -> int:
    """In the file's own periods. What follows the regular records counts only if it is over by today."""
    later = timeline.end + np.flatnonzero(timeline.is_recorded[timeline.end :])
    over = later[:0] if today is None else later[timeline.calendar.first_days(later + 1) <= today]
    end = int(over[-1]) + 1 if len(over) else timeline.end
    if len(over):
        findings.warn(
            f"little or nothing is recorded after {timeline.calendar.name_of(timeline.end - 1)}, and with "
            f"--today {today} that counts as low demand; check that no export is missing"
        )
    outcome = "they are left out, unless you give a later --today"
    _report_strays(replace(timeline, end=end), items, outcome, findings)
    return end


def _report_strays(timeline: Timeline, items: tuple[str, ...], outcome: str, findings: Findings) -> None:
    if strays.ends_with_an_empty_period(timeline):
        findings.notes.append(f"left out {timeline.calendar.name_of(timeline.end)}, which has only zeros")
    findings.warnings += strays.warnings_of(timeline, items, outcome)


def _periods_over(source: str, calendar: Calendar, today: np.datetime64, findings: Findings) -> int:
    periods = int(periods_of(np.array([today]), calendar)[0])
    if periods < 1:
        raise InputError(
            f"{source}: the history starts with {calendar.name_of(0)}, so no {calendar.noun} is over by "
            f"--today {today}; give a later day"
        )
    if today > _first_day(calendar, periods):
        findings.notes.append(f"left out {calendar.name_of(periods)}, which is not over by {today}")
    return periods


def _whole_periods(
    calendar: Calendar, periods: int, day_after: np.datetime64, timeline: Timeline, findings: Findings
) -> int:
    days = _days_of(calendar, periods - 1)
    if edges.is_whole(days, days < day_after, timeline):
        return periods
    said = f"the records stop on {day_after - _DAY}, within {calendar.name_of(periods - 1)}"
    if periods == 1:
        findings.warn(f"{said}, which understates its demand; give a shorter --period")
        return periods
    findings.notes.append(f"{said}, which is left out")
    return periods - 1


def _check_sales_since(
    timeline: Timeline, today: np.datetime64, items: tuple[str, ...], findings: Findings
) -> None:
    """Stray lines have a warning of their own."""
    selling = np.flatnonzero(timeline.sales[: timeline.end])
    if not (timeline.calendar.first_days(selling) >= today).any():
        return
    is_late = (timeline.last_sales >= 0) & (timeline.calendar.first_days(timeline.last_sales) >= today)
    late = [items[item] for item in np.flatnonzero(is_late)]
    findings.warn(
        f"the sales of {listed(late, 3)} on or after --today {today} are left out",
        late[0] if len(late) == 1 else None,
    )


def _check_missing_sales(
    calendar: Calendar, day_after: np.datetime64, today: np.datetime64, findings: Findings
) -> None:
    missing = int((today - day_after) / _DAY)
    if missing > max(7, np.ceil(DAYS[calendar.unit] * calendar.stride)):
        findings.warn(
            f"the history ends on {day_after - _DAY}, so the sales of the {missing:,} days before "
            f"--today {today} are unknown; export them, or check the date"
        )


def _check_last_total(history: History, findings: Findings) -> None:
    calendar, totals = history.calendar, history.demand.sum(axis=0)
    period = edges.low_ending(totals, calendar)
    if period is None:
        return
    if (
        history.is_unknown is not None
        and history.demand[history.is_unknown[:, period]].sum() > totals.sum() / 2
    ):
        return
    remedy = "delete it" if calendar.start is None else "give the day of the export as --today"
    findings.warn(
        f"sales fall to {totals[period]:,.10g} with {calendar.name_of(period)}, far below what the history "
        f"makes plausible; if that is incomplete or yet to come, {remedy}"
    )


def _from_a_whole_period(history: History, timeline: Timeline, findings: Findings) -> History:
    calendar, start = history.calendar, _first_day(timeline.calendar, 0)
    days = _days_of(calendar, 0)
    if edges.is_whole(days, days >= start, timeline, _FIRST_PERIOD_SLACK):
        return history
    said = f"the records start on {start}, within {calendar.name_of(0)}"
    if history.periods < _LEAST_PERIODS:
        findings.warn(f"{said}, which understates its demand; give a shorter --period, or a longer history")
        return history
    findings.notes.append(f"{said}, which is left out")
    is_unknown, drivers = history.is_unknown, history.drivers
    return replace(
        history,
        demand=history.demand[:, 1:],
        is_unknown=None if is_unknown is None else is_unknown[:, 1:],
        drivers=None if drivers is None else replace(drivers, values=drivers.values[:, :, 1:]),
        lengths=np.maximum(history.lengths - 1, 1),
        starts=np.maximum(history.first_records - 1, 0),
        calendar=replace(calendar, start=_first_day(calendar, 1)),
    )
