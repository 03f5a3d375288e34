"""Deciding which columns hold the date, the item and the quantity."""

import re
from contextlib import suppress

import numpy as np
import pandas as pd

from simengine.arrays import Ints
from simengine.errors import InputError
from simengine.files import vocabulary as words
from simengine.files.dates import date_share, read_dates
from simengine.files.table import Sheet

_PARTS = {
    "year": words.YEAR,
    "quarter": words.QUARTER,
    "month": words.MONTH,
    "week": words.WEEK,
    "day": words.DAY,
}
LABEL = re.compile(r"([^\W\d]*)[\s_.-]*(\d{1,6})")


def date_columns(sheet: Sheet) -> list[int]:
    """One column of dates, or the columns that spell a date together, or one of period numbers, or none."""
    if sheet.options.date:
        return [sheet.find(name) for name in sheet.options.date]
    named = [sheet.find(name) for name in (*sheet.options.item, sheet.options.quantity) if name]
    columns = [column for column in range(len(sheet.headings)) if column not in named]
    parts = {part: column for column in columns[::-1] if (part := date_part(sheet, column))}
    dated = [column for column in columns if _holds_dates(sheet, column) and column != parts.get("year")]
    if dated:
        return [_finest(sheet, dated)]
    for spelling in (
        ("year", "month", "day"),
        ("year", "week"),
        ("year", "month"),
        ("year", "quarter"),
        ("year",),
    ):
        if all(part in parts for part in spelling):
            return [parts[part] for part in spelling]
    for column in columns:
        labels = [LABEL.fullmatch(words.plain(cell)) for cell in sheet.sample(column)]
        prefixes = {label[1].strip("_") for label in labels if label}
        if labels and np.mean([bool(label) for label in labels]) > 0.8 and len(prefixes) == 1:
            heading = sheet.words[column]
            if (
                heading & words.CALENDAR and heading <= words.CALENDAR | words.IDENTIFIER
            ) or prefixes <= words.CALENDAR - {"t"}:
                return [column]
    return []


def date_part(sheet: Sheet, column: int) -> str | None:
    heading = sheet.words[column] - words.IDENTIFIER - {"iso", "calendar", "fiscal", "name"}
    return next((part for part, names in _PARTS.items() if heading and heading <= names), None)


def _holds_dates(sheet: Sheet, column: int) -> bool:
    heading, sample = sheet.words[column], sheet.sample(column)
    says_so = bool(heading & words.CALENDAR) or any(
        word.endswith(("date", "datum", "month", "week")) for word in heading
    )
    # Bare numbers pass for dates only under a heading that says so, or as a first column of 202401s.
    if not says_so and all(re.fullmatch(r"-?\d*[.,]?\d+", cell) for cell in sample):
        return (
            column == 0
            and date_share(cell if len(cell) in (6, 8) else "" for cell in sample) == 1
            and not heading & (words.PRODUCT | words.IDENTIFIER)
        )
    if (
        heading & (words.QUANTITY | words.SALES | words.PRODUCT)
        and not heading & words.DATE
        and sheet.is_numeric(column)
    ):
        return False
    return date_share(sample, serials=says_so) >= 0.7


def _finest(sheet: Sheet, dated: list[int]) -> int:
    """Of several date columns, the one that the others only restate."""
    finest = max(dated, key=lambda column: sheet.rows[column].nunique())
    for other in dated:
        if other == finest:
            continue
        coarser = sheet.rows[other].nunique() < sheet.rows[finest].nunique() or sheet.words[other] & (
            words.CALENDAR - words.DATE
        )
        if coarser and sheet.rows.groupby(finest)[other].nunique().max() == 1:
            continue
        with suppress(InputError):
            first, second = (
                read_dates(sheet.text(column), sheet.options.day_first).days for column in (finest, other)
            )
            if np.array_equal(first, second, equal_nan=True):
                continue
        raise InputError(f"the columns {sheet.names(dated)} all hold dates; choose one with --date")
    return finest


