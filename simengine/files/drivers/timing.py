"""Which of the history's days or periods a table's dates stand for."""

from dataclasses import dataclass, replace

import numpy as np

from simengine.arrays import Ints
from simengine.errors import InputError
from simengine.files.drivers.grain import Sales, Source
from simengine.files.histories import week_dates
from simengine.files.histories.observed import Observed
from simengine.files.histories.records import Times
from simengine.files.histories.roles import times_down
from simengine.files.histories.roles.when import NO_TIME, When, candidates
from simengine.files.lexicon.driver_words import heading_says
from simengine.files.tables.periods import natural_unit, own_calendar, own_periods, regularity
from simengine.files.tables.sheet import Sheet
from simengine.model.history import Calendar

_NO_END = np.datetime64("2999-01-01")
_SPARSE_SHARE = 0.5


@dataclass(frozen=True)
class Timing:
    time: Times
    until: Times | None
    unit: str
    """The period that the spelling or the heading implies."""
    week_date: week_dates.WeekDate


def date_columns(sheet: Sheet) -> list[When]:
    """Here dates are dates under any heading, such as "Valid from", which in a history may head codes."""
    headings = [
        "date"
        if meaning.has("code") and not meaning.has("sku", "product") and _has_dates(sheet, column)
        else name
        for column, (name, meaning) in enumerate(zip(sheet.headings, sheet.meanings, strict=True))
    ]
    return candidates(sheet if headings == sheet.headings else replace(sheet, headings=headings))


def _has_dates(sheet: Sheet, column: int) -> bool:
    return not sheet.sample.is_numeric[column] and sheet.sample.date_share(column) > 0.7


def span_columns(sheet: Sheet, dates: list[When]) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """The columns of the date, or of the first day and of the last."""

    def saying(idea: str) -> list[int]:
        dated = {column for date in dates for column in date.columns}
        may_be_time = [
            column
            for column, meaning in enumerate(sheet.meanings[:50])
            if column in dated
            or meaning.has("date", "week", "period")
            or sheet.sample.date_share(column, serials=True) > 0.3
        ]
        return [column for column in may_be_time if heading_says(sheet.headings[column], idea)]

    starts, ends = saying("start"), saying("end")
    if starts and (ends := [column for column in ends if column != starts[0]]):
        return (starts[0],), (ends[0],)
    # In any language, a calendar has two dates side by side, of which the second is never the earlier.
    if len(dates) == 2 and all(len(date.columns) == 1 for date in dates):
        first, last = sorted(dates, key=lambda date: date.columns)
        lengths = (last.times - first.times)[(first.times != NO_TIME) & (last.times != NO_TIME)]
        if last.columns[0] == first.columns[0] + 1 and (lengths >= 0).all() and lengths.any():
            return first.columns, last.columns
    return dates[0].columns, ()


def of_rows(sheet: Sheet, first: tuple[int, ...], last: tuple[int, ...], item: Ints) -> Timing:
    if last:
        return _spans(sheet, first[0], last[0], item)
    time, unit = times_down.read_times(sheet, first, item)
    week_date = week_dates.said_down(sheet, first, unit)
    says_weeks = len(first) == 1 and sheet.meanings[first[0]].has("week")
    return Timing(time, None, "week" if says_weeks and unit == "day" else unit, week_date)


def _spans(sheet: Sheet, first: int, last: int, item: Ints) -> Timing:
    """The two columns are read as one, so that both have their days and months in the same order."""
    is_open = times_down.is_blank(sheet, (last,))
    codes = np.hstack([sheet.codes, sheet.codes])
    codes[first, len(sheet) :] = np.where(is_open, sheet.codes[first], sheet.codes[last])
    both = replace(
        sheet,
        cells=sheet.cells.with_codes(codes),
        rows=np.tile(sheet.rows, 2),
        part=np.tile(sheet.part, 2),
        uneven=np.tile(sheet.uneven, 2),
    )
    times, unit = times_down.read_times(both, (first,), np.tile(item, 2))
    time, until = np.split(times, 2)
    sheet.refuse(until < time, last, "is before the start; correct it")
    if time.dtype.kind == "M" and unit != "day":
        until = np.array([Calendar(unit, day).dates(np.ones(1, dtype=np.int64))[0] for day in until]) - 1
    if is_open.any():
        sheet.findings.warn(f"rows without a last day are taken to go on: {sheet.places(is_open)}")
        until = np.where(is_open, _NO_END if time.dtype.kind == "M" else 10**9, until)
    return Timing(time, until, "day", week_dates.WeekDate.UNSAID)


