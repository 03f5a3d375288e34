"""Loading a CSV, Excel or Parquet file as a grid of cells, before anything is known about its layout."""

import csv
import datetime
import gzip
import io
import re
import zipfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from simengine import limits
from simengine.errors import InputError, suggestion
from simengine.files.text import SEPARATORS, decode, find_separator, read_bytes


@dataclass
class Grid:
    """`cells` is indexed by the row numbers that a person would see in the file."""

    cells: pd.DataFrame
    header: list[str] | None = None
    """Known already for Parquet files and DataFrames; otherwise somewhere among the cells."""
    separator: str | None = None
    notes: list[str] = field(default_factory=list)


def load_grid(data: pd.DataFrame | Path, sheet: str | None, encoding: str | None) -> Grid:
    if isinstance(data, pd.DataFrame):
        return _from_frame(data)
    content = read_bytes(data)
    if content.startswith(b"\x1f\x8b"):
        content = _unzipped(content)
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return _from_workbook(content, sheet)
    if sheet is not None:
        raise InputError("this is not a workbook; leave out --sheet")
    return _from_parquet(content) if content.startswith(b"PAR1") else _from_text(content, encoding)


def as_text(value: object) -> str:
    """A typed cell as it would be written in a clean CSV file."""
    if isinstance(value, str):
        return value.strip()
    if value is None or value is pd.NaT or value is pd.NA:
        return ""
    if isinstance(value, float | np.floating):
        return "" if np.isnan(value) else str(int(value)) if float(value).is_integer() else repr(float(value))
    if isinstance(value, pd.Period):
        value = value.start_time
    if isinstance(value, datetime.date):
        return f"{value.year:04}-{value.month:02}-{value.day:02}"
    return str(value)


def _unzipped(content: bytes) -> bytes:
    try:
        unpacked = gzip.GzipFile(fileobj=io.BytesIO(content)).read(limits.FILE_BYTES + 1)
    except (OSError, EOFError) as error:
        raise InputError(f"the compressed file is damaged ({error}); export it again") from None
    if len(unpacked) > limits.FILE_BYTES:
        raise InputError(f"unpacks to more than {limits.FILE_BYTES / 1024**3:g} GB; split it by item")
    return unpacked


def _from_frame(frame: pd.DataFrame) -> Grid:
    # Unnamed whole numbers are row numbers; any other index holds dates or items.
    if any(name is not None for name in frame.index.names) or not pd.api.types.is_integer_dtype(frame.index):
        names = [name or "" for name in frame.index.names]
        frame = frame.set_axis([_column_name(name) for name in frame.columns], axis=1)
        frame = frame.reset_index(names=names, allow_duplicates=True)
    header = [_column_name(name) for name in frame.columns]
    cells = frame.set_axis(range(len(header)), axis=1).set_axis(range(1, len(frame) + 1))
    for place in range(len(header)):
        column = cells[place]
        if not pd.api.types.is_numeric_dtype(column) or pd.api.types.is_bool_dtype(column):
            codes, values = pd.factorize(column)
            cells[place] = pd.array([*map(as_text, values), ""], dtype="str").take(codes)
    return Grid(cells, header)


def _column_name(name: object) -> str:
    return as_text(name[-1] if isinstance(name, tuple) else name)


def _from_parquet(content: bytes) -> Grid:
    from pyarrow import ArrowException, parquet

    try:
        file = parquet.ParquetFile(io.BytesIO(content))
        _refuse_size(file.metadata.num_rows, file.metadata.num_columns)
        return _from_frame(file.read().to_pandas())
    except (ArrowException, OSError) as error:
        raise InputError(f"the Parquet file is damaged ({error}); export it again") from None


