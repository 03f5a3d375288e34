"""Tables whose rows belong to periods: order lines, long tables, and a column for each item."""

from dataclasses import replace

import numpy as np
import pandas as pd

from simengine.arrays import Flags, Floats, Ints
from simengine.files.histories import week_dates
from simengine.files.histories.checks import check_cut_off, check_for_money, check_rows, refuse_mixed_periods
from simengine.files.histories.layouts import beside
from simengine.files.histories.layouts.items_in_columns import item_columns, item_headings
from simengine.files.histories.layouts.list_rows import (
    dated_rows,
    lines_with_quantities,
    no_dates_in,
    plain_rows,
    undated_rows,
    without_totals,
)
from simengine.files.histories.records import Records, Times
from simengine.files.histories.roles import codes, item_names, products, times_down, when
from simengine.files.histories.roles.evidence import Evidence
from simengine.files.histories.roles.places import full_key
from simengine.files.histories.roles.weighing import NO_DATES, Roles, choose_roles, options_of
from simengine.files.histories.rows import (
    cancellations,
    conditions,
    copies,
    measures,
    movements,
    outline,
    signs,
    suspects,
)
from simengine.files.histories.rows.overlap import (
    copied_rows,
    copies_across_parts,
    one_table,
    repeated_rows,
    source_name,
)
from simengine.files.histories.rows.totals import total_labels
from simengine.files.tables.cells import combined
from simengine.files.tables.headings import NoHistoryError
from simengine.files.tables.sheet import KEY_JOINER, Sheet


def periods_in_rows(sheet: Sheet, dates: list[when.When]) -> Records:
    if dates:
        check_cut_off(sheet, dates[0].columns)
    plain = plain_rows(sheet, dates[0].columns) if dates else sheet
    plain = conditions.where(products.with_sources(plain))
    plain.require_location()
    plain, _ = measures.one_measure(plain, _measure_columns(plain))
    plain = lines_with_quantities(plain)
    # Rows that two exports share would make every column seem to follow from every other.
    evidence = Evidence(plain.keep(~copies_across_parts(plain)))
    dates = dates if evidence.sheet is sheet else when.candidates(evidence.sheet)
    if side_by_side := item_columns(evidence, dates):
        return _side_by_side(plain, dates[0].columns if dates else (), *side_by_side)
    roles = choose_roles(evidence, dates)
    return _long(plain, evidence, roles, {column for date in dates for column in date.columns})


def _measure_columns(sheet: Sheet) -> list[int]:
    """A column of kinds of movement is none, and nor is one beside a column that says it holds units."""
    has_units = any(
        meaning.only("quantity", "sales", "order") and meaning.has("quantity") for meaning in sheet.meanings
    )
    labels = outline.label_columns(sheet)
    if has_units or Evidence(sheet).document is not None:
        return [column for column in labels if sheet.meanings[column].has("measure")]
    return labels


def _side_by_side(sheet: Sheet, date: tuple[int, ...], columns: list[int], places: list[int]) -> Records:
    sheet = dated_rows(sheet, date, columns, []) if date else undated_rows(sheet, columns)
    sheet = sheet.leave_out(total_labels(sheet, places)[0], "totals")
    names, place = item_headings(sheet, columns), np.zeros(len(sheet), dtype=np.int64)
    check_for_money(sheet, columns)
    if places:
        place, stores = item_names.named_items(sheet, places)
        names = [f"{store}{KEY_JOINER}{name}" for store in stores for name in names]
    same, distinct_names = pd.factorize(pd.Series(names, dtype="str"))
    time, unit = _times(sheet, date, place)
    quantity = sheet.numbers(columns, quantities=True)
    kept = _counted_once(sheet, place, time, combined(place, time), np.nansum(quantity, axis=1), None)
    if date:
        series = names if len(columns) == 1 else []
        kept[kept] = ~copies.in_a_list(sheet.keep(kept), date, place[kept], time[kept], columns, series)
    sheet, item = sheet.keep(kept), same[place[kept, None] * len(columns) + np.arange(len(columns))]
    found = [f"dates from {sheet.names([*date])}"] if date else []
    sheet.notes.append("; ".join([*found, f"one column per item: {sheet.names(columns)}"]))
    sheet.note_uses(
        dict.fromkeys(date, "date")
        | dict.fromkeys(places, "item")
        | dict.fromkeys(columns, "an item's quantity")
    )
    quantity = signs.signed(sheet, None, quantity[kept], np.zeros(len(sheet), dtype=bool))
    return Records(
        list(distinct_names),
        item,
        time[kept, None],
        quantity,
        unit,
        sheet.place,
        [],
        sheet.findings,
        week_dates.said_down(sheet, date, unit),
        beside.beside_item_columns(
            sheet, item_headings(sheet, columns), list(distinct_names), item, time[kept]
        ),
    )


