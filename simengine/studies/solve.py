"""One plan for a scenario, and what it guarantees."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, is_dataclass, replace
from typing import Any, Unpack

import numpy as np
import pandas as pd

from simengine import registry
from simengine.arrays import Floats
from simengine.contract import Chooser, Problem, Promise, Rule, planner
from simengine.contract.notes import note_lines
from simengine.contract.rules import FixedOrders, LinearRule, OrderUpTo
from simengine.errors import InputError
from simengine.files.stored.rules import can_save, rule_document
from simengine.files.stored.writing import Staging, write_json
from simengine.model.demand import PathMixture
from simengine.model.scenario import Scenario
from simengine.model.trial import Trial
from simengine.model.validation import checked, number, numbers
from simengine.programs.backends import OutOfTimeError, UnboundedError
from simengine.registry import PolicyLike
from simengine.report.result import Result
from simengine.report.rules import legend, rule_table
from simengine.runs.paths import draw_paths
from simengine.runs.provenance import provenance
from simengine.simulation.simulator import run
from simengine.solver.committed import expected_stock
from simengine.solver.moments.worst_case import Moments, worst_case
from simengine.studies.bounds import perfect_information
from simengine.studies.options import CostOptions, PathLike, given, scenario_of


@dataclass(frozen=True, repr=False, kw_only=True, eq=False)
class SolveResult(Result):
    command = "solve"
    policy: str
    rule: Rule
    """It can be passed to `backtest` as a policy."""
    values: dict[str, Any]
    """Costs, gaps, orders and levels, under the keys that `--json` prints."""
    nominal: pd.DataFrame
    """`demand`, `ordered` and `stock` in each period, when demand is at its mean."""
    _problem: Problem

    def summary(self) -> pd.DataFrame:
        """The rule in words, a row per period and source."""
        return rule_table(self.rule, self._problem)

    def worst_case_demand(self) -> PathMixture:
        """The distribution with the scenario's means and variances under which a fixed plan costs most."""
        if not isinstance(self.rule, FixedOrders):
            raise InputError(f"{self.policy} adapts its orders; a worst-case distribution needs a fixed plan")
        return worst_case_demand(self._problem, self.rule.orders[0])

    def _figures(self) -> dict[str, Any]:
        return {"policy": self.policy, **self.values}

    def _write_more(self, staging: Staging) -> None:
        if can_save(self.rule):
            write_json(staging.path("rule.json"), rule_document(self.rule, self._problem))


def worst_case_demand(problem: Problem, orders: Floats) -> PathMixture:
    terms, forecast = problem.terms, problem.forecast
    moments = Moments(forecast.mean[0], forecast.sd[0], terms.holding_cost[0], terms.shortage_cost[0])
    worst = worst_case(expected_stock(problem, orders), moments)
    return PathMixture(paths=worst.paths.tolist(), probabilities=worst.probabilities.tolist())


def solve(
    scenario: Scenario | PathLike,
    policy: PolicyLike | None = None,
    *,
    orders: Sequence[float] | Sequence[Sequence[float]] | None = None,
    time_limit: float | None = None,
    out: PathLike | None = None,
    **options: Unpack[CostOptions],
) -> SolveResult:
    """Plan the whole horizon once. The default policy is `affine`.

    With `orders` (per period, or per period and source) nothing is optimised: the result is that plan's
    worst-case expected cost. `time_limit` is in seconds, and stops a search for linear rules with the best
    rule so far.
    """
    described = scenario_of(scenario, given(options, CostOptions))
    name, chosen = registry.one_policy(policy or ("affine" if orders is None else "advance-purchase"))
    problem = Problem.opening(described)
    if isinstance(chosen, Chooser):
        raise InputError(f"{name} chooses among policies in a backtest; name one policy to solve")
    if time_limit is not None:
        if not (hasattr(chosen, "time_limit") and is_dataclass(chosen) and not isinstance(chosen, type)):
            raise InputError(f"{name} takes no time limit; leave out --time-limit")
        chosen = replace(chosen, time_limit=checked("--time-limit", number, time_limit))
    try:
        rule = planner(chosen).plan(problem) if orders is None else _given_plan(chosen, problem, orders)
    except UnboundedError:
        raise InputError(
            f"{described.source}: terminal_value is above the cost of buying and holding a unit; lower it"
        ) from None
    except OutOfTimeError as error:
        raise InputError(f"{described.source}: {error}") from None
    except InputError as error:
        raise type(error)(f"{described.source}: {error}") from None
    notes = note_lines(problem.notes.counts) + legend(rule)
    nominal = run(Trial.of(described, problem.forecast.mean), rule)
    values = _costs(described, problem, rule, float(nominal.total_cost[0]), notes) | _decisions(rule, problem)
    result = SolveResult(
        heading=f"{described.source}: {name}, {problem.periods:,} periods",
        verdict=_verdict(values),
        notes=tuple(notes),
        provenance=provenance(
            described, scenario, {"policy": name, "orders": orders, "time_limit": time_limit, **options}
        ),
        policy=name,
        rule=rule,
        values=values,
        nominal=pd.DataFrame(
            {
                "period": np.arange(1, problem.periods + 1),
                **{key: getattr(nominal, key)[0] for key in ("demand", "ordered", "stock")},
            }
        ),
        _problem=problem,
    )
    return result.saved(out)


