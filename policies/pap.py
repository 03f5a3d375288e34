"""Piecewise affine policies: orders react to a large surprise differently from a small one.

Thomä, Walther and Schiffer, "Designing Tractable Piecewise Affine Policies for Multi-Stage Adjustable Robust
Optimization", place one kink per uncertain value, where their dominating set has its base vertex. Holding
costs make low demand harmful too, so here each period has an upward and a downward deviation. The lifted rule
is any linear rule in the pieces; it is never worse than the affine rule or the paper's.
"""

from policies import sizing
from policies.robust import RobustPolicy
from simengine.model.uncertainty import DemandSet
from simengine.simulation.policy import Problem
from simengine.solver.lifting import Lifted
from simengine.solver.linear_rules import LinearSolution, solve_full
from simengine.solver.robust import RobustLP


class PiecewiseAffine(RobustPolicy):
    longest_horizon = 26

    def demand_set(self, problem: Problem) -> DemandSet:
        return sizing.budget(problem)

    def lifting(self, demand: DemandSet) -> Lifted:
        return Lifted.of(demand.shape, demand.centre.shape[1])

    def solve(self, lp: RobustLP, problem: Problem) -> LinearSolution:
        return solve_full(lp, self.time_limit)
