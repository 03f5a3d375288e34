"""One plan for a scenario, and what it guarantees."""

import math
from dataclasses import dataclass, is_dataclass, replace
from functools import partial
from typing import Any, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from simengine.contract import (
    Chooser,
    Policy,
    PricesPlans,
    Problem,
    Promise,
    Rule,
    TimeLimited,
    Varying,
    contract_of,
    has,
    planned,
    planner,
    promise_of,
)
from simengine.contract.notes import note_lines
from simengine.contract.rules import FixedOrders, LinearRule, OrderUpTo
from simengine.errors import InputError
from simengine.files.stored.manifest import Provenance
from simengine.files.stored.rules import can_save, rule_document
from simengine.files.stored.writing import Staging, write_json
from simengine.model.demand import PathMixture
from simengine.model.network_scenario import NetworkScenario
from simengine.model.scenario import Scenario
from simengine.model.trial import Trial
from simengine.phrases import counted
from simengine.programs.backends import OutOfTimeError, UnboundedError
from simengine.report.result import Result
from simengine.report.rules import legend, rule_table
from simengine.report.tables import Shown, shown
from simengine.report.view import Chart
from simengine.runs.entry import study
from simengine.runs.lineup import one_policy
from simengine.runs.network_paths import Planned
from simengine.runs.network_solving import NetworkPlan
from simengine.runs.paths import chosen, draw_paths
from simengine.runs.systems import described_by
from simengine.scoring.intervals import Interval
from simengine.settings.commands import SolveSettings
from simengine.simulation.schedule import Schedule
from simengine.simulation.simulator import run
from simengine.solver.bounds.worst_case import perfect_information
from simengine.solver.moments.worst_demand import worst_case_demand

Values = dict[str, Any]
"""Costs, gaps, orders and levels, under the keys that `--json` prints."""
_NOISE = 1e-9


@dataclass(frozen=True, repr=False, kw_only=True, eq=False)
class SolveResult(Result):
    command = "solve"
    policy: str
    rule: Rule | Planned
    """It can be passed to `backtest` as a policy."""
    values: Values
    nominal: pd.DataFrame
    """`demand`, `ordered` and `stock` in each period, when demand is at its mean."""
    _problem: Problem | NetworkPlan

    def summary(self) -> pd.DataFrame:
        """The rule in words, a row per period and source, or per period and location."""
        if isinstance(self._problem, NetworkPlan):
            return self._problem.table()
        return rule_table(cast(Rule, self.rule), self._problem)

    def worst_case_demand(self) -> PathMixture:
        """The distribution with the scenario's means and variances under which a fixed plan costs most."""
        if not (isinstance(self.rule, FixedOrders) and isinstance(self._problem, Problem)):
            raise InputError(f"{self.policy} adapts its orders; a worst-case distribution needs a fixed plan")
        return worst_case_demand(self._problem, self.rule.orders[0])

    def _figures(self) -> dict[str, object]:
        return {"policy": self.policy, **self.values}

    def _write_more(self, staging: Staging) -> None:
        if isinstance(self._problem, Problem) and not isinstance(self.rule, Planned) and can_save(self.rule):
            write_json(staging.path("rule.json"), rule_document(self.rule, self._problem))

    def _shown(self) -> list[Shown]:
        rule, steps = shown("The rule", self.summary(), most=300), self.values.get("progress", [])
        return [rule, shown("The search", pd.DataFrame(steps))] if len(steps) > 1 else [rule]

    def _charts(self) -> list[Chart]:
        from simengine.report.drawing import lines

        draw = partial(lines, self.nominal, "period", ["demand", "ordered", "stock"])
        return [Chart("What happens at mean demand.", draw)]