def item_columns(sheet: Sheet, taken: list[int], periods: Ints | None) -> list[int]:
    """The product, with any further column that turns the rows into one series per key."""
    if sheet.options.item:
        return [sheet.find(name) for name in sheet.options.item]
    named = words.PRODUCT | words.LOCATION
    repeats = periods is None or len(np.unique(periods)) < len(periods)
    candidates = []
    for column, heading in enumerate(sheet.words):
        if column in taken or heading & words.CALENDAR or not sheet.sample(column):
            continue
        measures = heading & (words.QUANTITY | words.SALES | words.NOT_DEMAND)
        if not sheet.is_numeric(column):
            candidates += [column] if heading & named or not _follows_date(sheet, column, periods) else []
        elif not measures and _names_things(sheet, column, repeats):
            candidates.append(column)

    def rank(column: int) -> tuple[bool, bool, bool, bool, int]:
        heading = sheet.words[column]
        product = bool(heading & words.PRODUCT)
        return (
            not heading & words.ATTRIBUTE,
            product,
            bool(heading & words.LOCATION),
            product or not heading & words.IDENTIFIER,
            sheet.rows[column].nunique(),
        )

    if not candidates:
        return []
    keys = [max(candidates, key=rank)]
    others = [column for column in candidates if column not in keys]
    if periods is None:
        return sorted(keys + [column for column in others if sheet.words[column] & words.LOCATION])
    extra = [keys + [column] for column in others] + [keys + others]  # noqa: RUF005
    clashes = _clashes(sheet, keys, periods)
    for trial in extra if clashes else []:
        series = len(sheet.rows[trial].drop_duplicates())
        dense = len(periods) > 0.2 * series * len(np.unique(periods)) and len(periods) >= 3 * series
        if dense and _clashes(sheet, trial, periods) < 0.05 * clashes:
            return sorted(trial)
    unnamed = [column for column in others if rank(column)[:4] == rank(keys[0])[:4]]
    if clashes and unnamed and not sheet.words[keys[0]] & named:
        raise InputError(f"any of {sheet.names(keys + unnamed)} could name the item; choose with --item")
    return keys


def _names_things(sheet: Sheet, column: int, repeats: bool) -> bool:
    """Whether a column of numbers is a code. "Product 7" heads a series; "Product no" heads codes."""
    heading = sheet.words[column]
    if re.search(r"\d", sheet.headings[column]) or not all(
        cell.isdecimal() for cell in sheet.sample(column)[:-2]
    ):
        return False
    coded = words.PRODUCT | words.LOCATION
    if heading & coded:
        return repeats or heading <= coded | words.IDENTIFIER
    return (
        repeats
        and bool(heading)
        and heading <= {"id", "key", "code"}
        and sheet.rows[column].nunique() < len(sheet.rows) / 2
    )


def _follows_date(sheet: Sheet, column: int, periods: Ints | None) -> bool:
    return periods is not None and sheet.rows[column].groupby(periods).nunique().max() == 1


def _clashes(sheet: Sheet, keys: list[int], periods: Ints) -> int:
    return int(sheet.rows[keys].assign(period=periods).duplicated().sum())


def figure_columns(sheet: Sheet, taken: list[int]) -> list[int]:
    """Columns of numbers that are not the calendar, a summary or a row number."""
    columns = []
    for column, heading in enumerate(sheet.words):
        coded = re.search(r"\d", sheet.headings[column])
        aside = (
            heading
            and not coded
            and heading <= words.CALENDAR - {"t"} | words.SUMMARY | words.IDENTIFIER | {"of"}
        )
        if column in taken or aside or words.is_total(sheet.headings[column]) or not sheet.is_numeric(column):
            continue
        if column == 0 and (not heading or "unnamed" in heading) and len(sheet.headings) > 1:
            steps = pd.to_numeric(sheet.rows[column], errors="coerce").diff().dropna()
            if (steps == 1).all():
                continue
        columns.append(column)
    return columns


def quantity_columns(sheet: Sheet, figures: list[int]) -> list[int]:
    """The columns whose headings most plainly say "quantity"."""
    plausible = [
        c
        for c in figures
        if not sheet.words[c] & (words.NOT_DEMAND | words.IDENTIFIER - {"number", "num", "no"})
    ]
    for names in (words.QUANTITY, words.SALES):
        if named := [column for column in plausible if sheet.words[column] & names]:
            return named
    return [column for column in plausible if not sheet.words[column] & words.IDENTIFIER]
