"""Letting a policy choose among others for each item, on evidence from before the test."""

import math
from collections.abc import Mapping
from functools import partial
from typing import cast

import numpy as np

from simengine.arrays import Floats, Ints
from simengine.contract import AnyPolicy, Chooser, Policy, Rule, varies_on_networks
from simengine.errors import PolicyError
from simengine.model.system import System
from simengine.model.terms import Terms
from simengine.runs.catalogue import LEAST_TRAINING, Catalogue
from simengine.runs.choosing import candidates_of, choice_of
from simengine.runs.coupled import Coupled, CoupledRun
from simengine.runs.lineup import one_policy
from simengine.runs.network_tuning import OnNetwork, tuned_on_network
from simengine.runs.simulating import Assignment, Runnable, rehearse_batch, tested_part
from simengine.runs.workers import Workers
from simengine.scoring.tally import ItemTally
from simengine.simulation.buyers import Solved, first_network_problem

_LONGEST_REHEARSAL = 104
_MOST_TUNED_ON = 2000
_FORMULA = "newsvendor"


def ready_to_run(policy: AnyPolicy, catalogue: Catalogue, workers: Workers) -> Runnable:
    """A chooser's candidates are rehearsed on the later half of the training periods.

    What was cheapest there may run more risk than a stated service level allows, so that is met by formula.
    """
    periods = min(catalogue.first // 2, catalogue.first - LEAST_TRAINING, _LONGEST_REHEARSAL)
    if catalogue.network is not None:
        return cast(Policy | Rule, _on_network(policy, catalogue, periods))
    candidates = candidates_of(policy, catalogue.fullest_system(), scenario=None)
    if not candidates:
        return cast(Policy | Rule, policy)
    # An item that no order would reach in that time gives no evidence.
    has_records = catalogue.history.lengths > catalogue.first - periods
    may_use_formula = isinstance(policy, Chooser) and _formula_suits(catalogue.fullest_system())
    has_target = catalogue.figures.has_service_level & may_use_formula
    items = catalogue.items[((catalogue.lead_times < periods) & has_records & ~has_target)[catalogue.items]]
    if len(items):
        # Each item chooses for itself, so the shared limits are left out.
        alone = catalogue.rehearsal(periods).without_shared_limits()
        costs = _costs(candidates, alone, items, workers)
    else:
        costs = np.zeros((len(candidates), len(catalogue.history.items), max(periods, 1)))
    choice = choice_of(policy, costs)
    if not has_target.any():
        return Assignment(candidates, choice)
    candidates = {**candidates, _FORMULA: cast(Policy, one_policy(_FORMULA)[1])}
    return Assignment(candidates, np.where(has_target, list(candidates).index(_FORMULA), choice))


def _on_network(policy: AnyPolicy, catalogue: Catalogue, periods: int) -> OnNetwork:
    """One variant serves all products. Shared limits are left out, since they bind every variant."""
    if not (varies_on_networks(policy) or isinstance(policy, Chooser)):
        return policy
    rehearsal = catalogue.rehearsal(max(periods, 1)).without_shared_limits()
    coupled, solved = Coupled.of(rehearsal, rehearsal.batches(items=_some_trees(rehearsal))), Solved()
    trials = coupled.trials(policy)
    whole = coupled.opened(trials)

    def costs(variant: OnNetwork) -> Floats:
        runs = CoupledRun(coupled, trials).on_network(whole, variant, solved=solved).runs
        if runs[0].failures:
            raise PolicyError(f"in its rehearsal, {next(iter(runs[0].failures.values()))}")
        tested = [tested_part(batch, run.columns) for batch, run in zip(coupled.batches, runs, strict=True)]
        return sum(
            (each["operating_cost"].sum(axis=0) for each in tested if "operating_cost" in each),
            np.zeros(periods),
        )

    first = first_network_problem(whole, coupled.schedule(coupled.batches[0], policy))
    return tuned_on_network(policy, first, costs if periods > 0 else None)


def _some_trees(rehearsal: Catalogue) -> Ints:
    """The items of trees that are spread evenly over the catalogue. Two parameters need no more."""
    assert rehearsal.network is not None
    items, top = rehearsal.items, rehearsal.network.top
    buyers = np.unique(top[items])[:: math.ceil(len(items) / _MOST_TUNED_ON)]
    return items[np.isin(top[items], buyers)]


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
