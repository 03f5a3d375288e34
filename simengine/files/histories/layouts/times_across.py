"""The period of each column, from its heading and what stands above or beside it."""

import re

import numpy as np
import pandas as pd

from simengine.arrays import Floats, Ints
from simengine.errors import InputError
from simengine.files.histories.layouts.period_headings import (
    DATE,
    NUMBER,
    WEEKDAY,
    YEARLESS,
    Label,
    dates_of,
    laps_of,
    years_above,
)
from simengine.files.histories.records import Times
from simengine.files.histories.roles import times_down
from simengine.files.histories.roles.captions import stated_month, stated_year
from simengine.files.tables.sheet import Sheet
from simengine.files.tables.spellings import fiscal_year, is_date, is_year, part_of, year_of

_MARKS = {"week": "W", "quarter": "Q", "month": "M"}


def time_column(sheet: Sheet, labels: list[Label]) -> int | None:
    """The years beside months across, or the months beside years or days across."""
    first = labels[0]
    are_years = first.kind == DATE and all(is_year(label.text) for label in labels)
    if first.above or (first.kind == DATE and not are_years):
        return None
    across = {label.column for label in labels}
    for column in [
        c for c in sheet.columns[: first.column + 1] if c not in across and sheet.sample.filled[c]
    ]:
        part, texts = times_down.date_part(sheet, column), sheet.sample.texts(column, 30)
        if first.kind == WEEKDAY:
            if sheet.sample.date_share(column) > 0.7:
                return column
            continue
        if are_years and part in _MARKS:
            return column
        is_code = sheet.meanings[column].has("product", "sku", "code")
        holds_years = part == "year" or (
            np.mean([bool(is_year(text) or fiscal_year(text)) for text in texts]) > 0.7 and not is_code
        )
        if holds_years and not are_years:
            return column
        if _are_days(labels) and np.mean([is_date(f"{text} 28") and is_date(text) for text in texts]) > 0.7:
            return column
    return None


def with_years_of_tables(sheet: Sheet, labels: list[Label]) -> tuple[Sheet, int | None]:
    """With a column of years, where tables of months stand one below the other under their years."""
    years = [stated_year(part) for part in sheet.parts]
    if labels[0].kind not in _MARKS or labels[0].above or None in years or len(set(years)) < 2:
        return sheet, None
    return sheet.with_labels("year", list(map(str, years)), sheet.part), len(sheet.columns)


def _weekdays(sheet: Sheet, labels: list[Label], down: int) -> Times:
    """Each row is a week, known by its first day or its last."""
    weeks = sheet.dates(*sheet.labels(down)).days
    sheet.refuse(np.isnat(weeks), down, "is not a date; correct it")
    ahead = (np.array([label.number for label in labels]) - (weeks.astype(np.int64)[:, None] + 3)) % 7
    is_last_day = (ahead[:, 0] != 0) & ((ahead[:, -1] == 0) | sheet.meanings[down].has("shipping"))
    return np.asarray(weeks[:, None] + np.where(is_last_day[:, None] & (ahead > 0), ahead - 7, ahead))


def _are_days(labels: list[Label]) -> bool:
    return labels[0].kind in (NUMBER, "day") and 28 <= max(label.number for label in labels) <= 31


def column_times(sheet: Sheet, labels: list[Label], down: int | None) -> tuple[Times, str]:
    """(1, periods), or (rows, periods) if the rows have a part in it."""
    unit = _unit(labels, sheet, down)
    if unit == WEEKDAY and down is not None:
        return _weekdays(sheet, labels, down), "day"
    if down is not None:
        row, cells = sheet.labels(down)
        spelled = [_spelled(labels, unit, cell) for cell in cells]
        wrong = np.array([not is_date(texts[0]) for texts in spelled])
        sheet.refuse(wrong[row], down, "is no year or month; correct it")
        dates = dates_of(sheet, labels, [text for texts in spelled for text in texts])
        return dates.days.reshape(len(cells), -1)[row], dates.unit
    if unit == DATE:
        texts = [label.text for label in labels]
    elif unit == "day" and labels[0].above:
        texts = [f"{label.above} {label.number}" for label in labels]
    elif unit in ("day", "period") and _are_days(labels) and (month := stated_month(sheet.parts[0])):
        sheet.notes.append("the month is taken from the title, or from the name of the sheet or file")
        texts = [f"{month}-{label.number}" for label in labels]
    elif (years := _years(sheet, labels, unit)) is not None:
        texts = [
            f"{year} {_MARKS[unit]}{label.number}" if unit in _MARKS else f"{year} {label.text}"
            for year, label in zip(years, labels, strict=True)
        ]
    else:
        numbers = np.array([label.number for label in labels])
        time = numbers + laps_of(labels, unit) * {"month": 12, "quarter": 4}.get(unit, numbers.max())
        _refuse_repeats(sheet, labels, time)
        return time[None], unit
    dates = dates_of(sheet, labels, texts)
    sheet.notes.extend(note for note in dates.notes if unit == DATE or not note.startswith("dates are"))
    _refuse_repeats(sheet, labels, dates.days, weeks=dates.unit == "week")
    return dates.days[None], dates.unit


