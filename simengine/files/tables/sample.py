"""Rows from all over a table, and what they show about its columns."""

from functools import cached_property

import numpy as np
import pandas as pd

from simengine.arrays import Floats, Ints, ratio
from simengine.files.lexicon.words import mentions
from simengine.files.tables import numbers
from simengine.files.tables.cells import Cells, distinct
from simengine.files.tables.spellings import date_share

_RUNS, _ROWS, _CELLS = 30, 3000, 300_000


class Sample:
    """The rows come in runs, so that the lines of an order stay together."""

    def __init__(self, cells: Cells) -> None:
        width, height = cells.codes.shape
        run = max(2, min(_ROWS, _CELLS // max(width, 1)) // _RUNS)
        starts = np.linspace(0, max(height - run, 0), _RUNS).astype(np.int64)
        self.rows: Ints = (
            np.arange(height) if height <= run * _RUNS else (starts[:, None] + np.arange(run)).ravel()
        )
        self.cells = cells
        self.label, self._codes = distinct(cells.codes[:, self.rows])
        self._texts = cells.texts_of(self._codes)
        self._listed: list[str] = self._texts.tolist()
        is_figure, is_blank = numbers.classify(self._texts)
        # A dash says that there is nothing. "NA" and "None" may be names.
        is_empty = is_blank & ~self._texts.isin(("NA", "None", "Nil")).to_numpy()
        self.is_figure, self.is_filled = is_figure[self.label], ~is_empty[self.label]
        self.filled: Floats = self.is_filled.sum(axis=1) / max(len(self.rows), 1)
        # A shop may be closed on more days than a column of figures may have stray words.
        is_entry = ~is_blank
        among_figures = np.unique(self.label[self.is_figure.any(axis=1)])
        is_entry[among_figures] &= ~numbers.say_closed(self._texts.iloc[among_figures])
        self.figure_share = ratio(self.is_figure.sum(axis=1), is_entry[self.label].sum(axis=1))
        self.is_numeric = self.figure_share >= 0.75

    def texts(self, column: int, most: int = 200) -> list[str]:
        """Filled cells from all over the column."""
        labels = self.label[column][self.is_filled[column]]
        return [self._listed[label] for label in labels[:: max(1, len(labels) // most)]]

    def entries(self, column: int) -> list[str]:
        """Some cells that are neither placeholders nor the labels of totals, such as "March total"."""
        texts = [text for text in self.texts(column, 60) if text.lower() not in numbers.BLANKS]
        return [text for text in texts if text.isdecimal() or not mentions(text, "total")]

    def date_share(self, column: int, serials: bool = False) -> float:
        return date_share(self.entries(column), serials)

    @cached_property
    def _bare(self) -> "pd.Series[str]":
        return numbers.bare(self._texts, units=True)

    def decimal_marks(self, columns: list[int]) -> set[str]:
        labels = np.unique(self.label[columns])
        written = labels[np.isnan(self.cells.exact[self._codes[labels]])]
        return set(numbers.evidence(self._bare.iloc[written])) - {"?"}

    @cached_property
    def values(self) -> Floats:
        """(columns, rows): the figures as far as they can be read without asking, and NaN elsewhere."""
        numeric = np.flatnonzero(self.is_numeric).tolist()
        exact = self.cells.exact[self._codes]
        return numbers.guessed(self._bare, exact, self.decimal_marks(numeric))[self.label]
