"""The states of the stock on hand, in steps of a grid.

A state is the units with at most 1, 2, ... periods of life left. The last entry is then the whole stock, and
is negative for a backlog. Without a shelf life it is the only entry.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from simengine.arrays import Floats, Ints

Stocks = Ints
"""(..., lives)"""


class Served(NamedTuple):
    closing: Stocks
    short: Ints
    """The sales lost, or the closing backlog."""
    wasted: Ints


@dataclass(frozen=True)
class Shelf:
    lives: int
    """0 where all stock expires at each close, so that at most a backlog is carried over."""
    bottom: int
    top: int

    @property
    def size(self) -> int:
        return math.comb(self.top + self.lives, self.lives) - self.bottom

    @cached_property
    def states(self) -> Stocks:
        """In the order of `place`: the backlogs, and then by the whole stock."""
        stocks = np.arange(self.top + 1 if self.lives else 1)[:, None]
        for _ in range(self.lives - 1):
            choices = stocks[:, 0] + 1
            older = np.arange(choices.sum()) - np.repeat(np.cumsum(choices) - choices, choices)
            stocks = np.column_stack([older, np.repeat(stocks, choices, axis=0)])
        backlogs = np.zeros((-self.bottom, stocks.shape[1]), dtype=np.int64)
        backlogs[:, -1] = np.arange(self.bottom, 0)
        return np.vstack([backlogs, stocks])

    def place(self, stocks: Stocks) -> Ints:
        """By the combinatorial number system. What lies beyond the grid is taken to lie on its edge."""
        held = stocks.clip(0, self.top)
        rank = sum(self._ranks[life][held[..., life]] for life in range(self.lives))
        return np.asarray(rank + stocks[..., -1].clip(self.bottom, 0) - self.bottom)

    @cached_property
    def _ranks(self) -> Ints:
        units = range(self.top + 1)
        return np.array(
            [[math.comb(count + life, life + 1) for count in units] for life in range(self.lives)]
        )

    def after_delivery(self, stocks: Stocks, quantities: Ints) -> Ints:
        """(stocks, quantities): the places. A delivery is the freshest stock."""
        grown = np.repeat(stocks[:, None], len(quantities), axis=1)
        grown[..., -1] += quantities
        return self.place(grown)

    def aged(self) -> "Shelf":
        """At the close, when no unit has its whole life left."""
        return Shelf(self.lives - 1, self.bottom, self.top)

    def reopened(self, closing: "Shelf") -> Stocks:
        """The states of the closing shelf, as this one counts them."""
        if closing.lives in (0, self.lives):
            return closing.states
        return np.column_stack([closing.states.clip(0), closing.states[:, -1]])


def serve(stocks: Stocks, demand: int, lost_sales: bool, expires: bool) -> Served:
    """Oldest first. A negative demand is a return, and is as fresh as a delivery."""
    net = stocks[:, -1] - demand
    short, net = np.maximum(-net, 0), np.maximum(net, 0) if lost_sales else net
    left = np.column_stack([np.maximum(stocks[:, :-1] - max(demand, 0), 0), net])
    if not expires:
        return Served(left, short, np.zeros_like(short))
    wasted = np.maximum(left[:, 0], 0)
    return Served((left if left.shape[1] == 1 else left[:, 1:]) - wasted[:, None], short, wasted)


def total_of(chances: Floats, periods: int) -> Floats:
    """The distribution of the sum of independent periods."""
    size = periods * (len(chances) - 1) + 1
    total = np.maximum(np.fft.irfft(np.fft.rfft(chances, 2 * size) ** periods)[:size], 0)
    return np.asarray(total / total.sum())
