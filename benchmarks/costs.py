"""Operating cost over the spreadsheet rule's, on public data with the default settings."""

from collections.abc import Iterator
from typing import Any

import pandas as pd
from scipy import stats

import simengine
from benchmarks.harness import DATA
from simengine import registry
from simengine.settings.commands import DEFAULT_POLICIES

_MAIN: dict[str, Any] = {
    "carparts.csv": {},
    "vn2_week0_sales.csv": {},
    "pharma_salesdaily.csv": {},
    "norway_cars_by_make.csv": {},
    "walmart_store_sales.csv": {},
}
_FURTHER: dict[str, Any] = {
    "PBS.csv": {"table": 1},
    "uci_weekly_sales.csv": {},
    "champagne.csv": {},
    "breadbasket.csv": {},
    "product_demand_orders.xlsx": {"period": "week"},
}


def _table(files: dict[str, Any], policies: list[str]) -> pd.DataFrame:
    columns = {}
    for name, reading in files.items():
        result = simengine.backtest(DATA / name, policies, jobs=-1, **reading)
        assert result.failures.empty
        columns[name.split(".")[0].split("_")[0]] = 1 - result.summary().set_index("policy")["saving"]
    table = pd.DataFrame(columns)
    return table.assign(mean=stats.gmean(table, axis=1)).sort_values("mean").reset_index()


def measure() -> Iterator[object]:
    yield _table(_MAIN, list(registry.registered("policies")))
    yield _table(_FURTHER, ["auto", *DEFAULT_POLICIES])
