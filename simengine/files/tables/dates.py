"""A column of dates. One reading is chosen that fits all its cells."""

import datetime
import re
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from simengine.arrays import Flags
from simengine.errors import AmbiguityError, Choice, InputError
from simengine.files.tables.periods import Days, regularity
from simengine.files.tables.spellings import (
    AS_MONTH,
    AS_WEEK,
    DAY_FIRST,
    MONTH_FIRST,
    TIME,
    YEAR_FIRST,
    Day,
    readings,
)

_WEEK = np.timedelta64(7, "D")


@dataclass(frozen=True)
class Dates:
    days: Days
    """NaT where a text is no date."""
    unit: str
    notes: tuple[str, ...] = ()

    def noted(self, note: str) -> "Dates":
        return replace(self, notes=(*self.notes, note))


@dataclass(frozen=True)
class Hints:
    """What is known apart from the cells."""

    day_first: bool | None = None
    weeks: bool = False
    """202403 is week 3, not March."""
    serials: bool = True
    usually_day_first: bool = False
    """The headings' language never writes the month first."""


def read_dates(texts: "pd.Series[str]", hints: Hints, place: Callable[[int], str]) -> Dates:
    """`texts` are distinct and in the file's order. `place` says where one of them is."""
    codes, spelled = pd.factorize(_without_time(texts))
    if any(re.fullmatch(r"\d{4}\.0\d", text) for text in spelled[:5000]):
        # As a number, 2022.10 has lost its zero.
        spelled = spelled.str.replace(r"^(\d{4}\.\d)$", r"\g<1>0", regex=True)
    column = _Column(list(spelled), hints, lambda text: place(int(np.argmax(codes == text))))
    dates = column.read()
    dates = replace(dates, days=dates.days[codes])
    return _in_local_time(dates, texts)


def are_dates(texts: "pd.Series[str]", serials: bool = True) -> Flags:
    codes, spelled = pd.factorize(_without_time(texts))
    return np.array([bool(readings(text, serials)) for text in spelled], dtype=bool)[codes]


def _without_time(texts: "pd.Series[str]") -> "pd.Series[str]":
    # Timestamps are many, so the pattern is kept for those that a plain cut does not serve.
    codes, starts = pd.factorize(texts.str.slice(0, 13))
    cut = starts.str.extract(
        r"^([0-9]{1,4}[-/.][0-9]{1,2}[-/.][0-9]{1,4})[T ][0-9]{1,2}(?::|$)", expand=False
    )
    days = pd.Series(cut.take(codes), texts.index, dtype="str")
    rest = days.isna()
    return days.mask(rest, texts[rest].str.replace(TIME, "", regex=True)) if rest.any() else days


class _Column:
    def __init__(self, texts: list[str], hints: Hints, place: Callable[[int], str]) -> None:
        self.texts, self.hints, self.place = texts, hints, place
        self.ways = [readings(text, hints.serials) for text in texts]
        self.open = [text for text, ways in enumerate(self.ways) if ways and "" not in ways]

    def read(self) -> Dates:
        if not self.open:
            return self.under("")
        fitting = self.fitting()
        if AS_MONTH in fitting and len(fitting) > 1:
            dates = self.under(AS_WEEK if self.hints.weeks else AS_MONTH)
            # Week numbers that never pass 12 are plausible only within one year.
            years = np.unique(dates.days[~np.isnat(dates.days)].astype("datetime64[Y]"))
            if not self.hints.weeks and len(years) == 1:
                return replace(dates, notes=(f"{dates.notes[0]}; for week numbers give --period week",))
            return dates
        if self.hints.day_first is not None and {DAY_FIRST, MONTH_FIRST} & set(self.ways[self.open[0]]):
            wanted = DAY_FIRST if self.hints.day_first else MONTH_FIRST
            for text in self.open:
                if wanted not in self.ways[text]:
                    raise InputError(
                        f"{self.place(text)}: the date {self.texts[text]!r} cannot be {wanted}; "
                        "leave that option out"
                    )
            fitting = [wanted]
        return self.unswapped(self.under(self.likeliest(fitting)))

    def fitting(self) -> list[str]:
        fitting = list(self.ways[self.open[0]])
        for text in self.open:
            if not set(fitting) & set(self.ways[text]):
                raise InputError(
                    f"{self.place(text)}: the date {self.texts[text]!r} is not written {fitting[0]} "
                    "like those before; correct it"
                )
            fitting = [convention for convention in fitting if convention in self.ways[text]]
        return fitting

    def under(self, convention: str) -> Dates:
        read = [ways.get("") or ways.get(convention) for ways in self.ways]
        days = np.array([day and day[0] for day in read], dtype="datetime64[D]")
        units = {day[1].removesuffix(" 53") for day in read if day}
        spoken = f"as {convention}" if convention in (AS_MONTH, AS_WEEK) else convention
        notes = (f"dates are read {spoken}",) if convention else ()
        return _with_week_53(Dates(days, units.pop() if len(units) == 1 else "day", notes), read)

    def likeliest(self, fitting: list[str]) -> str:
        days = {convention: self.under(convention).days for convention in fitting}
        # Nobody has a history of years to come.
        limit = np.datetime64(datetime.date.today()) + 53 * _WEEK
        fitting = [convention for convention in fitting if not (days[convention] > limit).any()] or fitting
        ranked = sorted(fitting, key=lambda convention: -regularity(days[convention]))
        rivals = [c for c in ranked[1:] if not np.array_equal(days[c], days[ranked[0]], equal_nan=True)]
        if not rivals:
            return ranked[0]
        first, example = ranked[0], self.texts[self.open[-1]]
        if YEAR_FIRST in (first, rivals[0]) and not {DAY_FIRST, MONTH_FIRST} <= set(fitting):
            # Read the wrong way round, days become years.
            return min(fitting, key=lambda c: (np.nanmax(days[c]) - np.nanmin(days[c]), c == YEAR_FIRST))
        best, second = regularity(days[first]), regularity(days[rivals[0]])
        if DAY_FIRST in fitting and first != YEAR_FIRST and (self.hints.usually_day_first or "." in example):
            is_monthly = first == MONTH_FIRST and best > 0.9 and best > 3 * regularity(days[DAY_FIRST])
            return MONTH_FIRST if is_monthly else DAY_FIRST
        if best >= 2 * second and best >= 0.5:
            return first
        if {DAY_FIRST, MONTH_FIRST} <= set(fitting) and (settled := _by_order_or_span(days)):
            return settled
        raise AmbiguityError(
            f"dates such as {example!r} could be day first or month first; give --day-first or --month-first",
            [
                Choice(f"{c}: {np.nanmin(days[c])} to {np.nanmax(days[c])}", {"day_first": c == DAY_FIRST})
                for c in (DAY_FIRST, MONTH_FIRST)
            ],
        )

    def unswapped(self, dates: Dates) -> Dates:
        """A spreadsheet of the other convention misreads the dates it can, and leaves the rest as text."""
        typed = np.array([bool(re.fullmatch(r"\d{4}-\d\d-\d\d", text)) for text in self.texts]) & ~np.isnat(
            dates.days
        )
        converted, left = dates.days[typed].tolist(), dates.days[self.open].tolist()
        if not converted or any(day.day > 12 for day in converted) or any(day.day <= 12 for day in left):
            return dates
        days = dates.days.copy()
        days[typed] = [datetime.date(day.year, day.day, day.month) for day in converted]
        if _months_touched(days) >= _months_touched(dates.days):
            return dates
        note = "a spreadsheet had swapped day and month in the dates up to the 12th; they are put back"
        return replace(dates, days=days).noted(note)


