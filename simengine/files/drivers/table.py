"""A table of drivers or of the stock: a list, a calendar with first and last days, or items by periods."""

import os
from dataclasses import dataclass, replace
from pathlib import PurePath

import numpy as np

from simengine.errors import InputError
from simengine.files.drivers import keys, timing
from simengine.files.drivers.grain import Sales, Source, for_every_group
from simengine.files.histories import week_dates
from simengine.files.histories.layouts.period_headings import Label, labels_of_any_cells
from simengine.files.histories.layouts.times_across import column_times
from simengine.files.histories.observed import Observed
from simengine.files.histories.reserved import columns_named, words_of
from simengine.files.histories.roles import times_down, when
from simengine.files.histories.rows import outline
from simengine.files.items.opening import sheets_in
from simengine.files.lexicon.driver_words import heading_says
from simengine.files.lexicon.meaning import CALENDAR
from simengine.files.reading import Findings
from simengine.files.tables.headings import NoHistoryError
from simengine.files.tables.sheet import Sheet, stack
from simengine.files.tables.sources import Tabular
from simengine.settings import Reading

_NAMING = (
    "product",
    "sku",
    "place",
    "category",
    "brand",
    "party",
    "geography",
    "code",
    "line",
    "aside",
    "unit",
)
_TELLING = ("promotion", "holiday", "in_stock", "out_of_stock")


@dataclass(frozen=True)
class Table:
    sources: list[Source]
    findings: Findings
    has_values: bool = True
    """False for a bare list of dates."""


def read_table(
    data: Tabular, sales: Sales, options: Reading, wanted: tuple[str, ...], otherwise: str
) -> Table:
    """With every column that can be used, or those `wanted`. `otherwise` names values that have no name."""
    groups: dict[tuple[str, ...], list[Sheet]] = {}
    for sheet in sheets_in(data, options.for_other_tables()):
        if len(sheet):
            groups.setdefault(tuple(sheet.headings), []).append(sheet)
    if not groups:
        raise InputError("there are no rows of data; export the data again")
    file = PurePath(data).name.partition(".")[0] if isinstance(data, str | os.PathLike) else ""
    tables, findings, failures = [], Findings(), []
    for sheet in map(stack, groups.values()):
        title = sheet.parts[0].sheet if len(groups) > 1 else ""
        reserved = {
            column: name for name in wanted if not name.isdecimal() for column in columns_named(sheet, name)
        }
        try:
            tables.append(
                _table(replace(sheet, reserved=reserved), sales, title or file or otherwise, wanted)
            )
            findings.take(sheet.findings)
        except NoHistoryError as error:
            failures.append(error)
            findings.notes.append(f"passed over the sheet {title!r}, which has no dates")
    if not tables:
        raise failures[0]
    sources = [source for table in tables for source in table.sources]
    return Table(sources, findings, any(table.has_values for table in tables))


def _table(sheet: Sheet, sales: Sales, name: str, wanted: tuple[str, ...]) -> Table:
    dates = timing.date_columns(sheet)
    labels = labels_of_any_cells(sheet, list(sheet.columns), has_date_column=False)
    across = {label.column for label in labels}
    dates = [date for date in dates if not across & set(date.columns)]
    if dates:
        labels = labels_of_any_cells(sheet, list(sheet.columns), has_date_column=True)
    if labels:
        return Table(_periods_across(sheet, sales, labels, name, wanted), sheet.findings)
    if not dates:
        raise NoHistoryError(
            "found no dates or periods; give it a column headed date, with such as 2024-01-31"
        )
    return _periods_down(sheet, sales, dates, name, wanted)


