"""Which columns say when a row was sold, and what they say."""

import datetime
import re
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from simengine.arrays import Flags, Ints
from simengine.errors import InputError
from simengine.files.histories.captions import stated_periods, stated_year
from simengine.files.histories.evidence import MOST_COLUMNS, Evidence, known_column
from simengine.files.histories.records import Times
from simengine.files.lexicon.meaning import CALENDAR, Meaning
from simengine.files.lexicon.words import is_total
from simengine.files.tables.cells import BLANK, combined, distinct, first_rows, last_where
from simengine.files.tables.dates import are_dates, read_dates
from simengine.files.tables.numbers import BLANKS
from simengine.files.tables.sheet import Sheet
from simengine.files.tables.spellings import (
    TIME,
    are_yearless_days,
    day_in_year,
    is_date,
    is_year,
    part_of,
    readings,
    year_of,
)

_PARTS = {"year": 9999, "quarter": 4, "month": 12, "week": 53, "day": 31}
_SPELLINGS = (
    ("year", "month", "day"),
    ("year", "week"),
    ("year", "month"),
    ("year", "quarter"),
    ("year",),
)
_NO_DATE = (*BLANKS, "nat", "0000-00-00", "0000-00-00 00:00:00", "00.00.0000")
_DATE_IN_TEXT = r"(?:^|\s)(\d{1,2}[./-]\d{1,2}[./-](?:\d{4}|\d\d)|\d{4}[./-]\d\d[./-]\d\d)(?:\s|$)"
_MONTH_NAMES = "JanFebMarAprMayJunJulAugSepOctNovDec"
_NUMBERED = r"\D{0,12}([0-9]{1,6})\D?"


@dataclass(frozen=True)
class When:
    """One column of dates or period numbers, or the columns that spell a date together."""

    columns: tuple[int, ...]
    score: float
    times: Ints
    """For the sample's rows, so that columns can be compared; `NO_TIME` where there is none."""


NO_TIME = np.iinfo(np.int64).min


def candidates(sheet: Sheet) -> list[When]:
    """The likeliest first. There is none if nothing in the table looks like a time."""
    if sheet.options.date:
        return [_when(sheet, tuple(sheet.find(name) for name in sheet.options.date), 0.0)]
    taken = {
        column
        for name in (*sheet.options.item, sheet.options.quantity or "")
        for column in sheet.matches(name)
    }
    columns = [
        c for c in sheet.columns if (c < MOST_COLUMNS or c > len(sheet.columns) - 20) and c not in taken
    ]
    columns = [column for column in columns if sheet.sample.filled[column]]
    parts = {part: column for column in columns[::-1] if (part := date_part(sheet, column))}
    shares = {column: _date_share(sheet, column) for column in columns if column != parts.get("year")}
    found = [_when(sheet, (c,), _heading_score(sheet, c)) for c, share in shares.items() if share >= 0.7]
    found += _from_parts(sheet, parts, columns, found)
    if not found:
        # In a compact pivot table, dates and names share a column.
        mixed = [c for c, share in shares.items() if share > 0.02 and not sheet.sample.is_numeric[c]]
        numbered = [column for column in columns if _holds_period_numbers(sheet, column)]
        numbered.sort(key=lambda c: (not _holds_yearless_days(sheet, c), -sheet.count(c)))
        found = [_when(sheet, (column,), 0.0) for column in (numbered or mixed)[:1]]
    starts = _starts_an_order(sheet) if len(found) > 1 else np.ones(len(sheet.sample.rows), dtype=bool)
    scored = [replace(when, score=when.score + _value_score(when, found, starts)) for when in found]
    return sorted(scored, key=lambda when: -when.score)


def with_dates_from_text(sheet: Sheet) -> Sheet:
    """With a column for the dates in the tables' captions, or in cells such as "Bill 17 of 02.10.2026"."""
    if periods := stated_periods(sheet.parts):
        sheet.notes.append("each table's period is taken from its title, or the name of its sheet or file")
        sheet = sheet.with_labels("period", periods, sheet.part)
    parts = {date_part(sheet, column): column for column in sheet.columns[:MOST_COLUMNS]}
    if {"month", "day"} <= parts.keys() and "year" not in parts:
        label = combined(*sheet.codes[[parts["day"], parts["month"]]])
        days, months = (sheet.text(parts[part])[first_rows(label)] for part in ("day", "month"))
        return sheet.with_labels("date", list(map(_day_and_month, days, months)), label)
    if periods:
        return sheet
    for column in sheet.columns[:MOST_COLUMNS]:
        texts = sheet.sample.texts(column, 60)
        if sum(bool(re.search(_DATE_IN_TEXT, text)) for text in texts) > max(2, 0.3 * len(texts)):
            label, cells = sheet.labels(column)
            dates = cells.str.extract(_DATE_IN_TEXT, expand=False).fillna("")
            sheet.notes.append(f"the dates are taken from the text in {sheet.names([column])}")
            is_dated = (dates != "").to_numpy()[label]
            if sheet.filled(column)[0] and not is_dated[0]:
                # The other cells head groups, and may name the product.
                sheet = sheet.with_codes({column: np.where(is_dated, BLANK, sheet.codes[column])})
            return sheet.with_labels("date", dates.tolist(), label)
    return sheet


