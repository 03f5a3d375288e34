"""Simulating a history's contracts at each discount, and an uncommitted policy at list price."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from simengine.arrays import Ints, ratio
from simengine.contract import Notes, Policy, Rule
from simengine.errors import PolicyError
from simengine.model.renewal import Renewal
from simengine.model.system import Commitment
from simengine.model.terms import Terms
from simengine.model.trial import Trial
from simengine.runs.batch import Batch
from simengine.runs.catalogue import Catalogue
from simengine.runs.simulating import PolicyRun, Runnable
from simengine.runs.workers import Advance, Workers
from simengine.scoring.books import Accounts, Deal, Supplier
from simengine.scoring.outcome import Record
from simengine.scoring.trade import Trade
from simengine.simulation.schedule import Rolling
from simengine.simulation.simulator import run

UNCOMMITTED, FIXED, FLEXIBLE = "uncommitted", "fixed", "flexible"
_FLEXIBLE_REVIEWS_BEYOND = 3


@dataclass(frozen=True)
class Parties:
    """How the buyer orders on each kind of terms, and what the supplier's units cost."""

    uncommitted: Runnable
    fixed: Policy | Rule
    flexible: Policy | Rule
    commitment: Commitment | None
    """The flexible contract, if one is on offer."""
    supplier: Supplier

    def offers(self, discounts: Sequence[float]) -> dict[str, Sequence[float | None]]:
        """The discounts for each kind of terms. The flexible contract is shown at list price too."""
        offers: dict[str, Sequence[float | None]] = {UNCOMMITTED: [None], FIXED: discounts}
        return offers | {FLEXIBLE: [0.0, *discounts]} if self.commitment else offers


@dataclass(kw_only=True)
class DealRun(PolicyRun):
    """The policy plans at the discount, and its deal is recorded at list prices."""

    lengths: Ints
    discount: float
    leftover_value: float

    @staticmethod
    def of(
        kind: str, batch: Batch, trial: Trial, parties: Parties, discount: float, advance: Advance | None
    ) -> "DealRun":
        renewal = renewal_of(batch)
        policy, schedule = parties.uncommitted, batch.schedule()
        if kind != UNCOMMITTED:
            policy, schedule = parties.fixed, _contract_schedule(batch, kind)
            trial = replace(trial, is_committed=True)
        if kind == FLEXIBLE:
            terms = renewal.afresh(trial.terms.with_commitment(parties.commitment))
            policy, trial = parties.flexible, replace(trial, terms=terms)
        # A contract that is still to come runs for the whole trial.
        lengths = batch.test_lengths if batch.first < batch.demand.shape[1] else trial.demand.shape[1]
        done = DealRun(
            trial,
            batch.items,
            schedule,
            lengths=np.broadcast_to(lengths, len(batch.items)),
            discount=discount,
            leftover_value=renewal.leftover_value,
        )
        done.simulate(policy, advance)
        return done

    @property
    def deal(self) -> Deal:
        """With zeros for the lanes that failed."""
        nothing = np.zeros(self.trial.demand.shape)
        return Deal(*(np.asarray(self.columns.get(key, nothing), float) for key in Deal.__annotations__))

    def _run(
        self, lanes: Ints, trial: Trial, policy: Policy | Rule, on_period: Callable[[], None] | None
    ) -> tuple[Record, Notes]:
        offered = replace(trial, terms=_in_margins(trial.terms, self.discount))
        ledger = run(offered, policy, self.schedule, on_period)
        at_list_prices = replace(ledger, terms=trial.terms.window(0, ledger.terms.periods))
        return vars(Deal.of_history(at_list_prices, self.lengths[lanes], self.leftover_value)), ledger.notes


def renewal_of(items: Batch | Catalogue) -> Renewal:
    assert items.renewal is not None
    return items.renewal


def _contract_schedule(batch: Batch, kind: str) -> Rolling:
    """A second source, or fees, swell a window's last orders, so those must lie after the contract."""
    system = batch.system
    shortest = Rolling.shortest(system, renewal_of(batch).periods)
    reviews_beyond = _FLEXIBLE_REVIEWS_BEYOND if kind == FLEXIBLE else int(len(system.sources) > 1)
    return replace(shortest, window=shortest.window + reviews_beyond * system.review_period)


