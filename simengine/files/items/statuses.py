"""What a status says of an item, of a lot or of an order line."""

import numpy as np

from simengine.arrays import Flags
from simengine.files.items.days import read_days, times_of
from simengine.files.items.roles import ORDER_QUANTITIES, PLACES, Kind
from simengine.files.items.table import Table, sum_within
from simengine.files.lexicon.buying import entry_for
from simengine.files.lexicon.meaning import Meaning
from simengine.files.tables.numbers import BLANKS

_OF_ORDERS = ("open", "closed", "billed", "cancelled", "draft", "partly")
_NO_ORDERS = {"quote": "draft", "return": "return", "blanket": "blanket"}
_MOST_KINDS, _MOST_PLACES = 200, 5000


def _affirms(meaning: Meaning, *ideas: str) -> bool:
    return meaning.has(*ideas) and not meaning.has("not", "partly")


def _is_stopped(meaning: Meaning) -> bool:
    return _affirms(meaning, "stopped")


def _is_known_of_item(meaning: Meaning) -> bool:
    """Not available may be for now or for good."""
    return meaning.has("stopped") or _affirms(meaning, "active")


def _is_given(table: Table, column: int) -> Flags:
    label, texts = table.sheet.labels(column)
    return np.asarray(~texts.str.lower().isin(BLANKS).to_numpy()[label])


def sort_statuses(table: Table) -> None:
    """A stock report's bare "Status" may be the order's, the lot's or the item's. Its cells show which."""
    roles = table.roles
    for column in [column for column in roles["status"] if table.heading(column).only("status", "code")]:
        of_orders = table.says(
            column, lambda said: said.has(*_OF_ORDERS) and not said.has("active", "stopped")
        )
        of_lots = table.says(column, lambda said: said.has("held", "reserved") and not said.has("stopped"))
        of_either = table.says(column, lambda said: said.has("held"))
        if roles.of(*ORDER_QUANTITIES) and of_orders.any():
            to = "order_status"
        elif of_lots.any() or (of_either.any() and roles.of(*PLACES)):
            to = "stock_status"
        else:
            continue
        roles["status"].remove(column)
        roles[to] = [*roles[to], column]


def stopped_items(table: Table) -> dict[int, str]:
    """The items of which every row says that they are not to be ordered, each with the word for it."""
    roles, sheet = table.roles, table.sheet
    word = np.full(len(table), "", dtype=object)
    for column in roles.of("status", "discontinued", "active"):
        yes = table.says(column, lambda said: said.has("yes"))
        no = table.says(column, lambda said: said.has("no"))
        stopped = table.says(column, _is_stopped)
        known = table.says(column, _is_known_of_item)
        text = sheet.text(column).str.lower().to_numpy(dtype=object)
        if column in roles["discontinued"]:
            is_dated, has_ended = _end_dates(table, column, ~(yes | no | known))
            yes, no = yes | has_ended, no | is_dated
            name = (
                sheet.name(column).lower().strip("?")
                if table.heading(column).has("stopped", "blocked")
                else ""
            )
            text, stopped, known = (
                np.where(yes, name or "discontinued", text),
                stopped | yes,
                known | yes | no,
            )
        elif column in roles["active"]:
            text, stopped, known = np.where(no, "inactive", text), stopped | no, known | yes | no
        table.warn_of(_is_given(table, column) & ~known, column, "is not a known status; the item is planned")
        word = np.where(stopped & (word == ""), text, word)
    for column in roles.of("stock_status", "order_status") if table.kind is Kind.STOCK else []:
        ended = table.says(
            column, lambda said: _affirms(said, "stopped") and not said.has("held", "cancelled")
        )
        word = np.where(ended & (word == ""), sheet.text(column).str.lower().to_numpy(dtype=object), word)
    stopped = word != ""
    speaks = stopped.copy()
    for column in roles.of("status", "discontinued", "active"):
        speaks |= _is_given(table, column)
    is_disputed = sum_within(table.item, speaks & ~stopped) > 0
    for row in table.firsts(stopped & is_disputed):
        table.warn(
            table.item[row], f"only some of its rows say {word[row]}, as in {sheet.place(row)}; it is planned"
        )
    return {int(table.item[row]): word[row] for row in table.firsts(stopped & ~is_disputed)}


def _end_dates(table: Table, column: int, wanted: Flags) -> tuple[Flags, Flags]:
    """The rows that have a date, and those in which it has passed."""
    if table.history.calendar.start is None or not table.sheet.sample.date_share(column):
        return np.zeros(len(table), dtype=bool), np.zeros(len(table), dtype=bool)
    days, unreadable = read_days(table, column, wanted)
    has_ended = times_of(days, table.history) < 0
    if not table.heading(column).has("stopped") and column not in table.roles.named:
        table.warn_of(has_ended, column, "has passed, which is taken to mean that the item is not bought")
    return wanted & ~unreadable, has_ended


def outside_rows(table: Table) -> Flags:
    """Books with double entries have places such as "Partners/Vendors", which hold nothing of ours."""
    outside = np.zeros(len(table), dtype=bool)
    for column in [c for c in table.roles["location"] if table.sheet.count(c) <= _MOST_PLACES]:
        outside |= table.says(
            column, lambda said: said.has("outside") and (said.has("held") or not said.unknown)
        )
    return outside


