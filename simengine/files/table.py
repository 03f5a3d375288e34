"""Finding the table in a grid: its heading row, and the rows below it."""

import re
import unicodedata
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from pydantic import PlainValidator

from simengine.arrays import Flags, Floats, Ints
from simengine.errors import InputError, suggestion
from simengine.files import numbers
from simengine.files.cells import as_text, load_grid
from simengine.files.dates import date_share
from simengine.files.vocabulary import CALENDAR, plain, words_of
from simengine.model.validation import Count, Table

KEY_JOINER = " / "
_SAMPLE = 200


def _names(value: Any) -> tuple[str, ...]:
    return tuple(map(as_text, value)) if isinstance(value, list | tuple) else (as_text(value),)


class Reading(Table):
    """Options that settle what a file leaves open."""

    date: Annotated[tuple[str, ...], PlainValidator(_names)] = ()
    item: Annotated[tuple[str, ...], PlainValidator(_names)] = ()
    quantity: str | None = None
    sheet: Annotated[str | None, PlainValidator(as_text)] = None
    period: Literal["day", "week", "month", "quarter", "year"] | None = None
    layout: Literal["long", "wide"] | None = None
    table: Count | None = None
    day_first: bool | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None


@dataclass(frozen=True)
class Sheet:
    """Columns are numbered from 0; rows keep the numbers that they have in the file."""

    headings: list[str]
    rows: pd.DataFrame
    blocks: Ints
    """For each row, the number of repeated heading rows above it."""
    separator: str | None
    options: Reading
    notes: list[str]
    strangers: list[str] = field(default_factory=list)
    """Items that the table names and the history lacks."""

    def keep(self, rows: Flags) -> "Sheet":
        return self if rows.all() else replace(self, rows=self.rows[rows], blocks=self.blocks[rows])

    def name(self, column: int) -> str:
        return unicodedata.normalize("NFC", self.headings[column]) or f"column {column + 1}"

    def names(self, columns: list[int]) -> str:
        shown = [repr(self.name(column)) for column in columns]
        return ", ".join(shown if len(shown) <= 6 else [*shown[:4], f"and {len(shown) - 4} more"])

    def find(self, name: str) -> int:
        """A column by its heading, whatever the case and spacing, or else by its number."""
        names = [self.name(column) for column in range(len(self.headings))]
        for tidy in (str, lambda text: re.sub(r"[\s_]+", "", plain(text))):
            matches = [column for column, known in enumerate(names) if tidy(known) == tidy(name)]
            if len(matches) > 1:
                raise InputError(
                    f"several columns are headed {name!r}; give its number, such as {matches[0] + 1}"
                )
            if matches:
                return matches[0]
        if name.isdecimal() and 1 <= int(name) <= len(names):
            return int(name) - 1
        raise InputError(f"no column {name!r}. {suggestion(name, names[:30])}")

    @cached_property
    def words(self) -> list[frozenset[str]]:
        return [words_of(heading) for heading in self.headings]

    def text(self, column: int) -> "pd.Series[str]":
        cells = self.rows[column]
        codes, values = pd.factorize(cells)
        # Excel's ="007" keeps the zeros of a code. Some systems store an accent apart from its letter.
        texts = [unicodedata.normalize("NFC", re.sub(r'^="(.*)"$', r"\1", as_text(v))) for v in values]
        return pd.Series(pd.array([*texts, ""], dtype="str").take(codes), cells.index)

    def sample(self, column: int) -> list[str]:
        """Filled cells from all over the column."""
        cells = self.rows[column].iloc[:: max(1, len(self.rows) // _SAMPLE)]
        return [text for text in map(as_text, cells) if text]

    def is_numeric(self, column: int) -> bool:
        return bool(self._numeric[column])

    @cached_property
    def _numeric(self) -> Flags:
        numeric, blank = numbers.classify(self.rows.iloc[:: max(1, len(self.rows) // 5000)])
        return np.asarray(numeric.any(axis=0) & (numeric.sum(axis=0) >= 0.8 * (~blank).sum(axis=0)))

    def has_figures(self, columns: list[int]) -> Flags:
        """For each row, whether any of the columns holds a number."""
        return np.asarray(numbers.classify(self.rows[columns])[0].any(axis=1))

    def keys(self, columns: list[int]) -> "pd.Series[str]":
        first, *rest = (self.text(column) for column in columns)
        for part in rest:
            first = first + KEY_JOINER + part
        return first

    def numbers(self, columns: list[int]) -> Floats:
        """(rows, columns), with NaN for blanks."""
        cells = self.rows[columns]
        decimal: str | None = self.options.decimal
        if decimal is None:
            rest = [
                c
                for c in range(min(len(self.headings), 30))
                if c not in columns and not self.words[c] & CALENDAR
            ]
            others = self.rows[[column for column in rest if self.is_numeric(column)]].iloc[:5000]
            decimal = numbers.choose_decimal(cells, others, self.separator, self.notes)
        return numbers.to_numbers(cells, decimal, [self.name(column) for column in columns])

    def note_unused(self, used: list[int]) -> None:
        if unused := [
            column for column in range(len(self.headings)) if column not in used and self.sample(column)
        ]:
            self.notes.append(f"columns not used: {self.names(unused)}")

    def leave_out(self, rows: Flags, what: str) -> "Sheet":
        if rows.any():
            places = self.rows.index[rows]
            more = f" and {len(places) - 3:,} more" * (len(places) > 3)
            self.notes.append(f"left out {what}: row {', '.join(map(str, places[:3]))}{more}")
        return self.keep(~rows)


def read_sheet(data: pd.DataFrame | Path, options: Reading) -> Sheet:
    grid = load_grid(data, options.sheet, options.encoding)
    cells, headings, notes = grid.cells, grid.header, grid.notes
    filled = (cells.notna() & (cells != "")).to_numpy(dtype=bool)
    used = filled.any(axis=1)
    cells, filled = cells.loc[np.asarray(used)], filled[used]
    blocks: Ints = np.zeros(len(cells), dtype=np.int64)
    if headings is None and len(cells):
        first = _heading_row(cells, filled)
        if first:
            notes.append(f"skipped the title, down to row {cells.index[first - 1]}")
        headings, cells = list(cells.iloc[first]), cells.iloc[first:]
        if _is_data(cells):
            notes.append("there is no heading row")
            headings, blocks = [""] * len(headings), blocks[first:]
        else:
            cells = cells.iloc[1:]
            repeats = _repeats(cells, headings)
            cells, blocks = cells[~repeats], np.cumsum(repeats, dtype=np.int64)[~repeats]
    if headings is None or cells.empty:
        raise InputError("there are no rows of data; export the data again")
    return Sheet(headings, cells, blocks, grid.separator, options, notes)


def _heading_row(cells: pd.DataFrame, filled: Flags) -> int:
    """The first row as wide as the data; or a later one, if only words lie between."""
    filled = filled[:_SAMPLE]
    extent = filled.shape[1] - filled[:, ::-1].argmax(axis=1)
    count = filled.sum(axis=1)
    wide = (extent >= np.median(extent[len(extent) // 2 :])) & (
        count >= np.median(count[len(count) // 2 :]) / 2
    )
    first = int((wide & (count >= min(2, np.median(count)))).argmax())
    for row in range(first + 1, min(first + 8, len(filled) - 1)):
        if any(
            re.match(r"[\d\W]*\d[\d\W]*$", cell) or date_share([cell]) for cell in cells.iloc[row] if cell
        ):
            break
        if count[row] >= count[first] and words_of(" ".join(cells.iloc[row])) & CALENDAR:
            first = row
    return first


def _is_data(cells: pd.DataFrame) -> bool:
    """Whether the first row is like the rows below it, and so no heading."""
    row = [cell for cell in cells.iloc[0] if cell]
    dated = [column for column, cell in enumerate(cells.iloc[0]) if date_share([cell])]
    if 1 <= len(dated) <= 2:
        return date_share(cells[dated[0]].iloc[1:20]) > 0.8
    return len(row) == 1 and bool(numbers.classify(pd.DataFrame(row, dtype="str"))[0].all())


def _repeats(cells: pd.DataFrame, headings: list[str]) -> Flags:
    named = [column for column, heading in enumerate(headings) if heading][-10:]
    same = np.array([(cells[column] == headings[column]).to_numpy(dtype=bool) for column in named])
    return np.asarray(same.mean(axis=0) > 0.8)
