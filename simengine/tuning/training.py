"""The paths that a rule is tuned on. They are drawn from the forecast, with numbers that no test uses."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace

import numpy as np

from simengine.arrays import Floats
from simengine.contract import Policy, Problem, Replanning, Rule, has
from simengine.errors import PolicyError
from simengine.model.demand import Forecast
from simengine.model.streams import Stream
from simengine.model.trial import Luck, Trial
from simengine.simulation.schedule import Schedule
from simengine.simulation.simulator import run
from simengine.tuning.search import Points

LONGEST = 1000
_CELLS_AT_ONCE = 2_000_000
_FINEST_LATTICE, _STEPS = 2000, 400
# A unit beyond a stock limit counts as this many times a unit's dearest cost.
_BREACH_PENALTY = 100


@dataclass(frozen=True)
class Training:
    trial: Trial
    warm_up: int = 0
    """The first periods, which are not scored."""
    solved: dict[Hashable, object] = field(default_factory=dict)

    @staticmethod
    def of(problem: Problem, paths: int) -> "Training":
        """Over the horizon of a one-lane problem, from its own opening state."""
        periods = min(problem.periods, LONGEST)
        forecast = problem.forecast.window(0, periods)
        trial = Trial(
            terms=problem.terms.window(0, periods),
            demand=draw_demand(forecast, paths),
            past_demand=np.zeros((1, 0)),
            opening_stock=problem.stock,
            opening_pipeline=np.trim_zeros(problem.arrivals[0], "b")[None],
            forecast=forecast.window,
            luck=Luck.draw(problem.system, periods, 0, range(paths), Stream.TRAINING_LUCK),
        )
        return Training(trial)

    def first(self, paths: int) -> "Training":
        return replace(self, trial=self.trial.select(np.arange(paths)))

    def costs(self, make: Callable[[Points], Policy | Rule], candidates: Points) -> Floats:
        """Each candidate's mean cost per period. All meet the same demand and luck, side by side as lanes."""
        distinct, which = np.unique(candidates, axis=0, return_inverse=True)
        parts = min(len(distinct), 1 + len(distinct) * self.trial.demand.size // _CELLS_AT_ONCE)
        return np.concatenate([self._costs(make, part) for part in np.array_split(distinct, parts)])[which]

    def _costs(self, make: Callable[[Points], Policy | Rule], candidates: Points) -> Floats:
        paths, terms = len(self.trial.demand), self.trial.terms
        path = np.tile(np.arange(paths), len(candidates))
        copies = self.trial.select(path)
        policy = make(np.repeat(candidates, paths, axis=0))
        schedule = Schedule(policy.replan_every if has(policy, Replanning) else None)
        try:
            ledger = run(copies, policy, schedule, solved=self.solved)
        except PolicyError as error:
            raise PolicyError(f"its tuning failed on a training path {error}") from error
        cost = ledger.costs()["total_cost"]
        if terms.has_stock_limits:
            dearest = max(terms.holding_cost.max(), terms.shortage_cost.max(), terms.unit_cost.max()) or 1
            cost = cost + _BREACH_PENALTY * dearest * ledger.breach()
        return np.asarray(cost[:, self.warm_up :].mean(axis=1).reshape(len(candidates), paths).mean(axis=1))


def draw_demand(forecast: Forecast, paths: int) -> Floats:
    """(paths, periods): evenly spaced quantiles in a random order, so that the sample's moments are right."""
    if forecast.paths is not None:
        return forecast.paths[np.arange(paths) % len(forecast.paths)]
    count = paths * forecast.periods
    random = np.random.default_rng([0, Stream.TRAINING_DEMAND])
    chances = random.permutation((np.arange(count) + 0.5) / count).reshape(forecast.periods, paths)
    family, (mean, sd) = forecast.family, np.broadcast_arrays(forecast.mean, forecast.sd)
    low, high = family.span(mean, sd)
    extent, lattice = max(high.max(), 0) - min(low.min(), 0), family.lattice
    if extent == 0:
        return np.zeros((paths, forecast.periods))
    step = lattice if extent < _FINEST_LATTICE * lattice else extent / _STEPS
    first = int(np.floor(min(low.min(), 0) / step))
    at_most = family.masses(mean, sd, np.array([step]), first, int(extent / step) + 3)[0].cumsum(axis=1)
    points = np.array([np.searchsorted(*pair) for pair in zip(at_most, chances, strict=True)]).T
    return np.where(sd > 0, step * (first + points), mean)