def longest_window(batch: Batch) -> int:
    return max(_contract_schedule(batch, FLEXIBLE).window, batch.schedule().window)


@dataclass
class ItemDeals:
    items: Ints
    """Those that did not fail."""
    accounts: dict[str, list[Accounts]]
    """By kind of terms, and then by discount."""
    trade: Trade
    failures: dict[int, str]
    notes: dict[str, set[str]]


def catalogue_deals(
    catalogue: Catalogue, parties: Parties, discounts: Sequence[float], workers: Workers
) -> ItemDeals:
    batches = dict(enumerate(catalogue.batches()))
    offers = parties.offers(discounts)
    every_price = sum(map(len, offers.values()))
    sizes = {
        number: batch.demand[:, batch.first :].size
        * (every_price if plan_answers_to_price(batch) else len(offers))
        for number, batch in batches.items()
    }
    work = partial(_batch_deals, parties=parties, discounts=discounts)
    done = dict(workers.each(work, batches, sizes, "Pricing"))
    parts = [done[number] for number in batches]
    failures = {item: error for part in parts for item, error in part.failures.items()}
    items = np.concatenate([part.items for part in parts])
    if not len(items):
        raise PolicyError(f"every item failed: {next(iter(failures.values()))}")
    return ItemDeals(
        items=items,
        accounts={
            kind: [Accounts.joined(alike) for alike in zip(*(p.accounts[kind] for p in parts), strict=True)]
            for kind in parts[0].accounts
        },
        trade=Trade.joined([part.trade for part in parts]),
        failures=failures,
        notes={kind: set().union(*(part.notes[kind] for part in parts)) for kind in parts[0].notes},
    )


def _batch_deals(
    batch: Batch, parties: Parties, discounts: Sequence[float], advance: Advance | None = None
) -> ItemDeals:
    trial, _ = batch.trial(longest_window(batch))
    accounts, failures, notes = dict[str, list[Accounts]](), dict[int, str](), dict[str, set[str]]()
    for kind, offered in parties.offers(discounts).items():
        done, accounts[kind], notes[kind] = None, [], set()
        for discount in offered:
            if done is None or plan_answers_to_price(batch):
                done = DealRun.of(kind, batch, trial, parties, discount or 0.0, advance)
                failures = done.failures | failures
                notes[kind].update(done.notes)
            accounts[kind].append(Accounts.of(done.deal, parties.supplier, discount))
    sound = np.flatnonzero(~np.isin(batch.items, list(failures)))
    kept = {kind: [each.select(sound) for each in its] for kind, its in accounts.items()}
    return ItemDeals(batch.items[sound], kept, _trade(batch, trial).select(sound), failures, notes)


def _trade(batch: Batch, trial: Trial) -> Trade:
    (lanes, end), periods, terms = trial.demand.shape, renewal_of(batch).periods, trial.terms
    figures = (
        terms.unit_cost[:, 0, 0],
        terms.holding_cost[:, 0],
        np.maximum(trial.forecast(end, end + periods).mean.sum(axis=1), 0),
        np.array(float(periods)),
        ratio(batch.demand.std(axis=1), np.abs(batch.demand.mean(axis=1))).round(9),
    )
    return Trade(trial.demand, *(np.broadcast_to(values, lanes) for values in figures))


def plan_answers_to_price(items: Batch | Catalogue) -> bool:
    """Otherwise every unit is bought in the end, from the one source, whatever the plan."""
    system = items.system
    return len(system.sources) > 1 or system.stock.lost_sales or renewal_of(items).leftover_value < 1


def _in_margins(terms: Terms, discount: float) -> Terms:
    """On a history a lost sale costs the margin at list price, so now it forgoes the discount too."""
    discounted = terms.discounted(discount)
    if not terms.system.stock.lost_sales:
        return discounted
    return replace(discounted, shortage_cost=terms.shortage_cost + discount * terms.unit_cost[..., 0])
