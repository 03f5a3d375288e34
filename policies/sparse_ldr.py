"""Sparse linear decision rules: the affine optimum, found without building most of its coefficients.

Lu and Sturt, "On the Sparsity of Optimal Linear Decision Rules in Robust Optimization". Each order starts
out reacting to the latest surprise only. Duality then says which other coefficients would help, until none
does.
"""

from policies.robust import RobustPolicy
from simengine import Problem, Rule, solver


class SparseLDR(RobustPolicy):
    longest_horizon = 240

    def plan(self, problem: Problem) -> Rule:
        demand = self.demand_set(problem)
        return solver.affine_rule(
            problem, demand, sparse=True, tie_break=self.tie_break, time_limit=self.time_limit
        )
