"""Sheets with a row for each item and a column for each period."""

import numpy as np
import pandas as pd

from simengine.arrays import Flags, Floats
from simengine.errors import InputError
from simengine.files import roles
from simengine.files import vocabulary as words
from simengine.files.dates import date_share, read_dates
from simengine.files.records import Records, dated_periods, named_items, numbered_periods, one_table
from simengine.files.table import Sheet


def items_in_rows(sheet: Sheet, across: list[int]) -> Records:
    labels, places = [sheet.headings[column] for column in across], np.array(across) + 1
    if date_share(labels, serials=True) == 1:
        dates = read_dates(
            pd.Series(labels, places, dtype="str"),
            sheet.options.day_first,
            sheet.options.period == "week",
            serials=True,
        )
        calendar, period = dated_periods(sheet, dates, places, "column")
        _refuse_repeats(sheet, across, dates.days)
    else:
        calendar, period = numbered_periods(sheet, labels, places, "column")
        _refuse_repeats(sheet, across, period)
    for column in range(across[0], across[-1]):
        summary = sheet.words[column] & (words.TOTAL | words.SUMMARY | words.QUARTER | {"q", "ytd", "fy"})
        if column not in across and not summary and sheet.is_numeric(column):
            raise InputError(
                f"the heading {sheet.name(column)!r} lies among the periods but is none; correct it"
            )
    figures = sheet.has_figures(across)
    labelled = [
        column for column in range(len(sheet.headings)) if column not in across and sheet.sample(column)
    ]
    sheet = sheet.leave_out(~figures, "rows without figures")
    if sheet.rows.empty:
        raise InputError("there are no figures under the period headings; export the data again")
    before = [column for column in labelled if column < across[0]] or [
        c for c in labelled if not sheet.is_numeric(c)
    ]
    quantity = sheet.numbers(across)
    totals = _total_rows(sheet, before, np.nansum(quantity, axis=1))
    sheet, quantity = sheet.leave_out(totals, "totals"), quantity[~totals]
    keys = [sheet.find(name) for name in sheet.options.item] or _row_keys(sheet, before)
    item, names = (
        named_items(sheet, keys, fill_down=True)
        if keys
        else (np.arange(len(quantity)), [f"row {row}" for row in sheet.rows.index])
    )
    kept = one_table(sheet, item)
    sheet.notes.append(
        "one row per item, one column per period" + f"; items are named by {sheet.names(keys)}" * bool(keys)
    )
    sheet.note_unused(keys + across)
    return Records(
        names, item[kept, None], period[None], quantity[kept], calendar, [sheet.name(key) for key in keys]
    )


def _refuse_repeats(sheet: Sheet, across: list[int], periods: np.typing.NDArray[np.generic]) -> None:
    repeated = pd.Series(periods).duplicated().to_numpy()
    if repeated.any():
        column = across[repeated.argmax()]
        raise InputError(
            f"column {column + 1} repeats the period {sheet.name(column)!r}; keep one column per period"
        )


def _row_keys(sheet: Sheet, columns: list[int]) -> list[int]:
    """From the left, as many columns as it takes to tell the rows apart."""
    figures = roles.figure_columns(sheet, [])
    keys: list[int] = []
    for column in columns:
        heading = sheet.words[column]
        row_number = (
            column == 0
            and len(columns) > 1
            and sheet.is_numeric(0)
            and 0 not in figures
            and heading <= {"unnamed", "row", "index"}
        )
        measure = heading & (words.NOT_DEMAND | words.TOTAL) and not heading & (
            words.PRODUCT | words.IDENTIFIER
        )
        if row_number or (measure and sheet.is_numeric(column)):
            continue
        unique = keys and not sheet.rows[keys].assign(block=sheet.blocks).duplicated().any()
        has_product = any(sheet.words[key] & words.PRODUCT for key in keys)
        if not unique or heading & words.LOCATION or (heading & words.PRODUCT and not has_product):
            keys.append(column)
    return keys


def _total_rows(sheet: Sheet, columns: list[int], sums: Floats) -> Flags:
    """Rows labelled "total". A longer label, or none, counts only if the row is the sum of others."""
    plain, suspect = np.zeros((2, len(sums)), dtype=bool)
    unlabelled = np.full(len(sums), bool(columns))
    for column in columns:
        codes, labels = pd.factorize(sheet.text(column))
        plain |= np.array([words.is_total(label) for label in labels])[codes]
        suspect |= np.array([bool(words.words_of(label) & words.TOTAL) for label in labels])[codes]
        unlabelled &= np.asarray(labels == "")[codes]
    suspect |= unlabelled
    running = np.cumsum(np.where(plain, 0, sums))
    totals, since, removed = plain.copy(), 0.0, 0.0
    for row in np.flatnonzero(suspect):
        above = running[row] - (0 if plain[row] else sums[row])
        below = running[-1] - running[row]
        candidates = np.array([above - since, above - removed, below])
        if plain[row] or (sums[row] and np.isclose(candidates, sums[row], rtol=1e-4).any()):
            totals[row], since = True, running[row]
            removed += 0 if plain[row] else sums[row]
    return totals
