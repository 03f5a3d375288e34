"""A steady problem on a grid, as the stages that lead from one review to the next."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from simengine.arrays import Floats, Ints
from simengine.model.terms import surcharge
from simengine.solver.stationary.grid import Grid
from simengine.solver.stationary.reach import Reach
from simengine.solver.stationary.shelf import Shelf, serve
from simengine.solver.stationary.stages import AnyAmount, Delivery, Demand, Order, Outage, Restocking, Stage

_MOST_AXES = 30
# Tables over the shelf are built once, but cost this many times as much per entry as an iteration.
_BUILDING = 2
# It takes as long as this many quantities would, one by one.
_RUNNING_MINIMUM = 8


@dataclass(frozen=True)
class Slot:
    """Goods on the way. Sure lead times share slots by due date; a random one has its own, by order date."""

    source: int | None
    """None for sure lead times."""
    time: int
    """The periods until it is due, or for a random lead time those since it was placed."""
    quantities: Ints
    """What it can hold, in steps, from 0 up."""


class Chain:
    """Only sizes are worked out at first, so that a problem that is too large is refused at once."""

    def __init__(self, grid: Grid, reach: Reach) -> None:
        self.grid, self.reach = grid, reach
        self.steady = steady = grid.steady
        self.system = system = steady.system
        self.shelf = Shelf(system.stock.shelf_life or 1, reach.bottom, reach.top)
        self.closing = self.shelf.aged() if system.stock.shelf_life else self.shelf
        self.folded = min(system.lead_times) if steady.is_foldable else 0
        """What is due within this many periods counts as on the shelf."""
        self.unsure = [place for place, source in enumerate(system.sources) if source.outage_probability]
        self.menus = [grid.orders(source, largest) for source, largest in enumerate(reach.largest_orders)]
        self.in_turn = sorted(range(len(self.menus)), key=lambda source: system.lead_times[source])

        # From an empty pipeline, the slots at a review settle once the first orders have all come.
        self._slots: list[Slot] = []
        longest = max(source.longest_lead_time for source in system.sources) - self.folded
        for _ in range(longest // system.review_period + 2):
            self.slots, self.cells, self.work = list(self._slots), 0, 0
            """At a review; the entries of the largest table; and the effort of one period, in entries."""
            self._makers: list[Callable[[], Stage]] = []
            self._review_cycle()
            if len(self._slots) > _MOST_AXES:
                self.cells = max(self.cells, 2**longest)
                break
        self.work = max(self.work, self.shelf.size * len(grid.demand[0]) // 4)
        self.cells = max(self.cells, _BUILDING * self.shelf.size * (len(grid.demand[0]) + self.shelf.lives))

    @property
    def shape(self) -> tuple[int, ...]:
        return (self.shelf.size, *(len(slot.quantities) for slot in self.slots), *[2] * len(self.unsure))

    @cached_property
    def stages(self) -> list[Stage]:
        return [make() for make in self._makers]

    @property
    def orders(self) -> list[Order]:
        """For the sources `in_turn`."""
        return [stage for stage in self.stages if isinstance(stage, Order)]

    def _review_cycle(self) -> None:
        for source in self.in_turn:
            self._order(source)
        self._deliver(self.shelf, only_new=True)
        for _ in range(self.system.review_period):
            self._count(1, 1)
            self._makers.append(lambda: self._demand)
            self._slots = [replace(s, time=s.time + (-1 if s.source is None else 1)) for s in self._slots]
            for place, source in enumerate(self.unsure):
                self._makers.append(partial(self._outage, source, place - len(self.unsure)))
            self._deliver(self.closing, only_new=False)

    def _count(self, times: int, work: int) -> None:
        states = (
            self.shelf.size * math.prod(len(slot.quantities) for slot in self._slots) * 2 ** len(self.unsure)
        )
        self.cells, self.work = max(self.cells, states * times), max(self.work, states * work)

    def _is_any_amount(self, source: int) -> bool:
        menu = self.menus[source]
        is_range = len(menu) > _RUNNING_MINIMUM and menu[0] == 0 and menu[-1] - menu[1] == len(menu) - 2
        return bool(is_range and self.shelf.lives == 1 and not self.system.sources[source].surcharges)

    def _order(self, source: int) -> None:
        supplier, menu = self.system.sources[source], self.menus[source]
        owner, time = (
            (source, 0) if supplier.random_lead_time else (None, supplier.planned_lead_time - self.folded)
        )
        is_any_amount = (owner, time) == (None, 0) and self._is_any_amount(source)
        self._count(len(menu), _RUNNING_MINIMUM if is_any_amount else len(menu))
        if (owner, time) == (None, 0):
            self._makers.append(partial(self._order_to_shelf, source))
            return
        shared = [
            place for place, slot in enumerate(self._slots) if (slot.source, slot.time) == (owner, time)
        ]
        place = shared[0] if shared else len(self._slots)
        held = self._slots[place].quantities if shared else np.zeros(1, dtype=np.int64)
        slot = Slot(owner, time, _sums(held, menu))
        self._slots[place : place + 1] = [slot]
        self._makers.append(partial(self._order_to_slot, source, 1 + place, not shared, held, slot))

    def _order_to_slot(self, source: int, axis: int, opens_slot: bool, held: Ints, slot: Slot) -> Order:
        leads_to = np.searchsorted(slot.quantities, held[:, None] + self.menus[source])
        return self._ordering(source, axis, opens_slot, leads_to, np.searchsorted(slot.quantities, held))

    def _order_to_shelf(self, source: int) -> Order:
        leads_to = self.shelf.after_delivery(self.shelf.states, self.menus[source])
        return self._ordering(source, 0, False, leads_to, np.arange(self.shelf.size))

    def _ordering(self, source: int, axis: int, opens_slot: bool, leads_to: Ints, when_down: Ints) -> Order:
        terms, menu = self.steady.terms, self.menus[source]
        units = self.grid.step * menu.astype(float)
        costs = (terms.unit_cost[0, 0, source] - self.steady.price) * units
        costs += terms.setup_cost[0, 0, source] * (menu > 0) + surcharge(
            units, self.system.sources[source].surcharges
        )
        outage_axis = self.unsure.index(source) - len(self.unsure) if source in self.unsure else None
        kind = AnyAmount if axis == 0 and self._is_any_amount(source) else Order
        return kind(axis, opens_slot, menu, costs, leads_to, outage_axis, when_down)

    def _deliver(self, shelf: Shelf, only_new: bool) -> None:
        """The sure deliveries come first, as each takes an axis away. `shelf` is the one before them."""
        for is_sure in (True, False):
            for slot in list(self._slots):
                chance = 0.0 if only_new and (slot.source is None or slot.time) else self._chance(slot)
                if chance == 0 or (chance == 1) != is_sure:
                    continue
                place = next(place for place, each in enumerate(self._slots) if each is slot)
                self._makers.append(partial(self._delivery, shelf, slot, 1 + place, chance))
                if is_sure:
                    del self._slots[place]
                shelf = self.shelf
            if shelf is not self.shelf:
                self._makers.append(lambda: Restocking(self.shelf.place(self.shelf.reopened(self.closing))))
                shelf = self.shelf

    def _chance(self, slot: Slot) -> float:
        """That the slot's goods come now, if they have not yet."""
        if slot.source is None:
            return float(slot.time == 0)
        chances = self.system.sources[slot.source].lead_time_chances[slot.time :]
        return float(chances[0] / chances.sum())

    def _delivery(self, shelf: Shelf, slot: Slot, axis: int, chance: float) -> Delivery:
        return Delivery(axis, self.shelf.after_delivery(self.shelf.reopened(shelf), slot.quantities), chance)

    def _outage(self, source: int, axis: int) -> Outage:
        supplier = self.system.sources[source]
        return Outage(axis, np.array([supplier.outage_probability, 1 - 1 / supplier.outage_length]))

    @cached_property
    def _demand(self) -> Demand:
        steady, stock, step = self.steady, self.system.stock, self.grid.step
        values, chances = self.grid.demand
        values, chances = values[chances > 0], chances[chances > 0]
        leads_to, costs = np.empty((self.shelf.size, len(values)), dtype=np.int64), np.zeros(self.shelf.size)
        # A backlog below the grid is bought at once from the dearest source, or it would be forgiven.
        dearest = steady.terms.unit_cost.max() - steady.price + steady.shortage_cost
        for column, (demand, chance) in enumerate(zip(values.tolist(), chances, strict=True)):
            served = serve(self.shelf.states, demand, stock.lost_sales, bool(stock.shelf_life))
            closing = served.closing[:, -1]
            leads_to[:, column] = self.closing.place(served.closing)
            charges = steady.waste_cost * served.wasted + dearest * np.maximum(self.reach.bottom - closing, 0)
            costs += chance * step * charges
            if not steady.is_foldable:
                costs += chance * self._stock_cost(closing.clip(0), served.short)
        if steady.is_foldable:
            for demand, chance in zip(
                *self.grid.total(self.folded + 1 - self.system.order_after_demand), strict=True
            ):
                net = self.shelf.states[:, -1] - demand
                costs += chance * self._stock_cost(net.clip(0), (-net).clip(0))
        return Demand(leads_to, chances, costs, self.closing.size)

    def _stock_cost(self, held: Ints, short: Ints) -> Floats:
        steady, stock = self.steady, self.system.stock
        units_held, units_short = self.grid.step * np.array([held, short], dtype=float)
        holding = steady.holding_cost * units_held + surcharge(units_held, stock.holding_surcharges)
        shortage = steady.shortage_cost * units_short + surcharge(units_short, stock.shortage_surcharges)
        return np.asarray(holding + shortage)


def _sums(held: Ints, menu: Ints) -> Ints:
    """What a slot can hold after an order, or after none."""
    return np.flatnonzero(np.convolve(np.bincount(held), np.bincount(np.append(0, menu))))
