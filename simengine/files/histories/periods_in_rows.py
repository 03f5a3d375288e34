"""Tables whose rows belong to periods: order lines, long tables, and a column for each item."""

from dataclasses import replace

import numpy as np
import pandas as pd

from simengine.arrays import Flags, Floats, Ints
from simengine.files.histories import movements, outline, products, quantities, selection, when
from simengine.files.histories.checks import check_rows
from simengine.files.histories.evidence import Evidence
from simengine.files.histories.items_in_columns import item_columns
from simengine.files.histories.overlap import (
    copied_rows,
    copies_across_parts,
    one_table,
    repeated_rows,
    source_name,
)
from simengine.files.histories.places import full_key
from simengine.files.histories.records import Records, Times
from simengine.files.histories.totals import sums_of_others, total_labels
from simengine.files.histories.weighing import NO_DATES, Roles, choose_roles, options_of
from simengine.files.tables.cells import BLANK, combined
from simengine.files.tables.headings import NoHistoryError
from simengine.files.tables.numbers import BLANKS
from simengine.files.tables.sheet import KEY_JOINER, Sheet
from simengine.phrases import counted


def periods_in_rows(sheet: Sheet, dates: list[when.When]) -> Records:
    plain = _plain_rows(sheet, dates[0].columns) if dates else sheet
    plain = selection.where(products.with_sources(plain))
    plain, _ = selection.one_measure(plain, _measure_columns(plain))
    plain = _lines_with_quantities(plain)
    # Rows that two exports share would make every column seem to follow from every other.
    evidence = Evidence(plain.keep(~copies_across_parts(plain)))
    dates = dates if evidence.sheet is sheet else when.candidates(evidence.sheet)
    if side_by_side := item_columns(evidence, dates):
        return _side_by_side(plain, dates[0].columns if dates else (), *side_by_side)
    roles = choose_roles(evidence, dates)
    return _long(plain, evidence, roles, {column for date in dates for column in date.columns})


def _lines_with_quantities(sheet: Sheet) -> Sheet:
    """Fees and payouts among order lines have no quantity, and would blur what the other columns show."""
    evidence = Evidence(sheet)
    counting = [c for c in evidence.figures if quantities.heading_score(sheet.meanings[c]) >= 4]
    if sheet.options.quantity or not counting or evidence.document is None:
        return sheet
    if sheet.sample.filled[counting].max() > 0.9:
        return sheet
    is_empty = [sheet.text(column).str.lower().isin(BLANKS).to_numpy() for column in counting]
    return sheet.leave_out(np.all(is_empty, axis=0), "no quantity")


def _measure_columns(sheet: Sheet) -> list[int]:
    """A column of kinds of movement is none, and nor is one beside a column that says it holds units."""
    has_units = any(
        meaning.only("quantity", "sales", "order") and meaning.has("quantity") for meaning in sheet.meanings
    )
    labels = outline.label_columns(sheet)
    return [
        c
        for c in labels
        if sheet.meanings[c].has("measure") or not (has_units or Evidence(sheet).document is not None)
    ]


def _plain_rows(sheet: Sheet, date: tuple[int, ...]) -> Sheet:
    """Rows that each stand by themselves, out of a report with groups and totals."""
    labels = sorted({*outline.label_columns(sheet), *date})
    dated = when.has_time(sheet, date)
    if not dated.any():
        raise NoHistoryError(_no_dates(sheet, date))
    if not dated.all():
        totals = _undated_totals(sheet, dated, labels, date)
        sheet, dated = sheet.leave_out(totals, "totals"), dated[~totals]
        sheet = outline.with_captions_joined(sheet, ~dated, labels[0])
        heads = outline.heading_rows(sheet, dated, date[-1], labels)
        if heads.any():
            return outline.with_names_filled_in(outline.with_group_headings(sheet, heads, labels), labels)
        notes = (
            ~dated
            & ((sheet.codes != BLANK).sum(axis=0) == 1)
            & (len(sheet.columns) > 2 or sheet.filled(date[-1]))
        )
        notes &= ~sheet.filled(date[-1]) | ~sheet.text(date[-1]).str.contains(r"^\d").to_numpy(dtype=bool)
        sheet = sheet.leave_out(
            notes & (len(labels) < len(sheet.columns) or ~sheet.filled(labels[-1])), "no date or figure"
        )
    sheet = outline.with_orders_filled_in(sheet, date[-1], labels)
    return outline.with_names_filled_in(sheet, labels)