def _day_and_month(day: str, month: str) -> str:
    number = (part_of(month) or part_of(f"M{month}") or ("", 0))[1]
    return f"{day} {_MONTH_NAMES[3 * number - 3 : 3 * number]}" if day and 1 <= number <= 12 else ""


def is_numbered(sheet: Sheet, when: When) -> bool:
    """Whether the column holds only the numbers or names of periods."""
    return len(when.columns) == 1 and sheet.sample.date_share(when.columns[0], serials=True) < 0.02


def date_part(sheet: Sheet, column: int) -> str | None:
    """The part of a date that a column holds, such as the year."""
    meaning, texts = sheet.meanings[column], sheet.sample.entries(column)
    if not texts:
        return None
    labels = [part_of(text) for text in texts]
    units = [label[0] for label in labels if label]
    if (
        len(units) >= 0.7 * len(texts)
        and len(set(units)) == 1
        and (units[0] == "month" or meaning.has(*CALENDAR))
    ):
        is_code = meaning.has("product", "sku", "place", "party", "name") and not meaning.has(*CALENDAR)
        return units[0] if units[0] in _PARTS and not is_code else None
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
    named = [part for part in _PARTS if meaning.has(part)]
    if are_years and meaning.has("year", "period", "date", "time"):
        return "year"
    fitting = [part for part in named[::-1] if max(numbers) <= (99 if part == "year" else _PARTS[part])]
    return fitting[0] if fitting and meaning.unknown <= 1 else None


def _date_share(sheet: Sheet, column: int) -> float:
    meaning, sample = sheet.meanings[column], sheet.sample
    says_so = meaning.has(*CALENDAR, "created") and not meaning.has("quantity", "price", "money", "amount")
    if not sample.is_numeric[column]:
        is_code = meaning.has("sku", "code", "variant") and not says_so
        return 0.0 if is_code else sample.date_share(column, serials=says_so)
    if says_so and not (meaning.has("sales") and not meaning.has("date", "time", "period", "month", "week")):
        return sample.date_share(
            column, serials=meaning.has("date", "time", "created") or meaning.only(*CALENDAR)
        )
    # Bare numbers pass for dates only under a heading that says so, or as 20240131s.
    texts = sample.texts(column, 60)
    length = {len(text) for text in texts}
    is_other = meaning.has("code", "sku", "product", "party", "quantity", "money", "price", "amount")
    if (
        is_other
        or (meaning.ideas and length != {8})
        or not (length == {8} or (length == {6} and column == 0))
    ):
        return 0.0
    return float(all(map(is_date, texts)))


def _heading_score(sheet: Sheet, column: int) -> float:
    meaning: Meaning = sheet.meanings[column]
    score = 1.0 + meaning.has(*CALENDAR, "created")
    if meaning.has("aside", "cancelled", "returned", "party", "forecast", "inflow", "promotion", "product"):
        score -= 3
    elif meaning.has("shipping"):
        score -= 1.5
    elif meaning.has("payment"):
        score -= 1
    elif meaning.has("order", "sales"):
        score += 2.2
    elif meaning.has("created", "document") or meaning.only(*CALENDAR):
        score += 1.1
    if known_column(sheet, sheet.system.date)[:1] == [column]:
        score += 5
    return score


def _from_parts(sheet: Sheet, parts: dict[str, int], columns: list[int], dated: list[When]) -> list[When]:
    for spelling in _SPELLINGS:
        if all(part in parts for part in spelling):
            if len(spelling) == 1:
                yearless = [c for c in columns if _holds_yearless_days(sheet, c)]
                if yearless:
                    return [_when(sheet, (parts["year"], yearless[0]), 5.0)]
            return [_when(sheet, tuple(parts[part] for part in spelling), 2.0 if len(spelling) > 1 else 0.0)]
    months = [when for when in dated if _is_monthly(sheet, when.columns[0])]
    if months and "day" in parts:
        return [_when(sheet, (months[0].columns[0], parts["day"]), months[0].score)]
    return []


