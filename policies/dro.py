"""Distributionally robust ordering: make the advance-purchase plan, place its first order, and plan again.

Xue, Li and Rujeerapaiboon, "Distributionally Robust Inventory Management with Advance Purchase Contracts",
section 5.1. With one source and no setup cost the plan's cost is convex in the position after the first
order. Re-planning is then a base-stock rule, and one solve per period serves every path.
"""

from dataclasses import replace

import numpy as np

from policies.advance_purchase import AdvancePurchase, stock_margin
from policies.features import note_approximations
from simengine.simulation.policy import Problem, Rule
from simengine.simulation.rules import OrderUpTo
from simengine.solver.moments import Moments


class DRO(AdvancePurchase):
    replan_every = 1
    commits_for = 1
    longest_horizon = 100

    def plan(self, problem: Problem) -> Rule:
        if not self._is_base_stock(problem):
            return super().plan(problem)
        note_approximations(problem, handled=("early demand", "dependence"))
        orders, solved = self.scarf_orders(problem)
        levels = orders[:, : problem.system.protection_interval].sum(axis=1)
        if not solved.all():
            rest = np.flatnonzero(~solved)
            lanes, which = problem.without_stock().select(rest).distinct()
            levels[rest] = np.array([self._level(lane) for lane in lanes])[which]
        return OrderUpTo(levels[:, None])

    def _is_base_stock(self, problem: Problem) -> bool:
        terms, system = problem.terms, problem.system
        one_order = problem.span <= system.review_period and (
            problem.start > 0 or problem.span < problem.periods
        )
        linear = not (terms.setup_cost.any() or terms.has_cumulative_limits or system.sources[0].surcharges)
        # Leaving out the periods before the order arrives would make constant costs vary.
        needs_constant_costs = self.method == "q-conservative" and system.lead_times[0] > 0
        return one_order and terms.sources == 1 and linear and not needs_constant_costs

    def _level(self, problem: Problem) -> float:
        if problem.system.lead_times[0] >= problem.periods:
            return -np.inf
        moments, period = self.moments(problem), np.arange(problem.periods)
        # The order cannot help the periods before it arrives, and a demand that it has seen is no risk.
        open_periods = period >= problem.system.lead_times[0]
        unseen = period >= problem.system.order_after_demand
        terms = replace(
            problem.terms,
            minimum=np.where(open_periods, problem.terms.minimum, -np.inf),
            maximum=np.where(open_periods, problem.terms.maximum, np.inf),
        )
        moments = Moments(
            moments.mean * unseen,
            moments.sd * unseen,
            moments.holding_cost * open_periods,
            moments.shortage_cost * open_periods,
        )
        return self.planner(problem).level(replace(problem, terms=terms), moments, stock_margin(problem))
