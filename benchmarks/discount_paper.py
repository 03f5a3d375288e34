"""Section 6 of Xue, Li and Rujeerapaiboon on public files: each item's own distribution is taken as known."""

from collections.abc import Iterator
from functools import cache

import numpy as np
import pandas as pd

from benchmarks.harness import DATA
from scenarios import Discrete
from scenarios.experiments.discounts import gains, product_of
from simengine.files.histories.history import read_history
from simengine.settings import Reading

_FILES = (
    "carparts.csv",
    "raf_spares.xls",
    "vn2_week0_sales.csv",
    "uci_weekly_sales.csv",
    "norway_cars_by_make.csv",
)
_PRODUCTS = 79


@cache
def _both_gain(record: tuple[float, ...], leftover_value: float | None) -> bool:
    values, counts = np.unique(record, return_counts=True)
    demand = Discrete(values=values.tolist(), probabilities=(counts / counts.sum()).tolist())
    return bool(gains(product_of(demand), leftover_value)["win_win"].any())


def _counts(records: list[tuple[float, ...]]) -> dict[str, float]:
    """Of up to 79 items, spread evenly over the file."""
    some = [records[int(at)] for at in np.unique(np.linspace(0, len(records) - 1, _PRODUCTS).astype(int))]
    return {
        "items": len(some),
        "median chance of a sale": float(np.median([np.mean(np.array(record) > 0) for record in some])),
        "both gain": sum(_both_gain(record, None) for record in some),
        "leftovers at cost": sum(_both_gain(record, 1.0) for record in some),
    }


def measure() -> Iterator[object]:
    rows = []
    for name in _FILES:
        history = read_history(DATA / name, Reading())
        records = [
            np.sort(row[:length].clip(0)) for row, length in zip(history.demand, history.lengths, strict=True)
        ]
        sold = [tuple(record.tolist()) for record in records if record.any()]
        two_point = [record for record in sold if len(set(record)) == 2 and record[0] == 0]
        for kind, some in (("two-point", two_point), ("any", sold)):
            if some:
                rows.append({"file": name, "demand": kind, **_counts(some)})
    yield pd.DataFrame(rows)
