"""Warning of a stock report that is dated far from the day of the plan."""

import datetime
import re

from simengine.files.items.days import today_of
from simengine.files.items.roles import ORDER_DETAILS, STOCK_LEVELS
from simengine.files.items.table import Table
from simengine.files.tables.spellings import TIME, readings
from simengine.units import DAYS

_DATE = (
    r"\b(?:\d{1,4}[-/.]\d\d?[-/.]\d{2,4}|\d\d?(?:st|nd|rd|th)?[-. ]+[^\W\d]{3,}[-., ]+\d{2,4}"
    r"|[^\W\d]{3,}\.? \d\d?(?:st|nd|rd|th)?,? \d{4})\b"
)


def warn_of_another_day(table: Table) -> None:
    """Due dates, expiry and the season are all judged from today."""
    calendar, today = table.history.calendar, today_of(table.history)
    if calendar.start is None:
        return
    slack = max(7, DAYS[calendar.unit] * calendar.stride)
    for texts in (_dates_in_column(table), _dates_above(table)):
        days = [day for text in texts for day in _days(text)]
        if not days:
            continue
        nearest = min(days, key=lambda day: abs(day - today))
        if abs(nearest - today).days > slack:
            table.sheet.findings.warn(
                f"the stock is dated {nearest}, but the plan is for {today}; give --today {nearest}, or "
                "export the stock and the sales on the same day"
            )
        return


def _days(text: str) -> list[datetime.date]:
    return [day for day, unit in readings(re.sub(TIME, "", text)).values() if unit == "day"]


def _dates_in_column(table: Table) -> list[str]:
    """A date that differs from item to item is that of its last count or movement."""
    roles = table.roles
    dated = roles["count_date"] or ([] if roles.of(*ORDER_DETAILS, "lot") else roles["date"])
    return [table.sheet.cell(0, column) for column in dated[:1] if table.sheet.count(column) == 1]


def _dates_above(table: Table) -> list[str]:
    sheet = table.sheet
    lines = [*sheet.parts[0].title, *(sheet.headings[column] for column in table.roles.of(*STOCK_LEVELS))]
    return [text for line in lines for text in re.findall(_DATE, line)]
