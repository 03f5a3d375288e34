"""Xue, Li and Rujeerapaiboon, "Distributionally Robust Inventory Management with Advance Purchase Contracts",
section 6: on how many products both sides gain, and what that depends on.
"""

from collections.abc import Sequence
from itertools import product

import numpy as np
import pandas as pd

from scenarios import Discrete, instances
from simengine import Scenario, discount
from simengine.studies.reproduce import Curves, Findings

HOLDING, SHORTAGE = 0.03, 0.3
"""As shares of the price. The paper prints no costs; these come nearest to its Tables 1 and 2."""
_RAREST, _COMMONEST = 0.07, 0.6
_GROUPS = 4
# The paper's gains in percent, by group, at the discounts of `_PRINTED_AT`.
_PRINTED_AT = (0.0, 0.25, 0.5)
_PRINTED = {
    "supplier": (
        (-16.00, 55.70, 83.03),
        (-6.72, 30.49, 50.29),
        (-7.07, 9.88, 13.17),
        (-16.81, -14.90, -24.18),
    ),
    "buyer": ((-31.08, -36.17, -19.98), (-21.64, -12.32, 8.45), (-11.89, 1.76, 20.18), (-5.99, 11.15, 31.26)),
}


def product_of(demand: Discrete, holding: float = HOLDING, shortage: float = SHORTAGE) -> Scenario:
    """Six periods from an empty shelf, at price 1. Leftovers are lost, and a last backlog is forgiven."""
    return instances.two_point(0, 1, 0.5, 1, holding, shortage).replace(demand=demand)


def gains(
    scenario: Scenario, leftover_value: float | None = None, supplier_cost: float | None = None
) -> pd.DataFrame:
    """Each side's gain over base-stock in percent, at the paper's eleven discounts."""
    study = discount(
        scenario, baseline="base-stock", leftover_value=leftover_value, supplier_cost=supplier_cost
    )
    levels, revenue = study.levels, study.baseline["supplier_revenue"] or np.nan
    return levels[["discount", "win_win"]].assign(
        supplier=100 * levels["supplier_gain"] / revenue,
        buyer=100 * levels["buyer_gain"] / study.baseline["buyer_cost"],
    )


def _sold_with(chance: float) -> Discrete:
    return Discrete(values=[0, 1], probabilities=[1 - chance, chance])


def _win_wins(tables: Sequence[pd.DataFrame]) -> int:
    return sum(bool(table["win_win"].any()) for table in tables)


def _beside_the_paper(tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    rows = []
    for group, members in enumerate(np.array_split(np.arange(len(tables)), _GROUPS)):
        means = pd.concat(tables[member] for member in members).groupby("discount").mean()
        for place, share in enumerate(_PRINTED_AT):
            row = {"group": group + 1, "discount": share}
            for side, printed in _PRINTED.items():
                row |= {side: means[side][share], f"{side}_in_the_paper": printed[group][place]}
            rows.append(row)
    return pd.DataFrame(rows)


def products(full: bool) -> Findings:
    """Xue, Li and Rujeerapaiboon: the products on which both sides gain, by costs and by accounting."""
    chances = np.geomspace(_RAREST, _COMMONEST, 79 if full else 4)
    demands = [_sold_with(chance) for chance in chances]
    tables = [gains(product_of(demand)) for demand in demands]
    counts = {
        "the paper's": _win_wins(tables),
        "leftovers and backlog count at cost": _win_wins(
            [gains(product_of(d), leftover_value=1) for d in demands]
        ),
        "a unit costs the supplier half its price": _win_wins(
            [gains(product_of(demand), supplier_cost=0.5) for demand in demands]
        ),
    }
    costs = product((0.005, HOLDING, 0.05, 0.2), (0.2, SHORTAGE, 0.6, 1.2)) if full else [(0.2, 0.6)]
    by_costs = [
        (holding, shortage, _win_wins([gains(product_of(demand, holding, shortage)) for demand in demands]))
        for holding, shortage in costs
    ]
    by_product = pd.DataFrame(
        {
            "chance": chances,
            "suppliers_best_discount": [
                table.sort_values("supplier", ascending=False)["discount"].iloc[0] for table in tables
            ],
            "both_gain": [table["win_win"].any() for table in tables],
        }
    )
    as_there, at_cost, in_profit = counts.values()
    return Findings(
        "both sides gain at some discount on 33 of 79 products",
        f"Both gain on {as_there} of {len(chances)} synthetic products with the paper's accounting, on "
        f"{at_cost} if leftovers and backlog count at cost, and on {in_profit} if a unit costs the supplier "
        "half its price.",
        {
            "win_wins_by_accounting": pd.DataFrame(counts.items(), columns=["accounting", "products"]),
            "win_wins_by_costs": pd.DataFrame(
                by_costs, columns=["holding_cost", "shortage_cost", "products"]
            ),
            "gains_in_percent": _beside_the_paper(tables).round(2),
            "products": by_product,
        },
        Curves("products", "chance", ("suppliers_best_discount",)),
        (
            f"the paper's products are not public. These have price 1, holding cost {HOLDING} and shortage "
            f"cost {SHORTAGE}, and sell a unit with a chance from {_RAREST} to {_COMMONEST}",
            "those figures were inferred from the paper's Tables 1 and 2, so agreement with them is no test",
        ),
    )