def _is_monthly(sheet: Sheet, column: int) -> bool:
    return all(
        "month" in (day[1] for day in readings(text).values()) for text in sheet.sample.texts(column, 20)
    )


def _holds_yearless_days(sheet: Sheet, column: int) -> bool:
    """Such as "5 Jan". Figures alone, such as 1/5, need a heading that says they are dates."""
    texts = [text for text in dict.fromkeys(sheet.sample.texts(column)) if not is_total(text)]
    if sheet.sample.is_numeric[column] or not are_yearless_days(texts):
        return False
    return sheet.meanings[column].has("date", "day") or all(re.search(r"[^\W\d]", text) for text in texts)


def _holds_period_numbers(sheet: Sheet, column: int) -> bool:
    meaning, texts = sheet.meanings[column], sheet.sample.entries(column)
    if date_part(sheet, column) or _holds_yearless_days(sheet, column):
        return True
    if not texts:
        return False
    if meaning.has(*CALENDAR) and not meaning.has("weekday") and meaning.only(*CALENDAR, "code", "line"):
        return bool(np.mean([bool(re.fullmatch(_NUMBERED, text)) for text in texts]) > 0.8)
    # P1 and T1 are more often products.
    spelled_out = [bool(part_of(text)) and len(re.sub(r"[\W\d_]", "", text)) > 1 for text in texts]
    return not meaning.has("product", "sku") and bool(np.mean(spelled_out) > 0.8)


def _when(sheet: Sheet, columns: tuple[int, ...], score: float) -> When:
    rows = np.zeros(len(sheet), dtype=bool)
    rows[sheet.sample.rows] = True
    label, texts = stamps(sheet.keep(rows), columns)
    # Until the dates can be read, the cells at least tell one day from another.
    times = np.where(texts == "", NO_TIME, pd.factorize(texts.str.replace(TIME, "", regex=True))[0])
    for day_first in (sheet.options.day_first, True, False):
        with suppress(InputError):
            days = read_dates(texts, replace(sheet.date_hints(), day_first=day_first), str).days
            times = times if np.isnat(days).all() else days.astype(np.int64)
            break
    return When(columns, score, times[label])


def _starts_an_order(sheet: Sheet) -> Flags:
    """Of the sample's rows. The later lines of an order need no date of their own."""
    document, sample = Evidence(sheet).document, sheet.sample
    if document is None:
        return np.ones(len(sample.rows), dtype=bool)
    return np.asarray(sample.is_filled[document] & (np.diff(sample.label[document], prepend=-1) != 0))


def _value_score(when: When, rivals: list[When], starts: Flags) -> float:
    """An order has a date, which comes before the others, and which is not only a month."""
    known = when.times != NO_TIME
    fullest = max((rival.times != NO_TIME)[starts].sum() for rival in rivals)
    score = -4 * (1 - known[starts].sum() / max(fullest, 1))
    is_first = is_coarse = is_later = False
    for rival in rivals:
        both = known & (rival.times != NO_TIME)
        own, other = when.times[both], rival.times[both]
        if rival is when or not both.any() or (own == other).all():
            continue
        if len(np.unique(own)) < len(np.unique(other)) == len(np.unique(combined(own, other))):
            is_coarse |= len(np.unique(own)) <= 0.6 * len(np.unique(other)) and rival.score >= 1
        lags = (other - own)[own != other]
        if rival.score > -1 and abs(np.median(lags)) < 200:
            is_first |= (lags > 0).mean() > 0.9
            is_later |= (lags < 0).mean() > 0.9
    # Where no heading is understood, the coarser column may be the order's and the finer the delivery's.
    coarseness = 4 if any(rival.score > 1 for rival in rivals) else 0.5
    return float(score - coarseness * is_coarse + 1.5 * (is_first and not is_later and not is_coarse))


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
    return label, pd.Series([_joined([parts[c] for c in order], list(row)) for row in cells], dtype="str")


def _joined(parts: list[str], cells: list[str]) -> str:
    if not cells[-1]:
        return ""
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
    if len(columns) == 1 and _holds_yearless_days(sheet, columns[0]):
        dated = are_dates("2024 " + texts) & (texts != "").to_numpy()
    elif len(columns) == 1 and not dated.all():
        numbered = _period_numbers(texts) >= 0
        if dated[label].sum() < 0.5 * numbered[label].sum() and (
            sheet.options.date or _holds_period_numbers(sheet, columns[0])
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
    if len(columns) == 1 and _holds_yearless_days(sheet, columns[0]):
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
    cycle = _PARTS[unit] if unit != "week" else max(52, int(numbers.max()))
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
