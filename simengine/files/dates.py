"""Dates as people write them. One reading is chosen that fits the whole column."""

import datetime
import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd

from simengine.errors import InputError
from simengine.files.periods import regularity
from simengine.files.vocabulary import MONTH_NUMBERS, QUARTER, WEEK, WEEKDAYS, plain

_TIME = (
    r"(?i)(?:[T\s,]+|^)\d{1,2}:\d{2}(?::\d{2}(?:[.,]\d+)?)?"
    r"\s*(?:[ap]\.?m\.?)?\s*(?:z|utc|gmt|[+-]\d{2}:?\d{0,2})?$"
)
_FILLERS = WEEKDAYS | {"st", "nd", "rd", "th", "de", "of", "er", "m", "年", "月", "日"}
_EXCEL_EPOCH = datetime.date(1899, 12, 30)
# Two-digit years up to this one are in the 2000s.
_PIVOT = 40

Day = tuple[datetime.date, str]
"""A date, and the unit that its spelling implies."""


@dataclass(frozen=True)
class Dates:
    days: np.typing.NDArray[np.datetime64]
    """NaT where a cell holds no date."""
    unit: str
    note: str | None = None


def _year(digits: str) -> int:
    if len(digits) not in (2, 4):
        raise ValueError(digits)
    return int(digits) + (0 if len(digits) == 4 else 2000 if int(digits) <= _PIVOT else 1900)


def _day(year: str, month: str | int, day: str) -> Day:
    return datetime.date(_year(year), int(month), int(day)), "day"


def _month(year: str, month: str | int) -> Day:
    return datetime.date(_year(year), int(month), 1), "month"


def _week(year: str, week: str) -> Day:
    return datetime.date.fromisocalendar(_year(year), int(week), 1), "week"


def _spellings(text: str, serials: bool) -> dict[str, Callable[[], Day]]:
    """The ways to read one cell, under the convention that each needs; "" needs none."""
    tokens = [token for token in re.findall(r"\d+|[^\W\d_]+", plain(text)) if token not in _FILLERS]
    numbers = [token for token in tokens if token.isdecimal()]
    words = [token for token in tokens if not token.isdecimal()]
    # With two numbers, the year is the one of four digits, or else the last.
    other, year = sorted(numbers, key=lambda n: len(n) == 4) if len(numbers) == 2 else ("", "")
    match words, numbers:
        case [], [y, m, d] if len(y) == 4:
            return {"": lambda: _day(y, m, d)}
        case [], [a, b, c]:
            ways = {"day first": lambda: _day(c, b, a), "month first": lambda: _day(c, a, b)}
            return ways | ({"year first": lambda: _day(a, b, c)} if len(c) < 3 else {})
        case [], [serial, *rest] if (
            serials and len(serial) == 5 and len(rest) < 2 and 20_000 < int(serial) < 70_000
        ):
            return {"": lambda: (_EXCEL_EPOCH + datetime.timedelta(int(serial)), "day")}
        case [], [_, _] if year[:2] in ("19", "20") and len(year) == 4 and len(other) < 3:
            return {
                "year and month": lambda: _month(year, other),
                "year and week": lambda: _week(year, other),
            }
        case [], [n] if n == text.strip() and n[:2] in ("19", "20") and len(n) == 8:
            return {"": lambda: _day(n[:4], n[4:6], n[6:])}
        case [], [n] if n == text.strip() and n[:2] in ("19", "20") and len(n) == 6:
            return {
                "year and month": lambda: _month(n[:4], n[4:]),
                "year and week": lambda: _week(n[:4], n[4:]),
            }
        case [], [n] if n == text.strip() and n[:2] in ("19", "20") and len(n) == 4:
            return {"": lambda: (datetime.date(int(n), 1, 1), "year")}
        case [word], [_, _] if word in WEEK | {"w", "cw"}:
            return {
                "": lambda: _week(*(numbers if tokens[1] == word and len(numbers[1]) < 4 else (year, other)))
            }
        case [word], [_, _] if word in QUARTER | {"q"}:
            return {"": lambda: (_month(year, 3 * int(other) - 2)[0], "quarter")}
        case [word], [n] if word in MONTH_NUMBERS:
            return {"": lambda: _month(n, MONTH_NUMBERS[word])}
        case [word], [_, _] if word in MONTH_NUMBERS:
            return {"": lambda: _day(year, MONTH_NUMBERS[word], other)}
    return {}


def _readings(text: str, serials: bool) -> dict[str, Day]:
    readings = {}
    for convention, read in _spellings(text, serials).items() if len(text) < 50 else ():
        with suppress(ValueError, OverflowError):
            readings[convention] = read()
    return readings


def date_share(cells: Iterable[str], serials: bool = False) -> float:
    """The share of cells that can be read as dates."""
    found = [bool(_readings(re.sub(_TIME, "", cell), serials)) for cell in cells]
    return sum(found) / len(found) if found else 0.0


def read_dates(
    cells: "pd.Series[str]", day_first: bool | None, weeks: bool = False, serials: bool = False
) -> Dates:
    """`weeks` settles whether 202403 is March or week 3."""
    codes, texts = pd.factorize(cells.str.replace(_TIME, "", regex=True))
    readings = [_readings(text, serials) for text in texts]
    open_cells = [(text, ways) for text, ways in zip(texts, readings, strict=True) if ways and "" not in ways]
    fitting = list(open_cells[0][1]) if open_cells else [""]
    for text, ways in open_cells:
        if not set(fitting) & set(ways):
            row = cells.index[codes == list(texts).index(text)][0]
            raise InputError(
                f"row {row}: the date {text!r} is not written {fitting[0]} like those before; correct it"
            )
        fitting = [convention for convention in fitting if convention in ways]

    def under(convention: str) -> Dates:
        read = [ways.get("") or ways.get(convention) for ways in readings]
        days = np.array([day and day[0] for day in read], dtype="datetime64[D]")
        units = {day[1] for day in read if day}
        note = f"dates are read {'as ' * ('and' in convention)}{convention}" if convention else None
        return Dates(days[codes], units.pop() if len(units) == 1 else "day", note)

    if "year and month" in fitting and len(fitting) > 1:
        dates = under("year and week" if weeks else "year and month")
        # Week numbers that never pass 12 are plausible only within one year.
        years = np.unique(dates.days[~np.isnat(dates.days)].astype("datetime64[Y]"))
        advice = "; for week numbers give --period week" * (not weeks and len(years) == 1)
        return Dates(dates.days, dates.unit, f"{dates.note}{advice}")
    if day_first is not None and any("first" in convention for convention in fitting):
        wanted = "day first" if day_first else "month first"
        if wanted not in fitting:
            misfit = next(text for text, ways in open_cells if wanted not in ways)
            raise InputError(f"the date {misfit!r} cannot be {wanted}; leave that option out")
        return under(wanted)
    ranked = sorted((under(convention) for convention in fitting), key=lambda dates: -regularity(dates.days))
    if len(ranked) > 1 and not np.array_equal(ranked[0].days, ranked[1].days, equal_nan=True):
        best, second = regularity(ranked[0].days), regularity(ranked[1].days)
        if best < 2 * second or best < 0.5:
            raise InputError(
                f"dates such as {open_cells[-1][0]!r} could be day first or month first; "
                "give --day-first or --month-first"
            )
    return ranked[0]
