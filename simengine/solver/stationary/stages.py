"""The events of a period, as steps between tables of values.

A table has an axis for the shelf, then one for each open order, then one for each source that can go down.
`before` takes the values after an event to those before it. `walk` moves a sample of states on through it.
"""

from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
from scipy import sparse

from simengine.arrays import Flags, Floats, Ints

Places = list[Ints]
"""For each axis, where each state of a sample lies on it."""
# Up to this many states, a dense product beats a sparse one.
_LARGEST_DENSE = 200


class Stage(Protocol):
    def before(self, values: Floats) -> Floats: ...

    def walk(self, places: Places, random: np.random.Generator) -> Places: ...


@dataclass
class Order:
    """One source's order, which goes to the shelf or into a slot of the pipeline."""

    axis: int
    opens_slot: bool
    """The axis is not there before the order."""
    quantities: Ints
    """Those allowed, in steps and in rising order."""
    costs: Floats
    leads_to: Ints
    """(places on the axis, quantities)"""
    outage_axis: int | None
    """Counted from the end. At 1 on this axis the source is down."""
    when_down: Ints
    """(places on the axis,): where ordering nothing leads."""
    choice: Ints = field(init=False)
    """For each state, the place in `quantities` of the best order. It is set by `choose`."""

    def before(self, values: Floats) -> Floats:
        least = self._least(values)
        if self.outage_axis is not None:
            nothing = values.take(self.when_down, self.axis)
            np.moveaxis(least, self.outage_axis, 0)[1] = np.moveaxis(nothing, self.outage_axis, 0)[1]
        return np.asarray(least.squeeze(self.axis) if self.opens_slot else least)

    def _least(self, values: Floats) -> Floats:
        return np.asarray(self._options(values).min(axis=self.axis + 1))

    def choose(self, values: Floats, tolerance: float) -> None:
        """Of orders that are as good within `tolerance`, the smallest."""
        options = self._options(values)
        is_best = options <= options.min(axis=self.axis + 1, keepdims=True) + tolerance
        choice = is_best.argmax(axis=self.axis + 1)
        self.choice = choice.squeeze(self.axis) if self.opens_slot else choice

    def walk(self, places: Places, random: np.random.Generator) -> Places:
        return self.placed(places, self.choice[tuple(places)])

    def placed(self, places: Places, choice: Ints) -> Places:
        places = list(places)
        if self.opens_slot:
            places.insert(self.axis, np.zeros_like(choice))
        here = places[self.axis]
        places[self.axis] = np.where(self.is_down(places), self.when_down[here], self.leads_to[here, choice])
        return places

    def is_down(self, places: Places) -> Flags:
        return np.zeros(1, dtype=bool) if self.outage_axis is None else places[self.outage_axis] == 1

    def _options(self, values: Floats) -> Floats:
        """With an axis for the quantity, just after `axis`."""
        if self.opens_slot and len(self.quantities) == values.shape[self.axis]:
            options = np.expand_dims(values, self.axis)
        else:
            options = values.take(self.leads_to, self.axis)
        if not self.costs.any():
            return options
        return options + self.costs.reshape(-1, *[1] * (values.ndim - self.axis - 1))


class AnyAmount(Order):
    """An order of nothing, or of any amount in a range, to a shelf that is one line of positions.

    Its cost is a setup and a price, so the best one is a running minimum, at a cost that does not grow with
    the range.
    """

    def _least(self, values: Floats) -> Floats:
        from scipy import ndimage  # Slow to import, and only this needs it.

        (_, least, *_, most), price = self.quantities, self.costs[-1] - self.costs[-2]
        width, places = most - least + 1, np.arange(len(values) + most)
        priced = price * places.reshape(-1, *[1] * (values.ndim - 1))
        reached = values.take(places, axis=0, mode="clip") + priced
        best = ndimage.minimum_filter1d(reached, width, axis=0, origin=-(width // 2))[least:][: len(values)]
        return np.asarray(np.minimum(values, best - priced[least:][: len(values)] + self.costs[1]))


@dataclass(frozen=True)
class Delivery:
    """A slot's goods come to the shelf, for certain or with some chance."""

    axis: int
    leads_to: Ints
    """(places on the shelf, places in the slot)"""
    chance: float = 1.0
    """At 1, the slot's axis is gone afterwards. Otherwise the goods leave it at place 0."""

    def before(self, values: Floats) -> Floats:
        emptied = values if self.chance == 1 else np.moveaxis(values, self.axis, 0)[0]
        delivered = np.moveaxis(emptied[self.leads_to], 1, self.axis)
        return delivered if self.chance == 1 else self.chance * delivered + (1 - self.chance) * values

    def walk(self, places: Places, random: np.random.Generator) -> Places:
        places, comes = list(places), random.random(len(places[0])) < self.chance
        places[0] = np.where(comes, self.leads_to[places[0], places[self.axis]], places[0])
        places[self.axis] = np.where(comes, 0, places[self.axis])
        if self.chance == 1:
            del places[self.axis]
        return places


@dataclass(frozen=True)
class Restocking:
    """The shelf passes from one period's close to the next one's opening, with nothing delivered."""

    leads_to: Ints

    def before(self, values: Floats) -> Floats:
        return values[self.leads_to]

    def walk(self, places: Places, random: np.random.Generator) -> Places:
        return [self.leads_to[places[0]], *places[1:]]


class Demand:
    """Customers are served, stock expires, and the close is charged."""

    def __init__(self, leads_to: Ints, chances: Floats, costs: Floats, closing_states: int) -> None:
        """`leads_to` is (places on the shelf, demands), and `costs` is the mean at each place."""
        self.leads_to, self.chances, self.costs = leads_to, chances, costs
        rows = np.arange(len(leads_to)).repeat(len(chances))
        entries = np.tile(chances, len(leads_to))
        matrix = sparse.csr_array((entries, (rows, leads_to.ravel())), (len(leads_to), closing_states))
        self.matrix = matrix.toarray() if closing_states <= _LARGEST_DENSE else matrix

    def before(self, values: Floats) -> Floats:
        expected = self.matrix @ values.reshape(len(values), -1)
        expected += self.costs[:, None]
        return np.asarray(expected.reshape(-1, *values.shape[1:]))

    def walk(self, places: Places, random: np.random.Generator) -> Places:
        demand = random.choice(len(self.chances), len(places[0]), p=self.chances)
        return [self.leads_to[places[0], demand], *places[1:]]


@dataclass(frozen=True)
class Outage:
    """A source goes down or comes back."""

    axis: int
    """Counted from the end."""
    down_next: Floats
    """The chance of being down in the next period, if it is up and if it is down."""

    def before(self, values: Floats) -> Floats:
        up, down = values.take([0], self.axis), values.take([1], self.axis)
        return np.concatenate([up + chance * (down - up) for chance in self.down_next], axis=self.axis)

    def walk(self, places: Places, random: np.random.Generator) -> Places:
        places = list(places)
        places[self.axis] = (random.random(len(places[0])) < self.down_next[places[self.axis]]).astype(
            np.int64
        )
        return places
