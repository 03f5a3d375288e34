"""At what discount is committing in advance worth it, for the buyer and for the supplier?

Xue, Li and Rujeerapaiboon, "Distributionally Robust Inventory Management with Advance Purchase Contracts", 6.
"""

from dataclasses import dataclass, replace
from functools import partial

import pandas as pd

from simengine.model.history import Caution
from simengine.report.contracts import Flexible, shown_breakdown, shown_draft, shown_levels
from simengine.report.result import Result
from simengine.report.tables import Shown, shown
from simengine.report.view import Chart, Listing
from simengine.runs.discounts.on_history import on_history
from simengine.runs.discounts.on_scenario import on_scenario
from simengine.runs.entry import study
from simengine.runs.systems import is_scenario
from simengine.scoring.books import Supplier
from simengine.scoring.draft import ToSign
from simengine.scoring.negotiation import Ranges
from simengine.settings.commands import DiscountSettings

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
        return tables + (shown_draft(self.to_sign) if self.to_sign else [])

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
    supplier = Supplier.of(settings.supplier_cost, settings.supplier_saving)
    findings = (on_scenario if is_scenario(settings.data) else on_history)(settings, supplier)
    offer, found, name = findings.offer, findings.offer.negotiation, findings.baseline_policy
    sentences, contract, flexible = [found.sentence()], None, None
    if findings.suppliers is not None:
        sentences.append(f"That adds up {len(findings.suppliers):,} suppliers; see each one's own answer.")
    if findings.to_sign:
        sentences.append(findings.to_sign.sentence())
    if findings.flexible:
        at_list_price, *accounts = findings.flexible
        other = replace(offer, committed=accounts, accounts_at=None)
        contract, its = other.totals(at_list_price), other.negotiation
        flexible = Flexible(other.levels(), other.breakdown(), its.outcome, its.break_even, its.win_win)
        sentences.append(f"With the flexible contract: {its.sentence()}")
    levels, measure = offer.levels(), "revenue" if supplier.cost is None else "profit"
    return DiscountResult(
        heading=findings.heading,
        verdict=" ".join(sentences),
        notes=(*findings.notes, f"gains are over {name} at list price, and the supplier's is in {measure}"),
        warnings=(*findings.warnings, *(Caution(None, text) for text in offer.doubts())),
        provenance=findings.source,
        outcome=found.outcome,
        levels=levels if findings.orders is None else levels.assign(orders=pd.Series(findings.orders)),
        breakdown=offer.breakdown(),
        baseline=offer.totals(offer.baseline),
        baseline_policy=name,
        break_even=found.break_even,
        win_win_ranges=found.win_win,
        supplier_best_discount=found.supplier_best,
        to_sign=findings.to_sign,
        contract=contract,
        flexible=flexible,
        items=findings.items,
        item_levels=findings.item_levels,
        suppliers=findings.suppliers,
    ).saved(settings.out)