def held_rows(table: Table) -> Flags:
    """The rows of stock that cannot be sold, by their status or by where they are kept."""
    held = np.zeros(len(table), dtype=bool)
    for column in table.roles["set_aside"]:
        held |= table.says(column, lambda said: said.has("yes"))
    for column in table.roles["stock_status"]:
        held |= table.says(column, lambda said: _affirms(said, "held") and not said.has("approved"))
        # With a column for what is reserved, such a status must not take it off again.
        if not table.roles.of("reserved", "available"):
            held |= table.says(column, lambda said: _affirms(said, "reserved"))
        held |= table.says(column, lambda said: said.has("not") and said.only("not", "active"))
        known = table.says(column, lambda said: said.has("held", "reserved", "active", "stopped", "approved"))
        table.warn_of(
            _is_given(table, column) & ~known, column, "is not a known status; the stock is counted"
        )
    for column in table.roles.of(*PLACES):
        label, texts = table.sheet.labels(column)
        # "QA-01" is a shelf.
        has_word = texts.str.contains(r"[A-Za-z]{4}|[^\x00-\x7f]|^Q[AC]$").to_numpy(dtype=bool)
        if has_word.any() and len(texts) <= _MOST_PLACES:
            held |= has_word[label] & table.says(column, lambda said: _affirms(said, "held"))
    return held


def ended_lines(table: Table, wanted: Flags) -> dict[str, Flags]:
    """The order lines from which nothing will come, by the reason."""
    roles = table.roles
    counts_receipts = bool(roles.of("received", "received_share", "outstanding"))
    ended = {reason: np.zeros(len(table), dtype=bool) for reason in ("cancelled", "closed", "draft")}
    for column in roles["order_status"]:
        ended["cancelled"] |= table.says(column, _is_cancelled)
        ended["closed"] |= table.says(column, _is_closed)
        ended["draft"] |= table.says(column, _is_draft)
        unsure = ~table.says(column, _is_known_of_order)
        if not counts_receipts:
            billed = table.says(column, lambda said: said.only("billed"))
            ended["closed"] |= billed
            table.warn_of(billed & wanted, column, "is taken to mean that the goods have arrived")
            partly = table.says(column, lambda said: said.has("partly") and said.has("closed"))
            if not roles["on_order"]:
                table.warn_of(partly & wanted, column, "does not say how much is to come; all is counted")
        unsure &= _is_given(table, column) & wanted
        table.warn_of(unsure, column, "is not a known status of an order; it is counted as open")
    for column in roles["closed"]:
        reason = "cancelled" if table.heading(column).has("cancelled") else "closed"
        ended[reason] |= table.says(column, lambda said: said.has("yes"))
    for column in roles["open"]:
        ended["closed"] |= table.says(column, lambda said: said.has("no"))
    if not counts_receipts:
        for column in roles["received_date"]:
            ended["closed"] |= table.sheet.text(column).str.contains("[1-9]").to_numpy(dtype=bool)
    for column in roles["order_kind"] if table.kind is Kind.ORDERS else []:
        kinds = _kinds_of_document(table, column, wanted)
        for kind, reason in _NO_ORDERS.items():
            ended[reason] = ended.get(reason, np.zeros(len(table), dtype=bool)) | (kinds == kind)
    return ended


def _kinds_of_document(table: Table, column: int, wanted: Flags) -> np.typing.NDArray[np.str_]:
    """A bare "Type" may be the product's, unless some cell calls its row an order, a quote or a return."""
    label, texts = table.sheet.labels(column)
    kinds = np.array([entry_for(text, "kinds") for text in texts])[label]
    is_stated = table.heading(column).has("document", "order") or column in table.roles.named
    if not is_stated and not np.isin(kinds, ("firm", "quote", "return")).any():
        return np.full(len(table), "")
    if table.sheet.count(column) > 1:
        unknown = (kinds == "") & _is_given(table, column) & wanted
        table.warn_of(unknown, column, "is not a known kind of order; it is counted")
    return np.asarray(kinds)


def _is_cancelled(meaning: Meaning) -> bool:
    return _affirms(meaning, "cancelled") and not meaning.unknown


def _is_closed(meaning: Meaning) -> bool:
    """Received is closed, but neither "Not received" nor "Waiting to be delivered" is."""
    return _affirms(meaning, "closed") and not meaning.has("open") and not meaning.unknown


def _is_draft(meaning: Meaning) -> bool:
    is_unapproved = meaning.has("not") and meaning.has("approved")
    return (_affirms(meaning, "draft") or is_unapproved) and not meaning.unknown


def _is_known_of_order(meaning: Meaning) -> bool:
    """A word that is not understood may turn the sense of one that would end the order."""
    if meaning.unknown and meaning.has("closed", "cancelled", "draft"):
        return False
    return meaning.has(*_OF_ORDERS, "active")


def warn_of_goods_to_come(table: Table, has_stock: Flags) -> None:
    """Some reports list what is on its way like stock, under a type, a status or a place of its own."""
    roles, sheet = table.roles, table.sheet
    columns = roles.of(*PLACES)
    if not roles.of(*ORDER_QUANTITIES):
        columns = [column for column in sheet.columns if not sheet.sample.is_numeric[column]]
    for column in [column for column in columns if sheet.count(column) <= _MOST_KINDS]:
        is_coming = table.says(column, lambda said: said.has("coming") and not said.unknown)
        table.warn_of(is_coming & has_stock, column, "may not have arrived, but the row is counted as stock")
