"""The day or period of each row, from the columns that hold it."""

import datetime
import re

import numpy as np
import pandas as pd

from simengine.arrays import Flags, Ints
from simengine.files.histories.records import Times
from simengine.files.histories.roles.captions import stated_year
from simengine.files.lexicon.meaning import CALENDAR
from simengine.files.lexicon.words import is_total
from simengine.files.tables.cells import combined, distinct, first_rows, last_where
from simengine.files.tables.dates import are_dates
from simengine.files.tables.numbers import BLANKS
from simengine.files.tables.sheet import Sheet
from simengine.files.tables.spellings import (
    are_yearless_days,
    day_in_year,
    fiscal_year,
    is_year,
    part_of,
    year_of,
)

DATE_PARTS = {"year": 9999, "quarter": 4, "month": 12, "week": 53, "day": 31}
_NO_DATE = (*BLANKS, "nat", "0000-00-00", "0000-00-00 00:00:00", "00.00.0000")
_NUMBERED = r"\D{0,12}([0-9]{1,6})\D?"


def date_part(sheet: Sheet, column: int) -> str | None:
    """The part of a date that a column holds, such as the year."""
    meaning, texts = sheet.meanings[column], sheet.sample.entries(column)
    if not texts:
        return None
    if all(map(fiscal_year, texts)) and meaning.has("year"):
        return "year"
    labels = [part_of(text) for text in texts]
    units = [label[0] for label in labels if label]
    if (
        len(units) >= 0.7 * len(texts)
        and len(set(units)) == 1
        and (units[0] == "month" or meaning.has(*CALENDAR))
    ):
        is_code = meaning.has("product", "sku", "place", "party", "name") and not meaning.has(*CALENDAR)
        return units[0] if units[0] in DATE_PARTS and not is_code else None
    if meaning.has("aside", "shipping", "weekday", "product", "party", "quantity", "price", "figure"):
        return None
    numbers = [
        int(match[1])
        for text in texts
        if (match := re.fullmatch(r"(?:FY ?)?([0-9]{1,4})(?:\.0|年|년)?", text))
    ]
    if len(numbers) < 0.7 * len(texts):
        return None
    are_years = all(is_year(str(number)) for number in numbers)
    if are_years and not meaning.ideas and column == 0 and max(numbers) - min(numbers) < 30:
        return "year"
    named = [part for part in DATE_PARTS if meaning.has(part)]
    if are_years and meaning.has("year", "period", "date", "time"):
        return "year"
    fitting = [part for part in named[::-1] if max(numbers) <= (99 if part == "year" else DATE_PARTS[part])]
    return fitting[0] if fitting and meaning.unknown <= 1 else None


def holds_yearless_days(sheet: Sheet, column: int) -> bool:
    """Such as "5 Jan". Figures alone, such as 1/5, need a heading that says they are dates."""
    texts = [text for text in dict.fromkeys(sheet.sample.texts(column)) if not is_total(text)]
    if sheet.sample.is_numeric[column] or not are_yearless_days(texts):
        return False
    return sheet.meanings[column].has("date", "day") or all(re.search(r"[^\W\d]", text) for text in texts)


def holds_period_numbers(sheet: Sheet, column: int) -> bool:
    meaning, texts = sheet.meanings[column], sheet.sample.entries(column)
    if date_part(sheet, column) or holds_yearless_days(sheet, column):
        return True
    if not texts:
        return False
    if meaning.has(*CALENDAR) and not meaning.has("weekday") and meaning.only(*CALENDAR, "code", "line"):
        return bool(np.mean([bool(re.fullmatch(_NUMBERED, text)) for text in texts]) > 0.8)
    # P1 and T1 are more often products.
    spelled_out = [bool(part_of(text)) and len(re.sub(r"[\W\d_]", "", text)) > 1 for text in texts]
    return not meaning.has("product", "sku") and bool(np.mean(spelled_out) > 0.8)


