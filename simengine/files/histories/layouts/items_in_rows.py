"""Tables with a row for each item and a column for each period."""

import numpy as np

from simengine.arrays import Flags, Floats, Ints
from simengine.files.histories import week_dates
from simengine.files.histories.checks import check_for_money, check_unnamed
from simengine.files.histories.layouts import beside, period_headings
from simengine.files.histories.layouts.period_headings import Label
from simengine.files.histories.layouts.times_across import (
    column_times,
    with_years_of_tables,
    without_missing_days,
)
from simengine.files.histories.records import Records
from simengine.files.histories.roles import codes, item_names, products
from simengine.files.histories.roles.evidence import Evidence
from simengine.files.histories.roles.places import may_join_key
from simengine.files.histories.rows import conditions, copies, measures, outline, signs
from simengine.files.histories.rows.overlap import one_table
from simengine.files.histories.rows.totals import subtotals_on_top, sums_of_others, total_labels, totals_below
from simengine.files.lexicon.meaning import CALENDAR, meaning_of
from simengine.files.tables.cells import BLANK, combined, distinct
from simengine.files.tables.headings import NoHistoryError
from simengine.files.tables.sheet import Sheet

_NO_PRODUCT = ("party", "geography", "channel", "place")


def items_in_rows(sheet: Sheet, all_labels: list[Label], down: int | None) -> Records:
    """`down` is a column that gives each row's year or month, where the headings leave that open."""
    period_headings.refuse_strangers(sheet, all_labels)
    labels = period_headings.one_measure(sheet, all_labels)
    across, periods = [label.column for label in labels], {label.column for label in all_labels}
    periods |= set(sheet.reserved)
    sheet = products.with_sources(_plain_rows(sheet, across, periods))
    if down is None:
        sheet, down = with_years_of_tables(sheet, labels)
    naming = [column for column in _naming_columns(sheet, across, periods) if column != down]
    sheet = conditions.where(sheet)
    sheet, aside = beside.without_measure_rows(sheet, naming)
    sheet, measure = measures.one_measure(sheet, naming)
    naming = [column for column in naming if column != measure and column not in sheet.location]
    stated = products.stated_key(sheet)
    keys = [*sheet.require_location(), *(_row_keys(sheet, naming, down) if stated is None else stated)]
    item, names = _items(sheet, keys, down)
    cell = combined(item, *([] if down is None else [sheet.codes[down]]))
    kept = one_table(sheet, cell)
    if keys:
        kept[kept] = ~copies.in_a_wide_table(sheet.keep(kept), cell[kept], item[kept], names)
    sheet, item = sheet.keep(kept), item[kept]
    quantity = signs.signed(
        sheet, None, sheet.numbers(across, quantities=True), np.zeros(len(sheet), dtype=bool)
    )
    time, unit = column_times(sheet, labels, down)
    if time.dtype.kind == "M" and np.isnat(time).any():
        time, quantity = without_missing_days(sheet, across, time, quantity)
    _report(sheet, labels, keys, down)
    check_unnamed(sheet, item, names)

    def place(entry: int) -> str:
        return f"column {across[entry % len(across)] + 1}"

    headings, week_date = [sheet.name(key) for key in keys], week_dates.said_across(sheet, across, unit)
    observed = beside.beside_period_columns(sheet, names, item, down)
    observed += beside.in_measure_rows(aside, keys, labels, down)
    return Records(
        names, item[:, None], time, quantity, unit, place, headings, sheet.findings, week_date, observed
    )


def _naming_columns(sheet: Sheet, across: list[int], periods: set[int]) -> list[int]:
    evidence, found = Evidence(sheet), []
    for column in [c for c in sheet.columns if c not in periods and sheet.filled(c).any()]:
        meaning = sheet.meanings[column]
        if not sheet.sample.is_numeric[column] or column in sheet.location:
            found.append(column)
        elif column < across[0] or meaning.has("sku", "code"):
            is_measure = products.heading_score(meaning) < -3 and not meaning.has("year", "month")
            is_row_number = (
                evidence.counts_rows(column)
                and products.heading_score(meaning) < 3
                and column + 1 < across[0]
            )
            if not (is_measure or is_row_number or meaning.has("sales")):
                found.append(column)
    return found


def _plain_rows(sheet: Sheet, across: list[int], periods: set[int]) -> Sheet:
    """Without totals, and with the names that groups share written into every row."""
    naming = _naming_columns(sheet, across, periods)
    # A row of errors is an item whose figures are wrong, not a heading.
    has_figures = sheet.has_figures(across) | ((sheet.codes[across] != BLANK).sum(axis=0) > 1) & _has_errors(
        sheet, across
    )
    if not has_figures.any():
        raise NoHistoryError("there are no figures under the period headings; export the data again")
    values = np.zeros((len(sheet), len(across)))
    values[has_figures] = np.nan_to_num(sheet.keep(has_figures).numbers(across, quantities=True))
    plain, worded = total_labels(sheet, naming)
    unnamed = (sheet.codes[naming] == BLANK).all(axis=0) & bool(naming)
    is_sparse = (
        worded & ~sheet.filled(naming[-1]) & (sheet.filled(naming[-1]).mean() > 0.5)
        if len(naming) > 1
        else False
    )
    totals = sums_of_others(values.sum(axis=1), plain | is_sparse, (worded | unnamed) & has_figures)
    # Where no word says "total", it may be one that we do not know.
    if not totals.any():
        totals = totals_below(values)
    aside = _are_remarks(sheet, naming, values, unnamed) & has_figures & ~totals
    sheet = sheet.leave_out(totals, "totals").leave_out(aside[~totals], "no item")
    totals |= aside
    values, has_figures = values[~totals], has_figures[~totals]
    if not has_figures.any():
        raise NoHistoryError(
            "there are no figures but totals under the period headings; export the data again"
        )
    heads = np.zeros(len(sheet), dtype=bool)
    if naming:
        heads[has_figures] = subtotals_on_top(values[has_figures])
        # A row without figures may be an item that sold nothing. It is a heading if the table starts so.
        if not has_figures[0] and _heads_groups(sheet, naming, has_figures):
            heads |= ~has_figures & ~unnamed[~totals]
    if heads.any():
        sheet = outline.with_captions_joined(sheet, heads, naming[0])
        grouped = outline.with_group_headings(sheet, heads, naming)
        sheet, has_figures = grouped, has_figures[grouped.among(sheet)]
    sheet = outline.with_names_filled_in(sheet, [*naming, across[0]][: max(len(naming), 1)], is_wide=True)
    return sheet.leave_out(~has_figures, "no figure")


