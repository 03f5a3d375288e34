import pandas as pd
import pytest

from simengine.errors import AmbiguityError
from simengine.model.history import Calendar
from tests.files.items.buyer import given, in_days, past, warned

BESIDE_STOCK = {
    "part received": ("item,on_hand,on_order,received,due|A,1,500,480,2025-06-30", [("A", 20, 0)]),
    "late": ("SKU,Stock,On PO,ETA|A,1,5,2025-06-20|B,1,0,TBD", [("A", 5, -10)]),
    "days": ("SKU,Stock,On Order,Due In (days)|A,1,5,5", [("A", 5, 5)]),
    "periods": ("item,on_hand,on_order,due_in|A,1,5,2|A,1,5,2", [("A", 5, 14), ("A", 5, 14)]),
    "no date": ("SKU,Stock,Incoming|A,1,5", [("A", 5, None)]),
    "total on each bin": ("item,bin,stock,on order|A,x,1,50|A,y,2,50", [("A", 50, None)]),
    "each store's own": (
        "item,store,stock,incoming|A,x,1,5|A,y,2,5|B,x,1,3|B,y,1,0",
        [("A", 5, None), ("A", 5, None), ("B", 3, None)],
    ),
    "bins by orders": (
        "item,bin,stock,PO,on order|A,x,5,P1,7|A,x,5,P2,7|A,y,6,P1,7|A,y,6,P2,7",
        [("A", 7, None), ("A", 7, None)],
    ),
    "status": ("item,stock,on order,status|A,1,5,Cancelled|A,1,6,Open", [("A", 6, None)]),
    "side by side": (
        "Item,Stock,On order 1,ETA 1,On order 2,ETA 2|A,1,40,2025-07-04,50,2025-08-01",
        [("A", 40, 4), ("A", 50, 32)],
    ),
    "total beside each order's": (
        "item,stock,on order,PO,PO qty|A,1,9,P1,4|A,1,9,P2,5",
        [("A", 4, None), ("A", 5, None)],
    ),
    "three stages": (
        "sku,stock,inbound-working,inbound-shipped,inbound-receiving|A,1,10,15,5",
        [("A", 30, None)],
    ),
    "by week": ("item,End Inventory,In Transit W+1,In Transit W+2|A,1,5,6", [("A", 5, 0), ("A", 6, 7)]),
}
LISTS = {
    "plain": ("item,qty,due|A,5,2025-07-02", [("A", 5, 2)]),
    "headings only": ("PO,Item,Qty,Due date", []),
    "title and headings only": ("Open orders,,,||PO,Item,Qty,Due date", []),
    "order date": ("item,Order date,qty|A,2025-06-01,5", [("A", 5, None)]),
    "confirmed first": (
        "item,qty,Requested date,Confirmed date|A,5,2025-07-01,2025-07-09|B,6,2025-07-01,",
        [("A", 5, 9), ("B", 6, 1)],
    ),
    "too much received": ("item,Ordered,Received,ETA|A,5,6,2025-07-02|B,9,,2025-07-02", [("B", 9, 2)]),
    "statuses": (
        "item,qty,received,status|A,1,0,Draft|A,2,0,Closed|A,x,0,Cancelled|A,8,1,Partially Received|"
        "B,4,0,Not received|B,3,0,Pending Approval|C,5,0,Pending Receipt",
        [("A", 7, None), ("B", 4, None), ("C", 5, None)],
    ),
    "order's number": ("Item,Order,Qty,ETA|A,17,10,2 weeks", [("A", 10, 14)]),
    "orders' subtotals": (
        "PO,Vendor,Item,Qty|P1,Acme,A,5|,,B,6|,,,11|P2,Bolt,C,2|P2,,,2|End of report,,,",
        [("A", 5, None), ("B", 6, None), ("C", 2, None)],
    ),
    "no year": ("item,qty,ETA|A,5,15-Jul|B,6,Jul 3", [("A", 5, 15), ("B", 6, 3)]),
    "order date settles": ("item,qty,PO date,Delivery date|A,5,06/25/2025,07/02/2025", [("A", 5, 2)]),
    "short years": ("item,qty,due|A,5,14/07/25", [("A", 5, 14)]),
    "SAP": (
        "Purchasing Document,Item,Document Date,Supplier/Supplying Plant,Material,Short Text,"
        "Deletion Indicator,"
        "Order Quantity,Order Unit,Net Price,Price Unit,Still to be delivered (qty),"
        "Still to be delivered (value),"
        "Still to be invoiced (qty),Delivery Date|4500000001,10,01.06.2025,Acme,A,Mug,,50,EA,2,"
        "1,20,40,50,02.07.2025|"
        "4500000001,20,01.06.2025,Acme,B,Cup,L,50,EA,2,1,50,100,50,02.07.2025",
        [("A", 20, 2)],
    ),
    "Business Central": (
        "Document No.,Buy-from Vendor No.,Type,No.,Description,Quantity,Qty. to Receive,Quantity Received,"
        "Outstanding Quantity,Expected Receipt Date,Direct Unit Cost|106001,10000,Item,A,Mug,"
        "50,0,30,20,2025-07-02,2",
        [("A", 20, 2)],
    ),
    "QuickBooks": (
        "Open Purchase Orders Detail||,Type,Date,Num,Source Name,Deliv Date,Qty,Rcv'd,"
        "Backordered,Amount,Open Balance|"
        "A,,,,,,,,,,|,Purchase Order,06/15/2025,1001,Acme,07/02/2025,50,30,20,100.00,40.00|"
        "Total A,,,,,,50,30,20,100.00,40.00",
        [("A", 20, 2)],
    ),
    "Odoo": (
        "Order Reference,Vendor,Status,Expected Arrival,Order Lines/Product,Order Lines/Quantity,"
        "Order Lines/Received Qty|P1,Acme,Purchase Order,2025-07-02 10:00:00,[A] Mug,5,0|,,,,[B] Cup,6,1|"
        "P2,Acme,RFQ,2025-07-09 10:00:00,[A] Mug,7,0|,,,,[C] Pot,8,0",
        [("A", 5, 2), ("B", 5, 2)],
    ),
    "Zoho": (
        "Purchase Order Date,Purchase Order Number,Purchase Order Status,Vendor Name,"
        "Expected Delivery Date,SKU,"
        "QuantityOrdered,QuantityReceived,QuantityCancelled,QuantityBilled,Item Price|"
        "2025-06-01,PO-1,Issued,Acme,2025-07-02,A,50,20,10,50,2.5",
        [("A", 20, 2)],
    ),
    "German": (
        "Bestellnummer;Artikel;Bestelldatum;Bestellmenge;Gelieferte Menge;Liefertermin;Status|"
        "B1;A;01.06.2025;50;30;02.07.2025;teilgeliefert|B2;B;01.06.2025;9;0;02.07.2025;storniert",
        [("A", 20, 2)],
    ),
    "French": (
        "N° commande;Article;Date de commande;Qté commandée;Qté reçue;Date de livraison prévue|"
        "C1;A;01/06/2025;50;30;02/07/2025",
        [("A", 20, 2)],
    ),
    "Japanese": (
        "発注番号,商品コード,発注日,発注数,入荷済数,納期|1,A,2025/06/01,50,30,2025/07/02",
        [("A", 20, 2)],
    ),
    "Chinese": ("采购单号,物料编码,订单数量,已收数量,预计到货日期|P1,A,50,30,2025-07-02", [("A", 20, 2)]),
}


