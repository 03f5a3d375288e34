"""From the ledgers of all batches to one row per item and one per policy."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
import pandas as pd

from simengine.arrays import Flags, Floats, Ints, ratio
from simengine.runs.simulating import Outcome
from simengine.scoring.intervals import Sample, central

COSTS = (
    *("operating_cost", "total_cost", "holding_cost", "shortage_cost", "setup_cost", "waste_cost"),
    *("contract_cost", "price_premium", "purchase_cost", "terminal_value", "supplier_revenue"),
)


class Tally:
    """Sums for each policy and lane. They are kept by lane, so that no result depends on the batching."""

    def __init__(
        self, names: Sequence[str], lengths: Ints, periods: int, ranked_by: str, by_period: bool
    ) -> None:
        self.lengths, self.periods, self.ranked_by = lengths.clip(0, periods), periods, ranked_by
        lanes = len(lengths)
        self.sums: dict[str, dict[str, Floats]] = {name: {} for name in names}
        self.period_costs = {name: np.zeros((lanes, periods)) for name in names if by_period}
        self.notes: dict[str, Counter[str]] = {name: Counter() for name in names}
        self.failures: dict[str, dict[int, str]] = {name: {} for name in names}
        self.tested, self.hindsight = np.zeros(lanes, dtype=bool), np.full(lanes, np.nan)
        self.relaxed: set[str] = set()
        self.missing_forecasts = 0

    def add(self, outcome: Outcome) -> None:
        lanes = outcome.items
        self.tested[lanes] = True
        if len(outcome.hindsight):
            self.hindsight[lanes] = outcome.hindsight
        self.relaxed.update(outcome.relaxed)
        self.missing_forecasts += outcome.missing_forecasts
        zero = np.zeros((len(lanes), self.periods))
        for name, record in outcome.records.items():
            demand, ordered, stock = (record.get(key, zero) for key in ("demand", "ordered", "stock"))
            derived = {
                "wanted": np.maximum(demand, 0),
                "on_hand": np.maximum(stock, 0),
                "breach": record.get("breach", zero) > 0,
                "demand_scatter": self._scatter(demand, lanes),
                "order_scatter": self._scatter(ordered, lanes),
            }
            for key, values in (record | derived).items():
                self.sums[name].setdefault(key, np.zeros(len(self.lengths)))[lanes] = np.ascontiguousarray(
                    values
                ).sum(axis=1)
            if self.period_costs:
                self.period_costs[name][lanes] = record.get(self.ranked_by, zero)
            for text, times in outcome.notes[name].items():
                self.notes[name][text] += times
            self.failures[name] |= outcome.failures.get(name, {})

    def _scatter(self, values: Floats, lanes: Ints) -> Floats:
        counted = np.arange(self.periods) < self.lengths[lanes, None]
        mean = np.ascontiguousarray(values).sum(axis=1) / np.maximum(self.lengths[lanes], 1)
        return np.asarray((values - mean[:, None]) ** 2 * counted)

    def survivors(self) -> tuple[list[str], Flags]:
        """The policies and lanes to compare. A policy that fails on most lanes goes; else the lanes do."""
        names = [name for name, failed in self.failures.items() if 2 * len(failed) <= self.tested.sum()]
        lanes = self.tested.copy()
        for name in names:
            lanes[list(self.failures[name])] = False
        return names, lanes

    def column(self, name: str, key: str) -> Floats:
        return self.sums[name].get(key, np.zeros(len(self.lengths)))

    def scores(self, name: str, lanes: Flags, weights: Floats | None = None) -> dict[str, Floats]:
        """One value per lane, or with `weights` their weighted total."""

        def total(values: Floats) -> Floats:
            return values[lanes] if weights is None else np.array([values[lanes] @ weights[lanes]])

        def summed(key: str) -> Floats:
            return total(self.column(name, key))

        periods, hindsight = total(self.lengths * 1.0), total(self.hindsight)
        hindsight = np.where(np.isfinite(hindsight), hindsight, np.nan)
        return {
            **{key: summed(key) for key in COSTS},
            "fill_rate": 1 - ratio(summed("unmet"), summed("wanted")),
            "no_stockout_share": 1 - ratio(summed("stockout"), periods),
            "mean_stock": total(ratio(self.column(name, "on_hand"), self.lengths * 1.0)),
            "order_variability": np.sqrt(ratio(summed("order_scatter"), summed("demand_scatter"), np.nan)),
            "adjusted_orders": summed("adjusted"),
            "limit_breaches": summed("breach"),
            "hindsight_cost": hindsight,
            "regret": summed(self.ranked_by) - hindsight,
        }

    def observations(self, name: str, lanes: Flags) -> Floats:
        """The ranked cost of each period, or of each path."""
        return (
            self.period_costs[name][lanes].sum(axis=0)
            if self.period_costs
            else self.column(name, self.ranked_by)
        )


def summarise(
    tally: Tally, names: list[str], lanes: Flags, weights: Floats, sample: Sample, baseline: str | None
) -> pd.DataFrame:
    """One row per policy, cheapest first. Differences are from the cheapest, and from the baseline."""
    observed = {name: tally.observations(name, lanes) for name in names}
    costs = {name: float(f"{observed[name] @ sample.weights:.10g}") for name in names}
    ranked = sorted(names, key=lambda name: costs[name])
    tails = {name: sample.resampled_tails(observed[name]) for name in names}
    rows = []
    for name in ranked:
        row: dict[str, object] = {
            "policy": name,
            "rank": 1 + sum(cost < costs[name] for cost in costs.values()),
        }
        row |= {key: float(values[0]) for key, values in tally.scores(name, lanes, weights).items()}
        _, row["cost_low"], row["cost_high"] = sample.interval(observed[name])
        row["above_best"], row["above_best_low"], row["above_best_high"] = sample.interval(
            observed[name] - observed[ranked[0]]
        )
        row["tail_cost"] = sample.tail(observed[name])
        row["tail_cost_low"], row["tail_cost_high"] = central(tails[name])
        row["tail_above_best_low"], row["tail_above_best_high"] = central(tails[name] - tails[ranked[0]])
        if baseline in observed:
            row["saving"], row["saving_low"], row["saving_high"] = sample.saving(
                observed[name], observed[baseline]
            )
        rows.append(row)
    return pd.DataFrame(rows)


def item_scores(tally: Tally, names: list[str], lanes: Flags, labels: Sequence[str]) -> pd.DataFrame:
    items = np.array(labels, dtype=object)[lanes]
    frames = [pd.DataFrame({"item": items, "policy": name, **tally.scores(name, lanes)}) for name in names]
    return pd.concat(frames).sort_index(kind="stable").reset_index(drop=True)


def supplier_scores(
    tally: Tally, names: list[str], lanes: Flags, weights: Floats, sources: list[str]
) -> pd.DataFrame:
    rows = []
    for name in names:
        for source in sources:
            keys = (
                (f"ordered:{source}", f"revenue:{source}")
                if len(sources) > 1
                else ("ordered", "supplier_revenue")
            )
            ordered, revenue = (float(tally.column(name, key)[lanes] @ weights[lanes]) for key in keys)
            rows.append({"policy": name, "source": source, "ordered": ordered, "revenue": revenue})
    return pd.DataFrame(rows)
