"""At what discount is committing in advance worth it, for the buyer and for the supplier?

Xue, Li and Rujeerapaiboon, "Distributionally Robust Inventory Management with Advance Purchase Contracts", 6.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np
import pandas as pd

from simengine.arrays import Ints
from simengine.contract import AnyPolicy, Chooser, Policy, Rule
from simengine.errors import InputError
from simengine.files.stored.manifest import Provenance
from simengine.model.history import Caution
from simengine.model.scenario import Scenario
from simengine.model.trial import Trial
from simengine.phrases import counted, listed
from simengine.report.contracts import Flexible, ToSign, shown_breakdown, shown_levels
from simengine.report.result import Result
from simengine.report.tables import Shown, shown
from simengine.report.view import Chart, Listing
from simengine.runs.bargaining import Bargain
from simengine.runs.deals import FIXED, FLEXIBLE, UNCOMMITTED, Parties, catalogue_deals, scenario_deal
from simengine.runs.entry import study
from simengine.runs.lineup import one_policy
from simengine.runs.paths import chosen, describe_paths, draw_paths, schedule_for
from simengine.runs.signing import coming_contract
from simengine.runs.simulating import Assignment
from simengine.runs.systems import is_scenario, scenario_of
from simengine.runs.workers import Workers
from simengine.scoring.books import Accounts, Deal, Supplier
from simengine.scoring.intervals import TAIL_SHARE, Sample
from simengine.scoring.negotiation import WIN_WIN, Ranges, answers
from simengine.scoring.offer import Offer
from simengine.settings.commands import DiscountSettings
from simengine.simulation.schedule import Schedule

_AFFINE = "affine"
_CAUTIOUS = (
    "the committed plan guards against errors that persist; --policy stochastic-plan trusts the forecast, "
    "holds less, and may break even sooner"
)
_SHARES = ("break_even", "win_win_from", "win_win_to", "supplier_best_discount")


@dataclass(frozen=True, repr=False, kw_only=True, eq=False)
class DiscountResult(Result):
    command = "discount"
    outcome: str
    """One of "win-win", "too close to call" and "none"."""
    levels: pd.DataFrame
    """A row per discount."""
    breakdown: pd.DataFrame
    """A row per discount and cause."""
    baseline: dict[str, float]
    """Without a commitment, at list price."""
    baseline_policy: str
    break_even: float | None
    win_win_ranges: Ranges
    supplier_best_discount: float
    to_sign: ToSign | None = None
    contract: dict[str, float] | None = None
    """The flexible commitment contract at list price, under the affine rule."""
    flexible: Flexible | None = None
    items: pd.DataFrame | None = None
    """For a history, each item's own answer."""
    item_levels: pd.DataFrame | None = None
    suppliers: pd.DataFrame | None = None
    """Each supplier's own answer, if the items have several."""

    def summary(self) -> pd.DataFrame:
        return self.levels.drop(columns="orders", errors="ignore")

    def _figures(self) -> dict[str, object]:
        answers = {"items": self.items, "suppliers": self.suppliers}
        return {
            "outcome": self.outcome,
            "levels": self.levels.to_dict("records"),
            "breakdown": self.breakdown.to_dict("records"),
            "baseline": self.baseline,
            "baseline_policy": self.baseline_policy,
            "break_even": self.break_even,
            "win_win_ranges": self.win_win_ranges,
            "supplier_best_discount": self.supplier_best_discount,
            "to_sign": self.to_sign and self.to_sign.to_dict(),
            "contract": self.contract,
            "flexible": self.flexible and self.flexible.to_dict(),
            **{name: table.to_dict("records") for name, table in answers.items() if table is not None},
        }

    def _tables(self) -> dict[str, pd.DataFrame]:
        tables = {
            "summary": self.summary(),
            "orders": self._orders(),
            "items": self.items,
            "item_levels": self.item_levels,
            "suppliers": self.suppliers,
            "breakdown": self.breakdown,
            "flexible": self.flexible.levels if self.flexible else None,
            **(self.to_sign.tables() if self.to_sign else {}),
        }
        return {name: table for name, table in tables.items() if table is not None}

    def _orders(self) -> pd.DataFrame | None:
        if "orders" not in self.levels:
            return None
        orders = self.levels[["discount", "orders"]].explode("orders").astype(float)
        return orders.assign(period=orders.groupby(level=0).cumcount() + 1)

    def _shown(self) -> list[Shown]:
        at_list_price = [{"terms": f"{self.baseline_policy} at list price", **self.baseline}]
        if self.contract:
            at_list_price.append({"terms": "flexible commitment contract", **self.contract})
        tables = [
            shown("Without a discount", pd.DataFrame(at_list_price)),
            shown_levels("Committed in advance", self.levels),
        ]
        of_interest = self.to_sign.discount if self.to_sign else self.break_even or 0.0
        tables.append(shown_breakdown("Where the gain comes from", self.breakdown, of_interest))
        if self.flexible:
            tables.append(shown_levels("The flexible commitment contract", self.flexible.levels))
            tables.append(shown_breakdown("Where its gain comes from", self.flexible.breakdown, of_interest))
        if self.suppliers is not None:
            tables.append(shown("By supplier", self.suppliers, _SHARES, most=40))
        return tables + (self.to_sign.shown() if self.to_sign else [])

    def _charts(self) -> list[Chart]:
        from simengine.report import charts

        draw = partial(charts.gains, self.levels, self.win_win_ranges)
        return [Chart("Each side's gain from a commitment, with 95% intervals.", draw)]

    def _listing(self) -> Listing | None:
        if self.items is None:
            return None
        return Listing(
            "Items", self.items.sort_values("baseline_cost", ascending=False, kind="stable"), _SHARES
        )


