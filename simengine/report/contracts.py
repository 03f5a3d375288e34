"""What a discount study shows of each kind of contract, and of the one to sign."""

from dataclasses import dataclass

import pandas as pd

from simengine.report.tables import Shown, figure, percent, shown, with_intervals
from simengine.scoring.draft import ToSign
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


def shown_draft(draft: ToSign) -> list[Shown]:
    title, lines = f"To sign, at {percent(draft.discount)}", draft.lines.dropna(axis=1, how="all")
    tables = [shown(title, lines, most=_SHOWN_LINES, only_in="terminal"), shown(title, lines, only_in="page")]
    if draft.cases is not None:
        totals = draft.cases.drop(columns="item").groupby("case", sort=False, as_index=False).sum()
        tables.append(shown("If every item's demand is as forecast, low or high", totals))
    return tables
