"""One plan for a network scenario, and what it is expected or guaranteed to cost."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from simengine.contract import (
    Describing,
    NetworkPolicy,
    Policy,
    Rule,
    has,
    plans_networks,
)
from simengine.contract.notes import note_lines
from simengine.errors import InputError
from simengine.model.network_scenario import NetworkScenario
from simengine.model.network_trial import NetworkTrial
from simengine.runs.network_paths import Planned, draw_network_paths, ready_for_network
from simengine.scoring.intervals import Interval
from simengine.simulation.buyers import Solved, first_network_problem
from simengine.simulation.ledger import Ledger
from simengine.simulation.schedule import Schedule
from simengine.simulation.simulator import run_network


@dataclass(frozen=True)
class NetworkPlan:
    scenario: NetworkScenario
    planned: Planned
    notes: list[str]

    @staticmethod
    def of(scenario: NetworkScenario, name: str, policy: Policy | Rule | NetworkPolicy) -> "NetworkPlan":
        runs = ready_for_network(scenario, policy, Schedule(), 0, Solved())  # type: ignore[arg-type]
        if not plans_networks(runs):
            raise InputError(
                f"{name} plans for one location; for a network use base-stock, affine, sparse-ldr or pap"
            )
        problem = first_network_problem(_at_mean(scenario), Schedule())
        rule = runs.plan_network(problem)
        return NetworkPlan(scenario, Planned(rule), note_lines(problem.notes.counts))

    def at_mean(self) -> list[Ledger]:
        return run_network(_at_mean(self.scenario), self.planned)

    def expected_cost(self) -> tuple[Interval, bool]:
        """And whether every path was followed."""
        trial, sample = draw_network_paths(self.scenario, None, 0, as_planned=True)
        costs = np.sum([ledger.total_cost for ledger in run_network(trial, self.planned)], axis=0)
        return sample.interval(costs), sample.exact

    def table(self) -> pd.DataFrame:
        rule, scenario = self.planned.rule, self.scenario
        rows = [
            (
                period + 1,
                name,
                rule.words(period, place) if has(rule, Describing) else "decided by the policy's own code",
            )
            for period in range(0, scenario.periods, scenario.review_period)
            for place, name in enumerate(scenario.names)
        ]
        return pd.DataFrame(rows, columns=["period", "location", "rule"])


def _at_mean(scenario: NetworkScenario) -> NetworkTrial:
    return scenario.trial([each.demand.forecast(scenario.periods).mean for each in scenario.scenarios])
