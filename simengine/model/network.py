"""Who supplies whom: chains and trees of locations."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from simengine.arrays import Flags, Floats, Ints
from simengine.errors import InputError, suggestion

OUTSIDE = -1


@dataclass(frozen=True, eq=False)
class Network:
    """One or more trees. On a history each item has a tree of its own, so a location is one item's there.

    Methods take and give arrays with a first axis of locations.
    """

    supplied_by: Ints
    """Each location's parent, or `OUTSIDE`."""

    @staticmethod
    def named(names: Sequence[str], parents: Sequence[str | None]) -> "Network":
        """Refuses a name that comes twice, an unknown parent and a cycle."""
        places: dict[str, int] = {}
        for place, name in enumerate(names):
            if places.setdefault(name, place) != place:
                raise InputError(f"two locations are called {name!r}; give each one entry, with one supplier")
        for name, parent in zip(names, parents, strict=True):
            if parent and parent not in places:
                raise InputError(
                    f"{name!r} is supplied by {parent!r}, which is no location; add it, or leave supplied_by "
                    f"out if {name!r} buys outside. {suggestion(parent, list(places)[:30])}"
                )
        supplied_by = [places[parent] if parent else OUTSIDE for parent in parents]
        if cycle := _cycle(supplied_by):
            circle = " is supplied by ".join(repr(names[place]) for place in cycle)
            raise InputError(f"the locations form a cycle: {circle}; let one of them buy outside")
        return Network(np.array(supplied_by, dtype=np.int64))

    def __len__(self) -> int:
        return len(self.supplied_by)

    @property
    def buys_outside(self) -> Flags:
        return self.supplied_by < 0

    @cached_property
    def children(self) -> Ints:
        """How many locations each one supplies."""
        return np.bincount(self.supplied_by[~self.buys_outside], minlength=len(self))

    @property
    def is_chain(self) -> bool:
        return bool((self.children <= 1).all())

    @cached_property
    def tiers(self) -> list[Ints]:
        """The locations that buy outside, then those that they supply, and so on."""
        tiers = [np.flatnonzero(self.buys_outside)]
        while len(below := np.flatnonzero(np.isin(self.supplied_by, tiers[-1]))):
            tiers.append(below)
        return tiers

    @cached_property
    def depth(self) -> Ints:
        return self.from_top((~self.buys_outside).astype(float)).astype(np.int64)

    @cached_property
    def top(self) -> Ints:
        """The location that buys for each one's tree."""
        return self.from_top(np.where(self.buys_outside, np.arange(len(self)), 0.0)).astype(np.int64)

    def trees(self) -> list[Ints]:
        """The locations of each, from the top down."""
        in_order = np.lexsort((self.depth, self.top))
        return np.split(in_order, np.flatnonzero(self.buys_outside[in_order])[1:])

    def select(self, locations: Ints) -> "Network":
        """Some locations, which include their parents."""
        places = np.full(len(self) + 1, OUTSIDE)
        places[locations] = np.arange(len(locations))
        return Network(places[self.supplied_by[locations]])

    def of_children(self, values: Floats) -> Floats:
        """The sum over the locations that each one supplies."""
        return _summed(self._to_parent, values)

    def echelon(self, values: Floats) -> Floats:
        """The sum over each location and all below it."""
        return _summed(self._to_all_above, values)

    def echelon_sd(self, sd: Floats, correlation: Floats) -> Floats:
        """(locations, periods): that of each echelon's total, if any two in it have this correlation."""
        if_independent, if_alike = self.echelon(sd**2), self.echelon(sd) ** 2
        return np.asarray(np.sqrt(if_independent + correlation[:, None] * (if_alike - if_independent)))

    def from_top(self, values: Floats) -> Floats:
        """The sum over each location and all above it."""
        return _summed(self._to_all_above.T, values)

    def of_parent(self, values: Floats) -> Floats:
        """Zero for a location that buys outside."""
        return _summed(self._to_parent.T, values)

    def first_that_fit(self, lots: Floats, claims: Floats, left: Floats) -> Floats:
        """(locations, paths): the lots that fit in what is `left` at each parent, strongest claim first."""
        location, path = np.nonzero((lots > 0) & (claims > 0))
        pool, room = self.supplied_by[location] * lots.shape[1] + path, left.flatten()
        queue, given = np.lexsort((-claims[location, path], pool)), np.zeros(lots.shape)
        size = lots[location, path]
        while len(queue := queue[size[queue] <= room[pool[queue]] * (1 + 1e-9)]):
            is_first = np.append(True, np.diff(pool[queue]) > 0)
            served, queue = queue[is_first], queue[~is_first]
            given[location[served], path[served]] = size[served]
            room[pool[served]] -= size[served]
        return given

    def waits(self, lead_times: Floats, review_period: int) -> Floats:
        """(locations,): from an order until it can be sold or sent on. A depot ships only at reviews."""
        return np.where(self.children > 0, review_period * np.ceil(lead_times / review_period), lead_times)

    def end_to_end(self, lead_times: Floats, review_period: int) -> int:
        """The longest time from a purchase to a customer's shelf."""
        return int(self.from_top(self.waits(lead_times, review_period)).max())

    def since_tier(self, waits: Floats, depth: int) -> Floats:
        """(locations,): from an order in this tier until each location below it can order from that."""
        return self.from_top(waits * (self.depth >= depth)) - waits * (self.depth >= depth)

    @cached_property
    def _to_parent(self) -> sparse.csr_array:
        below = np.flatnonzero(~self.buys_outside)
        return sparse.csr_array((np.ones(len(below)), (self.supplied_by[below], below)), (len(self),) * 2)

    @cached_property
    def _to_all_above(self) -> sparse.csr_array:
        total = step = sparse.eye_array(len(self), format="csr")
        while (step := self._to_parent @ step).nnz:
            total = total + step
        return total


