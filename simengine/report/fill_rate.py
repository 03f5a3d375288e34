"""What a result shows of a fill-rate target."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from simengine.model.history import Caution
from simengine.report.tables import Shown, figure, percent
from simengine.report.view import Chart
from simengine.scoring.fill_rate import misses, stock_value_at
from simengine.scoring.ranking import BASELINE


@dataclass(frozen=True, eq=False)
class FillRate:
    target: float
    policies: pd.DataFrame
    """`policy`, its `fill_rate` and `stock_value`, and the `spreadsheet_stock_value` for that fill rate."""
    curves: pd.DataFrame
    """`policy`, `fill_rate` and `stock_value`, at a range of service levels."""

    @staticmethod
    def of(target: float, reached: pd.DataFrame, curves: pd.DataFrame) -> "FillRate":
        """The policies that meet the target come first, and among them the one with the least stock.

        The spreadsheet rule is the yardstick, and comes last.
        """
        baseline = curves[curves["policy"] == BASELINE]
        policies = reached[["policy", "fill_rate", "stock_value"]].assign(
            spreadsheet_stock_value=[stock_value_at(baseline, rate) for rate in reached["fill_rate"]]
        )
        shortfall = [max(target - rate, 0) if misses(target, rate) else 0 for rate in policies["fill_rate"]]
        is_baseline = (policies["policy"] == BASELINE).to_numpy()
        order = np.lexsort((policies["stock_value"].to_numpy(), np.array(shortfall), is_baseline))
        return FillRate(target, policies.iloc[order].reset_index(drop=True), curves)

    def to_dict(self) -> dict[str, object]:
        tables = {"policies": self.policies, "curves": self.curves}
        return {"target": self.target, **{name: table.to_dict("records") for name, table in tables.items()}}

    def warnings(self, names: list[str], served: str) -> list[Caution]:
        """`served` is the verb: what a policy did, or is expected to do."""
        cautions = []
        for name, rate in zip(self.policies["policy"], self.policies["fill_rate"], strict=True):
            if name in names and misses(self.target, rate):
                text = (
                    f"{name} misses the fill rate of {percent(self.target)}: it {served} {percent(rate)} "
                    f"of the units at once. {self._cause(name, rate)}"
                )
                cautions.append(Caution(None, text))
        return cautions

    def _cause(self, name: str, fill_rate: float) -> str:
        rates = self.curves.loc[self.curves["policy"] == name, "fill_rate"]
        if fill_rate < self.target and rates.max() < self.target:
            return f"No service level takes it above {percent(rates.max())}"
        if fill_rate > self.target and rates.min() > self.target:
            return f"No service level takes it below {percent(rates.min())}"
        return "The past was no closer guide than that"

    def verdict(self) -> str:
        best = self.policies.iloc[0]
        sentence = (
            f"For a target of {percent(self.target)}, {best['policy']} served {percent(best['fill_rate'])} "
            f"of the units at once, with a mean stock value of {figure(best['stock_value'])}."
        )
        needed = best["spreadsheet_stock_value"]
        if best["policy"] == BASELINE:
            return sentence
        if np.isnan(needed):
            return f"{sentence} The spreadsheet rule reaches that fill rate at no service level."
        return f"{sentence} The spreadsheet rule needs {figure(needed)} for the same fill rate."

    def shown(self, title: str) -> Shown:
        needed = self.policies.set_index("policy")["spreadsheet_stock_value"]
        columns = {
            "policy": list(self.policies["policy"]),
            "fill rate": [percent(rate) for rate in self.policies["fill_rate"]],
            "stock value": [figure(value) for value in self.policies["stock_value"]],
            "the spreadsheet rule needs": [
                "" if name == BASELINE else figure(value) or "out of reach" for name, value in needed.items()
            ],
        }
        aside = (
            "Stock value is the mean stock just before each delivery, at unit cost. The last column is "
            "for the same fill rate, with one service level for every item, chosen with hindsight."
        )
        return Shown(f"{title}: target {percent(self.target)}", columns, words=("policy",), aside=aside)

    def chart(self) -> Chart:
        from simengine.report import charts

        caption = (
            "Stock value against fill rate. Lines hold one price on shortage throughout, and marks are where "
            "the target led. Lower and further right is better."
        )
        return Chart(caption, partial(charts.stock_and_fill, self.curves, self.policies, self.target))
