"""Opening a file that holds one table."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress

from simengine.errors import InputError
from simengine.files.tables.headings import NoHistoryError, tables_in
from simengine.files.tables.sheet import Sheet
from simengine.files.tables.sources import Tabular, load, name_of
from simengine.settings import Reading


@contextmanager
def opened(data: Tabular, options: Reading, label: str) -> Iterator[tuple[Sheet, str]]:
    """The table and its name, which any error inside the block is given."""
    name = name_of(data, label)
    try:
        yield _only_table(data, options), name
    except InputError as error:
        raise error.within(name) from None


def _only_table(data: Tabular, options: Reading) -> Sheet:
    sheets: list[Sheet] = []
    for grid in load(data, options):
        with suppress(NoHistoryError):
            sheets += tables_in(grid, options)
    if not sheets:
        raise InputError("there are no rows of data; export the data again")
    with_figures = [sheet for sheet in sheets if sheet.sample.is_numeric.any()] or sheets[:1]
    if len(with_figures) > 1:
        names = ", ".join(sheet.parts[0].sheet for sheet in with_figures)
        raise InputError(f"several sheets hold figures ({names}); save the one that is meant by itself")
    if name := with_figures[0].parts[0].sheet:
        with_figures[0].notes.insert(0, f"read the sheet {name!r}")
    return with_figures[0]
