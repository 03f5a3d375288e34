"""Reading a demand history from files, a folder or a DataFrame."""

import os
from dataclasses import replace
from pathlib import Path
from typing import cast

from simengine.checks import as_list
from simengine.errors import InputError
from simengine.files.histories.joining import read_together
from simengine.files.histories.records import Records, to_history
from simengine.files.tables.headings import NoHistoryError, tables_in
from simengine.files.tables.sheet import Sheet
from simengine.files.tables.sources import Tabular, files_in, load, name_of
from simengine.model.history import History
from simengine.settings import Reading
from simengine.texts import arrow_texts


@arrow_texts()
def read_history(data: object, options: Reading | None = None) -> History:
    return data if isinstance(data, History) else read_with_records(data, options or Reading())[0]


def read_with_records(data: object, options: Reading) -> tuple[History, Records]:
    given = cast(list[Tabular], as_list(data))
    if not given:
        raise InputError("no file is given; name a file or a folder")
    try:
        return _read(given, options)
    except InputError:
        raise
    except (LookupError, ValueError, ArithmeticError) as error:
        # No list of checks foresees every table. The cause stays attached for whoever looks into it.
        raise InputError(
            f"{name_of(given[0])}: the table's shape was not understood ({type(error).__name__}: {error}); "
            "save it with one heading row and the columns date, item and quantity"
        ) from error


def sheets_of(given: list[Tabular], options: Reading) -> tuple[list[Sheet], list[Tabular]]:
    """And the files that they are from."""
    sources: list[Tabular] = []
    for entry in given:
        sources += files_in(folder) if (folder := _folder(entry)) else [entry]
    sheets: list[Sheet] = []
    for number, source in enumerate(sources, 1):
        file = name_of(source, f"table {number}") if len(sources) > 1 else ""
        try:
            sheets += _tables(source, options, file, may_be_empty=len(sources) > 1)
        except InputError as error:
            raise error.within(file or name_of(source)) from None
    return sheets, sources


def _read(given: list[Tabular], options: Reading) -> tuple[History, Records]:
    sheets, sources = sheets_of(given, options)
    name = name_of(given[0]) + (f" and {len(given) - 1} more" if len(given) > 1 else "")
    try:
        if not sheets:
            raise InputError("there are no rows of data; export the data again")
        records = read_together(sheets, options, were_named=not any(map(_folder, given)))
        if len(sheets) == 1 and (sheet := sheets[0].parts[0].sheet):
            records.findings.notes.insert(0, f"read the sheet {sheet!r}")
        history = to_history(records, name, options)
    except InputError as error:
        is_placed = len(sources) > 1 and str(error).startswith(tuple(map(name_of, sources)))
        raise (error if is_placed else error.within(name)) from None
    paths = tuple(Path(source) for source in sources if isinstance(source, str | os.PathLike))
    return replace(history, origin=replace(history.origin, paths=paths)), records


def _folder(entry: Tabular) -> Path | None:
    is_path = isinstance(entry, str | os.PathLike) and os.fspath(entry)
    return Path(name_of(entry)) if is_path and Path(name_of(entry)).is_dir() else None


def _tables(source: Tabular, options: Reading, file: str, may_be_empty: bool) -> list[Sheet]:
    grids, tables = load(source, options), []
    for grid in grids:
        try:
            tables += tables_in(grid, options, file, name_of(source, ""))
        except NoHistoryError:
            # A week without sales is exported as its headings alone.
            if len(grids) == 1 and not may_be_empty:
                raise
    return tables
