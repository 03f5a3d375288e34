"""Records of an item, a time and a quantity, which every layout gives; and the history that they make."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from simengine import limits
from simengine.arrays import Flags, Floats, Ints
from simengine.errors import InputError
from simengine.files.histories import slips, strays
from simengine.files.histories.observed import Observed
from simengine.files.histories.week_dates import WeekDate, ends_its_week
from simengine.files.reading import Findings
from simengine.files.tables.periods import (
    far_dates,
    own_calendar,
    own_periods,
    periods_of,
    refuse_stray_date,
    summed_calendar,
)
from simengine.model.history import Calendar, Caution, History, LeftOut, Origin, Timeline
from simengine.phrases import counted, listed
from simengine.settings import Reading

_MOST_MISTYPED = 10
# Systems write such as 1900, 1970 and 9999 for "no date", which hints at a fault in the export.
_TYPED_YEARS = np.datetime64("1971-01-01"), np.datetime64("2999-01-01")
Times = NDArray[Any]
"""Days, or the numbers of periods."""


@dataclass(frozen=True)
class Records:
    """`item`, `time` and `quantity` broadcast together. A blank quantity is NaN."""

    names: list[str]
    item: Ints
    time: Times
    quantity: Floats
    unit: str
    """The period that the spelling of the times implies."""
    place: Callable[[int], str]
    """Where an entry of the flattened `time` is in the file."""
    keys: list[str]
    findings: Findings
    week_date: WeekDate = WeekDate.UNSAID
    observed: tuple[Observed, ...] = ()
    """The reserved columns. They have their own items and times, so `keep` leaves them whole."""

    @property
    def is_dated(self) -> bool:
        return self.time.dtype.kind == "M"

    def flat(self) -> "Records":
        entries = np.arange(self.time.size).reshape(self.time.shape)
        item, time, entry, quantity = (
            values.ravel() for values in np.broadcast_arrays(self.item, self.time, entries, self.quantity)
        )
        return replace(self, item=item, time=time, quantity=quantity, place=lambda n: self.place(entry[n]))

    def keep(self, kept: Flags) -> "Records":
        """Of flat records."""
        entry = np.flatnonzero(kept)
        return replace(
            self,
            item=self.item[kept],
            time=self.time[kept],
            quantity=self.quantity[kept],
            place=lambda n: self.place(entry[n]),
        )


def to_history(records: Records, source: str, options: Reading) -> History:
    if np.isnan(records.quantity).all():
        raise InputError("there are no quantities; export the data again, or name the column with --quantity")
    records, findings = _up_to_the_last_figure(_without_mistyped_years(records)), records.findings
    records, is_slip = _without_slips(records)
    calendar, period, end, timeline = _placed(records, options)
    # Sorted, so that the order of a file's rows changes nothing.
    present = sorted(
        np.flatnonzero(np.bincount(records.item.ravel())),
        key=lambda item: _natural_order(records.names[item]),
    )
    items, periods = len(present), int(period.max()) + 1
    if periods > limits.PERIODS or items * periods > limits.HISTORY_CELLS:
        raise InputError(
            f"{items:,} items by {periods:,} periods is more than can be held ({limits.PERIODS:,} periods, "
            f"{limits.HISTORY_CELLS:,} cells); sum by a longer --period, or split the file by item"
        )
    row = np.zeros(len(records.names), dtype=np.int64)
    row[present] = np.arange(items)
    known = ~np.isnan(records.quantity)
    cell = np.broadcast_to(row[records.item] * periods + period, known.shape)[known]
    demand = (
        np.bincount(cell, records.quantity[known], items * periods)
        .reshape(items, periods)
        .astype(float, copy=False)
    )
    recorded = np.zeros(demand.shape, dtype=bool)
    recorded.ravel()[cell] = True
    if merged := len(cell) - int(recorded.sum()):
        findings.notes.append(f"added {counted(merged, 'row')} to another with the same item and period")
    if returns := int((records.quantity < 0).sum()):
        findings.notes.append(f"netted {counted(returns, 'negative figure')} as returns")
    if options.gaps == "unknown":
        lengths = np.full(items, periods)
    else:
        lengths = _lengths(
            recorded[:, :end], bool(((records.quantity == 0) & ~is_slip).any()), findings.notes
        )
    # An item has not ended just because another has a stray line.
    lengths[(lengths == end) | demand[:, end:].any(axis=1)] = periods
    names = tuple(records.names[item] for item in present)
    timeline = replace(timeline, last_sales=timeline.last_sales[present])
    findings.warnings += strays.warnings_of(timeline, names)
    _check_totals(names, demand, findings)
    if options.gaps == "zero":
        findings.warnings += silence_warnings(demand[:, :end], calendar)
    history = History(
        names,
        demand,
        lengths,
        calendar,
        source,
        tuple(records.keys),
        tuple(dict.fromkeys(findings.notes)),
        tuple(dict.fromkeys(findings.warnings)),
        Origin((), findings.uses, tuple(findings.left_out), findings.guesses),
        timeline=timeline,
        starts=np.where(recorded.any(axis=1), recorded.argmax(axis=1), periods),
    )
    if not is_slip.any():
        return history
    # What was really sold is not known, unless the period has other lines.
    has_slip = np.zeros(demand.shape, dtype=bool)
    has_slip.ravel()[cell[is_slip[known]]] = True
    return history.without(has_slip & (demand == 0))


def _without_slips(records: Records) -> tuple[Records, Flags]:
    """Slips become zeros, so that their periods still count as recorded; and which entries they were."""
    if not slips.may_have_slips(records.quantity):
        return records, np.zeros(records.quantity.shape, dtype=bool)
    flat = records.flat()
    time = flat.time.astype(np.int64)
    is_slip = slips.slips(flat.item, time, flat.quantity, flat.names, flat.place, flat.findings)
    is_slip = is_slip.reshape(records.quantity.shape)
    return replace(records, quantity=np.where(is_slip, 0.0, records.quantity)), is_slip


def _without_mistyped_years(records: Records) -> Records:
    """A few lines are no reason to refuse a catalogue. More, or a whole column, are refused later."""
    if not records.is_dated or records.time.shape != records.quantity.shape:
        return records
    left_out = 0
    while (is_far := far_dates(records.time.ravel())).any():
        left_out += int(is_far.sum())
        far = records.time.ravel()[is_far]
        stands_for_none = far.min() < _TYPED_YEARS[0] or far.max() >= _TYPED_YEARS[1]
        if stands_for_none or left_out > min(_MOST_MISTYPED, 0.1 * len(is_far)):
            break
        records = records.flat()
        entries = np.flatnonzero(is_far).tolist()
        for entry in entries:
            name = records.names[records.item[entry]]
            records.findings.warn(
                f"{records.place(entry)}: the date {records.time[entry]} of {name!r} is far from the others, "
                "so the line is left out; correct it",
                name,
            )
        records.findings.left_out.append(LeftOut("mistyped dates", len(entries), records.place(entries[0])))
        records = records.keep(~is_far)
    return records


def _up_to_the_last_figure(records: Records) -> Records:
    """A form for the whole year has blanks for the months to come."""
    known = ~np.isnan(records.quantity)
    last = np.broadcast_to(records.time, known.shape)[known].max()
    if (records.time <= last).all():
        return records
    records.findings.notes.append("left out the periods at the end that have no figures")
    return replace(records, time=np.minimum(records.time, last))


def _placed(records: Records, options: Reading) -> tuple[Calendar, Ints, int, Timeline]:
    """The calendar, each time's period, the periods until the regular records end, and the timeline."""
    times = np.sort(pd.unique(records.time.ravel()))
    which = np.searchsorted(times, records.time)
    known = ~np.isnan(records.quantity)
    is_sale = known & (records.quantity != 0)
    item_of_figure, time_of_figure, _ = np.broadcast_arrays(records.item, which, known)
    is_recorded = np.bincount(time_of_figure[known], minlength=len(times)) > 0
    time_of_sale = time_of_figure[is_sale]
    sales = np.bincount(time_of_sale, minlength=len(times))
    regular = strays.regular_times(times, is_recorded, sales)
    if records.is_dated:
        own = _dated(records, times[:regular], options)
        own_period = own_periods(times, own)
    else:
        own, own_period = _numbered(records, times, options), times - times[0]
    last_sales = np.full(len(records.names), -1)
    np.maximum.at(last_sales, item_of_figure[is_sale], own_period[time_of_sale])
    timeline = Timeline(
        own,
        np.bincount(own_period, is_recorded) > 0,
        np.bincount(own_period, sales).astype(np.int64),
        last_sales,
        int(own_period[regular - 1]) + 1,
        is_week_assumed=records.is_dated and own.unit == "week" and not records.week_date.is_stated,
    )
    calendar, period = own, own_period
    if options.period and (options.period, 1) != (own.unit, own.stride):
        records.findings.notes.append(f"demand is summed by {options.period}")
        calendar = summed_calendar(times[0], options.period)
        period = periods_of(times, calendar)
    return calendar, period[which], int(period[regular - 1]) + 1, timeline


