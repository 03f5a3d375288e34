"""At what discount is committing in advance worth it, for the buyer and for the supplier?

Xue, Li and Rujeerapaiboon, "Distributionally Robust Inventory Management with Advance Purchase Contracts", 6.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any, Unpack

import numpy as np
import pandas as pd

from simengine import registry
from simengine.arrays import Floats
from simengine.errors import InputError, PolicyError
from simengine.files.histories.history import Sales
from simengine.model.scenario import Scenario
from simengine.model.trial import Trial
from simengine.model.validation import Amount, Amounts, Count, Seed, Table
from simengine.phrases import listed
from simengine.registry import PolicyLike
from simengine.runs.catalogue import Catalogue
from simengine.runs.deals import Deal, batch_deals, scenario_deal
from simengine.runs.paths import draw_paths
from simengine.runs.provenance import provenance
from simengine.runs.workers import Workers
from simengine.scoring.intervals import Sample
from simengine.scoring.negotiation import Negotiation, negotiate
from simengine.studies.discount_result import DiscountResult
from simengine.studies.options import HistoryOptions, PathLike, flag, is_scenario, scenario_of, with_settings

_CONTRACT_PERIODS = 12


class DiscountOptions(HistoryOptions, total=False):
    supplier_cost: float
    supplier_saving: float
    contract_periods: int
    test_periods: int
    paths: int
    seed: int
    jobs: int
    scheduler: Any
    progress: bool


class _Settings(Table):
    discounts: Amounts
    supplier_cost: Amount | None = None
    supplier_saving: Amount = 0.0
    contract_periods: Count | None = None
    test_periods: Count | None = None
    paths: Count | None = None
    seed: Seed = 0


def discount(
    data: Sales | Scenario,
    discounts: Sequence[float] | None = None,
    *,
    policy: PolicyLike | None = None,
    out: PathLike | None = None,
    **options: Unpack[DiscountOptions],
) -> DiscountResult:
    """Compare a committed plan at each discount (by default 0 to 0.5) with base-stock at list price."""
    stated = with_settings(options, DiscountOptions, discounts=discounts, policy=policy)
    rest = dict(stated)
    wanted = rest.pop("discounts", [step / 20 for step in range(11)])
    policy = rest.pop("policy", "advance-purchase")
    settings = _Settings(
        discounts=wanted, **{key: rest.pop(key) for key in list(rest) if key in _Settings.model_fields}
    )
    workers = Workers(**{key: rest.pop(key) for key in ("jobs", "scheduler", "progress") if key in rest})
    if not settings.discounts or max(settings.discounts) >= 1:
        raise InputError(
            "a discount must be below 100%, or the goods are free; give fractions such as 0.1, or 10%"
        )
    if settings.supplier_saving > (settings.supplier_cost or 0):
        raise InputError("--supplier-saving is a part of --supplier-cost; give a cost of at least that much")
    scenario = is_scenario(data)
    for key in ("test_periods", "contract_periods") if scenario else ("paths",):
        if getattr(settings, key):
            raise InputError(
                f"{flag(key)} does not apply to a {'scenario' if scenario else 'history'}; leave it out"
            )
    policies = registry.one_policy("base-stock")[1], registry.one_policy(policy)[1]
    study = _Study(
        np.unique(settings.discounts),
        settings,
        policies,
        {**rest, **dict(settings), "policy": policy},
        stated,
    )
    return (study.of_scenario(data, rest) if scenario else study.of_history(data, rest, workers)).saved(out)


@dataclass(frozen=True)
class _Study:
    grid: Floats
    settings: _Settings
    policies: tuple[Any, Any]
    record: dict[str, Any]
    stated: dict[str, Any]

    def gains(self, baseline: Deal, deal: Deal) -> tuple[Floats, Floats]:
        """The buyer's and the supplier's. A commitment may lower the supplier's own cost."""
        cost = self.settings.supplier_cost
        supplier = deal.supplier_gain((cost or 0) - self.settings.supplier_saving) - baseline.supplier_gain(
            cost
        )
        return baseline.buyer_cost - deal.buyer_cost, supplier

    def totals(
        self, deal: Deal, mean: Callable[[Floats], float], committed: bool = False
    ) -> dict[str, float]:
        totals = {
            "buyer_cost": mean(deal.buyer_cost),
            "supplier_revenue": mean(deal.revenue),
            "units": mean(deal.units),
        }
        if self.settings.supplier_cost is not None:
            totals["supplier_profit"] = mean(
                deal.supplier_gain(self.settings.supplier_cost - committed * self.settings.supplier_saving)
            )
        return totals

    def result(
        self, baseline: Deal, deals: list[Deal], sample: Sample, axis: int, found: Negotiation, **fields: Any
    ) -> DiscountResult:
        """Summing over `axis` leaves the observations of `sample`."""

        def mean(values: Floats) -> float:
            return float(values.sum(axis=axis) @ sample.weights)

        rows = []
        for discount, deal in zip(self.grid, deals, strict=True):
            row: dict[str, Any] = {"discount": discount, **self.totals(deal, mean, committed=True)}
            for side, gain in zip(("buyer_gain", "supplier_gain"), self.gains(baseline, deal), strict=True):
                row[side], row[f"{side}_low"], row[f"{side}_high"] = sample.interval(gain.sum(axis=axis))
            row["win_win"] = min(row["buyer_gain"], row["supplier_gain"]) > 1e-9 * abs(row["buyer_cost"])
            rows.append(row | ({"orders": deal.units[0].tolist()} if axis else {}))
        measure = "revenue" if self.settings.supplier_cost is None else "profit"
        compared = f"gains are over base-stock at list price, and the supplier's is in {measure}"
        fields["notes"] = (*fields["notes"], compared)
        return DiscountResult(
            verdict=found.sentence(self.grid[0], self.grid[-1]),
            levels=pd.DataFrame(rows),
            baseline=self.totals(baseline, mean),
            break_even=found.break_even,
            win_win_ranges=found.win_win,
            supplier_best_discount=found.supplier_best,
            **fields,
        )

    def of_scenario(self, data: Any, options: dict[str, Any]) -> DiscountResult:
        described = scenario_of(data, options)
        scenario: Scenario = described.replace(system=described.system.replace(commitment=None))
        trial, sample = draw_paths(scenario, self.settings.paths, self.settings.seed)
        if not trial.terms.unit_cost[..., 0].any():
            raise InputError(
                f"{scenario.source}: the main source is free, so a discount means nothing; set its unit_cost"
            )
        noted: Counter[str] = Counter()
        baseline = scenario_deal(scenario, trial, self.policies[0], 0.0, noted)
        deal = cache(lambda discount: scenario_deal(scenario, trial, self.policies[1], discount, noted))
        deals = [deal(float(discount)) for discount in self.grid]
        gain = cache(
            lambda discount: [
                side.sum(axis=1) @ sample.weights for side in self.gains(baseline, deal(discount))
            ]
        )
        found = negotiate(self.grid, lambda discount: gain(discount)[0], lambda discount: gain(discount)[1])
        contract = None
        if described.system.commitment:
            signed = Trial.of(described, trial.demand, self.settings.seed)
            flexible = scenario_deal(described, signed, registry.one_policy("affine")[1], 0.0, noted)
            contract = self.totals(flexible, lambda values: float(values.sum(axis=1) @ sample.weights))
        paths = (
            f"all {len(sample.weights):,} possible paths"
            if sample.exact
            else f"{len(sample.weights):,} synthetic paths"
        )
        heading = f"{scenario.source}: {scenario.periods:,} periods, {paths}"
        source = provenance(described, data, self.record, self.stated)
        return self.result(
            baseline,
            deals,
            sample,
            1,
            found,
            heading=heading,
            notes=tuple(noted),
            provenance=source,
            contract=contract,
        )

    def of_history(self, data: Any, options: dict[str, Any], workers: Workers) -> DiscountResult:
        catalogue = replace(
            Catalogue.read(data, options).tested_on(self.settings.test_periods), seed=self.settings.seed
        )
        history = catalogue.history
        periods = history.periods - catalogue.first
        length = min(self.settings.contract_periods or _CONTRACT_PERIODS, periods)
        if not catalogue.system.sources[0].unit_cost and "unit_cost" not in catalogue.figures:
            raise InputError("the goods are free, so a discount means nothing; give --unit-cost")
        batches = dict(enumerate(catalogue.batches()))
        sizes = {
            number: len(batch.items) * periods * (1 + len(self.grid)) for number, batch in batches.items()
        }
        work = partial(batch_deals, policies=self.policies, discounts=self.grid.tolist(), length=length)
        parts = [
            part
            for _, part in sorted(workers.each(work, batches, sizes, "Pricing"), key=lambda done: done[0])
        ]
        failures = {history.items[item]: error for part in parts for item, error in part.failures.items()}
        sound = [part for part in parts if part.deals]
        if not sound:
            raise PolicyError(f"every item failed: {next(iter(failures.values()))}")
        baseline, *deals = (
            Deal(
                *(
                    np.concatenate([getattr(part.deals[place], key) for part in sound])
                    for key in ("buyer_cost", "revenue", "units")
                )
            )
            for place in range(1 + len(self.grid))
        )
        names = [history.items[item] for part in sound for item in part.items]
        buyer, supplier = np.array(
            [[side.sum(axis=1) for side in self.gains(baseline, deal)] for deal in deals]
        ).transpose(1, 2, 0)
        answers = [self.between_grid_points(*sides) for sides in zip(buyer, supplier, strict=True)]
        items = pd.DataFrame(
            {
                "item": names,
                "baseline_cost": baseline.buyer_cost.sum(axis=1),
                "break_even": np.array([answer.break_even for answer in answers], dtype=float),
                "win_win_from": [answer.win_win[0][0] if answer.win_win else np.nan for answer in answers],
                "win_win_to": [answer.win_win[0][1] if answer.win_win else np.nan for answer in answers],
                "supplier_best_discount": [answer.supplier_best for answer in answers],
            }
        )
        by_level = {
            key: np.array([getattr(deal, key).sum(axis=1) for deal in deals]).T.ravel()
            for key in ("buyer_cost", "revenue")
        }
        item_levels = pd.DataFrame(
            {
                "item": np.repeat(names, len(self.grid)),
                "discount": np.tile(self.grid, len(names)),
                "buyer_cost": by_level["buyer_cost"],
                "supplier_revenue": by_level["revenue"],
                "buyer_gain": buyer.ravel(),
                "supplier_gain": supplier.ravel(),
            }
        )
        notes = [
            *catalogue.describe(),
            f"scored on the last {periods:,} {history.calendar.noun}s, in contracts of {length}, each "
            "planned from the past alone",
            "between grid points, gains are interpolated",
            f"both gain at some discount on {items['win_win_from'].notna().sum():,} of {len(items):,} items",
            *sorted({note for part in parts for note in part.notes}),
        ]
        if not catalogue.system.stock.lost_sales and len(catalogue.system.sources) == 1:
            notes.append(
                "with backlog and one source every unit is bought in the end, so the best plan is the "
                "same at any price and "
                "a discount seldom pays the supplier; --supplier-saving counts what a commitment saves it"
            )
        if failures:
            notes.append(
                f"left out because they failed: {listed(list(failures), 3)} ({next(iter(failures.values()))})"
            )
        sample = Sample.of_periods(periods, length, self.settings.seed)
        found = self.between_grid_points(buyer.sum(axis=0), supplier.sum(axis=0))
        fields = {
            "heading": history.describe(),
            "notes": tuple(notes),
            "warnings": history.warnings,
            "items": items,
            "item_levels": item_levels,
        }
        return self.result(
            baseline,
            deals,
            sample,
            0,
            found,
            provenance=provenance(catalogue, data, self.record, self.stated),
            **fields,
        )

    def between_grid_points(self, buyer: Floats, supplier: Floats) -> Negotiation:
        curves = [
            lambda discount, gains=gains: float(np.interp(discount, self.grid, gains))
            for gains in (buyer, supplier)
        ]
        return negotiate(self.grid, curves[0], curves[1], refine_best=False)
