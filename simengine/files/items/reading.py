"""The steps that all of a buyer's files go through, from a path to a `Table` and back to its findings."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from simengine.files.items import outline, rivals
from simengine.files.items.choosing import chosen_sheet, warn_of_order_sheets
from simengine.files.items.columns import IGNORE, named_in, parsed
from simengine.files.items.headings import roles_in
from simengine.files.items.locating import match_rows, report_places, written_once
from simengine.files.items.matching import refuse_no_match, strangers_in, warn_of_near_misses
from simengine.files.items.opening import sheets_in
from simengine.files.items.roles import Kind, Roles
from simengine.files.items.table import Table
from simengine.files.items.unused import warn_of_unused
from simengine.files.reading import Findings
from simengine.files.tables.sheet import Sheet
from simengine.files.tables.sources import Tabular, name_of
from simengine.model.history import Caution, History
from simengine.settings import Reading

_UNSPOKEN = ("date", "order_date", "quantity", "price", "currency", "discount", "order_kind")


def open_sheet(
    data: Tabular,
    kind: Kind,
    history: History,
    options: Reading,
    columns: Sequence[str],
    *,
    seek_orders: bool = False,
) -> Sheet:
    """With `seek_orders`, another sheet that holds open orders gets a warning."""
    sheets = sheets_in(data, options, frozenset(history.items))
    sheet = chosen_sheet(sheets, kind, history, columns)
    if seek_orders and len(sheets) > 1:
        warn_of_order_sheets(sheets, sheet, history, columns)
    for _, heading in parsed(columns):
        if any(named_in(other, heading) for other in sheets):
            sheet.findings.uses.setdefault(heading, ("", ""))
    return sheet


def read_table(
    data: Tabular,
    kind: Kind,
    history: History,
    options: Reading,
    columns: Sequence[str],
    *,
    seek_orders: bool = False,
) -> Table:
    sheet = open_sheet(data, kind, history, options, columns, seek_orders=seek_orders)
    return table_of(sheet, name_of(data, kind.value), kind, history, columns)


def table_of(sheet: Sheet, name: str, kind: Kind, history: History, columns: Sequence[str]) -> Table:
    """With only the rows that are entries for the history's items."""
    if not len(sheet):
        sheet.notes.append("there are only headings, so nothing is on order")
        return Table(sheet, sheet, name, kind, history, Roles(), np.zeros(0, dtype=np.int64))
    roles = roles_in(sheet, kind, columns)
    if (grouped := outline.with_groups(sheet, roles, kind, history.items)) is not sheet:
        sheet, roles = grouped, roles_in(grouped, kind, columns)
    match = match_rows(sheet, history, roles, kind)
    if (
        filled_in := outline.with_items_filled_in(sheet, written_once(sheet, match, kind), roles, kind)
    ) is not sheet:
        sheet, match = filled_in, match_rows(filled_in, history, roles, kind)
    if kind is Kind.ORDERS:
        sheet = outline.with_orders_filled_in(sheet, roles)
    else:
        refuse_no_match(sheet, match, history)
        sheet = outline.with_variants_filled_in(sheet, match.keys, roles)
    strangers = strangers_in(sheet, match)
    warn_of_near_misses(sheet, strangers, history)
    report_places(sheet, match, roles, kind)
    known = match.item >= 0
    table = Table(sheet.keep(known), sheet, name, kind, history, roles, match.item[known], strangers)
    if not len(table):
        sheet.findings.warn(
            f"none of its items is in the history, which has {history.items[0]!r}, so nothing is on order; "
            "use the same names"
        )
        return replace(table, roles=Roles())
    rivals.settle(table, match.keys)
    outline.warn_of_nameless(sheet, match, roles, kind)
    warn_of_unused(table, match.keys)
    _note_uses(table, match.keys)
    return outline.without_subtotals(table, match.keys)


def _note_uses(table: Table, keys: list[int]) -> None:
    sheet = table.sheet
    taken = {"item": keys} | {role: table.roles[role] for role in table.kind.roles if role not in _UNSPOKEN}
    taken = {role: columns for role, columns in taken.items() if columns}
    if taken:
        sheet.notes.append("; ".join(f"{role} is {sheet.names(columns)}" for role, columns in taken.items()))
    uses = {column: role for role, columns in taken.items() for column in columns}
    sheet.note_uses(uses | dict.fromkeys(table.roles[IGNORE], "ignored"))


def findings_of(table: Table) -> Findings:
    """Each note and warning once, after the file's name. An unusable item has its reason instead."""
    found = table.sheet.findings
    unusable = {table.history.items[item] for item in table.unusable}
    warnings = [warning for warning in dict.fromkeys(found.warnings) if warning.item not in unusable]
    return replace(
        found,
        notes=[f"{table.name}: {note}" for note in dict.fromkeys(found.notes)],
        warnings=[Caution(each.item, f"{table.name}: {each.text}") for each in warnings],
    )
