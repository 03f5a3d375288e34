"""How often a bulk order is missed, or real demand is taken for one."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from benchmarks.costs import _FURTHER, _MAIN
from benchmarks.harness import DATA, best_of
from simengine.arrays import Floats
from simengine.files.histories.closing import as_of
from simengine.files.histories.history import read_history
from simengine.forecast.outliers import outliers
from simengine.forecast.silences import passed_silences
from simengine.model.history import Calendar, History
from simengine.settings import Reading

Law = Callable[[np.random.Generator, tuple[int, int]], object]
_SPANS = (("month", 24), ("month", 36), ("week", 52), ("week", 104))
_ITEMS = 2000
_LUMPY: dict[str, Law] = {
    "lognormal, sigma 1": lambda random, shape: (30 * random.lognormal(0, 1, shape)).round(),
    "negative binomial, shape 0.5": lambda random, shape: random.negative_binomial(0.5, 0.025, shape),
    "10, or 200 one time in 50": lambda random, shape: np.where(random.random(shape) < 0.02, 200, 10),
    "intermittent": lambda random, shape: (random.random(shape) < 0.25) * random.geometric(0.2, shape),
}
# The mean of Poisson demand, and its seasonal swing.
_STEADY = ((100, 0.0), (20, 0.0), (10, 0.0), (5, 0.0), (100, 0.5))


def _history(demand: object, unit: str) -> History:
    figures: Floats = np.array(demand, dtype=float)
    items, periods = figures.shape
    calendar = Calendar(unit, np.datetime64("2024-01-01"))
    return History(tuple(map(str, range(items))), figures, np.full(items, periods), calendar)


def _false_alarms(law: Law, unit: str, periods: int) -> float:
    history = _history(law(np.random.default_rng(0), (_ITEMS, periods)), unit)
    return float(outliers(history, periods).any(axis=1).mean())


def _found(level: float, swing: float, unit: str, periods: int) -> float:
    """Of bulk orders of five times the period's mean."""
    random = np.random.default_rng(0)
    phase = np.arange(periods) / Calendar(unit).season_length + random.random((_ITEMS, 1))
    mean = level * (1 + swing * np.sin(2 * np.pi * phase))
    demand, planted = random.poisson(mean), (np.arange(_ITEMS), random.integers(periods, size=_ITEMS))
    demand[planted] = 5 * mean[planted]
    return float(outliers(_history(demand, unit), periods)[planted].mean())


def measure() -> Iterator[object]:
    shares = {
        f"found: Poisson {each[0]}, swing {each[1]}": [_found(*each, *span) for span in _SPANS]
        for each in _STEADY
    }
    shares |= {
        f"false: {name}": [_false_alarms(law, *span) for span in _SPANS] for name, law in _LUMPY.items()
    }
    yield pd.DataFrame(shares, [f"{periods} {unit}s" for unit, periods in _SPANS]).T.reset_index()

    rows = []
    for name, reading in (_MAIN | _FURTHER).items():
        history = as_of(read_history(DATA / name, Reading(**reading)), None)
        found, silences = outliers(history, history.periods), passed_silences(history)
        rows.append((name, len(history.items), found.sum(), len(silences.item)))
    yield pd.DataFrame(rows, columns=["data", "items", "outliers", "past stock-outs"])

    large = _history(np.random.default_rng(0).poisson(3, (100_000, 156)), "week")
    yield f"100,000 items x 156 weeks: {best_of(lambda: outliers(large, 104))[1]:.1f} s"
