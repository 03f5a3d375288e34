"""The policy of least long-run cost, where demand and costs stay the same.

Value iteration runs over all that an order can depend on: the stock by its age, each open order, and which
sources are down. The states multiply with the lead time and the shelf life, so this is for small problems,
and shows how much a simple rule leaves to gain.
"""

from dataclasses import dataclass
from numbers import Real

from simengine import InputError, Problem, Rule, solver


@dataclass(frozen=True)
class Optimal:
    most_states: float = solver.MOST_STATES
    """Pairs of state and order. Time and memory grow in step with them."""

    def __post_init__(self) -> None:
        states: object = self.most_states
        if not (isinstance(states, Real) and 1 <= float(states) <= 1e9):
            raise InputError(f"most_states must be a number from 1 to 1e9, not {states!r}")

    def plan(self, problem: Problem) -> Rule:
        return solver.optimal_rule(problem, int(self.most_states))