@pytest.mark.parametrize(("report", "lines"), BESIDE_STOCK.values(), ids=BESIDE_STOCK)
def test_orders_beside_the_stock(stock, report, lines):
    count, findings = stock(report)
    assert (in_days(count.open_orders), findings.warnings) == (lines, [])


@pytest.mark.parametrize(("orders", "lines"), LISTS.values(), ids=LISTS)
def test_a_list_of_orders(stock, orders, lines):
    count, findings = stock(orders=orders)
    assert (in_days(count.open_orders), findings.warnings, count.unusable) == (lines, [], {})


@pytest.mark.parametrize(
    ("orders", "lines", "items"),
    [
        (
            "item,qty,ETA|A,5,TBD|B,6,2025-07-02|C,7,9999-12-31",
            [("A", 5, None), ("B", 6, 2), ("C", 7, None)],
            "AC",
        ),
        ("item,qty,status|A,5,Zorp|B,6,Open", [("A", 5, None), ("B", 6, None)], "A"),
        ("item,qty,date|A,5,2025-07-02", [("A", 5, None)], "*"),
        ("item,qty,unit|A,5,Box|B,6,Each", [("A", 5, None), ("B", 6, None)], "A"),
        ("item,qty,Notes|A,5,cancelled", [("A", 5, None)], "*"),
        ("item,qty,status|A,5,Will be delivered|B,6,Incomplete", [("A", 5, None), ("B", 6, None)], "A"),
        ("PO,item,ordered,received|P1,A,10,4|P1,A,10,3", [("A", 6, None), ("A", 7, None)], "A"),
        ("item,qty|X,5", [], "*"),
    ],
)
def test_what_a_list_leaves_in_doubt_is_a_warning(stock, orders, lines, items):
    count, findings = stock(orders=orders)
    assert (in_days(count.open_orders), warned(findings)) == (lines, items)


