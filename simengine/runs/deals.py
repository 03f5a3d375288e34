"""Simulating an advance purchase at a discount, and base-stock at list price."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from simengine.arrays import Floats, Ints
from simengine.errors import PolicyError
from simengine.model.scenario import Scenario
from simengine.model.terms import Terms
from simengine.model.trial import Trial
from simengine.runs.batch import Batch
from simengine.runs.paths import run_on_paths
from simengine.runs.simulating import Advance
from simengine.simulation.ledger import Ledger
from simengine.simulation.schedule import Schedule, shortest_window
from simengine.simulation.simulator import run


@dataclass(frozen=True)
class Deal:
    """Arrays are (lanes, periods). The supplier is the main source."""

    buyer_cost: Floats
    revenue: Floats
    units: Floats

    @staticmethod
    def of(ledger: Ledger) -> "Deal":
        return Deal(ledger.costs()["total_cost"], ledger.revenue()[..., 0], ledger.orders[..., 0])

    def supplier_gain(self, supplier_cost: float | None) -> Floats:
        return self.revenue - (supplier_cost or 0) * self.units


def scenario_deal(
    scenario: Scenario, trial: Trial, policy: Any, discount: float, notes: Counter[str]
) -> Deal:
    ledger = run_on_paths(scenario, replace(trial, terms=_discounted(trial.terms, discount)), policy)
    notes.update(dict.fromkeys(ledger.notes.counts, 0))
    return Deal.of(ledger)


@dataclass(frozen=True)
class BatchDeals:
    items: Ints
    deals: list[Deal]
    """Base-stock, then each discount."""
    failures: dict[int, str]
    notes: set[str]


def batch_deals(
    batch: Batch,
    policies: tuple[Any, Any],
    discounts: Sequence[float],
    length: int,
    advance: Advance | None = None,
) -> BatchDeals:
    """The buyer signs a contract for `length` periods, and another when that ends."""
    contract = Schedule(length, shortest_window(batch.system, length))
    trial, _ = batch.trial(max(contract.window or 1, batch.schedule().window or 1))
    lengths, notes, failures = batch.lengths - batch.first, set[str](), {}

    # A window is priced net of what leftovers are worth, so a lone source's price never reaches the policy.
    same_plan = len(batch.system.sources) == 1 and not batch.system.stock.lost_sales

    def simulate(lanes: Ints) -> list[Deal]:
        part, step = trial.select(lanes), partial(advance, len(lanes)) if advance else None
        ledger = run(part, policies[0], batch.schedule(), step)
        deals = [_settled(ledger, lengths[lanes])]
        for place, discount in enumerate(discounts):
            terms = _discounted(part.terms, discount)
            if terms.system.stock.lost_sales:
                # The shortage cost is the margin at list price, and a lost sale now forgoes the discount too.
                terms = replace(
                    terms, shortage_cost=terms.shortage_cost + discount * part.terms.unit_cost[..., 0]
                )
            if place and same_plan:
                ledger = replace(ledger, terms=terms.window(0, ledger.terms.periods))
            else:
                ledger = run(replace(part, terms=terms), policies[1], contract, step)
            deals.append(_settled(ledger, lengths[lanes]))
            notes.update(ledger.notes.counts)
        return deals

    lanes = np.arange(len(batch.items))
    try:
        return BatchDeals(batch.items, simulate(lanes), {}, notes)
    except PolicyError:
        advance = None
    for lane in lanes:
        try:
            simulate(lanes[[lane]])
        except PolicyError as error:
            failures[int(batch.items[lane])] = str(error)
    sound = lanes[~np.isin(batch.items, list(failures))]
    return BatchDeals(batch.items[sound], simulate(sound) if len(sound) else [], failures, notes)


def _discounted(terms: Terms, discount: float) -> Terms:
    return replace(terms, unit_cost=terms.unit_cost * np.append(1 - discount, np.ones(terms.sources - 1)))


def _settled(ledger: Ledger, lengths: Ints) -> Deal:
    """Units are costed as they are demanded, so that nobody gains by leaving stock or backlog behind."""
    deal, counted = Deal.of(ledger), np.arange(ledger.demand.shape[1]) < lengths[:, None]
    cost = deal.buyer_cost - ledger.terms.unit_cost[..., 0] * (ledger.ordered - ledger.demand - ledger.wasted)
    return Deal(cost * counted, deal.revenue * counted, deal.units * counted)
