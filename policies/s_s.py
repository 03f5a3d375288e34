"""(s, S): when the position has fallen to s, order up to S. Optimal when each order has a setup cost.

Scarf, "The Optimality of (S, s) Policies in the Dynamic Inventory Problem", for a finite horizon. For the
long run, the renewal formula of Zheng and Federgruen, "Finding Optimal (s, S) Policies Is About as Simple as
Evaluating a Single Policy".
"""

from dataclasses import dataclass

import numpy as np

from policies.base_stock import TUNED_FOR, note_approximations, order_up_to
from policies.corrections import (
    LOTS,
    SHIFTS,
    Floats,
    economic_lot,
    is_worth_stocking,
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
        if not (problem.features & {"outages", "random lead times", "shelf life"}):
            return _for_real_lots(
                problem, _long_run(problem) if is_long_run else order_up_to(problem, setups=True)
            )
        note_approximations(problem, {"setups", *TUNED_FOR})
        return tuned(problem, _Corrected, {"shift": SHIFTS, "lot": LOTS} if has_setups else {"shift": SHIFTS})


@dataclass(frozen=True)
class _Corrected:
    """For a supply that is unsure, or stock that expires."""

    shift: Floats
    """Of the reorder point, in spreads."""
    lot: Floats | None = None
    """S - s, in economic lots."""

    def plan(self, problem: Problem) -> OrderUpTo:
        lot = economic_lot(problem)
        point = with_waste_in_holding(problem).reorder_point(lot) + self.shift[:, None] * spread(problem)
        arrives = np.arange(problem.span) + problem.system.lead_times[0] < problem.periods
        point = np.where(arrives & is_worth_stocking(problem), point, -np.inf)
        return OrderUpTo(point if self.lot is None else point + self.lot[:, None] * lot, point)


def _long_run(problem: Problem) -> OrderUpTo:
    problem.note_approximations(("setups",), corrected=("lots", "lost sales"))
    problem.notes.add("uses the long-run optimum for the average demand ahead")
    best = solver.long_run_levels(problem)
    promise = Promise(cost_per_period=float(best.expected_cost[0]))
    return OrderUpTo(best.levels, best.reorder_points, promise=promise)


def _for_real_lots(problem: Problem, rule: OrderUpTo) -> OrderUpTo:
    """A minimum order makes the lot larger, and so the best reorder point lower. Lost sales move it too."""
    terms, system = problem.terms, problem.system
    assert rule.reorder_points is not None
    is_as_if_backlogged = system.stock.lost_sales and (
        rule.levels.shape[1] < problem.span or system.lead_times[0] > 0 or problem.ending.goes_on
    )
    if not (terms.has_lots or is_as_if_backlogged):
        return rule
    orders = np.isfinite(rule.levels) & np.isfinite(rule.reorder_points)
    level, point = (np.where(orders, values, 0) for values in (rule.levels, rule.reorder_points))
    smallest, pack = terms.smallest_order[:, : problem.span, 0], terms.pack_size[:, : problem.span, 0]
    gap = level - point
    lot = np.maximum(gap + np.maximum(problem.forecast.mean[:, : problem.span], 0) / 2, smallest)
    if is_as_if_backlogged:
        point = np.maximum(problem.reorder_point(lot), 0)
        level = np.where(level > 0, point + gap, 0)
    else:
        point = np.where(lot > smallest, point, np.minimum(point, problem.reorder_point(lot)))
    # The engine rounds up, so half a pack less makes that the nearest.
    level = np.maximum(
        level - pack / 2, np.minimum(point + np.maximum(smallest / 2, 1.0 * system.whole_units), level)
    )
    return OrderUpTo(np.where(orders, level, -np.inf), np.where(orders, point, -np.inf))
