"""The kinds of a buyer's files, and the roles that their columns may have."""

from dataclasses import dataclass, field
from enum import Enum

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
SUPPLIERS = ("supplier", "supplier_code")
SHARED_TERMS = ("order_cost", "minimum_value", "capacity", "lead_time")
STOCK_COSTS = ("holding_cost", "holding_rate", "shortage_cost", "service_level")
ORDERS = (
    *ORDER_QUANTITIES,
    *ORDER_DETAILS,
    *("received", "received_share", "cancelled", "closed", "open", "order_status", "order_date"),
)
_ABOUT_TERMS = (*SUPPLIERS, *STATUSES, "preferred", "priority", "lead_time_unit", "price_per", "currency")


class Kind(Enum):
    STOCK = "the stock table"
    ORDERS = "the open orders"
    ITEMS = "the item table"
    SUPPLIERS = "the table of suppliers"
    LOCATIONS = "the table of locations"

    @property
    def roles(self) -> tuple[str, ...]:
        """Those that such a file can give."""
        if self is Kind.SUPPLIERS:
            return (*SUPPLIERS, *SHARED_TERMS, "minimum_order", "lead_time_unit", "unit", "currency")
        if self is Kind.LOCATIONS:
            return ("location", "supplied_by", "lead_time", "lead_time_unit", *STOCK_COSTS)
        if self is Kind.ITEMS:
            return (*TERMS, *_ABOUT_TERMS, *PLACES, "discount", "valid_from", "valid_to")
        if self is Kind.ORDERS:
            return (
                *ORDERS,
                *SUPPLIERS,
                "quantity",
                "status",
                "order_kind",
                "unit",
                "received_date",
                "location",
            )
        stock = (*STOCK_LEVELS, *CLAIMS, *PLACES, "expiry", "count_date", "date", "stock_status", "unit")
        return (*stock, "set_aside", "quantity", *ORDERS, *STOCK_TERMS, *_ABOUT_TERMS)


@dataclass
class Roles:
    columns: dict[str, list[int]] = field(default_factory=dict)
    """For each role, its columns, the best first. Where it takes only one, several are rivals."""
    named: set[int] = field(default_factory=set)
    """The columns of which `--column` says what they are."""
    doubtful: dict[int, str] = field(default_factory=dict)
    """The columns whose headings hint at a role, but are not wholly understood."""
    units: dict[int, str] = field(default_factory=dict)
    """The units of time that `--column` states."""

    def __getitem__(self, role: str) -> list[int]:
        return self.columns.get(role, [])

    def __setitem__(self, role: str, columns: list[int]) -> None:
        self.columns[role] = columns

    def of(self, *roles: str) -> list[int]:
        return [column for role in roles for column in self[role]]

    def move(self, role: str, to: str) -> None:
        if role in self.columns:
            self.columns[to] = [*self[to], *self.columns.pop(role)]

    def give(self, column: int, role: str) -> None:
        self._release(column)
        self.columns[role] = [*self[role], column]

    def doubt(self, column: int, role: str) -> None:
        self._release(column)
        self.doubtful[column] = role

    def _release(self, column: int) -> None:
        self.doubtful.pop(column, None)
        for role, columns in self.columns.items():
            self.columns[role] = [other for other in columns if other != column]

    def drop(self, *roles: str) -> None:
        for role in roles:
            self.columns.pop(role, None)
