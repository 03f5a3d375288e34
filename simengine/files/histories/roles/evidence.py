"""What a table's values show about its columns, in any language."""

import re
from functools import cache, cached_property
from itertools import combinations, product

import numpy as np
import pandas as pd

from simengine.arrays import Floats, Ints
from simengine.files.lexicon.meaning import CALENDAR
from simengine.files.tables.sheet import Sheet

MOST_COLUMNS = 250
"""Beyond these, a table's columns are items or periods, and no role is sought among them."""
_NO_DOCUMENT = (
    *CALENDAR,
    "quantity",
    "money",
    "price",
    "status",
    "kind",
    "sku",
    "aside",
    "channel",
    "amount",
)


def lift(cause: Ints, effect: Ints, least: int = 3) -> float:
    """Whether rows with one cause have one effect: 1 always, 0 as by chance, NaN if too few repeat."""
    order = np.argsort(cause, kind="stable")
    repeats = np.diff(cause[order]) == 0
    if repeats.sum() < least:
        return np.nan
    counts = np.unique(effect, return_counts=True)[1]
    chance = (counts * (counts - 1)).sum() / (len(effect) * (len(effect) - 1))
    # Where agreement is likely anyway, a few rows that agree show nothing.
    if chance > 0.9 or chance ** repeats.sum() > 0.1:
        return np.nan
    return float(((np.diff(effect[order]) == 0)[repeats].mean() - chance) / (1 - chance))


class Evidence:
    def __init__(self, sheet: Sheet) -> None:
        self.sheet, self.sample = sheet, sheet.sample
        self.columns = [column for column in sheet.columns[:MOST_COLUMNS] if self.sample.filled[column]]
        self.figures = [column for column in self.columns if self.sample.is_numeric[column]]
        self.fixes = cache(self._fixes)
        self.priced = cache(self._priced)
        self.count = sheet.count

    def _fixes(self, cause: int, effect: int) -> float:
        both = self.sample.is_filled[cause] & self.sample.is_filled[effect]
        return lift(self.sample.label[cause][both], self.sample.label[effect][both])

    def values(self, column: int) -> Floats:
        values = self.sample.values[column]
        return np.asarray(values[~np.isnan(values)])

    def is_whole(self, column: int) -> bool:
        values = self.values(column)
        return bool(len(values) and (values % 1 == 0).mean() > 0.95)

    def has_cents(self, column: int) -> bool:
        """Many figures have two decimals that are no simple fraction."""
        cents = self.values(column) * 100
        in_cents = np.abs(cents - cents.round()) < 1e-4
        return bool(len(cents) and in_cents.mean() > 0.9 and (cents.round() % 25 != 0).mean() > 0.3)

    def counts_rows(self, column: int) -> bool:
        """Whole numbers that only rise, or only fall, in small steps."""
        steps = np.diff(self.values(column))
        if len(steps) < 4 or not self.is_whole(column):
            return False
        return bool(max((steps == 1).mean(), (steps == -1).mean()) > 0.85)

    def looks_like_codes(self, column: int) -> bool:
        """Letters with digits, or digits that are too many for a price or start with a zero."""
        texts = self.sample.texts(column)
        pattern = r"0\d{2,}|\d{6,}" if self.sample.is_numeric[column] else r"(?=.*\d)\S{3,24}"
        return bool(texts and np.mean([bool(re.fullmatch(pattern, text)) for text in texts]) > 0.8)

    def differ(self, first: int, second: int) -> bool:
        """Whether two columns sort the rows into groups that are not much the same."""
        both = self.sample.is_filled[first] & self.sample.is_filled[second]
        one, other = self.sample.label[first][both], self.sample.label[second][both]
        pairs = len(np.unique(one * (other.max(initial=0) + 1) + other))
        return pairs > 1.1 * min(len(np.unique(one)), len(np.unique(other)))

    def _priced(self, item: int) -> list[tuple[int, int]]:
        """Pairs of columns of which the second is the first times a price that the item fixes."""
        figures, found = [c for c in self.figures[:15] if c != item and not self.fixes(item, c) > 0.5], []
        counts = [
            c for c in figures if self.is_whole(c) and self.count(c) > 2 and not self.fixes(item, c) > 0.5
        ]
        for count, amount in product(counts, figures):
            units, amounts = self.sample.values[[count, amount]]
            sold = (units > 0) & (amounts > 0)
            price = np.round(amounts[sold] / units[sold], 2)
            if lift(self.sample.label[item][sold], pd.factorize(price)[0]) > 0.7 and np.median(price) > 1.5:
                found.append((count, amount))
        return found

    @cached_property
    def products(self) -> list[tuple[int, int, int]]:
        """Columns of which the first times the second is the third, as price, quantity and amount are."""
        columns = [column for column in self.figures if self.count(column) > 1 or self.values(column).any()][
            :30
        ]
        values = np.abs(self.sample.values[columns][:, :: max(1, len(self.sample.rows) // 300)])
        found = []
        for first, second in combinations(range(len(columns)), 2):
            result = values[first] * values[second]
            telling = (result > 0) & (values[first] != 1) & (values[second] != 1)
            if telling.sum() < 2:
                continue
            holds = np.isclose(values, result, rtol=0.004, atol=0.011)
            # Discounts spoil some rows.
            share = np.minimum(holds[:, telling].mean(axis=1), holds[:, result > 0].mean(axis=1))
            for third in np.flatnonzero((share > 0.45) & (holds[:, telling].sum(axis=1) >= 2)):
                if third not in (first, second):
                    found.append((columns[first], columns[second], columns[third]))
        return found

    @cached_property
    def document(self) -> int | None:
        """The column of order, invoice or receipt numbers."""
        sheet = self.sheet
        if known := known_column(sheet, sheet.system.document):
            return known[0]
        named = [
            column
            for column in self.columns
            if sheet.meanings[column].has("order", "document")
            and not sheet.meanings[column].has(*_NO_DOCUMENT, "total", "party", "shipping", "payment")
            and self.count(column) >= max(2, len(sheet) / 100)
            and self._are_references(column)
        ]
        return min(
            named,
            key=lambda c: (sheet.meanings[c].has("line", "product"), -self.sample.filled[c]),
            default=None,
        )

    def _are_references(self, column: int) -> bool:
        """Not "Orders", which counts them."""
        if not self.sample.is_numeric[column]:
            return self.looks_like_codes(column) or self.sheet.meanings[column].has("code")
        steps = np.diff(self.values(column))
        is_sorted = len(steps) > 3 and max((steps >= 0).mean(), (steps <= 0).mean()) > 0.9
        return self.is_whole(column) and (self.sheet.meanings[column].has("code") or bool(is_sorted))


def known_column(sheet: Sheet, headings: list[str]) -> list[int]:
    """Those of a well-known system's columns that the table has, and has filled."""
    found = [column for heading in headings for column in sheet.matches(heading)[:1]]
    return [column for column in found if sheet.sample.filled[column]]