@study(DiscountSettings)
def discount(settings: DiscountSettings) -> DiscountResult:
    """Compare a committed plan at each discount with the best uncommitted policy at list price."""
    tried = {*settings.discounts, *([] if settings.sign is None else [settings.sign])}
    discounts = sorted({round(share, 12) for share in tried})
    supplier = Supplier.of(settings.supplier_cost, settings.supplier_saving)
    on_its_data = _on_scenario if is_scenario(settings.data) else _on_history
    return on_its_data(settings, discounts, supplier).saved(settings.out)


def _on_scenario(settings: DiscountSettings, discounts: list[float], supplier: Supplier) -> DiscountResult:
    described = scenario_of(settings.data, settings)
    prices = described.terms().unit_cost[0, :, 0]
    if not prices.any():
        raise InputError(
            f"{described.source}: the main source is free, so a discount means nothing; set its unit_cost"
        )
    if settings.leftover_value is not None:
        stock = described.system.stock.replace(terminal_value=settings.leftover_value * prices.min())
        described = described.replace(system=described.system.replace(stock=stock))
    scenario, seed = described.replace(system=described.system.replace(commitment=None)), settings.seed
    trial, sample = draw_paths(scenario, settings.paths, seed)
    notes: dict[str, None] = {}

    def deal_of(terms: Scenario, paths: Trial, policy: AnyPolicy, label: str, share: float) -> Deal:
        deal, noted = scenario_deal(terms, paths, policy, share, seed)
        notes.update(dict.fromkeys(label + note for note in noted.counts))
        return deal

    name, policy = one_policy(settings.baseline)
    policy, choices = chosen(scenario, policy, partial(schedule_for, scenario, Schedule()), seed)
    name = choices[0].removeprefix("chose ") if choices else name
    usual = deal_of(scenario, trial, policy, f"{name}: ", 0.0)
    fixed = cache(partial(deal_of, scenario, trial, one_policy(settings.policy)[1], ""))
    accounts_at = cache(lambda share: Accounts.of(fixed(share), supplier, share))
    baseline = Accounts.of(usual, supplier, None)
    offer = Offer(discounts, baseline, [accounts_at(share) for share in discounts], sample, accounts_at)

    flexible = None
    if described.system.commitment:
        signed = partial(deal_of, described, Trial.of(described, trial.demand, seed), one_policy(_AFFINE)[1])
        flexible = [Accounts.of(signed("flexible: ", share), supplier, share) for share in (0.0, *discounts)]
    to_sign = None
    if (share := _to_sign_at(settings, offer)) is not None:
        deal, loss = fixed(share), sample.tail(-offer.gains(accounts_at(share)).buyer)
        quantity, price = sample.weights @ deal.units, deal.price[0]
        lines = {
            "period": np.arange(1, scenario.periods + 1),
            "quantity": quantity,
            "price": (1 - share) * price,
        }
        lines["spend"] = sample.weights @ deal.purchases - share * price * quantity
        to_sign = ToSign(share, pd.DataFrame(lines), f"on the worst {TAIL_SHARE:.0%} of paths", loss)
    result = _result(
        f"{scenario.source}: {scenario.periods:,} periods, {describe_paths(sample)}",
        Provenance.of(settings, described.digest(), data=settings.data),
        _Findings(name, supplier, offer, flexible, to_sign),
        [*notes, *_on_the_end(scenario)],
        [Caution(None, text) for text in supplier.doubts(prices)],
    )
    orders = [fixed(share).units[0].tolist() for share in discounts]
    return replace(result, levels=result.levels.assign(orders=orders))


