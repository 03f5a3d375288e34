"""The terms that a supplier's items share."""

from dataclasses import dataclass

from simengine.arrays import Floats, Ints

UNLISTED = -1


@dataclass(frozen=True)
class Suppliers:
    """Arrays are (suppliers,), but for `of_item`."""

    names: tuple[str, ...]
    order_cost: Floats
    """Paid once in each period with an order, whatever it holds."""
    minimum_value: Floats
    """An order is worth at least this, or is not placed."""
    capacity: Floats
    """The most units in one period's order; infinite where there is no limit."""
    of_item: Ints
    """For each item of the history, its supplier or `UNLISTED`. In a network, only where it is bought."""
