"""How often a one-item discount study finds a win-win by luck, and how bad its bad case is.

Demand is synthetic. Replications are the items of one catalogue, which is far quicker than a study of each.
"""

from collections.abc import Iterator
from itertools import product

import numpy as np
import pandas as pd

from benchmarks.intervals import LAWS
from simengine import discount
from simengine.arrays import Floats
from simengine.model.history import History

_SETTINGS = ((36, 1, 9), (72, 2, 40), (156, 0, 4))
"""Periods of history, lead time, and shortage cost at a holding cost of 1."""
_PRICE, _CONTRACT = 1000, 12


def _history(demand: Floats) -> History:
    items, periods = demand.shape
    return History(tuple(map(str, range(items))), np.round(demand).astype(float), np.full(items, periods))


def verdicts(law: str, periods: int, lead_time: int, shortage: float, items: int = 200) -> dict[str, float]:
    """The supplier's saving is set to the true cost of committing, and then to three times that."""
    demand = np.round(
        LAWS[law](np.random.default_rng([periods, lead_time]), (items, periods + lead_time + _CONTRACT))
    )
    history, coming = _history(demand[:, :periods]), demand[:, periods:].sum(axis=1)
    terms = {"lead_time": lead_time, "shortage_cost": shortage, "holding_cost": 1, "unit_cost": _PRICE}

    def share_of_win_wins(saving: float) -> float:
        grid = np.linspace(0, min(4 * saving / _PRICE, 0.99), 11)
        study = discount(history, grid, supplier_cost=_PRICE, supplier_saving=saving, **terms)
        assert study.items is not None
        return float((study.items["outcome"] == "win-win").mean())

    plain = discount(history, [0], **terms)
    assert plain.to_sign is not None and plain.to_sign.cases is not None
    cost = -_PRICE * plain.levels["buyer_gain"][0] / plain.baseline["supplier_revenue"]
    cases = plain.to_sign.cases.set_index("case")["demand"]
    return {
        "by luck": share_of_win_wins(cost),
        "found": share_of_win_wins(min(3 * cost, _PRICE)),
        "below the low case": float((coming < cases["low"].to_numpy()).mean()),
        "above the high case": float((coming > cases["high"].to_numpy()).mean()),
    }


def measure() -> Iterator[object]:
    cells = pd.DataFrame(
        {"demand": law, "periods": periods, **verdicts(law, periods, *terms)}
        for law, (periods, *terms) in product(LAWS, _SETTINGS)
    )
    yield "Means over the settings, and the most win-wins by luck in any of them:"
    means = cells.drop(columns="periods").groupby("demand", sort=False).mean()
    yield means.assign(most=cells.groupby("demand")["by luck"].max()).reset_index()
    yield cells.drop(columns="demand").groupby("periods").mean().reset_index()
