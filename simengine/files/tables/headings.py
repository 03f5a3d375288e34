"""Finding the tables in a grid: the heading rows, the title above them, and the rows below."""

import re
from dataclasses import replace

import numpy as np

from simengine.arrays import Flags, Ints
from simengine.errors import InputError
from simengine.files.lexicon.meaning import meaning_of
from simengine.files.reading import Findings
from simengine.files.tables import numbers
from simengine.files.tables.cells import BLANK, Cells, Grid, distinct
from simengine.files.tables.sheet import Part, Sheet
from simengine.files.tables.spellings import is_date, is_year, part_of
from simengine.settings import Reading

_EMPTY, _WORDS, _FIGURE, _DATE = range(4)
_TOP, _CELLS, _MOST_LEVELS = 200, 60_000, 6


class NoHistoryError(InputError):
    """The table is sound, but is not one of demand."""


def tables_in(grid: Grid, options: Reading, file: str = "", name: str = "") -> list[Sheet]:
    """One table, or several where the headings change further down."""
    filled = grid.cells.codes != BLANK
    rows = np.flatnonzero(filled.any(axis=0))
    cells = grid.cells if len(rows) == filled.shape[1] else grid.cells.with_codes(grid.cells.codes[:, rows])
    whole = Sheet(
        headings=[""] * len(filled),
        levels=[],
        cells=cells,
        rows=rows + 1,
        part=np.zeros(len(rows), dtype=np.int64),
        parts=[Part(file, grid.sheet, name=name)],
        uneven=np.isin(rows, grid.uneven),
        separator=grid.separator,
        options=options,
        findings=Findings(list(grid.notes)),
    )
    tables = [_headed(whole, grid.header)] if grid.header else _found_in(whole) if len(whole) else []
    if not any(map(len, tables)):
        raise NoHistoryError("there are no rows of data; export the data again")
    return [table for table in tables if len(table)]


def _headed(sheet: Sheet, levels: list[list[str]]) -> Sheet:
    headings = [" ".join(dict.fromkeys(filter(None, names))) for names in zip(*levels, strict=True)]
    return replace(sheet, headings=headings, levels=levels)


def _found_in(rest: Sheet) -> list[Sheet]:
    tables: list[Sheet] = []
    while len(rest):
        top = _Top(rest.cells)
        first, main, last = top.heading_rows()
        title = tuple(top.line(row) for row in range(first))
        if first and not tables:
            rest.notes.append(f"skipped the title, down to row {rest.rows[first - 1]}")
        if last < first:
            rest.notes.append("there is no heading row")
        end = len(rest) if last < first else _next_table(rest, top, main, last)
        place = np.arange(len(rest))
        table = replace(
            rest, parts=[replace(rest.parts[0], title=title)], findings=Findings(list(rest.notes))
        )
        table = _headed(table, _spanned(top.texts[first : last + 1]) or [[""] * len(rest.headings)])
        body = (place > last) & (place < end)
        tables.append(
            _in_pages(table, body, range(first, last + 1), main) if last >= first else table.keep(body)
        )
        rest = rest.keep(place >= end)
    return tables


