"""The rows of a list that hold sales, apart from its totals, headings and notes."""

import numpy as np
import pandas as pd

from simengine.arrays import Flags
from simengine.files.histories.roles import products, quantities, times_down
from simengine.files.histories.roles.evidence import Evidence
from simengine.files.histories.rows import outline
from simengine.files.histories.rows.totals import sums_of_others, total_labels
from simengine.files.tables.cells import BLANK
from simengine.files.tables.headings import NoHistoryError
from simengine.files.tables.numbers import BLANKS
from simengine.files.tables.sheet import Sheet
from simengine.phrases import counted


def lines_with_quantities(sheet: Sheet) -> Sheet:
    """Fees and payouts among order lines have no quantity, and would blur what the other columns show."""
    evidence = Evidence(sheet)
    counting = [c for c in evidence.figures if quantities.heading_score(sheet.meanings[c]) >= 4]
    if sheet.options.quantity or not counting or evidence.document is None:
        return sheet
    if sheet.sample.filled[counting].max() > 0.9:
        return sheet
    is_empty = [sheet.text(column).str.lower().isin(BLANKS).to_numpy() for column in counting]
    has_drivers = (sheet.codes[list(sheet.reserved)] != BLANK).any(axis=0)
    is_coming = has_drivers & ~sheet.filled(evidence.document)
    return sheet.leave_out(np.all(is_empty, axis=0) & ~is_coming, "no quantity")


def plain_rows(sheet: Sheet, date: tuple[int, ...]) -> Sheet:
    """Rows that each stand by themselves, out of a report with groups and totals."""
    labels = sorted({*outline.label_columns(sheet), *date})
    sheet = outline.without_ditto_marks(sheet, labels)
    dated = times_down.has_time(sheet, date)
    if not dated.any():
        raise NoHistoryError(no_dates_in(sheet, date))
    if not dated.all():
        totals = _undated_totals(sheet, dated, labels, date)
        sheet, dated = sheet.leave_out(totals, "totals"), dated[~totals]
        sheet = outline.with_captions_joined(sheet, ~dated, labels[0])
        heads = outline.heading_rows(sheet, dated, date[-1], labels)
        if heads.any():
            return outline.with_names_filled_in(outline.with_group_headings(sheet, heads, labels), labels)
        sheet = sheet.leave_out(~dated & _are_remarks(sheet, date[-1], labels), "no date or figure")
    sheet = outline.with_orders_filled_in(sheet, date[-1], labels)
    return outline.with_names_filled_in(sheet, labels)


def _are_remarks(sheet: Sheet, date: int, labels: list[int]) -> Flags:
    """Rows of a single cell, unless that may be a garbled date or a line that continues an order."""
    remarks = ((sheet.codes != BLANK).sum(axis=0) == 1) & ~_starts_with_a_digit(sheet.text(date))
    if len(sheet.columns) <= 2:
        remarks &= sheet.filled(date)
    if len(labels) == len(sheet.columns):
        remarks &= ~sheet.filled(labels[-1])
    return np.asarray(remarks)


def _starts_with_a_digit(texts: "pd.Series[str]") -> Flags:
    return texts.str.contains(r"^\d").to_numpy(dtype=bool)


def no_dates_in(sheet: Sheet, date: tuple[int, ...]) -> str:
    example = times_down.stamps(sheet, date)[1].iloc[0]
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
    if dated[0]:
        # "Week 1" may stand below its days.
        suspect |= ~dated & sheet.filled(date[-1]) & (dated.mean() > 0.5)
    has_names = usual.sum() > len(date) or (len(sheet.columns) > 3 and len(labels) > len(date))
    if has_names:
        totals |= ~filled.any(axis=0)
    if (suspect & ~totals).any() and figures:
        heading_like = suspect & ~sheet.has_figures(figures)
        values = np.nan_to_num(sheet.rough_numbers(figures[0]))
        totals = sums_of_others(values, totals, suspect & ~heading_like)
    return totals


def dated_rows(sheet: Sheet, date: tuple[int, ...], figures: list[int], keys: list[int]) -> Sheet:
    """Notes and rows with no date go; a garbled date is an error."""
    dated = times_down.has_time(sheet, date)
    if dated.all():
        return sheet
    has_figures = sheet.has_figures(figures) if figures else sheet.filled((keys or date)[0])
    blank = times_down.is_blank(sheet, date)
    label, texts = times_down.stamps(sheet, date)
    is_last = np.arange(len(sheet)) > np.flatnonzero(dated).max(initial=-1)
    is_footer = is_last & ~_starts_with_a_digit(texts)[label]
    sheet.refuse(~dated & has_figures & ~blank & ~is_footer, date[-1], "is not a date; correct it")
    lost = ~dated & has_figures & (sheet.filled(keys[0]) if keys else blank & ~is_footer)
    if lost.sum() > dated.sum():
        sheet.refuse(lost, date[-1], "is no date, as in most rows; fill the dates in, or give --date")
    if lost.any():
        sheet.findings.warn(
            f"{counted(int(lost.sum()), 'row')} with a quantity but no date left out: {sheet.places(lost)}"
        )
    return sheet.leave_out(~dated, "no date")


def undated_rows(sheet: Sheet, figures: list[int]) -> Sheet:
    sheet = sheet.leave_out(~sheet.has_figures(figures), "no figure")
    sheet = sheet.leave_out(total_labels(sheet, outline.label_columns(sheet))[0], "totals")
    if not len(sheet):
        raise NoHistoryError(
            "found neither dates nor quantities; name the columns with --date and --quantity"
        )
    sheet.notes.append("there are no dates, so each item's rows are taken as consecutive periods")
    return sheet


def without_totals(sheet: Sheet, keys: list[int], figures: list[int]) -> Sheet:
    """Totals that have a date: those of a day, or of all stores."""
    plain, worded = total_labels(sheet, keys)
    others = [c for c in outline.label_columns(sheet) if c not in keys and sheet.count(c) < 2000]
    in_others, worded_others = total_labels(sheet, others)
    unnamed = ~sheet.filled(keys[-1]) if keys else np.zeros(len(sheet), dtype=bool)
    plain |= unnamed & worded_others
    suspect = worded | (unnamed & (unnamed.mean() < 0.5))
    if figures and (suspect | worded_others).any():
        values = np.nan_to_num(sheet.rough_numbers(figures[0]))
        for kind, tolerance in ((in_others, 0.01), (worded_others, 1e-6)):
            if np.isclose(values[kind & ~plain].sum(), values[~kind & ~plain].sum(), rtol=tolerance):
                plain |= kind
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
