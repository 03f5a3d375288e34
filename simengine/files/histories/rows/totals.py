"""Rows that only add up other rows."""

import math
import re
from functools import cache

import numpy as np

from simengine.arrays import Flags, Floats
from simengine.files.lexicon.words import is_total, mentions, tokens, words
from simengine.files.tables.sheet import Sheet


@cache
def _may_say_total() -> str:
    known = [word.split()[-1] for word, ideas in words().cells.items() if "total" in ideas]
    return "|".join([*map(re.escape, known), r"[^\x00-\x7f]", r"^\*+$", "^all\\b"])


def total_labels(sheet: Sheet, columns: list[int]) -> tuple[Flags, Flags]:
    """The rows in which one of the columns says just "total", and those in which one has the word."""
    plain, worded = np.zeros((2, len(sheet)), dtype=bool)
    for column in columns:
        label, texts = sheet.labels(column)
        says = np.zeros((2, len(texts)), dtype=bool)
        likely = np.flatnonzero(texts.str.contains(_may_say_total(), case=False))
        for place, text in zip(likely, texts.iloc[likely], strict=True):
            if mentions(text, "total") or is_total(text) or tokens(text)[:1] == ["all"]:
                says[:, place] = is_total(text), True
        if says.any():
            plain |= says[0, label]
            worded |= says[1, label]
    return plain, worded


def sums_of_others(values: Floats, known: Flags, suspect: Flags) -> Flags:
    """The known totals, and the suspects that add up the rows since an earlier total, or all below."""
    totals = known.copy()
    running = np.cumsum(np.where(known, 0, values))
    starts, removed = [0.0], 0.0
    for row in np.flatnonzero(known | suspect):
        own = 0.0 if known[row] else values[row]
        above, below = running[row] - own - removed, running[-1] - running[row]
        sums = np.array([*(above - start for start in starts[-200:]), above, below])
        if known[row] or (own and np.isclose(sums, own, rtol=1e-4).any()):
            totals[row] = True
            removed += own
            starts.append(above)
    return totals


def totals_below(values: Floats) -> Flags:
    """The rows that add up those above in every period, whatever they are called."""
    totals, weighted = np.zeros(len(values), dtype=bool), _fingerprints(values)
    # Rows that hardly vary, or that differ by a constant, add up by chance.
    is_telling = (np.diff(np.nan_to_num(values), n=2) != 0).sum(axis=1) >= 3
    group, whole, rows = 0.0, 0.0, 0
    for row, own in enumerate(weighted.tolist()):
        is_subtotal = math.isclose(own, group) and rows > (0 if whole > group else 1)
        if is_telling[row] and (is_subtotal or (whole > group and math.isclose(own, whole))):
            totals[row], group, rows = True, 0.0, 0
        else:
            group, whole, rows = group + own, whole + own, rows + (own > 0)
    return totals


def _fingerprints(values: Floats) -> Floats:
    """Sums with unequal weights, so that rows match only if they match in every period."""
    return np.asarray(np.abs(np.nan_to_num(values)) @ np.sqrt(np.arange(2, values.shape[1] + 2)))


def subtotals_on_top(values: Floats) -> Flags:
    """The rows of a compact pivot table that head a group and add it up. `values` is (rows, periods)."""
    heads = np.zeros(len(values), dtype=bool)
    weighted = _fingerprints(values)
    for levels_below in (3, 2, 1):
        rows = np.flatnonzero(~heads)
        heads[rows[_tiling(weighted[rows], levels_below)]] = True
    return heads if values.shape[1] >= 2 else np.zeros(len(values), dtype=bool)


def _tiling(sums: Floats, levels_below: int) -> list[int]:
    """Headings that, with their groups, cover the whole table. Chance does not do that."""
    running, heads, row = np.cumsum(sums), [], 0
    while row < len(sums):
        target = running[row] + levels_below * sums[row]
        end = int(np.searchsorted(running, target * (1 + 1e-9), side="right"))
        if end <= row + 1 or not np.isclose(running[end - 1], target, rtol=1e-9, atol=0):
            return []
        heads.append(row)
        row = end
    # Equal rows are no headings of one another.
    return heads if len(sums) > (levels_below + 1) * len(heads) and len(np.unique(sums)) > 1 else []
