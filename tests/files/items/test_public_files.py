import numpy as np
import pandas as pd
import pytest

from simengine.model.history import Calendar
from tests.files.items.buyer import MONTHS, past
from tests.support import public_data


@pytest.mark.slow
def test_spare_parts_are_their_own_item_tables(terms):
    read, findings = terms(
        public_data("raf_spares.xls"), past("1", "3", calendar=MONTHS, keys=("Item Ref no",))
    )
    assert {key: values.tolist() for key, values in read.figures.items()} == {
        "unit_cost": [6.75, 1.909],
        "lead_time": [11, 11],
    }
    assert findings.warnings == []


@pytest.mark.slow
def test_units_under_the_headings(terms):
    """Its holding cost is a fifth of the cost a year."""
    read, findings = terms(public_data("man_spares.xlsx"), past("1", "2", keys=("SKU nr",)))
    figures = read.figures
    assert figures["holding_cost"] == pytest.approx(0.2 * figures["unit_cost"] * 7 / 365.25)
    assert set(figures["lead_time"]) <= {7, 16}
    assert (figures["setup_cost"].tolist(), findings.warnings) == ([5, 5], [])


def test_the_state_of_the_vn2_challenge(stock):
    path = public_data("vn2_initial_state.csv")
    state = pd.read_csv(path)
    items = state["Store"].astype(str) + " / " + state["Product"].astype(str)
    history = past(*items, calendar=Calendar("week", np.datetime64("2021-04-12")), keys=("Store", "Product"))
    count, findings = stock(path, history=history)
    assert (count.free.tolist(), findings.warnings) == (state["End Inventory"].tolist(), [])
    by_week = np.bincount(count.open_orders.time.astype(int), count.open_orders.quantity)
    assert by_week.tolist() == [state["In Transit W+1"].sum(), state["In Transit W+2"].sum()]
