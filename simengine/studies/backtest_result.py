"""The result of a backtest."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from simengine.files.stored.writing import Staging, write_table
from simengine.report.result import Result

BASELINE = "spreadsheet"


@dataclass(frozen=True, repr=False, kw_only=True, eq=False)
class BacktestResult(Result):
    command = "backtest"
    ranked_by: str
    """`operating_cost` for a history, `total_cost` for a scenario."""
    ranking: pd.DataFrame
    """`summary()`, with the spreadsheet rule among the rows even if it was not asked for."""
    items: pd.DataFrame
    """A row per item and policy."""
    suppliers: pd.DataFrame
    """A row per policy and source."""
    failures: pd.DataFrame
    """`item`, `policy` and `error`."""
    hindsight_is_bound: bool
    charted: pd.DataFrame
    """The ledger of the costliest items, or of the median path, which the report charts."""
    _policies: list[str]
    _ledger_parts: Callable[[], Iterable[pd.DataFrame]]
    _ledger_name: str = "ledger.csv"

    def summary(self) -> pd.DataFrame:
        """A row per policy, cheapest first: summed over items, averaged over paths."""
        summary = self.ranking[self.ranking["policy"].isin(self._policies)].reset_index(drop=True)
        return summary.assign(rank=summary["rank"].rank(method="min").astype(int))

    @cached_property
    def ledger(self) -> pd.DataFrame:
        """A row per item, policy and test period (and path), in time order."""
        return pd.concat(self._ledger_parts(), ignore_index=True)

    def _figures(self) -> dict[str, Any]:
        baseline = self.ranking[self.ranking["policy"] == BASELINE].drop(columns="rank").to_dict("records")
        return {
            "ranked_by": self.ranked_by,
            "policies": self.summary().to_dict("records"),
            "baseline": baseline[0] if baseline else None,
            "suppliers": self.suppliers.to_dict("records"),
            "hindsight_is_bound": self.hindsight_is_bound,
            "failures": self.failures.to_dict("records"),
        }

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {
            "summary": self.summary(),
            "items": self.items,
            "suppliers": self.suppliers,
            "failures": self.failures,
        }

    def _write_more(self, staging: Staging) -> None:
        write_table(staging.path(self._ledger_name), self._ledger_parts())


def verdict(ranking: pd.DataFrame, ranked_by: str) -> str:
    """Which policy, by how much, and how sure that is."""
    best, cost = ranking.iloc[0], ranked_by.replace("_", " ")
    tied = list(ranking.loc[ranking["rank"] == 1, "policy"])
    others = ranking[ranking["rank"] > 1]
    sentence = f"{_joined(tied)} {'have' if len(tied) > 1 else 'has'} the lowest {cost}"
    if len(ranking) == 1:
        sentence = f"{best['policy']} has {'an' if cost[0] == 'o' else 'a'} {cost} of {best[ranked_by]:,.6g}"
    elif BASELINE in tied and len(others):
        sentence += ": no policy tested beats the spreadsheet rule"
    elif np.isfinite(best.get("saving", np.nan)) and BASELINE not in tied:
        sentence += f", {best['saving']:.1%} below the spreadsheet rule"
        if best["saving_low"] < best["saving_high"]:
            sentence += f" (95% interval {best['saving_low']:.1%} to {best['saving_high']:.1%})"
    unsure = list(others.loc[~(others["above_best_low"] > 0), "policy"])
    if unsure:
        sentence += f". The data cannot tell {'them' if len(tied) > 1 else 'it'} apart from {_joined(unsure)}"
    elif len(others) and best["cost_low"] < best["cost_high"]:
        sentence += f". The lead over {others['policy'].iloc[0]} is more than chance"
    if best["limit_breaches"] > 0:
        within = ranking.loc[ranking["limit_breaches"] == 0, "policy"]
        sentence += f". But {best['policy']} breaks the stock limits"
        sentence += (
            f"; the cheapest policy that keeps them is {within.iloc[0]}" if len(within) else ", as all do"
        )
    return sentence + "."


def _joined(names: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