def source_of(observed: Observed, group: Ints, timing: Timing, sales: Sales) -> Source:
    """On the history's own periods if the table has the same, and otherwise by day."""
    own, distinct = sales.own, np.unique(timing.time)
    is_dated = distinct.dtype.kind == "M"
    if is_dated != (own.calendar.start is not None):
        ours, theirs = ("dates", "numbers") if is_dated else ("numbers", "dates")
        raise InputError(
            f"its periods have {ours}, and the history's have {theirs}; write both in the same way"
        )
    if is_dated:
        # A form with 31 columns has days that February lacks.
        observed, distinct = observed.take(~np.isnat(observed.time)), distinct[~np.isnat(distinct)]
    is_listed = np.isin(group, observed.item)
    source = Source(observed, np.where(is_listed, group, -1), own, has_ends=timing.until is not None)
    if is_dated and timing.until is not None:
        source = replace(source, grain=sales.days)
    elif is_dated and not _are_own_dates(distinct, timing, own.calendar):
        source = _by_day(source, _calendar_of(distinct, timing, observed), sales)
    return replace(source, is_sparse=_is_sparse(source))


def _are_own_dates(distinct: Times, timing: Timing, own: Calendar) -> bool:
    is_same_unit = timing.unit in ("day", own.unit)
    are_labels = (own.dates(own_periods(distinct, own)) == distinct).all()
    is_longer = (
        len(distinct) > 3 and regularity(distinct) > 0.7 and natural_unit(distinct) != (own.unit, own.stride)
    )
    return bool(is_same_unit and are_labels and not is_longer)


def _calendar_of(distinct: Times, timing: Timing, observed: Observed) -> Calendar:
    """Events that recur, as on the first of each month, still last a day each."""
    lists_events = (bool(observed.labels) or observed.is_flag) and (observed.values > 0).all()
    is_regular = len(distinct) > 3 and regularity(distinct) > 0.7 and not lists_events
    if is_regular and natural_unit(distinct)[0] != "day":
        calendar = own_calendar(distinct, timing.unit, None)
    elif timing.unit == "week" and (np.diff(distinct).astype(np.int64) % 7).any():
        calendar = Calendar("day", distinct[0])
    else:
        calendar = Calendar(timing.unit, distinct[0])
    return replace(calendar, dated_by_end=week_dates.ends_its_week(calendar, timing.week_date))


def _by_day(source: Source, calendar: Calendar, sales: Sales) -> Source:
    own, period = sales.own.calendar, own_periods(source.observed.time, calendar)
    first, last = calendar.first_days(period), calendar.first_days(period + 1) - 1
    if (calendar.unit, calendar.stride) != (own.unit, own.stride):
        return replace(source, observed=replace(source.observed, time=first, until=last), grain=sales.days)
    # Weeks that start on another day are those of the history that they mostly overlap.
    middle = own.dates(np.floor(own.time_of(first + (last - first) // 2)).astype(np.int64))
    return replace(source, observed=replace(source.observed, time=middle))


def _is_sparse(source: Source) -> bool:
    """Whether its groups have entries for only some of the steps from their first to their last."""
    observed, grain = source.observed, source.grain
    if not len(observed.item):
        return False
    first = grain.steps_of(observed.time)
    last = first if observed.until is None else grain.steps_of(observed.until)
    last = np.minimum(last, np.maximum(first, len(grain.period)))
    start, end = np.full(len(observed.names), first.max()), np.full(len(observed.names), first.min())
    np.minimum.at(start, observed.item, first)
    np.maximum.at(end, observed.item, last)
    spans = (end - start + 1)[np.unique(observed.item)]
    if source.has_ends:
        # One long promotion for each item is no complete table.
        spans = np.maximum(spans, grain.past)
    return bool((last - first + 1).sum() < _SPARSE_SHARE * spans.sum())
