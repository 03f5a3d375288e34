"""The rule that planners use today: a moving average plus a safety factor times its spread."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from policies.features import note_approximations
from policies.sizing import critical_ratio
from simengine.arrays import Floats
from simengine.model.validation import checked, whole
from simengine.simulation.policy import Problem, State
from simengine.simulation.rules import spread_over_sources


@dataclass(frozen=True)
class Spreadsheet:
    """Order up to n x mean + z x sqrt(n) x sd of the last `periods`; n is lead time plus review period."""

    periods: int = 12

    def __post_init__(self) -> None:
        checked("periods", whole, self.periods, 2)

    def plan(self, problem: Problem) -> "Spreadsheet":
        note_approximations(problem, handled=("early demand", "stock limits", "dependence"))
        if problem.terms.has_stock_limits:
            problem.notes.add("ignores the stock limits")
        return self

    def order(self, state: State) -> Floats:
        problem, recent = state.problem, state.past_demand[:, -self.periods :]
        has_history = state.past_demand.shape[1] > state.period + problem.system.order_after_demand
        if recent.shape[1] >= (2 if has_history else self.periods):
            mean, sd = recent.mean(axis=1), recent.std(axis=1, ddof=1)
        else:
            problem.notes.add(f"uses the stated mean and sd until it has seen {self.periods} periods")
            mean, sd = state.forecast.mean[:, 0], state.forecast.sd[:, 0]
        covered = problem.system.protection_interval - problem.system.order_after_demand
        z = special.ndtri(critical_ratio(problem)[:, 0].clip(0.001, 0.999))
        level = covered * mean + z * np.sqrt(covered) * sd
        return spread_over_sources(np.maximum(level - state.position, 0), state)
