"""Order lines, the lots that they come in, and what each further lot of one saves."""

from dataclasses import dataclass

import numpy as np

from simengine.arrays import Floats, Ints, ratio
from simengine.sharing.columns import Columns
from simengine.sharing.curves import Curve

NOISE = 1e-9
# Beyond a curve's own points, a range of quantities is tried at these shares of its width.
_SHARES = np.geomspace(1e-4, 1, 20)


@dataclass(frozen=True)
class Lines(Columns):
    """One for each item and source."""

    supplier: Ints
    price: Floats
    unit: Floats
    """A pack, or 1 in whole units, or else 0."""
    smallest: Floats
    setup_cost: Floats
    room: Floats
    """The most that the item's own limits allow."""

    def rounded_up(self, quantity: Floats) -> Floats:
        """`quantity` is (lines,) or (lines, several)."""
        unit, smallest = (_beside(each, quantity) for each in (self.unit, self.smallest))
        in_lots = np.where(unit > 0, unit * np.ceil(ratio(quantity, unit) - 1e-7), quantity)
        return np.where(in_lots > 0, np.maximum(in_lots, smallest), 0.0)

    def rounded_down(self, quantity: Floats) -> Floats:
        finite = np.where(np.isfinite(quantity), quantity, 0)
        in_lots = self.unit * np.floor(ratio(finite, self.unit) + NOISE)
        in_lots = np.where((self.unit > 0) & np.isfinite(quantity), in_lots, quantity)
        return np.where(in_lots >= self.smallest * (1 - NOISE), in_lots, 0.0)


def _beside(values: Floats, other: Floats) -> Floats:
    return values if other.ndim == 1 else values[:, None]


@dataclass(frozen=True)
class Worth(Columns):
    """Each line's expected holding and shortage cost, by the quantity ordered."""

    curve: Curve
    position: Floats
    surplus_from: Floats
    """From this quantity on, units are left for the next order's periods."""
    surplus_cost: Floats
    """Per square unit: each of them waits behind the others."""

    def cost(self, quantity: Floats) -> Floats:
        position, start, rate = (
            _beside(each, quantity) for each in (self.position, self.surplus_from, self.surplus_cost)
        )
        return np.asarray(self.curve.at(position + quantity) + rate * np.maximum(quantity - start, 0) ** 2)


@dataclass(frozen=True)
class Steps:
    """Ranges of quantity over which a unit saves the same. A line's follow each other, and save ever less."""

    line: Ints
    bottom: Floats
    top: Floats
    saving: Floats
    """Per unit."""
    first: Floats
    """(lines,): the least that is worth ordering."""

    @staticmethod
    def of(lines: Lines, worth: Worth, low: Floats, high: Floats) -> "Steps":
        """Between two quantities that the lots allow."""
        spread = low[:, None] + (high - low)[:, None] * _SHARES
        tops = np.hstack([worth.curve.positions - worth.position[:, None], spread])
        tops = np.sort(lines.rounded_up(tops).clip(low[:, None], high[:, None]), axis=1)
        # A part of an order needs a whole setup, but saves that part of a later one.
        setup = np.where(low > 0, 0, lines.setup_cost)[:, None]
        saved = worth.cost(low)[:, None] - worth.cost(tops) - setup * (1 - ratio(tops, high[:, None]))
        saved = np.where(tops > low[:, None], saved, 0)
        best = np.where(tops > 0, ratio(saved, tops), -np.inf).argmax(axis=1)
        first = np.where(setup[:, 0] > 0, tops[np.arange(len(tops)), best], lines.smallest)
        is_too_few = (tops < first[:, None]) & (low == 0)[:, None]
        tops, saved = np.where(is_too_few, 0, tops), np.where(is_too_few, 0, saved)

        bottoms = np.hstack([low[:, None], tops[:, :-1]])
        is_step = tops > bottoms
        saving = np.where(is_step, ratio(np.diff(saved, axis=1, prepend=0), tops - bottoms), np.inf)
        saving = np.minimum.accumulate(saving, axis=1)
        return Steps(np.nonzero(is_step)[0], bottoms[is_step], tops[is_step], saving[is_step], first)

    def ranked(self, weight: Floats, group: Ints) -> Ints:
        """By group, and then by the saving per unit of `weight`. Both are (lines,)."""
        per_weight = ratio(self.saving, weight[self.line], np.inf)
        return np.lexsort((-per_weight, group[self.line]))

    def saved(self, quantity: Floats) -> Floats:
        """(lines,)"""
        taken = (quantity[self.line] - self.bottom).clip(0, self.top - self.bottom)
        return np.bincount(self.line, taken * self.saving, len(quantity)).astype(float)
