"""Files that invite a wrong reading. Each is read rightly, or gets a warning or a question."""

import openpyxl
import pytest

from simengine.errors import AmbiguityError
from tests.files.items.buyer import MONTHS, given, in_days, past, warned

# The stock, what is on order, and the items of the warnings.
STOCK = {
    "on purchase": ("item,On hand,On Purchase|A,9,60|B,4,0", {"A": 9, "B": 4}, [60], ""),
    "past purchases": ("item,Opening,Purchases,Sales,Closing|A,9,20,25,4", {"A": 4}, [], ""),
    "bare purchases": ("item,Stock,Purchases|A,9,20", {"A": 9}, [], "*"),
    "quantities under PO": ("item,Stock,PO|A,9,60|B,4,0", {"A": 9, "B": 4}, [60], ""),
    "a count of orders": ("item,Stock,POs|A,9,2|B,4,0", {"A": 9, "B": 4}, [], "*"),
    "due in": ("item,Stock,Due in|A,9,60", {"A": 9}, [60], ""),
    "partners": ("Location,item,Quantity|WH/Stock,A,9|Partners/Vendors,A,-300", {"A": 9}, [], ""),
    "unknown partners": ("Location,item,Quantity|Main,A,9|Zorp,A,-300", {"A": -291}, [], "A"),
    "non-nettable": ("item,Bin,On hand,NonNettable|A,x,9,False|A,y,5,True", {"A": 9}, [], ""),
    "unknown mark": ("item,Bin,On hand,Zorp|A,x,9,N|A,y,5,Y", {"A": 14}, [], "*"),
    "thousands": ("item,Stock ('000)|A,0.12", {"A": 120}, [], ""),
    "copied lot": ("item,Bin,Lot,Qty|A,x,L1,9|A,x,L1,9", {"A": 9}, [], "A"),
    "month of expiry": ("item,Lot,Exp,Qty|A,x,05/25,5|A,y,06/25,9", {"A": 9}, [], "A"),
    "stock card": ("item,In,Out,Balance|A,30,,30|A,,10,20|A,,8,12", {"A": 12}, [], ""),
    "total of places": ("item,Shop,Back room,Total|A,2,7,9", {"A": 9}, [], ""),
    "another day": ("Stock as at 15 August 2025|item,Qty|A,9", {"A": 9}, [], "*"),
    "another day in a column": ("item,Qty,Count date|A,9,2025-03-01", {"A": 9}, [], "*"),
    "the day before": ("Stock as at 29/06/2025|item,Qty|A,9", {"A": 9}, [], ""),
    "reorder signal": ("item,Stock,Reorder?|A,9,no|B,4,yes", {"A": 9, "B": 4}, [], ""),
}
ORDERS = {
    "kinds": ("Document Type,item,Qty|Order,A,6|Quote,A,1|Return Order,A,2|Blanket Order,A,90", [6], ""),
    "kinds under any heading": ("Zorp,item,Qty|Order,A,6|Return Order,A,2", [6, 2], "*"),
    "product types": ("Type,item,Qty|Blanket,A,6|Standard,B,2", [6, 2], ""),
    "backordered": ("item,Qty,Received,Backordered|A,10,4,6|B,3,0,0", [6, 3], ""),
    "share received": ("item,Qty,% received|A,10,40%", [6], ""),
    "in": ("item,Qty,In|A,10,4", [10], "*"),
    "hyphen": ("item,Qty|A-1,6", [6], ""),
    "both spellings": ("item,Qty|A1,6|A-1,2", [6], "A1"),
    "copied line": ("PO,Line,item,Qty|P1,1,A,6|P1,1,A,6", [6], "A"),
    "open flag": ("item,RelQty,OpenRelease|A,6,True|B,2,False", [6], ""),
    "lone amount": ("item,Amount|A,6", [6], "*"),
}
TERMS = {
    "delivery days": ("item,Delivery days|A,7", "lead_time", [1], ""),
    "always days": ("item,PLIFZ|A,21", "lead_time", [3], ""),
    "unless it says": ("item,Delivery Lead Time (weeks)|A,3", "lead_time", [3], ""),
    "working days": ("item,WBZ (AT)|A,15", "lead_time", [3], ""),
    "delivery": ("item,Delivery|A,3 weeks", "lead_time", [3], ""),
    "bare among days": ("item,Lead time|A,21 days|B,7|C,28 days", "lead_time", [3, 1, 4], "B"),
    "a few days": ("item,Lead time|A,5|B,7", "lead_time", [5, 7], "AB"),
    "in words": ("item,Lead time|A,next day|B,48h|C,fortnight", "lead_time", [1 / 7, 2 / 7, 2], ""),
    "times under any heading": ("item,Cost,Zorp|A,4,3 weeks", "unit_cost", [4], "*"),
    "dozens": ("item,Cost|A,£84/doz|B,7000/M|C,3/m", "unit_cost", [7, 7, 3], "B"),
    "a year is no count": ("item,Cost 2024/25|A,4", "unit_cost", [4], ""),
    "cases": ("item,Cost,Pack size|A,84/case,12|B,4,6", "unit_cost", [7, 4], ""),
    "trade": ("item,RRP,Trade|A,8,4", "unit_cost", [4], ""),
    "cost before trade": ("item,Cost,Wholesale|A,3,4", "unit_cost", [3], ""),
    "unknown price": ("item,RRP,Zorp|A,8,4", "selling_price", [8], "*"),
    "unknown remark": ("item,Cost (freight)|A,4", "unit_cost", [4], "*"),
    "list less discount": ("item,List price,Discount %|A,8,25", "unit_cost", [6], ""),
    "discount in doubt": ("item,Cost,Discount %|A,8,25", "unit_cost", [8], "*"),
    "free": ("item,Cost|A,0|B,4", "unit_cost", [0, 4], "A"),
    "expired price": ("item,Cost,Valid to|A,3,2024-12-31|A,4,2025-12-31", "unit_cost", [4], ""),
    "value with a total": ("item,Qty,Cost|A,10,30|B,4,8|Total,14,38", "unit_cost", [3, 2], "*"),
    "value by its multiples": ("item,Qty,Cost|A,37,92.5|B,41,164|C,13,91", "unit_cost", [2.5, 4, 7], "*"),
    "lost percent sign": ("item,Cost,Holding cost|A,4,0.25", "holding_cost", [0.25], "*"),
}


