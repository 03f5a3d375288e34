"""From the columns of a stock report to the stock that is free to sell."""

import numpy as np
import pandas as pd

from simengine.arrays import Flags, Floats
from simengine.files.items.days import read_days, times_of
from simengine.files.items.figures import amount, total
from simengine.files.items.repeats import counted_rows, place_columns, repeated_in_places
from simengine.files.items.roles import STOCK_LEVELS
from simengine.files.items.statuses import held_rows, outside_rows, warn_of_goods_to_come
from simengine.files.items.table import Table, is_repeat, sum_within
from simengine.files.tables.cells import combined
from simengine.model.holdings import Lines


def free_stock(table: Table, incoming: Floats) -> tuple[Floats, Lines]:
    """For each item, and the lots that will expire. `incoming` is what each row has on order."""
    on_hand = total(table, "on_hand" if table.roles["on_hand"] else "unrestricted", signed=True)
    available = total(table, "available", signed=True)
    levels = np.where(np.isnan(on_hand), available, on_hand)
    given = ~np.isnan(levels)
    counts = counted_rows(table, levels)
    warn_of_goods_to_come(table, levels > 0)
    place = table.groups(place_columns(table))
    if not counts.all():
        incoming = sum_within(place, incoming)

    claims = {role: _claim(table, role, counts & given) for role in ("reserved", "sales_orders", "backlog")}
    blocked = amount(table, "blocked")
    if table.roles["unrestricted"]:
        # SAP's unrestricted stock has the blocked stock taken off already.
        on_hand = total(table, "unrestricted", signed=True) if table.roles["on_hand"] else on_hand
        blocked = np.zeros(len(table))
    free = _free_in_rows(table, on_hand, available, blocked, claims, incoming, counts)
    # A row with no stock figure may still say what is owed.
    owed = np.maximum(claims["reserved"], claims["sales_orders"]) + claims["backlog"]
    free = np.where(given, np.where(counts, free, 0), -owed)

    held = (held_rows(table) & (free > 0)) | (outside_rows(table) & (free != 0))
    if held.any():
        table.sheet.notes.append(
            f"stock that is blocked or set aside is not counted: {table.sheet.places(held)}"
        )
    free, expires = _without_expired(table, np.where(held, 0, free))
    in_other_rows = sum_within(table.item, np.maximum(free, 0))
    outweighs = (levels < 0) & (-free > in_other_rows) & (in_other_rows > 0)
    if table.roles["location"]:
        doubt = "is so far below zero that it outweighs the item's other places; it is counted as backlog"
        table.warn_of(outweighs, table.roles["location"][0], doubt)
    has_figure = table.per_item(given.astype(float)) > 0
    _warn_of_blanks(table, sum_within(place, given) == 0, ~has_figure[table.item] | (owed > 0))
    per_item = np.where(has_figure, table.per_item(free), np.nan)
    return per_item, _expiring(table, free, expires, per_item)


def _warn_of_blanks(table: Table, lacking: Flags, matters: Flags) -> None:
    """Some systems leave a warehouse with no stock blank. A lot is listed because there is some of it."""
    column = table.roles.of(*STOCK_LEVELS)[0]
    is_expected = np.any([table.sheet.filled(c) for c in [column, *table.roles["lot"]]], axis=0)
    is_usable = ~np.isin(table.item, list(table.unusable))
    table.warn_of(lacking & (matters | is_expected) & is_usable, column, "is no figure; write 0 for no stock")


def _claim(table: Table, role: str, counts: Flags) -> Floats:
    """What each row says is promised to customers, without the rows that say it again."""
    values = amount(table, role)
    if not values.any():
        return values
    place = table.groups(place_columns(table))
    values = np.where(~counts & is_repeat(combined(place, values)), 0, values)
    # Beside an available figure on each row, it is that row's own.
    if role == "reserved" and table.roles["available"]:
        return values
    columns = table.roles[role]
    if len(columns) > 1:
        several = np.count_nonzero([table.sheet.rough_numbers(column) > 0 for column in columns], axis=0) > 1
        table.warn_of(several, columns[1], f"is taken off as well as {table.sheet.names(columns[:1])}")
    return np.where(repeated_in_places(table, values, columns[0], []), 0, values)


