"""The one tuner: any rule's parameters, chosen in the simulator on paths drawn from the forecast."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import lru_cache, partial

import numpy as np

from simengine.arrays import Floats
from simengine.checks import whole
from simengine.contract import Policy, Problem, Rule, planned, planner
from simengine.contract.problem import fingerprint
from simengine.errors import InputError
from simengine.limits import PATHS
from simengine.model.validation import checked
from simengine.tuning.search import Parameter, Points, Range, Search
from simengine.tuning.steady import SteadyCase, steady_cases
from simengine.tuning.training import LONGEST, Training

Maker = Callable[..., Policy | Rule]
"""From each parameter as a keyword, with a value for each lane, to a rule or a policy."""
# Candidates x paths x periods in the search: for a plan that is made once, and for a catalogue's case.
_EFFORT, _STEADY_EFFORT = 5_000_000, 200_000
_FEWEST_PATHS, _MOST_PATHS = 6, 300
# The finalists meet this many times the paths of the search.
_FINAL = 4
_ON_A_HORIZON = "is tuned by simulation, on paths of its own"
_AS_IF_STEADY = "is tuned by simulation, as if the demand ahead went on for ever"


@dataclass(frozen=True)
class Tuning:
    rule: Rule
    """Planned for the problem, with the best parameters."""
    parameters: dict[str, Floats]
    """Each is (lanes,), or has one entry if the lanes agree."""
    cost_per_period: Floats
    """Likewise, on the training paths. It is NaN where the figures were rescaled."""


def tune(
    problem: Problem,
    make: Maker,
    ranges: Mapping[str, Range],
    *,
    paths: int | None = None,
    unit_free: bool = False,
) -> Tuning:
    """The cheapest of the rules `make(**parameters)`. See docs/tuning.md.

    `unit_free` says that the parameters mean the same at any scale, so that similar items may share them.
    """
    if not isinstance(problem, Problem):
        raise InputError("tune takes the problem that plan() is given; elsewhere use Tuned as a policy")
    paths = None if paths is None else checked("paths", whole, paths, 1, PATHS)
    search = Search(Parameter.all_of(ranges))
    if problem.covers_horizon:
        problem.notes.add(_ON_A_HORIZON)
        lanes, which = problem.distinct()
        enough = _EFFORT // (sum(search.rounds) * min(problem.periods, LONGEST))
        paths = paths or _FINAL * int(np.clip(enough, _FEWEST_PATHS, _MOST_PATHS))
        jobs = [
            _Job(fingerprint(lane.terms, lane.forecast, lane.stock, lane.arrivals), lane) for lane in lanes
        ]
        found = [_cheapest_on_horizon(job, make, search, paths) for job in jobs]
    else:
        problem.notes.add(_AS_IF_STEADY)
        cases, which = steady_cases(problem, unit_free)
        found = [_cheapest_when_steady(case, make, search, paths) for case in cases]
    values, costs = (np.array(part)[which if len(found) > 1 else [0]] for part in zip(*found, strict=True))
    if unit_free and not problem.covers_horizon:
        costs = np.full(len(costs), np.nan)
    return Tuning(planned(planner(_made(make, search, values)), problem), _by_name(search, values), costs)


class Tuned:
    """A policy that tunes `make`, as in `Tuned(MyRule, level=(0, 50), cap=range(1, 9))`."""

    def __init__(self, make: Maker, /, **ranges: Range) -> None:
        self._parameters = Parameter.all_of(ranges)
        self.make, self.ranges = make, ranges
        self.name = f"tuned {getattr(make, '__name__', 'rule')}"

    def plan(self, problem: Problem) -> Rule:
        tuning = tune(problem, self.make, self.ranges)
        if problem.covers_horizon:
            found = (f"{name} = {values[0]:.4g}" for name, values in tuning.parameters.items())
            problem.notes.add(f"uses {', '.join(found)}")
        for parameter in self._parameters:
            if parameter.is_at_an_end(tuning.parameters[parameter.name]).any():
                problem.notes.add(
                    f"the best {parameter.name} is at an end of its range; a wider one may do better"
                )
        return tuning.rule


@dataclass(frozen=True)
class _Job:
    """Equal figures are tuned once, for a rehearsal and for the test after it."""

    figures: bytes
    problem: Problem = field(compare=False)


@lru_cache(maxsize=8)
def _cheapest_on_horizon(job: _Job, make: Maker, search: Search, paths: int) -> tuple[Floats, float]:
    return _cheapest(Training.of(job.problem, paths), make, search)


@lru_cache(maxsize=20_000)
def _cheapest_when_steady(
    case: SteadyCase, make: Maker, search: Search, paths: int | None
) -> tuple[Floats, float]:
    if not case.has_demand:
        return np.array([parameter.values[0] for parameter in search.parameters]), 0.0
    enough = case.rarity * _STEADY_EFFORT / (sum(search.rounds) * case.periods)
    return _cheapest(case.training(paths or _FINAL * max(int(enough), _FEWEST_PATHS)), make, search)


def _cheapest(training: Training, make: Maker, search: Search) -> tuple[Floats, float]:
    candidate, few = (
        partial(_made, make, search),
        training.first(math.ceil(len(training.trial.demand) / _FINAL)),
    )
    finalists = search.finalists(partial(few.costs, candidate))
    costs = training.costs(candidate, finalists)
    return finalists[costs.argmin()], float(costs.min())


def _made(make: Maker, search: Search, values: Points) -> Policy | Rule:
    return make(**_by_name(search, values))


def _by_name(search: Search, values: Points) -> dict[str, Floats]:
    return {
        parameter.name: column.copy() for parameter, column in zip(search.parameters, values.T, strict=True)
    }
