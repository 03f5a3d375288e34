"""Contracts that follow one another on a history."""

from dataclasses import dataclass, replace

import numpy as np

from simengine.arrays import Floats
from simengine.model.terms import Terms


@dataclass(frozen=True)
class Renewal:
    periods: int
    """Each contract fixes the orders of so many periods, and ends with the period of its last delivery."""
    leftover_value: float = 1.0
    """The share of the stock on hand that is still of use when a contract ends."""

    def write_offs(self, terms: Terms, tested: int) -> Floats | None:
        """(periods,): the share of the stock that is lost at each close. The test's end ends a contract."""
        if self.leftover_value == 1:
            return None
        since_first_delivery = np.arange(1, terms.periods + 1) - terms.system.lead_times[0]
        is_end = (since_first_delivery > 0) & (since_first_delivery % self.periods == 0)
        if tested:
            is_end[tested - 1], is_end[tested:] = True, False
        return np.where(is_end, 1 - self.leftover_value, 0.0)

    def afresh(self, terms: Terms) -> Terms:
        """A flexible contract charges for changes within it, and not for its first commitment."""
        is_first = np.arange(terms.periods) % self.periods == 0
        return replace(
            terms,
            raise_cost=np.where(is_first, 0, terms.raise_cost),
            lower_cost=np.where(is_first, 0, terms.lower_cost),
        )
