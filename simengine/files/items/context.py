"""Settling the headings whose sense depends on the file, such as "Qty", "Balance" and "Price"."""

from simengine.files.items import looks
from simengine.files.items.roles import ORDER_DETAILS, ORDER_QUANTITIES, STOCK_LEVELS, SUPPLIERS, Kind, Roles
from simengine.files.lexicon.buying import heading_meaning, time_unit
from simengine.files.tables.sheet import Sheet

_MOST_ORDERS = 9


def settle_by_context(sheet: Sheet, roles: Roles, kind: Kind) -> None:
    if kind is Kind.ORDERS:
        _in_orders(sheet, roles)
        return
    has_stock = kind is Kind.STOCK or bool(roles.of(*STOCK_LEVELS, "balance"))
    _purchases(sheet, roles, has_stock)
    _delivery_times(sheet, roles)
    _marks_of_buying(sheet, roles, has_stock)
    if kind is Kind.STOCK:
        _orders_under_other_names(sheet, roles)
        _in_stock(sheet, roles)
        return
    _prices(roles)
    if not roles.of(*SUPPLIERS):
        roles.move("origin", "supplier")
    if not has_stock:
        _validity(sheet, roles)


def _purchases(sheet: Sheet, roles: Roles, has_stock: bool) -> None:
    """A bare "Purchases" that holds no prices is what came in, or what is to come."""
    for column in [c for c in roles.doubtful if heading_meaning(sheet.headings[c]).only("buying")]:
        if roles["opening"]:
            roles.give(column, "opening")
        elif has_stock:
            roles.doubt(column, "on_order")


def _delivery_times(sheet: Sheet, roles: Roles) -> None:
    """Where nothing is on order, "Delivery" over "3 weeks" is the lead time."""
    if roles.of("lead_time", *ORDER_QUANTITIES, "order_number"):
        return
    for column in [c for c in roles.of("due", "due_in") if c not in roles.named]:
        heading = heading_meaning(sheet.headings[column])
        is_delivery = heading.has("due") and not heading.has("date", "until")
        if is_delivery and (time_unit(heading) or looks.like_durations(sheet, column)):
            roles.give(column, "lead_time")


def _marks_of_buying(sheet: Sheet, roles: Roles, has_stock: bool) -> None:
    """Beside the stock, "Reorder?" says what is low today, and "Stocked" may say what is there."""
    for column in list(roles["bought"]):
        if not has_stock:
            roles.give(column, "active")
        elif not heading_meaning(sheet.headings[column]).has("again"):
            roles.doubt(column, "active")


def _prices(roles: Roles) -> None:
    if not roles.of("unit_cost", "pack_cost"):
        roles.move("trade_price", "unit_cost")
    if not roles.of("unit_cost", "pack_cost"):
        roles.move("price", "unit_cost")
    elif not roles["selling_price"]:
        roles.move("price", "selling_price")


def _validity(sheet: Sheet, roles: Roles) -> None:
    """With a start, an "End date" is that of the row's terms. Alone, it is the item's."""
    roles.move("expiry", "valid_to")
    for column in [c for c in roles["date"] if heading_meaning(sheet.headings[c]).has("closing")]:
        is_of_terms = roles["valid_from"] or sheet.filled(column).all()
        roles.give(column, "valid_to" if is_of_terms else "discontinued")


def _orders_under_other_names(sheet: Sheet, roles: Roles) -> None:
    """Where no other column says how much is on order, "PO" and "Due in" may."""
    if roles.of(*ORDER_QUANTITIES) or (roles["quantity"] and roles.of(*STOCK_LEVELS)):
        return
    for column in [c for c in roles.of("order_number", "due_in") if c not in roles.named]:
        heading = heading_meaning(sheet.headings[column])
        if not heading.only("document", "until") or not looks.like_quantities(sheet, column):
            continue
        # No order has the number 0. Small figures may count the orders, or the weeks until one is due.
        values = looks.figures_in(sheet, column)
        if values.max() > _MOST_ORDERS and (values.min() == 0 or heading.has("until")):
            roles.give(column, "on_order")
        elif heading.has("document") and not looks.like_numbers_of_orders(sheet, column):
            roles.doubt(column, "on_order")


def _in_orders(sheet: Sheet, roles: Roles) -> None:
    is_bare = [heading_meaning(sheet.headings[c]).ideas == {"order", "proposal"} for c in roles["ordered"]]
    if roles["quantity"] and all(is_bare) and not roles.named.intersection(roles["ordered"]):
        roles.move("ordered", "order_number")
    if not roles["ordered"]:
        roles.move("quantity", "ordered")
    for column in [c for c in roles["sales_orders"] if heading_meaning(sheet.headings[c]).has("outstanding")]:
        roles.give(column, "outstanding")
    for role in ("balance", "backlog"):
        if not roles["outstanding"]:
            roles.move(role, "outstanding")
    if not roles.of("due", "due_in"):
        roles.move("receipt_date", "due")
    if not roles["order_date"]:
        roles.move("date", "order_date")
    if not roles.of(*SUPPLIERS):
        roles.move("contact" if roles["contact"] else "origin", "supplier")
    roles.move("status", "order_status")


def _in_stock(sheet: Sheet, roles: Roles) -> None:
    if not roles.of("on_hand", "unrestricted"):
        roles.move("balance", "on_hand")
    has_orders = bool(roles.of(*ORDER_DETAILS))
    if not roles.of("on_hand", "unrestricted") and not (roles["available"] and has_orders):
        roles.move("quantity", "on_hand")
    if has_orders and not roles.of(*ORDER_QUANTITIES):
        roles.move("quantity", "ordered")
    if not roles.of(*STOCK_LEVELS) and not roles.of("ordered", "on_order", *ORDER_DETAILS):
        roles.move("outstanding", "on_hand")
    if roles["opening"]:
        # Between an opening and a closing stock, what came in and went out is in the past.
        for role in ("received", "sales_orders", "on_order"):
            past = [
                c for c in roles[role] if not heading_meaning(sheet.headings[c]).has("onorder", "transit")
            ]
            kept = [column for column in roles[role] if column not in past or column in roles.named]
            roles[role] = kept
            roles["opening"] += [column for column in past if column not in kept]
    if not has_orders and not roles["received"]:
        # "Order qty" is as often what a system proposes to order, and "Pending" what customers wait for.
        for role in ("ordered", "outstanding"):
            vague = [c for c in roles[role] if c not in roles.named and _is_vague(sheet.headings[c])]
            roles[role] = [column for column in roles[role] if column not in vague]
            roles.doubtful |= dict.fromkeys(vague, "on_order")


def _is_vague(heading: str) -> bool:
    meaning = heading_meaning(heading)
    if meaning.has("outstanding", "payable"):
        return not meaning.has("order", "document", "buying", "due")
    return meaning.has("proposal") and not meaning.has("buying", "document")
