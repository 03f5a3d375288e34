"""Which column of a buyer's file is what, going by its heading and the kind of its cells."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import Enum

from simengine.files.items.columns import IGNORE, ITEM, named_in, parsed
from simengine.files.lexicon.buying import Role, cell_meaning, heading_meaning, known_roles
from simengine.files.lexicon.meaning import Meaning
from simengine.files.tables.sheet import Sheet

STOCK_LEVELS = ("on_hand", "unrestricted", "available")
CLAIMS = ("reserved", "sales_orders", "blocked", "backlog")
ORDER_QUANTITIES = ("outstanding", "on_order", "ordered")
ORDER_DETAILS = ("order_number", "order_line", "due", "due_in")
QUANTITIES = (*STOCK_LEVELS, *CLAIMS, *ORDER_QUANTITIES, "received", "cancelled")
TIMES = ("due", "due_in", "expiry")
PLACES = ("location", "lot")
STATUSES = ("status", "discontinued", "active")
STOCK_TERMS = ("unit_cost", "lead_time", "minimum_order", "pack_size", "maximum_stock")
TERMS = (
    *STOCK_TERMS,
    *("holding_cost", "holding_rate", "shortage_cost", "service_level", "setup_cost", "capacity"),
    *("selling_price", "price", "pack_cost"),
)
_SUPPLIERS = ("supplier", "supplier_code")
_ORDERS = (*ORDER_QUANTITIES, *ORDER_DETAILS, "received", "cancelled", "closed", "order_status", "order_date")
_ABOUT_TERMS = (*_SUPPLIERS, *STATUSES, "preferred", "priority", "lead_time_unit", "price_per", "currency")
_BLANK_RANK = 100


class Kind(Enum):
    STOCK = "the stock table"
    ORDERS = "the open orders"
    ITEMS = "the item table"

    @property
    def roles(self) -> tuple[str, ...]:
        """Those that such a file can give."""
        if self is Kind.ITEMS:
            return (*TERMS, *_ABOUT_TERMS, *PLACES)
        if self is Kind.ORDERS:
            return (*_ORDERS, *_SUPPLIERS, "quantity", "status", "unit", "received_date", "location")
        stock = (*STOCK_LEVELS, *CLAIMS, *PLACES, "expiry", "count_date", "date", "stock_status", "unit")
        return (*stock, "quantity", *_ORDERS, *STOCK_TERMS, *_ABOUT_TERMS)


@dataclass
class Roles:
    columns: dict[str, list[int]] = field(default_factory=dict)
    """For each role, its columns, the best first. Where it takes only one, several are rivals."""
    named: set[int] = field(default_factory=set)
    """The columns of which `--column` says what they are."""
    doubtful: dict[int, str] = field(default_factory=dict)
    """The columns whose headings hint at a role, but are not wholly understood."""

    def __getitem__(self, role: str) -> list[int]:
        return self.columns.get(role, [])

    def __setitem__(self, role: str, columns: list[int]) -> None:
        self.columns[role] = columns

    def of(self, *roles: str) -> list[int]:
        return [column for role in roles for column in self[role]]

    def move(self, role: str, to: str) -> None:
        if role in self.columns:
            self.columns[to] = [*self[to], *self.columns.pop(role)]

    def drop(self, *roles: str) -> None:
        for role in roles:
            self.columns.pop(role, None)


def roles_in(sheet: Sheet, kind: Kind, columns: Sequence[str]) -> Roles:
    """With the roles that do not belong to this kind of file too, as they show what a column is not."""
    roles, ranked = Roles(), dict[str, list[tuple[int, int]]]()
    for column, heading in enumerate(sheet.headings):
        meaning = heading_meaning(heading)
        if not meaning.ideas:
            continue
        if fit := _fit(sheet, column, meaning):
            is_blank = not sheet.sample.filled[column] and not sheet.filled(column).any()
            ranked.setdefault(fit[0], []).append((fit[1] + (_BLANK_RANK if is_blank else 0), column))
        elif hinted := _hinted(sheet, column, meaning):
            roles.doubtful[column] = hinted
    named = _named(sheet, kind, columns, ranked)
    roles.named = set(named)
    for role, fits in ranked.items():
        fits = sorted(fit for fit in fits if fit[1] not in named)
        best = [column for rank, column in fits if known_roles()[role].several or rank == fits[0][0]]
        if best:
            roles.columns[role] = best
    for role in dict.fromkeys(named.values()):
        own = [column for column in named if named[column] == role]
        adds_to_others = role in (*CLAIMS[::2], "on_order", *PLACES)
        roles.columns[role] = own + roles[role] if adds_to_others else own
    roles.doubtful = {column: role for column, role in roles.doubtful.items() if column not in named}
    _in_context(sheet, roles, kind)
    return roles


def _fit(sheet: Sheet, column: int, meaning: Meaning) -> tuple[str, int] | None:
    if meaning.unknown:
        return None
    for role in known_roles().values():
        rank = role.rank(meaning)
        if rank is not None and _holds(sheet, column, role, meaning):
            return role.name, rank
    return None


def _hinted(sheet: Sheet, column: int, meaning: Meaning) -> str | None:
    hinted = [role for role in known_roles().values() if role.is_hinted(meaning)]
    # A heading that is understood, over cells that are not.
    misfits = [role for role in hinted if not meaning.unknown and role.rank(meaning) is not None]
    fitting = misfits or [role for role in hinted if _holds(sheet, column, role, meaning)]
    return fitting[0].name if fitting else None


def _holds(sheet: Sheet, column: int, role: Role, meaning: Meaning) -> bool:
    sample = sheet.sample
    if not role.holds or not sample.filled[column]:
        return True
    has_figures = bool(sample.figure_share[column] > 0)
    if role.holds == "words":
        return not sample.is_numeric[column]
    if role.holds == "flags":
        return all(cell_meaning(text).has("yes", "no") for text in sample.texts(column, 30))
    if role.holds == "dates":
        # A due date may be "TBD" throughout, or the number of a period.
        return role.name == "due" or sample.date_share(column, serials=True) > 0.3
    if role.name in TERMS:
        # Such as "4.50/100" or "kr 12".
        return any(map(str.isdecimal, "".join(sample.texts(column, 30))))
    if role.name == "ordered" and meaning.only("order", "proposal"):
        return has_figures and not _are_numbers_of_orders(sheet, column)
    return has_figures or all(cell_meaning(text).has("nothing") for text in sample.texts(column, 30))


def _are_numbers_of_orders(sheet: Sheet, column: int) -> bool:
    """The heading "Order" may stand over quantities, dates or the orders' numbers."""
    texts = sheet.sample.texts(column)
    is_long = len(set(map(len, texts))) == 1 and len(texts[0]) >= 4
    return is_long and not all(text.endswith("0") for text in texts)