def _periods_across(
    sheet: Sheet, sales: Sales, labels: list[Label], name: str, wanted: tuple[str, ...]
) -> list[Source]:
    """A heading such as "Price 2024-01", or a column of measures, may tell several drivers apart."""
    periods = [label.column for label in labels]
    others = [column for column in sheet.columns if column not in periods and sheet.filled(column).any()]
    sheet = outline.with_names_filled_in(sheet, others, is_wide=True)
    rows = keys.row_keys(sheet, sales.history, periods) or keys.for_all_items(sheet, sales.history)
    measures = [column for column in others if column not in rows.columns and sheet.count(column) <= 20]
    row_measure = np.full(len(sheet), "", dtype=object)
    if measures and (not rows.columns or keys.repeats_its_times(rows.row_group)):
        row_measure = sheet.text(measures[-1]).to_numpy(dtype=object)
    if not rows.columns and len(sheet) > 1 and not (measures and _name_drivers(row_measure.tolist(), wanted)):
        raise InputError(
            f"no row names an item of the history, such as {sales.history.items[0]!r}; use the same names"
        )
    sources = []
    for measure in dict.fromkeys(label.measure for label in labels):
        own = [label for label in labels if label.measure == measure]
        columns, (time, unit) = [label.column for label in own], column_times(sheet, own, None)
        times = timing.Timing(time.ravel(), None, unit, week_dates.said_across(sheet, columns, unit))
        for said in dict.fromkeys(row_measure):
            kept = row_measure == said
            observed = Observed.of(
                said or measure or name,
                sheet.keep(kept),
                columns,
                rows.names,
                rows.row_group[kept, None],
                time,
            )
            observed = for_every_group(observed, np.repeat(rows.is_for_all[kept], len(columns)))
            source = timing.source_of(observed, rows.group, times, sales)
            sources.append(replace(source, is_sparse=False, is_named=bool(said or measure)))
    sheet.notes.append("one row per item, one column per period")
    return sources


def _name_drivers(texts: list[str], wanted: tuple[str, ...]) -> bool:
    return any(heading_says(text, *_TELLING) or text in wanted for text in texts)


def _periods_down(
    sheet: Sheet, sales: Sales, dates: list[when.When], name: str, wanted: tuple[str, ...]
) -> Table:
    first, last = timing.span_columns(sheet, dates)
    taken = [*(column for date in dates for column in date.columns), *first, *last]
    sheet = _dated_rows(sheet, first)
    named = keys.row_keys(sheet, sales.history, taken)
    rows = named or keys.for_all_items(sheet, sales.history)
    free = [column for column in sheet.columns if column not in (*taken, *rows.columns)]
    by_item = {} if named else keys.item_columns(sheet, sales.history, free)
    columns = _value_columns(sheet, free, by_item, wanted)
    if len(by_item) > 1:
        # Beside "Mug price", "Mug" is the sales.
        by_item.pop("", None)
    if not named and not by_item and not last and len(sales.history.items) > 1:
        _check_for_unknown_items(sheet, sales, first, columns)

    times = timing.of_rows(sheet, first, last, rows.row_group)
    sources = [
        _of_item_columns(sheet, sales, times, said or name, owners, bool(said))
        for said, owners in by_item.items()
    ]

    def source_of(observed: Observed, is_named: bool) -> Source:
        whole = for_every_group(replace(observed, until=times.until), rows.is_for_all)
        return replace(timing.source_of(whole, rows.group, times, sales), is_named=is_named)

    item, time = rows.row_group[:, None], times.time[:, None]
    for column in columns:
        heading = sheet.headings[column]
        sources.append(
            source_of(Observed.of(heading or name, sheet, [column], rows.names, item, time), bool(heading))
        )
    has_values = bool(sources)
    if not has_values and not _value_columns(sheet, free, by_item, ()):
        listing = Observed(name, rows.names, rows.row_group, times.time, np.ones(len(sheet)))
        sources.append(source_of(listing, is_named=False))
    owned = [column for owners in by_item.values() for column in owners]
    _report(sheet, [*first, *last], rows.columns, owned, columns)
    return Table(sources, sheet.findings, has_values)


def _report(
    sheet: Sheet, dates: list[int], naming: list[int], of_items: list[int], others: list[int]
) -> None:
    items = "one column per item" if of_items else "it holds for all items"
    sheet.notes.append(
        f"dates from {sheet.names(dates)}; {f'items from {sheet.names(naming)}' if naming else items}"
    )
    used = {*dates, *naming, *of_items, *others}
    if unused := [column for column in sheet.columns if column not in used and sheet.filled(column).any()]:
        sheet.notes.append(f"columns not used: {sheet.names(unused)}")


