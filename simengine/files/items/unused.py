"""Warning of the columns that are not used, but look as if they matter."""

from dataclasses import replace

import numpy as np

from simengine.errors import AmbiguityError, Choice, InputError
from simengine.files.items import looks
from simengine.files.items.columns import IGNORE, ITEM, answer
from simengine.files.items.roles import (
    ORDER_QUANTITIES,
    QUANTITIES,
    STATUSES,
    STOCK_LEVELS,
    SUPPLIERS,
    TERMS,
    TIMES,
    Kind,
)
from simengine.files.items.statuses import stopped_items
from simengine.files.items.table import Table, is_repeat, varies_within
from simengine.files.lexicon.buying import cell_meaning, cell_words, entry_for, is_about_something_else
from simengine.files.lexicon.meaning import CALENDAR
from simengine.files.reading import Findings

_NO_QUANTITY = ("price", "money", "figure", "code", "sku", "line", "sales", "forecast", "summary", *CALENDAR)
_NOT_POINTED = ("stock", "available", "item", "rank", "kind", "pack", "multiple", "moq", "size", "discount")
# Outside their own kind of file, these headings leave open what the cells say.
_LOOSE_ROLES = ("order_kind", "origin", "open", "set_aside")
_MOST_STATUSES, _FEW_COLUMNS, _LARGEST_QUANTITY = 12, 6, 1e6


def warn_of_unused(table: Table, keys: list[int]) -> None:
    sheet, roles = table.sheet, table.roles
    used = {*keys, *roles.of(*table.kind.roles, ITEM, IGNORE)} - set(roles.of("quantity", "order_date"))
    if table.kind is Kind.STOCK and not is_repeat(table.item).any():
        # With a row for each item, figures under "Warehouse" may be the stock there.
        used -= {c for c in roles["location"] if c not in (*keys, *roles.named) and _are_uneven(table, c)}
    understood = set(roles.of(*roles.columns)) - set(roles.of(*_LOOSE_ROLES))
    for column in sheet.columns:
        if column in used or not sheet.sample.filled[column]:
            continue
        if sheet.is_added(column):
            role = "supplier" if table.kind is Kind.ITEMS and not roles.of(*SUPPLIERS) else None
        elif column in understood:
            role = _left_over(table, column)
        else:
            role = _likely_role(table, column)
        if not role:
            _warn_of_remarks(table, column)
        else:
            sheet.findings.warn(
                f"the column {sheet.name(column)!r} is not used, but may matter; give "
                f"--column '{answer(sheet, role, column)}' or another role, or "
                f"--column '{answer(sheet, IGNORE, column)}'"
            )


def no_terms(table: Table) -> InputError:
    """For an item table in which no heading is understood: a question, if any column could be of use."""
    sheet, offered = table.sheet, []
    for column in [c for c in sheet.columns if sheet.sample.filled[c] and c not in table.roles.named][:8]:
        if sheet.findings.uses.get(sheet.name(column), ("",))[0]:
            continue
        for role in _possible_terms(table, column):
            text = f"{sheet.name(column)!r}, with {', '.join(sheet.sample.texts(column)[:3])}, is the {role}"
            offered.append(Choice(text, {"column": [answer(sheet, role, column)]}))
    doubt = (
        "no column holds an item's terms under a known heading, such as unit_cost, lead_time, minimum_order, "
        "pack_size, supplier or status; give --column ROLE=HEADING"
    )
    return AmbiguityError(doubt, offered[:12]) if offered else InputError(doubt)


def _possible_terms(table: Table, column: int) -> list[str]:
    sheet = table.sheet
    if looks.like_marks(sheet, column):
        return ["discontinued", "active"]
    likely = _likely_role(table, column)
    if likely or not sheet.sample.is_numeric[column]:
        return [likely or "supplier"]
    return ["unit_cost", "lead_time_days", "lead_time_weeks", "minimum_order", "pack_size"]


def _likely_role(table: Table, column: int) -> str | None:
    signs = (_by_words, _by_heading, _by_marks, _by_terms, _by_figures)
    return next((role for sign in signs if (role := sign(table, column))), None)


def _warn_of_remarks(table: Table, column: int) -> None:
    """Such as "Nut ***DISCONTINUED***"."""
    if table.kind is Kind.ORDERS or table.sheet.sample.is_numeric[column]:
        return
    label, texts = table.sheet.labels(column)
    letters = texts.str.lower().str.replace("[^a-z]", "", regex=True)
    says_ended = letters.str.contains("|".join(cell_words("ended"))).to_numpy(dtype=bool)[label]
    if says_ended.any():
        # The statuses have their own warnings later.
        quiet = replace(table, sheet=replace(table.sheet, findings=Findings()))
        says_ended &= ~np.isin(table.item, list(stopped_items(quiet)))
        table.warn_of(
            says_ended, column, "is no status, so the item is planned; if it has ended, give it one"
        )


