"""Lowering one tree of locations to a robust LP, and the set of demand paths that it plans for."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from simengine.arrays import Flags, Floats, Ints
from simengine.contract import Problem
from simengine.model.joint_sets import Pooled, Product
from simengine.model.lifting import Lifted
from simengine.model.network import Network
from simengine.model.uncertainty import Box, DemandSet, UncertaintySet
from simengine.solver.demand_sets import half_width
from simengine.solver.rules.inventory import Frame, StockPointRows, most_demand_in
from simengine.solver.units import Units


@dataclass(frozen=True)
class Tree:
    """From the top down, with one lane for each location."""

    network: Network
    problems: Sequence[Problem]

    @property
    def periods(self) -> int:
        return self.problems[0].periods

    @cached_property
    def sellers(self) -> Ints:
        """The locations with customers. A tree without any still has coordinates."""
        sells = [bool(each.forecast.mean.any() or each.forecast.sd.any()) for each in self.problems]
        return np.flatnonzero(sells) if any(sells) else np.array([len(sells) - 1])

    @cached_property
    def in_echelon(self) -> Flags:
        """(locations, sellers)"""
        return self.network.echelon(np.eye(len(self.network))[:, self.sellers]) > 0

    def coefficients(self, sees_all: bool) -> int:
        """A measure of the LP's size."""
        return int(self.in_echelon.size if sees_all else self.in_echelon.sum()) * self.periods**2

    @cached_property
    def lead_times(self) -> Floats:
        return np.array([each.system.lead_times[0] for each in self.problems], dtype=float)

    @property
    def has_stated_sets(self) -> bool:
        return all(self.problems[seller].forecast.stated_set is not None for seller in self.sellers)

    def demand_set(self, size: float, is_lopsided: bool) -> DemandSet:
        """With one row, of each seller's periods in turn."""
        own = self._stated() if self.has_stated_sets else self._sized()
        rise, fall = size * own.rise, size * own.fall
        if self.has_stated_sets or is_lopsided:
            return replace(own, rise=rise, fall=fall)
        return DemandSet.between(own.centre - fall, own.centre + rise, own.shape)

    def _stated(self) -> DemandSet:
        sets = [each for seller in self.sellers if (each := self.problems[seller].forecast.stated_set)]
        shapes = tuple(each.shape for each in sets)
        shape: UncertaintySet = Box() if set(shapes) == {Box()} else Product(shapes)
        centre, rise, fall = (
            np.hstack([vars(each)[key] for each in sets]) for key in ("centre", "rise", "fall")
        )
        return DemandSet(centre, rise, fall, shapes[0] if len(shapes) == 1 else shape)

    def _sized(self) -> DemandSet:
        """Independent errors add up as the root of their number, which gives each budget."""
        sellers, first = [self.problems[seller] for seller in self.sellers], self.problems[0]
        centre = np.hstack([each.forecast.mean for each in sellers])
        rise = np.hstack([half_width(each) for each in sellers])
        nonnegative = np.repeat([each.forecast.nonnegative for each in sellers], self.periods)
        # A plan that is never revised has to last for the whole horizon.
        own, in_all = (
            np.maximum(lead_times[self.sellers] + first.system.review_period, first.span)
            for lead_times in (self.lead_times, self.network.from_top(self.lead_times))
        )
        own = np.sqrt(np.maximum(own, in_all / len(sellers)))
        shape = Pooled(float(np.sqrt(in_all.sum())), tuple(own.tolist()))
        return DemandSet(centre, rise, np.where(nonnegative, np.minimum(rise, centre), rise), shape)


class NetworkLP:
    """Each location is lowered as a stock point alone is, and its orders come out of its parent's stock."""

    def __init__(
        self, tree: Tree, demand: DemandSet, lifting: Lifted | None, tie_break: bool, sees_all: bool
    ) -> None:
        """Unless a location `sees_all`, it reacts only to the demand in its echelon."""
        periods, first = tree.periods, tree.problems[0]
        sizes = [Units.of(each, demand.centre, demand.rise) for each in tree.problems]
        self.units = Units(max(each.quantity for each in sizes), max(each.price for each in sizes))
        revealed = np.tile(np.arange(periods), len(tree.sellers))
        frame = Frame(
            self.units, demand.shape, revealed, lifting, tie_break, first.ending.worst_case_by_period
        )
        self.worst_case, self.lifting = frame.worst_case, lifting

        most_demand = most_demand_in(demand)
        most_owed = sum(max(-each.stock[0], 0) + max(each.terms.minimum.max(), 0) for each in tree.problems)
        self.locations: list[StockPointRows] = []
        for location, problem in enumerate(tree.problems):
            own, offset = DemandSet(*np.zeros((3, 1, periods))), None
            if location in tree.sellers:
                offset = periods * int(np.searchsorted(tree.sellers, location))
                its = slice(offset, offset + periods)
                own = DemandSet(demand.centre[:, its], demand.rise[:, its], demand.fall[:, its])
            if not sees_all:
                frame.builder.narrow_view(tree.in_echelon[location].repeat(periods * len(frame.knots)))
            supplies_others = bool(tree.network.children[location])
            rows = StockPointRows(frame, problem, own, offset, most_demand + most_owed, supplies_others)
            if location:
                self.locations[tree.network.supplied_by[location]].ship(rows.orders[:, 0])
            self.locations.append(rows)
        self.fixed_cost = sum(rows.fixed_cost for rows in self.locations)
        self.lp = frame.build()
