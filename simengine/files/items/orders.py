"""Open orders, in a list of their own or beside the stock: what is still to come, and when."""

import re

import numpy as np

from simengine.arrays import Flags, Floats
from simengine.files.items.days import read_days, times_of
from simengine.files.items.durations import read_durations, warn_of_bare_times
from simengine.files.items.figures import amount, lenient_values, quantities, shares_in, total
from simengine.files.items.repeats import repeated_in_places
from simengine.files.items.roles import ORDER_DETAILS, ORDER_QUANTITIES, Kind
from simengine.files.items.statuses import ended_lines
from simengine.files.items.table import Table, is_repeat, varies_within
from simengine.files.items.terms import suppliers_of
from simengine.files.lexicon.buying import time_unit
from simengine.files.tables.cells import combined
from simengine.model.holdings import Lines


def still_to_come(table: Table) -> Floats:
    """For each row, with 0 for one that is closed or only repeats another."""
    roles, sheet = table.roles, table.sheet
    if not roles.of(*ORDER_QUANTITIES):
        for column in roles.of("due", "due_in")[:1]:
            if sheet.filled(column).any():
                sheet.findings.warn(
                    f"{sheet.names([column])} is not used, as no column says what is on order; if it does, "
                    f"give --column 'on_order={sheet.name(column)}'"
                )
        return np.zeros(len(table))
    has_figure = np.any(
        [~sheet.text(c).str.fullmatch("[-0.,]*") for c in roles.of(*ORDER_QUANTITIES)], axis=0
    )
    is_open = np.ones(len(table), dtype=bool)
    for reason, rows in ended_lines(table, has_figure).items():
        _note_left_out(table, rows & is_open & has_figure, f"{reason} orders")
        is_open &= ~rows
    # A bad cell on a cancelled line is no trouble.
    coming = np.zeros(len(table))
    if is_open.any():
        coming[is_open] = _outstanding(table.keep(is_open))
    column = roles.of(*ORDER_QUANTITIES)[0]
    if table.kind is Kind.STOCK:
        return np.where(repeated_in_places(table, coming, column, roles.of(*ORDER_DETAILS)), 0, coming)
    if roles["order_number"] and roles["order_line"]:
        is_numbered = sheet.filled(roles["order_number"][0]) & sheet.filled(roles["order_line"][0])
        is_copy = is_repeat(combined(*sheet.codes)) & is_numbered & (coming > 0)
        table.warn_of(is_copy, column, "repeats an earlier row with the same order and line, and counts once")
        coming[is_copy] = 0
    if roles["order_number"]:
        # A line may be written again for each of its receipts or deliveries.
        whole = roles.of("ordered", *ORDER_QUANTITIES)[:1]
        line = [
            *roles["order_number"],
            *(roles["order_line"] or roles.of("due", "due_in", "location")),
            *whole,
        ]
        is_again = is_repeat(np.where(coming > 0, table.groups(line), -1)) & (coming > 0)
        table.warn_of(
            is_again, whole[0], "stands again under the same order, and is added; it may be one line"
        )
    return coming


def _note_left_out(table: Table, rows: Flags, reason: str) -> None:
    if rows.any():
        table.sheet.leave_out(rows, reason)


def _outstanding(table: Table) -> Floats:
    roles = table.roles
    role = (
        "on_order"
        if roles["on_order"] and not (table.kind is Kind.ORDERS and roles["ordered"])
        else "ordered"
    )
    is_net = role == "on_order" and bool(roles["ordered"])
    if role == "ordered" and roles["on_order"]:
        # Beside the quantity ordered, "On order" is what is left of it, and "In transit" only a part of that.
        rest = [column for column in roles["on_order"] if not table.heading(column).has("transit")]
        if rest and not roles.of("received", "outstanding"):
            return np.nan_to_num(quantities(table, rest[0]))
    ordered = total(table, role)
    gone = amount(table, "received") + amount(table, "cancelled")
    for column in roles["received_share"][:1] if not roles["received"] else []:
        gone = gone + np.nan_to_num(ordered * shares_in(table, column))
    left = ordered if is_net else np.maximum(ordered - gone, 0)
    if role == "on_order":
        _warn_of_overlap(table, ordered, gone, is_net)
    if roles["outstanding"]:
        column = roles["outstanding"][0]
        stated = total(table, "outstanding", signed=True)
        table.give_up((stated < 0) & ~(gone > ordered), column, "is negative")
        stated = np.maximum(stated, 0)
        is_untouched = (stated == 0) & (gone == 0) & (left > 0)
        if table.heading(column).has("backlog") and roles["received"]:
            # Goods are "backordered" only once a delivery has come without them.
            stated = np.where(is_untouched, left, stated)
        elif table.heading(column).has("backlog") or (roles["received"] and not roles["order_status"]):
            table.warn_of(is_untouched, column, "is taken to mean that nothing more will come")
        # A line may be closed short, so less is no disagreement.
        is_more = stated > left + 0.011
        table.warn_of(is_more, column, "is more than what was ordered and not received, which is taken")
        left = np.where(np.isnan(stated) | is_more, left, stated)
        if not roles["received"] and not np.isnan(stated).all():
            table.warn_of(np.isnan(stated) & (left > 0), column, "is blank; all that was ordered is counted")
    if table.kind is Kind.ORDERS and role == "ordered" and roles["ordered"]:
        table.warn_of(np.isnan(left), roles["ordered"][0], "is no quantity; the line is not counted")
    return np.nan_to_num(left)


