"""From what a rule asks for to what the sources accept."""

import numpy as np
from numpy.typing import ArrayLike

from simengine.arrays import Flags, Floats
from simengine.errors import PolicyError
from simengine.model.terms import Terms

# A solver's rounding error must not cost a setup or buy a whole pack.
_NOISE = 1e-7


def as_orders(request: ArrayLike, lanes: int, sources: int) -> Floats:
    """Check a rule's answer and give it the shape (lanes, sources)."""
    try:
        asked = np.asarray(request, dtype=float)
        orders = np.zeros((lanes, sources))
        if asked.ndim < 2:
            orders[:, 0] = asked
        elif asked.shape[1] == 1:
            orders[:, :1] = asked
        else:
            orders[:] = asked
    except (TypeError, ValueError):
        got = f"shape {request.shape}" if isinstance(request, np.ndarray) else type(request).__name__
        raise PolicyError(
            f"order() returned {got}; return numbers of shape ({lanes},) or ({lanes}, {sources})"
        ) from None
    if not np.isfinite(orders).all():
        raise PolicyError("order() returned None, NaN or infinity; return a finite quantity for every lane")
    return orders


def as_network_orders(request: ArrayLike, shape: tuple[int, ...], sources: int) -> Floats:
    """Check a network rule's answer. `shape` is (locations, paths)."""
    try:
        asked = np.asarray(request, dtype=float)
        if asked.ndim < 2:
            raise ValueError
        return np.broadcast_to(asked, shape if asked.ndim == 2 else (*shape, sources))
    except (TypeError, ValueError):
        got = f"shape {request.shape}" if isinstance(request, np.ndarray) else type(request).__name__
        raise PolicyError(
            f"order() returned {got}; return numbers of shape {shape} or {(*shape, sources)}"
        ) from None


class OrderDesk:
    """Applies the sources' limits, and keeps the totals that cumulative limits need."""

    def __init__(self, terms: Terms, lanes: int) -> None:
        self.terms = terms
        self.ordered = np.zeros((lanes, terms.sources))
        self.bought_capacity: Floats | None = None
        self._cumulative = terms.has_cumulative_limits
        self._lots = terms.has_lots
        if self._cumulative:
            # Look ahead, or a later floor or cumulative minimum could become impossible.
            self._least_total, self._most_total = _reachable_totals(terms)

    def capacity(self, period: int, available: Flags) -> Floats:
        most = np.where(available, self.terms.capacity[:, period], 0)
        if self.bought_capacity is not None:
            most[:, 0] = np.minimum(most[:, 0], self.bought_capacity)
        if self._cumulative:
            most = np.minimum(most, np.maximum(self._most_total[:, period] - self.ordered, 0))
        return most

    def accept(self, asked: Floats, period: int, most: Floats) -> Floats:
        """Round to whole units, then up to a minimum order and whole packs, then down to what fits."""
        terms = self.terms
        least = terms.floor[:, period]
        if self._cumulative:
            least = np.maximum(least, self._least_total[:, period] - self.ordered)
        if terms.system.whole_units:
            asked = np.floor(asked + 0.5 + _NOISE)
            least, most = np.ceil(least - _NOISE), np.floor(most + _NOISE)
        orders = np.maximum(asked, least)
        return self._in_lots(orders, most, period) if self._lots else np.minimum(orders, most)

    def _in_lots(self, orders: Floats, most: Floats, period: int) -> Floats:
        smallest, pack = self.terms.minimum_order[:, period], self.terms.pack_size[:, period]
        is_wanted = orders > _NOISE * np.maximum(smallest, pack)
        wanted = np.where(is_wanted, np.maximum(orders, smallest), 0)
        comes_in_packs = pack > 0
        size = np.where(comes_in_packs, pack, 1)
        packs_wanted, packs_that_fit = np.ceil(wanted / size - _NOISE), np.floor(most / size + _NOISE)
        packs = np.maximum(np.minimum(packs_wanted, packs_that_fit), 0)
        fitting = np.where(comes_in_packs, packs * size, np.minimum(wanted, most))
        # What the capacity has cut below the minimum is not ordered at all.
        return np.where(fitting >= smallest * (1 - _NOISE), fitting, 0)


def _reachable_totals(terms: Terms) -> tuple[Floats, Floats]:
    """The least and the most that may have been ordered by each period, if later limits are to be kept."""
    shape = np.broadcast_shapes(terms.cumulative_minimum.shape, terms.capacity.shape, terms.floor.shape)
    least = np.broadcast_to(terms.cumulative_minimum, shape).copy()
    most = np.broadcast_to(terms.cumulative_maximum, shape).copy()
    for period in range(terms.periods - 1, 0, -1):
        least[:, period - 1] = np.maximum(least[:, period - 1], least[:, period] - terms.capacity[:, period])
        most[:, period - 1] = np.minimum(most[:, period - 1], most[:, period] - terms.floor[:, period])
    return least, most
