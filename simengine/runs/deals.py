"""Simulating an advance purchase at each discount, and an uncommitted policy at list price."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from simengine.arrays import Ints
from simengine.contract import AnyPolicy, Policy, Rule
from simengine.errors import PolicyError
from simengine.model.scenario import Scenario
from simengine.model.terms import Terms
from simengine.model.trial import Trial
from simengine.runs.batch import Batch
from simengine.runs.catalogue import Catalogue
from simengine.runs.paths import run_on_paths
from simengine.runs.workers import Advance, Workers
from simengine.scoring.books import Deal
from simengine.simulation.schedule import Rolling
from simengine.simulation.simulator import run


def scenario_deal(
    scenario: Scenario, trial: Trial, policy: AnyPolicy, discount: float, notes: list[str]
) -> Deal:
    """The policy's notes are added to `notes`, once each."""
    ledger = run_on_paths(scenario, replace(trial, terms=_discounted(trial.terms, discount)), policy)
    notes += [note for note in ledger.notes.counts if note not in notes]
    return Deal.of(ledger)


@dataclass(frozen=True)
class Offer:
    """The buyer signs a contract for `periods`, and another when that ends."""

    uncommitted: Policy | Rule
    committed: Policy | Rule
    discounts: Sequence[float]
    periods: int


@dataclass
class ItemDeals:
    items: Ints
    """Those that did not fail."""
    deals: list[Deal] = field(default_factory=list)
    """The uncommitted one, and then one for each discount."""
    failures: dict[int, str] = field(default_factory=dict)
    notes: set[str] = field(default_factory=set)


def catalogue_deals(catalogue: Catalogue, offer: Offer, workers: Workers) -> ItemDeals:
    batches = dict(enumerate(catalogue.batches()))
    runs = 1 + len(offer.discounts)
    sizes = {number: len(batch.items) * catalogue.test_periods * runs for number, batch in batches.items()}
    done = dict(workers.each(partial(_batch_deals, offer=offer), batches, sizes, "Pricing"))
    parts = [done[number] for number in batches]
    failures = {item: error for part in parts for item, error in part.failures.items()}
    sound = [part for part in parts if part.deals]
    if not sound:
        raise PolicyError(f"every item failed: {next(iter(failures.values()))}")
    return ItemDeals(
        items=np.concatenate([part.items for part in sound]),
        deals=[Deal.joined(alike) for alike in zip(*(part.deals for part in sound), strict=True)],
        failures=failures,
        notes={note for part in parts for note in part.notes},
    )


def _batch_deals(batch: Batch, offer: Offer, advance: Advance | None = None) -> ItemDeals:
    contracts = Rolling.shortest(batch.system, offer.periods)
    trial, _ = batch.trial(max(contracts.window, batch.schedule().window))
    found = ItemDeals(batch.items)
    # A window is priced net of what leftovers are worth, so a lone source's price never reaches the policy.
    plan_ignores_price = len(batch.system.sources) == 1 and not batch.system.stock.lost_sales

    def simulate(lanes: Ints, advance: Advance | None = None) -> list[Deal]:
        part, lengths = trial.select(lanes), batch.test_lengths[lanes]
        on_period = partial(advance, len(lanes)) if advance else None
        deals = [Deal.settled(run(part, offer.uncommitted, batch.schedule(), on_period), lengths)]
        ledger = None
        for discount in offer.discounts:
            terms = _in_margins(part.terms, discount)
            if ledger is not None and plan_ignores_price:
                ledger = replace(ledger, terms=terms.window(0, ledger.terms.periods))
            else:
                ledger = run(replace(part, terms=terms), offer.committed, contracts, on_period)
            deals.append(Deal.settled(ledger, lengths))
            found.notes.update(ledger.notes.counts)
        return deals

    lanes = np.arange(len(batch.items))
    try:
        found.deals = simulate(lanes, advance)
    except PolicyError:
        for lane in lanes:
            try:
                simulate(lanes[[lane]])
            except PolicyError as error:
                found.failures[int(batch.items[lane])] = str(error)
        sound = lanes[~np.isin(batch.items, list(found.failures))]
        found.items, found.deals = batch.items[sound], simulate(sound) if len(sound) else []
    return found


def _discounted(terms: Terms, discount: float) -> Terms:
    """The discount is on the main source's price."""
    unit_cost = terms.unit_cost.copy()
    unit_cost[..., 0] *= 1 - discount
    return replace(terms, unit_cost=unit_cost)


def _in_margins(terms: Terms, discount: float) -> Terms:
    """On a history a lost sale costs the margin at list price, so now it forgoes the discount too."""
    discounted = _discounted(terms, discount)
    if not terms.system.stock.lost_sales:
        return discounted
    return replace(discounted, shortage_cost=terms.shortage_cost + discount * terms.unit_cost[..., 0])
