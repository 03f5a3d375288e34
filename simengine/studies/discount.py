"""At what discount is committing in advance worth it, for the buyer and for the supplier?

Xue, Li and Rujeerapaiboon, "Distributionally Robust Inventory Management with Advance Purchase Contracts", 6.
"""

from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np
import pandas as pd

from simengine.arrays import Floats
from simengine.contract import AnyPolicy, Chooser, Policy, Rule
from simengine.errors import InputError
from simengine.files.stored.manifest import Provenance
from simengine.model.trial import Trial
from simengine.phrases import listed
from simengine.report.result import Result
from simengine.report.tables import Shown, figure, percent, shown, with_intervals
from simengine.report.view import Chart, Listing
from simengine.runs.catalogue import Catalogue
from simengine.runs.deals import ItemDeals, Offer, catalogue_deals, scenario_deal
from simengine.runs.entry import study
from simengine.runs.gathering import read_catalogue
from simengine.runs.lineup import one_policy
from simengine.runs.paths import describe_paths, draw_paths
from simengine.runs.systems import is_scenario, scenario_of
from simengine.runs.workers import Workers
from simengine.scoring.books import Books, Deal, Gains, per_lane, per_period
from simengine.scoring.intervals import Sample
from simengine.scoring.negotiation import Negotiation, negotiate, negotiate_on_grid
from simengine.settings.commands import DiscountSettings

_UNCOMMITTED, _FLEXIBLE = "base-stock", "affine"
_SHARES = ("break_even", "win_win_from", "win_win_to", "supplier_best_discount")
_NO_VOLUME = (
    "with backlog and one source every unit is bought in the end, so the best plan is the same at any price "
    "and a discount seldom pays the supplier; --supplier-saving counts what a commitment saves it"
)


@dataclass(frozen=True, repr=False, kw_only=True, eq=False)
class DiscountResult(Result):
    command = "discount"
    levels: pd.DataFrame
    """A row per discount."""
    baseline: dict[str, float]
    """Base-stock at list price."""
    break_even: float | None
    win_win_ranges: tuple[tuple[float, float], ...]
    supplier_best_discount: float
    contract: dict[str, float] | None = None
    """The scenario's flexible commitment contract, under the affine rule."""
    items: pd.DataFrame | None = None
    """For a history, each item's own answer."""
    item_levels: pd.DataFrame | None = None

    def summary(self) -> pd.DataFrame:
        return self.levels.drop(columns="orders", errors="ignore")

    def _figures(self) -> dict[str, object]:
        figures: dict[str, object] = {
            "levels": self.levels.to_dict("records"),
            "baseline": self.baseline,
            "break_even": self.break_even,
            "win_win_ranges": self.win_win_ranges,
            "supplier_best_discount": self.supplier_best_discount,
            "contract": self.contract,
        }
        if self.items is not None:
            figures["items"] = self.items.to_dict("records")
        return figures

    def _tables(self) -> dict[str, pd.DataFrame]:
        if self.items is not None and self.item_levels is not None:
            return {"summary": self.summary(), "items": self.items, "item_levels": self.item_levels}
        orders = self.levels[["discount", "orders"]].explode("orders").astype(float)
        orders["period"] = orders.groupby(level=0).cumcount() + 1
        return {"summary": self.summary(), "orders": orders}

    def _shown(self) -> list[Shown]:
        levels = self.levels
        columns = {
            "discount": [percent(share) for share in levels["discount"]],
            "buyer cost": [figure(cost) for cost in levels["buyer_cost"]],
            "buyer gain": with_intervals(levels, "buyer_gain"),
            "supplier revenue": [figure(revenue) for revenue in levels["supplier_revenue"]],
            "supplier gain": with_intervals(levels, "supplier_gain"),
            "both gain": [figure(both) for both in levels["win_win"]],
        }
        at_list_price = [{"terms": "base-stock at list price", **self.baseline}]
        if self.contract:
            at_list_price.append({"terms": "flexible commitment contract", **self.contract})
        return [
            shown("Without a discount", pd.DataFrame(at_list_price)),
            Shown("Committed in advance", columns),
        ]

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
    """Compare a committed plan at each discount with base-stock at list price."""
    grid, (_, committed) = np.unique(settings.discounts), one_policy(settings.policy)
    on_its_data = _on_scenario if is_scenario(settings.data) else _on_history
    return on_its_data(settings, grid, committed).saved(settings.out)


def _on_scenario(settings: DiscountSettings, grid: Floats, committed: AnyPolicy) -> DiscountResult:
    described = scenario_of(settings.data, settings)
    scenario = described.replace(system=described.system.replace(commitment=None))
    trial, sample = draw_paths(scenario, settings.paths, settings.seed)
    if not trial.terms.unit_cost[..., 0].any():
        raise InputError(
            f"{scenario.source}: the main source is free, so a discount means nothing; set its unit_cost"
        )
    notes: list[str] = []
    baseline = scenario_deal(scenario, trial, one_policy(_UNCOMMITTED)[1], 0.0, notes)
    books = Books(baseline, sample, per_lane, settings.supplier_cost, settings.supplier_saving)

    @cache
    def deal_at(discount: float) -> Deal:
        return scenario_deal(scenario, trial, committed, discount, notes)

    deals = [deal_at(discount) for discount in grid.tolist()]
    found = negotiate(
        grid,
        buyer=lambda discount: books.total(books.gains(deal_at(discount)).buyer),
        supplier=lambda discount: books.total(books.gains(deal_at(discount)).supplier),
    )
    contract = None
    if described.system.commitment:
        signed = Trial.of(described, trial.demand, settings.seed)
        contract = books.totals(scenario_deal(described, signed, one_policy(_FLEXIBLE)[1], 0.0, notes))
    heading = f"{scenario.source}: {scenario.periods:,} periods, {describe_paths(sample)}"
    source = Provenance.of(settings, described.digest(), data=settings.data)
    result = _result(heading, notes, source, grid, books, deals, found)
    return replace(
        result,
        levels=result.levels.assign(orders=[deal.units[0].tolist() for deal in deals]),
        contract=contract,
    )


