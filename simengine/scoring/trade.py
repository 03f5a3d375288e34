"""What the books of a history's deals do not show: the sales behind them, and what may yet go wrong."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from simengine.arrays import Floats, Ints, ratio

# Sized on synthetic demand, so that a buyer who only breaks even seems to gain about once in 40.
_PER_VARIATION, _MOST_VARIATION = 1.5, 3.0


@dataclass(frozen=True)
class Trade:
    """A history's items. Arrays are (items,), and `demand` is (items, periods)."""

    demand: Floats
    price: Floats
    holding_cost: Floats
    coming_demand: Floats
    """The forecast for one more contract after the test."""
    contract_periods: Floats
    variation: Floats
    """The coefficient of variation of the whole history."""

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

    def bad_luck(self, stock_cost: Floats) -> Floats:
        """A test of few contracts may have missed a bad one, and the more so the lumpier demand is."""
        contracts = np.maximum(self.demand.shape[1] / self.contract_periods, 1)
        worse_by = 1 + _PER_VARIATION * np.minimum(self.variation, _MOST_VARIATION)
        return np.where(self.variation > 0, worse_by * stock_cost / contracts, 0)

    def run_off_cost(self, extra: Floats) -> Floats:
        """Of holding the extra units that one more contract does not sell. None costs more than its price."""
        sold, rate = self.coming_demand, self.coming_demand / self.contract_periods
        # The k-th unit waits k / rate periods.
        worth_keeping = ratio(self.price * rate, self.holding_cost, otherwise=np.inf)
        kept = np.clip(np.where(rate > 0, worth_keeping, 0), sold, np.maximum(extra, sold))
        held = self.holding_cost * ratio(kept**2 - sold**2, 2 * rate)
        return np.asarray(held + self.price * np.maximum(extra - kept, 0))