def _months_touched(days: Days) -> tuple[int, int]:
    """Lower where the dates lie closer together, and then where more of them are in order."""
    days = days[~np.isnat(days)]
    steps = np.diff(days).astype(np.int64)
    return len(np.unique(days.astype("datetime64[M]"))), int(min((steps < 0).sum(), (steps > 0).sum()))


def _by_order_or_span(days: dict[str, Days]) -> str | None:
    """The reading that puts all dates within a fortnight, where the other spreads them over months."""
    for convention in (DAY_FIRST, MONTH_FIRST):
        distinct = np.unique(days[convention][~np.isnat(days[convention])])
        if len(distinct) >= 2 and distinct[-1] - distinct[0] < 2 * _WEEK:
            # Read the other way, they are all on one day of the month, which is natural only for the first.
            return convention if distinct[0].item().month > 1 else None
    return None


def _with_week_53(dates: Dates, read: list[Day | None]) -> Dates:
    """A calendar with a week 53 that ISO lacks runs on without a break: later weeks are a week later."""
    extra: Flags = np.array([bool(day and day[1] == "week 53") for day in read], dtype=bool)
    if not extra.any():
        return dates
    days, starts = dates.days.copy(), np.unique(dates.days[extra])
    if len(starts) > 1 and np.diff(starts).min() < 3 * 52 * _WEEK:
        return dates.noted(
            "each week 53 is the part of a week that ends a year, and is added to the next week 1"
        )
    for start in starts:
        days[(dates.days > start) | ((dates.days == start) & ~extra)] += _WEEK
    return replace(dates, days=days).noted(
        "week 53 is a week of its own, so later weeks start 7 days after ISO's"
    )


def _in_local_time(dates: Dates, texts: "pd.Series[str]") -> Dates:
    """Midnight east of Greenwich is the evening before in UTC."""
    valid = ~np.isnat(dates.days)
    if not valid.any() or valid.sum() > 2 * len(np.unique(dates.days[valid])):
        return dates
    clock = texts[valid].str.extract(r"[T ](\d\d):(00|30|15)(?::00(?:\.0+)?)? ?(Z|UTC|GMT|\+00:?0?0?)?$")
    if clock[0].isna().all():
        return dates
    # In London, winter's midnight is UTC's own.
    is_midnight = ~texts[valid].str.contains(r"[T ](?:[1-9]|0[1-9]|00:[1-9]|00:0[1-9])").to_numpy(dtype=bool)
    hours = np.where(is_midnight, 24, clock[0].astype(float) + clock[1].astype(float) / 60)
    if np.isnan(hours).any() or np.ptp(hours) not in (0, 1) or hours.min() < 11 or is_midnight.all():
        return dates
    days = dates.days.copy()
    days[valid] += (~is_midnight).astype("timedelta64[D]")
    starts_months = (days[valid] == days[valid].astype("datetime64[M]")).all()
    is_utc = clock[2][~is_midnight].notna().all()
    has_summer_time = np.ptp(hours) == 1 and valid.sum() == len(np.unique(days[valid])) and hours.min() >= 21
    is_no_noon = hours.min() > 12 or np.ptp(hours) == 1
    if starts_months or has_summer_time or (is_utc and is_no_noon and valid.sum() > 2):
        return replace(dates, days=days).noted(
            "the times are local midnights stored in UTC, so each is the next day"
        )
    return dates
