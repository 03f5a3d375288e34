"""Distributionally robust ordering: make the advance-purchase plan, place its first order, and plan again.

Xue, Li and Rujeerapaiboon, "Distributionally Robust Inventory Management with Advance Purchase Contracts",
section 5.1. With one source and no setup cost the plan's cost is convex in the position after the first
order. Re-planning is then a base-stock rule, and one solve per period serves every path.
"""

from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from policies.advance_purchase import AdvancePurchase, Floats
from policies.sizing import Size, check_size, sized, sizes_to_rehearse
from simengine import OrderUpTo, Policy, Problem, Rule, solver


@dataclass(frozen=True)
class DRO(AdvancePurchase):
    size: Size = field(default=None, kw_only=True)
    """Of the sd that it plans for, as a multiple of the forecast's."""
    replan_every = 1
    commits_for = 1
    longest_horizon = 100

    def __post_init__(self) -> None:
        super().__post_init__()
        check_size(self.size)

    def variants(self, scenario: Problem | None) -> dict[str, Policy]:
        is_rolled_over = scenario is not None and scenario.periods > self.longest_horizon
        return sizes_to_rehearse(self, scenario if is_rolled_over else None)

    def plan(self, problem: Problem) -> Rule:
        problem, credit = sized(problem, self.size, self._scarf_level)
        if not self._is_base_stock(problem):
            return super().plan(problem)
        problem.note_approximations(("early demand", "dependence"), rounds_to_lots=True)
        deliveries, solved = self.scarf_orders(problem)
        levels = deliveries[:, : problem.system.protection_interval].sum(axis=1)
        if not solved.all():
            rest = np.flatnonzero(~solved)
            lanes, which = problem.without_stock().select(rest).distinct()
            levels[rest] = np.array([lane.recall(partial(self._level, lane), repr(self)) for lane in lanes])[
                which
            ]
        return OrderUpTo((levels - credit)[:, None]).in_lots(problem)

    def _scarf_level(self, problem: Problem) -> Floats:
        terms, covered = problem.terms, slice(problem.system.protection_interval)
        factor = solver.scarf_factor(terms.holding_cost[:, :1], terms.shortage_cost[:, :1])
        return np.asarray((problem.forecast.mean + factor * self.spread(problem))[:, covered].sum(axis=1))

    def _is_base_stock(self, problem: Problem) -> bool:
        system = problem.system
        is_only_plan = problem.start == 0 and problem.span == problem.periods
        places_one_order = problem.span <= system.review_period and not is_only_plan
        is_linear = not problem.features & {"sources", "setups", "cumulative limits", "surcharges"}
        # Leaving out the periods before the order arrives would make constant costs vary.
        needs_constant_costs = self.method == "q-conservative" and system.lead_times[0] > 0
        return places_one_order and is_linear and not needs_constant_costs

    def _level(self, problem: Problem) -> float:
        lead_time, period = problem.system.lead_times[0], np.arange(problem.periods)
        if lead_time >= problem.periods:
            return -np.inf
        # The order cannot help the periods before it arrives, and a demand that it has seen is no risk.
        reachable = period >= lead_time
        unseen = period >= problem.system.order_after_demand
        terms = replace(
            problem.terms,
            minimum=np.where(reachable, problem.terms.minimum, -np.inf),
            maximum=np.where(reachable, problem.terms.maximum, np.inf),
        )
        known = self.moments(problem)
        moments = solver.Moments(
            mean=np.where(unseen, known.mean, 0),
            sd=np.where(unseen, known.sd, 0),
            holding_cost=np.where(reachable, known.holding_cost, 0),
            shortage_cost=np.where(reachable, known.shortage_cost, 0),
        )
        return self.planner(problem).level(replace(problem, terms=terms), moments)