def _free_in_rows(
    table: Table,
    on_hand: Floats,
    available: Floats,
    blocked: Floats,
    claims: dict[str, Floats],
    incoming: Floats,
    counts: Flags,
) -> Floats:
    """Where the columns disagree, the lower figure."""
    reserved, on_sales_orders, backlog = claims["reserved"], claims["sales_orders"], claims["backlog"]
    # What is reserved is reserved for sales orders, so the two are not added.
    promised = np.maximum(reserved, on_sales_orders)
    unblocked = on_hand - blocked
    own = np.where(promised > 0, _less_backlog(unblocked - promised, backlog), unblocked - backlog)
    if not table.roles["available"]:
        return own

    nets = [unblocked - taken for taken in (reserved, on_sales_orders, reserved + on_sales_orders)]
    nets += [net - backlog for net in nets]

    def agrees(figure: Floats) -> Flags:
        return np.asarray(
            np.any([_near(figure, net) | _near(figure, np.maximum(net, 0)) for net in nets], axis=0)
        )

    column, is_due = table.roles["available"][0], incoming > 0
    is_with = is_due & ~agrees(available) & (agrees(available - incoming) | (available > on_hand))
    if is_with.sum() > (is_due & agrees(available)).sum():
        table.sheet.notes.append(
            f"{table.sheet.names([column])} includes what is on order, which is taken out"
        )
        available = available - incoming
    has_backlog_off = (backlog > 0) & np.any([_near(available, net) for net in nets[3:]], axis=0)
    stated = np.where(has_backlog_off, available, _less_backlog(available, backlog))
    # Without a column for them, reservations explain any lower figure.
    is_explained = agrees(available) | ((available <= unblocked) & (not table.roles["reserved"]))
    disagrees = counts & ~is_explained & ~np.isnan(on_hand) & ~np.isnan(available)
    table.warn_of(disagrees, column, "is not the stock less what is reserved or blocked; the lower is taken")
    return np.asarray(np.fmin(own, stated))


def _near(first: Floats, second: Floats) -> Flags:
    return np.asarray(np.abs(first - second) < 0.011)


def _less_backlog(net: Floats, backlog: Floats) -> Floats:
    """A figure that promises have taken below zero has the backlog in it already."""
    return np.where(net < 0, np.minimum(net, -backlog), net - backlog)


def _without_expired(table: Table, free: Floats) -> tuple[Floats, Floats]:
    """And the time at which each row expires: the end of its last day."""
    if not table.roles["expiry"]:
        return free, np.full(len(table), np.nan)
    column = table.roles["expiry"][0]
    if table.history.calendar.start is None:
        table.sheet.findings.warn(f"the history has no dates, so {table.sheet.names([column])} is not used")
        return free, np.full(len(table), np.nan)
    days, unreadable = read_days(table, column, free > 0)
    says_never = table.says(column, lambda said: said.has("not", "unlimited"))
    table.warn_of(unreadable & ~says_never, column, "is not a date; the stock is counted")
    expires = times_of(days + np.timedelta64(1, "D"), table.history)
    expired = expires <= 0
    lost = table.per_item(np.where(expired, free, 0))
    for row in table.firsts(expired):
        item = table.item[row]
        table.warn(
            item, f"{lost[item]:,.10g} units have expired and are not counted; see {table.about(row, column)}"
        )
    return np.where(expired, 0, free), np.where(expired, np.nan, expires)


def _expiring(table: Table, free: Floats, expires: Floats, per_item: Floats) -> Lines:
    """What other rows owe comes out of the lots that expire first."""
    rows = np.flatnonzero((free > 0) & ~np.isnan(expires))
    rows = rows[np.lexsort((expires[rows], table.item[rows]))]
    item = table.item[rows]
    owed = (table.per_item(np.maximum(free, 0)) - per_item)[item]
    so_far = pd.Series(free[rows]).groupby(item).cumsum().to_numpy()
    left = np.clip(so_far - owed, 0, free[rows])
    return Lines(item[left > 0], left[left > 0], expires[rows][left > 0])