@study(SolveSettings)
def solve(settings: SolveSettings) -> SolveResult:
    """Plan the whole horizon once.

    With `orders` (per period, or per period and source) nothing is optimised: the result is that plan's
    worst-case expected cost.
    """
    scenario = described_by(settings.scenario, settings)
    name, policy = _policy(settings)
    if isinstance(scenario, NetworkScenario):
        return _on_network(scenario, name, policy, settings).saved(settings.out)
    problem = Problem.opening(scenario)
    try:
        policy, choices = _as_asked(scenario, policy)
        rule = (
            planned(planner(policy), problem)
            if settings.orders is None
            else _priced(policy, problem, settings.orders)
        )
    except UnboundedError:
        raise InputError(
            f"{scenario.source}: terminal_value is above the cost of buying and holding a unit; lower it"
        ) from None
    except OutOfTimeError as error:
        raise InputError(f"{scenario.source}: {error}") from None
    except InputError as error:
        raise type(error)(f"{scenario.source}: {error}") from None
    notes = choices + note_lines(problem.notes.counts) + legend(rule)
    at_mean = run(Trial.of(scenario, problem.forecast.mean), rule)
    values = _costs(scenario, problem, rule, float(at_mean.total_cost[0]), notes) | _decisions(rule, problem)
    if isinstance(rule, LinearRule):
        notes += _unguaranteed(promise_of(rule), problem.forecast.stated_set is not None)
    nominal = {"demand": at_mean.demand[0], "ordered": at_mean.ordered[0], "stock": at_mean.stock[0]}
    return SolveResult(
        heading=f"{scenario.source}: {name}, {problem.periods:,} periods",
        verdict=_verdict(values),
        notes=tuple(notes),
        provenance=Provenance.of(settings, scenario.digest(), data=settings.scenario, policy=name),
        policy=name,
        rule=rule,
        values=values,
        nominal=pd.DataFrame({"period": np.arange(1, problem.periods + 1), **nominal}),
        _problem=problem,
    ).saved(settings.out)


def _on_network(
    scenario: NetworkScenario, name: str, policy: Policy | Rule, settings: SolveSettings
) -> SolveResult:
    if settings.orders is not None:
        raise InputError(f"{scenario.source}: --orders prices the plan of one location; leave it out")
    try:
        plan = NetworkPlan.of(scenario, name, policy)
    except (InputError, OutOfTimeError) as error:
        raise (error if isinstance(error, InputError) else InputError(str(error))).within(
            scenario.source
        ) from None
    promise, ledgers, notes = promise_of(plan.planned.rule), plan.at_mean(), list(plan.notes)
    if promise.worst_case_cost is None:
        values = _simulated(*plan.expected_cost(), notes)
    else:
        values = _promised(promise, float(sum(ledger.total_cost[0] for ledger in ledgers)))
        notes += _unguaranteed(
            promise,
            all(
                each.demand.forecast(scenario.periods).stated_set
                for each in scenario.locations
                if each.demand
            ),
        )
    size = f"{counted(len(ledgers), 'location')}, {scenario.periods:,} periods"
    bought = [ledgers[place] for place in scenario.network.tiers[0]]
    nominal = {
        "period": np.arange(1, scenario.periods + 1),
        "demand": sum(ledger.demand[0] for ledger in ledgers),
        "ordered": sum(ledger.ordered[0] for ledger in bought),
        "stock": sum(ledger.stock[0] for ledger in ledgers),
    }
    return SolveResult(
        heading=f"{scenario.source}: {name}, {size}",
        verdict=_verdict(values),
        notes=tuple(notes),
        provenance=Provenance.of(settings, scenario.digest(), data=settings.scenario, policy=name),
        policy=name,
        rule=plan.planned,
        values=values,
        nominal=pd.DataFrame(nominal),
        _problem=plan,
    )


def _promised(promise: Promise, nominal: float) -> Values:
    return {"worst_case_cost": promise.worst_case_cost, "nominal_cost": nominal, "solver_gap": promise.gap}


def _simulated(cost: Interval, is_exact: bool, notes: list[str]) -> Values:
    if not is_exact:
        notes.append(
            f"the expected cost is simulated; its 95% interval is {cost.low:,.6g} to {cost.high:,.6g}"
        )
    return {"expected_cost": cost.estimate}


def _unguaranteed(promise: Promise, has_stated_set: bool) -> list[str]:
    notes = []
    if not has_stated_set:
        notes.append(
            "the scenario states no uncertainty set, so the policy sized its own; add deviation to [demand] "
            "to state one"
        )
    if promise.demand_set is None:
        notes.append("the worst-case cost is that of the model, and no guarantee for this system")
    return notes


def _policy(settings: SolveSettings) -> tuple[str, Policy | Rule]:
    name, policy = one_policy(
        settings.policy or ("affine" if settings.orders is None else "advance-purchase")
    )
    if isinstance(policy, Chooser):
        raise InputError(f"{name} chooses among policies in a backtest; name one policy to solve")
    if settings.time_limit is None:
        return name, policy
    if not (has(policy, TimeLimited) and is_dataclass(policy)):
        raise InputError(f"{name} takes no time limit; leave out --time-limit")
    return name, replace(policy, time_limit=settings.time_limit)


def _as_asked(scenario: Scenario, policy: Policy | Rule) -> tuple[Policy | Rule, list[str]]:
    """Variants are rehearsed only where that was asked for, and not where a backtest would roll a window."""
    is_asked = has(policy, Varying) and bool(policy.variants(None))
    return chosen(scenario, policy, lambda _: Schedule(), seed=0) if is_asked else (policy, [])


