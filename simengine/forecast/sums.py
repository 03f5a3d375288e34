"""Sums that give an item the same last bit, however many items share its batch.

NumPy's `sum` chooses its order of addition from the array's shape, and a last bit can tip an order.
"""

import numpy as np

from simengine.arrays import Floats


def sum_in_order(values: Floats) -> Floats:
    """Sum over the first axis, from first to last."""
    return sum(values, start=np.zeros(1))


def sum_over_smoothers(values: Floats) -> Floats:
    """From (patterns, smoothers, items) to (items,). For so many terms, `cumsum` beats a loop."""
    terms = values.reshape(-1, values.shape[-1])
    return np.asarray(np.cumsum(terms, axis=0)[-1])