def _on_the_end(scenario: Scenario) -> list[str]:
    stock = scenario.system.stock
    if stock.terminal_value:
        return ["leftovers keep the same share of their price at every discount, and the supplier sells less"]
    if stock.lost_sales or stock.clear_backlog:
        return ["leftovers are lost; --leftover-value changes that"]
    return ["leftovers are lost, and a backlog at the end is never bought; --leftover-value changes both"]


def _on_history(settings: DiscountSettings, discounts: list[float], supplier: Supplier) -> DiscountResult:
    fixed, (name, policy) = _single(settings.policy), one_policy(settings.baseline)
    bargain, workers = Bargain.of(settings), Workers(settings)
    tested, history = bargain.tested, bargain.tested.history
    parties = Parties(
        bargain.baseline(policy, workers), fixed, _single(_AFFINE), bargain.commitment, supplier
    )
    simulated = catalogue_deals(tested, parties, discounts, workers)
    items, (baseline,) = simulated.items, simulated.accounts[UNCOMMITTED]
    sample = Sample.of_periods(tested.test_periods, bargain.renewal.periods, settings.seed)
    offer = Offer(discounts, baseline, simulated.accounts[FIXED], sample, trade=simulated.trade)

    notes = [*tested.describe(), *bargain.notes()]
    if isinstance(parties.uncommitted, Assignment):
        notes.append(f"without a commitment, {name} {parties.uncommitted.describe(items)}")
        used = set(parties.uncommitted.names(items))
        name = used.pop() if len(used) == 1 else name
    names = [history.items[item] for item in items]
    by_item = answers("item", names, -baseline.by_period.buyer.sum(axis=1), offer.by_item())
    wins = (by_item["outcome"] == WIN_WIN).sum()
    notes.append(f"both gain at some discount on {wins:,} of {counted(len(items), 'item')}")
    for kind, label in ((UNCOMMITTED, f"{name}: "), (FIXED, ""), (FLEXIBLE, "flexible: ")):
        notes += [label + note for note in sorted(simulated.notes.get(kind, ()))]
    if "policy" not in settings.stated:
        notes.append(_CAUTIOUS)
    warnings = [*tested.all_warnings, *bargain.doubts(supplier)]
    if simulated.failures:
        failed = listed([history.items[item] for item in simulated.failures], 3)
        notes.append(f"left out because they failed: {failed} ({next(iter(simulated.failures.values()))})")
        warnings.append(Caution(None, notes[-1]))

    to_sign, share = None, _to_sign_at(settings, offer)
    warnings += [
        *bargain.doubts_about_leftovers(items, offer, share or 0),
        *bargain.doubts_about_lost_sales(offer),
    ]
    if share is not None:
        coming = coming_contract(bargain.catalogue, bargain.count, parties, share, workers)
        notes, warnings = [*notes, *coming.notes], [*warnings, *coming.warnings]
        if len(coming.lines):
            to_sign = ToSign(share, coming.lines, *coming.worst(), coming.cases, bargain.count is None)
    result = _result(
        history.describe(),
        Provenance.of(settings, tested.digest(), history.origin, data=settings.data),
        _Findings(name, supplier, offer, simulated.accounts.get(FLEXIBLE), to_sign),
        notes,
        warnings,
    )
    suppliers = _by_supplier(offer, items, tested.listed_terms.suppliers)
    if suppliers is not None:
        verdict = f"{result.verdict} That adds up {len(suppliers):,} suppliers; see each one's own answer."
        result = replace(result, verdict=verdict)
    return replace(result, items=by_item, item_levels=offer.item_levels(names), suppliers=suppliers)


