"""What a budget and the suppliers' terms did: to today's orders, and in a backtest."""

import numpy as np
import pandas as pd

from simengine.arrays import Flags, Floats, ratio
from simengine.model.suppliers import Suppliers
from simengine.scoring.tally import Tally
from simengine.sharing.allocation import totals
from simengine.sharing.budget import Budgeting
from simengine.sharing.desk import (
    AHEAD,
    FORGONE,
    ORDER_SHARE,
    OVER_BUDGET,
    OVER_CAPACITY,
    TO_MINIMUM,
    VALUE_CUT,
    WAITING,
)
from simengine.simulation.ledger import ADDED, CUT, ORDER_COST

# More money is tried in these shares of what is lacking.
_RAISES = (0, 0.1, 0.25, 0.5, 0.75, 1)


def worth_of_money(budgeting: Budgeting | None, budget: float, spent: float) -> pd.DataFrame:
    """A row for the budget, and for some larger ones up to all that is wanted."""
    rows = [(budget, spent, 0.0)]
    if budgeting is not None:
        price = budgeting.lines.price
        budgets = budget + np.array(_RAISES) * (budgeting.wanted @ price - budget)
        orders = [budgeting.within(float(each)) for each in budgets]
        savings = [budgeting.saving(its) for its in orders]
        rows = [
            (each, float(its @ price), saving - savings[0])
            for each, its, saving in zip(budgets, orders, savings, strict=True)
        ]
    table = pd.DataFrame(rows, columns=["budget", "spent", "expected_saving"], dtype=float)
    more = table["budget"].to_numpy() - budget
    return table.assign(saving_per_unit_of_money=ratio(table["expected_saving"].to_numpy(), more, np.nan))


def supplier_orders(main: pd.DataFrame, suppliers: Suppliers, is_impossible: Flags) -> pd.DataFrame:
    """A row for each supplier that has an item in `main`, the main source's orders."""
    of_row, count = suppliers.of_item[main["item"].to_numpy()], len(suppliers.names)

    def total(values: "pd.Series[float] | pd.Series[bool]") -> Floats:
        return totals(of_row, np.asarray(values, dtype=float), count)

    has_order = total(main["order"]) > 0
    changed = {
        key: total(main[key].abs()) > 0 for key in (AHEAD, TO_MINIMUM, OVER_CAPACITY, WAITING, OVER_BUDGET)
    }
    decisions = [
        (~has_order & changed[OVER_BUDGET], "no order, for lack of money"),
        (~has_order & is_impossible, "no order can keep its terms; see the warnings"),
        (~has_order & changed[WAITING], "wait: an order is not yet worth its cost or its minimum"),
        (~has_order, "nothing is needed"),
        (changed[OVER_BUDGET], "order, cut to the budget"),
        (changed[OVER_CAPACITY], "order, cut to the capacity"),
        (changed[TO_MINIMUM], "order, filled up to the minimum value"),
        (changed[AHEAD], "order, to last until the next one"),
    ]
    table = pd.DataFrame(
        {
            "supplier": pd.array(suppliers.names, dtype="str"),
            "decision": pd.array(
                np.select([when for when, _ in decisions], [text for _, text in decisions], "order"),
                dtype="str",
            ),
            "items": total(main["order"] > 0).astype(int),
            "units": total(main["order"]),
            "value": total(main["order_cost"]),
            "order_cost": suppliers.order_cost * has_order,
            "minimum_value": suppliers.minimum_value,
            "capacity": np.where(np.isfinite(suppliers.capacity), suppliers.capacity, np.nan),
        }
    )
    return table[np.isin(np.arange(count), of_row)].reset_index(drop=True)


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
