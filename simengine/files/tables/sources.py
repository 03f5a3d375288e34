"""From a path or a DataFrame to grids. A file's first bytes say what it is, whatever its name."""

import gzip
import io
import os
import re
import zipfile
import zlib
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import pandas as pd

from simengine import limits
from simengine.errors import InputError
from simengine.files.tables.cells import Grid
from simengine.files.tables.delimited import read_delimited
from simengine.files.tables.frames import read_frame, read_parquet
from simengine.files.tables.markup import is_markup, read_markup
from simengine.files.tables.text import read_bytes, to_utf8
from simengine.files.tables.workbooks import read_workbook
from simengine.settings import Reading

Tabular = pd.DataFrame | pd.Series | str | os.PathLike[str]
_SUFFIXES = {
    ".csv",
    ".tsv",
    ".tab",
    ".txt",
    ".dat",
    ".prn",
    ".xls",
    ".xlsx",
    ".xlsm",
    ".xlsb",
    ".ods",
    ".parquet",
    ".gz",
    ".zip",
}
_OTHER_FORMATS = {
    b"%PDF": "a PDF file",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
    b"SQLite format": "a database",
    b"{\\rtf": "a text document",
    b"version https://git-lfs": "a pointer to a file that was never fetched",
}


def name_of(data: object, otherwise: str = "the data") -> str:
    return str(Path(data)) if isinstance(data, str | os.PathLike) else otherwise


def files_in(folder: Path) -> list[Path]:
    """The tables in a folder, without hidden files and Excel's lock files."""
    try:
        paths = sorted(path for path in folder.iterdir() if path.is_file())
    except OSError as error:
        raise InputError(f"{folder}: {error.strerror}; check the path") from None
    found = [
        path for path in paths if path.suffix.lower() in _SUFFIXES and not path.name.startswith((".", "~$"))
    ]
    if not found:
        # A folder for each year, say. Results that were written here are no sales.
        folders = [path for path in sorted(folder.iterdir()) if path.is_dir() and not path.is_symlink()]
        for inner in [path for path in folders if not path.name.startswith(".")]:
            with suppress(InputError):
                found += [] if (inner / "manifest.json").exists() else files_in(inner)
    if not found:
        raise InputError(f"{folder}: the folder holds no CSV, Excel or Parquet file; check the path")
    return found


def load(data: Tabular, options: Reading, percentages: bool = False) -> list[Grid]:
    """With `percentages`, a workbook's cell that shows 25% is read so, and not as 0.25."""
    if isinstance(data, pd.Series):
        data = data.to_frame("demand" if data.name is None else data.name)
    if isinstance(data, pd.DataFrame):
        return [read_frame(data)]
    if not isinstance(data, str | os.PathLike):
        raise InputError(f"must be a path or a DataFrame, not {type(data).__name__}")
    content = read_bytes(Path(data))
    if content.startswith(b"\x1f\x8b"):
        content = _unpacked(gzip.GzipFile(fileobj=io.BytesIO(content)))
    if members := _zipped_tables(content):
        return [
            replace(grid, sheet=f"{name} {grid.sheet}".strip())
            for name, member in members.items()
            for grid in _grids(member, options, percentages)
        ]
    return _grids(content, options, percentages)


def _grids(content: bytes, options: Reading, percentages: bool) -> list[Grid]:
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return read_workbook(content, tuple(options.sheet), percentages)
    for start, kind in _OTHER_FORMATS.items():
        if content.startswith(start):
            raise InputError(f"this is not a table but {kind}; give a CSV, TSV, Excel or Parquet file")
    if content.startswith(b"PAR1"):
        grids, note = [read_parquet(content)], None
    else:
        content, note = _decoded(content, options.encoding)
        if is_markup(content):
            return read_markup(content.decode(), tuple(options.sheet))
        if re.match(rb'\s*(\[\s*)?\{\s*"', content[:200]):
            raise InputError("this is not a table but JSON; give a CSV, TSV, Excel or Parquet file")
        grids = [read_delimited(content, options.separator)]
    if options.sheet:
        raise InputError("this is not a workbook; leave out --sheet")
    return [replace(grid, notes=(note, *grid.notes)) if note else grid for grid in grids]


def _decoded(content: bytes, encoding: str | None) -> tuple[bytes, str | None]:
    declared = is_markup(content) and re.search(rb"""(?:charset|encoding)=["']?([\w-]+)""", content[:2000])
    if declared and not encoding:
        try:
            content.decode()
        except UnicodeError:
            try:
                return to_utf8(content, declared[1].decode())
            except InputError:
                return to_utf8(content)
    return to_utf8(content, encoding)


def _unpacked(file: io.BufferedIOBase) -> bytes:
    pieces, size = [], 0
    try:
        while piece := file.read(1 << 24):
            pieces.append(piece)
            size += len(piece)
            if size > limits.FILE_BYTES:
                raise InputError(f"unpacks to more than {limits.FILE_BYTES / 1024**3:g} GB; split it by item")
    except (OSError, EOFError, zlib.error, zipfile.BadZipFile) as error:
        raise InputError(f"the compressed file is damaged ({error}); export it again") from None
    return b"".join(pieces)


def _zipped_tables(content: bytes) -> dict[str, bytes]:
    """The tables in a zip file that is no workbook itself."""
    if not content.startswith(b"PK\x03\x04"):
        return {}
    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
        if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
            return {}
        members = [
            member
            for member in archive.infolist()
            if Path(member.filename).suffix.lower() in _SUFFIXES
            and not Path(member.filename).name.startswith(".")
        ]
        if sum(member.file_size for member in members) > limits.FILE_BYTES:
            raise InputError(f"unpacks to more than {limits.FILE_BYTES / 1024**3:g} GB; split it by item")
        return {member.filename: archive.read(member) for member in members}
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, OSError, EOFError, RuntimeError, ValueError) as error:
        raise InputError(f"the workbook or zip file is damaged ({error}); export it again") from None
