"""Turning each layout of a sheet into the same records: an item, a period and a quantity."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from simengine.arrays import Flags, Floats, Ints
from simengine.errors import InputError
from simengine.files import numbers, roles
from simengine.files import vocabulary as words
from simengine.files.dates import Dates, date_share, read_dates
from simengine.files.periods import place_in_calendar, refuse_stray_date
from simengine.files.table import Sheet
from simengine.model.history import Calendar


@dataclass(frozen=True)
class Records:
    """`item`, `period` and `quantity` broadcast together. A blank quantity is NaN."""

    names: list[str]
    item: Ints
    period: Ints
    quantity: Floats
    calendar: Calendar
    keys: list[str]


def read_records(sheet: Sheet) -> Records:
    options = sheet.options
    may_be_wide = options.layout != "long" and not options.date and not options.quantity
    dated = [column for column, heading in enumerate(sheet.headings) if may_be_wide and date_share([heading])]
    bare = all(sheet.headings[column].isdecimal() for column in dated)
    if len(dated) >= 2 and not bare:
        return _items_in_rows(sheet, dated)
    # Headings such as 2001 or P1 are item codes if some column holds the dates.
    when = roles.date_columns(sheet)
    when = [column for column in when if len(dated) < 2 or column not in dated]
    across = dated if len(dated) >= 2 else _numbered_headings(sheet) if may_be_wide else []
    if across and not when:
        return _items_in_rows(sheet, across)
    return _periods_in_rows(sheet, when)


def _numbered_headings(sheet: Sheet) -> list[int]:
    """The first run of headings such as W1, W2, W3, or of month names."""
    runs: dict[str, list[int]] = {}
    for column, heading in enumerate(sheet.headings):
        label = roles.LABEL.fullmatch(words.plain(heading))
        if label and label[1].strip("_") in words.PERIOD_PREFIX | {""}:
            runs.setdefault(label[1], []).append(column)
        elif words.plain(heading).rstrip(".") in words.MONTH_NUMBERS:
            runs.setdefault("month names", []).append(column)
    run = next((columns for columns in runs.values() if len(columns) >= 3), [])
    # With no column of names before them, they head items rather than periods.
    return run if run and run[0] > 0 else []


def _calendar(sheet: Sheet, dates: Dates, places: Ints, noun: str) -> tuple[Calendar, Ints]:
    refuse_stray_date(dates.days, places, noun)
    sheet.notes.extend([dates.note] if dates.note else [])
    return place_in_calendar(dates.days, dates.unit, sheet.options.period, sheet.notes)


def _numbered(sheet: Sheet, labels: list[str], places: Ints, noun: str) -> tuple[Calendar, Ints]:
    matches = [roles.LABEL.fullmatch(words.plain(label)) for label in labels]
    periods = np.array([int(match[2]) if match else place + 1 for place, match in enumerate(matches)])
    distinct = np.unique(periods)
    if distinct[-1] - distinct[0] > 20 * len(distinct) + 100:
        stray = np.abs(periods - np.median(periods)).argmax()
        raise InputError(
            f"{noun} {places[stray]}: period {periods[stray]} is far from the others; correct it"
        )
    sheet.notes.append(
        "there are no dates, so periods are numbered"
        + (" and no season is assumed" * (not sheet.options.period))
    )
    return Calendar(sheet.options.period or "period", first_number=int(distinct[0])), periods - distinct[0]


def _items_in_rows(sheet: Sheet, across: list[int]) -> Records:
    labels, places = [sheet.headings[column] for column in across], np.array(across) + 1
    if date_share(labels) == 1:
        dates = read_dates(
            pd.Series(labels, places, dtype="str"), sheet.options.day_first, sheet.options.period == "week"
        )
        calendar, period = _calendar(sheet, dates, places, "column")
        _refuse_repeats(sheet, across, dates.days)
    else:
        calendar, period = _numbered(sheet, labels, places, "column")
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
        _items(sheet, keys, fill_down=True)
        if keys
        else (np.arange(len(quantity)), [f"row {row}" for row in sheet.rows.index])
    )
    kept = _one_table(sheet, item)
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


def _items(sheet: Sheet, keys: list[int], fill_down: bool = False) -> tuple[Ints, list[str]]:
    rows = sheet.rows[keys].copy()
    for key in keys[:-1] if fill_down else []:
        # A pivot table writes an outer key only where it changes.
        rows[key] = sheet.text(key).replace("", None).ffill().fillna("")
    item, names = pd.factorize(replace(sheet, rows=rows).keys(keys).replace("", "(blank)"))
    return item, list(names)


def _one_table(sheet: Sheet, cells: Ints) -> Flags:
    """A repeated heading is a page break, unless the same cells come again below it."""
    tables = np.unique(sheet.blocks)
    if sheet.options.table:
        if sheet.options.table > len(tables):
            raise InputError(
                "there "
                f"{'is only one table' if len(tables) == 1 else f'are only {len(tables)} tables'}; "
                "lower --table"
            )
        sheet.notes.append(f"read table {sheet.options.table} of {len(tables)}")
        return np.asarray(sheet.blocks == tables[sheet.options.table - 1])
    if len(tables) > 1 and (pd.Series(sheet.blocks).groupby(cells).nunique() > 1).mean() > 0.5:
        row = sheet.rows.index[sheet.blocks == tables[1]][0]
        raise InputError(
            f"a second table with the same items starts at row {row}; choose one with --table 1 or --table 2"
        )
    return np.ones(len(cells), dtype=bool)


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


def dated_rows(sheet: Sheet, when: list[int]) -> tuple[Sheet, Calendar, Ints]:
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
        return sheet, *_numbered(sheet, list(text[valid]), places, "row")
    note = dates.note if len(when) == 1 else None
    return sheet, *_calendar(sheet, Dates(dates.days[valid], dates.unit, note), places, "row")


def _periods_in_rows(sheet: Sheet, when: list[int]) -> Records:
    options, period = sheet.options, None
    calendar = Calendar(options.period or "period")
    if when:
        sheet, calendar, period = dated_rows(sheet, when)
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
        item, names = _items(sheet, keys)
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
    kept = _one_table(sheet, item * (period.max() + 1) + period) & ~totals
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
