"""A plan as a buyer meets it: what counts as supply, the reasons, and the workbook."""

import datetime
import re

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import simengine
from policies.base_stock import BaseStock
from simengine import OrderUpTo, Source, Stock, System
from simengine.files.stored.workbook import sheet_names
from tests.support import Orders, history, sales

WEEKS = pd.date_range("2024-07-01", "2025-06-23", freq="7D")
TODAY = datetime.date(2025, 6, 30)


def steady(*items):
    """100 a week of each. With a lead time of 1, today's order must cover 200."""
    return pd.DataFrame(
        [(item, week, 100) for item in items for week in WEEKS], columns=["item", "date", "qty"]
    )


def plan(stock, terms=None, policy=BaseStock(230), **options):  # noqa: B008
    table = terms and pd.DataFrame([{"item": "a", **terms}])
    return simengine.plan(
        steady("a"), pd.DataFrame({"item": "a", **stock}), policy, item_table=table, **options
    )


def in_days(days):
    return str(TODAY + datetime.timedelta(days))


def total_of(why):
    terms, total = why.split(" = ")
    figures = re.findall(r"(^|[+-] )([\d.]+)", terms)
    return sum(float(sign.strip() + figure) for sign, figure in figures), float(total)


@pytest.mark.parametrize(
    ("days", "lead_time", "counted", "on_order", "warning"),
    [
        (0, 1, 50, 50, None),
        (13, 1, 50, 50, None),
        (14, 1, 0, 50, "too late to count"),
        (16, "10d", 50, 50, None),
        (17, "10d", 0, 50, "too late to count"),
        (-1, 1, 50, 50, "overdue"),
        (-90, 1, 50, 50, "overdue"),
        (-91, 1, 0, 0, "left out"),
        (-105, 5, 50, 50, "overdue"),
        (-106, 5, 0, 0, "left out"),
    ],
)
def test_which_open_orders_are_cover(days, lead_time, counted, on_order, warning):
    result = plan({"on_hand": [100], "on_order": 50, "due": in_days(days)}, lead_time=lead_time)
    assert result.orders[["order", "on_order"]].iloc[0].tolist() == [130 - counted, on_order]
    assert [(each.item, warning in each.text) for each in result.warnings] == (
        [("a", True)] if warning else []
    )


def test_a_lot_counts_as_far_as_it_sells_before_it_expires():
    """The first lot has one week, to the end of its last day, and the second needs no more than it has."""
    result = plan({"lot": ["x", "y"], "on_hand": [160, 40], "expiry": [in_days(7), in_days(13)]})
    expiring = float(re.search(r"\+ (\d+) expiring unsold", result.orders["why"][0])[1])
    assert 160 - 100 * 8 / 7 - 0.5 <= expiring <= 60
    assert result.orders["order"][0] == 30 + expiring
    assert "expire unsold" in result.warnings[0].text


def test_today_moves_the_forecast_and_the_dates():
    coming = pd.date_range(TODAY, periods=20, freq="7D")
    rising = pd.DataFrame(
        {"unique_id": "a", "cutoff": WEEKS[-1], "ds": coming, "forecast": 70 * np.arange(1, 21)}
    )
    stock = {"on_hand": [0], "on_order": 5, "due": in_days(19)}
    result = plan(stock, forecasts=rising, today=in_days(3), lead_time="10d")
    order = result.orders.iloc[0]
    # Four days of the first week, the second, and six days of the third.
    assert order["lead_time_demand"] == pytest.approx(4 * 10 + 140 + 6 * 30)
    assert (order["arrives"], result.today, order["order"]) == (in_days(13), in_days(3), 225)


def test_with_lost_sales_nothing_is_owed():
    result = plan({"on_hand": [-20]}, policy=Orders(130), lost_sales=True, lead_time=4)
    assert result.orders["on_hand"][0] == 0
    assert result.orders["projected_stock"][0] == pytest.approx(30, abs=2)
    assert "counts as 0" in result.warnings[0].text


def test_an_order_due_late_in_the_interval_covers_only_what_follows_it():
    stock = {"on_hand": [100], "on_order": 600, "due": in_days(28)}
    order = plan(stock, policy=BaseStock(530), review_period=4).orders.iloc[0]
    assert order["why"].endswith("- 100 in stock - 600 on order + 500 of it due too late = 330")
    assert order["projected_stock"] == pytest.approx(100 + 600 + 330 - 500)


def test_a_wait_within_a_long_period_is_a_warning():
    stock = pd.DataFrame({"item": ["a"], "on_hand": [0], "on_order": [900], "due": ["2025-01-31"]})
    result = simengine.plan(history(a=[310] * 12), stock, "newsvendor", lead_time="7d")
    assert result.orders["order"][0] == 0
    units = result.attention.set_index("matter")["units"]
    assert units.to_dict() == pytest.approx({"warning": 300, "will run out": 70}, abs=2)
    assert "while an open order is awaited" in result.warnings[0].text


