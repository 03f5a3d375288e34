"""What a system has that a policy's model may lack, and how the policies say so."""

from collections.abc import Callable, Collection

import numpy as np

from simengine.arrays import Flags
from simengine.simulation.policy import Problem

_FEATURES: dict[str, tuple[Callable[[Problem], object], str]] = {
    "sources": (
        lambda p: p.terms.sources > 1,
        "plans for the main source, and turns to the others only for what it cannot supply",
    ),
    "random lead times": (
        lambda p: any(source.random_lead_time for source in p.system.sources),
        "plans on the mean lead time, rounded up",
    ),
    "outages": (
        lambda p: any(source.outage_probability for source in p.system.sources),
        "holds no stock against outages",
    ),
    "lost sales": (lambda p: p.system.stock.lost_sales, "plans as if unmet demand were backlogged"),
    "shelf life": (lambda p: p.system.stock.shelf_life, "plans as if stock never expired"),
    "lots": (
        lambda p: p.terms.minimum_order.any() or p.terms.pack_size.any(),
        "leaves minimum orders and pack sizes to the engine, which rounds up",
    ),
    "setups": (lambda p: p.terms.setup_cost.any(), "ignores setup costs"),
    "cumulative limits": (
        lambda p: p.terms.has_cumulative_limits,
        "does not plan ahead for limits on total orders",
    ),
    "stock limits": (
        lambda p: p.terms.has_stock_limits,
        "aims to keep the stock limits, but cannot guarantee them",
    ),
    "surcharges": (
        lambda p: any(source.surcharges for source in p.system.sources),
        "ignores surcharges on large orders",
    ),
    "stock surcharges": (
        lambda p: p.system.stock.holding_surcharges or p.system.stock.shortage_surcharges,
        "ignores surcharges on stock and backlog",
    ),
    "contract": (lambda p: p.system.commitment, "ignores the contract's penalties when it orders"),
    "dependence": (lambda p: p.forecast.paths is not None, "treats the periods' demands as independent"),
    "early demand": (lambda p: p.system.order_after_demand, "plans before seeing the period's demand"),
}


def note_approximations(problem: Problem, handled: Collection[str]) -> bool:
    """Note each feature of the system that is not handled exactly; return whether the model is exact."""
    notes = [note for name, (present, note) in _FEATURES.items() if name not in handled and present(problem)]
    for note in notes:
        problem.notes.add(note)
    return not notes


def is_plain(problem: Problem, capacity: bool = False) -> Flags:
    """The lanes whose next order has a closed form.

    They have one source, no limits (but a `capacity`, if that is allowed), constant costs, and a rolling
    window with an order in every period.
    """
    terms, system = problem.terms, problem.system
    rolling = problem.rolling and system.review_period == 1
    others = ("sources", "surcharges", "stock surcharges", "early demand")
    if not rolling or any(_FEATURES[name][0](problem) for name in others):
        return np.zeros(1, dtype=bool)
    charged = (
        (terms.unit_cost != 0) | (terms.setup_cost > 0) | (terms.floor > 0) | (terms.cumulative_minimum > 0)
    )
    limited = (np.isfinite(terms.capacity) & (not capacity)) | np.isfinite(terms.cumulative_maximum)
    bounded = np.isfinite(terms.minimum) | np.isfinite(terms.maximum)
    varying = (np.ptp(terms.holding_cost, axis=1) > 0) | (np.ptp(terms.shortage_cost, axis=1) > 0)
    return np.asarray(~((charged | limited).any(axis=(1, 2)) | bounded.any(axis=1) | varying))
