"""What the books of a history's deals do not show: how busy each period was, and how fast leftovers sell."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from simengine.arrays import Floats, Ints, ratio


@dataclass(frozen=True)
class Trade:
    """A history's items. Arrays are (items,), and `demand` is (items, periods)."""

    demand: Floats
    price: Floats
    holding_cost: Floats
    coming_demand: Floats
    """The forecast for one more contract after the test."""
    contract_periods: Floats

    @staticmethod
    def joined(parts: Sequence["Trade"]) -> "Trade":
        return Trade(
            *(np.concatenate(alike) for alike in zip(*(vars(part).values() for part in parts), strict=True))
        )

    def select(self, items: Ints) -> "Trade":
        return Trade(*(values[items] for values in vars(self).values()))

    @property
    def sales(self) -> Floats:
        """(items, periods), at list price."""
        return self.price[:, None] * np.maximum(self.demand, 0)

    def run_off_cost(self, extra: Floats) -> Floats:
        """Of holding the extra units that one more contract does not sell. None costs more than its price."""
        sold, rate = self.coming_demand, self.coming_demand / self.contract_periods
        # The k-th unit waits k / rate periods.
        worth_keeping = ratio(self.price * rate, self.holding_cost, otherwise=np.inf)
        kept = np.clip(np.where(rate > 0, worth_keeping, 0), sold, np.maximum(extra, sold))
        held = self.holding_cost * ratio(kept**2 - sold**2, 2 * rate)
        return np.asarray(held + self.price * np.maximum(extra - kept, 0))
