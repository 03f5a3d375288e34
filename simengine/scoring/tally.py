"""Sums over the outcomes of all batches, and the scores that follow from them."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Sequence
from typing import ClassVar

import numpy as np

from simengine.arrays import Flags, Floats, Ints, ratio, row_sums
from simengine.model.history import Places
from simengine.scoring.intervals import NO_ALLOWANCE, Allowance
from simengine.scoring.outcome import COSTS, UNSCORED, Outcome, Record, charged_stock
from simengine.scoring.unseen import Unseen

Allowances = Callable[[str, str | None], Allowance]
"""For a policy's cost, or for its difference from another's."""


class Tally(ABC):
    """Sums for each policy and lane. They are kept by lane, so that no result depends on the batching."""

    ranked_by: ClassVar[str]

    def __init__(self, names: Sequence[str], lengths: Ints, periods: int) -> None:
        self.lengths, self.periods = lengths.clip(0, periods), periods
        self.sums: dict[str, dict[str, Floats]] = {name: {} for name in names}
        self.notes: dict[str, Counter[str]] = {name: Counter() for name in names}
        self.failures: dict[str, dict[int, str]] = {name: {} for name in names}
        self.tested, self.hindsight = np.zeros(len(lengths), dtype=bool), np.full(len(lengths), np.nan)
        self.relaxed: set[str] = set()
        self.missing_forecasts = 0
        self.buys_outside = np.ones(len(lengths), dtype=bool)

    @abstractmethod
    def observations(self, name: str, lanes: Flags) -> Floats:
        """The costs that a policy's ranked cost is the total or the mean of."""

    def allowances(self, lanes: Flags) -> Allowances:
        """For what the observations are too few to show."""
        return lambda name, other: NO_ALLOWANCE

    def add(self, outcome: Outcome) -> None:
        lanes = outcome.items
        self.tested[lanes] = True
        if len(outcome.hindsight):
            self.hindsight[lanes] = outcome.hindsight
        self.relaxed.update(outcome.relaxed)
        self.missing_forecasts += outcome.missing_forecasts
        for name, record in outcome.records.items():
            for key, values in (record | self._derived(record, lanes)).items():
                self.sums[name].setdefault(key, np.zeros(len(self.lengths)))[lanes] = row_sums(values)
            for text, times in outcome.notes[name].items():
                self.notes[name][text] += times
            self.failures[name] |= outcome.failures.get(name, {})

    def _derived(self, record: Record, lanes: Ints) -> Record:
        zero = np.zeros((len(lanes), self.periods))
        demand, ordered = record.get("demand", zero), record.get("ordered", zero)
        is_scored = (np.arange(self.periods) < self.lengths[lanes, None]) & (record.get(UNSCORED, zero) == 0)
        return {
            "wanted": np.maximum(demand, 0),
            "on_hand": np.maximum(charged_stock(record, zero), 0) * is_scored,
            "breach": record.get("breach", zero) > 0,
            "demand_scatter": _squared_deviations(demand, is_scored),
            "order_scatter": _squared_deviations(ordered, is_scored),
        }

    def survivors(self) -> tuple[list[str], Flags]:
        """The policies and lanes to compare. A policy that fails on most lanes goes; else the lanes do."""
        names = [name for name, failed in self.failures.items() if 2 * len(failed) <= self.tested.sum()]
        lanes = self.tested.copy()
        for name in names:
            lanes[list(self.failures[name])] = False
        return names, lanes

    def column(self, name: str, key: str) -> Floats:
        return self.sums[name].get(key, np.zeros(len(self.lengths)))

    def lane_scores(self, name: str, lanes: Flags) -> dict[str, Floats]:
        return self._scores({key: values[lanes] for key, values in self._additive(name).items()})

    def total_scores(self, name: str, lanes: Flags, weights: Floats) -> dict[str, float]:
        additive = self._additive(name)
        totals = {key: np.array(values[lanes] @ weights[lanes]) for key, values in additive.items()}
        return {key: float(score) for key, score in self._scores(totals).items()}

    def _additive(self, name: str) -> dict[str, Floats]:
        """The figures that may be added up over lanes."""
        counts = ("unmet", "wanted", "stockout", "order_scatter", "demand_scatter", "adjusted", "breach")
        periods = self.lengths - self.column(name, UNSCORED)
        return {
            **{key: self.column(name, key) for key in (*COSTS, *counts)},
            "periods": periods,
            "mean_stock": ratio(self.column(name, "on_hand"), periods),
            "hindsight": self.hindsight,
        }

    def _scores(self, sums: dict[str, Floats]) -> dict[str, Floats]:
        hindsight = np.where(np.isfinite(sums["hindsight"]), sums["hindsight"], np.nan)
        return {
            **{key: sums[key] for key in COSTS},
            "fill_rate": 1 - ratio(sums["unmet"], sums["wanted"]),
            "no_stockout_share": 1 - ratio(sums["stockout"], sums["periods"]),
            "mean_stock": sums["mean_stock"],
            "order_variability": np.sqrt(ratio(sums["order_scatter"], sums["demand_scatter"], np.nan)),
            "adjusted_orders": sums["adjusted"],
            "limit_breaches": sums["breach"],
            "hindsight_cost": hindsight,
            "regret": sums[self.ranked_by] - hindsight,
        }


