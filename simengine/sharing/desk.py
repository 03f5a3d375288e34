"""The desk through which all items' purchases pass: joint orders first, and then the budget."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from simengine.arrays import Flags, Floats, Ints, ratio
from simengine.model.suppliers import Suppliers
from simengine.sharing.allocation import of_lines, totals
from simengine.sharing.budget import Budgeting
from simengine.sharing.cycles import Cycle, Outlook, best_cycle
from simengine.sharing.joint import JointOrdering, JointOrders
from simengine.sharing.lines import Lines, Worth
from simengine.sharing.needs import Aims, Need
from simengine.simulation.buyers import Request
from simengine.simulation.ledger import ADDED, CUT, ORDER_COST
from simengine.simulation.simulator import Settled

AHEAD, TO_MINIMUM, OVER_CAPACITY, WAITING, OVER_BUDGET = CHANGES = (
    *("ahead", "to_minimum", "over_capacity", "waiting", "over_budget"),
)
"""The ledger's entries for the units that each stage adds, or if negative takes off."""
VALUE_CUT, FORGONE = "value_cut", "forgone"
"""Its entries for what the budget's cuts would have cost to buy, and what they were expected to save."""
ORDER_SHARE = "order_share"
"""Its entry for a line's part of one order to a listed supplier."""
_MOST_ITEM_CYCLES = 150_000
_NO_SUPPLIERS = Suppliers((), np.zeros(0), np.zeros(0), np.zeros(0), np.zeros(0, dtype=np.int64))


@dataclass(frozen=True)
class SharedTerms:
    budget: float | None
    suppliers: Suppliers | None
    periods: Ints
    """For each item of the catalogue, how many are simulated before its records end."""


