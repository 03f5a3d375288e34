"""A column's cells as numbers, where a bad cell is the trouble of one item only."""

import re

import numpy as np
import pandas as pd

from simengine.arrays import Flags, Floats
from simengine.checks import LARGEST
from simengine.errors import AmbiguityError
from simengine.files.items.table import Table
from simengine.files.lexicon.buying import cell_meaning
from simengine.files.tables import numbers
from simengine.files.tables.cells import distinct

_DASHES = ("-", "--", "\u2013", "\u2014", "\u2015")
_WORDS_AFTER = r"^([-+(]?[0-9][0-9.,' ]*\)?) ?([^0-9]+)$"


def parsed_texts(table: Table, column: int, texts: "pd.Series[str]") -> Floats:
    """Texts of this column, or parts of them: NaN for a blank, and infinity for what is no number."""
    if texts.str.fullmatch("[0-9]{0,9}").all():
        return np.array(texts.replace("", "nan"), dtype=float)
    text, sheet = numbers.bare(texts, units=True).replace("#n/a", ""), table.whole
    stated = sheet.options.decimal
    shown = set(numbers.evidence(text)) - {"?"} or (set() if stated else sheet.sample.decimal_marks([column]))
    if len(shown) == 2 and not stated:
        # Each cell that can be read only one way is read so.
        point, comma = numbers.parse(text, "."), numbers.parse(text, ",")
        is_either = np.isfinite(point) & np.isfinite(comma) & (point != comma)
        values = np.where(is_either, np.inf, np.where(np.isinf(point), comma, point))
    else:
        # --decimal may be meant for the history, so it gives way to cells that it could not read.
        values = numbers.parse(text, min(shown) if len(shown) == 1 else sheet.decimal_of(text, [column]))
    return np.where(np.abs(values) > LARGEST, np.inf, values)


def cell_values(table: Table, column: int, texts: "pd.Series[str] | None" = None) -> Floats:
    """For each of the column's distinct texts, or for what stands in their place."""
    sheet = table.sheet
    exact = sheet.cells.exact[distinct(sheet.codes[column])[1]]
    texts = sheet.labels(column)[1] if texts is None else texts
    written = np.isnan(exact)
    exact[written] = parsed_texts(table, column, texts[written])
    return exact


def lenient_values(table: Table, column: int, texts: "pd.Series[str] | None" = None) -> Floats:
    """For a column that is not worth a question."""
    try:
        return cell_values(table, column, texts)
    except AmbiguityError:
        return np.full(len(table.sheet.labels(column)[1]), np.inf)


def checked(table: Table, column: int, values: Floats, what: str, signed: bool = False) -> Floats:
    """NaN in place of each bad cell, whose item becomes unusable."""
    unreadable = np.isinf(values)
    if unreadable.mean() > 0.5 and not np.isfinite(values).any():
        table.sheet.refuse(
            unreadable, column, f"is not {what}, nor is any other cell there; correct the column"
        )
    table.give_up(unreadable, column, f"is not {what}")
    negative: Flags = (values < 0) & (not signed)
    table.give_up(negative, column, "is negative")
    return np.where(unreadable | negative, np.nan, values)


def quantities(table: Table, column: int, signed: bool = False) -> Floats:
    """For each row; NaN for a blank."""
    label, texts = table.sheet.labels(column)
    values = cell_values(table, column)
    for place in np.flatnonzero(~np.isfinite(values)):
        text = texts.iloc[place]
        worded = re.match(_WORDS_AFTER, text)
        if text in _DASHES or (cell_meaning(text).has("nothing") and not re.search(r"\d", text)):
            values[place] = 0.0
        elif text.lower() == "#n/a" and signed:
            values[place] = np.inf
        elif worded and not (unit := cell_meaning(worded[2])).unknown and unit.has("piece", "pack", "bulk"):
            values[place] = parsed_texts(table, column, pd.Series([worded[1]], dtype="str"))[0]
    if table.heading(column).has("thousand"):
        table.sheet.notes.append(f"{table.sheet.names([column])} is in thousands")
        values = np.round(1000 * values, 6)
    return checked(table, column, values[label], "a quantity", signed)


def shares_in(table: Table, column: int) -> Floats:
    """For each row, 0.4 for 40% or 40, and for 0.4 where no bare figure is above 1."""
    label, texts = table.sheet.labels(column)
    has_sign = texts.str.contains("%").to_numpy(dtype=bool)
    values = cell_values(table, column, texts.str.replace("%", ""))
    are_fractions = values[np.isfinite(values) & ~has_sign].max(initial=0) <= 1
    shares = np.where(has_sign | (not are_fractions), values / 100, values)
    return checked(
        table, column, np.where(shares > 1.5, np.inf, np.minimum(shares, 1))[label], "a percentage"
    )


def total(table: Table, role: str, signed: bool = False) -> Floats:
    """Over the role's columns; NaN where all are blank, or there is none."""
    columns = [quantities(table, column, signed) for column in table.roles[role]]
    if not columns:
        return np.full(len(table), np.nan)
    return np.where(np.isnan(columns).all(axis=0), np.nan, np.nansum(columns, axis=0))


def amount(table: Table, role: str) -> Floats:
    """The same, with 0 for a blank."""
    return np.nan_to_num(total(table, role))
