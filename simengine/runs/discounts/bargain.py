"""A history made ready for a discount study, and what a buyer should know or check about its answer."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from simengine.arrays import Floats, Ints
from simengine.contract import AnyPolicy, Chooser, Policy, Rule
from simengine.errors import InputError
from simengine.files.stored.scenario import read_system
from simengine.model.history import Caution
from simengine.model.holdings import StockCount
from simengine.model.renewal import Renewal
from simengine.model.system import Commitment, System
from simengine.phrases import counted, listed, quantity
from simengine.runs.batch import terms_of
from simengine.runs.catalogue import Catalogue
from simengine.runs.discounts.deals import plan_answers_to_price, renewal_of
from simengine.runs.gathering import read_catalogue, read_sales, with_stock
from simengine.runs.lineup import one_policy
from simengine.runs.rehearsal import ready_to_run
from simengine.runs.simulating import Runnable
from simengine.runs.systems import refuse_lists
from simengine.runs.workers import Workers
from simengine.scoring.books import CAUSES, Supplier
from simengine.scoring.offer import Offer
from simengine.settings.commands import DiscountSettings
from simengine.simulation.schedule import Rolling, Schedule

_TO_THE_END = "s-S,stationary=false"
# Shares of the test's sales that are worth a warning.
_MUCH_LEFT, _MUCH_BEHIND, _FEW_SOLD = 0.02, 0.1, 0.5


@dataclass(frozen=True)
class Bargain:
    catalogue: Catalogue
    """With no test periods yet."""
    tested: Catalogue
    commitment: Commitment | None
    count: StockCount | None
    shortage_is_assumed: bool

    @staticmethod
    def of(settings: DiscountSettings) -> "Bargain":
        settings, commitment = _apart_from_commitment(settings)
        count = None
        if settings.stock is None:
            catalogue = read_catalogue(settings.data, settings)
        else:
            history = read_sales(settings.data, settings)
            catalogue, count = with_stock(history, settings, settings.stock, settings.open_orders)
        if not catalogue.prices.any():
            raise InputError("the goods are free, so a discount means nothing; give --unit-cost")
        catalogue = _paying_for_waste(catalogue)
        tested = replace(catalogue, seed=settings.seed).tested_on(settings.test_periods)
        kept = 1.0 if settings.leftover_value is None else settings.leftover_value
        testable = min(settings.contract_periods, tested.test_periods)
        tested = _renewed(tested, testable, kept)
        coming = settings.contract_periods if "contract_periods" in settings.stated else testable
        is_stated = settings.stated & {"shortage_cost", "service_level", "system"}
        is_listed = catalogue.listed_terms.figures.keys() & {"shortage_cost", "service_level"}
        catalogue = _renewed(catalogue, coming, kept)
        return Bargain(catalogue, tested, commitment, count, not (is_stated or is_listed))

    @property
    def renewal(self) -> Renewal:
        """That of the test, whose contracts may be shorter than the coming one."""
        return renewal_of(self.tested)

    def baseline(self, policy: AnyPolicy, workers: Workers) -> Runnable:
        """A chooser picks on the training periods, which have the same write-offs."""
        if isinstance(policy, Chooser) and self.renewal.leftover_value < 1:
            policy = _AwareOfEnds(policy)
        return ready_to_run(policy, self.tested, workers)

    def notes(self) -> list[str]:
        tested, renewal, noun = self.tested, self.renewal, self.tested.history.calendar.noun
        notes = [
            f"scored on the last {counted(tested.test_periods, noun)}, in contracts of {renewal.periods}, "
            "each planned from the past alone",
            "between grid points, gains are interpolated",
        ]
        system, kept = tested.system, renewal.leftover_value
        if kept < 1:
            notes.append(
                f"when a contract ends, {1 - kept:.0%} of the stock on hand is lost, with or without a "
                "commitment; a backlog is still owed"
            )
        else:
            notes.append("leftovers replace later purchases, which the supplier then does not sell")
        if not plan_answers_to_price(tested):
            notes.append(
                "with backlog and one source every unit is bought in the end, so the plan is the same at any "
                "price, and a discount only moves money; --supplier-saving counts what a commitment saves"
            )
        if len(system.sources) > 1:
            notes.append("the committed plan fixes the other sources' orders too, at their own prices")
        if self.commitment and self.commitment.initial:
            notes.append("each flexible contract starts afresh, so the [commitment]'s initial is not used")
        return notes

    def doubts(self, supplier: Supplier) -> list[Caution]:
        texts, catalogue = _doubts_about_costs(self.catalogue, supplier), self.catalogue
        if renewal_of(catalogue).periods > self.renewal.periods:
            texts.append(
                f"the test has room for contracts of {self.renewal.periods} periods only, and longer ones "
                "cost the buyer more; raise --test-periods, or give a longer history"
            )
        if np.isfinite(catalogue.figures.maximum_stock).any():
            texts.append("committed orders arrive whatever the stock, so they may exceed an item's maximum")
        has_lots = terms_of(catalogue.system, catalogue.figures.departures, 1).has_lots
        if self.commitment and has_lots:
            texts.append("flexible commitments ignore minimum orders and packs, so their fees are overstated")
        return [Caution(None, text) for text in texts]

    def doubts_about_leftovers(self, items: Ints, offer: Offer, discount: float) -> list[Caution]:
        trade, accounts = offer.trade, offer.nearest(discount)
        assert trade is not None
        sales, extra = trade.sales.sum(), offer.extra_stock(accounts)
        values, doubts = np.where(extra > trade.coming_demand, extra * trade.price, 0), []
        if values.sum() > _MUCH_LEFT * sales:
            dearest_first = np.argsort(-values, kind="stable")[: np.count_nonzero(values)]
            names = [self.tested.history.items[item] for item in items[dearest_first]]
            text = (
                f"committing leaves the buyer with {quantity(extra[values > 0].sum())} units too many of "
                f"{listed(names, 3)}, worth {quantity(values.sum())} at list price, which the forecast does "
                "not sell within another contract. They count as replacing later purchases; holding them "
                f"until then may cost {quantity(trade.run_off_cost(extra).sum())} more, which is taken off "
                "the low end of the buyer's gain. If they will not sell, lower --leftover-value"
            )
            doubts.append(Caution(names[0] if len(names) == 1 else None, text))
        behind = -accounts.totals["leftover_units"] @ trade.price
        if self.renewal.leftover_value < 1:
            # The orders that are still open at the end were left out, and are no shortfall.
            behind -= trade.sales.mean(axis=1) @ self.tested.lead_times[items]
        if behind > _MUCH_BEHIND * sales > 0:
            text = (
                f"the committed orders fall short of the test's demand by {behind / sales:.0%}; the rest "
                "counts as bought later at the discount, which overstates both gains if it cannot be supplied"
            )
            doubts.append(Caution(None, text))
        return doubts

    def doubts_about_lost_sales(self, offer: Offer) -> list[Caution]:
        """Winning back sales is then the main gain, so it matters what a lost one costs."""
        assert offer.trade is not None
        if not self.tested.system.stock.lost_sales:
            return []
        margin = "--shortage-cost, which here is the margin that a lost sale forgoes"
        sales = offer.trade.sales.sum()
        used = -offer.baseline.by_cause.buyer[:, CAUSES.index("volume")].sum()
        if self.shortage_is_assumed:
            return [Caution(None, f"the answer rests on an assumed cost of lost sales; give {margin}")]
        if used < _FEW_SOLD * sales and sales > 0:
            served = f"without a commitment the buyer serves only {max(used, 0) / sales:.0%} of demand"
            return [Caution(None, f"{served}, since more does not pay; check {margin}")]
        return []


def _apart_from_commitment(settings: DiscountSettings) -> tuple[DiscountSettings, Commitment | None]:
    """Only the flexible contract runs with the system's [commitment]."""
    given = settings.system
    system = given if given is None or isinstance(given, System) else read_system(Path(given))
    if system is None or system.commitment is None:
        return settings, None
    refuse_lists(system.commitment)
    stated = {name: vars(settings)[name] for name in settings.stated}
    return DiscountSettings.of(stated | {"system": system.replace(commitment=None)}), system.commitment


