"""Piecewise affine policies: orders react to a large surprise differently from a small one.

Thomä, Walther and Schiffer, "Designing Tractable Piecewise Affine Policies for Multi-Stage Adjustable Robust
Optimization", place one kink per uncertain value, where their dominating set has its base vertex. Holding
costs make low demand harmful too, so here each period has an upward and a downward deviation. The lifted rule
is any linear rule in the pieces; it is never worse than the affine rule or the paper's.
"""

from dataclasses import dataclass
from typing import ClassVar, Literal

from policies.robust import RobustPolicy
from simengine import InputError, NetworkProblem, NetworkRule, Problem, Rule, solver


@dataclass(frozen=True)
class PiecewiseAffine(RobustPolicy):
    variant: Literal["lifted", "paper"] = "lifted"
    """The paper's rule reacts only to surprises beyond the kink, and plans for the dominating set."""
    longest_horizon: ClassVar[int] = 26

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.variant not in ("lifted", "paper"):
            raise InputError(f"unknown variant {self.variant!r}; choose lifted or paper")

    def _usual_set(self, problem: Problem) -> solver.DemandSet:
        return solver.budget_set(problem)

    def plan_network(self, problem: NetworkProblem) -> NetworkRule:
        return self.on_network(problem, self.variant)

    def plan(self, problem: Problem) -> Rule:
        problem = self.sized(problem)
        demand = self.demand_set(problem)
        return solver.piecewise_rule(
            problem, demand, variant=self.variant, tie_break=self.tie_break, time_limit=self.time_limit
        )
