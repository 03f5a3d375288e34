"""Due dates and expiry dates. They are few and scattered, so their spacing does not show how to read them."""

import datetime
import re
from contextlib import suppress

import numpy as np
import pandas as pd

from simengine.arrays import Flags, Floats
from simengine.errors import AmbiguityError, Choice
from simengine.files.items.looks import MONTH_AND_YEAR
from simengine.files.items.table import Table
from simengine.files.lexicon.words import squeezed, words
from simengine.files.tables.numbers import BLANKS
from simengine.files.tables.periods import Days
from simengine.files.tables.spellings import (
    AS_MONTH,
    AS_WEEK,
    DAY_FIRST,
    MONTH_FIRST,
    TIME,
    YEAR_FIRST,
    Day,
    part_of,
    readings,
)
from simengine.model.history import History

_DATED = (
    "valid_from",
    "valid_to",
    "due",
    "expiry",
    "count_date",
    "date",
    "order_date",
    "received_date",
    "receipt_date",
    "ship_date",
)
# What systems write for "no date".
_PLACEHOLDER = r"[0\W]+|.*\b(?:9999|2999|4712|1753|0001|1899|1900|1901)\b.*|9999\d{4}|2958465|1970-01-01.*"
_WEEKS_LATE, _WEEKS_AHEAD = 8, 24
_LAST_YEAR, _NEAR_YEARS = 2098, 5
_YEAR_FIRST_LANGUAGES = frozenset({"ja", "zh", "ko", "hu"})

Ways = dict[str, Day]


def today_of(history: History) -> datetime.date:
    if history.calendar.start is None:
        return datetime.date.today()
    day: datetime.date = history.calendar.day_at(np.array([float(history.now)]))[0].item()
    return day


def times_of(days: Days, history: History) -> Floats:
    """Periods from today until each day begins; NaN for no day."""
    times, known = np.full(len(days), np.nan), ~np.isnat(days)
    if history.calendar.start is not None and known.any():
        times[known] = history.calendar.time_of(days[known]) - history.now
    return times


def read_days(table: Table, column: int, wanted: Flags) -> tuple[Days, Flags]:
    """The day in each wanted row, and which of their cells are neither dates nor blanks."""
    label, texts = table.sheet.labels(column)
    days, unreadable = np.full(len(texts), "NaT", "datetime64[D]"), np.zeros(len(texts), dtype=bool)
    today, is_expiry = today_of(table.history), column in table.roles["expiry"]
    texts, convention = _without_time(texts), None
    is_blank = (texts.str.lower().isin(BLANKS) | texts.str.fullmatch(_PLACEHOLDER)).to_numpy()
    spelled = texts.tolist()
    for place in np.unique(label[wanted & ~is_blank[label]]):
        ways = _ways(spelled[place], today, is_expiry)
        if len({day for day, _ in ways.values()}) > 1:
            convention = convention or _convention(table, spelled[place], ways, today)
        if not ways:
            unreadable[place] = True
            continue
        day, unit = ways.get(convention or "") or next(iter(ways.values()))
        if day.year <= _LAST_YEAR:
            # Goods that are due or expire in a month have until its end.
            days[place] = np.datetime64(day, "M") + 1 - np.timedelta64(1, "D") if unit == "month" else day
    return np.where(wanted, days[label], np.datetime64("NaT", "D")), unreadable[label] & wanted


def _without_time(texts: "pd.Series[str]") -> "pd.Series[str]":
    return texts.str.replace(TIME, "", regex=True)


def _ways(text: str, today: datetime.date, is_expiry: bool = False) -> Ways:
    """The readings of a cell, without those that put it decades away where others do not."""
    if is_expiry and (short := re.fullmatch(MONTH_AND_YEAR, text)):
        text = f"{short[1]}/20{short[2]}"
    ways = _without_year(text, today, is_expiry) or dict(readings(text, True))
    if AS_MONTH in ways:
        ways.pop(AS_WEEK, None)
    near = {way: day for way, day in ways.items() if abs(day[0].year - today.year) <= _NEAR_YEARS}
    if near.keys() == {YEAR_FIRST} and is_expiry and "-" not in text:
        return ways
    return {way: day for way, day in (near or ways).items() if day[1] not in ("year", "quarter")}


