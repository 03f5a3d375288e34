"""Batches that cannot run apart, since their items share limits or supply each other."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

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
from simengine.scoring.outcome import Outcome, record
from simengine.sharing.cycles import Cycle
from simengine.sharing.desk import Desk, SharedTerms
from simengine.sharing.needs import PERIODS_AHEAD
from simengine.simulation.buyers import Request, Solved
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
        slowest = self.layout.network.end_to_end(
            self.layout.by_location(
                [np.array([max(each.system.lead_times)], float) for each in self.batches]
            ),
            batch.system.review_period,
        )
        return replace(batch, system=System.with_lead_time(slowest, batch.system.review_period)).schedule(
            policy
        )

    def horizon(self, batch: Batch, policies: Sequence[object]) -> int:
        """A supplier's cycle looks further ahead than a policy."""
        window = max(self.schedule(batch, policy).window for policy in policies)
        has_cycles = self.shared is not None and self.shared.suppliers is not None
        return window + has_cycles * max(PERIODS_AHEAD, batch.system.review_period)

    def network_trial(self, trials: Sequence[Trial]) -> NetworkTrial:
        assert self.layout is not None
        layout, first = self.layout, self.batches[0].first - self.batches[0].warm_up
        past = layout.by_location(
            [batch.evidence[:, max(first - _PERIODS_CORRELATED, 0) : first] for batch in self.batches]
        )
        return NetworkTrial(layout, trials, _correlation(layout, past))

    def opened(self, trials: Sequence[Trial]) -> NetworkTrial:
        """For a test. A depot opens with stock for its echelon, and nothing goes to a location that has ended."""
        whole, opened = self.network_trial(trials), []
        for batch, own, told in zip(self.batches, trials, whole.told, strict=True):
            stock, pipeline = opening_state(told.terms, told.past_demand, told.past_is_unknown)
            has_ended = (np.arange(own.terms.periods) >= batch.test_lengths[:, None]) & (
                batch.test_lengths < own.demand.shape[1]
            )[:, None]
            terms = own.terms
            if has_ended.any():
                terms = replace(terms, capacity=np.where(has_ended[..., None], 0.0, terms.capacity))
            opened.append(replace(own, terms=terms, opening_stock=stock, opening_pipeline=pipeline))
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
    runs: list[PolicyRun] = field(default_factory=list)
    desk: Desk | None = None

    def simulate(self, policies: Sequence[Runnable], advance: Advance | None = None) -> "CoupledRun":
        """With a policy for each batch. Items on which it fails are found by running their batch alone."""
        self._start(policies)
        try:
            self._together(policies, advance)
        except PolicyError:
            alone = [
                replace(run, failures={}).simulate(policy)
                for run, policy in zip(self.runs, policies, strict=True)
            ]
            self._start(policies)
            for run, its in zip(self.runs, alone, strict=True):
                run.failures = its.failures
            try:
                self._together(policies, None)
            except PolicyError as error:
                self._fail(error)
        return self

    def on_network(
        self,
        whole: NetworkTrial,
        policy: OnNetwork,
        advance: Advance | None = None,
        solved: Solved | None = None,
        on_request: Callable[[int, Request], None] | None = None,
    ) -> "CoupledRun":
        self._start([policy] * len(self.trials))
        batches = self.coupled.batches
        self.desk = self._desk([batches[number].items for number in whole.layout.tiers[0]])
        on_period = partial(advance, len(whole.layout.network)) if advance else None
        try:
            ledgers = run_network(
                whole, policy, self.runs[0].schedule, self.desk, on_period, solved, on_request
            )
        except PolicyError as error:
            self._fail(error)
            return self
        for run, ledger in zip(self.runs, ledgers, strict=True):
            run.keep(np.arange(len(run.items)), record(ledger), ledger.notes)
        return self

    def _start(self, policies: Sequence[object]) -> None:
        self.runs = [
            PolicyRun(trial, batch.items, self.coupled.schedule(batch, policy))
            for batch, trial, policy in zip(self.coupled.batches, self.trials, policies, strict=True)
        ]

    def _desk(self, items: Sequence[Ints]) -> Desk | None:
        return None if self.coupled.shared is None else Desk(self.coupled.shared, items, self.cycles)

    def _fail(self, error: PolicyError) -> None:
        for run in self.runs:
            run.failures = dict.fromkeys(run.items.tolist(), str(error)) | run.failures

    def _together(self, policies: Sequence[Runnable], advance: Advance | None) -> None:
        homes, parts = [], []
        for run, policy in zip(self.runs, policies, strict=True):
            trial, shares = run.divided(policy)
            for candidate, lanes in shares:
                if len(lanes := lanes[~np.isin(run.items[lanes], list(run.failures))]):
                    homes.append((run, lanes))
                    parts.append(
                        Part(
                            trial if len(lanes) == len(run.items) else trial.select(lanes),
                            candidate,
                            run.schedule,
                        )
                    )
        if not parts:
            return
        self.desk = self._desk([run.items[lanes] for run, lanes in homes])
        on_period = partial(advance, sum(len(lanes) for _, lanes in homes)) if advance else None
        for (run, lanes), ledger in zip(homes, run_together(parts, self.desk, on_period), strict=True):
            run.keep(lanes, record(ledger), ledger.notes)


def run_coupled(
    policies: Mapping[str, Runnable],
    coupled: Coupled,
    lineup: Sequence[Runnable],
    advance: Advance | None = None,
) -> list[Outcome]:
    """An outcome for each batch, for some policies of the `lineup`.

    Hindsight knows nothing of a network, and leaves out shared limits.
    """
    batches, cycles = coupled.batches, dict[object, Cycle]()
    made = [batch.trial(coupled.horizon(batch, lineup)) for batch in batches]
    trials = [trial for trial, _ in made]
    outcomes = [
        Outcome(batch.items, missing_forecasts=missing)
        for batch, (_, missing) in zip(batches, made, strict=True)
    ]
    whole = None if coupled.layout is None else coupled.opened(trials)
    for name, policy in policies.items():
        done = CoupledRun(coupled, trials, cycles)
        if whole is None:
            done.simulate([policy] * len(batches), advance)
        else:
            done.on_network(whole, policy, advance)  # type: ignore[arg-type]
        for batch, outcome, run in zip(batches, outcomes, done.runs, strict=True):
            outcome.records[name], outcome.notes[name] = tested_part(batch, run.columns), run.notes
            outcome.failures[name] = run.failures
    for batch, trial, outcome in zip(batches, trials, outcomes, strict=True):
        if whole is None and not batch.warm_up:
            outcome.hindsight, relaxed = hindsight_of(batch, trial)
            outcome.relaxed = (*relaxed, "shared limits")
    return outcomes
