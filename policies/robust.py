"""The options that `affine`, `sparse-ldr` and `pap` share."""

from dataclasses import dataclass, field
from numbers import Real
from typing import ClassVar, Literal

from policies.sizing import Size, check_size, sized, sizes_to_rehearse
from simengine import InputError, NetworkProblem, NetworkRule, Policy, Problem, solver


@dataclass(frozen=True)
class RobustPolicy:
    """The rule of least worst-case cost. `tie_break` picks, of those, the cheapest at mean demand."""

    tie_break: bool = True
    time_limit: float | None = None
    """Seconds for one plan. By default only a search for whole-number decisions is limited."""
    size: Size = field(default=None, kw_only=True)
    """Of the set, as a multiple of the usual one."""
    longest_horizon: ClassVar[int] = 60

    def __post_init__(self) -> None:
        seconds: object = self.time_limit
        if seconds is not None and not (isinstance(seconds, Real) and float(seconds) >= 0):
            raise InputError(f"time_limit must be a number, 0 or more, not {seconds!r}")
        check_size(self.size)

    def variants(self, scenario: Problem | None) -> dict[str, Policy]:
        is_rolled_over = scenario is not None and scenario.periods > self.longest_horizon
        return sizes_to_rehearse(self, scenario if is_rolled_over else None)

    def sized(self, problem: Problem) -> Problem:
        return sized(problem, self.size, lambda each: solver.robust_level(each, self._usual_set(each)))[0]

    def on_network(
        self, problem: NetworkProblem, kind: Literal["affine", "sparse", "lifted", "paper"]
    ) -> NetworkRule:
        size = 1.0 if self.size is None or self.size == "tuned" else self.size
        if size != 1:
            problem.notes.add(f"plans for {size:g} times the usual deviations")
        return solver.network_rule(
            problem, kind, size=size, tie_break=self.tie_break, time_limit=self.time_limit
        )

    def network_variants(self, first: NetworkProblem) -> dict[str, Policy]:
        return sizes_to_rehearse(self, None)

    def demand_set(self, problem: Problem) -> solver.DemandSet:
        return self._usual_set(problem)

    def _usual_set(self, problem: Problem) -> solver.DemandSet:
        return solver.box_set(problem)