@dataclass(frozen=True, eq=False)
class Layout:
    """How a network's locations lie in stock points.

    On a history a stock point's lanes are locations that are alike, and in a scenario one location's paths.
    """

    network: Network
    locations: tuple[Ints, ...]
    """Those of each stock point. They are in one tier, and either all or none of them supply others."""
    paths: int = 1

    def by_path(self, parts: Sequence[Floats]) -> Floats:
        """From each stock point's (lanes, ...) to (locations, paths, ...)."""
        joined = np.empty((len(self.network), self.paths, *parts[0].shape[1:]))
        for locations, values in zip(self.locations, parts, strict=True):
            is_shared = len(values) == 1
            joined[locations] = values if is_shared else values.reshape(len(locations), *joined.shape[1:])
        return joined

    def padded(self, parts: Sequence[Floats]) -> Floats:
        """The same for (lanes, periods) of different lengths, with zeros at the end."""
        longest = max(values.shape[1] for values in parts)
        joined = np.zeros((len(self.network), self.paths, longest))
        for locations, values in zip(self.locations, parts, strict=True):
            own = values if len(values) == 1 else values.reshape(len(locations), self.paths, -1)
            joined[locations, :, : values.shape[1]] = own
        return joined

    def by_location(self, parts: Sequence[Floats]) -> Floats:
        """The same for figures that all paths share, to (locations, ...)."""
        joined = np.empty((len(self.network), *parts[0].shape[1:]))
        for locations, values in zip(self.locations, parts, strict=True):
            joined[locations] = values[: len(locations)]
        return joined

    def lanes(self, values: Floats, point: int) -> Floats:
        """From (locations, paths, ...) to one stock point's (lanes, ...)."""
        locations = self.locations[point]
        return values[locations].reshape(len(locations) * self.paths, *values.shape[2:])

    @cached_property
    def homes(self) -> Ints:
        """(locations, 2): each one's stock point, and its first lane there."""
        homes = np.empty((len(self.network), 2), dtype=np.int64)
        for point, locations in enumerate(self.locations):
            homes[locations, 0], homes[locations, 1] = point, np.arange(len(locations))
        return homes

    @cached_property
    def tiers(self) -> list[list[int]]:
        """The stock points, from the top down."""
        depths = np.array([self.network.depth[locations[0]] for locations in self.locations])
        return [np.flatnonzero(depths == depth).tolist() for depth in range(depths.max() + 1)]

    def supplies_others(self, point: int) -> bool:
        return bool(self.network.children[self.locations[point][0]])


def _summed(matrix: sparse.csr_array, values: Floats) -> Floats:
    return np.asarray(matrix @ values.reshape(len(values), -1)).reshape(values.shape)


def _cycle(supplied_by: list[int]) -> list[int]:
    """The first that there is, with its start at both ends."""
    leads_outside = {OUTSIDE}
    for start in range(len(supplied_by)):
        path, place = list[int](), start
        while place not in leads_outside:
            if place in path:
                return [*path[path.index(place) :], place]
            path.append(place)
            place = supplied_by[place]
        leads_outside.update(path)
    return []
