"""Naming the limits that leave a robust problem without a feasible rule."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from simengine.contract import Problem
from simengine.model.terms import Terms
from simengine.solver.rules.inventory import InventoryLP
from simengine.solver.rules.search import LinearSolution

_LIMITS = {
    "cumulative_minimum": ("cumulative_minimum", 0.0),
    "cumulative_maximum": ("total_capacity or cumulative_maximum", np.inf),
    "floor": ("floor", 0.0),
    "capacity": ("capacity", np.inf),
    "maximum": ("[stock] maximum", np.inf),
    "minimum": ("[stock] minimum", -np.inf),
}


def explain_conflict(
    problem: Problem, model: InventoryLP, least_bad: LinearSolution, feasible: Callable[[Problem], bool]
) -> str:
    """Lift each kind of limit in turn, and leave it lifted if the conflict stays."""
    needed = []
    for key, (name, lifted) in _LIMITS.items():
        arrays = problem.terms.arrays()
        values = arrays[key]
        if (values == lifted).all():
            continue
        arrays[key] = np.full(values.shape, lifted)
        relaxed = replace(problem, terms=Terms(problem.system, **arrays))
        if not feasible(relaxed):
            problem = relaxed
        elif key == "minimum" and problem.system.stock.clear_backlog:
            needed.append(
                "clear_backlog" + (" or [stock] minimum" if np.isfinite(values[0, :-1]).any() else "")
            )
        else:
            needed.append(name)
    if len(needed) < 2 and max(problem.system.lead_times):
        needed.append("lead_time")
    breach = (least_bad.above + least_bad.below)[model.stock] * model.units.quantity
    period = int(np.argmax(breach > 1e-6 * breach.max()))
    return (
        f"no plan keeps {' and '.join(needed)} for every demand in the uncertainty set, starting from the "
        f"initial stock. The nearest misses by {breach[period]:,.4g} in period {period + 1}. "
        "Relax one of these limits, or narrow the set"
    )