def _on_history(settings: DiscountSettings, grid: Floats, committed: AnyPolicy) -> DiscountResult:
    catalogue = read_catalogue(settings.data, settings).tested_on(settings.test_periods)
    catalogue, history = replace(catalogue, seed=settings.seed), catalogue.history
    if not catalogue.system.sources[0].unit_cost and "unit_cost" not in catalogue.figures.departures:
        raise InputError("the goods are free, so a discount means nothing; give --unit-cost")
    length = min(settings.contract_periods, catalogue.test_periods)
    offer = Offer(_single(one_policy(_UNCOMMITTED)[1]), _single(committed), grid.tolist(), length)
    simulated = catalogue_deals(catalogue, offer, Workers(settings))
    baseline, *deals = simulated.deals
    sample = Sample.of_periods(catalogue.test_periods, length, settings.seed)
    books = Books(baseline, sample, per_period, settings.supplier_cost, settings.supplier_saving)

    gains = [books.gains(deal) for deal in deals]
    by_item = Gains(_by_item([gain.buyer for gain in gains]), _by_item([gain.supplier for gain in gains]))
    found = negotiate_on_grid(grid, by_item.buyer.sum(axis=0), by_item.supplier.sum(axis=0))
    names = [history.items[item] for item in simulated.items]
    items = _item_answers(names, grid, baseline, by_item)
    notes = _history_notes(catalogue, length, items, simulated)
    source = Provenance.of(settings, catalogue.digest(), history.origin, data=settings.data)
    return replace(
        _result(history.describe(), notes, source, grid, books, deals, found),
        warnings=catalogue.all_warnings,
        items=items,
        item_levels=_item_levels(names, grid, deals, by_item),
    )


def _single(policy: AnyPolicy) -> Policy | Rule:
    if isinstance(policy, Chooser):
        raise InputError("on a history the committed plan must be one policy, not a choice among several")
    return policy


def _by_item(by_discount: list[Floats]) -> Floats:
    """From (items, periods) for each discount to totals as (items, discounts)."""
    return np.array([per_lane(values) for values in by_discount]).T


def _item_answers(names: list[str], grid: Floats, baseline: Deal, gains: Gains) -> pd.DataFrame:
    rows = []
    for name, cost, buyer, supplier in zip(names, per_lane(baseline.buyer_cost), *gains, strict=True):
        found = negotiate_on_grid(grid, buyer, supplier)
        first_range = next(iter(found.win_win), (np.nan, np.nan))
        break_even = np.nan if found.break_even is None else found.break_even
        rows.append((name, cost, break_even, *first_range, found.supplier_best))
    return pd.DataFrame(rows, columns=["item", "baseline_cost", *_SHARES])


def _item_levels(names: list[str], grid: Floats, deals: list[Deal], gains: Gains) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "item": np.repeat(names, len(grid)),
            "discount": np.tile(grid, len(names)),
            "buyer_cost": _by_item([deal.buyer_cost for deal in deals]).ravel(),
            "supplier_revenue": _by_item([deal.revenue for deal in deals]).ravel(),
            "buyer_gain": gains.buyer.ravel(),
            "supplier_gain": gains.supplier.ravel(),
        }
    )


def _history_notes(catalogue: Catalogue, length: int, items: pd.DataFrame, simulated: ItemDeals) -> list[str]:
    history, system = catalogue.history, catalogue.system
    notes = [
        *catalogue.describe(),
        f"scored on the last {catalogue.test_periods:,} {history.calendar.noun}s, in contracts of {length}, "
        "each planned from the past alone",
        "between grid points, gains are interpolated",
        f"both gain at some discount on {items['win_win_from'].notna().sum():,} of {len(items):,} items",
        *sorted(simulated.notes),
    ]
    if not system.stock.lost_sales and len(system.sources) == 1:
        notes.append(_NO_VOLUME)
    if simulated.failures:
        failed = listed([history.items[item] for item in simulated.failures], 3)
        notes.append(f"left out because they failed: {failed} ({next(iter(simulated.failures.values()))})")
    return notes


def _result(
    heading: str,
    notes: list[str],
    source: Provenance,
    grid: Floats,
    books: Books,
    deals: list[Deal],
    found: Negotiation,
) -> DiscountResult:
    measure = "revenue" if books.supplier_cost is None else "profit"
    return DiscountResult(
        heading=heading,
        verdict=found.sentence(grid[0], grid[-1]),
        notes=(*notes, f"gains are over base-stock at list price, and the supplier's is in {measure}"),
        provenance=source,
        levels=pd.DataFrame(books.level(discount, deal) for discount, deal in zip(grid, deals, strict=True)),
        baseline=books.totals(books.baseline),
        break_even=found.break_even,
        win_win_ranges=found.win_win,
        supplier_best_discount=found.supplier_best,
    )
