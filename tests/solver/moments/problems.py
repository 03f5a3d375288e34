"""Small problems with known means and variances."""

import numpy as np
from hypothesis import strategies as st

from scenarios import Normal
from tests.support import scenario


@st.composite
def problems(draw, constant=False, limits=True):
    random, periods = np.random.default_rng(draw(st.integers(0, 10**6))), draw(st.integers(1, 5))

    def cost(low, high):
        return random.uniform(low, high, None if constant else periods)

    demand = Normal(mean=random.uniform(2, 9, periods), sd=random.uniform(0.5, 5, periods))
    extras = {
        "initial": random.uniform(-5, 10),
        "lead_time": draw(st.integers(0, 1)),
        "capacity": draw(st.sampled_from([np.inf, 7])),
    }
    costs = {"unit_cost": cost(0.5, 2), "holding_cost": cost(0.2, 2), "shortage_cost": cost(1, 6)}
    return scenario(periods, demand, **costs, **extras if limits else {})
