"""Settling on one column where several, or none, could hold a figure, and warning of those left over."""

import numpy as np

from simengine.errors import AmbiguityError, Choice, InputError
from simengine.files.items.columns import IGNORE, ITEM, answer, choices
from simengine.files.items.roles import (
    CLAIMS,
    ORDER_QUANTITIES,
    PLACES,
    STATUSES,
    STOCK_LEVELS,
    STOCK_TERMS,
    TERMS,
    Kind,
)
from simengine.files.items.table import Table, sum_within
from simengine.files.lexicon.buying import cell_meaning, known_roles
from simengine.files.lexicon.meaning import CALENDAR

_QUANTITIES = (*STOCK_LEVELS, *CLAIMS, *ORDER_QUANTITIES, "received", "cancelled")
_TIMES = ("due", "due_in", "expiry")
_NO_QUANTITY = ("price", "money", "figure", "code", "sku", "line", "sales", "forecast", "summary", *CALENDAR)


def settle(table: Table, keys: list[int]) -> None:
    """Afterwards a role has several columns only if they are all meant."""
    roles = table.roles
    for role in [role for role in roles.columns if role in table.kind.roles]:
        columns = roles[role] = [column for column in roles[role] if column not in keys]
        if len(columns) < 2:
            continue
        if role in _QUANTITIES:
            roles[role] = _quantities_meant(table, role, columns)
        elif role not in known_roles() or not known_roles()[role].several:
            roles[role] = _one_of(table, role, columns)
    if table.kind is Kind.STOCK:
        _prefer_quantity_in_bin(table)
        _require(table, keys, STOCK_LEVELS, "on_hand", "the stock on hand")
    elif table.kind is Kind.ORDERS:
        _require(table, keys, ORDER_QUANTITIES, "ordered", "the quantity on order")


def _quantities_meant(table: Table, role: str, columns: list[int]) -> list[int]:
    sheet = table.sheet
    if set(columns) <= table.roles.named:
        return columns
    values = np.nan_to_num([sheet.rough_numbers(column) for column in columns])
    for column, own in zip(columns, values, strict=True):
        says_total = len(columns) > 2 or table.heading(column).has("total")
        if says_total and own.any() and np.allclose(2 * own, values.sum(axis=0)):
            return [column]
    if known_roles()[role].several:
        return columns
    if (values == values[0]).all():
        return columns[:1]
    for column, own in zip(columns, values, strict=True):
        # The others repeat the item's total on each of its bins.
        if all(np.allclose(other, sum_within(table.item, own)) or (other == own).all() for other in values):
            return [column]
    raise _question(table, role, columns, f"each of {sheet.names(columns)} could be the {role}")


def _one_of(table: Table, role: str, columns: list[int]) -> list[int]:
    sheet = table.sheet
    if set(columns) <= table.roles.named:
        return columns[-1:]
    are_equal = (sheet.codes[columns] == sheet.codes[columns[0]]).all()
    if are_equal or role not in (*TERMS, *_TIMES) or role in ("selling_price", "price"):
        return columns[:1]
    if table.kind is Kind.STOCK and role in STOCK_TERMS:
        table.roles.doubtful |= dict.fromkeys(columns, role)
        return []
    raise _question(table, role, columns, f"each of {sheet.names(columns)} could be the {role}")


def _prefer_quantity_in_bin(table: Table) -> None:
    """Beside the item's stock on every row, a bare "Qty" may be what each bin has of it."""
    roles, sheet = table.roles, table.sheet
    if len(roles["on_hand"]) == len(roles["quantity"]) == 1 and roles["on_hand"][0] not in roles.named:
        whole, own = (np.nan_to_num(sheet.rough_numbers(roles[role][0])) for role in ("on_hand", "quantity"))
        if np.allclose(whole, sum_within(table.item, own)):
            roles["on_hand"] = roles["quantity"]
            roles.drop("quantity")


def _require(table: Table, keys: list[int], wanted: tuple[str, ...], role: str, what: str) -> None:
    roles, sheet = table.roles, table.sheet
    if roles.of(*wanted):
        return
    hinted = [c for c, hint in roles.doubtful.items() if hint in (*wanted, "quantity") and c not in keys]
    figures = [c for c in sheet.columns if sheet.sample.is_numeric[c] and c not in (*keys, *roles.named)]
    for column in hinted:
        if column not in figures and not table.heading(column).unknown:
            sheet.refuse(sheet.filled(column), column, "is not a quantity; correct the column")
    unclaimed = [column for column in figures if column not in roles.of(*roles.columns)]
    candidates = [column for column in hinted if column in figures] or unclaimed or figures
    if not candidates:
        raise InputError(f"no column holds {what}; head it {role}")
    raise _question(table, role, candidates, f"no heading plainly says which column holds {what}")


