"""Small lot-sizing problems."""

import numpy as np
from hypothesis import strategies as st

from scenarios import Uniform
from simengine import Problem
from simengine.solver.bounds.worst_case import as_lot_sizing
from tests.support import scenario


@st.composite
def lot_sizing(draw, periods=3, **shape):
    random = np.random.default_rng(draw(st.integers(0, 10**6)))
    shape = shape or {"budget": draw(st.sampled_from([1, 1.5, 2]))}
    return scenario(
        periods,
        Uniform(mean=random.uniform(10, 30, periods), deviation=random.uniform(1, 10, periods), **shape),
        unit_cost=random.uniform(1, 6, periods),
        setup_cost=random.uniform(5, 60, periods) * draw(st.booleans()),
        holding_cost=random.uniform(0.2, 2, periods),
        shortage_cost=random.uniform(0.5, 5, periods),
        clear_backlog=True,
        order_after_demand=draw(st.booleans()),
    )


def as_lots(described):
    problem = Problem.opening(described)
    return as_lot_sizing(problem, problem.forecast.stated_set)
