"""Which columns say when a row was sold, and what they say."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from simengine.arrays import Flags, Ints
from simengine.errors import InputError
from simengine.files.histories.roles.captions import stated_periods
from simengine.files.histories.roles.evidence import MOST_COLUMNS, Evidence, known_column
from simengine.files.histories.roles.times_down import (
    date_part,
    holds_period_numbers,
    holds_yearless_days,
    stamps,
)
from simengine.files.lexicon.meaning import CALENDAR, Meaning
from simengine.files.tables.cells import BLANK, combined, first_rows
from simengine.files.tables.dates import read_dates
from simengine.files.tables.sheet import Sheet
from simengine.files.tables.spellings import TIME, is_date, part_of, readings

_SPELLINGS = (
    ("year", "month", "day"),
    ("year", "week"),
    ("year", "month"),
    ("year", "quarter"),
    ("year",),
)
_DATE_IN_TEXT = r"(?:^|\s)(\d{1,2}[./-]\d{1,2}[./-](?:\d{4}|\d\d)|\d{4}[./-]\d\d[./-]\d\d)(?:\s|$)"
_MONTH_NAMES = "JanFebMarAprMayJunJulAugSepOctNovDec"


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
    } | set(sheet.location)
    columns = [
        c for c in sheet.columns if (c < MOST_COLUMNS or c > len(sheet.columns) - 20) and c not in taken
    ]
    columns = [column for column in columns if sheet.sample.filled[column] and column not in sheet.reserved]
    parts = {part: column for column in columns[::-1] if (part := date_part(sheet, column))}
    shares = {column: _date_share(sheet, column) for column in columns if column != parts.get("year")}
    found = [_when(sheet, (c,), _heading_score(sheet, c)) for c, share in shares.items() if share >= 0.7]
    found += _from_parts(sheet, parts, columns, found)
    if not found:
        # In a compact pivot table, dates and names share a column.
        words = [c for c in sorted({*shares, *taken}) if not sheet.sample.is_numeric[c]]
        mixed = [column for column in words if _date_share(sheet, column) > 0.02]
        numbered = [column for column in columns if holds_period_numbers(sheet, column)]
        numbered.sort(key=lambda c: (not holds_yearless_days(sheet, c), -sheet.count(c)))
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
                yearless = [c for c in columns if holds_yearless_days(sheet, c)]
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
