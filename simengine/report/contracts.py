"""What a discount study shows of each kind of contract, and of the one to sign."""

from dataclasses import dataclass

import pandas as pd

from simengine.report.tables import Shown, figure, percent, shown, with_intervals
from simengine.scoring.negotiation import Ranges

_SHOWN_LINES = 12


def shown_levels(title: str, levels: pd.DataFrame) -> Shown:
    columns = {
        "discount": [percent(share) for share in levels["discount"]],
        "units": [figure(units) for units in levels["units"]],
        "buyer cost": [figure(cost) for cost in levels["buyer_cost"]],
        "buyer gain": with_intervals(levels, "buyer_gain"),
        "supplier revenue": [figure(revenue) for revenue in levels["supplier_revenue"]],
        "supplier gain": with_intervals(levels, "supplier_gain"),
        "both gain": [figure(both) for both in levels["win_win"]],
    }
    aside = "The 95% intervals hold at all discounts at once. Cost and revenue are net of leftovers."
    return Shown(title, columns, aside=aside)


def shown_breakdown(title: str, breakdown: pd.DataFrame, near: float) -> Shown:
    discount = breakdown["discount"].iloc[int((breakdown["discount"] - near).abs().argmin())]
    causes = breakdown[breakdown["discount"] == discount].drop(columns="discount").set_index("cause")
    table = pd.concat([causes[causes.any(axis=1)], causes.sum().to_frame("total").T]).round(6)
    table = table.rename(index=lambda cause: cause.replace("_", " ")).reset_index(names="cause")
    return shown(f"{title}, at {percent(discount)}", table)


@dataclass(frozen=True, eq=False)
class Flexible:
    """The flexible commitment contract at each discount, under the affine rule."""

    levels: pd.DataFrame
    breakdown: pd.DataFrame
    outcome: str
    break_even: float | None
    win_win_ranges: Ranges

    def to_dict(self) -> dict[str, object]:
        return vars(self) | {name: vars(self)[name].to_dict("records") for name in ("levels", "breakdown")}


@dataclass(frozen=True, eq=False)
class ToSign:
    """The coming contract at one discount."""

    discount: float
    lines: pd.DataFrame
    """A row per item and period, with its `quantity` and `spend`."""
    bad_case: str
    """In words."""
    bad_case_loss: float
    """How much more the buyer then pays than without the contract. Below 0, it still gains."""
    cases: pd.DataFrame | None = None
    """For a history, a row per item and case."""
    stock_is_assumed: bool = False

    @property
    def units(self) -> float:
        return float(self.lines["quantity"].sum())

    @property
    def spend(self) -> float:
        return float(self.lines["spend"].sum())

    @property
    def loss_if_unsold(self) -> float:
        """In the low case, with no credit for the extra stock."""
        if self.cases is None:
            return self.bad_case_loss
        low = self.cases[self.cases["case"] == "low"]
        return float((low["buyer_loss"] + low["extra_stock_value"]).sum())

    def to_dict(self) -> dict[str, object]:
        tables = {"lines": self.lines.to_dict("records")}
        if self.cases is not None:
            tables["cases"] = self.cases.to_dict("records")
        return (
            vars(self)
            | {"units": self.units, "spend": self.spend, "loss_if_unsold": self.loss_if_unsold}
            | tables
        )

    def tables(self) -> dict[str, pd.DataFrame]:
        return {"to_sign": self.lines} | ({} if self.cases is None else {"bad_cases": self.cases})

    def sentence(self) -> str:
        opening = ", from an assumed stock," if self.stock_is_assumed else ""
        subject = f"At {percent(self.discount)} the coming contract{opening}"
        if not self.units:
            return f"{subject} would order nothing."
        result = "loses" if self.bad_case_loss >= 0 else "still gains"
        sentence = (
            f"{subject} is for {figure(round(self.units, 2))} units, at a cost of {self.spend:,.2f}. "
            f"In a bad case, {self.bad_case}, the buyer {result} {abs(self.bad_case_loss):,.2f}."
        )
        if round(self.loss_if_unsold, 2) <= max(round(self.bad_case_loss, 2), 0):
            return sentence
        unsold = f"If demand is low and the extra stock never sells, it loses {self.loss_if_unsold:,.2f}."
        return f"{sentence} {unsold}"

    def shown(self) -> list[Shown]:
        title = f"To sign, at {percent(self.discount)}"
        lines = self.lines.dropna(axis=1, how="all")
        tables = [
            shown(title, lines, most=_SHOWN_LINES, only_in="terminal"),
            shown(title, lines, only_in="page"),
        ]
        if self.cases is not None:
            totals = self.cases.drop(columns="item").groupby("case", sort=False, as_index=False).sum()
            tables.append(shown("If every item's demand is as forecast, low or high", totals))
        return tables
