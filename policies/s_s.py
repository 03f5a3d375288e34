"""(s, S): when the position has fallen to s, order up to S. Optimal when each order has a setup cost.

Scarf, "The Optimality of (S, s) Policies in the Dynamic Inventory Problem", for a finite horizon. For the
long run, the renewal formula of Zheng and Federgruen, "Finding Optimal (s, S) Policies Is About as Simple as
Evaluating a Single Policy".
"""

from dataclasses import dataclass

import numpy as np

from policies.base_stock import order_up_to
from simengine import InputError, OrderUpTo, Problem, Promise, solver


@dataclass(frozen=True)
class ReorderPoint:
    stationary: bool | None = None
    """Use the long-run optimum for the window's average demand. By default only where demand goes on after
    the window, which may be shorter than one order cycle."""

    def plan(self, problem: Problem) -> OrderUpTo:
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
        by_default = self.stationary is None and problem.ending.goes_on and has_long_run and has_setups
        if not (self.stationary or by_default):
            return order_up_to(problem, setups=True)
        problem.note_approximations(handled=("setups",))
        problem.notes.add("uses the long-run optimum for the average demand ahead")
        best = solver.long_run_levels(problem)
        promise = Promise(cost_per_period=float(best.expected_cost[0]))
        return OrderUpTo(best.levels, best.reorder_points, promise=promise)
