"""The exact robust dynamic programme: the least worst-case cost of any policy, for a box of demands.

With convex piecewise linear prices the optimum is a generalised base-stock rule: one level for each price
(Iancu, Sharma and Sviridenko, "Supermodularity and Affine Policies in Dynamic Robust Optimization", 3.3.1).
"""

from simengine import Problem, Rule, solver


class RobustDP:
    def plan(self, problem: Problem) -> Rule:
        demand, contract = solver.box_set(problem), None
        if problem.system.commitment and problem.covers_horizon:
            # The programme is exact for given commitments, and the affine rule's are optimal (Theorem 4).
            contract = solver.affine_rule(problem, demand).contract
        return solver.minimax_rule(problem, demand, contract)
