"""How far the states of a steady problem reach.

These are first guesses. Whether the best policy presses against them is checked after solving.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from simengine.model.system import System
from simengine.solver.stationary.grid import Grid

_LEAST_RISK, _MOST_RISK = 1e-6, 0.999
_SPARE = 2
# Beyond this many periods of life, waste is too far off to lower the level.
_LONGEST_LIFE = 50


@dataclass(frozen=True)
class Reach:
    """In steps: the deepest backlog, the most stock, and each source's largest order."""

    bottom: int
    top: int
    largest_orders: tuple[int, ...]

    @staticmethod
    def of(grid: Grid, tail: float) -> "Reach":
        """Far enough that the best policy should leave it with a chance of about `tail`."""
        steady, system = grid.steady, grid.steady.system
        covered = max(source.longest_lead_time for source in system.sources) + system.review_period
        risk, lots = _risk(grid, covered), [_lot(grid, source) for source in range(len(system.sources))]

        def most_needed(chance: float) -> float:
            return grid.quantile(covered + _outage(system, chance), 1 - chance) + _built_ahead(grid, chance)

        top = max(most_needed(risk), 0) + max(lots) + _unwanted(grid, tail) + _SPARE
        if not (steady.is_foldable or system.stock.lost_sales):
            # The shelf holds the position less what has been demanded while it was on the way.
            top -= grid.quantile(
                min(int(np.argmax(each.lead_time_chances > 0)) for each in system.sources), tail
            )
        bottom = 0.0
        if not system.stock.lost_sales:
            lowest_level = grid.quantile(covered, min(1 - risk, 0.5)) - 1.5 * risk * max(lots)
            bottom = (
                min(lowest_level - most_needed(tail), 0)
                - system.review_period * steady.mean / grid.step
                - _SPARE
            )

        # With lost sales no order exceeds the newsvendor's for one review (Morton).
        usual = max(
            grid.quantile(system.review_period, 1 - (risk if system.stock.lost_sales else 10 * tail)), 0
        )
        has_no_slots = steady.is_foldable and len(system.sources) == 1
        if any(source.outage_probability for source in system.sources):
            usual *= 2
        largest = [
            top - bottom if has_no_slots or source.outage_probability else usual + lot + 1
            for source, lot in zip(system.sources, lots, strict=True)
        ]
        return Reach(math.floor(bottom), math.ceil(top), tuple(map(math.ceil, largest)))

    @property
    def extent(self) -> int:
        return max(self.top - self.bottom, *self.largest_orders)

    def widened(self, bottom: bool, top: bool, orders: Sequence[bool]) -> "Reach":
        """Where each flag says that the best policy pressed against it."""

        def wider(extent: int) -> int:
            return extent + extent // 3 + _SPARE

        largest = zip(self.largest_orders, orders, strict=True)
        return Reach(
            bottom=-2 * wider(-self.bottom) if bottom else self.bottom,
            top=wider(self.top) if top else self.top,
            largest_orders=tuple(wider(size) if is_pressed else size for size, is_pressed in largest),
        )


def _risk(grid: Grid, covered: int) -> float:
    """The newsvendor's chance of running short, with the waste of a unit that is likely to expire."""
    steady, stock = grid.steady, grid.steady.system.stock
    holding = steady.holding_cost
    shortage = max(steady.shortage_cost, 0) + sum(extra for _, extra in stock.shortage_surcharges)
    risk = holding / (holding + shortage or 1)
    if stock.shelf_life and (lifetime := covered + stock.shelf_life - 1) <= _LONGEST_LIFE:
        (levels, chances), (over_life, life_chances) = grid.total(covered), grid.total(lifetime)
        expires, short = np.interp(levels, over_life, np.cumsum(life_chances), left=0), 1 - np.cumsum(chances)
        is_enough = shortage * short <= holding * (1 - short) + steady.waste_cost * expires / lifetime
        risk = short[is_enough.argmax()] if is_enough.any() else 0
    return float(np.clip(risk, _LEAST_RISK, _MOST_RISK))


def _lot(grid: Grid, source: int) -> float:
    """A generous order cycle's demand."""
    steady, terms, life = grid.steady, grid.steady.terms, grid.steady.system.stock.shelf_life
    holding = steady.holding_cost + (steady.waste_cost / life**2 if life else 0)
    waiting = 0 if steady.system.stock.lost_sales else 1 / steady.shortage_cost
    setup = terms.setup_cost[0, 0, source]
    economic = math.sqrt(2 * setup * steady.mean * (1 / (holding or 1e-9) + waiting))
    if life:
        economic = min(economic, life * steady.mean + steady.sd + waiting * setup)
    return float(max(1.3 * economic, terms.smallest_order[0, 0, source]) / grid.step)


def _outage(system: System, chance: float) -> float:
    """The periods down that are exceeded with this chance."""
    longest = 0.0
    for source in system.sources:
        down = source.outage_probability * source.outage_length
        if (share := down / (1 + down)) > chance:
            staying = np.clip(1 - 1 / source.outage_length, 1e-9, 1 - 1e-9)
            longest = max(longest, 1 + math.log(chance / share) / math.log(staying))
    return longest


def _built_ahead(grid: Grid, chance: float) -> float:
    """How far the supply falls behind under a capacity. One that never keeps up loses the sales."""
    supply = float(grid.steady.supply.sum())
    return _excursion(grid, supply, chance) if supply > grid.steady.mean else 0.0


def _unwanted(grid: Grid, chance: float) -> float:
    """The stock that floors and returns pile up."""
    system, floors = grid.steady.system, float(grid.steady.terms.forced_order.sum())
    returns = -2 * min(grid.quantile(1, chance), 0)
    if system.stock.shelf_life or not floors:
        return returns + floors / grid.step
    return returns + _excursion(grid, floors / system.review_period, chance)


def _excursion(grid: Grid, rate: float, chance: float) -> float:
    """How far demand strays from a steady flow at this rate, but for some chance (Kingman's bound)."""
    return math.log(1 / chance) * grid.steady.sd**2 / (2 * abs(rate - grid.steady.mean) * grid.step)
