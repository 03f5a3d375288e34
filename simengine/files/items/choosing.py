"""Choosing the sheet of a workbook that holds the stock, the open orders or the items' terms."""

from collections.abc import Iterable, Sequence

import numpy as np

from simengine.errors import InputError
from simengine.files.items.headings import roles_in
from simengine.files.items.locating import of_products
from simengine.files.items.matching import NoMatchError, find_names, match_items
from simengine.files.items.roles import (
    ORDER_DETAILS,
    ORDER_QUANTITIES,
    STATUSES,
    STOCK_LEVELS,
    TERMS,
    Kind,
)
from simengine.files.lexicon.buying import heading_meaning
from simengine.files.lexicon.meaning import meaning_of
from simengine.files.tables.sheet import Sheet, stack
from simengine.files.tables.spellings import is_date, part_of
from simengine.model.history import History

_SHEET = "location (sheet)"
_NAMED_FOR = {
    Kind.ORDERS: ("order", "onorder", "document", "inbound", "transit", "buying", "outstanding"),
    Kind.STOCK: ("stock", "available"),
    Kind.ITEMS: ("item", "supplier", "price", "cost", "lead"),
}


def chosen_sheet(sheets: list[Sheet], kind: Kind, history: History, columns: Sequence[str]) -> Sheet:
    sheets = [sheet for sheet in sheets if len(sheet) or kind is Kind.ORDERS]
    if not sheets:
        raise InputError("there are no rows of data; export the data again")
    if len(sheets) > 1:
        scores = [_score(sheet, kind, history, columns) for sheet in sheets]
        if max(scores) <= 0:
            names = ", ".join(sheet.parts[0].sheet for sheet in sheets)
            raise InputError(
                f"no sheet looks like {kind.value} ({names}); save the one that is meant by itself"
            )
        best = sheets[int(np.argmax(scores))]
        # "Stock Leeds" and "York" may be two warehouses, whatever the names say.
        sheets = [
            sheet
            for sheet, score in zip(sheets, scores, strict=True)
            if score == max(scores) or (score > 0 and len(sheet) and sheet.headings == best.headings)
        ]
    names = ", ".join(repr(sheet.parts[0].sheet) for sheet in sheets)
    if any(sheet.headings != sheets[0].headings for sheet in sheets):
        raise InputError(
            f"several sheets could be {kind.value} ({names}); save the one that is meant by itself"
        )
    if len(sheets) > 1:
        return _as_one(sheets, kind, names, history.places.spellings if history.places else ())
    if sheets[0].parts[0].sheet:
        sheets[0].notes.insert(0, f"read the sheet {names}")
    return sheets[0]


def warn_of_order_sheets(sheets: list[Sheet], stock: Sheet, history: History, columns: Sequence[str]) -> None:
    """They may be customers' orders or old ones, so they are not read unasked."""
    read = {part.sheet for part in stock.parts}
    if roles_in(stock, Kind.STOCK, columns).of(*ORDER_QUANTITIES):
        return
    for sheet in sheets:
        name = sheet.parts[0].sheet
        if name not in read and len(sheet) and _score(sheet, Kind.ORDERS, history, columns) >= 2:
            stock.findings.warn(
                f"the sheet {name!r} seems to hold open orders, but is not read; give the workbook to "
                "--open-orders too"
            )


def _score(sheet: Sheet, kind: Kind, history: History, columns: Sequence[str]) -> float:
    """Above 0 if the sheet could be of this kind."""
    name = sheet.parts[0].sheet
    said = heading_meaning(name)
    is_about_sales = said.has("sales", "demanded") or meaning_of(name).only("sales", "quantity", "forecast")
    named_for = None if is_about_sales else next((k for k in _NAMED_FOR if said.has(*_NAMED_FOR[k])), None)
    if not len(sheet):
        return 4.0 if named_for is kind else 0.0
    roles = roles_in(sheet, kind, columns)
    bare = [c for c in sheet.columns if heading_meaning(sheet.headings[c]).only("qty", "total", "unit")]
    if kind is Kind.ITEMS:
        given = [role for role in (*TERMS, *STATUSES, "supplier", "supplier_code") if roles[role]]
        is_of_orders = bool(roles.of(*ORDER_DETAILS, "date"))
        fit = (0.1 if is_of_orders else 1.0) * min(len(given), 10) / 4
    else:
        wanted = roles.of(*STOCK_LEVELS) if kind is Kind.STOCK else roles.of(*ORDER_QUANTITIES)
        has_details = bool(roles.of(*ORDER_DETAILS))
        is_plain = bool(set(wanted) - set(bare)) or (kind is Kind.ORDERS and has_details)
        # A bare "Qty" beside a date is what the sales have.
        could_be = named_for is kind or not (roles.of("date", "order_date") or has_details)
        fit = 0.0 if not wanted else 2.0 if is_plain else 0.5 if could_be else 0.0
        if kind is Kind.ORDERS and fit:
            fit += has_details - 0.4 * bool(roles.of(*STOCK_LEVELS))
    if not fit or is_about_sales or not _has_items(sheet, history, kind, columns):
        return 4.0 if fit and named_for is kind is Kind.ORDERS else 0.0
    return fit + 4 * (named_for is kind)


def _has_items(sheet: Sheet, history: History, kind: Kind, columns: Sequence[str]) -> bool:
    if history.places is not None:
        history = of_products(history)
    if kind is Kind.ITEMS and len(history.keys) > 1:
        # Terms may be given for an item in all its stores.
        return True
    try:
        return match_items(sheet, history, roles_in(sheet, kind, columns)).found > 0
    except NoMatchError:
        return False


def _as_one(sheets: list[Sheet], kind: Kind, listed: str, locations: Iterable[str]) -> Sheet:
    """Sheets with the same headings are warehouses or suppliers, or the stock on several days."""
    names = [sheet.parts[0].sheet for sheet in sheets]
    whole = stack(sheets)
    if kind is Kind.STOCK and all(map(is_date, names)):
        whole.notes.insert(0, f"read the sheets {listed}")
        return whole.with_labels("snapshot (sheet)", [part.sheet for part in whole.parts], whole.part)
    if any(part_of(name) or is_date(name) for name in names) and kind is Kind.STOCK:
        raise InputError(f"the sheets {listed} seem to be of different days; save the latest by itself")
    advice = f"; if they are suppliers, give --column 'supplier={_SHEET}'" if kind is Kind.ITEMS else ""
    if (find_names(names, locations) < 0).any():
        whole.findings.warn(
            f"the sheets {listed} have the same headings and are read as one; if one is a copy or out of "
            f"date, delete it{advice}"
        )
    return whole.with_labels(_SHEET, [part.sheet for part in whole.parts], whole.part)
