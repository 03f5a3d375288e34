"""Whether a week's date is its first day or its last."""

import re
from enum import Enum, auto

import numpy as np

from simengine.files.histories.roles.captions import captions_of
from simengine.files.lexicon.meaning import meaning_of
from simengine.files.lexicon.words import mentions
from simengine.files.tables.periods import weekdays_of
from simengine.files.tables.sheet import Sheet
from simengine.model.history import Calendar

MONDAY, FRIDAY, SATURDAY, SUNDAY = 0, 4, 5, 6
_SPAN = r"\d.*(?: (?:-|\u2013|to|bis|au|al?) |[~\uff5e]|-\d\d/(?=\d{4}-)).*\d"


class WeekDate(Enum):
    """What a table says of its dates, in case they are those of weeks."""

    FIRST_DAY = auto()
    LAST_DAY = auto()
    LAST_DAY_BY_TITLE = auto()
    JUST_WEEK = auto()
    UNSAID = auto()

    @property
    def is_stated(self) -> bool:
        return self not in (WeekDate.JUST_WEEK, WeekDate.UNSAID)


def said_down(sheet: Sheet, date: tuple[int, ...], unit: str) -> WeekDate:
    """Of dates in a column."""
    if not date:
        return WeekDate.UNSAID
    cells = sheet.sample.texts(date[-1], 3)
    return _said(sheet, cells, [sheet.headings[column] for column in date], unit)


def said_across(sheet: Sheet, across: list[int], unit: str) -> WeekDate:
    """Of dates in the headings. What they are may be written above them, or in the corner to their left."""
    cells = [level[across[0]] for level in sheet.levels]
    corner = [level[column] for level in sheet.levels for column in range(across[0])]
    return _said(sheet, cells, [text for text in corner if _is_about_weeks(text)], unit)


def _is_about_weeks(text: str) -> bool:
    return mentions(text, "week_ending") or meaning_of(text).has("week")


def _said(sheet: Sheet, cells: list[str], headings: list[str], unit: str) -> WeekDate:
    # A week's number is read as its Monday, and a span as its start, whatever stands above them.
    if unit == "week" or any(re.search(_SPAN, cell) for cell in cells):
        return WeekDate.FIRST_DAY
    for text in [*cells, *headings]:
        if mentions(text, "week_ending"):
            return WeekDate.LAST_DAY
        if mentions(text, "first_day"):
            return WeekDate.FIRST_DAY
        if mentions(text, "last_day"):
            return WeekDate.LAST_DAY
    for caption in captions_of(sheet.parts[0]):
        # "52 weeks ending 28 June" says when the report ends.
        if mentions(caption, "week_ending") and not re.search(r"(?i)\d[ -]*weeks", caption):
            return WeekDate.LAST_DAY_BY_TITLE
        if _is_about_weeks(caption) and mentions(caption, "first_day") and not re.search(r"\d", caption):
            return WeekDate.FIRST_DAY
    return WeekDate.JUST_WEEK if any(map(_is_about_weeks, [*cells, *headings])) else WeekDate.UNSAID


def weekday_of(calendar: Calendar) -> int:
    """Of the dates of its weeks."""
    return int(weekdays_of(np.array([calendar.start]))[0])


def ends_its_week(calendar: Calendar, said: WeekDate) -> bool:
    if calendar.unit != "week" or said is WeekDate.FIRST_DAY:
        return False
    if said is WeekDate.LAST_DAY:
        return True
    weekday = weekday_of(calendar)
    if said is WeekDate.LAST_DAY_BY_TITLE:
        # Above Mondays, such a title names the end of the report.
        return weekday != MONDAY
    # Reporting tools head a column "Week" and give the Sunday that starts it. pandas keeps the date's own
    # heading and gives the Sunday that ends it.
    return weekday in (FRIDAY, SATURDAY) or (weekday == SUNDAY and said is WeekDate.UNSAID)
