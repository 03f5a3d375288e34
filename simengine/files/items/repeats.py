"""Telling figures that add up from figures that are only written again on each row."""

import numpy as np
import pandas as pd

from simengine.arrays import Flags, Floats, Ints
from simengine.files.items.days import read_days
from simengine.files.items.roles import ORDER_DETAILS, ORDER_QUANTITIES, PLACES, STOCK_LEVELS
from simengine.files.items.table import Table, is_repeat, sum_within, varies_within
from simengine.files.tables.cells import combined

_ENOUGH_ITEMS = 3


def place_columns(table: Table) -> list[int]:
    """The columns that say which part of an item's stock a row is about."""
    roles, sheet = table.roles, table.sheet
    groups = [
        column
        for column in sheet.columns
        if sheet.is_added(column) and column not in roles.of(*roles.columns)
    ]
    return [*roles.of(*PLACES, "expiry", "stock_status"), *groups]


def latest_snapshot(table: Table) -> Table:
    """Where the same stock is counted on several days, only the last day's rows."""
    roles = table.roles
    dated = roles["count_date"] or ([] if roles.of(*ORDER_DETAILS) else roles["date"])
    if not dated:
        return table
    column, codes = dated[0], table.sheet.codes[dated[0]].astype(np.int64)
    if not varies_within(table.groups(place_columns(table)), codes).any():
        is_stated = table.heading(column).has("snapshot") or column in roles.named
        if not (is_stated and varies_within(table.item, codes).any()):
            return table
    everywhere = np.ones(len(table), dtype=bool)
    if table.sheet.sample.is_numeric[column]:
        when = table.sheet.rough_numbers(column)
    else:
        days = read_days(table, column, everywhere)[0]
        when = np.where(np.isnat(days), np.nan, days.astype(np.int64))
    table.give_up(np.isnan(when) & varies_within(table.item, codes), column, "is not the date of a count")
    # Warehouses may be counted on different days. A lot that is gone has no later row.
    site = table.groups(roles["location"])
    is_old = when < pd.Series(when).groupby(site).transform("max").to_numpy()
    is_behind = ~is_old & (when < np.nanmax(when, initial=-np.inf))
    table.warn_of(is_behind, column, "is its last row, though the file has later days; that stock is taken")
    if not roles["count_date"] and len(np.unique(table.item[is_old])) < 0.5 * len(np.unique(table.item)):
        table.warn_of(is_old, column, "is taken for an earlier count, and is not added")
    return table.leave_out(is_old, "stock on earlier days")


def counted_rows(table: Table, levels: Floats) -> Flags:
    """The rows whose stock counts. `levels` has each row's stock, or NaN."""
    roles, sheet = table.roles, table.sheet
    column, given = roles.of(*STOCK_LEVELS)[0], ~np.isnan(levels)
    place = table.groups(place_columns(table))
    crowded = given & (sum_within(place, given) > 1)
    _warn_of_equal_places(table, place, levels, column)
    if not crowded.any():
        return np.ones(len(table), dtype=bool)
    is_again = is_repeat(combined(place, levels)) & given
    has_roles = roles.of(*roles.columns)
    others = [c for c in sheet.columns if c not in has_roles and not sheet.sample.is_numeric[c]]
    # Rows that differ in a column that is not understood may be of different sizes or shelves.
    is_apart = ~(sum_within(combined(place, *sheet.codes[others]), given) > 1)
    repeating = roles.of(*ORDER_QUANTITIES, *ORDER_DETAILS)
    if repeating:
        differ = varies_within(place, np.where(levels == 0, np.nan, levels))
        table.give_up(
            differ & ~is_apart & is_repeat(place),
            column,
            "differs from the item's other rows; give its stock once",
        )
        table.warn_of(
            differ & is_apart & is_repeat(place),
            column,
            "differs from the item's other rows; they are added up",
        )
        is_bare = sum_within(combined(place, *sheet.codes[repeating]), given) > 1
        is_unexplained = is_again & ~differ & is_bare & (levels != 0) & (is_apart | ~_has_orders(table))
        table.warn_of(is_unexplained, column, "stands on several rows, and is counted once")
        return ~is_again | (differ & is_apart)
    by_supplier = np.zeros(len(table), dtype=bool)
    for supplier in roles.of("supplier", "supplier_code")[:1]:
        by_supplier = varies_within(place, sheet.codes[supplier].astype(np.int64)) & ~varies_within(
            place, levels
        )
    is_copy = is_repeat(combined(*sheet.codes)) & given
    is_added = crowded & is_repeat(place) & ~by_supplier & (levels != 0)
    is_unclear = is_added & (is_again | (~is_apart & (not place_columns(table))))
    table.warn_of(
        is_unclear & ~is_copy, column, "is added to the item's other rows, though no lot or bin sets it apart"
    )
    table.warn_of(
        is_unclear & is_copy, column, "repeats an earlier row, and is added; if it is a copy, delete it"
    )
    table.warn_of(
        is_again & by_supplier & (levels != 0), column, "stands beside each supplier, and is counted once"
    )
    return ~(is_again & by_supplier)


def _has_orders(table: Table) -> Flags:
    values = [
        np.nan_to_num(table.sheet.rough_numbers(column)) for column in table.roles.of(*ORDER_QUANTITIES)
    ]
    return np.asarray(np.any(values, axis=0)) if values else np.zeros(len(table), dtype=bool)


def _warn_of_equal_places(table: Table, place: Ints, levels: Floats, column: int) -> None:
    """If no item's bins differ, each probably shows the item's total."""
    is_further = ~is_repeat(place) & is_repeat(table.item) & (levels > 0)
    if (
        len(np.unique(table.item[is_further])) >= _ENOUGH_ITEMS
        and not varies_within(table.item, levels).any()
    ):
        table.warn_of(
            is_further, column, "is the same in each place, and is added up; it may be the item's total"
        )


def repeated_in_places(table: Table, values: Floats, column: int, lines: list[int]) -> Flags:
    """The rows that only repeat a figure of the whole item or warehouse, such as what is on order.

    `lines` are the columns that set one order apart from another.
    """
    roles, sheet = table.roles, table.sheet
    place = table.groups(place_columns(table))
    line = combined(table.item, values, *sheet.codes[lines])
    # Two equal lines in one place are two orders.
    nth = pd.Series(line).groupby(combined(line, place)).cumcount().to_numpy()
    in_place = sum_within(place, values)
    repeated = np.zeros(len(table), dtype=bool)
    for outer in (table.groups(roles["location"]), table.item):
        again = is_repeat(combined(outer, line, nth)) & (values > 0) & ~repeated
        is_numbered = sheet.filled(roles["order_number"][0]) if lines and roles["order_number"] else repeated
        if varies_within(outer, in_place).any():
            # Some item has a figure of its own in each place, so the others have too.
            table.warn_of(
                again & is_numbered, column, "stands under one order in several places, and is added up"
            )
            break
        is_sure = is_numbered | (len(np.unique(table.item[again])) >= _ENOUGH_ITEMS)
        is_within_site = ~is_repeat(table.item) | is_repeat(table.groups(roles["location"]))
        if not (bool(lines) or column in roles.of(*ORDER_QUANTITIES)):
            is_within_site[:] = False
        table.warn_of(
            again & ~is_sure & ~is_within_site, column, "is the same in each place, and is counted once"
        )
        repeated |= again
    if repeated.any():
        sheet.notes.append(
            f"{sheet.names([column])} is the same on each of an item's places, and counts once"
        )
    return repeated
