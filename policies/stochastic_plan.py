"""The best plan that is committed in advance, when the demand distribution is known.

It trusts the forecast's distribution wholly, and is the rival of `advance-purchase` in the stress test.
"""

from dataclasses import dataclass
from typing import ClassVar

from simengine import FixedOrders, Problem, solver


@dataclass(frozen=True)
class StochasticPlan:
    commits_for: ClassVar[int] = 12

    def plan(self, problem: Problem) -> FixedOrders:
        return solver.expected_cost_plan(problem)
