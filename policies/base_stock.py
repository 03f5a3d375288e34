"""Base-stock: every period, order up to a level found by dynamic programming.

With one source, backlog and independent demands this is the policy of least expected cost, also under a
capacity (Federgruen and Zipkin, "An Inventory Model with Limited Production Capacity and Uncertain Demands").
With outages the best policy is still a base-stock rule (Snyder and Shen, "Fundamentals of Supply Chain
Theory", chapter 9). For those, and for crossing orders, lost sales and waste, the levels are tuned.
"""

import math
from dataclasses import dataclass
from numbers import Real
from typing import ClassVar

import numpy as np

from policies.corrections import (
    CAPS,
    SHIFTS,
    Floats,
    is_worth_stocking,
    spread,
    tuned,
    with_waste_in_holding,
)
from policies.echelon import EchelonBaseStock
from simengine import InputError, NetworkProblem, OrderUpTo, Problem, Promise, Rule, solver

TUNED_FOR = {"lost sales", "outages", "random lead times", "shelf life"}


@dataclass(frozen=True)
class BaseStock:
    level: float | None = None
    """A level to use in place of the optimal ones."""
    capped: ClassVar[bool] = False

    def __post_init__(self) -> None:
        level: object = self.level
        if level is not None and not (isinstance(level, Real) and math.isfinite(level)):
            raise InputError(f"level must be a finite number, not {level!r}")

    def network_variants(self, first: NetworkProblem) -> dict[str, EchelonBaseStock]:
        """A level of your own holds at each location."""
        return {"echelon base-stock": EchelonBaseStock()} if self.level is None else {}

    def plan(self, problem: Problem) -> Rule:
        if self.level is not None:
            return OrderUpTo(np.full((1, 1), self.level))
        loses_sales = problem.system.stock.lost_sales and problem.system.lead_times[0] > 0
        if self.capped and not loses_sales:
            problem.notes.add("a cap helps only with lost sales and a lead time, so none is used")
        if not needs_tuning(problem):
            return order_up_to(problem, setups=False).in_lots(problem)
        note_approximations(problem, TUNED_FOR)
        ranges = {"shift": SHIFTS, "cap": CAPS} if self.capped and loses_sales else {"shift": SHIFTS}
        return tuned(problem, _Corrected, ranges)


class CappedBaseStock(BaseStock):
    """No order exceeds a cap (Xin, "Understanding the Performance of Capped Base-Stock Policies in Lost-Sales
    Inventory Models"). Sales that were lost need not be replaced at once, so this smooths the pipeline.
    """

    capped = True


@dataclass(frozen=True)
class _Corrected:
    shift: Floats
    """From the level that backlog and a sure supply would call for, in spreads."""
    cap: Floats | None = None
    """Above the mean demand between reviews, in sds of that demand."""

    def plan(self, problem: Problem) -> OrderUpTo:
        levels = problem.recall(
            lambda: solver.optimal_levels(with_waste_in_holding(problem)).levels, "levels"
        )
        levels = np.where(is_worth_stocking(problem), levels + self.shift[:, None] * spread(problem), -np.inf)
        if self.cap is None:
            return OrderUpTo(levels).in_lots(problem)
        system = problem.system
        usual, sd = problem.forecast.totals(system.lead_times[0], system.protection_interval, problem.span)
        cap = usual + self.cap[:, None] * sd
        cap = np.maximum(cap, 1) if system.whole_units else cap
        return OrderUpTo(levels, largest_order=cap).in_lots(problem)


def needs_tuning(problem: Problem) -> bool:
    """The dynamic programme knows lost sales only where an order arrives before its period's demand."""
    system = problem.system
    is_immediate = system.lead_times[0] == 0
    return bool(problem.features & (TUNED_FOR - {"lost sales"} if is_immediate else TUNED_FOR))


def note_approximations(problem: Problem, handled: set[str]) -> bool:
    return problem.note_approximations({"early demand", "stock surcharges", *handled}, rounds_to_lots=True)


def order_up_to(problem: Problem, setups: bool) -> OrderUpTo:
    system, handled = problem.system, {"setups"} if setups else set()
    if system.lead_times[0] == 0 and not system.order_after_demand:
        handled.add("lost sales")
    exact = note_approximations(problem, handled) and not system.whole_units
    best = solver.optimal_levels(problem, setups)
    cost = float(best.expected_cost[0])
    promise = Promise(expected_cost=cost) if exact and math.isfinite(cost) else None
    return OrderUpTo(best.levels, best.reorder_points if setups else None, promise=promise)
