"""Which lanes are so simple that a formula gives their next order."""

import numpy as np

from simengine.arrays import Flags
from simengine.contract import Problem

_NO_FORMULA = {"sources", "surcharges", "stock surcharges", "early demand"}


def is_plain(problem: Problem, capacity: bool = False) -> Flags:
    """The lanes with one source, constant costs, no limits, and an order in every period of a rolling window.

    With `capacity`, that one limit is allowed.
    """
    terms = problem.terms
    is_special = problem.system.review_period > 1 or problem.features & _NO_FORMULA or problem.signs_contract
    if is_special or not problem.ending.goes_on:
        return np.zeros(1, dtype=bool)
    # A window's prices are net of the leftovers' value, so a constant price is zero.
    charged = (terms.unit_cost != 0) | (terms.setup_cost > 0)
    forced = (terms.floor > 0) | (terms.cumulative_minimum > 0)
    limited = np.isfinite(terms.cumulative_maximum)
    if not capacity:
        limited = limited | np.isfinite(terms.capacity)
    orders_are_free = ~(charged | forced | limited).any(axis=(1, 2))
    stock_is_free = ~(np.isfinite(terms.minimum) | np.isfinite(terms.maximum)).any(axis=1)
    costs_are_constant = (np.ptp(terms.holding_cost, axis=1) == 0) & (
        np.ptp(terms.shortage_cost, axis=1) == 0
    )
    return np.asarray(orders_are_free & stock_is_free & costs_are_constant)
