"""Warning of the columns that are not used, but look as if they matter."""

import numpy as np

from simengine.files.items.columns import IGNORE, ITEM, answer
from simengine.files.items.roles import (
    ORDER_QUANTITIES,
    QUANTITIES,
    STATUSES,
    STOCK_LEVELS,
    TERMS,
    TIMES,
    Kind,
)
from simengine.files.items.table import Table, is_repeat
from simengine.files.lexicon.buying import cell_meaning
from simengine.files.lexicon.meaning import CALENDAR

_NO_QUANTITY = ("price", "money", "figure", "code", "sku", "line", "sales", "forecast", "summary", *CALENDAR)
_MOST_STATUSES, _LARGEST_QUANTITY = 12, 1e6


def warn_of_unused(table: Table, keys: list[int]) -> None:
    sheet, roles = table.sheet, table.roles
    used = {*keys, *roles.of(*table.kind.roles, ITEM, IGNORE)} - set(roles.of("quantity", "order_date"))
    if table.kind is Kind.STOCK and not is_repeat(table.item).any():
        # With a row for each item, figures under "Warehouse" may be the stock there.
        used -= {c for c in roles["location"] if c not in (*keys, *roles.named) and _are_uneven(table, c)}
    understood = set(roles.of(*roles.columns))
    for column in sheet.columns:
        if column in used or sheet.is_added(column) or not sheet.sample.filled[column]:
            continue
        if column in understood:
            role = _left_over(table, column)
        else:
            role = _by_words(table, column) or _by_heading(table, column) or _by_figures(table, column)
        if role:
            sheet.findings.warn(
                f"the column {sheet.name(column)!r} is not used, but may matter; give "
                f"--column '{answer(sheet, role, column)}' or another role, or "
                f"--column '{answer(sheet, IGNORE, column)}'"
            )


def _left_over(table: Table, column: int) -> str | None:
    """The role that a column may have, though its heading is understood as one with no use here."""
    roles = table.roles
    if column in roles["location"]:
        return "on_hand"
    if table.kind is Kind.STOCK and column in roles.of("quantity", "balance"):
        # Amazon's total is the stock and what is on its way.
        parts = sum(map(table.rough, roles.of("on_hand", "on_order")))
        is_total = np.allclose(table.rough(column), parts)
        return "on_order" if _has_quantities(table, column) and not is_total else None
    if _lacks_due(table):
        is_bare_date = column in roles["order_date"] and table.heading(column).only("date")
        return "due" if is_bare_date or column in roles["ship_date"] else None
    return None


def _are_uneven(table: Table, column: int) -> bool:
    """Figures of several lengths, unlike the numbers of warehouses."""
    sample = table.sheet.sample
    return bool(sample.is_numeric[column]) and len(set(map(len, sample.texts(column)))) > 1


def _lacks_due(table: Table) -> bool:
    has_orders = table.kind is not Kind.ITEMS and bool(table.roles.of(*ORDER_QUANTITIES))
    return has_orders and not table.roles.of("due", "due_in")


def _is_strange(table: Table, column: int) -> bool:
    heading = table.heading(column)
    says_little = heading.unknown > 0 and heading.ideas <= {"qty", "total", "date", "day", "week"}
    return says_little or not table.sheet.headings[column]


def _by_words(table: Table, column: int) -> str | None:
    """Cells such as "discontinued", or dates where no column says when orders are due or lots expire."""
    sample = table.sheet.sample
    if sample.is_numeric[column]:
        return None
    said = [cell_meaning(text) for text in set(sample.texts(column))]
    ends = ("cancelled", "closed") if table.kind is Kind.ORDERS else ("stopped", "held")
    # "Paid in full" and "Billing: closed" are not about the goods.
    is_about_money = table.kind is Kind.ORDERS and table.sheet.meanings[column].has("payment")
    says_end = any(meaning.has(*ends) and not meaning.unknown for meaning in said)
    if len(said) <= _MOST_STATUSES and says_end and not is_about_money:
        return "status"
    if _is_strange(table, column) and sample.date_share(column) > 0.5:
        lacks_expiry = table.kind is Kind.STOCK and table.roles["lot"] and not table.roles["expiry"]
        return "due" if _lacks_due(table) else "expiry" if lacks_expiry else None
    return None


def _by_heading(table: Table, column: int) -> str | None:
    sheet, roles, heading = table.sheet, table.roles, table.heading(column)
    hint = roles.doubtful.get(column)
    if table.kind is not Kind.ORDERS and heading.has("lead") and not roles["lead_time"]:
        return "lead_time"
    if table.kind is Kind.STOCK and heading.has("expiry") and not roles["expiry"]:
        return "expiry"
    if table.kind is Kind.ITEMS and sheet.sample.is_numeric[column]:
        if heading.has("cost") and not heading.has("value", "total", "code") and not roles["unit_cost"]:
            return hint or "unit_cost"
        is_time = heading.has("day", "week") and not heading.has("aside", "sales")
        # Headings such as "Week 7" are those of a history.
        if is_time and not roles["lead_time"] and not any(map(str.isdecimal, sheet.headings[column])):
            return "lead_time"
    if hint not in table.kind.roles:
        return None
    if hint in (*TERMS, *TIMES, *STATUSES, "order_status"):
        return hint if hint == "lead_time" or not roles[hint] else None
    if hint not in (*QUANTITIES, "quantity"):
        return None
    if not sheet.sample.is_numeric[column]:
        is_flag = all(cell_meaning(text).has("yes", "no") for text in sheet.sample.texts(column))
        return None if is_flag or hint in (*STOCK_LEVELS, "quantity") else hint
    is_in_total = hint in STOCK_LEVELS and any(table.heading(used).has("total") for used in roles[hint])
    if is_in_total or not _has_quantities(table, column):
        return None
    return _usual_role(table) if hint == "quantity" else hint


def _by_figures(table: Table, column: int) -> str | None:
    if table.kind is Kind.ITEMS or not _is_strange(table, column):
        return None
    is_quantity = not table.sheet.meanings[column].has(*_NO_QUANTITY) and _has_quantities(table, column)
    return _usual_role(table) if is_quantity else None


def _usual_role(table: Table) -> str:
    return "received" if table.kind is Kind.ORDERS else "on_order"


def _has_quantities(table: Table, column: int) -> bool:
    """Whole numbers, not all zero, that are neither codes, nor the rows' numbers, nor a used column again."""
    sheet = table.sheet
    is_copy = any((sheet.codes[column] == sheet.codes[used]).all() for used in table.roles.of(*QUANTITIES))
    if is_copy or not sheet.sample.is_numeric[column]:
        return False
    values = table.whole.rough_numbers(column)
    values = values[~np.isnan(values)]
    if not values.any() or (not sheet.headings[column] and (np.diff(values) == 1).all()):
        return False
    return bool(np.mean(values % 1 == 0) > 0.5 and np.median(values) < _LARGEST_QUANTITY)
