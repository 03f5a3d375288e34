"""The demo: three synthetic items with seasons, a cheap supplier with a capacity, and a dear, quick one."""

import numpy as np

from simengine.model.history import Calendar, History
from simengine.model.system import Source, Stock, System

_MONTHS = 72
# Mean monthly demand, the size of the seasonal swing, the peak month, and the noise.
_ITEMS = {
    "garden hose": (80, 0.55, 6, 0.18),
    "snow shovel": (65, 0.8, 0, 0.25),
    "work gloves": (90, 0.2, 9, 0.22),
}


def demo() -> tuple[History, System]:
    random, month = np.random.default_rng(2024), np.arange(_MONTHS)
    demand = []
    for mean, swing, peak, noise in _ITEMS.values():
        season = 1 + swing * np.cos(2 * np.pi * (month - peak) / 12)
        demand.append(np.round(mean * season * random.gamma(noise**-2, noise**2, _MONTHS)))
    calendar = Calendar("month", np.datetime64("2019-01-01"))
    history = History(
        tuple(_ITEMS), np.array(demand), np.full(len(_ITEMS), _MONTHS), calendar, "synthetic demo"
    )
    factory = Source(name="factory", unit_cost=20, lead_time=1, capacity=100)
    wholesaler = Source(name="wholesaler", unit_cost=26, lead_time=0)
    return history, System(stock=Stock(holding_cost=1, shortage_cost=12), sources=(factory, wholesaler))
