"""The rule that planners use today: a moving average plus a safety factor times its spread."""

from dataclasses import dataclass
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from simengine import InputError, Problem, State, Targets


@dataclass(frozen=True)
class Spreadsheet:
    """Order up to n x mean + z x sqrt(n) x sd of the last `periods`; n is lead time plus review period."""

    periods: int = 12

    def __post_init__(self) -> None:
        periods: object = self.periods
        if not (isinstance(periods, Integral) and int(periods) >= 2):
            raise InputError(f"periods must be a whole number, 2 or more, not {periods!r}")

    def plan(self, problem: Problem) -> "Spreadsheet":
        problem.note_approximations(handled=("early demand", "stock limits", "dependence"))
        if problem.terms.has_stock_limits:
            problem.notes.add("ignores the stock limits")
        return self

    def order(self, state: State) -> ArrayLike:
        return state.up_to(self.targets(state).order_up_to)

    def targets(self, state: State) -> Targets:
        problem, recent = state.problem, state.past_demand[:, -self.periods :]
        has_history = state.past_demand.shape[1] > state.period + problem.system.order_after_demand
        if recent.shape[1] >= (2 if has_history else self.periods):
            mean, sd = self._mean_and_sd(state)
        else:
            problem.notes.add(f"uses the stated mean and sd until it has seen {self.periods} periods")
            mean, sd = state.forecast.mean[:, 0], state.forecast.sd[:, 0]
        covered = problem.terms.protection_interval - problem.system.order_after_demand
        z = special.ndtri(problem.critical_ratio.clip(0.001, 0.999))
        return Targets(covered * mean + z * np.sqrt(covered) * sd)

    def _mean_and_sd(self, state: State) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Of the last `periods` whose demand is known."""
        recent = state.past_demand[:, -self.periods :]
        mean, sd = recent.mean(axis=1), recent.std(axis=1, ddof=1)
        if state.is_unknown is None:
            return mean, sd
        lanes = np.flatnonzero(state.is_unknown[:, -self.periods :].any(axis=1))
        if len(lanes):
            latest_first, is_known = state.past_demand[lanes, ::-1], ~state.is_unknown[lanes, ::-1]
            is_used = is_known & (is_known.cumsum(axis=1) <= self.periods)
            count = is_used.sum(axis=1)
            mean[lanes] = (latest_first * is_used).sum(axis=1) / np.maximum(count, 1)
            scatter = ((latest_first - mean[lanes, None]) ** 2 * is_used).sum(axis=1)
            sd[lanes] = np.sqrt(scatter / np.maximum(count - 1, 1))
        return mean, sd
