"""Batches that cannot run apart, since their items share limits or supply each other."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import cast

import numpy as np

from simengine.arrays import Floats, Ints, ratio
from simengine.errors import PolicyError
from simengine.model.network import Layout
from simengine.model.network_trial import NetworkTrial
from simengine.model.system import System
from simengine.model.trial import Trial
from simengine.runs.batch import Batch, opening_state
from simengine.runs.catalogue import Catalogue
from simengine.runs.network_tuning import OnNetwork
from simengine.runs.simulating import PolicyRun, Runnable, Targeted, hindsight_of, tested_part
from simengine.runs.workers import Advance
from simengine.scoring.outcome import Outcome, Record, record
from simengine.sharing.cycles import Cycle
from simengine.sharing.desk import Desk, SharedTerms
from simengine.sharing.needs import PERIODS_AHEAD
from simengine.simulation.buyers import Request, Solved
from simengine.simulation.ledger import Ledger
from simengine.simulation.schedule import Rolling
from simengine.simulation.simulator import Part, run_network, run_together

_PERIODS_CORRELATED = 52
# A product's own correlation counts as much as the catalogue's when it has this many periods of evidence.
_PRIOR_PERIODS = 26


@dataclass(frozen=True)
class Coupled:
    """All that a worker needs."""

    batches: Sequence[Batch]
    shared: SharedTerms | None
    layout: Layout | None
    """Its locations are the batches' items, in turn."""

    @staticmethod
    def of(catalogue: Catalogue, batches: Sequence[Batch]) -> "Coupled":
        shared, layout = None, None
        if catalogue.has_shared_limits:
            periods = catalogue.lengths - catalogue.first + catalogue.warm_up
            # Today's orders are a period beyond the records.
            shared = SharedTerms(
                catalogue.budget, catalogue.suppliers, periods + (catalogue.test_periods == 0)
            )
        if catalogue.network is not None:
            items = np.concatenate([batch.items for batch in batches])
            ends = np.cumsum([len(batch.items) for batch in batches])[:-1]
            layout = Layout(catalogue.network.select(items), tuple(np.split(np.arange(len(items)), ends)))
        return Coupled(batches, shared, layout)

    def schedule(self, batch: Batch, policy: object) -> Rolling:
        """In a network every window reaches from the purchase to the furthest customer."""
        policy = policy.policy if isinstance(policy, Targeted) else policy
        if self.layout is None:
            return batch.schedule(policy)
        return replace(batch, system=self._end_to_end).schedule(policy)

    @cached_property
    def _end_to_end(self) -> System:
        assert self.layout is not None
        layout, review = self.layout, self.batches[0].system.review_period
        longest = layout.by_location(
            [np.array([max(each.system.lead_times)], float) for each in self.batches]
        )
        return System.with_lead_time(layout.network.end_to_end(longest, review), review)

    def horizon(self, batch: Batch, policies: Sequence[object]) -> int:
        """A supplier's cycle looks further ahead than a policy."""
        window = max(self.schedule(batch, policy).window for policy in policies)
        has_cycles = self.shared is not None and self.shared.suppliers is not None
        return window + has_cycles * max(PERIODS_AHEAD, batch.system.review_period)

    def trials(self, policy: object) -> list[Trial]:
        return [batch.trial(self.horizon(batch, [policy]))[0] for batch in self.batches]

    def network_trial(self, trials: Sequence[Trial]) -> NetworkTrial:
        assert self.layout is not None
        layout, first = self.layout, self.batches[0].first - self.batches[0].warm_up
        past = layout.by_location(
            [batch.evidence[:, max(first - _PERIODS_CORRELATED, 0) : first] for batch in self.batches]
        )
        return NetworkTrial(layout, trials, _correlation(layout, past))

    def opened(self, trials: Sequence[Trial]) -> NetworkTrial:
        """For a test. A depot opens with stock for its echelon, and a location that has ended gets none."""
        whole, opened = self.network_trial(trials), []
        for batch, own, told in zip(self.batches, trials, whole.told, strict=True):
            stock, pipeline = opening_state(told.terms, told.past_demand, told.past_is_unknown)
            # As an outage, which no policy sees coming.
            has_ended, luck = np.arange(own.demand.shape[1]) >= batch.test_lengths[:, None], own.luck
            if has_ended.any():
                outages = (has_ended if down is None else down | has_ended for down in luck.outages)
                luck = replace(luck, outages=tuple(outages))
            opened.append(replace(own, luck=luck, opening_stock=stock, opening_pipeline=pipeline))
        return replace(whole, trials=opened)


def _correlation(layout: Layout, past: Floats) -> Floats:
    """(locations,): between any two in each echelon, judged by their changes from one period to the next."""
    network, changes = layout.network, np.nan_to_num(np.diff(past, axis=1))
    variance = (changes**2).mean(axis=1)
    if_independent, if_alike = network.echelon(variance), network.echelon(np.sqrt(variance)) ** 2
    covariance, most = (
        (network.echelon(changes) ** 2).mean(axis=1) - if_independent,
        if_alike - if_independent,
    )
    has_pairs = most > 1e-9 * if_alike
    own = np.where(has_pairs, ratio(covariance, most), 0)
    usual, weight = (
        own.sum() / max(has_pairs.sum(), 1),
        changes.shape[1] / (changes.shape[1] + _PRIOR_PERIODS),
    )
    return np.asarray((weight * own + (1 - weight) * usual).clip(0, 1))