@dataclass
class Desk:
    terms: SharedTerms
    items: Sequence[Ints]
    """Those of each request's lanes."""
    cycles: dict[object, Cycle] = field(default_factory=dict)
    """They do not depend on the policy, so desks may share them."""
    budgeting: Budgeting | None = None
    """The last that had to cut."""

    @property
    def suppliers(self) -> Suppliers:
        return self.terms.suppliers or _NO_SUPPLIERS

    def settle(self, period: int, requests: Sequence[Request]) -> list[Settled]:
        needs = [
            self._need(request, items, period) for request, items in zip(requests, self.items, strict=True)
        ]
        sources = requests[0].allowed.shape[1]
        # Lines go by source, and then by request. They are ranked by item, so that ties ignore the batches.
        lines = Lines.joined([need.lines(source) for source in range(sources) for need in needs])
        item = np.tile(np.concatenate(self.items), sources)
        allowed = np.minimum(np.concatenate([request.allowed for request in requests]).T.ravel(), lines.room)
        changes = {key: np.zeros(len(item)) for key in (*CHANGES, VALUE_CUT, FORGONE)}

        orders, listed, joint, cycle = allowed.copy(), self._listed(needs, lines, item), None, None
        if len(listed):
            cycle = self._cycle(period, needs, listed, item)
            aims = Aims.joined([need.aims() for need in needs]).select(listed)
            joint = JointOrdering(lines.select(listed), aims, allowed[listed], cycle, self.suppliers).orders()
            orders[listed] = joint.placed
            for key, change in _changes(joint, allowed[listed]).items():
                changes[key][listed] = change

        if self.terms.budget is not None and orders @ lines.price > self.terms.budget:
            worth = Worth.joined([need.worth(source) for source in range(sources) for need in needs])
            if joint is not None and cycle is not None:
                worth = _with_cycles(worth, listed[cycle.is_long], joint.worth.select(cycle.is_long))
            wanted = np.flatnonzero(orders > 0)
            wanted = wanted[np.argsort(item[wanted], kind="stable")]
            self.budgeting = Budgeting(
                lines.select(wanted), worth.select(wanted), orders[wanted], self.suppliers
            )
            within, steps = self.budgeting.within(self.terms.budget), self.budgeting.steps
            changes[OVER_BUDGET][wanted] = within - orders[wanted]
            changes[VALUE_CUT][wanted] = (orders[wanted] - within) * lines.price[wanted]
            changes[FORGONE][wanted] = steps.saved(orders[wanted]) - steps.saved(within)
            orders[wanted] = within

        changes[CUT] = -(changes[OVER_CAPACITY] + changes[WAITING] + changes[OVER_BUDGET])
        changes[ADDED] = changes[AHEAD] + changes[TO_MINIMUM]
        return self._handed_out(orders, changes | self._order_costs(lines, orders), sources)

    def _need(self, request: Request, items: Ints, period: int) -> Need:
        supplier = np.full(len(items), -1) if self.terms.suppliers is None else self.suppliers.of_item[items]
        return Need(request, supplier, period < self.terms.periods[items])

    def _listed(self, needs: Sequence[Need], lines: Lines, item: Ints) -> Ints:
        """The lines that a supplier's terms bind, by supplier and item."""
        suppliers = self.suppliers
        binds = (suppliers.order_cost > 0) | (suppliers.minimum_value > 0) | np.isfinite(suppliers.capacity)
        is_stocked = np.concatenate([need.is_open & _is_stocked(need.request) for need in needs])
        listed = np.flatnonzero(of_lines(binds, lines)[: len(is_stocked)] & is_stocked)
        return listed[np.lexsort((item[listed], lines.supplier[listed]))]

    def _cycle(self, period: int, needs: Sequence[Need], listed: Ints, item: Ints) -> Cycle:
        key = (period, item[listed].tobytes())
        # A fill-rate target gives each policy its own shortage costs.
        is_shared = needs[0].request.trial.service_odds is None
        if is_shared and key in self.cycles:
            return self.cycles[key]
        cycle = best_cycle(Outlook.joined([need.outlook() for need in needs]).select(listed), self.suppliers)
        if is_shared and len(self.cycles) * len(listed) < _MOST_ITEM_CYCLES:
            self.cycles[key] = cycle
        return cycle

    def _order_costs(self, lines: Lines, orders: Floats) -> dict[str, Floats]:
        """A supplier's is split evenly over the lines of its order."""
        is_placed = ((orders > 0) & (lines.supplier >= 0)).astype(float)
        count = np.append(totals(lines.supplier, is_placed, len(self.suppliers.names)), 0)
        share = ratio(is_placed, count[lines.supplier])
        return {
            ORDER_SHARE: share,
            ORDER_COST: share * np.append(self.suppliers.order_cost, 0)[lines.supplier],
        }

    def _handed_out(self, orders: Floats, entries: dict[str, Floats], sources: int) -> list[Settled]:
        ends = np.cumsum([len(items) for items in self.items])[:-1]
        by_item = {
            key: np.split(values.reshape(sources, -1).sum(axis=0), ends) for key, values in entries.items()
        }
        return [
            Settled(own, {key: parts[number] for key, parts in by_item.items() if parts[number].any()})
            for number, own in enumerate(np.split(orders.reshape(sources, -1).T, ends))
        ]


def _is_stocked(request: Request) -> Flags:
    maximum = request.trial.maximum_stock
    return np.full(len(request.allowed), True) if maximum is None else maximum > 0


def _changes(joint: JointOrders, allowed: Floats) -> dict[str, Floats]:
    is_placed = ~joint.is_waiting
    fitting = np.where(is_placed, joint.fitted - joint.ahead, 0)
    return {
        AHEAD: np.where(is_placed, joint.ahead - allowed, 0),
        TO_MINIMUM: np.maximum(fitting, 0),
        OVER_CAPACITY: np.minimum(fitting, 0),
        WAITING: np.where(is_placed, 0, -allowed),
    }


def _with_cycles(worth: Worth, lines: Ints, of_cycles: Worth) -> Worth:
    """For the lines that must last beyond the next review, their cost until the supplier's next order."""
    rows = np.arange(len(worth.position))
    rows[lines] = len(rows) + np.arange(len(lines))
    return Worth.joined([worth, of_cycles]).select(rows)
