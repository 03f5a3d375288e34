"""A discount study on the paths of a scenario, which can be planned again at any discount."""

from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import pandas as pd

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
    return Findings(
        heading=f"{scenario.source}: {scenario.periods:,} periods, {describe_paths(sample)}",
        source=Provenance.of(settings, described.digest(), data=settings.data),
        baseline_policy=name,
        offer=offer,
        flexible=list(map(flexible.accounts, (0.0, *discounts))) if described.system.commitment else None,
        to_sign=None if share is None else _to_sign(fixed, offer, share),
        notes=[
            *usual.noted(f"{name}: "),
            *fixed.noted(""),
            *flexible.noted("flexible: "),
            _on_the_end(scenario),
        ],
        warnings=[Caution(None, text) for text in supplier.doubts(trial.terms.unit_cost[0, :, 0])],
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
        return Deal.of_scenario(replace(ledger, terms=terms))

    def accounts(self, discount: float | None) -> Accounts:
        if discount not in self._accounts:
            self._accounts[discount] = Accounts.of(self.deal(discount or 0.0), self.supplier, discount)
        return self._accounts[discount]

    def noted(self, label: str) -> list[str]:
        return [label + note for note in self._notes]


def _to_sign(fixed: _Buyer, offer: Offer, discount: float) -> ToSign:
    deal, sample = fixed.deal(discount), offer.sample
    quantity, price = sample.weights @ deal.units, deal.price[0]
    lines = {
        "period": np.arange(1, len(price) + 1),
        "quantity": quantity,
        "price": (1 - discount) * price,
        "spend": sample.weights @ deal.purchases - discount * price * quantity,
    }
    loss = sample.tail(-offer.gains(fixed.accounts(discount)).buyer)
    return ToSign(discount, pd.DataFrame(lines), f"on the worst {TAIL_SHARE:.0%} of paths", loss)


def _on_the_end(scenario: Scenario) -> str:
    stock = scenario.system.stock
    if stock.terminal_value:
        return "leftovers keep the same share of their price at every discount, and the supplier sells less"
    if stock.lost_sales or stock.clear_backlog:
        return "leftovers are lost; --leftover-value changes that"
    return "leftovers are lost, and a backlog at the end is never bought; --leftover-value changes both"
