"""What a table says of a driver or of the stock, entry by entry, before that is put on a calendar."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from simengine.arrays import Flags, Floats, Ints
from simengine.checks import LARGEST
from simengine.files.lexicon.driver_words import cell_says
from simengine.files.tables import numbers
from simengine.files.tables.cells import distinct
from simengine.files.tables.sheet import Sheet

_ERROR = r"#(?:N/A|[A-Z/0]+[!?])"
# Any short word may be a currency, beside a figure with cents.
_MONEY = r"^(?:[^0-9.,+-]{1,3}\.?)?(-?[0-9.,]*[0-9][.,][0-9]{2})(?:[^0-9.,%]{1,3}\.?)?$"


@dataclass(frozen=True)
class Observed:
    """The arrays are flat, and of one length."""

    name: str
    names: list[str]
    item: Ints
    """Among the `names`."""
    time: NDArray[Any]
    """Days, or the numbers of periods."""
    values: Floats
    """NaN for a blank. With `labels`, 1 stands for the first of them and 0 for none."""
    labels: tuple[str, ...] = ()
    until: NDArray[Any] | None = None
    """The last day or period, where entries hold for several."""

    @staticmethod
    def of(
        name: str, sheet: Sheet, columns: list[int], names: list[str], item: Ints, time: NDArray[Any]
    ) -> "Observed":
        """`item` and `time` broadcast with (rows, columns)."""
        values, labels = _read(sheet, columns)
        item, time, values = (array.ravel() for array in np.broadcast_arrays(item, time, values))
        return Observed(name, names, item, time, values, labels)

    def take(self, entries: Ints | Flags) -> "Observed":
        until = None if self.until is None else self.until[entries]
        return replace(
            self, item=self.item[entries], time=self.time[entries], values=self.values[entries], until=until
        )

    @property
    def is_flag(self) -> bool:
        return not self.labels and bool((np.isnan(self.values) | np.isin(self.values, (0, 1))).all())


def _read(sheet: Sheet, columns: list[int]) -> tuple[Floats, tuple[str, ...]]:
    """(rows, columns) of numbers, money, percentages, yes and no, or labels."""
    cell, codes = distinct(sheet.codes[columns])
    texts = sheet.cells.texts_of(codes)
    values = _figures(sheet, columns, texts, sheet.cells.exact[codes])
    for place in np.flatnonzero(~np.isfinite(values)).tolist():
        if cell_says(texts.iloc[place], "no", "nothing"):
            values[place] = 0
    is_word = np.abs(values) > LARGEST
    is_yes = np.zeros(len(values), dtype=bool)
    is_yes[is_word] = [cell_says(text, "yes") for text in texts[is_word]]
    if not (is_word & ~is_yes).any():
        return np.where(is_yes, 1.0, values)[cell].T, ()
    is_label = np.nan_to_num(values) != 0
    if (is_label & ~is_word)[cell].sum() > is_word[cell].sum():
        wrong = (is_word & ~is_yes)[cell]
        place = int(wrong.any(axis=1).argmax())
        sheet.refuse(wrong[place], columns[place], "is no number, unlike the rest; correct or clear the cell")
    label, labels = pd.factorize(texts[is_label].str.casefold())
    values[is_label] = label + 1
    return values[cell].T, tuple(labels)


def _figures(sheet: Sheet, columns: list[int], texts: "pd.Series[str]", exact: Floats) -> Floats:
    """NaN for a blank, and infinity for a word."""
    is_written = np.isnan(exact)
    written = texts[is_written]
    text = numbers.bare(written.mask(written.str.fullmatch(_ERROR), ""), units=True)
    is_percentage = text.str.endswith("%").to_numpy(dtype=bool)
    text = text.str.removesuffix("%").str.replace(_MONEY, r"\1", regex=True)
    values = exact.copy()
    values[is_written] = numbers.parse(text, sheet.decimal_of(text, columns)) / np.where(
        is_percentage, 100, 1
    )
    return values
