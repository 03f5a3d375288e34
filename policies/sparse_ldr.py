"""Sparse linear decision rules: the affine optimum, found without building most of its coefficients.

Lu and Sturt, "On the Sparsity of Optimal Linear Decision Rules in Robust Optimization". Each order starts
out reacting to the latest surprise only. Duality then says which other coefficients would help, until none
does.
"""

from policies.affine import Affine
from policies.robust import RobustPolicy
from simengine import NetworkProblem, NetworkRule, Policy, Problem, Rule, solver


class SparseLDR(RobustPolicy):
    longest_horizon = 240

    def plan_network(self, problem: NetworkProblem) -> NetworkRule:
        return self.on_network(problem, "sparse")

    def plan(self, problem: Problem) -> Rule:
        problem = self.sized(problem)
        return solver.affine_rule(
            problem,
            self.demand_set(problem),
            sparse=not _is_short_window(problem),
            tie_break=self.tie_break,
            time_limit=self.time_limit,
        )

    def same_as(self, first: Problem) -> Policy | None:
        """Pricing needs a box and no setups. Without it, the whole affine model is solved."""
        is_box = isinstance(self.demand_set(first).shape, solver.Box)
        is_full_model = _is_short_window(first) or not is_box or first.terms.setup_cost.all()
        if type(self) is SparseLDR and is_full_model:
            return Affine(self.tie_break, self.time_limit, size=self.size)
        return None


def _is_short_window(problem: Problem) -> bool:
    """Only its first orders are used, so nothing is gained by few coefficients."""
    return not problem.covers_horizon and problem.periods <= Affine.longest_horizon
