import pandas as pd
import pytest

from simengine.errors import AmbiguityError, InputError
from tests.files.items.buyer import given, in_days, past, warned

CLEAN = {
    "reserved": ("item,on_hand,reserved|A,300,280", {"A": 20}),
    "available alone": ("SKU,Available,Committed|A,20,5", {"A": 20}),
    "reserved comes off once": ("SKU,On hand,Allocated,Available|A,30,10,20", {"A": 20}),
    "hidden reservations": ("SKU,On hand,Available|A,30,20", {"A": 20}),
    "available stops at zero": ("SKU,On hand,Committed,Available|A,5,8,0", {"A": -3}),
    "available includes incoming": (
        "SKU,On hand,Allocated,On order,Available|A,30,10,50,70|B,9,0,0,9",
        {"A": 20, "B": 9},
    ),
    "backlog": ("item,stock,backorders|A,5,8|B,-2,1", {"A": -3, "B": -3}),
    "backlog is in available": ("item,on hand,backlog,available|A,10,4,6", {"A": 6}),
    "damaged": ("item,Qty on hand,Damaged,Quarantine|A,50,3,7", {"A": 40}),
    "value": ("Item,Stock value,Stock qty,Reorder point,Category|A,999,12,5,Mugs", {"A": 12}),
    "value by its sign": ("Item,Stock (£),Stock (units)|A,999,12", {"A": 12}),
    "dash": ("item,stock|A,-|B,out of stock|C,4 pcs", {"A": 0, "B": 0, "C": 4}),
    "lots": ("item,lot,on_hand,on_order|A,L1,100,0|A,L2,100,0|A,L3,100,0", {"A": 300}),
    "warehouses": ("Item,Warehouse,Qty|A,Leeds,5|A,York,5|B,Leeds,2", {"A": 10, "B": 2}),
    "stock on each order": ("item,on_hand,on_order,due_in|A,5,7,1|A,5,9,2|B,3,1,0|B,,1,0", {"A": 5, "B": 3}),
    "bins by orders": ("item,bin,stock,PO,on order|A,x,5,P1,7|A,x,5,P2,7|A,y,6,P1,7|A,y,6,P2,7", {"A": 11}),
    "total beside the bin's": ("item,bin,Qty,On hand|A,x,5,11|A,y,6,11", {"A": 11}),
    "total of columns": ("item,Store stock,Warehouse stock,Total stock|A,1,2,3", {"A": 3}),
    "total of named columns": ("item,Stock Leeds,Stock York,Total stock|A,1,2,3", {"A": 3}),
    "subtotals": ("Item,Bin,Qty|A,x,5|A,y,6|A,Total,11|B,x,2|B Total,,2|Grand total,,13", {"A": 11, "B": 2}),
    "bare subtotals": ("Item,Bin,Qty|A,,11|A,x,5|A,y,6|B,x,2|,,13", {"A": 11, "B": 2}),
    "warehouses' subtotals": ("Item,Site,Qty|A,York,5|B,York,6|,York,11|A,Hull,1", {"A": 6, "B": 6}),
    "name written once": ("Item,Bin,Qty|A,x,5|,y,6|,,11|B,x,2", {"A": 11, "B": 2}),
    "items as headings": ("Stock by bin||,Bin,Qty|A,,|,x,5|,y,6|Total A,,11|B,,|,x,2", {"A": 11, "B": 2}),
    "warehouses as headings": ("Item,Name,On hand|Leeds,,|A,Mug,5|York,,|A,Mug,5|B,Cup,1", {"A": 10, "B": 1}),
    "snapshots": (
        "date,item,stock|2025-06-29,A,4|2025-06-22,A,9|2025-06-22,B,1|2025-06-29,B,2",
        {"A": 4, "B": 2},
    ),
    "lots with their dates": ("item,lot,date,stock|A,1,2025-06-01,4|A,2,2025-06-22,9", {"A": 13}),
    "lot's status": ("item,lot,qty,status|A,1,4,Released|A,2,9,Quarantine|A,3,1,On hold", {"A": 4}),
    "damaged goods store": ("item,location,qty|A,Main,4|A,Damaged goods,9", {"A": 4}),
    "in and out": ("Item,Qty in,Qty out,Closing|A,10,3,7", {"A": 7}),
    "dated heading": ("Item,Stock as of 30 June|A,7", {"A": 7}),
    "flag": ("sku,qty,is_in_stock|A,10,1", {"A": 10}),
    "flag by its cells": ("sku,qty,In stock|A,10,1|B,0,0", {"A": 10, "B": 0}),
    "sizes": ("Item,Size,Qty|A,S,10|A,M,10", {"A": 20}),
    "movements": ("Item,Opening stock,Incoming,Outgoing,Closing stock|A,10,5,3,12", {"A": 12}),
    "Shopify": (
        "Handle,Title,Option1 Name,Option1 Value,SKU,HS Code,COO,Location,Bin name,Incoming (not editable),"
        "Unavailable (not editable),Committed (not editable),Available (not editable),On hand (current),"
        "On hand (new)|mug,Mug,Size,S,A,,,Shop,,5,1,2,7,10,|mug,Mug,Size,S,A,,,Depot,,"
        "not stocked,not stocked,"
        "not stocked,not stocked,not stocked,|mug,Mug,Size,L,,,,Shop,,0,0,0,4,4,",
        {"A": 7},
    ),
    "Amazon": (
        "sku,fnsku,asin,product-name,condition,your-price,mfn-listing-exists,mfn-fulfillable-quantity,"
        "afn-listing-exists,afn-warehouse-quantity,afn-fulfillable-quantity,afn-unsellable-quantity,"
        "afn-reserved-quantity,afn-total-quantity,per-unit-volume,afn-inbound-working-quantity,"
        "afn-inbound-shipped-quantity,afn-inbound-receiving-quantity,afn-researching-quantity|"
        "A,X1,B01,Mug,New,9.99,No,,Yes,30,24,1,5,60,0.1,10,15,5,0",
        {"A": 24},
    ),
    "SAP": (
        "Material,Material Description,Plant,Storage Location,Base Unit of Measure,"
        "Unrestricted,Value Unrestricted,"
        "Quality Inspection,Blocked,Currency|A,Mug,1000,0001,EA,40,400.00,5,3,EUR|A,Mug,1000,"
        "0002,EA,2,20.00,0,0,EUR",
        {"A": 42},
    ),
    "NetSuite": (
        "Internal ID,Name,Inventory Location,Location On Hand,Location Available,Location Committed,"
        "Location On Order,Location Back Ordered|17,A,Main,10,0,10,40,5",
        {"A": -5},
    ),
    "Odoo": (
        "Product,Quantity On Hand,Free To Use Quantity,Incoming,Outgoing,Forecasted Quantity,Unit of Measure|"
        "[A] Mug,10,7,20,4,26,Units",
        {"A": 6},
    ),
    "Business Central": (
        "No.,Description,Type,Inventory,Qty. on Purch. Order,Qty. on Sales Order,Unit Cost,"
        "Unit Price,Vendor No.,"
        "Blocked|A,Mug,Inventory,10,20,4,2.5,6,10000,No",
        {"A": 6},
    ),
    "QuickBooks": (
        ",Item Description,Pref Vendor,Reorder Pt (Min),On Hand,On Sales Order,Available,Order,"
        "On PO,Next Deliv,"
        "Sales/Week|Kitchen:A,Mug,Acme,5,10,4,6,,20,07/15/2025,3.5",
        {"A": 6},
    ),
    "Fishbowl": (
        "Part,Description,UOM,On Hand,Allocated,Not Available,Drop Ship,Available,On Order,Committed,Short|"
        "A,Mug,ea,10,4,1,0,5,20,2,0",
        {"A": 5},
    ),
    "Tally": (
        "Stock Summary||Particulars,Closing Balance,,|,Quantity,Rate,Value|A,12 Nos,5.00,"
        "60.00|B,3 Nos,2.00,6.00",
        {"A": 12, "B": 3},
    ),
    "WooCommerce": (
        "ID,Type,SKU,Name,Published,In stock?,Stock,Low stock amount,Backorders allowed?|71,"
        "simple,A,Mug,1,1,14,2,0",
        {"A": 14},
    ),
    "German": (
        "Artikelnummer;Bezeichnung;Lagerbestand;Reserviert;Bestandswert|A;Tasse;1.200;200;99,50",
        {"A": 1000},
    ),
    "French": ("Référence;Stock physique;Quantité réservée;Stock de sécurité|A;12;2;5", {"A": 10}),
    "Spanish": ("Código,Almacén,Existencias,Reservado,Stock mínimo|A,1,12,2,5", {"A": 10}),
    "Russian": ("Артикул;Остаток;Резерв|A;12;2", {"A": 10}),
    "Japanese": ("商品コード,在庫数,引当数,在庫金額,安全在庫|A,12,2,900,3", {"A": 10}),
    "Chinese": ("物料编码,仓库,库存数量,锁定数量,库存金额|A,一号,12,2,900", {"A": 10}),
    "Korean": ("품목코드,재고수량,예약수량,재고금액|A,12,2,900", {"A": 10}),
}


