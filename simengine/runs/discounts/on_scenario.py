"""A discount study on the paths of a scenario, which can be planned again at any discount."""

from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import pandas as pd

from simengine.arrays import Floats
from simengine.contract import AnyPolicy
from simengine.errors import InputError
from simengine.files.stored.manifest import Provenance
from simengine.model.history import Caution
from simengine.model.scenario import Scenario
from simengine.model.trial import Trial
from simengine.runs.discounts.findings import FLEXIBLE_POLICY, Findings, discount_to_sign, discounts_to_try
from simengine.runs.lineup import one_policy
from simengine.runs.paths import chosen, describe_paths, draw_paths, run_on_paths, schedule_for
from simengine.runs.systems import scenario_of
from simengine.scoring.books import Accounts, Deal, Supplier
from simengine.scoring.draft import ToSign
from simengine.scoring.intervals import TAIL_SHARE
from simengine.scoring.offer import Offer
from simengine.settings.commands import DiscountSettings
from simengine.simulation.schedule import Schedule

_SPECK, _MUCH_UNSERVED = 1e-5, 0.1


def on_scenario(settings: DiscountSettings, supplier: Supplier) -> Findings:
    described, discounts, seed = _described(settings), discounts_to_try(settings), settings.seed
    scenario = described.replace(system=described.system.replace(commitment=None))
    trial, sample = draw_paths(scenario, settings.paths, seed)
    name, policy = one_policy(settings.baseline)
    policy, choices = chosen(scenario, policy, partial(schedule_for, scenario, Schedule()), seed)
    name = choices[0].removeprefix("chose ") if choices else name

    usual = _Buyer(scenario, trial, policy, supplier, seed)
    fixed = _Buyer(scenario, trial, one_policy(settings.policy)[1], supplier, seed)
    offer = Offer(
        discounts, usual.accounts(None), list(map(fixed.accounts, discounts)), sample, fixed.accounts
    )
    signed = Trial.of(described, trial.demand, seed)
    flexible = _Buyer(described, signed, one_policy(FLEXIBLE_POLICY)[1], supplier, seed)
    share = discount_to_sign(settings, offer)
    doubts = [*supplier.doubts(trial.terms.unit_cost[0, :, 0]), *_doubts_about_the_end(usual, offer)]
    return Findings(
        heading=f"{scenario.source}: {scenario.periods:,} periods, {describe_paths(sample)}",
        source=Provenance.of(settings, described.digest(), data=settings.data),
        baseline_policy=name,
        offer=offer,
        flexible=list(map(flexible.accounts, (0.0, *discounts))) if described.system.commitment else None,
        to_sign=None if share is None else _to_sign(fixed, flexible, offer, share),
        notes=[
            *usual.noted(f"{name}: "),
            *fixed.noted(""),
            *flexible.noted("flexible: "),
            _on_the_end(scenario),
        ],
        warnings=[Caution(None, text) for text in doubts],
        orders=[fixed.orders[share] for share in discounts],
    )


def _described(settings: DiscountSettings) -> Scenario:
    scenario = scenario_of(settings.data, settings)
    prices = scenario.terms().unit_cost[0, :, 0]
    if not prices.any():
        raise InputError(
            f"{scenario.source}: the main source is free, so a discount means nothing; set its unit_cost"
        )
    if settings.leftover_value is None:
        return scenario
    stock = scenario.system.stock.replace(terminal_value=settings.leftover_value * prices.min())
    return scenario.replace(system=scenario.system.replace(stock=stock))


@dataclass
class _Buyer:
    """One policy on the paths."""

    scenario: Scenario
    trial: Trial
    policy: AnyPolicy
    supplier: Supplier
    seed: int
    orders: dict[float, list[float]] = field(default_factory=dict)
    """On the first path."""
    closing_backlogs: dict[float, Floats] = field(default_factory=dict)
    _accounts: dict[float | None, Accounts] = field(default_factory=dict)
    _notes: dict[str, int] = field(default_factory=dict)

    def deal(self, discount: float) -> Deal:
        """Leftovers keep the same share of their price at every discount."""
        system, terms = self.scenario.system, self.trial.terms
        stock = system.stock.replace(terminal_value=(1 - discount) * system.stock.terminal_value)
        offered = replace(terms.discounted(discount), system=system.replace(stock=stock))
        ledger = run_on_paths(self.scenario, replace(self.trial, terms=offered), self.policy, seed=self.seed)
        self._notes |= ledger.notes.counts
        self.orders[discount] = ledger.orders[0, :, 0].tolist()
        self.closing_backlogs[discount] = np.maximum(-ledger.stock[:, -1] - ledger.closing_pipeline, 0)
        return Deal.of_scenario(replace(ledger, terms=terms))

    def accounts(self, discount: float | None) -> Accounts:
        if discount not in self._accounts:
            self._accounts[discount] = Accounts.of(self.deal(discount or 0.0), self.supplier, discount)
        return self._accounts[discount]

    def noted(self, label: str) -> list[str]:
        return [label + note for note in self._notes]


def _to_sign(fixed: _Buyer, flexible: _Buyer, offer: Offer, discount: float) -> ToSign:
    deal, sample = fixed.deal(discount), offer.sample
    quantity, price = sample.weights @ deal.units, deal.price[0]
    lines = {
        "period": np.arange(1, len(price) + 1),
        "quantity": quantity,
        "price": (1 - discount) * price,
        "spend": sample.weights @ deal.purchases - discount * price * quantity,
    }
    if flexible.scenario.system.commitment:
        lines["flexible_commitment"] = flexible.deal(discount).commitments[0]
    # A solver leaves specks.
    table = pd.DataFrame(lines).astype(float)
    table = table.mask(table.abs() < _SPECK * table.abs().max(), 0.0).astype({"period": int})
    loss = sample.tail(-offer.gains(fixed.accounts(discount)).buyer)
    return ToSign(discount, table, f"on the worst {TAIL_SHARE:.0%} of paths", loss)


def _doubts_about_the_end(usual: _Buyer, offer: Offer) -> list[str]:
    """Where a last backlog is forgiven, it can pay not to buy, and that may be all that a discount cures."""
    stock, weights = usual.scenario.system.stock, offer.sample.weights
    is_owed = stock.lost_sales or stock.terminal_value >= usual.trial.terms.unit_cost[0, :, 0].min()
    demand, unserved = weights @ usual.trial.demand.sum(axis=1), weights @ usual.closing_backlogs[0.0]
    if is_owed or not offer.negotiation.win_win or not unserved > _MUCH_UNSERVED * demand > 0:
        return []
    return [
        f"without a commitment the buyer never serves {unserved / demand:.0%} of demand, as a backlog at the "
        "end need not be bought in full, and the win-win may rest on that; compare --leftover-value 1"
    ]


def _on_the_end(scenario: Scenario) -> str:
    stock = scenario.system.stock
    if stock.terminal_value:
        return "leftovers keep the same share of their price at every discount, and the supplier sells less"
    if stock.lost_sales or stock.clear_backlog:
        return "leftovers are lost; --leftover-value changes that"
    return "leftovers are lost, and a backlog at the end is never bought; --leftover-value changes both"
