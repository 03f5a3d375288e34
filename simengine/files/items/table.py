"""A buyer's file whose rows are matched to a history's items, and whose columns have their roles."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from simengine.arrays import Flags, Floats, Ints
from simengine.files.items.roles import Kind, Roles
from simengine.files.lexicon.buying import cell_meaning, heading_meaning
from simengine.files.lexicon.meaning import Meaning
from simengine.files.tables.cells import combined
from simengine.files.tables.sheet import Sheet
from simengine.model.history import History


@dataclass(frozen=True)
class Table:
    sheet: Sheet
    whole: Sheet
    """With the rows of other items too, which help to show how dates and numbers are written."""
    name: str
    kind: Kind
    history: History
    roles: Roles
    item: Ints
    """For each row, its place in the history."""
    strangers: tuple[str, ...] = ()
    unusable: dict[int, str] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.item)

    def keep(self, rows: Flags) -> "Table":
        return replace(self, sheet=self.sheet.keep(rows), item=self.item[rows])

    def leave_out(self, rows: Flags, reason: str) -> "Table":
        return replace(self, sheet=self.sheet.leave_out(rows, reason), item=self.item[~rows])

    def heading(self, column: int) -> Meaning:
        return heading_meaning(self.sheet.headings[column])

    def says(self, column: int, test: Callable[[Meaning], bool]) -> Flags:
        """For each row, whether what its cell says passes the test."""
        label, texts = self.sheet.labels(column)
        return np.array([test(cell_meaning(text)) for text in texts], dtype=bool)[label]

    def rough(self, column: int) -> Floats:
        """For evidence: the figures as far as they can be read without asking, and 0 elsewhere."""
        return np.nan_to_num(self.sheet.rough_numbers(column))

    def groups(self, columns: list[int]) -> Ints:
        """One number for the rows that have the same item and the same cells in these columns."""
        return combined(self.item, *self.sheet.codes[columns])

    def per_item(self, values: Floats) -> Floats:
        return np.bincount(self.item, values, len(self.history.items)).astype(float)

    def firsts(self, rows: Flags) -> Ints:
        """Of these rows, each item's first."""
        found = np.flatnonzero(rows)
        return np.sort(found[np.unique(self.item[found], return_index=True)[1]])

    def about(self, row: int, column: int) -> str:
        cell = self.sheet.cell(row, column)[:40]
        return f"{self.sheet.place(row)}, column {self.sheet.name(column)!r}: {cell!r}"

    def warn(self, item: int, text: str) -> None:
        name = self.history.items[item]
        self.sheet.findings.warn(f"{name}: {text}", name)

    def warn_of(self, rows: Flags, column: int, text: str) -> None:
        """Once for each item, quoting its first such cell."""
        for row in self.firsts(rows):
            self.warn(self.item[row], f"{self.about(row, column)} {text}")

    def give_up(self, rows: Flags, column: int, text: str) -> None:
        """The items of these rows cannot be planned."""
        for row in self.firsts(rows):
            self.unusable.setdefault(int(self.item[row]), f"{self.name}: {self.about(row, column)} {text}")


def sum_within(groups: Ints, values: Floats | Flags) -> Floats:
    """For each row, the sum over its group."""
    return np.bincount(groups, values).astype(float)[groups]


def varies_within(groups: Ints, values: Floats | Ints) -> Flags:
    """For each row, whether its group has several values, NaN aside."""
    grouped = pd.Series(values).groupby(groups)
    return np.asarray(grouped.transform("max") > grouped.transform("min"))


def is_repeat(groups: Ints) -> Flags:
    """For each row, whether an earlier one is of the same group."""
    return pd.Series(groups).duplicated().to_numpy()
