"""The result of a discount analysis."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from simengine.report.result import Result


@dataclass(frozen=True, repr=False, kw_only=True, eq=False)
class DiscountResult(Result):
    command = "discount"
    levels: pd.DataFrame
    """A row per discount."""
    baseline: dict[str, float]
    """Base-stock at list price."""
    break_even: float | None
    win_win_ranges: tuple[tuple[float, float], ...]
    supplier_best_discount: float
    contract: dict[str, float] | None = None
    """The scenario's flexible commitment contract, under the affine rule."""
    items: pd.DataFrame | None = None
    """For a history, each item's own answer."""
    item_levels: pd.DataFrame | None = None

    def summary(self) -> pd.DataFrame:
        return self.levels.drop(columns="orders", errors="ignore")

    def _figures(self) -> dict[str, Any]:
        keys = ("baseline", "break_even", "win_win_ranges", "supplier_best_discount", "contract")
        items = {} if self.items is None else {"items": self.items.to_dict("records")}
        return {
            "levels": self.levels.to_dict("records"),
            **{key: getattr(self, key) for key in keys},
            **items,
        }

    def _tables(self) -> dict[str, pd.DataFrame]:
        if self.items is not None and self.item_levels is not None:
            return {"summary": self.summary(), "items": self.items, "item_levels": self.item_levels}
        plans = self.levels[["discount", "orders"]].explode("orders").astype(float)
        return {
            "summary": self.summary(),
            "orders": plans.assign(period=plans.groupby(level=0).cumcount() + 1),
        }