def _by_marks(table: Table, column: int) -> str | None:
    """Whatever it is called, a mark on some rows may take them out."""
    heading = table.heading(column)
    is_understood = not heading.unknown and bool(heading.ideas - {"flag", "discount"})
    is_known_aside = heading.has("aside") or (is_understood and table.kind is not Kind.ITEMS)
    # A slow item's history, under headings such as "May 96", is all 0 and 1 too.
    is_period = table.sheet.sample.is_numeric[column] and any(
        map(str.isdecimal, table.sheet.headings[column])
    )
    if is_known_aside or is_period or not looks.like_marks(table.sheet, column):
        return None
    if table.kind is Kind.ORDERS:
        return "closed"
    is_of_lots = varies_within(table.item, table.sheet.codes[column].astype(np.int64)).any()
    if is_of_lots:
        return "set_aside" if table.kind is Kind.STOCK else "preferred"
    return "discontinued"


def _by_terms(table: Table, column: int) -> str | None:
    """Cells that look like a term which no other column gives."""
    sheet, roles, heading = table.sheet, table.roles, table.heading(column)
    if table.kind is Kind.ORDERS or heading.has("aside", "expiry"):
        return None
    if not roles["lead_time"] and looks.like_durations(sheet, column):
        return "lead_time"
    if table.kind is not Kind.ITEMS:
        return None
    if not sheet.sample.is_numeric[column]:
        return "supplier" if heading.only("source") and not roles.of(*SUPPLIERS) else None
    if roles.of("unit_cost", "pack_cost") or not _is_strange(table, column):
        return None
    values = table.rough(column)
    is_below = any(
        ((values > 0) & (values < table.rough(price))).mean() > 0.8 for price in roles["selling_price"]
    )
    return "unit_cost" if is_below or looks.like_prices(sheet, column) else None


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
    if table.kind is Kind.ITEMS and column in roles["due"] and not roles.of("lead_time", *ORDER_QUANTITIES):
        return "lead_time" if looks.like_quantities(table.sheet, column) else None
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
    return says_little or not heading.ideas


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
    if table.kind is Kind.ORDERS and 1 < len(said) <= _MOST_STATUSES and not is_about_money:
        if any(entry_for(text, "kinds") in ("quote", "return", "blanket") for text in sample.texts(column)):
            return "order_kind"
        is_draft = any(meaning.has("draft") and not meaning.unknown for meaning in said)
        if is_draft:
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
    if hint == "price" and table.kind is Kind.ITEMS:
        # A bare "Price" is the cost only for want of a better column.
        is_settled = any(table.heading(c).has("cost", "buying") for c in roles.of("unit_cost", "pack_cost"))
        return None if is_settled else "unit_cost"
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
    heading, sheet = table.heading(column), table.sheet
    # In a table of a few columns, each was put there for a reason.
    is_pointed = len(sheet.columns) <= _FEW_COLUMNS and not is_about_something_else(heading)
    is_pointed &= not heading.has(*_NOT_POINTED)
    if table.kind is Kind.ITEMS or not (is_pointed or _is_strange(table, column)):
        return None
    is_movement = table.kind is Kind.STOCK and not heading.ideas and not heading.unknown
    is_card = any(table.heading(c).has("balance", "closing") for c in table.roles["on_hand"])
    if is_movement and is_card and sheet.headings[column]:
        return None
    is_quantity = not sheet.meanings[column].has(*_NO_QUANTITY) and _has_quantities(table, column)
    return _usual_role(table) if is_quantity else None


def _usual_role(table: Table) -> str:
    return "received" if table.kind is Kind.ORDERS else "on_order"


def _has_quantities(table: Table, column: int) -> bool:
    """Whole numbers, not all zero, that are neither codes, nor the rows' numbers, nor a used column again."""
    sheet = table.sheet
    is_copy = any((sheet.codes[column] == sheet.codes[used]).all() for used in table.roles.of(*QUANTITIES))
    if is_copy or not sheet.sample.is_numeric[column] or looks.like_codes(sheet, column):
        return False
    values = table.whole.rough_numbers(column)
    values = values[~np.isnan(values)]
    if not values.any() or (not sheet.headings[column] and (np.diff(values) == 1).all()):
        return False
    return bool(np.mean(values % 1 == 0) > 0.5 and np.median(values) < _LARGEST_QUANTITY)
