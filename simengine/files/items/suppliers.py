"""The table of suppliers: the terms that each one's items share."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from simengine.arrays import Floats, Ints
from simengine.errors import AmbiguityError, Choice, InputError
from simengine.files.items.columns import IGNORE, answer
from simengine.files.items.opening import placed_in
from simengine.files.items.parties import PartyTable, blanks, meaning, open_parties, refuse_bad_cells
from simengine.files.items.roles import SHARED_TERMS, SUPPLIERS, Kind
from simengine.files.items.table import Table
from simengine.files.items.term_columns import read_term
from simengine.files.lexicon.buying import has_strange_remark
from simengine.files.lexicon.words import name_key
from simengine.files.reading import Findings
from simengine.files.tables.cells import BLANK
from simengine.files.tables.sources import Tabular, name_of
from simengine.model.history import Calendar
from simengine.phrases import listed
from simengine.settings import Reading

_OTHER_MEASURES = ("pack", "measure", "money", "value")
_OF_GOODS = ("pack", "measure", "qty", "unit")
_CURRENCY = (
    r"(?i)[$€£¥₹]|(?<![^\W\d])(?:eur|usd|gbp|chf|cad|aud|nzd|inr|jpy|cny|sek|nok|dkk|pln|czk|kr|zł|kč)\b"
)
_CODES = {"€": "eur", "£": "gbp", "$": "usd"}


@dataclass(frozen=True)
class SupplierRows:
    """With an entry for each supplier."""

    source: str
    names: list[str]
    codes: list[str]
    """Blank where the table gives no code beside the name."""
    figures: dict[str, Floats]
    """For each of `SHARED_TERMS`; NaN for a blank."""
    findings: Findings


def read_suppliers(
    data: Tabular, calendar: Calendar, options: Reading, columns: Sequence[str] = ()
) -> SupplierRows:
    with placed_in(name_of(data, Kind.SUPPLIERS.value)):
        parties = open_parties(data, Kind.SUPPLIERS, options, columns)
        _settle_minimum(parties)
        _settle_capacity(parties)
        _settle_order_cost(parties)
        names, codes = _names_and_codes(parties)
        parties.report_columns()
        table = _with_bare_figures(parties).by_row(names, calendar)
        figures = {role: _figures(table, role) for role in SHARED_TERMS}
        refuse_bad_cells(table)
        _warn_of_doubts(table, figures)
        supplier = pd.factorize(pd.Series([name_key(name) for name in names]))[0]
        once = {role: _once_each(table, role, values, supplier) for role, values in figures.items()}
    first = np.unique(supplier, return_index=True)[1]
    return SupplierRows(
        parties.name, [names[row] for row in first], [codes[row] for row in first], once, parties.findings()
    )


def _names_and_codes(parties: PartyTable) -> tuple[list[str], list[str]]:
    sheet, roles = parties.sheet, parties.roles
    if not roles.of(*SUPPLIERS):
        if 0 in roles.of(*roles.columns):
            raise InputError(
                "no column names the supplier; head it supplier, or give --column supplier=HEADING"
            )
        roles.give(0, "supplier")
    # Beside "Supplier name", a bare "Supplier" is the code.
    naming = sorted(roles.of(*SUPPLIERS), key=lambda column: not meaning(sheet.headings[column]).has("name"))
    names = sheet.text(naming[0])
    codes = sheet.text(naming[1]) if len(naming) > 1 else pd.Series("", index=names.index)
    names = names.where(names != "", codes)
    sheet.refuse((names == "").to_numpy(), naming[0], "names no supplier; fill it in, or delete the row")
    return names.tolist(), codes.tolist()


def _settle_minimum(parties: PartyTable) -> None:
    """A bare "Minimum order" may be money or units. Only money can be shared among items."""
    sheet, roles = parties.sheet, parties.roles
    for column in roles["minimum_order"]:
        is_in_units = meaning(sheet.headings[column]).has("qty", "unit", "pack", "measure")
        if column in roles.named or is_in_units or roles["minimum_value"]:
            roles.give(column, IGNORE)
            sheet.findings.warn(
                f"{sheet.names([column])} is not used, as a supplier's minimum must be money; give each "
                "item's minimum_order in the item table"
            )
        elif any(meaning(text).has("money") for text in sheet.sample.texts(column)):
            roles.give(column, "minimum_value")
        else:
            raise AmbiguityError(
                f"{sheet.names([column])} may be money or units; say which with --column",
                [
                    Choice(
                        "the least value of an order", {"column": [answer(sheet, "minimum_value", column)]}
                    ),
                    Choice("units, which are not used", {"column": [answer(sheet, "minimum_order", column)]}),
                ],
            )


def _settle_capacity(parties: PartyTable) -> None:
    sheet, roles = parties.sheet, parties.roles
    remedy = "give it in the units of the history"
    for column in roles["capacity"]:
        heading = sheet.headings[column]
        if column not in roles.named and (
            meaning(heading).has(*_OTHER_MEASURES) or has_strange_remark(heading)
        ):
            roles.give(column, IGNORE)
            sheet.findings.warn(
                f"{heading!r} does not seem to be in units, so no capacity is applied; {remedy}, or confirm "
                f"it with --column '{answer(sheet, 'capacity', column)}'"
            )
            continue
        for cells in (column, *roles["unit"]):
            is_other = np.array([meaning(text).has(*_OTHER_MEASURES) for text in sheet.text(cells)])
            sheet.refuse(is_other & sheet.filled(column), cells, f"is no capacity in units; {remedy}")


def _settle_order_cost(parties: PartyTable) -> None:
    """Freight per unit or in percent grows with the order, so it is part of the price."""
    sheet, roles = parties.sheet, parties.roles
    for column in [each for each in roles["order_cost"] if each not in roles.named]:
        heading = sheet.headings[column]
        # "Per unit" is read as a price.
        is_per_unit = meaning(heading).has("price") and "price" not in heading.lower()
        if is_per_unit or meaning(heading).has(*_OF_GOODS, "item", "percent"):
            roles.give(column, IGNORE)
            sheet.findings.warn(
                f"{heading!r} does not seem to be a cost for the whole order, so it is not used; add it to "
                f"the unit costs, or confirm it with --column '{answer(sheet, 'order_cost', column)}'"
            )


def _with_bare_figures(parties: PartyTable) -> PartyTable:
    """Without the currencies, and with blanks for "free" and for no limit."""
    sheet, currencies = parties.sheet, set[str]()
    for column in parties.roles.of("order_cost", "minimum_value", "capacity"):
        texts = sheet.text(column)
        is_blank = np.array([meaning(text).has("free", "endless") for text in texts])
        is_blank &= ~texts.str.contains(r"\d").to_numpy(dtype=bool)
        sheet = sheet.with_codes({column: np.where(is_blank, BLANK, sheet.codes[column]).astype(np.int32)})
        if column in parties.roles["capacity"]:
            continue
        is_goods = [bool(re.search(r"\d", text)) and meaning(text).has(*_OF_GOODS) for text in texts]
        sheet.refuse(np.array(is_goods), column, "is not an amount of money for the whole order; correct it")
        written = {found.casefold() for text in texts for found in re.findall(_CURRENCY, text)}
        currencies |= {_CODES.get(found, found) for found in written}
        if any(map(str.isalpha, written)):
            sheet = sheet.with_texts_in(
                column, [re.sub(_CURRENCY, "", t).strip() for t in sheet.text(column)]
            )
    for column in parties.roles["currency"]:
        currencies |= {_CODES.get(text, text) for text in sheet.text(column).str.lower() if text}
    if len(currencies) > 1:
        sheet.findings.warn(f"it has several currencies ({listed(sorted(currencies))}); none is converted")
    return replace(parties, sheet=sheet)


def _figures(table: Table, role: str) -> Floats:
    columns = [read_term(table, role, column)[role] for column in table.roles[role]]
    if role == "order_cost" and len(columns) > 1:
        return np.asarray(np.nansum(columns, axis=0))
    return columns[-1] if columns else blanks(table)


def _warn_of_doubts(table: Table, figures: dict[str, Floats]) -> None:
    sheet, roles = table.sheet, table.roles
    for column in roles["capacity"][-1:]:
        doubt = "means that nothing can be ordered; for no limit, leave it blank"
        table.warn_of(figures["capacity"] == 0, column, doubt)
    if all(np.isnan(values).all() for values in figures.values()):
        sheet.findings.warn(
            f"it gives none of {', '.join(SHARED_TERMS)}; head its columns so, or give --column"
        )


def _once_each(table: Table, role: str, values: Floats, supplier: Ints) -> Floats:
    first = np.asarray(pd.Series(values).groupby(supplier).first(), dtype=np.float64)
    for column in table.roles[role][-1:]:
        differs = ~np.isnan(values) & (values != first[supplier])
        table.sheet.refuse(differs, column, "differs from the supplier's earlier row; give its terms once")
    return first
