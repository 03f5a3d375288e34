"""Exact copies of rows, in a table that otherwise has one row for each item and period."""

import re

import numpy as np
import pandas as pd

from simengine.arrays import Flags, Ints
from simengine.files.histories.records import Times
from simengine.files.histories.roles.evidence import Evidence
from simengine.files.tables.cells import combined
from simengine.files.tables.periods import natural_unit, regularity
from simengine.files.tables.sheet import Sheet
from simengine.files.tables.spellings import TIME
from simengine.phrases import counted

_MOST_COPIES = 0.4
"""A file that is there twice may as well be two shops' sales, so it gets a question."""
_MOST_NAMED = 10


def in_a_list(
    sheet: Sheet, date: tuple[int, ...], item: Ints, time: Times, figures: list[int], names: list[str]
) -> Flags:
    """The copies, which are reported. Without `names`, a row has the figures of several items."""
    nothing = np.zeros(len(sheet), dtype=bool)
    if sheet.options.overlap or not len(sheet) or Evidence(sheet).document is not None:
        return nothing
    apart = [
        column
        for column, meaning in enumerate(sheet.meanings)
        if meaning.has("place", "channel", "variant") and column not in (*date, *figures)
    ]
    series = combined(item, *sheet.codes[apart])
    copies = _copies(sheet, combined(series, time.astype(np.int64)))
    if not copies.any() or _tells_sales_apart(sheet, date, series, figures):
        return nothing
    if not _is_by_longer_periods(time) and not _are_daily_totals(sheet, series, time, figures):
        return nothing
    _report(sheet, copies, item, names)
    return copies


def in_a_wide_table(sheet: Sheet, key: Ints, item: Ints, names: list[str]) -> Flags:
    """The copies, which are reported. `key` is what a row should have to itself."""
    copies = np.zeros(len(sheet), dtype=bool) if sheet.options.overlap else _copies(sheet, key)
    if copies.any():
        _report(sheet, copies, item, names)
    return copies


def _copies(sheet: Sheet, key: Ints) -> Flags:
    """None, unless nearly all rows that repeat a key are copies."""
    nothing = np.zeros(len(sheet), dtype=bool)
    repeats = len(key) - len(pd.unique(key))
    if not 0 < repeats <= _MOST_COPIES * len(sheet):
        return nothing
    copies = pd.Series(combined(key, sheet.source, *sheet.codes)).duplicated().to_numpy()
    # Such as the odd return or correction.
    others = repeats - copies.sum()
    return copies if others <= min(copies.sum(), 0.02 * len(sheet)) else nothing


def _tells_sales_apart(sheet: Sheet, date: tuple[int, ...], series: Ints, figures: list[int]) -> bool:
    """By the time of day, the buyer or the way of paying, which a period's total does not have."""
    clocks = {match[0] for text in sheet.sample.texts(date[-1], 60) if (match := re.search(TIME, text))}
    # Summer time gives midnight two spellings.
    return len(clocks) > 2 or any(
        combined(series, sheet.codes[column]).max() > series.max()
        for column, meaning in enumerate(sheet.meanings)
        if meaning.has("party", "payment", "time")
        and column not in (*date, *figures)
        and not sheet.sample.is_numeric[column]
    )


def _is_by_longer_periods(time: Times) -> bool:
    if time.dtype.kind != "M":
        return True
    days = np.unique(time)
    return len(days) > 3 and natural_unit(days)[0] != "day" and regularity(days) > 0.7


def _are_daily_totals(sheet: Sheet, series: Ints, time: Times, figures: list[int]) -> bool:
    """Single sales that fell on so many of an item's days would far more often share one."""
    if max(map(sheet.count, figures)) <= 2:
        return False
    days = len(np.unique(time))
    selling_days = pd.Series(time.astype(np.int64)).groupby(series).nunique().to_numpy()
    # Sales that come at random, at a rate r a day, fall on the share 1 - exp(-r) of the days.
    expected_lines = -days * np.log(1 - selling_days / (days + 1))
    expected_repeats = (expected_lines - selling_days).sum()
    repeats = len(sheet) - selling_days.sum()
    return bool(expected_repeats >= 20 and repeats <= 0.25 * expected_repeats)


def _report(sheet: Sheet, copies: Flags, item: Ints, names: list[str]) -> None:
    def warn(rows: Flags, name: str | None) -> None:
        whose = "" if name is None else f" of {name!r}"
        sheet.findings.warn(
            f"left out {counted(int(rows.sum()), 'row')}{whose} that the file already has, cell for cell "
            f"({sheet.places(rows)}); if these are further sales, give --overlap add",
            name,
        )

    sheet.leave_out(copies, "copies of other rows")
    named = np.unique(item[copies])[: _MOST_NAMED if names else 0]
    for one in named:
        warn(copies & (item == one), names[one])
    if (others := copies & ~np.isin(item, named)).any():
        warn(others, None)
