"""Advance purchase: commit to every order now, against the worst distribution with the known moments.

Xue, Li and Rujeerapaiboon, "Distributionally Robust Inventory Management with Advance Purchase Contracts".
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import ClassVar, Literal, get_args

import numpy as np
from numpy.typing import NDArray

from simengine import FixedOrders, InputError, Problem, Promise, Rule, solver

Floats = NDArray[np.float64]
Method = Literal["exact", "enumerated", "l-conservative", "q-conservative", "progressive", "mad"]
Ambiguity = Literal["any", "nonnegative", "uncorrelated"]
_HANDLED = ("sources", "setups", "cumulative limits", "surcharges", "dependence")
_LONGEST_EXACT_SEMIDEFINITE = 8
_LONGEST_SEMIDEFINITE_BOUND = 30
_LONGEST_HORIZON = 1000


@dataclass(frozen=True)
class AdvancePurchase:
    method: Method = "exact"
    ambiguity: Ambiguity | None = None
    """What else is known about demand. By default "nonnegative" if the scenario says so, else "any"."""
    commits_for: ClassVar[int] = 12

    def __post_init__(self) -> None:
        if self.method not in get_args(Method):
            raise InputError(f"unknown method {self.method!r}; choose from {', '.join(get_args(Method))}")
        if self.ambiguity and self.ambiguity not in get_args(Ambiguity):
            known = ", ".join(get_args(Ambiguity))
            raise InputError(f"unknown ambiguity {self.ambiguity!r}; choose from {known}")

    def plan(self, problem: Problem) -> Rule:
        plan = self._without_lots(problem, exact=problem.note_approximations(_HANDLED, rounds_to_lots=True))
        rounded = plan.in_lots(problem)
        if rounded is plan or plan.promise is None or problem.varies_by_lane:
            return rounded
        return replace(rounded, promise=Promise(self.worst_case_cost(problem, rounded.orders[0]), gap=None))

    def _without_lots(self, problem: Problem, exact: bool) -> FixedOrders:
        deliveries, solved = self.scarf_orders(problem)
        lead_time = problem.system.lead_times[0]
        # The first order makes up all that is wanted until it arrives. Each later one is one delivery.
        first = deliveries[:, : lead_time + 1].sum(axis=1) - problem.supply[:, -1]
        later = deliveries[:, lead_time + 1 : lead_time + problem.span]
        overtaken = problem.arrivals[:, lead_time + 1 :].any(axis=1)
        solved = solved & (first >= 0) & ~overtaken
        if not solved.any():
            return self._solve(problem, exact)
        orders = np.empty((len(solved), problem.span, 1))
        orders[:, 0, 0], orders[:, 1:, 0] = first, later
        if not solved.all():
            orders[~solved] = self._solve(problem.select(np.flatnonzero(~solved)), exact).orders
        return FixedOrders(orders)

    def scarf_orders(self, problem: Problem) -> tuple[Floats, NDArray[np.bool_]]:
        """What should arrive in each period (mean + k x sd), and the lanes in which that is optimal."""
        terms, covered = problem.terms, problem.system.protection_interval
        holding, shortage = terms.holding_cost[:, :1], terms.shortage_cost[:, :1]
        deliveries = problem.forecast.mean + solver.scarf_factor(holding, shortage) * self.spread(problem)
        has_costs = (holding * shortage > 0)[:, 0]
        can_be_ordered = (deliveries[:, covered:] >= 0).all(axis=1)
        has_formula = self.planner(problem).model == "polynomial"
        solved = solver.is_plain(problem) & has_costs & can_be_ordered & has_formula
        lanes = max(len(values) for values in (deliveries, *terms.arrays().values()))
        return np.broadcast_to(deliveries, (lanes, problem.periods)), np.broadcast_to(solved, lanes)

    def _solve(self, problem: Problem, exact: bool) -> FixedOrders:
        lanes, which = problem.distinct()
        planner = self.planner(problem)
        plans = [lane.recall(partial(planner.plan, lane, self.moments(lane)), repr(self)) for lane in lanes]
        breaches = np.array([plan.breaches for plan in plans])
        problem.count(
            "expected stock could not be kept clear of its limits; the nearest plan was used", breaches[which]
        )
        orders = np.array([plan.orders[: problem.span] for plan in plans])[which]
        if len(plans) > 1 or problem.span < problem.periods:
            return FixedOrders(orders)
        if not exact:
            problem.notes.add("the worst-case cost is that of the model, with the approximations noted")
        return FixedOrders(orders, Promise(plans[0].cost, gap=self._gap(lanes[0], plans[0])))

    def worst_case_cost(self, problem: Problem, orders: Floats) -> float:
        """The worst expected cost of any (periods, sources) plan."""
        return self.planner(problem).plan(problem, self.moments(problem), orders).cost

    def planner(self, problem: Problem) -> solver.MomentPlanner:
        if problem.periods > _LONGEST_HORIZON:
            raise InputError(f"{problem.periods:,} periods are too many for one plan; plan over a --window")
        ambiguity = self.ambiguity or ("nonnegative" if problem.forecast.stated_nonnegative else "any")
        if self.method != "exact":
            if self.method != "enumerated":
                problem.notes.add(f"uses the {self.method} approximation of the worst case")
            return solver.MomentPlanner(self.method, ambiguity)
        if ambiguity != "uncorrelated":
            return solver.MomentPlanner("polynomial" if ambiguity == "any" else "lattice", ambiguity)
        if problem.periods <= _LONGEST_EXACT_SEMIDEFINITE:
            return solver.MomentPlanner("enumerated", ambiguity)
        problem.notes.add(
            f"beyond {_LONGEST_EXACT_SEMIDEFINITE} periods, uncorrelated demand uses the l-conservative bound"
        )
        return solver.MomentPlanner("l-conservative", ambiguity)

    def moments(self, problem: Problem) -> solver.Moments:
        terms, mean, sd = problem.terms, problem.forecast.mean[0], self.spread(problem)[0]
        if self.ambiguity == "nonnegative" and not problem.forecast.nonnegative:
            impossible = (mean < 0) | ((mean == 0) & (sd > 0))
            if impossible.any():
                raise InputError(
                    "no non-negative demand has a mean of 0 or less and yet varies; correct mean or sd"
                )
        # The q-conservative form needs constant costs.
        sunk = 0 if self.method == "q-conservative" else problem.ending.sunk_periods
        counted = np.arange(problem.periods) >= sunk
        holding, shortage = np.where(counted, [terms.holding_cost[0], terms.shortage_cost[0]], 0)
        return solver.Moments(mean, sd, holding, shortage)

    def spread(self, problem: Problem) -> Floats:
        """In the worst case deviations add up, so the lead time's error is shared out over it."""
        forecast = problem.forecast
        if self.ambiguity == "uncorrelated":
            return forecast.sd
        return np.asarray(forecast.sd / np.sqrt(forecast.measured_over))

    def _gap(self, problem: Problem, plan: solver.MomentPlan) -> float | None:
        planner, bound = self.planner(problem), plan.bound
        if self.method == "exact" and planner.model == "l-conservative":
            if problem.periods > _LONGEST_SEMIDEFINITE_BOUND:
                return None
            lower = solver.MomentPlanner("progressive", planner.ambiguity)
            bound = lower.plan(problem, self.moments(problem)).bound
        gap = max(plan.cost - bound, 0) / abs(plan.cost) if plan.cost else 0.0
        return gap if gap > 1e-6 else 0.0