def _paying_for_waste(catalogue: Catalogue) -> Catalogue:
    """The books charge an expired unit at least its price, so the policies must be told the same."""
    stock, figures = catalogue.system.stock, catalogue.figures
    if not stock.shelf_life:
        return catalogue
    departures = figures.departures | {"waste_cost": np.maximum(catalogue.prices, stock.waste_cost)}
    return replace(catalogue, figures=replace(figures, departures=departures))


def _renewed(catalogue: Catalogue, periods: int, leftover_value: float) -> Catalogue:
    """A contract covers whole review periods. Where leftovers are lost, every plan sees the next end."""
    review = catalogue.system.review_period
    renewal = Renewal(review * math.ceil(periods / review), leftover_value)
    if leftover_value == 1:
        return replace(catalogue, renewal=renewal)
    system = catalogue.fullest_system()
    usual, to_the_end = Schedule.rolling(system, Schedule()), Rolling.shortest(system, renewal.periods)
    return replace(catalogue, renewal=renewal, wanted=Schedule(window=max(usual.window, to_the_end.window)))


@dataclass(frozen=True)
class _AwareOfEnds:
    """The long run's lot size does not fit a contract's end, so a dynamic programme's is tried first."""

    chooser: Chooser

    def candidates(self, system: System) -> Mapping[str, Policy | Rule]:
        usual = self.chooser.candidates(system)
        is_lost_later = system.stock.lost_sales and system.lead_times[0] > 0
        if not system.sources[0].setup_cost or is_lost_later or len(system.sources) > 1:
            return usual
        _, policy = one_policy(_TO_THE_END)
        assert isinstance(policy, Policy)
        return {_TO_THE_END: policy, **usual}

    def choose(self, costs: Floats) -> Ints:
        return self.chooser.choose(costs)


def _doubts_about_costs(catalogue: Catalogue, supplier: Supplier) -> list[str]:
    prices, texts = catalogue.prices[catalogue.items], []
    amounts = [each for each in (supplier.cost, supplier.saving) if each and each.amount]
    if any(not each.of_price for each in amounts):
        if np.ptp(prices) > 0:
            texts.append(
                f"one supplier's cost or saving per unit is used for prices from {prices.min():g} to "
                f"{prices.max():g}; give them as shares of the price, such as --supplier-cost 60%"
            )
        elif np.isnan(catalogue.figures.price).all():
            texts.append(
                f"the supplier's cost is set against an assumed price of {prices[0]:g}; give --unit-cost"
            )
    return texts + supplier.doubts(prices)