def _squared_deviations(values: Floats | Flags, is_scored: Flags) -> Floats:
    mean = row_sums(values * is_scored) / np.maximum(is_scored.sum(axis=1), 1)
    return np.where(is_scored, (values - mean[:, None]) ** 2, 0)


class ItemTally(Tally):
    """For a history. Items share their shocks, so an observation is one period's cost over all of them."""

    ranked_by = "operating_cost"

    def __init__(
        self,
        names: Sequence[str],
        lengths: Ints,
        periods: int,
        prices: Floats | float = 0.0,
        unseen: Unseen | None = None,
        places: Places | None = None,
    ) -> None:
        super().__init__(names, lengths, periods)
        self.prices, self.unseen = prices, unseen
        self.sells = np.ones(len(lengths), dtype=bool) if places is None else places.sells
        if places is not None:
            self.buys_outside = places.network.buys_outside
        self.period_costs = {name: np.zeros((len(lengths), periods)) for name in names}

    def add(self, outcome: Outcome) -> None:
        super().add(outcome)
        for name, record in outcome.records.items():
            self.period_costs[name][outcome.items] = record.get(self.ranked_by, 0)

    def observations(self, name: str, lanes: Flags) -> Floats:
        return np.asarray(self.period_costs[name][lanes].sum(axis=0))

    def allowances(self, lanes: Flags) -> Allowances:
        if self.unseen is None:
            return super().allowances(lanes)
        exposure, costs = self.unseen.exposure(lanes, self.periods), self.period_costs

        def allowance(name: str, other: str | None) -> Allowance:
            if other is None:
                return exposure.of_cost(costs[name])
            return exposure.of_difference(costs[name], costs[other])

        return allowance

    def _additive(self, name: str) -> dict[str, Floats]:
        sums = super()._additive(name)
        # A depot has no customers to fail, and a transfer is no order to a supplier.
        sums["periods"] = sums["periods"] * self.sells
        sums["order_scatter"] = sums["order_scatter"] * self.buys_outside
        return sums | {"stock_value": self.prices * sums["mean_stock"]}

    def _scores(self, sums: dict[str, Floats]) -> dict[str, Floats]:
        return super()._scores(sums) | {"stock_value": sums["stock_value"]}


class PathTally(Tally):
    """For a scenario. An observation is one path's cost."""

    ranked_by = "total_cost"

    def observations(self, name: str, lanes: Flags) -> Floats:
        return self.column(name, self.ranked_by)
