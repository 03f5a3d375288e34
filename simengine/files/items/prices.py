"""How many units a price is for, and whether a column of costs is what it seems."""

import re

import numpy as np
import pandas as pd

from simengine.arrays import Flags, Floats
from simengine.files.histories.rows.totals import total_labels
from simengine.files.items.columns import IGNORE, answer
from simengine.files.items.figures import shares_in
from simengine.files.items.roles import STOCK_LEVELS, Kind
from simengine.files.items.table import Table
from simengine.files.lexicon.buying import cell_meaning, entry_for, has_strange_remark
from simengine.files.tables.sheet import Sheet

_PER = r"(?:/|\b(?:per|pro|je|par|por)\b) ?"
# Other figures after a stroke may be a second price, or a year as in "Cost 2024/25".
_PER_FIGURE = rf"{_PER}(1[., ]?000|100|10|(?<=per )[1-9][0-9]?)(?![0-9]|[.,/][0-9]).*"
_PER_WORD = rf" ?{_PER}([^\W\d]+)\.?\)?$"
_LEAST_CHANCE = 1e-4


def _count_in(text: str) -> float:
    """12 for "84/doz". NaN if the text does not say."""
    if figure := re.search(_PER_FIGURE, text):
        return float(re.sub(r"\D", "", figure[1]))
    word = re.search(_PER_WORD, text)
    # A small m is a metre.
    return float(entry_for(word[1], "counts") or "nan") if word and word[1] != "m" else np.nan


def _says_pack(text: str) -> bool:
    word = re.search(_PER_WORD, text)
    return bool(word and np.isnan(_count_in(text)) and cell_meaning(word[1]).has("bulk", "pack"))


def _with_basis(texts: "pd.Series[str]") -> list[int]:
    return np.flatnonzero(texts.str.contains(_PER).to_numpy(dtype=bool)).tolist()


def without_basis(texts: "pd.Series[str]") -> "pd.Series[str]":
    """The figure alone, where the rest is a currency or says how many units it is for."""
    texts = texts.copy()
    for place in _with_basis(texts):
        text = texts.iloc[place]
        if _says_pack(text) or not np.isnan(_count_in(text)):
            texts.iloc[place] = re.split(_PER, text)[0].strip()
    texts = texts.str.replace(r"^(?:[A-Z]{3}|[A-Z]{1,2}\$) ?([0-9])", r"\1", regex=True)
    return texts.str.removesuffix(",-")


def is_by_the_pack(sheet: Sheet, column: int) -> Flags:
    label, texts = sheet.labels(column)
    return np.isin(label, [place for place in _with_basis(texts) if _says_pack(texts.iloc[place])])


def units_priced(table: Table, column: int, is_cost: bool) -> Floats:
    """For each row, by its cell, or else by the heading, or else by a column beside."""
    sheet = table.sheet
    label, texts = sheet.labels(column)
    counts = np.full(len(texts), np.nan)
    for place in _with_basis(texts):
        counts[place] = _count_in(texts.iloc[place])
    per = counts[label]
    may_be_metres = texts.str.contains(rf"{_PER}M$").to_numpy(dtype=bool)[label]
    table.warn_of(may_be_metres, column, "is taken as the price of 1,000; for a metre, write /m")
    per[np.isnan(per)] = _count_in(sheet.headings[column].lower().replace("_", " "))
    for basis in table.roles["price_per"][:1] if is_cost else []:
        # "Per" may also hold a unit, such as "each" or "doz".
        kind, names = sheet.labels(basis)
        worded = np.array([_count_in(f"/{name}") if len(name) > 1 else np.nan for name in names])[kind]
        beside = np.where(np.isnan(sheet.rough_numbers(basis)), worded, sheet.rough_numbers(basis))
        per = np.where(np.isnan(per) & (beside > 0), beside, per)
        is_piece = table.says(basis, lambda said: said.has("piece"))
        table.warn_of(np.isnan(beside) & sheet.filled(basis) & ~is_piece, basis, "is taken to mean one unit")
    if (per > 1).any():
        sheet.notes.append(f"prices in {sheet.names([column])} are for several units, and are divided")
    return np.where(np.isnan(per), 1, per)


