"""The buyer's workbook: the plan's tables, and an order to send to each supplier. Users' text stays text."""

import datetime
import io
import math
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import xlsxwriter

NO_SUPPLIER = "no supplier"
_LONGEST_NAME, _WIDEST_COLUMN = 31, 90
_MONEY = "#,##0.00"
_FORMATS = {
    **dict.fromkeys(("order_cost", "money_at_stake", "value"), _MONEY),
    **dict.fromkeys(("lead_time_demand", "projected_stock", "safety_stock", "cover"), "#,##0.0"),
    "price": "#,##0.00##",
    "stockout_risk": "0.0%",
    "date": "yyyy-mm-dd",
}


def write_workbook(
    path: Path, tables: Mapping[str, pd.DataFrame], opens_on: str, lines: pd.DataFrame, today: object
) -> None:
    """`lines` has `supplier`, and what it is sent: `item`, `quantity`, `price`, `value` and `date`."""
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        writer = _Writer(book)
        for name, table in tables.items():
            sheet = writer.table(name, table)
            sheet.autofilter(0, 0, len(table), table.shape[1] - 1)
        book.get_worksheet_by_name(opens_on).activate()
        supplier_of = lines["supplier"].fillna(NO_SUPPLIER)
        suppliers = sorted(supplier_of.unique(), key=lambda name: (name == NO_SUPPLIER, name.casefold()))
        for supplier, name in zip(suppliers, sheet_names(suppliers, tables), strict=True):
            writer.order(name, supplier, lines[supplier_of == supplier].drop(columns="supplier"), today)
    path.write_bytes(content.getvalue())


def sheet_names(wanted: Iterable[str], taken: Iterable[str]) -> list[str]:
    """As near to each name as Excel allows: short, without some signs, and unlike the others in any case."""
    # Excel keeps "History" for itself.
    used, names = {"history", *(name.casefold() for name in taken)}, []
    for text in wanted:
        plain = " ".join(re.sub(r"[\[\]:*?/\\\x00-\x1f\x7f\ud800-\udfff\ufffe\uffff]", " ", text).split())
        name, number = _shortened(plain, _LONGEST_NAME), 1
        while name.casefold() in used:
            number += 1
            suffix = f" ({number})"
            name = _shortened(plain, _LONGEST_NAME - len(suffix)) + suffix
        used.add(name.casefold())
        names.append(name)
    return names


def _shortened(text: str, length: int) -> str:
    """Excel counts in UTF-16, and takes no apostrophe at either end."""
    cut = text.strip(" '").encode("utf-16-le")[: 2 * length].decode("utf-16-le", "ignore")
    return cut.strip(" '") or "supplier"


class _Writer:
    def __init__(self, book: Any) -> None:
        self.book = book
        self.heading = book.add_format({"bold": True, "bottom": 1})
        self.total = book.add_format({"bold": True, "top": 1, "num_format": _MONEY})
        self.formats = {name: book.add_format({"num_format": shown}) for name, shown in _FORMATS.items()}

    def table(self, name: str, table: pd.DataFrame) -> Any:
        sheet = self.book.add_worksheet(name)
        sheet.freeze_panes(1, 1)
        for column, heading in enumerate(table.columns):
            sheet.write_string(0, column, heading, self.heading)
            cells = table[heading].tolist()
            for row, value in enumerate(cells, 1):
                self.cell(sheet, row, column, value, self.formats.get(heading))
            widest = max((len(cell) for cell in cells if isinstance(cell, str)), default=0)
            sheet.set_column(column, column, min(max(widest, len(heading) + 2, 12) + 2, _WIDEST_COLUMN))
        return sheet

    def order(self, name: str, supplier: str, lines: pd.DataFrame, today: object) -> None:
        sheet, row = self.table(name, lines), len(lines) + 1
        for column in range(lines.shape[1]):
            sheet.write_blank(row, column, None, self.total)
        sheet.write_string(row, 0, "total", self.total)
        total = round(float(lines["value"].sum(min_count=1)), 2)
        self.cell(sheet, row, list(lines.columns).index("value"), total, self.total)
        if 0 < lines["value"].count() < len(lines):
            sheet.write_string(row, lines.shape[1] - 1, "of the lines with a price", self.total)
        # A sheet's name may be cut short, and is not printed.
        footer = {} if supplier == NO_SUPPLIER else {"supplier": supplier}
        for below, (label, value) in enumerate({**footer, "order date": today}.items(), row + 2):
            sheet.write_string(below, 0, label)
            self.cell(sheet, below, 1, value, self.formats["date"])
        sheet.repeat_rows(0)
        sheet.fit_to_pages(1, 0)

    def cell(self, sheet: Any, row: int, column: int, value: object, style: Any) -> None:
        """Never a formula or a link, whatever a text looks like."""
        if isinstance(value, str):
            sheet.write_string(row, column, value)
        elif isinstance(value, datetime.date):
            sheet.write_datetime(row, column, value, style)
        elif isinstance(value, int | float) and math.isfinite(value):
            # Without a calendar, a date is the number of a period.
            sheet.write_number(row, column, value, None if style is self.formats["date"] else style)
