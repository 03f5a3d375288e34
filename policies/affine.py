"""Affine decision rules: each order is a constant plus a share of every surprise seen so far.

Ben-Tal, Goryashko, Guslitzer and Nemirovski, "Adjustable Robust Solutions of Uncertain Linear Programs".
With one source, convex costs and a box of demands no policy has a better worst case (Iancu, Sharma and
Sviridenko, "Supermodularity and Affine Policies in Dynamic Robust Optimization").
"""

from policies.robust import RobustPolicy
from simengine.simulation.policy import Problem
from simengine.solver.linear_rules import LinearSolution, solve_full
from simengine.solver.robust import RobustLP


class Affine(RobustPolicy):
    def solve(self, lp: RobustLP, problem: Problem) -> LinearSolution:
        return solve_full(lp, self.seconds(lp))
