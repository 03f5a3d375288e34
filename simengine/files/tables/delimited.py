"""CSV and its kin."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv as arrow_csv

from simengine.errors import InputError
from simengine.files.tables.cells import Grid, from_strings, refuse_size
from simengine.files.tables.fixed_width import read_fixed_width

SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas"}
_RARE_SEPARATORS = "~^\x01\x1f "
_HEAD = 1_000_000
_FAR = 50
csv.field_size_limit(max(csv.field_size_limit(), 2**31 - 1))


def read_delimited(content: bytes, separator: str | None) -> Grid:
    """`content` is UTF-8."""
    content = content.rstrip(b"\x1a\0")
    if b"\r\r\n" in content[:_HEAD]:
        content = content.replace(b"\r\r\n", b"\n")
    if (nul := content.find(b"\0")) >= 0:
        row = content.count(b"\n", 0, nul) + 1
        raise InputError(
            f"this is not a table, as row {row} holds NUL bytes; give a CSV, TSV, Excel or Parquet file"
        )
    if not content or content.isspace():
        raise InputError("the file is empty; export the data again")
    if stated := re.match(rb'"?sep=([\x01-\x7f])"?[^\w\n]*\n', content[:200], re.IGNORECASE):
        separator, content = separator or stated[1].decode(), b"\n" + content[stated.end() :]
    head = content[:_HEAD].decode(errors="ignore")
    if separator is None and _is_quoted_whole(head):
        return read_delimited("\n".join("".join(row) for row in _rows(content.decode(), "\0")).encode(), None)
    if separator is None:
        separator = _find_separator(head)
        is_doubtful = separator == " " or _evenness(head, separator) < 0.5 * len(
            head.strip().splitlines()[:200]
        )
        if is_doubtful and (grid := read_fixed_width(content.decode())):
            return grid
    if separator == " " or f'{separator} "' in head:
        content = _without_padding(content, separator)
        head = content[:_HEAD].decode(errors="ignore")
    widths = Counter(len(row) for row in islice(_rows(head, separator), 2000) if row)
    width = max(widths, key=lambda width: (widths[width], width), default=1)
    columns, odd = _parse(content, separator, width)
    refuse_size(len(columns[0]), width)
    if b'"' in content and _may_have_swallowed_rows(columns, odd, separator, width):
        _refuse_open_quote(content, separator)
    notes = (
        ()
        if separator == ","
        else (f"columns are separated by {SEPARATORS.get(separator, repr(separator))}",)
    )
    pieces = _with_odd_rows(columns, {row: next(_rows(text, separator), []) for row, text in odd.items()})
    uneven = np.array(list(odd), dtype=np.int64)
    return Grid(from_strings(pieces), separator=separator, uneven=uneven, notes=notes)


def _rows(text: str, separator: str, strict: bool = False) -> Any:
    return csv.reader(
        io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True, strict=strict
    )


def _is_quoted_whole(head: str) -> bool:
    """A spreadsheet that opened the file as one column saves each line in quotation marks."""
    rows = [row for row in islice(_rows(head, ","), 20) if row]
    return (
        len(rows) > 1
        and head.startswith('"')
        and all(len(row) == 1 and not re.fullmatch(r"[\d,.]+", row[0]) for row in rows)
        and any(all(mark in row[0] for row in rows) for mark in SEPARATORS)
    )


def _find_separator(head: str) -> str:
    """The one that gives the most rows of one width, without cutting through quotation marks."""
    scores = {separator: _evenness(head, separator) for separator in SEPARATORS}
    # Commas also occur in names and numbers, so they must do clearly better than the others.
    scores[","] *= 0.9
    lines = [line for line in head.splitlines()[:200] if line.strip()]
    if max(scores.values()) < len(lines) / 2:
        scores |= {mark: score for mark in _RARE_SEPARATORS if (score := _evenness(head, mark)) >= len(lines)}
    return max(scores, key=scores.__getitem__) if any(scores.values()) else ","


def _evenness(head: str, separator: str) -> float:
    rows = [row for row in islice(_rows(head, separator), 200) if row]
    widths = Counter(len(row) for row in rows if len(row) > 1 and not any(map(_is_cut_quote, row)))
    if not widths:
        return 0.0
    width, count = widths.most_common(1)[0]
    # Names that hold the sign make even rows too, but only under a heading row that lacks it.
    is_headless = width < 5 and len(rows[0]) == 1 and count == len(rows) - 1
    credit = (1 + 0.01 * min(width, 20)) * (0.8 if is_headless else 1)
    return count * credit if count >= 0.2 * len(rows) else 0.0


def _is_cut_quote(cell: str) -> bool:
    return cell.count('"') % 2 == 1 and bool(re.search(r'[,;\t]"|"[,;\t]', cell))


def _without_padding(content: bytes, separator: str) -> bytes:
    """Arrow takes a quotation mark after a space for part of the text."""
    text = io.StringIO()
    csv.writer(text, delimiter=separator, lineterminator="\n").writerows(_rows(content.decode(), separator))
    return text.getvalue().encode()


def _parse(content: bytes, separator: str, width: int) -> tuple[list[pa.ChunkedArray], dict[int, str]]:
    """The rows of the usual width as columns, and the text of the others by their place."""
    odd: dict[int, str] = {}

    def set_aside(row: Any) -> str:
        odd[row.number - 1] = row.text
        return "skip"

    refuse_size(content.count(b"\n", 0, _HEAD) * max(1, len(content) // _HEAD), width)
    content += b"" if content.endswith(b"\n") else b"\n"
    # Threads are faster, but cannot say where an odd row is.
    with suppress(pa.ArrowException):
        return _columns(content, separator, width, None), {}
    try:
        return _columns(content, separator, width, set_aside), odd
    except pa.ArrowException as error:
        _refuse_open_quote(content, separator)
        raise InputError(f"this is not a table ({error}); export it again") from None


def _columns(
    content: bytes, separator: str, width: int, on_odd_row: Callable[[Any], str] | None
) -> list[pa.ChunkedArray]:
    names, is_even = list(map(str, range(width))), on_odd_row is None
    table = arrow_csv.read_csv(
        pa.BufferReader(content),
        arrow_csv.ReadOptions(
            column_names=names, use_threads=is_even, block_size=1 << (22 if is_even else 25)
        ),
        arrow_csv.ParseOptions(
            delimiter=separator,
            newlines_in_values=b'"' in content,
            ignore_empty_lines=False,
            invalid_row_handler=on_odd_row,
        ),
        arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
    )
    return list(table.columns)


def _may_have_swallowed_rows(
    columns: list[pa.ChunkedArray], odd: dict[int, str], separator: str, width: int
) -> bool:
    """A quotation mark that is never closed takes the rows after it into one cell."""
    if any("\n" in text or "\r" in text for text in odd.values()):
        return True
    for chunk in (chunk for column in columns for chunk in column.chunks):
        text = chunk.buffers()[2]
        if text is not None and b"\n" in text.to_pybytes():
            broken = chunk.filter(pc.match_substring(chunk, "\n"))
            if len(broken) and pc.max(pc.count_substring(broken, separator)).as_py() >= width - 1:
                return True
    return False


def _refuse_open_quote(content: bytes, separator: str) -> None:
    reader, row, line = _rows(content.decode(), separator, strict=True), 0, 0
    while True:
        try:
            cells = next(reader)
        except StopIteration:
            return
        except csv.Error as error:
            # Within one line, a stray mark is only part of a name.
            if reader.line_num > line + 1 or "end of data" in str(error):
                raise InputError(
                    f"row {row + 1}: a quotation mark is never closed; correct that row"
                ) from None
        else:
            if reader.line_num > line + 3 and _holds_rows(cells, separator):
                raise InputError(f"row {row + 1}: a quotation mark takes in the rows below; correct that row")
        row, line = row + 1, reader.line_num


def _holds_rows(cells: list[str], separator: str) -> bool:
    """Whether a cell's inner lines are all as wide as a row."""
    widths = [{line.count(separator) + 1 for line in cell.splitlines()[1:-1]} for cell in cells]
    return len(cells) > 2 and {len(cells)} in widths


def _with_odd_rows(columns: list[pa.ChunkedArray], odd: dict[int, list[str]]) -> list[list[pa.Array]]:
    """The columns' pieces with the odd rows back in their places."""
    if not odd:
        return [column.chunks for column in columns]
    width = len(columns)
    for place in sorted({place for row in odd.values() for place, cell in enumerate(row) if cell.strip()}):
        # A stray cell far to the right would cost a column of blanks for each step on the way.
        if place < width + _FAR:
            width = max(width, place + 1)
    usual = len(columns[0])
    refuse_size(usual + len(odd), width)
    is_odd = np.zeros(usual + len(odd), dtype=bool)
    is_odd[list(odd)] = True
    order = np.argsort(np.argsort(is_odd, kind="stable"), kind="stable")
    blanks = pa.chunked_array([pa.repeat(pa.scalar(""), usual)])
    pieces = []
    for place in range(width):
        extra = pa.array([row[place] if place < len(row) else "" for row in odd.values()], pa.string())
        column = columns[place] if place < len(columns) else blanks
        pieces.append(pa.chunked_array([*column.chunks, extra]).take(order).chunks)
    return pieces
