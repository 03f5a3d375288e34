"""What a budget and the suppliers' terms did in a backtest."""

import numpy as np
import pandas as pd

from simengine.arrays import Flags, ratio
from simengine.model.suppliers import Suppliers
from simengine.scoring.tally import Tally
from simengine.sharing.allocation import totals
from simengine.sharing.desk import FORGONE, ORDER_SHARE, VALUE_CUT
from simengine.simulation.ledger import ADDED, CUT, ORDER_COST


def changes_by_limits(tally: Tally, names: list[str], lanes: Flags, has_budget: bool) -> pd.DataFrame:
    """Sums over the test. What is cut is mostly asked for again, and then counts again."""
    columns = {"units_cut": CUT, "units_added": ADDED}
    if has_budget:
        columns |= {"value_over_budget": VALUE_CUT, "saving_forgone": FORGONE}
    buyers = lanes & tally.buys_outside
    table = pd.DataFrame(
        [
            {"policy": name}
            | {title: tally.column(name, key)[buyers].sum() for title, key in columns.items()}
            for name in names
        ]
    )
    if has_budget:
        table["saving_per_unit_of_money"] = ratio(
            *table[["saving_forgone", "value_over_budget"]].to_numpy().T
        )
    return table


def joint_orders(tally: Tally, names: list[str], lanes: Flags, suppliers: Suppliers) -> pd.DataFrame:
    count, tables = len(suppliers.names), []
    for name in names:
        orders, value, order_cost, cut, added = (
            totals(suppliers.of_item, tally.column(name, key) * lanes, count)
            for key in (ORDER_SHARE, "purchase_cost", ORDER_COST, CUT, ADDED)
        )
        columns = {"orders": np.round(orders).astype(int), "value": value, "order_cost": order_cost}
        columns |= {"units_cut": cut, "units_added": added}
        tables.append(
            pd.DataFrame({"policy": name, "supplier": pd.array(suppliers.names, dtype="str"), **columns})
        )
    return pd.concat(tables, ignore_index=True)
