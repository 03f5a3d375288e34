"""Every policy's operating cost over the spreadsheet rule's, on public data with the default settings."""

from collections.abc import Iterator

import pandas as pd
from scipy import stats

import simengine
from benchmarks.harness import DATA
from simengine import registry

_FILES = ("carparts", "vn2_week0_sales", "pharma_salesdaily", "norway_cars_by_make", "walmart_store_sales")


def measure() -> Iterator[object]:
    columns = {}
    for name in _FILES:
        result = simengine.backtest(DATA / f"{name}.csv", list(registry.registered("policies")), jobs=-1)
        assert result.failures.empty
        columns[name.split("_")[0]] = 1 - result.summary().set_index("policy")["saving"]
    table = pd.DataFrame(columns)
    yield table.assign(mean=stats.gmean(table, axis=1)).sort_values("mean").reset_index()
