"""Telling which way round a sheet is."""

from simengine.files import roles
from simengine.files import vocabulary as words
from simengine.files.dates import date_share
from simengine.files.items_in_rows import items_in_rows
from simengine.files.periods_in_rows import periods_in_rows
from simengine.files.records import Records
from simengine.files.table import Sheet


def read_records(sheet: Sheet) -> Records:
    options = sheet.options
    may_be_wide = options.layout != "long" and not options.date and not options.quantity
    dated = [column for column, heading in enumerate(sheet.headings) if may_be_wide and date_share([heading])]
    bare = all(sheet.headings[column].isdecimal() for column in dated)
    if len(dated) >= 2 and not bare:
        return items_in_rows(sheet, dated)
    # Headings such as 2001 or P1 are item codes if some column holds the dates.
    when = roles.date_columns(sheet)
    when = [column for column in when if len(dated) < 2 or column not in dated]
    across = dated if len(dated) >= 2 else _numbered_headings(sheet) if may_be_wide else []
    if across and not when:
        return items_in_rows(sheet, across)
    return periods_in_rows(sheet, when)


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
