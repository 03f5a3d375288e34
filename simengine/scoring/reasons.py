"""Each order's levels, and the sum that leads from them to its quantity."""

import math
from dataclasses import dataclass, fields

import numpy as np
import pandas as pd

from simengine.arrays import ratio

Term = tuple[float, str]
_NOISE = 1e-7
_LACKING = "more than its source can spare"
_STOPPED = "as it is discontinued or blocked"


@dataclass(frozen=True)
class Order:
    """What is known of one source's order for one item."""

    order: float
    all_sources: float
    asked: float
    """By the policy, of all sources."""
    lead_time_demand: float
    order_up_to: float
    reorder_point: float
    on_hand: float
    expiring: float
    due_in_time: float
    due_too_late: float
    """The part of `due_in_time` that comes after the demand which it could have served."""
    lost: float
    """The sales that will be lost before the order arrives."""
    whole_units: bool
    minimum_order: float
    pack_size: float
    capacity: float
    maximum_stock: float
    is_stopped: bool
    is_transfer: bool
    below: float
    """The stock and open orders of the locations that this one supplies."""
    cut: float
    ahead: float
    to_minimum: float
    over_capacity: float
    waiting: float
    over_budget: float
    """The changes by shared limits. A transfer's `cut` is what its source lacks."""

    @property
    def position(self) -> float:
        return self.on_hand - self.expiring + self.due_in_time - self.due_too_late + self.below

    def why(self) -> str:
        """The safety stock takes up what rounding leaves, so that the terms add up as they are written."""
        demand, decimals, others = self.lead_time_demand, self._decimals(), dict[str, float]()
        for value, label in self._terms():
            others[label] = others.get(label, 0.0) + value
        rounded = [(round(value, decimals), label) for label, value in others.items()]
        demand, total = round(demand, decimals), round(self.order, decimals)
        safety_stock = total - demand - sum(value for value, _ in rounded)
        always_stated = ("in stock", _STOPPED)
        terms = [
            (safety_stock, "safety stock"),
            *(term for term in rounded if term[0] or term[1] in always_stated),
        ]

        def written(value: float) -> str:
            text = f"{abs(value):.{decimals}f}"
            return text.rstrip("0").rstrip(".") if decimals else text

        def sign(value: float, label: str) -> str:
            return "-" if round(value, decimals) < 0 or label in always_stated else "+"

        steps = " ".join(f"{sign(value, label)} {written(value)} {label}" for value, label in terms)
        return f"{written(demand)} demand {steps} = {written(total)}"

    def _decimals(self) -> int:
        if self.whole_units and self.position % 1 == 0 and self.order % 1 == 0:
            return 0 if self.lead_time_demand >= 10 else 2
        size = max(self.lead_time_demand, self.order)
        return max(2, 2 - math.floor(math.log10(size))) if size > _NOISE else 2

    def _terms(self) -> list[Term]:
        """All but the demand and the safety stock."""
        needed = self.order_up_to - self.position
        asked = math.floor(self.asked + 0.5 + _NOISE) if self.whole_units else self.asked
        shared = [
            (self.ahead, "to last until the supplier's next order"),
            (self.to_minimum, "to reach the supplier's minimum value"),
            (self.over_capacity, "over the supplier's capacity"),
            (self.waiting, "left for the supplier's next order"),
            (self.over_budget, "over the budget"),
            (-self.cut if self.is_transfer else 0.0, _LACKING),
        ]
        allowed = self.all_sources - sum(change for change, _ in shared)
        return [
            (self.order_up_to - self.reorder_point, "to make a worthwhile lot"),
            (-self.on_hand, "in stock" if self.on_hand >= 0 else "owed"),
            (self.expiring, "expiring unsold"),
            (-self.due_in_time, "on order"),
            (self.due_too_late, "of it due too late"),
            (-self.below, "at the locations below" if self.below >= 0 else "owed by the locations below"),
            *self._held_back(needed, asked),
            (allowed - asked, self._limit(asked, allowed)),
            *shared,
            (self.order - self.all_sources, "from other sources"),
        ]

    def _held_back(self, needed: float, asked: float) -> list[Term]:
        if needed <= 0 and not asked:
            return [(-needed, "to spare")]
        # The policy's own rounding is no reason.
        if self.whole_units and abs(asked - needed) < 1:
            return []
        if not asked and self.position > self.reorder_point:
            return [(-needed, "until the reorder point is reached")]
        if not asked and max(self.minimum_order, self.pack_size) > needed - self.lost > 0:
            return [(-self.lost, "lost before it arrives"), (self.lost - needed, "too little for a lot")]
        if asked > needed:
            return [(asked - needed, "added by the policy")]
        held_back = needed - asked
        # Less than a unit either way is only rounding.
        is_all_lost = self.lost > max(held_back - self.whole_units - _NOISE, 0)
        lost = held_back if is_all_lost else self.lost
        later = _LACKING if self.is_transfer else "left for later orders"
        return [(-lost, "lost before it arrives"), (lost - held_back, later)]

    def _limit(self, asked: float, allowed: float) -> str:
        if self.is_stopped:
            return _STOPPED
        order = self.order + allowed - self.all_sources
        if allowed > asked:
            if (
                asked
                and order < self.minimum_order + max(self.pack_size, _NOISE)
                and asked < self.minimum_order
            ):
                return "to reach the minimum order"
            return "to fill whole packs" if self.pack_size else "that the supplier requires"
        is_at_capacity = order + max(self.pack_size, 1) > self.capacity
        is_limited = np.isfinite(self.maximum_stock) and not is_at_capacity
        return "over the maximum stock" if is_limited else "over the supplier's limit"


def explained(table: pd.DataFrame) -> pd.DataFrame:
    """With the levels as a buyer reads them, the safety stock, the cover and `why`."""
    level, point, whole = table["order_up_to"], table["reorder_point"], table["whole_units"]
    whole_level = np.floor(level + 0.5 + _NOISE)
    whole_point = np.where(point < level, np.floor(point + _NOISE), whole_level)
    table = table.assign(
        order_up_to=np.where(whole, whole_level, level),
        reorder_point=np.where(whole, whole_point, np.minimum(point, level)),
    )
    supply = (
        table["on_hand"] - table["expiring"] + table["due_in_time"] + table["below"] + table["all_sources"]
    )
    demand_per_period = (table["lead_time_demand"] / table["covered_periods"]).to_numpy()
    columns = [table[field.name].tolist() for field in fields(Order)]
    return table.assign(
        safety_stock=table["reorder_point"] - table["lead_time_demand"],
        cover=ratio(np.maximum(supply.to_numpy(), 0), demand_per_period, np.nan),
        why=pd.array([Order(*row).why() for row in zip(*columns, strict=True)], dtype="str"),
    )
