"""The papers' policies beside the simple rules: with lost sales, and with two sources."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

import simengine
from benchmarks.harness import DATA
from scenarios import Gamma
from simengine import Scenario, Source, Stock, System

_FILES = ("carparts", "vn2_week0_sales", "pharma_salesdaily", "norway_cars_by_make", "walmart_store_sales")
_FEW_ITEMS = ("norway_cars_by_make", "walmart_store_sales", "champagne")
_PAPERS = ["affine", "pap", "dro"]
_YEAR = 12


def _over_the_first(data: Any, policies: list[str], **options: Any) -> dict[str, float]:
    result = simengine.backtest(data, policies, jobs=-1, **options)
    assert result.failures.empty
    costs = result.summary().set_index("policy")[result.ranked_by]
    return {policy: costs[policy] / costs[policies[0]] for policy in policies[1:]}


def _lost_sales() -> pd.DataFrame:
    rows = [
        {"data": name, "lead time": lead_time}
        | _over_the_first(
            DATA / f"{name}.csv", ["base-stock", *_PAPERS], lost_sales=True, lead_time=lead_time
        )
        for lead_time in (1, 3)
        for name in _FILES
    ]
    return pd.DataFrame(rows)


def _two_sources_on_histories() -> pd.DataFrame:
    sources = (Source(lead_time=4, unit_cost=10), Source(unit_cost=12))
    system = System(stock=Stock(holding_cost=1, shortage_cost=19), sources=sources)
    policies = ["dual-index", "base-stock", *_PAPERS, "affine,size=tuned"]
    return pd.DataFrame(
        [
            {"data": name} | _over_the_first(DATA / f"{name}.csv", policies, system=system)
            for name in _FEW_ITEMS
        ]
    )


def _year(swing: float, capacity: float, variation: float) -> Scenario:
    """A slack half year and then a busy one."""
    mean = 100 * (1 - swing * np.sin(2 * np.pi * np.arange(_YEAR) / _YEAR))
    factory = Source(lead_time=2, unit_cost=10, capacity=capacity, on_order=mean[:2].tolist())
    stock = Stock(initial=30, holding_cost=0.2, shortage_cost=20, terminal_value=10)
    demand = Gamma(mean=mean.tolist(), sd=(variation * mean).tolist())
    return Scenario(
        periods=_YEAR, system=System(stock=stock, sources=(factory, Source(unit_cost=16))), demand=demand
    )


def _two_sources_in_scenarios() -> pd.DataFrame:
    policies = ["dual-index", "base-stock", *_PAPERS]
    rows = [
        {"season": swing, "capacity": capacity, "sd / mean": variation}
        | _over_the_first(_year(swing, capacity, variation), policies, paths=200)
        for swing, capacity in ((0, np.inf), (0.6, np.inf), (0, 105), (0.6, 105))
        for variation in (0.05, 0.2)
    ]
    return pd.DataFrame(rows)


def measure() -> Iterator[object]:
    yield "Lost sales: operating cost over that of base-stock."
    yield _lost_sales()
    yield "Two sources: cost over that of dual-index."
    yield _two_sources_on_histories()
    yield _two_sources_in_scenarios()
