"""Echelon base-stock: each location orders up to a level for its own position and that of all below it.

For a chain with backlog that is the policy of least expected cost (Clark and Scarf, "Optimal Policies for a
Multi-Echelon Inventory Problem"). A tree's levels take it that stock is always spread evenly over the stores,
which overrates pushing it out. So what the depots keep back, and how much is bought, are tuned by simulation.
"""

import math
from dataclasses import dataclass, replace

from simengine import NetworkProblem, NetworkRule, solver

# Each round of tuning tries these changes. The first of each is the default.
_ROUNDS = (
    ("shift", (0, -1.5, -1, -0.5, 0.5, 1)),
    ("reserve", (0, -0.2, 0.25, 0.6, 1.2)),
    ("shift", (0, -0.4, -0.2, 0.2, 0.4)),
)
_USUAL_RESERVE = 0.25


@dataclass(frozen=True)
class EchelonBaseStock:
    reserve: float = 0.0
    shift: float = 0.0
    """See `solver.echelon_rule`."""
    rounds_tuned: int = 0

    def network_variants(self, first: NetworkProblem) -> dict[str, "EchelonBaseStock"]:
        if _is_exact(first) or self.rounds_tuned == len(_ROUNDS):
            return {}
        start = self
        if not self.rounds_tuned and (first.on_history or not first.network.is_chain):
            start = replace(self, reserve=_USUAL_RESERVE)
        name, changes = _ROUNDS[self.rounds_tuned]
        values = [round(getattr(start, name) + change, 2) for change in changes]
        return {
            f"a {name} of {value:g}": replace(start, **{name: value}, rounds_tuned=self.rounds_tuned + 1)
            for value in values
            if name == "shift" or value >= 0
        }

    def plan_network(self, problem: NetworkProblem) -> NetworkRule:
        problem.note_approximations({"lots", "setups", "lost sales", "outages", "random lead times"})
        if self.rounds_tuned:
            problem.notes.add(
                f"is echelon base-stock, tuned by simulation to a reserve of {self.reserve:g} and a shift of "
                f"{self.shift:g}"
            )
        else:
            exact = ", which is optimal for a chain (Clark and Scarf)" if _is_exact(problem) else ", untuned"
            problem.notes.add(f"is echelon base-stock{exact}")
        return solver.echelon_rule(problem, self.reserve, self.shift)


def _is_exact(problem: NetworkProblem) -> bool:
    network = problem.network
    has_limits = any(
        (each.terms.capacity[:, :: problem.review_period] < math.inf).any() or each.terms.floor.any()
        for each in problem.problems
    )
    depots_sell = (problem.mean[network.children > 0] != 0).any()
    return problem.covers_horizon and network.is_chain and not (problem.features or has_limits or depots_sell)