def _single(wanted: object) -> Policy | Rule:
    _, policy = one_policy(wanted)
    if isinstance(policy, Chooser):
        raise InputError("on a history the committed plan must be one policy, not a choice among several")
    return policy


def _to_sign_at(settings: DiscountSettings, offer: Offer) -> float | None:
    if settings.sign is not None:
        return round(settings.sign, 12)
    return offer.discounts[0] if len(offer.discounts) == 1 else offer.fairest()


def _by_supplier(offer: Offer, items: Ints, suppliers: dict[int, str]) -> pd.DataFrame | None:
    lanes = pd.Series(np.arange(len(items))).groupby(
        [suppliers.get(item, "(none)") for item in items.tolist()]
    )
    offers = {str(name): offer.select(its.to_numpy()) for name, its in lanes}
    if len(offers) < 2:
        return None
    costs = np.array([each.totals(each.baseline)["buyer_cost"] for each in offers.values()])
    return answers("supplier", list(offers), costs, (each.negotiation for each in offers.values()))


@dataclass(frozen=True)
class _Findings:
    baseline_policy: str
    supplier: Supplier
    offer: Offer
    flexible: list[Accounts] | None
    """At list price, and then at each discount."""
    to_sign: ToSign | None


def _result(
    heading: str, source: Provenance, findings: _Findings, notes: Iterable[str], warnings: Iterable[Caution]
) -> DiscountResult:
    offer, found, name = findings.offer, findings.offer.negotiation, findings.baseline_policy
    sentences, contract, flexible = [found.sentence()], None, None
    if findings.to_sign:
        sentences.append(findings.to_sign.sentence())
    if findings.flexible:
        at_list_price, *accounts = findings.flexible
        other = replace(offer, committed=accounts, accounts_at=None)
        contract, its = other.totals(at_list_price), other.negotiation
        flexible = Flexible(other.levels(), other.breakdown(), its.outcome, its.break_even, its.win_win)
        sentences.append(f"With the flexible contract: {its.sentence()}")
    measure = "revenue" if findings.supplier.cost is None else "profit"
    return DiscountResult(
        heading=heading,
        verdict=" ".join(sentences),
        notes=(*notes, f"gains are over {name} at list price, and the supplier's is in {measure}"),
        warnings=(*warnings, *(Caution(None, text) for text in offer.doubts())),
        provenance=source,
        outcome=found.outcome,
        levels=offer.levels(),
        breakdown=offer.breakdown(),
        baseline=offer.totals(offer.baseline),
        baseline_policy=name,
        break_even=found.break_even,
        win_win_ranges=found.win_win,
        supplier_best_discount=found.supplier_best,
        to_sign=findings.to_sign,
        contract=contract,
        flexible=flexible,
    )
