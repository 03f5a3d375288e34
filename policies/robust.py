"""The options that `affine`, `sparse-ldr` and `pap` share."""

from dataclasses import dataclass
from numbers import Real
from typing import ClassVar

from simengine import InputError, Problem, solver


@dataclass(frozen=True)
class RobustPolicy:
    """The rule of least worst-case cost. `tie_break` picks, of those, the cheapest at mean demand."""

    tie_break: bool = True
    time_limit: float | None = None
    """Seconds for one plan. By default only a search for whole-number decisions is limited."""
    longest_horizon: ClassVar[int] = 60

    def __post_init__(self) -> None:
        seconds: object = self.time_limit
        if seconds is not None and not (isinstance(seconds, Real) and float(seconds) >= 0):
            raise InputError(f"time_limit must be a number, 0 or more, not {seconds!r}")

    def demand_set(self, problem: Problem) -> solver.DemandSet:
        return solver.box_set(problem)
