"""Sheets whose rows belong to periods: long tables, order lines, and a column for each item."""

import numpy as np
import pandas as pd

from simengine.arrays import Ints
from simengine.errors import InputError
from simengine.files import numbers, roles
from simengine.files import vocabulary as words
from simengine.files.dates import Dates, read_dates
from simengine.files.records import Records, dated_periods, named_items, numbered_periods, one_table
from simengine.files.table import Sheet
from simengine.model.history import Calendar


def _date_text(sheet: Sheet, when: list[int]) -> "pd.Series[str]":
    if len(when) == 1:
        return sheet.text(when[0])
    parts = [roles.date_part(sheet, column) for column in when]
    marks = {"week": "W", "quarter": "Q"}
    order = sorted(range(len(when)), key=lambda n: {"year": 0, "day": 2}.get(parts[n] or "", 1))
    text = pd.Series("", sheet.rows.index, dtype="str")
    for place in order:
        cells = sheet.text(when[place])
        if parts[place] == "year":
            cells = cells.replace("", None).ffill().fillna("")
        text = text + " " + cells.where(~cells.str.isdecimal(), marks.get(parts[place] or "", "") + cells)
    return text.str.strip()


def _dated_rows(sheet: Sheet, when: list[int]) -> tuple[Sheet, Calendar, Ints]:
    """The rows that have a period. Totals, notes and rows with no date go; a garbled date is an error."""
    text = _date_text(sheet, when)
    heading = sheet.words[when[0]]
    weeks = sheet.options.period == "week" and not any(sheet.words[c] & words.MONTH for c in when)
    dates = read_dates(text, sheet.options.day_first, weeks or bool(heading & words.WEEK), serials=True)
    valid = ~np.isnat(dates.days)
    numbered = text.str.fullmatch(r"\D{0,8}\d{1,6}").to_numpy(dtype=bool)
    is_numbered = len(when) == 1 and valid.sum() < 0.5 * numbered.sum()
    valid = numbered if is_numbered else valid
    if not valid.any():
        raise InputError(
            f"{sheet.names(when)} holds no dates that can be read, such as {text.iloc[0]!r}; use 2024-01-31"
        )
    if not valid.all():
        rest = sheet.keep(~valid)
        cells = [rest.text(column) for column in range(len(sheet.headings))]
        totals = np.any(
            [[bool(words.words_of(cell) & words.TOTAL) for cell in column] for column in cells[:12]], axis=0
        )
        figures = rest.has_figures([column for column in range(len(cells)) if column not in when])
        blank = numbers.classify(rest.rows[when[-1:]])[1][:, 0]
        trailing = (rest.rows.index > sheet.rows.index[valid][-1]) & ~text[~valid].str.contains(
            r"^\d"
        ).to_numpy(dtype=bool)
        garbled = figures & ~(totals | blank | trailing)
        if garbled.any():
            row = rest.rows.index[garbled][0]
            raise InputError(
                f"row {row}, column {sheet.name(when[0])!r}: {text[row][:40]!r} is not a date; correct it"
            )
        rest.leave_out(totals, "totals")
        rest.leave_out(~totals, "rows without a date")
    sheet = sheet.keep(valid)
    places = sheet.rows.index.to_numpy()
    if is_numbered:
        return sheet, *numbered_periods(sheet, list(text[valid]), places, "row")
    note = dates.note if len(when) == 1 else None
    return sheet, *dated_periods(sheet, Dates(dates.days[valid], dates.unit, note), places, "row")


def periods_in_rows(sheet: Sheet, when: list[int]) -> Records:
    options, period = sheet.options, None
    calendar = Calendar(options.period or "period")
    if when:
        sheet, calendar, period = _dated_rows(sheet, when)
    stated = [sheet.find(options.quantity)] if options.quantity else []
    stamps = pd.factorize(_date_text(sheet, when))[0] if when else None
    keys = [] if options.layout == "wide" else roles.item_columns(sheet, when + stated, stamps)
    figures = stated or roles.figure_columns(sheet, when + keys)
    columns = stated or roles.quantity_columns(sheet, figures)
    if not when:
        if not columns:
            raise InputError(
                "found neither dates nor quantities; name the columns with --date and --quantity"
            )
        sheet = sheet.leave_out(~sheet.has_figures(columns), "rows without figures")
        sheet.notes.append("there are no dates, so each item's rows are taken as consecutive periods")
    once = stamps is None or len(np.unique(stamps)) > 0.9 * len(stamps)
    says_quantity = any(
        sheet.words[c] <= words.QUANTITY | words.SALES | {"order", "net", "gross"}
        and sheet.words[c]
        and not any(map(str.isdecimal, sheet.headings[c]))
        for c in columns
    )
    side_by_side = not keys and not stated and once and not says_quantity and options.layout != "long"
    if options.layout == "wide" or (side_by_side and len(columns) > 1):
        columns = [
            c
            for c in figures
            if options.layout == "wide" or not sheet.words[c] <= words.NOT_DEMAND or not sheet.words[c]
        ]
    elif len(columns) > 1:
        raise InputError(
            f"any of {sheet.names(columns)} could be the quantity; choose one with --quantity, "
            "or give --layout wide if each is an item"
        )
    elif not columns and (once or not keys):
        raise InputError("found no column of quantities; name it with --quantity")
    if keys:
        item, names = named_items(sheet, keys)
        totals = np.any(
            [
                sheet.text(key)
                .map(dict.fromkeys(filter(words.is_total, sheet.text(key).unique()), True))
                .notna()
                for key in keys
            ],
            axis=0,
        )
    else:
        item, names, totals = (
            np.zeros(len(sheet.rows), dtype=np.int64),
            [sheet.name(c) for c in columns],
            np.zeros(len(sheet.rows), dtype=bool),
        )
    sheet.leave_out(totals, "totals")
    if period is None:
        period = np.asarray(pd.Series(item).groupby(item).cumcount(), dtype=np.int64)
    kept = one_table(sheet, item * (period.max() + 1) + period) & ~totals
    quantity = sheet.numbers(columns) if columns else np.ones((len(item), 1))
    found = [f"dates from {sheet.names(when)}"] * bool(when) + [f"items from {sheet.names(keys)}"] * bool(
        keys
    )
    if len(columns) > 1:
        found.append(f"one column per item: {sheet.names(columns)}")
    else:
        found.append(
            f"quantities from {sheet.names(columns)}"
            if columns
            else "no quantity column, so each row is one unit"
        )
    sheet.notes.append("; ".join(found))
    sheet.note_unused(when + keys + columns)
    items = item[kept, None] + np.arange(quantity.shape[1])
    return Records(
        names, items, period[kept, None], quantity[kept], calendar, [sheet.name(key) for key in keys]
    )
