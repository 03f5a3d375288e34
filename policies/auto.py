"""Choose and tune a policy for each item, on the training periods alone."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from policies.affine import Affine
from policies.base_stock import BaseStock, CappedBaseStock
from policies.dro import DRO
from policies.dual_index import MOST_SOURCES, DualIndex
from policies.echelon import EchelonBaseStock
from policies.newsvendor import Newsvendor
from policies.optimal import Optimal
from policies.pap import PiecewiseAffine
from policies.projected_stock import ProjectedStock
from policies.robust import RobustPolicy
from policies.s_s import ReorderPoint
from policies.sizing import lean_level
from simengine import NetworkProblem, OrderUpTo, Policy, Problem, Rule, System, solver, tuning

_SPREAD_FACTORS = (0.8, 1.25)
# From this horizon on, the long run outweighs the end.
_LONG_RUN = 50
_QUICK_OPTIMUM = 10_000_000


@dataclass(frozen=True)
class _Hedged:
    """A policy that is told a wider or narrower spread than the forecast's."""

    policy: Policy
    factor: float

    def plan(self, problem: Problem) -> Rule:
        forecast = replace(problem.forecast, sd=self.factor * problem.forecast.sd)
        return self.policy.plan(replace(problem, forecast=forecast))


@dataclass(frozen=True)
class _LeanNewsvendor:
    """With lost sales the myopic order is too large: it charges a surplus for one period only."""

    replan_every: ClassVar[int] = 1

    def plan(self, problem: Problem) -> Rule:
        terms = problem.terms
        if terms.has_limits or problem.span > 1 or problem.system.lead_times[0] == 0:
            problem.notes.add("uses capped-base-stock for limits, for no lead time, or between plans")
            return CappedBaseStock().plan(problem)
        problem.note_approximations(("lost sales",), rounds_to_lots=True)
        level, relief = lean_level(problem)
        order = problem.in_lots(level - relief - problem.position, problem.position)
        return OrderUpTo(level[:, None], largest_order=order[:, None])


def _for_sure_supply(system: System) -> dict[str, Policy]:
    """For the main source, and stock that keeps."""
    main, *others = system.sources
    loses_sales = system.stock.lost_sales and system.lead_times[0] > 0
    if np.any(main.setup_cost) and loses_sales:
        return {"projected-stock": ProjectedStock(), "s-S": ReorderPoint()}
    if np.any(main.setup_cost):
        hedges = {
            f"s-S with {share:.0%} of the spread": _Hedged(ReorderPoint(), share) for share in _SPREAD_FACTORS
        }
        return {"s-S": ReorderPoint(), **hedges}
    if not loses_sales:
        # Its quantile is already corrected by past errors, so it needs no hedge.
        return {"base-stock": BaseStock()}
    if others or system.review_period > 1 or system.order_after_demand or np.isfinite(main.capacity).any():
        return {"capped-base-stock": CappedBaseStock(), "projected-stock": ProjectedStock()}
    return {
        "lean newsvendor": _LeanNewsvendor(),
        "newsvendor": Newsvendor(),
        "capped-base-stock": CappedBaseStock(),
    }


def _simple_rules(system: System) -> dict[str, Policy]:
    main = system.sources[0]
    by_level: dict[str, Policy] = (
        {"s-S": ReorderPoint()} if np.any(main.setup_cost) else {"base-stock": BaseStock()}
    )
    if system.stock.shelf_life or main.random_lead_time:
        rules = {"projected-stock": ProjectedStock(), **by_level}
    elif system.has_random_supply:
        rules = {**by_level, "projected-stock": ProjectedStock()}
    else:
        rules = _for_sure_supply(system)
    return {"dual-index": DualIndex(), **rules} if 1 < len(system.sources) <= MOST_SOURCES else rules


def _robust_rules(system: System) -> dict[str, Policy]:
    """With setups they are too slow. They know nothing of waste, nor of an unsure supply."""
    if any(np.any(source.setup_cost) for source in system.sources):
        return {}
    if len(system.sources) > 1:
        return {"dro": DRO(), "affine": Affine(), "pap": PiecewiseAffine()}
    return {} if system.stock.shelf_life or system.has_random_supply else {"dro": DRO(), "affine": Affine()}


def _is_worth_trying(policy: Policy, scenario: Problem) -> bool:
    """A robust policy that plans again takes a solve per path and period. Only hard limits justify that."""
    if not isinstance(policy, DRO | RobustPolicy):
        return not isinstance(policy, _Hedged | Newsvendor)
    if scenario.features & {"stock limits", "cumulative limits", "contract"}:
        return True
    return scenario.periods <= (_LONG_RUN if isinstance(policy, DRO) else policy.longest_horizon)


class Auto:
    def candidates(self, system: System) -> dict[str, Policy]:
        """The first is the default. All use the forecast: a moving average would miss a coming peak."""
        return _simple_rules(system) | _robust_rules(system)

    def variants(self, scenario: Problem | None) -> dict[str, Policy]:
        """A scenario's distribution is known, so there is nothing to hedge, and there may be an optimum."""
        if scenario is None:
            return {}
        system, candidates = scenario.system, self.candidates(scenario.system)
        # Tuning is cheap for one problem, so the rule that is best here need not wait for a formula.
        if system.stock.lost_sales and system.lead_times[0] and len(system.sources) == 1:
            candidates = {"projected-stock": ProjectedStock(), **candidates}
        elif scenario.terms.has_lots and scenario.terms.setup_cost.any():
            candidates = {**candidates, "projected-stock": ProjectedStock()}
        rules = [(name, each) for name, each in candidates.items() if _is_worth_trying(each, scenario)]
        if scenario.periods < _LONG_RUN or not solver.has_optimal_rule(scenario, _QUICK_OPTIMUM):
            return dict(rules)
        # One rival guards against a grid that is too coarse, and an end that matters.
        return dict([("optimal", Optimal(_QUICK_OPTIMUM)), rules[0]])

    def network_variants(self, first: NetworkProblem) -> dict[str, EchelonBaseStock]:
        """The robust rules take a solve for each tree and period, which is too slow to rehearse."""
        return {"echelon base-stock": EchelonBaseStock()}

    def choose(self, costs: NDArray[np.float64]) -> NDArray[np.int64]:
        return tuning.clear_winners(costs)
