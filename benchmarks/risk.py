"""The stock-out risk that `plan` states, beside the true one, on synthetic catalogues of known law."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

import simengine
from simengine.arrays import Floats
from simengine.model.history import History

Law = Callable[[np.random.Generator, Floats], Floats]
"""Demand, from an array of the sizes of its items."""

LAWS: dict[str, Law] = {
    "smooth": lambda random, size: random.normal(5 * size, size).round().clip(0),
    "slow": lambda random, size: random.poisson(size / 40).astype(float),
    "lumpy": lambda random, size: (random.random(size.shape) < 0.25) * random.gamma(1.5, size).round(),
    "two-point": lambda random, size: np.where(random.random(size.shape) < 0.1, 10, 1) * size.round(),
    "lognormal": lambda random, size: (size * random.lognormal(0, 1, size.shape)).round(),
}
_DRAWS = 4000


def risks(
    law: Law, service: float, items: int, periods: int, lead_time: int, seed: int
) -> tuple[float, float]:
    """The stated and the true risk, as means over the items, of orders placed on an empty shelf."""
    random = np.random.default_rng(seed)
    sizes = random.lognormal(3, 0.7, (items, 1)) + 1
    names = tuple(f"P{item}" for item in range(items))
    history = History(names, law(random, np.tile(sizes, periods)), np.full(items, periods))
    stock = pd.DataFrame({"item": names, "on_hand": 0})
    orders = simengine.plan(history, stock, lead_time=lead_time, service_level=service).orders
    totals = sum(law(random, np.tile(sizes, _DRAWS)) for _ in range(lead_time + 1))
    return orders["stockout_risk"].mean(), np.mean(totals > orders[["order"]].to_numpy())


def measure() -> Iterator[object]:
    rows = []
    for name, law in LAWS.items():
        row: dict[str, object] = {"demand": name}
        for items, periods, lead_time in ((300, 104, 1), (300, 36, 1), (300, 156, 4), (30, 104, 1)):
            for service in (0.9, 0.99):
                runs = [risks(law, service, items, periods, lead_time, seed) for seed in range(600 // items)]
                stated, true = np.mean(runs, axis=0)
                row[f"{items} x {periods}, L {lead_time}, {1 - service:.0%}"] = f"{stated:.2%}, {true:.2%}"
        rows.append(row)
    yield pd.DataFrame(rows)