@pytest.mark.parametrize(("content", "free", "coming", "items"), STOCK.values(), ids=STOCK)
def test_stock(stock, content, free, coming, items):
    count, findings = stock(content)
    assert (given(count.free), count.open_orders.quantity.tolist(), warned(findings)) == (free, coming, items)
    assert (count.terms.figures, count.terms.stopped) == ({}, {})


@pytest.mark.parametrize(("content", "coming", "items"), ORDERS.values(), ids=ORDERS)
def test_orders(stock, content, coming, items):
    count, findings = stock(orders=content, history=past("A", "B", "A1"))
    assert (count.open_orders.quantity.tolist(), warned(findings)) == (coming, items)


@pytest.mark.parametrize(("content", "key", "figures", "items"), TERMS.values(), ids=TERMS)
def test_terms(terms, content, key, figures, items):
    read, findings = terms(content)
    assert read.figures[key][: len(figures)] == pytest.approx(figures)
    assert warned(findings) == items


@pytest.mark.parametrize(
    ("heading", "cells", "stopped", "items"),
    [
        ("Reorder?", ("yes", "no"), [1], ""),
        ("Is Purchased", ("TRUE", "FALSE"), [1], ""),
        ("Is Obsoleted", ("No", "Yes"), [1], ""),
        ("Status", ("Active", "Deprecated"), [1], ""),
        ("Discontinued date", ("2026-01-31", "2025-01-31"), [1], ""),
        ("End date", ("", "2025-01-31"), [1], "B"),
        ("Zorp", ("", "x"), [], "*"),
        ("Taxable", ("Y", "N"), [], ""),
        ("Description", ("Brake disc", "Nut *DISCONTINUED*"), [], "B"),
    ],
)
def test_marks_of_items_not_to_be_bought(terms, heading, cells, stopped, items):
    read, findings = terms(f"item,Cost,{heading}|A,1,{cells[0]}|B,2,{cells[1]}")
    assert (list(read.stopped), warned(findings)) == (stopped, items)


@pytest.mark.parametrize(
    ("content", "columns"),
    [
        ("item,From|A,Acme|B,ACME |C,Zed", []),
        ("Handle,Title,Vendor,Variant SKU|bolt,Bolt,Acme,A|bolt,,,B|pin,Pin,Zed,C", []),
        ("item,Cost,MOQ|Acme|A,1,5|B,2,5|Zed|C,3,5", ["supplier=group heading"]),
    ],
)
def test_suppliers(terms, content, columns):
    read, findings = terms(content, columns=columns)
    assert (read.suppliers, warned(findings)) == ({0: "Acme", 1: "Acme", 2: "Zed"}, "")


def test_a_week_without_a_year_is_its_monday(stock):
    assert in_days(stock(orders="item,Qty,Due|A,6,KW 28")[0].open_orders) == [("A", 6, 7)]


def test_the_warning_of_a_bare_lead_time_names_the_option_that_ends_it(terms):
    content, history = "item,Lead time|A,5|B,3", past(calendar=MONTHS)
    assert "--column 'lead_time_days=Lead time'" in terms(content, history)[1].warnings[0].text
    read, findings = terms(content, history, ["lead_time_days=Lead time"])
    assert (read.figures["lead_time"][0], findings.warnings) == (pytest.approx(5 / 30.4375), [])


def test_a_table_with_no_known_heading_is_a_question(terms):
    with pytest.raises(AmbiguityError) as raised:
        terms("item,Zorp|A,2.5")
    answer = raised.value.choices[0].options["column"]
    assert terms("item,Zorp|A,2.5", columns=answer)[0].figures["unit_cost"][0] == 2.5


def test_the_stock_of_several_days_is_not_offered_added_up(stock):
    with pytest.raises(AmbiguityError) as raised:
        stock("item,23/06/2025,30/06/2025|A,9,4|B,5,3")
    assert [len(choice.options["column"]) for choice in raised.value.choices] == [1, 1]


def test_a_workbook_keeps_its_percent_signs_and_shows_its_unread_orders(terms, stock, tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "book.xlsx"
    for row in (["item", "Stock", "Cost", "Holding cost"], ["A", 9, 4, 0.25]):
        book.active.append(row)
    book.active["D2"].number_format = "0.0%"
    orders = book.create_sheet("Open POs")
    for row in (["item", "Qty", "Due"], ["A", 6, "2025-07-07"]):
        orders.append(row)
    book.save(path)
    assert terms(path)[0].figures["holding_rate"][0] == pytest.approx(0.25 * 7 / 365.25)
    assert "--open-orders" in stock(path)[1].warnings[0].text
    assert stock(path, path)[1].warnings == []
