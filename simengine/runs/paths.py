"""Simulating policies on the demand paths of a scenario."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import cast

import numpy as np

from simengine import limits
from simengine.arrays import Floats
from simengine.contract import AnyPolicy, HorizonLimited, Policy, Replanning, Rule, has
from simengine.errors import InputError
from simengine.model.demand import DemandModel
from simengine.model.scenario import Scenario
from simengine.model.streams import Stream
from simengine.model.trial import Luck, Trial
from simengine.runs.choosing import candidates_of, choice_of
from simengine.runs.workers import Advance
from simengine.scoring.intervals import Sample
from simengine.simulation.ledger import Ledger
from simengine.simulation.schedule import Schedule
from simengine.simulation.simulator import run
from simengine.simulation.stock_point import first_problem
from simengine.solver import is_plain

DEFAULT_PATHS = 500
DEFAULT_PATH_PERIODS = limits.PATH_PERIODS // 10
MOST_ENUMERATED = 4096
_REHEARSED_PATHS, _SOLVED_PATHS = 200, 24
_ROLLING_PERIODS = 100


def draw_paths(
    scenario: Scenario, paths: int | None, seed: int, model: DemandModel | None = None
) -> tuple[Trial, Sample]:
    """Every path with its probability, if there are few enough; otherwise a seeded sample."""
    model = model or scenario.realised_demand or scenario.demand
    count = paths or int(np.clip(DEFAULT_PATH_PERIODS // scenario.periods, 1, DEFAULT_PATHS))
    if count * scenario.periods > limits.PATH_PERIODS:
        raise InputError(
            f"{count:,} paths of {scenario.periods:,} periods are more than {limits.PATH_PERIODS:,} in "
            "all; lower --paths"
        )
    if not scenario.system.has_random_supply:
        outcomes = model.outcomes(scenario.periods, paths or MOST_ENUMERATED)
        if outcomes:
            demand, probabilities = outcomes
            return Trial.of(scenario, demand, seed), Sample(probabilities, exact=True)
    demand = sampled(model, count, scenario.periods, np.random.default_rng([seed, Stream.TEST_DEMAND]))
    return Trial.of(scenario, demand, seed), Sample(np.full(count, 1 / count), seed=seed)


def sampled(model: DemandModel, paths: int, periods: int, random: np.random.Generator) -> Floats:
    demand = np.asarray(model.sample(paths, periods, random), dtype=float)
    if demand.shape != (paths, periods) or not np.isfinite(demand).all():
        raise InputError(f"{type(model).__name__}.sample must return finite demand of shape (paths, periods)")
    return demand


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
    wanted = wanted or Schedule()
    runs, notes = chosen(scenario, policy, partial(schedule_for, scenario, wanted), seed)
    schedule = schedule_for(scenario, wanted, runs)
    longest = _longest_horizon(scenario, runs)
    if scenario.periods > longest and not wanted.window:
        notes.append(
            f"beyond {longest} periods it plans over a rolling window of {schedule.window}; "
            "--window changes that"
        )
    ledger = run(trial, runs, schedule, partial(advance, 1) if advance else None)
    for note in notes:
        ledger.notes.add(note)
    return ledger


def schedule_for(scenario: Scenario, wanted: Schedule, policy: AnyPolicy) -> Schedule:
    if wanted.window or scenario.periods > _longest_horizon(scenario, policy):
        return Schedule.rolling(scenario.system, wanted).checked(scenario.system)
    return Schedule(wanted.every or (policy.replan_every if has(policy, Replanning) else None))


def _longest_horizon(scenario: Scenario, policy: AnyPolicy) -> int:
    return policy.longest_horizon if has(policy, HorizonLimited) else scenario.periods


def chosen(
    scenario: Scenario, policy: AnyPolicy, schedule_of: Callable[[AnyPolicy], Schedule], seed: int
) -> tuple[Policy | Rule, list[str]]:
    """The policy that runs, and notes on any choice. It is rehearsed on paths that the test does not use."""
    candidates = candidates_of(policy, scenario.system, scenario)
    if not candidates:
        return cast(Policy | Rule, policy), []
    rivals = [chosen(scenario, candidate, schedule_of, seed) for candidate in candidates.values()]
    choice = 0
    if len(rivals) > 1:
        trial = _rehearsal(scenario, [schedule_of(rival) for rival, _ in rivals], seed)
        costs = np.array([run(trial, rival, schedule_of(rival)).total_cost for rival, _ in rivals])
        (choice,) = choice_of(policy, costs[:, None])
    winner, notes = rivals[choice]
    return winner, [f"chose {list(candidates)[choice]}", *notes]


def _rehearsal(scenario: Scenario, schedules: list[Schedule], seed: int) -> Trial:
    """A rolling window may take a solve for each path and period, so it is rehearsed on fewer."""
    paths, periods = _REHEARSED_PATHS, scenario.periods
    if all(schedule.window for schedule in schedules):
        periods = min(periods, _ROLLING_PERIODS + 10 * max(scenario.system.lead_times))
    random = np.random.default_rng([seed, Stream.REHEARSED_DEMAND])
    trial = Trial.of(scenario, scenario.demand.sample(paths, scenario.periods, random)[:, :periods])
    trial = replace(
        trial, luck=Luck.draw(scenario.system, periods, seed, range(paths), Stream.REHEARSED_LUCK)
    )
    if periods < scenario.periods and not is_plain(first_problem(trial, schedules[0])).all():
        return trial.select(np.arange(_SOLVED_PATHS))
    return trial
