"""The capped dual index: the fast source tops up what is due soon, and the slow one the whole position.

Veeraraghavan and Scheller-Wolf, "Now or Later: A Simple Policy for Effective Dual Sourcing in Capacitated
Systems". The cap on the slow order keeps it from echoing a surge that the fast source has met (Sun and Van
Mieghem, "Robust Dual Sourcing Inventory Management: Optimality of Capped Dual Index Policies and Smoothing").
With more sources, each has an index of its own.
"""

from dataclasses import dataclass

import numpy as np

from policies.base_stock import CappedBaseStock
from policies.corrections import (
    CAPS,
    HANDLED,
    LOTS,
    SHIFTS,
    Flags,
    Floats,
    economic_lot,
    is_worth_ordering,
    spread_with_lot,
    tuned,
)
from simengine import Problem, Rule, State, UnsuitedError

MOST_SOURCES = 4


class DualIndex:
    def plan(self, problem: Problem) -> Rule:
        sources = problem.terms.sources
        if sources == 1:
            problem.notes.add("there is only one source, so this is capped-base-stock")
            return CappedBaseStock().plan(problem)
        if sources > MOST_SOURCES:
            raise UnsuitedError(f"it tunes at most {MOST_SOURCES} sources, not {sources}; use affine or dro")
        problem.note_approximations({"sources", *HANDLED})
        ranges = {f"safety_{source}": SHIFTS for source in range(sources)}
        fastest = min(problem.system.lead_times)
        for source, lead_time in enumerate(problem.system.lead_times):
            if problem.terms.setup_cost[..., source].any():
                ranges[f"lot_{source}"] = LOTS
            elif lead_time > fastest:
                ranges[f"cap_{source}"] = CAPS
        return tuned(problem, _Parameters, ranges)


@dataclass(frozen=True)
class _Index:
    """One source's part of the rule. The parameters are (lanes,), and the rest is (lanes, span)."""

    source: int
    counted: int | None
    """Open orders count if they are due within this many periods. For the slowest source, all do."""
    safety: Floats
    """The level above the mean demand to cover, in spreads."""
    cap: Floats | None
    """The largest order above the mean demand between reviews, in spreads."""
    lot: Floats | None
    """What is added to each order, in economic lots."""
    covered_demand: Floats
    usual_order: Floats
    spread: Floats
    economic_lot: Floats
    is_worthwhile: Flags
    least_cap: float

    def level(self, step: int) -> Floats:
        level = self.covered_demand[:, step] + self.safety * self.spread[:, step]
        return np.where(self.is_worthwhile[:, step], level, -np.inf)

    def largest_order(self, step: int) -> Floats | float:
        if self.cap is None:
            return np.inf
        return np.maximum(self.usual_order[:, step] + self.cap * self.spread[:, step], self.least_cap)

    def extra(self, step: int) -> Floats | float:
        return 0.0 if self.lot is None else self.lot * self.economic_lot[:, step]


@dataclass(frozen=True)
class _Rule:
    indices: list[_Index]
    """In the order in which they buy: the fastest first, and of equals the cheapest."""

    def order(self, state: State) -> Floats:
        step, terms = state.step, state.problem.terms
        orders, ordered = np.zeros(state.capacity.shape), np.zeros(len(state.stock))
        for index in self.indices:
            due = (
                state.on_order
                if index.counted is None
                else state.expected_arrivals(index.counted).sum(axis=1)
            )
            needed = np.clip(index.level(step) - state.stock - due - ordered, 0, index.largest_order(step))
            needed = np.where(needed > 0, needed + index.extra(step), 0)
            order = np.maximum(state.in_lots(needed, index.source), terms.floor[:, step, index.source])
            if terms.system.whole_units:
                order = np.floor(order + 0.5)
            orders[:, index.source] = np.minimum(order, state.capacity[:, index.source])
            ordered = ordered + orders[:, index.source]
        return orders

    def words(self, period: int, source: int) -> str:
        (index,) = (each for each in self.indices if each.source == source)
        level, cap, extra = (
            np.ravel(figure(period))[0] for figure in (index.level, index.largest_order, index.extra)
        )
        if np.isneginf(level):
            return "no order"
        position = "the position" if index.counted is None else "the stock plus what is due by its arrival"
        text = f"raise {position} to {level + extra:.4g}"
        if extra:
            text += f" if it is below {level:.4g}"
        return text if np.isinf(cap) else f"{text}, ordering at most {cap:.4g}"


class _Parameters:
    """`safety_0`, `cap_1`, `lot_0` and so on, by the source's number."""

    def __init__(self, **values: Floats) -> None:
        self.values = values

    def plan(self, problem: Problem) -> _Rule:
        lead_times, prices = problem.system.lead_times, problem.system.sources
        in_turn = sorted(
            range(len(lead_times)), key=lambda each: (lead_times[each], np.mean(prices[each].unit_cost))
        )
        return _Rule([self._index(problem, source) for source in in_turn])

    def _index(self, problem: Problem, source: int) -> _Index:
        system, forecast, span = problem.system, problem.forecast, problem.span
        lead_time, lots = system.lead_times[source], economic_lot(problem, source)
        covered = lead_time + system.review_period
        return _Index(
            source=source,
            counted=None if lead_time == max(system.lead_times) else covered,
            safety=self.values[f"safety_{source}"],
            cap=self.values.get(f"cap_{source}"),
            lot=self.values.get(f"lot_{source}"),
            covered_demand=forecast.totals(int(system.order_after_demand), covered, span)[0],
            usual_order=forecast.totals(lead_time, covered, span)[0],
            spread=spread_with_lot(problem, lots, source),
            economic_lot=lots,
            least_cap=float(system.whole_units),
            is_worthwhile=is_worth_ordering(problem, source),
        )
