"""Simulating policies on the demand paths of a scenario."""

from functools import partial

import numpy as np

from simengine import limits
from simengine.contract import AnyPolicy, Chooser, HorizonLimited, Policy, Replanning, Rule, has
from simengine.errors import InputError
from simengine.model.demand import DemandModel
from simengine.model.scenario import Scenario
from simengine.model.trial import Trial
from simengine.runs.workers import Advance
from simengine.scoring.intervals import Sample
from simengine.simulation.ledger import Ledger
from simengine.simulation.schedule import Schedule
from simengine.simulation.simulator import run

_DEFAULT_PATHS = 500
_DEFAULT_PATH_PERIODS = limits.PATH_PERIODS // 10
_MOST_ENUMERATED = 4096
_REHEARSED_PATHS = 200


def draw_paths(
    scenario: Scenario, paths: int | None, seed: int, model: DemandModel | None = None
) -> tuple[Trial, Sample]:
    """Every path with its probability, if there are few enough; otherwise a seeded sample."""
    model = model or scenario.realised_demand or scenario.demand
    count = paths or int(np.clip(_DEFAULT_PATH_PERIODS // scenario.periods, 1, _DEFAULT_PATHS))
    if count * scenario.periods > limits.PATH_PERIODS:
        raise InputError(
            f"{count:,} paths of {scenario.periods:,} periods are more than {limits.PATH_PERIODS:,} in "
            "all; lower --paths"
        )
    if not scenario.system.has_random_supply:
        outcomes = model.outcomes(scenario.periods, paths or _MOST_ENUMERATED)
        if outcomes:
            demand, probabilities = outcomes
            return Trial.of(scenario, demand, seed), Sample(probabilities, exact=True)
    demand = np.asarray(model.sample(count, scenario.periods, np.random.default_rng([seed, 0])), dtype=float)
    if demand.shape != (count, scenario.periods) or not np.isfinite(demand).all():
        raise InputError(f"{type(model).__name__}.sample must return finite demand of shape (paths, periods)")
    return Trial.of(scenario, demand, seed), Sample(np.full(count, 1 / count), seed=seed)


def describe_paths(sample: Sample) -> str:
    count = len(sample.weights)
    return f"all {count:,} possible paths" if sample.exact else f"{count:,} synthetic paths"


def run_on_paths(
    scenario: Scenario,
    trial: Trial,
    policy: AnyPolicy,
    wanted: Schedule | None = None,
    seed: int = 0,
    advance: Advance | None = None,
) -> Ledger:
    """Plan as `wanted`; failing that, as the policy prefers."""
    wanted, notes = wanted or Schedule(), []
    if isinstance(policy, Chooser):
        name, policy = _choose(scenario, policy, wanted, seed)
        notes.append(f"chose {name}")
    longest = policy.longest_horizon if has(policy, HorizonLimited) else scenario.periods
    preferred = policy.replan_every if has(policy, Replanning) else None
    schedule = Schedule(wanted.every or preferred)
    if wanted.window or scenario.periods > longest:
        schedule = Schedule.rolling(scenario.system, wanted).checked(scenario.system)
        if not wanted.window:
            notes.append(
                f"beyond {longest} periods it plans over a rolling window of {schedule.window}; "
                "--window changes that"
            )
    ledger = run(trial, policy, schedule, partial(advance, 1) if advance else None)
    for note in notes:
        ledger.notes.add(note)
    return ledger


def _choose(scenario: Scenario, chooser: Chooser, wanted: Schedule, seed: int) -> tuple[str, Policy | Rule]:
    """Rehearse on paths of the assumed demand that the test does not use."""
    demand = scenario.demand.sample(_REHEARSED_PATHS, scenario.periods, np.random.default_rng([seed, 3]))
    trial, candidates = Trial.of(scenario, demand, seed + 1), chooser.candidates(scenario.system)
    costs = np.array(
        [run_on_paths(scenario, trial, policy, wanted).total_cost for policy in candidates.values()]
    )
    (choice,) = chooser.choose(costs[:, None])
    return list(candidates.items())[int(choice)]
