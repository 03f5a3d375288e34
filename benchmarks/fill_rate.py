"""How near a fill-rate target comes out of sample, and the stock that it saves on spare parts with prices."""

from collections.abc import Iterator

import pandas as pd

import simengine
from benchmarks.harness import DATA
from policies.newsvendor import Newsvendor
from simengine.scoring.fill_rate import stock_value_at

_TARGETS = (0.9, 0.95, 0.98)
_FILES = ("carparts.csv", "vn2_week0_sales.csv", "pharma_salesdaily.csv", "norway_cars_by_make.csv")
_FURTHER = ("walmart_store_sales.csv", "PBS.csv", "uci_weekly_sales.csv", "champagne.csv", "breadbasket.csv")


class _OneLevel(Newsvendor):
    """The same forecast and rule. Under the baseline's name, it gets one service level for every item."""

    name = "spreadsheet"


def _landings(lead_time: int) -> pd.DataFrame:
    rows = []
    for name in (*_FILES, *_FURTHER):
        results = (simengine.backtest(DATA / name, fill_rate=rate, lead_time=lead_time) for rate in _TARGETS)
        reached = [result.summary()["fill_rate"][0] for result in results]
        rows.append([name.split(".")[0].split("_")[0], lead_time, *reached])
    return pd.DataFrame(rows, columns=["data", "lead time", *map(str, _TARGETS)])


def _spare_parts() -> pd.DataFrame:
    path = DATA / "raf_spares.xls"
    rows = []
    for rate in (0.8, *_TARGETS):
        result = simengine.backtest(path, ["newsvendor", _OneLevel], item_table=path, fill_rate=rate)
        assert result.fill_rate_target is not None
        curves = result.fill_rate_target.curves
        ours = result.summary().set_index("policy").loc["newsvendor"]
        one_level = stock_value_at(curves[curves["policy"] == "spreadsheet"], ours["fill_rate"])
        rows.append(
            [rate, ours["fill_rate"], ours["stock_value"], one_level, ours["stock_value"] / one_level]
        )
    return pd.DataFrame(rows, columns=["target", "fill rate", "stock value", "with one level", "ratio"])


def measure() -> Iterator[object]:
    yield pd.concat([_landings(1), _landings(3)])
    yield _spare_parts()
