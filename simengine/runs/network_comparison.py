"""Simulating several policies on the same paths of a network scenario."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from simengine.arrays import Flags
from simengine.contract import AnyPolicy
from simengine.errors import InputError, PolicyError
from simengine.model.network_scenario import NetworkScenario
from simengine.model.network_trial import NetworkTrial
from simengine.phrases import counted
from simengine.runs.comparison import Comparison, OfPaths
from simengine.runs.network_paths import draw_network_paths, run_on_network
from simengine.runs.paths import describe_paths
from simengine.runs.workers import Advance, Workers
from simengine.scoring.ledger_table import LedgerTable
from simengine.scoring.outcome import Outcome, Record, record
from simengine.scoring.tally import PathTally, Tally
from simengine.simulation.ledger import CUT, SHIPPED
from simengine.simulation.schedule import Schedule


@dataclass(frozen=True)
class _OfNetwork(OfPaths):
    tallies: Mapping[str, PathTally]

    def items(self, ranking: pd.DataFrame, names: list[str], lanes: Flags) -> pd.DataFrame:
        rows = [
            {"item": self.table.items[0], "location": location, "policy": name}
            | tally.total_scores(name, lanes, self.weights)
            for location, tally in self.tallies.items()
            for name in ranking["policy"]
        ]
        return pd.DataFrame(rows)

    def _locations(self, lanes: Flags) -> list[tuple[str, Tally, Flags]]:
        return [(location, tally, lanes) for location, tally in self.tallies.items()]


def compare_on_network(
    scenario: NetworkScenario,
    policies: Mapping[str, AnyPolicy],
    wanted: Schedule,
    paths: int | None,
    seed: int,
    workers: Workers,
) -> Comparison:
    trial, sample = draw_network_paths(scenario, paths, seed)
    paths, periods, tasks = trial.layout.paths, scenario.periods, dict(enumerate(policies.items()))
    whole, own = Outcome(np.arange(paths)), [Outcome(np.arange(paths)) for _ in scenario.locations]
    work = partial(_run_policy, scenario=scenario, trial=trial, wanted=wanted, seed=seed)
    for _, (outcome, records) in workers.each(
        work, tasks, dict.fromkeys(tasks, float(periods)), "Backtesting"
    ):
        whole.take(outcome)
        for location, its in zip(own, records, strict=True):
            location.records |= dict.fromkeys(outcome.records, its)
            location.notes |= outcome.notes

    def tally_of(outcome: Outcome) -> PathTally:
        tally = PathTally(list(policies), np.full(paths, periods), periods)
        tally.add(outcome)
        return tally

    tally, buyer = tally_of(whole), scenario.scenarios[scenario.network.tiers[0][0]]
    size = f"{counted(len(own), 'location')}, {periods:,} periods, {describe_paths(sample)}"
    has_realised = any(location.realised_demand for location in scenario.locations)
    # In the table, each location's paths follow those of the one before.
    numbered = [replace(each, items=each.items + place * paths) for place, each in enumerate(own)]
    table = LedgerTable(
        numbered,
        list(policies),
        [scenario.name],
        range(1, periods + 1),
        tally.lengths,
        buyer.system.source_names,
    )
    return _OfNetwork(
        heading=f"{scenario.source}: {size}{'' if sample.exact else f', seed {seed}'}",
        notes=["policies plan for demand and meet realised_demand"] if has_realised else [],
        tally=tally,
        sample=sample,
        weights=sample.weights,
        table=replace(table, path_weights=sample.weights, locations=scenario.names, entries=(SHIPPED, CUT)),
        chosen={},
        tallies=dict(zip(scenario.names, map(tally_of, own), strict=True)),
    )


def _run_policy(
    task: tuple[str, AnyPolicy],
    scenario: NetworkScenario,
    trial: NetworkTrial,
    wanted: Schedule,
    seed: int,
    advance: Advance | None = None,
) -> tuple[Outcome, list[Record]]:
    """The network's totals, and each location's own record."""
    (name, policy), paths = task, trial.layout.paths
    outcome = Outcome(np.arange(paths), {name: {}}, notes={name: {}})
    try:
        ledgers = run_on_network(scenario, trial, policy, wanted, seed, advance)
    except PolicyError as error:
        outcome.failures[name] = dict.fromkeys(range(paths), str(error))
        return outcome, [{} for _ in scenario.locations]
    except InputError as error:
        raise type(error)(f"{scenario.source}, policy {name}: {error}") from None
    records = [record(ledger) for ledger in ledgers]
    outcome.records[name] = _total(scenario, records)
    for ledger in ledgers:
        for text, times in ledger.notes.counts.items():
            outcome.notes[name][text] = outcome.notes[name].get(text, 0) + times
    return outcome, records


def _total(scenario: NetworkScenario, records: Sequence[Record]) -> Record:
    """Only purchases count as orders, and one location's backlog takes nothing off another's stock."""
    total: Record = {}
    sellers = sum(location.demand is not None for location in scenario.locations)
    for location, own in zip(scenario.locations, records, strict=True):
        for key, values in own.items():
            if key == "ordered" and location.supplied_by:
                continue
            added = (
                np.maximum(values, 0) if key == "stock" else values / (sellers if key == "stockout" else 1)
            )
            total[key] = total.get(key, 0.0) + added
    return total
