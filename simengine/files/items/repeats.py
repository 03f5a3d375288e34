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
    understood = roles.of(*roles.columns)
    groups_and_sizes = [
        column
        for column in sheet.columns
        if column not in understood and (sheet.is_added(column) or sheet.meanings[column].only("variant"))
    ]
    return [*roles.of(*PLACES, "expiry", "stock_status", "set_aside"), *groups_and_sizes]


def last_balances(table: Table) -> Table | None:
    """Of a stock card, in which each row moves the balance of the one before; None for any other table."""
    sheet, column = table.sheet, _stock_column(table)
    place = table.groups(place_columns(table))
    if not is_repeat(place).any() or table.roles.of(*ORDER_QUANTITIES):
        return None
    is_balance = table.heading(column).has("balance", "closing")
    moves = np.abs([table.rough(c) for c in sheet.columns if c != column and sheet.sample.is_numeric[c]])
    # The latest row may be the last or the first.
    for direction in (1, -1):
        steps = pd.Series(table.rough(column)).groupby(place).diff(direction).abs().to_numpy()
        follows = ~np.isnan(steps)
        if not len(moves) or np.count_nonzero(steps[follows]) < (2 if is_balance else 5):
            return None
        if np.isclose(moves[:, follows], steps[follows]).any(axis=0).all():
            is_earlier = is_repeat(place[::-1])[::-1] if direction == 1 else is_repeat(place)
            return table.leave_out(is_earlier, "earlier balances")
    return None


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
    place, given = table.groups(place_columns(table)), ~np.isnan(levels)
    _warn_of_equal_places(table, place, levels)
    if not (sum_within(place, given) > 1).any():
        return np.ones(len(table), dtype=bool)
    # Rows that differ in a column that is not understood may be of different shelves.
    others = [
        c for c in sheet.columns if c not in roles.of(*roles.columns) and not sheet.sample.is_numeric[c]
    ]
    is_apart = sum_within(combined(place, *sheet.codes[others]), given) <= 1
    if roles.of(*ORDER_QUANTITIES, *ORDER_DETAILS):
        return _counted_beside_orders(table, place, levels, is_apart)
    return _counted_without_orders(table, place, levels, is_apart)


def _counted_beside_orders(table: Table, place: Ints, levels: Floats, is_apart: Flags) -> Flags:
    """An item has a row for each open order, and its stock may stand on one of them or on all."""
    roles, column, given = table.roles, _stock_column(table), ~np.isnan(levels)
    is_again = is_repeat(combined(place, levels)) & given
    differs = varies_within(place, np.where(levels == 0, np.nan, levels))
    contradicts = differs & is_repeat(place)
    table.give_up(contradicts & ~is_apart, column, "differs from the item's other rows; give its stock once")
    table.warn_of(contradicts & is_apart, column, "differs from the item's other rows; they are added up")
    order = combined(place, *table.sheet.codes[roles.of(*ORDER_QUANTITIES, *ORDER_DETAILS)])
    has_no_order = sum(map(table.rough, roles.of(*ORDER_QUANTITIES))) == 0
    is_unexplained = (sum_within(order, given) > 1) & (is_apart | has_no_order)
    table.warn_of(
        is_again & is_unexplained & ~differs & (levels != 0),
        column,
        "stands on several rows, and counts once",
    )
    return np.asarray(~is_again | (differs & is_apart))


def _counted_without_orders(table: Table, place: Ints, levels: Floats, is_apart: Flags) -> Flags:
    """Rows add up, unless they are there to list an item's suppliers."""
    sheet, column, has_stock = table.sheet, _stock_column(table), np.nan_to_num(levels) != 0
    is_again = is_repeat(combined(place, levels)) & has_stock
    supplier = combined(table.item, *sheet.codes[table.roles.of("supplier", "supplier_code")])
    is_for_supplier = is_again & varies_within(place, supplier) & ~varies_within(place, levels)
    table.warn_of(is_for_supplier, column, "stands beside each supplier, and counts once")
    is_copy = is_repeat(combined(*sheet.codes)) & has_stock
    # Two pallets may be alike, but a system has one row for a lot in a bin.
    places_given = sum(sheet.filled(c).astype(int) for c in table.roles.of(*PLACES) if not sheet.is_added(c))
    is_sure = is_copy & (places_given >= 2) & bool(table.roles["lot"])
    table.warn_of(is_sure, column, "repeats an earlier row with the same place and lot, and counts once")
    table.warn_of(
        is_copy & ~is_sure, column, "repeats an earlier row, and is added; if it is a copy, delete it"
    )
    is_unplaced = is_repeat(place) & has_stock & ~is_apart & (not place_columns(table))
    is_unclear = (is_again | is_unplaced) & ~is_for_supplier & ~is_copy
    table.warn_of(is_unclear, column, "is added to the item's other rows, though no lot or bin sets it apart")
    return np.asarray(~is_for_supplier & ~is_sure)


def _stock_column(table: Table) -> int:
    return table.roles.of(*STOCK_LEVELS)[0]


def _warn_of_equal_places(table: Table, place: Ints, levels: Floats) -> None:
    """If no item's bins differ, each probably shows the item's total. Serial numbers are one unit each."""
    is_further = ~is_repeat(place) & is_repeat(table.item) & (levels > 1)
    if _items_in(table, is_further) >= _ENOUGH_ITEMS and not varies_within(table.item, levels).any():
        doubt = "is the same in each place, and is added up; it may be the item's total"
        table.warn_of(is_further, _stock_column(table), doubt)


def _items_in(table: Table, rows: Flags) -> int:
    return len(np.unique(table.item[rows]))


def repeated_in_places(table: Table, values: Floats, column: int, lines: list[int]) -> Flags:
    """The rows that only repeat a figure of the whole item or warehouse, such as what is on order.

    `lines` are the columns that set one order apart from another.
    """
    roles, sheet, none = table.roles, table.sheet, np.zeros(len(table), dtype=bool)
    place, site = table.groups(place_columns(table)), table.groups(roles["location"])
    line = combined(table.item, values, *sheet.codes[lines])
    # Two equal lines in one place are two orders.
    nth = pd.Series(line).groupby(combined(line, place)).cumcount().to_numpy()
    in_bins = is_repeat(combined(site, line, nth)) & (values > 0)
    in_sites = is_repeat(combined(line, nth)) & (values > 0) & ~in_bins
    is_order = column in roles.of(*ORDER_QUANTITIES)
    is_numbered = sheet.filled(roles["order_number"][0]) if is_order and roles["order_number"] else none

    # Where some item has a figure of its own in each place, the others have too.
    in_place = sum_within(place, values)
    bins_have_own, sites_have_own = (varies_within(outer, in_place).any() for outer in (site, table.item))
    repeated = (none if bins_have_own else in_bins) | (none if sites_have_own else in_sites)
    if is_order:
        is_doubtful = (in_bins | (in_sites & is_numbered)) & ~repeated
        table.warn_of(is_doubtful, column, "is the same in several places, and is added up")
    # Goods are not ordered for a lot or a bin, but they may well be for a warehouse.
    is_sure = is_numbered | (in_bins & (is_order or _items_in(table, in_bins) >= _ENOUGH_ITEMS))
    table.warn_of(repeated & ~is_sure, column, "is the same in each place, and counts once")
    if repeated.any():
        sheet.notes.append(
            f"{sheet.names([column])} is the same in each of an item's places, and counts once"
        )
    return repeated
