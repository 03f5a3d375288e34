"""Piecewise affine policies: orders react to a large surprise differently from a small one.

Thomä, Walther and Schiffer, "Designing Tractable Piecewise Affine Policies for Multi-Stage Adjustable Robust
Optimization", place one kink per uncertain value, where their dominating set has its base vertex. Holding
costs make low demand harmful too, so here each period has an upward and a downward deviation. The lifted rule
is any linear rule in the pieces; it is never worse than the affine rule or the paper's.
"""

from dataclasses import dataclass, replace
from typing import ClassVar, Literal

from policies import sizing
from policies.robust import RobustPolicy
from simengine.errors import InputError
from simengine.model.uncertainty import Box, DemandSet
from simengine.simulation.policy import Problem
from simengine.solver.lifting import Lifted
from simengine.solver.linear_rules import LinearSolution, solve_full
from simengine.solver.robust import RobustLP


@dataclass(frozen=True)
class PiecewiseAffine(RobustPolicy):
    variant: Literal["lifted", "paper"] = "lifted"
    """The paper's rule reacts only to surprises beyond the kink, and plans for the dominating set."""
    longest_horizon: ClassVar[int] = 26

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.variant not in ("lifted", "paper"):
            raise InputError(f"unknown variant {self.variant!r}; choose lifted or paper")

    def demand_set(self, problem: Problem) -> DemandSet:
        return sizing.budget(problem)

    def lifting(self, demand: DemandSet) -> Lifted:
        lifted = Lifted.of(demand.shape, demand.centre.shape[1])
        # Of the set, the dominating simplex keeps only the bound on the total excess over the kink.
        simplex_only = self.variant == "paper" and lifted.kink > 0 and lifted.edge == 1
        return replace(lifted, base=Box()) if simplex_only else lifted

    def solve(self, lp: RobustLP, problem: Problem) -> LinearSolution:
        lifted, active = lp.structure.uncertainty, lp.structure.allowed()
        if self.variant == "paper" and isinstance(lifted, Lifted):
            active &= lifted.outer(problem.periods)
        return solve_full(lp, self.seconds(lp), active)
