"""Array aliases and helpers for data that has one row per lane, or one row that all lanes share."""

from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
BySource = Floats
"""(lanes, periods, sources)"""
Scalar = TypeVar("Scalar", bound=np.generic)


def pick(values: NDArray[Scalar], lanes: Ints) -> NDArray[Scalar]:
    """Take some lanes; a shared row stays shared."""
    return values if len(values) == 1 else values[lanes]


def read_only(values: NDArray[Scalar]) -> NDArray[Scalar]:
    view = values.view()
    view.flags.writeable = False
    return view


def ratio(top: Floats, bottom: Floats, otherwise: float = 0.0) -> Floats:
    """Divide, giving `otherwise` where the divisor is zero."""
    result = np.full(np.broadcast_shapes(np.shape(top), np.shape(bottom)), otherwise)
    np.divide(top, bottom, out=result, where=bottom != 0)
    return result


def row_sums(values: Floats | Flags) -> Floats:
    """NumPy adds a contiguous row in pairs: that loses fewer bits, and ignores the rows beside it."""
    return np.asarray(np.ascontiguousarray(values).sum(axis=1))


def row_medians(values: Floats) -> Floats:
    """Of the entries that are not NaN. Unlike `np.nanmedian`, it is quick, and silent if there are none."""
    ranked, row = np.sort(values, axis=1), np.arange(len(values))
    count = np.count_nonzero(~np.isnan(values), axis=1)
    return np.asarray((ranked[row, (count - 1) // 2] + ranked[row, count // 2]) / 2)


def tail_sums(values: Floats) -> Floats:
    """Sum each entry with those after it on the last axis."""
    return np.flip(np.cumsum(np.flip(values, -1), -1), -1)


def interpolated(values: Floats, places: Floats) -> Floats:
    """Each row of `values` at a row of fractional places. Beyond its ends it goes on straight."""
    rows, width = values.shape
    before = places.clip(0, width - 2).astype(np.int64)
    flat = before + width * np.arange(rows)[:, None]
    low, high = values.take(flat), values.take(flat + 1)
    return np.asarray(low + (places - before) * (high - low))


def sums_until(values: Floats, stops: Floats | Ints) -> Floats:
    """Each row's totals up to a row of `stops`, which need not be whole. Nothing is added beyond its end."""
    return interpolated(np.pad(values.cumsum(axis=1), ((0, 0), (1, 0))), np.clip(stops, 0, values.shape[1]))


def in_units(values: Floats, unit: float) -> Floats:
    """Rescale for a solver, dropping the last bits so that the choice of unit cannot break a tie."""
    return np.round(values / unit, 11)