def _from_workbook(content: bytes, sheet: str | None) -> Grid:
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    try:
        if content.startswith(b"PK"):
            _refuse_large_workbook(zipfile.ZipFile(io.BytesIO(content)))
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        names = [
            meta.name for meta in book.sheets_metadata if sheet or meta.visible == SheetVisibleEnum.Visible
        ]
        if sheet is not None:
            numbered = names[int(sheet) - 1 : int(sheet)] if sheet.isdecimal() else []
            chosen = [name for name in names if name.casefold() == sheet.casefold()] or numbered
            if not chosen:
                raise InputError(f"no sheet {sheet!r}. {suggestion(sheet, names)}")
            names = chosen
        sheets = {name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in names}
    except (CalamineError, zipfile.BadZipFile, OSError) as error:
        raise InputError(f"cannot be read as a workbook ({error}); save it again as .xlsx or .csv") from None
    tables = [name for name, rows in sheets.items() if _holds_figures(rows)] or names[:1]
    if len(tables) != 1:
        raise InputError(f"several sheets hold figures ({', '.join(tables)}); choose one with --sheet")
    cells = pd.DataFrame([[as_text(cell) for cell in row] for row in sheets[tables[0]]], dtype="str")
    return Grid(cells.set_axis(range(1, len(cells) + 1)), notes=[f"read the sheet {tables[0]!r}"])


def _holds_figures(rows: list[list[Any]]) -> bool:
    return sum(bool(re.fullmatch(r"-?[\d.,]+", as_text(cell))) for row in rows[:50] for cell in row) >= 4


def _refuse_large_workbook(archive: zipfile.ZipFile) -> None:
    if sum(member.file_size for member in archive.infolist()) > limits.UNPACKED_WORKBOOK_BYTES:
        raise InputError(
            f"unpacks to more than {limits.UNPACKED_WORKBOOK_BYTES / 1024**3:g} GB; save it as CSV"
        )
    # The reader allocates the whole rectangle of a sheet, so one far-off cell could exhaust the memory.
    for name in archive.namelist():
        if name.startswith("xl/worksheets/") and name.endswith(".xml"):
            rows, letters = 0, b""
            with archive.open(name) as sheet:
                while chunk := sheet.read(1 << 24):
                    places = re.findall(rb'<c r="([A-Z]{1,3})(\d+)"[^>/]*>', chunk)
                    rows = max([rows, *(int(row) for _, row in places[-1:])])
                    letters = max({letters, *(column for column, _ in places)}, key=lambda c: (len(c), c))
            _refuse_size(rows, sum((letter - 64) * 26**power for power, letter in enumerate(letters[::-1])))


def _refuse_size(rows: int, columns: int) -> None:
    if rows * columns > limits.HISTORY_CELLS:
        raise InputError(
            f"{rows:,} rows by {columns:,} columns is more than {limits.HISTORY_CELLS:,} cells; "
            "delete stray cells, or split the file by item"
        )


def _from_text(content: bytes, encoding: str | None) -> Grid:
    text, assumed = decode(content, encoding)
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a\0")
    if "\0" in text:
        raise InputError("this is not a table, as it holds NUL bytes; give a CSV, TSV, Excel or Parquet file")
    if not text.strip():
        raise InputError("the file is empty; export the data again")
    separator, text = find_separator(text)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        width = max(map(len, reader))
        _refuse_size(reader.line_num, width)
        cells = pd.read_csv(
            io.BytesIO(text.encode("utf-8", "replace")),
            sep=separator,
            header=None,
            names=range(width),
            index_col=False,
            dtype="str",
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
        )
    except (csv.Error, pd.errors.ParserError) as error:
        raise InputError(f"a quotation mark is never closed ({error}); correct that row") from None
    cells = cells.fillna("").apply(lambda column: column.str.strip())
    notes = [assumed] if assumed else []
    if separator != ",":
        notes.append(f"columns are separated by {SEPARATORS.get(separator, repr(separator))}")
    return Grid(cells.set_axis(range(1, len(cells) + 1)), separator=separator, notes=notes)
