"""What a rule may bring besides its orders."""

from dataclasses import dataclass

import numpy as np

from simengine.arrays import Floats, Ints, pick
from simengine.model.terms import Terms
from simengine.model.uncertainty import DemandSet


@dataclass(frozen=True)
class Promise:
    """What a plan for one lane says that it will cost."""

    worst_case_cost: float | None = None
    expected_cost: float | None = None
    demand_set: DemandSet | None = None
    """On any path in this set the rule keeps every limit and costs at most `worst_case_cost`."""
    cost_per_period: float | None = None
    """In the long run, purchases aside."""
    gap: float | None = 0.0
    """How far above the method's optimum the plan may be, as a share; None if that is not known."""
    progress: tuple[dict[str, float], ...] = ()
    long_run_bounds: tuple[float, float] | None = None
    """The least cost per period of any policy, and this rule's, lie between these. Purchases are included."""


@dataclass(frozen=True)
class Targets:
    """What a rule steers the position by at one review. Arrays are (lanes,)."""

    order_up_to: Floats
    reorder_point: Floats | None = None
    """It orders only if the position is at or below this."""


@dataclass(frozen=True)
class Contract:
    """What the buyer signs before the first period."""

    commitments: Floats
    """(lanes, periods)"""
    capacity: Floats | None = None
    """(lanes,) bought from the main source, per period."""

    def select(self, lanes: Ints) -> "Contract":
        return Contract(
            pick(self.commitments, lanes), None if self.capacity is None else pick(self.capacity, lanes)
        )

    def signing_cost(self, terms: Terms) -> Floats:
        """(lanes, periods): changes from one commitment to the next, and the capacity bought."""
        agreed = terms.system.commitment
        assert agreed is not None
        change = np.diff(self.commitments, axis=1, prepend=agreed.initial)
        cost = np.maximum(terms.raise_cost * change, -terms.lower_cost * change)
        if agreed.capacity_cost is not None and self.capacity is not None:
            cost[:, 0] += agreed.capacity_cost * self.capacity
        return cost
