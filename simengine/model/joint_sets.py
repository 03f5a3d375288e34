"""Uncertainty sets over several locations' deviations, which lie one location after the other."""

from dataclasses import dataclass

import numpy as np

from simengine.arrays import Flags, Floats
from simengine.model.uncertainty import TOLERANCE, Budget, Slopes, UncertaintySet
from simengine.programs.program import Linear, Program


@dataclass(frozen=True)
class Product(UncertaintySet):
    """Each location's deviations lie in a set of its own."""

    parts: tuple[UncertaintySet, ...]

    def reach(self, dimension: int) -> float:
        return max(part.reach(dimension // len(self.parts)) for part in self.parts)

    def support(self, program: Program, slopes: Slopes) -> Linear:
        periods, total = slopes.dimension // len(self.parts), Linear.of(0.0, slopes.count)
        for place, part in enumerate(self.parts):
            own = np.flatnonzero(slopes.coordinate // periods == place)
            its = Slopes(
                slopes.count, periods, slopes.row[own], slopes.coordinate[own] % periods, slopes.value[own]
            )
            total += part.support(program, its)
        return total

    def point(self, program: Program, dimension: int) -> Linear:
        return Linear.stack([part.point(program, dimension // len(self.parts)) for part in self.parts])

    def contains(self, points: Floats) -> Flags:
        split = np.split(points, len(self.parts), axis=-1)
        return np.asarray(
            np.all([part.contains(own) for part, own in zip(self.parts, split, strict=True)], axis=0)
        )

    def extreme(self, direction: Floats) -> Floats:
        split = np.split(direction, len(self.parts))
        return np.concatenate([part.extreme(own) for part, own in zip(self.parts, split, strict=True)])


@dataclass(frozen=True)
class Pooled(Budget):
    """A budget for all locations together, and a smaller one for each."""

    own_budgets: tuple[float, ...] = ()

    def support(self, program: Program, slopes: Slopes) -> Linear:
        locations = len(self.own_budgets)
        location = slopes.coordinate // (slopes.dimension // locations)
        cells, cell = np.unique(slopes.row * locations + location, return_inverse=True)
        price, own_price, excess = (
            program.variables(n) for n in (slopes.count, len(cells), len(slopes.value))
        )
        for signed in (slopes.value, -slopes.value):
            program.require(price[slopes.row] + own_price[cell] + excess - signed, lower=0)
        own = (own_price * np.array(self.own_budgets)[cells % locations]).summed(
            cells // locations, slopes.count
        )
        return self.budget * price + own + excess.summed(slopes.row, slopes.count)

    def point(self, program: Program, dimension: int) -> Linear:
        up, down = program.variables(dimension, 0, 1), program.variables(dimension, 0, 1)
        location = np.arange(dimension) // (dimension // len(self.own_budgets))
        program.require((up + down).summed(location, len(self.own_budgets)), upper=self.own_budgets)
        program.require((up + down).sum(), upper=self.budget)
        return up - down

    def contains(self, points: Floats) -> Flags:
        used = np.abs(points).reshape(*points.shape[:-1], len(self.own_budgets), -1).sum(axis=-1)
        return np.asarray(
            super().contains(points) & (used <= np.array(self.own_budgets) + TOLERANCE).all(axis=-1)
        )

    def extreme(self, direction: Floats) -> Floats:
        split = np.split(direction, len(self.own_budgets))
        own = np.concatenate(
            [Budget(k).extreme(part) for k, part in zip(self.own_budgets, split, strict=True)]
        )
        steepest = np.argsort(-np.abs(direction), kind="stable")
        sizes = np.abs(own[steepest])
        point = np.zeros(len(own))
        point[steepest] = np.sign(own[steepest]) * (self.budget - np.cumsum(sizes) + sizes).clip(0, sizes)
        return point
