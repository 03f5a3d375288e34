"""Settling on one column where several, or none, could hold a figure."""

import numpy as np

from simengine.errors import AmbiguityError, Choice, InputError
from simengine.files.items import looks
from simengine.files.items.columns import IGNORE, answer, choices
from simengine.files.items.roles import (
    ORDER_QUANTITIES,
    QUANTITIES,
    STOCK_LEVELS,
    STOCK_TERMS,
    TERMS,
    TIMES,
    Kind,
)
from simengine.files.items.table import Table, is_repeat, sum_within
from simengine.files.lexicon.buying import is_about_something_else, known_roles
from simengine.files.tables.spellings import is_date


def settle(table: Table, keys: list[int]) -> None:
    """Afterwards a role has several columns only if they are all meant."""
    roles = table.roles
    for role in [role for role in roles.columns if role in table.kind.roles]:
        columns = roles[role] = [column for column in roles[role] if column not in keys]
        if len(columns) < 2:
            continue
        if role in QUANTITIES:
            roles[role] = _quantities_meant(table, role, columns)
        elif role not in known_roles() or not known_roles()[role].several:
            roles[role] = _one_of(table, role, columns)
    if table.kind is Kind.STOCK:
        _prefer_rows_own(table)
        _require(table, keys, STOCK_LEVELS, "on_hand", "the stock on hand")
    elif table.kind is Kind.ORDERS:
        _require(table, keys, ORDER_QUANTITIES, "ordered", "the quantity on order")


def _quantities_meant(table: Table, role: str, columns: list[int]) -> list[int]:
    sheet, roles = table.sheet, table.roles
    if set(columns) <= roles.named:
        return columns
    values = np.array([table.rough(column) for column in columns])
    for column, own in zip(columns, values, strict=True):
        # In a row or two, one column may be the sum of the others by chance.
        is_telling = table.heading(column).has("total") or (len(columns) > 2 and np.count_nonzero(own) > 2)
        if is_telling and own.any() and np.allclose(2 * own, values.sum(axis=0)):
            return [column]
    if role == "reserved" and roles["on_hand"] and roles["available"]:
        # One kind of reservation may be part of another. What is available shows whether it is.
        unblocked = table.rough(roles["on_hand"][0]) - sum(map(table.rough, roles["blocked"]))
        available = np.maximum(table.rough(roles["available"][0]), 0)
        for column, own in zip(columns, values, strict=True):
            if np.allclose(np.maximum(unblocked - own, 0), available):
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
    if are_equal or role not in (*TERMS, *TIMES) or role in ("selling_price", "price"):
        return columns[:1]
    if table.kind is Kind.STOCK and role in STOCK_TERMS:
        table.roles.doubtful |= dict.fromkeys(columns, role)
        return []
    raise _question(table, role, columns, f"each of {sheet.names(columns)} could be the {role}")


def _prefer_rows_own(table: Table) -> None:
    """Beside an item's total on every row, another column may say what each bin or order has of it."""
    roles = table.roles
    if len(roles["on_hand"]) == len(roles["quantity"]) == 1 and roles["on_hand"][0] not in roles.named:
        in_bins = sum_within(table.item, table.rough(roles["quantity"][0]))
        stated = table.rough(roles["on_hand"][0])
        # Shops write "In stock" as 1 or 0.
        is_flag = (stated == (in_bins > 0)).all()
        if is_flag or np.allclose(stated, in_bins):
            roles["on_hand"] = roles["quantity"]
            roles.drop("quantity")
    for role in (
        ("ordered", "quantity") if len(roles["on_order"]) == 1 and is_repeat(table.item).any() else ()
    ):
        for column in roles[role][:1]:
            coming = table.rough(column) - sum(map(table.rough, roles["received"]))
            if coming.any() and np.allclose(
                table.rough(roles["on_order"][0]), sum_within(table.item, coming)
            ):
                roles["ordered"] = [column]
                roles.drop("quantity")
                roles.move("on_order", IGNORE)
                return


def _require(table: Table, keys: list[int], wanted: tuple[str, ...], role: str, what: str) -> None:
    roles, sheet = table.roles, table.sheet
    if roles.of(*wanted):
        return
    hinted = [c for c, hint in roles.doubtful.items() if hint in (*wanted, "quantity") and c not in keys]
    figures = [c for c in sheet.columns if sheet.sample.is_numeric[c] and c not in (*keys, *roles.named)]
    for column in hinted:
        if column not in figures and not table.heading(column).unknown:
            sheet.refuse(sheet.filled(column), column, "is not a quantity; correct the column")
    figures = [column for column in figures if not looks.like_codes(sheet, column)] or figures
    if (whole := _total_of(table, figures)) is not None:
        for column in figures:
            roles.give(column, role if column == whole else IGNORE)
        return
    if len(figures) == 1 and _can_only_be_units(table, figures[0]):
        roles.give(figures[0], role)
        sheet.findings.warn(
            f"{sheet.names(figures)} is taken for {what}, as no other column has figures; to confirm it, "
            f"give --column '{answer(sheet, role, figures[0])}'"
        )
        return
    unclaimed = [column for column in figures if column not in roles.of(*roles.columns)]
    candidates = [column for column in hinted if column in figures] or unclaimed or figures
    if not candidates:
        raise InputError(f"no column holds {what}; head it {role}")
    raise _question(table, role, candidates, f"no heading plainly says which column holds {what}")


def _total_of(table: Table, figures: list[int]) -> int | None:
    """Such as "Total" beside "Shop" and "Back room"."""
    headings = [table.heading(column) for column in figures]
    if len(figures) < 3 or any(map(is_about_something_else, headings)):
        return None
    everything = sum(map(table.rough, figures))
    totals = [column for column, heading in zip(figures, headings, strict=True) if heading.only("total")]
    return next((column for column in totals if np.allclose(2 * table.rough(column), everything)), None)


def _can_only_be_units(table: Table, column: int) -> bool:
    """The heading speaks of a quantity or an amount, and the cells are whole."""
    heading = table.heading(column)
    is_amount = table.kind is Kind.ORDERS and heading.only("value")
    is_quantity = heading.has("qty") and heading.ideas <= {"qty", "total"}
    return (is_amount or is_quantity) and not looks.like_prices(table.sheet, column)


def _may_be_parts(table: Table, columns: list[int]) -> bool:
    """Not a total and its parts, the stock on several days, or cases beside units."""
    headings = [table.heading(column) for column in columns]
    are_days = table.kind is Kind.STOCK and any(is_date(table.sheet.headings[c]) for c in columns)
    return not are_days and not any(heading.has("total", "pack") for heading in headings)


def _question(table: Table, role: str, columns: list[int], doubt: str) -> AmbiguityError:
    offered = choices(table.sheet, role, columns)
    if role in QUANTITIES and 1 < len(columns) <= 8 and _may_be_parts(table, columns):
        all_of_them = [answer(table.sheet, role, column) for column in columns]
        offered.append(Choice("all of these, added up", {"column": all_of_them}))
    return AmbiguityError(f"{doubt}; give --column {role}=HEADING", offered)