@pytest.mark.parametrize(("from_dealer", "short"), [(0, 280), (250, 30)])
def test_a_quick_source_helps_only_if_it_is_ordered_from(from_dealer, short):
    system = System(sources=[Source(lead_time=4), Source(lead_time=1)])
    result = plan({"on_hand": [120]}, policy=Orders(400, from_dealer), system=system)
    assert result.attention[["matter", "units"]].to_numpy().tolist() == [["will run out", short]]


def test_sales_that_will_be_lost_are_not_ordered_or_else_warned_of():
    options = {"lost_sales": True, "lead_time": 8}
    sensible, blind = (
        plan({"on_hand": [0]}, policy=each, **options) for each in ("newsvendor", BaseStock(950))
    )
    assert sensible.orders["why"][0].endswith("lost before it arrives = 100")
    assert sensible.warnings == ()
    assert "replaces about 800 that will be lost" in blind.warnings[0].text


def test_a_lead_time_that_a_policy_refuses_stays_with_its_item():
    table = pd.DataFrame({"item": ["b"], "lead time (weeks)": [999]})
    stock = pd.DataFrame({"item": ["a", "b"], "on_hand": 0})
    result = simengine.plan(steady("a", "b"), stock, "dro", item_table=table)
    assert list(result.orders["item"]) == ["a"]
    assert "too many for one plan" in result.unplanned["reason"][0]


def rule(level, point=None, cap=None):
    return OrderUpTo(*(figure and np.full((1, 1), figure) for figure in (level, point, cap)))


@pytest.mark.parametrize(
    ("on_hand", "terms", "policy", "why"),
    [
        (100, None, rule(230), "+ 30 safety stock - 100 in stock = 130"),
        (0, None, rule(170), "- 30 safety stock - 0 in stock = 170"),
        (-10, None, rule(230), "+ 30 safety stock + 10 owed = 240"),
        (300, None, rule(230), "+ 30 safety stock - 300 in stock + 70 to spare = 0"),
        (100, {"pack_size": 50}, rule(230), "- 100 in stock + 20 to fill whole packs = 150"),
        (100, {"moq": 500, "pack_size": 48}, rule(230), "+ 398 to reach the minimum order = 528"),
        (100, {"capacity": 90}, rule(230), "- 40 over the supplier's limit = 90"),
        (150, {"max stock": 120}, rule(230), "- 150 in stock - 10 over the maximum stock = 70"),
        (150, {"max stock": 300, "pack_size": 500}, rule(230), "- 80 over the maximum stock = 0"),
        (100, {"status": "Discontinued"}, rule(230), "- 130 as it is discontinued or blocked = 0"),
        (300, {"status": "Obsolete"}, rule(230), "to spare - 0 as it is discontinued or blocked = 0"),
        (100, None, rule(600, 210), "+ 10 safety stock + 390 to make a worthwhile lot - 100 in stock = 500"),
        (211, None, rule(600, 210), "- 389 until the reorder point is reached = 0"),
        (0, None, rule(230, None, 110), "- 120 left for later orders = 110"),
    ],
)
def test_why(on_hand, terms, policy, why):
    result = plan({"on_hand": [on_hand]}, terms, policy)
    order = result.orders.iloc[0]
    assert order["why"].startswith("200 demand ")
    assert order["why"].endswith(why)
    assert total_of(order["why"]) == (order["order"], order["order"])
    assert len(result.warnings) == ("maximum" in why)


def test_a_policy_without_levels_has_those_that_its_orders_imply():
    class Plain:
        def order(self, state):
            return state.up_to(240)

    for on_hand in (100, 900):
        order = plan({"on_hand": [on_hand]}, policy=Plain).orders.iloc[0]
        assert order[["order_up_to", "reorder_point", "safety_stock"]].tolist() == pytest.approx(
            [240, 240, 40], abs=0.5
        )


@settings(max_examples=15)
@given(
    st.sampled_from(["base-stock", "affine", "s-S", "spreadsheet"]),
    st.sampled_from([1, 0.37, 0.001]),
    st.lists(st.floats(-20, 150), min_size=3, max_size=3),
    st.sampled_from([{}, {"setup_cost": 40}, {"lead_time": 0.4}]),
)
def test_every_why_adds_up(policy, unit, on_hand, options):
    past = sales(items=3, periods=12).eval("quantity = quantity * @unit")
    stock = pd.DataFrame({"item": ["A000", "A001", "A002"], "on_hand": np.round(on_hand, 1) * unit})
    options = {} if policy == "affine" else options
    table = pd.DataFrame({"item": ["A001"], "pack_size": [6 * unit]})
    for order in simengine.plan(past, stock, policy, item_table=table, **options).orders.itertuples():
        terms, total = total_of(order.why)
        assert terms == pytest.approx(total, abs=1e-9)
        assert total == pytest.approx(order.order, rel=0.005, abs=0.005 * order.lead_time_demand)
        stated = re.search(r"([+-]) ([\d.]+) safety stock", order.why)
        assert float(stated[1] + stated[2]) == pytest.approx(order.safety_stock, abs=1.01 * unit)