@pytest.mark.parametrize(("report", "free"), CLEAN.values(), ids=CLEAN)
def test_a_clean_report_is_read_without_a_warning(stock, report, free):
    count, findings = stock(report)
    assert (given(count.free), findings.warnings, count.unusable) == (free, [], {})


@pytest.mark.parametrize(
    ("report", "free", "items"),
    [
        ("item,on hand,reserved,available|A,30,10,25|B,3,1,2", {"A": 20, "B": 2}, "A"),
        ("item,on hand|A,1|A,2|B,4", {"A": 3, "B": 4}, "A"),
        ("item,on hand|A,|B,4", {"B": 4}, "A"),
        ("item,on hand,Zorp|A,1,40|B,4,0", {"A": 1, "B": 4}, "*"),
        ("item,on hand,Reserved for Amazon|A,9,4", {"A": 9}, "*"),
        ("item,on hand,UOM|A,9,Case|B,4,Box", {"A": 9, "B": 4}, "A"),
        ("item,lot,on hand|A,1,n/a|A,2,4|B,1,1", {"A": 4, "B": 1}, "A"),
        ("item,stock,Days to expiry|A,9,-4", {"A": 9}, "*"),
        ("item,stock,Warehouse|A,9,120|B,1,0", {"A": 9, "B": 1}, "*"),
        ("item,stock,Ordered,On order|A,9,30,5", {"A": 9}, "A"),
        ("item,on hand,Pending|A,9,4", {"A": 9}, "*"),
        ("item,type,qty|A,On hand,9|A,On order,4", {"A": 13}, "A"),
        ("item,store,stock,on order|A,x,1,5|A,y,2,5", {"A": 3}, "A"),
        ("item,on hand (cases)|A,9", {"A": 9}, "*"),
        ("item,on hand|A,9|,5|B,1", {"A": 9, "B": 1}, "*"),
        ("item,bin,on hand,reserved|A,x,9,4|A,y,5,4", {"A": 10}, "A"),
        ("item,site,stock|A,x,5|A,y,5|B,x,2|B,y,2|C,x,3|C,y,3", {"A": 10, "B": 4, "C": 6}, "ABC"),
        ("item,on hand,cost|A,9,ask|B,4,2", {"A": 9, "B": 4}, "A"),
        ("as of,item,stock|2025-06-29,A,4|2025-06-22,A,9|2025-06-22,B,1", {"A": 4, "B": 1}, "B"),
    ],
)
def test_what_a_report_leaves_in_doubt_is_a_warning(stock, report, free, items):
    count, findings = stock(report)
    assert (given(count.free), warned(findings)) == (free, items)
    assert all(
        "stock.csv: " in text for text in [*findings.notes, *(each.text for each in findings.warnings)]
    )