def _unit(labels: list[Label], sheet: Sheet, down: int | None) -> str:
    """What bare numbers count, by what stands above or beside them."""
    first, most = labels[0], max(label.number for label in labels)
    if first.kind == DATE and first.above:
        return YEARLESS
    if first.kind not in (NUMBER, "period"):
        return first.kind
    context = first.above or (sheet.cell(0, down) if down is not None else "")
    if not context:
        return "period"
    return "day" if not is_year(context) else "quarter" if most == 4 else "month" if most <= 12 else "week"


def _spelled(labels: list[Label], unit: str, cell: str) -> list[str]:
    """The periods of a row whose own year or month is `cell`."""
    if unit == DATE:
        part = part_of(cell)
        number = f"{_MARKS.get(part[0], '')}{part[1]}" if part else f"M{cell}"
        return [f"{label.text} {number}" for label in labels]
    if unit == "day":
        return [
            f"{cell} {label.number}" if re.search(r"^\d{4}", cell) else f"{label.number} {cell}"
            for label in labels
        ]
    year = re.search(r"\d{4}|\d\d", cell)
    if not year or unit not in _MARKS:
        return [f"{cell} {label.text}" for label in labels]
    years = year_of(year[0]) + laps_of(labels, unit)
    return [f"{year} {_MARKS[unit]}{label.number}" for year, label in zip(years, labels, strict=True)]


def _years(sheet: Sheet, labels: list[Label], unit: str) -> Ints | None:
    if unit not in (*_MARKS, YEARLESS):
        return None
    years = years_above(labels, unit)
    if years is None and unit == "month" and (month := stated_month(sheet.parts[0])):
        # "Year to March 2023" names the last month, and "From April 2022" the first.
        laps, numbers = laps_of(labels, unit), [label.number for label in labels]
        if int(month[5:]) in (numbers[0], numbers[-1]):
            sheet.notes.append("the year is taken from the title, or from the name of the sheet or file")
            return np.asarray(int(month[:4]) + laps - laps[0 if int(month[5:]) == numbers[0] else -1])
    if years is None and (year := stated_year(sheet.parts[0])):
        sheet.notes.append(
            f"the first period is taken to be in {year}, from the title or the name of the sheet or file"
        )
        laps = laps_of(labels, unit)
        return np.asarray(year + laps - laps.min())
    if years is None and unit == YEARLESS:
        laps = laps_of(labels, unit)
        return np.asarray(
            times_down.assumed_year(sheet, [label.text for label in labels]) + laps - laps.max()
        )
    return years


def _refuse_repeats(sheet: Sheet, labels: list[Label], times: Times, weeks: bool = False) -> None:
    repeated = pd.Series(times).duplicated().to_numpy() & ~pd.isna(times)
    # The two parts of a week that spans the new year have one Monday.
    if repeated.any() and not (
        weeks and len({label.text for label in labels}) > 52 and repeated.sum() <= len(labels) / 50
    ):
        column = labels[repeated.argmax()].column
        raise InputError(
            f"column {column + 1} repeats the period {sheet.name(column)!r}; keep one column per period"
        )


def without_missing_days(
    sheet: Sheet, across: list[int], time: Times, quantity: Floats
) -> tuple[Times, Floats]:
    """A form with 31 columns has some that February lacks."""
    missing = np.broadcast_to(np.isnat(time), quantity.shape)
    for place, column in enumerate(across):
        sheet.refuse(
            missing[:, place] & (np.nan_to_num(quantity[:, place]) != 0),
            column,
            "is on a date that does not exist; correct it",
        )
    return np.where(np.isnat(time), np.nanmin(time), time), np.where(missing, np.nan, quantity)
