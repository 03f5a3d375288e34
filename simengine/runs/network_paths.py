"""Simulating policies on the demand paths of a network scenario."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial, reduce
from itertools import product

import numpy as np

from simengine import limits
from simengine.arrays import Floats
from simengine.contract import AnyPolicy, NetworkProblem, NetworkRule, plans_networks
from simengine.errors import InputError
from simengine.model.demand import DemandModel
from simengine.model.network_scenario import NetworkScenario
from simengine.model.network_trial import NetworkTrial
from simengine.model.streams import Stream
from simengine.runs.network_tuning import OnNetwork, tuned_on_network
from simengine.runs.paths import DEFAULT_PATH_PERIODS, DEFAULT_PATHS, MOST_ENUMERATED, sampled, schedule_for
from simengine.runs.workers import Advance
from simengine.scoring.intervals import Sample
from simengine.simulation.buyers import Solved, first_network_problem
from simengine.simulation.ledger import Ledger
from simengine.simulation.schedule import Rolling, Schedule
from simengine.simulation.simulator import run_network

_REHEARSED_CELLS, _FEWEST_REHEARSED, _MOST_REHEARSED = 400_000, 24, 400
_PERIODS_REHEARSED = 120


@dataclass(frozen=True)
class Planned:
    """A rule that is its own policy, so that a backtest can take it."""

    rule: NetworkRule

    def plan_network(self, problem: NetworkProblem) -> NetworkRule:
        return self.rule


def draw_network_paths(
    scenario: NetworkScenario, paths: int | None, seed: int, as_planned: bool = False
) -> tuple[NetworkTrial, Sample]:
    """Every path with its probability, if there are few enough. The locations' demands are independent."""
    cells = scenario.periods * len(scenario.locations)
    count = paths or int(np.clip(DEFAULT_PATH_PERIODS // cells, 2, DEFAULT_PATHS))
    if count * cells > limits.PATH_PERIODS:
        raise InputError(
            f"{count:,} paths of {scenario.periods:,} periods at {len(scenario.locations):,} locations are "
            f"more than {limits.PATH_PERIODS:,} in all; lower --paths"
        )
    models = [
        each.demand if as_planned else each.realised_demand or each.demand for each in scenario.scenarios
    ]
    if not any(each.system.has_random_supply for each in scenario.scenarios) and (
        outcomes := _outcomes(models, scenario.periods, paths or MOST_ENUMERATED)
    ):
        demands, probabilities = outcomes
        return scenario.trial(demands, seed), Sample(probabilities, exact=True)
    demands = _sampled(models, count, scenario.periods, seed, Stream.TEST_DEMAND)
    return scenario.trial(demands, seed), Sample(np.full(count, 1 / count), seed=seed)


def _outcomes(models: Sequence[DemandModel], periods: int, most: int) -> tuple[list[Floats], Floats] | None:
    own = []
    for model in models:
        if not (outcomes := model.outcomes(periods, most)):
            return None
        own.append(outcomes)
        most //= len(outcomes[1])
    taken = np.array(list(product(*(range(len(chances)) for _, chances in own)))).T
    chances = reduce(np.multiply, (chances[rows] for (_, chances), rows in zip(own, taken, strict=True)))
    return [demand[rows] for (demand, _), rows in zip(own, taken, strict=True)], chances


def _sampled(
    models: Sequence[DemandModel], paths: int, periods: int, seed: int, stream: Stream
) -> list[Floats]:
    return [
        sampled(model, paths, periods, np.random.default_rng([seed, stream, place]))
        for place, model in enumerate(models)
    ]


def network_schedule(scenario: NetworkScenario, wanted: Schedule, policy: object) -> Schedule:
    """A policy for the whole network plans once, unless a window is wanted."""
    slowest = scenario.scenarios[0].replace(system=scenario.end_to_end())
    if not plans_networks(policy):
        return schedule_for(slowest, wanted, policy)  # type: ignore[arg-type]
    return Rolling(wanted.every or 1, wanted.window).checked(slowest.system) if wanted.window else wanted


def ready_for_network(
    scenario: NetworkScenario, policy: AnyPolicy, wanted: Schedule, seed: int, solved: Solved
) -> OnNetwork:
    """Variants are rehearsed on paths that the test does not use."""
    periods = min(scenario.periods, _PERIODS_REHEARSED + 10 * max(scenario.end_to_end().lead_times))
    paths = int(
        np.clip(_REHEARSED_CELLS // (periods * len(scenario.locations)), _FEWEST_REHEARSED, _MOST_REHEARSED)
    )

    @cache
    def rehearsal() -> NetworkTrial:
        models = [each.demand for each in scenario.scenarios]
        demands = _sampled(models, paths, scenario.periods, seed, Stream.REHEARSED_DEMAND)
        return scenario.trial([demand[:, :periods] for demand in demands], seed, Stream.REHEARSED_LUCK)

    opening = scenario.trial([np.zeros((1, scenario.periods))] * len(scenario.locations))
    first = replace(first_network_problem(opening, wanted), memory=solved)

    def costs(variant: OnNetwork) -> Floats:
        # A short rehearsal must still meet the plan for the whole horizon.
        if plans_networks(variant) and first.span == scenario.periods:
            variant = Planned(variant.plan_network(first))
        ledgers = run_network(rehearsal(), variant, network_schedule(scenario, wanted, variant))
        if periods == scenario.periods:
            return np.asarray(np.sum([ledger.total_cost for ledger in ledgers], axis=0))
        return _without_the_end(scenario, ledgers)

    return tuned_on_network(policy, first, costs)


def _without_the_end(scenario: NetworkScenario, ledgers: Sequence[Ledger]) -> Floats:
    """Life goes on after a short rehearsal, so what is left is worth its price."""
    costs, top = [ledger.costs() for ledger in ledgers], scenario.network.top
    paid = [(each["total_cost"] + each["terminal_value"]).sum(axis=1) for each in costs]
    left = [
        ledgers[buyer].terms.unit_cost[0, -1, 0] * (ledger.stock[:, -1] + ledger.closing_pipeline)
        for ledger, buyer in zip(ledgers, top, strict=True)
    ]
    return np.asarray(np.sum(paid, axis=0) - np.sum(left, axis=0))


def run_on_network(
    scenario: NetworkScenario,
    trial: NetworkTrial,
    policy: AnyPolicy,
    wanted: Schedule | None = None,
    seed: int = 0,
    advance: Advance | None = None,
) -> list[Ledger]:
    """A ledger for each location."""
    wanted, solved = wanted or Schedule(), Solved()
    runs = ready_for_network(scenario, policy, wanted, seed, solved)
    on_period: Callable[[], None] | None = partial(advance, 1) if advance else None
    return run_network(
        trial, runs, network_schedule(scenario, wanted, runs), on_period=on_period, solved=solved
    )
