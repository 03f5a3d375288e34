"""Records of an item, a period and a quantity, and the steps to them that every layout shares."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from simengine.arrays import Flags, Floats, Ints
from simengine.errors import InputError
from simengine.files import roles
from simengine.files import vocabulary as words
from simengine.files.dates import Dates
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


def dated_periods(sheet: Sheet, dates: Dates, places: Ints, noun: str) -> tuple[Calendar, Ints]:
    refuse_stray_date(dates.days, places, noun)
    sheet.notes.extend([dates.note] if dates.note else [])
    return place_in_calendar(dates.days, dates.unit, sheet.options.period, sheet.notes)


def numbered_periods(sheet: Sheet, labels: list[str], places: Ints, noun: str) -> tuple[Calendar, Ints]:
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


def named_items(sheet: Sheet, keys: list[int], fill_down: bool = False) -> tuple[Ints, list[str]]:
    rows = sheet.rows[keys].copy()
    for key in keys[:-1] if fill_down else []:
        # A pivot table writes an outer key only where it changes.
        rows[key] = sheet.text(key).replace("", None).ffill().fillna("")
    item, names = pd.factorize(replace(sheet, rows=rows).keys(keys).replace("", "(blank)"))
    return item, list(names)


def one_table(sheet: Sheet, cells: Ints) -> Flags:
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