def _no_dates(sheet: Sheet, date: tuple[int, ...]) -> str:
    example = when.stamps(sheet, date)[1].iloc[0]
    return f"{sheet.names([*date])} holds no dates that can be read, such as {example!r}; use 2024-01-31"


def _undated_totals(sheet: Sheet, dated: Flags, labels: list[int], date: tuple[int, ...]) -> Flags:
    rest, filled = sheet.keep(~dated), sheet.codes[labels] != BLANK
    plain, worded = total_labels(rest, labels)
    # "Total for Blue mug" stands where a line has a blank or its date; "Colgate Total" among products.
    apart = [c for c, written in zip(labels, filled, strict=True) if c in date or written[dated].mean() < 0.5]
    usual = filled[:, dated].mean(axis=1) > 0.9
    is_mixed = dated.mean() < 0.5 and rest.filled(date[-1]).mean() > 0.5
    figures = [column for column in Evidence(sheet).figures if column not in labels]
    has_figures = rest.has_figures(figures) if figures else np.ones(len(rest), dtype=bool)
    is_line = np.ones(len(sheet), dtype=bool)
    is_line[~dated] = ~worded
    always = [c for c in sheet.columns if c not in date and sheet.filled(c)[is_line].mean() > 0.95]
    lacks_a_cell = (rest.codes[always] == BLANK).any(axis=0)
    sure = plain | (has_figures & ((total_labels(rest, apart)[1] & (not is_mixed)) | (worded & lacks_a_cell)))
    totals, suspect = np.zeros((2, len(sheet)), dtype=bool)
    totals[~dated], suspect[~dated] = sure, worded
    has_names = usual.sum() > len(date) or (len(sheet.columns) > 3 and len(labels) > len(date))
    if has_names:
        totals |= ~filled.any(axis=0)
    if (suspect & ~totals).any() and figures:
        heading_like = suspect & ~sheet.has_figures(figures)
        values = np.nan_to_num(sheet.rough_numbers(figures[0]))
        totals = sums_of_others(values, totals, suspect & ~heading_like)
    return totals


def _dated_rows(sheet: Sheet, date: tuple[int, ...], figures: list[int], keys: list[int]) -> Sheet:
    """Notes and rows with no date go; a garbled date is an error."""
    dated = when.has_time(sheet, date)
    if dated.all():
        return sheet
    has_figures = sheet.has_figures(figures) if figures else sheet.filled((keys or date)[0])
    blank = when.is_blank(sheet, date)
    label, texts = when.stamps(sheet, date)
    is_footer = (np.arange(len(sheet)) > np.flatnonzero(dated).max(initial=-1)) & ~texts.str.contains(
        r"^\d"
    ).to_numpy(dtype=bool)[label]
    sheet.refuse(~dated & has_figures & ~blank & ~is_footer, date[-1], "is not a date; correct it")
    lost = ~dated & has_figures & (sheet.filled(keys[0]) if keys else blank & ~is_footer)
    if lost.sum() > dated.sum():
        sheet.refuse(lost, date[-1], "is no date, as in most rows; fill the dates in, or give --date")
    if lost.any():
        sheet.findings.warn(
            f"{counted(int(lost.sum()), 'row')} with a quantity but no date left out: {sheet.places(lost)}"
        )
    return sheet.leave_out(~dated, "no date")


def _side_by_side(sheet: Sheet, date: tuple[int, ...], columns: list[int], places: list[int]) -> Records:
    sheet = _dated_rows(sheet, date, columns, []) if date else _undated_rows(sheet, columns)
    sheet = sheet.leave_out(total_labels(sheet, places)[0], "totals")
    names, place = [sheet.name(column) for column in columns], np.zeros(len(sheet), dtype=np.int64)
    if places:
        place, stores = products.named_items(sheet, places)
        names = [f"{store}{KEY_JOINER}{name}" for store in stores for name in names]
    same, distinct_names = pd.factorize(pd.Series(names, dtype="str"))
    time, unit = _times(sheet, date, place)
    quantity = sheet.numbers(columns, quantities=True)
    kept = _counted_once(sheet, place, time, combined(place, time), np.nansum(quantity, axis=1), None)
    sheet, item = sheet.keep(kept), same[place[kept, None] * len(columns) + np.arange(len(columns))]
    found = [f"dates from {sheet.names([*date])}"] if date else []
    sheet.notes.append("; ".join([*found, f"one column per item: {sheet.names(columns)}"]))
    sheet.note_uses(
        dict.fromkeys(date, "date")
        | dict.fromkeys(places, "item")
        | dict.fromkeys(columns, "an item's quantity")
    )
    quantity = movements.signed(sheet, None, quantity[kept], np.zeros(len(sheet), dtype=bool))
    return Records(
        list(distinct_names), item, time[kept, None], quantity, unit, sheet.place, [], sheet.findings
    )


