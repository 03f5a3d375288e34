"""Letting a policy choose among others for each item, on evidence from before the test."""

from collections.abc import Mapping
from functools import partial

import numpy as np

from simengine.arrays import Floats, Ints
from simengine.contract import AnyPolicy, Chooser, Policy, Rule
from simengine.runs.catalogue import LEAST_TRAINING, Catalogue
from simengine.runs.simulating import Assignment, Runnable, rehearse_batch
from simengine.runs.workers import Workers
from simengine.scoring.tally import ItemTally

_LONGEST_REHEARSAL = 104


def ready_to_run(policy: AnyPolicy, catalogue: Catalogue, workers: Workers) -> Runnable:
    """A chooser's candidates are rehearsed on the later half of the training periods."""
    if not isinstance(policy, Chooser):
        return policy
    candidates = policy.candidates(catalogue.fullest_system())
    periods = min(catalogue.first // 2, catalogue.first - LEAST_TRAINING, _LONGEST_REHEARSAL)
    # An item that no order would reach in that time gives no evidence.
    has_records = catalogue.history.lengths > catalogue.first - periods
    items = catalogue.items[((catalogue.lead_times < periods) & has_records)[catalogue.items]]
    if len(items):
        costs = _costs(candidates, catalogue.rehearsal(periods), items, workers)
    else:
        costs = np.zeros((len(candidates), len(catalogue.history.items), max(periods, 1)))
    return Assignment(candidates, policy.choose(costs))


def _costs(
    candidates: Mapping[str, Policy | Rule], rehearsal: Catalogue, items: Ints, workers: Workers
) -> Floats:
    """(candidates, items, periods)"""
    periods = rehearsal.test_periods
    tally = ItemTally(list(candidates), rehearsal.history.lengths - rehearsal.first, periods)
    batches = dict(enumerate(rehearsal.batches(items=items)))
    sizes = {number: len(batch.items) * periods * len(candidates) for number, batch in batches.items()}
    for _, outcome in workers.each(partial(rehearse_batch, policies=candidates), batches, sizes, "Choosing"):
        tally.add(outcome)
    costs = np.array([tally.period_costs[name] for name in candidates])
    for place, name in enumerate(candidates):
        # A candidate that fails on an item is made far dearer there than any other.
        if failed := list(tally.failures[name]):
            costs[place, failed] = 10 * np.abs(costs[:, failed]).max(axis=0) + 1
    return costs