def test_each_source_explains_its_own_part():
    sources = [Source(name="mill", capacity=100, lead_time=1), Source(name="dealer", unit_cost=2)]
    orders = plan({"on_hand": [100]}, system=System(sources=sources)).orders
    assert list(orders["supplier"]) == ["mill", "dealer"]
    assert [why.split(" - ")[-1] for why in orders["why"]] == [
        "30 from other sources = 100",
        "100 from other sources = 30",
    ]


def test_orders_above_the_maximum_are_a_warning_even_if_the_delivery_fits():
    result = plan({"on_hand": [100]}, {"max stock": 200})
    assert result.orders["order"][0] == 130
    assert "30 above the maximum stock" in result.warnings[0].text


def test_the_stock_report_gives_the_terms_that_nothing_else_does():
    stock = pd.DataFrame(
        {"item": ["a", "b"], "on_hand": 0, "supplier": "ACME LTD.", "unit cost": 3, "lead time (days)": 21}
    )
    table = pd.DataFrame({"item": ["b"], "supplier": "Acme Ltd", "cost": 2})
    orders = simengine.plan(steady("a", "b"), stock, Orders(10), item_table=table, lead_time=1).orders
    assert orders[["supplier", "order_cost", "arrives"]].to_numpy().tolist() == [
        ["Acme Ltd", 30, in_days(7)],
        ["Acme Ltd", 20, in_days(7)],
    ]


def test_an_order_that_breaks_the_systems_maximum_is_a_warning():
    system = System(stock=Stock(maximum=300), sources=[Source(pack_size=500, lead_time=1)])
    (warning,) = plan({"on_hand": [180]}, system=system).warnings
    assert "180 above the maximum" in warning.text


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    out, items = tmp_path_factory.mktemp("plan"), ["=short", "late", "full", "unpriced", "uncounted"]
    terms = pd.DataFrame(
        {
            "item": items,
            "supplier": ["=Acme: [UK]/North", "=Acme: [UK]/North", "Idle", None, "Idle"],
            "cost": [2, 30, 0.5, None, 1],
            "price": [6, 50, 1, None, 2],
        }
    )
    stock = pd.DataFrame({"item": items[:4], "on_hand": [40, 100, 5230, 200]})
    lines = pd.DataFrame({"item": ["late"], "quantity": [80], "due": [in_days(-3)]})
    simengine.plan(steady(*items), stock, BaseStock(230), item_table=terms, open_orders=lines, out=out)
    return openpyxl.load_workbook(out / "orders.xlsx")


def test_the_workbook_keeps_its_sheets_and_opens_on_what_needs_attention(book):
    assert book.sheetnames == ["orders", "unplanned", "attention", "=Acme UK North", "no supplier"]
    assert (
        [sheet.title for sheet in book if sheet.sheet_view.tabSelected]
        == [book.active.title]
        == ["attention"]
    )
    rows = [
        (item, matter, money) for item, _, matter, _, money, _ in book.active.iter_rows(2, values_only=True)
    ]
    assert rows == [
        ("full", "excess", 5000 * 0.5),
        ("late", "overdue", 80 * 30),
        ("=short", "will run out", pytest.approx(60 * 6, abs=2)),
        ("unpriced", "warning", 30 * 10),
        ("uncounted", "warning", 200 * 1),
    ]


def test_a_suppliers_sheet_has_the_order_and_nothing_else(book):
    sheet, due = book["=Acme UK North"], datetime.datetime(2025, 7, 7)
    assert [[cell for cell in row if cell is not None] for row in sheet.values] == [
        ["item", "quantity", "price", "value", "date"],
        ["=short", 190, 2, 380, due],
        ["late", 50, 30, 1500, due],
        ["total", 1880],
        [],
        ["supplier", "=Acme: [UK]/North"],
        ["order date", datetime.datetime(2025, 6, 30)],
    ]
    assert "f" not in {cell.data_type for each in book for row in each for cell in row}


def test_a_price_that_was_only_assumed_is_not_sent(book):
    assert list(book["no supplier"].values)[1][:4] == ("unpriced", 30, None, None)


def test_sheet_names_are_legal_and_distinct():
    long = "Consolidated Fasteners and Fixings "
    wanted = ["Orders", "history", "'quoted'", "?", f"{long}North", f"{long}South", "acme", "ACME", "🙂" * 20]
    assert sheet_names(wanted, ["orders"]) == [
        *("Orders (2)", "history (2)", "quoted", "supplier"),
        *("Consolidated Fasteners and Fixi", "Consolidated Fasteners and (2)"),
        *("acme", "ACME (2)", "🙂" * 15),
    ]
