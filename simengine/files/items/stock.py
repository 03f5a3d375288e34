"""The stock report, and the open orders beside it or in a file of their own."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from simengine.arrays import Floats
from simengine.files.items.count_day import warn_of_another_day
from simengine.files.items.free import free_stock
from simengine.files.items.measures import warn_of_packs
from simengine.files.items.opening import placed_in
from simengine.files.items.orders import latest_suppliers, open_lines, still_to_come
from simengine.files.items.reading import findings_of, read_table
from simengine.files.items.repeats import last_balances, latest_snapshot
from simengine.files.items.roles import ORDER_QUANTITIES, Kind
from simengine.files.items.statuses import sort_statuses
from simengine.files.items.table import Table
from simengine.files.items.terms import supplier_codes, terms_in
from simengine.files.reading import Findings
from simengine.files.tables.sources import Tabular, name_of
from simengine.model.history import Caution, History, named_first
from simengine.model.holdings import ItemTerms, Lines, StockCount
from simengine.settings import Reading


def read_stock(
    stock: Tabular,
    open_orders: Tabular | None,
    history: History,
    options: Reading,
    columns: Sequence[str] = (),
) -> tuple[StockCount, Findings]:
    with placed_in(name_of(stock, Kind.STOCK.value)):
        table = read_table(stock, Kind.STOCK, history, options, columns, seek_orders=open_orders is None)
        sort_statuses(table)
        table = last_balances(table) or latest_snapshot(table)
        warn_of_another_day(table)
        coming = still_to_come(table)
        free, expiring = free_stock(table, coming)
        free = _with_empty_depots(table, free)
        warn_of_packs(table, np.ones(len(table), dtype=bool))
        terms = _terms(table, coming)
        lines = open_lines(table, coming) if open_orders is None else Lines()
    count = StockCount(free, expiring, lines, terms, table.strangers, table.unusable)
    if open_orders is None:
        return _without_unusable(count), findings_of(table)

    with placed_in(name_of(open_orders, Kind.ORDERS.value)):
        orders = read_table(open_orders, Kind.ORDERS, history, options, columns)
        ordered = still_to_come(orders)
        warn_of_packs(orders, ordered > 0, table)
        count = replace(
            count,
            open_orders=open_lines(orders, ordered),
            terms=replace(
                terms,
                suppliers=latest_suppliers(orders, ordered) | terms.suppliers,
                supplier_codes=supplier_codes(orders) | terms.supplier_codes,
            ),
            strangers=tuple(dict.fromkeys([*table.strangers, *orders.strangers])),
            unusable=orders.unusable | table.unusable,
        )
    _compare(table, table.per_item(coming), orders, orders.per_item(ordered))
    findings = findings_of(table)
    findings.take(findings_of(orders))
    return _without_unusable(count), findings


def _with_empty_depots(table: Table, free: Floats) -> Floats:
    """A depot that only passes goods on may well have no row. Its stores must be planned all the same."""
    places, names, findings = table.history.places, table.history.items, table.sheet.findings
    if places is None:
        return free
    is_absent = ~places.sells & ~np.isin(np.arange(len(free)), table.item)
    counted = {places.location[item] for item in np.unique(table.item)}
    absent = np.flatnonzero(is_absent).tolist()
    for depot in dict.fromkeys(places.location[item] for item in absent):
        if depot not in counted:
            findings.warn(f"no row is at {depot!r}, so it is taken to have no stock; if it has some, add it")
    findings.warnings += named_first(
        [names[item] for item in absent if places.location[item] in counted],
        lambda name: Caution(name, f"{name}: it has no row, so it is taken to have no stock"),
        "item",
    )
    return np.where(is_absent, 0.0, free)


def _terms(table: Table, coming: Floats) -> ItemTerms:
    """On the rows of open orders the supplier is the order's, so several are no contradiction."""
    roles = table.roles
    if not roles["order_number"] or roles["preferred"]:
        return terms_in(table)
    others = {role: columns for role, columns in roles.columns.items() if not role.startswith("supplier")}
    terms = terms_in(replace(table, roles=replace(roles, columns=others)))
    return replace(terms, suppliers=latest_suppliers(table, coming), supplier_codes=supplier_codes(table))


def _compare(stock: Table, in_stock_report: Floats, orders: Table, listed: Floats) -> None:
    """The list of open orders is taken, and the stock report's figure only checks it."""
    columns = stock.roles.of(*ORDER_QUANTITIES)
    if not columns:
        return
    stock.sheet.notes.append(
        f"the open orders are those in {orders.name}; {stock.sheet.names(columns)} is not added"
    )
    for item in np.flatnonzero(in_stock_report > listed + 0.011).tolist():
        if item not in orders.unusable:
            stock.warn(
                item,
                f"{in_stock_report[item]:,.10g} are on order here, but {listed[item]:,.10g} in "
                f"{orders.name}, which is taken",
            )


def _without_unusable(count: StockCount) -> StockCount:
    """Half of an item's figures must not pass for all of them."""
    unusable = list(count.unusable)

    def usable(lines: Lines) -> Lines:
        kept = ~np.isin(lines.item, unusable)
        return Lines(lines.item[kept], lines.quantity[kept], lines.time[kept])

    free = np.where(np.isin(np.arange(len(count.free)), unusable), np.nan, count.free)
    return replace(count, free=free, expiring=usable(count.expiring), open_orders=usable(count.open_orders))