@dataclass
class CoupledRun:
    """One policy on the trials of all batches. `runs` then has each batch's results."""

    coupled: Coupled
    trials: Sequence[Trial]
    cycles: dict[object, Cycle] = field(default_factory=dict)
    explain: Callable[[Request, Part | None], Record] | None = None
    """Gives more columns, from a stock point's last request."""
    runs: list[PolicyRun] = field(default_factory=list)
    desk: Desk | None = None
    _requests: dict[int, Request] = field(default_factory=dict)

    def simulate(self, policy: Runnable, advance: Advance | None = None) -> "CoupledRun":
        """Items on which the policy fails are found by running their batch alone, and left out."""
        self._start(policy)
        with suppress(PolicyError):
            return self._together(policy, advance)
        self._start(policy)
        for run in self.runs:
            run.failures = PolicyRun(run.trial, run.items, run.schedule).simulate(policy).failures
        try:
            return self._together(policy, None)
        except PolicyError as error:
            return self._failed(error)

    def on_network(
        self,
        whole: NetworkTrial,
        policy: object,
        advance: Advance | None = None,
        solved: Solved | None = None,
    ) -> "CoupledRun":
        self._start(policy)
        self.desk = self._desk([self.runs[number].items for number in whole.layout.tiers[0]])
        on_period = partial(advance, len(whole.layout.network)) if advance else None
        schedule, watch = self.runs[0].schedule, self._requests.__setitem__ if self.explain else None
        try:
            ledgers = run_network(
                whole, cast(OnNetwork, policy), schedule, self.desk, on_period, solved, watch
            )
            for number, (run, ledger) in enumerate(zip(self.runs, ledgers, strict=True)):
                run.keep(np.arange(len(run.items)), self._columns(ledger, number, None), ledger.notes)
        except PolicyError as error:
            return self._failed(error)
        return self

    def _start(self, policy: object) -> None:
        self.runs = [
            PolicyRun(trial, batch.items, self.coupled.schedule(batch, policy))
            for batch, trial in zip(self.coupled.batches, self.trials, strict=True)
        ]

    def _desk(self, items: Sequence[Ints]) -> Desk | None:
        return None if self.coupled.shared is None else Desk(self.coupled.shared, items, self.cycles)

    def _columns(self, ledger: Ledger, number: int, part: Part | None) -> Record:
        return record(ledger) | (self.explain(self._requests[number], part) if self.explain else {})

    def _failed(self, error: PolicyError) -> "CoupledRun":
        for run in self.runs:
            run.failures = dict.fromkeys(run.items.tolist(), str(error)) | run.failures
        return self

    def _together(self, policy: Runnable, advance: Advance | None) -> "CoupledRun":
        homes, parts = [], []
        for run in self.runs:
            trial, shares = run.divided(policy)
            for candidate, all_lanes in shares:
                if len(lanes := all_lanes[~np.isin(run.items[all_lanes], list(run.failures))]):
                    its_trial = trial if len(lanes) == len(run.items) else trial.select(lanes)
                    homes.append((run, lanes))
                    parts.append(Part(its_trial, candidate, run.schedule))
        if not parts:
            return self
        self.desk = self._desk([run.items[lanes] for run, lanes in homes])
        on_period = partial(advance, sum(len(lanes) for _, lanes in homes)) if advance else None
        ledgers = run_together(parts, self.desk, on_period, on_request=self._requests.__setitem__)
        for number, ((run, lanes), ledger) in enumerate(zip(homes, ledgers, strict=True)):
            run.keep(lanes, self._columns(ledger, number, parts[number]), ledger.notes)
        return self


def run_coupled(
    policies: Mapping[str, Runnable],
    coupled: Coupled,
    lineup: Mapping[str, Runnable],
    advance: Advance | None = None,
) -> list[Outcome]:
    """An outcome for each batch, for some policies of the `lineup`.

    Hindsight comes with the first of the lineup. It knows nothing of a network, and leaves out shared limits.
    """
    batches, cycles = coupled.batches, dict[object, Cycle]()
    made = [batch.trial(coupled.horizon(batch, list(lineup.values()))) for batch in batches]
    trials = [trial for trial, _ in made]
    outcomes = [
        Outcome(batch.items, missing_forecasts=missing)
        for batch, (_, missing) in zip(batches, made, strict=True)
    ]
    whole = None if coupled.layout is None else coupled.opened(trials)
    for name, policy in policies.items():
        done = CoupledRun(coupled, trials, cycles)
        if whole is None:
            done.simulate(policy, advance)
        else:
            done.on_network(whole, policy, advance)
        for batch, outcome, run in zip(batches, outcomes, done.runs, strict=True):
            outcome.records[name], outcome.notes[name] = tested_part(batch, run.columns), run.notes
            outcome.failures[name] = run.failures
    has_hindsight = whole is None and next(iter(lineup)) in policies
    for batch, trial, outcome in zip(batches, trials, outcomes, strict=True):
        if has_hindsight and not batch.warm_up:
            outcome.hindsight, relaxed = hindsight_of(batch, trial)
            outcome.relaxed = (*relaxed, "shared limits")
    return outcomes
