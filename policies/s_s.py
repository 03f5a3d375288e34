"""(s, S): when the position has fallen to s, order up to S. Optimal when each order has a setup cost.

Scarf, "The Optimality of (S, s) Policies in the Dynamic Inventory Problem", for a finite horizon. For the
long run, the renewal formula of Zheng and Federgruen, "Finding Optimal (s, S) Policies Is About as Simple as
Evaluating a Single Policy".
"""

from dataclasses import dataclass

import numpy as np

from policies.base_stock import TUNED_FOR, needs_tuning, note_approximations, order_up_to
from policies.corrections import (
    LOTS,
    SHIFTS,
    Flags,
    Floats,
    economic_lot,
    is_worth_ordering,
    spread,
    tuned,
    with_waste_in_holding,
)
from simengine import InputError, OrderUpTo, Problem, Promise, Rule, solver


@dataclass(frozen=True)
class ReorderPoint:
    stationary: bool | None = None
    """Use the long-run optimum for the window's average demand. By default only where demand goes on after
    the window, which may be shorter than one order cycle."""

    def plan(self, problem: Problem) -> Rule:
        terms, system = problem.terms, problem.system
        has_costs = terms.holding_cost.all() and terms.shortage_cost.all()
        has_long_run = has_costs and system.review_period == 1 and not system.order_after_demand
        if self.stationary and not has_long_run:
            raise InputError(
                "a stationary (s, S) needs holding and shortage costs above 0, and an order before "
                "every period"
            )
        has_setups = terms.setup_cost.any()
        if has_setups and np.isfinite(terms.capacity[terms.capacity > 0]).any():
            problem.notes.add("under a capacity the best policy need not be (s, S); this is an approximation")
        is_long_run = self.stationary
        if is_long_run is None:
            is_long_run = bool(problem.ending.goes_on and has_long_run and has_setups)
        # A catalogue's setups and means make too many cases to tune, so there a formula serves lost sales.
        by_formula = self.stationary or (is_long_run and problem.features & TUNED_FOR == {"lost sales"})
        if by_formula or not needs_tuning(problem):
            return _in_lots(problem, _long_run(problem) if is_long_run else order_up_to(problem, setups=True))
        note_approximations(problem, {"setups", *TUNED_FOR})
        return tuned(problem, _Corrected, {"shift": SHIFTS, "lot": LOTS} if has_setups else {"shift": SHIFTS})


@dataclass(frozen=True)
class _Corrected:
    """For lost sales, a supply that is unsure, or stock that expires."""

    shift: Floats
    """Of the reorder point, in spreads."""
    lot: Floats | None = None
    """S - s, in economic lots."""

    def plan(self, problem: Problem) -> OrderUpTo:
        lot = economic_lot(problem)
        point = with_waste_in_holding(problem).reorder_point(lot) + self.shift[:, None] * spread(problem)
        point = np.where(is_worth_ordering(problem), point, -np.inf)
        return _in_lots(
            problem, OrderUpTo(point if self.lot is None else point + self.lot[:, None] * lot, point)
        )


def _long_run(problem: Problem) -> OrderUpTo:
    problem.note_approximations(("setups",), rounds_to_lots=True)
    problem.notes.add("uses the long-run optimum for the average demand ahead")
    best = solver.long_run_levels(problem)
    promise = Promise(cost_per_period=float(best.expected_cost[0]))
    return OrderUpTo(best.levels, best.reorder_points, promise=promise)


def _in_lots(problem: Problem, rule: OrderUpTo) -> OrderUpTo:
    """A minimum order above the usual lot lowers the best reorder point. Packs go to the nearest."""
    terms, span = problem.terms, problem.span
    if not terms.has_lots:
        return rule
    level, point, is_ordering = _finite(rule)
    is_ordering = is_ordering & np.isfinite(problem.lots.least_need[..., 0])
    smallest, pack = terms.smallest_order[:, :span, 0], terms.pack_size[:, :span, 0]
    lower = np.minimum(point, problem.reorder_point(smallest))
    lower = np.maximum(lower, np.minimum(point, 0)) if problem.system.stock.lost_sales else lower
    point = np.where(smallest > _usual_lot(problem, level - point), lower, point)
    # The engine rounds up, so half a pack less makes that the nearest.
    least = np.minimum(point + np.maximum(smallest / 2, 1.0 * problem.system.whole_units), level)
    level = np.maximum(level - pack / 2, least)
    return OrderUpTo(np.where(is_ordering, level, -np.inf), np.where(is_ordering, point, -np.inf))


def _usual_lot(problem: Problem, gap: Floats) -> Floats:
    """S - s, and what the position has fallen below s by the review."""
    return np.asarray(gap + np.maximum(problem.forecast.mean[:, : problem.span], 0) / 2)


def _finite(rule: OrderUpTo) -> tuple[Floats, Floats, Flags]:
    """The levels and reorder points, with 0 where it never orders; and where it does."""
    assert rule.reorder_points is not None
    is_ordering = np.isfinite(rule.levels) & np.isfinite(rule.reorder_points)
    return np.where(is_ordering, rule.levels, 0), np.where(is_ordering, rule.reorder_points, 0), is_ordering
