"""Operating cost over the spreadsheet rule's, on public data with the default settings."""

import time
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
_DRIVERS = {"pasta_promotions.csv": ["PROMO"], "orange_juice.csv.gz": ["price", "deal", "feat"]}
_CHALLENGE: dict[str, Any] = {"lost_sales": True, "lead_time": 2, "holding_cost": 0.2, "shortage_cost": 1}


def _summary(name: str, policies: list[str], **options: Any) -> pd.DataFrame:
    result = simengine.backtest(DATA / name, policies, **options)
    assert result.failures.empty
    return result.summary().set_index("policy")


def _with_drivers() -> pd.DataFrame:
    rows = []
    for name, drivers in _DRIVERS.items():
        for used in ([], drivers):
            start = time.process_time()
            saving = _summary(name, ["auto"], driver=used, jobs=1)["saving"]["auto"]
            rows.append((name, ", ".join(used), 1 - saving, time.process_time() - start))
    return pd.DataFrame(rows, columns=["data", "drivers", "auto", "seconds"])


def _challenge() -> pd.DataFrame:
    """At the settings of the VN2 challenge. Weeks that were out of stock are not scored."""
    policies, mask = ["auto", "capped-base-stock", "base-stock"], DATA / "vn2_in_stock.csv"
    costs = {
        heading: _summary("vn2_week0_sales.csv", policies, jobs=-1, in_stock=in_stock, **_CHALLENGE)
        for heading, in_stock in (("as sold", None), ("with the in-stock file", mask))
    }
    return pd.DataFrame({heading: table["operating_cost"] for heading, table in costs.items()}).reset_index()


def _table(files: dict[str, Any], policies: list[str]) -> pd.DataFrame:
    columns = {
        name.split(".")[0].split("_")[0]: 1 - _summary(name, policies, jobs=-1, **reading)["saving"]
        for name, reading in files.items()
    }
    table = pd.DataFrame(columns)
    return table.assign(mean=stats.gmean(table, axis=1)).sort_values("mean").reset_index()


def measure() -> Iterator[object]:
    yield _table(_MAIN, [name for name in registry.registered("policies") if name != "optimal"])
    yield _table(_FURTHER, ["auto", *DEFAULT_POLICIES])
    yield _with_drivers()
    yield _challenge()
