"""The exact robust dynamic programme: the least worst-case cost of any policy, for a box of demands.

With convex piecewise linear prices the optimum is a generalised base-stock rule: one level for each price
(Iancu, Sharma and Sviridenko, "Supermodularity and Affine Policies in Dynamic Robust Optimization", 3.3.1).
"""

from dataclasses import dataclass, replace

from policies.sizing import Size, check_size, sized, sizes_to_rehearse
from simengine import Policy, Problem, Rule, solver


@dataclass(frozen=True)
class RobustDP:
    size: Size = None
    """Of the box, as a multiple of the usual one."""

    def __post_init__(self) -> None:
        check_size(self.size)

    def variants(self, scenario: Problem | None) -> dict[str, Policy]:
        return sizes_to_rehearse(self, rolled_over=None)

    def plan(self, problem: Problem) -> Rule:
        problem, credit = sized(
            problem, self.size, lambda each: solver.robust_level(each, solver.box_set(each))
        )
        demand, contract = solver.box_set(problem), None
        if problem.system.commitment and problem.covers_horizon:
            # The programme is exact for given commitments, and the affine rule's are optimal (Theorem 4).
            contract = solver.affine_rule(problem, demand).contract
        rule = solver.minimax_rule(problem, demand, contract)
        return (
            replace(rule, levels=rule.levels - credit[:, None, None], promise=None) if credit.any() else rule
        )