def _named(
    sheet: Sheet, kind: Kind, columns: Sequence[str], ranked: dict[str, list[tuple[int, int]]]
) -> dict[int, str]:
    """The last word on each column, among the roles that this kind of file has."""
    given = [
        (column, role)
        for role, heading in parsed(columns)
        for column in named_in(sheet, heading)
        if role in (*kind.roles, ITEM, IGNORE)
    ]
    if kind is Kind.STOCK:
        # The stock report and the open orders may both have a "Qty", and an answer is about one of them.
        stock = {column for column, role in given if role in STOCK_LEVELS}
        if not stock and not ranked.keys() & set(STOCK_LEVELS):
            stock = {column for _, column in ranked.get("quantity", [])}
        given = [(column, role) for column, role in given if not (column in stock and role in _ORDERS)]
    return dict(given)


def _in_context(sheet: Sheet, roles: Roles, kind: Kind) -> None:
    """Settle the headings whose sense depends on the file, such as "Qty", "Balance" and "Price"."""
    if kind is Kind.ORDERS:
        _in_orders(sheet, roles)
    elif kind is Kind.STOCK:
        _in_stock(sheet, roles)
    elif not roles.of("unit_cost", "pack_cost"):
        roles.move("price", "unit_cost")
    elif not roles["selling_price"]:
        roles.move("price", "selling_price")


def _in_orders(sheet: Sheet, roles: Roles) -> None:
    is_bare = [heading_meaning(sheet.headings[c]).ideas == {"order", "proposal"} for c in roles["ordered"]]
    if roles["quantity"] and all(is_bare) and not roles.named.intersection(roles["ordered"]):
        roles.move("ordered", "order_number")
    if not roles["ordered"]:
        roles.move("quantity", "ordered")
    for role in ("balance", "backlog"):
        if not roles["outstanding"]:
            roles.move(role, "outstanding")
    if not roles.of("due", "due_in"):
        roles.move("receipt_date", "due")
    if not roles["order_date"]:
        roles.move("date", "order_date")
    if not roles.of(*_SUPPLIERS):
        roles.move("contact", "supplier")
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