def _times(sheet: Sheet, date: tuple[int, ...], item: Ints) -> tuple[Times, str]:
    if not len(sheet):
        raise NoHistoryError(
            "no row has both a date and a quantity; check the columns with --date and --quantity"
        )
    if date:
        return times_down.read_times(sheet, date, item)
    return np.asarray(pd.Series(item).groupby(item).cumcount(), dtype=np.int64) + 1, "period"


def _long(sheet: Sheet, evidence: Evidence, roles: Roles, all_dates: set[int]) -> Records:
    date, column = roles.dates, roles.quantity.column
    figures = [] if column is None else [column]
    keys, taken = list(roles.product.columns), {*all_dates, *figures, *sheet.reserved}
    is_guessed = bool(keys) and not sheet.options.item
    naming = products.naming_columns(evidence, taken)
    if is_guessed and len(keys) == 1:
        keys = [codes.code_for(evidence, keys[0], naming)]
    elif not keys and not sheet.options.item:
        keys = codes.only_product(evidence, naming)
    keys = [*sheet.location, *keys]
    sheet = dated_rows(sheet, date, figures, keys) if date else undated_rows(sheet, figures)
    sheet = without_totals(sheet, keys, figures)
    item, names = _items(sheet, keys, figures)
    time, unit = _times(sheet, date, item)
    if is_guessed and (wider := _with_places(sheet, keys, time if date else None, taken)) != keys:
        keys = wider
        item, names = _items(sheet, keys, figures)
        time, unit = _times(sheet, date, item)
    if not date:
        _refuse_a_list(sheet, roles, item)
    roles, all_rows = replace(roles, product=replace(roles.product, columns=tuple(keys))), sheet

    # Before the cancelled rows go, as a later export may be the one that knows of the cancellation.
    line, figure = _lines(sheet, date, item, time, evidence.document), _comparable(sheet, column)
    once = _counted_once(sheet, item, time, line, figure, evidence.document, roles.are_lines)
    sheet = sheet.keep(once)
    if date and figures:
        sheet = sheet.keep(~copies.in_a_list(sheet, date, item[once], time[once], figures, names))
    if not all_rows.source.any() and len(sheet) == len(all_rows):
        sheet = sheet.leave_out(copied_rows(sheet, item, column), "copies of other rows")
    sheet, returns = _demand_rows(sheet, keys, column, taken)
    rows = sheet.among(all_rows)
    item, time = item[rows], time[rows]
    # While the rows without a quantity are still there, since they may hold the coming values.
    observed = beside.in_a_list(sheet, names, item, time)

    quantity = sheet.numbers(figures, quantities=True) if figures else np.ones((len(sheet), 1))
    suspects.refuse_split_sales(sheet, item, column)
    quantity = signs.signed(sheet, column, quantity, returns | signs.refunded(sheet, item, quantity[:, 0]))
    has_figure = np.isin(item, item[~np.isnan(quantity[:, 0])])
    if evidence.document is not None:
        has_figure &= ~np.isnan(quantity[:, 0])
    if has_figure.any():
        sheet = sheet.leave_out(~has_figure, "no quantity")
        item, time, quantity = item[has_figure], time[has_figure], quantity[has_figure]
    _report(sheet, roles)
    check_rows(sheet, roles, keys, item, names)
    refuse_mixed_periods(sheet, time)
    headings = [sheet.name(key) for key in keys]
    week_date = week_dates.said_down(sheet, date, unit)
    return Records(
        names,
        item[:, None],
        time[:, None],
        quantity,
        unit,
        sheet.place,
        headings,
        sheet.findings,
        week_date,
        observed,
    )


def _demand_rows(sheet: Sheet, keys: list[int], quantity: int | None, taken: set[int]) -> tuple[Sheet, Flags]:
    """The rows that are sales or returns, and which of them are returns."""
    live = cancellations.without_cancelled(sheet, set(keys if quantity is None else [*keys, quantity]))
    demand, returns = movements.demand_rows(live, keys, quantity, taken)
    if len(demand) == len(live):
        suspects.refuse_bulk_rows(demand, keys, quantity, taken)
    return demand, returns


