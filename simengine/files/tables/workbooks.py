"""Excel and OpenDocument workbooks."""

import io
import os
import re
import sys
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from simengine import limits
from simengine.errors import InputError, suggestion
from simengine.files.tables.cells import Grid, from_rows, refuse_size
from simengine.files.tables.percentages import percent_styles, with_percent_signs
from simengine.phrases import listed

UNCALCULATED = "#UNCALCULATED!"
_CELL = re.compile(rb'<(?:\w+:)?c\s[^>]*?\br="([A-Z]{1,3})(\d+)"[^>]*?(?<!/)>.*?</(?:\w+:)?c>', re.DOTALL)
_ERROR = re.compile(rb"""(<(?:\w+:)?c\s[^>]*?\bt=)["']e["']""")
_FORMULA_ALONE = re.compile(
    rb'<c (r="\w+")(?![^>]*t="str")[^>]*><f[^>]*?(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>'
)
_FAR_COLUMNS, _FAR_ROWS, _FEW = 100, 5000, 20


def read_workbook(content: bytes, wanted: tuple[str, ...], percentages: bool = False) -> list[Grid]:
    """The sheets that are named, or else all that are visible. With `percentages`, 25% is not 0.25."""
    try:
        with _quiet():
            if content.startswith(b"\xd0"):
                return _read_old(content, wanted)
            return _read_new(content, wanted, percentages)
    except (InputError, KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:  # A panic in the Rust reader is no Exception.
        cause = str(error)[:100] or type(error).__name__
        raise InputError(f"cannot be read as a workbook ({cause}); save it again as .xlsx or .csv") from None


@contextmanager
def _quiet() -> Iterator[None]:
    """A panic prints its own backtrace, past `sys.stderr`."""
    try:
        sys.stderr.flush()
        saved = os.dup(2)
    except (OSError, AttributeError):
        yield
        return
    try:
        with open(os.devnull, "wb") as nowhere:  # noqa: PTH123
            os.dup2(nowhere.fileno(), 2)
        yield
    finally:
        os.dup2(saved, 2)
        os.close(saved)


def chosen_sheets(visible: dict[str, bool], wanted: tuple[str, ...]) -> list[str]:
    names, chosen = list(visible), []
    for sheet in wanted:
        numbered = names[int(sheet) - 1 : int(sheet)] if sheet.isdecimal() else []
        found = [name for name in names if name.strip().casefold() == sheet.casefold()] or numbered
        if not found:
            raise InputError(f"no sheet {sheet!r}. {suggestion(sheet, names)}")
        chosen += found
    return list(dict.fromkeys(chosen)) or [name for name in names if visible[name]]


def _read_old(content: bytes, wanted: tuple[str, ...]) -> list[Grid]:
    """With xlrd, as calamine reads an error cell as a blank."""
    import xlrd

    if "EncryptedPackage".encode("utf-16-le") in content:
        raise InputError("the workbook has a password; save a copy without one")
    book = xlrd.open_workbook(
        file_contents=content, ragged_rows=True, logfile=io.StringIO(), ignore_workbook_corruption=True
    )
    convert: dict[int, Callable[[Any], Any]] = {
        xlrd.XL_CELL_DATE: lambda v: xlrd.xldate_as_datetime(v, book.datemode) if 1 <= v < 2e6 else v,
        xlrd.XL_CELL_ERROR: lambda code: xlrd.error_text_from_code.get(code, "#ERROR!"),
        xlrd.XL_CELL_BOOLEAN: bool,
    }
    grids = []
    for name in chosen_sheets({sheet.name: not sheet.visibility for sheet in book.sheets()}, wanted):
        rows = [
            [convert[cell.ctype](cell.value) if cell.ctype in convert else cell.value for cell in row]
            for row in book.sheet_by_name(name).get_rows()
        ]
        grids.append(Grid(from_rows(rows), name))
    return grids


def _read_new(content: bytes, wanted: tuple[str, ...], percentages: bool) -> list[Grid]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    content, notes = _mended(content, percentages)
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    visible = {
        sheet.name: sheet.visible == SheetVisibleEnum.Visible
        for sheet in book.sheets_metadata
        if sheet.typ == SheetTypeEnum.WorkSheet
    }
    return [
        Grid(from_rows(_rows(book.get_sheet_by_name(name))), name, notes=notes)
        for name in chosen_sheets(visible, wanted)
    ]


def _rows(sheet: Any) -> list[list[Any]]:
    if sheet.start is None:
        return []
    refuse_size(sheet.total_height + 1, sheet.total_width + 1)
    rows: list[list[Any]] = []
    try:
        for row in sheet.iter_rows():
            rows.append([""] * sheet.start[1] + row)
    except (KeyboardInterrupt, MemoryError):
        raise
    except BaseException:
        raise InputError(
            f"sheet {sheet.name!r}, row {len(rows) + 1}: a cell is formatted as a date but is none; "
            "correct it"
        ) from None
    return rows


def _mended(content: bytes, percentages: bool) -> tuple[bytes, tuple[str, ...]]:
    """The workbook with what calamine would misread, or spend its time on, put right."""
    archive = zipfile.ZipFile(io.BytesIO(content))
    if sum(member.file_size for member in archive.infolist()) > limits.UNPACKED_WORKBOOK_BYTES:
        raise InputError(
            f"unpacks to more than {limits.UNPACKED_WORKBOOK_BYTES / 1024**3:g} GB; save it as CSV"
        )
    changed, strays = {}, []
    has_styles = percentages and "xl/styles.xml" in archive.namelist()
    styles = percent_styles(archive.read("xl/styles.xml")) if has_styles else []
    for name in archive.namelist():
        if re.fullmatch(r"xl/worksheets/[^/]+\.xml", name):
            before = archive.read(name)
            after, far = _without_far_cells(with_percent_signs(_errors_as_text(before), styles))
            strays += far
            if after != before:
                changed[name] = after
    if not changed:
        return content, ()
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as copy:
        for name in dict.fromkeys(archive.namelist()):
            copy.writestr(name, changed.get(name) or archive.read(name))
    notes = (f"left out what lies far from the table: {listed(strays, 3)}",) if strays else ()
    return packed.getvalue(), notes


def _errors_as_text(sheet: bytes) -> bytes:
    """Errors, and formulas that were never calculated, would come out as blanks."""
    if b't="e"' in sheet or b"t='e'" in sheet:
        sheet = _ERROR.sub(rb'\1"str"', sheet)
    if b"<f" in sheet:
        sheet = _FORMULA_ALONE.sub(rb'<c \1 t="str"><v>' + UNCALCULATED.encode() + b"</v></c>", sheet)
    return sheet


def _without_far_cells(sheet: bytes) -> tuple[bytes, list[str]]:
    """The reader allocates a sheet's whole rectangle, so one far-off cell could exhaust the memory."""
    last_rows = re.findall(rb'\br="[A-Z]*(\d+)"', sheet[max(sheet.rfind(b"row "), 0) :][:1000])
    is_tall = max(map(int, last_rows), default=0) > sheet.count(b"row>") + _FAR_ROWS
    if not is_tall and not re.search(rb' r="[A-Z]{2,3}\d', sheet):
        return sheet, []
    places = _CELL.findall(sheet)
    if not places:
        return sheet, []
    columns = {letters: _column_number(letters) for letters in {letters for letters, _ in places}}
    last_column = _edge([columns[letters] for letters, _ in places], _FAR_COLUMNS)
    last_row = _edge([int(row) for _, row in places], _FAR_ROWS)
    refuse_size(last_row, last_column)
    far = {(letters, row) for letters, row in places if columns[letters] > last_column or int(row) > last_row}
    if far:
        sheet = _CELL.sub(lambda cell: b"" if cell.groups() in far else cell[0], sheet)
    return sheet, sorted(f"cell {b''.join(place).decode()}" for place in far)


def _column_number(letters: bytes) -> int:
    return int(sum((letter - 64) * 26**power for power, letter in enumerate(letters[::-1])))


def _edge(places: list[int], far: int) -> int:
    """The last row or column before a wide gap with only a few cells beyond it."""
    last = np.sort(places)[-_FEW:]
    gaps = np.flatnonzero(np.diff(last) > far)
    return int(last[gaps[0]] if len(gaps) else last[-1])
