"""Simulating several policies on the same demand: a history's test periods, or a scenario's paths."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import pandas as pd

from simengine.arrays import Flags, Floats, Ints
from simengine.contract import AnyPolicy
from simengine.contract.notes import note_lines
from simengine.errors import InputError, PolicyError
from simengine.model.scenario import Scenario
from simengine.model.trial import Trial
from simengine.phrases import listed
from simengine.runs.batch import Batch, terms_of
from simengine.runs.catalogue import Catalogue
from simengine.runs.coupled import Coupled, run_coupled
from simengine.runs.paths import describe_paths, draw_paths, run_on_paths, schedule_for
from simengine.runs.simulating import Assignment, Runnable, run_batch
from simengine.runs.store import Store
from simengine.runs.twins import share_results, twins
from simengine.runs.workers import Advance, Workers
from simengine.scoring.intervals import Sample
from simengine.scoring.ledger_table import LedgerTable
from simengine.scoring.outcome import Outcome, record
from simengine.scoring.ranking import item_scores
from simengine.scoring.tally import ItemTally, PathTally, Tally
from simengine.scoring.unseen import Unseen
from simengine.simulation.ledger import ADDED, CUT, SHIPPED
from simengine.simulation.schedule import Schedule
from simengine.simulation.stock_point import first_problem
from simengine.solver.bounds.hindsight import hindsight

_CHARTED_ITEMS = 12
_CHARTED_CELLS = 20_000
_OF_LOCATIONS = ("operating_cost", "holding_cost", "shortage_cost", "fill_rate", "mean_stock")


@dataclass(frozen=True)
class Comparison(ABC):
    """The finished simulations. `names` and `lanes` below are the tally's survivors."""

    heading: str
    notes: list[str]
    tally: Tally
    sample: Sample
    weights: Floats
    """Of each lane in a policy's total."""
    table: LedgerTable
    chosen: Mapping[str, Assignment]

    @abstractmethod
    def item_of(self, lane: int) -> str: ...

    @abstractmethod
    def items(self, ranking: pd.DataFrame, names: list[str], lanes: Flags) -> pd.DataFrame:
        """A row per item and policy."""

    @abstractmethod
    def lanes_to_chart(self, costs: Floats) -> Ints: ...

    def by_location(self, names: list[str], lanes: Flags) -> pd.DataFrame | None:
        """A row per location and policy, if there are locations."""
        rows = [
            {"location": location, "policy": name} | {key: scores[key] for key in _OF_LOCATIONS}
            for location, tally, its in self._locations(lanes)
            for name in names
            for scores in [tally.total_scores(name, its, self.weights)]
        ]
        return pd.DataFrame(rows) if rows else None

    def _locations(self, lanes: Flags) -> list[tuple[str, Tally, Flags]]:
        """Each one's name, and where its sums are. Those that buy outside come first."""
        if self.table.locations is None:
            return []
        where = np.array(self.table.locations)
        in_order = np.flatnonzero(lanes)[np.argsort(~self.tally.buys_outside[lanes], kind="stable")]
        return [
            (name, self.tally, lanes & (where == name)) for name in dict.fromkeys(where[in_order].tolist())
        ]

    @cached_property
    def failures(self) -> pd.DataFrame:
        rows = [
            (self.item_of(lane), name, error)
            for name, failed in self.tally.failures.items()
            for lane, error in sorted(failed.items())
        ]
        return pd.DataFrame(rows, columns=["item", "policy", "error"], dtype="str").drop_duplicates(
            ignore_index=True
        )

    def all_notes(self, names: list[str], lanes: Flags) -> list[str]:
        notes = list(self.notes)
        for name, failed in self.failures.groupby("policy", sort=False):
            left_out = "those items are left out for every policy" if name in names else "it is left out"
            items, first_error = listed(list(failed["item"]), 3), failed["error"].iloc[0]
            notes.append(f"{name!s} failed on {items} ({first_error}); {left_out}")
        owners: dict[str, list[str]] = {}
        for name in names:
            choice = [self.chosen[name].describe(np.flatnonzero(lanes))] if name in self.chosen else []
            for line in choice + note_lines(self.tally.notes[name]):
                owners.setdefault(line, []).append(name)
        notes += [f"{', '.join(policies)}: {line}" for line, policies in owners.items()]
        if self.tally.relaxed:
            notes.append(f"hindsight is a lower bound: it leaves out {', '.join(sorted(self.tally.relaxed))}")
        return notes


