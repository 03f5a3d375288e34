"""From a problem and a demand set to a rule: the closed form where it holds, else one LP for each lane."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import ClassVar

import numpy as np

from simengine import limits
from simengine.contract import Contract, Notes, Problem, Promise
from simengine.contract.rules import FixedOrders, LinearRule
from simengine.errors import InfeasibleError, InputError
from simengine.model.lifting import Lifted
from simengine.model.uncertainty import DemandSet
from simengine.programs.backends import NoSolutionError, UnboundedError
from simengine.solver.rules.closed_form import closed_form
from simengine.solver.rules.conflicts import explain_conflict
from simengine.solver.rules.inventory import InventoryLP
from simengine.solver.rules.network_lp import NetworkLP
from simengine.solver.rules.robust_lp import RobustLP
from simengine.solver.rules.search import UNFINISHED_TIE_BREAK, LinearSolution

HANDLED = (
    *("sources", "setups", "cumulative limits", "stock limits"),
    *("surcharges", "stock surcharges", "early demand", "dependence"),
)
_INTEGER_SECONDS = 120.0
_CLOSED_FORM = (
    "with one source and constant costs, most robust orders come from a closed form that equals the LP"
)
LEAST_VIOLATION = "no rule could keep the stock limits, so the plan that breaks them least was used"


@dataclass(frozen=True)
class RuleClass(ABC):
    tie_break: bool
    time_limit: float | None
    is_piecewise: ClassVar[bool] = False

    @abstractmethod
    def search(self, lp: RobustLP, notes: Notes) -> LinearSolution: ...

    def lifting(self, demand: DemandSet) -> Lifted | None:
        return None

    def seconds(self, lp: RobustLP) -> float:
        if self.time_limit is not None:
            return self.time_limit
        return _INTEGER_SECONDS if lp.structure.integer.any() else math.inf

    def best_rule(self, problem: Problem, demand: DemandSet) -> LinearRule | FixedOrders:
        handled = (*HANDLED, "contract") if problem.signs_contract else HANDLED
        exact = problem.note_approximations(handled, rounds_to_lots=True)
        orders, solved = closed_form(problem, demand)
        if not solved.any():
            return self._plan_lanes(problem, demand, exact)
        problem.notes.add(_CLOSED_FORM)
        if not solved.all():
            rest = np.flatnonzero(~solved)
            rule = self._plan_lanes(problem.select(rest), demand.select(rest), exact)
            orders[rest] = rule.intercepts[:, 0, 0]
        return FixedOrders(orders[:, None, None]).in_lots(problem)

    def _plan_lanes(self, problem: Problem, demand: DemandSet, exact: bool) -> LinearRule:
        if problem.periods**2 * (problem.terms.sources + 2) > limits.RULE_COEFFICIENTS:
            raise InputError(f"{problem.periods:,} periods are too many for one rule; plan over a --window")
        examples, which = problem.distinct_lanes(demand.centre, demand.rise, demand.fall)
        lanes = [(problem.select(lane), demand.select(lane)) for lane in examples[:, None]]
        planned = [
            lane.recall(partial(self._plan_lane, lane, its_set, exact), self, its_set)
            for lane, its_set in lanes
        ]
        rules = [rule for rule, _ in planned]
        feasible = np.array([keeps_limits for _, keeps_limits in planned])
        problem.count(LEAST_VIOLATION, ~feasible[which])
        if len(rules) == 1:
            return rules[0]
        intercepts = np.concatenate([rule.intercepts for rule in rules])
        weights = np.concatenate([rule.weights for rule in rules])
        contracts = [rule.contract for rule in rules if rule.contract]
        contract = _joined(contracts).select(which) if contracts else None
        return LinearRule(intercepts[which], weights[which], demand, rules[0].lifting, contract=contract)

    def _plan_lane(self, problem: Problem, demand: DemandSet, exact: bool) -> tuple[LinearRule, bool]:
        with blaming_the_terms("the sources' limits and the contract's lot_size"):
            model, solution = self._solve(problem, demand)
        # A scenario's own set is a requirement. One that we sized, or a later state, is not.
        if not solution.feasible and problem.forecast.stated_set and problem.covers_horizon:
            quick = replace(self, tie_break=False)
            raise InfeasibleError(
                explain_conflict(
                    problem, model, solution, lambda eased: quick._solve(eased, demand)[1].feasible
                )
            )
        note_unfinished(solution, problem.notes)
        guaranteed = exact and solution.feasible and not problem.system.whole_units
        promise = (
            None if problem.ending.goes_on else promise_from(model, solution, demand if guaranteed else None)
        )
        return _rule(problem, demand, model, solution, promise), solution.feasible

    def _solve(self, problem: Problem, demand: DemandSet) -> tuple[InventoryLP, LinearSolution]:
        model = InventoryLP(problem, demand, self.lifting(demand), self.tie_break)
        return model, self.search(model.lp, problem.notes)


@contextmanager
def blaming_the_terms(limits: str) -> Iterator[None]:
    """Say why an LP has no optimum. `limits` are those that can conflict."""
    try:
        yield
    except UnboundedError:
        raise InputError("terminal_value is above the cost of buying and holding a unit; lower it") from None
    except NoSolutionError:
        raise InfeasibleError(f"{limits} conflict; relax one") from None


def note_unfinished(solution: LinearSolution, notes: Notes) -> None:
    if solution.gap != 0:
        notes.add("stopped at the time limit with the best rule so far")
    elif not solution.tie_broken:
        notes.add(UNFINISHED_TIE_BREAK)


def _joined(contracts: list[Contract]) -> Contract:
    capacities = [contract.capacity for contract in contracts if contract.capacity is not None]
    commitments = np.concatenate([contract.commitments for contract in contracts])
    return Contract(commitments, np.concatenate(capacities) if capacities else None)


def _rule(
    problem: Problem, demand: DemandSet, model: InventoryLP, solution: LinearSolution, promise: Promise | None
) -> LinearRule:
    quantities = solution.value * model.units.quantity
    contract = None
    if model.commitments is not None:
        capacity = None if model.capacity is None else quantities[model.capacity]
        contract = Contract(quantities[model.commitments][None], capacity)
    in_use = model.orders[: problem.span]
    weights = solution.coefficients[in_use] * model.units.quantity
    return LinearRule(quantities[in_use][None], weights[None], demand, model.lifting, promise, contract)


def promise_from(
    model: InventoryLP | NetworkLP, solution: LinearSolution, holds_on: DemandSet | None
) -> Promise:
    def in_money(value: float) -> float:
        return float(value) * model.units.cost + model.fixed_cost

    progress = tuple(
        {"seconds": step.seconds, "active": step.active, "worst_case_cost": in_money(step.value)}
        for step in solution.steps
        if step.objective == model.worst_case
    )
    cost = in_money(solution.value[model.worst_case])
    return Promise(worst_case_cost=cost, demand_set=holds_on, gap=solution.gap, progress=progress)
