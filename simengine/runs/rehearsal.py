"""Policies that choose among others, on evidence from before the test."""

from collections import Counter
from functools import partial

import numpy as np

from simengine.arrays import Ints
from simengine.contract import Chooser
from simengine.phrases import counted
from simengine.runs.catalogue import LEAST_TRAINING, Catalogue
from simengine.runs.simulating import Assignment, run_batch
from simengine.runs.workers import Workers
from simengine.scoring.tally import Tally

_LONGEST_REHEARSAL = 104


def assign(chooser: Chooser, catalogue: Catalogue, workers: Workers) -> Assignment:
    """Rehearse every candidate on the later half of the training periods."""
    candidates = chooser.candidates(catalogue.fullest_system())
    periods = min(catalogue.first // 2, catalogue.first - LEAST_TRAINING, _LONGEST_REHEARSAL)
    costs = np.zeros((len(candidates), len(catalogue.history.items), max(periods, 1)))
    if periods > catalogue.lead_times.max():
        rehearsal = catalogue.rehearsal(periods)
        tally = Tally(
            list(candidates),
            rehearsal.history.lengths - rehearsal.first,
            periods,
            "operating_cost",
            by_period=True,
        )
        batches = dict(enumerate(rehearsal.batches()))
        sizes = {number: len(batch.items) * periods * len(candidates) for number, batch in batches.items()}
        for _, outcome in workers.each(
            partial(run_batch, policies=candidates, regret=False), batches, sizes, "Choosing"
        ):
            tally.add(outcome)
        costs = np.array([tally.period_costs[name] for name in candidates])
        for place, name in enumerate(candidates):
            costs[place, list(tally.failures[name])] = (
                10 * np.abs(costs).max(axis=0)[list(tally.failures[name])] + 1
            )
    return Assignment(candidates, chooser.choose(costs))


def describe_choice(assignment: Assignment, items: Ints) -> str:
    names = list(assignment.candidates)
    counts = Counter(names[choice] for choice in assignment.choice[items])
    return "chose " + "; ".join(
        f"{name} for {counted(count, 'item')}" for name, count in counts.most_common()
    )