def test_orders_in_both_files_count_once(stock):
    count, findings = stock("item,stock,on order|A,1,5|B,1,9", "item,qty,due|A,5,2025-07-02")
    assert (in_days(count.open_orders), warned(findings)) == ([("A", 5, 2)], "B")


def test_day_and_month_follow_the_option_or_the_history_and_are_otherwise_asked(stock):
    orders = "item,qty,due|A,5,07/08/2025|B,5,07/09/2025"
    with pytest.raises(AmbiguityError, match="--day-first"):
        stock(orders=orders)
    assert in_days(stock(orders=orders, day_first=True)[0].open_orders)[0] == ("A", 5, 38)
    history = past(notes=("dates are read month first",))
    assert in_days(stock(orders=orders, history=history)[0].open_orders)[0] == ("A", 5, 8)


def test_times_count_from_today(stock):
    history = past(today=pd.Timestamp("2025-07-03").to_numpy().astype("datetime64[D]"))
    assert in_days(stock(orders="item,qty,due|A,5,2025-07-02", history=history)[0].open_orders) == [
        ("A", 5, -1)
    ]


def test_numbered_periods(stock):
    count, _ = stock("item,stock,on order,due|A,1,5,28", history=past(calendar=Calendar()))
    assert count.open_orders.time.tolist() == [2]


def test_the_supplier_is_the_reports_or_else_the_latest_orders(stock):
    orders = "item,qty,Vendor,Order date|A,1,New,2025-06-20|A,1,Old,2025-06-01|B,1,Other,2025-06-01"
    assert stock("item,stock,supplier|A,1,|B,1,Own", orders)[0].terms.suppliers == {0: "New", 1: "Own"}


@pytest.mark.parametrize("names", [("Sales", "Stock", "Open POs", "Items"), ("S1", "S2", "S3", "S4")])
def test_one_workbook_serves_for_all_files(stock, terms, tmp_path, names):
    sheets = [
        {"item": ["A"], "date": ["2025-06-01"], "qty": [99], "price": [9]},
        {"item": ["A"], "on hand": [4]},
        {"item": ["A"], "qty": [5], "due": ["2025-07-02"], "cost": [7]},
        {"item": ["A"], "cost": [2], "MOQ": [10]},
    ]
    path = tmp_path / "all.xlsx"
    with pd.ExcelWriter(path) as book:
        for name, columns in zip(names, sheets, strict=True):
            pd.DataFrame(columns).to_excel(book, sheet_name=name, index=False)
    count, findings = stock(path, path)
    assert (given(count.free), in_days(count.open_orders), findings.warnings) == ({"A": 4}, [("A", 5, 2)], [])
    assert given(terms(path)[0].figures["unit_cost"]) == {"A": 2}
