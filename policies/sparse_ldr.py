"""Sparse linear decision rules: the affine optimum, found without building most of its coefficients.

Lu and Sturt, "On the Sparsity of Optimal Linear Decision Rules in Robust Optimization". Each order starts
out reacting to the latest surprise only. Duality then says which other coefficients would help, until none
does.
"""

from policies.robust import RobustPolicy
from simengine.simulation.policy import Problem
from simengine.solver.linear_rules import LinearSolution, can_price, solve_full, solve_sparse
from simengine.solver.robust import RobustLP


class SparseLDR(RobustPolicy):
    longest_horizon = 240

    def solve(self, lp: RobustLP, problem: Problem) -> LinearSolution:
        if can_price(lp):
            return solve_sparse(lp, self.seconds(lp))
        problem.notes.add(
            "pricing needs a box of demands and no whole-number decisions, so the full model was solved"
        )
        return solve_full(lp, self.seconds(lp))