def _given_plan(policy: Any, problem: Problem, orders: Any) -> FixedOrders:
    if not hasattr(policy, "worst_case_cost"):
        raise InputError("--orders prices a fixed plan; use it with --policy advance-purchase")
    flat = np.array(checked("--orders", numbers, np.ravel(np.array(orders, dtype=object))))
    plan = np.zeros((problem.periods, problem.terms.sources))
    if len(flat) not in (problem.periods, plan.size):
        raise InputError(f"--orders has {len(flat)} entries; give {problem.periods}: one per period")
    plan[:, : len(flat) // problem.periods] = flat.reshape(problem.periods, -1)
    terms, totals = problem.terms, np.cumsum(plan, axis=0)
    outside = (plan < terms.floor[0] - 1e-9) | (plan > terms.capacity[0] * (1 + 1e-9))
    outside |= (totals < terms.cumulative_minimum[0] - 1e-9) | (
        totals > terms.cumulative_maximum[0] * (1 + 1e-9)
    )
    if outside.any():
        raise InputError(
            f"--orders breaks a source's limits in period {np.argwhere(outside)[0, 0] + 1}; correct it"
        )
    return FixedOrders(plan[None], Promise(policy.worst_case_cost(problem, plan)))


def _costs(
    scenario: Scenario, problem: Problem, rule: Rule, nominal: float, notes: list[str]
) -> dict[str, Any]:
    promise = getattr(rule, "promise", None) or Promise()
    values: dict[str, Any] = {}
    if promise.worst_case_cost is not None:
        values = {
            "worst_case_cost": promise.worst_case_cost,
            "nominal_cost": nominal,
            "solver_gap": promise.gap,
        }
    elif promise.expected_cost is not None:
        values = {"expected_cost": promise.expected_cost}
    else:
        trial, sample = draw_paths(scenario, None, 0, scenario.demand)
        estimate, low, high = sample.interval(run(trial, rule).total_cost)
        values = {"expected_cost": estimate}
        notes += [f"the expected cost is simulated; its 95% interval is {low:,.6g} to {high:,.6g}"] * (
            not sample.exact
        )
    if promise.cost_per_period is not None:
        values["cost_per_period"] = promise.cost_per_period
    if promise.progress:
        values["progress"] = list(promise.progress)
    if promise.demand_set is not None and problem.forecast.stated_set is not None:
        bound = perfect_information(problem, problem.forecast.stated_set, [], 0)["perfect_information"].value
        if math.isfinite(bound) and promise.worst_case_cost:
            values |= {
                "lower_bound": bound,
                "proven_gap": max(promise.worst_case_cost - bound, 0) / abs(promise.worst_case_cost),
            }
    if isinstance(rule, LinearRule) and problem.forecast.stated_set is None:
        notes.append(
            "the scenario states no uncertainty set, so one was sized from sd; add deviation to "
            "[demand] to set it"
        )
    return values


def _decisions(rule: Rule, problem: Problem) -> dict[str, Any]:
    values: dict[str, Any] = {}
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
    if (contract := getattr(rule, "contract", None)) is not None:
        values["commitments"] = contract.commitments[0].tolist()
        if contract.capacity is not None:
            values["capacity"] = float(contract.capacity[0])
    return values


def _verdict(values: dict[str, Any]) -> str:
    if "worst_case_cost" not in values:
        steady = (
            f" In the long run a period costs {values['cost_per_period']:,.5g}, purchases aside."
            if "cost_per_period" in values
            else ""
        )
        return f"The expected cost is {values['expected_cost']:,.2f}.{steady}"
    kind = "worst-case expected" if "orders" in values else "worst-case"
    text = (
        f"The {kind} cost is {values['worst_case_cost']:,.2f}; at mean demand it is "
        f"{values['nominal_cost']:,.2f}."
    )
    if values["solver_gap"] is None:
        text += " The plan is not proven to be this method's best."
    elif values["solver_gap"]:
        text += f" This method's best plan may cost up to {values['solver_gap']:.2%} less."
    if "proven_gap" in values:
        text += (
            f" No policy can guarantee less than {values['lower_bound']:,.2f}, a gap of "
            f"{values['proven_gap']:.2%}."
        )
    if "nonzeros" in values:
        text += f" The rule has {values['nonzeros']:,} nonzero terms."
    if "capacity" in values:
        text += f" It buys a capacity of {values['capacity']:,.6g}."
    return text
