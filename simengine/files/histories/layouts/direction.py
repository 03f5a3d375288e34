"""Telling which way round a table is."""

import numpy as np

from simengine.files.histories.layouts import period_headings
from simengine.files.histories.layouts.items_in_rows import items_in_rows
from simengine.files.histories.layouts.periods_in_rows import periods_in_rows
from simengine.files.histories.layouts.reshaping import with_blocks_stacked, with_years_in_months
from simengine.files.histories.layouts.times_across import time_column
from simengine.files.histories.records import Records
from simengine.files.histories.reserved import with_reserved
from simengine.files.histories.roles import when
from simengine.files.lexicon.words import plain
from simengine.files.tables.sheet import Sheet


def has_periods_across(sheet: Sheet) -> bool:
    return bool(_labels(sheet)[0])


def read_records(sheet: Sheet) -> Records:
    sheet = with_reserved(with_years_in_months(with_blocks_stacked(sheet)))
    labels, down = _labels(sheet)
    if labels:
        return items_in_rows(sheet, labels, down)
    dates = when.candidates(sheet)
    has_dates = bool(dates) and (sheet.options.date or not when.is_numbered(sheet, dates[0]))
    if not has_dates and (wider := when.with_dates_from_text(sheet)) is not sheet:
        sheet, dates = wider, when.candidates(wider)
    return periods_in_rows(sheet, dates)


def _labels(sheet: Sheet) -> tuple[list[period_headings.Label], int | None]:
    options = sheet.options
    if options.layout == "long" or options.date:
        return [], None
    labels = period_headings.period_labels(sheet, has_date_column=False)
    if options.quantity and not any(plain(label.measure) == plain(options.quantity) for label in labels):
        return [], None
    if not labels:
        return [], None
    if (down := time_column(sheet, labels)) is not None:
        return labels, down
    # Headings such as 2001 or P1 are item codes if some column holds the dates.
    across = {label.column for label in labels}
    dates = [date for date in when.candidates(sheet) if date.score > -1 and not across & set(date.columns)]
    if dates and len(np.unique(dates[0].times)) > 1:
        is_plainly_wide = (
            labels[0].kind in ("month", period_headings.DATE) and not labels[0].is_bare and len(labels) >= 6
        )
        return (
            labels if is_plainly_wide else period_headings.period_labels(sheet, has_date_column=True)
        ), None
    return labels, None
