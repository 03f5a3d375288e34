"""What stock at one place in a network can still do for its customers, and when."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from simengine.arrays import Floats, sums_until
from simengine.model.network import Network


@dataclass(frozen=True)
class Flows:
    network: Network
    lead_times: Floats
    review_period: int
    mean: Floats
    """(locations, periods from now): the forecast for each one's own customers."""

    @cached_property
    def _waits(self) -> Floats:
        return self.network.waits(self.lead_times, self.review_period)

    @cached_property
    def onward(self) -> Floats:
        """(locations,): from a delivery until it is on the shelves of the echelon, on average."""
        network, from_outside = self.network, self.network.from_top(self._waits)
        weights = np.maximum(self.mean.mean(axis=1), 0) + 1e-9 * (network.children == 0)
        on_shelf = network.echelon(weights * from_outside) / network.echelon(weights)
        return np.asarray(on_shelf - from_outside + self._waits - self.lead_times).round(3)

    @cached_property
    def covered(self) -> Floats:
        """(locations,): the periods whose demand an order has to cover."""
        return self.lead_times + self.onward + self.review_period

    def demand_until(self, periods: Floats) -> Floats:
        """(locations,): each echelon's."""
        return sums_until(self.network.echelon(self.mean), periods[:, None])[:, 0]

    def stranded(self, position: Floats, spare: Floats) -> Floats:
        """(locations, paths): the part of each echelon's `position` that cannot serve the rest of it.

        Nothing is sent back. So a location that shares its parent counts only for its demand until an order
        of the location above has had to cover it, and for its `spare` stock.
        """
        network, found = self.network, np.zeros(position.shape)
        claimants = network.children.astype(float) + self.mean.any(axis=1)
        has_rivals = network.of_parent(claimants) > 1
        for depth, tier in enumerate(network.tiers[:-1] if has_rivals.any() else []):
            useful = self.demand_until(network.since_tier(self._waits, depth) + self.covered) + spare
            most, idle = np.where(has_rivals, useful, np.inf)[:, None], np.zeros(position.shape)
            for below in reversed(network.tiers[depth + 1 :]):
                idle[below] = np.maximum(network.of_children(idle), position - most)[below]
            found[tier] = network.of_children(idle)[tier]
        return found

    def short_before(self, stock: Floats, due: Floats) -> Floats:
        """(locations, paths): the most by which an echelon's forecast exceeds its supply while today's order
        is on its way to the shelves. `due` is (locations, paths, periods until due).
        """
        network, waiting = self.network, np.floor(self.lead_times + self.onward + 0.5)
        period = np.arange(min(int(waiting.max()), self.mean.shape[1]))
        if not len(period):
            return np.zeros(stock.shape)
        arrived = stock[..., None] + np.pad(due, ((0, 0), (0, 0), (0, len(period)))).cumsum(axis=2)
        # A depot's stock needs no wait for a review, if this is one.
        sent = period - np.floor(self.onward - self._waits + self.lead_times + 0.5).astype(np.int64)[:, None]
        on_shelves = np.take_along_axis(arrived, sent.clip(0)[:, None], axis=2) * (sent >= 0)[:, None]
        short = network.echelon(self.mean[:, None, period].cumsum(axis=2) - on_shelves)
        return np.asarray(np.where((period < waiting[:, None])[:, None], short, 0).max(axis=2).clip(0))