def _without_year(text: str, today: datetime.date, is_expiry: bool) -> Ways:
    """ "15 Jul" is the nearest such day. "Jul-26" is a month."""
    named = re.fullmatch(
        r"(\d\d?)(?:st|nd|rd|th)?[-. ]*([^\W\d]+)\.?|([^\W\d]+)\.? (\d\d?)(?:st|nd|rd|th)?", text
    )
    spellings: dict[str, tuple[int, int]] = {}
    if named and (month := words().months.get(squeezed(named[2] or named[3]))):
        spellings = {} if is_expiry and named[3] else {"": (month, int(named[1] or named[4]))}
    elif figures := re.fullmatch(r"(\d\d?)/(\d\d?)|(\d\d?)\.(\d\d?)\.", text):
        first, second = map(int, filter(None, figures.groups()))
        spellings = {DAY_FIRST: (second, first), MONTH_FIRST: (first, second)}
    elif marked := re.fullmatch(r"(\d\d?) ?[月월] ?(\d\d?) ?[日일]", text):
        spellings = {"": (int(marked[1]), int(marked[2]))}
    elif (part := part_of(text)) and part[0] == "week":
        return _nearest_week(part[1], today)
    ways: Ways = {}
    for way, (month, day) in spellings.items():
        with suppress(ValueError):
            around = [datetime.date(today.year + step, month, day) for step in (-1, 0, 1)]
            ways[way] = min(around, key=lambda date: abs(date - today)), "day"
    return ways


def _nearest_week(week: int, today: datetime.date) -> Ways:
    """The Monday of such as "KW 28"."""
    mondays = []
    for year in range(today.year - 1, today.year + 2):
        with suppress(ValueError):
            mondays.append(datetime.date.fromisocalendar(year, week, 1))
    # A small number may as well count the weeks from today, so a week far off is no date.
    near = [day for day in mondays if -_WEEKS_LATE <= (day - today).days / 7 < _WEEKS_AHEAD]
    return {"": (near[0], "week")} if near else {}


def _convention(table: Table, example: str, ways: Ways, today: datetime.date) -> str:
    """From the file's own dates, or else from the options, the language or the history."""
    sheet = table.whole
    texts = {
        text for column in table.roles.of(*_DATED) for text in _without_time(sheet.labels(column)[1][:3000])
    }
    others = [set(found) for text in texts if len(found := _ways(text, today)) and "" not in found]
    orders = {DAY_FIRST, MONTH_FIRST, YEAR_FIRST}
    fitting = orders.intersection(ways, *(found for found in others if found & orders))
    if YEAR_FIRST in fitting and (len(fitting) == 1 or sheet.languages & _YEAR_FIRST_LANGUAGES):
        return YEAR_FIRST
    is_mixed = not fitting
    fitting.discard(YEAR_FIRST)
    if len(fitting) == 1:
        return fitting.pop()
    if sheet.options.day_first is not None:
        return DAY_FIRST if sheet.options.day_first else MONTH_FIRST
    if not is_mixed:
        if "." in example or sheet.date_hints().usually_day_first:
            sheet.notes.append(f"dates are read {DAY_FIRST}")
            return DAY_FIRST
        known = [way for way in fitting if any(f"dates are read {way}" in n for n in table.history.notes)]
        if len(known) == 1:
            sheet.notes.append(f"dates are read {known[0]}, like the history's")
            return known[0]
    raise AmbiguityError(
        f"dates such as {example!r} could be day first or month first; give --day-first or --month-first",
        [
            Choice(f"{way}: it is {ways[way][0]}", {"day_first": way == DAY_FIRST})
            for way in (DAY_FIRST, MONTH_FIRST)
            if way in ways
        ],
    )
