"""Advance purchase: commit to every order now, against the worst distribution with the known moments.

Xue, Li and Rujeerapaiboon, "Distributionally Robust Inventory Management with Advance Purchase Contracts".
"""

from dataclasses import dataclass
from typing import ClassVar, Literal, get_args

import numpy as np

from policies import sizing
from policies.features import is_plain, note_approximations
from simengine.arrays import Flags, Floats
from simengine.errors import InputError, suggestion
from simengine.simulation.policy import Problem, Promise, Rule
from simengine.simulation.rules import FixedOrders
from simengine.solver.moment_plans import MomentPlan, MomentPlanner
from simengine.solver.moments import Ambiguity, Moments, scarf_factor

Method = Literal["exact", "enumerated", "l-conservative", "q-conservative", "progressive", "mad"]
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
        for name, value, kind in (
            ("method", self.method, Method),
            ("ambiguity", self.ambiguity or "any", Ambiguity),
        ):
            if value not in get_args(kind):
                raise InputError(f"unknown {name} {value!r}. {suggestion(str(value), get_args(kind))}")

    def plan(self, problem: Problem) -> Rule:
        exact = note_approximations(
            problem, handled=("sources", "setups", "cumulative limits", "surcharges", "dependence")
        )
        orders, solved = self.scarf_orders(problem)
        lead_time = problem.system.lead_times[0]
        first = orders[:, : lead_time + 1].sum(axis=1) - problem.stock - problem.arrivals.sum(axis=1)
        solved = solved & (first >= 0) & ~problem.arrivals[:, lead_time + 1 :].any(axis=1)
        if not solved.any():
            return self._solve(problem, exact)
        later = np.broadcast_to(
            orders[:, lead_time + 1 : lead_time + problem.span], (len(solved), problem.span - 1)
        )
        orders = np.column_stack([np.broadcast_to(first, len(solved)), later])[..., None]
        if not solved.all():
            orders[~solved] = self._solve(problem.select(np.flatnonzero(~solved)), exact).orders
        return FixedOrders(orders)

    def scarf_orders(self, problem: Problem) -> tuple[Floats, Flags]:
        """What should arrive in each period (mean + k x sd), and the lanes in which that is optimal."""
        terms, covered = problem.terms, problem.system.protection_interval
        holding, shortage = terms.holding_cost[:, :1], terms.shortage_cost[:, :1]
        orders = problem.forecast.mean + scarf_factor(holding, shortage) * self.spread(problem)
        solved = is_plain(problem) & (orders[:, covered:] >= 0).all(axis=1) & (holding * shortage > 0)[:, 0]
        solved = solved & (self.planner(problem).model == "polynomial")
        lanes = max(len(values) for values in (orders, *terms.arrays().values()))
        return np.broadcast_to(orders, (lanes, problem.periods)), np.broadcast_to(solved, lanes)

    def _solve(self, problem: Problem, exact: bool) -> FixedOrders:
        lanes, which = problem.distinct()
        planner = self.planner(problem)
        plans = [planner.plan(lane, self.moments(lane), stock_margin(lane)) for lane in lanes]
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
        return self.planner(problem).plan(problem, self.moments(problem), stock_margin(problem), orders).cost

    def planner(self, problem: Problem) -> MomentPlanner:
        if problem.periods > _LONGEST_HORIZON:
            raise InputError(f"{problem.periods:,} periods are too many for one plan; plan over a --window")
        ambiguity = self.ambiguity or ("nonnegative" if problem.forecast.stated_nonnegative else "any")
        if self.method != "exact":
            if self.method != "enumerated":
                problem.notes.add(f"uses the {self.method} approximation of the worst case")
            return MomentPlanner(self.method, ambiguity)
        if ambiguity != "uncorrelated":
            return MomentPlanner("polynomial" if ambiguity == "any" else "lattice", ambiguity)
        if problem.periods <= _LONGEST_EXACT_SEMIDEFINITE:
            return MomentPlanner("enumerated", ambiguity)
        problem.notes.add(
            f"beyond {_LONGEST_EXACT_SEMIDEFINITE} periods, uncorrelated demand uses the l-conservative bound"
        )
        return MomentPlanner("l-conservative", ambiguity)

    def moments(self, problem: Problem) -> Moments:
        terms, mean, sd = problem.terms, problem.forecast.mean[0], self.spread(problem)[0]
        if (
            self.ambiguity == "nonnegative"
            and not problem.forecast.nonnegative
            and ((mean <= 0) & (sd > 0) | (mean < 0)).any()
        ):
            raise InputError(
                "no non-negative demand has a mean of 0 or less and yet varies; correct the mean or the sd"
            )
        # In a window, periods that no order can reach are sunk. The q-conservative form needs constant costs.
        sunk = min(problem.system.lead_times) if problem.rolling and self.method != "q-conservative" else 0
        counted = np.arange(problem.periods) >= sunk
        return Moments(mean, sd, terms.holding_cost[0] * counted, terms.shortage_cost[0] * counted)

    def spread(self, problem: Problem) -> Floats:
        """In the worst case deviations add up, so the lead time's error is shared out over it."""
        forecast = problem.forecast
        return (
            forecast.sd if self.ambiguity == "uncorrelated" else forecast.sd / np.sqrt(forecast.measured_over)
        )

    def _gap(self, problem: Problem, plan: MomentPlan) -> float | None:
        planner, bound = self.planner(problem), plan.bound
        if self.method == "exact" and planner.model == "l-conservative":
            if problem.periods > _LONGEST_SEMIDEFINITE_BOUND:
                return None
            lower = MomentPlanner("progressive", planner.ambiguity)
            bound = lower.plan(problem, self.moments(problem), stock_margin(problem)).bound
        gap = max(plan.cost - bound, 0) / abs(plan.cost) if plan.cost else 0.0
        return gap if gap > 1e-6 else 0.0


def stock_margin(problem: Problem) -> Floats:
    """Expected stock stays as far from its limits as demand can stray before an order corrects it."""
    if not problem.terms.has_stock_limits:
        return np.zeros(1)
    covered = problem.system.protection_interval
    return np.convolve(sizing.box(problem).rise[0], np.ones(covered))[: problem.periods]
