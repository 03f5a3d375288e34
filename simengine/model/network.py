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

    def from_top(self, values: Floats) -> Floats:
        """The sum over each location and all above it."""
        return _summed(self._to_all_above.T, values)

    def of_parent(self, values: Floats) -> Floats:
        """Zero for a location that buys outside."""
        return _summed(self._to_parent.T, values)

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