def _dated_rows(sheet: Sheet, date: tuple[int, ...]) -> Sheet:
    """Remarks and totals go; a garbled date is an error."""
    dated = times_down.has_time(sheet, date)
    is_garbled = ~dated & sheet.text(date[-1]).str.contains(r"^\d").to_numpy(dtype=bool)
    sheet.refuse(is_garbled | (not dated.any()), date[-1], "is not a date; correct it")
    is_lost = times_down.is_blank(sheet, date) & (np.count_nonzero(sheet.codes, axis=0) > 1)
    if is_lost.any():
        sheet.findings.warn(f"rows without a date are left out: {sheet.places(is_lost)}")
    return sheet.leave_out(~dated, "no date")


def _of_item_columns(
    sheet: Sheet, sales: Sales, times: timing.Timing, name: str, owners: dict[int, int], is_named: bool
) -> Source:
    items, item = list(sales.history.items), np.array([list(owners.values())])
    observed = Observed.of(name, sheet, list(owners), items, item, times.time[:, None])
    if times.until is not None:
        observed = replace(observed, until=np.repeat(times.until, len(owners)))
    return replace(timing.source_of(observed, np.arange(len(items)), times, sales), is_named=is_named)


def _value_columns(
    sheet: Sheet, free: list[int], by_item: dict[str, dict[int, int]], wanted: tuple[str, ...]
) -> list[int]:
    """Those that hold a driver for the row's item, or for all."""
    owned = {column for owners in by_item.values() for column in owners}
    columns, strangers = [], []
    for column in [c for c in free if c not in owned]:
        heading = sheet.headings[column]
        is_like_an_item = ("" in by_item and not _is_telling(sheet, column)) or any(
            set(said.split()) < set(words_of(heading)) for said in by_item if said
        )
        if is_like_an_item and not any(column in sheet.matches(name) for name in wanted):
            strangers.append(column)
        elif column in sheet.reserved or (
            not wanted and sheet.filled(column).any() and _is_usable(sheet, column)
        ):
            columns.append(column)
    if strangers:
        sheet.findings.warn(f"not used, since the history has no such item: {sheet.names(strangers)}")
    return columns


def _is_telling(sheet: Sheet, column: int) -> bool:
    """Its heading is that of a driver or of the stock."""
    is_figure = sheet.meanings[column].has("price", "stock", "figure")
    return is_figure or heading_says(sheet.headings[column], *_TELLING, "weather")


def _is_usable(sheet: Sheet, column: int) -> bool:
    heading, meaning = sheet.headings[column], sheet.meanings[column]
    if not heading:
        return not sheet.sample.is_numeric[column] or column > 0
    if heading_says(heading, *_TELLING) or meaning.has("price", "stock"):
        return not meaning.has("sku")
    is_part_of_the_date = meaning.only(*CALENDAR, "name") and meaning.has(*CALENDAR)
    return not (meaning.has(*_NAMING) or is_part_of_the_date)


def _check_for_unknown_items(sheet: Sheet, sales: Sales, date: tuple[int, ...], columns: list[int]) -> None:
    """Many rows for each date, or many columns that mean nothing, may be items under other names."""
    stamp, example = times_down.stamps(sheet, date)[0], repr(sales.history.items[0])
    if keys.repeats_its_times(stamp):
        for column in [column for column in columns if not sheet.sample.is_numeric[column]]:
            if not keys.repeats_its_times(stamp, sheet.labels(column)[0]):
                raise InputError(
                    f"{sheet.names([column])} has {sheet.cell(0, column)!r}, and no item of the history; "
                    f"use the same names, such as {example}"
                )
        sheet.findings.warn(
            "a date has several rows but no item, so they are averaged; add the items' column"
        )
    if len(columns) > 2 and not sheet.reserved and not any(_is_telling(sheet, column) for column in columns):
        sheet.findings.warn(
            f"each of {sheet.names(columns)} is taken to hold for all items; if they are items, "
            f"use the history's names, such as {example}"
        )
