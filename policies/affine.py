"""Affine decision rules: each order is a constant plus a share of every surprise seen so far.

Ben-Tal, Goryashko, Guslitzer and Nemirovski, "Adjustable Robust Solutions of Uncertain Linear Programs".
With one source, convex costs and a box of demands no policy has a better worst case (Iancu, Sharma and
Sviridenko, "Supermodularity and Affine Policies in Dynamic Robust Optimization").
"""

from policies.robust import RobustPolicy
from simengine import NetworkProblem, NetworkRule, Problem, Rule, solver


class Affine(RobustPolicy):
    def plan_network(self, problem: NetworkProblem) -> NetworkRule:
        return self.on_network(problem, "affine")

    def plan(self, problem: Problem) -> Rule:
        problem = self.sized(problem)
        demand = self.demand_set(problem)
        return solver.affine_rule(problem, demand, tie_break=self.tie_break, time_limit=self.time_limit)