@pytest.mark.parametrize(
    ("report", "reason"),
    [
        ("item,on_hand|A,lots|B,4|C,1", "row 2, column 'on_hand': 'lots' is not a quantity"),
        ("item,on_hand,reserved|A,#REF!,1|B,4,0", "'#REF!' is not a quantity"),
        ("item,on_hand,on_order|A,1,-2|B,4,0", "'-2' is negative"),
        ("item,on_hand,on_order|A,1,5|A,2,6|B,4,0", "give its stock once"),
    ],
)
def test_one_items_trouble_stays_with_it(stock, report, reason):
    count, _ = stock(report)
    assert list(count.unusable) == [0]
    assert reason in count.unusable[0]
    assert (given(count.free)["B"], "A" in given(count.free), in_days(count.open_orders)) == (4, False, [])


def test_a_column_that_cannot_be_read_is_refused(stock):
    with pytest.raises(InputError, match=r"stock\.csv: row 2, column 'on_hand': 'many' is not a quantity"):
        stock("item,on_hand|A,many|B,few")


def test_expired_stock_is_not_free_and_a_lot_lasts_its_last_day(stock):
    count, findings = stock(
        "item,lot,qty,Best before|A,1,400,2025-06-29|A,2,30,2025-06-30|A,3,5,9999-12-31|B,1,7,07/2025|B,2,1,"
    )
    assert (given(count.free), warned(findings)) == ({"A": 35, "B": 8}, "A")
    assert in_days(count.expiring) == [("A", 30, 1), ("B", 7, 32)]