def _warn_of_overlap(table: Table, on_order: Floats, gone: Floats, is_net: bool) -> None:
    roles, sheet = table.roles, table.sheet
    if roles["received"] and not is_net:
        # It may be all that came in lately, and "On order" what is left.
        is_of_order = (gone <= on_order) & (table.kind is Kind.ORDERS or bool(roles.of(*ORDER_DETAILS)))
        is_doubtful = (gone > 0) & (on_order > 0) & ~is_of_order
        table.warn_of(is_doubtful, roles["received"][0], "is taken off what is on order")
    if is_net and not roles.of("received", *ORDER_DETAILS):
        # In some systems, "On order" is what customers have ordered.
        differs = table.rough(roles["ordered"][0]) != np.nan_to_num(on_order)
        table.warn_of(differs, roles["ordered"][0], f"is not counted; {sheet.names(roles['on_order'])} is")
    whole = [column for column in roles["on_order"] if table.heading(column).has("onorder")]
    parts = [column for column in roles["on_order"] if column not in whole and column not in roles.named]
    for column in parts if whole else []:
        may_be_part = (sheet.rough_numbers(column) > 0) & (
            sheet.rough_numbers(column) <= sheet.rough_numbers(whole[0])
        )
        table.warn_of(
            may_be_part, column, f"is added to {sheet.names(whole[:1])}, though it may be part of it"
        )


def open_lines(table: Table, coming: Floats) -> Lines:
    """A row is one order, unless it has a column for each, with its own time."""
    if not coming.any():
        return Lines()
    roles, rest, lines = table.roles, coming.copy(), []
    side_by_side = roles["on_order"] or roles["ordered"]
    dated = roles.of("due", "due_in")
    pairs = dict(zip(sorted(side_by_side), sorted(dated), strict=False))
    is_paired = len(side_by_side) == len(dated) > 1 and (np.diff(np.ravel(list(pairs.items()))) > 0).all()
    for column in side_by_side:
        stated = _time_in_heading(table, column)
        if stated is None and not is_paired:
            continue
        own = np.minimum(np.nan_to_num(quantities(table, column)), rest)
        rest -= own
        if stated is None:
            times = _due_times(table, own > 0, [pairs[column]])
        else:
            times = np.full(len(table), stated)
            table.sheet.notes.append(
                f"{table.sheet.names([column])} is due at the start of period {stated + 1:g}"
            )
        lines.append((table.item[own > 0], own[own > 0], times[own > 0]))
    wanted = rest > 0
    lines.append((table.item[wanted], rest[wanted], _due_times(table, wanted, dated)[wanted]))
    return Lines(*map(np.concatenate, zip(*lines, strict=True)))


def _time_in_heading(table: Table, column: int) -> float | None:
    """ "In transit W+1" arrives as the first week after the history begins."""
    heading, calendar = table.heading(column), table.history.calendar
    number = re.search(r"\+ ?(\d+)\W*$", table.sheet.headings[column])
    if not number or not heading.has("week", "month", "period"):
        return None
    periods = calendar.periods_in(time_unit(heading) if calendar.has_length else None)
    return max(int(number[1]) - 1, 0) * periods


def _due_times(table: Table, wanted: Flags, columns: list[int]) -> Floats:
    """From the first of the columns that has a date for the row."""
    roles, sheet, history = table.roles, table.sheet, table.history
    times = np.full(len(table), np.nan)
    if not columns:
        if wanted.any():
            sheet.notes.append("no column says when the open orders are due")
        return times
    for column in columns:
        lacking = wanted & np.isnan(times)
        if not lacking.any():
            break
        if column in roles["due_in"]:
            found, is_bare = read_durations(table, column, [])
            warn_of_bare_times(table, column, "due_in", np.where(is_bare & lacking, found, np.nan))
        elif history.calendar.start is None:
            number = lenient_values(table, column)[sheet.labels(column)[0]]
            found = number - history.calendar.first_number - history.now
        else:
            days, unreadable = read_days(table, column, lacking)
            found = times_of(days, history)
            if unreadable.any():
                # Such as "2 weeks".
                spans, is_bare = read_durations(table.keep(unreadable), column, [])
                found[unreadable] = np.where(is_bare, np.nan, spans)
        times = np.where(lacking & np.isfinite(found), found, times)
    unknown = wanted & np.isnan(times)
    for column in columns:
        table.warn_of(
            unknown & sheet.filled(column),
            column,
            "is no due date, so it is not known when that order arrives",
        )
        unknown &= ~sheet.filled(column)
    table.warn_of(unknown, columns[0], "is blank, so it is not known when that order arrives")
    return times


def latest_suppliers(table: Table, coming: Floats) -> dict[int, str]:
    """For each item, the supplier on its latest order line. A line that is still open comes first."""
    supplier = suppliers_of(table)
    named = supplier != ""
    when = np.zeros(len(table))
    is_disputed = named & varies_within(table.item, np.where(named, combined(supplier), np.nan))
    for column in table.roles.of("order_date", "due")[:1] if is_disputed.any() else []:
        days = read_days(table, column, is_disputed)[0]
        when = np.where(np.isnat(days), -np.inf, days.astype(np.int64))
    rows = np.flatnonzero(named)
    rows = rows[np.lexsort((when[rows], coming[rows] > 0))]
    return dict(zip(table.item[rows].tolist(), supplier[rows], strict=True))
