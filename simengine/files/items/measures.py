"""Warning of quantities that may not be in the units in which the items are sold."""

import numpy as np

from simengine.arrays import Flags
from simengine.files.items.outline import quantity_columns
from simengine.files.items.roles import Kind
from simengine.files.items.table import Table, varies_within

_ADVICE = "may not be the unit in which it is sold; nothing is converted"


def warn_of_packs(table: Table, wanted: Flags, stock: Table | None = None) -> None:
    """A stock report is mostly in the unit sold, even if that is a box. An order is often in larger ones."""
    sheet = table.sheet
    for column in quantity_columns(table.roles, table.kind):
        if table.heading(column).has("pack"):
            sheet.findings.warn(
                f"{sheet.names([column])} is in packs, which are not converted into the units sold"
            )
        elif sheet.text(column).str.contains(r"[^0-9.,\s-]").any():
            table.warn_of(wanted & _is_pack(table, column), column, _ADVICE)
    for column in table.roles["unit"][:1]:
        is_pack = _is_pack(table, column)
        if stock is not None and stock.roles["unit"]:
            in_stock = np.full(len(table.history.items), "", dtype=object)
            in_stock[stock.item] = _units(stock)
            is_pack &= in_stock[table.item] != _units(table)
        kinds = np.where(
            sheet.filled(column), table.says(column, lambda said: said.has("bulk", "pack")), np.nan
        )
        is_mixed = varies_within(table.item, kinds) & (kinds == 1)
        table.warn_of(wanted & (is_pack | is_mixed), column, _ADVICE)


def _is_pack(table: Table, column: int) -> Flags:
    is_bulk = table.says(column, lambda said: said.has("bulk"))
    is_box = table.says(column, lambda said: said.has("pack"))
    if table.kind is Kind.ORDERS:
        return is_bulk | is_box
    has_size = table.sheet.text(column).str.contains("[0-9]").to_numpy(dtype=bool)
    for size in table.roles["pack_size"][:1]:
        has_size = has_size | (table.sheet.rough_numbers(size) > 1)
    return np.asarray(is_bulk | (is_box & has_size))


def _units(table: Table) -> np.typing.NDArray[np.object_]:
    return table.sheet.text(table.roles["unit"][0]).str.lower().to_numpy(dtype=object)