def _undated_rows(sheet: Sheet, figures: list[int]) -> Sheet:
    sheet = sheet.leave_out(~sheet.has_figures(figures), "no figure")
    sheet = sheet.leave_out(total_labels(sheet, outline.label_columns(sheet))[0], "totals")
    if not len(sheet):
        raise NoHistoryError(
            "found neither dates nor quantities; name the columns with --date and --quantity"
        )
    sheet.notes.append("there are no dates, so each item's rows are taken as consecutive periods")
    return sheet


def _times(sheet: Sheet, date: tuple[int, ...], item: Ints) -> tuple[Times, str]:
    if not len(sheet):
        raise NoHistoryError(
            "no row has both a date and a quantity; check the columns with --date and --quantity"
        )
    if date:
        return when.read_times(sheet, date, item)
    return np.asarray(pd.Series(item).groupby(item).cumcount(), dtype=np.int64) + 1, "period"


def _long(sheet: Sheet, evidence: Evidence, roles: Roles, all_dates: set[int]) -> Records:
    options = sheet.options
    date, column = roles.when.columns if roles.when else (), roles.quantity.column
    figures = [] if column is None else [column]
    keys, taken = list(roles.product.columns), all_dates | set(figures)
    if keys and not options.item:
        keys = [products.code_for(evidence, keys[0], products.naming_columns(evidence, taken))]
    sheet = _dated_rows(sheet, date, figures, keys) if date else _undated_rows(sheet, figures)
    sheet = _without_totals(sheet, keys, figures)
    item, names = _items(sheet, keys, figures)
    time, unit = _times(sheet, date, item)
    if keys and not options.item:
        wider = (
            full_key(Evidence(sheet), keys, time.astype(np.int64), taken)
            if date
            else _with_places(sheet, keys, taken)
        )
        if wider != keys:
            keys = wider
            item, names = _items(sheet, keys, figures)
            time, unit = _times(sheet, date, item)
    if not date:
        _refuse_a_list(sheet, roles, item)
    all_rows = sheet
    line = _lines(sheet, date, item, time, evidence.document)
    figure = _comparable(sheet, column)
    # Before the cancelled rows go, as a later export may be the one that knows of the cancellation.
    sheet = sheet.keep(_counted_once(sheet, item, time, line, figure, evidence.document, roles.are_lines))
    if len(sheet.parts) == 1:
        sheet = sheet.leave_out(copied_rows(sheet, item, column), "copies of other rows")
    sheet = selection.without_cancelled(sheet, {*keys, *figures})
    sheet, returns = movements.demand_rows(sheet, keys, column, taken)
    quantity = sheet.numbers(figures, quantities=True) if figures else np.ones((len(sheet), 1))
    rows = sheet.among(all_rows)
    item, time = item[rows], time[rows]
    movements.refuse_split_sales(sheet, item, column)
    returns |= movements.refunded(sheet, item, quantity[:, 0])
    quantity = movements.signed(sheet, column, quantity, returns)
    has_figure = np.isin(item, item[~np.isnan(quantity[:, 0])])
    if has_figure.any():
        sheet = sheet.leave_out(~has_figure, "no quantity")
        item, time, quantity = item[has_figure], time[has_figure], quantity[has_figure]
    _report(sheet, replace(roles, product=replace(roles.product, columns=tuple(keys))))
    check_rows(sheet, roles, keys, item, names)
    keys_named = [sheet.name(key) for key in keys]
    return Records(
        names, item[:, None], time[:, None], quantity, unit, sheet.place, keys_named, sheet.findings
    )


