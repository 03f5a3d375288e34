"""Running every policy on one batch, so that a failure costs only the lanes that cause it."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from simengine.arrays import Floats, Ints
from simengine.contract import Notes, Policy, Rule
from simengine.errors import PolicyError
from simengine.forecast.timing import between_deliveries
from simengine.model.trial import Trial
from simengine.phrases import counted
from simengine.runs.batch import Batch
from simengine.runs.twins import share_results, twins
from simengine.runs.workers import Advance
from simengine.scoring.outcome import Outcome, Record, record
from simengine.simulation.schedule import Schedule
from simengine.simulation.simulator import run
from simengine.simulation.stock_point import first_problem
from simengine.solver.bounds.hindsight import hindsight

# Beyond these odds a forecast says nothing of the tail.
_LONGEST_ODDS = 1e4


@dataclass(frozen=True)
class Assignment:
    """A policy for each item of the catalogue."""

    candidates: Mapping[str, Policy | Rule]
    choice: Ints

    def names(self, items: Ints) -> list[str]:
        names = list(self.candidates)
        return [names[choice] for choice in self.choice[items]]

    def describe(self, items: Ints) -> str:
        counts = Counter(self.names(items)).most_common()
        return "chose " + "; ".join(f"{name} for {counted(count, 'item')}" for name, count in counts)


@dataclass(frozen=True)
class Targeted:
    """A policy whose service levels follow from a price on shortage that all items share."""

    policy: Policy | Rule
    log_prices: Floats
    """(periods simulated,): the logarithm of that price."""
    unit_values: Floats
    """(items of the catalogue,): what a unit in stock counts for."""

    def trial(self, trial: Trial, items: Ints) -> Trial:
        return replace(trial, service_odds=service_odds(self.log_prices[None], self.unit_values[items]))


def service_odds(log_prices: Floats, unit_values: Floats) -> Floats:
    """(lanes, periods): shortage against holding, where holding is in proportion to value."""
    return np.asarray((np.exp(log_prices) / unit_values[:, None]).clip(1 / _LONGEST_ODDS, _LONGEST_ODDS))


Runnable = Policy | Rule | Assignment | Targeted


@dataclass
class PolicyRun:
    """One policy on the lanes of one trial."""

    trial: Trial
    items: Ints
    schedule: Schedule
    columns: Record = field(default_factory=dict)
    notes: Counter[str] = field(default_factory=Counter)
    failures: dict[int, str] = field(default_factory=dict)
    """By item."""

    def simulate(self, policy: Runnable, advance: Advance | None = None) -> "PolicyRun":
        self.trial, shares = self.divided(policy)
        for candidate, lanes in shares:
            self._simulate(candidate, lanes, advance)
        return self

    def divided(self, policy: Runnable) -> tuple[Trial, list[tuple[Policy | Rule, Ints]]]:
        """The trial as a policy is told it, and the lanes that each of its candidates has."""
        trial = self.trial
        if isinstance(policy, Targeted):
            trial, policy = policy.trial(trial, self.items), policy.policy
        if not isinstance(policy, Assignment):
            return trial, [(policy, np.arange(len(self.items)))]
        choice, candidates = policy.choice[self.items], list(policy.candidates.values())
        return trial, [(candidates[number], np.flatnonzero(choice == number)) for number in np.unique(choice)]

    def _simulate(self, policy: Policy | Rule, lanes: Ints, advance: Advance | None) -> None:
        part = self.trial if len(lanes) == len(self.items) else self.trial.select(lanes)
        try:
            columns, notes = self._run(lanes, part, policy, partial(advance, len(lanes)) if advance else None)
        except PolicyError as error:
            if len(lanes) == 1:
                self.failures[int(self.items[lanes[0]])] = str(error)
            else:
                # Halving finds the lanes at fault in a few runs.
                for half in np.array_split(lanes, 2):
                    self._simulate(policy, half, None)
            return
        self.keep(lanes, columns, notes)

    def keep(self, lanes: Ints, columns: Record, notes: Notes) -> None:
        for key, values in columns.items():
            self.columns.setdefault(key, np.zeros(self.trial.demand.shape))[lanes] = values
        for text, times in notes.counts.items():
            self.notes[text] += times

    def _run(
        self, lanes: Ints, trial: Trial, policy: Policy | Rule, on_period: Callable[[], None] | None
    ) -> tuple[Record, Notes]:
        ledger = run(trial, policy, self.schedule, on_period)
        return record(ledger), ledger.notes


def run_batch(batch: Batch, policies: Mapping[str, Runnable], advance: Advance | None = None) -> Outcome:
    """With what hindsight would have cost, if every policy opens the test alike."""
    trial, outcome = _run_policies(batch, policies, advance)
    if not batch.warm_up:
        outcome.hindsight, outcome.relaxed = hindsight_of(batch, trial)
    return outcome


def hindsight_of(batch: Batch, trial: Trial) -> tuple[Floats, tuple[str, ...]]:
    """Each item's cost, and what that leaves out."""
    if trial.before_delivery is not None:
        trial = replace(trial, demand=between_deliveries(trial.before_delivery, trial.demand))
    best = hindsight(trial, operating=True, lengths=batch.test_lengths)
    return best.cost, best.relaxed


def tested_part(batch: Batch, columns: Record) -> Record:
    """Without the warm-up, and with zeros once an item has ended."""
    is_counted = np.arange(batch.demand.shape[1] - batch.first) < batch.test_lengths[:, None]
    return {key: np.where(is_counted, values[:, batch.warm_up :], 0) for key, values in columns.items()}


def rehearse_batch(batch: Batch, policies: Mapping[str, Runnable], advance: Advance | None = None) -> Outcome:
    return _run_policies(batch, policies, advance)[1]


def _run_policies(
    batch: Batch, policies: Mapping[str, Runnable], advance: Advance | None
) -> tuple[Trial, Outcome]:
    schedules = {
        name: batch.schedule(policy.policy if isinstance(policy, Targeted) else policy)
        for name, policy in policies.items()
    }
    trial, missing = batch.trial(max(schedule.window for schedule in schedules.values()))
    outcome = Outcome(batch.items, missing_forecasts=missing)
    same = twins(policies, lambda name: first_problem(trial, schedules[name]))
    for name, policy in policies.items():
        if name in same:
            continue
        done = PolicyRun(trial, batch.items, schedules[name]).simulate(policy, advance)
        outcome.records[name] = tested_part(batch, done.columns)
        outcome.notes[name], outcome.failures[name] = done.notes, done.failures
    share_results(outcome, same)
    return trial, outcome
