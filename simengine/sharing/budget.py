"""Cutting the wanted orders to a budget. A supplier's order keeps its minimum value, or goes as a whole."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from simengine.arrays import Flags, Floats, Ints, ratio
from simengine.model.suppliers import Suppliers
from simengine.sharing.allocation import (
    best_exactly,
    best_to_reach,
    best_within,
    is_below_minimum,
    of_lines,
    running,
    totals,
)
from simengine.sharing.lines import NOISE, Lines, Steps, Worth

# Up to this many lines, lots that are large beside the budget are chosen by an integer programme.
_MOST_SEARCHED, _LARGE_LOT = 30, 0.02


class Budgeting:
    def __init__(self, lines: Lines, worth: Worth, wanted: Floats, suppliers: Suppliers) -> None:
        self.lines, self.worth, self.wanted, self.suppliers = lines, worth, wanted, suppliers
        self.nothing = np.zeros(len(wanted))
        self.steps = Steps.of(lines, worth, self.nothing, wanted)

    def within(self, budget: float) -> Floats:
        lines, wanted = self.lines, self.wanted
        most = budget * (1 + 1e-3 * NOISE)
        if wanted @ lines.price <= most:
            return wanted
        minimums = self.suppliers.minimum_value[self._total(wanted) > 0]
        lots = np.append(np.maximum(self.steps.first, lines.unit) * lines.price, minimums)
        ranked = self._by_rank(budget)
        if len(wanted) > _MOST_SEARCHED or lots.max() <= _LARGE_LOT * budget:
            return ranked
        searched = best_exactly(lines, self.steps, self.suppliers, budget)
        is_better = searched @ lines.price <= most and self.saving(searched) > self.saving(ranked)
        return searched if is_better else ranked

    def saving(self, quantity: Floats) -> float:
        """Against ordering nothing."""
        return float(
            self.steps.saved(quantity).sum() - self.suppliers.order_cost @ (self._total(quantity) > 0)
        )

    def _total(self, values: Floats) -> Floats:
        return totals(self.lines.supplier, values, len(self.suppliers.names))

    def _by_rank(self, budget: float) -> Floats:
        lines, steps, is_dropped = self.lines, self.steps, ~self._served(budget)
        while True:
            is_open = ~of_lines(is_dropped, lines)
            open_steps = replace(steps, top=np.where(is_open[steps.line], steps.top, 0))
            one_group = np.zeros(len(is_open), dtype=np.int64)
            quantity = best_within(
                lines, open_steps, self._least * is_open, lines.price, one_group, np.array([budget])
            )
            order_cost, is_cut = self.suppliers.order_cost, self._total(self.wanted - quantity) > 0
            is_futile = is_cut & (order_cost > 0) & (self._total(steps.saved(quantity)) < order_cost)
            is_failed = (is_futile & (self._total(quantity) > 0)) | is_below_minimum(
                lines, quantity, self.suppliers
            )
            if not is_failed.any():
                return quantity
            is_dropped |= is_failed

    @cached_property
    def _least(self) -> Floats:
        """(lines,): the best orders that just reach each supplier's minimum value."""
        return best_to_reach(self.lines, self.worth, self.steps, self.nothing, self.suppliers.minimum_value)

    @cached_property
    def _claims(self) -> tuple[Ints, Floats, Flags]:
        """On the money, best first: each one's supplier, its value, and whether it opens an order.

        An order opens with as many of its best steps as give the highest return, net of its order cost.
        """
        lines, steps, suppliers = self.lines, self.steps, self.suppliers
        queue = steps.ranked(lines.price, lines.supplier)
        supplier, units = lines.supplier[steps.line[queue]], (steps.top - steps.bottom)[queue]
        values, savings = units * lines.price[steps.line[queue]], units * steps.saving[queue]
        value, saving = (running(supplier, each)[0] + each for each in (values, savings))
        minimum, order_cost = (
            np.append(each, 0)[supplier] for each in (suppliers.minimum_value, suppliers.order_cost)
        )
        average = np.where(value >= minimum * (1 - NOISE), ratio(saving - order_cost, value, np.inf), -np.inf)
        best_first = np.lexsort((-average, supplier))
        openings = best_first[running(supplier, values)[1] & (supplier >= 0)]
        last_within = np.full(len(suppliers.names) + 1, -1)
        last_within[supplier[openings]] = openings
        is_opening = np.isin(np.arange(len(queue)), openings)
        is_claim = np.arange(len(queue)) >= last_within[supplier]
        returns = np.where(is_opening, average, ratio(savings, values, np.inf))
        ranked = np.flatnonzero(is_claim)[np.argsort(-returns[is_claim], kind="stable")]
        return supplier[ranked], np.where(is_opening, value, values)[ranked], is_opening[ranked]

    def _served(self, budget: float) -> Flags:
        """(suppliers,): those whose orders the money reaches."""
        is_served = np.zeros(len(self.suppliers.names), dtype=bool)
        if not len(is_served):
            return is_served
        (supplier, values, is_opening), least = self._claims, self._total(self._least * self.lines.price)
        queue, left = np.arange(len(values)), budget
        while True:
            can_be_served = np.append(is_served | (least <= left), True)
            queue = queue[can_be_served[supplier[queue]]]
            paid = int(np.searchsorted(values[queue].cumsum(), left, side="right"))
            is_served[supplier[queue[:paid]][is_opening[queue[:paid]]]] = True
            left, queue = left - values[queue[:paid]].sum(), queue[paid:]
            if not len(queue) or not is_opening[queue[0]] or least[supplier[queue[0]]] <= left:
                is_served[supplier[queue[:1]][is_opening[queue[:1]]]] = True
                # An order with no minimum can still take what large lots leave over.
                return np.asarray(is_served | (least == 0))
