"""A rectangle of cells, as codes into one list of distinct texts, so that each text is worked on once."""

import datetime
import re
import unicodedata
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from simengine import limits
from simengine.arrays import Flags, Floats, Ints
from simengine.errors import InputError

Codes = NDArray[np.int32]
BLANK = 0
_NOTHING = pa.array([""], pa.large_string())
_TALL = 100_000
_UNTIDY = r'^ | $|  |^="|^\'[\d=+@-]|[^\x20-\x7e]'
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff\xad"))


@dataclass(frozen=True)
class Cells:
    codes: Codes
    """(columns, rows). A blank has the code `BLANK`."""
    texts: pa.Array
    exact: Floats
    """For each text, the number if it is a typed fraction, whose point no option may reinterpret; or NaN."""

    def texts_of(self, codes: Codes) -> "pd.Series[str]":
        return pd.Series(self.texts.take(codes), dtype="str")

    def list_of(self, codes: Codes) -> list[str]:
        return list(self.texts.take(codes).to_pylist())

    def with_codes(self, codes: Codes) -> "Cells":
        return Cells(codes, self.texts, self.exact)


@dataclass(frozen=True)
class Grid:
    """A file or one of its sheets, before anything is known about its layout."""

    cells: Cells
    sheet: str = ""
    header: list[list[str]] | None = None
    """The heading rows of a Parquet file or DataFrame. Elsewhere they are somewhere among the cells."""
    separator: str | None = None
    uneven: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    """The rows, from 0, that have more or fewer cells than most."""
    notes: tuple[str, ...] = ()


def refuse_size(rows: int, columns: int) -> None:
    if rows * columns > limits.HISTORY_CELLS:
        raise InputError(
            f"{rows:,} rows by {columns:,} columns is more than {limits.HISTORY_CELLS:,} cells; "
            "delete stray cells, or split the file by item"
        )


def tidy(text: str) -> str:
    """Without the differences that a person cannot see. Excel's ="007" and '007 keep the zeros of a code."""
    text = " ".join(unicodedata.normalize("NFC", text).translate(_INVISIBLE).split())
    return re.sub(r"^=\"(.*)\"$|^'(?=\d+$)", lambda match: match[1] or "", text)


def as_text(value: object) -> str:
    """A typed cell as it would be written in a clean CSV file."""
    if isinstance(value, str):
        return value.encode(errors="replace").decode()
    if value is None or value is pd.NaT or value is pd.NA:
        return ""
    if isinstance(value, float | np.floating):
        return "" if np.isnan(value) else str(int(value)) if float(value).is_integer() else repr(float(value))
    if isinstance(value, bytes):
        return value.decode(errors="backslashreplace")
    if isinstance(value, pd.Period):
        value = value.start_time
    if isinstance(value, datetime.date):
        day = f"{value.year:04}-{value.month:02}-{value.day:02}"
        if isinstance(value, datetime.datetime) and (value.hour or value.minute):
            zone = "Z" if value.utcoffset() == datetime.timedelta(0) else ""
            return f"{day} {value.hour:02}:{value.minute:02}:{value.second:02}{zone}"
        return day
    return str(value)


def from_strings(columns: list[list[pa.Array]]) -> Cells:
    """Each column's text comes in any number of pieces."""
    height = sum(map(len, columns[0]))
    if height < _TALL:
        return _encoded([piece for column in columns for piece in column], len(columns))
    # Apart, the columns can be worked on at once. A text then has one code only within its column.
    codes = np.empty((len(columns), height), dtype=np.int32)

    def encode(column: int) -> pa.Array:
        cells = _encoded(columns[column], 1)
        codes[column] = cells.codes[0]
        return cells.texts[1:]

    with ThreadPoolExecutor(pa.cpu_count()) as pool:
        texts = list(pool.map(encode, range(len(columns))))
        starts = np.cumsum([0, *map(len, texts)], dtype=np.int32)
        list(pool.map(lambda own, start: np.add(own, start, out=own, where=own != BLANK), codes, starts))
    return Cells(codes, pa.concat_arrays([_NOTHING, *texts]), np.full(starts[-1] + 1, np.nan))


def _encoded(pieces: list[pa.Array], width: int) -> Cells:
    encoded = pa.chunked_array([pa.array([""]), *pieces]).dictionary_encode()
    codes = np.concatenate([chunk.indices.to_numpy() for chunk in encoded.chunks])[1:]
    texts = encoded.chunks[-1].dictionary.cast(pa.large_string())
    cells = Cells(codes.reshape(width, -1), _tidied(texts), np.full(len(texts), np.nan))
    return cells if cells.texts is texts else merged(cells)