def _question(table: Table, role: str, columns: list[int], doubt: str) -> AmbiguityError:
    offered = choices(table.sheet, role, columns)
    if role in _QUANTITIES and 1 < len(columns) <= 8:
        all_of_them = [answer(table.sheet, role, column) for column in columns]
        offered.append(Choice("all of these, added up", {"column": all_of_them}))
    return AmbiguityError(f"{doubt}; give --column {role}=HEADING", offered)


def warn_of_unused(table: Table, keys: list[int]) -> None:
    sheet, roles = table.sheet, table.roles
    used = {*keys, *roles.of(*table.kind.roles, ITEM, IGNORE)} - set(roles.of("quantity"))
    has_role = set(roles.of(*roles.columns))
    for column in sheet.columns:
        if column in used or sheet.is_added(column) or not sheet.sample.filled[column]:
            continue
        role = _suspected(table, column) if column not in has_role else _left_over(table, column)
        if role:
            sheet.findings.warn(
                f"the column {sheet.name(column)!r} is not used, but may matter; give "
                f"--column '{answer(sheet, role, column)}' or another role, or "
                f"--column '{answer(sheet, IGNORE, column)}'"
            )


def _left_over(table: Table, column: int) -> str | None:
    """For a column that is understood, but that this kind of file has no use for."""
    roles = table.roles
    if table.kind is Kind.STOCK and column in roles.of("quantity", "balance"):
        return "on_order" if _has_quantities(table, column) else None
    if table.kind is Kind.ORDERS and not roles.of("due", "due_in"):
        is_bare_date = column in roles["order_date"] and table.heading(column).only("date")
        return "due" if is_bare_date or column in roles["ship_date"] else None
    return None


def _suspected(table: Table, column: int) -> str | None:
    """The role that a column may have, going by its heading or its cells."""
    sheet, roles, kind = table.sheet, table.roles, table.kind
    hint, heading = roles.doubtful.get(column), table.heading(column)
    is_strange = heading.unknown > 0 and heading.ideas <= {"qty", "total", "date", "day", "week"}
    is_strange |= not sheet.headings[column]
    if not sheet.sample.is_numeric[column]:
        said = [cell_meaning(text) for text in set(sheet.sample.texts(column))]
        ends = ("cancelled", "closed") if kind is Kind.ORDERS else ("stopped", "held")
        if len(said) <= 12 and any(meaning.has(*ends) and not meaning.unknown for meaning in said):
            return "status"
        lacks_due = kind is not Kind.ITEMS and roles.of(*ORDER_QUANTITIES) and not roles.of("due", "due_in")
        if lacks_due and (is_strange or hint in _TIMES) and sheet.sample.date_share(column) > 0.5:
            return "due"
    if hint in kind.roles and hint not in PLACES:
        if hint in (*_QUANTITIES, "quantity"):
            is_part = hint in STOCK_LEVELS and any(table.heading(c).has("total") for c in roles[hint])
            is_flag = heading.has("flag") or all(
                cell_meaning(t).has("yes", "no") for t in sheet.sample.texts(column)
            )
            is_misfit = not sheet.sample.is_numeric[column] and not is_flag and hint not in STOCK_LEVELS
            matters = is_misfit or (not is_part and _has_quantities(table, column))
            return ("on_order" if hint == "quantity" else hint) if matters else None
        if hint in (*TERMS, *_TIMES, *STATUSES, "order_status") and (hint == "lead_time" or not roles[hint]):
            return hint
    if kind is Kind.ITEMS:
        is_time = (
            heading.has("day", "week") and not heading.has("aside", "sales") and len(sheet.headings) < 40
        )
        return "lead_time" if is_time and sheet.sample.is_numeric[column] and not roles["lead_time"] else None
    is_quantity = (
        is_strange and not sheet.meanings[column].has(*_NO_QUANTITY) and _has_quantities(table, column)
    )
    return ("received" if kind is Kind.ORDERS else "on_order") if is_quantity else None


def _has_quantities(table: Table, column: int) -> bool:
    """Whole numbers, not all zero, that are neither codes, nor the rows' numbers, nor a used column again."""
    sheet = table.sheet
    if not sheet.sample.is_numeric[column]:
        return False
    if any((sheet.codes[column] == sheet.codes[used]).all() for used in table.roles.of(*_QUANTITIES)):
        return False
    values = table.whole.rough_numbers(column)
    values = values[~np.isnan(values)]
    counts_rows = not sheet.headings[column] and (np.diff(values) == 1).all()
    return bool(
        values.any() and not counts_rows and np.mean(values % 1 == 0) > 0.5 and np.median(values) < 1e6
    )