def stamps(sheet: Sheet, columns: tuple[int, ...]) -> tuple[Ints, "pd.Series[str]"]:
    """The distinct texts of the date, and which of them each row has."""
    if len(columns) == 1:
        return sheet.labels(columns[0])
    parts = {column: date_part(sheet, column) or "" for column in columns}
    order = sorted(columns, key=lambda column: {"year": 0, "day": 2}.get(parts[column], 1))
    # A year is often written only where it changes.
    codes = [
        sheet.codes[c][last_where(sheet.filled(c)).clip(0)] if parts[c] == "year" else sheet.codes[c]
        for c in order
    ]
    label = combined(*codes)
    first = first_rows(label)
    cells = zip(*(sheet.cells.list_of(column[first]) for column in codes), strict=True)
    rows = [list(row) for row in cells]
    if [parts[column] for column in order] == ["year", "month"]:
        rows = _in_calendar_years(rows)
    return label, pd.Series([_joined([parts[c] for c in order], row) for row in rows], dtype="str")


def _in_calendar_years(rows: list[list[str]]) -> list[list[str]]:
    """Where each year's months run from April round to March, or the like, January is in the next year."""
    months: dict[str, list[int]] = {}
    for year, month in rows:
        months.setdefault(year, []).append((part_of(month) or part_of(f"M{month}") or ("", 0))[1])
    runs = [np.array([number for number in run if number]) for run in months.values()]
    starts = {int(run[0]) for run in runs if len(run) == 12 and (np.diff(run) % 12 == 1).all()}
    start = starts.pop() if len(starts) == 1 else 0
    if not start:
        # Without the month in which it starts, a year such as 2022/23 is left unreadable.
        return [[f"{year}?" if fiscal_year(year) else year, month] for year, month in rows]
    shifted = []
    for year, month in rows:
        number, first = months[year].pop(0), fiscal_year(year) or re.sub(r"\D", "", year)
        shifted.append([str(int(first) + (0 < number < start)) if first else year, month])
    return shifted


def _joined(parts: list[str], cells: list[str]) -> str:
    if not cells[-1]:
        return ""
    if cells[0].endswith("?"):
        return f"{cells[1]} of the year {cells[0][:-1]}"
    marks = {"week": "W", "quarter": "Q", "month": "" if "day" in parts else "M"}
    spelled = []
    for part, cell in zip(parts, cells, strict=True):
        number = re.fullmatch(r"(?:FY ?)?([0-9]{1,4})(?:\.0|年|년)?", cell)
        label = part_of(cell)
        if part == "year" and number and len(number[1]) in (2, 4):
            cell = str(year_of(number[1]))
        elif part and (label or number):
            cell = marks.get(part, "") + (str(label[1]) if label else number[1] if number else "")
        spelled.append(cell)
    return " ".join(spelled)


def has_time(sheet: Sheet, columns: tuple[int, ...]) -> Flags:
    """For each row, whether it has a date or a period."""
    label, texts = stamps(sheet, columns)
    dated = are_dates(texts)
    if len(columns) == 1 and holds_yearless_days(sheet, columns[0]):
        dated = are_dates("2024 " + texts) & (texts != "").to_numpy()
    elif len(columns) == 1 and not dated.all():
        numbered = _period_numbers(texts) >= 0
        if dated[label].sum() < 0.5 * numbered[label].sum() and (
            sheet.options.date or holds_period_numbers(sheet, columns[0])
        ):
            dated = numbered
    return np.asarray(dated[label])


def _period_numbers(texts: "pd.Series[str]") -> Ints:
    """-1 where a text is none."""
    if len(texts) > 200_000:
        return np.full(len(texts), -1)
    numbers = []
    for text in texts:
        label, match = part_of(text), re.fullmatch(_NUMBERED, text)
        numbers.append(label[1] if label else int(match[1]) if match else -1)
    return np.array(numbers, dtype=np.int64)


