"""One review's joint orders: whether each supplier gets one, and what it holds."""

from dataclasses import dataclass

import numpy as np

from simengine.arrays import Flags, Floats, ratio
from simengine.model.suppliers import Suppliers
from simengine.sharing.allocation import (
    best_exactly,
    best_to_reach,
    best_within,
    is_below_minimum,
    of_lines,
    totals,
)
from simengine.sharing.cycles import Cycle
from simengine.sharing.lines import NOISE, Lines, Steps, Worth
from simengine.sharing.needs import Aims

# With lost sales a period's cost stops rising once the shelf is empty. This share of that is near enough.
_NEARLY_EMPTY = 0.75


@dataclass(frozen=True)
class JointOrders:
    """The quantities after each stage."""

    ahead: Floats
    """Raised to last until the supplier's next order."""
    fitted: Floats
    """Cut to its capacity, or filled up to its minimum value."""
    placed: Floats
    """Or else nothing, if the supplier's order waits."""
    is_waiting: Flags
    worth: Worth


class JointOrdering:
    """The policy's own level stands for the best one of a single period, so its view of each item is kept."""

    def __init__(self, lines: Lines, aims: Aims, allowed: Floats, cycle: Cycle, suppliers: Suppliers) -> None:
        self.lines, self.aims, self.allowed, self.cycle, self.suppliers = (
            lines,
            aims,
            allowed,
            cycle,
            suppliers,
        )
        self.count = len(suppliers.names)
        self.level = np.where(np.isnan(aims.level), np.minimum(aims.position, cycle.single_level), aims.level)
        # A level that includes a lot for the item's own setup says nothing of its safety stock.
        is_telling = np.isfinite(self.level) & (lines.setup_cost == 0)
        self.bias = np.where(is_telling, self.level - cycle.single_level, 0)

    def orders(self) -> JointOrders:
        cycle, position = self.cycle, self.aims.position + self.aims.lost
        surplus_from = np.maximum(cycle.level + cycle.demand - position, 0)
        worth = Worth(cycle.cost, position, surplus_from, cycle.surplus_cost)
        ahead, needed = self._ahead(worth)
        fitted = self._fitted(worth, ahead)
        is_waiting = of_lines(~self._is_due(ahead, needed, fitted) | (self._total(fitted) == 0), self.lines)
        return JointOrders(ahead, fitted, np.where(is_waiting, 0.0, fitted), is_waiting, worth)

    def _total(self, values: Floats | Flags) -> Floats:
        return totals(self.lines.supplier, values, self.count)

    def _ahead(self, worth: Worth) -> tuple[Floats, Floats]:
        """The orders up to the cycle's levels: in lots, and as needed."""
        lines, aims, cycle = self.lines, self.aims, self.cycle
        extra = cycle.level - cycle.single_level
        target = np.maximum(np.minimum(cycle.level + self.bias, aims.highest), self.level)
        needed = np.maximum(target - worth.position, 0)
        needed = np.where(lines.unit >= 1, np.floor(needed + 0.5), needed)
        quantity = np.minimum(lines.rounded_up(needed), lines.rounded_down(lines.room))

        point = np.where(np.isnan(aims.reorder_point), self.level, aims.reorder_point)
        # A setup that buys several cycles' demand would be needed soon anyway.
        setup = lines.setup_cost * (2 * ratio(cycle.demand, quantity) - 1).clip(0, 1)
        pays = cycle.cost.at(worth.position) - cycle.cost.at(worth.position + quantity) > setup
        joins = np.where(lines.setup_cost > 0, pays, aims.position <= point + extra) & np.isfinite(self.level)
        ahead = np.where(joins & (extra > 0), np.maximum(quantity, self.allowed), self.allowed)
        return ahead, np.minimum(needed, ahead)

    def _fitted(self, worth: Worth, ahead: Floats) -> Floats:
        lines, suppliers, fitted = self.lines, self.suppliers, ahead.copy()
        if (over := of_lines(self._is_over_capacity(ahead), lines)).any():
            own, nothing = lines.select(over), np.zeros(over.sum())
            steps = Steps.of(own, worth.select(over), nothing, ahead[over])
            fitted[over] = best_within(own, steps, nothing, nothing + 1, own.supplier, suppliers.capacity)

        enough = lines.rounded_up(ratio(suppliers.minimum_value[lines.supplier], lines.price))
        is_selling = (self.cycle.demand > 0) & np.isfinite(self.level)
        room = np.minimum(lines.room, np.maximum(self.aims.highest - self.aims.position, 0))
        most = np.maximum(np.minimum(enough, lines.rounded_down(room)) * is_selling, ahead)
        if (short := of_lines(is_below_minimum(lines, fitted, suppliers), lines)).any():
            own, its_worth = lines.select(short), worth.select(short)
            steps = Steps.of(own, its_worth, fitted[short], most[short])
            fitted[short] = best_to_reach(own, its_worth, steps, fitted[short], suppliers.minimum_value)

        # Only dearer items may make up the value within the capacity, which a ranking cannot see.
        for supplier in np.flatnonzero(self._is_over_capacity(fitted)):
            its = lines.supplier == supplier
            steps = Steps.of(lines.select(its), worth.select(its), np.zeros(its.sum()), most[its])
            fitted[its] = best_exactly(lines.select(its), steps, suppliers, must_order=True)
        is_impossible = is_below_minimum(lines, fitted, suppliers) | self._is_over_capacity(fitted)
        return np.where(of_lines(is_impossible, lines), 0.0, fitted)

    def _is_over_capacity(self, quantity: Floats) -> Flags:
        return self._total(quantity) > self.suppliers.capacity * (1 + NOISE)

    def _is_due(self, ahead: Floats, needed: Floats, fitted: Floats) -> Flags:
        """(suppliers,): whether waiting for the next review would cost more than it saves."""
        cycle, position = self.cycle, self.aims.position - self.bias
        now = cycle.period_cost.at(position)
        # Stock that today's order would leave alone costs the same either way.
        is_concerned = (ahead > 0) | ((position >= cycle.level - 0.5) & (position <= cycle.level + 0.5))
        is_worth_its_cost = self._total((now - cycle.average_cost) * is_concerned) > cycle.order_cost

        # An order of a fixed size is due when the coming period costs less with it than without.
        then = cycle.period_cost.at(position + np.maximum(needed + fitted - ahead, 0))
        if_empty = _NEARLY_EMPTY * self._total(cycle.cost_if_empty * (fitted > 0))
        with_it = self._total(then * (fitted > 0))
        with_it = np.where(if_empty > 0, np.minimum(with_it, np.maximum(with_it / 2, if_empty)), with_it)
        helps = self._total(now * (fitted > 0)) > with_it

        has_cost = self.suppliers.order_cost > 0
        is_filled, is_cut = self._total(fitted > ahead) > 0, self._total(fitted < ahead) > 0
        is_worth_its_cost |= ~has_cost
        return np.asarray(
            np.where(is_filled, is_worth_its_cost & helps, is_worth_its_cost | (is_cut & helps))
        )
