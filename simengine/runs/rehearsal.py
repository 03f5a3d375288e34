"""Letting a policy choose among others for each item, on evidence from before the test."""

from collections.abc import Mapping
from functools import partial
from typing import cast

import numpy as np

from simengine.arrays import Floats, Ints
from simengine.contract import AnyPolicy, Chooser, Policy, Rule
from simengine.model.system import System
from simengine.model.terms import Terms
from simengine.runs.catalogue import LEAST_TRAINING, Catalogue
from simengine.runs.choosing import candidates_of, choice_of
from simengine.runs.lineup import one_policy
from simengine.runs.simulating import Assignment, Runnable, rehearse_batch
from simengine.runs.workers import Workers
from simengine.scoring.tally import ItemTally

_LONGEST_REHEARSAL = 104
_FORMULA = "newsvendor"


def ready_to_run(policy: AnyPolicy, catalogue: Catalogue, workers: Workers) -> Runnable:
    """A chooser's candidates are rehearsed on the later half of the training periods.

    What was cheapest there may run more risk than a stated service level allows, so that is met by formula.
    """
    candidates = candidates_of(policy, catalogue.fullest_system(), scenario=None)
    if not candidates:
        return cast(Policy | Rule, policy)
    periods = min(catalogue.first // 2, catalogue.first - LEAST_TRAINING, _LONGEST_REHEARSAL)
    # An item that no order would reach in that time gives no evidence.
    has_records = catalogue.history.lengths > catalogue.first - periods
    may_use_formula = isinstance(policy, Chooser) and _formula_suits(catalogue.fullest_system())
    has_target = catalogue.figures.has_service_level & may_use_formula
    items = catalogue.items[((catalogue.lead_times < periods) & has_records & ~has_target)[catalogue.items]]
    if len(items):
        costs = _costs(candidates, catalogue.rehearsal(periods), items, workers)
    else:
        costs = np.zeros((len(candidates), len(catalogue.history.items), max(periods, 1)))
    choice = choice_of(policy, costs)
    if not has_target.any():
        return Assignment(candidates, choice)
    candidates = {**candidates, _FORMULA: cast(Policy, one_policy(_FORMULA)[1])}
    return Assignment(candidates, np.where(has_target, list(candidates).index(_FORMULA), choice))


def _formula_suits(system: System) -> bool:
    """Where the formula would not keep a service level, that is only a way to state the costs."""
    terms = Terms.of(system, 1)
    is_unsure = system.has_random_supply or system.stock.shelf_life
    return terms.sources == 1 and not (terms.setup_cost.any() or terms.has_stock_limits or is_unsure)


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
