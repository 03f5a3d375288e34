"""HTML tables and Excel 2003 XML, which many systems save under the name .xls."""

import re
from contextlib import suppress
from html.parser import HTMLParser
from typing import Any

from simengine.errors import InputError
from simengine.files.tables.cells import Grid, from_rows, refuse_size
from simengine.files.tables.workbooks import chosen_sheets

_WIDEST = 1000


def is_markup(content: bytes) -> bool:
    head = content[:200_000].lstrip().lower()
    return head.startswith(b"<") and bool(re.search(rb"<(?:\w+:)?(?:html|table|workbook|\?xml)\b", head))


def read_markup(text: str, wanted: tuple[str, ...]) -> list[Grid]:
    parser = _Tables()
    with suppress(AssertionError):  # The parser's way to give up on a garbled declaration.
        parser.feed(text)
        parser.close()
    parser.end_cell()
    sheets = {name: rows for name, rows in parser.sheets.items() if any(rows)}
    if not sheets:
        raise InputError("this is a web page or XML with no table in it; export the data as CSV or Excel")
    if not re.search(r"(?i)</(?:\w+:)?table", text) and not re.search(
        r"(?i)</(?:\w+:)?(?:tr|row)>\s*$", text
    ):
        raise InputError(f"row {len(parser.rows)}: the table breaks off; export it again")
    return [
        Grid(from_rows(sheets[name]), name) for name in chosen_sheets(dict.fromkeys(sheets, True), wanted)
    ]


class _Tables(HTMLParser):
    """A merged cell keeps its text in its first row and column, as in a workbook."""

    def __init__(self) -> None:
        super().__init__()
        self.rows: list[list[Any]] = []
        self.sheets = {"": self.rows}
        self.cell: list[str] | None = None
        self.is_number, self.is_hidden, self.width = False, False, 1
        self.merged_until: dict[int, int] = {}

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        tag, given = tag.split(":")[-1], {name.split(":")[-1]: value or "" for name, value in attrs}
        if tag == "worksheet":
            self.end_cell()
            self.rows, self.merged_until = self.sheets.setdefault(given.get("name", ""), []), {}
        elif tag in ("tr", "row"):
            self.end_cell()
            self.rows.append([])
        elif tag in ("td", "th", "cell") and self.rows:
            self.end_cell()
            self._start_cell(given)
        elif tag == "data":
            self.is_number = given.get("type") == "Number"
        elif tag in ("br", "p", "div"):
            self.handle_data(" ")
        elif tag in ("script", "style", "comment"):
            self.is_hidden = True

    def _start_cell(self, given: dict[str, str]) -> None:
        def count(name: str, otherwise: int) -> int:
            return (
                min(int(given[name]), _WIDEST)
                if re.fullmatch(r"[0-9]{1,9}", given.get(name, ""))
                else otherwise
            )

        row = self.rows[-1]
        while len(row) < count("index", 1) - 1 or self.merged_until.get(len(row), 0) >= len(self.rows):
            row.append("")
        self.cell, self.is_number = [], False
        self.width = max(1, count("colspan", count("mergeacross", 0) + 1))
        refuse_size(len(self.rows), len(row) + self.width)
        last = len(self.rows) + count("rowspan", 1) - 1
        self.merged_until |= dict.fromkeys(range(len(row), len(row) + self.width), last)

    def handle_endtag(self, tag: str) -> None:
        tag = tag.split(":")[-1]
        if tag in ("td", "th", "cell", "tr", "row", "table"):
            self.end_cell()
        elif tag in ("script", "style", "comment"):
            self.is_hidden = False

    def handle_data(self, data: str) -> None:
        if self.cell is not None and not self.is_hidden:
            self.cell.append(data)

    def end_cell(self) -> None:
        if self.cell is None:
            return
        value: str | float = "".join(self.cell).strip()
        if self.is_number and "." in str(value):
            with suppress(ValueError):
                value = float(value)
        self.rows[-1] += [value, *[""] * (self.width - 1)]
        self.cell = None
