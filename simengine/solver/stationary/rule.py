"""The orders that value iteration chose, looked up from the simulator's state."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from simengine.arrays import Floats, Ints
from simengine.contract import Promise, State
from simengine.solver.stationary.chain import Chain, Slot
from simengine.solver.stationary.stages import Places

_MOST_STRETCHES = 8


@dataclass(frozen=True)
class TableRule:
    """A state that is off the grid gets the order that leads where the nearest point's does."""

    chain: Chain
    promise: Promise | None = None

    def order(self, state: State) -> Floats:
        chain, step, problem = self.chain, self.chain.grid.step, state.problem
        places, excess = self._places(state)
        orders = np.zeros(state.capacity.shape)
        for source, stage in zip(chain.in_turn, chain.orders, strict=True):
            choice = stage.choice[tuple(places)]
            planned = step * np.where(stage.is_down(places), 0, stage.quantities[choice])
            orders[:, source] = self._allowed(planned - excess, planned, source)
            excess = excess + orders[:, source] - planned
            places = stage.placed(places, choice)
        arrives = state.step + np.array(problem.system.lead_times) < problem.periods
        return orders if problem.ending.goes_on else np.where(arrives, orders, 0)

    def _allowed(self, wanted: Floats, planned: Floats, source: int) -> Floats:
        terms = self.chain.steady.terms
        smallest, pack = terms.smallest_order[0, 0, source], terms.pack_size[0, 0, source]
        order = np.maximum(pack * np.round(wanted / pack) if pack else wanted, smallest)
        is_placed = (planned > 0) & (wanted > smallest / 2)
        return np.where(is_placed, order, 0).clip(terms.floor[0, 0, source], terms.capacity[0, 0, source])

    def _places(self, state: State) -> tuple[Places, Floats]:
        """And the units of the position that they leave out."""
        chain, step, shelf = self.chain, self.chain.grid.step, self.chain.shelf
        in_slots = [_nearest(slot.quantities, self._held(state, slot) / step) for slot in chain.slots]
        on_the_way = step * sum(slot.quantities[at] for slot, at in zip(chain.slots, in_slots, strict=True))
        # What no slot can hold, such as a large opening order, is taken to be on the shelf.
        stock = state.position - on_the_way
        stocks = np.zeros((len(stock), shelf.lives))
        if state.stock_by_age is not None:
            by_life = np.pad(state.stock_by_age, ((0, 0), (0, shelf.lives - state.stock_by_age.shape[1])))
            stocks = np.minimum(np.cumsum(by_life[:, ::-1], axis=1), np.maximum(stock, 0)[:, None])
        stocks[:, -1] = stock
        on_shelf = shelf.place(np.floor(stocks / step + 0.5).astype(np.int64))
        are_down = [(state.capacity[:, source] == 0).astype(np.int64) for source in chain.unsure]
        return [on_shelf, *in_slots, *are_down], stock - step * shelf.states[on_shelf, -1]

    def _held(self, state: State, slot: Slot) -> Floats:
        if slot.source is None:
            orders, column = state.due, self.chain.folded + slot.time
        else:
            orders, column = state.undated[slot.source], slot.time
        return orders[:, column] if column < orders.shape[1] else np.zeros(len(state.stock))

    def words(self, period: int, source: int) -> str:
        if period % self.chain.system.review_period:
            return "no order"
        return self._by_position or f"look the order up among {np.prod(self.chain.shape):,} states"

    @cached_property
    def _by_position(self) -> str:
        """Where the position alone decides, the stretches of it that have one order or one level."""
        chain, step = self.chain, self.chain.grid.step
        if chain.slots or chain.shelf.lives > 1 or len(chain.orders) > 1:
            return ""
        (stage,), position = chain.orders, chain.shelf.states[:, 0]
        orders = stage.quantities[stage.choice.reshape(len(position), -1)[:, 0]]
        texts, start = [], 0
        while start < len(position) and orders[start:].any():
            same_level = _run(position[start:] + orders[start:])
            same_order = _run(orders[start:])
            what = f"up to {step * (position[start] + orders[start]):.6g}"
            what = what if same_level >= same_order else f"{step * orders[start]:.6g}"
            start += max(same_level, same_order)
            last = start - 1 - (orders[start - 1] == 0 and same_level > same_order)
            texts.append(f"{what} if at or below {step * position[last]:.6g}")
        if len(texts) > _MOST_STRETCHES:
            return ""
        return "order " + ", else ".join(texts) if texts else "no order"


def _run(values: Ints) -> int:
    """How many of the first values are equal."""
    return int(np.append(values != values[0], True).argmax())


def _nearest(quantities: Ints, amounts: Floats) -> Ints:
    return np.searchsorted((quantities[1:] + quantities[:-1]) / 2, amounts, side="right")