@pytest.mark.parametrize(
    ("items", "report", "free"),
    [
        (("Blue Mug", "x"), "item,stock|BLUE  MUG,4", [4]),
        (("007", "x"), "item,stock|7,4", [4]),
        (("7", "8"), "item,stock|000007,4|8.0,5", [4, 5]),
        (("7", "8"), "item,stock|007,4|7,5", [5]),
        (("Mug", "Cup"), "Code,Name,Stock|A,Mug,4|B,Cup,5", [4, 5]),
        (("A", "Cup"), "SKU,Product name,Stock|A,Mug,4|,Cup,5", [4, 5]),
        (("1", "2", "3"), "No,Product code,Stock|1,3,30|2,1,10|3,9,90", [10, 30]),
    ],
)
def test_names_need_not_be_written_alike(stock, items, report, free):
    assert list(given(stock(report, history=past(*items))[0].free).values()) == free


def test_a_history_by_store_and_item(stock):
    history = past("Leeds / A", "York / A", keys=("Store", "Product"))
    count, _ = stock("SKU,Location,Stock|a,York,4|A,Leeds,5|A,Hull,1", history=history)
    assert (count.free.tolist(), count.strangers) == ([5, 4], ("Hull / A",))
    with pytest.raises(InputError, match="use the same names"):
        stock("Product,Stock|A,9", history=history)


def test_a_data_frame_may_have_its_items_in_the_index(stock):
    assert given(stock(pd.DataFrame({"on_hand": [1.5, 2]}, index=["B", "A"]))[0].free) == {"A": 2, "B": 1.5}


def test_each_answer_to_a_question_settles_it(stock):
    report = "item,Leeds,York|A,5,7|B,1,0"
    with pytest.raises(AmbiguityError) as raised:
        stock(report)
    assert raised.value.choices[0].flags == "--column on_hand=Leeds"
    answers = [stock(report, columns=choice.options["column"])[0] for choice in raised.value.choices]
    assert [count.free[0] for count in answers] == [5, 7, 12]


def test_a_report_gives_only_the_terms_that_it_states_clearly(stock):
    count, findings = stock(
        "item,bin,stock,Price,Value,Avg cost,Vendor,Status,Lead time (days),Max|"
        "A,x,1,9,2,2,Acme,Active,14,0|A,y,1,9,4,4,Acme,Active,14,0|B,x,1,9,0,0,,Discontinued,,50"
    )
    figures = {key: given(values) for key, values in count.terms.figures.items()}
    assert figures == {"unit_cost": {"A": 3}, "lead_time": {"A": 2}, "maximum_stock": {"B": 50}}
    assert (count.terms.suppliers, count.terms.stopped, findings.warnings) == (
        {0: "Acme"},
        {1: "discontinued"},
        [],
    )


def test_options_meant_for_the_history_do_not_spoil_a_plain_file(stock):
    count, _ = stock("item,stock|Käse,4.25", history=past("Käse", "x"), encoding="cp1250", decimal=",")
    assert count.free[0] == 4.25
    assert stock("item;stock|A;1.250", decimal=",")[0].free[0] == 1250


@pytest.mark.parametrize(
    "headings",
    [
        "onhand,backlog,onorder,duein",
        "stock,backorder,openorders,arrivesin",
        "stockonhand,backorders,openorder,periodsuntildue",
        "inventory,backlog,intransit,due",
        "quantityonhand,backlog,pipeline,duedate",
        "qtyonhand,backlog,onorderqty,arrival",
        "onhandqty,backlog,onorder,arrivaldate",
        "soh,backlog,onorder,eta",
        "bestand,backlog,onorder,deliverydate",
    ],
)
def test_released_headings_keep_their_meaning(stock, headings):
    due = 2 if headings.endswith(("in", "untildue")) else "2025-07-14"
    count, findings = stock(f"item,{headings}|A,9,2,5,{due}")
    assert (count.free[0], in_days(count.open_orders), findings.warnings) == (7, [("A", 5, 14)], [])