def _comparable(sheet: Sheet, column: int | None) -> Floats:
    """Equal where two exports have equal quantities, and 0 for none. No cell need be a number yet."""
    if column is None or len(sheet.parts) == 1:
        return np.ones(len(sheet))
    return np.where(sheet.text(column).isin(("", "0")), 0.0, sheet.codes[column])


def _items(sheet: Sheet, keys: list[int], figures: list[int]) -> tuple[Ints, list[str]]:
    if keys:
        return item_names.named_items(sheet, keys)
    return np.zeros(len(sheet), dtype=np.int64), [sheet.name(figures[0]) if figures else "all rows"]


def _with_places(sheet: Sheet, keys: list[int], time: Times | None, taken: set[int]) -> list[int]:
    if time is not None:
        wider = full_key(Evidence(sheet), keys, time.astype(np.int64), taken)
    else:
        others = products.naming_columns(Evidence(sheet), taken | set(keys))
        places = [] if sheet.location else [c for c in others if sheet.meanings[c].has("place")]
        wider = sorted(keys + places)
    return [*sheet.location, *(column for column in wider if column not in sheet.location)]


def _refuse_a_list(sheet: Sheet, roles: Roles, item: Ints) -> None:
    """Without dates, only series can be read: not a stock list, and not orders."""
    is_list = len(sheet) < 3 * (item.max() + 1) or len(sheet) < 2
    # Words that were not understood may be the names or the dates.
    has_words = not roles.product.columns and any(
        sheet.sample.filled[column] > 0.2 and not sheet.sample.is_numeric[column]
        for column in sheet.columns
        if column not in sheet.location
    )
    if unread := [c for c in sheet.columns if sheet.meanings[c].has("date") and sheet.sample.filled[c]]:
        raise NoHistoryError(no_dates_in(sheet, (unread[0],)))
    if is_list or ((roles.are_lines or has_words) and not sheet.options.quantity):
        raise NoHistoryError(NO_DATES)


def _lines(sheet: Sheet, date: tuple[int, ...], item: Ints, time: Times, document: int | None) -> Ints:
    """Equal for rows that may be the same sale in two exports."""
    if len(sheet.parts) == 1:
        return item
    if document is not None:
        return combined(item, time.astype(np.int64), sheet.codes[document])
    apart = [
        c
        for c, meaning in enumerate(sheet.meanings)
        if meaning.has("place", "party", "channel", "time", "variant")
    ]
    return combined(item, time.astype(np.int64), *sheet.codes[[*date, *apart]])


def _counted_once(
    sheet: Sheet,
    item: Ints,
    time: Times,
    line: Ints,
    quantity: Floats,
    document: int | None,
    are_lines: bool = False,
) -> Flags:
    """The rows that are left once repeated tables and overlapping exports are out."""
    if len(sheet.parts) == 1 and not sheet.options.table:
        return np.ones(len(sheet), dtype=bool)
    number = time.astype(np.int64)
    # Order lines may well repeat from page to page.
    may_repeat = are_lines and _repeat_within(sheet, item, number)
    kept = one_table(sheet, np.arange(len(sheet)) if may_repeat else combined(item, number))
    names = list({part.source: source_name(part) for part in sheet.parts}.values())
    if len(names) == 1:
        return kept
    repeated = repeated_rows(
        sheet.source, names, item, number, line, quantity, sheet.options, document is not None
    )
    sheet.leave_out(repeated & kept, "also in another export")
    return kept & ~repeated


def _repeat_within(sheet: Sheet, item: Ints, time: Ints) -> bool:
    return bool(
        combined(sheet.part, item, time).max() + 1 < len(sheet) or Evidence(sheet).document is not None
    )


def _report(sheet: Sheet, roles: Roles) -> None:
    date, keys, column = roles.dates, roles.product.columns, roles.quantity.column
    found = [f"dates from {sheet.names([*date])}"] if date else []
    if keys:
        found.append(f"items from {sheet.names([*keys])}")
    found.append(
        "no quantity column, so each row is one unit"
        if column is None
        else f"quantities from {sheet.names([column])}"
    )
    if sheet.system.title:
        sheet.notes.append(f"the columns are those of {sheet.system.title}")
    sheet.notes.append("; ".join(found))
    uses = dict.fromkeys(date, "date") | dict.fromkeys(keys, "item")
    sheet.note_uses(uses if column is None else uses | {column: "quantity"})
    chosen = options_of(sheet, roles)
    if roles.quantity.is_money:
        # Written down, the guess would count as confirmed, and the warning would be lost.
        del chosen["quantity"]
    if any(sheet.is_added(part) for part in date):
        del chosen["date"]
    if date:
        sheet.findings.guesses |= chosen
