"""Relative value iteration (Puterman, "Markov Decision Processes", section 8.5).

In every round, the least and the greatest change in a state's value bound the optimal cost, and the rule that
is read off the values costs no more than the greatest.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from simengine.arrays import Floats
from simengine.solver.stationary.chain import Chain
from simengine.solver.stationary.stages import Demand, Order

# Only this share of each change is taken, or a chain that runs in cycles would never settle.
_DAMPING = 0.85
# The gap between the bounds at which to stop, as a share: for a small chain, and a large one.
_CLOSE, _CLOSE_ENOUGH, _LARGE = 1e-6, 2e-4, 100_000
_WIDEST_GAP = 1e-3
# Work is table entries over all rounds. Each round takes as long as this many more would.
_OVERHEAD = 20_000
_WALKERS, _REVIEWS_WALKED = 2000, 300


@dataclass(frozen=True)
class Pressure:
    """The shares of reviews at which the best policy is on an edge of the grid."""

    bottom: float
    top: float
    largest_orders: Floats


class Bounds(NamedTuple):
    """On the cost per period, beyond that of all demand at the lowest price."""

    low: float
    high: float
    have_met: bool
    work: float


def iterate(chain: Chain, most_work: float) -> Bounds:
    """The chain's orders keep their best choices."""
    values, periods = np.zeros(chain.shape), chain.system.review_period
    tolerance = _CLOSE if chain.work < _LARGE else _CLOSE_ENOUGH
    steady = chain.steady
    least_cost = (
        1e-3 * chain.grid.step * max(steady.holding_cost, abs(steady.shortage_cost), steady.waste_cost)
    )
    work, gap, high = 0.0, np.inf, 0.0
    while work < most_work:
        work += (chain.work + _OVERHEAD) * periods
        change = _earlier(chain, values) - values
        low, high = change.min(), change.max()
        gap = (high - low) / max(abs(high), least_cost)
        if gap <= tolerance:
            break
        values += _DAMPING * (change - low)
    change = _earlier(chain, values, choose_within=1e-9 * max(abs(high), least_cost)) - values
    return Bounds(
        float(change.min() / periods), float(change.max() / periods), have_met=gap <= _WIDEST_GAP, work=work
    )


def _earlier(chain: Chain, values: Floats, choose_within: float | None = None) -> Floats:
    for stage in reversed(chain.stages):
        if choose_within is not None and isinstance(stage, Order):
            stage.choose(values, choose_within)
        values = stage.before(values)
    return values


def pressure(chain: Chain) -> Pressure:
    """From a sample of states that follow the chosen orders. The first third of their walk does not count."""
    random, shelf, reach = np.random.default_rng(0), chain.shelf, chain.reach
    places = [np.full(_WALKERS, -reach.bottom), *np.zeros((len(chain.shape) - 1, _WALKERS), dtype=np.int64)]
    stock = shelf.states[:, -1]
    at_bottom, at_top, at_largest = 0.0, 0.0, np.zeros(len(chain.menus))
    warm_up = _REVIEWS_WALKED // 3
    for review in range(_REVIEWS_WALKED):
        weight = (review >= warm_up) / (_REVIEWS_WALKED - warm_up)
        at_bottom += weight * np.mean(stock[places[0]] == reach.bottom)
        sources = iter(chain.in_turn)
        for stage in chain.stages:
            if isinstance(stage, Order):
                source, order = next(sources), stage.quantities[stage.choice[tuple(places)]]
                is_largest = (order >= reach.largest_orders[source]) & ~stage.is_down(places)
                at_largest[source] += weight * is_largest.mean()
            if isinstance(stage, Demand):
                at_top += weight * np.mean(stock[places[0]] == reach.top)
            places = stage.walk(places, random)
    can_grow = [
        len(chain.grid.orders(source, 2 * int(menu[-1]) + 1)) > len(menu)
        for source, menu in enumerate(chain.menus)
    ]
    return Pressure(at_bottom if reach.bottom < 0 else 0.0, at_top, np.where(can_grow, at_largest, 0))