def read_times(sheet: Sheet, columns: tuple[int, ...], item: Ints) -> tuple[Times, str]:
    """Each row's day or period number, and the unit that they imply. Every row has a time."""
    label, texts = stamps(sheet, columns)
    meanings = [sheet.meanings[column] for column in columns]
    if len(columns) == 1 and holds_yearless_days(sheet, columns[0]):
        label, texts = _with_years(sheet, label, texts, item)
    elif len(columns) == 1 and not are_dates(texts.iloc[:200]).all():
        return _numbered(sheet, columns[0], _period_numbers(texts)[label], item)
    says_weeks = any(meaning.has("week") for meaning in meanings)
    says_months = any(meaning.has("month") for meaning in meanings)
    dates = sheet.dates(
        label, texts, weeks=says_weeks or (sheet.options.period == "week" and not says_months)
    )
    sheet.refuse(np.isnat(dates.days), columns[-1], "is not a date; correct it")
    sheet.notes.extend(note for note in dates.notes if len(columns) == 1 or not note.startswith("dates are"))
    return dates.days, "month" if says_months and _start_months(dates.days) else dates.unit


def _with_years(
    sheet: Sheet, label: Ints, texts: "pd.Series[str]", item: Ints
) -> tuple[Ints, "pd.Series[str]"]:
    """Days without a year. A new one starts where an item's dates go from its last months to its first."""
    days = pd.Series(np.array([day_in_year(text) for text in texts])[label])
    series = combined(item, sheet.part)
    steps = days.groupby(series).diff()
    is_sorted = not steps.between(-900, -1).any()
    laps = ((steps < 0) & is_sorted).groupby(series).cumsum().to_numpy()
    stated = _years(sheet)
    years = laps + (assumed_year(sheet, texts.tolist()) - laps.max() if stated is None else stated)
    _, first, joint = np.unique(combined(label, years), return_index=True, return_inverse=True)
    return joint, pd.Series([f"{years[row]} {texts.iloc[label[row]]}" for row in first], dtype="str")


def assumed_year(sheet: Sheet, texts: list[str]) -> int:
    """The latest year in which the last of the days is past."""
    today = datetime.date.today()
    year = today.year - (day_in_year(texts[-1]) > 100 * today.month + today.day)
    if 229 in map(day_in_year, texts):
        year -= year % 4
    sheet.findings.warn(f"dates such as {texts[0]!r} have no year, and are taken to end in {year}")
    return year


def _start_months(days: Times) -> bool:
    return bool((days == days.astype("datetime64[M]")).all())


def _numbered(sheet: Sheet, column: int, numbers: Ints, item: Ints) -> tuple[Times, str]:
    sheet.refuse(numbers < 0, column, "is not a date; correct it")
    unit, years = date_part(sheet, column) or "period", _years(sheet)
    if unit not in ("month", "quarter", "week"):
        return numbers, "period"
    cycle = DATE_PARTS[unit] if unit != "week" else max(52, int(numbers.max()))
    laps = _laps(numbers, combined(item, sheet.part), cycle)
    if years is not None and unit != "week":
        months = (years + laps - 1970) * 12 + (numbers - 1) * (12 // cycle)
        return months.astype("datetime64[M]").astype("datetime64[D]"), unit
    first_year = 0 if years is None else years - years.min()
    return numbers + cycle * (laps + first_year), unit


def _laps(numbers: Ints, series: Ints, cycle: int) -> Ints:
    """How often January has come round again, where each series runs straight through its periods."""
    steps = pd.Series(numbers).groupby(series).diff().fillna(1).to_numpy()
    wraps = steps == 1 - cycle
    if not (wraps | (steps == 1)).all():
        return np.zeros(len(numbers), dtype=np.int64)
    return np.asarray(pd.Series(wraps).groupby(series).cumsum(), dtype=np.int64)


def _years(sheet: Sheet) -> Ints | None:
    years = {
        part: stated_year(sheet.parts[part]) or stated_year(sheet.parts[0])
        for part in distinct(sheet.part)[1]
    }
    if None in years.values():
        return None
    sheet.notes.append("the year is taken from the title, or from the name of the sheet or file")
    return np.asarray(pd.Series(sheet.part).map(years), dtype=np.int64)


def is_blank(sheet: Sheet, columns: tuple[int, ...]) -> Flags:
    label, texts = stamps(sheet, columns)
    return np.asarray(texts.str.lower().isin(_NO_DATE).to_numpy()[label])
