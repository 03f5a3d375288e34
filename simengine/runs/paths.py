"""Simulating policies on the demand paths of a scenario."""

from typing import Any

import numpy as np

from simengine import limits
from simengine.arrays import Floats
from simengine.contract import Chooser
from simengine.errors import InputError
from simengine.model.demand import DemandModel
from simengine.model.scenario import Scenario
from simengine.model.trial import Trial
from simengine.model.validation import checked, whole
from simengine.runs.simulating import Advance
from simengine.scoring.intervals import Sample
from simengine.simulation.ledger import Ledger
from simengine.simulation.schedule import Schedule, checked_schedule
from simengine.simulation.simulator import run

DEFAULT_PATHS = 500
_MOST_ENUMERATED = 4096
_REHEARSED_PATHS = 200


def draw_paths(
    scenario: Scenario, paths: int | None, seed: int, model: DemandModel | None = None
) -> tuple[Trial, Sample]:
    """Every path with its probability, if there are few enough; otherwise a seeded sample."""
    model = model or scenario.realised_demand or scenario.demand
    count = checked("--paths", whole, DEFAULT_PATHS if paths is None else paths, 1, limits.PATHS)
    if paths is None:
        count = max(1, min(count, limits.PATH_PERIODS // 10 // scenario.periods))
    if count * scenario.periods > limits.PATH_PERIODS:
        raise InputError(
            f"{count:,} paths of {scenario.periods:,} periods are more than {limits.PATH_PERIODS:,} in "
            "all; lower --paths"
        )
    lucky = any(source.random_lead_time or source.outage_probability for source in scenario.system.sources)
    if not lucky and (outcomes := model.outcomes(scenario.periods, paths or _MOST_ENUMERATED)):
        return Trial.of(scenario, outcomes[0], seed), Sample(outcomes[1], exact=True)
    demand = np.asarray(model.sample(count, scenario.periods, np.random.default_rng([seed, 0])), dtype=float)
    if demand.shape != (count, scenario.periods) or not np.isfinite(demand).all():
        raise InputError(f"{type(model).__name__}.sample must return finite demand of shape (paths, periods)")
    return Trial.of(scenario, demand, seed), Sample(np.full(count, 1 / count), seed=seed)


def run_on_paths(
    scenario: Scenario,
    trial: Trial,
    policy: Any,
    wanted: Schedule | None = None,
    seed: int = 0,
    advance: Advance | None = None,
) -> Ledger:
    """Plan as `wanted`; failing that, as the policy prefers."""
    wanted, notes = wanted or Schedule(), []
    if isinstance(policy, Chooser):
        name, policy = _choose(scenario, policy, wanted, seed)
        notes.append(f"chose {name}")
    schedule = Schedule(wanted.every or getattr(policy, "replan_every", None))
    longest = getattr(policy, "longest_horizon", scenario.periods)
    if wanted.window or scenario.periods > longest:
        schedule = checked_schedule(
            scenario.system, Schedule.rolling(scenario.system, wanted.every, wanted.window)
        )
        if not wanted.window:
            notes.append(
                f"beyond {longest} periods it plans over a rolling window of {schedule.window}; "
                "--window changes that"
            )
    ledger = run(trial, policy, schedule, advance and (lambda: advance(1)))
    for note in notes:
        ledger.notes.add(note)
    return ledger


def _choose(scenario: Scenario, chooser: Chooser, wanted: Schedule, seed: int) -> tuple[str, Any]:
    """Rehearse on paths of the assumed demand that the test does not use."""
    demand = scenario.demand.sample(_REHEARSED_PATHS, scenario.periods, np.random.default_rng([seed, 3]))
    trial, candidates = Trial.of(scenario, demand, seed + 1), chooser.candidates(scenario.system)
    costs: Floats = np.array(
        [run_on_paths(scenario, trial, policy, wanted).total_cost for policy in candidates.values()]
    )
    return list(candidates.items())[int(chooser.choose(costs[:, None])[0])]
