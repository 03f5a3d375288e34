"""From a buyer's file to its tables, each under its headings."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from simengine.arrays import Ints
from simengine.errors import InputError
from simengine.files.lexicon.buying import heading_meaning, time_unit
from simengine.files.reading import Findings
from simengine.files.tables import numbers
from simengine.files.tables.cells import BLANK, Grid
from simengine.files.tables.headings import NoHistoryError, tables_in
from simengine.files.tables.sheet import Part, Sheet
from simengine.files.tables.sources import Tabular, load
from simengine.settings import Reading

_TOP, _WIDEST, _MOST_UNIT_ROWS = 30, 60, 4


@contextmanager
def placed_in(name: str) -> Iterator[None]:
    """Any error inside the block is given the file's name."""
    try:
        yield
    except InputError as error:
        raise error.within(name) from None
    except (LookupError, ValueError, ArithmeticError) as error:
        # No list of checks foresees every table. The cause stays attached for whoever looks into it.
        raise InputError(
            f"{name}: the table's shape was not understood ({type(error).__name__}: {error}); "
            "save it with one heading row"
        ) from error


def sheets_in(data: Tabular, options: Reading, items: Collection[str] = ()) -> list[Sheet]:
    """A table with headings alone has no rows. Given the `items`, none of them is taken for a heading."""
    sheets = []
    for grid in grids_in(data, options):
        try:
            found = tables_in(grid, options)
        except NoHistoryError:
            found = []
        if items and not grid.header and len(found) <= 1:
            found = _under_plainest_row(grid, options, found, items)
        elif not found and grid.header:
            found = [_without_rows(grid, options, grid.header[-1])]
        sheets += [with_unit_rows(sheet) for sheet in found]
    return sheets


def grids_in(data: Tabular, options: Reading) -> list[Grid]:
    """The encoding may be meant for the history, so it is only for text that does not show its own."""
    try:
        grids = load(
            data,
            Reading(decimal=options.decimal, separator=options.separator, sheet=options.sheet),
            percentages=True,
        )
    except InputError:
        if not options.encoding:
            raise
        return load(data, options, percentages=True)
    was_guessed = any(note.startswith("the text is") for grid in grids for note in grid.notes)
    if options.encoding and was_guessed:
        try:
            return load(data, options, percentages=True)
        except InputError:
            return grids
    return grids


def _understood(texts: list[str]) -> int:
    meanings = [heading_meaning(text) for text in texts[:_WIDEST] if text]
    return sum(bool(meaning.ideas) and not meaning.unknown for meaning in meanings)


def _under_plainest_row(
    grid: Grid, options: Reading, found: list[Sheet], items: Collection[str]
) -> list[Sheet]:
    """Cells such as "TBD" or "14 days" make a first row look like headings. Then the words decide."""
    filled, rows = top_rows(grid)
    scores = [_understood(texts) for texts in rows]
    if max(scores, default=0) < 2:
        return found
    best = int(np.argmax(scores))
    if best == len(rows) - 1 and len(rows) < _TOP and scores[best] > 0.5 * sum(map(bool, rows[best])):
        return [_without_rows(grid, options, rows[best])]
    if found:
        heading_cells = {text for level in found[0].levels for text in level}
        below = [
            texts
            for row, texts in zip(filled, rows, strict=True)
            if filled[best] < row < found[0].rows[0] - 1
        ]
        has_lost_data = any(text in items for texts in below for text in texts[:3]) or any(
            set(texts) - {""} <= heading_cells and _understood(texts) < 0.5 * sum(map(bool, texts))
            for texts in below
            if len(grid.cells.codes) <= _WIDEST
        )
        is_among_data = found[0].rows[0] - 1 <= filled[best] and _understood(found[0].headings) < scores[best]
        if not has_lost_data and not is_among_data:
            return found
    return under_row(grid, options, int(filled[best]))


def top_rows(grid: Grid) -> tuple[Ints, list[list[str]]]:
    """The first rows that are not empty, and their texts."""
    filled = np.flatnonzero((grid.cells.codes != BLANK).any(axis=0))[:_TOP]
    return filled, [grid.cells.list_of(grid.cells.codes[:, row]) for row in filled]


def under_row(grid: Grid, options: Reading, row: int) -> list[Sheet]:
    """With this row as the headings."""
    codes = grid.cells.codes.copy()
    headings = grid.cells.list_of(codes[:, row])
    is_heading = (codes == codes[:, [row]]).all(axis=0)
    codes[:, is_heading | (np.arange(codes.shape[1]) < row)] = BLANK
    if (codes == BLANK).all():
        return [_without_rows(grid, options, headings)]
    return tables_in(replace(grid, cells=grid.cells.with_codes(codes), header=[headings]), options)


def _without_rows(grid: Grid, options: Reading, headings: list[str]) -> Sheet:
    none = np.zeros(0, dtype=np.int64)
    cells = grid.cells.with_codes(grid.cells.codes[:, :0])
    return Sheet(
        headings, [headings], cells, none, none, [Part(sheet=grid.sheet)], none > 0, None, options, Findings()
    )


def with_unit_rows(sheet: Sheet) -> Sheet:
    """Rows such as "(weeks)" and "(Euro per year)" under the headings belong to them."""
    headings, count = sheet.headings, 0
    for row in range(min(len(sheet) - 1, _MOST_UNIT_ROWS)):
        texts = sheet.cells.texts_of(sheet.codes[:, row])
        if texts.iloc[0] or numbers.classify(texts)[0].any() or not all(map(_is_unit, filter(None, texts))):
            break
        headings = [
            f"{heading} ({text.strip('()')})" if text else heading
            for heading, text in zip(headings, texts, strict=True)
        ]
        count += 1
    return replace(sheet, headings=headings).keep(np.arange(len(sheet)) >= count) if count else sheet


def _is_unit(text: str) -> bool:
    meaning = heading_meaning(text)
    is_known = not meaning.unknown and (
        time_unit(meaning) is not None or meaning.only("qty", "money", "percent")
    )
    return is_known or (text.startswith("(") and text.endswith(")"))