def _comparable(sheet: Sheet, column: int | None) -> Floats:
    """Equal where two exports have equal quantities, and 0 for none. No cell need be a number yet."""
    if column is None or len(sheet.parts) == 1:
        return np.ones(len(sheet))
    return np.where(sheet.text(column).isin(("", "0")), 0.0, sheet.codes[column])


def _items(sheet: Sheet, keys: list[int], figures: list[int]) -> tuple[Ints, list[str]]:
    if keys:
        return products.named_items(sheet, keys)
    return np.zeros(len(sheet), dtype=np.int64), [sheet.name(figures[0]) if figures else "all rows"]


def _with_places(sheet: Sheet, keys: list[int], taken: set[int]) -> list[int]:
    others = products.naming_columns(Evidence(sheet), taken | set(keys))
    return sorted(keys + [column for column in others if sheet.meanings[column].has("place")])


def _refuse_a_list(sheet: Sheet, roles: Roles, item: Ints) -> None:
    """Without dates, only series can be read: not a stock list, and not orders."""
    is_list = len(sheet) < 3 * (item.max() + 1) or len(sheet) < 2
    # Words that were not understood may be the names or the dates.
    has_words = not roles.product.columns and any(
        sheet.sample.filled[column] > 0.2 and not sheet.sample.is_numeric[column] for column in sheet.columns
    )
    for column in [c for c in sheet.columns if sheet.meanings[c].has("date") and sheet.sample.filled[c]]:
        raise NoHistoryError(_no_dates(sheet, (column,)))
    if is_list or ((roles.are_lines or has_words) and not sheet.options.quantity):
        raise NoHistoryError(NO_DATES)


def _without_totals(sheet: Sheet, keys: list[int], figures: list[int]) -> Sheet:
    """Totals that have a date: those of a day, or of all stores."""
    plain, worded = total_labels(sheet, keys)
    others = [c for c in outline.label_columns(sheet) if c not in keys and sheet.count(c) < 2000]
    in_others, worded_others = total_labels(sheet, others)
    unnamed = ~sheet.filled(keys[-1]) if keys else np.zeros(len(sheet), dtype=bool)
    plain |= unnamed & worded_others
    suspect = worded | (unnamed & (unnamed.mean() < 0.5))
    if figures and (suspect | in_others).any():
        values = np.nan_to_num(sheet.rough_numbers(figures[0]))
        if np.isclose(values[in_others & ~plain].sum(), values[~in_others & ~plain].sum(), rtol=0.01):
            plain |= in_others
        # One line may equal those above it by chance, but not most lines of its kind.
        for kind in (worded & ~plain, suspect & ~worded & ~plain):
            sums = sums_of_others(values, plain, kind) if 0 < kind.sum() < 50_000 else plain
            if (sums & kind).sum() > 0.7 * kind.sum() and not _have_a_name(sheet, kind & unnamed, keys):
                plain = sums
    return sheet.leave_out(plain, "totals")


def _have_a_name(sheet: Sheet, rows: Flags, keys: list[int]) -> bool:
    naming = [
        c for c in outline.label_columns(sheet) if c not in keys and products.column_score(sheet, c) >= 3
    ]
    return any((rows & sheet.filled(column)).any() for column in naming)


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
    kept = one_table(
        sheet,
        np.arange(len(sheet))
        if are_lines and _repeat_within(sheet, item, number)
        else combined(item, number),
    )
    source, parts = pd.factorize(pd.Series([part.source for part in sheet.parts]))
    if len(parts) == 1:
        return kept
    names = [source_name(sheet.parts[int(np.argmax(source == place))]) for place in range(len(parts))]
    repeated = repeated_rows(
        source[sheet.part], names, item, number, line, quantity, sheet.options, document is not None
    )
    sheet.leave_out(repeated & kept, "also in another export")
    return kept & ~repeated


def _repeat_within(sheet: Sheet, item: Ints, time: Ints) -> bool:
    return bool(
        combined(sheet.part, item, time).max() + 1 < len(sheet) or Evidence(sheet).document is not None
    )


def _report(sheet: Sheet, roles: Roles) -> None:
    date, keys, column = (
        roles.when.columns if roles.when else (),
        roles.product.columns,
        roles.quantity.column,
    )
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