def _dated(records: Records, regular: Times, options: Reading) -> Calendar:
    """By the regular dates alone: a stray one may fall on any day, which would turn weeks into days."""
    refuse_stray_date(records.time.ravel(), records.place)
    calendar = own_calendar(regular, records.unit, options.period)
    return replace(calendar, dated_by_end=ends_its_week(calendar, records.week_date))


def _numbered(records: Records, distinct: Times, options: Reading) -> Calendar:
    numbers = records.time.ravel()
    if distinct[-1] - distinct[0] > 20 * len(distinct) + 100:
        stray = int(np.abs(numbers - np.median(numbers)).argmax())
        raise InputError(
            f"{records.place(stray)}: period {numbers[stray]} is far from the others; correct it"
        )
    if records.unit == "month" and options.period in ("day", "week"):
        raise InputError(f"the data are by month and cannot be split by {options.period}; leave out --period")
    season = "" if options.period else " and no season is assumed"
    records.findings.notes.append(f"there are no dates, so periods are numbered{season}")
    return Calendar(options.period or "period", first_number=int(distinct[0]))


def _natural_order(name: str) -> list[str]:
    return [part.zfill(20) if part.isdecimal() else part for part in re.split(r"(\d+)", name)] + [name]


def _lengths(recorded: Flags, has_zeros: bool, notes: list[str]) -> Ints:
    items, periods = recorded.shape
    first, last = recorded.argmax(axis=1), periods - recorded[:, ::-1].argmax(axis=1)
    gaps = int(((last - first) * recorded.any(axis=1)).sum() - recorded.sum())
    # A file that writes down every period of an item's life says, by stopping, that the item has ended.
    # One that skips quiet periods does not, and calling its silent items ended would hide their cost.
    is_complete = has_zeros and gaps <= 0.01 * recorded.sum() and recorded.sum() >= 2 * items
    lengths = last if is_complete else np.full(items, periods)
    if ended := int((lengths < periods).sum()):
        notes.append(f"the records end early for {counted(ended, 'item')}; later periods are not counted")
    if late := int((first > 0).sum()):
        notes.append(f"the records start late for {counted(late, 'item')}; forecasts start at the first sale")
    if missing := gaps + int((lengths - last).sum()):
        notes.append(f"took demand as zero in {counted(missing, 'item-period')} with no figure")
    return np.asarray(lengths, dtype=np.int64)