class _Top:
    """The first rows, with the kind of each cell."""

    def __init__(self, cells: Cells) -> None:
        height = max(12, min(_TOP, _CELLS // len(cells.codes)))
        label, codes = distinct(cells.codes[:, :height].T)
        texts = cells.texts_of(codes)
        is_figure, is_blank = numbers.classify(texts)
        kinds = np.select([is_blank, is_figure], [_EMPTY, _FIGURE], _WORDS)
        for place, text in enumerate(texts):
            if kinds[place] == _WORDS and is_date(text):
                kinds[place] = _DATE
        self.kinds: Ints = kinds[label]
        self.texts: list[list[str]] = texts.to_numpy(dtype=object)[label].tolist()
        self.count = (codes[label] != BLANK).sum(axis=1)
        # Titles and headings come first, and footers are narrow, so the wide later rows show the data.
        later = np.arange(len(self.count))[len(self.count) // 2 :]
        self.width = np.percentile(self.count[later], 75)
        wide = np.flatnonzero(self.count >= 0.5 * self.width)
        body = self.kinds[wide[len(wide) // 3 + 1 :] if len(wide) > 1 else wide]
        tally = np.array([(body == kind).sum(axis=0) for kind in (_WORDS, _FIGURE, _DATE)])
        self.usual = np.where(tally.any(axis=0), tally.argmax(axis=0) + _WORDS, _EMPTY)
        self.valued: Flags = self.usual >= _FIGURE

    def line(self, row: int) -> str:
        return " ".join(filter(None, self.texts[row]))

    def is_run(self, row: int) -> bool:
        """Whether the row's figures are a run of periods, such as years, and so no data."""
        texts = [text for text, kind in zip(self.texts[row], self.kinds[row], strict=True) if kind == _FIGURE]
        if not texts or not all(text.isascii() and text.isdecimal() and len(text) < 10 for text in texts):
            return False
        if all(map(is_year, texts)):
            has_own_date = (self.kinds[row] == _DATE).sum() == 1
            return bool(np.ptp(list(map(int, texts))) <= len(texts) + 1 and not has_own_date)
        if len(texts) < 3:
            return False
        steps = np.diff(list(map(int, texts)))
        if all(is_date(text, serials=True) for text in texts):
            return bool(
                ((steps > 0).all() or (steps < 0).all()) and (len(texts[0]) > 5 or np.ptp(np.abs(steps)) <= 3)
            )
        starts_over = np.array(texts[1:], dtype=np.int64) == 1
        return bool((steps == 1).mean() > 0.7 and ((steps == 1) | starts_over).all() and int(texts[0]) <= 53)

    def is_data(self, row: int, after_headings: bool) -> bool:
        kinds, has_dates = self.kinds[row], (self.usual == _DATE).any()
        like = (kinds == self.usual) & self.valued
        unlike = self.valued & (kinds != self.usual) & (kinds != _EMPTY)
        # A spoilt figure must not turn the first row of data into a heading.
        is_dated = after_headings and (self.usual == _DATE).sum() <= 3 and like[self.usual == _DATE].any()
        if not is_dated and like.sum() <= unlike.sum():
            return False
        if has_dates and like[self.usual == _DATE].any():
            return bool(after_headings or self.count[row] >= 0.6 * self.width)
        if after_headings:
            # Under years or months there may be a further row of numbers, but it has no name of its own.
            named = [
                text
                for text, usual in zip(self.texts[row], self.usual, strict=True)
                if text and usual == _WORDS
            ]
            return not (
                self.is_run(row)
                and all(meaning_of(text).ideas and not meaning_of(text).unknown for text in named)
            )
        return not has_dates and not self.is_run(row) and self.count[row] >= 0.6 * self.width

    def headingness(self, row: int) -> float:
        kinds, filled = self.kinds[row], np.array(self.texts[row]) != ""
        over_values = self.valued & (kinds != _EMPTY) & ((kinds != self.usual) | self.is_run(row))
        known = sum(bool(meaning_of(text).ideas) for text in self.texts[row][:60] if 0 < len(text) < 60)
        return float(over_values.sum() + 0.7 * (filled & (self.usual != _EMPTY)).sum() + 0.5 * known)

    def heading_rows(self) -> tuple[int, int, int]:
        """The first, the fullest and the last heading row. With none, the last lies before the first."""
        main, best, data = -1, 0.0, len(self.count)
        for row in range(min(len(self.count), 60)):
            if self.is_data(row, after_headings=main >= 0 and self.count[main] >= 0.6 * self.width):
                data = row
                break
            if (score := self.headingness(row)) > best and (self.valued.any() or score > 1.5 * best):
                main, best = row, score
        if (
            main < 0
            or self.count[main] < min(0.4 * self.width, 3)
            or (self.count[main] == 1 and self.width > 2)
        ):
            if data == len(self.count):
                return 0, 0, 0
            # Item codes above columns of figures look like figures, but the first heading is a word.
            is_coded = self.usual[0] == _FIGURE and self.kinds[data, 0] == _WORDS
            return (data, data, data) if is_coded or self._is_blank_corner(data) else (data, data, data - 1)
        first = last = main
        while last + 1 < min(data, main + _MOST_LEVELS) and self._continues(last + 1):
            last += 1
        while first > max(0, main - _MOST_LEVELS) and self._spans(first - 1, first, last):
            first -= 1
        return first, main, last

    def _is_blank_corner(self, row: int) -> bool:
        return bool(
            self.width > 1 and self.kinds[row, 0] == _EMPTY and (self.kinds[row + 1 :, 0] != _EMPTY).all()
        )

    def _continues(self, row: int) -> bool:
        """Whether a row under the headings is more of them."""
        over_figures = (self.kinds[row] != _EMPTY) & (self.usual == _FIGURE)
        over_figures[: np.argmax(self.kinds.any(axis=0)) + 1] = False
        are_figures = (self.kinds[row][over_figures] == _FIGURE).all() and not self.is_run(row)
        return bool(over_figures.any() and self.count[row] > 1 and not are_figures)

    def _spans(self, row: int, first: int, last: int) -> bool:
        """Whether a row above the headings says what they leave open, such as the year of each month."""
        below = [" ".join(filter(None, names)) for names in zip(*self.texts[first : last + 1], strict=True)]
        names = [name for name, valued in zip(below, self.valued, strict=True) if valued]
        over = [
            text for text, valued in zip(self.texts[row][1:], self.valued[1:], strict=True) if text and valued
        ]
        if not over or any(text.endswith(":") for text in self.texts[row]):
            return False
        unnamed = any(
            t and not name and u for t, name, u in zip(self.texts[row], below, self.usual, strict=True)
        )
        yearless = sum(bool(part_of(name)) or (name.isdecimal() and len(name) < 3) for name in names) >= 3
        dated = any(re.search(r"\d", text) or part_of(text) for text in over)
        return len(set(names)) < len(names) or (unnamed and self.count[row] > 1) or (yearless and dated)


def _spanned(levels: list[list[str]]) -> list[list[str]]:
    """A merged heading is written only in its first column."""
    spanned = [list(level) for level in levels]
    for depth, level in enumerate(spanned[:-1]):
        # Where the headings beneath start over, so does the one above, even if it is blank.
        beneath = {_lower(levels, depth, 0)}
        for column in range(1, len(level)):
            has_lower = all(any(lower[c] for lower in levels[depth + 1 :]) for c in (column - 1, column))
            same_parent = all(upper[column] == upper[column - 1] for upper in spanned[:depth])
            if level[column] or not (has_lower and same_parent):
                beneath = set()
            elif _lower(levels, depth, column) not in beneath:
                level[column] = level[column - 1]
            beneath.add(_lower(levels, depth, column))
    return spanned


def _lower(levels: list[list[str]], depth: int, column: int) -> tuple[str, ...]:
    """The headings beneath a cell. One that is itself blank, as under a merged heading, equals no other."""
    return tuple(lower[column] or str(column) for lower in levels[depth + 1 :])


def _next_table(sheet: Sheet, top: _Top, main: int, last: int) -> int:
    """Where a table for other periods starts: its heading row has the same names, and other dates."""
    dated = np.flatnonzero([is_date(text) for text in top.texts[main]])
    if len(dated) < 3:
        return len(sheet)
    before = sheet.codes[: dated[0]]
    alike = (before == before[:, [main]]).all(axis=0) & (sheet.codes[dated[0]] != sheet.codes[dated[0], main])
    for row in np.flatnonzero(alike[last + 1 :])[:1000] + last + 1:
        texts = sheet.cells.list_of(sheet.codes[dated[:3], row])
        if all(map(is_date, texts)) and not any(text.isdecimal() and not is_year(text) for text in texts):
            return int(row - len(_caption(sheet, int(row), last)))
    return len(sheet)


def _caption(sheet: Sheet, row: int, floor: int) -> list[str]:
    """The lines of one cell that stand directly above a heading row."""
    lines: list[str] = []
    for above in range(row - 1, max(floor, row - 6), -1):
        codes = sheet.codes[:, above]
        if (codes != BLANK).sum() != 1:
            break
        lines = sheet.cells.list_of(codes[codes != BLANK]) + lines
    return lines


def _repeated_title(sheet: Sheet, row: int, title: tuple[str, ...]) -> list[str]:
    """The lines above a heading row, if they are the first page's but for their figures."""
    rows = range(max(row - len(title), 0), row)
    lines = [" ".join(filter(None, sheet.cells.list_of(sheet.codes[:, above]))) for above in rows]
    words = [[re.sub(r"[\d\s]", "", line) for line in block] for block in (lines, title)]
    return lines if words[0] == words[1] else []


def _in_pages(sheet: Sheet, body: Flags, heading_rows: range, main: int) -> Sheet:
    """Without the repeats of the headings. Each starts a new part."""
    repeats = {row: _repeats(sheet, row) & body for row in heading_rows}
    starts = np.flatnonzero(repeats[main])
    if not len(starts):
        return sheet.keep(body)
    body = body & ~np.any(list(repeats.values()), axis=0)
    parts, own = list(sheet.parts), sheet.parts[0]
    # A group's heading at the foot of a page is no caption of the next.
    has_groups = (sheet.codes[:, body.argmax()] != BLANK).sum() == 1
    for start in (starts - (main - heading_rows[0])).tolist():
        caption = _repeated_title(sheet, start, own.title)
        if not caption and not has_groups:
            caption = _caption(sheet, start, heading_rows[-1])
        body[start - len(caption) : start] = False
        parts.append(replace(own, title=tuple(caption)))
    return replace(sheet, parts=parts, part=np.cumsum(repeats[main])).keep(body)


def _repeats(sheet: Sheet, row: int) -> Flags:
    named = np.flatnonzero(sheet.codes[:, row] != BLANK)[-10:]
    same = np.zeros(len(sheet), dtype=np.int8)
    for column in named:
        same += sheet.codes[column] == sheet.codes[column, row]
    return np.asarray(same > 0.8 * len(named))
