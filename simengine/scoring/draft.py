"""The coming contract, as a buyer would sign it."""

from dataclasses import dataclass

import pandas as pd

EXPECTED, LOW, HIGH = "as forecast", "low", "high"
"""The cases of a history's demand over the contract."""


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
        low = self.cases[self.cases["case"] == LOW]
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
        subject = f"At {self.discount:.1%} the coming contract{opening}"
        if not self.units:
            return f"{subject} would order nothing."
        result = "loses" if self.bad_case_loss >= 0 else "still gains"
        sentence = (
            f"{subject} is for {round(self.units, 2):,.12g} units, at a cost of {self.spend:,.2f}. "
            f"In a bad case, {self.bad_case}, the buyer {result} {abs(self.bad_case_loss):,.2f}."
        )
        if round(self.loss_if_unsold, 2) <= max(round(self.bad_case_loss, 2), 0):
            return sentence
        unsold = f"If demand is low and the extra stock never sells, it loses {self.loss_if_unsold:,.2f}."
        return f"{sentence} {unsold}"