def silence_warnings(demand: Floats, calendar: Calendar) -> list[Caution]:
    """A long spell without sales, in a history that otherwise always has some."""
    selling = np.count_nonzero(demand, axis=0)
    spell = np.cumsum(selling > 0)
    lengths = np.bincount(spell, selling == 0)
    silent = (spell == lengths.argmax()) & (selling == 0)
    is_long = silent.sum() >= (14 if calendar.unit == "day" else 2)
    if not is_long or (~silent).sum() <= 5 or np.percentile(selling[~silent], 40) < 3 or silent[0]:
        return []
    start = calendar.labels(int(silent.argmax()), int(silent.argmax()) + 1)[0]
    text = (
        f"nothing was sold for {counted(int(silent.sum()), calendar.noun)} from {start}, which counts as "
        "zero demand; check that no export is missing"
    )
    return [Caution(None, text)]


def _check_totals(names: tuple[str, ...], demand: Floats, findings: Findings) -> None:
    totals = demand.sum(axis=1)
    negative = [names[item] for item in np.flatnonzero(totals < -1e-9)]
    if len(negative) > 0.2 * len(names):
        findings.warn(
            f"returns exceed sales for {counted(len(negative), 'item')}: {listed(negative, 3)}; "
            "if some rows are no demand, leave them out with --where"
        )
    spellings: dict[str, str] = {}
    for name in names:
        other = spellings.setdefault(name.casefold(), name)
        if other != name and len(findings.warnings) < 20:
            findings.warn(f"{other!r} and {name!r} differ only in case, and are counted as two items", name)
