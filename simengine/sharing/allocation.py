"""Marginal allocation: a limit goes to the lots that save most for what they take of it."""

from dataclasses import replace

import numpy as np

from simengine.arrays import Flags, Floats, Ints, ratio
from simengine.model.suppliers import Suppliers
from simengine.programs.backends import NoSolutionError, minimise
from simengine.programs.program import Program
from simengine.sharing.lines import NOISE, Lines, Steps, Worth

_LEAST_SAVING = 1e-4


def totals(group: Ints, values: Floats | Flags, groups: int) -> Floats:
    """The lines of group -1 are left out."""
    return np.bincount(group + 1, values, groups + 1)[1:].astype(float)


def running(group: Ints, values: Floats) -> tuple[Floats, Flags]:
    """The sum before each entry within its group, and where each group starts. Groups are side by side."""
    before, starts = np.cumsum(values) - values, np.append(True, np.diff(group) != 0)[: len(group)]
    return before - before[starts][np.cumsum(starts) - 1], starts


def best_within(
    lines: Lines, steps: Steps, start: Floats, weight: Floats, group: Ints, limit: Floats
) -> Floats:
    """(lines,): from `start`, the best steps that keep each group's total weight within its limit."""
    lines = replace(lines, smallest=steps.first)
    quantity, queue = start.copy(), steps.ranked(weight, group)
    while True:
        left = limit - totals(group, quantity * weight, len(limit))
        next_lot = np.where(quantity > 0, lines.unit, lines.smallest) * weight
        fits = (next_lot <= (left + NOISE * 1e-3 * limit)[group]) & (
            (left > NOISE * limit)[group] | (weight == 0)
        )
        queue = queue[fits[steps.line[queue]] & (steps.top[queue] > quantity[steps.line[queue]])]
        if not len(queue):
            return quantity
        line = steps.line[queue]
        bottom = np.maximum(steps.bottom[queue], quantity[line])
        before, _ = running(group[line], (steps.top[queue] - bottom) * weight[line])
        affordable = ratio(left[group[line]] - before, weight[line], np.inf)
        reached = quantity.copy()
        np.maximum.at(
            reached, line, np.where(affordable > 0, np.minimum(bottom + affordable, steps.top[queue]), 0)
        )
        # The line at which the limit ran out gets whole lots, and what that leaves goes to the others.
        is_last = (affordable > 0) & (affordable <= steps.top[queue] - bottom)
        quantity, queue = lines.rounded_down(reached), queue[~np.isin(line, line[is_last])]


def best_to_reach(lines: Lines, worth: Worth, steps: Steps, start: Floats, least: Floats) -> Floats:
    """(lines,): from `start`, the best steps that make each supplier's order worth `least`, if they can."""
    group, price = lines.supplier, lines.price
    lacking = least - totals(group, start * price, len(least))
    queue = steps.ranked(price, group)
    queue = queue[((group >= 0) & (price > 0))[steps.line[queue]]]
    line = steps.line[queue]
    values = (steps.top - steps.bottom)[queue] * price[line]
    is_taken = running(group[line], values)[0] + values < lacking[group[line]]
    quantity, most = start.copy(), start.copy()
    np.maximum.at(quantity, line[is_taken], steps.top[queue][is_taken])
    np.maximum.at(most, line, steps.top[queue])

    # The next step in rank may be a large lot, so the gap goes to whichever line closes it most cheaply.
    gap = np.append(least - totals(group, quantity * price, len(least)), 0)[group]
    closing = lines.rounded_up(quantity + ratio(gap, price))
    extra = worth.cost(closing) - worth.cost(quantity) + lines.setup_cost * (quantity == 0)
    able = np.flatnonzero((group >= 0) & (gap > 0) & (price > 0) & (closing <= most * (1 + NOISE)))
    able = able[np.lexsort((extra[able], group[able]))]
    chosen = able[running(group[able], extra[able])[1]]
    quantity[chosen] = closing[chosen]
    return quantity


def is_below_minimum(lines: Lines, quantity: Floats, suppliers: Suppliers) -> Flags:
    """(suppliers,): there is an order, and it is worth too little."""
    count = len(suppliers.names)
    value = totals(lines.supplier, quantity * lines.price, count)
    return (totals(lines.supplier, quantity, count) > 0) & (value < suppliers.minimum_value * (1 - NOISE))


def of_lines(by_supplier: Flags, lines: Lines) -> Flags:
    return np.asarray(np.append(by_supplier, False)[lines.supplier])


def best_exactly(
    lines: Lines, steps: Steps, suppliers: Suppliers, budget: float = np.inf, must_order: bool = False
) -> Floats:
    """(lines,): by an integer programme, from steps that start at 0. All are 0 if no order is possible."""
    count, most = len(lines.price), np.zeros(len(lines.price))
    np.maximum.at(most, steps.line, steps.top)
    # Quantities are in lots, or else in shares of the most.
    size = np.where(lines.unit > 0, lines.unit, np.where(most > 0, most, 1))
    program = Program()
    taken = program.variables(len(steps.line), upper=1)
    lots = program.variables(count, upper=most / size * (1 + NOISE), integer=lines.unit > 0)
    program.equal((taken * ((steps.top - steps.bottom) / size[steps.line])).summed(steps.line, count) - lots)
    is_on = program.variables(count, upper=1, integer=True)
    program.require(lots - is_on * (steps.first / size), lower=0)
    program.require(lots - is_on * (most / size), upper=0)

    listed = np.flatnonzero(lines.supplier >= 0)
    present, group = np.unique(lines.supplier[listed], return_inverse=True)
    has_order = program.variables(len(present), float(must_order), 1, integer=True)
    program.require(is_on[listed] - has_order[group], upper=0)
    money = float(np.abs(size * lines.price).max()) or 1.0
    value = lots * (size * lines.price / money)
    program.require(
        value[listed].summed(group, len(present)) - has_order * (suppliers.minimum_value[present] / money),
        lower=0,
    )
    program.require((lots * size)[listed].summed(group, len(present)), upper=suppliers.capacity[present])
    program.require(value.sum(), upper=budget / money)

    # What a policy asks for is placed if there is money, also where it is expected to save nothing.
    saving = (
        steps.saving if must_order else np.maximum(steps.saving, _LEAST_SAVING * np.abs(steps.saving).max())
    )
    savings = saving * (steps.top - steps.bottom)
    cost = (has_order * suppliers.order_cost[present]).sum() - (taken * savings).sum()
    try:
        _, values = minimise(program, cost / (float(np.abs(savings).max()) or 1.0))
    except NoSolutionError:
        return np.zeros(count)
    found = lots.at(values) * is_on.at(values).round()
    quantity = size * np.where(lines.unit > 0, found.round(), found.clip(0, 1))
    return np.where(of_lines(is_below_minimum(lines, quantity, suppliers), lines), 0.0, quantity)