class _OfItems(Comparison):
    def item_of(self, lane: int) -> str:
        item, locations = self.table.items[lane], self.table.locations
        return item if locations is None else f"{item} at {locations[lane]}"

    def items(self, ranking: pd.DataFrame, names: list[str], lanes: Flags) -> pd.DataFrame:
        items = item_scores(self.tally, names, lanes, self.table.items, self.table.locations)
        for name, assignment in self.chosen.items():
            if name in names:
                items.loc[items["policy"] == name, "chosen"] = assignment.names(np.flatnonzero(lanes))
        return items

    def lanes_to_chart(self, costs: Floats) -> Ints:
        """The costliest."""
        count = int(np.clip(_CHARTED_CELLS // self.tally.periods, 1, _CHARTED_ITEMS))
        return np.argsort(-costs, kind="stable")[:count]


class OfPaths(Comparison):
    def item_of(self, lane: int) -> str:
        return self.table.items[0]

    def items(self, ranking: pd.DataFrame, names: list[str], lanes: Flags) -> pd.DataFrame:
        items = ranking[["policy", *self.tally.lane_scores(names[0], lanes)]].copy()
        items.insert(0, "item", self.table.items[0])
        return items

    def lanes_to_chart(self, costs: Floats) -> Ints:
        """The path of median cost."""
        return np.argsort(costs, kind="stable")[[len(costs) // 2]]


def compare_on_history(
    catalogue: Catalogue,
    batches: list[Batch],
    policies: Mapping[str, Runnable],
    store: Store,
    workers: Workers,
) -> Comparison:
    """Batches that the store already has are not run again."""
    history, periods = catalogue.history, catalogue.test_periods
    places, lengths = history.places, catalogue.lengths - catalogue.first
    tally = ItemTally(list(policies), lengths, periods, catalogue.prices, unseen_in(catalogue), places)
    # Coupled batches are done all at once, or not at all.
    can_resume = not catalogue.is_coupled or all(map(store.get, range(len(batches))))
    to_run = {}
    for number, batch in enumerate(batches):
        if can_resume and (outcome := store.get(number)):
            tally.add(outcome)
        else:
            to_run[number] = batch
    if len(to_run) < len(batches):
        workers.tell(f"Resuming: {len(batches) - len(to_run)} of {len(batches)} batches are done.")
    if store.stale:
        workers.tell("The inputs or settings have changed since the interrupted run, so it starts again.")
    simulated = _together if catalogue.is_coupled and to_run else _apart
    for number, outcome in simulated(catalogue, to_run, policies, workers):
        store.put(number, outcome)
        tally.add(outcome)

    labels = history.calendar.labels(catalogue.first, history.periods)
    notes = [
        *catalogue.describe(),
        f"tested on the last {periods:,} {history.calendar.noun}s, from {labels[0]}",
    ]
    if tally.missing_forecasts:
        notes.append(
            f"your forecasts lack {tally.missing_forecasts:,} figures within the lead time; the built-in "
            "forecast filled them"
        )
    early = any("early_by" in batch.figures for batch in batches)
    if early:
        notes.append("deliveries come within a period, so stock is charged as it stands just before them")
    if early and (catalogue.wanted.every or 1) > catalogue.system.review_period:
        notes.append("between plans, a rule with fixed levels orders as if the lead time were rounded up")
    longest_cover = max(batch.system.protection_interval for batch in batches)
    sources = catalogue.system.source_names
    return _OfItems(
        heading=history.describe(),
        notes=notes,
        tally=tally,
        sample=Sample.of_periods(periods, longest_cover, catalogue.seed),
        weights=np.ones(len(history.items)),
        table=LedgerTable(
            store,
            list(policies),
            history.items if places is None else places.product,
            labels,
            tally.lengths,
            sources,
            has_early_deliveries=early,
            has_unscored=history.is_unknown is not None and bool(history.is_unknown.any()),
            locations=None if places is None else places.location,
            entries=_entries(catalogue),
        ),
        chosen={name: policy for name, policy in policies.items() if isinstance(policy, Assignment)},
    )


def _entries(catalogue: Catalogue) -> tuple[str, ...]:
    """The ledger's columns for what ties the items together."""
    entries = [SHIPPED, CUT] if catalogue.network is not None else []
    if catalogue.has_shared_limits:
        entries += [CUT, ADDED]
    return tuple(dict.fromkeys(entries))


def _apart(
    catalogue: Catalogue, batches: Mapping[int, Batch], policies: Mapping[str, Runnable], workers: Workers
) -> Iterator[tuple[int, Outcome]]:
    periods = catalogue.warm_up + catalogue.test_periods
    sizes = {number: len(batch.items) * periods * len(policies) for number, batch in batches.items()}
    return workers.each(partial(run_batch, policies=policies), batches, sizes, "Backtesting")


def _together(
    catalogue: Catalogue, batches: Mapping[int, Batch], policies: Mapping[str, Runnable], workers: Workers
) -> Iterator[tuple[int, Outcome]]:
    """Workers can only share the policies. One process takes them all, with one set of forecasts."""
    coupled = Coupled.of(catalogue, list(batches.values()))
    tasks = (
        dict(enumerate({name: policy} for name, policy in policies.items()))
        if workers.are_several
        else {0: dict(policies)}
    )
    cells = sum(len(batch.items) for batch in batches.values()) * (catalogue.warm_up + catalogue.test_periods)
    sizes = {number: cells * len(task) for number, task in tasks.items()}
    work = partial(run_coupled, coupled=coupled, lineup=dict(policies))
    done = dict(workers.each(work, tasks, sizes, "Backtesting"))
    for number, (outcome, *others) in enumerate(zip(*(done[task] for task in tasks), strict=True)):
        for other in others:
            outcome.take(other)
        yield number, outcome


def unseen_in(catalogue: Catalogue) -> Unseen:
    history, system = catalogue.history, catalogue.system
    terms = terms_of(system, catalogue.figures.departures, 1)
    holding, shortage = (
        np.broadcast_to(cost[:, 0], len(history.items)) for cost in (terms.holding_cost, terms.shortage_cost)
    )
    cover = catalogue.figures.lead_time + system.review_period
    # A backlog is charged until the next order arrives. A lost sale is charged once, but others may follow.
    short_periods = np.sqrt(cover) if system.stock.lost_sales else cover
    season = history.calendar.season_length
    # A test scores its outliers, so those of the past say what else it might have met.
    demand = np.where(catalogue.screening.is_outlier, history.demand, catalogue.evidence)
    return Unseen(demand, history.first_records, history.lengths, season, holding, shortage, short_periods)


def compare_on_scenario(
    scenario: Scenario,
    policies: Mapping[str, AnyPolicy],
    wanted: Schedule,
    paths: int | None,
    seed: int,
    workers: Workers,
) -> Comparison:
    trial, sample = draw_paths(scenario, paths, seed)
    paths, periods = trial.demand.shape
    same = twins(policies, lambda name: first_problem(trial, schedule_for(scenario, wanted, policies[name])))
    tasks = dict(enumerate((name, policy) for name, policy in policies.items() if name not in same))
    work = partial(_run_policy, scenario=scenario, trial=trial, wanted=wanted, seed=seed)
    best = hindsight(trial, operating=False)
    merged = Outcome(np.arange(paths), hindsight=best.cost, relaxed=best.relaxed)
    for _, outcome in workers.each(work, tasks, dict.fromkeys(tasks, float(periods)), "Backtesting"):
        merged.take(outcome)
    share_results(merged, same)
    tally = PathTally(list(policies), np.full(paths, periods), periods)
    tally.add(merged)

    heading = f"{scenario.source}: {periods:,} periods, {describe_paths(sample)}"
    labels, sources = range(1, periods + 1), scenario.system.source_names
    return OfPaths(
        heading=heading if sample.exact else f"{heading}, seed {seed}",
        notes=["policies plan for [demand] and meet [realised_demand]"] if scenario.realised_demand else [],
        tally=tally,
        sample=sample,
        weights=sample.weights,
        table=LedgerTable(
            [merged], list(policies), [scenario.name], labels, tally.lengths, sources, sample.weights
        ),
        chosen={},
    )


def _run_policy(
    task: tuple[str, AnyPolicy],
    scenario: Scenario,
    trial: Trial,
    wanted: Schedule,
    seed: int,
    advance: Advance | None = None,
) -> Outcome:
    name, policy = task
    paths = len(trial.demand)
    outcome = Outcome(np.arange(paths), {name: {}}, notes={name: {}})
    try:
        ledger = run_on_paths(scenario, trial, policy, wanted, seed, advance)
        outcome.records[name], outcome.notes[name] = record(ledger), ledger.notes.counts
    except PolicyError as error:
        outcome.failures[name] = dict.fromkeys(range(paths), str(error))
    except InputError as error:
        raise type(error)(f"{scenario.source}, policy {name}: {error}") from None
    return outcome
