"""Running every policy on one trial, so that a failure costs only the lanes that cause it."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from simengine.arrays import Floats, Ints
from simengine.errors import PolicyError
from simengine.model.trial import Trial
from simengine.runs.batch import Batch
from simengine.simulation.ledger import Ledger, over_sources
from simengine.simulation.schedule import Schedule
from simengine.simulation.simulator import run
from simengine.solver.bounds.hindsight import hindsight

Record = dict[str, Floats]
"""A ledger's columns as (lanes, periods). A column that is missing is zero."""
Advance = Callable[[float], None]


@dataclass(frozen=True)
class Assignment:
    """A policy for each item of the catalogue."""

    candidates: Mapping[str, Any]
    choice: Ints


@dataclass
class Outcome:
    items: Ints
    records: dict[str, Record] = field(default_factory=dict)
    failures: dict[str, dict[int, str]] = field(default_factory=dict)
    """By policy and item."""
    notes: dict[str, dict[str, int]] = field(default_factory=dict)
    hindsight: Floats = field(default_factory=lambda: np.empty(0))
    relaxed: tuple[str, ...] = ()
    missing_forecasts: int = 0


def record(ledger: Ledger) -> Record:
    columns: dict[str, Any] = {
        "demand": ledger.demand,
        "ordered": ledger.ordered,
        "received": ledger.received,
        "stock": ledger.stock,
        "unmet": ledger.unmet,
        "wasted": ledger.wasted,
        "stockout": ledger.stockouts(),
        "adjusted": ledger.adjusted(),
        "breach": ledger.breach(),
        **ledger.costs(),
    }
    revenue = ledger.revenue()
    columns["supplier_revenue"] = over_sources(revenue)
    for source, name in enumerate(ledger.terms.system.source_names if ledger.terms.sources > 1 else []):
        columns |= {f"ordered:{name}": ledger.orders[..., source], f"revenue:{name}": revenue[..., source]}
    return {name: values for name, values in columns.items() if values.any()}


def run_batch(
    batch: Batch, policies: Mapping[str, Any], advance: Advance | None = None, regret: bool = True
) -> Outcome:
    trial, missing = batch.trial(max(batch.schedule(policy).window or 1 for policy in policies.values()))
    outcome = Outcome(batch.items, missing_forecasts=missing)
    lengths = batch.lengths - batch.first
    counted = np.arange(trial.demand.shape[1]) < lengths[:, None]
    for name, policy in policies.items():
        run_policy(outcome, name, policy, trial, batch.schedule(policy), advance)
        outcome.records[name] = {key: values * counted for key, values in outcome.records[name].items()}
    if regret:
        best = hindsight(trial, operating=True, lengths=lengths)
        outcome.hindsight, outcome.relaxed = best.cost, best.relaxed
    return outcome


def run_policy(
    outcome: Outcome, name: str, policy: Any, trial: Trial, schedule: Schedule, advance: Advance | None = None
) -> None:
    """Add one policy's records, notes and failures to an outcome."""
    columns, notes = outcome.records.setdefault(name, {}), outcome.notes.setdefault(name, Counter())

    def simulate(policy: Any, lanes: Ints, advance: Advance | None) -> None:
        part = trial if len(lanes) == len(trial.demand) else trial.select(lanes)
        try:
            ledger = run(part, policy, schedule, advance and (lambda: advance(len(lanes))))
        except PolicyError as error:
            if len(lanes) == 1:
                outcome.failures.setdefault(name, {})[int(outcome.items[lanes[0]])] = str(error)
            # Halving finds the lanes at fault in a few runs.
            for half in np.array_split(lanes, 2) if len(lanes) > 1 else ():
                simulate(policy, half, None)
            return
        for key, values in record(ledger).items():
            columns.setdefault(key, np.zeros(trial.demand.shape))[lanes] = values
        for text, times in ledger.notes.counts.items():
            notes[text] += times

    if not isinstance(policy, Assignment):
        simulate(policy, np.arange(len(outcome.items)), advance)
        return
    choice = policy.choice[outcome.items]
    for number, candidate in enumerate(policy.candidates.values()):
        if (choice == number).any():
            simulate(candidate, np.flatnonzero(choice == number), advance)
