"""What `affine`, `sparse-ldr` and `pap` share: one robust LP, solved by different classes of rule."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from policies import sizing
from policies.features import note_approximations
from policies.robust_levels import closed_form
from simengine import limits
from simengine.errors import InfeasibleError, InputError
from simengine.model.uncertainty import DemandSet
from simengine.model.validation import checked, number
from simengine.simulation.policy import Contract, Problem, Promise, Rule
from simengine.simulation.rules import FixedOrders, LinearRule
from simengine.solver.backends import NoSolutionError, UnboundedError
from simengine.solver.conflicts import explain_conflict
from simengine.solver.inventory import InventoryLP
from simengine.solver.lifting import Lifted
from simengine.solver.linear_rules import UNFINISHED_TIE_BREAK, LinearSolution
from simengine.solver.robust import RobustLP

_EXACT = (
    "sources",
    "setups",
    "cumulative limits",
    "stock limits",
    "surcharges",
    "stock surcharges",
    "early demand",
    "dependence",
)
_INTEGER_SECONDS = 120.0
CLOSED_FORM = (
    "with one source and constant costs, most robust orders come from a closed form that equals the LP"
)
LEAST_VIOLATION = "no rule could keep the stock limits, so the plan that breaks them least was used"


@dataclass(frozen=True)
class RobustPolicy(ABC):
    """The rule of least worst-case cost. `tie_break` picks, of those, the cheapest at mean demand."""

    tie_break: bool = True
    time_limit: float | None = None
    """Seconds for one plan. By default only a search for whole-number decisions is limited."""
    longest_horizon: ClassVar[int] = 60

    def __post_init__(self) -> None:
        if self.time_limit is not None:
            checked("time_limit", lambda value: number(value, infinite=True), self.time_limit)

    def seconds(self, lp: RobustLP) -> float:
        if self.time_limit is not None:
            return self.time_limit
        return _INTEGER_SECONDS if lp.structure.integer.any() else math.inf

    @abstractmethod
    def solve(self, lp: RobustLP, problem: Problem) -> LinearSolution: ...

    def demand_set(self, problem: Problem) -> DemandSet:
        return sizing.box(problem)

    def lifting(self, demand: DemandSet) -> Lifted | None:
        return None

    def lower(self, problem: Problem, demand: DemandSet) -> InventoryLP:
        return InventoryLP(problem, demand, self.lifting(demand), self.tie_break)

    def plan(self, problem: Problem) -> Rule:
        signs = ("contract",) if problem.start == 0 and not problem.rolling else ()
        exact = note_approximations(problem, _EXACT + signs)
        orders, solved = closed_form(problem, self.demand_set(problem))
        if not solved.any():
            return self._plan_lanes(problem, exact)
        problem.notes.add(CLOSED_FORM)
        if not solved.all():
            rest = np.flatnonzero(~solved)
            orders[rest] = self._plan_lanes(problem.select(rest), exact).intercepts[:, 0, 0]
        return FixedOrders(orders[:, None, None])

    def _plan_lanes(self, problem: Problem, exact: bool) -> LinearRule:
        lanes, which = problem.distinct()
        planned = [self._plan_lane(lane, exact) for lane in lanes]
        rules, feasible = [rule for rule, _ in planned], [kept for _, kept in planned]
        problem.count(LEAST_VIOLATION, ~np.array(feasible)[which])
        if len(rules) == 1:
            return rules[0]
        return LinearRule(
            np.concatenate([rule.intercepts for rule in rules])[which],
            np.concatenate([rule.weights for rule in rules])[which],
            self.demand_set(problem),
            rules[0].lifting,
        )

    def _plan_lane(self, problem: Problem, exact: bool) -> tuple[LinearRule, bool]:
        if problem.periods**2 * (problem.terms.sources + 2) > limits.RULE_COEFFICIENTS:
            raise InputError(f"{problem.periods:,} periods are too many for one rule; plan over a --window")
        demand = self.demand_set(problem)
        model = self.lower(problem, demand)
        try:
            solution = self.solve(model.lp, problem)
        except UnboundedError:
            raise InputError(
                "terminal_value is above the cost of buying and holding a unit; lower it"
            ) from None
        except NoSolutionError:
            raise InfeasibleError(
                "the sources' limits and the contract's lot_size conflict; relax one"
            ) from None
        # A scenario's own set is a requirement. One that we sized, or a later state, is not.
        if (
            not solution.feasible
            and problem.forecast.stated_set
            and problem.start == 0
            and not problem.rolling
        ):
            raise InfeasibleError(
                explain_conflict(problem, model, solution, lambda p: self._feasible(p, demand))
            )
        if solution.gap != 0:
            problem.notes.add("stopped at the time limit with the best rule so far")
        elif not solution.tie_broken:
            problem.notes.add(UNFINISHED_TIE_BREAK)
        return self._rule(problem, demand, model, solution, exact), solution.feasible

    def _feasible(self, problem: Problem, demand: DemandSet) -> bool:
        return self.solve(replace(self, tie_break=False).lower(problem, demand).lp, problem).feasible

    def _rule(
        self, problem: Problem, demand: DemandSet, model: InventoryLP, solution: LinearSolution, exact: bool
    ) -> LinearRule:
        units, used = model.units, model.orders[: problem.span]
        value = solution.value * units.quantity
        contract = promise = None
        if model.commitments is not None:
            contract = Contract(
                value[model.commitments][None], None if model.capacity is None else value[model.capacity]
            )
        if not problem.rolling:
            progress = tuple(
                {
                    "seconds": step.seconds,
                    "active": step.active,
                    "worst_case_cost": step.value * units.cost + model.fixed_cost,
                }
                for step in solution.steps
                if step.objective == model.worst_case
            )
            holds = exact and solution.feasible and not problem.system.whole_units
            cost = float(solution.value[model.worst_case]) * units.cost + model.fixed_cost
            promise = Promise(cost, demand_set=demand if holds else None, gap=solution.gap, progress=progress)
        weights = solution.coefficients[used] * units.quantity
        return LinearRule(value[used][None], weights[None], demand, model.lifting, promise, contract)