def _priced(policy: Policy | Rule, problem: Problem, orders: ArrayLike) -> FixedOrders:
    if not has(policy, PricesPlans):
        raise InputError("--orders prices a fixed plan; use it with --policy advance-purchase")
    given, terms = np.ravel(orders), problem.terms
    plan = np.zeros((problem.periods, terms.sources))
    if len(given) not in (problem.periods, plan.size):
        raise InputError(f"--orders has {len(given)} entries; give {problem.periods}: one per period")
    plan[:, : len(given) // problem.periods] = given.reshape(problem.periods, -1)
    totals = np.cumsum(plan, axis=0)
    too_little = (plan < terms.floor[0] - _NOISE) | (totals < terms.cumulative_minimum[0] - _NOISE)
    too_much = (plan > terms.capacity[0] * (1 + _NOISE)) | (
        totals > terms.cumulative_maximum[0] * (1 + _NOISE)
    )
    if len(periods := np.flatnonzero((too_little | too_much).any(axis=1))):
        raise InputError(f"--orders breaks a source's limits in period {periods[0] + 1}; correct it")
    return FixedOrders(plan[None], Promise(policy.worst_case_cost(problem, plan)))


def _costs(scenario: Scenario, problem: Problem, rule: Rule, nominal: float, notes: list[str]) -> Values:
    promise, stated_set = promise_of(rule), problem.forecast.stated_set
    values: Values
    if promise.worst_case_cost is not None:
        values = _promised(promise, nominal)
    elif promise.expected_cost is not None:
        values = {"expected_cost": promise.expected_cost}
    else:
        trial, sample = draw_paths(scenario, None, 0, scenario.demand)
        values = _simulated(sample.interval(run(trial, rule).total_cost), sample.exact, notes)
    if promise.cost_per_period is not None:
        values["cost_per_period"] = promise.cost_per_period
    if promise.long_run_bounds is not None:
        low, high = promise.long_run_bounds
        values |= {
            "long_run_cost": (low + high) / 2,
            "long_run_lower_bound": low,
            "long_run_upper_bound": high,
        }
    if promise.progress:
        values["progress"] = list(promise.progress)
    if promise.worst_case_cost and promise.demand_set is not None and stated_set is not None:
        bound = perfect_information(problem, promise.demand_set, [], 0)["perfect_information"].value
        if math.isfinite(bound):
            values["lower_bound"] = bound
            values["proven_gap"] = max(promise.worst_case_cost - bound, 0) / abs(promise.worst_case_cost)
    return values


def _decisions(rule: Rule, problem: Problem) -> Values:
    values: Values = {}
    if isinstance(rule, LinearRule):
        values["nonzeros"] = rule.nonzeros
    if isinstance(rule, FixedOrders):
        values["orders"] = rule.orders[0].sum(axis=1).tolist()
        values["orders_by_source"] = dict(
            zip(problem.system.source_names, rule.orders[0].T.tolist(), strict=True)
        )
    if isinstance(rule, OrderUpTo):
        values["levels"] = rule.levels[0].round(9).tolist()
        if rule.reorder_points is not None:
            values["reorder_points"] = rule.reorder_points[0].round(4).tolist()
    if (contract := contract_of(rule)) is not None:
        values["commitments"] = contract.commitments[0].tolist()
        if contract.capacity is not None:
            values["capacity"] = float(contract.capacity[0])
    return values


def _verdict(values: Values) -> str:
    if "worst_case_cost" not in values:
        text = f"The expected cost is {values['expected_cost']:,.2f}."
        if "cost_per_period" in values:
            text += f" In the long run a period costs {values['cost_per_period']:,.5g}, purchases aside."
        if "long_run_cost" in values:
            text += f" In the long run a period costs {values['long_run_cost']:,.6g}, purchases included."
        return text
    kind = "worst-case expected" if "orders" in values else "worst-case"
    worst, nominal = values["worst_case_cost"], values["nominal_cost"]
    text = f"The {kind} cost is {worst:,.2f}; at mean demand it is {nominal:,.2f}."
    if values["solver_gap"] is None:
        text += " The plan is not proven to be this method's best."
    elif values["solver_gap"]:
        text += f" This method's best plan may cost up to {values['solver_gap']:.2%} less."
    if "proven_gap" in values:
        bound, gap = values["lower_bound"], values["proven_gap"]
        text += f" No policy can guarantee less than {bound:,.2f}, a gap of {gap:.2%}."
    if "nonzeros" in values:
        text += f" The rule has {values['nonzeros']:,} nonzero terms."
    if "capacity" in values:
        text += f" It buys a capacity of {values['capacity']:,.6g}."
    return text
