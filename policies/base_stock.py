"""Base-stock: every period, order up to a level found by dynamic programming.

With one source, backlog and independent demands this is the policy of least expected cost, also under a
capacity (Federgruen and Zipkin, "An Inventory Model with Limited Production Capacity and Uncertain Demands").
With lost sales and a lead time it is not, and the levels are corrected by simulation.
"""

import math
from dataclasses import dataclass, replace
from numbers import Real
from typing import ClassVar

import numpy as np

from simengine import InputError, OrderUpTo, Problem, Promise, solver, tuning


@dataclass(frozen=True)
class BaseStock:
    level: float | None = None
    """A level to use in place of the optimal ones."""
    capped: ClassVar[bool] = False

    def __post_init__(self) -> None:
        level: object = self.level
        if level is not None and not (isinstance(level, Real) and math.isfinite(level)):
            raise InputError(f"level must be a finite number, not {level!r}")

    def plan(self, problem: Problem) -> OrderUpTo:
        if self.level is not None:
            return OrderUpTo(np.full((1, 1), self.level))
        if not (problem.system.stock.lost_sales and problem.system.lead_times[0] > 0):
            if self.capped:
                problem.notes.add("a cap helps only with lost sales and a lead time, so none is used")
            return order_up_to(problem, setups=False)
        problem.notes.add("levels are tuned for lost sales by simulation")
        rule = order_up_to(problem, setups=False, tuned=True)
        shift, cap = tuning.lost_sales_corrections(problem, self.capped)
        return replace(rule, levels=rule.levels + shift, largest_order=cap, promise=None)


class CappedBaseStock(BaseStock):
    """No order exceeds a cap (Xin, "Understanding the Performance of Capped Base-Stock Policies in Lost-Sales
    Inventory Models"). Sales that were lost need not be replaced at once, so this smooths the pipeline.
    """

    capped = True


def order_up_to(problem: Problem, setups: bool, tuned: bool = False) -> OrderUpTo:
    system, handled = problem.system, ["early demand", "stock surcharges"]
    if setups:
        handled.append("setups")
    if tuned or (system.lead_times[0] == 0 and not system.order_after_demand):
        handled.append("lost sales")
    exact = problem.note_approximations(handled) and not system.whole_units
    best = solver.optimal_levels(problem, setups)
    cost = float(best.expected_cost[0])
    promise = Promise(expected_cost=cost) if exact and math.isfinite(cost) else None
    return OrderUpTo(best.levels, best.reorder_points if setups else None, promise=promise)