def from_rows(rows: list[list[Any]]) -> Cells:
    """From typed cells, as a workbook has them."""
    width = max(map(len, rows), default=0)
    refuse_size(len(rows), width)
    values = np.full((len(rows), width), "", dtype=object)
    for place, row in enumerate(rows):
        # True equals 1, and would share its code.
        values[place, : len(row)] = [str(cell) if type(cell) is bool else cell for cell in row]
    codes, distinct = pd.factorize(values.T.ravel(), use_na_sentinel=False)
    return typed(codes.reshape(width, len(rows)), *spelled(list(distinct)))


def spelled(values: list[Any]) -> tuple[pa.Array, Floats]:
    """The text of each value, and the value where it is a fraction."""
    values = [_from_decimal(value) if isinstance(value, Decimal) else value for value in values]
    numbers = np.array(
        [value if isinstance(value, float | np.floating) else 0 for value in values], dtype=float
    )
    return pa.array(map(as_text, values), pa.large_string()), fractions(numbers)


def _from_decimal(value: Decimal) -> int | float:
    return int(value) if value.is_finite() and value == int(value) else float(value)


def fractions(numbers: Floats) -> Floats:
    return np.where(np.isfinite(numbers) & (numbers != np.floor(numbers)), numbers, np.nan)


def typed(codes: NDArray[np.integer], texts: pa.Array, exact: Floats) -> Cells:
    return merged(Cells(codes.astype(np.int32, copy=False), _tidied(texts), exact))


def _tidied(texts: pa.Array) -> pa.Array:
    untidy = pc.match_substring_regex(texts, _UNTIDY)
    before = texts.filter(untidy).to_pylist()
    after = list(map(tidy, before))
    return texts if after == before else pc.replace_with_mask(texts, untidy, pa.array(after, texts.type))


def merged(cells: Cells) -> Cells:
    """Equal texts get one code, and a blank gets `BLANK`. Typed fractions stay apart from text."""
    is_text: Flags = np.isnan(cells.exact)
    words = pa.concat_arrays([_NOTHING, cells.texts.filter(is_text)]).dictionary_encode()
    numbers, distinct = pd.factorize(cells.exact[~is_text])
    first = np.zeros(len(distinct), dtype=np.int64)
    first[numbers] = np.flatnonzero(~is_text)
    code = np.empty(len(is_text), dtype=np.int32)
    code[is_text], code[~is_text] = words.indices.to_numpy()[1:], numbers + len(words.dictionary)
    return Cells(
        code[cells.codes],
        pa.concat_arrays([words.dictionary, cells.texts.take(first)]),
        np.concatenate([np.full(len(words.dictionary), np.nan), distinct]),
    )


def stacked(parts: list[Cells]) -> Cells:
    """One below the other."""
    starts = np.cumsum([0, *(len(part.texts) for part in parts)], dtype=np.int32)
    codes = np.hstack([part.codes + start for part, start in zip(parts, starts, strict=False)])
    texts = pa.concat_arrays([part.texts for part in parts])
    return merged(Cells(codes, texts, np.concatenate([part.exact for part in parts])))


def distinct(codes: NDArray[np.integer]) -> tuple[Ints, Codes]:
    """Each cell's place among the distinct codes, and those codes in the order in which they first occur."""
    places, found = pd.factorize(codes.ravel())
    return places.reshape(codes.shape), found.astype(np.int32, copy=False)


def combined(*keys: NDArray[Any]) -> Ints:
    """One code, from 0, for each distinct combination."""
    joint: Ints = pd.factorize(keys[0], use_na_sentinel=False)[0]
    for key in keys[1:]:
        codes, values = pd.factorize(key, use_na_sentinel=False)
        joint = pd.factorize(joint * len(values) + codes)[0]
    return joint


def first_rows(label: Ints) -> Ints:
    """Where each label first occurs, for labels that are numbered in that order."""
    return np.flatnonzero(np.diff(np.maximum.accumulate(label), prepend=-1))


def last_where(flags: Flags) -> Ints:
    """For each row, the nearest flagged row at or above it; -1 if there is none."""
    return np.maximum.accumulate(np.where(flags, np.arange(len(flags)), -1))