def _are_remarks(sheet: Sheet, naming: list[int], values: Floats, unnamed: Flags) -> Flags:
    """At the table's edges: figures about the periods, such as "Working days", and scribbled numbers."""
    remarks = np.zeros(len(sheet), dtype=bool)
    for edge in (range(len(sheet)), range(len(sheet) - 1, -1, -1)):
        for row in edge[: min(5, len(sheet) // 2)]:
            label = " ".join(filter(None, (sheet.cell(row, column) for column in naming)))
            meaning = meaning_of(label, sheet.languages)
            is_phrase = len(label.split()) > 1 or meaning.has("summary")
            is_about = is_phrase and meaning.only(*CALENDAR, "figure", "summary", "aside", "forecast")
            remarks[row] = is_about or (unnamed[row] and np.count_nonzero(values[row]) < values.shape[1] / 5)
            if not remarks[row]:
                break
    return remarks


def _has_errors(sheet: Sheet, across: list[int]) -> np.typing.NDArray[np.bool_]:
    label, codes = distinct(sheet.codes[across[:3]])
    return np.asarray(sheet.cells.texts_of(codes).str.startswith("#").to_numpy(dtype=bool)[label].any(axis=0))


def _heads_groups(sheet: Sheet, naming: list[int], has_figures: np.typing.NDArray[np.bool_]) -> bool:
    labels = (sheet.codes[naming] != BLANK).sum(axis=0)
    names = combined(*sheet.codes[naming][:, has_figures])
    return bool(
        labels[0] < np.median(labels[has_figures])
        or names.max() + 1 < len(names)
        or (labels[0] == 1 and len(naming) > 1)
    )


def _row_keys(sheet: Sheet, naming: list[int], down: int | None) -> list[int]:
    """The product and its place; then, from the left, as many columns as tell the rows apart."""
    evidence = Evidence(sheet)
    apart = [sheet.part, *sheet.codes[sheet.location], *([] if down is None else [sheet.codes[down]])]

    def told_apart(columns: list[int]) -> int:
        return int(combined(*apart, *sheet.codes[columns]).max()) + 1

    scores = {c: products.column_score(sheet, c) - 3 * (sheet.filled(c).mean() < 0.5) for c in naming}
    scores = {
        c: score - 3 * (evidence.count(c) == 1 < told_apart(naming) - told_apart([]) + 1)
        for c, score in scores.items()
    }
    if any(not sheet.meanings[c].has(*_NO_PRODUCT) for c in naming if not sheet.is_added(c)):
        # Above rows that have names of their own, a heading is more likely a category.
        scores |= {column: min(scores[column], 1.0) for column in naming if sheet.is_added(column)}
    best = max(scores, key=scores.__getitem__, default=None)
    keys = [codes.code_for(evidence, best, naming)] if best is not None and scores[best] >= 3 else []
    others = [c for c in naming if c not in keys and (not keys or may_join_key(sheet, c))]
    if keys:
        places = [c for c in others if sheet.meanings[c].has("place") and evidence.count(c) > 1]
        others = [
            c
            for c in dict.fromkeys(places + others)
            if evidence.fixes(keys[0], c) != 1 and scores[c] < products.NAMED
        ]
    else:
        others.sort(key=lambda column: scores[column] < 0)
    for column in others:
        if not (keys or sheet.location) or told_apart([*keys, column]) > told_apart(keys):
            keys.append(column)
    if len(keys) > 1 and best is not None and scores[best] < 3:
        # A category on the left tells nothing that the later columns do not.
        keys = [
            c
            for c in keys
            if not (sheet.meanings[c].has("category", "brand") or sheet.is_added(c))
            or told_apart([k for k in keys if k != c]) < told_apart(keys)
        ] or keys
    return sorted(keys)


def _items(sheet: Sheet, keys: list[int], down: int | None) -> tuple[Ints, list[str]]:
    if keys:
        return item_names.named_items(sheet, keys)
    if down is not None or sheet.options.item:
        return np.zeros(len(sheet), dtype=np.int64), ["demand"]
    return np.arange(len(sheet)), [f"row {row}" for row in sheet.rows]


def _report(sheet: Sheet, labels: list[Label], keys: list[int], down: int | None) -> None:
    named = f"; items are named by {sheet.names(keys)}" if keys else ""
    sheet.notes.append(f"one row per item, one column per period{named}")
    uses = dict.fromkeys(keys, "item") | {label.column: "a period's quantity" for label in labels}
    sheet.note_uses(uses if down is None else uses | {down: "date"})
    check_for_money(sheet, [label.column for label in labels], labels[0].measure)