def checked_costs(table: Table, costs: Floats) -> Floats:
    """For each row, after any discount."""
    sheet, column = table.sheet, table.roles.of("unit_cost", "pack_cost")[0]
    if column not in table.roles.named:
        costs = _per_unit(table, column, costs)
        if has_strange_remark(sheet.headings[column]):
            sheet.findings.warn(
                f"{sheet.names([column])} is taken as the cost, though its heading is not all understood; "
                + _either(sheet, "unit_cost", column)
            )
    if table.kind is not Kind.ITEMS:
        return costs
    table.warn_of(costs == 0, column, "makes the item free; leave the cell blank if the cost is not known")
    return _after_discount(table, column, costs)


def _either(sheet: Sheet, role: str, column: int) -> str:
    return f"give --column '{answer(sheet, role, column)}' or --column '{answer(sheet, IGNORE, column)}'"


def _per_unit(table: Table, column: int, costs: Floats) -> Floats:
    """Beside the stock, a bare "Cost" may be that of the whole row."""
    stock = table.roles.of(*STOCK_LEVELS, "quantity", "balance")
    if not stock or table.heading(column).has("unit", "item", "price", "rate", "average", "last", "standard"):
        return costs
    units = table.rough(stock[0])
    if (costs[units == 0] > 0).any() or not (_is_summed(table, column) or _are_multiples(costs, units)):
        return costs
    table.sheet.findings.warn(
        f"{table.sheet.names([column])} seems to be the value of each row's stock, and is divided by "
        f"{table.sheet.names(stock[:1])}; if it is for one unit, give "
        f"--column '{answer(table.sheet, 'unit_cost', column)}'"
    )
    return costs / np.where(units > 0, units, np.nan)


def _is_summed(table: Table, column: int) -> bool:
    """The last row adds the column up, which makes no sense for unit costs."""
    whole = table.whole
    values = np.nan_to_num(whole.rough_numbers(column))
    if np.count_nonzero(values) < 3 or whole.rows[-1] in table.sheet.rows:
        return False
    words = [other for other in whole.columns if not whole.sample.is_numeric[other]]
    is_total = total_labels(whole, words)[1][-1] or not any(whole.filled(other)[-1] for other in words)
    return bool(is_total and np.isclose(values[-1], values[:-1].sum()))


def _are_multiples(costs: Floats, units: Floats) -> bool:
    """Each is its quantity times a whole number of cents, in too many rows for chance."""
    is_telling = (costs > 0) & (units > 1) & (units % 1 == 0)
    cents, counts = np.round(100 * costs[is_telling]).astype(np.int64), units[is_telling].astype(np.int64)
    if len(cents) < 3 or (cents % counts).any():
        return False
    # Round costs are multiples of round quantities all the more easily.
    roundness = np.gcd(cents, 1000)
    chances = np.gcd(counts, roundness) / counts
    return bool(np.prod(chances[np.unique(counts, return_index=True)[1]]) < _LEAST_CHANCE)


def _after_discount(table: Table, column: int, costs: Floats) -> Floats:
    """A percentage beside a list price is the buyer's. Any other may be off already, or be the customers'."""
    sheet, roles = table.sheet, table.roles
    if not roles["discount"]:
        return costs
    discount = roles["discount"][0]
    texts = sheet.labels(discount)[1]
    if not texts.str.contains("[1-9]").any():
        return costs
    is_named = discount in roles.named
    is_percent = table.heading(discount).has("percent") or texts.str.contains("%").any()
    if is_named or (is_percent and table.heading(column).has("list")):
        shares = np.nan_to_num(shares_in(table, discount))
        sheet.notes.append(
            f"the percentages in {sheet.names([discount])} are taken off {sheet.names([column])}"
        )
        return costs * (1 - shares)
    if not roles["selling_price"] or table.heading(discount).has("supplier", "buying", "trade"):
        sheet.findings.warn(
            f"{sheet.names([discount])} is not taken off {sheet.names([column])}; to have it taken off as a "
            f"percentage or not, {_either(sheet, 'discount', discount)}"
        )
    return costs
